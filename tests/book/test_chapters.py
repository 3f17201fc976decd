"""Hygiene of the notebooks. nbval runs them, but passes one whose outputs were stripped."""

import ast
import copy
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import notebooks
import pytest
from faults import FAULTS
from mutants import planted

ROOT = Path(__file__).parents[2]
NOTEBOOKS = {p.stem: nbformat.read(p, as_version=4) for p in sorted(ROOT.glob("chapters/*.ipynb"))}
every_notebook = pytest.mark.parametrize("name", NOTEBOOKS)


def code(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def shown(cell):
    return "\n".join(out.get("data", {}).get("text/plain", "") for out in cell.get("outputs", []))


def has_stored_outputs(notebook):
    cells = code(notebook)
    in_order = [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    showing = [c for c in cells if c.source.endswith("\ncheck") or "mystnb" in c.metadata]
    return in_order and bool(showing) and all(cell.outputs for cell in showing)


@every_notebook
def test_outputs_are_stored(name):
    assert has_stored_outputs(NOTEBOOKS[name]), "run `python run.py refresh`"
    stripped = copy.deepcopy(NOTEBOOKS[name])
    for cell in code(stripped):
        cell.outputs = []
    assert not has_stored_outputs(stripped)


@every_notebook
def test_outputs_are_clean_and_all_compared(name):
    for cell in code(NOTEBOOKS[name]):
        assert "nbval" not in f"{cell.source} {cell.metadata}".lower()
        for output in cell.outputs:
            assert output.output_type != "error" and output.get("name") != "stderr"
            if "image/png" in output.get("data", {}):
                assert cell.metadata.mystnb.image.alt


@every_notebook
def test_each_exercise_has_a_solution(name):
    text = "\n".join(cell.source for cell in NOTEBOOKS[name].cells)
    assert text.count("{exercise}") == text.count("{solution}")


def evidence(label):
    """The text and the outputs from this label to the next."""
    for notebook in NOTEBOOKS.values():
        text = "\n".join(
            c.source if c.cell_type == "markdown" else shown(c) for c in notebook.cells
        )
        if f"({label})=" in text:
            return text.split(f"({label})=")[1].split("(check-")[0]
    return ""


ROWS = re.findall(
    r"^\| (\w+ [\d.]+) \|.*\| (.*) \| (.*) \|$",
    (ROOT / "chapters/claims.md").read_text(encoding="utf-8"),
    re.M,
)


def test_the_claims_are_complete():
    numbers = [f"2.{k}" for k in range(1, 19)] + [f"3.{k}" for k in range(1, 9)] + list("12345")
    assert [name.split()[1] for name, _, _ in ROWS] == numbers


@pytest.mark.parametrize(("name", "verdict", "link"), ROWS)
def test_each_claim_has_an_executed_check(name, verdict, link):
    label = re.fullmatch(r"\[check\]\(#(.*)\)", link)[1]
    assert verdict.startswith("rebuilt" if name.startswith("Figure") else "holds")
    assert re.search(rf"^✓ {re.escape(name)} .*\n.* \| ", evidence(label), re.M)


@pytest.mark.parametrize("number", range(1, 6))
def test_each_figure_is_drawn_by_a_chapter(number):
    drawn = [n for notebook in NOTEBOOKS.values() for n in notebooks.paper_figures(notebook)]
    assert drawn.count(str(number)) == 1
    assert b"CreationDate" not in (ROOT / f"figures/figure-{number}.pdf").read_bytes()
    assert (ROOT / f"figures/figure-{number}.png").stat().st_size > 10_000


def test_each_planted_fault_still_applies():
    tree_of = cache(lambda source: ast.dump(ast.parse(source)))
    for fault in FAULTS:
        source = (ROOT / f"ffou/{fault.module}.py").read_text(encoding="utf-8")
        assert fault.witness in NOTEBOOKS or (ROOT / fault.witness).is_file(), fault
        assert tree_of(planted(fault, source)) != tree_of(source), fault


def test_the_counts_agree_with_the_verdicts():
    statements = [verdict for name, verdict, _ in ROWS if not name.startswith("Figure")]
    corrected = sum("as corrected" in verdict for verdict in statements)
    for page in ("README.md", "chapters/index.md", "chapters/claims.md"):
        text = " ".join((ROOT / page).read_text(encoding="utf-8").split())
        assert f"{len(statements)} numbered statements" in text
        assert f" {corrected} need a correction" in text
    assert f"{len(FAULTS)} mutants" in (ROOT / "chapters/claims.md").read_text(encoding="utf-8")


def test_each_erratum_is_linked_from_a_verdict():
    errata = "\n".join(cell.source for cell in NOTEBOOKS["errata"].cells)
    linked = re.findall(
        r"\(#(erratum-\w+)\)", (ROOT / "chapters/claims.md").read_text(encoding="utf-8")
    )
    assert set(re.findall(r"\((erratum-\w+)\)=", errata)) == set(linked)


def visible_code(name):
    cells = code(NOTEBOOKS[name])
    return [cell.source for cell in cells if "hide-input" not in cell.metadata.get("tags", [])]


def test_the_course_builds_the_model_in_under_a_hundred_lines_without_ffou():
    """The README says so."""
    source = "\n".join(visible_code("course"))
    assert "ffou" not in source and len(source.splitlines()) < 100


@every_notebook
def test_visible_code_needs_no_folded_code(name):
    """The PDF leaves the folded cells out."""
    visible = ["simulated_file = None", *visible_code(name)]  # the tutorial's stand-in for a file
    ruff = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821", "-"]
    done = subprocess.run(ruff, input="\n".join(visible), capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout


def test_the_lines_on_the_front_page_draw_a_firing_neuron():
    (lines,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "chapters/index.md").read_text(encoding="utf-8"), re.S
    )
    exec(lines, {})
    assert [ax.get_ylabel() for ax in plt.gcf().axes] == ["potential of train 0", "train"]
