"""Special functions behind the covariance, for theta = sigma = 1 and power = 2H in (0, 2).

They are derived in the book's chapter "The covariance of the noise's part". Each is scaled so that
it cannot overflow, and switches to its asymptotic series far out.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyval
from scipy.special import gamma, gammaincc, hyp1f1

from .._args import Array

NEAR = 2.0  # up to here the power series reaches rounding error with this many terms:
_SERIES_TERMS = 14
FAR = 45.0  # from here the asymptotic series does, with derivatives up to this order:
_ASYMPTOTIC_ORDER = 32


def gauss_legendre(n: int) -> tuple[Array, Array]:
    """Nodes and weights of Gauss's rule on [0, 1]."""
    nodes, weights = leggauss(n)
    return (nodes + 1) / 2, weights / 2


def falling_factorials(x: float, n: int) -> Array:
    """The products 1, x, x(x-1), ... with up to `n` factors."""
    return np.r_[1.0, np.cumprod(x - np.arange(n))]


def series_coefficients(power: float) -> Array:
    """1 / ((power + 1) ... (power + 2k)), the coefficient of x^(power + 2k) in `power_series`."""
    return 1 / falling_factorials(-power - 1, 2 * (_SERIES_TERMS - 1))[::2]


def power_series(power: float, x: Array) -> Array:
    """The book's G(x), for x up to NEAR."""
    return x**power * polyval(x * x, series_coefficients(power))


def rho(power: float, lag: Array) -> Array:
    """The stationary covariance, Gamma(power + 1) cosh(lag) / 2 - G(lag) / 2, at lags >= 0."""
    out = np.empty_like(lag)
    factorial = gamma(power + 1)
    near = lag <= NEAR
    far = lag >= FAR
    between = ~(near | far)

    x = lag[near]
    out[near] = (factorial * np.cosh(x) - power_series(power, x)) / 2

    # Both terms grow like e^x. Written with incomplete Gamma functions, that growth has cancelled.
    x = lag[between]
    ahead = factorial * np.exp(x) * gammaincc(power, x)
    behind = x**power * hyp1f1(1, power + 1, -x)
    out[between] = (ahead - behind + factorial * np.exp(-x)) / 4

    # The exponential is negligible except next to H = 1/2, where the series vanishes.
    x = lag[far]
    even_derivatives = falling_factorials(power, _ASYMPTOTIC_ORDER)[2::2]
    tail = x ** (power - 2) * polyval((1 / x) ** 2, even_derivatives)
    exponential = factorial * np.sin(np.pi * power / 2) ** 2 * np.exp(-x)
    out[far] = (tail + exponential) / 2
    return out


def kummer_slope(power: float, lag: Array) -> Array:
    """2 (rho - rho'), which is the derivative of x^power 1F1(1; power + 1; -x), at lags > 0."""
    out = np.empty_like(lag)
    far = lag >= FAR

    x = lag[~far]
    out[~far] = power * x ** (power - 1) * hyp1f1(1, power, -x)

    x = lag[far]
    derivatives = falling_factorials(power, _ASYMPTOTIC_ORDER)[2:]
    tail = x ** (power - 2) * polyval(-1 / x, derivatives)
    out[far] = tail - gamma(power + 1) * np.cos(np.pi * power) * np.exp(-x)
    return out
