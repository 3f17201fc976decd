"""Where a signal moves to a new level, judged by its own fluctuations.

The shift at a sample is the mean of a window after it, less that of a window before it. An edge is
a shift far beyond the others of the same width, so the noise may have any colour.
"""

import numpy as np
import scipy

from .._args import Array, Indices

OUTLYING = 7  # robust standard deviations; Gaussian fluctuations practically never get there
_MAD_TO_SD = 1.4826  # for normal values
_ROUNDING = 1e-9  # a relative difference that summing many samples can leave


def robust_sd(values: Array) -> float:
    """A standard deviation that outliers do not inflate."""
    deviation = np.abs(values - np.median(values))
    # If the values are coarsely quantised, most deviations are zero but for rounding.
    one_level = deviation[deviation > _ROUNDING * deviation.max()].min(initial=np.ptp(values))
    return float(max(_MAD_TO_SD * np.median(deviation), one_level))


def edges(values: Array, width: int) -> tuple[Indices, Array]:
    """The first sample after each edge, and the size of its shift. Missing samples are NaN."""
    present = ~np.isnan(values)
    rows = np.array([np.where(present, values - np.nanmean(values), 0), present])
    totals = np.pad(rows.cumsum(axis=1), ((0, 0), (1, 0)))
    sums, counts = totals[:, width:] - totals[:, :-width]
    means = sums / np.where(counts > width / 2, counts, np.nan)
    shifts = means[width:] - means[:-width]
    known = shifts[~np.isnan(shifts)]
    if not len(known):
        return np.empty(0, int), np.empty(0)
    sizes = np.nan_to_num(np.abs(shifts - np.median(known)))
    least = max(OUTLYING * robust_sd(known), _ROUNDING * np.nanmax(np.abs(values)))
    if sizes.max() <= least:
        return np.empty(0, int), np.empty(0)
    places, _ = scipy.signal.find_peaks(sizes, height=least, distance=2 * width)
    return places + width, sizes[places]
