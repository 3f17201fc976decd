"""A reader who has only the site can install the package, and read and run a download."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import nbformat
import notebooks
import pytest
from bs4 import BeautifulSoup
from packaging.requirements import Requirement

import ffou

ROOT = Path(__file__).parents[2]
CHAPTERS = [path.stem for path in notebooks.chapters()]


def wheel_in(site):
    page = (site / "chapters/quickstart.html").read_text(encoding="utf-8")
    (link,) = set(re.findall(r'href="([^"]+\.whl)"', page))
    return (site / "chapters" / link).resolve()


def download_of(name, site):
    page = (site / f"chapters/{name}.html").read_text(encoding="utf-8")
    (link,) = set(re.findall(r'href="([^":]+\.ipynb)"', page))
    return site / "chapters" / link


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
    assert "tqdm" in installed  # for progress=True
    for path in notebooks.chapters():
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        for node in ast.walk(ast.parse("\n".join(cell.source for cell in cells))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", node.names[0].name)
                assert module.partition(".")[0] in installed, path.name


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_download_opens_with_how_to_install_from_a_file_or_an_address(name, site):
    note = nbformat.read(download_of(name, site), 4).cells[0].source
    (package,) = re.findall(r'%pip install "(.*)"', note)
    from_wheel = package == f"./{wheel_in(site).name}[chapters]"
    assert from_wheel or Requirement(package).url.startswith("git+")


def test_the_install_line_uses_the_repository_if_it_is_known(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "chapters/_ext")
    note = import_module("downloads").how_to_install("https://github.com/owner/ffou", "main")
    package = Requirement(re.search(r'%pip install "(.*)"', note)[1])
    assert (package.url, package.extras) == ("git+https://github.com/owner/ffou@main", {"chapters"})


def test_nothing_sends_a_reader_to_pypi_for_ffou():
    for path in [ROOT / "README.md", *ROOT.glob("chapters/[a-z]*.*"), *ROOT.glob("ffou/**/*.py")]:
        assert not re.search(r"pip install \W{0,2}ffou(?!-)", path.read_text(encoding="utf-8")), (
            path
        )


def test_a_download_runs_on_the_wheel_and_writes_nothing(site, tmp_path):
    name = "limits"  # it draws two of the paper's figures
    install = [
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--target",
        tmp_path,
    ]
    subprocess.run([sys.executable, "-m", "pip", *install, wheel_in(site)], check=True)
    (tmp_path / "chapters").mkdir()
    notebook = nbformat.read(download_of(name, site), 4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(ffou.__file__)"))
    before = set(tmp_path.glob("*")), set(tmp_path.glob("chapters/*"))
    executed = notebooks.execute(notebook, root=tmp_path)
    assert executed.cells[-1].outputs[0].text.strip() == str(tmp_path / "ffou/__init__.py")
    assert (set(tmp_path.glob("*")), set(tmp_path.glob("chapters/*"))) == before


RAW = {
    "a directive": r"[:`]{3}\{|^[> ]*:::|^[> ]*:\w+:",
    "a role": r"\{[\w:]+\}`",
    "a label": r"^[> ]*\([\w-]+\)=|\$\$ *\(|\b(eq|fig|ex|check|erratum)-[a-z\d]",
    "a link that is dead in an empty folder": r'\]\((?!https?:)|href="(?!https?:)',
}


def raw_parts(notebook):
    text = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    text = re.sub(r"(?<!\$)\$[^$]+\$(?!\$)|(?<=\$\$)[^$\n]+(?=\$\$)", "x", text)
    return {kind for kind, pattern in RAW.items() if re.search(pattern, text, re.M)}


def test_each_kind_of_raw_myst_is_seen_in_a_source():
    assert raw_parts(nbformat.read(ROOT / "chapters/variance.ipynb", 4)) == set(RAW)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_download_is_plain_and_has_the_code_of_its_source(name, site):
    download = nbformat.read(download_of(name, site), 4)
    nbformat.validate(download)
    assert not raw_parts(download)

    def code(notebook):
        cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        return [(ast.dump(ast.parse(cell.source)), bool(cell.outputs)) for cell in cells]

    assert code(download) == code(nbformat.read(ROOT / f"chapters/{name}.ipynb", 4))


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_download_has_the_numbers_names_and_folds_of_its_page(name, site):
    html = (site / f"chapters/{name}.html").read_text(encoding="utf-8")
    page = BeautifulSoup(html[html.index("<article") :], "html.parser").article
    cells = nbformat.read(download_of(name, site), 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")

    def on_page(selector):
        return [element.text.strip("#() ") for element in page.select(selector)]

    assert re.findall(r"\\tag\{(\d+)\}", text) == on_page(".eqno")
    assert re.findall(r"^\*\*(Figure B\d+)\.\*\* \S", text, re.M) == on_page(
        "figure .caption-number"
    )
    assert re.findall(r"^> \*\*(Exercise \d+)", text, re.M) == on_page(".exercise .caption-number")
    assert text.count("<details>") == len(page.select(".admonition.dropdown"))
    for reference in page.select("a.reference[href*='equation-'], a[href*='bibliography']"):
        assert reference.text in text
    assert ("## References" in text) == bool(page.select("a[href*='bibliography']"))
    folds = [cell.metadata.get("jupyter", {}) for cell in cells]
    for fold, selector in (("source", ".tag_hide-input"), ("outputs", ".solution .tag_solution")):
        assert sum(f.get(f"{fold}_hidden", False) for f in folds) == len(page.select(selector))
