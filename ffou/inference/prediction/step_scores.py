"""How well a step explains a trace, for every time at which it could have come.

How it works. After the filter of `trace_law`, the response to a unit step is 0, then a fraction of
its height in the sample that follows the onset, and then that height for ever. Call it s. With y
the filtered trace and Sigma its covariance, an amplitude A has the log-likelihood A b - A^2 q / 2
beside no step, where b = s' Sigma^-1 y is the score and q = s' Sigma^-1 s the information. For all
onsets together, both are cumulative sums. The chapter "Onsets and forecasts" derives the score.

For the information, write Sigma^-1 = L(x) L(x)' - L(y) L(y)' as in `sampling.toeplitz`. Reversing
time does not change Sigma, so let s be 1 in its first i places. Then L(x)' s lists the first i
cumulative sums of x, and q is the sum of their squares, less the same for y. Between grid points,
q(uA + (1-u)B) = u q(A) + (1-u) q(B) - u (1-u) q(A - B), where A - B has a single 1.
"""

import zlib

import numpy as np
from scipy.special import ndtr

from ..._args import Array
from ..._progress import Show
from .trace_law import TraceLaw

_SMALL_P = 1e-3  # below this, a bound on the p-value will do
_EXCEEDANCES = 20  # of the observed score; they give the p-value a relative error of about 1/5
_SIMULATED_VALUES = 4 * 10**6  # in all simulated traces,
_TRACES = 99, 1999  # whose number lies between these
_BATCH_VALUES = 2**19


def _reverse_cumsum(rows: Array) -> Array:
    """The sums from each column to the last, with a final column of 0."""
    sums = np.zeros((*rows.shape[:-1], rows.shape[-1] + 1))
    sums[..., :-1] = rows[..., ::-1].cumsum(axis=-1, dtype=float)[..., ::-1]
    return sums


def max_traces(n: int) -> int:
    """How many traces of n samples may be simulated for a p-value."""
    return int(np.clip(_SIMULATED_VALUES // n, *_TRACES))


def _bonferroni(score: Array | float, n_onsets: int) -> float:
    """Bonferroni's bound 2 n Phi(-score) on the probability that one of n z-scores is as large."""
    return float(2 * n_onsets * ndtr(-score))


class StepScores:
    """The score and information of a step at any onset, in samples that need not be whole."""

    def __init__(self, law: TraceLaw) -> None:
        self._law = law
        p, _, dt, *_ = law.trace
        self._rate = dt / p.theta
        self._height = -p.theta * np.expm1(-self._rate)

        x, y = law.predictor.inverse.columns
        self._diagonal = np.cumsum(x**2 - y**2)[::-1]
        self._information = np.r_[np.cumsum(x.cumsum() ** 2 - y.cumsum() ** 2)[::-1], 0]
        self._first_loading = _reverse_cumsum(law.first_weights)
        # The information at the grid points, for a step of height 1.
        self._grid_info = (self._information + law.first_precision * self._first_loading**2)[:-1]
        _, residual, solved = law.observed
        self._scores = self._summed(solved, residual)[0]

    def _scores_of(self, y: Array, residual: Array) -> Array:
        """The scores of filtered traces at the grid points, for a step of height 1."""
        return self._summed(self._law.predictor.inverse.solve(y), residual)

    def _summed(self, solved: Array, residual: Array) -> Array:
        return _reverse_cumsum(solved) - self._law.first_precision * residual * self._first_loading

    def at(self, onsets: Array) -> tuple[Array, Array]:
        """The score and the information of a unit step."""
        before = np.minimum(onsets.astype(int), self._law.n_observed - 1)
        fraction = np.expm1(-self._rate * (before + 1 - onsets)) / np.expm1(-self._rate)

        def between(values: Array) -> Array:
            return fraction * values[before] + (1 - fraction) * values[before + 1]

        information = between(self._information)
        information -= fraction * (1 - fraction) * self._diagonal[before]
        information += self._law.first_precision * between(self._first_loading) ** 2
        return self._height * between(self._scores), self._height**2 * np.maximum(information, 0)

    def second_step(self) -> int | None:
        """The sample at which a further step stands out, beside the one that explains most.

        The first step may have any amplitude, and lie anywhere within a sample of the best grid
        point. Such a step is a combination of three on the grid, so we regress those away.
        """
        n = self._law.n_observed
        scores, information = self._scores[:-1], self._grid_info
        best = int(np.argmax(scores**2 / information))
        first = np.arange(max(best - 1, 0), min(best + 2, n))
        steps = (np.arange(n) >= first[:, None]).astype(float)
        covariances = self._scores_of(steps, -self._first_loading[first, None])[:, :-1]
        weights = np.linalg.pinv(covariances[:, first], hermitian=True) @ covariances
        variance = information - np.sum(weights * covariances, axis=0)
        variance[first] = np.inf
        z = np.abs(scores - scores[first] @ weights) / np.sqrt(variance)
        return int(z.argmax()) if _bonferroni(z.max(), n) < _SMALL_P else None

    def p_value(self, show: Show) -> float:
        """The probability that, with no step, some grid point has as large a standardised score.

        Traces without a step are simulated until enough exceed the observed score (Besag and
        Clifford's sequential Monte Carlo test). The trace gives the seed, so the result repeats.
        """
        law, n = self._law, self._law.n_observed
        sd = np.sqrt(self._grid_info)

        def largest(scores: Array) -> Array:
            return np.abs(scores[..., :-1] / sd).max(axis=-1)

        z_max = largest(self._scores)
        bound = _bonferroni(z_max, n)
        if bound < _SMALL_P:
            return bound

        rises = np.diff(law.trace.v) > 0  # unlike its last digits, the same on every machine
        rng = np.random.default_rng(zlib.crc32(rises.tobytes()))
        most, batch = max_traces(n), max(_BATCH_VALUES // n, 2)
        enough = min(_EXCEEDANCES, (most + 1) // 20)  # so a p-value below 0.05 uses every trace
        exceeds: list[bool] = []
        while len(exceeds) < most:
            size = min(max(len(exceeds), 2 * enough), batch, most - len(exceeds))
            y, residual = law.draw_filtered(size, rng)
            # Single precision is ample for a comparison, and its FFTs are several times as fast.
            exceeds += (largest(self._scores_of(y.astype(np.float32), residual)) >= z_max).tolist()
            show(len(exceeds))
            if sum(exceeds) >= enough:
                return enough / (int(np.flatnonzero(exceeds)[enough - 1]) + 1)
        return (sum(exceeds) + 1) / (most + 1)
