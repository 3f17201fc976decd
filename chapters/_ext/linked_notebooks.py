"""Sphinx extension: the builder `notebooks` writes plain notebooks that link to one another.

Pages without code become notebooks too. The reference does not, as `help` shows its text.
An index replaces the front page, and each chapter lists the works that it cites.
"""

import base64
import json
import posixpath
import re
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode
from plain_notebooks import PageNames, executed, markdown, plain_notebook
from sphinx.application import Sphinx
from sphinx.builders.dummy import DummyBuilder

LEFT_OUT = ("chapters/api", "chapters/bibliography")
INTRODUCTION = """# ffou: your own copies of the chapters

Open a chapter, change a value, and choose *Run → Run All Cells*. Each runs alone, in any order.
Folded code opens with a click. `help(ffou.sample)` explains a function.

Git ignores this folder, and no command overwrites a notebook that you have changed. To get the
book's version back, rename or delete yours, and run `python run.py notebooks` again."""


def file_of(page: str) -> str:
    return f"{posixpath.basename(page)}.ipynb"


def source_of(app: Sphinx, page: str) -> NotebookNode:
    """A page as a notebook in MyST. One without code gets a cell for each section."""
    path = Path(app.env.doc2path(page))
    if path.suffix == ".ipynb":
        return executed(app, page)
    sections = re.split(r"\n\n(?=(?:\([\w-]+\)=\n)?##+ )", path.read_text(encoding="utf-8"))
    return without_code([markdown(text, f"section-{k}") for k, text in enumerate(sections)])


def without_code(cells: list[NotebookNode]) -> NotebookNode:
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def attach_pictures(cell: NotebookNode, folder: Path) -> None:
    """Put the pictures into the cell, since Jupyter serves no file from outside its folder."""
    for address in re.findall(r"\]\(([^):]+\.png)\)", cell.source):
        name, data = posixpath.basename(address), (folder / address).read_bytes()
        cell.source = cell.source.replace(address, f"attachment:{name}")
        cell.setdefault("attachments", {})[name] = {"image/png": base64.b64encode(data).decode()}


class LinkedNames(PageNames):
    """Names that link to the cell in which their label is set."""

    def __init__(self, app: Sphinx, page: str, sources: dict[str, NotebookNode]) -> None:
        super().__init__(app, page)
        self._sources = sources

    def linked(self, text: str, page: str, label: str) -> str | None:
        if page not in self._sources:
            return None
        if not label:
            return f"[{text}]({file_of(page)})"
        # A section or an equation has its label in brackets, a box as an option, and a figure in
        # the cell's metadata.
        sets_label = re.compile(rf'(^|\$ )\({label}\)|:label: {label}$|"name": "{label}"', re.M)
        cell = next(
            cell
            for cell in self._sources[page].cells
            if sets_label.search(f"{cell.source}\n{json.dumps(cell.metadata)}")
        )
        return f"[{text}]({file_of(page)}#cell-id={cell.id})"


class NotebookBuilder(DummyBuilder):
    name = "notebooks"

    def get_relative_uri(self, from_: str, to: str, typ: str | None = None) -> str:
        return ""

    def write(self, *pages: object) -> None:
        contents = yaml.safe_load(Path(self.srcdir, "_toc.yml").read_text(encoding="utf-8"))
        index, sources = [INTRODUCTION], {}
        for part in contents["parts"]:
            entries = [entry for entry in part["chapters"] if entry["file"] not in LEFT_OUT]
            index.append(f"\n## {part['caption']}\n")
            for entry in entries:
                page = entry["file"]
                sources[page] = source_of(self.app, page)
                title = entry.get("title", self.env.titles[page].astext())
                index.append(f"- [{title}]({file_of(page)})")
        introduction = without_code([markdown("\n".join(index), "index")])
        nbformat.write(introduction, Path(self.outdir, "index.ipynb"))

        for page in sources:
            names = LinkedNames(self.app, page, sources)
            notebook = plain_notebook(source_of(self.app, page), names)
            for cell in notebook.cells:
                attach_pictures(cell, Path(self.srcdir, page).parent)
            nbformat.write(notebook, Path(self.outdir, file_of(page)))


def skip_docstrings(app: Sphinx, page: str, source: list[str]) -> None:
    """The reference gets no copy, and reading its docstrings would take a third of the time."""
    if page.startswith(LEFT_OUT):
        source[0] = re.sub(r"```\{eval-rst\}.*?```", "", source[0], flags=re.S)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_builder(NotebookBuilder)
    app.connect("source-read", skip_docstrings)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
