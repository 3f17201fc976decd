"""Spike trains, simulated or recorded, and their statistics."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import _args, _units
from .._args import Array
from .._warnings import warn


def _recorded_span(train: object, unit: str) -> tuple[float, float]:
    """The start and the stop that a neo train carries. Any other runs from 0 for ever."""
    start = _args.real("t_start", getattr(train, "t_start", 0.0), unit=unit)
    stop = _args.real("t_stop", getattr(train, "t_stop", np.inf), "(-inf, inf]", unit)
    return start, stop


@dataclass(frozen=True, eq=False, repr=False)
class SpikeTrains:
    """Spike trains, from :func:`spike_trains` or from a recording. It indexes like ``times``.

    Trains with units are converted to one unit, by default that of the first. A neo train is
    counted from its own ``t_start``.

    Examples
    --------
    >>> SpikeTrains([[1.0, 3.0, 7.0]], t_max=10).intervals()
    array([2., 4.])
    """

    times: Sequence[Array]
    """The increasing spike times of each train."""
    t_max: float
    """The duration of each train, from 0."""
    time_unit: str = field(default="", kw_only=True)
    """The unit of the times, if it is known."""

    def __post_init__(self) -> None:
        given = list(self.times)
        unit = self.time_unit or _units.time_unit_of("times", given)
        unit = _units.agree_on_time(unit, "times", t_max=self.t_max)
        spans = [_recorded_span(train, unit) for train in given]
        trains = [
            _args.times("times", _args.finite("times", train, unit) - start)
            for train, (start, _) in zip(given, spans, strict=True)
        ]
        if not trains or any(train.ndim != 1 or (np.diff(train) < 0).any() for train in trains):
            raise ValueError("times must be a list of trains, each a list of increasing times")

        t_max = _args.real("t_max", self.t_max, _args.POSITIVE, unit)
        shortest = min(stop - start for start, stop in spans)
        if t_max > shortest * (1 + _args.ROUNDING):
            if not all(np.isclose(stop, t_max, _args.ROUNDING, 0) for _, stop in spans):
                warn(f"t_max={t_max:g} is longer than a train's recording; using {shortest:g}")
            t_max = shortest  # or else it was the time at which they stop, not their duration
        n_late = sum(np.count_nonzero(train > t_max * (1 + _args.ROUNDING)) for train in trains)
        if n_late:
            warn(f"{n_late} spikes in times come after t_max={t_max:g}; fano_factor omits them")

        object.__setattr__(self, "times", trains)
        object.__setattr__(self, "t_max", t_max)
        object.__setattr__(self, "time_unit", unit)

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

    def intervals(self) -> Array:
        """The complete interspike intervals of all trains."""
        return np.concatenate([np.diff(train) for train in self])

    def serial_correlation(self, lag: int = 1) -> float:
        """The correlation of intervals that lie ``lag`` apart, pooled over the trains."""
        lag = _args.count("lag", lag)
        by_train = [np.diff(train) for train in self]
        pairs = np.hstack([[intervals[:-lag], intervals[lag:]] for intervals in by_train])
        if pairs.shape[1] < 3:
            raise ValueError(f"lag={lag} leaves fewer than three pairs of intervals")
        return float(np.corrcoef(pairs)[0, 1])

    def fano_factor(self, window: float) -> float:
        """Variance over mean of the spike counts in disjoint windows, pooled over the trains."""
        unit = _units.agree_on_time(self.time_unit, "times", window=window)
        window = _args.real("window", window, _args.POSITIVE, unit)
        n_windows = _args.n_steps(self.t_max, window)
        _args.fits("window", 3 * n_windows * len(self))
        edges = window * np.arange(n_windows + 1)
        counts = np.diff([np.searchsorted(train, edges) for train in self])
        if counts.size < 2 or not counts.any():
            raise ValueError(f"window={window} leaves fewer than two windows, or no spikes")
        return float(counts.var(ddof=1) / counts.mean())
