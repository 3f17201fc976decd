"""Where a path that is known on a grid first crosses a threshold: the Brownian bridge correction.

A time step crosses if the distances to the threshold at its two ends multiply to at most a random
*critical product*, which is a fixed part plus an exponential variable. For Brownian motion with
drift that is exact, with no fixed part and the mean sigma^2 dt / 2. For other H it is an
approximation, whose mean is calibrated on fBm. The book's chapter on the discretisation bias
derives the rule, and the law of the crossing time.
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

# By H, the mean critical product over (sigma dt^H)^2 that makes the expected maximum of fBm
# independent of the grid. Simulated by benchmarks/shift.py; the values at 1/2 and 1 are exact.
MEAN_PRODUCT = {
    0.01: 310.8, 0.025: 70.90, 0.05: 25.67, 0.1: 9.637, 0.15: 5.329, 0.2: 3.386, 0.25: 2.302,
    0.3: 1.630, 0.35: 1.185, 0.4: 0.880, 0.45: 0.662, 0.5: 0.5, 0.55: 0.408, 0.6: 0.328,
    0.7: 0.204, 0.8: 0.112, 0.9: 0.0442, 1.0: 0.0,
}  # fmt: skip
_AT_ZERO = 0.022  # about where H^2 times those values tend, as H goes to 0
_LARGEST_EXPONENTIAL = 38  # an exponential variable is larger with a probability of 3e-17
_DISTANCE_FLOOR = 1e-100  # keeps a quotient of distances finite


@cache
def _scaled_product() -> Callable[[float], float]:
    """The interpolant of H^2 times `MEAN_PRODUCT`, which is smooth down to H = 0."""
    values = [tabulated * hurst**2 for hurst, tabulated in MEAN_PRODUCT.items()]
    return scipy.interpolate.PchipInterpolator([0, *MEAN_PRODUCT], [_AT_ZERO, *values])


def mean_critical_product(hurst: float) -> float:
    """The mean critical product, in units of (sigma dt^H)^2."""
    if hurst in MEAN_PRODUCT:
        return MEAN_PRODUCT[hurst]
    return float(_scaled_product()(hurst)) / hurst**2


def exponential_fraction(hurst: float) -> float:
    """The fraction of the mean critical product that belongs to its exponential part.

    For H < 1/2 a time step holds many nearly independent peaks, whose maximum varies little.
    """
    return min(2 * hurst, 1) ** 2


def fbm_bridge_variance(hurst: float) -> float:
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
    before = np.maximum(before, _DISTANCE_FLOOR)
    after = np.maximum(after, _DISTANCE_FLOOR)
    y = rng.standard_normal(before.shape) ** 2 * variance / (2 * before * after)
    root = 1 + y + np.sqrt(y) * np.sqrt(y + 2)
    early = rng.random(before.shape) * (1 + root) < root
    return before / (before + after * np.where(early, root, 1 / root))


def _time_to_relax(fraction: Array, dt_over_theta: Array | float) -> Array:
    """The fraction of a step in which the leak covers this `fraction` of the step's distance.

    Relaxation is linear in exp(-t / theta), so this is exact for a constant input alone.
    """
    dt_over_theta = np.maximum(dt_over_theta, 1e-300)
    lost = np.maximum(fraction * np.expm1(-dt_over_theta), np.nextafter(-1, 0))
    return np.minimum(-np.log1p(lost) / dt_over_theta, 1)


class Crossings(NamedTuple):
    """The rows that cross, the step in which each first does, and the fraction of that step."""

    rows: Indices
    steps: Indices
    fraction: Array


class CrossingRule:
    """The crossing rule for one process, threshold and grid.

    It works in fixed-threshold coordinates (see `threshold`), where the threshold is at `level`.
    """

    def __init__(self, p: Process, threshold: Threshold, dt: float, crossing: str) -> None:
        _args.choice("crossing", crossing, "continuous", "grid")
        self.threshold, self.level = threshold, threshold.initial
        self.to_fixed_threshold = threshold.to_fixed_threshold
        self.dt, self.theta, self.hurst = dt, p.theta, p.hurst
        self.on_grid, self.increment_sd = crossing == "grid", p.sigma * dt**p.hurst
        size = max(map(abs, (self.level, p.v_rest, start_of(p).mean)))
        self._rounding = 0.0 if p.sigma else _args.ROUNDING * size
        # The critical product is fixed_part + exponential_part * Exp(1).
        self.mean_product = self.fixed_part = self.exponential_part = 0.0
        self.bridge_variance = 0.0  # of a Brownian bridge as wide in mid-step as the noise
        if self.on_grid or p.sigma == 0:
            return
        if p.hurst == 0:
            raise ValueError("at hurst=0 a path crosses every level at once; use crossing='grid'")
        increment_variance = self.increment_sd**2
        self.mean_product = increment_variance * mean_critical_product(p.hurst)
        self.exponential_part = self.mean_product * exponential_fraction(p.hurst)
        self.fixed_part = self.mean_product - self.exponential_part
        self.bridge_variance = increment_variance * fbm_bridge_variance(p.hurst)

    def height_above_chord(self, x: Array, input_variance: Array | float = 0.0) -> Array:
        """How far above the chord the rule sees a path, at the fraction x of a time step.

        That is 2 sqrt(R x (1 - x)) for the mean critical product R. A further bridge variance b, of
        a random input, adds b / 2 to the exponential part, as for Brownian motion. The fixed part
        models brief peaks, superposed on that slower fluctuation, so there the heights add.
        """
        exponential = self.exponential_part
        added = np.sqrt(exponential + input_variance / 2) - np.sqrt(exponential)
        return 2 * np.sqrt(x * (1 - x)) * (np.sqrt(self.mean_product) + added)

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

    def first_crossings(
        self, distances: Array, rng: np.random.Generator, first_step: Array | float = 1.0
    ) -> Crossings:
        """Each row's first crossing. The first step may be shortened to `first_step` times dt.

        The rows must start below `level`.
        """
        product = distances[:, :-1] * distances[:, 1:]
        product[:, 0] /= first_step
        close = product <= self.fixed_part + _LARGEST_EXPONENTIAL * self.exponential_part
        rows, steps = np.divmod(np.flatnonzero(close), close.shape[1])  # faster than nonzero
        crossings = np.flatnonzero(product[rows, steps] <= self._critical_products(len(rows), rng))

        rows, steps = rows[crossings], steps[crossings]
        is_earliest = np.ones(len(rows), bool)
        is_earliest[1:] = rows[1:] != rows[:-1]
        rows, steps = rows[is_earliest], steps[is_earliest]
        length = np.where(steps == 0, np.broadcast_to(first_step, len(distances))[rows], 1.0)
        before, after = distances[rows, steps], distances[rows, steps + 1]
        return Crossings(rows, steps, self._fraction(before, after, length, rng))

    def first_in_path(
        self, distances: Array, rng: np.random.Generator, first_step: float
    ) -> tuple[int, float] | None:
        """The step and its fraction at which one path first crosses; faster than the above."""
        passed = distances <= 0
        last = int(passed.argmax()) or len(distances) - 1
        product = distances[:last] * distances[1 : last + 1]
        product[0] /= first_step
        crossed = product <= self._critical_products(last, rng)
        step = int(crossed.argmax())
        if not crossed[step]:
            return None
        length = 1.0 if step else first_step
        return step, float(self._fraction(distances[step], distances[step + 1], length, rng))

    def _critical_products(self, n_steps: int, rng: np.random.Generator) -> Array:
        return self.fixed_part + rng.exponential(self.exponential_part, n_steps)

    def _fraction(
        self, before: Array, after: Array, length: Array | float, rng: np.random.Generator
    ) -> Array:
        """The fraction at which a step of `length` times dt crosses, given its ends' distances."""
        if self.on_grid:
            return np.ones_like(before)
        variance = 2 * (self.fixed_part + self.exponential_part)  # of the Brownian equivalent
        fraction = _bridge_time(before, abs(after), variance * length, rng)
        return _time_to_relax(fraction, length * self.dt / self.theta)


def warn_of_early_start(n_above: int, n_paths: int) -> None:
    if n_above:
        warn(f"{n_above} of {n_paths} paths start at or past the threshold, so they cross at t = 0")
