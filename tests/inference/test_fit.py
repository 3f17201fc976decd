import pickle
from dataclasses import replace

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import ffou
from ffou import FitWarning, Process, fit
from ffou.covariance.innovations import innovations
from ffou.inference.whittle.windows import expected_periodogram

P = Process(0.7, 30, v_rest=-70)
X = ffou.sample(P, 4095, 1, rng=0).v[0]
NAMES = ("hurst", "theta", "sigma")


def values(result):
    return np.array([getattr(result, name) for name in NAMES])


def assert_recovers(result, truth):
    for name in NAMES:
        low, high = result.interval(name, 0.9999)
        assert low <= getattr(truth, name) <= high < 5 * getattr(truth, name), result


def test_expected_periodogram_against_the_matrix_form():
    autocovariance = innovations(0.2, 0.1, 30)
    waves = np.exp(2j * np.pi * np.outer(np.arange(1, 16), np.arange(31)) / 31)
    dense = np.diag(waves @ toeplitz(autocovariance) @ waves.conj().T).real / 31
    assert_allclose(expected_periodogram(autocovariance), dense, 1e-12)


@pytest.mark.filterwarnings("ignore::ffou.FitWarning")
@pytest.mark.parametrize(("hurst", "bound"), [(0.1, 0.0070), (0.9, 0.0137)])
def test_accuracy_and_coverage(hurst, bound):
    """At the two ends, where a fit is hardest. `benchmarks/fit.py` has the values between."""
    n, p = 100, Process(hurst, 15, 2)
    results = [fit(v[-4096:], 0.5) for v in ffou.sample(p, 2400, 0.5, n, rng=0).v]
    assert np.sqrt(np.mean([(r.hurst - hurst) ** 2 for r in results])) < bound * (
        1 + 4 / np.sqrt(2 * n)
    )
    for name in (*NAMES, "v_rest"):
        covered = np.mean(
            [np.searchsorted(r.interval(name), getattr(p, name)) == 1 for r in results]
        )
        assert covered > 0.95 - 4 * np.sqrt(0.95 * 0.05 / n), name
    assert_allclose(np.mean([r.errors["hurst"] for r in results]), bound, 0.1)
    assert sum(bool(r.warnings) for r in results) <= 0.02 * n


def test_units_offsets_and_containers():
    plain = values(fit(X, 1))
    assert_allclose(values(fit(1e-5 * X, 1)), plain * [1, 1, 1e-5], 1e-6)
    assert_allclose(values(fit(X, 1e-3)), plain * [1, 1e-3, 1e3 ** plain[0]], 1e-6)
    for same in (X - 70, list(X), X[:, None], X[None], pd.Series(X), pd.DataFrame({"v": X})):
        assert_allclose(values(fit(same, 1)), plain, 1e-6)
    for same in (X.astype(np.float32), np.rint(1e5 * X).astype(int)):
        assert_allclose(values(fit(same))[:2], plain[:2], 1e-4)


def test_sampling_period_from_the_data():
    expected, k = values(fit(X, 0.002)), np.arange(len(X))
    for index in (
        0.002 * k,
        pd.to_timedelta(2 * k, "ms"),
        pd.date_range("2020", periods=len(X), freq="2ms"),
    ):
        assert_allclose(values(fit(pd.Series(X, index))), expected, 1e-6)
    signal = neo.AnalogSignal(X, "mV", sampling_rate=500 * pq.Hz)
    assert_allclose(values(fit(signal)), expected, 1e-6)
    in_ms = fit(neo.AnalogSignal(X, "V", sampling_period=2 * pq.ms), band=(1 * pq.Hz, 100 * pq.Hz))
    assert (in_ms.time_unit, in_ms.unit) == ("ms", "V")
    assert_allclose(in_ms.theta, 1e3 * fit(signal, band=(1, 100)).theta, 1e-6)


