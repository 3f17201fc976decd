"""The response on a grid to an input that has no closed form, and Gaussian draws of it.

The response obeys Y(k+1) = e^(-dt/theta) Y(k) + increment(k), which is the integral of
e^(-((k+1) dt - u)/theta) I(u) over time step k. A Gaussian input has Gaussian increments, drawn by
a Cholesky factor of their covariance, so a longer horizon keeps the beginning of each path.
"""

from contextlib import suppress
from itertools import islice

import numpy as np
import scipy

from .. import _args
from .._args import Array, Indices
from .._warnings import GridWarning
from ..covariance.innovations import ar1_filter
from ..covariance.unforced import gauss_legendre
from .quadrature import TINY, Covariance, Function, integrate

MAX_STEPS = 4096  # the dense factor then has 128 MiB, and takes a second
_JITTER = 1e-9  # this fraction is added to each variance, to admit covariances of low rank
_RULE_RTOL = 0.01  # of an increment's variance; if two rules differ by more, dt is too coarse
_MAX_TRIES = 18  # finer time steps, which go down to a millionth of dt
_MIN_NODES, _MAX_EXTRA_NODES = 5, 40  # a time step with a large dt / theta gets more nodes


class StepRule:
    """The Gauss-Legendre rule for the response's increment in each of `n_steps` time steps."""

    def __init__(self, theta: float, dt: float, n_steps: int) -> None:
        self.dt, self.rate = dt, dt / theta
        n_nodes = _MIN_NODES + int(min(2 * self.rate, _MAX_EXTRA_NODES))
        self.unit_nodes, self.unit_weights = gauss_legendre(n_nodes)
        self.starts = dt * np.arange(n_steps)
        self.nodes = self.starts[:, None] + dt * self.unit_nodes  # one row a step
        self.weights = self._decayed_weights(self.unit_nodes, self.unit_weights)

    def _decayed_weights(self, unit_nodes: Array, unit_weights: Array) -> Array:
        """The weights dt w e^(-(1-x) dt/theta) for one time step, from a rule (x, w) on [0, 1]."""
        return self.dt * unit_weights * np.exp((unit_nodes - 1) * self.rate)

    def accumulate(self, increments: Array) -> Array:
        """The response with these increments, at all grid points from 0, one path a row."""
        return ar1_filter(np.pad(increments, [(0, 0), (1, 0)]), np.exp(-self.rate))

    def response(self, paths_at: Function) -> Array:
        """The response to the paths that `paths_at(t)` gives, one a row."""
        increments = self.weights[0] * paths_at(self.nodes[:, 0])
        for weight, times in zip(self.weights[1:], self.nodes.T[1:], strict=True):
            increments = increments + weight * paths_at(times)
        return self.accumulate(increments)

    def warning_if_unresolved(self, c: Covariance) -> GridWarning | None:
        """A warning, with a sufficient dt, if the nodes do not resolve the covariance c."""
        starts = self.starts[:: 1 + len(self.starts) // MAX_STEPS]

        def is_resolved(dt: float) -> bool:
            def end_cov(row: Indices, x: Array) -> Array:
                return c(starts[row] + dt, starts[row] + dt * x)

            exact = integrate(end_cov, np.tile([0.0, 1], (len(starts), 1)), rtol=_RULE_RTOL / 10)
            by_rule = end_cov(np.arange(len(starts))[:, None], self.unit_nodes) @ self.unit_weights
            return bool(np.abs(by_rule - exact).sum() <= _RULE_RTOL * np.abs(exact).sum())

        if is_resolved(self.dt):
            return None
        finer = next(filter(is_resolved, islice(_args.finer_steps(self.dt), _MAX_TRIES)), np.nan)
        remedy = "a smoother covariance" if np.isnan(finer) else f"a dt of {finer:g}"
        return GridWarning(
            "dt is too coarse for the covariance of forcing, so the paths have the wrong "
            f"variance; use OUForcing if it fits, or {remedy}",
            finer,
        )

    def increment_covariance(self, c: Covariance) -> Array:
        """The covariance matrix of the increments, for an input with the covariance function c."""
        n_steps = len(self.starts)
        lower = np.zeros((n_steps, n_steps))
        for k in range(n_steps):
            cross_cov = c(self.nodes[k, :, None, None], self.nodes[:k])
            lower[k, :k] = self.weights @ (cross_cov @ self.weights)

        # Within one step, integrate over the triangle v < u, because c may have a kink at u = v.
        unit_v = np.outer(self.unit_nodes, self.unit_nodes)
        weights_v = self._decayed_weights(unit_v, np.outer(self.unit_nodes, self.unit_weights))
        triangle = c(self.nodes[:, :, None], self.starts[:, None, None] + self.dt * unit_v)
        variances = 2 * (triangle * weights_v).sum(axis=2) @ self.weights
        return lower + lower.T + np.diag(variances)

    def increment_cholesky(self, c: Covariance) -> Array:
        """The `square_root` of the increments' covariance.

        Its diagonal comes from another rule than the rest. If the input varies within a time step,
        they differ a little, which can make a low-rank matrix indefinite. Then one rule gives both.
        """
        covariance = self.increment_covariance(c)
        with suppress(ValueError):
            return square_root(covariance)
        variances = np.diag(covariance)
        on_square = c(self.nodes[:, :, None], self.nodes[:, None, :]) @ self.weights @ self.weights
        np.fill_diagonal(covariance, np.clip(on_square, variances, (1 + _RULE_RTOL) * variances))
        return square_root(covariance)


def require_few_steps(n_steps: int) -> None:
    if n_steps > MAX_STEPS:
        raise ValueError(
            f"a forcing known by its moments can be drawn for {MAX_STEPS} steps at most: "
            "lower t_max, raise dt, or give the forcing `draw` and `values` methods"
        )


def square_root(covariance: Array) -> Array:
    """The upper Cholesky factor, which gives a row of standard normals this covariance."""
    try:
        return scipy.linalg.cholesky(covariance + np.diag(_JITTER * np.diag(covariance) + TINY))
    except np.linalg.LinAlgError:
        message = "the covariance of forcing is not positive semidefinite, or dt is too coarse"
        raise ValueError(message) from None


def normals(seeds: Array, n: int) -> Array:
    """A row of n standard normals for each seed. A larger n keeps the beginning of each row."""
    if (seeds[:, 0] % 1).any():
        raise ValueError("forcing has a `draw` of its own, so it needs its own `values` too")
    return np.array([np.random.default_rng(int(seed)).standard_normal(n) for seed in seeds[:, 0]])
