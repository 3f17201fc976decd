"""The mean potential within a time step, and what the crossing rule misses of it; see `bias`."""

from typing import NamedTuple

import numpy as np
from scipy.constants import golden

from .._args import ROUNDING, Array, Indices
from ..forcing.protocol import breaks_of, covariance_of, has_trait, parts_of
from ..forcing.quadrature import integrate
from ..forcing.steps import Steps, step_response
from ..process import Process, input_of
from .crossing import CrossingRule
from .intervals import ragged
from .threshold import Threshold

_INNER_POINTS = 3  # evaluated in each time step, in addition to the input's breakpoints


class FreeMean:
    """The mean potential of each neuron from rest and without a reset, for a fixed threshold.

    `onsets` has a row for each neuron, with the activation times of its step inputs. Since each
    neuron has drawn those times, the mean is conditional on them.
    """

    def __init__(self, p: Process, threshold: Threshold, onsets: Array) -> None:
        parts = parts_of(input_of(p))
        self.p, self._threshold, self._onsets = p, threshold, onsets
        self._other_inputs = [part for part in parts if not isinstance(part, Steps)]
        self._amplitudes = [a for part in parts if isinstance(part, Steps) for a in part.amplitudes]
        self._breaks = breaks_of(input_of(p))
        self.is_steady = not threshold.moves and all(has_trait(part, "steady") for part in parts)

    def at(self, t: Array, neuron: Indices) -> Array:
        theta, v = self.p.theta, np.full(t.shape, self.p.v_rest)
        for part in self._other_inputs:
            v += part.response_mean(t, theta)
        for amplitude, onset in zip(self._amplitudes, self._onsets.T, strict=True):
            v += step_response(theta).at(amplitude, t - onset[neuron])
        return self._threshold.to_fixed_threshold(v, t)

    def breaks_within(self, t: Array, dt: float, neuron: Indices) -> tuple[Indices, Array]:
        """The input's breakpoints in the time steps that begin at t: in which step, and when."""
        first, last = np.searchsorted(self._breaks, [t, t + dt])
        steps, nth = ragged(last - first)
        all_steps, times = [steps], [self._breaks[first[steps] + nth]]
        for onset in self._onsets.T:
            all_steps.append(np.flatnonzero((t < onset[neuron]) & (onset[neuron] < t + dt)))
            times.append(onset[neuron[all_steps[-1]]])
        return np.concatenate(all_steps), np.concatenate(times)

    def input_variances(self, t: Array, dt: float) -> tuple[Array, Array]:
        """What random inputs add at the times t to the potential's variance, and to the bridge's.

        The second is the variance of the input's integral over the first half of a time step less
        that over the second. Both only set a scale, so the input is taken to be stationary.
        """
        theta = self.p.theta
        parts = [part for part in self._other_inputs if not has_trait(part, "deterministic")]
        if not parts:
            return np.zeros_like(t), np.zeros_like(t)

        def c(u: Array, v: Array) -> Array:
            return np.sum([covariance_of(part, u, v) for part in parts], axis=0)

        def potential_integrand(row: Indices, lag: Array) -> Array:
            return theta * np.exp(-lag / theta) * c(t[row], np.maximum(t[row] - lag, 0))

        # The first factor is the measure of the pairs of times at this lag in opposite halves,
        # minus that of those in the same half. The second is the variogram, Var(I(u) - I(v)).
        def bridge_integrand(row: Indices, lag: Array) -> Array:
            u, v = t[row], np.maximum(t[row] - lag, 0)
            return np.minimum(3 * lag - dt, dt - lag) * (c(u, u) + c(v, v) - 2 * c(u, v))

        past = np.minimum(t[:, None], theta * np.array([0, 1, 10]))
        halves, rounding = np.tile([0, dt / 2, dt], (len(t), 1)), ROUNDING * dt**2 * c(t, t)
        potential = integrate(potential_integrand, past, rtol=1e-3)
        bridge = integrate(bridge_integrand, halves, rtol=1e-3, atol=rounding)
        return np.maximum(potential, 0), np.maximum(bridge, 0)


class StepErrors(NamedTuple):
    """What the crossing rule misses in some time steps. Each field has one entry a step."""

    mean_at_end: Array
    deviation: Array  # d: its largest distance from the path of a constant input with the same ends
    peak_error: Array  # e: how much higher a path near the threshold peaks than the rule assumes


def _bridge_variance_of_samples(jumps: Array, deviation: Array) -> float:
    """The variance within a step that is lost if noise is given as a piecewise constant input.

    For white noise it is about the squared median jump, from step to step, of what the input adds
    to the potential. A median ignores isolated pulses.
    """
    is_constant_within = deviation < 1e-6 * jumps
    return float(np.median(jumps * is_constant_within) ** 2)


def step_errors(
    mean: FreeMean, rule: CrossingRule, t: Array, neuron: Indices, bridge_variance: Array
) -> StepErrors:
    """The errors in the time steps that begin at the times t, each for its own neuron."""
    dt, rate, steps = rule.dt, rule.dt / rule.theta, np.arange(len(t))
    # Each point lies at the fraction x of its step. The evenly spaced ones shift from step to step
    # by the golden ratio, so that a feature which recurs is met sooner or later.
    even = (np.arange(_INNER_POINTS) + (golden * steps[:, None] + 0.5) % 1) / _INNER_POINTS
    with_break, breaks = mean.breaks_within(t, dt, neuron)
    step = np.r_[steps.repeat(_INNER_POINTS), with_break]
    x = np.r_[even.ravel(), np.minimum((breaks - t[with_break]) / dt, 1)]

    def maximum_by_step(at_points: Array, at_ends: Array) -> Array:
        result = at_ends.copy()
        np.maximum.at(result, step, at_points)
        return result

    start, end = mean.at(t, neuron), mean.at(t + dt, neuron)
    change = end - start
    relaxed = np.expm1(-x * rate) / np.expm1(-rate)  # the part done by x, under a constant input
    residual = mean.at(t[step] + dt * x, neuron[step]) - start[step] - change[step] * relaxed
    deviation = maximum_by_step(np.abs(residual), np.zeros_like(t))
    jumps = np.abs(change - np.exp(-rate) * np.roll(change, 1))
    bridge_variance = bridge_variance + _bridge_variance_of_samples(jumps, deviation)

    # Shift the mean by a decaying offset, so that its higher end is about at the threshold.
    shifted_change = change + (rule.level - np.maximum(start, end)) * np.expm1(-rate)
    true_mean = shifted_change[step] * relaxed + residual
    true_height = true_mean + rule.height_above_chord(x, bridge_variance[step])
    assumed_height = shifted_change[step] * x + rule.height_above_chord(x)
    at_ends = np.maximum(shifted_change, 0)
    peak_error = maximum_by_step(true_height, at_ends) - maximum_by_step(assumed_height, at_ends)
    return StepErrors(end, deviation, peak_error)
