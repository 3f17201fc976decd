"""Build, test and open the book, on Linux, macOS or Windows: python run.py book

Each command first installs what it needs into `.venv`. This file uses only the standard library.
"""

import argparse
import hashlib
import json
import os
import runpy
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036, since any Python may be asked to run this file
    sys.exit("ffou needs Python 3.11 or later")

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
OURS = "made-by-run-py.txt"  # marks an environment that may be deleted
SUPPORTED = [(3, 11), (3, 12), (3, 13), (3, 14), (3, 15)]
BENCHMARKS = (
    "speed bias promise errors rough shift rare fit intervals verdicts causes onset recordings "
    "cells"
)
NOTEBOOKS = [f"chapters/{path.name}" for path in sorted(ROOT.glob("chapters/*.ipynb"))]
# The locks are complete, so pip need not resolve. Python compiles the few modules that it imports.
PIP = ("-m", "pip", "install", "-q", "--disable-pip-version-check", "--no-deps", "--no-compile")
# These lack a wheel on some systems. Only NWB files and Brian's units need them, and their tests
# skip without them.
OPTIONAL = ("h5py==", "brian2==")

# The reader's settings that would change a figure or an output, switch assertions off, or send
# packages elsewhere.
IGNORED = (
    "MPLBACKEND",
    "PIP_PREFIX",
    "PIP_ROOT",
    "PIP_TARGET",
    "PYTHONDONTWRITEBYTECODE",  # pip compiles nothing here, so every kernel would compile SciPy
    "PYTHONOPTIMIZE",
    "PYTHONPATH",
    "PYTHONSTARTUP",
    "PYTHONWARNINGS",
)
SETTINGS = {
    "MATPLOTLIBRC": str(ROOT / "tools" / "matplotlibrc"),
    "IPYTHONDIR": str(VENV / "ipython"),
    "JUPYTER_PREFER_ENV_PATH": "1",  # our kernel comes before the reader's own "python3"
    "PIP_USER": "0",  # pip refuses to install for the user from within an environment
    "PYTHONIOENCODING": "utf-8",  # a pipe on Windows could not take Greek letters otherwise
}
# For commands that keep every core busy with chapters or tests.
ONE_WORKER_A_CORE = {
    # Further threads, of BLAS or of ffou, would only take turns on another worker's core.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # Without these, glibc hands each large array back to the system, and has to fetch it again.
    "MALLOC_MMAP_THRESHOLD_": str(2**30),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}


def environment() -> dict[str, str]:
    """The variables for the programs that we start: the reader's own, less their preferences."""
    return {name: value for name, value in os.environ.items() if name not in IGNORED} | SETTINGS


def call(*command: str | Path, variables: dict[str, str] | None = None) -> None:
    """Run a program in the book's folder, and exit as it does if it fails."""
    with subprocess.Popen(command, cwd=ROOT, env=environment() | (variables or {})) as program:
        while program.returncode is None:
            try:
                program.wait()
            except KeyboardInterrupt:
                continue  # the program got it too, and has kernels to stop or a question to ask
    if program.returncode:
        sys.exit(program.returncode)


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, env=environment(), capture_output=True).returncode == 0
    except OSError:
        return False


def python_in(venv: Path) -> Path:
    return venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install_pins(python: Path, lock: Path) -> None:
    pins = lock.read_text(encoding="utf-8").splitlines()
    optional = [pin for pin in pins if pin.startswith(OPTIONAL)]
    required = python.parents[1] / "required.txt"
    required.write_text("\n".join(pin for pin in pins if pin not in optional), encoding="utf-8")
    call(python, *PIP, "--requirement", required)
    for pin in optional:
        if not succeeds(python, *PIP, "--only-binary", ":all:", pin):
            print(f"Going on without {pin.split()[0]}, for which pip found no wheel.", flush=True)


def make_usable(venv: Path, base: str) -> None:
    """Make the environment, or add pip to the reader's own, which is never deleted."""
    python = python_in(venv)
    remedy = f"Move or delete {venv}, and run this command again."
    is_new_enough = "import sys; sys.exit(sys.version_info < (3, 11))"
    if succeeds(python, "-c", f"import pip; {is_new_enough}"):
        return
    # A folder that is new may already hold our environments for other versions.
    if (venv / OURS).exists() or all((entry / OURS).exists() for entry in venv.glob("*")):
        call(base, "-m", "venv", "--clear", "--without-pip", venv)
        (venv / OURS).write_text("run.py renews this folder if it breaks.\n", encoding="utf-8")
    if not succeeds(python, "--version"):
        sys.exit(f"{venv.name} has no Python that runs, and may hold files of yours. {remedy}")
    if not succeeds(python, "-c", is_new_enough):
        sys.exit(f"{venv.name} has a Python older than 3.11, which ffou needs. {remedy}")
    if not succeeds(python, "-m", "ensurepip"):
        sys.exit(
            f"{venv.name} has no pip, and its Python cannot add one. On Debian and Ubuntu, install "
            f"python3-venv; with uv, run: uv pip install --python {python} pip"
        )


