"""Spike trains: repeated passages with a reset and a refractory period.

How it works. The equation is linear, so after a reset the potential is the *free* path, which never
spikes, plus an offset that fades like exp(-t / theta). The chapter "Spike trains" derives this. If
the noise keeps its memory, the free path is drawn once, and scanned a window at a time. If the
memory is reset, the free path has no noise, and each interval is a first passage of fresh noise.

Time is counted in steps here, and need not be whole. Potentials are straightened (see `threshold`).
"""

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _args
from .._args import Array, Indices, Mask, Seed
from .._warnings import warn
from ..forcing.functions import UserFunction
from ..forcing.protocol import held_before
from ..process import Process, input_of, require_process
from ..sampling.batches import check_executor, entropy_from, run_batches
from ..sampling.growing import Noise
from ..sampling.paths import sample
from ..sampling.workers import Watch
from .bias import warn_of_bias, warn_of_coarse_step
from .crossing import Crossing, warn_of_early_start
from .long_train import LongTrain
from .record import Recorder
from .search import Search
from .threshold import Threshold
from .trains import SpikeTrains

_WINDOW = 128  # steps examined at a time for the next spike
_BATCH_VALUES = 2**22  # in the free paths of one batch, which is 32 MiB
_LARGEST_BATCH = 512
_ALONE_UP_TO = 8  # neurons in a batch; so few are scanned faster one by one


class _Neurons(NamedTuple):
    """The neurons that have not reached the end, each at a time of its own."""

    rows: Indices  # of the free paths
    now: Array
    potential: Array
    offset: Array  # the potential less the free path
    n_spikes: Indices

    def where(self, keep: Mask | Indices) -> "_Neurons":
        return _Neurons._make(values[keep] for values in self)


class _GridFunctions(NamedTuple):
    """Functions of time, one a row, known at the grid points."""

    v: Array

    def at(self, rows: Indices | int, time: Array) -> Array:
        """The values at `time`, interpolated between grid points and constant after the last."""
        column = np.minimum(time.astype(int), self.v.shape[1] - 2)
        share = np.minimum(time - column, 1)
        return (1 - share) * self.v[rows, column] + share * self.v[rows, column + 1]

    def windows(self, rows: Indices, columns: Indices, n: int) -> Array:
        """The values of each row at n grid points from its column on; constant after the last."""
        last = self.v.shape[1] - 1
        latest_start = last + 1 - n
        if latest_start < 0:
            points = np.empty((len(rows), n))
        else:
            points = sliding_window_view(self.v, n, axis=1)[rows, np.minimum(columns, latest_start)]
        late = np.flatnonzero(columns > latest_start)
        points[late] = self.v[
            rows[late, None], np.minimum(columns[late, None] + np.arange(n), last)
        ]
        return points

    def onwards(self, rows: Indices, time: Array, n: int) -> Array:
        """The interpolated values of each row at n times a step apart, from its `time` on."""
        points = self.windows(rows, time.astype(int), n + 1)
        between = np.diff(points)
        between *= time[:, None] % 1
        return np.add(between, points[:, :-1], out=between)


class _Batch(NamedTuple):
    """What the search for the spikes of one batch works with."""

    free: _GridFunctions
    rng: np.random.Generator
    watch: Watch
    recorder: Recorder | None


@dataclass
class _Trains(ABC):
    """The task of `spike_trains`. A class, so that any executor can pickle it."""

    p: Process
    rule: Crossing
    n_steps: int
    reset: _GridFunctions  # one row; straightening makes it move if the threshold does
    refractory: float  # in steps
    recorded: bool

    def __call__(
        self, rows: slice, rng: np.random.Generator, watch: Watch
    ) -> tuple[list[Array], Array | None]:
        """The spike times of each neuron and, if `recorded`, the straightened potentials."""
        dt, n_paths = self.rule.dt, watch.n_paths
        t_max = (self.n_steps + 1) * dt  # an interval's own grid may end a step later
        paths = sample(self._free_process(), t_max, dt, n_paths, rng=rng, workers=1)
        free = _GridFunctions(self.rule.straighten(paths.v, paths.t))
        recorder = Recorder(free.v, dt / self.p.theta) if self.recorded else None
        trains = self._spikes(_Batch(free, rng, watch, recorder))
        times = [dt * np.array(train) for train in trains]
        return times, self._potentials(recorder, trains) if recorder else None

    def _potentials(self, recorder: Recorder, trains: list[list[float]]) -> Array:
        reset = self.reset.at(0, np.arange(self.n_steps + 2.0))
        v = np.empty((len(trains), len(reset)))
        for row, spikes in enumerate(trains):
            potential, held = recorder.potential(row, spikes, self.refractory)
            # Noise from an interval's own grid comes a little late, and may just pass the level.
            v[row] = np.where(held, reset, np.minimum(potential, self.rule.level))
        return v

    def _spikes(self, batch: _Batch) -> list[list[float]]:
        free, watch = batch.free, batch.watch
        n_paths = watch.n_paths
        neurons = _Neurons(
            rows=np.arange(n_paths),
            now=np.zeros(n_paths),
            potential=free.v[:, 0].copy(),
            offset=np.zeros(n_paths),
            n_spikes=np.zeros(n_paths, int),
        )
        trains: list[list[float]] = [[] for _ in range(n_paths)]
        while len(neurons.rows):
            before = neurons.now
            spike, neurons = self._advance(batch, neurons)
            fired = np.isfinite(spike)
            for row, time in zip(neurons.rows[fired].tolist(), spike[fired].tolist(), strict=True):
                trains[row].append(time)
            neurons.n_spikes[fired] += 1
            neurons.now[fired] = spike[fired] + self.refractory
            neurons.potential[fired] = self._reset_after(spike[fired])
            watch.advance((np.minimum(neurons.now, self.n_steps) - before).sum() / self.n_steps)
            neurons = neurons.where(neurons.now < self.n_steps)
        return trains

    def _reset_after(self, spike: Array) -> Array:
        return self.reset.at(0, spike + self.refractory)

    def _fading(self, steps: Array | Indices) -> Array:
        return np.exp(-self.rule.dt / self.p.theta * steps)

    @abstractmethod
    def _free_process(self) -> Process: ...

    @abstractmethod
    def _advance(self, batch: _Batch, neurons: _Neurons) -> tuple[Array, _Neurons]:
        """Look ahead for each neuron's next spike.

        Returns its time, or inf, and the neurons where the look ended. For one that fired, the
        caller sets the time and the potential.
        """


