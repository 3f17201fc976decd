import pickle
from dataclasses import replace

import numpy as np
import pytest
import quantities as pq
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import ffou
from ffou import Process, forecast
from ffou.checks import Checks

STARTS = {"fixed": -68.0, "normal": stats.norm(-66, 3), "stationary": "stationary"}
INPUT = ffou.Periodic(0.4, 13) + ffou.IndependentSteps([0.5], [7.3])
P = Process(0.7, 12, 0.8, v_rest=-70, forcing=INPUT)
V = ffou.sample(P, 30, 0.5, rng=0).v[0]


def dense(p, v, dt, n, floor):
    """The mean and the covariance, by conditioning the whole matrix."""
    t = dt * np.arange(len(v) + n)
    covariance, mean = p.covariance(t[:, None], t), p.mean(t)
    past = np.arange(int(covariance[0, 0] + floor == 0), len(v))
    future = np.arange(len(v), len(t))
    measured = covariance[np.ix_(past, past)] + floor**2 * np.eye(len(past))
    cross = covariance[np.ix_(past, future)]
    weights = np.linalg.solve(measured, cross).T
    left = covariance[np.ix_(future, future)] - weights @ cross
    return mean[future] + weights @ (v[past] - mean[past]), left


@pytest.mark.parametrize("length", [2, 40, 600])
@pytest.mark.parametrize("floor", [0, 0.7])
@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("hurst", [0, 0.1, 0.5, 0.9])
def test_the_dense_conditional_law(hurst, start, floor, length):
    p, rng = replace(P, hurst=hurst, v0=STARTS[start]), np.random.default_rng(0)
    v = ffou.sample(p, 0.5 * (length - 1), 0.5, rng=rng).v[0] + rng.normal(0, floor, length)
    mean, covariance = dense(p, v, 0.5, 50, floor)
    result = forecast(p, v, 0.5, 50, noise_floor=floor)
    assert_allclose(result.t, 0.5 * np.arange(length, length + 50))
    assert_allclose(result.mean, mean, rtol=0, atol=1e-8)
    assert_allclose(result.sd, np.sqrt(np.diag(covariance)), 1e-8)


@pytest.mark.parametrize("floor", [0, 0.7])
@pytest.mark.parametrize("start", STARTS)
def test_paths_have_that_law(start, floor):
    p = replace(P, hurst=0.85, v0=STARTS[start])
    v = ffou.sample(p, 4, 1, rng=1).v[0]
    mean, covariance = dense(p, v, 1, 8, floor)
    errors = forecast(p, v, 1, 8, noise_floor=floor).sample(40_000, rng=2) - mean
    Checks("").average("", errors, 0)
    Checks("").average("", errors * errors[:, 2:3], covariance[2])


def test_the_first_sample_shows_a_start_of_any_law():
    skewed = replace(P, v0=stats.expon(-72, 3))
    assert_allclose(forecast(skewed, V, 0.5, 5).mean, dense(P, V, 0.5, 5, 0)[0])
    with pytest.warns(UserWarning, match="taken as normal"):
        forecast(skewed, V, 0.5, 5, noise_floor=0.2)
    with pytest.warns(UserWarning, match="v starts at"):
        forecast(P, V + 10, 0.5, 5, noise_floor=0.1)


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({"p": replace(P, v_rest=0)}, "v starts at -70"),
        ({"dt": 0.0005}, "times as much as p would"),
        ({"v": ffou.Recording([V], 0.5, start=2, time_unit="")}, "taken to start with the forcing"),
    ],
)
def test_a_trace_that_does_not_suit_the_cell(change, doubt):
    arguments = {"p": P, "v": V, "dt": 0.5} | change
    for call in (lambda: forecast(n=5, **arguments), lambda: ffou.onset(**arguments)):
        with pytest.warns(UserWarning) as caught:
            call()
        assert any(doubt in str(warning.message) for warning in caught)


def test_units_are_those_of_the_process():
    p = replace(P, time_unit="ms", unit="mV")
    expected = forecast(p, V, 0.5, 5).mean
    assert_allclose(forecast(p, V / 1000 * pq.V, 0.0005 * pq.s, 5).mean, expected)
    assert_allclose(forecast(p, ffou.Recording([V], 0.0005), None, 5).mean, expected)


def test_a_long_past_of_a_markov_process_counts_by_its_last_sample():
    p = Process(0.5, 30)
    v = ffou.sample(p, 100_000, 1, rng=0).v[0]
    result, lag = forecast(p, v, 1, 1000), np.arange(1, 1001)
    assert_allclose(result.mean, v[-1] * np.exp(-lag / 30), atol=1e-9)
    assert_allclose(result.sd**2, p.variance(lag), 1e-9)


BAD_TYPES = [
    ({"p": "cell"}, "p must"),
    ({"v": "cell.abf"}, "ffou.read"),
    ({"noise_floor": True}, "noise_floor"),
]
BAD_VALUES = [
    ({"p": replace(P, sigma=0)}, "sigma"),
    ({"p": replace(P, hurst=1)}, "hurst"),
    ({"p": replace(P, forcing=ffou.OUForcing(0, 1, 5))}, "not random"),
    ({"v": [1.0]}, "2 samples"),
    ({"v": []}, "2 samples"),
    ({"v": np.r_[V, np.nan]}, "NaN"),
    ({"v": [V, V]}, "one trace"),
    ({"v": V * pq.pA}, "current"),
    ({"dt": None}, "dt must be given"),
    ({"dt": -1}, "dt"),
    ({"noise_floor": -1}, "noise_floor"),
]


@pytest.mark.parametrize(
    ("change", "cause", "error"),
    [(*case, ValueError) for case in BAD_VALUES] + [(*case, TypeError) for case in BAD_TYPES],
)
def test_errors_of_both_functions_name_the_cause(change, cause, error):
    arguments = {"p": P, "v": V, "dt": 0.5} | change
    with pytest.raises(error, match=cause):
        forecast(n=5, **arguments)
    with pytest.raises(error, match=cause):
        ffou.onset(**arguments)


@pytest.mark.parametrize(("n", "error"), [(0, ValueError), (2.5, TypeError), (10**13, ValueError)])
def test_a_bad_horizon(n, error):
    with pytest.raises(error, match=r"\bn\b"):
        forecast(P, V, 0.5, n)


def test_summary_plot_and_pickle():
    result = pickle.loads(pickle.dumps(forecast(P, V, 0.5, 1)))
    assert f"{result.mean[0]:.4g}" in repr(result)
    assert_allclose(result.plot(Figure().subplots()).axes[0].lines[1].get_ydata(), result.mean)
