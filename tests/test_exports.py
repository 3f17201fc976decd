"""Results as pandas tables, and spike trains as neo's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ffou

CELL = ffou.Process(0.7, 30, v_rest=-70, time_unit="ms", unit="mV")
TRACE = ffou.sample(CELL, 2000, 1, rng=0)
TRAINS = ffou.SpikeTrains([[1, 3, 7], [], [2]], 10, time_unit="ms")


def test_paths():
    paths = ffou.sample(CELL, 5, 1, 3, rng=0)
    table = paths.to_frame()
    assert_array_equal(table.pivot(index="path", columns="t", values="v"), paths.v)
    assert table.attrs["units"] == {"t": "ms", "v": "mV"}


def test_passage():
    table = ffou.Passage(np.array([2, np.inf]), 5).to_frame()
    assert table.to_dict("list") == {"path": [0, 1], "time": [2, np.inf], "censored": [False, True]}


def test_trains():
    table = TRAINS.to_frame()
    assert_array_equal(table, [[0, 1, np.nan], [0, 3, 2], [0, 7, 4], [2, 2, np.nan]])
    assert list(ffou.SpikeTrains([[]], 5).to_frame()) == ["train", "time", "interval"]


def test_recording():
    sweeps, current = [[-70, np.nan], [-60]], [[0, 5], [7]]
    table = ffou.Recording(sweeps, 0.5, current, start=2).to_frame()
    assert_array_equal(table, [[0, 2, -70, 0], [0, 2.5, np.nan, 5], [1, 2, -60, 7]])
    assert list(ffou.Recording(sweeps, 0.5).to_frame()) == ["sweep", "t", "v"]


def test_a_fit_has_all_errors_in_the_unit_of_their_value():
    result = ffou.fit(TRACE)
    table = result.to_frame().set_index("parameter")
    assert list(table.index) == ["hurst", "theta", "sigma", "v_rest"]
    assert table.value["theta"] == result.theta and table.unit["theta"] == "ms"
    assert_allclose(table.error, (table.high - table.low) / 3.92, rtol=0.3)


def test_comparison():
    result = ffou.compare(TRACE)
    table = result.to_frame().set_index("model")
    assert table.aic.to_dict() == {name: model.aic for name, model in result.models.items()}
    assert table.hurst.dropna().to_dict() == {"fractional": result.fit.hurst}


def test_forecast():
    ahead = ffou.forecast(CELL, TRACE, n=4)
    assert_array_equal(ahead.to_frame()[["t", "mean", "sd"]].T, [ahead.t, ahead.mean, ahead.sd])


def test_neo_trains_come_back_unchanged():
    for unit, duration in ((None, 10), ("s", 0.01)):
        exported = TRAINS.to_neo(unit)
        assert [float(train.t_stop) for train in exported] == [duration] * 3
        back = ffou.SpikeTrains(exported, exported[0].t_stop, time_unit="ms")
        assert_allclose(back.to_frame(), TRAINS.to_frame())


def test_neo_needs_a_unit():
    plain = ffou.SpikeTrains([[1.0]], 10)
    assert str(plain.to_neo("s")[0].dimensionality) == "s"
    with pytest.warns(UserWarning, match="taken to be in ms"):
        assert str(plain.to_neo()[0].dimensionality) == "ms"
