"""`fit` and `compare`, their results and their warnings."""

from .fractional import fit

__all__ = ["fit"]
