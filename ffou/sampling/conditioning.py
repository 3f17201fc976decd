"""The law of a stationary Gaussian series given its first values.

The continuation of paths, forecasts and the search for an onset all stand on this.

The covariance C of the later values, given those, has a short form. Conditioning on one more
value Z lowers C[i, j] by Cov(X[i], Z) Cov(X[j], Z) / Var(Z). Write that as a[i] a[j] for the first
value after the known window, and b[i] b[j] for the last before it.

Conditioning on the next value leaves C[i, j] - a[i] a[j]. The same results from shifting the known
window one place on, which by stationarity leaves C[i-1, j-1], and then conditioning on the value
that dropped out, which subtracts b[i] b[j]. Summing along a diagonal gives `error_columns`.
"""

import numpy as np
from scipy import fft

from .._args import Array
from .toeplitz import ToeplitzInverse


class Predictor:
    """The best linear prediction of a stationary series from its first `known` values.

    The whole series is as long as `autocovariance`.
    """

    def __init__(self, autocovariance: Array, known: int) -> None:
        self._autocovariance, self._known = autocovariance, known
        self.inverse = ToeplitzInverse(autocovariance[:known], least_size=len(autocovariance))
        self._kernel = fft.rfft(autocovariance, self.inverse.size)
        self.nbytes = self.inverse.nbytes + self._kernel.nbytes

    def predict(self, past: Array) -> Array:
        """The conditional mean of the later values, for each row of known ones."""
        size, total = self.inverse.size, len(self._autocovariance)
        spectrum = self._kernel * fft.rfft(self.inverse.solve(past), size)
        return fft.irfft(spectrum, size, overwrite_x=True)[:, self._known : total]

    def error_columns(self) -> Array:
        """Rows a and b, such that the prediction error has the covariance L(a) L(a)' - L(b) L(b)'.

        L(x) is the lower triangular Toeplitz matrix with the first column x.
        """
        gamma, known = self._autocovariance, self._known
        cross_cov = gamma[1 : known + 1]
        forward, backward = self.predict(np.stack([cross_cov[::-1], cross_cov]))
        a = gamma[: len(forward)] - forward
        b = np.r_[0, gamma[known + 1 :] - backward[:-1]]
        return np.stack([a, b]) / np.sqrt(a[0])
