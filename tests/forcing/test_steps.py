from functools import cache

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ffou
from ffou import IndependentSteps, JointSteps, OrderedSteps, Process
from ffou.checks import Checks, products

EXP = stats.expon(scale=20)
GAUSS = np.polynomial.legendre.leggauss(60)
# SciPy's new interface came with version 1.15.
UNIFORM = stats.Uniform(a=5, b=30) if hasattr(stats, "Uniform") else stats.uniform(5, 25)


def forced(forcing):
    return Process(0.5, 30, 0, forcing=forcing)


def response(t, activation):
    return -30 * mp.expm1((activation - t) / 30) if activation < t else mp.mpf(0)


def expectation(f, density, end, marks=()):
    """E[f(T); T < end] from the density, with x = u^10 against singularities at 0."""
    cuts = {
        0,
        end,
        *(x for x in (*marks, *10.0 ** np.arange(-2, 8), end - 30, end - 900) if 0 < x < end),
    }
    roots = [mp.root(x, 10) for x in sorted(cuts)]
    return mp.quad(lambda u: f(u**10) * density(u**10) * 10 * u**9, roots)


def gamma(shape, scale=20):
    shape = mp.mpf(shape)
    return lambda x: (x / scale) ** (shape - 1) * mp.exp(-x / scale) / mp.gamma(shape) / scale


def levy(scale):
    return lambda x: mp.sqrt(scale / (2 * mp.pi)) * mp.exp(-scale / (2 * x)) / x**1.5


def normal(centre, sd):
    return lambda x: mp.npdf(x, centre, sd)


@cache
def one_step_moments(density, s, marks):
    """The mean of a unit step's response at s, and its covariance with that at 10."""
    with mp.workdps(36):
        at_10 = mean_response(density, 10, marks)
        at_s = mean_response(density, s, marks)
        both = expectation(lambda x: response(10, x) * response(s, x), density, 10, marks)
        return float(at_s), float(both - at_10 * at_s)


@cache
def mean_response(density, t, marks):
    return expectation(lambda x: response(t, x), density, t, marks)


NARROW = tuple(8 + 1e-4 * np.arange(-12, 13, 3))
LEVY = levy(10)


@pytest.mark.parametrize(
    ("law", "density", "marks", "far"),
    [
        (EXP, gamma(1), (), 1500),
        (stats.gamma(0.1, scale=20), gamma(0.1), (), 1500),
        (stats.norm(8, 1e-4), normal(8, 1e-4), NARROW, 300),
        (stats.levy(scale=10), LEVY, (), 1e7),
        (ffou.positive_stable(0.5, 20), LEVY, (), 1e7),
        (stats.lomax(2.5), lambda x: 2.5 / (1 + x) ** 3.5, (), 1e7),
    ],
)
def test_one_step_against_mpmath(law, density, marks, far):
    p = forced(IndependentSteps([-6], [law]))
    for s in (10, 40, far):
        mean, covariance = one_step_moments(density, s, marks)
        assert_allclose(p.mean(s), -6 * mean, 1e-8)
        assert_allclose(p.covariance(10, s), 36 * covariance, 1e-8)


@pytest.mark.parametrize(
    ("gaps", "total"),
    [
        ([stats.gamma(0.2, scale=20), stats.gamma(0.3, scale=20)], stats.gamma(0.5, scale=20)),
        ([stats.levy(scale=1), stats.levy(scale=4), stats.levy(scale=1)], stats.levy(scale=16)),
        ([stats.norm(5, 3e-3), stats.norm(3, 4e-3)], stats.norm(8, 5e-3)),
        ([stats.uniform(1, 3), stats.uniform(2, 3)], stats.triang(0.5, 3, 6)),
        ([stats.invgauss(0.5, scale=10)] * 2, stats.invgauss(0.25, scale=40)),
        ([2.0, EXP, 3.0], stats.expon(5, 20)),
        ([stats.expon(scale=2)] * 8, stats.gamma(8, scale=2)),
    ],
)
def test_the_last_ordered_step_has_the_law_of_the_sum(gaps, total):
    amplitudes = np.r_[np.zeros(len(gaps) - 1), 6]
    ordered, single = OrderedSteps(amplitudes, gaps), IndependentSteps([6], [total])
    s = np.array([8.001, 10, 40, 400, 1e7])
    assert_allclose(ordered.mean(s), single.mean(s), 1e-6)
    assert_allclose(forced(ordered).mean(s), forced(single).mean(s), 1e-6)
    assert_allclose(forced(ordered).covariance(10, s), forced(single).covariance(10, s), 1e-6)


def rule_for(law, end):
    """Nodes and weights for E[f(T); T < end], with x = u^10 against singularities at 0."""
    cuts = np.r_[0, 10.0 ** np.arange(-2, 8), end - np.array([900, 30, 0])]
    roots = np.unique(np.clip(cuts, 0, end)) ** 0.1
    nodes, weights = GAUSS
    half_widths = np.diff(roots)[:, None] / 2
    u = roots[:-1, None] + half_widths * (nodes + 1)
    return (u**10).ravel(), (half_widths * weights * 10 * u**9 * law.pdf(u**10)).ravel()


def mean_by_density(law, t):
    """The mean response at t to a unit step whose time has this law."""
    times, weights = rule_for(law, t)
    return weights @ (-30 * np.expm1((times - t) / 30))


