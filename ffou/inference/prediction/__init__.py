"""What one trace of a known cell tells: when a step came, and what comes next."""
