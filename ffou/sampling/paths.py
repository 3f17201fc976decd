"""Paths of the potential on a grid."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _args
from .._args import Array, Seed
from ..forcing.protocol import held_after
from ..forcing.steps import activation_times
from ..process import Process, draw_input, input_of, require_process, start_of
from .batches import entropy_from, run_batches
from .growing import Noise
from .noise import Embedding, LeakyEmbedding, batch_size
from .result import Paths
from .schemes import SCHEMES, check_step
from .workers import Watch


def _unforced(p: Process, dt: float, n: int) -> Callable[[Array, Array, np.random.Generator], None]:
    """A function that fills rows with exact paths of V - v_rest without forcing, from a start."""
    rate = dt / p.theta
    if p.sigma > 0 and not start_of(p).stationary:
        return LeakyEmbedding(Embedding(p.hurst, rate, n), rate, scale=p.sigma * dt**p.hurst).fill
    noise = Noise(p, dt)
    fading = np.exp(-rate * np.arange(n + 1))

    def fill(out: Array, start: Array, rng: np.random.Generator) -> None:
        np.multiply(start[:, None], fading, out=out)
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
    t_max : float
        The length of the paths, in the unit of time.
    dt : float
        The step of the grid, in the unit of time.
    n_paths : int
        The number of independent paths.
    method : {"exact", "euler", "trapezoid"}
        ``"exact"`` has no discretisation error at any ``dt``. The other two are the paper's
        schemes, and share their noise if given one seed. Euler's is refused where it diverges, and
        the trapezoid warns when its drift over the horizon passes a tenth of the stationary
        standard deviation.
    rng : int or numpy.random.Generator, optional
        The seed, or the source of random numbers.
    noise : array_like, optional
        Drives a scheme with this unit noise of shape ``(n_paths, n)``, as from :func:`fgn`.
    workers : int, optional
        The number of threads; by default one a core, up to four. It does not change the result.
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

    forcing = held_after(input_of(p), t_max)  # n dt can pass t_max by rounding
    rng = _args.generator(rng)
    entropy = entropy_from(rng)
    start = start_of(p).draw(n_paths, rng)
    draws = draw_input(forcing, n_paths, rng)

    t = dt * np.arange(n + 1)
    v = np.empty((n_paths, n + 1))
    if method == "exact":
        fill_unforced = _unforced(p, dt, n)
        respond = forcing.responder(p.theta, dt, 0, n)

        def fill(rows: slice, stream: np.random.Generator, watch: Watch) -> None:
            fill_unforced(v[rows], start[rows] - p.v_rest, stream)
            v[rows] += p.v_rest + respond(draws[rows])

    else:
        embedding = Embedding(p.hurst, 0.0, n)
        current = forcing.values(draws, t)

        def fill(rows: slice, stream: np.random.Generator, watch: Watch) -> None:
            if given_noise is None:
                unit_noise = embedding.draw(watch.n_paths, stream)
            else:
                unit_noise = given_noise[rows]
            kicks = p.sigma * dt**p.hurst * unit_noise
            above_rest = start[rows, None] - p.v_rest
            solved = SCHEMES[method](above_rest, kicks, dt * current[rows], dt / p.theta)
            v[rows, 1:] = p.v_rest + solved

    size = batch_size(n, n_paths)
    run_batches(fill, n_paths, size, entropy, workers=workers, progress=progress)
    if not start_of(p).stationary:
        v[:, 0] = start  # free of rounding
    onsets = activation_times(forcing, draws)
    return Paths(t, v, onsets, time_unit=time_unit, unit=p.unit, _process=p)
