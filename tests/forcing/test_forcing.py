import math
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import dawsn

import ffou
from ffou import Process, reference
from ffou.checks import Checks, products

T = np.array([0, 1e-3, 7, 40, 500, 3e5])


def mean(forcing, t=T):
    return Process(0.7, 30, forcing=forcing).mean(t)


@pytest.mark.parametrize(
    "forcing",
    [
        ffou.Constant(-6),
        ffou.Decaying(6, 10),
        ffou.Decaying(6, 30),
        ffou.Decaying(6, 30 + 1e-9),
        ffou.Periodic(2, 25, phase=0.7, offset=1),
    ],
)
def test_closed_forms_against_quadrature(forcing):
    assert_allclose(mean(forcing), mean(ffou.Deterministic(forcing.mean)), 1e-9, 1e-9)


def test_a_fast_wave():
    wave, t = ffou.Periodic(2, 0.7), T[:-1]  # at 3e5 the rounding of t moves its phase by 1e-9
    assert_allclose(mean(wave, t), mean(ffou.Deterministic(wave.mean), t), 1e-9, 1e-9)


def test_scalar_jumping_singular_and_brief_functions():
    assert_allclose(
        mean(ffou.Deterministic(math.sin), 9), mean(ffou.Periodic(1, 2 * np.pi), 9), 1e-9
    )
    jump = ffou.Deterministic(lambda t: 6 if t > 20.123 else 0)
    assert_allclose(mean(jump, 40), -180 * np.expm1(-19.877 / 30), 1e-9)
    root = ffou.Deterministic(lambda t: t**-0.5)
    assert_allclose(mean(root, T[1:]), 2 * np.sqrt(30) * dawsn(np.sqrt(T[1:] / 30)), 1e-9)
    pulse = ffou.Deterministic(lambda t: (t > 10) & (t < 10.001), breaks=[10, 10.001])
    assert_allclose(mean(pulse, 40), 30 * np.exp(-1) * np.expm1(0.001 / 30), 1e-8)


class Synaptic:
    """No subclass of Forcing: only the two methods of the protocol."""

    def __init__(self, tau):
        self.tau = tau

    def mean(self, t):
        return 0.5

    def covariance(self, t, s):
        return np.exp(-np.abs(t - s) / self.tau)


@pytest.mark.parametrize("tau", [0.01, 5, 200])
def test_a_users_forcing_against_its_closed_form(tau):
    a, b, lag = 1 / 30, 1 / tau, np.array([0, 7, 100])
    stationary = (b * np.exp(-a * lag) - a * np.exp(-b * lag)) / (a * (b * b - a * a))
    p = Process(0.7, 30, 0, forcing=Synaptic(tau))
    assert_allclose(p.covariance(1e4, 1e4 + lag), stationary, 1e-8)
    assert_allclose(p.mean(1e4), 15)


@pytest.mark.parametrize("method", ["exact", "euler"])
def test_a_users_forcing_without_variance_has_no_limit_on_steps(method):
    known = SimpleNamespace(mean=lambda t: 0.5, covariance=lambda t, s: 0)
    ours, constant = (
        ffou.sample(Process(0.7, 30, forcing=f), 5000, 1, 2, method=method, rng=0).v
        for f in (known, ffou.Constant(0.5))
    )
    assert_allclose(ours, constant, atol=1e-9)
    with pytest.raises(ValueError, match="4096 steps"):
        ffou.sample(Process(0.7, 30, forcing=Synaptic(5)), 5000, 1, method=method)


def test_drawing_from_two_moments_is_announced():
    with pytest.warns(UserWarning, match="drawn as Gaussian"):
        ffou.sample(Process(0.7, 30, forcing=Synaptic(5)), 10, 1, rng=0)


