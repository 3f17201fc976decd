"""First passage through a threshold, with no horizon needed, and the statistics of its times."""

import math
import numbers
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from .. import _args, _quantities
from .._args import Array, ArrayLike, Indices, Seed
from .._estimate import Estimate
from .._frames import Frame, frame
from .._plotting import Axes, Figure, labelled, legend, note, panels, styled
from .._warnings import warn
from ..forcing.functions import UserFunction
from ..forcing.protocol import draw_input
from ..forcing.quadrature import Function
from ..forcing.steps import activation_times
from ..process import Process, input_of, require_process, start_of, stopped_before
from ..sampling.batches import Monitor, StopSignal, check_executor, entropy_from, run_batches
from ..sampling.growing import NoisePart
from .bias import warn_of_bias
from .crossing import CrossingRule, warn_of_early_start
from .intervals import Intervals
from .search import Search
from .threshold import Threshold

_FENCE = 6  # interquartile ranges above the upper quartile, where the plot of a long tail ends
_MIN_BINS, _MAX_BINS = 5, 100
_LARGEST_BATCH = 2048
_SMALLEST_BATCH = 8
_MIN_BATCHES = 8  # so that small runs are shared out too
_MIN_FOR_WARNING = 100  # if none of this many paths crosses, the threshold is out of reach
# These trial paths take a few tenths of a second if none crosses, and next to nothing otherwise.
_TRIAL_PATHS, _TRIAL_STEPS = 16, 2**16


