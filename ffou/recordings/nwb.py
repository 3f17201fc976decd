"""Neurodata Without Borders, read by pynwb.

An electrode is a channel. A sweep is a row of the table of intracellular recordings, or else a
whole series. By the schema, all series share one clock, and a value is its data times
`conversion`, times any `channel_conversion`, plus `offset`.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._args import Array
from .._loading import import_optional
from . import labels
from .channels import Channel, Sweep, resting_unit
from .timestamps import grid_of


class Selection(NamedTuple):
    """Some samples of a series, as a row of the table of recordings refers to them."""

    series: Any
    first: int
    sweep: Sweep
    stimulus: "Selection | None" = None  # of a response, if its row has one

    @property
    def electrode(self) -> str:
        return getattr(self.series, "electrode", self.series).name

    @property
    def number(self) -> float:
        """The sweep number, or infinity if it has none."""
        number = getattr(self.series, "sweep_number", None)
        return np.inf if number is None else int(number)

    @property
    def unit(self) -> str:
        return labels.known_unit(self.series.unit)

    def overlaps(self, other: "Selection") -> bool:
        """Whether the two share more than half a sample of time."""
        sweeps = self.sweep, other.sweep
        end = min(sweep.start + sweep.dt * (sweep.length - 0.5) for sweep in sweeps)
        return max(sweep.start for sweep in sweeps) < end


def _select(series: Any, dt: float | None, first: int = 0, count: int | None = None) -> Selection:
    """`count` samples from `first`, or all. `dt` is their period only if their times are uneven."""
    count = len(series.data) if count is None else count
    by_channel = getattr(series, "channel_conversion", None)
    factor = float(series.conversion) * (1.0 if by_channel is None else float(by_channel[0]))

    def load(begin: int, end: int) -> Array:
        stored = np.asarray(series.data[first + begin : first + end], float).ravel()
        return stored * factor + float(series.offset)

    if series.rate:
        period = 1 / float(series.rate)
        start = float(series.starting_time or 0) + first * period
        return Selection(series, first, Sweep(count, period, load, start))
    stamps = [0] if series.timestamps is None else series.timestamps[first : first + count]
    t = np.asarray(stamps, float)
    if grid := grid_of(t):
        return Selection(series, first, Sweep.of(grid.reindex(load(0, count)), grid.period, t[0]))
    defect = "" if dt else f"{series.name!r} has uneven times; if they are equal steps, give dt"
    return Selection(series, first, Sweep(count, dt or np.nan, load, t[0], defect))


def _signals(containers: Iterable[Any]) -> list[Any]:
    """The series of one channel in a known unit, among some containers and all within them."""
    found = []
    for container in containers:
        shape = getattr(getattr(container, "data", None), "shape", ())
        has_unit = labels.known_unit(str(getattr(container, "unit", "")))
        if has_unit and hasattr(container, "rate") and shape and shape[0] == np.prod(shape) > 1:
            found.append(container)
        found += _signals(container.children)
    return found


def _table_rows(file: Any, dt: float | None) -> Iterator[Selection]:
    """Each response in the table of recordings, with its stimulus if it has one."""
    if file.intracellular_recordings is None:
        return

    def selected(reference: Any) -> Selection | None:
        if reference.timeseries is None or not _signals([reference.timeseries]):
            return None
        return _select(reference.timeseries, dt, int(reference.idx_start), int(reference.count))

    tables = file.intracellular_recordings.category_tables
    responses, stimuli = tables["responses"]["response"][:], tables["stimuli"]["stimulus"][:]
    for response, stimulus in zip(map(selected, responses), map(selected, stimuli), strict=True):
        if response:
            yield response._replace(stimulus=stimulus)


def _sort_key(response: Selection) -> tuple[float, float, str]:
    name = re.sub(r"\d+", lambda digits: digits[0].zfill(20), response.series.name)
    return response.number, response.sweep.start, name


def _pair(response: Selection, peers: list[Selection], stimuli: list[Selection]) -> Selection:
    """The one stimulus of a response's electrode with its sweep number, or else at its time."""
    own = [stimulus for stimulus in stimuli if stimulus.electrode == response.electrode]
    found = [stimulus for stimulus in own if stimulus.number == response.number < np.inf]
    if not found and sum(map(response.overlaps, peers)) == 1:
        unnumbered = (s for s in own if np.inf in (s.number, response.number))
        found = list(filter(response.overlaps, unnumbered))
    if len(found) != 1:
        raise ValueError("the file pairs no single stimulus with it")
    return found[0]


