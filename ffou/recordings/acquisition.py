"""The files of acquisition programs, read by neo: ABF, Igor, WinWCP, Spike2 and many more."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _args
from .._args import Array
from . import labels
from .channels import Channel, Samples, library

_UNSAFE = "PickleIO"  # opening such a file runs the code in it
_OFF, _STEP = 0, 1  # kinds of epoch in an ABF protocol; neo would draw the others as steps too
_FLOATS_A_BYTE = 1  # at most, for a format that neo can only load whole


def unknown_format(path: Path) -> ValueError:
    return ValueError(
        f"{path.name} has an unknown format. ffou reads text tables, xlsx, ATF, NWB and what neo "
        "reads, such as ABF. Load any other yourself, and give its values to fit"
    )


def _open(path: Path) -> tuple[Any, Any]:
    """neo's reader and the first block, whose signals stay in the file if the reader can do so."""
    neo = library("neo", "neo")
    suffix = path.suffix[1:].lower()
    if suffix == "pxp":
        library("igor2", "neo")
    readers = [io for io in neo.io.io_by_extension.get(suffix, []) if io.__name__ != _UNSAFE]
    if not readers:
        raise unknown_format(path)
    failures = []
    for reader in readers:
        if not reader.support_lazy:
            _args.check_memory(path.name, _FLOATS_A_BYTE * path.stat().st_size)
        try:
            io = reader(str(path), **({"mode": "ro"} if reader.__name__ == "NixIO" else {}))
            if reader.support_lazy:
                return io, io.read_block(lazy=True, signal_group_mode="split-all")
            return io, io.read_block()
        except Exception as error:  # on a damaged file, a reader can fail in any way
            failures.append(f"{reader.__name__}: {error!r}")
    raise ValueError(f"{path.name} is damaged, or has an unknown format ({'; '.join(failures)})")


def _load(proxy: Any, first: int, last: int) -> Array:
    times = [proxy.t_start + index * proxy.sampling_period for index in (first, last)]
    signal = proxy.load(time_slice=times, strict_slicing=False)
    return np.asarray(signal.magnitude[:, 0], float)


def _signals(segment: Any) -> Iterator[tuple[str, str, Samples]]:
    """The name, the unit and the samples of each."""
    for number, signal in enumerate(segment.analogsignals):
        name = signal.name.decode() if isinstance(signal.name, bytes) else signal.name
        name = str(name or f"channel {number}")
        unit = str(signal.units.dimensionality).replace("dimensionless", "")
        dt = float(signal.sampling_period.simplified)
        if hasattr(signal, "load"):
            yield name, unit, Samples(signal.shape[0], dt, partial(_load, signal))
            continue
        for column, values in enumerate(np.asarray(signal.magnitude, float).T):
            yield f"{name} {column}" if signal.shape[1] > 1 else name, unit, Samples.of(values, dt)


def _commanded_currents(io: Any, path: Path, like: Channel) -> Iterator[Channel]:
    """The steps of current that the protocol of an ABF 2 file asked for."""
    header = library("neo.rawio.axonrawio", "neo").parse_axon_soup(str(path))
    outputs = header.get("listDACInfo", [])

    @cache
    def protocol() -> Any:
        _args.check_memory(path.name, len(outputs) * sum(sweep.length for sweep in like.sweeps))
        return io.read_raw_protocol()[0]

    def load(sweep: int, output: int, first: int, last: int) -> Array:
        return protocol()[sweep][output][first:last]

    for number, epochs in header.get("dictEpochInfoPerDAC", {}).items():
        output = outputs[number]
        unit = labels.known_unit(output["DACChUnits"].decode("latin-1"))
        is_episodic = header["protocol"]["nOperationMode"] == 5
        from_epochs = output["nWaveformEnable"] and output["nWaveformSource"] == 1
        only_steps = all(epoch["nEpochType"] in (_OFF, _STEP) for epoch in epochs.values())
        if unit in labels.PICOAMPERES and is_episodic and from_epochs and only_steps:
            sweeps = [s._replace(load=partial(load, k, number)) for k, s in enumerate(like.sweeps)]
            yield Channel(f"protocol of {output['DACChNames'].decode('latin-1')}", unit, sweeps)


def _igor_wave(path: Path) -> Channel:
    """Read by igor2, on which neo relies too; neo refuses a wave whose times are in ms."""
    reader = library("igor2.binarywave", "neo")
    _args.check_memory(path.name, _FLOATS_A_BYTE * path.stat().st_size)
    try:
        wave = reader.load(str(path))["wave"]
        header, values = wave["wave_header"], np.asarray(wave["wData"], float)
    except Exception as error:  # on a damaged file, the reader can fail in any way
        raise ValueError(f"{path.name} is damaged, or is no wave of numbers ({error!r})") from error
    is_old = "hsA" in header
    period, of_time = (
        (header["hsA"], header["xUnits"]) if is_old else (header["sfA"][0], header["dimUnits"][0])
    )
    unit, time_unit = (b"".join(text).decode("latin-1") for text in (header["dataUnits"], of_time))
    dt = float(period) * labels.SECONDS.get(labels.known_unit(time_unit), np.nan)
    sweeps = [Samples.of(column, dt) for column in values.reshape(len(values), -1).T]
    return Channel(header["bname"].decode("latin-1"), labels.known_unit(unit) or unit, sweeps)


@contextmanager
def open_channels(path: Path) -> Iterator[list[Channel]]:
    if path.suffix.lower() == ".ibw":
        yield [_igor_wave(path)]
        return
    io, block = _open(path)
    found: dict[tuple[str, str, int], Channel] = {}
    for segment in block.segments:
        names: list[str] = []
        for name, unit, samples in _signals(segment):
            key = name, unit, names.count(name)  # two channels may share a name
            names.append(name)
            found.setdefault(key, Channel(name, labels.known_unit(unit) or unit, []))
            found[key].sweeps.append(samples)
    channels = list(found.values())
    if path.suffix.lower() == ".abf" and channels and not any(c.is_current for c in channels):
        channels += _commanded_currents(io, path, like=channels[0])
    try:
        yield channels
    finally:
        getattr(io, "close", lambda: None)()
