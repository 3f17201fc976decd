"""The channels of a file, whatever its format, and what their names and values say of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._args import Array
from . import labels

RESTING_RANGE = -130, -15  # mV; the median of a membrane potential lies between these
MIN_SAMPLES = 64  # samples in a sweep that can be fitted
NOISE_RATIO = 3  # sweeps of one cell differ in `mean_abs_diff` by less than this factor
_HEAD_SAMPLES = 20_000  # the first samples of a channel, from which it is classified


def median_of(values: Array) -> float:
    """The median of the finite values, or NaN if there are none."""
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) else np.nan


def resting_unit(values: Array, stated: str = "") -> str:
    """The unit, mV or V unless one is stated, in which these are a resting potential; or ""."""
    median, (low, high) = median_of(values[:_HEAD_SAMPLES]), RESTING_RANGE
    units = [stated] if stated else ["mV", "V"]
    return next((u for u in units if low < median * labels.MILLIVOLTS.get(u, np.nan) < high), "")


def mean_abs_diff(values: Array) -> float:
    """The mean absolute difference of successive samples, along the last axis."""
    changes = np.abs(np.diff(np.where(np.isinf(values), np.nan, values)))
    return np.nan if np.isnan(changes).all() else float(np.nanmean(changes))


def have_similar_noise(traces: list[Array]) -> bool:
    """Whether some traces could be sweeps of one signal, by the quietest tenth of each."""
    tenths = (np.array_split(trace, min(10, 1 + len(trace) // MIN_SAMPLES)) for trace in traces)
    noise = [np.fmin.reduce(list(map(mean_abs_diff, parts))) for parts in tenths]
    return not max(noise) > NOISE_RATIO * min(noise)


def without_padding(values: Array) -> Array:
    """The values up to the last that is not missing."""
    return values[: len(values) - np.isnan(values[::-1]).argmin()]


class Sweep(NamedTuple):
    """One sweep of one channel, which need not be in memory yet."""

    length: int
    dt: float  # in s
    load: Callable[[int, int], Array]  # the samples from the first index up to the second
    start: float = 0.0  # in s, on a clock that the channels share
    defect: str = ""  # why it cannot be used, if it cannot

    @classmethod
    def of(cls, values: Array, dt: float, start: float = 0.0, defect: str = "") -> "Sweep":
        return cls(len(values), dt, lambda first, last: values[first:last], start, defect)


class Channel(NamedTuple):
    name: str
    unit: str  # "" if the file does not say
    sweeps: list[Sweep]
    stimulus_for: str = ""  # the name of the channel whose stimulus this is, if the file says
    assumed: tuple[str, ...] = ()  # what the file does not state, in words for the summary
    source: str = ""  # the cell or the block of a table from which it comes, if there are several

    @property
    def is_current(self) -> bool:
        """Whether the channel is a current. In V, as from a current monitor, its name decides."""
        by_name = labels.names_a(labels.CURRENT, self.name) and self.unit not in ("mV", "uV")
        return self.unit in labels.PICOAMPERES or by_name

    def head(self) -> Array:
        """The first samples of the first sweep."""
        return self.sweeps[0].load(0, min(self.sweeps[0].length, _HEAD_SAMPLES))

    def why_not_vm(self) -> str:
        """Why the channel is no membrane potential, going by its name and unit; or ""."""
        if self.is_current:
            return "a current"
        if self.stimulus_for or labels.names_a(labels.COMMAND, self.name):
            return "a command"
        return f"in {self.unit}" if self.unit and self.unit not in labels.MILLIVOLTS else ""

    def __str__(self) -> str:
        shown = self.unit and labels.unit_in(self.name) != self.unit
        return repr(self.name) + (f" ({self.unit})" if shown else "")
