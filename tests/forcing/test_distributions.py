"""Whatever law a user gives, moments and paths agree, or the law is refused by name."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ffou
from ffou import IndependentSteps, JointSteps, OrderedSteps, Process
from ffou.checks import mean_and_error, products

new_interface = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")

CONTINUOUS = {
    "alpha": (3.6,), "arcsine": (), "beta": (0.3, 2), "betaprime": (5, 6), "bradford": (0.3,),
    "burr": (10.5, 4.3), "burr12": (10, 4), "chi": (78,), "chi2": (3,), "expon": (),
    "exponpow": (2.7,), "exponweib": (2.9, 1.9), "f": (29, 18), "fatiguelife": (29,),
    "fisk": (3.1,), "foldnorm": (1.9,), "gamma": (0.2,), "genexpon": (9.1, 16.2, 3.3),
    "gengamma": (4.4, -3.1), "genpareto": (0.1,), "gibrat": (), "gompertz": (0.9,),
    "halfcauchy": (), "halflogistic": (), "halfnorm": (), "invgamma": (4.1,), "invgauss": (0.15,),
    "invweibull": (10.6,), "johnsonsb": (4.3, 3.2), "kappa3": (1,), "levy": (),
    "loglaplace": (3.3,), "lognorm": (2,), "loguniform": (0.01, 1.25), "lomax": (1.9,),
    "maxwell": (), "mielke": (200, 100), "nakagami": (5,), "pareto": (2.6,), "powerlaw": (0.6,),
    "rayleigh": (), "rice": (0.8,), "trapezoid": (0.2, 0.8), "triang": (0.16,),
    "truncexpon": (4.7,), "truncnorm": (0.1, 2), "uniform": (), "wald": (), "weibull_min": (0.5,),
}  # fmt: skip
DISCRETE = {
    "bernoulli": (0.3,), "betabinom": (5, 2.3, 0.63), "binom": (5, 0.4), "boltzmann": (1.4, 19),
    "geom": (0.5,), "hypergeom": (30, 12, 6), "logser": (0.6,), "nbinom": (5, 0.5),
    "nhypergeom": (20, 7, 1), "planck": (0.51,), "poisson": (0.6,), "randint": (7, 31),
    "yulesimon": (3.0,), "zipf": (2.5,), "zipfian": (1.25, 10),
}  # fmt: skip
NEW = {
    "Uniform": lambda unit: stats.Uniform(a=unit, b=3 * unit),
    "exp of Normal": lambda unit: unit * stats.exp(stats.Normal()),
    "abs of Normal": lambda unit: unit * stats.abs(stats.Normal()),
    "shifted": lambda unit: unit * (stats.Normal() + 7),
    "made from gamma": lambda unit: unit * stats.make_distribution(stats.gamma)(a=0.5),
    "Mixture": lambda unit: stats.Mixture(
        [stats.Uniform(a=0, b=unit), stats.Uniform(a=2 * unit, b=3 * unit)], weights=[0.3, 0.7]
    ),
    "Binomial": lambda unit: stats.Binomial(n=3, p=0.5),
    "made from poisson": lambda unit: stats.make_distribution(stats.poisson)(mu=2.0),
}


def continuous(name, unit):
    return getattr(stats, name)(*CONTINUOUS[name], scale=unit)


def discrete(name, unit):
    return getattr(stats, name)(*DISCRETE[name], loc=unit % 1)


LAWS = {
    **{name: partial(continuous, name) for name in CONTINUOUS},
    **{name: partial(discrete, name) for name in DISCRETE},
    **NEW,
    "stable": lambda unit: ffou.positive_stable(0.6, unit),
    "listed": lambda unit: stats.rv_discrete(values=([0, unit], [0.4, 0.6])),
}
NAMES = [pytest.param(name, marks=[new_interface] if name in NEW else []) for name in LAWS]
WITHOUT_VARIANCE = ["alpha", "halfcauchy", "kappa3", "levy", "lomax", "stable", "zipf"]
TOO_MANY_ATOMS = ["yulesimon", "zipf"]
# Tabulating a sum is slow, and for these laws it would test nothing new. They are smooth, with good
# formulas for both tails; and test_steps.py checks a sum of truncnorm, whose lower tail is noisy.
SINGLE_STEP = [
    "betaprime", "burr12", "chi2", "exponpow", "exponweib", "f", "fisk", "genexpon", "genpareto",
    "gibrat", "gompertz", "halflogistic", "halfnorm", "invgamma", "maxwell", "nakagami",
    "rayleigh", "truncnorm", "wald",
]  # fmt: skip


def assert_paths_agree_with_moments(p, dt, rng):
    paths = ffou.sample(p, 3 * dt, dt, 20_000, rng=rng)
    t, v = paths.t[1:], paths.v[:, 1:]
    size = np.abs(v).max()
    for samples, moment, scale in [
        (v, p.mean(t), size),
        (products(v, v[:, -1:]), p.covariance(t, t[-1]), size**2),
    ]:
        mean, error = mean_and_error(samples)
        # There are some 1000 comparisons, so 5 errors; and an event too rare to have been drawn.
        assert (abs(mean - moment) <= 5 * error + 1e-6 * scale).all(), (mean, moment)


@pytest.fixture
def rng(request):
    return np.random.default_rng(list(request.node.name.encode()))


def in_a_random_unit(make, rng):
    """The law, with a relaxation time and a step on its own scale."""
    unit = 10 ** rng.uniform(-6, 6)
    law = make(unit)
    typical = float(law.median()) or unit
    return law, typical * 10 ** rng.uniform(-1, 1), 0.7 * typical


@pytest.mark.parametrize("name", NAMES)
def test_a_start_in_any_unit(name, rng):
    law, theta, dt = in_a_random_unit(LAWS[name], rng)
    if name in WITHOUT_VARIANCE:
        with pytest.raises(ValueError, match="v0 .* finite mean and variance"):
            Process(0.7, theta, 0, v0=law)
    else:
        assert_paths_agree_with_moments(Process(0.7, theta, 0, v0=law), dt, rng)


@pytest.mark.parametrize("name", NAMES)
def test_steps_in_any_unit_of_time(name, rng):
    """The first of two ordered steps is a single step, so no law needs both kinds."""
    law, theta, dt = in_a_random_unit(LAWS[name], rng)
    if name in SINGLE_STEP or name in TOO_MANY_ATOMS:
        steps = IndependentSteps([1], [law])
    else:
        steps = OrderedSteps([1, -2], [law] * 2)
    assert_paths_agree_with_moments(Process(0.7, theta, 0, forcing=steps), dt, rng)


@pytest.mark.parametrize("name", TOO_MANY_ATOMS)
def test_gaps_with_too_many_atoms_are_refused(name):
    with pytest.raises(ValueError, match="gaps has discrete distributions with too many values"):
        OrderedSteps([1, -2], [LAWS[name](1)] * 2).mean(3)


@new_interface
def test_a_truncated_law(rng):
    """Not among LAWS, because SciPy integrates for each of its values, and a sum needs millions."""
    law = stats.truncate(stats.Normal(), lb=0.5)
    p = Process(0.7, 2, 0, v0=law, forcing=IndependentSteps([1], [law]))
    assert_paths_agree_with_moments(p, 0.7, rng)


def mean(steps, t, theta=30):
    return Process(0.5, theta, forcing=steps).mean(t)


def by_sum(values, probabilities, t):
    return probabilities @ (30 * -np.expm1(-np.maximum(t - values, 0) / 30))


@new_interface
def test_a_distribution_function_that_interpolates():
    expected = by_sum(np.arange(4), np.array([1, 3, 3, 1]) / 8, 2)
    assert_allclose(mean(IndependentSteps([1], [stats.Binomial(n=3, p=0.5)]), 2), expected, 1e-12)


def test_discrete_gaps_with_an_atom_at_zero():
    k = np.arange(40)
    expected = by_sum(k, stats.poisson(0.5).pmf(k) + stats.poisson(1).pmf(k), 25)
    assert_allclose(mean(OrderedSteps([1, 1], [stats.poisson(0.5)] * 2), 25), expected, 1e-12)


def test_discrete_and_continuous_gaps_together(rng):
    steps = OrderedSteps([1, -2, 3], [stats.poisson(0.5), stats.expon(), stats.bernoulli(0.5)])
    assert_paths_agree_with_moments(Process(0.7, 3, 0, forcing=steps), 1.3, rng)


@pytest.mark.parametrize("law", [stats.poisson(10, loc=0.5), stats.poisson(10, 0.5)])
def test_a_shifted_discrete_law_is_drawn_where_it_lies(law):
    for steps in (IndependentSteps([1], [law]), JointSteps([1], law)):
        paths = ffou.sample(Process(0.5, 30, v0=law, forcing=steps), 1, 1, 50, rng=0)
        assert (paths.v[:, 0] % 1 == 0.5).all() and (paths.activation_times % 1 == 0.5).all()


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 1, 1e3])
def test_a_formula_that_overflows_gives_one_answer_in_any_unit(unit):
    steps = IndependentSteps([1], [stats.mielke(200, 100, scale=2 * unit)])
    exact = stats.burr(100, 2, scale=2).expect(lambda t: 30 * -np.expm1((t - 200) / 30), lb=1, ub=4)
    assert_allclose(mean(steps, 200 * unit, 30 * unit) / unit, exact, 1e-8)


class Holed(stats.rv_continuous):
    def _cdf(self, x):
        return np.where((x > 2) & (x < 3), np.nan, -np.expm1(-x))

    def _ppf(self, q):
        return np.where(q > 0.9, np.nan, -np.log1p(-q))


def test_a_broken_law_is_named():
    p = Process(0.5, 30, forcing=IndependentSteps([1], [Holed(a=0, name="holed")()]))
    with pytest.raises(ValueError, match=r"times \(a holed distribution\) .* NaN"):
        p.mean(10)
    with pytest.raises(ValueError, match=r"times \(a holed distribution\) drew NaN"):
        ffou.first_passage(p, 5, 1, 100, t_max=50, rng=0)


@pytest.mark.parametrize(
    ("law", "error", "cause"),
    [
        (stats.gamma, TypeError, "needs its parameters"),
        (stats.expon(scale=-1), ValueError, "not valid"),
        (stats.expon(scale=[1, 2]), TypeError, "arrays"),
        (stats.multivariate_normal([5, 5]), TypeError, "one variable"),
        pytest.param(getattr(stats, "Normal", None), TypeError, "parameters", marks=new_interface),
    ],
)
def test_what_is_no_law_is_refused_by_name(law, error, cause):
    for name, call in {
        "v0": lambda: Process(0.5, 30, v0=law),
        "times": lambda: IndependentSteps([1], [law]),
        "gaps": lambda: OrderedSteps([1], [law]),
    }.items():
        with pytest.raises(error, match=f"^{name} .*{cause}"):
            call()
