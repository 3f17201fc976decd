"""Warn where the grid is too coarse for the crossing rule.

The rule knows the noise and the leak. It takes the input to be constant within a step, and needs
some steps between the start of the rise and the threshold. The limits below are where the mean
passage time was measured to go wrong by about 2%; see `BENCHMARKS=bias`.
"""

import warnings
from dataclasses import replace

import numpy as np

from .._args import Array
from .._warnings import warn
from ..forcing.deterministic import Constant, NonRandom
from ..forcing.protocol import Forcing, parts_of
from ..forcing.steps import Steps
from ..forcing.synaptic import OUForcing, ShotNoise
from ..process import Process, input_of, start_of
from .crossing import Crossing

_STEPS_IN_TAU = 5  # of a synaptic input, which hides crossings by turning within a step
_ROOM = 2.5  # the least distance from start to threshold, in roots of the sure reach
_FEWEST_STEPS = 1.25  # over H, in the rise to the threshold
_MOST_BEND = 0.01  # of the known part of the gap within a step, over the potential's spread
_WITHIN_STEP = np.array([0, 0.38, 0.62, 1])  # uneven, so that no period can hide between them
_EXAMINED = 100  # crossings, at whose steps the bend is measured
_BENDS = "the input or the threshold bends within a step"


def warn_of_coarse_step(p: Process, rule: Crossing) -> None:
    """What can be told before the run."""
    if rule.on_grid:
        return
    for part in parts_of(input_of(p)):
        if isinstance(part, OUForcing | ShotNoise) and _STEPS_IN_TAU * rule.dt > part.tau:
            warn(
                f"dt is too coarse for an input with tau={part.tau:g}, so crossings are missed; "
                f"keep it at or below {part.tau / _STEPS_IN_TAU:g}"
            )
    if p.sigma and rule.dt > p.theta / 2:
        theta = f"{p.theta:g} {p.time_unit}".strip()
        warn(
            "dt is too coarse for the continuous-time correction to be reliable: "
            f"dt={rule.dt:g}, and theta={theta}. Check the unit, and the order of the arguments"
        )


def _only(p: Process, *kinds: type) -> Forcing:
    """The parts of the input that are of these kinds."""
    return sum((part for part in parts_of(input_of(p)) if isinstance(part, kinds)), Constant(0.0))


def _steps_to_examine(rule: Crossing, times: Array) -> Array:
    """Times within steps that hold a crossing, one step to a row. With none, the first steps."""
    steps = np.ceil(times[(times > 0) & np.isfinite(times)] / rule.dt) - 1
    if not len(steps):
        steps = np.arange(_EXAMINED)
    stride = -(-len(steps) // _EXAMINED)
    return rule.dt * (steps[::stride, None] + _WITHIN_STEP)


def _known_course(p: Process, rule: Crossing, t: Array) -> Array:
    """What known inputs and the threshold's movement add to the straightened potential."""
    with warnings.catch_warnings(action="ignore"):  # the run passed on those of a user's function
        return rule.straighten(_only(p, NonRandom).response_mean(t, p.theta), t)


def _bend(p: Process, rule: Crossing, t: Array, course: Array) -> float:
    """How far that course strays from what a constant input would do within the same steps."""
    along_leak = np.expm1(-_WITHIN_STEP * rule.dt / p.theta) / np.expm1(-rule.dt / p.theta)
    rise = course[:, -1] - course[:, 0]
    stray = np.abs(course - course[:, :1] - rise[:, None] * along_leak).max(axis=1)
    spread = replace(p, forcing=_only(p, OUForcing, ShotNoise)).std(t[:, -1])
    scale = np.hypot(spread, rise)  # without noise, the stray counts as a part of the step
    return float(np.mean(np.divide(stray, scale, out=np.zeros_like(stray), where=scale > 0)))


def _speed(p: Process, rule: Crossing, course: Array) -> float:
    """At which the input closes the gap near a crossing, if all its random steps have come."""
    steps = [part for part in parts_of(input_of(p)) if isinstance(part, Steps)]
    towards = [max(rule.sign * height, 0) for part in steps for height in part.amplitudes]
    return float(np.median(course[:, -1] - course[:, 0]) / rule.dt + sum(towards))


def _reason(p: Process, rule: Crossing, times: Array, waits: Array, reset_gap: float) -> str:
    start_gap = rule.sign * (rule.level - start_of(p).mean)
    gap = min(start_gap if start_gap > 0 else np.inf, reset_gap)
    is_heuristic = rule.variance > 0 and p.hurst != 0.5
    if is_heuristic and gap < _ROOM * np.sqrt(rule.sure_reach):
        return "the noise can reach the threshold within a step of the start"

    t = _steps_to_examine(rule, times)
    course = _known_course(p, rule, t)
    if _bend(p, rule, t, course) > _MOST_BEND:
        return _BENDS
    if not np.any((times > 0) & np.isfinite(times)):
        return ""

    # A late input leaves the potential waiting, so the rise can be much shorter than the passage.
    speed = _speed(p, rule, course)
    rise_time = min(float(np.median(waits[waits > 0])), gap / speed if speed > 0 else np.inf)
    fewest_steps = _FEWEST_STEPS / (p.hurst if is_heuristic else 0.5)
    has_steps = any(isinstance(part, Steps) for part in parts_of(input_of(p)))
    if (is_heuristic or has_steps) and rise_time < fewest_steps * rule.dt:
        return f"most rises to the threshold take fewer than {fewest_steps:.3g} steps"
    return ""


def warn_of_bias(
    p: Process, rule: Crossing, times: Array, waits: Array, reset_gap: float = np.inf
) -> None:
    """Given the `times` of the crossings, and the `waits` for them since the start or a reset."""
    if rule.on_grid or (p.sigma and rule.dt > p.theta / 2):  # the latter has had its warning
        return
    if reason := _reason(p, rule, times, waits, reset_gap):
        warn(f"dt is too coarse: {reason}, so the times may be biased by over 2%")


def warn_of_bend(p: Process, rule: Crossing, times: Array) -> None:
    """For rare spikes, whose other limits on the step depend on the height of the threshold."""
    if rule.on_grid:
        return
    t = _steps_to_examine(rule, times)
    if _bend(p, rule, t, _known_course(p, rule, t)) > _MOST_BEND:
        warn(f"dt is too coarse: {_BENDS}, so the probabilities may be biased")
