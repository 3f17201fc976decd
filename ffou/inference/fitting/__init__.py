"""`fit` and `compare`, their results and their warnings."""

from ..._loading import on_demand
from .fractional import fit

__all__ = ["fit"]
__getattr__ = on_demand(__name__)
