"""Sphinx extension: a code cell with the tag `solution` goes into the solution above it.

sphinx-exercise can do that with a pair of directives, but JupyterLab would then leave the text
between them unfolded.
"""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx_exercise.nodes import solution_node


def move_cells(app: Sphinx, doctree: nodes.document) -> None:
    for cell in list(doctree.findall(nodes.container)):
        if "tag_solution" in cell["classes"]:
            solution = cell.previous_sibling()
            if not isinstance(solution, solution_node):
                raise ExtensionError(f"{app.env.docname}: a cell tagged `solution` follows none")
            cell.parent.remove(cell)
            solution[-1].append(cell)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", move_cells)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
