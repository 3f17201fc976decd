"""Every result draws itself, and what it draws are its numbers."""

import pickle
import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import same_color
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ffou

CELL = ffou.Process(0.7, 30, v_rest=-70, time_unit="ms", unit="mV").with_noise_std(2)
NEURON = replace(CELL, forcing=ffou.Constant(0.6))
TRACE = ffou.sample(CELL, 2000, 1, rng=0)
RESULTS = {
    "paths": lambda: ffou.sample(NEURON, 100, 1, 3, rng=0),
    "passage": lambda: ffou.first_passage(NEURON, -55, 1, 200, rng=0),
    "trains": lambda: ffou.spike_trains(NEURON, -55, 300, 1, 3, rng=0),
    "record": lambda: ffou.spike_trains(NEURON, -55, 300, 1, 3, rng=0, record=True),
    "rare": lambda: ffou.rare_passage(CELL, -60, 1, 2000, t_max=200, rng=0),
    "recording": lambda: ffou.Recording(list(TRACE.v), 1, list(0 * TRACE.v), time_unit="ms"),
    "fit": lambda: ffou.fit(TRACE),
    "comparison": lambda: ffou.compare(TRACE),
    "onset": lambda: ffou.onset(CELL, TRACE),
    "forecast": lambda: ffou.forecast(CELL, TRACE, n=20),
}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", RESULTS)
def test_every_plot_takes_axes_and_keywords_and_returns_its_figure(name):
    result = RESULTS[name]()
    new = result.plot()
    new.canvas.draw()
    assert new.axes[-1].get_xlabel().endswith(("(ms)", "(kHz)"))
    assert all(ax.get_ylabel() for ax in new.axes)

    figure, ax = plt.subplots()
    assert result.plot(ax=ax, label="mine", color="red", lw=3) is figure
    handles, labels = ax.get_legend_handles_labels()
    mine = handles[labels.index("mine")]
    colour = mine.get_edgecolor() if name == "passage" else mine.get_color()
    assert same_color(colour, "red") and mine.get_linewidth() == 3
    assert "mine" in legend(ax) and ax.get_xlabel() and figure.axes == [ax]
    with pytest.raises(TypeError, match="ax must be Matplotlib axes"):
        result.plot(figure)


def test_the_released_names_of_the_axes_still_work():
    for name in ("recording", "fit", "comparison", "onset"):
        _, axes = plt.subplots(2)
        RESULTS[name]().plot(axes=axes)
        assert all(ax.has_data() for ax in axes)
    _, ax = plt.subplots()
    assert RESULTS["forecast"]().plot(axis=ax).axes[0].has_data()


def test_paths_come_with_the_mean_and_the_band():
    paths = ffou.sample(NEURON, 100, 1, 10_000, rng=0)
    (ax,) = paths.plot().axes
    assert legend(ax) == ["10 of 10,000 paths", "mean", "±2 sd"]
    assert_array_equal(ax.lines[0].get_ydata(), paths.v[0])
    assert_allclose(ax.lines[-1].get_ydata(), paths.v.mean(axis=0), atol=0.1)
    t, edge = ax.collections[0].get_paths()[0].vertices.T
    assert_allclose(abs(edge - NEURON.mean(t)), 2 * paths.v.std(axis=0)[t.astype(int)], 0.04, 1e-9)


@pytest.mark.parametrize(
    "change",
    [{"forcing": ffou.IndependentSteps([1], [stats.expon(scale=20)])}, {"v0": stats.uniform()}],
)
def test_paths_that_are_not_gaussian_get_no_band(change):
    (ax,) = ffou.sample(replace(CELL, **change), 100, 1, 2, rng=0).plot().axes
    assert len(ax.lines) == 2 and not ax.collections


def test_an_input_that_ends_with_the_paths_can_be_drawn_and_they_can_be_pickled():
    values = np.ones(101)
    p = replace(CELL, forcing=ffou.Deterministic(lambda t: values[np.asarray(t, int)]))
    paths = ffou.sample(p, 100, 1, rng=0)
    assert "mean" in legend(paths.plot().axes[0])
    copy = pickle.loads(pickle.dumps(paths))
    assert_array_equal(copy.plot().axes[0].lines[0].get_ydata(), paths.v[0])