class _ResetMemory(_Trains):
    """Trains whose noise starts afresh after each spike."""

    def _free_process(self) -> Process:
        return replace(self.p, sigma=0.0)

    def _advance(self, batch: _Batch, neurons: _Neurons) -> tuple[Array, _Neurons]:
        """Search to the end of the train, with fresh noise on a grid that starts now."""
        free, rng, watch, recorder = batch
        offset = neurons.potential - free.at(neurons.rows, neurons.now)
        if recorder:
            recorder.release_all(neurons.rows, neurons.now, offset)

        def observe(some: Indices, first: int, noise: Array) -> None:
            if recorder:
                recorder.add_noise(neurons.rows[some], neurons.now[some] + first, noise)

        def baseline(some: Indices, first: int, last: int) -> Array:
            steps = np.arange(first, last + 1)
            forced = free.onwards(neurons.rows[some], neurons.now[some] + first, len(steps))
            return forced + offset[some, None] * self._fading(steps)

        limits = np.ceil(self.n_steps - neurons.now).astype(int)
        has_fired = neurons.n_spikes.any()  # then all have
        # Only the first interval can start stationary; the others start at the reset.
        p = replace(self.p, v0=None) if has_fired else self.p
        noise = Noise(p, self.rule.dt)
        search = Search(noise, self.rule, baseline, limits, rng, lambda _: watch.advance(), observe)
        typical_steps = np.median(neurons.now / neurons.n_spikes) if has_fired else None
        wait = search.run(typical_steps)
        at_end = neurons._replace(now=np.full(len(wait), np.inf))
        return neurons.now + wait / self.rule.dt, at_end


