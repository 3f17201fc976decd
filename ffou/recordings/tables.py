"""From the tables of a file to channels: which way time runs in them, and how fast."""

import numpy as np

from . import labels
from .channels import MIN_SAMPLES, NOISE_RATIO, Channel, Sweep, mean_abs_diff, without_padding
from .columns import MIN_ROWS, TIME_RTOL, Column, Table, are_times
from .signals import Segment, signals_in
from .timestamps import Grid, grid_of

_MIN_PERIOD_IN_MS = 0.004  # a shorter one would be a rate above 250 kHz, so it must be in s
_SERIAL_DATES = 3e4, 6e4  # a spreadsheet counts days since 1900


def _sweeps_as_columns(table: Table) -> Table:
    """The table, transposed if its sweeps are rows.

    Without names or times, time runs the way in which the values change far less, if both sides
    are long enough for a sweep; or else along the longer side.
    """
    columns = [column for column in table.columns if not column.words]
    if not all(column.is_nameless for column in columns):
        return table
    if np.array_equal(columns[0].values, range(len(columns[0].values))):  # the rows' numbers
        columns = columns[1:]
    if len(columns) < MIN_ROWS or are_times(columns[0].values):
        return table
    rows = np.column_stack([column.values for column in columns])
    along, down = mean_abs_diff(rows), mean_abs_diff(rows.T)
    is_clear = min(rows.shape) >= MIN_SAMPLES and max(along, down) > NOISE_RATIO * min(along, down)
    runs_down = down < along if is_clear else len(rows) >= len(columns)
    if runs_down:
        return table
    transposed = [Column(number, "", "", row) for number, row in enumerate(rows, 1)]
    assumed = (*table.assumed, "time runs along the file's rows, which are called columns here")
    return Table(transposed, {"": np.arange(len(columns))}, assumed=assumed)


def _unstacked(table: Table) -> Table:
    """The table, with its one column cut into several if an equal part of it holds times."""
    if len(table.columns) > 1 or len(table.blocks) > 1:
        return table
    values = table.columns[0].values
    drops = np.flatnonzero(values[1:] < values[:-1])
    n_parts = round(len(values) / np.diff(np.r_[-1, drops, len(values) - 1]).max())
    if n_parts == 1 or len(values) % n_parts or len(values) < n_parts * MIN_SAMPLES:
        return table
    parts = np.split(values, n_parts)
    if not any(map(are_times, parts)):
        return table
    columns = [Column(number, "", "", part) for number, part in enumerate(parts, 1)]
    assumed = (*table.assumed, f"the file's one column is {n_parts} columns, one under another")
    return Table(columns, {"": np.arange(len(parts[0]))}, assumed=assumed)


def _time_unit(time: Column, step: float, time_unit: str | None) -> str:
    """The unit of a column of times that rise by `step`."""
    unit = "s" if time.is_date else time_unit or time.unit
    if unit in labels.SECONDS:
        return unit
    may_be_dates = _SERIAL_DATES[0] < np.nanmin(time.values) < _SERIAL_DATES[1]
    if step < _MIN_PERIOD_IN_MS and not may_be_dates:
        return "s"
    raise ValueError(
        f"the times in {time} rise by {step:g} a row, and the file does not say in which unit; "
        "give time_unit, such as 's', 'ms' or 'd'. If they only number the rows, give dt, the "
        "sampling period in s"
    )


def _grid(segment: Segment, dt: float | None, time_unit: str | None) -> Grid:
    """The grid of a sweep in seconds. Raises an error that says why there is none.

    With `dt`, times need be neither even nor in a known unit. Their own period is kept all the
    same, to tell whether two channels are sampled alike.
    """
    time, every_row = segment.time, np.arange(len(segment.rows))
    if time is None:
        if dt is None:
            raise ValueError("found no column of times; give dt, the sampling period in s")
        return Grid(dt, every_row)

    t = time.values[segment.rows]
    if np.isinf(t).any():
        raise ValueError(
            f"{time} holds an infinite time, in row {segment.rows[np.isinf(t)][0] + 1} of the "
            "numbers; correct it, or delete the row"
        )
    if (drop := -np.diff(t).min(initial=0)) > TIME_RTOL * np.ptp(t):
        raise ValueError(
            f"the times in {time} go back by {drop:g}, but not to their start; sort the rows by "
            "them, or add a column 'sweep' that numbers the sweeps"
        )
    seconds = labels.SECONDS.get(time_unit or time.unit, 1)
    distinct, counts = np.unique(t, return_counts=True)
    is_repeated = len(distinct) > 1 and counts.min() == counts.max() > 1 and not time.is_date
    if is_repeated and (dt is None or np.isclose(dt, seconds * np.ptp(distinct[:2]), atol=0)):
        raise ValueError(
            f"each time in {time} occurs {counts[0]} times. If the rows are of several sweeps, "
            "add a column 'sweep' that numbers them. If they are equal steps whose times were "
            "cut short, give that step as dt"
        )
    grid = grid_of(t) if len(t) >= MIN_ROWS else None
    if dt is not None:
        return Grid(seconds * grid.period, grid.positions) if grid else Grid(dt, every_row)
    if grid is None:
        raise ValueError(
            f"{time} holds uneven times, or too few. If the rows are equal steps all the same, "
            "give dt"
        )
    unit = _time_unit(time, grid.period, time_unit)
    return grid._replace(period=grid.period * labels.SECONDS[unit])


def _sweep(segment: Segment, grid: Grid | str) -> Sweep:
    """A sweep on its grid; or without a period, if `grid` is the reason why it has none."""
    if isinstance(grid, str):
        return Sweep.of(segment.values, np.nan, defect=grid)
    steps_before = 0.0
    if segment.time is not None:
        first, last = segment.time.values[segment.rows[[0, -1]]]
        steps_before = first * grid.positions[-1] / (last - first) if last > first else 0
    values = without_padding(grid.reindex(segment.values))
    return Sweep.of(values, grid.period, start=steps_before * grid.period)


def channels_of(tables: list[Table], dt: float | None, time_unit: str | None) -> list[Channel]:
    """The channels of a file's tables. `dt` is in seconds."""
    grids: dict[int, Grid | str] = {}  # columns with the same rows share one
    channels = []
    for signal in signals_in([_sweeps_as_columns(_unstacked(table)) for table in tables]):
        for segment in signal.segments:
            if id(segment.rows) not in grids:
                try:
                    grids[id(segment.rows)] = _grid(segment, dt, time_unit)
                except ValueError as error:  # it matters only if this sweep is asked for
                    grids[id(segment.rows)] = str(error)
        sweeps = [_sweep(segment, grids[id(segment.rows)]) for segment in signal.segments]
        assumed, time = signal.assumed, signal.segments[0].time
        if time and not (dt or time.is_date or time.unit in labels.SECONDS):
            assumed += (f"{time} is the time, in {time_unit or 's'}",)
        channel = Channel(signal.name, signal.unit, sweeps, assumed=assumed, source=signal.source)
        channels.append(channel)
    return channels
