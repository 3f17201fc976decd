"""The waits for a spike that a run has seen, in one form for first passages and for trains."""

from typing import NamedTuple

import numpy as np

from .._args import Array, Indices, Mask
from ..process import Process, start_of
from .crossing import Crossing


def ragged(lengths: Indices) -> tuple[Indices, Indices]:
    """The row and the column of each entry of a table whose rows have these lengths."""
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return rows, np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]


class Waits(NamedTuple):
    """Each field has an entry for each wait, neuron after neuron. None is of length 0."""

    start: Array  # 0, or the end of a refractory period
    end: Array  # the spike, or the horizon
    fired: Mask
    origin: Array  # the straightened potential at the start
    onsets: Array  # a row of the times at which steps of the neuron's input switch on

    @classmethod
    def of_passages(
        cls, p: Process, rule: Crossing, times: Array, horizon: float, onsets: Array
    ) -> "Waits":
        start, end = np.zeros_like(times), np.minimum(times, horizon)
        origin = rule.straighten(start + start_of(p).mean, np.zeros(1))
        return cls(start, end, np.isfinite(times), origin, onsets).where(start < end)

    @classmethod
    def of_trains(
        cls,
        p: Process,
        rule: Crossing,
        trains: list[Array],
        t_max: float,
        onsets: Array,
        reset: float,
        refractory: float,
    ) -> "Waits":
        neuron, nth = ragged(np.array([len(train) + 1 for train in trains]))
        fired = np.r_[nth[1:] > 0, False]
        end = np.full(len(nth), t_max)
        end[fired] = np.concatenate(trains)
        start = np.where(nth > 0, np.roll(end, 1) + refractory, 0)
        origin = rule.straighten(np.where(nth > 0, reset, start_of(p).mean), start)
        return cls(start, end, fired, origin, onsets[neuron]).where(start < end)

    @property
    def lengths(self) -> Array:
        return self.end - self.start

    def where(self, keep: Mask | slice) -> "Waits":
        return Waits._make(values[keep] for values in self)

    def first(self, duration: float) -> "Waits":
        """The fewest waits, from the first on, that last so long together."""
        return self.where(slice(np.searchsorted(np.cumsum(self.lengths), duration) + 1))
