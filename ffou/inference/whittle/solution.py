"""The maximum of the likelihood, with its errors, its intervals and the goodness of the fit."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from ..._args import Array
from . import diagnostics, uncertainty
from .likelihood import Likelihood
from .optimiser import ROUGHLY, estimate, maximise
from .parameters import Bounds, Parameters, diagonal
from .periodogram import Spectra

_FIRST_STRIDES = {"hurst": 0.03, "log_theta": 0.25}  # of the walk towards an interval's end
_STRIDE_GROWTH = 1.5
_PRECISION = 0.01  # of a first stride


@dataclass(frozen=True)
class Profile:
    """The profile likelihood: the best that can be had with one parameter held.

    Its intervals need not be symmetric, and they span all peaks that are high enough.
    """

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


class Solution(NamedTuple):
    x: Parameters
    covariance: Array  # of x
    profiles: dict[str, Profile]  # by the name of the parameter
    likelihood: Likelihood  # set up next to x
    settled: bool
    dependence: float  # how many ordinates are worth one that is independent
    residuals: diagnostics.Residuals
    goodness: diagnostics.Goodness


def solve(spectra: Spectra, guess: Parameters, bounds: Bounds) -> Solution:
    """With a known input, `guess` must have about the right theta and gain."""
    maximum = estimate(spectra, guess, bounds)
    x, likelihood = maximum.peaks[0], maximum.likelihood
    information = likelihood.score(x).information
    of_score = uncertainty.score_variance(spectra, likelihood, x, bounds)

    dependence = 1.0
    if spectra.has_gaps:  # going by the score of the scale
        dependence = max(diagonal(of_score).log_scale / diagonal(information).log_scale, 1.0)
    residuals = diagnostics.pooled_residuals(likelihood, likelihood.ratio(x), dependence)
    goodness = diagnostics.goodness(residuals, n_free=int(bounds.free.sum()))

    inverse = uncertainty.inverse_information(information, bounds)
    # Dependence only adds to the errors. This form also keeps those that have no information.
    excess = inverse @ (of_score - information) @ inverse
    covariance = inverse + excess - np.diag(np.minimum(np.diag(excess), 0))
    if goodness.is_poor:
        covariance *= max(goodness.excess, 1)

    names = ["hurst"] if bounds.is_free("hurst") else []
    if spectra.known is None:  # a response is valid only near the present theta
        names.append("log_theta")
    profiles = {}
    for name in names:
        widening = getattr(diagonal(covariance), name) / getattr(diagonal(inverse), name)
        profiles[name] = Profile(name, likelihood, maximum.peaks, maximum.bounds, widening)
    return Solution(
        x, covariance, profiles, likelihood, maximum.settled, dependence, residuals, goodness
    )
