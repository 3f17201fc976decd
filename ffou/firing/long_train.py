"""One long train whose noise keeps its memory, scanned with plain numbers.

This takes the same steps as the batches of `spikes`, where they are explained. A batch spreads the
overhead of each call to NumPy over its neurons, and one neuron alone cannot. Time is in steps.
"""

import math
from collections.abc import Callable

import numpy as np

from .._args import Array
from ..sampling.workers import Watch
from .crossing import Crossing

_WINDOW = 1024  # steps examined at a time; a longer one costs more than another call


def _at(values: Array, time: float) -> float:
    """The value at `time`, interpolated between grid points and constant after the last."""
    column = min(int(time), len(values) - 2)
    share = min(time - column, 1)
    return (1 - share) * values.item(column) + share * values.item(column + 1)


class LongTrain:
    """One neuron, whose spikes are found by scanning `free`, the path that never spikes.

    That path and `reset` are given at the grid points. The potential is the free path plus an
    offset, which a reset sets and the leak then takes away.
    """

    def __init__(self, rule: Crossing, free: Array, reset: Array, refractory: float) -> None:
        self._rule, self._free, self._reset, self._refractory = rule, free, reset, refractory
        self._leak_rate = rule.dt / rule.theta
        self._fading = np.exp(-self._leak_rate * np.arange(_WINDOW))
        self._free_gaps = rule.level - free
        self._now, self._potential, self._offset = 0.0, free.item(0), 0.0

    def spikes(
        self,
        n_steps: int,
        rng: np.random.Generator,
        watch: Watch,
        on_release: Callable[[float, float], None] | None,
    ) -> list[float]:
        """The spike times. `on_release` gets the time and offset as each refractory period ends."""
        spikes = []
        while self._now < n_steps:
            before = self._now
            spike = self._look_ahead(min(int(before) + _WINDOW, n_steps), rng)
            if spike is not None:
                spikes.append(spike)
                self._release(spike, rng)
                if on_release:
                    on_release(self._now, self._offset)
            watch.advance((min(self._now, n_steps) - before) / n_steps)
        return spikes

    def _look_ahead(self, end: int, rng: np.random.Generator) -> float | None:
        """The next spike up to the grid point `end`. If there is none, move on to there."""
        rule, now = self._rule, self._now
        if self._potential >= rule.level:
            return now
        cell = int(now)
        lead = cell + 1 - now  # the first step runs only from now to the next grid point
        offsets = self._offset * math.exp(-self._leak_rate * lead) * self._fading[: end - cell]
        gaps = self._free_gaps[cell : end + 1].copy()
        gaps[0] = rule.level - self._potential
        gaps[1:] -= offsets

        hit = rule.first_of_one(gaps, rng, lead)
        if hit is None:
            self._now, self._offset = float(end), offsets.item(-1)
            self._potential = rule.level - gaps.item(-1)
            return None
        step, fraction = hit
        return cell + step + fraction if step else now + lead * fraction

    def _release(self, spike: float, rng: np.random.Generator) -> None:
        """Move to the end of the refractory period, where the free path is drawn from a bridge."""
        rule, release = self._rule, spike + self._refractory
        left, right = max(math.floor(release), spike), math.floor(release) + 1
        if left == spike and not rule.on_grid:  # the spike lies in the same step, and pins the path
            offset = self._offset * math.exp(-self._leak_rate * (spike - self._now))
            at_left = max(rule.level, self._potential) - offset
        else:
            at_left = _at(self._free, left)
        share = (release - left) / (right - left)
        spread = math.sqrt(rule.variance * share * (right - release))
        free = at_left + share * (_at(self._free, right) - at_left) + spread * rng.standard_normal()

        self._now, self._potential = release, _at(self._reset, release)
        self._offset = self._potential - free
