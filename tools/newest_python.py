"""Print the path of the newest supported Python, if it is newer than the one that runs this.

It looks on the PATH, and among the versions of pyenv. `make test-newest` calls it.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

SUPPORTED = [(3, 11), (3, 12), (3, 13)]


def candidates(version: str) -> Iterator[str]:
    if on_path := shutil.which(f"python{version}"):
        yield on_path
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from map(str, sorted(pyenv.glob(f"versions/{version}.*/bin/python{version}")))


def can_make_a_venv(python: str) -> bool:
    """A shim of pyenv fails unless its version is selected, and Debian packages venv apart."""
    return subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode == 0


def newest_after(current: tuple[int, int]) -> str | None:
    for major, minor in reversed(SUPPORTED):
        if (major, minor) > current:
            for python in filter(can_make_a_venv, candidates(f"{major}.{minor}")):
                return python
    return None


if __name__ == "__main__":
    print(newest_after(sys.version_info[:2]) or "")
