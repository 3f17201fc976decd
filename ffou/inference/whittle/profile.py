"""Intervals from the profile likelihood: the best that can be had with one parameter held."""

from dataclasses import dataclass, field

import numpy as np
import scipy

from .likelihood import Likelihood
from .optimiser import ROUGHLY, maximise
from .parameters import Bounds, Parameters

_FIRST_STRIDES = {"hurst": 0.03, "log_theta": 0.25}  # of the walk towards an interval's end
_STRIDE_GROWTH = 1.5
_PRECISION = 0.01  # of a first stride


@dataclass(frozen=True)
class Profile:
    """Its intervals need not be symmetric, and they span all peaks that are high enough."""

    name: str
    likelihood: Likelihood
    peaks: list[Parameters]  # the highest first
    bounds: Bounds
    widening: float  # the variance of the parameter over what the information alone gives
    _found: dict[float, tuple[float, float]] = field(default_factory=dict)

    def distance(self, x: Parameters) -> float:
        """How far the likelihood at x is below the maximum, in standard errors."""
        drop = self.likelihood.loss(x) - self.likelihood.loss(self.peaks[0])
        return float(np.sqrt(2 * max(drop, 0) / self.widening))

    def peaks_within(self, z: float) -> list[Parameters]:
        return [peak for peak in self.peaks if self.distance(peak) <= z]

    def ends(self, z: float) -> tuple[float, float]:
        """Infinite where the interval reaches the bound of the search."""
        if z not in self._found:
            peaks = sorted(self.peaks_within(z), key=lambda peak: getattr(peak, self.name))
            lowest, highest = self.bounds.of(self.name)
            self._found[z] = self._end(peaks[0], lowest, -1, z), self._end(peaks[-1], highest, 1, z)
        return self._found[z]

    def _end(self, peak: Parameters, limit: float, direction: int, z: float) -> float:
        visited = {getattr(peak, self.name): peak}

        def excess(value: float) -> float:
            """How many standard errors this value lies beyond the interval."""
            if value not in visited:
                held = self.bounds.holding(self.name, value)
                nearest = visited[min(visited, key=lambda earlier: abs(earlier - value))]
                visited[value] = maximise(self.likelihood, held.clip(nearest), held, ROUGHLY)
            return self.distance(visited[value]) - z

        inner, stride = getattr(peak, self.name), _FIRST_STRIDES[self.name]
        tolerance = _PRECISION * stride
        while inner != limit:
            outer = float(np.clip(inner + direction * stride, *self.bounds.of(self.name)))
            if excess(outer) > 0:
                return scipy.optimize.brentq(excess, inner, outer, xtol=tolerance)
            inner, stride = outer, _STRIDE_GROWTH * stride
        return direction * np.inf