def _bin_edges(times: Array, horizon: float, dt: float) -> Array:
    """Bin edges for the bulk of these positive, finite times, by the Freedman-Diaconis rule."""
    lower, upper = np.quantile(times, [0.25, 0.75])
    start, end = float(times.min()), float(times.max())
    if upper > lower:
        end = min(end, upper + _FENCE * (upper - lower))
    if start == end:
        return np.minimum(start * np.array([0.99, 1.01]), horizon)
    width = 2 * (upper - lower) / np.cbrt(len(times))
    width = np.clip(width, (end - start) / _MAX_BINS, (end - start) / _MIN_BINS)
    # Times are not spread evenly within a step, so bins of parts of steps would alternate.
    step = dt or width / _MAX_BINS
    width = step * np.ceil(width / step)
    first = step * (_args.n_steps(start, step, cover=True) - 1)
    edges = first + width * np.arange((end - first) // width + 2)
    return np.unique(np.clip(edges, 0, horizon))


def _percent(fraction: float) -> str:
    """The fraction as a percentage, which is never rounded to none or to all."""
    if 0 < fraction < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < fraction < 1 else f"{100 * fraction:.3g}%"


@dataclass(frozen=True, eq=False, repr=False)
class Passage:
    """A Monte Carlo sample of times from :func:`first_passage`. See the chapter :doc:`passage`.

    Attributes
    ----------
    times
        One time a path; ``inf`` where the path did not cross, and so is censored.
    horizon
        The time up to which paths were followed.
    time_unit
        The unit of the times, if the process or the call named one.
    """

    times: Array
    horizon: float
    time_unit: str = ""
    _dt: float = field(default=0.0, kw_only=True)

    def __repr__(self) -> str:
        if not self.n_censored:
            unit = f" in {self.time_unit}" if self.time_unit else ""
            return f"<Passage: {len(self.times)} times{unit}, none censored>"
        horizon = f"{self.horizon:g} {self.time_unit}".strip()
        return f"<Passage: {len(self.times)} times, {self.n_censored} censored at t = {horizon}>"

    @property
    def n_censored(self) -> int:
        """How many paths did not cross."""
        return int(np.isinf(self.times).sum())

    def mean(self, *, restricted: bool = False) -> Estimate:
        """The mean passage time.

        Censored paths leave it unknown, so then it raises ``ValueError``.

        Parameters
        ----------
        restricted : bool
            Give the mean of ``min(time, horizon)`` instead, which is a lower bound.

        Returns
        -------
        Estimate
            A time, with its standard error.
        """
        if self.n_censored and not restricted:
            raise ValueError(
                f"{self.n_censored} paths are censored at t={self.horizon:g}, so the mean is "
                "unknown; use quantile(), or restricted=True for a lower bound"
            )
        times = np.minimum(self.times, self.horizon)
        error = times.std(ddof=1) / np.sqrt(len(times)) if len(times) > 1 else np.inf
        return Estimate(float(times.mean()), float(error))

    def quantile(self, q: ArrayLike) -> Estimate:
        """Quantiles of the passage time.

        Parameters
        ----------
        q : array_like
            Probabilities in (0, 1).

        Returns
        -------
        Estimate
            Times, ``inf`` among the censored paths. Their errors come from the order statistics.
        """
        q = _args.finite("q", q)
        if ((q <= 0) | (q >= 1)).any():
            raise ValueError("q must be in (0, 1)")
        # The quantiles two standard errors to either side lie four standard errors apart.
        spread = 2 * np.sqrt(q * (1 - q) / len(self.times))
        levels = np.clip([q - spread, q, q + spread], 0, 1)
        low, value, high = np.quantile(self.times, levels, method="inverted_cdf")
        return Estimate(value, (high - np.minimum(low, self.horizon)) / 4)

    def survival(self, t: ArrayLike) -> Estimate:
        """The probability of not having crossed by time ``t``.

        Parameters
        ----------
        t : array_like
            Times, which must not pass the horizon if any path was censored.

        Returns
        -------
        Estimate
            Probabilities, with their standard errors.
        """
        t = _args.times("t", t, self.time_unit)
        return self._proportion(len(self.times) - self._crossed_by("t", t), width=1.0)

    def density(self, edges: ArrayLike) -> Estimate:
        """The mean density of the passage time in bins. Censored paths count in the total.

        Parameters
        ----------
        edges : int or array_like
            Increasing times, or a number ``n`` of equal bins. The edges are then
            ``np.linspace(0, end, n + 1)``, where ``end`` is ``horizon`` if any path was censored,
            and otherwise the latest time. A bin holds its end, but not its start.

        Returns
        -------
        Estimate
            One density for each bin, per unit of time.
        """
        crossed, widths = self._bins(edges)
        return self._proportion(np.diff(crossed), widths)

    def hazard(self, edges: ArrayLike) -> Estimate:
        r"""The mean hazard in bins: the rate at which a path that has not yet crossed does so.

        That is the fall of :math:`\log P(\tau > t)` across a bin, over its width. Each crossing
        adds one over the number of paths at risk, as in the Nelson-Aalen estimator.

        Parameters
        ----------
        edges : int or array_like
            Increasing times, or a number of equal bins, as for :meth:`density`.

        Returns
        -------
        Estimate
            One hazard for each bin, per unit of time. It is NaN once no path is left, and too low
            in a bin that goes on after the last has crossed.
        """
        crossed, widths = self._bins(edges)
        at_risk = len(self.times) - crossed
        jumps = 1 / np.arange(len(self.times), 0, -1)
        total, variance = (np.diff(np.r_[0, x.cumsum()][crossed]) for x in (jumps, jumps**2))
        widths = np.where(at_risk[:-1] > 0, widths, np.nan)
        return Estimate(total / widths, np.sqrt(variance) / widths)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> Figure:
        """Draw the density, in bins that suit the times.

        The legend says what fraction of the paths is censored, or lies in a tail too long to show.
        Needs Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the curve.
        """
        ax = panels(ax)[0]
        unit = self.time_unit
        crossed = self.times[(self.times > 0) & np.isfinite(self.times)]
        edges = np.array([0, self.horizon])
        if len(crossed):
            edges = _bin_edges(crossed, self.horizon, self._dt)
        ax.stairs(self.density(edges).value, edges, **styled(style, linewidth=1.5))
        left_out: dict[str, Any] = {
            "at t = 0": np.count_nonzero(self.times == 0),
            "later than shown": np.count_nonzero(crossed > edges[-1]),
            f"censored at t = {self.horizon:g} {unit}": self.n_censored,
        }
        for where, count in left_out.items():
            if count:
                note(ax, f"{_percent(count / len(self.times))} {where}".strip())
        ax.update_datalim([(0, 0)])
        if not len(crossed) and not ax.dataLim.ymax:
            ax.update_datalim([(0, 1 / self.horizon)])
        ax.autoscale_view()
        ax.set_xlabel(labelled("time of the first passage", unit))
        ax.set_ylabel(labelled("density", _quantities.per("1", unit)))
        legend(ax, loc="upper right")
        return ax.figure

    def to_frame(self) -> Frame:
        """A table with a row for each path. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``path``, ``time`` (``inf`` if censored) and ``censored``. Known units
            are in ``attrs["units"]``.
        """
        columns = {
            "path": np.arange(len(self.times)),
            "time": self.times,
            "censored": np.isinf(self.times),
        }
        return frame(columns, time=self.time_unit)

    def _bins(self, edges: ArrayLike) -> tuple[Indices, Array]:
        """How many paths have crossed by each edge, and the widths of the bins."""
        if isinstance(edges, numbers.Real) and not _quantities.unit_of(edges):
            end = self.horizon if self.n_censored else self.times.max() or self.horizon
            n_bins = _args.count("edges", edges)
            _args.check_memory("edges", 4 * n_bins)
            edges = np.linspace(0, end, n_bins + 1)
        edges = _args.times("edges", edges, self.time_unit)
        crossed = self._crossed_by("edges", edges)
        if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
            raise ValueError("edges must be a number of bins, or two or more increasing times")
        return crossed, np.diff(edges)

    def _crossed_by(self, name: str, t: Array) -> Indices:
        if self.n_censored and (t > _args.latest(self.horizon)).any():
            raise ValueError(f"{name} must not pass {self.horizon:g}, where paths were censored")
        return np.searchsorted(np.sort(self.times), _args.latest(t), side="right")

    def _proportion(self, counts: Indices, width: Array | float) -> Estimate:
        p = counts / len(self.times)
        return Estimate(p / width, np.sqrt(p * (1 - p) / len(self.times)) / width)


class _Passages:
    """The task of `first_passage`. A class, so that any executor can pickle it."""

    def __init__(self, p: Process, rule: CrossingRule, limit: int) -> None:
        self.p, self.rule, self.limit = p, rule, limit
        self.forcing = input_of(p)
        self.noise = NoisePart(p, rule.dt)
        self.responders: dict[tuple[int, int], Function] = {}

    def __call__(
        self, rows: slice, rng: np.random.Generator, monitor: Monitor
    ) -> tuple[Array, Array]:
        """The passage times, and the activation times of each path's step inputs."""
        p, dt, n_paths = self.p, self.rule.dt, monitor.n_paths
        start = start_of(p).draw(n_paths, rng)
        draws = draw_input(self.forcing, n_paths, rng)

        def noiseless(rows: Indices, first: int, last: int) -> Array:
            if last == 0:
                return start[rows, None]
            if (first, last) not in self.responders:
                self.responders[first, last] = self.forcing.responder(p.theta, dt, first, last)
            forced = p.v_rest + self.responders[first, last](draws[rows])
            decay = np.exp(-dt / p.theta * np.arange(first, last + 1))
            return forced + (start[rows, None] - p.v_rest) * decay

        def baseline(rows: Indices, first: int, last: int) -> Array:
            """The potential less its noise, for a fixed threshold. The noise is symmetric."""
            t = dt * np.arange(first, last + 1)
            v = self.rule.to_fixed_threshold(noiseless(rows, first, last), t)
            return self.rule.keep_below(v, t)

        limits = np.full(n_paths, self.limit)
        search = Search(self.noise, self.rule, baseline, limits, rng, monitor.advance)
        return search.run(), activation_times(self.forcing, draws)


def _warn_if_none_crosses(task: _Passages, n_paths: int, entropy: list[int]) -> None:
    """Warn before a run that could take hours, if none of a few trial paths crosses."""
    if task.limit <= _TRIAL_STEPS or n_paths <= _TRIAL_PATHS:
        return
    trial, rows = _Passages(task.p, task.rule, _TRIAL_STEPS), slice(0, _TRIAL_PATHS)
    try:
        times, _ = trial(rows, np.random.default_rng(entropy), Monitor(rows, StopSignal()))
    except ValueError:  # the forcing fails somewhere; the run will say so if it gets that far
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
        A potential, or a function from time to a potential. A dip of it that is briefer than a
        third of a step may go unseen.
    dt : float
        The time step. A :class:`GridWarning` says if it is too coarse.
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
        gives the first grid point at or above the threshold, which comes late. Only that
        exists at :math:`H = 0`.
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
    task = _Passages(stopped_before(p, t_max), CrossingRule(p, boundary, dt, crossing), limit)
    entropy = entropy_from(_args.generator(rng))
    _warn_if_none_crosses(task, n_paths, entropy)
    size = min(max(n_paths // _MIN_BATCHES, _SMALLEST_BATCH), _LARGEST_BATCH)
    batches = run_batches(task, n_paths, size, entropy, executor=executor, progress=progress)

    times, onsets = map(np.concatenate, zip(*batches, strict=True))
    horizon = min(t_max, limit * dt)
    times[times > _args.latest(horizon)] = np.inf
    if not task.rule.on_grid:
        intervals = Intervals.of_passages(p, task.rule, times, horizon)
        warn_of_bias(task.p, task.rule, intervals, onsets)
    result = Passage(times, horizon, time_unit, _dt=dt)
    warn_of_early_start(int((times == 0).sum()), n_paths)
    if result.n_censored and t_max == math.inf:
        warn(
            f"{result.n_censored} of {n_paths} paths had not reached the threshold at the limit "
            f"of max_steps={max_steps} (t={horizon:g}); their times are inf"
        )
    if result.n_censored == n_paths >= _MIN_FOR_WARNING and p.sigma > 0:
        warn(f"none of {n_paths} paths reached the threshold; try rare_passage")
    return result