def test_sweeps_pool_and_hurst_can_be_fixed():
    sweeps = ffou.sample(P, 4095, 1, 4, rng=1).v
    pooled = fit(sweeps, 1)
    assert_recovers(pooled, P)
    assert_allclose(pooled.errors["hurst"], fit(sweeps[0], 1).errors["hurst"] / 2, 0.05)
    assert_recovers(fit([sweeps[0], sweeps[1, :1500]], 1), P)
    assert fit(X, 1, hurst=0.7).interval("hurst") == (0.7, 0.7)
    with pytest.warns(FitWarning):
        classical = fit(X, 1, hurst=0.5)
    assert classical.hurst == 0.5 and "misfit" in classical.warnings


def test_floor_mains_and_drift():
    rng = np.random.default_rng(0)
    paths = ffou.sample(P, 20_000, 0.5, rng=rng)
    t, v = paths.t, paths.v[0]
    v = v + rng.normal(0, 1.5, len(t)) + 5 * np.sin(2 * np.pi * 0.05003 * t) + 0.01 * t
    result = fit(v, 0.5, noise_floor=True, mains=0.05, drift=1)
    assert_recovers(result, P)
    assert abs(result.noise_floor - 1.5) < 4 * result.errors["noise_floor"]
    with pytest.warns(FitWarning):
        assert "at frequency 0.05" in fit(v, 0.5, noise_floor=True, drift=1).warnings["misfit"]


def test_known_input():
    pulses = ffou.IndependentSteps([6, -6, -3, 3], [500, 1200, 2000, 3000])
    paths = ffou.sample(replace(P, forcing=pulses), 4095, 1, 2, rng=0)
    known = fit(paths.v, 1, forcing=pulses)
    assert_recovers(known, P)
    assert known.process.forcing is pulses and known.errors["theta"] < fit(X, 1).errors["theta"] / 3
    current = fit(paths.v, 1, forcing=50 * pulses.mean(paths.t), gain=None)
    assert_recovers(current, P)
    assert abs(current.gain - 0.02) < 4 * current.errors["gain"] < 0.004
    assert abs(current.v_rest + 70) < 4 * current.errors["v_rest"]


def test_the_fitted_process_keeps_a_sampled_input():
    pulses = ffou.IndependentSteps([6, -6], [500, 1200])
    paths = ffou.sample(replace(P, forcing=pulses), 2047, 0.5, 2, rng=0)
    current = 50 * pulses.mean(paths.t)
    for given in (current, [current, current], ffou.Sampled(current, 0.5)):
        result = fit(paths.v, 0.5, forcing=given, gain=None)
        t = np.array([400, 520, 1000, 1220])
        np.testing.assert_allclose(
            result.process.mean(t), replace(P, forcing=pulses).mean(t), atol=8
        )
    assert fit(paths.v, 0.5, forcing=[current, 1.001 * current], gain=None).process.forcing is None


WHITE = np.random.default_rng(0).standard_normal(4096)
SPIKY = X + 150 * np.convolve(np.arange(4096) % 700 == 300, [0.3, 1, 0.3], "same")


@pytest.mark.parametrize(
    ("v", "expected"),
    [
        (WHITE, {"increments", "bound", "theta"}),
        (WHITE.cumsum(), {"theta"}),
        (WHITE.cumsum().cumsum(), {"bound", "theta", "misfit"}),
        (SPIKY, {"spikes", "bound", "misfit"}),
        (
            (0.5 * np.arange(4096) + 0.2 * WHITE.cumsum()) % 15,
            {"spikes", "bound", "theta", "misfit"},
        ),
        (np.sin(np.arange(4096) / 9), {"bound", "theta", "misfit"}),
    ],
)
def test_doubtful_fits_warn_and_show_it(v, expected):
    with pytest.warns(FitWarning):
        result = fit(v, 1)
    assert set(result.warnings) == expected
    assert all(text in str(result) for text in result.warnings.values())


def test_an_unresolved_theta_has_an_open_interval():
    with pytest.warns(FitWarning, match="theta"):
        low, high = fit(ffou.fgn(0.7, 4096, rng=0).cumsum(), 1).interval("theta", 0.999)
    assert low > 50 and high == np.inf


