import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import toeplitz

import ffou
from ffou.checks import Checks
from ffou.covariance.innovations import innovations
from ffou.sampling import noise
from ffou.sampling.continuation import Continuation
from ffou.sampling.toeplitz import ToeplitzInverse


def textbook(hurst, n):
    k = np.arange(n, dtype=float)
    return toeplitz((k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + abs(k - 1) ** (2 * hurst)) / 2


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.95])
@pytest.mark.parametrize("n", [1, 2, 3, 13, 17])
def test_law_at_awkward_lengths(hurst, n, assert_gaussian_law):
    assert_gaussian_law(ffou.fgn(hurst, n, 40_000, rng=0), 0, textbook(hurst, n))


@pytest.mark.parametrize(
    ("hurst", "n", "n_paths"), [(0.99, 2**20, 1), (0.95, 16, 40_000), (0.95, 4096, 100)]
)
def test_differences_near_one(hurst, n, n_paths):
    squares = np.diff(ffou.fgn(hurst, n, n_paths, rng=0)) ** 2
    assert_allclose(squares.mean(), 4 - 4**hurst, 6 * np.sqrt(2 / squares.size))


def test_the_ends(assert_gaussian_law):
    line = ffou.fgn(1, 9, 20_000, rng=0)
    assert np.ptp(line, axis=1).max() < 1e-12
    assert_gaussian_law(line[:, :1], 0, np.eye(1))
    assert_gaussian_law(ffou.fgn(0, 9, 20_000, rng=0).cumsum(axis=1), 0, (1 + np.eye(9)) / 2)
    assert_array_equal(ffou.extend_fgn(1, [[2.0, 2.0]], 3), [[2, 2, 2]])


def test_polar_normals_are_normal_and_rows_are_uncorrelated():
    z = noise.complex_normals(np.ones(50_000), 8, np.random.default_rng(0))
    parts = np.r_[z.real, z.imag]
    assert stats.kstest(parts.ravel(), "norm").pvalue > 1e-4
    for power in (1, 2):
        assert np.abs(np.corrcoef(parts**power) - np.eye(16)).max() < 5 / np.sqrt(50_000)


@pytest.mark.parametrize("n", [8192, 3 * 2**14, 3**9])
def test_the_split_cosine_transform(n):
    x = np.random.default_rng(0).standard_normal(n + 1)
    assert_allclose(noise.cosine_transform(x), np.fft.rfft(np.r_[x, x[-2:0:-1]]).real, atol=1e-10)


def test_embeddings_are_never_negative():
    for hurst in (0.001, 0.02, 0.3, 0.51, 0.75, 0.99, 0.99999):
        for rate in (0, 1e-9, 1e-4, 0.1, 1, 1.1, 10, 1000):
            for n in (1, 8, 1009):
                assert noise.Embedding(hurst, rate, n).amplitudes.min() > 0


def test_a_negative_eigenvalue_is_not_clipped(monkeypatch):
    monkeypatch.setattr(noise, "innovations", lambda *_: np.array([1, 0.9, 0.0]))
    with pytest.raises(ArithmeticError, match="negative eigenvalue"):
        ffou.fgn(0.7, 3)


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_law_across_joins(hurst, assert_gaussian_law):
    rng = np.random.default_rng(0)
    x = ffou.fgn(hurst, 3, 40_000, rng=rng)
    for n in (3, 1, 14):
        x = np.hstack([x, ffou.extend_fgn(hurst, x, n, rng=rng)])
    assert_gaussian_law(x, 0, textbook(hurst, 21))


@pytest.mark.parametrize("hurst", [0, 0.02, 0.75, 0.99])
@pytest.mark.parametrize("known", [64, 1024])
def test_continuation_predicts_like_a_dense_solve(hurst, known):
    past = np.random.default_rng(0).standard_normal((1, known))
    plan = Continuation(hurst, 0.03, known, 2 * known)
    shift = plan.draw(past, np.random.default_rng(1)) - plan.draw(
        0 * past, np.random.default_rng(1)
    )
    c = toeplitz(innovations(hurst, 0.03, 2 * known - 1))
    assert_allclose(
        shift[0], c[known:, :known] @ np.linalg.solve(c[:known, :known], past[0]), atol=1e-8
    )


def test_a_covariance_that_is_singular_to_rounding_is_refused():
    with pytest.raises(ArithmeticError, match="conjugate gradients did not converge"):
        ToeplitzInverse(np.exp(-((np.arange(600) / 50) ** 2)))


def test_cholesky_grows(assert_gaussian_law):
    grown = ffou.CholeskyNoise(0.8, 20_000, rng=0)
    x = np.hstack([grown.extend(n) for n in (1, 1, 7, 3)])
    assert_gaussian_law(x, 0, textbook(0.8, 12))
    assert_allclose(x, ffou.CholeskyNoise(0.8, 20_000, rng=0).extend(12), atol=1e-12)


def test_long_sums_have_the_variance_of_fbm():
    Checks("").average("", ffou.fgn(0.8, 5000, 3000, rng=0).sum(axis=1) ** 2, 5000**1.6)
