"""Jupyter kernels that start with the heavy libraries already imported.

Starting Python and importing SciPy and Matplotlib takes longer than many chapters do. So one server
process imports them, and each kernel is a fork of it. Kernels share no state, and each imports its
own ffou. Where the system cannot fork, they are ordinary kernels.
"""

import gc
import multiprocessing
import os
import sys
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelManager, KernelManager, LocalProvisioner

LIBRARIES = [
    "ipykernel.kernelapp",
    "jupyter_cache",
    "matplotlib.pyplot",
    "mpmath",
    "nbclient",
    "scipy.signal",
    "scipy.stats",
]

# Libraries read these when they are imported.
ENVIRONMENT = {
    # The chapters' matrices are small, and threads of BLAS that wait for work spin on a core that
    # another chapter needs.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    # Without these, glibc hands each large array back to the system, and has to fetch it again.
    "MALLOC_MMAP_THRESHOLD_": str(2**30),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}


def _serve(connection_file: str, folder: str, root: str) -> None:
    """Become a kernel that works in `folder`, and finds ffou in `root`."""
    from ipykernel.kernelapp import IPKernelApp

    gc.freeze()  # or the first search for garbage would copy every library's memory
    os.chdir(folder)
    os.environ["PYTHONPATH"] = root
    sys.path.insert(0, root)
    for name in [name for name in sys.modules if name.partition(".")[0] == "ffou"]:
        del sys.modules[name]
    # Told its parent, a kernel ends with it, and prints no advice on how to connect.
    IPKernelApp.launch_instance(["-f", connection_file], parent_handle=os.getppid())


class _Fork:
    """A forked kernel, with as much of the interface of `subprocess.Popen` as Jupyter uses."""

    stdin = stdout = stderr = None

    def __init__(self, *arguments: str) -> None:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(LIBRARIES)
        self._process = context.Process(target=_serve, args=arguments)
        self._process.start()

    def poll(self) -> int | None:
        return self._process.exitcode

    def wait(self) -> int | None:
        self._process.join()
        return self.poll()

    def send_signal(self, number: int) -> None:
        if self._process.pid and self.poll() is None:
            os.kill(self._process.pid, number)


class _ForkingProvisioner(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        root = options["env"]["PYTHONPATH"]
        self.process = _Fork(self.parent.connection_file, str(options["cwd"]), root)
        return self.connection_info


def manager(sockets: Path, kind: type[KernelManager] = AsyncKernelManager) -> KernelManager:
    """The manager of one kernel, which keeps its files in the folder `sockets`.

    The kernel finds ffou in the PYTHONPATH of the environment with which it is started.
    """
    os.environ.update(ENVIRONMENT)
    if os.name != "posix":
        return kind(kernel_name="python3")
    # Socket files, unlike TCP ports, cannot collide between kernels that start together.
    kernel = kind(kernel_name="python3", transport="ipc", ip=str(sockets / "kernel"))
    kernel.provisioner = _ForkingProvisioner(kernel_spec=kernel.kernel_spec, parent=kernel)
    return kernel
