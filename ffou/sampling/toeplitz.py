"""Solve many systems with one symmetric, positive definite Toeplitz matrix, in O(n log n) each.

How it works. Let x be the first column of the inverse, and L(x) the lower triangular Toeplitz
matrix with that first column. By the Gohberg-Semencul formula the inverse is

    (L(x) L(x)' - L(y) L(y)') / x[0],    where y = (0, x[n-1], ..., x[1]).

Each product with an L is a convolution. The column x comes from conjugate gradients, with a
nearby circulant matrix as preconditioner; those iterations are convolutions too.
"""

import numpy as np
import scipy
from numpy.fft import irfft, rfft  # less overhead a call than SciPy's
from scipy import fft

from .._args import Array, Complex

_DIRECT_UP_TO = 512  # Levinson's O(n^2) recursion is the faster one up to here


def _even_spectrum(column: Array, size: int) -> Array:
    """The eigenvalues of the symmetric circulant matrix of this size that wraps the column."""
    return 2 * fft.rfft(column, size).real - column[..., :1]


def toeplitz_product(column: Array, x: Array) -> Array:
    """The symmetric matrix with this first column times x. Both may have rows, which broadcast."""
    n = column.shape[-1]
    size = fft.next_fast_len(2 * n, real=True)
    return fft.irfft(_even_spectrum(column, size) * fft.rfft(x, size), size)[..., :n]


def _inverse_column(column: Array) -> Array:
    """The first column of the inverse of the symmetric Toeplitz matrix with this first column."""
    n = len(column)
    unit = np.r_[1.0, np.zeros(n - 1)]
    if n <= _DIRECT_UP_TO:
        return scipy.linalg.solve_toeplitz(column, unit, check_finite=False)

    size = fft.next_fast_len(2 * n, real=True)
    spectrum = _even_spectrum(column, size)
    period = fft.next_fast_len(n, real=True)  # an awkward n would cost ten times as much
    circulant = _even_spectrum(column * (1 - np.arange(n) / n), period)

    def multiply(x: Array) -> Array:
        return irfft(spectrum * rfft(x, size), size)[:n]

    def precondition(x: Array) -> Array:
        return irfft(rfft(x, period) / circulant, period)[:n]

    sparse = scipy.sparse.linalg
    solution, failed = sparse.cg(
        sparse.LinearOperator((n, n), multiply, dtype=float),
        unit,
        M=sparse.LinearOperator((n, n), precondition, dtype=float),
        rtol=1e-12,
        maxiter=1000,
    )
    if failed:
        raise ArithmeticError("conjugate gradients did not converge on a covariance matrix")
    return solution


class ToeplitzInverse:
    """The inverse of the Toeplitz matrix with this first column. Its FFTs have length `size`."""

    def __init__(self, column: Array, least_size: int = 0) -> None:
        self._n = len(column)
        self.size = fft.next_fast_len(max(2 * self._n, least_size), real=True)
        x = _inverse_column(column)
        y = np.r_[0, x[:0:-1]]
        self.columns = np.stack([x, y]) / np.sqrt(x[0])  # of the two triangular matrices
        self._factors = fft.rfft(self.columns, self.size)
        self.nbytes = self._factors.nbytes + self.columns.nbytes

    def _first_n(self, spectrum: Complex) -> Array:
        return fft.irfft(spectrum, self.size, overwrite_x=True)[:, : self._n]

    def solve(self, rows: Array) -> Array:
        """The inverse times each row, in the precision of the rows."""
        spectrum = fft.rfft(rows, self.size)
        terms = []
        for factor in self._factors.astype(spectrum.dtype, copy=False):
            transposed = self._first_n(factor.conj() * spectrum)
            terms.append(factor * fft.rfft(transposed, self.size))
        with_x, with_y = terms
        return self._first_n(with_x - with_y)
