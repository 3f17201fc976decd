"""Find spikes and other events in a trace, which no Gaussian model can fit."""

from typing import NamedTuple

import numpy as np
import scipy

from ..._args import Array
from ...recordings.labels import MILLIVOLTS

_MAD_TO_SD = 1.4826  # for normal values
_TALL = 7  # standard deviations; Gaussian fluctuations practically never get there
_ABRUPT = 12  # the same for increments, whose tails are often heavier than normal
_BRIEF = 20  # a spike lasts less than the trace over this; a step response does not
_LOWEST_SPIKE = 20  # mV


def _spread(values: Array) -> float:
    """A standard deviation that the spikes themselves do not inflate."""
    deviation = np.abs(values - np.median(values))
    # If the values are coarsely quantised, most deviations are zero.
    one_level = deviation[deviation > 0].min(initial=np.ptp(values))
    return float(max(_MAD_TO_SD * np.median(deviation), one_level))


def _peaks(trace: Array) -> Array:
    """The heights of brief peaks far above the fluctuations."""
    trace = trace[~np.isnan(trace)]
    tall = _TALL * _spread(trace)
    window = len(trace) // _BRIEF + 3
    _, found = scipy.signal.find_peaks(
        trace, height=np.median(trace) + tall, prominence=tall, wlen=window
    )
    return found["prominences"]


def _jumps(trace: Array) -> Array:
    """The sizes of jumps, such as resets."""
    increments = np.diff(trace)
    increments = increments[~np.isnan(increments)]
    sizes = np.abs(increments - np.median(increments))
    jumping = sizes > _ABRUPT * _spread(increments)
    starts = np.flatnonzero(np.diff(np.r_[0, jumping]) > 0)
    return np.maximum.reduceat(sizes, starts) if len(starts) else np.empty(0)


class Events(NamedTuple):
    description: str  # "" if there are none
    may_be_spikes: bool


def events_in(sweeps: list[Array], unit: str) -> Events:
    """Only what is tall enough, or of unknown height, is called a spike."""
    sizes, kind = np.concatenate([_peaks(sweep) for sweep in sweeps]), "spikes or brief peaks"
    if not (has_peaks := len(sizes) > 0):
        sizes, kind = np.concatenate([_jumps(sweep) for sweep in sweeps]), "jumps between samples"
    if not len(sizes):
        return Events("", may_be_spikes=False)
    is_low = unit in MILLIVOLTS and sizes.max() * MILLIVOLTS[unit] < _LOWEST_SPIKE
    if has_peaks and is_low:
        kind = "brief peaks, too low for spikes"
    return Events(f"{kind} ({len(sizes)}), of up to {sizes.max():.3g} {unit}".strip(), not is_low)
