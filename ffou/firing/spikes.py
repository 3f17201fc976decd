"""Spike trains: repeated passages, with the rule of `reset` between them.

Three algorithms find the spikes, each from a *free* path, which has no threshold.

- `_scan_together`: the noise keeps its memory, so it is all in the free path, which is drawn once.
  Many neurons are scanned for their next crossing at once, a window at a time.
- `_scan_one_by_one`: the same for a few neurons, with plain numbers. One neuron cannot share the
  overhead of each call to NumPy, and a long train would take seven times as long by the first.
- `_search_renewal`: the memory is reset, so the free path has no noise, and each interval is a
  first passage of fresh noise.

As in `reset`, time is counted in steps, and potentials are in fixed-threshold coordinates.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from .. import _args
from .._args import Array, Indices, Seed
from .._warnings import warn
from ..forcing.functions import UserFunction
from ..process import Process, require_process, stopped_before
from ..sampling.batches import Monitor, check_executor, entropy_from, run_batches
from ..sampling.growing import NoisePart
from ..sampling.paths import sample
from .bias import warn_of_bias
from .crossing import CrossingRule, warn_of_early_start
from .intervals import Intervals
from .record import Recorder
from .reset import GridFunctions, Neurons, Reset
from .search import Search
from .threshold import Threshold
from .trains import SpikeTrains

_WINDOW, _WINDOW_ALONE = 128, 1024  # steps examined at a time for the next spike
_BATCH_VALUES = 2**22  # in the free paths of one batch, which is 32 MiB
_LARGEST_BATCH = 512
_PER_SPIKE = 12  # floats at the peak of a run, while its bias is estimated; measured
_ALONE_UP_TO = 8  # neurons in a batch; so few are scanned faster one by one


class _Batch(NamedTuple):
    """What an algorithm works with. It adds each spike that it finds to `trains`."""

    p: Process
    reset: Reset
    n_steps: int
    free: GridFunctions
    trains: list[list[float]]
    rng: np.random.Generator
    monitor: Monitor
    recorder: Recorder | None

    def at_start(self) -> Neurons:
        n = len(self.trains)
        return Neurons(np.arange(n), np.zeros(n), self.free.v[:, 0].copy(), np.zeros(n))

    def add_spikes(self, spikes: Array, released: Neurons) -> None:
        for row, spike in zip(released.rows.tolist(), spikes.tolist(), strict=True):
            self.trains[row].append(spike)
        if self.recorder:
            for row, now, offset in zip(released.rows, released.now, released.offset, strict=True):
                self.recorder.release(row, now, offset)

    def report(self, before: Array, after: Array) -> None:
        """Tell the caller that some neurons have moved on from one time to another."""
        self.monitor.advance(float((np.minimum(after, self.n_steps) - before).sum()) / self.n_steps)


def _scan_together(batch: _Batch) -> None:
    reset, rule, rng = batch.reset, batch.reset.rule, batch.rng
    up_to_end = GridFunctions(batch.free.v[:, : batch.n_steps + 1])
    decay = reset.decay(np.arange(_WINDOW))
    neurons = batch.at_start()
    while len(neurons.rows):
        rows, now, potential, offset = neurons
        grid_point = now.astype(int)
        first_step = grid_point + 1 - now  # the window begins between two grid points
        offsets = np.outer(offset * reset.decay(first_step), decay)
        v = up_to_end.windows(rows, grid_point, _WINDOW + 1)
        v[:, 0] = potential
        v[:, 1:] += offsets

        crossings = rule.first_crossings(rule.level - v, rng, first_step)
        in_first_step = now[crossings.rows] + first_step[crossings.rows] * crossings.fraction
        in_later_step = grid_point[crossings.rows] + crossings.steps + crossings.fraction
        spike = np.full(len(now), np.inf)
        spike[crossings.rows] = np.where(crossings.steps == 0, in_first_step, in_later_step)
        spike = np.where(potential >= rule.level, now, spike)

        after = Neurons(rows, grid_point + float(_WINDOW), v[:, -1], offsets[:, -1])
        if len(fired := np.flatnonzero(np.isfinite(spike))):
            normals = rng.standard_normal(len(fired))
            spike, firing = spike[fired], neurons.where(fired)
            free = reset.bridge(batch.free, firing, spike, normals)
            released = reset.release(firing.rows, spike, free)
            batch.add_spikes(spike, released)
            for of_all, of_fired in zip(after, released, strict=True):
                of_all[fired] = of_fired
        batch.report(now, after.now)
        neurons = after.where(after.now < batch.n_steps)


def _scan_one_by_one(batch: _Batch) -> None:
    _, reset, n_steps, free, trains, rng, monitor, recorder = batch
    rule, decay = reset.rule, reset.decay(np.arange(_WINDOW_ALONE))
    for row, path in enumerate(free.v):
        free_distances = rule.level - path
        neuron = Neurons(row, 0.0, path.item(0), 0.0)
        while neuron.now < n_steps:
            _, now, potential, offset = neuron
            grid_point = int(now)
            first_step, end = grid_point + 1 - now, min(grid_point + _WINDOW_ALONE, n_steps)
            offsets = offset * reset.decay(first_step) * decay[: end - grid_point]
            distances = free_distances[grid_point : end + 1].copy()
            distances[0] = rule.level - potential
            distances[1:] -= offsets

            is_below = distances[0] > 0
            crossing = rule.first_in_path(distances, rng, first_step) if is_below else (0, 0.0)
            if crossing is None:
                neuron = Neurons(row, float(end), rule.level - distances.item(-1), offsets.item(-1))
            else:
                step, fraction = crossing
                spike = grid_point + step + fraction if step else now + first_step * fraction
                at_release = reset.bridge(free, neuron, spike, rng.standard_normal())
                neuron = reset.release(row, spike, at_release)
                trains[row].append(spike)
                if recorder:
                    recorder.release(row, neuron.now, neuron.offset)
            monitor.advance((min(neuron.now, n_steps) - now) / n_steps)


def _search_renewal(batch: _Batch) -> None:
    p, neurons, typical_steps = batch.p, batch.at_start(), None
    for n_spikes in count(1):
        spike = neurons.now + _next_intervals(batch, p, neurons, typical_steps)
        fired = np.isfinite(spike)
        rows, end = neurons.rows[fired], batch.reset.end(spike)
        released = batch.reset.release(rows, spike[fired], batch.free.at(rows, end[fired]))
        batch.add_spikes(spike[fired], released)
        batch.report(neurons.now, end)
        neurons = released.where(released.now < batch.n_steps)
        if not len(neurons.rows):
            return
        # Only the first interval can start stationary; the others start at the reset.
        p, typical_steps = replace(p, v0=None), np.median(neurons.now / n_spikes)


def _next_intervals(
    batch: _Batch, p: Process, neurons: Neurons, typical_steps: float | None
) -> Array:
    """The steps to each neuron's next spike, or inf, with fresh noise on a grid that starts now."""
    rule, (rows, now, _, offset) = batch.reset.rule, neurons

    def baseline(some: Indices, first: int, last: int) -> Array:
        steps = np.arange(first, last + 1)
        forced = batch.free.onwards(rows[some], now[some] + first, len(steps))
        return forced + offset[some, None] * batch.reset.decay(steps)

    def observe(some: Indices, first: int, noise: Array) -> None:
        if batch.recorder:
            batch.recorder.add_noise(rows[some], now[some] + first, noise)

    limits = np.ceil(batch.n_steps - now).astype(int)
    noise, check_for_stop = NoisePart(p, rule.dt), lambda n_done: batch.monitor.advance()
    search = Search(noise, rule, baseline, limits, batch.rng, check_for_stop, observe)
    return search.run(typical_steps) / rule.dt


