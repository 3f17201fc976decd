"""Beyond the paper: first passage times and spike trains."""

from .._loading import on_demand

__getattr__ = on_demand(__name__)
