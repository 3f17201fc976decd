"""Paths: exact noise, its continuation, and the paper's two schemes."""

from .._loading import on_demand
from .paths import Paths, sample

__all__ = ["Paths", "sample"]
__getattr__ = on_demand(__name__)
