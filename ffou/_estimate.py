"""A simulated or fitted quantity with its standard error."""

from typing import Any, NamedTuple

import numpy as np


class Estimate(NamedTuple):
    """A value with its standard error. It unpacks as ``value, error``.

    Arithmetic with a plain number carries the error along, and ``float`` gives the value. ``print``
    and notebooks round both to two digits of the error, unless you give a format such as ``.2f``.
    Two estimates cannot be combined, since their errors may depend on each other. NumPy's functions
    see a pair of numbers, so give them ``value``.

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

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """What a notebook shows. NumPy shortens a long array."""
        texts = np.asarray(np.frompyfunc(_rounded, 2, 1)(*self))
        printer.text(np.array2string(texts, separator=", ", formatter={"all": str}))

    def __str__(self) -> str:
        return format(self)

    def __format__(self, spec: str) -> str:
        pairs = np.broadcast(self.value, self.error)
        return ", ".join(f"{v:{spec}} ± {e:{spec}}" if spec else _rounded(v, e) for v, e in pairs)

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


def _rounded(value: float, error: float) -> str:
    """The error to two digits, and the value to the same decimal place."""
    if not (np.isfinite(value) and 0 < error < np.inf):
        return f"{value:g} ± {error:.2g}"
    size = max(abs(value), error)
    exponent = 0 if 1e-4 <= size < 1e7 else int(np.floor(np.log10(size)))
    decimals = max(exponent + 1 - int(f"{error:.1e}".partition("e")[2]), 0)
    suffix = f"e{exponent:+03d}" if exponent else ""
    return " ± ".join(f"{x / 10.0**exponent:.{decimals}f}{suffix}" for x in (value, error))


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
