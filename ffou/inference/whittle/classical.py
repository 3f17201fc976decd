"""Classical membranes, with no, one or two synaptic filters, fitted by Whittle's likelihood.

Each has a rational spectrum, and so no long memory. A membrane or a synapse of time constant tau
gives the factor 1 / (1 + tau^2 omega^2). Two synapses in series multiply their factors. Two side by
side add them, which gives the same product times 1 + z^2 omega^2. One model holds both cases. Time
is in samples.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy
from scipy import fft

from ..._args import Array
from ...covariance.innovations import filter_gain
from .likelihood import Bins, Likelihood
from .parameters import log_theta_range
from .periodogram import Spectra

_N_FOLDS = 8  # aliases summed on either side; an integral stands for the rest
_FOLDS = 2 * np.pi * np.arange(-_N_FOLDS, _N_FOLDS + 1)[:, None]
_EDGE = (2 * _N_FOLDS + 1) * np.pi
_SHORTEST_FILTER = 0.01  # samples; it then changes nothing
_LEAST_ZERO = 1e-6  # times the first time constant; it then changes nothing
_LOG_RANGE = 60  # of the power and the floor, beside the data; wide enough never to matter
_START_CORNERS = 7  # time constants spread over the band, from which the starts are combined
_FOLLOWED = 6  # the best of those starts, which are each taken to a maximum
_MOST_EVALUATIONS = 60
_KNOTS = 1000  # at which a spectrum is computed, to be interpolated for its autocovariance


class Membrane(NamedTuple):
    time_constants: Array  # the spectrum cannot tell which of them is the membrane's
    zero: float  # z
    power: float  # the spectrum at frequency 0, before aliasing
    floor_variance: float

    def aliased(self, omega: Array) -> Array:
        def density(omega: Array) -> Array:
            poles = np.prod([1 + (tau * omega) ** 2 for tau in self.time_constants], axis=0)
            return self.power * (1 + (self.zero * omega) ** 2) / poles

        # Beyond the edge it matters only if it falls like 1 / omega^2.
        return density(omega + _FOLDS).sum(axis=0) + density(np.array(_EDGE)) * _EDGE / np.pi


class Fitted(NamedTuple):
    membrane: Membrane
    spectrum: Array  # the mean of the binned periodogram
    n_parameters: int


class _Search:
    """A point holds logarithms: of the power, the floor, the time constants, and z over the first.

    z is kept below that time constant, since synapses cannot make a spectrum rise.
    """

    def __init__(
        self, likelihood: Likelihood, data: Array, n_filters: int, has_floor: bool
    ) -> None:
        self.likelihood, self.data = likelihood, data
        self.n_poles, self.has_floor = n_filters + 1, has_floor
        self.has_zero = n_filters == 2
        self.correction = np.ones_like(data)

    def membrane(self, point: Array) -> Membrane:
        power, floor, *others = np.exp(point)
        time_constants = np.array(others[: self.n_poles])
        zero = others[-1] * time_constants[0] if self.has_zero else 0.0
        return Membrane(time_constants, zero, power, floor * self.has_floor)

    def spectrum(self, point: Array) -> Array:
        membrane = self.membrane(point)
        process = membrane.aliased(self.likelihood.omega) * self.correction
        return process + membrane.floor_variance * self.likelihood.floor

    def residuals(self, point: Array) -> Array:
        """Half the sum of their squares is minus the log-likelihood, up to a constant."""
        excess = self.data / self.spectrum(point) - 1
        deviances = np.maximum(excess - np.log1p(np.maximum(excess, 1e-15 - 1)), 0)
        return np.sign(excess) * np.sqrt(2 * self.likelihood.counts * deviances)

    def cost(self, point: Array) -> float:
        return float(np.sum(self.residuals(point) ** 2))

    def starts(self) -> list[Array]:
        omega = self.likelihood.omega
        corners = -np.log(np.geomspace(omega[0], 2 * omega[-1], _START_CORNERS))
        floor = np.log(np.min(self.data / self.likelihood.floor))
        points = []
        for poles in combinations(corners, self.n_poles):
            zero = [np.mean(poles[1:]) - poles[0]] if self.has_zero else []
            point = np.array([0, floor, *poles, *zero])
            point[0] = np.log(self.data / self.membrane(point).aliased(omega)).mean()
            points.append(point)
        return sorted(points, key=self.cost)[:_FOLLOWED]

    def maximise(self, start: Array, longest_sweep: int) -> Array:
        level = np.log(self.data).mean()
        ranges = [(level - _LOG_RANGE, level + _LOG_RANGE)] * 2
        ranges += [(np.log(_SHORTEST_FILTER), log_theta_range(longest_sweep)[1])] * self.n_poles
        ranges += [(np.log(_LEAST_ZERO), 0.0)] * self.has_zero
        low, high = np.transpose(ranges)
        inside = np.clip(start, low, high)
        return scipy.optimize.least_squares(
            self.residuals,
            inside,
            jac="3-point",  # with fewer, rounding moves the result along a flat ridge
            bounds=(low, high),
            ftol=1e-6,
            max_nfev=_MOST_EVALUATIONS,
        ).x


def _exact_mean(membrane: Membrane, spectra: Spectra, rate: float) -> Array:
    """Of the binned periodogram after the filter for this rate, without the floor."""
    n = max(spectra.lengths)
    size = fft.next_fast_len(4 * n, real=True)
    omega = 2 * np.pi * fft.rfftfreq(size)
    knots = np.r_[0, np.geomspace(omega[1], np.pi, _KNOTS)]
    values = np.exp(np.interp(omega, knots, np.log(membrane.aliased(knots))))
    autocovariance = fft.irfft(values * filter_gain(omega, rate), size)[:n]
    return Bins(spectra, rate).expected(autocovariance[None])[0]


def fit_classical(
    spectra: Spectra, likelihood: Likelihood, data: Array, n_filters: int, has_floor: bool
) -> Fitted:
    """To the binned periodogram `data`. As in `likelihood`, the aliased spectrum is corrected."""
    search, longest = _Search(likelihood, data, n_filters, has_floor), max(spectra.lengths)
    point = min((search.maximise(start, longest) for start in search.starts()), key=search.cost)
    for _ in range(2):
        membrane = search.membrane(point)
        exact = _exact_mean(membrane, spectra, likelihood.filter_rate)
        search.correction = exact / membrane.aliased(likelihood.omega)
        point = search.maximise(point, longest)
    n_parameters = len(point) - (not has_floor)
    return Fitted(search.membrane(point), search.spectrum(point), n_parameters)
