"""The three terms of the estimate that `bias` explains."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from .._args import ROUNDING, Array, Indices
from ..forcing.quadrature import TINY
from ..process import Process
from .crossing import CrossingRule
from .intervals import Intervals, ragged
from .substep import FreeMean, step_errors

_MIN_STEPS = 2**13  # in the sample of intervals, if the run has so many
_LONGEST_STEADY = 2**16  # steps of one interval under a steady input; more would show nothing new
_MIN_MOVEMENT = 0.02  # of the distance to threshold, for the mean to have left its initial value
_DRIFT_ERROR = 0.03  # the constant of term 3


def _sample(intervals: Intervals, dt: float, is_steady: bool) -> Intervals:
    """The intervals to examine. A few suffice if the input is steady and the threshold constant.

    Otherwise they cover the run's duration, so as to see a late pulse. Of n intervals they are also
    at least about sqrt(n), so that a larger run is checked for rarer events.
    """
    if is_steady:
        return intervals.leading(_MIN_STEPS * dt).censored_at(_LONGEST_STEADY * dt)
    sqrt_n_intervals = float(intervals.lengths.sum()) / np.sqrt(len(intervals.end))
    return intervals.leading(max(_MIN_STEPS * dt, float(intervals.end.max()), sqrt_n_intervals))


class Bias:
    """The estimated relative bias of a run. Each array has an entry for each examined step."""

    def __init__(self, mean: FreeMean, rule: CrossingRule, intervals: Intervals) -> None:
        self._rule, self._all = rule, intervals
        self._sample = _sample(intervals, rule.dt, mean.is_steady)
        with warnings.catch_warnings(action="ignore"):  # the run has shown those of user functions
            self._follow(mean)
        self._sd = self._standard_deviation(mean.p)
        self._spike_steps = self._find_spikes()
        spikes_per_step = self._spikes_per_step()
        self.bridge_timing = self._bridge_error() * spikes_per_step
        self.total = self._missed_peaks() + self._misplaced(spikes_per_step) + self.bridge_timing

    def _follow(self, mean: FreeMean) -> None:
        """Lay the sample out in time steps, and find the mean potential and the errors in each."""
        sample, rule, dt = self._sample, self._rule, self._rule.dt
        first = np.where(sample.own_grid, sample.start / dt, np.floor(sample.start / dt))
        lengths = np.maximum(np.ceil(sample.end / dt - first), 1).astype(int)
        self._interval, nth = ragged(lengths)
        self._is_first, self._is_last = nth == 0, nth == lengths[self._interval] - 1
        self._t = t = dt * (first[self._interval] + nth)
        self._age = np.maximum(t + dt - sample.start[self._interval], 0)  # at the step's end
        self.n_steps = len(t)

        # These integrals are slow, so they are taken at a few times, spread as the spikes are.
        knots = np.quantile(sample.end, np.linspace(0, 1, 17))
        variances = (np.interp(t, knots, x) for x in mean.input_variances(knots, dt))
        self._input_variance, bridge_variance = variances
        self._errors = step_errors(mean, rule, t, sample.neuron[self._interval], bridge_variance)

        offset = (sample.initial - mean.at(sample.start, sample.neuron))[self._interval]
        self._v = self._errors.mean_at_end + offset * np.exp(-self._age / rule.theta)
        self._initial = sample.initial[self._interval]
        self._rise = self._v - np.where(self._is_first, self._initial, np.roll(self._v, 1))
        self._distance = np.abs(rule.level - self._initial) + TINY

    def _standard_deviation(self, p: Process) -> Array:
        """The potential's standard deviation, which grows anew in each interval."""
        ages = np.geomspace(self._rule.dt / 2, self._age.max() + self._rule.dt)
        has_resets = self._all.start.any()  # then most intervals begin at a fixed potential
        noise = replace(p, forcing=None, v0=None if has_resets else p.v0).variance(ages)
        inputs = -self._input_variance * np.expm1(-2 * self._age / p.theta)
        variance = np.interp(self._age, ages, noise) + inputs + ROUNDING * self._distance**2
        return np.sqrt(variance) + TINY

    def _spike_probabilities(self, peak: Array) -> Array:
        """The approximate probability to fire in each time step, if the mean peaks so high.

        The fraction a(k) = Phi((peak - level) / sd) of the paths is above the threshold in step k.
        The fraction that crossed recently decays by q = exp(-dt / theta) a step, and so is about
        c(k) = max(a(k), q c(k-1)). The probability of a new crossing is c(k) - q c(k-1).
        """
        decay, log_tiny = self._rule.dt / self._rule.theta, np.log(TINY)
        log_above = np.maximum(log_ndtr((peak - self._rule.level) / self._sd), log_tiny)
        # The recursion is a running maximum of logarithms. A huge decay resets it in each interval.
        total_decay = np.cumsum(np.where(self._is_first, -log_tiny, min(decay, -log_tiny)))
        crossed = np.exp(np.maximum.accumulate(log_above + total_decay) - total_decay)
        return crossed - np.where(self._is_first, 0, np.roll(crossed, 1) * np.exp(-decay))

    def _missed_peaks(self) -> float:
        """The relative change in the rate if each peak were higher by the size of its error."""
        sample, rule, half_rise = self._sample, self._rule, self._rise / 2
        # The highest level that a step crosses: its distances from the two ends multiply to R.
        peak = self._v - half_rise + np.hypot(half_rise, np.sqrt(rule.mean_product))
        corrected = self._spike_probabilities(peak + np.abs(self._errors.peak_error))
        extra = corrected - self._spike_probabilities(peak)

        sampled_fraction = sample.lengths.sum() / self._all.lengths.sum()
        n_spikes = int(self._all.fired.sum())
        n_predicted = float(corrected.sum() / sampled_fraction)
        if n_spikes and n_predicted:  # only relative changes are reliable, so rescale to the count
            extra = extra / n_predicted * n_spikes
        # An extra spike shortens its interval. In a censored one it also adds to the count.
        time_saved = extra @ np.maximum(sample.end[self._interval] - self._t - rule.dt / 2, 0)
        n_more = float(extra[~sample.fired[self._interval]].sum() / sampled_fraction)
        return float(time_saved / sample.lengths.sum()) + n_more / (n_spikes or max(n_predicted, 1))

    def _find_spikes(self) -> Indices:
        """The step of each spike: the observed one, or an earlier one that a finer dt reveals."""
        fires = self._v > self._rule.level + 3 * self._sd
        fires[self._is_last] |= self._sample.fired
        _, earliest = np.unique(self._interval[fires], return_index=True)
        return np.flatnonzero(fires)[earliest]

    def _spikes_per_step(self) -> float:
        """1 / n. Where the mean never leaves its initial value, all its steps count."""
        last_step = np.flatnonzero(self._is_last)
        last_step[self._interval[self._spike_steps]] = self._spike_steps
        has_moved = np.abs(self._v - self._initial) > _MIN_MOVEMENT * self._distance
        has_moved &= np.arange(self.n_steps) <= last_step[self._interval]
        moving, whole = np.bincount(self._interval, has_moved), self._sample.lengths / self._rule.dt
        return len(self._spike_steps) / np.where(moving > 0, np.minimum(moving, whole), whole).sum()

    def _misplaced(self, spikes_per_step: float) -> float:
        """The relative error of an interval, from its spike's time and its initial potential."""
        sample, spikes, deviation = self._sample, self._spike_steps, self._errors.deviation
        if not len(spikes):
            return 0.0
        speed = np.hypot(self._rise, np.sqrt(self._rule.mean_product))
        steps_off = deviation / np.maximum(speed, deviation + TINY)  # if a spike comes there

        # An interval that goes on from its spike on the same grid has no error at its start.
        was_refractory = (sample.start > np.roll(sample.end, 1)) & (sample.start > 0)
        starts = np.flatnonzero(self._is_first & (sample.own_grid | was_refractory)[self._interval])
        errors = deviation[starts] + np.abs(self._rise[starts]) * steps_off[starts - 1]
        at_starts = np.sum(errors / self._distance[starts]) / len(sample.end)
        return steps_off[spikes].mean() * spikes_per_step + at_starts

    def _bridge_error(self) -> float:
        """By how many time steps the noise's bridge may misplace a spike."""
        rule = self._rule
        if not rule.mean_product:
            return 0.0
        drift_error = _DRIFT_ERROR * np.sqrt(rule.fixed_part) / rule.increment_sd
        return drift_error + (rule.dt / rule.theta) ** 2 / 12
