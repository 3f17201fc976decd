"""Paths: exact noise, its continuation, and the paper's two schemes."""

from .paths import sample
from .result import Paths

__all__ = ["Paths", "sample"]
