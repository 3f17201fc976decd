"""Sphinx extension by which `build.py` renders the book while its chapters still run.

Sphinx reads the plain pages first. Before each notebook it waits until that page's name
has come on standard input, which says that its outputs are in the cache.
"""

import sys

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError

_executed: set[str] = set()


def plain_pages_first(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """The notebooks follow in the order in which they are started."""
    started = app.config.notebook_order
    pages.sort(key=lambda page: started.index(page) if page in started else -1)


def wait_for(app: Sphinx, page: str, source: list[str]) -> None:
    while page in app.config.notebook_order and page not in _executed:
        line = sys.stdin.readline()
        if not line:
            raise ExtensionError(f"{page} was never executed")
        _executed.add(line.strip())


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("notebook_order", [], rebuild="")
    app.connect("env-before-read-docs", plain_pages_first)
    app.connect("source-read", wait_for)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
