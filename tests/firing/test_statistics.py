"""What results compute from their times, against definitions and plain averages."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ffou
from ffou import reference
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


def test_rate_cv_and_counts_are_those_of_their_definitions():
    times = np.random.default_rng(0).gamma(2, 5, (3, 80)).cumsum(axis=1)
    trains = ffou.SpikeTrains([*times, []], t_max=1020)
    rates = np.array([80, 80, 80, 0]) / 1020
    assert_allclose(trains.rate(), (rates.mean(), stats.sem(rates)))
    assert_allclose(trains.cv().value, stats.variation(np.diff(times), axis=None))
    counts = [np.histogram(train, np.arange(0, 1001, 50))[0] for train in trains]
    assert_array_equal(trains.counts(50), counts)


def test_statistics_of_trains_with_few_spikes():
    silent, clock = ffou.SpikeTrains([[]], 10), ffou.SpikeTrains([np.arange(100.0)], 100)
    assert silent.rate() == (0, np.inf) and not silent.counts(5).any()
    assert clock.rate() == pytest.approx((1, 0.01 / np.sqrt(6))) and clock.cv() == (0, 0)
    with pytest.warns(UserWarning, match="equal but for rounding"):
        assert np.isnan(ffou.SpikeTrains([0.1 * np.arange(100)], 10).serial_correlation())
    with pytest.raises(ValueError, match="fewer than two intervals"):
        silent.cv()
    with pytest.raises(ValueError, match="window must be at most t_max=10"):
        silent.counts(11)


def assert_covers(estimates, truth, least=0.95):
    """The share of 95% intervals that hold the truth is from `least` to 95%, within its error."""
    value, error = np.swapaxes(estimates, 0, 1)
    share = np.mean(np.abs(value - truth) < 1.96 * error, axis=0)
    margin = 4 * np.sqrt(0.95 * 0.05 / len(value))
    assert np.all((least - margin < share) & (share < 0.95 + margin)), share


@pytest.mark.parametrize(("hurst", "least_for_cv"), [(0.5, 0.95), (0.85, 0.9)])
def test_errors_between_trains_with_and_without_memory(hurst, least_for_cv):
    """With a memory, a few trains hold most of the variance. The CV is then skewed, so that an
    error of the right size covers less."""
    p = ffou.Process(hurst, 10, forcing=ffou.Constant(2.5)).with_noise_std(2.5)
    pooled, n_runs = ffou.spike_trains(p, 15, 500, 1, 10_000, rng=0), 250
    runs = [ffou.SpikeTrains(pooled.times[k::n_runs], 500) for k in range(n_runs)]
    for statistic, least in [(ffou.SpikeTrains.rate, 0.95), (ffou.SpikeTrains.cv, least_for_cv)]:
        estimates = [statistic(run) for run in runs]
        assert_covers(estimates, statistic(pooled).value, least)
        value, error = np.transpose(estimates)
        Checks("").average("squared deviation and error", (value - value.mean()) ** 2 - error**2, 0)


@pytest.mark.parametrize(("hurst", "least"), [(0.5, 0.95), (0.7, 0.88), (0.85, 0.8)])
def test_the_error_of_a_single_train_allows_for_some_memory(hurst, least):
    """Ten pieces that were taken as independent would cover 70% at H = 0.7, and 50% at 0.85."""
    times = (10 + ffou.fgn(hurst, 1500, n_paths=500, rng=0)).cumsum(axis=1)
    runs = [ffou.SpikeTrains([train[train < 10_000]], 10_000) for train in times]
    assert_covers([run.rate() for run in runs], 0.1, least)


def test_the_hazard_against_a_law_whose_hazard_rises():
    law, edges = stats.weibull_min(2), np.array([0, 0.3, 1, 1.1, 1.8])
    times = law.rvs((500, 2000), random_state=0)
    hazards = [ffou.Passage(np.where(x > 1.8, np.inf, x), 1.8).hazard(edges) for x in times]
    assert_covers(hazards, -np.diff(law.logsf(edges)) / np.diff(edges))


def test_the_hazard_at_the_end_of_the_paths():
    passage = ffou.Passage(np.array([0, 1, 3, 3.0]), np.inf)
    assert_allclose(passage.hazard([0, 2, 3, 4]).value, [1 / 3 / 2, 1 / 2 + 1, np.nan])
    assert np.isfinite(passage.hazard(3)).all()
    with pytest.raises(ValueError, match="censored"):
        ffou.Passage(np.array([1, np.inf]), 2).hazard([0, 3])


RENEWAL = ffou.Process(0.5, 20, forcing=ffou.Constant(0.6)).with_noise_std(2)
OF_INTERVALS = ffou.SpikeTrains.intervals, ffou.SpikeTrains.cv, ffou.SpikeTrains.serial_correlation


@pytest.mark.parametrize("statistic", OF_INTERVALS)
@pytest.mark.parametrize("t_max", [500, 1000])
def test_trains_that_are_too_short_for_their_intervals_say_so(statistic, t_max):
    simulated = ffou.spike_trains(RENEWAL, 15, t_max, 1, 600, rng=0)
    for trains in (simulated, ffou.SpikeTrains(list(simulated), t_max)):
        trains.rate(), trains.fano_factor(100)  # counts have no such bias
        with pytest.warns(UserWarning, match="too short for their intervals"):
            statistic(trains)


def test_bursts_whose_pauses_never_fit_into_a_train():
    rng = np.random.default_rng(0)
    bursts = rng.uniform(0, 400, (50, 1)) + rng.normal(5, 0.5, (50, 5)).cumsum(axis=1)
    with pytest.warns(UserWarning, match="too short for their intervals"):
        ffou.SpikeTrains(bursts, 500).intervals()


def test_trains_that_are_just_long_enough_are_right():
    trains = ffou.spike_trains(RENEWAL, 15, 5500, 1, 600, rng=0)
    siegert = float(reference.siegert(20, RENEWAL.sigma, 12, 0, 15))
    assert_allclose(trains.intervals().mean(), siegert, rtol=0.02)
    assert abs(trains.serial_correlation()) < 0.02