@dataclass
class _Trains:
    """The task of `spike_trains`. A class, so that any executor can pickle it."""

    p: Process
    reset: Reset
    n_steps: int
    n_paths: int  # in all batches
    keeps_memory: bool
    recorded: bool

    def __call__(
        self, rows: slice, rng: np.random.Generator, monitor: Monitor
    ) -> tuple[list[Array], Array, Array | None]:
        """Each neuron's spikes, its input's onsets, and its potential if that is recorded."""
        rule, n_paths = self.reset.rule, monitor.n_paths
        free_process = self.p if self.keeps_memory else replace(self.p, sigma=0.0)
        t_max = (self.n_steps + 1) * rule.dt  # an interval's own grid may end a step later
        paths = sample(free_process, t_max, rule.dt, n_paths, rng=rng, workers=1)
        free = GridFunctions(rule.keep_below(rule.to_fixed_threshold(paths.v, paths.t), paths.t))

        scan = _scan_together if n_paths > _ALONE_UP_TO else _scan_one_by_one
        algorithm = scan if self.keeps_memory else _search_renewal
        trains: list[list[float]] = [[] for _ in range(n_paths)]
        recorder = Recorder(free.v, self.reset) if self.recorded else None
        algorithm(_Batch(self.p, self.reset, self.n_steps, free, trains, rng, monitor, recorder))
        if rows.start == 0:
            n_spikes = sum(map(len, trains)) / n_paths * self.n_paths
            _args.check_memory("the spikes of n_paths trains of t_max", _PER_SPIKE * n_spikes)
        times = [rule.dt * np.array(train) for train in trains]
        return times, paths.activation_times, recorder.potentials(trains) if recorder else None


