"""Jupyter kernels that run this very Python, whatever kernels the reader has installed."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager

LONGEST_FOLDER = 70  # bytes; a socket's whole path may have 103 on macOS, and 107 on Linux


@contextmanager
def manager(kind: type[KernelManager]) -> Iterator[KernelManager]:
    """The manager of one kernel at a time."""
    # With no folder to search, "python3" is ipykernel's own kernel.
    ours = {"kernel_name": "python3", "kernel_spec_manager": KernelSpecManager(kernel_dirs=[])}
    if os.name == "nt":
        yield kind(**ours, transport_encryption="auto")  # or each kernel warns that TCP is open
        return
    # Socket files, unlike TCP ports, cannot collide between kernels that start together.
    fits = len(os.fsencode(tempfile.gettempdir())) <= LONGEST_FOLDER
    with tempfile.TemporaryDirectory(dir=None if fits else "/tmp") as sockets:
        yield kind(**ours, transport="ipc", ip=str(Path(sockets, "kernel")))