@pytest.mark.parametrize(
    ("first", "gap", "total", "s"),
    [
        (*(stats.gamma(shape, scale=20) for shape in (0.2, 0.3, 0.5)), 40),
        (*(stats.levy(scale=scale) for scale in (1, 4, 9)), 1e7),
    ],
)
def test_ordered_cross_terms_against_integrals_of_the_densities(first, gap, total, s):
    t = 10
    times, weights = rule_for(first, t)

    def cross(u, v):
        """Cov(g_u(T1), g_v(T2)). The product vanishes for T1 > t, whichever of u and v is t."""
        of_first = -30 * np.expm1((times - u) / 30)
        of_second = [mean_by_density(gap, v - time) for time in times]
        both = weights @ (of_first * of_second)
        return both - mean_by_density(first, u) * mean_by_density(total, v)

    def covariance(amplitudes):
        return forced(OrderedSteps(amplitudes, [first, gap])).covariance(t, s)

    ours = (covariance([1, 1]) - covariance([1, -1])) / 2
    assert_allclose(ours, cross(t, s) + cross(s, t), 1e-6)


@pytest.mark.parametrize("sd", [1e-1, 1e-3, 1e-5])
def test_narrow_ordered_gaps_against_lognormal_moments(sd):
    p, v = forced(OrderedSteps([6, -2], [stats.norm(5, sd), stats.norm(3, sd)])), (sd / 30) ** 2
    weights = np.array([6 * np.exp(5 / 30 + v / 2), -2 * np.exp(8 / 30 + v)])
    spread = weights @ np.expm1(v * np.array([[1, 1], [1, 2]])) @ weights
    s = np.array([10, 40, 400])
    assert_allclose(p.covariance(10, s), 900 * np.exp(-(10 + s) / 30) * spread, 1e-6)


def test_a_discrete_time_against_a_sum():
    k = np.arange(200)
    mass, g = stats.poisson(20).pmf(k), -180 * np.expm1(-np.maximum(30 - k, 0) / 30)
    p = forced(IndependentSteps([6], [stats.poisson(20)]))
    assert_allclose(p.variance(30), mass @ (g - mass @ g) ** 2, 1e-8)


def test_a_law_whose_lower_tail_is_rounding_noise():
    half = [stats.truncnorm(0, np.inf, scale=5), stats.halfnorm(scale=5)]
    noisy, clean = (forced(OrderedSteps([6, 1], [law, law])).variance(10) for law in half)
    assert_allclose(noisy, clean, 1e-6)


def chain(n, rng):
    return rng.exponential([20, 10], (n, 2)).cumsum(axis=1)


def test_three_routes_to_one_ordered_law():
    def pair_cdf(i, j, t, s):
        first, second = (
            (np.minimum(t, s), (t if i else s)) if i + j == 1 else (np.minimum(t, s),) * 2
        )
        if i + j == 0:
            return -np.expm1(-first / 20)
        return -np.expm1(-first / 20) - np.exp(-second / 10) * np.expm1(first / 20)

    ordered = forced(OrderedSteps([6, -2], [EXP, stats.expon(scale=10)]))
    exact, simulated = (forced(JointSteps([6, -2], chain, pair_cdf=f)) for f in (pair_cdf, None))
    t, s, check = np.array([40, 10, 25]), np.array([10, 40, 25]), Checks("")
    assert_allclose(exact.forcing.covariance(t, s), ordered.forcing.covariance(t, s), 1e-7)
    assert_allclose(exact.covariance(t, s), ordered.covariance(t, s), 1e-7)
    assert_allclose(exact.mean(t), ordered.mean(t), 1e-7)
    error = simulated.forcing.standard_error
    check.within("mean", simulated.mean(t), error(t, theta=30), ordered.mean(t))
    check.within("C", simulated.covariance(t, s), error(t, s, theta=30), ordered.covariance(t, s))


def test_reported_error_is_the_spread_over_seeds():
    estimates = [JointSteps([6, -2], chain, n_samples=2000, rng=seed) for seed in range(200)]
    spread = np.std([steps.covariance(40, 10) for steps in estimates])
    assert_allclose(estimates[0].standard_error(40, 10), spread, 0.25)


@pytest.mark.parametrize(
    "forcing",
    [
        IndependentSteps([6, -2, 1], [EXP, UNIFORM, 12.5]),
        IndependentSteps([6], [stats.poisson(2)]),
        OrderedSteps([6, -2, 3], [3.3, EXP, ffou.positive_stable(0.6, 5)]),
    ],
)
def test_exact_paths_on_a_coarse_grid(forcing):
    p, check = Process(0.7, 30, v_rest=-70, forcing=forcing), Checks("")
    paths = ffou.sample(p, 60, 20, 50_000, rng=0)
    v, t = paths.v[:, 1:], paths.t[1:]
    check.average("mean", v, p.mean(t))
    check.average("covariance", products(v, v[:, :1]), p.covariance(t, 20))
    assert paths.activation_times.shape == (50_000, len(forcing.amplitudes))


def test_conditioning_and_known_times():
    p = forced(OrderedSteps([6, -2], [EXP, EXP]))
    paths = ffou.sample(p, 100, 7, 3, rng=0)
    for v, times in zip(paths.v, paths.activation_times, strict=True):
        assert_allclose(v, p.given(times).mean(paths.t), atol=1e-11)
        assert not p.given(times).variance(paths.t).any()
    at_zero = forced(IndependentSteps([6], [0]))
    assert_allclose(at_zero.mean(paths.t), forced(ffou.Constant(6)).mean(paths.t))
    assert at_zero.forcing.mean(0) == 6 and p.given([np.inf, np.inf]).mean(50) == 0
    assert p.mean([]).shape == p.variance([]).shape == (0,) and p.variance(0) == 0
