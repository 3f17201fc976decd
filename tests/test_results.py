"""Results take the calls that a user would try first, and can be handed to the next function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ffou
from ffou import Estimate, Process

NEURON = Process(0.7, 30, v_rest=-70, forcing=ffou.Constant(0.8))
CELL = Process(0.7, 30, v_rest=-70, time_unit="ms", unit="mV")
PASSAGE = ffou.first_passage(NEURON, -55, 0.5, 400, rng=0)
PATHS = ffou.sample(CELL, 1000, 0.5, rng=0)


def test_arithmetic_on_an_estimate_carries_its_error():
    x = Estimate(40.0, 2.0)
    assert x * 1000 == 1000 * x == np.float64(1000) * x == x / 0.001 == (40_000, 2000)
    assert -x == x * -1 == (-40, 2)
    assert x + 5 == 5 + x == np.float64(5) + x == x - -5 == 85 - x == (45, 2)
    assert 1000 / x == (25, 1.25)
    assert float(x) == 40 and f"{x:.1f}" == "40.0 ± 2.0"
    assert f"{Estimate(np.array([1, 2]), np.array([3, 4])):d}" == "1 ± 3, 2 ± 4"
    assert_array_equal(Estimate(np.array([1, 2]), np.array([3, 4])) * [1, 10], [[1, 20], [3, 40]])


def test_an_estimate_is_still_a_tuple():
    x = Estimate(40.0, 2.0)
    assert ("mean",) + x + ("ms",) == ("mean", 40, 2, "ms")
    assert_array_equal(np.round(x), [40, 2])
    assert repr(x) == "Estimate(value=40.0, error=2.0)"
    with pytest.raises(TypeError, match="two estimates"):
        x + x


@pytest.mark.parametrize("t_max", [np.inf, 30])
def test_a_density_takes_a_number_of_bins(t_max):
    passage = ffou.first_passage(NEURON, -55, 0.5, 400, t_max=t_max, rng=0)
    end = min(t_max, passage.times.max())
    counts, _ = np.histogram(passage.times, 50, (0, end))
    assert_allclose(passage.density(50).value, counts / 400 / (end / 50))


def test_a_horizon_is_shown_only_if_it_censored():
    assert repr(PASSAGE) == "<Passage: 400 times, none censored>"
    assert "censored at t = 30>" in repr(ffou.first_passage(NEURON, -55, 1, 50, t_max=30, rng=0))


def test_paths_carry_their_period_and_units():
    result = ffou.fit(PATHS)
    assert result.theta == ffou.fit(PATHS.v, 0.5).theta
    assert (result.time_unit, result.unit) == ("ms", "mV")
    assert ffou.compare(PATHS).fit.theta == result.theta
    assert ffou.onset(CELL, PATHS).time == ffou.onset(CELL, PATHS.v, 0.5).time
    with pytest.raises(ValueError, match="dt=1 contradicts"):
        ffou.fit(PATHS, 1)


def test_a_forecast_takes_the_period_of_its_trace():
    expected = ffou.forecast(CELL, PATHS.v, 0.5, 10)
    for trace in (PATHS, ffou.Recording(list(PATHS.v), 0.0005)):
        ahead = ffou.forecast(CELL, trace, n=10)
        assert_allclose([ahead.t, ahead.mean], [expected.t, expected.mean])


@pytest.mark.parametrize("hurst", [0, 0.3, 0.8, 1])
def test_the_standard_deviation_can_be_read_and_set(hurst):
    p = Process(hurst, 30, 5, v0="stationary", forcing=ffou.Constant(1)).with_noise_std(2)
    assert_allclose(p.std([0, 100]), 2)
    assert p.forcing == ffou.Constant(1) and p.with_noise_std(0).sigma == 0


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("needs n", lambda: ffou.forecast(CELL, PATHS, 10)),
        ("not a flag", lambda: ffou.onset(CELL, PATHS, noise_floor=True)),
        ("not a flag", lambda: ffou.forecast(CELL, PATHS, n=5, noise_floor=True)),
        ("True has it estimated", lambda: ffou.fit(PATHS, noise_floor=0.1)),
        ("t_max is given by name", lambda: ffou.first_passage(NEURON, -55, 1000, 0.1)),
        ("t_max is given by name", lambda: ffou.rare_passage(NEURON, 0, 1000, 0.1, t_max=9)),
    ],
)
def test_the_habits_of_one_function_are_caught_in_another(message, call):
    with pytest.raises(TypeError, match=message):
        call()


def test_a_step_in_the_wrong_place_or_unit_is_announced():
    with pytest.warns(UserWarning) as caught:
        ffou.spike_trains(NEURON, -55, 0.1, 1000)
    assert "t_max comes first" in str(caught[0].message)
    in_seconds = Process(0.7, 0.03, forcing=ffou.Constant(800), time_unit="s")
    with pytest.warns(UserWarning, match=r"dt=0.1, and theta=0.03 s\. Check the unit"):
        ffou.first_passage(in_seconds, 15, 0.1, 10)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (58.855323, 0.64338, "58.86 ± 0.64"),
        (-1234.56, 0.0996, "-1234.56 ± 0.10"),
        (5871.2, 431.9, "5871 ± 432"),
        (1.2341e-30, 3.1e-32, "1.234e-30 ± 0.031e-30"),
        (6.0, 0.0, "6 ± 0"),
        (np.inf, np.inf, "inf ± inf"),
        (np.array([0.5, 0.25]), np.array([0.011, 0.002]), "0.500 ± 0.011, 0.2500 ± 0.0020"),
    ],
)
def test_an_estimate_prints_the_digits_that_its_error_allows(value, error, text):
    estimate = ffou.Estimate(value, error)
    assert str(estimate) == f"{estimate}" == text
