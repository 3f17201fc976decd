"""Cells that hold more than a number: a line break, a quotation mark, or a unit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ffou

V = ffou.sample(ffou.Process(0.7, 30, v_rest=-70, v0="stationary"), 59, 1, 2, rng=1).v.round(3)
TABLE = pd.DataFrame(
    {
        "sweep": np.repeat([0, 1], 60),
        "time (s)": np.tile(np.arange(60) / 1000, 2),
        "Vm (mV)": V.flat,
    }
)


def saved(table, path, separator=","):
    if separator == "xlsx":
        pytest.importorskip("openpyxl")
        table.to_excel(path / "cell.xlsx", index=False)
        return path / "cell.xlsx"
    table.to_csv(path / "cell.csv", sep=separator, index=False)
    return path / "cell.csv"


@pytest.mark.parametrize("separator", [",", ";", "\t", "xlsx"])
@pytest.mark.parametrize("row", [0, 1, 59, 119])
@pytest.mark.parametrize("note", ["good\nseal", "good\n\n1,2,3\nseal", 'a "good"\nseal'])
def test_a_line_break_in_a_quoted_cell_ends_no_row(note, row, separator, tmp_path):
    path = saved(TABLE.assign(note=pd.Series({row: note})), tmp_path, separator)
    for dt in (None, 0.001):
        recording = ffou.read(path, dt=dt)
        assert_allclose(recording.sweeps, V)
        assert recording.dt == 0.001


def test_a_name_may_have_two_lines_and_a_message_counts_them(tmp_path):
    table = TABLE.rename(columns=lambda name: name.replace(" ", "\n"))
    assert_allclose(ffou.read(saved(table, tmp_path)).sweeps, V)
    table = table.astype(object)
    table.iloc[10, 2] = "oops"
    with pytest.raises(ValueError, match="line 14, column 3 holds 'oops'"):
        ffou.read(saved(table, tmp_path))


def test_a_stray_quotation_mark_swallows_no_rows(tmp_path):
    lines = TABLE.assign(note="").to_csv(index=False).splitlines()
    path = tmp_path / "cell.csv"
    path.write_text("\n".join(['"Cell 3', *lines]), encoding="utf-8")
    assert_allclose(ffou.read(path).sweeps, V)
    lines[5] += '"one'
    lines[20] += '"two'
    path.write_text("\n".join(lines), encoding="utf-8")
    with pytest.raises(ValueError, match="line 6 opens a quotation mark"):
        ffou.read(path)


@pytest.mark.parametrize("separator", [",", "\t", "xlsx"])
@pytest.mark.parametrize("units", [(" s", ""), ("s", ""), ("", " mV"), (" s", " mV")])
def test_a_unit_in_the_cells_is_named_as_the_cause(units, separator, tmp_path):
    columns = zip(("time", "Vm"), (np.arange(60) / 1000, V[0]), units, strict=True)
    table = pd.DataFrame({name: [f"{x}{unit}" for x in values] for name, values, unit in columns})
    path = saved(table, tmp_path, separator)
    if units == (" s", " mV") and separator != ",":  # blanks part these into numbers and words
        assert_allclose([ffou.read(path).dt, *ffou.read(path).sweeps[0]], [0.001, *V[0]])
        return
    with pytest.raises(ValueError, match="hold a unit.*name it in the header"):
        ffou.read(path)


def test_a_label_with_a_unit_is_not_blamed(tmp_path):
    table = pd.DataFrame({"Vm (mV)": V[0], "step": "100 pA"})
    with pytest.raises(ValueError, match="found no column of times"):
        ffou.read(saved(table, tmp_path))


def test_a_cell_may_be_padded_with_nul(tmp_path):
    path = saved(TABLE.assign(note="good seal"), tmp_path)
    path.write_bytes(path.read_bytes().replace(b"seal", b"seal\0\0"))
    assert_allclose(ffou.read(path).sweeps, V)