def _injected(response: Selection, stimulus: Selection) -> Sweep:
    """A stimulus and any bias current, at the times of the response.

    Raises an error that says why those would be uncertain.
    """
    given, recorded = stimulus.sweep, response.sweep
    if given.defect or not np.isclose(given.dt, recorded.dt, rtol=1e-6, atol=0):
        raise ValueError("it is not sampled like the potential")
    shift = round((recorded.start - given.start) / given.dt)
    if not response.overlaps(stimulus):  # as when one stimulus is stored for many sweeps
        if given.length != recorded.length:
            raise ValueError("it has neither the times nor the length of the response")
        shift = 0
    elif shift and given.length == recorded.length and stimulus.first != response.first:
        raise ValueError("the table of recordings and the series' own times align it differently")
    open_ends = [0] * (shift < 0) + [given.length - 1] * (shift + recorded.length > given.length)
    if any(given.load(end, end + 1)[0] for end in open_ends):
        raise ValueError("it covers only a part of the response, and is not 0 where it breaks off")
    bias = _bias(response) / labels.PICOAMPERES.get(stimulus.unit, np.inf)

    def load(first: int, last: int) -> Array:
        wanted = np.clip(np.arange(first, last) + shift, 0, given.length - 1)
        return given.load(wanted[0], wanted[-1] + 1)[wanted - wanted[0]] + bias

    return recorded._replace(load=load)


def _bias(response: Selection) -> float:
    """The amplifier's steady current, in pA."""
    amperes = getattr(response.series, "bias_current", None) or 0
    return float(np.nan_to_num(amperes)) * labels.PICOAMPERES["A"]


def _stimulus_channel(
    name: str, responses: list[Selection], stimuli: list[Selection]
) -> Channel | None:
    """The stimulus of each sweep of a channel, or None if the file has none that could be its."""
    sweeps, units, assumed = [], [], []
    for response in responses:
        zeros = np.broadcast_to(0.0, response.sweep.length)
        sweep = Sweep.of(zeros, response.sweep.dt, response.sweep.start)
        try:
            if response.series.neurodata_type != "IZeroClampSeries":
                stimulus = response.stimulus or _pair(response, responses, stimuli)
                units.append(stimulus.unit)
                if stimulus.unit != units[0]:
                    raise ValueError(f"it is in {stimulus.unit}, unlike that of other sweeps")
                sweep = _injected(response, stimulus)
                if not response.overlaps(stimulus):
                    assumed.append("a stimulus that is dated apart starts with its response")
        except ValueError as error:
            sweep = sweep._replace(defect=str(error))
        sweeps.append(sweep)

    has_bias = any(map(_bias, responses))
    if has_bias:
        assumed.append("bias_current is not part of the stored stimulus, and was added")
    unpaired = [
        s for s in stimuli if s.electrode == responses[0].electrode or s.electrode == s.series.name
    ]
    has_current = has_bias or any(s.unit in labels.PICOAMPERES for s in unpaired)
    may_be_injected = has_current and responses[0].unit in labels.MILLIVOLTS
    if not (units or may_be_injected):
        return None
    return Channel(f"stimulus of {name}", [*units, "A"][0], sweeps, name, tuple(assumed))


def _channels(file: Any, containers: Iterable[Any], dt: float | None, prefix: str) -> list[Channel]:
    """The channels of the series in some containers, each followed by its stimulus."""
    rows = defaultdict(list)
    for response in _table_rows(file, dt):
        rows[id(response.series)].append(response)
    responses = []
    for series in _signals(containers):
        responses += rows.get(id(series)) or [_select(series, dt)]
    groups = defaultdict(list)
    for response in sorted(responses, key=_sort_key):
        groups[prefix + response.electrode, response.unit].append(response)

    stimuli = [_select(series, dt) for series in _signals(file.stimulus.values())]
    channels = []
    for (name, unit), group in groups.items():
        sweeps = [response.sweep for response in group]
        is_clamped = group[0].series.neurodata_type == "VoltageClampSeries"
        channels.append(Channel(name, unit, sweeps, stimulus_for="a voltage clamp" * is_clamped))
        if injected := _stimulus_channel(name, group, stimuli):
            channels.append(injected)
    return channels


@contextmanager
def open_channels(path: Path, dt: float | None) -> Iterator[list[Channel]]:
    """The acquired channels, and the processed ones too if none of those is a membrane's."""
    pynwb = import_optional("pynwb")
    with ExitStack() as stack:
        try:
            file = stack.enter_context(pynwb.NWBHDF5IO(str(path), "r", load_namespaces=True)).read()
        except Exception as error:  # on a damaged file, the reader can fail in any way
            raise ValueError(f"{path.name} is damaged, or is not NWB 2 ({error})") from error
        channels = _channels(file, file.acquisition.values(), dt, "")
        if not any(resting_unit(c.head(), c.unit) for c in channels if not c.why_not_vm()):
            for name, module in file.processing.items():
                channels += _channels(file, [module], dt, f"{name}/")
        yield channels
