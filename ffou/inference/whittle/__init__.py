"""Whittle's estimator. Time is counted in samples, and the trace has no unit."""
