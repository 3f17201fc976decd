"""Whatever table or times are written must be read back right, or be refused."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ffou
from ffou.recordings.timestamps import grid_of

V = ffou.sample(ffou.Process(0.7, 30, 0.1, v_rest=-70, v0="stationary"), 199, 1, 3, rng=1).v
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
RATES = st.sampled_from([100, 1000, 3000, 10_000, 20_000, 30_000, 44_100])


@st.composite
def tables(draw):
    """The text of a table, its sweeps, their period, and whether it states its names and units."""
    sweeps = V[: draw(st.integers(1, 3)), : draw(st.integers(70, 200))]
    n_sweeps, n = sweeps.shape
    dt = 1 / draw(RATES)
    time_unit, per_second = draw(st.sampled_from([("s", 1), ("ms", 1e3), ("us", 1e6)]))
    unit, per_millivolt = draw(st.sampled_from([("mV", 1), ("V", 1e-3)]))
    t = per_second * dt * (draw(st.sampled_from([0, -20, 5000])) + np.arange(n))
    v = per_millivolt * sweeps

    shape = draw(st.sampled_from(["beside", "under", "under, labelled", "interleaved"]))
    if shape == "beside":
        columns = [("Time", time_unit, t)] + [(f"Vm{k}", unit, row) for k, row in enumerate(v)]
    else:
        columns = [("Time", time_unit, np.tile(t, n_sweeps)), ("Vm", unit, v.ravel())]
    if shape in ("under, labelled", "interleaved"):
        columns.insert(0, ("sweep", "", np.arange(n_sweeps).repeat(n)))
    if shape == "interleaved":
        columns = [(name, u, x.reshape(n_sweeps, n).T.ravel()) for name, u, x in columns]
    n_rows = len(columns[0][2])
    if draw(st.booleans()):
        columns.insert(0, ("row", "", draw(st.sampled_from([1, 10])) * np.arange(n_rows)))
    if draw(st.booleans()):
        columns.append(("Bath", "°C", 32 + V.ravel()[:n_rows] / 100))

    separator, decimal = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " ."]))
    header = draw(st.sampled_from(["with units", "units below", "names", "none"]))
    rows = {
        "with units": [[f"{name} ({u})" if u else name for name, u, _ in columns]],
        "units below": [[name for name, *_ in columns], [u or "-" for _, u, _ in columns]],
        "names": [[name for name, *_ in columns]],
        "none": [],
    }[header]
    form = draw(st.sampled_from(["%.9g", "%.10e", "%.9f"]))
    for row in np.column_stack([x for *_, x in columns]):
        rows.append([(form % x).replace(".", decimal) for x in row])
    lines = draw(st.sampled_from([[], ["Cell 3, 1 March", ""], ["# simulated"]]))
    text = draw(st.sampled_from(["\n", "\r\n"])).join(lines + list(map(separator.join, rows)))
    return text, sweeps, dt, header in ("with units", "units below")


@SEEDED
@given(tables(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
def test_a_table_is_read_right_and_refused_only_if_it_omits_names_or_units(
    tmp_path_factory, table, encoding
):
    text, sweeps, dt, states_all = table
    path = tmp_path_factory.getbasetemp() / "table.txt"
    path.write_bytes(text.encode(encoding))
    try:
        recording = ffou.read(path)
    except ValueError as error:
        assert not states_all
        assert any(
            remedy in str(error) for remedy in ("time_unit", "channel=", "give dt", "'sweep'")
        )
    else:
        assert_allclose(recording.sweeps, sweeps, atol=1e-5)
        assert_allclose(recording.dt, dt, 1e-5)


@SEEDED
@given(
    RATES,
    st.integers(200, 3000),
    st.sampled_from([0, 1, 100]),
    st.sampled_from(["%.17g", "%.9f", "%.6f", "%.5f", "%.8g", "float32"]),
    st.sets(st.integers(1, 198), max_size=10),
)
def test_rounded_times_with_gaps_give_their_grid_or_none(rate, n, start, form, lost):
    positions = np.delete(np.arange(n), list(lost))
    exact = start + positions / rate
    t = (exact.astype(np.float32) if form == "float32" else np.char.mod(form, exact)).astype(float)
    error = np.abs(t - exact).max() * rate  # in steps
    grid = grid_of(t)
    if grid is None:
        assert lost and error > 0.1
    else:
        assert_array_equal(grid.positions, positions)
        assert_allclose(grid.period * rate, 1, 1e-9 + 4 * error / n)


@SEEDED
@given(RATES, st.integers(100, 1000), st.floats(1.05, 1.45))
def test_times_whose_rate_changes_have_no_grid(rate, n, factor):
    assert grid_of(np.cumsum(np.repeat([1, factor], n)) / rate) is None