def spike_trains(
    p: Process,
    threshold: float | UserFunction,
    t_max: float,
    dt: float,
    n_paths: int = 1,
    *,
    reset: float | None = None,
    refractory: float = 0.0,
    memory: Literal["keep", "reset"] = "keep",
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
    crossing: Literal["continuous", "grid"] = "continuous",
    record: bool = False,
) -> SpikeTrains:
    """Simulate a neuron that fires whenever its potential reaches ``threshold``, up to ``t_max``.

    Every train begins at ``p``'s start; :meth:`SpikeTrains.after` leaves out that transient.
    As in :func:`sample`, ``t_max`` comes before ``dt``. In :func:`first_passage` it is a keyword.

    Parameters
    ----------
    p : Process
        The model. It sets the units of time and potential for the other arguments.
    threshold : float or callable
        A potential, or a function from the time since the start of the train to a potential. A dip
        of it that is briefer than a third of a step may go unseen.
    t_max : float
        The duration of each train, in the unit of time.
    dt : float
        The time step. A :class:`GridWarning` says if it is too coarse.
    n_paths : int
        The number of independent neurons.
    reset : float, optional
        The potential after a spike; by default ``p.v_rest``.
    refractory : float
        How long the potential is held there, in the unit of time.
    memory : {"keep", "reset"}
        ``"keep"`` lets one fractional Brownian motion drive the whole train. ``"reset"`` starts an
        independent one after each spike. The forcing runs on in both cases.
    rng, executor, progress, crossing
        As for :func:`first_passage`.
    record : bool
        Also keep the potential with its resets, as ``t`` and ``v`` of the result. A seed gives the
        same spikes either way. With ``memory="reset"`` each interval has a grid of its own, whose
        noise is shown at the next multiple of ``dt``.

    Returns
    -------
    SpikeTrains
        The spike times of each neuron, with their statistics.

    See Also
    --------
    first_passage : The first spike alone.
    :doc:`spike-trains` : The chapter.

    Examples
    --------
    >>> p = Process(0.75, theta=30, v_rest=-70, forcing=Constant(0.6))
    >>> trains = spike_trains(
    ...     p, threshold=-55, t_max=1000, dt=0.1, n_paths=5, record=True, rng=1
    ... )
    >>> len(trains), trains.v.shape
    (5, (5, 10001))
    >>> figure = trains.plot()
    """
    require_process(p)
    check_executor(executor, threshold=threshold, forcing=p.forcing, start=p.v0)
    dt, t_max, time_unit = _args.grid(p.time_unit, dt, t_max, refractory=refractory)
    if t_max < dt:
        warn(f"t_max={t_max:g} is less than dt={dt:g}; unlike in first_passage, t_max comes first")
    refractory = _args.real("refractory", refractory, _args.NOT_NEGATIVE, time_unit)
    unit = _args.potential_unit(p.unit, threshold=threshold, reset=reset)
    boundary = Threshold(threshold, unit, t_max)
    default = " (v_rest, since you gave none)" if reset is None else ""
    reset = p.v_rest if reset is None else _args.real("reset", reset, unit=unit)
    n_paths = _args.count("n_paths", n_paths)
    _args.choice("memory", memory, "keep", "reset")

    rule = CrossingRule(p, boundary, dt, crossing)
    n_steps = _args.n_steps(t_max, dt, cover=True)
    # A batch, and the results.
    _args.check_memory("t_max, dt and n_paths", 64 * n_steps + 16 * n_paths)
    if _args.flag("record", record):
        _args.check_memory("record, with t_max, dt and n_paths", (2 * n_paths + 64) * n_steps)
    t = dt * np.arange(n_steps + 2 if callable(threshold) else 2)
    reset_path = rule.to_fixed_threshold(np.full((1, len(t)), reset), t)
    if (margin := rule.level - reset_path.max()) <= 0:
        raise ValueError(
            f"reset must be below the lowest threshold, {reset + margin:g}; got {reset:g}{default}"
        )

    stopped = stopped_before(p, t_max)
    after_spike = Reset(rule, GridFunctions(reset_path), refractory / dt)
    task = _Trains(stopped, after_spike, n_steps, n_paths, memory == "keep", record)
    size = min(max(_BATCH_VALUES // n_steps, 1), _LARGEST_BATCH)
    entropy = entropy_from(_args.generator(rng))
    batches = run_batches(task, n_paths, size, entropy, executor=executor, progress=progress)

    latest = _args.latest(t_max)
    trains = [train[train <= latest] for times, *_ in batches for train in times]
    warn_of_early_start(sum(0 in train[:1] for train in trains), n_paths)
    if not rule.on_grid:
        own_grids = memory == "reset"
        intervals = Intervals.of_trains(p, rule, trains, t_max, reset, refractory, own_grids)
        warn_of_bias(stopped, rule, intervals, np.concatenate([onsets for _, onsets, _ in batches]))
    result = SpikeTrains(trains, t_max, time_unit=time_unit, unit=unit)
    if not record:
        return result
    t = dt * np.arange(_args.n_steps(t_max, dt) + 1)
    v = np.concatenate([rows[:, : len(t)] for *_, rows in batches if rows is not None])
    threshold_at_t = boundary.at(t)
    v += threshold_at_t - boundary.initial  # back from fixed-threshold coordinates
    return replace(result, t=t, v=v, _threshold=threshold_at_t)
