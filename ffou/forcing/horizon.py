"""Keep a simulation from asking a user's forcing about times past the horizon.

A grid may have to reach a little beyond t_max, where a recorded stimulus has no values. Nothing
before t_max depends on them, so the forcing's last value is held.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._args import ROUNDING, Array
from .deterministic import Deterministic
from .functions import UserFunction
from .protocol import Combined, Forcing, GaussianForcing, MomentForcing, has_own_law


@dataclass(frozen=True)
class _HeldFunction:
    """A function of times that keeps its value from `end` on. Unlike a closure, it pickles."""

    function: UserFunction
    end: float

    @property
    def __wrapped__(self) -> UserFunction:
        return self.function

    def __call__(self, *times: Array) -> ArrayLike:
        return self.function(*(np.minimum(time, self.end) for time in times))


class _HeldPaths(MomentForcing):
    """A user's forcing that draws its own paths, with each path constant from `end` on."""

    def __init__(self, forcing: Forcing, end: float) -> None:
        super().__init__(_HeldFunction(forcing.mean, end), _HeldFunction(forcing.covariance, end))
        self._forcing, self._end = forcing, end

    def draw(self, n_paths: int, rng: np.random.Generator) -> Array:
        return self._forcing.draw(n_paths, rng)

    def values(self, draws: Array, t: Array) -> Array:
        return self._forcing.values(draws, np.minimum(t, self._end))


def held_after(forcing: Forcing, end: float) -> Forcing:
    """The same input up to `end`, and constant from there, so that no later time is evaluated."""
    if end == np.inf:
        return forcing
    if isinstance(forcing, Combined):
        return Combined(tuple(held_after(part, end) for part in forcing.parts))
    if type(forcing) is Deterministic:
        return Deterministic(_HeldFunction(forcing.function, end), (*forcing.breaks, end))
    kind = type(forcing)
    if kind.responder is not Forcing.responder or kind.response_mean is not Forcing.response_mean:
        return forcing  # it has closed forms, which would be lost
    if has_own_law(forcing):
        return _HeldPaths(forcing, end)
    adapter = GaussianForcing if isinstance(forcing, GaussianForcing) else MomentForcing
    return adapter(_HeldFunction(forcing.mean, end), _HeldFunction(forcing.covariance, end))


def held_before(forcing: Forcing, end: float) -> Forcing:
    """The same input, held from just before `end`, where a list of samples has already run out."""
    return held_after(forcing, end * (1 - ROUNDING))
