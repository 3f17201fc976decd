"""Warn where the grid is too coarse for the crossing rule.

The rule knows the noise and the leak. It takes the input to be constant within a step, and needs
some steps between the start of the rise and the threshold. The limits below are where the mean
passage time was measured to go wrong by about 2%; see `benchmarks/bias.py`.
"""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._args import Array, Mask
from .._warnings import warn
from ..forcing.deterministic import Constant, NonRandom
from ..forcing.protocol import Forcing, parts_of
from ..forcing.steps import Steps
from ..forcing.synaptic import OUForcing, ShotNoise
from ..process import Process, input_of, start_of
from .crossing import Crossing

_STEPS_IN_THETA = 2  # the fewest steps in the membrane's time constant
_STEPS_IN_TAU = 5  # the same for a synaptic input, which hides crossings by turning within a step
_LEAST_ROOM = 2.5  # the least distance from start to threshold, in roots of the sure reach
_FEWEST_STEPS = 1.25  # the rise to the threshold must take this many steps, divided by H
_MOST_BEND = 0.01  # the largest stray of the known course within a step, over the spread
_WITHIN_STEP = np.array([0, 0.38, 0.62, 1])  # uneven, so that no period can hide between them
_EXAMINED = 100  # the bend is measured in the steps of at most this many crossings
_BENDS = "the input or the threshold bends within a step"


def _is_coarse_for_leak(p: Process, rule: Crossing) -> bool:
    return p.sigma > 0 and _STEPS_IN_THETA * rule.dt > p.theta


def _is_after_start(times: Array) -> Mask:
    """Which passage times are crossings within a step: neither at the start, nor censored."""
    return (times > 0) & np.isfinite(times)


def _input_parts(p: Process, *kinds: type) -> Forcing:
    """The sum of those parts of the input that are of these kinds."""
    return sum((part for part in parts_of(input_of(p)) if isinstance(part, kinds)), Constant(0.0))


class _Course(NamedTuple):
    """What known inputs and the threshold's movement add to the straightened potential.

    Each row is one step of the grid, seen at the fractions `_WITHIN_STEP` of it.
    """

    t: Array
    v: Array

    @property
    def rise(self) -> Array:
        return self.v[:, -1] - self.v[:, 0]


def _course_at_crossings(p: Process, rule: Crossing, times: Array) -> _Course:
    """The known course in some steps that hold a crossing or, with none, in the first steps."""
    steps = np.ceil(times[_is_after_start(times)] / rule.dt) - 1
    if not len(steps):
        steps = np.arange(_EXAMINED)
    stride = -(-len(steps) // _EXAMINED)
    t = rule.dt * (steps[::stride, None] + _WITHIN_STEP)
    with warnings.catch_warnings(action="ignore"):  # the run passed on those of a user's function
        return _Course(t, rule.straighten(_input_parts(p, NonRandom).response_mean(t, p.theta), t))


def _bends(p: Process, rule: Crossing, course: _Course) -> bool:
    """Whether the course strays too far from what a constant input would do in the same steps."""
    along_leak = np.expm1(-_WITHIN_STEP * rule.dt / p.theta) / np.expm1(-rule.dt / p.theta)
    stray = np.abs(course.v - course.v[:, :1] - course.rise[:, None] * along_leak).max(axis=1)
    if (stray <= _MOST_BEND * np.abs(course.rise)).all():
        return False  # whatever the spread, which is slow to compute
    spread = replace(p, forcing=_input_parts(p, OUForcing, ShotNoise)).std(course.t[:, -1])
    scale = np.hypot(spread, course.rise)  # without noise, the stray counts as a part of the step
    bend = np.divide(stray, scale, out=np.zeros_like(stray), where=scale > 0)
    return bool(bend.mean() > _MOST_BEND)


def _why_biased(p: Process, rule: Crossing, times: Array, waits: Array, reset_gap: float) -> str:
    """The reason to expect a bias in these passage times, or "" if there is none."""
    start_gap = rule.sign * (rule.level - start_of(p).mean)
    gap = min(start_gap if start_gap > 0 else np.inf, reset_gap)
    is_heuristic = rule.variance > 0 and p.hurst != 0.5
    if is_heuristic and gap < _LEAST_ROOM * np.sqrt(rule.sure_reach):
        return "the noise can reach the threshold within a step of the start"

    course = _course_at_crossings(p, rule, times)
    if _bends(p, rule, course):
        return _BENDS
    if not _is_after_start(times).any():
        return ""

    # A late input leaves the potential waiting, so the rise can be much shorter than the passage.
    # Its speed is that of the known course, once all random steps towards the threshold have come.
    steps = [part for part in parts_of(input_of(p)) if isinstance(part, Steps)]
    towards = [max(rule.sign * height, 0) for part in steps for height in part.amplitudes]
    speed = np.median(course.rise) / rule.dt + sum(towards)
    rise_time = min(np.median(waits[waits > 0]), gap / speed if speed > 0 else np.inf)
    fewest_steps = _FEWEST_STEPS / (p.hurst if is_heuristic else 0.5)
    if (is_heuristic or steps) and rise_time < fewest_steps * rule.dt:
        return f"most rises to the threshold take fewer than {fewest_steps:.3g} steps"
    return ""


def warn_of_coarse_step(p: Process, rule: Crossing) -> None:
    """Warn before a run, if the step is long against a time constant of the model."""
    if rule.on_grid:
        return
    for part in parts_of(input_of(p)):
        if isinstance(part, OUForcing | ShotNoise) and _STEPS_IN_TAU * rule.dt > part.tau:
            warn(
                f"dt is too coarse for an input with tau={part.tau:g}, so crossings are missed; "
                f"keep it at or below {part.tau / _STEPS_IN_TAU:g}"
            )
    if _is_coarse_for_leak(p, rule):
        theta = f"{p.theta:g} {p.time_unit}".strip()
        warn(
            "dt is too coarse for the continuous-time correction to be reliable: "
            f"dt={rule.dt:g}, and theta={theta}. Check the unit, and the order of the arguments"
        )


def warn_of_bias(
    p: Process, rule: Crossing, times: Array, waits: Array, reset_gap: float = np.inf
) -> None:
    """Warn after a run, if its crossings show that the step was too long.

    They came at `times`, which is `waits` after the start or the end of a refractory period.
    """
    if rule.on_grid or _is_coarse_for_leak(p, rule):  # the latter has had its warning
        return
    if reason := _why_biased(p, rule, times, waits, reset_gap):
        warn(f"dt is too coarse: {reason}, so the times may be biased by over 2%")


def warn_of_bend(p: Process, rule: Crossing, times: Array) -> None:
    """Warn after a run of rare passages, if the input or the threshold bends where they cross.

    Their other limits on the step depend on the height of the threshold, and are in `rare`.
    """
    if not rule.on_grid and _bends(p, rule, _course_at_crossings(p, rule, times)):
        warn(f"dt is too coarse: {_BENDS}, so the probabilities may be biased")
