"""Neurodata Without Borders, read by pynwb. Each series is a sweep, and an electrode a channel."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._args import Array
from . import labels
from .channels import Channel, Samples, library
from .timestamps import grid_of


def _samples(series: Any) -> Samples:
    def load(first: int, last: int) -> Array:
        stored = np.asarray(series.data[first:last], float).ravel()
        return stored * float(series.conversion) + float(series.offset)

    if series.rate:
        return Samples(len(series.data), 1 / float(series.rate), load)
    grid = grid_of(np.asarray(series.timestamps[:], float))
    if grid is None:
        return Samples(len(series.data), np.nan, load)
    return Samples.of(grid.spread(load(0, len(series.data))), grid.period)


def _is_one_signal(series: Any) -> bool:
    shape: tuple[int, ...] = getattr(getattr(series, "data", None), "shape", ())
    has_unit = labels.known_unit(str(getattr(series, "unit", "")))
    return bool(has_unit) and len(shape) > 0 and shape[0] > 1 and np.prod(shape[1:]) == 1


def _order(series: Any) -> tuple[float, float]:
    number = getattr(series, "sweep_number", None)
    return (np.inf if number is None else int(number)), series.starting_time or 0.0


def _name(series: Any) -> str:
    electrode = getattr(series, "electrode", None)
    return series.name if electrode is None else electrode.name


def _aligned(stimulus: Any, response: Samples, shift: int) -> Samples:
    """Sample k of the response goes with k + shift of the stimulus, whose ends are held."""
    given = _samples(stimulus)

    def load(first: int, last: int) -> Array:
        wanted = np.clip(np.arange(first, last) + shift, 0, given.length - 1)
        return given.load(wanted[0], wanted[-1] + 1)[wanted - wanted[0]]

    return Samples(response.length, given.dt, load)


def _stimulus_of(response: Any, file: Any) -> tuple[Any, int] | None:
    """By the file's table of recordings, or else the one with its electrode, sweep and start.

    It comes with the number of samples by which it starts before the response.
    """
    if file.intracellular_recordings is not None:
        tables = file.intracellular_recordings.category_tables
        pairs = zip(
            tables["responses"]["response"][:], tables["stimuli"]["stimulus"][:], strict=True
        )
        for recorded, given in pairs:
            if recorded.timeseries is response and given.timeseries is not None:
                return given.timeseries, int(given.idx_start) - int(recorded.idx_start)
    number, start = _order(response)
    matches = [
        series
        for series in filter(_is_one_signal, file.stimulus.values())
        if _name(series) == _name(response)
        and (_order(series)[0] == number if number < np.inf else _order(series)[1] == start)
    ]
    if len(matches) != 1:
        return None
    (stimulus,) = matches
    shift = round((start - _order(stimulus)[1]) * (stimulus.rate or 0))
    return stimulus, shift if abs(shift) < len(stimulus.data) else 0  # or its clock is its own


def _stimulus_channel(
    name: str, responses: list[Any], sweeps: list[Samples], file: Any
) -> Channel | None:
    stimuli = [_stimulus_of(series, file) for series in responses]
    units = [labels.known_unit(found[0].unit) for found in stimuli if found]
    if not units:
        return None
    aligned = []
    for series, sweep, found in zip(responses, sweeps, stimuli, strict=True):
        otherwise = 0.0 if series.neurodata_type == "IZeroClampSeries" else np.nan
        unknown = Samples.of(np.broadcast_to(otherwise, sweep.length), sweep.dt)
        aligned.append(_aligned(found[0], sweep, found[1]) if found else unknown)
    return Channel(f"stimulus of {name}", units[0], aligned, feeds=name)


def _channels(file: Any) -> list[Channel]:
    groups: dict[tuple[str, str], list[Any]] = {}
    for series in sorted(filter(_is_one_signal, file.acquisition.values()), key=_order):
        groups.setdefault((_name(series), labels.known_unit(series.unit)), []).append(series)

    channels = []
    for (name, unit), responses in groups.items():
        sweeps = [_samples(series) for series in responses]
        channels.append(Channel(name, unit, sweeps))
        if stimulus := _stimulus_channel(name, responses, sweeps, file):
            channels.append(stimulus)
    return channels


@contextmanager
def open_channels(path: Path) -> Iterator[list[Channel]]:
    pynwb = library("pynwb", "nwb")
    with ExitStack() as stack:
        try:
            file = stack.enter_context(pynwb.NWBHDF5IO(str(path), "r", load_namespaces=True)).read()
        except Exception as error:  # on a damaged file, the reader can fail in any way
            raise ValueError(f"{path.name} is damaged, or is not NWB 2 ({error})") from error
        yield _channels(file)
