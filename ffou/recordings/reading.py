"""Read the membrane potential from a file."""

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .. import _args, _units
from .._args import Array
from .._warnings import warn
from . import acquisition, delimited, labels, nwb, tables
from .channels import RESTING, Channel, Samples, find_current, find_potential, listing
from .recording import Recording

_COPIES = 4  # of the samples that are read, while they are converted
_FAST, _SLOW = 0.002, 0.1  # s; a membrane moves further in the second time, and white noise not
_WHITE = 1.1  # a smaller ratio of those two distances is that of white noise


def read(
    path: str | os.PathLike[str],
    *,
    channel: int | str | None = None,
    sweeps: Any = None,
    start: float = 0,
    stop: float | None = None,
    dt: float | None = None,
    unit: str | None = None,
    time_unit: str | None = None,
) -> Recording:
    """Read a membrane potential in mV and s, with the injected current if the file records it.

    Text tables, ATF and xlsx need the extra ``tables``, and NWB the extra ``nwb``. ABF, Igor,
    WinWCP, Spike2 and neo's other formats need the extra ``neo``. The extra ``read`` has them all.

    A table's encoding, separator, decimal mark and header are found. Its sweeps may be columns
    whose names differ only by a number, blocks whose time starts again, or sheets. Empty cells and
    missing rows become NaN. A table is loaded whole; of most other formats, only the chosen part.

    Times come back in s, although the book's examples use ms. A process that is fitted to the
    result is in s too, so give it steps such as ``dt=1e-4``, and bands in Hz.

    Parameters
    ----------
    path : str or path
        The file.
    channel : int or str, optional
        A name, or a number from 0; a table's times are no channel. By default the potential is
        found by its unit, its name and its level.
    sweeps : int, sequence or slice, optional
        The sweeps to read, numbered from 0. By default, all.
    start, stop : float, optional
        The stretch of each sweep, in s from its first sample.
    dt : float, optional
        The sampling period, in ``time_unit`` or else in s. It overrules the file's.
    unit, time_unit : str, optional
        Those of the file's potential and times, such as ``"V"`` and ``"ms"``. They overrule the
        header, and are needed where it has none and the values leave doubt.

    Returns
    -------
    Recording
        The sweeps in mV, their period in s, and any current in pA.

    See Also
    --------
    fit, compare : Take the result.
    :doc:`own-recording` : The chapter.

    Examples
    --------
    >>> recording = read("cell.abf", sweeps=[0, 1], start=0.5)  # doctest: +SKIP
    >>> figure = recording.plot()  # doctest: +SKIP
    """
    path = _existing(path)
    unit = _unit("unit", unit, labels.MILLIVOLTS)
    time_unit = _unit("time_unit", time_unit, labels.SECONDS)
    start = _args.real("start", start, _args.NOT_NEGATIVE, "s")
    stop = np.inf if stop is None else _args.real("stop", stop, f"({start}, inf]", "s")
    if dt is not None:
        seconds = 1 if _units.unit_of(dt) else labels.SECONDS[time_unit or "s"]
        dt = seconds * _args.real("dt", dt, _args.POSITIVE, "s")

    with _open(path, dt, time_unit) as channels:
        if not channels:
            raise ValueError(f"{path.name} holds no sampled signal, and no table of numbers")
        potential = find_potential(channels, channel, has_unit=unit is not None)
        unit = unit or potential.unit or _unit_by_level(potential)
        numbers = _sweep_numbers(sweeps, potential)
        period = dt or _common_period(potential, numbers)
        spans = [_span(potential.sweeps[k], start, stop, period) for k in numbers]
        _args.check_memory(
            f"{path.name} (see sweeps, start and stop)", _COPIES * np.diff(spans).sum()
        )

        def load(source: Channel, factor: float) -> list[Array]:
            pairs = zip(numbers, spans, strict=True)
            return [factor * source.sweeps[k].load(*span) for k, span in pairs]

        v = load(potential, labels.MILLIVOLTS[unit])
        injected = find_current(channels, potential)
        current = load(injected, labels.PICOAMPERES[injected.unit]) if injected else None

    v = list(map(tables.without_padding, v))
    if current:
        current = [values[: len(sweep)] for values, sweep in zip(current, v, strict=True)]
    _question(potential, v, period, beside_a_current=any(c.is_current for c in channels))
    source = {"file": path.name, "channel": f"{potential.name!r}, stored in {unit}"}
    if injected:
        source["injected"] = f"{injected.name!r}, stored in {injected.unit}"
    if len(channels) > 1 + bool(injected):
        source["channels"] = listing(channels)
    if len(numbers) < len(potential.sweeps):
        source["chosen"] = f"sweeps {', '.join(map(str, numbers))} of {len(potential.sweeps)}"
    return Recording(v, period, current, start=period * spans[0][0], source=source)


