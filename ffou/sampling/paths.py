"""Paths of the potential on a grid."""

import pickle
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from .. import _args
from .._args import Array, ArrayLike, Seed
from .._frames import Frame, frame
from .._plotting import Axes, Figure, labelled, legend, note, outline, panels, styled
from ..forcing.protocol import draw_input, stopped_at
from ..forcing.steps import activation_times
from ..process import Process, input_of, require_process, start_of, stopped_before, why_not_gaussian
from .batches import Monitor, entropy_from, run_batches
from .growing import NoisePart
from .noise import Embedding, LeakyEmbedding, batch_size
from .schemes import SCHEMES, check_step

_MAX_PLOTTED = 10  # paths; more would hide one another
_BAND_POINTS = 100  # at which the variance is computed, since that can need a quadrature


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """Simulated paths, as returned by :func:`sample`. See the chapter :doc:`simulation`.

    :func:`fit`, :func:`compare`, :func:`onset` and :func:`forecast` take them as they take a
    recording.

    Attributes
    ----------
    t
        The grid from 0, of shape ``(n + 1,)``.
    v
        The potential, of shape ``(n_paths, n + 1)``.
    activation_times
        When each step input switched on, of shape ``(n_paths, k)`` for ``k`` steps.
    time_unit, unit
        The units of time and of potential, or ``""`` where the process names none.
    """

    t: Array
    v: Array
    activation_times: Array
    _: KW_ONLY
    time_unit: str = ""
    unit: str = ""
    _process: Process | None = None

    def __repr__(self) -> str:
        end = f"{self.t[-1]:g} {self.time_unit}".strip()
        return f"<Paths: {len(self.v)} of {len(self.t)} points each, up to t = {end}>"

    def __getstate__(self) -> dict[str, Any]:
        """The fields to pickle, less the process if that cannot be pickled, as with a lambda."""
        try:
            pickle.dumps(self._process)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"_process": None}
        return vars(self)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> Figure:
        """Draw up to ten paths, with the model's mean and band if the potential is Gaussian.

        The band is two standard deviations wide on either side. Needs Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the paths.
        """
        ax = panels(ax)[0]
        first, *others = self.v[:_MAX_PLOTTED]
        style = styled(style, linewidth=1, zorder=2.2)
        shown = outline(first)
        (line,) = ax.plot(self.t[shown], first[shown], **style)
        style.update(color=line.get_color(), alpha=0.35 * (line.get_alpha() or 1))
        style.update(label=None, zorder=2)
        for path in others:
            shown = outline(path)
            ax.plot(self.t[shown], path[shown], **style)
        if len(self.v) > _MAX_PLOTTED:
            note(ax, f"{_MAX_PLOTTED} of {len(self.v):,} paths")
        if self._process is not None and not why_not_gaussian(self._process, self.t[:-1]):
            self._plot_band(ax, stopped_before(self._process, self.t[-1]), line.get_color())
        ax.set(xlabel=labelled("time", self.time_unit), ylabel=labelled("potential", self.unit))
        legend(ax)
        return ax.figure

    def _plot_band(self, ax: Axes, p: Process, colour: Any) -> None:
        # The variance changes fastest near t = 0, so half of its points are spaced geometrically.
        span = self.t[1], self.t[-1], _BAND_POINTS
        knots = np.unique(np.r_[0, np.linspace(*span), np.geomspace(*span)])
        mean = p.mean(self.t)
        shown = outline(mean)
        t, mean = self.t[shown], mean[shown]
        sd = np.interp(t, knots, p.std(knots))
        ax.plot(t, mean, "--", color="black", linewidth=1, label="mean", zorder=2.3)
        low, high = mean - 2 * sd, mean + 2 * sd
        ax.fill_between(t, low, high, color=colour, alpha=0.12, linewidth=0, label="±2 sd")

    def to_frame(self) -> Frame:
        """A table with a row for each path and time. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``path``, ``t`` and ``v``. Known units are in ``attrs["units"]``.
        """
        _args.check_memory("to_frame", 6 * self.v.size)
        n_paths, n_times = self.v.shape
        columns = {
            "path": np.repeat(np.arange(n_paths), n_times),
            "t": np.tile(self.t, n_paths),
            "v": self.v.ravel(),
        }
        return frame(columns, t=self.time_unit, v=self.unit)


def _unforced(p: Process, dt: float, n: int) -> Callable[[Array, Array, np.random.Generator], None]:
    """A function that fills rows with exact paths of V - v_rest without forcing, given V(0).

    One FFT gives them, unless V(0) is stationary, and so is correlated with the later noise.
    """
    rate = dt / p.theta
    if p.sigma > 0 and not start_of(p).stationary:
        return LeakyEmbedding(Embedding(p.hurst, rate, n), rate, scale=p.sigma * dt**p.hurst).fill
    noise = NoisePart(p, dt)
    decay = np.exp(-rate * np.arange(n + 1))

    def fill(out: Array, start: Array, rng: np.random.Generator) -> None:
        np.multiply(start[:, None], decay, out=out)
        if p.sigma > 0:
            out += noise.draw(len(out), n, rng)

    return fill


