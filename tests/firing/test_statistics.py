"""What results compute from their times, against definitions and plain averages."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import ffou
from ffou.checks import Checks, mean_and_error


def test_the_statistics_of_trains_are_those_of_their_definitions():
    times = np.random.default_rng(0).gamma(2, 5, (2, 80)).cumsum(axis=1)
    trains = ffou.SpikeTrains(times, t_max=1000)
    intervals = np.diff(times)
    pearson = stats.pearsonr(intervals[:, :-3].ravel(), intervals[:, 3:].ravel()).statistic
    counts = [np.histogram(train, np.arange(0, 1001, 50))[0] for train in times]
    assert_allclose(trains.serial_correlation(3), pearson)
    assert_allclose(trains.fano_factor(50), np.var(counts, ddof=1) / np.mean(counts))


def test_the_error_of_a_median_is_that_of_its_density():
    """Evenly spaced times have the density 1, so the error is 1 / (2 √n)."""
    passage = ffou.Passage(np.linspace(0, 1, 10_000), np.inf)
    assert_allclose(passage.quantile(0.5).error, 0.005, rtol=0.01)


def test_the_mean_path_to_a_spike_against_unsteered_paths():
    p, dt, lag = ffou.Process(0.75, theta=1, v0="stationary"), 0.05, 10
    threshold = 2 * np.sqrt(p.limiting_variance)
    v = ffou.sample(p, 4, dt, 100_000, rng=8).v
    first_above = (v >= threshold).argmax(axis=1)  # 0 if it never is
    late = np.flatnonzero(first_above >= lag)
    plain, plain_error = mean_and_error(v[late, first_above[late] - lag])
    steered = ffou.rare_passage(p, threshold, dt, 40_000, t_max=4, crossing="grid", rng=9)
    value, error = steered.mean_path(lag * dt)
    Checks("").within("θ/2 before the spike", value, np.hypot(error, plain_error), plain)
