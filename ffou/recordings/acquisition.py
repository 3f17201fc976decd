"""The files of acquisition programs, read by neo: ABF, Igor, WinWCP, Spike2 and many more."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _args
from .._args import Array
from .._loading import import_optional
from . import abf, labels
from .channels import Channel, Sweep


def _unreadable(path: Path, cause: str) -> ValueError:
    loaders = {".mat": "scipy.io.loadmat", ".npy": "numpy.load", ".npz": "numpy.load"}
    loaders |= {".h5": "h5py.File", ".hdf5": "h5py.File", ".pxp": "igor2.packed.load"}
    loader = loaders.get(path.suffix.lower(), "a library for its format")
    return ValueError(
        f"{path.name} {cause}. Get the potential as an array v, with {loader}, and call "
        "ffou.fit(v, dt); or export it as text"
    )


def _open(path: Path) -> tuple[Any, Any]:
    """neo's reader and its segments, whose signals stay in the file if the reader can do so."""
    neo = import_optional("neo")
    suffix = path.suffix[1:].lower()
    if suffix == "pxp":
        import_optional("igor2")
    readers = neo.io.io_by_extension.get(suffix, [])
    readers = [io for io in readers if io.__name__ != "PickleIO"]  # a pickle runs the code in it
    if not readers:
        known = "ffou reads text tables, xlsx, ATF, NWB and what neo reads, such as ABF"
        raise _unreadable(path, f"has an unknown format. {known}")
    failures = []
    for reader in readers:
        if not reader.support_lazy:
            _args.check_memory(path.name, path.stat().st_size)  # at most a sample for each byte
        try:
            io = reader(str(path), **({"mode": "ro"} if reader.__name__ == "NixIO" else {}))
            lazily = {"lazy": True, "signal_group_mode": "split-all"} if io.support_lazy else {}
            return io, io.read_block(**lazily).segments
        except Exception as error:  # on an unexpected file, a reader can fail in any way
            failures.append(f"{reader.__name__}: {error!r:.150}")
    reasons = "; ".join(failures)
    raise _unreadable(path, f"has an unknown format or variant, or is damaged ({reasons})")


def _load(proxy: Any, first: int, last: int) -> Array:
    times = [proxy.t_start + index * proxy.sampling_period for index in (first, last)]
    signal = proxy.load(time_slice=times, strict_slicing=False)
    return np.asarray(signal.magnitude[:, 0], float)


def _signals(segment: Any) -> Iterator[tuple[str, str, Sweep]]:
    """The name, the unit and the samples of each signal in one of neo's segments."""
    for number, signal in enumerate(segment.analogsignals):
        name = signal.name.decode() if isinstance(signal.name, bytes) else signal.name
        name = str(name or f"channel {number}")
        unit = str(signal.units.dimensionality).replace("dimensionless", "")
        dt, start = float(signal.sampling_period.simplified), float(signal.t_start.simplified)
        if hasattr(signal, "load"):
            yield name, unit, Sweep(signal.shape[0], dt, partial(_load, signal), start)
            continue
        for column, values in enumerate(np.asarray(signal.magnitude, float).T):
            sweep = Sweep.of(values, dt, start)
            yield f"{name} {column}" if signal.shape[1] > 1 else name, unit, sweep


def _igor_wave(path: Path, dt: float | None, time_unit: str | None) -> Channel:
    """An Igor wave, read by igor2, since neo refuses one whose times are in ms."""
    reader = import_optional("igor2.binarywave")
    _args.check_memory(path.name, path.stat().st_size)  # at most a sample for each byte
    try:
        wave = reader.load(str(path))["wave"]
        header, values = wave["wave_header"], np.asarray(wave["wData"], float)
    except Exception as error:  # on a damaged file, the reader can fail in any way
        raise ValueError(f"{path.name} is damaged, or is no wave of numbers ({error!r})") from error
    is_old = "hsA" in header
    period, of_time = (
        (header["hsA"], header["xUnits"]) if is_old else (header["sfA"][0], header["dimUnits"][0])
    )
    unit, of_time = (b"".join(text).decode("latin-1") for text in (header["dataUnits"], of_time))
    seconds = labels.SECONDS.get(time_unit or labels.known_unit(of_time), np.nan)
    dt = dt or float(period) * seconds
    defect = (
        f"the wave's times rise by {period:g} a sample, and have no unit; give time_unit, such as "
        "'s' or 'ms', or give dt, the sampling period in s"
    ) * bool(np.isnan(dt))
    columns = values.reshape(len(values), -1).T
    sweeps = [Sweep.of(column, dt, defect=defect) for column in columns]
    return Channel(header["bname"].decode("latin-1"), labels.known_unit(unit) or unit, sweeps)


@contextmanager
def open_channels(path: Path, dt: float | None, time_unit: str | None) -> Iterator[list[Channel]]:
    if path.suffix.lower() == ".ibw":
        yield [_igor_wave(path, dt, time_unit)]
        return
    io, segments = _open(path)
    found: dict[tuple[str, str, int], Channel] = {}
    for segment in segments:
        names: list[str] = []
        for name, unit, samples in _signals(segment):
            key = name, unit, names.count(name)  # two channels may share a name
            names.append(name)
            found.setdefault(key, Channel(name, labels.known_unit(unit) or unit, []))
            found[key].sweeps.append(samples)
    channels, is_abf = list(found.values()), path.suffix.lower() == ".abf"
    if is_abf and channels and not any(c.is_current for c in channels):
        channels += abf.commanded_currents(path, like=channels[0])
    try:
        yield channels
    finally:
        # The reader of ABF has no close, and would keep the file open until it is collected.
        getattr(io, "__del__" if is_abf else "close", lambda: None)()
