"""A process converts the arguments of its forcing to its own units."""

import pickle
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import quantities as pq
from numpy.testing import assert_allclose
from scipy import stats

import ffou
from ffou import Process


def forcings(ms, slope):
    """Every forcing, with `ms` for a millisecond and `slope` for one mV/ms."""

    def joint(n, rng):
        return rng.exponential(20, (n, 2)) * ms

    return {
        "constant": ffou.Constant(0.5 * slope),
        "decaying": ffou.Decaying(1, 10 * ms),
        "periodic": ffou.Periodic(2 * slope, 25 * ms, 1, 0.5 * slope),
        "deterministic": ffou.Deterministic(lambda t: (t >= 10) * (t < 11) * slope, [10 * ms, 11]),
        "sampled": ffou.Sampled(np.arange(3) * slope, 8 * ms),
        "ou": ffou.OUForcing(0.5 * slope, 0.2 * slope, 5 * ms),
        "shots": ffou.ShotNoise(2 / ms, stats.expon(scale=0.1 * slope), 3 * ms),
        "gaussian": ffou.GaussianForcing(lambda t: 0.5 * slope, lambda t, s: t * s * slope**2),
        "independent": ffou.IndependentSteps([6 * slope, 1], [stats.expon(scale=20 * ms), 5 * ms]),
        "ordered": ffou.OrderedSteps([6 * slope, 1], [5 * ms, stats.expon(scale=20 * ms)]),
        "stable": ffou.IndependentSteps([6], [ffou.positive_stable(0.5, 3 * ms)]),
        "joint": ffou.JointSteps([6 * slope, -2], joint, n_samples=100),
        "sum": ffou.Decaying(1, 10 * ms) + ffou.Constant(0.5 * slope),
    }


PLAIN = forcings(1.0, 1.0)
IN_OTHER_UNITS = forcings(0.001 * pq.s, 1000 * pq.mV / pq.s)
CELL = Process(0.7, 30 * pq.ms, v_rest=-70 * pq.mV)


def spikes(p):
    """Three trains, with a threshold so low that even the brief pulse reaches it."""
    return list(ffou.spike_trains(p, -69.5, 15, 0.25, 3, refractory=2, crossing="grid", rng=0))


@pytest.mark.parametrize("name", PLAIN)
def test_moments_and_paths_are_those_of_plain_numbers(name):
    p, plain = (replace(CELL, forcing=table[name]) for table in (IN_OTHER_UNITS, PLAIN))
    assert p.forcing is IN_OTHER_UNITS[name]
    assert_allclose([p.mean(20), p.variance(20)], [plain.mean(20), plain.variance(20)], rtol=1e-7)
    paths, expected = (ffou.sample(q, 20, 1, 3, rng=0).v for q in (p, plain))
    assert_allclose(paths, expected, rtol=1e-4)
    trains, expected = (np.concatenate(spikes(q)) for q in (p, plain))
    assert len(expected) > 0
    assert_allclose(trains, expected, rtol=1e-3)


def test_a_process_with_only_a_unit_of_time():
    decaying = Process(0.7, 30 * pq.ms, forcing=ffou.Decaying(1, 0.01 * pq.s))
    assert_allclose(decaying.mean(20), 15 * (np.exp(-2 / 3) - np.exp(-2)))
    with pytest.warns(UserWarning, match="v_rest has no unit; it is taken to be in mV"):
        constant = Process(0.7, 30 * pq.ms, forcing=ffou.Constant(500 * pq.mV / pq.s))
    assert_allclose(constant.mean(1e4), 15)
    with pytest.warns(UserWarning, match="v_rest has no unit"):
        assert_allclose(Process(0.5, 30 * pq.ms, 1 * pq.mV / pq.s**0.5).sigma, 1000**-0.5)


def test_a_current_over_a_capacitance_is_an_input():
    p = replace(CELL, forcing=ffou.Constant(100 * pq.pA / (200 * pq.pF)))
    assert_allclose(p.mean(1e4), -70 + 15)


