"""From the columns of a table to channels: which one is the time, and which are sweeps."""

import re

import numpy as np

from .._args import Array, Indices
from . import labels
from .channels import Channel, Samples
from .delimited import Column
from .timestamps import Grid, grid_of

_SURELY_SECONDS = 0.004  # a shorter step, if it were in ms, would be a rate above 250 kHz
_SERIAL_DATES = 3e4, 6e4  # a spreadsheet counts days since 1900
_NOTES = 20  # a sheet this many times shorter than the longest holds notes
_SWEEP_WORDS = {"sweep", "episode", "trial"}
_SHORTEST_SWEEP = 8  # rows; a time column that starts again sooner is no time column
_CHANNEL_WORDS = {"ch", "chan", "channel", "in", "ai", "ad", "adc", "cell", "electrode"}


def _restarts(values: Array) -> Indices:
    return np.flatnonzero(np.diff(values) < 0) + 1


def _rises(column: Column) -> bool:
    """Steadily, but for starting again from the same value for each further sweep."""
    values = column.values[~np.isnan(column.values)]
    restarts = _restarts(values)
    few = len(restarts) * _SHORTEST_SWEEP < len(values)
    steady = 2 * np.count_nonzero(np.diff(values) > 0) > len(values)
    return bool(few and steady and (values[restarts] == values[0]).all())


def _is_time(column: Column) -> bool:
    unit = labels.unit_in(column.name)
    if column.is_clock or unit in labels.SECONDS:
        return True
    if unit in labels.MILLIVOLTS or unit in labels.PICOAMPERES:
        return False
    return labels.names_a(labels.TIME, column.name) or (_rises(column) and not _is_counter(column))


def _is_counter(column: Column) -> bool:
    """It numbers the rows or the sweeps."""
    values = column.values[~np.isnan(column.values)]
    if labels.unit_in(column.name) or (values % 1).any() or values.min() < 0:
        return False
    by_ones = _rises(column) and np.median(np.diff(values)) == 1
    return by_ones or labels.names_a(labels.COUNTER, column.name)


def _seconds_in_unit(time: Column, period: float, time_unit: str | None) -> float:
    unit = "s" if time.is_clock else time_unit or labels.unit_in(time.name)
    if unit in labels.SECONDS:
        return labels.SECONDS[unit]
    may_be_dates = _SERIAL_DATES[0] < np.nanmin(time.values) < _SERIAL_DATES[1]
    if period < _SURELY_SECONDS and not may_be_dates:
        return 1.0
    raise ValueError(
        f"the times rise by {period:g} a row, and the file does not say in which unit; give "
        "time_unit, such as 's', 'ms' or 'd'"
    )


def _stretches(
    time: Column, rows: Indices, dt: float | None, time_unit: str | None
) -> list[tuple[Indices, Grid]]:
    """The rows of each sweep that lies under the last, and their grid in seconds."""
    rows = rows[~np.isnan(time.values[rows])]
    if len(rows) > 1 and (np.diff(time.values[rows]) < 0).all():  # the newest row comes first
        rows = rows[::-1]
    stretches: list[tuple[Indices, Grid]] = []
    for part in np.split(rows, _restarts(time.values[rows])):
        grid = grid_of(time.values[part]) if len(part) >= _SHORTEST_SWEEP else None
        if grid is None and dt is None:
            raise ValueError(
                f"the column {time.name!r} holds uneven times, or too few. If the rows are equal "
                "steps all the same, give dt"
            )
        if grid is None:
            return [(rows, Grid(dt or 0.0, np.arange(len(rows))))]
        period = dt or grid.period * _seconds_in_unit(time, grid.period, time_unit)
        stretches.append((part, grid._replace(period=period)))
    starts = [time.values[part[0]] for part, _ in stretches]
    if np.ptp(starts) > np.ptp(time.values[rows]) / 100:
        raise ValueError(f"the column {time.name!r} goes back in time; sort the rows by it")
    return stretches


def _channel_name(column: Column) -> str:
    """Columns are sweeps of one channel if their names differ only by a number."""
    if column.signal:
        return column.signal
    if not _CHANNEL_WORDS.isdisjoint(labels.words(column.name)):
        return column.name
    if name := re.sub(r"[ _#.-]*\d+", "", column.name).strip():
        return name
    unit = Channel("", "", [Samples.of(column.values, 1)]).likely_unit()
    return f"like {unit}" if unit else "unnamed"  # nameless columns of a like level are sweeps


def without_padding(values: Array) -> Array:
    return values[: len(values) - np.isnan(values[::-1]).argmin()]


def _clock_for(columns: list[Column], is_time: list[bool], number: int) -> int | None:
    """The column of times on the left of this one, or else the first; of neighbours, the finest."""
    times = [k for k, yes in enumerate(is_time) if yes]
    if not times:
        return None
    nearest = max((k for k in times if k < number), default=times[0])
    together = [k for k in times if all(is_time[min(k, nearest) : max(k, nearest)])]
    if len(together) == 1:
        return nearest
    return max(together, key=lambda k: len(np.unique(columns[k].values)))


def _sweeps_in(
    columns: list[Column], clock: int | None, dt: float | None, time_unit: str | None
) -> list[tuple[Indices, Grid]]:
    """The rows of each sweep, and their grid."""
    groups = [np.arange(len(columns[0].values))]
    counters = list(filter(_is_counter, columns))
    if labelled := [column for column in counters if labels.names_a(_SWEEP_WORDS, column.name)]:
        numbers = labelled[0].values
        groups = [np.flatnonzero(numbers == k) for k in np.unique(numbers[~np.isnan(numbers)])]
    if clock is None and dt is not None:
        return [(rows, Grid(dt, np.arange(len(rows)))) for rows in groups]
    if clock is None and not (time_unit and counters):
        raise ValueError(
            "found no column of times; give dt, the sampling period in s, or time_unit if a "
            "column of whole numbers is the time"
        )
    time = counters[-1] if clock is None else columns[clock]
    return [stretch for rows in groups for stretch in _stretches(time, rows, dt, time_unit)]


def channels_of(
    tables: list[list[Column]], dt: float | None, time_unit: str | None
) -> list[Channel]:
    """`dt` is in seconds, and overrules the table's own times."""
    found: dict[tuple[str, str], Channel] = {}
    longest = max((len(columns[0].values) for columns in tables if columns), default=0)
    for columns in tables:
        if not columns or len(columns[0].values) * _NOTES < longest:
            continue
        is_time = [_is_time(column) for column in columns]
        by_clock: dict[int | None, list[tuple[Indices, Grid]]] = {}
        for number, column in enumerate(columns):
            if is_time[number] or _is_counter(column):
                continue
            clock = _clock_for(columns, is_time, number)
            if clock not in by_clock:
                by_clock[clock] = _sweeps_in(columns, clock, dt, time_unit)
            name, unit = _channel_name(column), labels.unit_in(column.name)
            channel = found.setdefault((name, unit), Channel(name, unit, []))
            for rows, grid in by_clock[clock]:
                values = without_padding(grid.spread(column.values[rows]))
                channel.sweeps.append(Samples.of(values, grid.period))
    return list(found.values())
