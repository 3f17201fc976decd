"""The chapters' way to assert a claim and show the evidence. See the page :doc:`notation`."""

from __future__ import annotations  # so that `help` shows the types as they are written

from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

STANDARD_ERRORS = 4  # a true claim fails one such comparison in 16,000
HEADINGS = ("what is compared", "value", "reference", "outcome")
_MAX_DIGITS = 6
_CONCLUSIVE_Z = 6  # standard errors; a larger discrepancy is not put down to the seed
_RESOLUTION = 0.01  # of a tolerance; what is finer differs between machines, and is not shown

_Values = NDArray[np.float64]


def _rounded(x: float, tolerance: float) -> str:
    """A number as text, rounded to what the check resolves so that all machines agree on it."""
    if abs(x) <= _RESOLUTION * tolerance:
        return "0"
    digits = _MAX_DIGITS
    if tolerance > 0:
        resolved = np.log10(abs(x) / (_RESOLUTION * tolerance))
        digits = int(np.clip(resolved, 2, _MAX_DIGITS))
    if 10**digits <= abs(x) < 1e6:  # 1234 reads better than 1.23e+03
        return f"{x:.0f}"
    return f"{x:.{digits}g}"


def _worst(scores: _Values) -> int:
    """The index of the largest entry. Among nearly equal ones it is the last, on any machine."""
    nearly_largest = np.isclose(scores, scores.max(), rtol=1e-4, atol=0)
    return int(np.flatnonzero(nearly_largest)[-1])


def _fraction_of_tolerance(gap: _Values, reference: _Values, allowed: _Values) -> _Values:
    """The fraction of its tolerance that each entry uses; 0 for a gap too small to be printed."""
    resolution = np.maximum(_RESOLUTION * allowed, 10.0 ** -(_MAX_DIGITS + 1) * np.abs(reference))
    return np.divide(gap, allowed, out=np.zeros_like(gap), where=gap > resolution)


