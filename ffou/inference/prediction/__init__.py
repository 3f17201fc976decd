"""What one trace of a known cell tells: when a step came, and what comes next."""

from ..._loading import on_demand

__getattr__ = on_demand(__name__)
