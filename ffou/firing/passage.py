"""First passage through a threshold, with no horizon needed."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Literal

import numpy as np

from .. import _args
from .._args import Array, Indices, Seed
from .._warnings import warn
from ..forcing.functions import UserFunction
from ..forcing.protocol import held_before
from ..forcing.quadrature import Function
from ..process import Process, draw_input, input_of, require_process, start_of
from ..sampling.batches import check_executor, entropy_from, run_batches
from ..sampling.growing import Noise
from ..sampling.workers import Watch
from .bias import warn_of_bias, warn_of_coarse_step
from .crossing import Crossing, warn_of_early_start
from .results import Passage
from .search import Search
from .threshold import Threshold

_LARGEST_BATCH = 2048
_SMALLEST_BATCH = 8
_FEWEST_BATCHES = 8  # so that small runs are shared out too
_ENOUGH_TO_TELL = 100  # if none of this many paths crosses, the threshold is out of reach
# These trial paths take a few tenths of a second if none crosses, and next to nothing otherwise.
_TRIAL_PATHS, _TRIAL_STEPS = 16, 2**16


class _Passages:
    """The task of `first_passage`. A class, so that any executor can pickle it."""

    def __init__(self, p: Process, rule: Crossing, t_max: float, limit: int) -> None:
        self.p, self.rule, self.limit = p, rule, limit
        self.forcing = held_before(input_of(p), t_max)
        self.noise = Noise(p, rule.dt)
        self.responders: dict[tuple[int, int], Function] = {}

    def __call__(self, rows: slice, rng: np.random.Generator, watch: Watch) -> Array:
        return self.times(watch.n_paths, rng, watch.advance)

    def times(
        self, n_paths: int, rng: np.random.Generator, report: Callable[[float], None]
    ) -> Array:
        p, dt = self.p, self.rule.dt
        start = start_of(p).draw(n_paths, rng)
        draws = draw_input(self.forcing, n_paths, rng)

        def noiseless(rows: Indices, first: int, last: int) -> Array:
            if last == 0:
                return start[rows, None]
            if (first, last) not in self.responders:
                self.responders[first, last] = self.forcing.responder(p.theta, dt, first, last)
            forced = p.v_rest + self.responders[first, last](draws[rows])
            fading = np.exp(-dt / p.theta * np.arange(first, last + 1))
            return forced + (start[rows, None] - p.v_rest) * fading

        def baseline(rows: Indices, first: int, last: int) -> Array:
            """The straightened potential less its noise, which is symmetric and needs no mirror."""
            t = dt * np.arange(first, last + 1)
            return self.rule.straighten(noiseless(rows, first, last), t)

        limits = np.full(n_paths, self.limit)
        return Search(self.noise, self.rule, baseline, limits, rng, report).run()


def _warn_if_out_of_reach(task: _Passages, t_max: float, n_paths: int, entropy: list[int]) -> None:
    """Warn before a run that could take hours, if none of a few trial paths crosses."""
    if task.limit <= _TRIAL_STEPS or n_paths <= _TRIAL_PATHS:
        return
    trial = _Passages(task.p, task.rule, t_max, _TRIAL_STEPS)
    try:
        times = trial.times(_TRIAL_PATHS, np.random.default_rng(entropy), lambda n_done: None)
    except ValueError:  # the forcing gives out somewhere; the run will say so if it gets that far
        return
    if np.isinf(times).all():
        warn(
            f"none of {_TRIAL_PATHS} trial paths reached the threshold by "
            f"t={_TRIAL_STEPS * task.rule.dt:g}. Each of the {n_paths} paths may now run for "
            f"{task.limit} steps; check the threshold, lower t_max, or use rare_passage"
        )


def require_count_after_dt(n_paths: object) -> None:
    """Catch a call that was written in the order of `spike_trains`: t_max, and then dt."""
    if isinstance(n_paths, float) and 0 < n_paths < 1:
        raise TypeError(
            f"n_paths must be an integer, got {n_paths}; unlike in spike_trains, the threshold is "
            "followed by dt and n_paths, and t_max is given by name"
        )


def first_passage(
    p: Process,
    threshold: float | UserFunction,
    dt: float,
    n_paths: int,
    *,
    t_max: float = math.inf,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
    crossing: Literal["continuous", "grid"] = "continuous",
    max_steps: int = 2**20,
    direction: Literal["up", "down"] = "up",
) -> Passage:
    r"""Simulate :math:`\tau = \inf\{t \ge 0 : V_t \ge \text{threshold}\}`.

    Paths are exact on the grid. Those that have not crossed are continued with the right
    conditional law, in batches, so that memory does not grow with ``n_paths``.

    No horizon is needed, so ``dt`` comes right after the threshold here. In :func:`sample` and
    :func:`spike_trains`, ``t_max`` comes before it.

    Parameters
    ----------
    p : Process
        The model. It sets the units of time and potential for the other arguments.
    threshold : float or callable
        A potential, or a function from time to a potential, which is taken to be straight between
        grid points.
    dt : float
        The step of the grid, in the unit of time.
    n_paths : int
        The number of independent paths.
    t_max : float, optional
        Paths that have not crossed by this time are censored: their time is ``inf``.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        Runs the batches of paths; by default, threads. It does not change the result.
    progress : bool
        Show a progress bar. Needs tqdm.
    crossing : {"continuous", "grid"}
        ``"continuous"`` estimates the passage in continuous time, with a small bias. ``"grid"``
        gives the first grid point at or above the threshold, which comes late.
    max_steps : int
        Without ``t_max``, paths are censored after this many steps, with a warning. A path that
        runs to the default limit takes a good part of a second, so there is an early warning too if
        a few trial paths show no sign of crossing.
    direction : {"up", "down"}
        ``"down"`` gives the first time at or below the threshold.

    Returns
    -------
    Passage
        One time for each path, with their mean, quantiles and density.

    See Also
    --------
    rare_passage : For a threshold that few paths reach.
    spike_trains : Every spike, not only the first.
    :doc:`passage` : The chapter.

    Examples
    --------
    >>> p = Process(0.75, theta=30, v_rest=-70, forcing=Constant(0.6))
    >>> passage = first_passage(p, -55, dt=0.25, n_paths=2000, t_max=500, rng=1)
    >>> print(f"median: {passage.quantile(0.5):.0f} ms")
    median: 39 ± 1 ms
    >>> figure = passage.plot()

    A threshold may move, and may be met from above:

    >>> from_above = first_passage(
    ...     Process(0.5, 30), lambda t: t / 2 - 3, 0.1, 100, direction="down"
    ... )
    """
    require_process(p)
    check_executor(executor, threshold=threshold, forcing=p.forcing, start=p.v0)
    dt, t_max, time_unit = _args.grid(p.time_unit, dt, t_max, horizons="(0, inf]")
    boundary = Threshold(threshold, p.unit, t_max, direction)
    require_count_after_dt(n_paths)
    n_paths = _args.count("n_paths", n_paths)
    max_steps = _args.count("max_steps", max_steps)
    _args.check_memory("n_paths", 3 * n_paths)

    limit = max_steps if t_max == math.inf else _args.n_steps(t_max, dt, cover=True)
    task = _Passages(p, Crossing(p, boundary, dt, crossing), t_max, limit)
    warn_of_coarse_step(p, task.rule)
    entropy = entropy_from(_args.generator(rng))
    _warn_if_out_of_reach(task, t_max, n_paths, entropy)
    size = min(max(n_paths // _FEWEST_BATCHES, _SMALLEST_BATCH), _LARGEST_BATCH)
    batches = run_batches(task, n_paths, size, entropy, executor=executor, progress=progress)

    times = np.concatenate(batches)
    horizon = min(t_max, limit * dt)
    times[times > horizon * (1 + _args.ROUNDING)] = np.inf
    warn_of_bias(replace(p, forcing=task.forcing), task.rule, times, waits=times)
    result = Passage(times, horizon, time_unit, _dt=dt)
    warn_of_early_start(int((times == 0).sum()), n_paths)
    if result.n_censored and t_max == math.inf:
        warn(
            f"{result.n_censored} of {n_paths} paths had not reached the threshold at the limit "
            f"of max_steps={max_steps} (t={horizon:g}); their times are inf"
        )
    if result.n_censored == n_paths >= _ENOUGH_TO_TELL and p.sigma > 0:
        warn(f"none of {n_paths} paths reached the threshold; rare_passage estimates the chance")
    return result
