"""The exact mean of the periodogram over the aliased spectrum, as a function of H and theta.

The exact mean is costly, but this ratio is smooth. So its logarithm is computed at a few nodes, and
interpolated by Chebyshev polynomials. In a long, complete record it hardly changes among the likely
parameters, and one node will do. Gaps make it change faster. In a short record all parameters may
be likely, so there the nodes span their whole range.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from ..._args import Array
from ...covariance.innovations import innovations
from ...forcing.quadrature import to_chebyshev
from .parameters import HURST_RANGE, Parameters, log_theta_range
from .periodogram import Spectra, potential_covariance, refiltered

_WHOLE_RANGE = 7, 14  # nodes in H and in log theta
_NEAR_HURST, _NEAR_LOG_THETA = 0.1, 1.0  # how far three nodes reach to either side


class Axis(NamedTuple):
    low: float
    high: float
    n_nodes: int

    def unit_nodes(self) -> Array:
        return (chebpts1(self.n_nodes) + 1) / 2

    def nodes(self) -> Array:
        return self.low + (self.high - self.low) * self.unit_nodes()

    def polynomials(self, value: float) -> Array:
        """The Chebyshev polynomials and their derivatives, as two rows; constant outside."""
        half_width = (self.high - self.low) / 2
        position = (value - self.low) / half_width - 1
        angle = np.arccos(min(max(position, 1e-12 - 1), 1 - 1e-12))
        degrees = np.arange(self.n_nodes)
        derivative = (abs(position) < 1 + 1e-9) / (np.sin(angle) * half_width)
        return np.array([np.cos(degrees * angle), degrees * np.sin(degrees * angle) * derivative])


def axes_for(spectra: Spectra, x: Parameters) -> tuple[Axis, Axis]:
    """The interpolation axes for H and log theta."""
    if spectra.is_short:
        log_thetas = log_theta_range(max(spectra.lengths) + 1)
        return Axis(*HURST_RANGE, _WHOLE_RANGE[0]), Axis(*log_thetas, _WHOLE_RANGE[1])
    n_nodes = 3 if spectra.has_gaps else 1
    radius = min(_NEAR_HURST, x.hurst, 1 - x.hurst)
    hursts = Axis(x.hurst - radius, x.hurst + radius, n_nodes)
    return hursts, Axis(x.log_theta - _NEAR_LOG_THETA, x.log_theta + _NEAR_LOG_THETA, n_nodes)


def nodes_of(axes: tuple[Axis, Axis]) -> list[Parameters]:
    hursts, log_thetas = (axis.nodes() for axis in axes)
    return [Parameters(hurst, log_theta) for hurst in hursts for log_theta in log_thetas]


def _covariances(axes: tuple[Axis, Axis], n: int) -> tuple[Array, Array]:
    """The autocovariances of the innovations and of the potential at n lags, a row a node."""
    nodes = nodes_of(axes)
    of_innovations = [innovations(x.hurst, x.rate, n - 1) for x in nodes]
    return np.array(of_innovations), np.array([potential_covariance(x, n) for x in nodes])


_last_covariances = lru_cache(maxsize=1)(_covariances)  # for short records; 7 MB at most


def filtered_covariances(spectra: Spectra, axes: tuple[Axis, Axis], rate: float) -> Array:
    """The autocovariance at each node, after the filter for this rate."""
    n, nodes = max(spectra.lengths), nodes_of(axes)
    if len(nodes) == 1:
        return innovations(nodes[0].hurst, rate, n - 1)[None]
    of_innovations, rho = (_last_covariances if spectra.is_short else _covariances)(axes, n)
    return refiltered(of_innovations, rho, np.array([[x.rate] for x in nodes]), rate)


class Correction(NamedTuple):
    axes: tuple[Axis, Axis] | None  # None if it is constant
    table: Array  # the constant, or else the coefficients of its logarithm; bins on the last axis

    @classmethod
    def interpolating(cls, axes: tuple[Axis, Axis], ratios: Array) -> "Correction":
        """The correction that interpolates `ratios`, which has a row for each node."""
        if len(ratios) == 1:
            return cls(None, ratios[0])
        logs = np.log(ratios).reshape(axes[0].n_nodes, axes[1].n_nodes, -1)
        by_hurst, by_theta = (to_chebyshev(axis.unit_nodes()) for axis in axes)
        return cls(axes, np.tensordot(by_hurst, by_theta @ logs, 1))

    def at(self, x: Parameters) -> tuple[Array, Array | float, Array | float]:
        """The ratio, and the derivatives of its logarithm in H and in log theta."""
        if self.axes is None:
            return self.table, 0.0, 0.0
        hurst, log_theta = self.axes
        along_theta = log_theta.polynomials(x.log_theta) @ self.table
        both = hurst.polynomials(x.hurst) @ along_theta.reshape(hurst.n_nodes, -1)
        value, by_theta, by_hurst, _ = both.reshape(4, -1)
        return np.exp(value), by_hurst, by_theta
