"""A stationary start, with its memory, in moments, paths, passages and trains."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ffou
from ffou import Process
from ffou.checks import Checks, products
from ffou.sampling.growing import NoisePart

HURSTS = [0, 0.1, 0.5, 0.8, 0.999, 1]


def stationary(hurst, **options):
    return Process(hurst, 30, 2, v_rest=-70, v0="stationary", **options)


@pytest.mark.parametrize("hurst", HURSTS)
def test_moments_are_those_long_after_a_fixed_start(hurst):
    p, t, long_ago = stationary(hurst), np.array([0, 1, 50, 900]), 2000
    later = replace(p, v0=None).covariance(long_ago + t, long_ago + 1)
    assert_allclose(p.covariance(t, 1), later, rtol=1e-10, atol=1e-12)
    assert_allclose(p.mean(t), -70)


@pytest.mark.parametrize("dt", [0.01, 5, 200])
@pytest.mark.parametrize("hurst", HURSTS)
def test_paths_remember_their_start(hurst, dt):
    p = stationary(hurst, forcing=ffou.Constant(0.5))
    paths = ffou.sample(p, 6 * dt, dt, 40_000, rng=0)
    check = Checks("")
    check.average("mean", paths.v, p.mean(paths.t))
    check.average("variance", products(paths.v, paths.v), p.limiting_variance)
    check.average("with V(0)", products(paths.v, paths.v[:, :1]), p.covariance(paths.t, 0))


@pytest.mark.parametrize("hurst", [0.1, 0.8])
def test_the_memory_of_the_start_reaches_across_joins(hurst):
    p, rng, n_paths = stationary(hurst), np.random.default_rng(0), 200_000
    noise = NoisePart(p, dt=10)
    start, innovations = noise.start(n_paths, rng), np.empty((n_paths, 0))
    for total in (1, 2, 4, 8):
        innovations = np.hstack([innovations, noise.innovations(start, innovations, total, rng)])
    u, t = noise.path(start, innovations), 10 * np.arange(9)
    for k in (0, 1, 3, 8):
        Checks("").average("", u * u[:, k, None], p.stationary_covariance(t - t[k]))


@pytest.mark.filterwarnings("ignore:.*start at or past the threshold")
@pytest.mark.parametrize("hurst", [0.2, 0.9])
def test_passages_and_first_spikes_are_those_of_paths_that_began_long_ago(hurst):
    p, n_paths, n_steps = stationary(hurst), 10_000, 200
    threshold = p.v_rest + 1.5 * np.sqrt(p.limiting_variance)
    settled = ffou.sample(replace(p, v0=None), 600 + n_steps, 1, n_paths, rng=0).v[:, 600:]
    t = np.array([0, 10, 60, n_steps])
    expected = (np.maximum.accumulate(settled, axis=1)[:, t] < threshold).mean(axis=0)
    error = np.sqrt(2 * expected * (1 - expected) / n_paths)

    options = {"dt": 1, "n_paths": n_paths, "t_max": n_steps, "crossing": "grid", "rng": 1}
    check = Checks("")
    passage = ffou.first_passage(p, threshold, **options)
    check.within("passage", passage.survival(t).value, error, expected)
    for memory in ("keep", "reset"):
        trains = ffou.spike_trains(p, threshold, memory=memory, refractory=n_steps, **options)
        first = np.array([train[0] if len(train) else np.inf for train in trains])
        check.within(memory, (first[:, None] > t).mean(axis=0), error, expected)


@pytest.mark.filterwarnings("ignore:.*start at or past the threshold")
def test_a_reset_memory_forgets_the_start_at_the_first_spike():
    p = stationary(0.8, forcing=ffou.Constant(3))
    trains = ffou.spike_trains(p, -55, 100, 0.5, 2100, memory="reset", rng=0)
    # An interval is known to be over 5 or not if it starts at least 5 before the end.
    in_time = [train for train in trains if len(train) and train[0] < 95]
    second = np.array([train[1] - train[0] if len(train) > 1 else np.inf for train in in_time])
    assert len(second) >= 2000
    silent, error = ffou.first_passage(replace(p, v0=None), -55, 0.5, 2000, rng=1).survival(5)
    Checks("").within("", (second > 5).mean(), 2**0.5 * error, silent)
