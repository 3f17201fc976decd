"""What no stationary Gaussian model can fit: spikes, steps, and gaps that follow the potential."""

from typing import NamedTuple

import numpy as np
import scipy

from ..._args import Array
from ..._quantities import MILLIVOLTS
from ...recordings.edges import OUTLYING, edges, robust_sd
from ...sampling.toeplitz import toeplitz_product

_ABRUPT = 12  # standard deviations of the increments, whose tails are often heavier than normal
_BRIEF = 20  # a spike lasts less than the trace over this; a step response does not
_LOWEST_SPIKE = 20  # mV
_WINDOWS_IN_SWEEP = 32, 128  # a step must show in means over so long a part of its sweep


def _peaks(trace: Array) -> Array:
    """The heights of brief peaks far above the fluctuations."""
    trace = trace[~np.isnan(trace)]
    tall = OUTLYING * robust_sd(trace)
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
    jumping = sizes > _ABRUPT * robust_sd(increments)
    starts = np.flatnonzero(np.diff(np.r_[0, jumping]) > 0)
    return np.maximum.reduceat(sizes, starts) if len(starts) else np.empty(0)


class BriefEvents(NamedTuple):
    description: str  # "" if there are none
    may_be_spikes: bool


def brief_events(sweeps: list[Array], unit: str) -> BriefEvents:
    """Peaks or jumps. Only what is tall enough, or of unknown height, is called a spike."""
    sizes, kind = np.concatenate([_peaks(sweep) for sweep in sweeps]), "spikes or brief peaks"
    if not (has_peaks := len(sizes) > 0):
        sizes, kind = np.concatenate([_jumps(sweep) for sweep in sweeps]), "jumps between samples"
    if not len(sizes):
        return BriefEvents("", may_be_spikes=False)
    is_low = unit in MILLIVOLTS and sizes.max() * MILLIVOLTS[unit] < _LOWEST_SPIKE
    if has_peaks and is_low:
        kind = "brief peaks, too low for spikes"
    description = f"{kind} ({len(sizes)}), of up to {sizes.max():.3g} {unit}".strip()
    return BriefEvents(description, not is_low)


class Step(NamedTuple):
    size: float
    sweep: int
    sample: int


def largest_step(noise: list[Array], sweeps: list[Array]) -> Step | None:
    """The largest edge in the `noise`, which is the `sweeps` less any declared response.

    An edge counts only if it exceeds the standard deviation of its whole sweep. A real cell never
    follows a declared step exactly, and what it leaves over is smaller than that.
    """
    steps = []
    for number, (values, sweep) in enumerate(zip(noise, sweeps, strict=True)):
        for n_windows in _WINDOWS_IN_SWEEP:
            found = zip(*edges(values, max(len(values) // n_windows, 1)), strict=True)
            steps += [Step(size, number, at) for at, size in found if size > np.nanstd(sweep)]
    return max(steps, default=None)


def gap_scores(sweeps: list[Array], autocovariance: Array) -> Array:
    """How high the potential is where gaps begin, how far from 0, and how it changes across them.

    All are in standard errors. If gaps have nothing to do with the potential, each is a weighted
    sum with the mean 0, whose variance the autocovariance gives. The sweeps must be centred.
    """
    totals, variances = np.zeros((2, 3))
    # The distances from 0 of a Gaussian series have about this autocovariance.
    of_distances = (1 - 2 / np.pi) * autocovariance**2 / autocovariance[0]
    covariances = np.array([autocovariance, of_distances, autocovariance])
    for sweep in sweeps:
        present = np.flatnonzero(~np.isnan(sweep))
        gaps = np.flatnonzero(np.diff(present) > 1)
        of_level, of_change = np.zeros((2, len(sweep)))
        of_level[present] = -len(gaps) / len(present)
        of_level[present[gaps]] += 1
        of_change[present[gaps]] = -1
        of_change[present[gaps + 1]] += 1
        weights = np.array([of_level, of_level, of_change])
        totals += np.nansum(weights * [sweep, np.abs(sweep), sweep], axis=1)
        variances += np.sum(weights * toeplitz_product(covariances[:, : len(sweep)], weights), 1)
    return np.divide(totals, np.sqrt(np.abs(variances)), out=np.zeros(3), where=variances > 0)
