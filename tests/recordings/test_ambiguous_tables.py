"""A table with one plausible reading says what was assumed; one with several is refused."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ffou
from ffou import read

V = ffou.sample(ffou.Process(0.7, 30, 0.1, v_rest=-70, v0="stationary"), 499, 1, 70, rng=1).v
T = np.arange(500) / 1000
STEP = 100.0 * (T > 0.2)
HOLDING = np.random.default_rng(0).normal(-50, 2, len(T))  # pA
DT = {"dt": 0.001}


def text(values, **options):
    np.savetxt(file := io.StringIO(), values, **options)
    return file.getvalue()


def csv(columns):
    return pd.DataFrame(columns).to_csv(index=False)


def labchart(titles, units, *signals):
    header = f"Interval=\t0.001 s\nChannelTitle=\t{titles}\nUnitName=\t{units}\n"
    limits = "TopValue=\t200.0\t1000\nBottomValue=\t-200.0\t-1000\n"
    return header + limits + text(np.c_[T, *signals], delimiter="\t")


def igor(name, values):
    return f'WAVES/D\t{name}\nBEGIN\n{text(values)}END\nX SetScale/P x 0,0.001,"s", {name}\n'


def spike2(name, unit, values):
    return (
        f'"CHANNEL"\t"1"\n"Waveform"\n"{name}"\n"{unit}"\n1000\n"START"\t0\t0.001\n{text(values)}\n'
    )


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "cell.txt").write_text(content, encoding="utf-8")
        return tmp_path / "cell.txt"

    return save


LONG = pd.DataFrame({"sender": np.tile([1, 2], 500), "time_ms": T.repeat(2) * 1000})
LONG["V_m"] = V[:2].T.ravel()
TWO_CELLS = {
    "named as channels": (csv({"t (s)": T, "Ch 1 (mV)": V[0], "Ch 2 (mV)": V[1]}), {}),
    "named apart": (csv({"t (s)": T, "Vm": V[0], "Vm2": V[1]}), {}),
    "LabChart": (labchart("Vm1\tVm2", "mV\tmV", *V[:2]), {}),
    "long": (csv(LONG), {}),
    "long, by cell": (csv(LONG.sort_values(["sender", "time_ms"])), {}),
    "long, in words": (csv(LONG.assign(sender=["a", "b"] * 500)), {}),
    "long, nameless": (text(LONG), {"time_unit": "ms"}),
    "long, without times": (csv(LONG[["sender", "V_m"]]), DT),
    "Igor text": ("IGOR\n" + igor("w0", V[0]) + igor("w1", V[1]), DT),
    "Spike2 text": (spike2("Vm1", "mV", V[0]) + spike2("Vm2", "mV", V[1]), DT),
    "under a blank line": (text(V[0]) + "\n" + text(V[1]), DT),
    "under comments": (text(V[0], header="left") + text(V[1], header="right"), DT),
}


@pytest.mark.parametrize("form", TWO_CELLS)
def test_two_potentials_are_refused_until_channel_chooses(form, saved):
    content, options = TWO_CELLS[form]
    path = saved(content)
    with pytest.raises(ValueError, match=r"2 channels could be.*channel=0.*channel=\[0, 1\]"):
        read(path, **options)
    for channel, expected in [(0, V[:1]), (1, V[1:2]), ([0, 1], V[:2])]:
        recording = read(path, channel=channel, **options)
        assert_allclose(recording.sweeps, expected)
        assert_allclose(recording.dt, 0.001)


@pytest.mark.parametrize(("volt", "ampere"), [(1, 1), (1, 1000), (1000, 1000)])
def test_a_nameless_current_at_the_level_of_a_potential(volt, ampere, saved):
    path = saved(text(np.c_[T, V[0] / volt, HOLDING / ampere]))
    with pytest.raises(ValueError, match="0: 'column 2', 1: 'column 3'.*channel=0"):
        read(path)
    assert_allclose(read(path, channel=0).sweeps, V[:1])


def test_a_typing_error_in_a_single_column_is_shown(saved):
    with pytest.raises(ValueError, match="line 202, after -7O.1"):
        read(saved(text(V[0, :200]) + "-7O.1\n" + text(V[0, 201:])), **DT)


ONE_READING = {
    "nameless sweeps": (text(np.c_[T, V[:2].T]), {}, V[:2], "sweeps of one cell"),
    "sweeps in rows": (text(V), DT, V, "along the file's rows"),
    "few sweeps in rows": (text(V[:3]), DT, V[:3], "along the file's rows"),
    "many short rows": (text(V.reshape(-1, 100)), DT, V.reshape(-1, 100), "along the file's rows"),
    "many short columns": (text(V.reshape(-1, 100).T), DT, V.reshape(-1, 100), "sweeps of one"),
    "a line of 175 kB": (text([V.ravel()[:7000]]), DT, [V.ravel()[:7000]], "along the file's"),
    "times, then values": (text(np.r_[T, V[0]]), DT, V[:1], "one under another"),
    "the table's size": ("500 2\n" + text(np.c_[T, V[0]]), DT, V[:1], "'500 2', holds no samples"),
    "NEURON's count": ("label:soma.v\n500\n" + text(np.c_[T, V[0]]), {}, V[:1], "'500', holds no"),
    "times in the first row": (text([T, *V[:20]]), {}, V[:20], "along the file's rows"),
    "a constant beside": (csv({"t": T, "v": V[0], "v_th": -50.0}), {}, V[:1], "time, in s"),
    "no units": (text(np.c_[T, V[0] / 1000]), {}, V[:1], "time, in s; the potential is in V"),
    "times that restart": (csv({"t": [*T, *T], "v": V[:2].ravel()}), {}, V[:2], "start again"),
}


@pytest.mark.parametrize("form", ONE_READING)
def test_the_summary_says_what_was_assumed(form, saved):
    content, options, expected, assumption = ONE_READING[form]
    recording = read(saved(content), **options)
    assert_allclose(recording.sweeps, expected)
    assert assumption in recording.source["assumed"]


def test_nothing_is_assumed_of_a_table_that_states_everything(saved):
    columns = {"Time (s)": T, "Sweep 1 (mV)": V[0], "Sweep 2 (mV)": V[1]}
    assert "assumed" not in str(read(saved(csv(columns))))


@pytest.mark.parametrize("ending", ["\n", "\r\r\n"])  # the second is a common slip on Windows
def test_a_column_that_is_empty_at_first(saved, ending):
    v = np.r_[np.full(500, np.nan), V[0]]
    table = pd.DataFrame({"t (s)": np.arange(1000) / 1000, "Vm (mV)": v})
    assert_allclose(read(saved(table.to_csv(index=False, lineterminator=ending))).sweeps, [v])


def test_a_charging_curve_is_not_the_time(saved):
    v = -60 - 10 * np.exp(-T / 0.1)
    assert_allclose(read(saved(text(np.c_[v, STEP])), **DT).sweeps, [v])


def test_row_labels_are_not_the_time(saved):
    thinned = pd.DataFrame({"Time (s)": T, "Vm (mV)": V[0]}).iloc[::10]
    assert_allclose(read(saved(thinned.to_csv()), time_unit="s").dt, 0.01)


def test_labchart_blocks_are_sweeps_with_their_currents(saved):
    blocks = [labchart("Vm\tIm", "mV\tpA", V[k], k * STEP) for k in (0, 1)]
    recording = read(saved("".join(blocks)))
    assert_allclose(recording.sweeps, V[:2])
    assert_allclose(recording.current, [0 * STEP, STEP])


def test_each_cell_of_a_long_table_has_its_own_current(saved):
    path = saved(csv(LONG.assign(I_pA=np.outer(STEP, [1, 2]).ravel())))
    assert_allclose(read(path, channel="V_m of sender 2").current, [2 * STEP])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (
            csv({"t": T, "Ch 1 (mV)": V[0], "Ch 2 (mV)": V[1], "I (pA)": STEP}),
            {"channel": 0},
            "Ch 2",
        ),
        (csv({"t": T, "v": V[0], "t I": T + 1, "I (pA)": STEP}), {}, "not sampled like"),
        (csv({"t": T, "v": V[0], "t I": T / 10, "I (pA)": STEP}), DT, "not sampled like"),
        (csv({"t": T, "v": V[0], "Ia (pA)": STEP, "Ib (pA)": STEP}), {}, "any of"),
        (csv({"t": T, "v": V[0], "I (A)": STEP}), {}, r"1e\+14 pA"),
        (spike2("Vm", "mV", V[0]) + spike2("Im", "pA", STEP), DT, "stored apart"),
    ],
    ids=range(6),
)
def test_an_uncertain_current_is_left_out_with_the_reason(content, options, cause, saved):
    with pytest.warns(UserWarning, match=cause):
        recording = read(saved(content), **options)
    assert_allclose(recording.sweeps, V[:1])
    assert recording.current is None and "current   not read: " in str(recording)


def test_the_remedies_of_other_refusals_work(saved):
    cut_short = saved(csv({"t (s)": np.arange(500) // 4 / 250, "v": V[0]}))
    with pytest.raises(ValueError, match="occurs 4 times.*give that step as dt"):
        read(cut_short)
    assert_allclose(read(cut_short, **DT).sweeps, V[:1])

    noiseless = saved(csv({"t": T, "v": STEP / 10 - 70, "I (pA)": STEP}))
    with pytest.raises(ValueError, match="voltage clamp.*both channel and unit"):
        read(noiseless)
    assert_allclose(read(noiseless, channel="v", unit="mV").current, [STEP])

    uneven = saved(csv({"t (s)": np.tile(T**1.1, 2), "v": V[:2].ravel()}))
    with pytest.raises(ValueError, match="uneven.*give dt"):
        read(uneven)
    assert_allclose(read(uneven, **DT).sweeps, V[:2])
