"""The guards and the thread count follow this process's limits, not the machine's."""

import math
import os

import pytest

import ffou
from ffou import _limits

GIB = 2**30


@pytest.fixture
def control_groups(tmp_path, monkeypatch):
    """Lay out a tree of control groups, and make the process a member of it."""

    def lay_out(memberships, files):
        (tmp_path / "own").write_text(memberships, encoding="utf-8")
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n", encoding="utf-8")

    monkeypatch.setattr(_limits, "CGROUPS", tmp_path)
    monkeypatch.setattr(_limits, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    return lay_out


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        ("0::/", {"memory.max": GIB, "cpu.max": "250000 100000"}),
        (
            "0::/jobs/mine",
            {
                "jobs/mine/memory.max": "max",
                "jobs/memory.max": GIB,
                "jobs/mine/cpu.max": "300000 100000",
                "jobs/cpu.max": "max 100000",
            },
        ),
        (
            "5:memory:/docker/x\n3:cpu,cpuacct:/docker/x",
            {
                "memory/memory.limit_in_bytes": GIB,
                "cpu/cpu.cfs_quota_us": 300000,
                "cpu/cpu.cfs_period_us": 100000,
            },
        ),
    ],
)
def test_a_container_sets_the_limits(control_groups, memberships, files):
    control_groups(memberships, files)
    assert (_limits.cores(), _limits.memory()) == (3, GIB)
    with pytest.raises(ValueError, match="may use 1 GiB"):
        ffou.fgn(0.7, 2**14, 2**14)


def test_affinity_sets_the_cores(control_groups, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0})
    assert _limits.cores() == 1


@pytest.mark.parametrize(("asked", "threads"), [("2", 2), ("99", 64), ("0", 64), ("many", 64)])
def test_a_job_may_be_given_fewer_threads_than_cores(control_groups, monkeypatch, asked, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert _limits.threads() == threads


def test_the_guard_knows_the_memory_of_this_machine(control_groups):
    psutil = pytest.importorskip("psutil")
    assert _limits._installed_memory() == pytest.approx(psutil.virtual_memory().total, rel=0.01)
    with pytest.raises(ValueError, match="may use"):
        ffou.fgn(0.7, 2**22, 2**22)


def test_there_is_no_guard_if_the_system_does_not_say(control_groups, monkeypatch):
    pytest.importorskip("resource", reason="Windows always says")
    monkeypatch.setattr(os, "sysconf", lambda name: -1)
    monkeypatch.setattr("resource.getrlimit", lambda which: (-1, -1))
    assert _limits.memory() == math.inf
    assert ffou.fgn(0.7, 2**18).shape == (1, 2**18)
