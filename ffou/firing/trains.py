"""Spike trains, simulated or recorded, and their statistics."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from .. import _args, _quantities
from .._args import Array, Indices
from .._estimate import Estimate
from .._frames import Frame, frame
from .._loading import import_optional
from .._plotting import Axes, Figure, Panels, labelled, legend, outline, panels, styled
from .._warnings import warn
from .interval_errors import error_of_mean, warn_if_length_biased
from .spike_times import checked_trains, recorded_span, split_into_trains

_MAX_ROWS = 100  # of a raster; more would merge
_SPIKE_HEIGHT = 0.6  # of the drawn stroke above the threshold, as a fraction of the trace's range


@dataclass(frozen=True, eq=False, repr=False)
class SpikeTrains:
    """Spike trains, from :func:`spike_trains` or from a recording. It indexes like ``times``.

    The parameters are its fields too. Trains with units are converted to one unit, by default that
    of the first. A neo train counts from its own ``t_start``. See the chapter :doc:`spike-trains`.

    Intervals with a memory are not independent, so errors come from the spread between trains. With
    only a few, widen them as Student's t does. A single train is cut into up to 64 blocks, whose
    spread is scaled up by the memory that they show. A strong memory partly escapes that, and it
    skews the CV. The :doc:`benchmarks` say how often the errors then cover the truth.

    A train that is short beside its intervals holds too few of the long ones. The statistics of
    intervals warn if that may bias them by over 2%.

    Parameters
    ----------
    times : sequence of array_like
        The increasing spike times of each train, as a list of trains or an array with a row for
        each; or those of a single train. Masked entries and a padding of NaN are left out.
    t_max : float
        The duration of each train from 0, in the unit of time.
    time_unit, unit : str, optional
        The units of the times and of ``v``, if they are known.
    t, v : ndarray, optional
        The grid, and the potential on it with one row a train. ``spike_trains(record=True)`` sets
        them; otherwise they are None.

    Examples
    --------
    >>> SpikeTrains([[1.0, 3.0, 7.0]], t_max=10).intervals()
    array([2., 4.])
    """

    times: Sequence[Array]
    t_max: float
    _: KW_ONLY
    time_unit: str = ""
    unit: str = ""
    t: Array | None = None
    v: Array | None = None
    _threshold: Array | None = None  # at the times t
    _origin: float = 0.0  # the latest clock reading from which a train is counted

    def __post_init__(self) -> None:
        given = split_into_trains(self.times)
        own_unit = getattr(self.times, "time_unit", "")  # if they are SpikeTrains already
        unit = self.time_unit or own_unit or _args.time_unit_of("times", given)
        scale = _quantities.factor("times", own_unit, unit)
        unit = _args.time_unit(unit, "times", t_max=self.t_max)
        starts, stops = np.transpose([recorded_span(train, unit) for train in given])
        trains = checked_trains(self.times, given, unit, scale, starts)

        t_max = _args.real("t_max", self.t_max, _args.POSITIVE, unit)
        origin = max(self._origin, float(abs(starts).max()))
        shortest = float((stops - starts).min())
        if t_max > _args.latest(shortest, shortest, origin):
            if (abs(stops - t_max) > _args.tolerance(t_max)).any():
                warn(f"t_max={t_max:g} is longer than a train's recording; using {shortest:g}")
            t_max = shortest  # or else it was the time at which they stop, not their duration
        vars(self).update(times=trains, t_max=t_max, time_unit=unit, _origin=origin)
        if n_late := sum(map(len, trains)) - sum(map(len, self._up_to_end())):
            warn(f"{n_late} spikes in times come after t_max={t_max:g}; rates and counts omit them")

    def __repr__(self) -> str:
        duration = f"{self.t_max:g} {self.time_unit}".strip()
        n_spikes = sum(map(len, self))
        return f"<SpikeTrains: {len(self)} of duration {duration}, with {n_spikes} spikes in all>"

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: int) -> Array:
        return self.times[index]

    def __iter__(self) -> Iterator[Array]:
        return iter(self.times)

    def _up_to_end(self) -> list[Array]:
        latest = _args.latest(self.t_max, self.t_max, self._origin)
        return [train[: train.searchsorted(latest, "right")] for train in self]

    def after(self, t: float) -> "SpikeTrains":
        """The trains from ``t`` on, with time counted from there, so as to drop a transient.

        Parameters
        ----------
        t : float
            A time before ``t_max``. A spike at that very time is kept.

        Returns
        -------
        SpikeTrains
            Trains of the duration ``t_max - t``, with their potential if it was recorded.
        """
        t = _args.real("t", t, _args.NOT_NEGATIVE, _args.time_unit(self.time_unit, "times", t=t))
        if t >= self.t_max:
            raise ValueError(f"t must be less than t_max={self.t_max:g}, got {t:g}")
        earliest = t - _args.tolerance(t, self.t_max, self._origin)
        times = [np.maximum(train[train >= earliest] - t, 0) for train in self]
        on_grid: dict[str, Any] = {}
        if self.t is not None:
            kept = self.t >= earliest
            recorded = {"t": np.maximum(self.t - t, 0), "v": self.v, "_threshold": self._threshold}
            on_grid = {name: x[..., kept] for name, x in recorded.items() if x is not None}
        return replace(self, times=times, t_max=self.t_max - t, _origin=self._origin + t, **on_grid)

    def rate(self) -> Estimate:
        """The firing rate: the spikes of a train up to ``t_max``, over ``t_max``.

        The start counts. A neuron that begins at rest is late with its first spike, so for the
        stationary rate leave out some intervals' worth of time with :meth:`after`.

        Returns
        -------
        Estimate
            The mean over the trains, in spikes per unit of time, so in kHz if times are in ms.
        """
        trains = self._up_to_end()
        rates = np.array(list(map(len, trains))) / self.t_max
        if len(self) > 1:
            return Estimate(float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(len(self))))
        intervals = np.diff(trains[0])
        if not intervals.any():
            return Estimate(rates.item(), np.inf)
        by_intervals = rates.item() * error_of_mean([intervals / intervals.mean()])
        by_ends = np.sqrt(1 / 6) / self.t_max  # each rounds the count to a whole spike
        return Estimate(rates.item(), float(np.hypot(by_intervals, by_ends)))

    def counts(self, window: float) -> Indices:
        """The number of spikes in each of the whole windows that follow one another from 0.

        Parameters
        ----------
        window : float
            The length of a window, in the unit of time. It holds its start, but not its end.

        Returns
        -------
        ndarray
            Whole numbers, with a row for each train and a column for each window.
        """
        unit = _args.time_unit(self.time_unit, "times", window=window)
        window = _args.real("window", window, _args.POSITIVE, unit)
        n_windows = _args.n_steps(_args.latest(self.t_max, window, self._origin), window)
        if not n_windows:
            raise ValueError(f"window must be at most t_max={self.t_max:g}, got {window:g}")
        _args.check_memory("window", 3 * n_windows * len(self))
        edges = window * np.arange(n_windows + 1)
        edges -= _args.tolerance(edges, window, self._origin)
        return np.array([np.diff(np.searchsorted(train, edges)) for train in self])

    def intervals(self) -> Array:
        """The complete interspike intervals of all trains.

        It warns of short trains only if they bias the mean by over twice its sampling error.

        Returns
        -------
        ndarray
            The intervals in one row, train after train, in the unit of time.
        """
        warn_if_length_biased(self.times, self.t_max, n_errors=2)
        return np.concatenate([np.diff(train) for train in self])

    def cv(self) -> Estimate:
        """The coefficient of variation of the intervals, pooled over the trains.

        Returns
        -------
        Estimate
            Their standard deviation over their mean: 0 if they are equal, 1 for a Poisson process.
        """
        by_train = [np.diff(train) for train in self]
        intervals = np.concatenate(by_train)
        if len(intervals) < 2 or not intervals.any():
            raise ValueError("the trains have fewer than two intervals, so there is no CV")
        warn_if_length_biased(self.times, self.t_max)
        mean = intervals.mean()
        cv = float(intervals.std() / mean)
        # By the delta method, CV squared moves with the mean of these values.
        influence = [(x / mean) ** 2 - 2 * (1 + cv**2) * x / mean for x in by_train]
        return Estimate(cv, error_of_mean(influence) / (2 * cv) if cv else 0.0)

    def serial_correlation(self, lag: int = 1) -> float:
        """The correlation of intervals that lie ``lag`` apart, pooled over the trains.

        Parameters
        ----------
        lag : int
            The distance, counted in intervals.

        Returns
        -------
        float
            Pearson's coefficient, or NaN if the intervals do not vary.
        """
        lag = _args.count("lag", lag)
        by_train = [np.diff(train) for train in self]
        pairs = np.hstack([[intervals[:-lag], intervals[lag:]] for intervals in by_train])
        if pairs.shape[1] < 3:
            raise ValueError(f"lag={lag} leaves fewer than three pairs of intervals")
        if np.ptp(pairs, axis=1).min() < _args.tolerance(self.t_max, pairs.mean(), self._origin):
            warn("the intervals are equal but for rounding, so they have no correlation")
            return np.nan
        warn_if_length_biased(self.times, self.t_max)
        return float(np.corrcoef(pairs)[0, 1])

    def fano_factor(self, window: float) -> float:
        """Variance over mean of the spike counts in disjoint windows, pooled over the trains.

        The variance of n counts divides by n - 1. Elephant's divides by n, and so is smaller.

        Parameters
        ----------
        window : float
            The length of a window, in the unit of time.

        Returns
        -------
        float
            The Fano factor, which is 1 for a Poisson process.
        """
        counts = self.counts(window)
        if counts.size < 2 or not counts.any():
            raise ValueError(f"window={window} leaves fewer than two windows, or no spikes")
        return float(counts.var(ddof=1) / counts.mean())

    def plot(self, ax: Panels = None, **style: Any) -> Figure:
        """Draw a raster of up to 100 trains and, if it was recorded, the potential of the first.

        The model has no action potential, so a stroke through the threshold marks each spike. Needs
        Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or a pair of them, optional
            Where to draw. A single one gets the raster alone, and a pair the potential and the
            raster. By default, a new figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the raster.
        """
        *above, raster = panels(ax, [1] if self.v is None else [2, 1])
        colour = self._draw_raster(raster, style)
        if above:
            self._draw_potential(above[0], colour)
        return raster.figure

    def _draw_raster(self, ax: Axes, style: dict[str, Any]) -> Any:
        """Draw the raster as one line broken by NaNs, and return its colour."""
        trains = self.times[:_MAX_ROWS]
        spikes = np.concatenate(trains)
        rows = np.repeat(np.arange(len(trains)), list(map(len, trains)))
        x, y = np.repeat(spikes, 3), np.add.outer(rows, [-0.4, 0.4, np.nan]).ravel()
        (line,) = ax.plot(x, y, **styled(style, linewidth=1, solid_capstyle="butt"))
        if not len(spikes):
            ax.text(0.5, 0.5, "no spikes", transform=ax.transAxes, ha="center", va="center")
        some = f"first {len(trains)} of {len(self):,}" if len(trains) < len(self) else ""
        ax.set(xlabel=labelled("time", self.time_unit), ylabel=labelled("train", some))
        ax.set(xlim=(0, self.t_max), ylim=(len(trains) - 0.5, -0.5))
        ax.locator_params(axis="y", integer=True, min_n_ticks=1, nbins=5)
        legend(ax)
        return line.get_color()

    def _draw_potential(self, ax: Axes, colour: Any) -> None:
        """Draw the first train's potential and threshold, with a stroke for each spike."""
        if self.t is None or self.v is None:
            raise ValueError(
                "ax must be one axes, since these trains were made without record=True"
            )
        v, spikes = self.v[0], self.times[0]
        shown = outline(v)
        ax.plot(self.t[shown], v[shown], color=colour, linewidth=1)
        top = v.max()
        if self._threshold is not None:
            top, shown = self._threshold.max(), outline(self._threshold)
            dashed: dict[str, Any] = {"color": "0.4", "linestyle": "--", "linewidth": 1}
            ax.plot(self.t[shown], self._threshold[shown], **dashed, label="threshold")
        after = v[np.minimum(np.searchsorted(self.t, spikes), len(v) - 1)]
        ax.vlines(spikes, after, top + _SPIKE_HEIGHT * (top - v.min()), color=colour, linewidth=1)
        ax.set(ylabel=labelled("potential of train 0", self.unit), xlim=(0, self.t_max))
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)

    def to_frame(self) -> Frame:
        """A table with a row for each spike. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``train``, ``time``, and the ``interval`` since the spike before, which
            is NaN for a train's first. Known units are in ``attrs["units"]``.
        """
        columns = {
            "train": np.repeat(np.arange(len(self)), list(map(len, self))),
            "time": np.concatenate(self.times),
            "interval": np.concatenate([np.diff(train, prepend=np.nan) for train in self]),
        }
        return frame(columns, time=self.time_unit, interval=self.time_unit)

    def to_neo(self, time_unit: str | None = None) -> list[Any]:
        """The trains as neo's objects, which Elephant takes. Needs neo.

        Parameters
        ----------
        time_unit : str, optional
            The unit of the result; by default that of the trains. Trains without one are taken to
            be in this unit, or else in ms, with a warning.

        Returns
        -------
        list of neo.SpikeTrain
            One for each train, from 0 to ``t_max``.
        """
        neo = import_optional("neo", "to_neo")
        unit = (self.time_unit or time_unit or "ms").replace("µ", "u")
        if not (self.time_unit or time_unit):
            warn("the trains have no unit, so their times are taken to be in ms; give time_unit")
        ended = (np.minimum(train, self.t_max) for train in self._up_to_end())
        trains = [neo.SpikeTrain(x, self.t_max, _quantities.for_quantities(unit)) for x in ended]
        return [train.rescale(time_unit) for train in trains] if time_unit else trains