def test_a_changed_or_pickled_copy_keeps_the_units():
    changed = replace(IN_OTHER_UNITS["decaying"], level=2)
    for forcing in (changed, pickle.loads(pickle.dumps(changed))):
        assert_allclose(
            replace(CELL, forcing=forcing).mean(20),
            replace(CELL, forcing=ffou.Decaying(2, 10)).mean(20),
        )


def test_a_forcing_alone_converts_times_and_its_parts():
    both = ffou.Decaying(1, 10 * pq.ms) + ffou.Decaying(1, 0.01 * pq.s)
    assert_allclose([both.mean(10), both.mean(0.01 * pq.s)], 2 / np.e)
    assert_allclose(ffou.ShotNoise(2000 * pq.Hz, 0.1, 3 * pq.ms).mean(1 * pq.s), 0.6)


def test_a_subclass_in_other_units_is_refused():
    class Own(ffou.Forcing):
        def mean(self, t):
            return np.ones(np.shape(t)) * pq.mV / pq.s

        def covariance(self, t, s):
            return 0 * t * s

    with pytest.raises(ValueError, match="is in mV/s, but the process needs mV/ms"):
        replace(CELL, forcing=Own())


def test_a_fit_converts_its_forcing():
    pulse = ffou.IndependentSteps([2, -2], [500, 1500])
    paths = ffou.sample(replace(CELL, forcing=pulse), 2047, 1, rng=0)
    expected, times = ffou.fit(paths, forcing=pulse, gain=None), [0.5, 1.5] * pq.s
    current = ffou.fit(paths, forcing=ffou.IndependentSteps([400, -400] * pq.pA, times), gain=None)
    assert_allclose([current.theta, 200 * current.gain], [expected.theta, expected.gain], 1e-4)
    assert "mV/pA/ms" in repr(current)
    slopes = ffou.IndependentSteps([2000, -2000] * pq.mV / pq.s, times)
    assert_allclose(ffou.fit(paths, forcing=slopes).theta, ffou.fit(paths, forcing=pulse).theta)


def test_theta_may_be_in_a_derived_unit():
    drive = ffou.Constant(60 * pq.pA / (100 * pq.pF))
    p = Process(0.7, 100 * pq.pF / (5 * pq.nS), v_rest=-70 * pq.mV, forcing=drive)
    assert_allclose(p.mean(30 * pq.ms), -70 - 12 * np.expm1(-1.5))
    q = Process(0.7, 1 / (50 * pq.Hz), 0, forcing=ffou.Constant(600))
    assert_allclose(ffou.spike_trains(q, 10, 0.05, 0.001)[0], [0.02 * np.log(6)])


@pytest.mark.filterwarnings("ignore:.* has no unit")
def test_no_result_depends_on_the_order_of_terms_or_times():
    slow, fast = ffou.Decaying(1 * pq.V / pq.s, 0.02 * pq.s), ffou.Decaying(1, 10 * pq.ms)
    level = ffou.Constant(0.5 * pq.mV / pq.ms)
    plain = ffou.Decaying(1, 20) + ffou.Decaying(1, 10) + ffou.Constant(0.5)
    expected = Process(0.7, 30, forcing=plain).mean(20)
    for terms in permutations([slow, fast, level]):
        assert_allclose(Process(0.7, 30, forcing=sum(terms)).mean(20), expected)
    p = Process(0.7, 30)
    for times in permutations([20 * pq.ms, 0.01 * pq.s]):
        assert_allclose(p.covariance(*times), p.covariance(20, 10))


@pytest.mark.parametrize("name", PLAIN)
def test_a_process_leaves_its_forcing_as_it_was(name):
    forcing = IN_OTHER_UNITS[name]
    in_ms = replace(CELL, forcing=forcing)
    before = dict(vars(forcing)), in_ms.mean(20)
    Process(0.7, 0.03 * pq.s, v_rest=-0.07 * pq.V, forcing=forcing).mean(0.02)
    assert vars(forcing).keys() == before[0].keys()
    assert all(value is before[0][key] for key, value in vars(forcing).items())
    assert in_ms.mean(20) == replace(CELL, forcing=forcing).mean(20) == before[1]
