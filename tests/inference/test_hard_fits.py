"""Short traces, gaps, a series resistance, and answers that would mislead."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import ffou
from ffou import FitWarning, Process, fit
from ffou._estimate import p_in_words
from ffou.checks import Checks
from ffou.covariance.innovations import innovations
from ffou.inference.whittle.windows import Window

quietly = pytest.mark.filterwarnings("ignore::ffou.FitWarning")


def warned(*args, **options):
    with pytest.warns(FitWarning):
        return fit(*args, **options)


def test_a_rival_peak_is_inside_the_interval_and_is_named():
    result = warned(ffou.sample(Process(0.1, 10), 500, 1, rng=35).v)
    low, high = result.interval("hurst")
    assert low < 0.1 and high > 0.66 and "hurst 0.1" in result.warnings["rival"]


@quietly
def test_short_rough_traces_warn():
    """Their interval of H covers only 90%, since a short theta with a larger H looks the same."""
    traces = ffou.sample(Process(0.1, 10, v0="stationary"), 249, 1, 30, rng=0).v
    assert np.mean([bool(fit(v).warnings) for v in traces]) >= 0.9


@quietly
def test_coverage_with_gaps():
    hurst, n, lost, rng = 0.7, 1000, 0.2, np.random.default_rng(0)
    traces = ffou.sample(Process(hurst, 10, v0="stationary"), n - 1, 1, 80, rng=rng).v
    traces[rng.random(traces.shape) < lost] = np.nan
    intervals = [fit(v, nan_policy="omit").interval("hurst") for v in traces]
    covered = np.mean([low <= hurst <= high for low, high in intervals])
    Checks("").within("", covered, np.sqrt(0.95 * 0.05 / len(traces)), 0.95)


@pytest.mark.parametrize("drift", [0, 2])
def test_the_periodogram_with_gaps_against_the_matrix_form(drift):
    autocovariance = innovations(0.85, 0.1, 40)
    present = np.random.default_rng(0).random(41) > 0.3
    polynomials = np.vander(np.linspace(-1, 1, 41), drift + 1) * present[:, None]
    projection = np.diag(present) - polynomials @ np.linalg.pinv(polynomials)
    waves = np.exp(2j * np.pi * np.outer(np.arange(1, 21), np.arange(41)) / 41) @ projection
    dense = np.diag(waves @ toeplitz(autocovariance) @ waves.conj().T).real / 41
    assert_allclose(Window(present, drift).expected(autocovariance[None]), [dense], 1e-10)


@quietly
@pytest.mark.parametrize("hurst", [0.1, 0.8])
def test_long_traces_with_scattered_gaps(hurst):
    rng = np.random.default_rng(0)
    traces = ffou.sample(Process(hurst, 30, v0="stationary"), 6000, 1, 25, rng=rng).v
    traces[rng.random(traces.shape) < 0.2] = np.nan
    fits = [fit(v, nan_policy="omit") for v in traces]
    scores = np.array([(result.hurst - hurst) / result.errors["hurst"] for result in fits])
    Checks("").average("", np.c_[scores, scores**2 - 1], 0)


def test_spikes_cut_out_leave_the_fit_of_the_whole():
    rng = np.random.default_rng(0)
    v = ffou.sample(Process(0.7, 30, 0.2), 30_000, 0.1, rng=rng).v[0] + rng.normal(0, 0.2, 300_001)
    options = {"band": (0.0005, 0.2), "noise_floor": True, "drift": 1}
    cut = np.where(np.arange(len(v)) % 2345 < 469, np.nan, v)
    whole, result = fit(v, 0.1, **options), fit(cut, 0.1, nan_policy="omit", **options)
    assert abs(result.hurst - whole.hurst) < 3 * result.errors["hurst"] < 6 * whole.errors["hurst"]
    assert_allclose(result.v_rest, np.nanmean(cut))


def test_gaps_that_leave_no_neighbours_and_a_bad_policy():
    v = np.where(np.arange(500) % 2, ffou.fgn(0.7, 500, rng=0)[0], np.nan)
    with pytest.raises(ValueError, match="pairs of neighbouring samples"):
        fit(v, nan_policy="omit")
    with pytest.raises(ValueError, match="nan_policy must"):
        fit(v, nan_policy="propagate")


@quietly
@pytest.mark.parametrize("hurst", [0.5, 0.7])
def test_increments_are_recognised(hurst):
    increments = 3 + ffou.fgn(hurst, 2000, rng=3)
    assert "cumulative sum of v less its mean" in warned(increments).warnings["increments"]
    summed = fit(np.cumsum(increments - increments.mean()))
    assert "increments" not in summed.warnings
    assert abs(summed.hurst - hurst) < 4 * summed.errors["hurst"]


def test_heavy_tailed_returns_are_increments_too():
    returns = 0.01 * np.random.default_rng(0).standard_t(4, 2500)
    assert "increments" in warned(returns).warnings


def test_an_interval_at_a_bound_and_a_spread_unlike_the_trace():
    v = ffou.sample(Process(0.985, 10), 6000, 1, rng=0).v[0]
    result = warned(v)
    assert result.interval("hurst")[1] == 1 and {"bound", "spread"} <= set(result.warnings)


def test_messages_agree_with_the_trace():
    assert [p_in_words(p) for p in (0.5, 0.004, 1e-4)] == ["p = 0.50", "p = 0.004", "p < 0.001"]
    v = ffou.sample(Process(0.5, 30, 0.02, v_rest=-70), 5000, 1, rng=0).v[0]
    v[::700] += 1.5
    assert (
        "too low for spikes (7), of up to 1."
        in warned(ffou.Recording([v], 0.001)).warnings["spikes"]
    )


def steps(resistance, seed=0):
    """In ms, mV and pA, for 200 pF. The resistance is in GΩ."""
    t = np.arange(0, 1000, 0.1)
    currents = np.outer([-100, -50, 50], (t > 150) & (t < 650))
    noise = ffou.sample(
        Process(0.7, 30, 0.03, v_rest=-70, v0="stationary"), t[-1], 0.1, 3, rng=seed
    ).v
    charged = lfilter([0, -30 * np.expm1(-0.1 / 30) / 200], [1, -np.exp(-0.1 / 30)], currents)
    floor = np.random.default_rng(seed).normal(0, 0.1, noise.shape)
    return noise + charged + resistance * currents + floor, currents


def test_a_series_resistance():
    v, currents = steps(0.01)
    options = {"forcing": currents, "gain": None, "noise_floor": True, "band": (0, 0.2)}
    assert "series_resistance=True" in warned(v, 0.1, **options).warnings["step"]
    result = fit(v, 0.1, series_resistance=True, **options)
    check = Checks("")
    check.within("", np.log(result.theta), result.errors["theta"], np.log(30))
    check.within("", result.series_resistance, result.errors["series_resistance"], 0.01)
    assert result.errors["theta"] < 0.04 and result.errors["series_resistance"] < 0.001
    with pytest.raises(ValueError, match="needs a known current"):
        fit(v, 0.1, series_resistance=True)


@quietly
def test_the_exponential_on_the_steps_and_its_error():
    options = {"gain": None, "noise_floor": True, "series_resistance": True}
    fits = [fit(v, 0.1, forcing=i, **options) for v, i in (steps(0.01, seed) for seed in range(20))]
    values, errors = np.transpose([result.step_time_constant for result in fits])
    scores = (values - 30) / errors
    Checks("").average("", np.c_[scores, scores**2 - 1], 0)


def test_a_recording_brings_its_current_unless_that_is_noise():
    v, currents = steps(0.01)
    result = fit(ffou.Recording(list(v), 1e-4, list(currents + 20)), noise_floor=True)
    assert_allclose([result.theta, result.series_resistance, result.gain], [0.03, 0.01, 5], 0.1)
    assert "GΩ" in str(result) and "exponential on the steps" in str(result)
    measured = currents + np.random.default_rng(0).normal(0, 2, currents.shape)
    with_noise = fit(ffou.Recording(list(v), 1e-4, list(measured)), noise_floor=True)
    assert_allclose(with_noise.step_time_constant.value, result.step_time_constant.value, 0.01)
    assert_allclose(with_noise.series_resistance, 0.01, 0.1)
    quiet = ffou.sample(Process(0.7, 30), 5000, 1, rng=0).v[0]
    monitor = np.random.default_rng(0).normal(20, 3, len(quiet))
    assert fit(ffou.Recording([quiet], 0.001, [monitor])).gain == 0


@quietly
def test_a_gain_that_is_given_is_kept_even_if_it_is_the_default():
    v, currents = steps(0)
    recording = ffou.Recording(list(v), 1e-4, list(5 * currents))
    given = fit(recording, gain=1, noise_floor=True)
    assert given.gain == 1 and "gain" not in given.errors
    assert_allclose(given.theta, 0.03, 0.05)
    assert ffou.compare(recording, gain=1.0, noise_floor=True).fit.gain == 1


@pytest.mark.parametrize("function", [fit, ffou.compare])
def test_a_trace_too_long_for_the_memory_is_refused(function, monkeypatch):
    """Its length is awkward for the FFT, so a fit would need 4.1 GB."""
    monkeypatch.setattr(ffou._limits, "memory", lambda: 4.096e9)
    with pytest.raises(ValueError, match="a stretch of it.*GiB"):
        function(np.zeros(13_500_000))


def test_a_prediction_with_a_measured_time_constant():
    result, t = fit(ffou.sample(Process(0.7, 70), 9000, 1, rng=0).v, 1), np.array([5, 30, 200])
    for given, tau in [(None, result.theta), (25, 25)]:
        cell = result.under_step(11, given)
        assert_allclose(cell.mean(t), result.v_rest - 11 * np.expm1(-t / tau))
        assert_allclose(cell.variance(t), result.process.variance(t))
