"""Covariances of the unforced process in float64, for theta = sigma = 1.

The book's closed form, 2 R(t, s) = e^-s G(t) + e^-t G(s) - G(t - s), loses its digits at late
times. Its four terms in rho lose theirs at early times. So `transient` chooses between three
arrangements of the same formula. In each, s is the earlier time and t = s + lag.
"""

import numpy as np
from scipy.special import gamma

from .._args import Array
from .special import NEAR, gauss_legendre, kummer_slope, power_series, rho, series_coefficients

_EARLY = 0.25  # below this, rho(lag) - e^-s rho(t) would lose a digit or more
_NODES, _WEIGHTS = gauss_legendre(6)  # enough for an interval no longer than _EARLY


def stationary(hurst: float, lag: Array) -> Array:
    """The stationary covariance rho(lag), for lag >= 0."""
    if hurst == 0:
        return np.where(lag == 0, 0.5, 0.0)
    if hurst == 0.5:
        return np.exp(-lag) / 2
    if hurst == 1:
        return np.ones_like(lag)
    return rho(2 * hurst, lag)


def transient(hurst: float, s: Array, lag: Array) -> Array:
    """The covariance R_H(s, s + lag) after a fixed start, for flat arrays.

    The lag is an argument so that it keeps its digits.
    """
    t = s + lag
    if hurst == 0:
        return np.where(s > 0, np.exp(-t - s) + (lag == 0), 0.0) / 2
    if hurst == 0.5:
        return -np.expm1(-2 * s) * np.exp(-lag) / 2
    if hurst == 1:
        return np.expm1(-t) * np.expm1(-s)
    out = np.zeros_like(t)
    for where, form in (
        ((s > 0) & (t <= NEAR), _both_early),
        ((s > 0) & (s <= _EARLY) & (t > NEAR), _one_early),
        ((s > _EARLY) & (t > NEAR), _four_terms),
    ):
        if where.any():
            out[where] = form(2 * hurst, t[where], s[where], lag[where])
    return out


def _four_terms(power: float, t: Array, s: Array, lag: Array) -> Array:
    """R(t, s) as its four terms in rho, for two times that are not early."""
    with_start = rho(power, s) - np.exp(-s) * gamma(power + 1) / 2
    return rho(power, lag) - np.exp(-s) * rho(power, t) - np.exp(-t) * with_start


def _both_early(power: float, t: Array, s: Array, lag: Array) -> Array:
    """R(t, s) in closed form, with G(t) - G(lag) summed term by term so that nothing cancels."""
    with np.errstate(divide="ignore"):
        log_ratio = np.where(s < lag, np.log1p(-s / t), np.log(lag / t))
    difference = -(t**power) * np.expm1(power * log_ratio)  # t^power - lag^power
    lag_power = lag**power
    rise = np.zeros_like(t)
    for coefficient in series_coefficients(power):
        rise += coefficient * difference
        # Raise the exponent by 2, using t^2 - lag^2 = s (t + lag).
        difference = t * t * difference + s * (t + lag) * lag_power
        lag_power = lag_power * lag * lag
    return (rise + np.expm1(-s) * power_series(power, t) + np.exp(-t) * power_series(power, s)) / 2


def _one_early(power: float, t: Array, s: Array, lag: Array) -> Array:
    """R(t, s) for an early s, with rho(lag) - e^-s rho(t) as the integral of its slope in s."""
    v = s[:, None] * _NODES
    integrand = np.exp(-v) * kummer_slope(power, lag[:, None] + v)
    integral = s * (integrand * _WEIGHTS).sum(axis=1)
    return (integral + np.exp(-t) * power_series(power, s)) / 2