class Checks:
    """A table of assertions. Each method raises ``AssertionError`` or adds a row.

    An array is checked in full, and the entry that comes closest to failing is shown. An error
    names the title and the row, and says by how much the worst entry fails. The page
    :doc:`notation` says how to read the table.

    Parameters
    ----------
    title : str
        What is being checked.
    finding : str, optional
        The rest of a sentence that begins with the title, and says what agreed with what. A
        notebook then shows only that line, which opens into the table on a click. Without any row
        the line has no tick, and can say why a statement does not apply.

    Examples
    --------
    >>> check = Checks("Euler's number")
    >>> check.close("series", 1 + (1 / np.cumprod(np.arange(1, 15))).sum(), np.e, rtol=1e-9)
    >>> check
    Checked: Euler's number
    series | 2.71828 | 2.71828 | agree to 1e-09 relative
    """

    def __init__(self, title: str, finding: str = "") -> None:
        self.title, self.finding = title, finding
        self.rows: list[tuple[str, str, str, str]] = []

    def _add(self, claim: str, value: str, reference: str, outcome: str, n_entries: int) -> None:
        if n_entries > 1:
            claim = f"{claim} (worst of {n_entries})"
        self.rows.append((claim, value, reference, outcome))

    def _failure(self, claim: str, reason: str) -> AssertionError:
        return AssertionError(f'{self.title.rstrip(",")}, row "{claim}": {reason}')

    def _flatten(self, claim: str, *arguments: Any) -> list[_Values]:
        """Broadcast the arguments against each other, as flat arrays of floats."""
        arrays = np.broadcast_arrays(*(np.asarray(x, float) for x in arguments))
        if not arrays[0].size or np.isnan(arrays).any():
            raise self._failure(claim, "nothing finite to compare")
        return [array.ravel() for array in arrays]

    def _agree(
        self, claim: str, value: Any, reference: Any, allowed: Any, outcome: str, *, random: bool
    ) -> None:
        """Assert agreement. In `outcome`, {allowed} stands for the worst entry's tolerance."""
        value, reference, allowed = self._flatten(claim, value, reference, allowed)
        if not np.isfinite([value, reference, allowed]).all():
            raise self._failure(claim, "nothing finite to compare")
        gap = np.abs(value - reference)
        if (fails := gap > allowed).any():
            with np.errstate(divide="ignore"):
                excess = np.divide(gap, allowed, out=np.zeros_like(gap), where=fails)
            k = int(excess.argmax())
            reason = f"{value[k]:.9g} against {reference[k]:.9g} is off by {gap[k]:.2g}"
            z_score = STANDARD_ERRORS * excess[k]
            if not random:
                reason += f", where {allowed[k]:.2g} is allowed"
            elif z_score < _CONCLUSIVE_Z:
                reason += f", or {z_score:.1f} standard errors; another seed tells if by chance"
            else:
                reason += f", or {z_score:.1f} standard errors"
            raise self._failure(claim, reason)
        k = _worst(_fraction_of_tolerance(gap, reference, allowed))
        shown = _rounded(value[k], allowed[k]), _rounded(reference[k], allowed[k])
        self._add(claim, *shown, outcome.format(allowed=allowed[k]), value.size)

    def close(
        self, claim: str, value: ArrayLike, reference: Any, *, rtol: float = 0, atol: float = 0
    ) -> None:
        """Assert that two deterministic computations agree.

        Parameters
        ----------
        claim : str
            What is compared, for the row and for the error.
        value, reference : array_like
            The results of two methods, in one unit. They are broadcast against each other.
        rtol, atol : float
            The tolerance, relative to ``reference`` and in its unit. The two are added.
        """
        limits = []
        if rtol:
            limits.append(f"{rtol:.2g} relative")
        if atol:
            limits.append(f"{atol:.2g}")
        outcome = f"agree to {' + '.join(limits)}" if limits else "agree exactly"
        allowed = atol + rtol * np.abs(np.asarray(reference, float))
        self._agree(claim, value, reference, allowed, outcome, random=False)

    def within(self, claim: str, value: ArrayLike, error: ArrayLike, reference: Any) -> None:
        """Assert that an estimate lies within four standard errors of the reference.

        Parameters
        ----------
        claim : str
            What is compared, for the row and for the error.
        value, error : array_like
            An estimate and its standard error.
        reference : array_like
            The claimed value, in the same unit.
        """
        allowed = STANDARD_ERRORS * np.asarray(error)
        outcome = f"agree to {STANDARD_ERRORS} s.e. = {{allowed:.2g}}"
        self._agree(claim, value, reference, allowed, outcome, random=True)

    def average(self, claim: str, samples: ArrayLike, reference: Any) -> None:
        """Assert that the mean of samples lies within four standard errors of the reference.

        Parameters
        ----------
        claim, reference
            As for :meth:`within`.
        samples : array_like
            Independent samples, one a row.
        """
        self.within(claim, *mean_and_error(samples), reference)

    def below(self, claim: str, value: ArrayLike, bound: ArrayLike) -> None:
        """Assert that a value is strictly below a bound.

        Parameters
        ----------
        claim : str
            What is compared, for the row and for the error.
        value, bound : array_like
            The two sides of the inequality, in one unit.
        """
        self._order(claim, value, bound, side="below")

    def above(self, claim: str, value: ArrayLike, bound: ArrayLike) -> None:
        """Assert that a value is strictly above a bound.

        Parameters
        ----------
        claim, value, bound
            As for :meth:`below`.
        """
        self._order(claim, value, bound, side="above")

    def _order(self, claim: str, value: Any, bound: Any, side: str) -> None:
        """Assert that every value is strictly on that side of its bound."""
        value, bound = self._flatten(claim, value, bound)
        excess = value - bound if side == "below" else bound - value
        if not (excess < 0).all():
            k = int(excess.argmax())
            reason = f"{value[k]:.9g} is not {side} {bound[k]:.9g}, and misses by {excess[k]:.2g}"
            raise self._failure(claim, reason)
        k = _worst(excess)
        self._add(claim, f"{value[k]:.4g}", f"{bound[k]:.4g}", f"{side}, as claimed", value.size)

    def refute(self, claim: str, value: float, reference: float, *, error: float) -> None:
        """Assert that a value misses the reference by more than four times ``error``.

        Parameters
        ----------
        claim : str
            What is compared, for the row and for the error.
        value, reference : float
            Two numbers in one unit, which may differ either way.
        error : float
            The error of their difference, in that unit.
        """
        values, references, margin = self._flatten(claim, value, reference, STANDARD_ERRORS * error)
        gap = np.abs(values - references)
        differs = np.isfinite(gap) & (gap > margin)
        if not differs.all():
            k = int(differs.argmin())
            reason = f"{values[k]:.9g} and {references[k]:.9g} are {gap[k]:.2g} apart"
            raise self._failure(claim, f"{reason}, where over {margin[k]:.2g} is needed")
        k = _worst(margin / gap)
        shown = _rounded(values[k], margin[k]), _rounded(references[k], margin[k])
        self._add(claim, *shown, "differ, as claimed", values.size)

    def _heading(self) -> str:
        if not self.finding:
            return f"Checked: {self.title}"
        return f"{'✓' if self.rows else '–'} {self.title} {self.finding}."

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *(" | ".join(row) for row in self.rows)])

    def _repr_html_(self) -> str:
        def cells(tag: str, row: tuple[str, ...]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

        head = cells("th", HEADINGS)
        body = "".join(cells("td", row) for row in self.rows)
        heading, table = escape(self._heading()), f"<thead>{head}</thead><tbody>{body}</tbody>"
        if not self.finding:
            return f'<table class="checks"><caption>{heading}</caption>{table}</table>'
        if not self.rows:
            return f"<p>{heading}</p>"
        return (
            '<details class="checks">\n'  # JupyterLab shows the first line of a folded output
            f"<summary>{heading}</summary>"
            f'<table class="checks">{table}</table></details>'
        )


def mean_and_error(samples: ArrayLike) -> tuple[Any, Any]:
    """The mean over rows, and its standard error.

    Parameters
    ----------
    samples : array_like
        Independent samples, one a row.

    Returns
    -------
    mean, error : ndarray
        In the unit of the samples.
    """
    x = np.asarray(samples, float)
    return x.mean(axis=0), x.std(axis=0, ddof=1) / np.sqrt(len(x))


def products(x: Any, y: Any) -> Any:
    """Samples whose mean is the covariance of ``x`` and ``y``, one path a row.

    Parameters
    ----------
    x, y : ndarray
        Samples of two quantities, one path a row.

    Returns
    -------
    ndarray
        The products of their deviations from their means.
    """
    return (x - x.mean(axis=0)) * (y - y.mean(axis=0))


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """The exponent of a power law through the points, by least squares on log axes.

    Parameters
    ----------
    x, y : array_like
        The points. ``x`` must be positive; the sign of ``y`` is ignored.

    Returns
    -------
    float
        The exponent.
    """
    return float(np.polyfit(np.log(x), np.log(np.abs(y)), 1)[0])
