"""Probabilities of rare passages, by importance sampling from a mixture of exponential tilts.

For each path we pick a grid point k, with a probability w(k) proportional to P(V(k) > threshold).
Adding tilt(k) Cov(V, V(k)) to an exact path moves its mean to the threshold there, and multiplies
its density by L(k) = exp(tilt(k) (V(k) - E V(k)) - tilt(k)^2 Var V(k) / 2). The path's importance
weight is 1 / sum(w L), wherever it then crosses. The chapter "Rare spikes" derives this.
"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp

from .. import _args
from .._args import Array, Indices, Seed
from .._warnings import GridWarning, warn
from ..forcing.functions import UserFunction
from ..forcing.protocol import draw_input
from ..forcing.steps import activation_times
from ..process import Process, input_of, require_process, start_of, stopped_before
from ..sampling.batches import Monitor, check_executor, entropy_from, run_batches
from ..sampling.growing import NoisePart
from ..sampling.noise import batch_size
from .bias import warn_of_bias
from .crossing import CrossingRule
from .grid_moments import covariance_on_grid, require_gaussian
from .intervals import Intervals
from .passage import require_count_after_dt
from .rare_result import ImportanceSample, RarePassage, SpikeTriggeredSums, warn_if_degenerate
from .threshold import Threshold

_N_BATCHES = 16  # each returns sums as long as the grid, so their number is bounded
_WORKSPACE = 200  # floats for each step: those sums, the tables, and a few paths in each thread
_MAX_COARSENESS = 1.5  # at 2, rates were up to 4% off for H from 0.25 to 0.9; see the benchmarks
_SAFETY_FACTOR = 0.8  # a suggested step aims lower, as the power law in dt is approximate
_LOG_OF_LEAST = -700  # a float holds nothing below e to this power


class _WeightedTimes(NamedTuple):
    """The passage times of some tilted paths, with their weights and spike-triggered sums."""

    times: Array
    weights: Array
    triggered: SpikeTriggeredSums

    def join(self, other: "_WeightedTimes") -> "_WeightedTimes":
        times, weights = np.r_[self.times, other.times], np.r_[self.weights, other.weights]
        triggered = SpikeTriggeredSums._make(map(np.add, self.triggered, other.triggered))
        return _WeightedTimes(times, weights, triggered)


class _Proposal:
    """The proposal distribution: a mixture of exponential tilts, one for each grid point."""

    def __init__(self, p: Process, rule: CrossingRule, n_steps: int) -> None:
        self._p, self._sign = p, rule.threshold.sign
        self.t = rule.dt * np.arange(n_steps + 1)
        self._noise = NoisePart(p, rule.dt)
        self._respond = input_of(p).responder(p.theta, rule.dt, 0, n_steps)
        self._covariance = covariance_on_grid(p, rule.dt, n_steps)
        self._mean = p.mean(self.t)

        target = rule.level - np.sqrt(rule.fixed_part) / 2  # continuity correction, for H < 1/2
        distance = target - rule.to_fixed_threshold(self._mean, self.t)
        variance = self._covariance.variance
        random = variance > 0
        z_score = np.where(distance > 0, np.inf, -np.inf)
        z_score[random] = distance[random] / np.sqrt(variance[random])
        self.tilt = np.zeros_like(distance)
        self.tilt[random] = np.maximum(distance[random], 0) / variance[random]

        log_above = log_ndtr(-z_score)
        self.log_scale = float(logsumexp(log_above))
        if self.log_scale < _LOG_OF_LEAST:
            raise ValueError("threshold is out of reach: its probability is 0, or below 1e-300")
        self.mixture_weights = np.exp(log_above - self.log_scale)
        self._log_factor_at_mean = log_above - self.tilt**2 * variance / 2

    def coarseness(self) -> float:
        """The standard deviation of an increment times the tilt, where a spike is likeliest.

        One over the tilt is the height over which P(V > level) falls by the factor e.
        """
        k = max(int(self.mixture_weights.argmax()), 1)
        variance, column = self._covariance.variance, self._covariance.columns(np.array([k]))[0]
        of_increment = variance[k] + variance[k - 1] - 2 * column[k - 1]
        return float(self.tilt[k] * np.sqrt(max(of_increment, 0)))

    def draw(self, n_paths: int, rng: np.random.Generator) -> Array:
        p = self._p
        start = start_of(p).draw(n_paths, rng)[:, None] - p.v_rest
        v = self._noise.draw(n_paths, len(self.t) - 1, rng)
        v += p.v_rest + start * np.exp(-self.t / p.theta)
        v += self._respond(draw_input(input_of(p), n_paths, rng))
        k = rng.choice(len(self.t), n_paths, p=self.mixture_weights)
        return v + self._sign * self.tilt[k, None] * self._covariance.columns(k)

    def weights(self, v: Array) -> Array:
        """The weight of each path, divided by exp(`log_scale`) to keep it near 1."""
        log_factors = self._log_factor_at_mean + self._sign * self.tilt * (v - self._mean)
        return np.exp(-logsumexp(log_factors, axis=1))


@dataclass
class _RarePassages:
    """The task of `rare_passage`. A class, so that any executor can pickle it."""

    p: Process
    rule: CrossingRule
    n_steps: int
    t_max: float

    @cached_property
    def proposal(self) -> _Proposal:
        return _Proposal(self.p, self.rule, self.n_steps)

    def __getstate__(self) -> dict[str, object]:
        """The state to pickle. The proposal holds closures, so another process builds its own."""
        return {name: value for name, value in vars(self).items() if name != "proposal"}

    def __call__(self, rows: slice, rng: np.random.Generator, monitor: Monitor) -> _WeightedTimes:
        size = batch_size(self.n_steps, monitor.n_paths)
        sizes = (min(left, size) for left in range(monitor.n_paths, 0, -size))
        return reduce(_WeightedTimes.join, (self._run(n, rng, monitor) for n in sizes))

    def _run(self, n_paths: int, rng: np.random.Generator, monitor: Monitor) -> _WeightedTimes:
        v = self.proposal.draw(n_paths, rng)
        at_level = self.rule.to_fixed_threshold(v, self.proposal.t)
        crossings = self.rule.first_crossings(self.rule.level - at_level, rng)
        in_steps = np.full(n_paths, np.inf)
        in_steps[crossings.rows] = crossings.steps + crossings.fraction
        in_steps[at_level[:, 0] >= self.rule.level] = 0
        in_steps[in_steps * self.rule.dt > _args.latest(self.t_max)] = np.inf

        fired = np.isfinite(in_steps)
        v = v[fired]
        weights = np.zeros(n_paths)
        weights[fired] = self.proposal.weights(v)
        triggered = self._triggered_sums(v, in_steps[fired], weights[fired])
        monitor.advance(n_paths)
        return _WeightedTimes(in_steps * self.rule.dt, weights, triggered)

    def _triggered_sums(self, v: Array, spike: Array, weights: Array) -> SpikeTriggeredSums:
        """The sums behind the spike-triggered average, for spike times in steps."""
        grid_point: Indices = spike.astype(int)
        fraction = (spike - grid_point)[:, None]
        columns = grid_point[:, None] + 1 - np.arange(self.n_steps + 2)  # from just after the spike
        backwards = np.take_along_axis(v, np.clip(columns, 0, self.n_steps), axis=1)
        potential = fraction * backwards[:, :-1] + (1 - fraction) * backwards[:, 1:]
        at_spike = self.rule.threshold.at(spike * self.rule.dt)
        potential[:, 0] = np.where(spike > 0, at_spike, v[:, 0])
        begun = columns[:, 1:] >= 0
        return SpikeTriggeredSums.of(weights[:, None] * begun, potential - self.rule.level)


def _warn_if_coarse(p: Process, dt: float, coarseness: float) -> None:
    if coarseness > _MAX_COARSENESS:
        exponent = p.hurst if p.sigma else 1
        finer = dt * (_SAFETY_FACTOR * _MAX_COARSENESS / coarseness) ** (1 / exponent)
        finer = float(f"{finer:.2g}")
        problem = "dt is too coarse for so high a threshold, which biases the result"
        warn(GridWarning(f"{problem}; try {finer:g}", finer))


def rare_passage(
    p: Process,
    threshold: float | UserFunction,
    dt: float,
    n_paths: int,
    *,
    t_max: float,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
    crossing: Literal["continuous", "grid"] = "continuous",
    direction: Literal["up", "down"] = "up",
) -> RarePassage:
    """Estimate the probability of a passage by ``t_max``, however small, by importance sampling.

    A higher threshold is crossed by briefer excursions, so it needs a finer grid. A
    :class:`GridWarning` suggests a time step.

    Parameters
    ----------
    p : Process
        The model, which must be Gaussian: its input is not random, or is an :class:`OUForcing`, a
        :class:`GaussianForcing` or a sum of such, and a random start is normal or stationary.
    threshold : float or callable
        A potential, or a function from time to a potential, as for :func:`first_passage`.
    dt : float
        The time step.
    n_paths : int
        The number of tilted paths, at least 2.
    t_max : float
        The horizon, a finite time. For a firing rate, some ten ``theta`` will do.
    rng, executor, progress, crossing, direction
        As for :func:`first_passage`.

    Returns
    -------
    RarePassage
        Weighted times, with the probability and the rate that they give.

    See Also
    --------
    first_passage : For passages that are not rare.
    :doc:`rare` : The chapter.

    Examples
    --------
    >>> p = Process(0.5, theta=1)
    >>> threshold = 7 * p.limiting_variance**0.5
    >>> result = rare_passage(p, threshold, 0.02, 5000, t_max=10, rng=1)
    >>> print(f"{result.rate(6, 10).value:.0e}")
    6e-11
    """
    require_process(p)
    check_executor(executor, threshold=threshold, forcing=p.forcing, start=p.v0)
    dt, t_max, time_unit = _args.grid(p.time_unit, dt, t_max)
    require_count_after_dt(n_paths)
    n_paths = _args.count("n_paths", n_paths, least=2)
    n_steps = _args.n_steps(t_max, dt, cover=True)
    _args.check_memory("t_max, dt and n_paths", _WORKSPACE * n_steps + 8 * n_paths)
    boundary = Threshold(threshold, p.unit, t_max, direction)
    rule = CrossingRule(p, boundary, dt, crossing)
    require_gaussian(p, np.linspace(0, t_max, n_steps + 1, endpoint=False))

    stopped = stopped_before(p, t_max)
    task = _RarePassages(stopped, rule, n_steps, t_max)
    proposal = task.proposal

    size = -(-n_paths // _N_BATCHES)
    entropy = entropy_from(_args.generator(rng))
    batches = run_batches(task, n_paths, size, entropy, executor=executor, progress=progress)
    times, weights, triggered = reduce(_WeightedTimes.join, batches)
    if not rule.on_grid:
        draw = draw_input(input_of(stopped), 1, np.random.default_rng(entropy))
        onsets = activation_times(input_of(stopped), draw).repeat(n_paths, 0)  # none is random
        warn_of_bias(stopped, rule, Intervals.of_passages(p, rule, times, t_max), onsets)
        _warn_if_coarse(p, dt, proposal.coarseness())
    warn_if_degenerate(weights.sum(), weights @ weights, "the probability")
    sample = ImportanceSample(weights, np.exp(proposal.log_scale), triggered, boundary.initial, dt)
    return RarePassage(times, t_max, time_unit, _sample=sample)
