"""Jupyter kernels that run this very Python, whatever kernels the reader has installed."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ipykernel.kernelspec import get_kernel_dict
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager

LONGEST_FOLDER = 70  # bytes; a socket's whole path may have 103 on macOS, and 107 on Linux
# By default, a kernel spends a good part of its start searching the imported modules for garbage.
LAUNCHER = (
    "import gc, runpy; gc.set_threshold(100_000); "
    "runpy.run_module('ipykernel_launcher', run_name='__main__')"
)


class OwnKernel(KernelSpecManager):
    """The kernel of this Python, under any name."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        argv = [sys.executable, "-c", LAUNCHER, "-f", "{connection_file}"]
        return KernelSpec(**get_kernel_dict() | {"argv": argv})


@contextmanager
def manager(kind: type[KernelManager]) -> Iterator[KernelManager]:
    """The manager of one kernel at a time."""
    ours = {"kernel_name": "python3", "kernel_spec_manager": OwnKernel()}
    if os.name == "nt":
        yield kind(**ours, transport_encryption="auto")  # or each kernel warns that TCP is open
        return
    # Socket files, unlike TCP ports, cannot collide between kernels that start together.
    fits = len(os.fsencode(tempfile.gettempdir())) <= LONGEST_FOLDER
    with tempfile.TemporaryDirectory(dir=None if fits else "/tmp") as sockets:
        yield kind(**ours, transport="ipc", ip=str(Path(sockets, "kernel")))
