"""A simulated or fitted quantity with its standard error."""

from typing import Any, NamedTuple

import numpy as np


class Estimate(NamedTuple):
    """A value with its standard error. It unpacks as ``value, error``.

    Arithmetic with a plain number carries the error along, ``float`` gives the value, and a format
    such as ``.2f`` shows both. Two estimates cannot be combined, since their errors may depend on
    each other. NumPy's functions see a pair of numbers, so give them ``value``.

    Attributes
    ----------
    value
        The estimate: a number or an array.
    error
        Its standard error, in the same unit. It leaves out any bias from the grid.

    See Also
    --------
    Passage : Its statistics are estimates.
    :doc:`passage` : The chapter.

    Examples
    --------
    >>> interval = Estimate(40.0, 0.2)  # ms
    >>> print(f"{1000 / interval:.2f} Hz")
    25.00 ± 0.12 Hz
    """

    value: Any
    error: Any

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        pairs = np.broadcast(self.value, self.error)
        return ", ".join(f"{value:{spec}} ± {error:{spec}}" for value, error in pairs)

    def __mul__(self, factor: Any) -> "Estimate":
        factor = _exact(factor)
        return Estimate(self.value * factor, self.error * abs(factor))

    def __rmul__(self, factor: Any) -> "Estimate":
        return self * factor

    def __truediv__(self, divisor: Any) -> "Estimate":
        divisor = _exact(divisor)
        return Estimate(self.value / divisor, self.error / abs(divisor))

    def __rtruediv__(self, dividend: Any) -> "Estimate":
        """To first order in the error."""
        quotient = _exact(dividend) / self.value
        return Estimate(quotient, abs(quotient * self.error / self.value))

    def __neg__(self) -> "Estimate":
        return self * -1

    def __add__(self, shift: Any) -> Any:
        if type(shift) is tuple:  # joins them, as for any tuple
            return (*self, *shift)
        return Estimate(self.value + _exact(shift), self.error)

    def __radd__(self, shift: Any) -> Any:
        return (*shift, *self) if type(shift) is tuple else self + shift

    def __sub__(self, shift: Any) -> "Estimate":
        return Estimate(self.value - _exact(shift), self.error)

    def __rsub__(self, shift: Any) -> "Estimate":
        return -(self - shift)


# So that a NumPy number on the left of an estimate leaves the arithmetic to it.
Estimate.__array_priority__ = 1e5  # type: ignore[attr-defined]


def _exact(operand: Any) -> Any:
    """The other operand, which must have no error of its own."""
    if isinstance(operand, Estimate):
        raise TypeError(
            "two estimates cannot be combined, since their errors may depend on each other; "
            "work with their .value and .error"
        )
    return np.asarray(operand) if isinstance(operand, list | tuple) else operand


def p_in_words(p_value: float) -> str:
    """A p-value below 0.001 comes with a warning, so no other may round to 0."""
    return "p < 0.001" if p_value < 1e-3 else f"p = {p_value:.{2 if p_value >= 0.01 else 3}f}"
