"""Warn where the grid is too coarse for the crossing rule, and name a step that will do.

How it works. After a run, some of its waits are gone through again, step by step and without noise.
`unseen` finds how much higher the potential peaks in each step than the rule takes it to. A rough
theory of escape turns that into spikes that are lost. To those is added the error of a spike's time
within its step. The chapter "The grid's bias" explains both; `benchmarks/promise.py` tries them.
"""

import warnings
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from .. import _args
from .._args import Array
from .._warnings import warn
from ..forcing.deterministic import Constant, Sampled
from ..forcing.protocol import parts_of
from ..forcing.quadrature import TINY
from ..process import Process, input_of
from .crossing import Crossing
from .unseen import Course, look_into
from .waits import Waits, ragged

MOST_BIAS = 0.02  # the promise
_LIMIT = MOST_BIAS / 2  # of the estimate, which can be too low by that factor
_EXAMINED = 2**13  # steps, or as many as the horizon has if that is more
_LONGEST_REPLAY = 2**19  # steps, in the search for a better step; more would take seconds
_LEAST_ROOM = 2.5  # the least distance from start to threshold, in roots of the sure reach
_ROUGH_DELAY = 0.03  # steps by which a rough path crosses late, for each sigma dt^H in that root


def _delay(rule: Crossing) -> float:
    """By how many steps the noise's bridge may misplace a spike.

    A rough path is calibrated without a drift, and a Brownian bridge is exact without a leak.
    """
    if not rule.mean_reach:
        return 0.0
    by_roughness = _ROUGH_DELAY * np.sqrt(rule.sure_reach) / rule.step_sd
    return by_roughness + (rule.dt / rule.theta) ** 2 / 12


class _Replay:
    """The mean potential during the first waits of a run, with an entry for each of their steps."""

    def __init__(self, p: Process, rule: Crossing, all_waits: Waits) -> None:
        self._p, self._rule, self._all = p, rule, all_waits
        course, dt = Course(p, rule), rule.dt
        self._waits = waits = all_waits.first(max(_EXAMINED * dt, all_waits.end.max()))
        first = np.floor(waits.start / dt)
        n_steps = np.maximum(np.ceil(waits.end / dt) - first, 1).astype(int)
        self._wait, nth = ragged(n_steps)  # each step's wait, and its place in that
        self._is_first, self._is_last = nth == 0, nth == n_steps[self._wait] - 1
        self._t = t = dt * (first[self._wait] + nth)
        self._age = np.maximum(t + dt - waits.start[self._wait], 0)  # at the step's end

        knots = np.quantile(waits.end, np.linspace(0, 1, 17))  # where spikes come
        self._of_input, jitter = (
            np.interp(t, knots, x) for x in course.random_variances(knots, dt)
        )
        self._insides = look_into(course, rule, t, waits.onsets[self._wait], jitter)

        offset = (waits.origin - course.at(waits.start, waits.onsets))[self._wait]
        self._after = self._insides.after + offset * np.exp(-self._age / p.theta)
        self._origin = waits.origin[self._wait]
        self._rise = self._after - np.where(self._is_first, self._origin, np.roll(self._after, 1))

    @cached_property
    def _sd(self) -> Array:
        """The potential's standard deviation, which grows anew in each wait."""
        p, ages = self._p, np.geomspace(self._rule.dt / 2, self._age.max() + self._rule.dt)
        noise = replace(p, forcing=None, v0=None if self._all.start.any() else p.v0).variance(ages)
        inputs = -self._of_input * np.expm1(-2 * self._age / p.theta)
        least = _args.ROUNDING * (self._rule.level - self._origin) ** 2 + TINY
        return np.sqrt(np.interp(self._age, ages, noise) + inputs + least)

    def _chances(self, peak: Array) -> Array:
        """The chance of a spike in each step, roughly, if the mean potential peaks so high in it.

        Some share of the paths is above the threshold at that peak. They fire, but for the share
        that has been there before. That share fades, as the leak makes the paths forget.
        """
        rate, lowest = self._rule.dt / self._p.theta, np.log(TINY)
        log_share = np.maximum(log_ndtr((peak - self._rule.level) / self._sd), lowest)
        fading = np.cumsum(np.where(self._is_first, -lowest, min(rate, -lowest)))
        reached = np.exp(np.maximum.accumulate(log_share + fading) - fading)
        return reached - np.where(self._is_first, 0, np.roll(reached, 1) * np.exp(-rate))

    def lost_spikes(self) -> float:
        """How much the rate would change if the rule saw the true peaks. No errors cancel here."""
        waits, rule, half_rise = self._waits, self._rule, self._rise / 2
        peak = self._after - half_rise + np.hypot(half_rise, np.sqrt(rule.mean_reach))
        true = self._chances(peak + np.abs(self._insides.missed))
        extra = true - self._chances(peak)

        duration = waits.lengths.sum()
        share_examined = duration / self._all.lengths.sum()
        n_spikes = self._all.fired.sum()
        n_by_theory = true.sum() / share_examined
        if n_spikes and n_by_theory:  # the theory's ratios are better than its rate
            extra *= n_spikes / n_by_theory
        # An extra spike shortens its wait. It is one spike more if that wait had none.
        time_saved = extra @ np.maximum(waits.end[self._wait] - self._t - rule.dt / 2, 0)
        n_more = extra[~waits.fired[self._wait]].sum() / share_examined
        return time_saved / duration + n_more / (n_spikes or max(n_by_theory, 1))

    def misplaced_spikes(self) -> tuple[float, float]:
        """The errors of spikes within their steps, by bends and by the bridge, over their rises.

        A late input leaves the potential waiting, so a rise counts from when that begins to move.
        """
        rule, wait, step = self._rule, self._wait, np.arange(len(self._t))
        # On a finer grid than that of the run, a wait may be sure to end earlier than it did.
        ends = self._after > rule.level + 3 * self._sd
        ends[self._is_last] |= self._waits.fired
        ended, first_ends = np.unique(wait[ends], return_index=True)
        spikes, last = step[ends][first_ends], step[self._is_last]
        last[ended] = spikes

        moves = np.abs(self._after - self._origin) > MOST_BIAS * (rule.level - self._origin)
        moving, lengths = (
            np.bincount(wait, moves & (step <= last[wait])),
            self._waits.lengths / rule.dt,
        )
        n_steps = np.where(moving > 0, np.minimum(moving, lengths), lengths).sum()
        stray = self._insides.stray[spikes]
        speed = np.hypot(self._rise[spikes], np.sqrt(rule.mean_reach))
        by_bends = np.sum(stray / np.maximum(speed, stray + TINY))
        return by_bends / n_steps, _delay(rule) * len(spikes) / n_steps


