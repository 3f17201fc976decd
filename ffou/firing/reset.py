"""What a spike does: the potential is held at the reset, and is released after a refractory period.

The equation is linear, so from then on the potential is the *free* membrane potential, which has no
threshold, plus an offset that decays like exp(-t / theta). The chapter "Spike trains" derives this.

Time is counted in steps here, and need not be whole. Potentials are in fixed-threshold coordinates
(see `threshold`). Each may be a number, for one neuron, or an array, for many. NumPy's functions
are slow on numbers, so those get Python's own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._args import Array, Indices, Mask
from .crossing import CrossingRule

_FALL_RATE = 2.5  # per time step; see `Reset.bridge`. It is measured


class GridFunctions(NamedTuple):
    """Functions of time, one a row, known at the grid points and constant after the last."""

    v: Array

    def at(self, rows: Any, time: Any) -> Any:
        """The values at `time`, interpolated between grid points."""
        last_step = self.v.shape[1] - 2
        if isinstance(time, float):
            column = min(int(time), last_step)
            fraction = min(time - column, 1)
            left, right = self.v.item(rows, column), self.v.item(rows, column + 1)
            return (1 - fraction) * left + fraction * right
        column = np.minimum(time.astype(int), last_step)
        fraction = np.minimum(time - column, 1)
        return (1 - fraction) * self.v[rows, column] + fraction * self.v[rows, column + 1]

    def windows(self, rows: Indices, columns: Indices, n: int) -> Array:
        """The values of each row at n grid points from its column on."""
        last = self.v.shape[1] - 1
        latest_start = last + 1 - n
        if latest_start < 0:
            points = np.empty((len(rows), n))
        else:
            points = sliding_window_view(self.v, n, axis=1)[rows, np.minimum(columns, latest_start)]
        if len(late := np.flatnonzero(columns > latest_start)):
            held = np.minimum(columns[late, None] + np.arange(n), last)
            points[late] = self.v[rows[late, None], held]
        return points

    def onwards(self, rows: Indices, time: Array, n: int) -> Array:
        """The interpolated values of each row at n times a step apart, from its `time` on."""
        points = self.windows(rows, time.astype(int), n + 1)
        between = np.diff(points)
        between *= time[:, None] % 1
        return np.add(between, points[:, :-1], out=between)


class Neurons(NamedTuple):
    """The state of one neuron or of many, each at a time of its own."""

    rows: Any  # of the free paths
    now: Any
    potential: Any
    offset: Any  # the potential less the free path

    def where(self, keep: Mask | Indices) -> "Neurons":
        return Neurons._make(values[keep] for values in self)


class Reset(NamedTuple):
    """How neurons go on after a spike."""

    rule: CrossingRule  # it has the step, the threshold's level, and the variance of a bridge
    potential: GridFunctions  # one row; in these coordinates it moves if the threshold does
    refractory: float

    def decay(self, steps: Any) -> Any:
        """What the leak leaves of an offset after so many steps."""
        exp = math.exp if isinstance(steps, float) else np.exp
        return exp(-self.rule.dt / self.rule.theta * steps)

    def end(self, spike: Any) -> Any:
        """When the refractory period ends."""
        return spike + self.refractory

    def release(self, rows: Any, spike: Any, free: Any) -> Neurons:
        """The neurons at the end of the refractory period, where the free path is `free`."""
        now = self.end(spike)
        potential = self.potential.at(0, now)
        return Neurons(rows, now, potential, potential - free)

    def bridge(self, free: GridFunctions, before: Neurons, spike: Any, normals: Any) -> Any:
        """A noisy free path where the refractory period ends, drawn from a bridge across that step.

        The bridge starts at the step's first grid point, or at the spike if that came later.
        `before` is the neurons' state at any time since their last release.

        For H < 1/2 a path crosses by a brief peak, and after a refractory period of s steps has
        fallen back by sqrt(fixed_part) s^H. The bridge's mean is linear, so that is subtracted. The
        factor exp(-_FALL_RATE s) removes the correction as the grid values come to include it.
        """
        larger, sqrt = (max, math.sqrt) if isinstance(spike, float) else (np.maximum, np.sqrt)
        rule, (rows, earlier, potential, offset), end = self.rule, before, self.end(spike)
        left, right = larger(end // 1, spike), end // 1 + 1
        # A neuron fires at the threshold, unless it began above it.
        at_spike = larger(rule.level, potential) - offset * self.decay(spike - earlier)
        from_spike = (left == spike) & (not rule.on_grid)
        at_left = from_spike * at_spike + (1 - from_spike) * free.at(rows, left)
        fraction = (end - left) / (right - left)
        sd = sqrt(rule.bridge_variance * fraction * (right - end))
        fall = math.sqrt(rule.fixed_part) * self.refractory**rule.hurst
        fall *= math.exp(-_FALL_RATE * self.refractory)
        return at_left + fraction * (free.at(rows, right) - at_left) - fall + sd * normals
