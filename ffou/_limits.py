"""The cores and the memory that this process may use, which can be less than the machine has."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


def _cgroup_settings(file_name: str, controller: str = "") -> Iterator[list[str]]:
    """The words of a settings file in the process's control group, and in each group above it.

    Version 2 of Linux's control groups has one tree. Version 1 has one for each `controller`.
    """
    try:
        memberships = OWN_CGROUPS.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError):
                    settings = CGROUPS / controller / folder / file_name
                    yield settings.read_text(encoding="utf-8").split()


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        limits = [len(os.sched_getaffinity(0))]
    else:
        limits = [os.cpu_count() or 1]
    quotas = list(_cgroup_settings("cpu.max"))
    old_style = (_cgroup_settings(f"cpu.cfs_{name}_us", "cpu") for name in ("quota", "period"))
    quotas += [quota + period for quota, period in zip(*old_style, strict=False)]
    for quota, period in quotas:
        if quota.isdigit():  # "max" or -1 means no limit
            limits.append(math.ceil(int(quota) / int(period)))
    return min(limits)


def threads() -> int:
    """One a core, or fewer if OMP_NUM_THREADS says so, as where several jobs share the cores."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores(), int(asked)) if asked.isdecimal() and int(asked) else cores()


def _installed_memory() -> float:
    """The machine's memory in bytes, or 0 if the system does not say."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX has eight 64-bit words. The first gives its size, and the second the total.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1]
    try:
        return os.sysconf("SC_PAGE_SIZE") * max(os.sysconf("SC_PHYS_PAGES"), 0)
    except (AttributeError, ValueError, OSError):
        return 0


def memory() -> float:
    """The bytes of memory that this process may use; infinite if the system does not say."""
    limits = [_installed_memory() or math.inf]
    with suppress(ImportError):
        import resource

        address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
        if address_space > 0:
            limits.append(address_space)
    old_style = _cgroup_settings("memory.limit_in_bytes", "memory")
    for words in (*_cgroup_settings("memory.max"), *old_style):
        limits.extend(int(word) for word in words if word.isdigit())
    return min(limits)
