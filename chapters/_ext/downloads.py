"""Sphinx extension: the notebook that a page offers is plain Markdown, with the page's numbers.

Such a notebook lies alone in the reader's folder, where a link into the book would be dead. So it
names the page instead, and lists the works that it cites.
"""

import posixpath
from collections.abc import Iterator
from pathlib import Path

import nbformat
from docutils import nodes
from nbformat import NotebookNode
from plain_markdown import plain
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx


class PageNames:
    """The numbers and names that Sphinx gave to whatever one page refers to."""

    def __init__(self, app: Sphinx, page: str) -> None:
        self.app, self.env, self.page = app, app.env, page
        self.doctree = app.env.get_doctree(page)
        self.cited: set[str] = set()

    def _number(self, kind: str, anchor: str) -> str:
        return ".".join(map(str, self.env.toc_fignumbers[self.page][kind][anchor]))

    def _title(self, page: str) -> str:
        return self.env.titles[page].astext()

    def _page_of(self, label: str) -> str:
        pages = self.env.get_domain("math").equations | self.env.get_domain("std").anonlabels
        return pages[label][0]

    def equation(self, label: str) -> str:
        return self._number("displaymath", f"equation-{label}")

    def exercise(self, label: str) -> str:
        return self.env.config.numfig_format["exercise"] % self._number("exercise", label)

    def figures(self) -> Iterator[str]:
        for figure in self.doctree.findall(nodes.figure):
            yield self.env.config.numfig_format["figure"] % self._number("figure", figure["ids"][0])

    def role(self, role: str, target: str) -> str:
        kind = role.rpartition(":")[2]
        node = next(
            node
            for node in self.doctree.findall(pending_xref)
            if (node["reftype"], node["reftarget"]) == (kind, target)
        )
        domain = self.env.get_domain(node["refdomain"])
        arguments = self.env, self.page, self.app.builder, kind, target, node, node[0]
        text = domain.resolve_xref(*arguments).astext()
        if domain.name == "cite":
            self.cited.update(target.split(","))
            return text
        page = self._page_of(target)
        return text if page == self.page else f"{text} of “{self._title(page)}”"

    def link(self, text: str, address: str) -> str:
        file, _, label = address.partition("#")
        if file:
            page = posixpath.join(posixpath.dirname(self.page), posixpath.splitext(file)[0])
        else:
            page = self._page_of(label)
        if page == self.page:
            return text
        title = self._title(page)
        return f"“{title}”" if text.lower() == title.lower() else f"{text} (see “{title}”)"

    def references(self) -> list[str]:
        works = self.env.get_domain("cite").citations
        cited = [work.formatted_entry.text for work in works if work.key in self.cited]
        return [" ".join(entry.render_as("markdown").split()) for entry in cited]


def plain_cells(notebook: NotebookNode, names: PageNames) -> Iterator[NotebookNode]:
    def markdown(text: str, cell_id: str) -> NotebookNode:
        return nbformat.v4.new_markdown_cell(text, id=cell_id)

    figures = names.figures()
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield markdown(plain(cell.source, names), cell.id)
            continue
        figure = cell.metadata.pop("mystnb", {}).get("figure")
        tags = cell.metadata.pop("tags", [])
        if "hide-input" in tags:
            cell.metadata.jupyter = {"source_hidden": True, "outputs_hidden": "solution" in tags}
            cell.metadata.cellView = "form"  # Colab's word for a folded cell
        yield cell
        if figure:
            caption = f"**{next(figures)}.** {plain(figure.caption, names)}"
            yield markdown(caption, f"{cell.id}-caption")
    if works := names.references():
        yield markdown("\n- ".join(["## References\n", *works]), "references")


def write_downloads(app: Sphinx, error: Exception | None) -> None:
    """Replace the copies of the notebooks to which the theme's download button points."""
    if error is not None or app.builder.format != "html":
        return
    sources = Path(app.outdir, "_sources")
    for download in sources.rglob("*.ipynb"):
        name = download.relative_to(sources)
        executed = nbformat.read(Path(app.env.mystnb_config.output_folder, name), as_version=4)
        names = PageNames(app, name.with_suffix("").as_posix())
        executed.cells = list(plain_cells(executed, names))
        nbformat.write(executed, download)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", write_downloads)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
