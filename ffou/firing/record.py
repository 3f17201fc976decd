"""The potential of firing neurons, put together from what the search for their spikes has seen.

How it works. Between two spikes the potential is the free path plus an offset that fades (see
`spikes`). The search reports each offset, and any noise that the free path lacks. Nothing is drawn
here, so a record changes no spike. Time is counted in steps, and potentials are straightened.
"""

import numpy as np

from .._args import Array, Indices


class Recorder:
    """What is needed to rebuild the potentials of one batch of neurons.

    `free` has their free paths, one a row, and `leak_rate` is dt / theta.
    """

    def __init__(self, free: Array, leak_rate: float) -> None:
        self._free, self._leak_rate = free, leak_rate
        self._noise = np.zeros_like(free)
        self._releases: list[list[tuple[float, float]]] = [[(0.0, 0.0)] for _ in free]

    def release(self, row: int, time: float, offset: float) -> None:
        """Note that a neuron is released at `time`, and then lies `offset` above its free path."""
        self._releases[row].append((time, offset))

    def release_all(self, rows: Indices, times: Array, offsets: Array) -> None:
        for row, time, offset in zip(rows.tolist(), times.tolist(), offsets.tolist(), strict=True):
            self.release(row, time, offset)

    def add_noise(self, rows: Indices, starts: Array, noise: Array) -> None:
        """Note noise from grids that begin at `starts`, each value at the next common grid point.

        Interpolating would smooth a rough path. What runs past a spike is overwritten by the noise
        of the next interval.
        """
        for row, first, values in zip(rows, np.ceil(starts).astype(int), noise, strict=True):
            stretch = self._noise[row, first : first + len(values)]
            stretch[:] = values[: len(stretch)]

    def potential(self, row: int, spikes: list[float], refractory: float) -> tuple[Array, Array]:
        """One neuron's potential at the grid points, and where it is held at the reset instead."""
        points = np.arange(self._free.shape[1])
        times, offsets = np.transpose(self._releases[row])
        latest = np.searchsorted(times, points, side="right") - 1
        offset = offsets[latest] * np.exp(-self._leak_rate * (points - times[latest]))
        last_spike = np.r_[-np.inf, spikes][np.searchsorted(spikes, points, side="right")]
        return self._free[row] + self._noise[row] + offset, points <= last_spike + refractory
