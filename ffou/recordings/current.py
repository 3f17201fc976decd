"""The stimulus in a recording's own current, which may be measured and so contain noise."""

from itertools import pairwise

import numpy as np

from .._args import Array
from .edges import edges
from .recording import Recording, lengths

_WIDTHS = 8, 32, 128  # samples, of the windows that seek edges; a wide one sees through more noise
_NOISE_LAG = 8  # samples, over which the noise of a current's monitor has mostly been renewed
_RANGE_OF_NOISE = 20  # times its standard deviation; noise alone spans about 10
_ONLY_NOISE = 1.5  # a plateau that wobbles by less than this many of those is flat
_SHORTEST = 16  # samples in a plateau, and in the stretch that gives the holding current


def plateaus(current: Array) -> list[slice]:
    """The stretches between its edges, found with the window that shows most of them."""

    def found_with(width: int) -> list[slice]:
        ends = np.r_[0, edges(current, width)[0], len(current)]
        return [slice(first, last) for first, last in pairwise(ends) if last - first >= _SHORTEST]

    return max(map(found_with, _WIDTHS), key=len)


def _noise(current: Array) -> float:
    """About the standard deviation of the monitor's noise."""
    return float(np.median(np.abs(current[_NOISE_LAG:] - current[:-_NOISE_LAG])))


def _varies(current: Array) -> bool:
    """Whether it has steps above its noise, or else a range that noise cannot explain."""
    known = current[~np.isnan(current)]
    if len(known) <= _SHORTEST or not np.ptp(known):
        return False
    noise = _noise(known)
    if np.ptp(known) > _RANGE_OF_NOISE * noise:
        return True
    return bool(np.ptp([known[plateau].mean() for plateau in plateaus(known)]) > noise)


def _levelled(current: Array) -> Array:
    """The current without the noise on its plateaus, which the cell never got."""
    current = current.copy()
    for plateau in plateaus(current):
        if current[plateau].std() < _ONLY_NOISE * _noise(current[plateau]):
            current[plateau] = current[plateau].mean()
    return current


def stimulus_of(recording: Recording) -> list[Array] | None:
    """The recording's current less its holding level, or None if it is nothing but noise."""
    currents = recording.current or []
    if currents and [len(current) for current in currents] != lengths(recording):
        raise ValueError("v.current must have one value for each sample of v.sweeps")
    if not any(map(_varies, currents)):
        return None
    if any(np.isnan(current).any() for current in currents):
        raise ValueError("v.current has gaps, but an input must be known throughout; give forcing")
    levelled = map(_levelled, currents)
    return [values - np.median(values[: max(_SHORTEST, len(values) // 100)]) for values in levelled]