@pytest.mark.parametrize("crossing", ["continuous", "grid"])
def test_the_density_and_what_is_censored_add_up_to_one(crossing):
    passage = ffou.first_passage(NEURON, -55, 1, 10_000, t_max=60, rng=0, crossing=crossing)
    (ax,) = passage.plot().axes
    density, edges, _ = ax.patches[0].get_data()
    assert_allclose(density @ np.diff(edges) + passage.n_censored / 10_000, 1)
    assert legend(ax) == [f"{passage.n_censored / 100:.3g}% censored at t = 60 ms"]
    assert_allclose(edges, edges.round(), atol=1e-5)  # each bin is made of whole steps


@pytest.mark.parametrize(
    ("times", "notes"),
    [
        ([np.inf] * 3, ["100% censored at t = 100"]),
        ([0, 0, 5, np.inf], ["50% at t = 0", "25% censored at t = 100"]),
        ([*np.linspace(1, 2, 99), 90], ["1% later than shown"]),
        ([*[7] * 9999, np.inf], ["under 0.1% censored at t = 100"]),
    ],
)
def test_a_density_says_what_it_leaves_out(times, notes):
    assert legend(ffou.Passage(np.array(times, float), 100).plot().axes[0]) == notes


def test_a_raster_has_a_stroke_for_each_spike():
    (ax,) = ffou.SpikeTrains([[1, 3], [], [2]], 5).plot().axes
    strokes = ax.lines[0].get_xydata().reshape(-1, 3, 2)[:, :2].mean(axis=1)
    assert_allclose(strokes, [[1, 0], [3, 0], [2, 2]])
    assert ffou.SpikeTrains([[]], 5).plot().axes[0].texts[0].get_text() == "no spikes"
    assert "100 of 10,000" in ffou.SpikeTrains([np.ones(1)] * 10_000, 5).plot().axes[0].get_ylabel()


def test_recorded_trains_show_the_potential_and_the_threshold():
    trains = RESULTS["record"]()
    top, _ = trains.plot().axes
    assert_array_equal(top.lines[0].get_ydata(), trains.v[0])
    assert set(top.lines[1].get_ydata()) == {-55}
    assert_array_equal([x for (x, _), _ in top.collections[0].get_segments()], trains[0])


def test_a_rare_passage_is_drawn_only_where_enough_paths_carry_it():
    rare = RESULTS["rare"]()
    (ax,) = rare.plot().axes
    t, drawn = ax.lines[0].get_data()
    shown = np.isfinite(drawn)
    assert ax.get_yscale() == "log" and shown[-1] and not shown[0]
    assert_allclose(drawn[shown], rare.probability(t[shown]).value)
    with pytest.warns(UserWarning, match="degenerate"):
        few = ffou.rare_passage(CELL, -60, 1, 2, t_max=200, rng=0)
    assert legend(few.plot().axes[0]) == ["too few paths fired for an estimate"]


def test_a_long_sweep_keeps_a_spike_beside_a_gap():
    v = np.zeros(40_000)
    v[::7], v[20_001] = np.nan, 30
    drawn = ffou.Recording([v], 0.001).plot().axes[0].lines[0].get_ydata()
    assert np.nanmax(drawn) == 30 and np.isfinite(drawn).mean() > 0.99


def test_a_forecast_of_one_step_is_a_point_with_its_band():
    ahead = ffou.forecast(ffou.Process(0.5, theta=10), [0.0, 1.0, 2.0], dt=1, n=1)
    (ax,) = ahead.plot().axes
    (band,) = ax.collections
    assert ax.lines[-1].get_marker() == "o" and band.get_linewidth() > 0
    np.testing.assert_allclose(band.get_segments()[0][:, 1], ahead.mean + [-2, 2] * ahead.sd)


@pytest.mark.parametrize(
    ("package", "call"),
    [
        ("matplotlib", lambda: ffou.Passage(np.ones(3), 2).plot()),
        ("pandas", lambda: ffou.Passage(np.ones(3), 2).to_frame()),
        ("neo", lambda: ffou.SpikeTrains([[1.0]], 2).to_neo("ms")),
        ("tqdm", lambda: ffou.fgn(0.7, 10, progress=True)),
    ],
)
def test_a_missing_library_is_named(package, call, monkeypatch):
    for name in {package, *(name for name in sys.modules if name.startswith(f"{package}."))}:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match=f"needs {package}: pip install {package}$"):
        call()
