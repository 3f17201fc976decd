"""Arrays and frames of other libraries, as `fit` takes them."""

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from numpy.testing import assert_allclose

import ffou
from ffou import FitWarning, fit

V = ffou.sample(ffou.Process(0.7, 10, v_rest=-70), 2999, 1, 2, rng=1).v
X, N = V[0], V.shape[1]
ONE, BOTH = fit(X, 1), fit(V, 1)
WEEKDAYS = pd.bdate_range("2001-01-01", periods=N)


def assert_same(result, expected, dt, time_unit):
    assert_allclose([result.hurst, result.theta], [expected.hurst, dt * expected.theta], 1e-6)
    assert result.time_unit == time_unit


@pytest.mark.parametrize(
    ("index", "dt", "step", "unit"),
    [
        (WEEKDAYS, None, 1, "d"),
        (WEEKDAYS.tz_localize("Europe/Rome"), None, 1, "d"),
        (pd.bdate_range("2001", periods=N + 100).delete(range(5, 3000, 30)), None, 1, "d"),
        (pd.date_range("1750", periods=N, freq="MS"), None, 1, "months"),
        (pd.date_range("1750", periods=N, freq="ME"), None, 1, "months"),
        (pd.period_range("1750", periods=N, freq="M"), None, 1, "months"),
        (pd.period_range("2001", periods=N, freq="D"), None, 1, "d"),
        (pd.period_range("2001", periods=N, freq="W"), None, 7, "d"),
        (pd.date_range("2001", periods=N), None, 86_400, "s"),
        (pd.date_range("2001", periods=N), pd.Timedelta("1D"), 1, "d"),
        (WEEKDAYS, pd.Timedelta("1D"), 1, "d"),
        (WEEKDAYS, 1 / 252, 1 / 252, ""),
        (pd.RangeIndex(N, name="time (ms)"), 0.5, 0.5, ""),
        (2 * np.arange(N), 0.5, 0.5, ""),
        ([f"row {k}" for k in range(N)], 0.5, 0.5, ""),
    ],
)
def test_rows_of_a_calendar_are_equal_steps_and_dt_overrules_labels(index, dt, step, unit):
    assert_same(fit(pd.Series(X, index), dt), ONE, step, unit)


def test_missing_days_are_gaps_and_nobody_is_told_to_interpolate():
    series = pd.Series(X, WEEKDAYS).mask(np.random.default_rng(0).random(N) < 0.2)
    series = series.loc[series.first_valid_index() : series.last_valid_index()]
    with pytest.raises(ValueError, match="nan_policy") as error:
        fit(series.dropna())
    assert "resample" not in str(error.value) and "interpolat" not in str(error.value)
    expected = fit(series.to_numpy(), nan_policy="omit")
    assert_same(fit(series.dropna(), nan_policy="omit"), expected, 1, "d")
    assert_same(fit(np.ma.masked_invalid(series), nan_policy="omit"), expected, 1, "samples")


def test_a_sweep_with_row_numbers_takes_the_period_of_the_others():
    assert_same(fit([pd.Series(V[0]), pd.Series(V[1], 2.0 * np.arange(N))]), BOTH, 2, "")


def test_xarray():
    xr = pytest.importorskip("xarray")
    time = xr.Variable("time", 2.0 * np.arange(N), {"units": "ms"})
    array = xr.DataArray(V.T, {"time": time}, ("time", "sweep"), attrs={"units": "mV"})
    assert_same(fit(array), BOTH, 2, "ms")
    assert_same(fit(array.isel(sweep=0)), ONE, 2, "ms")
    with pytest.raises(ValueError, match="current"):
        fit(array.assign_attrs(units="pA"))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library):
    frame = pytest.importorskip(library).DataFrame
    assert_same(fit(frame({"a": V[0], "b": V[1]}), 2), BOTH, 2, "")
    assert_same(fit(frame({"time (ms)": 2.0 * np.arange(N), "a": X})), ONE, 2, "ms")


def test_the_names_of_a_frame_give_its_units():
    frame = pd.DataFrame({"Time (ms)": 2.0 * np.arange(N), "Vm (V)": X / 1000, "Im (pA)": X})
    with pytest.raises(ValueError, match="only a current"):
        fit(frame.drop(columns="Vm (V)"))
    result = fit(frame.set_index("Time (ms)")["Vm (V)"])
    assert_same(result, ONE, 2, "ms")
    assert result.unit == "V"


def test_rows_of_a_quantity_are_sweeps():
    assert_same(fit(V * pq.mV, 2 * pq.ms), BOTH, 2, "ms")


def test_currents_as_a_frame_and_in_mixed_units():
    currents = np.outer([100, 200], np.arange(N) % 1000 > 500)
    responses = [
        ffou.Process(0.5, 10, forcing=ffou.Sampled(row / 100, 1)).mean(np.arange(N))
        for row in currents
    ]
    v = V + responses
    expected = fit(v, 1, forcing=currents, gain=None)
    frames = fit(pd.DataFrame(v.T), 1, forcing=pd.DataFrame(currents.T), gain=None)
    mixed = fit(v, 1, forcing=[currents[0] * pq.pA, currents[1] / 1000 * pq.nA], gain=None)
    named = pd.DataFrame({"a (pA)": currents[0], "b (nA)": currents[1] / 1000})
    for result in (frames, mixed, fit(v, 1, forcing=named, gain=None)):
        assert_same(result, expected, 1, "")


def test_a_band_in_another_unit_and_many_short_sweeps():
    with pytest.warns(FitWarning, match="kHz if dt is in ms"):
        fit(X, 1, band=(0.001, 200))
    with pytest.raises(ValueError, match="500 sweeps of 31 samples.*too short"):
        fit(np.resize(X, (500, 31)))
