"""`run.py`, the Makefile that forwards to it, and the locks that it installs."""

import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pip
import pytest

import run

ROOT = Path(__file__).parents[2]
RELEASED_TARGETS = "book pdf test test-oldest test-newest lint lab refresh bench mutants clean"


def forwarded(*arguments):
    """What run.py makes of the line that `make` would run."""
    if not shutil.which("make") or os.name == "nt":
        pytest.skip("the Makefile needs make and a POSIX shell")
    command = ["make", "--dry-run", "--always-make", "PYTHON=chosen", *arguments]
    bare = {"PATH": os.environ["PATH"]}  # without the variables of a make that runs these tests
    line = subprocess.check_output(command, cwd=ROOT, env=bare, encoding="utf-8")
    python, script, *rest = shlex.split(line)
    assert (python, script) == ("chosen", "run.py")
    return run.parse(rest)


@pytest.mark.parametrize("target", sorted({*RELEASED_TARGETS.split(), *run.COMMANDS}))
def test_each_make_target_forwards(target):
    assert forwarded(target) == run.parse([target])


def test_the_variables_of_make_forward():
    options = forwarded("test", "JOBS=3", "CHAPTERS=a.ipynb b.ipynb", "BENCHMARKS=fit")
    assert (options.jobs, options.benchmarks) == ("3", ["fit"])
    assert options.chapters == ["a.ipynb", "b.ipynb"]
    assert forwarded("test", "CHAPTERS=").chapters == []
    assert "chapters/fbm.ipynb" in forwarded("test").chapters


def test_an_old_python_is_refused_before_anything_is_deleted(tmp_path):
    (tmp_path / ".venv").mkdir()
    (tmp_path / ".venv/precious").touch()
    shutil.copy(ROOT / "run.py", tmp_path)
    code = "import runpy, sys; sys.version_info = 3, 9; runpy.run_path('run.py', None, '__main__')"
    done = subprocess.run([sys.executable, "-c", code, "book"], cwd=tmp_path, capture_output=True)
    assert done.returncode and b"needs Python 3.11" in done.stderr
    assert (tmp_path / ".venv/precious").exists()


def test_a_failing_program_gives_its_status():
    with pytest.raises(SystemExit, match="3"):
        run.call(sys.executable, "-c", "raise SystemExit(3)")


def pins(lock):
    """From each package in a lock to its versions."""
    found = {}
    for line in (ROOT / lock).read_text(encoding="utf-8").splitlines():
        name, version = line.split()[0].split("==")
        found.setdefault(name, set()).add(version)
    return found


def test_the_locks_that_share_an_environment_agree():
    book, full = pins("book.lock"), pins("requirements.lock")
    assert book.keys() < full.keys() and book.keys() < pins("lab.lock").keys()
    for other in (book, pins("lab.lock"), pins("benchmarks/peers.lock")):
        assert all(other[name] <= full[name] for name in other.keys() & full.keys())


def write_wheel(folder, name):
    files = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true",
        "RECORD": "",
    }
    with zipfile.ZipFile(folder / f"{name}-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}.py", "")
        for file, text in files.items():
            wheel.writestr(f"{name}-1.dist-info/{file}", text)


def test_only_an_optional_package_may_lack_a_wheel(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PIP_USER", "true")  # the reader's wishes for other installs do no harm
    monkeypatch.setenv("PIP_TARGET", str(tmp_path / "elsewhere"))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    venv, lock = tmp_path / "a venv", tmp_path / "some.lock"
    run.call(sys.executable, "-m", "venv", "--without-pip", venv)  # to borrow ours is faster
    packages = next(venv.rglob("site-packages"))
    shutil.copytree(Path(pip.__file__).parent, packages / "pip")
    python = run.python_in(venv)
    for name in ("needed", "brian2"):
        write_wheel(tmp_path, name)
    lock.write_text("needed==1\nh5py==1\nbrian2==1\n", encoding="utf-8")
    run.install_pins(python, lock)
    assert capsys.readouterr().out == "Going on without h5py==1, for which pip found no wheel.\n"
    assert run.succeeds(python, "-c", "import needed, brian2")
    lock.write_text("needed==2\n", encoding="utf-8")
    with pytest.raises(SystemExit):
        run.install_pins(python, lock)


def fake_python(path, works):
    path.parent.mkdir(parents=True)
    path.write_text(f"#!/bin/sh\nexit {int(not works)}\n", encoding="utf-8")
    path.chmod(0o755)
    return str(path)


def test_the_readers_environment_gets_pip_and_loses_nothing(tmp_path):
    run.call(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    (next(tmp_path.rglob("site-packages")) / "precious.py").touch()
    run.make_usable(tmp_path, sys.executable)
    assert run.succeeds(run.python_in(tmp_path), "-c", "import pip, precious")


def test_a_broken_environment_is_renewed_only_if_it_is_ours(tmp_path):
    (tmp_path / "precious").touch()
    with pytest.raises(SystemExit, match="no Python that runs.*Move or delete"):
        run.make_usable(tmp_path, sys.executable)
    assert (tmp_path / "precious").exists()
    (tmp_path / run.OURS).touch()
    run.make_usable(tmp_path, sys.executable)
    assert run.succeeds(run.python_in(tmp_path), "-c", "import pip")
    assert (tmp_path / run.OURS).exists() and not (tmp_path / "precious").exists()


def test_an_environment_of_an_old_python_is_refused(tmp_path):
    run.call(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    pretence = next(tmp_path.rglob("site-packages")) / "old.pth"
    pretence.write_text("import sys; sys.version_info = 3, 10", encoding="utf-8")
    with pytest.raises(SystemExit, match="older than 3.11.*Move or delete"):
        run.make_usable(tmp_path, sys.executable)
    assert pretence.exists()


@pytest.mark.skipif(os.name == "nt", reason="the fake Pythons are shell scripts")
def test_the_newest_python_that_works_is_found(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "shims"))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path))
    fake_python(tmp_path / "shims/python3.15", works=False)
    assert run.newest_python_after((3, 11)) is None
    older = fake_python(tmp_path / "versions/3.12.1/bin/python3.12", works=True)
    assert run.newest_python_after((3, 11)) == older
    assert run.newest_python_after((3, 12)) is None
    newer = fake_python(tmp_path / "versions/3.15.0/bin/python3.15", works=True)
    assert run.newest_python_after((3, 11)) == newer
