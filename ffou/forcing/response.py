"""The mean and the covariance of the response, by quadrature: Proposition 2.4 and Lemma 2.9."""

from collections.abc import Sequence

import numpy as np

from .._args import Array, Indices
from .quadrature import NODES, Covariance, Function, integrate, to_chebyshev

# Panel edges in units of theta, counted back from the present; exp(-750) underflows.
LAGS = np.array([0, 1, 2.5, 5, 10, 20, 40, 100, 250, 750])
# Finer edges for a function that may have pulses: no node is further than theta / 160 from the
# next within the last 5 theta, or than theta / 10 within 40 theta; exp(-40) is below rounding.
_FINE_LAGS = np.r_[np.arange(0, 5, 1 / 16), np.arange(5, 40), LAGS[LAGS >= 40]]
_INNER_RTOL, _OUTER_RTOL = 1e-10, 1e-9  # the inner integral's error is noise to the outer
_NEGLIGIBLE = 1e-13
_MAX_NONSMOOTH = 32
_MAX_PANELS, _MAX_VALUES = 2**17, 5e7  # of a double integral: some 200 MB, and some seconds


def leaky_integral(f: Function, t: Array, theta: float, breaks: Sequence[float] = ()) -> Array:
    """The integral of e^{-(t-u)/theta} f(u) over [0, t], carried from each time to the next."""
    inside = [time for time in breaks if time < t.max(initial=0)]
    knots, position = np.unique(np.r_[t.ravel(), inside, 0.0], return_inverse=True)

    start = np.maximum(knots[:-1], knots[1:] - LAGS[-1] * theta)
    length = knots[1:] - start
    lags = min(theta, knots[-1] / 5) * _FINE_LAGS  # a short run gets all the finest edges too
    lags = lags[: np.searchsorted(lags, length.max(initial=0)) + 1]
    edges = np.maximum(length[:, None] - np.r_[lags, np.inf], 0)

    def integrand(piece: Indices, since_start: Array) -> Array:
        return np.exp((since_start - length[piece]) / theta) * f(start[piece] + since_start)

    increments = integrate(integrand, edges)
    decays = np.exp(-np.diff(knots) / theta)
    totals = [0.0]
    for decay, increment in zip(decays.tolist(), increments.tolist(), strict=True):
        totals.append(totals[-1] * decay + increment)
    return np.array(totals)[position[: t.size]].reshape(t.shape)


def _nonsmooth_points(c: Covariance, ends: Array, theta: float) -> Array:
    """The edges of the short panels before these ends on which the variance is not smooth.

    Fine edges everywhere would cost their number squared. But a pulse shows on the diagonal.
    """
    last = float(ends.max(initial=0))
    width = min(theta, last / 5) / 16 or 1.0
    indices = np.unique(np.unique(ends // width)[:, None] - np.arange(40 * 16))
    nodes = np.minimum(width * (indices[indices >= 0, None] + NODES), last)
    nodes = np.maximum(nodes[:, :1] + (nodes[:, -1:] - nodes[:, :1]) * NODES, _NEGLIGIBLE * width)
    variance = c(nodes, nodes)
    error = np.abs(variance @ to_chebyshev(NODES)[-2:].T).sum(axis=1)
    worst = error.argsort()[-_MAX_NONSMOOTH:]
    is_nonsmooth = error[worst] > _OUTER_RTOL * np.abs(variance).max(initial=0)
    return np.unique(nodes[worst[is_nonsmooth]][:, [0, -1]])


def double_leaky_integral(
    c: Covariance, t: Array, s: Array, theta: float, breaks: Array, rounding: float = 0.0
) -> Array:
    """The integral of e^{-(t-u)/theta} e^{-(s-v)/theta} c(u, v) over [0, t] x [0, s].

    c may change abruptly where u or v is at one of the `breaks`, and be off by `rounding`.
    """
    shape = t.shape
    t, s = t.ravel(), s.ravel()
    either_side = np.outer(breaks, [1 - 1e-14, 1 + 1e-14]).ravel()  # so that no panel has a jump
    breaks = np.r_[0, either_side, _nonsmooth_points(c, np.r_[t, s], theta)]
    n_values = 0

    def over_budget(n_panels: int) -> bool:
        return n_panels > _MAX_PANELS or n_values > _MAX_VALUES * (1 + len(t) / 10)

    def edges(end: Array, kink: Array) -> Array:
        points = np.c_[end[:, None] - theta * LAGS, kink, np.tile(breaks, (len(end), 1))]
        return np.clip(points, 0, end[:, None])

    def over_v(u: Array, end: Array, atol: Array | float = 0.0) -> Array:
        def integrand(row: Indices, v: Array) -> Array:
            nonlocal n_values
            n_values += v.size
            return np.exp((v - end[row]) / theta) * c(u[row], v)

        atol = atol + rounding * np.minimum(end, theta)
        return integrate(integrand, edges(end, kink=u), None, _INNER_RTOL, atol, over_budget)

    # Where a covariance is near zero it is often a difference of larger terms, and so mostly
    # rounding error. So inner tolerances are relative to the integral at u = t, which weighs most.
    negligible = _NEGLIGIBLE * np.abs(over_v(t, s))

    def over_u(pair: Indices, u: Array) -> Array:
        pair_of_node = np.broadcast_to(pair, u.shape).ravel()
        inner = over_v(u.ravel(), s[pair_of_node], negligible[pair_of_node])
        return np.exp((u - t[pair]) / theta) * inner.reshape(u.shape)

    atol = 2 * rounding * np.minimum(t, theta) * np.minimum(s, theta)
    return integrate(over_u, edges(t, kink=s), None, _OUTER_RTOL, atol, over_budget).reshape(shape)
