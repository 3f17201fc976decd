"""Where a path known on a grid first meets a threshold.

A step crosses if the product of the gaps at its two ends is at most its *reach*. For Brownian
motion with drift that is exact, with an exponential reach. For other H it is an approximation: the
mean reach is calibrated on fBm, and for rough paths only a share of it is random. The chapter "The
grid's bias, and its removal" derives the rule and the law of the crossing's time.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from .. import _args
from .._args import Array, Indices
from .._warnings import warn
from ..process import Process, start_of
from .threshold import Threshold

# The mean reach over (sigma dt^H)^2 that makes the expected maximum of fBm independent of the grid.
# Simulated by benchmarks/shift.py. The values at 1/2 and 1 are exact.
REACH = {
    0.01: 310.8, 0.025: 70.90, 0.05: 25.67, 0.1: 9.637, 0.15: 5.329, 0.2: 3.386, 0.25: 2.302,
    0.3: 1.630, 0.35: 1.185, 0.4: 0.880, 0.45: 0.662, 0.5: 0.5, 0.55: 0.408, 0.6: 0.328,
    0.7: 0.204, 0.8: 0.112, 0.9: 0.0442, 1.0: 0.0,
}  # fmt: skip
_AT_ZERO = 0.022  # about where H^2 times the reach tends, as H goes to 0
_OUT_OF_REACH = 38  # an exponential variable is larger with a chance of 3e-17
_LEAST_GAP = 1e-100  # keeps a quotient of gaps finite


@cache
def _scaled_reach() -> Callable[[float], float]:
    """The interpolant of H^2 times the mean reach, which is smooth down to H = 0."""
    values = [tabulated * hurst**2 for hurst, tabulated in REACH.items()]
    return scipy.interpolate.PchipInterpolator([0, *REACH], [_AT_ZERO, *values])


def mean_reach(hurst: float) -> float:
    """The mean reach of a step, in units of (sigma dt^H)^2."""
    return REACH[hurst] if hurst in REACH else float(_scaled_reach()(hurst)) / hurst**2


def random_share(hurst: float) -> float:
    """The fraction of the reach that is random.

    A rough step holds many peaks, so the highest of them varies little.
    """
    return min(2 * hurst, 1) ** 2


def bridge_variance(hurst: float) -> float:
    """Four times the variance of fBm at 1/2, given its values at 0 and 1."""
    return 4 ** (1 - hurst) - 1


def _bridge_time(
    before: Array, after: Array, variance: Array | float, rng: np.random.Generator
) -> Array:
    """The fraction x of the step at which a bridge that meets the level first does so.

    `before` and `after` are its distances from the level at the two ends. x / (1 - x) is inverse
    Gaussian with the mean before / after. Its ratio to that mean is one of the two roots of a
    quadratic in a squared normal, which are `root` and 1 / `root`.
    """
    before = np.maximum(before, _LEAST_GAP)
    after = np.maximum(after, _LEAST_GAP)
    y = rng.standard_normal(before.shape) ** 2 * variance / (2 * before * after)
    root = 1 + y + np.sqrt(y) * np.sqrt(y + 2)
    early = rng.random(before.shape) * (1 + root) < root
    return before / (before + after * np.where(early, root, 1 / root))


def _along_the_leak(fraction: Array, dt_over_theta: Array | float) -> Array:
    """The fraction of a step in which the leak covers this `fraction` of the step's distance.

    Relaxation is linear in exp(-t / theta), so this is exact for a constant input alone.
    """
    dt_over_theta = np.maximum(dt_over_theta, 1e-300)
    lost = np.maximum(fraction * np.expm1(-dt_over_theta), np.nextafter(-1, 0))
    return np.minimum(-np.log1p(lost) / dt_over_theta, 1)


class Hits(NamedTuple):
    """The rows that cross, the step in which each first does, and the fraction of that step."""

    rows: Indices
    steps: Indices
    fraction: Array


class Crossing:
    """The crossing rule for one process, threshold and grid.

    It sees straightened potentials (see `threshold`). A gap is `level` minus such a potential.
    """

    def __init__(self, p: Process, threshold: Threshold, dt: float, crossing: str) -> None:
        _args.choice("crossing", crossing, "continuous", "grid")
        self.threshold, self.straighten = threshold, threshold.straighten
        self.level = threshold.initial
        self.dt, self.theta, self.hurst = dt, p.theta, p.hurst
        self.on_grid, self.step_sd = crossing == "grid", p.sigma * dt**p.hurst
        size = max(map(abs, (self.level, p.v_rest, start_of(p).mean)))
        self._rounding = 0.0 if p.sigma else _args.ROUNDING * size
        # The reach is sure + random * exponential.
        self.mean_reach = self.sure_reach = self.random_reach = 0.0
        self.variance = 0.0  # of a Brownian bridge that is as wide in mid-step as the noise
        if self.on_grid or p.sigma == 0:
            return
        if p.hurst == 0:
            raise ValueError("at hurst=0 a path crosses every level at once; use crossing='grid'")
        step_variance = self.step_sd**2
        self.mean_reach = step_variance * mean_reach(p.hurst)
        self.random_reach = self.mean_reach * random_share(p.hurst)
        self.sure_reach = self.mean_reach - self.random_reach
        self.variance = step_variance * bridge_variance(p.hurst)

    def keep_below(self, v: Array, t: Array) -> Array:
        """Noiseless paths that only tend to the level, kept from reaching it by rounding.

        A point is moved if it and the one before are at the level. So a path that arrives there
        within a step still crosses. `t` is a stretch of the grid, with one time a column.
        """
        if not self._rounding:
            return v
        at_level = np.abs(v - self.level) < self._rounding
        was_there = np.c_[np.full(len(v), t[0] > 0), at_level[:, :-1]]
        return np.where(at_level & was_there, self.level - self._rounding, v)

    def first(self, gaps: Array, rng: np.random.Generator, lead: Array | float = 1.0) -> Hits:
        """Each row's first crossing. The first step may be shortened to `lead` times dt.

        The rows must start below `level`.
        """
        product = gaps[:, :-1] * gaps[:, 1:]
        product[:, 0] /= lead
        close = product <= self.sure_reach + _OUT_OF_REACH * self.random_reach
        rows, steps = np.divmod(np.flatnonzero(close), close.shape[1])  # faster than nonzero
        hits = np.flatnonzero(product[rows, steps] <= self._reach(len(rows), rng))

        rows, steps = rows[hits], steps[hits]
        is_earliest = np.ones(len(rows), bool)
        is_earliest[1:] = rows[1:] != rows[:-1]
        rows, steps = rows[is_earliest], steps[is_earliest]
        length = np.where(steps == 0, np.broadcast_to(lead, len(gaps))[rows], 1.0)
        before, after = gaps[rows, steps], gaps[rows, steps + 1]
        return Hits(rows, steps, self._fraction(before, after, length, rng))

    def first_of_one(
        self, gaps: Array, rng: np.random.Generator, lead: float
    ) -> tuple[int, float] | None:
        """The step and the fraction of it at which one path first crosses; faster than `first`."""
        passed = gaps <= 0
        last = int(passed.argmax()) or len(gaps) - 1
        product = gaps[:last] * gaps[1 : last + 1]
        product[0] /= lead
        crossed = product <= self._reach(last, rng)
        step = int(crossed.argmax())
        if not crossed[step]:
            return None
        return step, float(self._fraction(gaps[step], gaps[step + 1], 1.0 if step else lead, rng))

    def _reach(self, n_steps: int, rng: np.random.Generator) -> Array:
        return self.sure_reach + rng.exponential(self.random_reach, n_steps)

    def _fraction(
        self, before: Array, after: Array, length: Array | float, rng: np.random.Generator
    ) -> Array:
        """The fraction at which a step of `length` times dt crosses, given the gaps at its ends."""
        if self.on_grid:
            return np.ones_like(before)
        variance = 2 * (self.sure_reach + self.random_reach)  # of a bridge that reaches as far
        fraction = _bridge_time(before, abs(after), variance * length, rng)
        return _along_the_leak(fraction, length * self.dt / self.theta)


def warn_of_early_start(n_above: int, n_paths: int) -> None:
    if n_above:
        warn(f"{n_above} of {n_paths} paths start at or past the threshold, so they cross at t = 0")
