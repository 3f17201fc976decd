"""Passage times, and what can be estimated from them."""

import numbers
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _args, _quantities
from .._args import Array, Indices
from .._estimate import Estimate
from .._frames import Frame, frame
from .._plotting import Axes, Figure, labelled, legend, note, panels, styled

_FENCE = 6  # interquartile ranges above the upper quartile, where the plot of a long tail ends
_MARGIN = 1e-6  # of a step, so that rounding cannot move a time on the grid across an edge
_FEWEST_BINS, _MOST_BINS = 5, 100


def _bin_edges(times: Array, horizon: float, dt: float) -> Array:
    """Bin edges for the bulk of these positive, finite times, by the Freedman-Diaconis rule."""
    lower, upper = np.quantile(times, [0.25, 0.75])
    start, end = times.min(), times.max()
    if upper > lower:
        end = min(end, upper + _FENCE * (upper - lower))
    if start == end:
        return np.minimum(start * np.array([0.99, 1.01]), horizon)
    width = 2 * (upper - lower) / np.cbrt(len(times))
    width = np.clip(width, (end - start) / _MOST_BINS, (end - start) / _FEWEST_BINS)
    # Times are not spread evenly within a step, so bins of parts of steps would alternate.
    step = dt or width / _MOST_BINS
    width = step * np.ceil(width / step)
    first = step * (np.ceil(start / step - _MARGIN) - 1 + _MARGIN)
    edges = first + width * np.arange((end - first) // width + 2)
    return np.unique(np.clip(edges, 0, horizon))


def _percent(fraction: float) -> str:
    """The fraction as a percentage, which is never rounded to none or to all."""
    if 0 < fraction < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < fraction < 1 else f"{100 * fraction:.3g}%"


@dataclass(frozen=True, eq=False, repr=False)
class Passage:
    """Simulated passage times, as returned by :func:`first_passage`.

    Attributes
    ----------
    times
        One time a path; ``inf`` where the path did not cross, and so is censored.
    horizon
        The time up to which paths were followed.
    time_unit
        The unit of the times, if the process or the call named one.

    See Also
    --------
    first_passage : Makes them.
    :doc:`passage` : The chapter.
    """

    times: Array
    horizon: float
    time_unit: str = ""
    _dt: float = field(default=0.0, kw_only=True)

    def __repr__(self) -> str:
        if not self.n_censored:
            unit = f" in {self.time_unit}" if self.time_unit else ""
            return f"<Passage: {len(self.times)} times{unit}, none censored>"
        horizon = f"{self.horizon:g} {self.time_unit}".strip()
        return f"<Passage: {len(self.times)} times, {self.n_censored} censored at t = {horizon}>"

    @property
    def n_censored(self) -> int:
        """How many paths did not cross."""
        return int(np.isinf(self.times).sum())

    def mean(self, *, restricted: bool = False) -> Estimate:
        """The mean passage time.

        Censored paths leave it unknown, so then it raises ``ValueError``.

        Parameters
        ----------
        restricted : bool
            Give the mean of ``min(time, horizon)`` instead, which is a lower bound.

        Returns
        -------
        Estimate
            A time, with its standard error.
        """
        if self.n_censored and not restricted:
            raise ValueError(
                f"{self.n_censored} paths are censored at t={self.horizon:g}, so the mean is "
                "unknown; use quantile(), or restricted=True for a lower bound"
            )
        times = np.minimum(self.times, self.horizon)
        error = times.std(ddof=1) / np.sqrt(len(times)) if len(times) > 1 else np.inf
        return Estimate(float(times.mean()), float(error))

    def quantile(self, q: ArrayLike) -> Estimate:
        """Quantiles of the passage time.

        Parameters
        ----------
        q : array_like
            Probabilities in (0, 1).

        Returns
        -------
        Estimate
            Times, ``inf`` among the censored paths. Their errors come from the order statistics.
        """
        q = _args.finite("q", q)
        if ((q <= 0) | (q >= 1)).any():
            raise ValueError("q must be in (0, 1)")
        # The quantiles two standard errors to either side lie four standard errors apart.
        spread = 2 * np.sqrt(q * (1 - q) / len(self.times))
        levels = np.clip([q - spread, q, q + spread], 0, 1)
        low, value, high = np.quantile(self.times, levels, method="inverted_cdf")
        return Estimate(value, (high - np.minimum(low, self.horizon)) / 4)

    def survival(self, t: ArrayLike) -> Estimate:
        """The probability of not having crossed by time ``t``.

        Parameters
        ----------
        t : array_like
            Times, which must not pass the horizon if any path was censored.

        Returns
        -------
        Estimate
            Probabilities, with their standard errors.
        """
        t = _args.times("t", t, self.time_unit)
        return self._proportion(len(self.times) - self._crossed_by("t", t), width=1.0)

    def density(self, edges: ArrayLike) -> Estimate:
        """The mean density of the passage time in bins. Censored paths count in the total.

        Parameters
        ----------
        edges : int or array_like
            Increasing times, or a number ``n`` of equal bins. The edges are then
            ``np.linspace(0, end, n + 1)``, where ``end`` is ``horizon`` if any path was censored,
            and otherwise the latest time.

        Returns
        -------
        Estimate
            One density for each bin, per unit of time.
        """
        if isinstance(edges, numbers.Real):
            end = self.horizon if self.n_censored else self.times.max() or self.horizon
            n_bins = _args.count("edges", edges)
            _args.check_memory("edges", 4 * n_bins)
            edges = np.linspace(0, end, n_bins + 1)
        edges = _args.times("edges", edges, self.time_unit)
        crossed = self._crossed_by("edges", edges)
        if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise ValueError("edges must be a number of bins, or two or more increasing times")
        return self._proportion(np.diff(crossed), np.diff(edges))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> Figure:
        """Draw the density, in bins that suit the times.

        The legend says what fraction of the paths is censored, or lies in a tail too long to show.
        Needs Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the curve.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        ax = panels(ax)[0]
        unit = self.time_unit
        crossed = self.times[(self.times > 0) & np.isfinite(self.times)]
        edges = np.array([0, self.horizon])
        if len(crossed):
            edges = _bin_edges(crossed, self.horizon, self._dt)
        ax.stairs(self.density(edges).value, edges, **styled(style, linewidth=1.5))
        left_out: dict[str, Any] = {
            "at t = 0": np.count_nonzero(self.times == 0),
            "later than shown": np.count_nonzero(crossed > edges[-1]),
            f"censored at t = {self.horizon:g} {unit}": self.n_censored,
        }
        for where, count in left_out.items():
            if count:
                note(ax, f"{_percent(count / len(self.times))} {where}".strip())
        ax.update_datalim([(0, 0)])
        if not len(crossed) and not ax.dataLim.ymax:
            ax.update_datalim([(0, 1 / self.horizon)])
        ax.autoscale_view()
        ax.set_xlabel(labelled("time of the first passage", unit))
        ax.set_ylabel(labelled("density", _quantities.per("1", unit)))
        legend(ax, loc="upper right")
        return ax.figure

    def to_frame(self) -> Frame:
        """A table with a row for each path. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``path``, ``time`` (``inf`` if censored) and ``censored``. Known units
            are in ``attrs["units"]``.
        """
        columns = {
            "path": np.arange(len(self.times)),
            "time": self.times,
            "censored": np.isinf(self.times),
        }
        return frame(columns, time=self.time_unit)

    def _crossed_by(self, name: str, t: Array) -> Indices:
        if self.n_censored and (t > self.horizon * (1 + _args.ROUNDING)).any():
            raise ValueError(f"{name} must not pass {self.horizon:g}, where paths were censored")
        return np.searchsorted(np.sort(self.times), t, side="right")

    def _proportion(self, counts: Indices, width: Array | float) -> Estimate:
        share = counts / len(self.times)
        return Estimate(share / width, np.sqrt(share * (1 - share) / len(self.times)) / width)
