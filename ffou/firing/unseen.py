"""What the potential does within a step, beyond what the crossing rule takes it to do.

The rule sees the two ends of a step, and takes the noise to bulge above the line between them, by
the root of the reach in mid-step. Three things escape it: the bend of the *course*, which known
inputs and a moving threshold set; the sag of the leak; and the jitter of a random input.

Potentials are straightened, as in `threshold`. Steps of the input at random times count as known,
since each neuron has drawn its times.
"""

from typing import NamedTuple

import numpy as np
from scipy.constants import golden

from .._args import ROUNDING, Array, Indices
from ..forcing.deterministic import NonRandom
from ..forcing.protocol import breaks_of, covariance_of, parts_of
from ..forcing.quadrature import integrate
from ..forcing.steps import Steps
from ..process import Process, input_of
from .crossing import Crossing
from .waits import ragged

_LOOKS = 3  # into each step, beside those at its ends and at the input's own breaks


class Course:
    """The mean potential of a neuron that starts at rest and never fires, and its jitter."""

    def __init__(self, p: Process, rule: Crossing) -> None:
        parts = parts_of(input_of(p))
        steps = [part for part in parts if isinstance(part, Steps)]
        self._p, self._straighten = p, rule.straighten
        self._others = [part for part in parts if not isinstance(part, Steps)]
        self._amplitudes = np.array([height for part in steps for height in part.amplitudes])
        self.breaks = breaks_of(input_of(p))

    def at(self, t: Array, onsets: Array) -> Array:
        """The course at the times t, each with its own row of the times of the input's steps."""
        theta = self._p.theta
        risen = -np.expm1(-np.maximum(t[:, None] - onsets, 0) / theta)
        v = self._p.v_rest + theta * risen @ self._amplitudes
        return self._straighten(sum((part.response_mean(t, theta) for part in self._others), v), t)

    def random_variances(self, t: Array, dt: float) -> tuple[Array, Array]:
        """What random inputs add at times t to the potential's variance, and to that of a bridge.

        The second is four times the variance of the middle of a step about the line between its
        ends, like `Crossing.variance`. That is the variance of the input's integral over the first
        half less that over the second. Both take the input to be stationary just before t.
        """
        theta = self._p.theta
        parts = [part for part in self._others if not isinstance(part, NonRandom)]
        if not parts:
            return np.zeros_like(t), np.zeros_like(t)

        def c(u: Array, v: Array) -> Array:
            return np.sum([covariance_of(part, u, v) for part in parts], axis=0)

        def through_leak(row: Indices, lag: Array) -> Array:
            return theta * np.exp(-lag / theta) * c(t[row], np.maximum(t[row] - lag, 0))

        def between_halves(row: Indices, lag: Array) -> Array:
            u, v = t[row], np.maximum(t[row] - lag, 0)
            return np.minimum(3 * lag - dt, dt - lag) * (c(u, u) + c(v, v) - 2 * c(u, v))

        past = np.minimum(t[:, None], theta * np.array([0, 1, 10]))
        halves, rounding = np.tile([0, dt / 2, dt], (len(t), 1)), ROUNDING * dt**2 * c(t, t)
        potential = integrate(through_leak, past, rtol=1e-3)
        bridge = integrate(between_halves, halves, rtol=1e-3, atol=rounding)
        return np.maximum(potential, 0), np.maximum(bridge, 0)


class Insides(NamedTuple):
    """What goes on in some steps. Each field has one entry a step."""

    before: Array  # the course at the step's two ends
    after: Array
    stray: Array  # the furthest that it gets from the course of a constant input
    missed: Array  # how much higher a path near the threshold peaks than the rule takes it to


def _looks(course: Course, t: Array, dt: float, onsets: Array) -> tuple[Indices, Array]:
    """Where to look into the steps that begin at t: in which step, and at what fraction of it."""
    # The even looks move on from step to step by the golden ratio, so that no period can hide.
    even = (np.arange(_LOOKS) + (golden * t[:, None] / dt + 0.5) % 1) / _LOOKS
    first, last = np.searchsorted(course.breaks, [t, t + dt])
    with_break, nth = ragged(last - first)
    with_onset, which = np.nonzero((t[:, None] < onsets) & (onsets < t[:, None] + dt))
    own_steps = np.r_[with_break, with_onset]
    own_times = np.r_[course.breaks[first[with_break] + nth], onsets[with_onset, which]]
    steps = np.r_[np.arange(len(t)).repeat(_LOOKS), own_steps]
    return steps, np.r_[even.ravel(), np.minimum((own_times - t[own_steps]) / dt, 1)]


def _jitter_of_samples(rise: Array, stray: Array, rate: float) -> float:
    """The jitter that is lacking from a noise which is given by one sample a step.

    Such an input is constant within most steps, and yet kinks the course between them. If it stands
    for white noise, the variance of a bridge is about the median of the squared kinks.
    """
    kinks = np.abs(rise - np.exp(-rate) * np.roll(rise, 1))
    return float(np.median(np.where(np.isclose(kinks + stray, kinks), kinks, 0)) ** 2)


def look_into(course: Course, rule: Crossing, t: Array, onsets: Array, jitter: Array) -> Insides:
    """Look into the steps that begin at t. Random inputs add `jitter` to a bridge's variance."""
    dt, rate = rule.dt, rule.dt / rule.theta
    step, x = _looks(course, t, dt, onsets)
    before, after = course.at(t, onsets), course.at(t + dt, onsets)
    along_leak = np.expm1(-x * rate) / np.expm1(-rate)
    expected = before[step] + (after - before)[step] * along_leak
    bend = course.at(t[step] + dt * x, onsets[step]) - expected

    def highest(at_looks: Array, at_ends: Array) -> Array:
        result = at_ends.copy()
        np.maximum.at(result, step, at_looks)
        return result

    stray = highest(np.abs(bend), np.zeros_like(t))
    jitter = jitter + _jitter_of_samples(after - before, stray, rate)

    # A path that ends at the threshold, or begins there, is the course plus an offset that fades.
    rise = after - before + (rule.level - np.maximum(before, after)) * np.expm1(-rate)
    reach = rule.mean_reach + jitter / 2  # as for a Brownian bridge
    bulge, at_ends = 2 * np.sqrt(x * (1 - x)), np.maximum(rise, 0)
    true = highest(rise[step] * along_leak + bend + np.sqrt(reach)[step] * bulge, at_ends)
    taken = highest(rise[step] * x + np.sqrt(rule.mean_reach) * bulge, at_ends)
    return Insides(before, after, stray, true - taken)
