"""nbval runs the chapters in the same kernels as the build does."""

from contextlib import ExitStack

import kernels
import nbval.kernel
from jupyter_client import KernelManager


def pytest_configure(config):
    managers = ExitStack()
    config.add_cleanup(managers.close)

    def start_new_kernel(startup_timeout, cwd, stderr, kernel_name):
        manager = managers.enter_context(kernels.manager(KernelManager))
        with stderr:  # nbval leaves this file open
            manager.start_kernel(cwd=cwd, stderr=stderr)
        client = manager.client()
        client.start_channels()
        client.wait_for_ready(timeout=startup_timeout)
        return manager, client

    nbval.kernel.start_new_kernel = start_new_kernel
