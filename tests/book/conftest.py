import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def unavailable():
    """What to do without a built book or a browser: skip, but fail in CI."""
    return pytest.fail if os.environ.get("FFOU_REQUIRE_BROWSER") else pytest.skip


@pytest.fixture(scope="session")
def site(unavailable):
    folder = Path(__file__).parents[2] / "_build/html"
    if not (folder / "searchindex.js").exists():
        unavailable("this test needs the built book: run `python run.py book`")
    return folder
