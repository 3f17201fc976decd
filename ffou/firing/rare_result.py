"""Weighted passage times, and what can be estimated from them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import _args
from .._args import Array, ArrayLike
from .._estimate import Estimate
from .._plotting import Axes, Figure, labelled, legend, note, panels
from .._warnings import warn

# With a smaller effective sample size, an error bar is itself too uncertain to trust.
_MIN_EFFECTIVE = 50
_PLOTTED_TIMES = 400


class SpikeTriggeredSums(NamedTuple):
    """Sums over the paths that fired, at each number of steps before the spike.

    w is a path's weight, or 0 where it had not yet begun, and y its potential less a constant.
    """

    w: Array
    wy: Array
    ww: Array
    wwy: Array
    wwyy: Array

    @classmethod
    def of(cls, w: Array, y: Array) -> "SpikeTriggeredSums":
        wy = w * y
        return cls._make(term.sum(axis=0) for term in (w, wy, w * w, w * wy, wy * wy))


class ImportanceSample(NamedTuple):
    """The weights of the tilted paths, and what else the estimates need besides the times."""

    weights: Array  # over `scale`, so that their squares do not underflow
    scale: float
    triggered: SpikeTriggeredSums
    offset: float  # the constant that was taken off the potential
    dt: float


def _effective_size(total: Array, total_of_squares: Array) -> Array:
    """The effective sample size, (sum of w)^2 / (sum of w^2)."""
    return total**2 / np.where(total_of_squares > 0, total_of_squares, 1)


def warn_if_degenerate(total: Any, total_of_squares: Any, what: str) -> None:
    """Warn if a few paths carry an estimate, given the sums of its weights and of their squares."""
    fewest = np.min(_effective_size(total, total_of_squares), initial=np.inf)
    if fewest < _MIN_EFFECTIVE:
        warn(
            f"the weights are degenerate: {what} rests on about {fewest:.0f} paths, so its error "
            "is not reliable. Raise n_paths, or end t_max at the time that you ask about"
        )


@dataclass(frozen=True, eq=False, repr=False)
class RarePassage:
    """Passage times with their importance weights, as returned by :func:`rare_passage`.

    Each estimate warns if only a few paths carry its weight. See the chapter :doc:`rare`.

    Attributes
    ----------
    times
        One time a path, or ``inf``. They are not a sample of the passage time without weights.
    horizon
        The time up to which paths were followed.
    time_unit
        The unit of the times, if the process or the call named one.
    """

    times: Array
    horizon: float
    time_unit: str
    _sample: ImportanceSample = field(kw_only=True)

    def __repr__(self) -> str:
        horizon = f"{self.horizon:g} {self.time_unit}".strip()
        value, error = self._estimate(*self._sums(np.array(self.horizon)))
        return f"<RarePassage: P(tau <= {horizon}) = {value:.3g} ± {error:.2g}>"

    @property
    def weights(self) -> Array:
        """The likelihood ratio of each path that fired, and 0 for the others."""
        return self._sample.scale * self._sample.weights

    def _times(self, name: str, t: ArrayLike) -> Array:
        t = _args.times(name, t, self.time_unit)
        if (t > _args.latest(self.horizon)).any():
            raise ValueError(f"{name} must not pass t_max={self.horizon:g}")
        return t

    def _sums(self, t: Array) -> tuple[Array, Array]:
        """The sums of the weights of the paths that have fired by t, and of their squares."""
        order = np.argsort(self.times)
        n_fired = np.searchsorted(self.times[order], _args.latest(t), side="right")
        weights = np.r_[0, self._sample.weights[order]]
        return weights.cumsum()[n_fired], (weights**2).cumsum()[n_fired]

    def _estimate(self, total: Array, total_of_squares: Array) -> Estimate:
        n = len(self.times)
        variance = np.maximum(total_of_squares - total**2 / n, 0) / (n - 1)
        scale = self._sample.scale
        return Estimate(scale * total / n, scale * np.sqrt(variance / n))

    def probability(self, t: ArrayLike) -> Estimate:
        r""":math:`P(\tau \le t)`. The estimate is unbiased, so near 1 it can pass 1.

        Parameters
        ----------
        t : array_like
            Times up to the horizon.

        Returns
        -------
        Estimate
            Probabilities, with their standard errors.
        """
        t = self._times("t", t)
        total, total_of_squares = self._sums(t)
        asked = (t > 0) | (total > 0)  # at time 0, no path at all is the exact answer
        warn_if_degenerate(total[asked], total_of_squares[asked], "the probability")
        return self._estimate(total, total_of_squares)

    def rate(self, start: float, stop: float) -> Estimate:
        r"""The mean rate at which a neuron that is still silent fires between two times.

        That is :math:`\log[P(\tau > \text{start}) / P(\tau > \text{stop})]` over their distance.
        Once the initial value is forgotten, a small rate is the inverse of the mean passage time.

        Parameters
        ----------
        start, stop : float
            Two times up to the horizon.

        Returns
        -------
        Estimate
            The rate per unit of time, so in kHz if times are in ms.
        """
        start = _args.real("start", start, _args.NOT_NEGATIVE, self.time_unit)
        stop = _args.real("stop", stop, _args.POSITIVE, self.time_unit)
        self._times("stop", stop)
        if stop <= start:
            raise ValueError(f"stop must come after start, got {stop:g} and {start:g}")
        weights, scale = self._sample.weights, self._sample.scale
        by_start, by_stop = (weights * (self.times <= _args.latest(t)) for t in (start, stop))
        between = by_stop - by_start
        warn_if_degenerate(between.sum(), between @ between, "the rate")

        fired_by_start, fired_by_stop = scale * by_start.mean(), scale * by_stop.mean()
        if fired_by_stop >= 1:
            raise ValueError("nearly every path has fired by stop, so use first_passage")
        log_ratio = np.log1p(-fired_by_start) - np.log1p(-fired_by_stop)
        influence = by_stop / (1 - fired_by_stop) - by_start / (1 - fired_by_start)  # delta method
        error = scale * influence.std(ddof=1) / np.sqrt(len(weights))
        return Estimate(float(log_ratio / (stop - start)), float(error / (stop - start)))

    def mean_path(self, before: ArrayLike) -> Estimate:
        """The spike-triggered average: the mean potential at these times ``before`` the spike.

        It averages over the neurons that fire by ``t_max``, and no sooner than ``before``. Paths
        are interpolated between grid points, so times below ``dt`` are not resolved.

        Parameters
        ----------
        before : array_like
            How long before the spike, in the unit of time.

        Returns
        -------
        Estimate
            Potentials, with their standard errors.
        """
        before = self._times("before", before)
        sums, dt = self._sample.triggered, self._sample.dt
        reached = sums.w > 0
        lags = dt * np.flatnonzero(reached)
        if not len(lags) or (before > lags[-1]).any():
            raise ValueError("before must not pass the time of the latest spike")
        sums = SpikeTriggeredSums._make(values[reached] for values in sums)
        mean = sums.wy / sums.w
        squared_residuals = np.maximum(sums.wwyy - 2 * mean * sums.wwy + mean**2 * sums.ww, 0)

        def at(values: Array) -> Array:
            return np.interp(before, lags, values)

        warn_if_degenerate(at(sums.w), at(sums.ww), "the mean path")
        return Estimate(self._sample.offset + at(mean), at(np.sqrt(squared_residuals) / sums.w))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> Figure:
        r"""Draw :math:`P(\tau \le t)` on a log axis, with two standard errors on either side.

        Early times are left out where too few paths carry the estimate. Needs Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the curve.
        """
        ax = panels(ax)[0]
        t = np.linspace(0, self.horizon, _PLOTTED_TIMES + 1)
        sums = self._sums(t)
        reliable = _effective_size(*sums) >= _MIN_EFFECTIVE
        value, error = (np.where(reliable, x, np.nan) for x in self._estimate(*sums))
        (line,) = ax.plot(t, value, **style)
        if reliable.any():
            low, high = value - 2 * error, value + 2 * error
            ax.fill_between(t, low, high, color=line.get_color(), alpha=0.25, lw=0, label="±2 s.e.")
        else:
            note(ax, "too few paths fired for an estimate")
        is_empty = not np.isfinite(ax.dataLim.ymax)
        ax.update_datalim([(0, 0.01), (self.horizon, 1)], updatey=is_empty)
        ax.set(yscale="log", xlabel=labelled("time t", self.time_unit), ylabel="P(τ ≤ t)")
        ax.autoscale_view()
        legend(ax)
        return ax.figure
