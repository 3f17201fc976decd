"""A reader who has only the site can install the package, and run a downloaded chapter."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import notebooks
import pytest

import ffou

ROOT = Path(__file__).parents[2]


def wheel_in(site):
    page = (site / "chapters/quickstart.html").read_text(encoding="utf-8")
    (link,) = set(re.findall(r'href="([^"]+\.whl)"', page))
    return (site / "chapters" / link).resolve()


def test_the_quick_start_names_the_wheel_of_this_version():
    text = (ROOT / "chapters/quickstart.ipynb").read_text(encoding="utf-8")
    assert set(re.findall(r"ffou-([\d.]+)-py3", text)) == {ffou.__version__}


def test_the_extra_has_all_that_the_chapters_import():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"][
        "optional-dependencies"
    ]
    own, *others = extras["chapters"]
    nested = [name for extra in re.findall(r"\w+", own)[1:] for name in extras[extra]]
    installed = {"ffou", "numpy", "scipy", *others, *nested, *sys.stdlib_module_names}
    for path in notebooks.chapters():
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        for node in ast.walk(ast.parse("\n".join(cell.source for cell in cells))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", node.names[0].name)
                assert module.partition(".")[0] in installed, path.name


@pytest.mark.parametrize("name", ["quickstart", "variance"])  # the second has a figure to save
def test_a_download_runs_on_the_wheel_and_writes_nothing(name, site, tmp_path):
    install = ["install", "--quiet", "--no-deps", "--no-index", "--target", tmp_path]
    subprocess.run([sys.executable, "-m", "pip", *install, wheel_in(site)], check=True)
    (tmp_path / "chapters").mkdir()
    page = (site / f"chapters/{name}.html").read_text(encoding="utf-8")
    (link,) = set(re.findall(r'href="([^":]+\.ipynb)"', page))
    download = Path(shutil.copy(site / "chapters" / link, tmp_path / "chapters"))

    notebook = nbformat.read(download, 4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(ffou.__file__)"))
    nbformat.write(notebook, download)
    before = set(tmp_path.glob("*")), set(tmp_path.glob("chapters/*"))
    executed = notebooks.execute(download, root=tmp_path)
    assert executed.cells[-1].outputs[0].text.strip() == str(tmp_path / "ffou/__init__.py")
    assert (set(tmp_path.glob("*")), set(tmp_path.glob("chapters/*"))) == before
