"""The maximum of the likelihood, with its errors and the goodness of the fit."""

from typing import NamedTuple

import numpy as np

from ..._args import Array
from . import diagnostics, uncertainty
from .likelihood import Likelihood
from .optimiser import Maximum, estimate
from .parameters import Bounds, Parameters, diagonal
from .periodogram import Spectra
from .profile import Profile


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
    profiles = {name: _profile(name, maximum, covariance, inverse) for name in names}
    return Solution(
        x, covariance, profiles, likelihood, maximum.settled, dependence, residuals, goodness
    )


def _profile(name: str, maximum: Maximum, covariance: Array, inverse: Array) -> Profile:
    widening = getattr(diagonal(covariance), name) / getattr(diagonal(inverse), name)
    return Profile(name, maximum.likelihood, maximum.peaks, maximum.bounds, widening)
