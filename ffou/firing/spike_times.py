"""Spike times as users hold them, turned into one array a train.

What the data state is used, and what has one plausible reading is read. The rest is refused.
"""

from typing import Any

import numpy as np

from .. import _args, _quantities
from .._args import Array
from .._warnings import warn

_MAX_FIELDS = 4  # of a table of spikes, such as a trial, a cell, a time and an amplitude


def split_into_trains(times: Any) -> list[Any]:
    """The user's trains, each still as it was given. A flat sequence is a single train."""
    n_dimensions, holds_objects = getattr(times, "ndim", None), getattr(times, "dtype", 0) == "O"
    is_table = hasattr(times, "keys") and n_dimensions != 1 or hasattr(times, "ngroups")
    is_sequence = bool(np.iterable(times))
    if is_table or not is_sequence:
        raise TypeError(
            f"times must be a train or a list of trains, got a {type(times).__name__}. For a dict, "
            "give list(times.values()); for a table, [t for _, t in table.groupby('cell')['time']]"
        )
    if n_dimensions == 1 and not holds_objects:
        return [times]
    is_cell_array = holds_objects and n_dimensions == 2 and 1 in np.shape(times)
    if not (items := list(np.ravel(times) if is_cell_array else times)):
        raise ValueError("times holds no train; a train without spikes is written [[]]")
    return items if any(map(np.iterable, items)) else [items]


def recorded_span(train: object, unit: str) -> tuple[float, float]:
    """The start and the stop that a neo train carries. Any other runs from 0 for ever."""
    if type(train) is np.ndarray:
        return 0.0, np.inf
    start = float(_args.signed_times("t_start", getattr(train, "t_start", 0.0), unit))
    stop = _args.real("t_stop", getattr(train, "t_stop", np.inf), "(-inf, inf]", unit)
    return start, stop


def _spike_times(train: Any, unit: str) -> Array:
    """One train as a flat array in `unit`, without masked entries or a padding of NaN."""
    values = np.atleast_1d(np.asarray(_quantities.plain("times", train, unit)))
    if values.size not in values.shape:
        raise ValueError(f"a train in times must be a row of times, got the shape {values.shape}")
    mask = getattr(getattr(train, "magnitude", train), "mask", None)
    values = values[~mask] if isinstance(mask, np.ndarray) else values.ravel()
    if values.dtype.kind == "f" and len(values) and np.isnan(values[-1]):
        values = values[: len(np.trim_zeros(~np.isnan(values), "b"))]
    return _args.signed_times("times", values, unit)


def _warn_if_table(times: Any, given: list[Any], trains: list[Array]) -> None:
    """Warn if an array or a nested list looks like a table of spikes, and not like trains."""
    is_list_of_arrays = isinstance(times, list | tuple) and isinstance(times[0], np.ndarray)
    if is_list_of_arrays or len(set(map(np.size, given))) > 1:
        return
    table = np.full((len(trains), np.size(given[0])), np.nan)
    for row, train in zip(table, trains, strict=True):
        row[: len(train)] = train
    fields = table.T if len(table) > table.shape[1] else table
    n_fields, n_spikes = fields.shape
    if not 0 < n_fields <= _MAX_FIELDS or n_spikes <= 2 * n_fields or len(trains) == 1:
        return
    if n_fields == 1:
        mistake = "If it is a column of one train's times, flatten it"
    elif any((field % 1 == 0).all() and len(set(field)) < n_spikes for field in fields):
        mistake = "It seems to hold ids of cells or trials; if so, give [t[ids == k] for k in ...]"
    else:
        return
    warn(
        f"times has the shape {table.shape}, and is read as {len(trains)} trains, one a row. "
        f"{mistake}. If these are trains, give them as a list of arrays"
    )


def checked_trains(
    times: Any, given: list[Any], unit: str, scale: float, starts: Array
) -> list[Array]:
    """The `given` trains of `times` in `unit`, each counted from its start.

    One that goes back in time is refused, since sorting is only one of the possible remedies.
    """
    trains = [scale * _spike_times(x, unit) - start for x, start in zip(given, starts, strict=True)]
    spikes = _args.times("times", np.concatenate(trains))
    if not len(spikes) and any(map(np.size, given)):
        warn("times holds only NaN or masked entries, and so no spike; check how it was read")
    _warn_if_table(times, given, trains)
    for number, train in enumerate(trains):
        if (goes_back := train[1:] < train[:-1]).any():
            k = goes_back.argmax()
            raise ValueError(
                f"times must be increasing, but train {number} goes from {train[k]:g} back to "
                f"{train[k + 1]:g}. Sort unordered times, add up intervals with np.cumsum, mask "
                "any padding, and give each cell or trial a row of its own"
            )
    return trains