def signal(x, units):
    return neo.AnalogSignal(x, units, sampling_rate=1 * pq.kHz)


@pytest.mark.parametrize(
    ("v", "options", "cause"),
    [
        ([1, 1, 1], {}, "constant and too short"),
        ([0, 1], {}, "too short"),
        ([], {}, "too short"),
        ([X[:0], X], {}, "too short"),
        (np.full(5000, 0.1), {}, "constant"),
        (np.arange(500) * 0.1, {}, "straight line"),
        (np.r_[X, np.nan, X], {}, "NaN.*4096"),
        (np.ma.masked_greater(X, -60), {}, "masked"),
        (pd.Series(X).drop(100), {}, "uneven"),
        (pd.Series(X, np.arange(4096) ** 1.01), {}, "uneven"),
        (signal(X, "pA"), {}, "current"),
        (signal(X, "K"), {}, "voltage"),
        (signal(np.c_[X, X], "mV"), {}, "one channel"),
        (signal(X, "mV"), {"dt": 0.1}, "dt=0.1 contradicts"),
        ([signal(X, "mV"), signal(X, "V")], {}, "share their units"),
        (np.c_[X, X], {}, "transpose"),
        (X, {"dt": 0}, "dt"),
        (X, {"band": (0.5, 100)}, "band"),
        (X, {"band": (0.2, 0.1)}, "band"),
        (X, {"band": 0.1}, "band"),
        (X, {"mains": 60}, "mains"),
        (X, {"hurst": 1}, "hurst"),
        (X, {"drift": -1}, "drift"),
        (X, {"forcing": np.ones(5)}, "forcing"),
        (X, {"forcing": np.zeros(4096)}, "forcing is zero"),
        (X, {"forcing": ffou.GaussianForcing(np.sin, np.minimum)}, "not random"),
    ],
)
def test_errors_name_the_cause(v, options, cause):
    with pytest.raises(ValueError, match=cause):
        fit(v, **options)


@pytest.mark.parametrize(
    ("v", "options", "cause"),
    [
        (X + 0j, {}, "real numbers"),
        (["a"] * 100, {}, "real numbers"),
        (X, {"noise_floor": 0.3}, "noise_floor"),
    ],
)
def test_wrong_types_name_the_cause(v, options, cause):
    with pytest.raises(TypeError, match=cause):
        fit(v, **options)


def test_a_search_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr("ffou.inference.whittle.optimiser._OUTER_TOL", -1)
    with pytest.warns(FitWarning, match="did not converge"):
        assert list(fit(X, 1).warnings) == ["convergence"]


def test_summary_plot_and_pickle():
    result = fit(X, 1)
    assert f"{result.hurst:.3g}" in str(result) and str(pickle.loads(pickle.dumps(result))) == str(
        result
    )
    figure = result.plot(Figure().subplots(2))
    frequency, model = figure.axes[0].lines[1].get_data()
    middle = (frequency > 0.003) & (frequency < 0.03)  # little aliasing, little leakage
    one_sided = 4 * np.pi * result.process.spectral_density(2 * np.pi * frequency[middle])
    assert_allclose(model[middle], one_sided, 0.02)


@pytest.mark.parametrize(
    ("forcing", "options"),
    [
        (ffou.Constant(0.5), {"gain": None}),
        (np.full(2000, 0.5), {"gain": None}),
        (ffou.Constant(0.5), {"series_resistance": True}),
        (ffou.Deterministic(lambda t: t / 2000), {"gain": None, "drift": 1}),
        (ffou.Periodic(0.5, period=1999 / 4), {"gain": None, "band": (0.02, 0.5)}),
    ],
)
def test_the_factor_of_an_input_that_cannot_be_seen_is_not_fitted(forcing, options):
    v = ffou.sample(Process(0.6, 30), 1999, 1, rng=1).v[0]
    with pytest.raises(ValueError, match="does not vary at the frequencies in use"):
        fit(v, 1, forcing=forcing, **options)