def prepare(lock: str, venv: Path = VENV, base: str = sys._base_executable) -> Path:
    """The Python of `venv`, with the pins of `lock`. The Python `base` makes it if need be."""
    make_usable(venv, base)
    python = python_in(venv)
    # The link to ffou holds the book's path, so a move calls for a new install too.
    inputs = (ROOT / lock).read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    fingerprint = hashlib.sha256(inputs).digest()
    stamp = venv / f"{Path(lock).stem}.installed"
    if not stamp.exists() or stamp.read_bytes() != fingerprint:
        print(f"Installing {lock} into {venv.name}", flush=True)
        install_pins(python, ROOT / lock)
        call(python, *PIP, "--no-build-isolation", "--editable", ".")
        stamp.write_bytes(fingerprint)
    call(python, "--version")  # it is the one that made `venv`, and need not be ours
    return python


def pythons_of(version: str) -> Iterator[str]:
    """The Pythons of a version, such as "3.13", that are on the path or in pyenv."""
    if on_path := shutil.which(f"python{version}"):
        yield on_path
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from map(str, sorted(pyenv.glob(f"versions/{version}.*/bin/python{version}")))


def newest_python_after(current: tuple[int, int]) -> str | None:
    for major, minor in reversed(SUPPORTED):
        for python in pythons_of(f"{major}.{minor}") if (major, minor) > current else ():
            # A shim of pyenv fails unless its version is selected, and Debian packages venv apart.
            if succeeds(python, "-c", "import ensurepip"):
                return python
    return None


def run_tool(lock: str, *arguments: str, jobs: str) -> None:
    call(prepare(lock), *arguments, variables=ONE_WORKER_A_CORE | {"JOBS": jobs})


def run_pytest(python: Path, *arguments: str, jobs: str) -> None:
    pytest = ["-m", "pytest", "--numprocesses", jobs]
    # The docstrings' examples are quick, so with them at the end all workers finish together.
    call(python, *pytest, *arguments, "tests", "ffou", variables=ONE_WORKER_A_CORE)


def build(options: argparse.Namespace, *flags: str) -> None:
    only = [] if options.chapters is NOTEBOOKS else ["--chapters", *options.chapters]
    run_tool("book.lock", "tools/build.py", *flags, *only, jobs=options.jobs)


def paper(options: argparse.Namespace) -> None:
    """check the paper's statements and draw its figures, for any values that you --set"""
    run_tool("book.lock", "tools/paper.py", json.dumps(dict(options.set)), jobs=options.jobs)


def book(options: argparse.Namespace) -> None:
    """run every chapter, and render the book in _build/html"""
    build(options)


def pdf(options: argparse.Namespace) -> None:
    """do the same, and add the PDF; needs TeX"""
    build(options, "--pdf")


def test(options: argparse.Namespace) -> None:
    """run the tests, and compare the chapters with their stored outputs"""
    # The cells of a notebook share one kernel, so each file stays with one worker.
    nbval = ["--dist", "loadscope", "--no-loadscope-reorder", "--nbval", "--nbval-current-env"]
    run_pytest(prepare("requirements.lock"), *options.chapters, *nbval, jobs=options.jobs)


def test_oldest(options: argparse.Namespace) -> None:
    """run the package's tests on the oldest NumPy and SciPy that it declares"""
    if sys.version_info >= (3, 14):
        print("Those releases have no wheel for this Python, so test-oldest ran nothing.")
        return
    python = prepare("oldest.lock", VENV / "oldest")
    ignored = "--ignore=tests/book", "--ignore=tests/inference/test_real_recordings.py"
    run_pytest(python, *ignored, jobs=options.jobs)


def test_newest(options: argparse.Namespace) -> None:
    """run them on the newest supported Python of this machine"""
    newest = newest_python_after(sys.version_info[:2])
    if newest is None:
        print("Found no supported Python newer than this one, so test-newest ran nothing.")
        return
    python = prepare("requirements.lock", VENV / Path(newest).name, newest)
    run_pytest(python, "--ignore=tests/book", jobs=options.jobs)


