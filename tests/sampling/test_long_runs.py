"""Interrupts, progress, other processes, and memory that is kept between calls."""

import _thread
import gc
import signal
import sys
import threading
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest

import ffou
from ffou import Process
from ffou.sampling import batches, continuation

AT_REST = Process(0.7, 30, v_rest=-70)
FIRING = replace(AT_REST, forcing=ffou.Constant(1))
# Left alone, each of these would run for many minutes or hours.
ENDLESS = {
    "passage": lambda **options: ffou.first_passage(AT_REST, 0, 0.1, 10**5, t_max=5e3, **options),
    "kept": lambda **options: ffou.spike_trains(FIRING, -69, 1e6, 1, 8, crossing="grid", **options),
    "reset": lambda **options: ffou.spike_trains(FIRING, -60, 1e6, 1, 8, memory="reset", **options),
}


@pytest.fixture
def interrupt(monkeypatch):
    """Press Ctrl-C as soon as the bar shows some progress, or after this many looks at it."""
    shown = []

    def after(n_looks):
        def show(n_done):
            shown.append(n_done)
            if n_done > 0 or len(shown) == n_looks:
                _thread.interrupt_main()

        @contextmanager
        def bar(n_paths, unit, wanted):
            yield show

        monkeypatch.setattr(batches, "progress_bar", bar)
        return shown

    # A run in the background inherits an order to ignore Ctrl-C.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield after
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="module")
def other_process():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(ffou.fgn, 0.7, 1).result()  # the worker is up
        yield pool


@pytest.mark.parametrize("pool", [nullcontext, lambda: ThreadPoolExecutor(1)])
@pytest.mark.parametrize("run", ENDLESS)
def test_the_bar_moves_within_a_batch_and_an_interrupt_ends_all_threads(run, pool, interrupt):
    shown = interrupt(n_looks=600)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt), pool() as executor:
        ENDLESS[run](executor=executor, progress=True)
    assert 0 < shown[-1] < 2048
    for thread in set(threading.enumerate()) - before:
        thread.join(timeout=60)
        assert not thread.is_alive()


def test_an_interrupt_reaches_other_processes(other_process, interrupt):
    shown = interrupt(n_looks=10)
    with pytest.raises(KeyboardInterrupt):
        ENDLESS["passage"](executor=other_process)
    assert shown[-1] == 0
    assert other_process.submit(abs, -1).result(timeout=20) == 1


def test_a_threshold_out_of_reach_is_announced_before_the_run():
    with pytest.raises(UserWarning, match="none of 16 trial paths"):  # warnings are errors here
        ffou.first_passage(AT_REST, 0, 0.1, 10_000)


@pytest.mark.parametrize(
    "run",
    [
        lambda: ffou.sample(AT_REST, 10, 1, 7, progress=True),
        lambda: ffou.fgn(0.7, 10, 7, progress=True),
        lambda: ffou.spike_trains(FIRING, -55, 100, 1, 7, progress=True),
    ],
)
def test_the_bar_ends_full(run, capsys):
    run()
    assert "7/7 paths" in capsys.readouterr().err


def test_the_bar_of_one_path_counts_in_hundredths(capsys):
    with batches.progress_bar(1, "paths", shown=True) as show:
        show(0.618)
    assert "0.61/1 paths" in capsys.readouterr().err


def fast_covariance(t, s):
    return np.exp(-50 * np.abs(t - s))


def test_a_warning_of_the_grid_brings_its_step_from_another_process(other_process):
    p = replace(AT_REST, forcing=ffou.GaussianForcing(np.zeros_like, fast_covariance))
    with pytest.warns(ffou.GridWarning, match="covariance of forcing") as caught:
        ffou.first_passage(p, 0, 1, 8, t_max=20, crossing="grid", executor=other_process)
    ffou.sample(p, 2, caught[0].message.dt)  # without a warning


def doubtful_input(t):
    warnings.warn("the input is extrapolated", RuntimeWarning, stacklevel=1)
    return np.ones_like(t)


def test_other_processes_get_a_clear_refusal_and_pass_their_warnings_on(other_process):
    def run(function):
        p = replace(AT_REST, forcing=ffou.Deterministic(function))
        return ffou.first_passage(p, -55, 1, 16, t_max=100, executor=other_process)

    with pytest.raises(TypeError, match="executor .* forcing .* lambda"):
        run(lambda t: 1.0)
    with pytest.warns(RuntimeWarning, match="extrapolated") as caught:
        run(doubtful_input)
    assert len(caught) == 1


SIMULATIONS = {
    "passage": partial(ffou.first_passage, dt=1, n_paths=16, t_max=100),
    "rare": partial(ffou.rare_passage, dt=1, n_paths=16, t_max=100),
    "trains": partial(ffou.spike_trains, dt=1, n_paths=16, t_max=100),
}


@pytest.fixture
def from_a_notebook(monkeypatch):
    """A function that pickles here, under a name that a spawned process does not know."""
    namespace = {"__name__": "__main__"}
    exec("def typed_in(t): return 0 * t - 55", namespace)
    monkeypatch.setattr(sys.modules["__main__"], "typed_in", namespace["typed_in"], raising=False)
    return namespace["typed_in"]


@pytest.mark.parametrize("name", SIMULATIONS)
def test_what_a_worker_cannot_receive_is_named_and_the_pool_lives(
    name, other_process, from_a_notebook
):
    simulate = partial(SIMULATIONS[name], executor=other_process)
    for function in (from_a_notebook, lambda t: 0 * t - 55):
        with pytest.raises(TypeError, match="sends the threshold .* top of a module"):
            simulate(FIRING, function)
        with pytest.raises(TypeError, match="sends the forcing .* top of a module"):
            simulate(replace(AT_REST, forcing=ffou.Deterministic(function)), -55)
    assert other_process.submit(abs, -1).result() == 1


class SentAsSource:
    """Like a lambda that cloudpickle wraps: it reaches a worker, but cannot be sent back."""

    def __call__(self, t):
        return 0 * t - 55

    def __reduce__(self):
        return eval, ("lambda t: 0 * t - 55",)


def test_a_function_need_only_pickle_on_its_way_to_the_worker(other_process):
    run = partial(ffou.first_passage, FIRING, SentAsSource(), 0.1, 20, t_max=100, rng=0)
    assert (run(executor=other_process).times == run().times).all()


def test_little_memory_stays_behind(monkeypatch):
    """The cache and the longest path are an eighth of their defaults."""
    monkeypatch.setattr(continuation, "CACHE_BYTES", continuation.CACHE_BYTES // 8)
    past = ffou.fgn(0.7, 2**14, rng=0)
    ffou.extend_fgn(0.7, past[:, :1000], 1)  # SciPy loads its solvers
    ffou.first_passage(AT_REST, 0, 0.1, 1, t_max=1)
    continuation.recent.clear()
    tracemalloc.start()
    for n in range(1, 7):
        ffou.extend_fgn(0.7, past, n)
    with pytest.warns(UserWarning, match="max_steps"):
        ffou.first_passage(AT_REST, 0, 0.1, 1, max_steps=2**17)
    gc.collect()
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 1.1 * continuation.CACHE_BYTES
