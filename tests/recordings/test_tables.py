"""A table as people save it must give what the clean one gives."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ffou
from ffou import read

V = ffou.sample(ffou.Process(0.7, 30, 0.1, v_rest=-70), 6000, 1, rng=1).v[0]
T = np.arange(len(V)) / 1000
CLEAN = pd.DataFrame({"Time (s)": T, "Vm (mV)": V})
BODY = CLEAN.to_csv(index=False, header=False, lineterminator="\n")


def csv(columns, **options):
    return pd.DataFrame(columns).to_csv(**{"index": False, "lineterminator": "\n", **options})


@pytest.fixture
def saved(tmp_path):
    def save(content, name="cell.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


DATES = pd.Timestamp("2024-03-01 23:59:57") + pd.to_timedelta(np.arange(len(V)), "ms")
SAME = {
    "clean": csv(CLEAN),
    "volts": csv({"Time (s)": T, "Vm (V)": V / 1000}),
    "milliseconds": csv({"Time (ms)": 1000 * T, "Vm (mV)": V}),
    "suffixes": csv({"time_us": 1e6 * T, "vm_uv": 1000 * V}),
    "spelt out": csv({"Time [seconds]": T, "Potential [Volts]": V / 1000}),
    "code page": csv({"t (µs)": 1e6 * T, "V (µV)": 1000 * V}).encode("cp1252"),
    "no units": csv({"t": T, "V": V}),
    "no units, volts": csv({"t": T, "v": V / 1000}),
    "no header": BODY,
    "numbered columns": csv({0: T, 1: V}),
    "row labels": csv(CLEAN, index=True),
    "row labels of R": csv(CLEAN, index=True, index_label=False),
    "swapped": csv(CLEAN.iloc[:, ::-1]),
    "newest first": csv(CLEAN[::-1]),
    "utf-16": csv(CLEAN, sep="\t").encode("utf-16"),
    "utf-16, unmarked": csv(CLEAN).encode("utf-16-be"),
    "marked utf-8": csv(CLEAN, lineterminator="\r\n").encode("utf-8-sig"),
    "old Mac": csv(CLEAN, lineterminator="\r"),
    "decimal commas": csv(CLEAN, sep=";", decimal=","),
    "quoted decimal commas": csv(CLEAN, decimal=","),
    "thousands": "t (ms);V (mV)\n"
    + "".join(f"{1000 * t:,.0f};{v}\n" for t, v in zip(T, V, strict=True)),
    "blanks": csv(CLEAN).replace(",", "   "),
    "title": "Cell 3, current clamp\nrate,1000\n\n" + csv(CLEAN),
    "comments": "# 1 March 2024\n# Time (s), Vm (mV)\n" + BODY.replace(",", " "),
    "units row": "Time,Vm\nms,V\n" + csv({0: 1000 * T, 1: V / 1000}, header=False),
    "units twice": "Time (s),Vm (V)\ns,-\n" + csv({0: T, 1: V / 1000}, header=False),
    "sep line": "sep=;\n" + csv(CLEAN, sep=";"),
    "unicode minus": csv(CLEAN).replace("-", "−"),
    "dates": csv({"when": DATES, "Vm (mV)": V}),
    "empty rows and columns": csv(CLEAN).replace("\n", ",,\n,,,\n"),
    "an empty last column": "Time (s),Vm (mV),Notes\n" + BODY.replace("\n", ",\n"),
    "notes beyond an empty column": csv(
        {**CLEAN, "": "", "Notes": ["good"] + [""] * 6000}, sep="\t"
    ),
    "clock times across midnight": csv({"t": DATES.strftime("%H:%M:%S.%f"), "Vm (mV)": V}),
    "a current step in the name": csv({"t": T, "Current step 1 (mV)": V}),
    "a footer of settings": csv(CLEAN) + "Range=,200\n",
    "a header on each page": csv(CLEAN[:3000]) + csv(CLEAN[3000:]),
    "the table's size": f"{len(V)} 2\n" + BODY.replace(",", " "),
    "a very long title": "x" * 200_000 + "\n" + csv(CLEAN),
    "minus in brackets": csv({"t": T, "v": [f"({-v})" for v in V]}),
    "minus behind": csv({"t": T, "v": [f"{-v}-" for v in V]}),
    "conductance beside": csv({"t (s)": T, "g (nS)": 1 + T, "V (mV)": V}),
    "row labels by tens": csv(CLEAN.set_axis(10 * CLEAN.index), index=True),
    "in two rows": csv([T, V], header=False),
    "times, then values": csv(np.r_[T, V], header=False),
    "one cell of a long table": csv({"sender": 7, **CLEAN}),
    "footer": csv(CLEAN) + "end of record\n",
    "words beside": csv({"cell": "a1", **CLEAN}),
    "temperature beside": csv({"Time (s)": T, "Bath (°C)": 32 + 0 * T, "Vm (mV)": V}),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_as_the_clean_file(form, saved):
    recording = read(saved(SAME[form]))
    assert_allclose(recording.sweeps, [V], 1e-12)
    assert_allclose(recording.dt, 0.001, 1e-9)
    assert recording.current is None


@pytest.mark.parametrize(
    "content",
    [
        csv({"Vm (mV)": V}),
        csv({0: V}, header=False),
        csv({0: V}),
        csv({0: V}, header=False).replace(".", ","),
        csv({"v": V}, index=True),
        csv([V], header=False),
        "1000.5\n" + csv(V, header=False),
        csv(V, header=False, lineterminator="\n\n"),
        csv(V[:900], header=False) + "# drug on\n" + csv(V[900:], header=False),
        csv({"time": T}) + "\n" + csv({"v": V}),
    ],
    ids=range(10),
)
def test_one_column_needs_dt(content, saved):
    with pytest.raises(ValueError, match="give dt"):
        read(saved(content))
    recording = read(saved(content), dt=1, time_unit="ms")
    assert_allclose(recording.sweeps, [V], 1e-12)
    assert recording.dt == 0.001


def test_a_spreadsheet_with_a_sweep_on_each_sheet(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(tmp_path / "cell.xlsx") as file:
        pd.DataFrame({"notes": ["a good cell"]}).to_excel(file, sheet_name="notes")
        CLEAN[:500].to_excel(file, sheet_name="a", index=False, startrow=2, startcol=1)
        CLEAN[500:1000].to_excel(file, sheet_name="b", index=False)
    assert_allclose(read(tmp_path / "cell.xlsx").sweeps, [V[:500], V[500:1000]], 1e-12)


def test_sweeps_beside_and_under_each_other(saved):
    beside = saved(csv({"Time (s)": T, "Trace #1 (mV)": V, "Trace #2 (mV)": V + 1}), "a.csv")
    stacked = {"sweep": np.repeat([1, 2], len(V)), "t (s)": np.r_[T, T], "V (mV)": np.r_[V, V + 1]}
    for path in (beside, saved(csv(stacked), "b.csv")):
        assert_allclose(read(path).sweeps, [V, V + 1])
        assert_allclose(read(path, sweeps=1, start=1, stop=2).sweeps, [V[1000:2000] + 1])


def test_a_column_that_numbers_the_sweeps(saved):
    table = pd.DataFrame(
        {"sweep": np.repeat([1, 2], len(V)), "t (s)": np.r_[T, T], "V (mV)": np.r_[V, V + 1]}
    )
    interleaved, running = (
        table.sort_values("t (s)"),
        table.assign(**{"t (s)": np.r_[T, T + 6.001]}),
    )
    for content in (interleaved, running):
        assert_allclose(read(saved(csv(content))).sweeps, [V, V + 1])


def test_one_current_for_all_sweeps(saved):
    columns = {"t (s)": T, "Vm 1 (mV)": V, "Vm 2 (mV)": V + 1, "Im (nA)": 0.1 * (T > 1)}
    assert_allclose(read(saved(csv(columns))).current, [100 * (T > 1)] * 2)


def test_each_signal_has_the_times_on_its_left(saved):
    columns = {"Time I (s)": T / 10, "Im (pA)": V, "Time V (s)": T, "Vm (mV)": V}
    with pytest.warns(UserWarning, match="not sampled like the potential"):
        assert read(saved(csv(columns))).dt == 0.001


def test_an_axon_text_file(saved):
    header = (
        'ATF\t1.0\n2\t5\n"Comment="\n"Signals="\t"IN 0"\t"IN 1"\t"IN 0"\t"IN 1"\n'
        '"Time (s)"\t"Trace #1 (nA)"\t"Trace #1 (mV)"\t"Trace #2 (nA)"\t"Trace #2 (mV)"\n'
    )
    body = csv(np.c_[T, 0.1 * (T > 1), V, 0.2 * (T > 1), V + 1], sep="\t", header=False)
    recording = read(saved(header + body, "cell.atf"))
    assert_allclose(recording.sweeps, [V, V + 1])
    assert_allclose(recording.current, [100 * (T > 1), 200 * (T > 1)])
    assert all(text in str(recording) for text in ("'IN 1'", "mV", "1000 Hz", "2 of 6.001 s"))


@pytest.mark.parametrize("form", ["%.5f", "%.4f", "%.6g", "float32"])
def test_rounded_times_are_even(form, saved):
    t = 100 * (form == "float32") + np.arange(330_000) / 30_000
    stamps = t.astype(np.float32) if form == "float32" else np.char.mod(form, t)
    recording = read(saved(csv({"t (s)": stamps, "v (mV)": -70})))
    assert_allclose(1 / recording.dt, 30_000, 1e-7)
    assert len(recording.sweeps[0]) == len(t)


@pytest.mark.parametrize("lost", [[3000], [5, 6, 7, 2000], range(100, 5000, 7)], ids=len)
def test_missing_rows_and_cells_are_gaps(lost, saved):
    expected = np.where(np.isin(np.arange(len(V)), lost), np.nan, V)
    for content in (csv(CLEAN.drop(lost)), csv({"Time (s)": T, "Vm (mV)": expected})):
        recording = read(saved(content))
        assert_allclose(recording.sweeps, [expected], 1e-12)
        assert f"{len(lost)} samples missing" in str(recording)


STEP = -70 + 10.0 * (T > 1)
WRONG = [
    (csv({"Time (s)": T, "Im (A)": V * 1e-12}), {}, "current"),
    (csv({"t": T, "current_pa": V}), {}, "current"),
    (csv({"Time": T, "Im": V + 146}), {}, "current"),
    (csv({"Time": T, "Im": V - 1519}), {}, "current"),
    (csv({"Time": T, "Sound (dB)": V}), {}, "in dB"),
    (csv({"Time": T, "Cmd 0 (mV)": STEP, "IN 0 (pA)": V}), {}, "command.*voltage clamp"),
    (csv({"Time": T, "IN 1 (mV)": STEP, "IN 0 (pA)": V}), {}, "voltage clamp"),
    (csv({"Time": T, "signal": V + 146}), {}, "give unit"),
    (csv({"Time": 100 * T, "Vm (mV)": V}), {}, "give time_unit"),
    (csv({"Time (s)": T**1.1, "Vm (mV)": V}), {}, "uneven.*give dt"),
    (csv(CLEAN).replace(str(V[900]), "-7O.1"), {}, "line 902, column 2 holds '-7O.1'"),
    (csv(CLEAN).replace("-70.0\n", "#DIV/0!\n", 1), {}, "line 2, column 2 holds '#DIV/0!'"),
    (csv({"Time": 45_352 + T / 86.4, "Vm (mV)": V}), {}, "give time_unit"),
    ("sweep,t (ms),v\n1,0,#DIV/0!\n" + "1,1,-70.5\n" * 9, {}, "line 2, column 3 holds '#DIV/0!'"),
    (csv({"t (s)": T, "g (nS)": V}), {}, "is in nS"),
    (csv({"t (s)": np.where(T == 1, np.inf, T), "v": V}), {}, "infinite time, in row 1001"),
    (csv(CLEAN.sample(frac=1, random_state=0)), {"dt": 0.001}, "go back.*sort the rows"),
    (csv({"t (s)": T.repeat(3), "v": V.repeat(3)}), {"dt": 0.001}, "occurs 3 times"),
    (csv({"Time": T, "AO #0 (mV)": V, "IN 0 (pA)": V}), {}, "command.*voltage clamp"),
    (csv(CLEAN), {"channel": 3}, r"which has 0: 'Vm \(mV\)'"),
    (csv(CLEAN), {"start": 7}, "lasts 6.001 s"),
    (csv(CLEAN), {"start": 2, "stop": 1}, "stop"),
    (csv(CLEAN), {"sweeps": [0, 4]}, "from 0 to 0"),
    (csv(CLEAN), {"sweeps": "all"}, "from 0 to 0"),
    (csv(CLEAN), {"unit": "pA"}, "unit must be"),
    ("", {}, "empty"),
    ("Time (s),Vm (mV)\n", {}, "no table of numbers"),
    ("Dear reader,\nno numbers here.\n", {}, "no table of numbers"),
    (bytes(range(256)), {}, "unknown format"),
]


@pytest.mark.parametrize(("content", "options", "cause"), WRONG, ids=range(len(WRONG)))
def test_errors_name_the_cause(content, options, cause, saved):
    with pytest.raises(ValueError, match=cause):
        read(saved(content), **options)


def test_arguments_overrule_the_header(saved):
    path = saved(csv({"Time": 1000 * T, "Im (pA)": V / 1000}))
    recording = read(path, channel="im", unit="V", time_unit="ms")
    assert_allclose(recording.sweeps, [V])
    assert recording.dt == 0.001 and recording.current is None


NOISY_STEP = STEP + np.random.default_rng(0).normal(0, 0.1, len(T))


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"Vm (mV)": V + 146}, "no resting potential"),
        ({"IN 1 (mV)": NOISY_STEP, "IN 0 (pA)": V}, "voltage clamp"),
        ({"Trace 1 (mV)": V, "Trace 2 (mV)": V + 70}, "in 1 of 2 sweeps"),
        ({"Vm (mV)": V, "Im": V}, "no unit of current"),
    ],
)
def test_what_only_the_values_tell_is_a_warning(columns, doubt, saved):
    with pytest.warns(UserWarning, match=doubt):
        read(saved(csv({"Time (s)": T, **columns})))


def test_a_file_in_volts_predicts_the_same_spike(saved):
    def median_spike(form):
        fit = ffou.fit(read(saved(SAME[form])))
        cell, threshold = fit.under_step(11), fit.v_rest + 10
        return ffou.first_passage(cell, threshold, 0.001, 500, t_max=1, rng=0).quantile(0.5).value

    assert_allclose(
        [median_spike("volts"), median_spike("milliseconds")], median_spike("clean"), 1e-4
    )


def test_the_plot_keeps_a_spike_of_one_sample():
    plt = pytest.importorskip("matplotlib.pyplot")
    sweep = np.zeros(100_003)
    sweep[54_321] = 80
    top, bottom = ffou.Recording([sweep], 0.001, [sweep], start=2).plot().axes
    t, v = top.lines[0].get_data()
    plt.close("all")
    assert len(t) < 10_000 and "pA" in bottom.get_ylabel()
    assert_allclose([t[v.argmax()], v.max(), t[-1]], [56.321, 80, 102.002])
