"""The stimulus in a recording's own current, which may be measured and so hold noise."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy

from .._args import Array
from .recording import Recording, lengths

_EDGE = 0.1  # a change of the input above this fraction of its largest value is the edge of a step
_SHORTEST = 16  # samples in a step
_NOISE_LAG = 8  # samples, over which the noise of a current's monitor has mostly been renewed
_STIMULUS = 20  # a range of this many median changes over that lag; noise alone gives about 10
_AVERAGED = 64  # samples; their mean has less noise, so half that range will do
_ONLY_NOISE = 1.5  # a step that wobbles by less than this many such changes is flat
_AT_REST = 16  # samples, or a hundredth of the sweep, which give the holding current


def plateaus(current: Array, largest: float) -> Iterator[slice]:
    """The stretches between its edges. `largest` is the largest current in any sweep."""
    steady = scipy.ndimage.median_filter(current, _SHORTEST - 1)  # a measured current is noisy
    edges = np.flatnonzero(np.abs(np.diff(steady, prepend=0)) > _EDGE * largest)
    for first, last in pairwise(np.unique(np.r_[0, edges, len(current)])):
        if last - first >= _SHORTEST:
            yield slice(first, last)


def _noise(current: Array) -> float:
    """About the standard deviation of its monitor's noise."""
    return float(np.median(np.abs(current[_NOISE_LAG:] - current[:-_NOISE_LAG])))


def _levelled(current: Array, largest: float) -> Array:
    """Without the noise on its steps. The cell never got that, and it would hide a resistance."""
    current = current.copy()
    for plateau in plateaus(current, largest):
        if current[plateau].std() < _ONLY_NOISE * _noise(current[plateau]):
            current[plateau] = current[plateau].mean()
    return current


def stimulus_of(recording: Recording) -> list[Array] | None:
    """The recording's current less its holding level, unless it holds nothing but noise."""
    currents = recording.current or []
    if [len(current) for current in currents] != lengths(recording):
        if currents:
            raise ValueError("v.current must have one value for each sample of v.sweeps")
        return None

    def varies(current: Array) -> bool:
        known = current[~np.isnan(current)]
        if len(known) <= _AT_REST or not np.ptp(known):
            return False
        noise = _noise(known)
        averaged = scipy.ndimage.uniform_filter1d(known, _AVERAGED)
        return bool(max(np.ptp(known), 2 * np.ptp(averaged)) > _STIMULUS * noise)

    if not any(map(varies, currents)):
        return None
    if any(np.isnan(current).any() for current in currents):
        raise ValueError("v.current has gaps, but an input must be known throughout; give forcing")
    largest = float(max(map(np.ptp, currents)))
    currents = [_levelled(values, largest) for values in currents]
    return [values - np.median(values[: max(_AT_REST, len(values) // 100)]) for values in currents]
