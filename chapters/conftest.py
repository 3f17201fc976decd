"""nbval runs the chapters in the forked kernels of `tools/kernels.py`."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import kernels
import nbval.kernel
from jupyter_client import KernelManager

ROOT = Path(__file__).resolve().parent.parent


def pytest_configure(config):
    folder = TemporaryDirectory()
    config.add_cleanup(folder.cleanup)

    def start_new_kernel(startup_timeout, cwd, stderr, kernel_name):
        stderr.close()  # a fork needs none
        manager = kernels.manager(Path(folder.name), KernelManager)
        manager.start_kernel(
            cwd=cwd, env={**os.environ, "PYTHONPATH": str(ROOT)}
        )
        client = manager.client()
        client.start_channels()
        client.wait_for_ready(timeout=startup_timeout)
        return manager, client

    nbval.kernel.start_new_kernel = start_new_kernel
