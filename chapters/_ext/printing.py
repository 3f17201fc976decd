"""Sphinx extension: turn what is made for the screen into something that LaTeX can print."""

from docutils import nodes
from myst_nb.sphinx_ import SelectMimeType
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

from ffou.checks import HEADINGS

CHECK_WIDTHS = (48, 14, 14, 24)  # per cent of the line


def _row(cells: list[str]) -> nodes.row:
    return nodes.row("", *(nodes.entry("", nodes.paragraph(text=cell)) for cell in cells))


def checks_table(text: str) -> nodes.table:
    """A table from the plain text of a `Checks` object: a title, and then one row a line."""
    title, *lines = text.splitlines()
    group = nodes.tgroup(cols=len(HEADINGS))
    group.extend(nodes.colspec(colwidth=width) for width in CHECK_WIDTHS)
    group += nodes.thead("", _row(list(HEADINGS)))
    group += nodes.tbody("", *(_row(line.split(" | ")) for line in lines))
    return nodes.table("", nodes.title(text=title), group, classes=["checks", "colwidths-given"])


def checks_line(text: str) -> nodes.paragraph:
    """The one line of a `Checks` object that is folded on the web."""
    finding = text.splitlines()[0].removeprefix("✓")
    tick = nodes.raw(text=r"\(\checkmark\)", format="latex")
    return nodes.paragraph("", "", tick, nodes.emphasis(text=finding), classes=["checked"])


class PrintableOutputs(SphinxPostTransform):
    """Set checks as lines or tables, and take them and the figures out of their frames."""

    default_priority = SelectMimeType.default_priority + 1
    formats = ("latex",)

    def run(self) -> None:
        for block in list(self.document.findall(nodes.literal_block)):
            if block.astext().startswith("Checked: "):
                block.replace_self(checks_table(block.astext()))
            elif block.astext().startswith("✓ "):
                block.replace_self(checks_line(block.astext()))
        for cell in list(self.document.findall(nodes.container)):
            if cell.get("nb_element") == "cell_code":
                self.unframe(cell)

    def unframe(self, cell: nodes.container) -> None:
        for part in list(cell.children):
            if part.get("nb_element") == "cell_code_source" and "tag_hide-input" in cell["classes"]:
                cell.remove(part)
        pictures = [
            node
            for node in cell.findall(nodes.Element)
            if isinstance(node, nodes.table | nodes.figure | nodes.image)
            or "checked" in node["classes"]
            if not isinstance(node.parent, nodes.figure)
        ]
        for picture in pictures:
            picture.parent.remove(picture)
        shown = [cell] if cell.astext().strip() else []
        cell.parent.replace(cell, [*shown, *pictures])


def _keep_together(blocks: list[nodes.Element]) -> None:
    """Put neighbouring blocks into a box that no page break can divide."""
    parent = blocks[0].parent
    opening = nodes.raw(text=r"\begin{unbroken}", format="latex")
    closing = nodes.raw(text=r"\end{unbroken}", format="latex")
    parent.insert(parent.index(blocks[0]), opening)
    parent.insert(parent.index(blocks[-1]) + 1, closing)


class UnbrokenBlocks(SphinxPostTransform):
    """Keep on one page each statement, each table with its title, and a lone exercise."""

    default_priority = PrintableOutputs.default_priority + 1
    formats = ("latex",)

    def run(self) -> None:
        for section in list(self.document.findall(nodes.section)):
            title, *blocks = section.children
            if title.astext() == "Exercise":
                _keep_together(blocks)
                continue
            for block in blocks:
                if {"statement", "checks"} & set(block["classes"]):
                    _keep_together([block])


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_post_transform(PrintableOutputs)
    app.add_post_transform(UnbrokenBlocks)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