class _Bias(NamedTuple):
    """An estimate of the relative bias in the firing rate, or in the mean passage time."""

    by_bends: float
    by_delay: float


def _bias(p: Process, rule: Crossing, waits: Waits) -> _Bias:
    parts = parts_of(input_of(p))
    if not rule.threshold.moves and all(isinstance(part, Constant) for part in parts):
        # Only the leak bends. It changes the rate by (z dt / theta)^2 / 8 at most, if the threshold
        # is z standard deviations up. Even at z = 6 that mostly settles the matter, at no cost.
        spikes_per_step = waits.fired.sum() * rule.dt / waits.lengths.sum()
        bound = _Bias((6 * rule.dt / p.theta) ** 2 / 8, _delay(rule) * spikes_per_step)
        if sum(bound) < _LIMIT:
            return bound
    with warnings.catch_warnings(action="ignore"):  # the run passed on those of a user's function
        replay = _Replay(p, rule, waits)
    by_bends, by_delay = replay.misplaced_spikes()
    return _Bias(replay.lost_spikes() + by_bends, by_delay)


def _step_for_bias(p: Process, rule: Crossing, waits: Waits, bias: _Bias) -> float:
    """The longest round step that takes this bias to half the limit, so that a new run passes."""
    dt = rule.dt
    while (excess := sum(bias) / (_LIMIT / 2)) > 1:
        if waits.end.max() > _LONGEST_REPLAY * dt:  # take the bias to shrink like the step
            return next(_args.finer_steps(dt / excess))
        dt = next(_args.finer_steps(dt))
        bias = _bias(p, Crossing(p, rule.threshold, dt, "continuous"), waits)
    return dt


def _step_for_room(rule: Crossing, waits: Waits) -> float:
    """The rule's step, or else a round one that leaves a rough path room below the threshold."""
    gaps = rule.level - waits.origin
    room, needed = gaps[gaps > 0].min(initial=np.inf), _LEAST_ROOM * np.sqrt(rule.sure_reach)
    if room >= needed:
        return rule.dt
    longest = rule.dt * (room / needed) ** (1 / rule.hurst)
    return next(_args.finer_steps(max(longest, _args.ROUNDING * rule.dt)))


def warn_of_bias(p: Process, rule: Crossing, waits: Waits) -> None:
    """Warn after a run, if the step was too long for the waits that it has seen."""
    if rule.on_grid or not len(waits.end):
        return
    bias, dt = _bias(p, rule, waits), _step_for_room(rule, waits)
    if dt < rule.dt:
        reason = "the noise can reach the threshold within a step of the start"
    elif sum(bias) <= _LIMIT:
        return
    elif bias.by_delay > bias.by_bends:
        reason = "the rises to the threshold take too few steps"
    else:
        reason = "the input, the threshold or the leak bends within a step"
    hints = ""
    if 2 * rule.dt > p.theta:
        theta = f"{p.theta:g} {p.time_unit}".strip()
        hints += (
            f"dt={rule.dt:g}, and theta={theta}. Check the unit, and the order of the arguments. "
        )
    if any(isinstance(part, Sampled) for part in parts_of(input_of(p))):
        hints += "If the input's samples stand for a noise, take those more finely too. "
    warn(
        f"dt is too coarse: {reason}, so the spikes may be biased by over {MOST_BIAS:.0%}. "
        f"{hints}This needs a dt of {min(dt, _step_for_bias(p, rule, waits, bias)):g}"
    )