@pytest.mark.parametrize(
    "covariance", [Synaptic(5).covariance, np.minimum, lambda u, v: u * v / 100]
)
def test_gaussian_forcing_paths(covariance, assert_gaussian_law):
    p = Process(0.3, 30, forcing=ffou.GaussianForcing(np.sin, covariance))
    paths = ffou.sample(p, 20, 4, 20_000, rng=0)
    t = paths.t[1:]
    assert_gaussian_law(paths.v[:, 1:], p.mean(t), p.covariance(t[:, None], t))


def test_a_longer_gaussian_forcing_keeps_its_beginning():
    forcing = ffou.GaussianForcing(np.sin, Synaptic(5).covariance)
    draws = forcing.draw(3, np.random.default_rng(0))
    short, long = (forcing.responder(30, 1, 10, last)(draws) for last in (20, 80))
    assert_allclose(short, long[:, :11], atol=1e-9)


class RandomPhase(ffou.Forcing):
    def mean(self, t):
        return 0 * t

    def covariance(self, t, s):
        return np.cos((t - s) / 5) / 2

    def draw(self, n_paths, rng):
        return rng.uniform(0, 2 * np.pi, (n_paths, 1))

    def values(self, draws, t):
        return np.sin(t / 5 + draws)


def test_a_users_own_law():
    p = Process(0.7, 30, 0, forcing=RandomPhase())
    v = ffou.sample(p, 40, 10, 20_000, rng=0).v
    Checks("").average("covariance", products(v[:, 1], v[:, 4]), p.covariance(10, 40))
    assert stats.kurtosis(v[:, 4]) < -1.4  # the arcsine law has -1.5


@pytest.mark.parametrize("interface", ["classic", "new"])
def test_random_start(interface, assert_gaussian_law):
    if interface == "new" and not hasattr(stats, "Normal"):
        pytest.skip("needs SciPy 1.15")
    start = stats.norm(-60, 3) if interface == "classic" else stats.Normal(mu=-60, sigma=3)
    p = Process(0.7, 30, v_rest=-70, v0=start)
    assert_allclose([p.mean(0), p.variance(0)], [-60, 9])
    paths = ffou.sample(p, 40, 10, 20_000, rng=0)
    assert_gaussian_law(paths.v, p.mean(paths.t), p.covariance(paths.t[:, None], paths.t))


def test_a_covariance_that_cancels_near_zero_converges():
    def fbm(u, v):
        return (u**1.5 + v**1.5 - abs(u - v) ** 1.5) / 2

    def kernel(lag):  # the response to B is a Wiener integral of this
        return 30 * -np.expm1(-lag / 30)

    p = ffou.Process(0.5, 30, sigma=0, forcing=ffou.GaussianForcing(lambda t: 0, fbm))
    assert_allclose(p.covariance(40, 10), reference.isometry(0.75, kernel, 40, 10), rtol=1e-8)


@pytest.mark.filterwarnings("ignore:forcing gives only a mean")
def test_draws_that_are_no_seeds_need_their_own_values():
    class Half(ffou.Forcing):
        def mean(self, t):
            return 0 * t

        def covariance(self, t, s):
            return 1 + 0 * t * s

        def draw(self, n_paths, rng):
            return rng.random((n_paths, 1))

    with pytest.raises(ValueError, match="its own `values`"):
        ffou.sample(ffou.Process(0.7, 30, forcing=Half()), 2, 1, 4)


def test_a_users_forcing_keeps_its_state_and_its_private_names():
    class Pulse(ffou.Forcing):
        _end, _units, _given = 5, "mV/ms", None

        def mean(self, t):
            return 1.0 * (t < self._end)

        def covariance(self, t, s):
            return 0 * t * s

        def draw(self, n_paths, rng):
            self.drawn = n_paths
            return np.ones((n_paths, 1))

        def values(self, draws, t):
            return draws * self.mean(t)

    pulse = Pulse()
    paths = ffou.sample(ffou.Process(0.7, 30, sigma=0, forcing=pulse), 20, 1, 3)
    assert pulse.drawn == 3
    assert paths.v[0, -1] == pytest.approx(30 * -np.expm1(-5 / 30) * np.exp(-15 / 30))