class _KeptMemory(_Trains):
    """Trains whose noise runs on through the spikes."""

    def _free_process(self) -> Process:
        return self.p

    def _spikes(self, batch: _Batch) -> list[list[float]]:
        free, rng, watch, recorder = batch
        if watch.n_paths > _ALONE_UP_TO:
            return super()._spikes(batch)
        (reset,) = self.reset.v
        trains = []
        for row, path in enumerate(free.v):
            on_release = partial(recorder.release, row) if recorder else None
            neuron = LongTrain(self.rule, path, reset, self.refractory)
            trains.append(neuron.spikes(self.n_steps, rng, watch, on_release))
        return trains

    def _advance(self, batch: _Batch, neurons: _Neurons) -> tuple[Array, _Neurons]:
        """Scan the next window of the free path. Its first step runs from now to a grid point."""
        free, rng, _, recorder = batch
        rule, now = self.rule, neurons.now
        cell = now.astype(int)
        lead = cell + 1 - now
        offsets = np.outer(neurons.offset * self._fading(lead), self._fading(np.arange(_WINDOW)))
        up_to_end = _GridFunctions(free.v[:, : self.n_steps + 1])
        v = up_to_end.windows(neurons.rows, cell, _WINDOW + 1)
        v[:, 0] = neurons.potential
        v[:, 1:] += offsets

        hits = rule.first(rule.level - v, rng, lead)
        in_first_step = now[hits.rows] + lead[hits.rows] * hits.fraction
        in_later_step = cell[hits.rows] + hits.steps + hits.fraction
        spike = np.full(len(now), np.inf)
        spike[hits.rows] = np.where(hits.steps == 0, in_first_step, in_later_step)
        spike = np.where(neurons.potential >= rule.level, now, spike)

        offset = offsets[:, -1]
        fired = np.flatnonzero(np.isfinite(spike))
        if len(fired):
            released = self._free_at_release(free, neurons.where(fired), spike[fired], rng)
            offset[fired] = self._reset_after(spike[fired]) - released
            if recorder:
                releases = spike[fired] + self.refractory
                recorder.release_all(neurons.rows[fired], releases, offset[fired])
        return spike, neurons._replace(now=cell + float(_WINDOW), potential=v[:, -1], offset=offset)

    def _free_at_release(
        self, free: _GridFunctions, neurons: _Neurons, spike: Array, rng: np.random.Generator
    ) -> Array:
        """The free path where the refractory period ends, drawn from a bridge across that step.

        The bridge starts at the step's first grid point, or at the spike if that came later.
        """
        release = spike + self.refractory
        left = np.maximum(np.floor(release), spike)
        right = np.floor(release) + 1

        potential_at_spike = np.maximum(self.rule.level, neurons.potential)
        free_at_spike = potential_at_spike - neurons.offset * self._fading(spike - neurons.now)
        from_spike = (left == spike) & (not self.rule.on_grid)
        at_left = np.where(from_spike, free_at_spike, free.at(neurons.rows, left))
        at_right = free.at(neurons.rows, right)

        share = (release - left) / (right - left)
        spread = np.sqrt(self.rule.variance * share * (right - release))
        return at_left + share * (at_right - at_left) + spread * rng.standard_normal(len(spike))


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

    As in :func:`sample`, ``t_max`` comes before ``dt``. In :func:`first_passage` it is a keyword.

    Parameters
    ----------
    p : Process
        The model. It sets the units of time and potential for the other arguments.
    threshold : float or callable
        A potential, or a function from the time since the start of the train to a potential.
    t_max : float
        The duration of each train, in the unit of time.
    dt : float
        The step of the grid, in the unit of time.
    n_paths : int
        The number of independent neurons.
    reset : float, optional
        The potential after a spike; by default ``p.v_rest``.
    refractory : float
        How long the potential is held there, in the unit of time.
    memory : {"keep", "reset"}
        ``"keep"`` lets one fractional Brownian motion drive the whole train. ``"reset"`` starts an
        independent one after each spike. The forcing runs on in both cases.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.
    executor : concurrent.futures.Executor, optional
        Runs the batches of paths; by default, threads. It does not change the result.
    progress : bool
        Show a progress bar. Needs tqdm.
    crossing : {"continuous", "grid"}
        ``"continuous"`` estimates the passage in continuous time, with a small bias. ``"grid"``
        gives the first grid point at or above the threshold, which comes late.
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
        warn(
            f"t_max={t_max:g} is less than dt={dt:g}; unlike first_passage, t_max comes first here"
        )
    refractory = _args.real("refractory", refractory, _args.NOT_NEGATIVE, time_unit)
    unit = _args.potential_unit(p.unit, threshold=threshold, reset=reset)
    boundary = Threshold(threshold, unit, t_max)
    reset = p.v_rest if reset is None else _args.real("reset", reset, unit=unit)
    n_paths = _args.count("n_paths", n_paths)
    _args.choice("memory", memory, "keep", "reset")

    rule = Crossing(p, boundary, dt, crossing)
    warn_of_coarse_step(p, rule)
    n_steps = _args.n_steps(t_max, dt, cover=True)
    # A batch, and the results.
    _args.check_memory("t_max, dt and n_paths", 64 * n_steps + 16 * n_paths)
    if _args.flag("record", record):
        _args.check_memory("record, with t_max, dt and n_paths", (2 * n_paths + 64) * n_steps)
    t = dt * np.arange(n_steps + 2 if callable(threshold) else 2)
    straight_reset = rule.straighten(np.full((1, len(t)), reset), t)
    room = rule.level - straight_reset.max()
    if room <= 0:
        raise ValueError(
            f"reset must be below the lowest threshold, {reset + room:g}; got {reset:g}"
        )

    held = replace(p, forcing=held_before(input_of(p), t_max))
    kind = _KeptMemory if memory == "keep" else _ResetMemory
    task = kind(held, rule, n_steps, _GridFunctions(straight_reset), refractory / dt, record)
    size = min(max(_BATCH_VALUES // n_steps, 1), _LARGEST_BATCH)
    entropy = entropy_from(_args.generator(rng))
    batches = run_batches(task, n_paths, size, entropy, executor=executor, progress=progress)

    latest = t_max * (1 + _args.ROUNDING)
    trains = [train[train <= latest] for times, _ in batches for train in times]
    spikes = np.concatenate(trains)
    is_first = np.diff(np.repeat(np.arange(n_paths), list(map(len, trains))), prepend=-1) > 0
    warn_of_early_start(int((spikes[is_first] == 0).sum()), n_paths)
    waits = np.where(is_first, spikes, np.diff(spikes, prepend=0) - refractory)
    warn_of_bias(held, rule, spikes, waits, reset_gap=room)
    result = SpikeTrains(trains, t_max, time_unit=time_unit, unit=unit)
    if not record:
        return result
    t = dt * np.arange(_args.n_steps(t_max, dt) + 1)
    v = np.concatenate([straight[:, : len(t)] for _, straight in batches if straight is not None])
    threshold_at_t = boundary.at(t)
    v += threshold_at_t - boundary.initial  # undoes the straightening
    return replace(result, t=t, v=v, _threshold=threshold_at_t)
