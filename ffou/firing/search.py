"""Follow paths until they cross, with no horizon known in advance.

A group of paths is drawn up to a first horizon. Those that have crossed leave it. The
others are continued exactly to twice the horizon (see `sampling.continuation`), and so on. A group
whose arrays would grow too large is halved, and one half is followed to its end before the other.
So memory stays bounded. A small pilot group goes first, to find a good first horizon for the rest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._args import Array, Indices
from ..sampling.growing import NoisePart
from .crossing import CrossingRule

# (rows, first, last) -> their potential without noise, from grid point `first` to `last`
Baseline = Callable[[Indices, int, int], Array]
# (rows, first, their noise from grid point `first` on)
Observer = Callable[[Indices, int, Array], None]

_BUDGET = 2**17  # values in one array of a group; they then stay in the processor's cache
_PILOT = 64  # paths in the pilot group,
_PILOT_FROM = 256  # if there are more than this many in all
_PILOT_VALUES = 512  # with fewer values in a round, the overhead of a call dominates
_SHORTEST_START, _LONGEST_START = 64, 4096  # steps of a first horizon


class _Group(NamedTuple):
    """Paths that have been followed equally far, and have not crossed."""

    rows: Indices
    start: Array  # U at time 0, as a column
    innovations: Array  # all so far, one row a path
    noise_part: Array  # U at the last grid point, as a column

    @classmethod
    def at_start(cls, rows: Indices, start: Array) -> "_Group":
        return cls(rows, start, np.empty((len(rows), 0)), start)

    @property
    def n_steps(self) -> int:
        return self.innovations.shape[1]

    def halves(self) -> list["_Group"]:
        middle = math.ceil(len(self.rows) / 2)
        halves = slice(middle), slice(middle, None)
        return [_Group._make(values[half] for values in self) for half in halves]


def _first_horizon(wanted: float, limit: int) -> int:
    """The number of steps to draw first.

    It is a power of 2 or three quarters of one, so that groups share their continuations.
    """
    n_steps = min(max(wanted, _SHORTEST_START), _LONGEST_START, limit)
    power = 2 ** math.ceil(math.log2(n_steps))
    return 3 * power // 4 if 4 * n_steps <= 3 * power else power


class Search:
    """The search for the first crossings of some paths. Path k ends after `limits[k]` steps.

    `report` is told how many more paths' worth of work is done, and may raise to stop the search.
    `observe` is shown each stretch of noise that is drawn.
    """

    def __init__(
        self,
        noise: NoisePart,
        rule: CrossingRule,
        baseline: Baseline,
        limits: Indices,
        rng: np.random.Generator,
        report: Callable[[float], None],
        observe: Observer = lambda rows, first, noise: None,
    ) -> None:
        self._noise, self._rule, self._baseline = noise, rule, baseline
        self._limits, self._rng, self._report = limits, rng, report
        self._observe = observe
        self._times = np.full(len(limits), np.inf)
        self._starts = noise.start(len(limits), rng)

    def run(self, typical_steps: float | None = None) -> Array:
        """The passage times; inf where a path has not crossed. A typical time saves the pilot."""
        rows = np.arange(len(self._limits))
        starts_above = (self._baseline(rows, 0, 0) + self._starts)[:, 0] >= self._rule.level
        self._times[starts_above] = 0.0
        rows = rows[~starts_above]

        if typical_steps is not None:
            self._follow(rows, typical_steps)
            return self._times
        n_pilots = _PILOT if len(rows) > _PILOT_FROM else len(rows)
        pilots, others = rows[:n_pilots], rows[n_pilots:]
        if len(pilots):
            self._follow(pilots, wanted_steps=_PILOT_VALUES / len(pilots))
        if len(others):
            self._follow(others, wanted_steps=np.median(self._times[pilots]) / self._rule.dt)
        return self._times

    def _follow(self, rows: Indices, wanted_steps: float) -> None:
        first_horizon = _first_horizon(wanted_steps, int(self._limits.max()))
        waiting = [_Group.at_start(rows, self._starts[rows])]
        while waiting:
            group = waiting.pop()
            horizon = 2 * group.n_steps or first_horizon
            n_paths = len(group.rows)
            if n_paths > 1 and n_paths * horizon > _BUDGET:
                waiting.extend(group.halves())
            elif n_paths:
                waiting.append(self._extend(group, horizon))

    def _extend(self, group: _Group, horizon: int) -> _Group:
        """Follow the group up to `horizon` steps, note its crossings, and return who is left."""
        rows, known = group.rows, group.n_steps
        limits = self._limits[rows]
        last = min(horizon, int(limits.max()))
        fresh = self._noise.innovations(group.start, group.innovations, horizon, self._rng)
        noise_part = self._noise.path(group.noise_part, fresh[:, : last - known])
        self._observe(rows, known, noise_part)

        distances = self._rule.level - self._baseline(rows, known, last) - noise_part
        crossings = self._rule.first_crossings(distances, self._rng)
        in_steps = known + crossings.steps + crossings.fraction
        self._times[rows[crossings.rows]] = in_steps * self._rule.dt

        left = np.isinf(self._times[rows]) & (limits > horizon)
        self._report(((np.where(left, horizon, limits) - known) / limits).sum())
        innovations = np.hstack([group.innovations[left], fresh[left]])
        return _Group(rows[left], group.start[left], innovations, noise_part[left, -1:])