def _existing(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a file, got a {type(path).__name__}; fit takes arrays")
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"path must name a file, but {file} is a folder")
    if not file.stat().st_size:
        raise ValueError(f"{file.name} is empty")
    return file


def _unit(name: str, value: object, table: dict[str, float]) -> str | None:
    if value is None:
        return None
    symbol = labels.known_unit(value) if isinstance(value, str) else ""
    _args.choice(name, symbol or value, *table)
    return symbol


def _open(
    path: Path, dt: float | None, time_unit: str | None
) -> AbstractContextManager[list[Channel]]:
    suffix = path.suffix.lower()
    if suffix == ".nwb":
        return nwb.open_channels(path)
    if suffix in (".xlsx", ".xlsm"):
        return nullcontext(tables.channels_of(delimited.read_spreadsheet(path), dt, time_unit))
    if encoding := delimited.text_encoding(path):
        return nullcontext(tables.channels_of(delimited.read_text(path, encoding), dt, time_unit))
    return acquisition.open_channels(path)


def _unit_by_level(potential: Channel) -> str:
    if unit := potential.likely_unit():
        return unit
    raise ValueError(
        f"channel {potential} has no unit, and its level of {potential.level():.4g} is no resting "
        "potential in mV or in V. If it is a potential, give unit"
    )


def _sweep_numbers(wanted: Any, potential: Channel) -> list[int]:
    every = np.arange(len(potential.sweeps))
    try:
        index = list(wanted) if np.iterable(wanted) else wanted
        chosen = every if wanted is None else np.atleast_1d(every[index])
    except (IndexError, TypeError):
        chosen = every[:0]
    if not chosen.size or chosen.ndim > 1:
        raise ValueError(f"sweeps must be numbers from 0 to {every[-1]}, got {wanted!r}")
    return chosen.tolist()


def _common_period(potential: Channel, numbers: list[int]) -> float:
    periods = [potential.sweeps[k].dt for k in numbers]
    if np.isnan(periods).any():
        raise ValueError(
            "the file's times are uneven, or have no unit; give dt, the sampling period in s"
        )
    if not np.allclose(periods, periods[0], rtol=1e-4, atol=0):
        rates = ", ".join(f"{k}: {1 / dt:g} Hz" for k, dt in zip(numbers, periods, strict=True))
        raise ValueError(f"the sweeps differ in their rate ({rates}); choose some with sweeps")
    return periods[0]


def _span(sweep: Samples, start: float, stop: float, period: float) -> tuple[int, int]:
    """The first sample, and the one after the last."""
    first, last = (round(min(time / period, sweep.length)) for time in (start, stop))
    if first >= last:
        raise ValueError(
            f"start={start:g} leaves no samples: the sweep lasts {sweep.length * period:g} s"
        )
    return first, last


def _question(potential: Channel, v: list[Array], period: float, beside_a_current: bool) -> None:
    """Object to a potential where only its values tell against it."""
    values = v[0][np.isfinite(v[0])]
    if not len(values):
        return
    fast, slow = (max(round(time / period), least) for time, least in ((_FAST, 1), (_SLOW, 20)))
    if beside_a_current and len(values) > 2 * slow:
        if np.mean(np.abs(np.diff(values, 2)) < 1e-9) > 0.99:
            raise ValueError(f"channel {potential} is a command without noise: a voltage clamp")
        near, far = (np.quantile(np.abs(values[k:] - values[:-k]), 0.6) for k in (fast, slow))
        if far < _WHITE * near:
            warn(f"channel {potential} has only white noise; is it a voltage clamp's command?")
    levels = [np.nanmedian(sweep) for sweep in v if not np.isnan(sweep).all()]
    if odd := [level for level in levels if not RESTING[0] < level < RESTING[1]]:
        warn(
            f"channel {potential} has a level of {odd[0]:.4g} mV in {len(odd)} of {len(v)} sweeps, "
            "which is no resting potential; check channel, unit and sweeps"
        )