def lint(options: argparse.Namespace) -> None:
    """run ruff and mypy"""
    python = prepare("requirements.lock")
    call(python, "-m", "ruff", "check", ".")
    call(python, "-m", "ruff", "format", "--check", ".")
    call(python, "-m", "mypy")


def notebooks(options: argparse.Namespace) -> None:
    """copy the chapters into notebooks/ for you to change, and open them in JupyterLab"""
    python = prepare("lab.lock")
    call(python, "tools/copies.py")
    # The copies are plain Markdown, so these settings switch off the renderer of MyST.
    plain = {"JUPYTER_CONFIG_PATH": str(ROOT / "tools" / "jupyter")}
    at_index = "--notebook-dir=notebooks", "--LabApp.default_url=/lab/tree/index.ipynb"
    call(python, "-m", "jupyterlab", *at_index, variables=plain)


def lab(options: argparse.Namespace) -> None:
    """open the sources of the chapters in JupyterLab, to change the book"""
    call(prepare("lab.lock"), "-m", "jupyterlab", "chapters")


def refresh(options: argparse.Namespace) -> None:
    """rerun the chapters, and store their outputs"""
    run_tool("book.lock", "tools/notebooks.py", *options.chapters, jobs=options.jobs)


def bench(options: argparse.Namespace) -> None:
    """measure speed, bias and accuracy"""
    prepare("requirements.lock")
    python = prepare("benchmarks/peers.lock")
    for name in options.benchmarks:
        call(python, f"benchmarks/{name}.py")


def mutants(options: argparse.Namespace) -> None:
    """mutation testing: report which check catches each fault of tools/faults.py"""
    run_tool("requirements.lock", "tools/mutants.py", *options.chapters, jobs=options.jobs)


def clean(options: argparse.Namespace) -> None:
    """remove the rendered book"""
    if (ROOT / "_build").exists():
        shutil.rmtree(ROOT / "_build")


def install(options: argparse.Namespace) -> None:
    """only set up .venv, for use in your own editor"""
    prepare("requirements.lock")
    prepare("lab.lock")


COMMANDS: dict[str, Callable[[argparse.Namespace], None]] = {
    command.__name__.replace("_", "-"): command
    for command in (
        *(paper, book, pdf, test, test_oldest, test_newest, lint),
        *(notebooks, lab, refresh, bench, mutants, clean, install),
    )
}


def assignment(text: str) -> tuple[str, object]:
    """The name and the value in "theta=12", if the paper's chapters accept them."""
    name, equals, written = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write name=value with no spaces, not {text!r}")
    value: object = written
    for kind in (float, int):  # the last that fits
        with suppress(ValueError):
            value = kind(written)
    try:
        runpy.run_path(str(ROOT / "ffou" / "_parameters.py"))["require_in_range"](**{name: value})
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return name, value


def parse(arguments: list[str]) -> argparse.Namespace:
    listing = [f"  {name:13}{command.__doc__}" for name, command in COMMANDS.items()]
    parser = argparse.ArgumentParser(
        usage="python run.py command [options]",
        description="\n".join(["commands:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=COMMANDS, metavar="command", help="one of the above")
    parser.add_argument(
        "--jobs",
        default=os.environ.get("JOBS") or "auto",
        help="how many chapters or tests run at once; by default, one a core",
    )
    parser.add_argument(
        "--chapters",
        nargs="*",
        default=NOTEBOOKS,
        metavar="PATH",
        help="the notebooks to run in book, pdf, test, refresh or mutants: chapters/fbm.ipynb",
    )
    parser.add_argument(
        "--set",
        nargs="+",
        action="extend",
        default=[],
        type=assignment,
        metavar="NAME=VALUE",
        help="for paper: hurst, theta, sigma, v_rest, amplitude or seed, as in theta=12",
    )
    parser.add_argument(
        "--benchmarks",
        nargs="*",
        default=BENCHMARKS.split(),
        metavar="NAME",
        help=f"some of: {BENCHMARKS}",
    )
    options = parser.parse_args(arguments)
    if options.set and options.command != "paper":
        parser.error("--set goes only with the command paper")
    if len(dict(options.set)) < len(options.set):
        parser.error("--set names a parameter twice")
    if options.chapters is not NOTEBOOKS and options.command == "paper":
        parser.error("paper runs all of the paper's chapters, and takes no --chapters")
    return options


if __name__ == "__main__":
    chosen = parse(sys.argv[1:])
    COMMANDS[chosen.command](chosen)