def sample(
    p: Process,
    t_max: float,
    dt: float,
    n_paths: int = 1,
    *,
    method: Literal["exact", "euler", "trapezoid"] = "exact",
    rng: Seed = None,
    noise: ArrayLike | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Paths:
    """Simulate ``p`` at the multiples of ``dt`` from 0 to ``t_max``.

    Parameters
    ----------
    p : Process
        The model. It sets the units of time and potential for the other arguments.
    t_max, dt : float
        The length of the paths and the time step, in the unit of time.
    n_paths : int
        The number of independent paths.
    method : {"exact", "euler", "trapezoid"}
        ``"exact"`` has no discretisation error at any ``dt``. The other two are the paper's
        schemes, and share their noise if given one seed. Euler's is refused where it diverges, and
        the trapezoid warns when its drift over the horizon passes a tenth of the stationary
        standard deviation. A stationary initial value needs ``"exact"``.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.
    noise : array_like, optional
        Drives a scheme with this unit noise of shape ``(n_paths, n)``, as from :func:`fgn`.
    workers : int, optional
        The number of threads; by default one a core, up to four or ``OMP_NUM_THREADS``. It does not
        change the result.
    progress : bool
        Show a progress bar. Needs tqdm.

    Returns
    -------
    Paths
        The grid ``t`` and the potentials ``v``, one row a path.

    See Also
    --------
    spike_trains : Paths with a threshold and a reset.
    fgn : The noise alone.
    :doc:`simulation` : The chapter.

    Examples
    --------
    >>> p = Process(0.75, theta=30, v_rest=-70, forcing=Constant(0.6))
    >>> paths = sample(p, t_max=200, dt=0.1, n_paths=5, rng=1)
    >>> paths.v.shape
    (5, 2001)
    >>> figure = paths.plot()
    """
    require_process(p)
    dt, t_max, time_unit = _args.grid(p.time_unit, dt, t_max)
    n_paths = _args.count("n_paths", n_paths)
    n = _args.n_steps(t_max, dt)
    if n < 1:
        raise ValueError(f"t_max must be at least dt, got {t_max} and {dt}; t_max comes first")
    _args.choice("method", method, "exact", *SCHEMES)
    # Set-up takes about 16 rows.
    _args.check_memory("t_max, dt and n_paths", (n + 1) * (n_paths + 16))
    check_step(p, method, dt, t_max)
    given_noise = None if noise is None else np.atleast_2d(_args.finite("noise", noise))
    if given_noise is not None and (method == "exact" or given_noise.shape != (n_paths, n)):
        raise ValueError(
            f"noise must have shape {(n_paths, n)}, with method 'euler' or 'trapezoid'"
        )

    forcing = stopped_at(input_of(p), t_max)  # n dt can pass t_max by rounding
    rng = _args.generator(rng)
    entropy = entropy_from(rng)
    start = start_of(p).draw(n_paths, rng)
    draws = draw_input(forcing, n_paths, rng)

    t = dt * np.arange(n + 1)
    v = np.empty((n_paths, n + 1))
    if method == "exact":
        fill_unforced = _unforced(p, dt, n)
        respond = forcing.responder(p.theta, dt, 0, n)

        def fill(rows: slice, stream: np.random.Generator, monitor: Monitor) -> None:
            fill_unforced(v[rows], start[rows] - p.v_rest, stream)
            v[rows] += p.v_rest + respond(draws[rows])

    else:
        embedding = Embedding(p.hurst, 0.0, n)
        current = forcing.values(draws, t)

        def fill(rows: slice, stream: np.random.Generator, monitor: Monitor) -> None:
            if given_noise is None:
                unit_noise = embedding.draw(monitor.n_paths, stream)
            else:
                unit_noise = given_noise[rows]
            increments = p.sigma * dt**p.hurst * unit_noise
            above_rest = start[rows, None] - p.v_rest
            solved = SCHEMES[method](above_rest, increments, dt * current[rows], dt / p.theta)
            v[rows, 1:] = p.v_rest + solved

    size = batch_size(n, n_paths)
    run_batches(fill, n_paths, size, entropy, workers=workers, progress=progress)
    if not start_of(p).stationary:
        v[:, 0] = start  # a scheme has not set it, and the FFT has rounded it
    onsets = activation_times(forcing, draws)
    return Paths(t, v, onsets, time_unit=time_unit, unit=p.unit, _process=p)
