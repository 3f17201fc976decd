"""The potential of firing neurons, put together from what the search for their spikes has seen.

Between two spikes the potential is the free path plus an offset that decays (see
`reset`). The search reports each offset, and any noise that the free path lacks. Nothing is drawn
here, so a record changes no spike. Times and potentials are in the coordinates of `reset`.
"""

import numpy as np

from .._args import Array, Indices
from .reset import Reset


class Recorder:
    """What rebuilds the potentials of neurons whose free paths are the rows of `free`."""

    def __init__(self, free: Array, reset: Reset) -> None:
        self._free, self._reset = free, reset
        self._noise = np.zeros_like(free)
        self._releases: list[list[tuple[float, float]]] = [[(0.0, 0.0)] for _ in free]

    def release(self, row: int, time: float, offset: float) -> None:
        """Note that a neuron is released at `time`, and then lies `offset` above its free path."""
        self._releases[row].append((time, offset))

    def add_noise(self, rows: Indices, starts: Array, noise: Array) -> None:
        """Note noise from grids that begin at `starts`, each value at the next common grid point.

        Interpolating would smooth a rough path. What runs past a spike is overwritten by the noise
        of the next interval.
        """
        for row, first, values in zip(rows, np.ceil(starts).astype(int), noise, strict=True):
            stretch = self._noise[row, first : first + len(values)]
            stretch[:] = values[: len(stretch)]

    def potentials(self, trains: list[list[float]]) -> Array:
        """The potentials at the grid points, one row for each train of spikes."""
        reset, points = self._reset, np.arange(self._free.shape[1], dtype=float)
        at_reset, v = reset.potential.at(0, points), self._free + self._noise
        for row, spikes in enumerate(trains):
            times, offsets = np.transpose(self._releases[row])
            latest = np.searchsorted(times, points, side="right") - 1
            v[row] += offsets[latest] * reset.decay(points - times[latest])
            last_spike = np.r_[-np.inf, spikes][np.searchsorted(spikes, points, side="right")]
            held = points <= reset.end(last_spike)
            # Noise from an interval's own grid comes a little late, and may just pass the level.
            v[row] = np.where(held, at_reset, np.minimum(v[row], reset.rule.level))
        return v
