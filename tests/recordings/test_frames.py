"""A data frame follows the rules of a table, and a container keeps the origin of its times."""

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from numpy.testing import assert_allclose

import ffou
from ffou.recordings.traces import as_recording

PATHS = ffou.sample(ffou.Process(0.7, 10, 0.1, v_rest=-70), 499.5, 0.5, 2, rng=1)
V, T = PATHS.v, PATHS.t
STEP = 100.0 * (T > 200)
ONE, TWO = (pd.DataFrame({"Time (ms)": T, "Vm (mV)": v}) for v in V)


@pytest.mark.parametrize(
    "beside",
    [{"Temp (C)": 102 + V[1]}, {"temperature": 32.0}, {"g (nS)": T}, {"cell": "a"}, {"row": 2 * T}],
    ids=str,
)
def test_a_further_column_is_no_sweep(beside):
    recording = as_recording(ONE.assign(**beside), None)
    assert_allclose(recording.sweeps, V[:1])
    assert (recording.dt, recording.time_unit, recording.unit) == (0.5, "ms", "mV")


STACKED = pd.concat([ONE, TWO])
LABELLED = STACKED.assign(sweep=np.repeat([1, 2], len(T)))


@pytest.mark.parametrize(
    "frame",
    [
        STACKED,
        STACKED.set_index("Time (ms)")["Vm (mV)"],
        LABELLED.sort_values(["Time (ms)", "sweep"]),
        LABELLED.set_index(["sweep", "Time (ms)"]),
        PATHS.to_frame(),
        pd.DataFrame(np.c_[T, V.T]),
    ],
    ids=range(6),
)
def test_sweeps_of_a_long_or_nameless_frame(frame):
    recording = as_recording(frame, None)
    assert_allclose(recording.sweeps, V)
    assert recording.dt == 0.5


def test_the_tables_of_to_frame_fit_as_their_sources_do():
    assert ffou.fit(PATHS.to_frame()).hurst == ffou.fit(PATHS).hurst
    recording = ffou.Recording(list(V), 0.5, [STEP, 2 * STEP], time_unit="ms", start=30)
    again = as_recording(recording.to_frame(), None)
    assert str(again) == str(recording)
    assert_allclose([again.sweeps, again.current], [recording.sweeps, recording.current])


@pytest.mark.parametrize("time_unit", ["", "ms", "months"])
@pytest.mark.parametrize("n_paths", [1, 3])
def test_the_table_of_paths_keeps_its_times_in_any_unit(time_unit, n_paths):
    paths = ffou.sample(ffou.Process(0.7, 30, time_unit=time_unit), 3000, 10, n_paths, rng=0)
    recording = as_recording(paths.to_frame(), None)
    assert (recording.dt, recording.time_unit) == (10, time_unit)
    assert_allclose(recording.sweeps, paths.v)


def test_a_current_needs_its_unit():
    with pytest.warns(UserWarning, match="'current' has no unit.*in its name"):
        recording = as_recording(ONE.assign(current=STEP), None)
    assert len(recording.sweeps) == 1 and recording.current is None
    assert_allclose(as_recording(ONE.assign(**{"current (nA)": STEP / 1000}), None).current, [STEP])


def test_a_current_of_only_some_sweeps_is_left_out():
    with pytest.warns(UserWarning, match="only some"):
        assert as_recording([ONE.assign(I_pA=STEP), TWO], None).current is None


@pytest.mark.parametrize(
    "columns",
    [{"Vm": V[0], "Vm2": V[1]}, {"cell 1": V[0], "cell 2": V[1]}],
    ids=lambda columns: str(list(columns)),
)
def test_columns_that_may_not_be_sweeps_are_refused_until_they_come_as_a_list(columns):
    frame = pd.DataFrame(columns)
    with pytest.raises(ValueError, match="2 signals.*give a list"):
        as_recording(frame, 1)
    assert_allclose(as_recording([frame[name] for name in frame], 1).sweeps, frame.T)


@pytest.mark.parametrize(
    ("v", "dt", "start"),
    [
        (pd.Series(V[0], 1000 + T), None, 1000),
        (pd.Series(V[0], range(1000, 2000)), 1, 1000),
        (pd.Series(V[0], range(1000, 2000)), 0.5, 500),
        (pd.Series(V[0], pd.to_timedelta(1000 + T, "ms")), None, 1),
        (pd.Series(V[0], pd.date_range("2020", periods=1000)), None, 0),
        (ONE[200:], None, 100),
        ([ONE[200:], TWO], None, 0),
        (neo.AnalogSignal(V[0], "mV", sampling_period=2 * pq.ms, t_start=1 * pq.s), None, 1000),
        (V[0], 1, 0),
    ],
    ids=range(9),
)
def test_the_origin_of_the_times_is_kept(v, dt, start):
    assert as_recording(v, dt).start == start


def test_the_origin_of_an_xarray_is_kept():
    array = pytest.importorskip("xarray").DataArray(V[0], {"time": 1000 + T})
    assert as_recording(array, None).start == 1000


@pytest.mark.parametrize(
    "names",
    [range(4), ["before", "stim", "wash", "late"], "FGHI", [f"cell1_sweep{k}" for k in range(4)]],
    ids=str,
)
def test_columns_are_sweeps_in_their_order_whatever_their_level(names):
    sweeps = np.array([0, -70, 40, -150])[:, None] + (V[[0, 1, 0, 1]] + 70)
    frame = pd.DataFrame(sweeps.T, columns=list(names))
    assert_allclose(as_recording(frame, 1).sweeps, sweeps)


def test_columns_of_unlike_noise_are_sweeps_with_a_warning():
    with pytest.warns(UserWarning, match="differ much in their noise"):
        assert len(as_recording(pd.DataFrame({"x": V[0], "y": 10 * V[1]}), 1).sweeps) == 2


def test_an_average_beside_named_sweeps_is_left_out_of_a_file(tmp_path):
    columns = {"Time (ms)": T, "Sweep 1": V[0], "Sweep 2": V[1], "Average": V.mean(axis=0)}
    pd.DataFrame(columns).to_csv(tmp_path / "cell.csv", index=False)
    assert_allclose(ffou.read(tmp_path / "cell.csv").sweeps, V)
