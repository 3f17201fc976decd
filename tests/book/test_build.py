"""The tools that build the book: the Makefile, the parallel run, TeX's log and the buttons."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import newest_python
import notebooks
import pytest
import tex
import yaml

ROOT = Path(__file__).parents[2]


def write_notebook(path, source):
    notebook = nbformat.v4.new_notebook()
    notebook.cells = [nbformat.v4.new_markdown_cell("# A page"), nbformat.v4.new_code_cell(source)]
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, path)
    return path


def test_every_notebook_is_executed():
    assert sorted(notebooks.chapters()) == sorted(ROOT.resolve().glob("chapters/*.ipynb"))


def test_a_plain_sphinx_build_cannot_use_stale_results():
    settings = yaml.safe_load((ROOT / "_config.yml").read_text())
    assert settings["execute"]["execute_notebooks"] == "force"


def test_a_failing_chapter_stops_the_build_and_is_named(tmp_path):
    good = write_notebook(tmp_path / "good.ipynb", "print(6 * 7)")
    bad = write_notebook(tmp_path / "bad.ipynb", "assert 6 * 7 == 41")
    finished = {}
    with pytest.raises(SystemExit, match="bad.ipynb failed"):
        for path, notebook in notebooks.execute_all([good, bad]):
            finished[path] = notebook.cells[1].outputs[0].text
    assert finished == {good: "42\n"}


def test_the_book_lock_is_part_of_the_full_one():
    book, full = (
        set((ROOT / name).read_text().splitlines()) for name in ("book.lock", "requirements.lock")
    )
    assert {line.split()[0] for line in book} < {line.split()[0] for line in full}


def test_an_old_python_is_refused_before_anything_is_deleted(tmp_path):
    clone = tmp_path / "a folder"
    (clone / ".venv").mkdir(parents=True)
    (clone / ".venv/precious").touch()
    for name in ("Makefile", "book.lock", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, clone)
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.version_info = (3, 9)\n")
    done = subprocess.run(
        ["make", "book", f"PYTHON='{sys.executable}'"],
        cwd=clone,
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode and "needs Python 3.11" in done.stderr
    assert (clone / ".venv/precious").exists()


def test_missing_tex_packages_are_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match="apt-get install .*latexmk texlive-xetex"):
        tex.require_packages()


@pytest.mark.parametrize(
    ("line", "flawed"),
    [
        (r"Overfull \hbox (14.2pt too wide) in paragraph at lines 1--2", True),
        (r"Overfull \hbox (0.4pt too wide) in paragraph at lines 1--2", False),
        (r"Underfull \hbox (badness 10000) in paragraph at lines 1--2", False),
        ("Missing character: There is no ℓ in font FreeMono", True),
        ("LaTeX Warning: Hyper reference `x' on page 3 undefined on input line 9.", True),
        ("! Undefined control sequence.", True),
    ],
)
def test_flaws_in_the_log_of_tex(line, flawed):
    assert tex.flaws(line) == [line] * flawed


@pytest.mark.parametrize("address", ["", "https://github.com/owner/ffou.git"])
def test_buttons_appear_only_if_the_repository_is_known(address, tmp_path):
    write_notebook(tmp_path / "index.ipynb", "1")
    (tmp_path / "conf.py").write_text(
        f"import sys; sys.path.append({str(ROOT / 'chapters/_ext')!r})\n"
        "extensions = ['myst_nb', 'website']\n"
        "html_theme = 'sphinx_book_theme'\n"
        "nb_execution_mode = 'off'\n"
    )
    environment = {**os.environ, "FFOU_REPOSITORY": address, "FFOU_BRANCH": ""}
    subprocess.run(
        [sys.executable, "-m", "sphinx", "-q", ".", "out"],
        cwd=tmp_path,
        env=environment,
        check=True,
    )
    page = (tmp_path / "out/index.html").read_text()
    binder = "https://mybinder.org/v2/gh/owner/ffou/main?urlpath=lab/tree/index.ipynb"
    assert (binder in page) == bool(address)
    assert ("https://github.com/owner/ffou/blob/main/index.ipynb" in page) == bool(address)


def fake_python(path, works):
    path.parent.mkdir(parents=True)
    path.write_text(f"#!/bin/sh\nexit {int(not works)}\n")
    path.chmod(0o755)
    return str(path)


def test_the_newest_python_that_works_is_found(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "shims"))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path))
    fake_python(tmp_path / "shims/python3.13", works=False)
    assert newest_python.newest_after((3, 11)) is None
    older = fake_python(tmp_path / "versions/3.12.1/bin/python3.12", works=True)
    assert newest_python.newest_after((3, 11)) == older
    assert newest_python.newest_after((3, 12)) is None
    newer = fake_python(tmp_path / "versions/3.13.0/bin/python3.13", works=True)
    assert newest_python.newest_after((3, 11)) == newer
