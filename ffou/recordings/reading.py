"""Read the membrane potential from a file."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .. import _args, _quantities
from .._args import Array
from .._warnings import warn
from . import acquisition, delimited, dialect, labels, nwb
from .channels import RESTING_RANGE, Channel, Sweep, median_of, resting_unit, without_padding
from .choosing import find_current, find_potentials, listing
from .recording import Recording

_COPIES = 4  # of the samples that are read, while they are converted
_MAX_CURRENT = 1e8  # pA; even an oocyte takes less
_SHORT_LAG, _LONG_LAG = 0.002, 0.1  # s; increments grow with the lag, unless the noise is white
_WHITE_RATIO = 1.1  # a smaller ratio of the increments at those two lags indicates white noise


def read(
    path: str | os.PathLike[str],
    *,
    channel: int | str | Sequence[int | str] | None = None,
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

    What the file or an argument states is used. What has only one plausible reading is read, and
    the printed result says what was assumed. Anything else is refused, with the argument that
    settles it. A current is attached only if its unit, its cell and its timing are certain;
    otherwise a warning and the printed result say why it was not.

    A table is loaded whole; of most other formats, only the chosen part.

    Times come back in s, although the book's examples use ms. A process that is fitted to the
    result is in s too, so give it steps such as ``dt=1e-4``, and bands in Hz.

    Parameters
    ----------
    path : str or path
        The file.
    channel : int, str or a list of them, optional
        A name, or a number from 0; a table's times are no channel. The channels of a list are
        read as sweeps of one cell. By default, the one channel whose unit, name and level make it
        the potential.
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
        seconds = 1 if _quantities.unit_of(dt) else labels.SECONDS[time_unit or "s"]
        dt = seconds * _args.real("dt", dt, _args.POSITIVE, "s")

    with _open(path, dt, time_unit) as channels:
        if not channels:
            raise ValueError(
                f"{path.name} holds no sampled signal, and no table of numbers. Load its values "
                "yourself, and give them to ffou.fit(v, dt)"
            )
        chosen = find_potentials(channels, channel, unit or "")
        potential = _merged(chosen, unit)
        others = [other for other in channels if other not in chosen]
        numbers = _sweep_numbers(sweeps, potential)
        period = _common_period(potential, numbers, dt)
        spans = [_span(potential.sweeps[k], start, stop, period) for k in numbers]
        n_samples = int(np.diff(spans).sum())
        _args.check_memory(f"{path.name} (see sweeps, start and stop)", _COPIES * n_samples)

        def load(source: Channel, factor: float) -> list[Array]:
            pairs = zip(numbers, spans, strict=True)
            return [factor * source.sweeps[k].load(*span) for k, span in pairs]

        v = list(map(without_padding, load(potential, labels.MILLIVOLTS[potential.unit])))
        injected, why_not = find_current(others, potential, numbers)
        current = load(injected, labels.PICOAMPERES[injected.unit]) if injected else None

    if any(other.is_current for other in others) and (channel is None or unit is None):
        _check_not_clamped(potential, v[0], period)
    _check_resting_level(potential, v)
    if current:
        current = [values[: len(sweep)] for values, sweep in zip(current, v, strict=True)]
        largest = max(np.nanmax(np.abs(values), initial=0) for values in current)
        if largest > _MAX_CURRENT:
            why_not = f"{injected} reaches {largest:.3g} pA, so the file has its unit wrong"
            injected = current = None

    if why_not:
        warn(f"a current is left out: {why_not}. If you know it, give it to fit as forcing")
    source = {"file": path.name, **_summary(channels, potential, numbers, injected, why_not)}
    return Recording(v, period, current, start=period * spans[0][0], source=source)


def _summary(
    channels: list[Channel],
    potential: Channel,
    numbers: list[int],
    injected: Channel | None,
    why_not: str,
) -> dict[str, str]:
    """What was read, what was left out and what was assumed, as rows of the printed result."""
    rows = {"channel": f"{potential.name!r}, stored in {potential.unit}"}
    if injected:
        rows["injected"] = f"{injected.name!r}, stored in {injected.unit}"
    if why_not:
        rows["current"] = f"not read: {why_not}"
    if len(channels) > 1 + bool(injected):
        rows["channels"] = listing(channels)
    if len(numbers) < len(potential.sweeps):
        rows["chosen"] = f"sweeps {', '.join(map(str, numbers))} of {len(potential.sweeps)}"
    if assumed := potential.assumed + (injected.assumed if injected else ()):
        rows["assumed"] = "; ".join(dict.fromkeys(assumed))
    return rows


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
    """The channels of a file, whose samples can be loaded while it is open."""
    suffix = path.suffix.lower()
    if suffix == ".nwb":
        return nwb.open_channels(path, dt)
    if suffix in (".xlsx", ".xlsm"):
        return nullcontext(delimited.read_spreadsheet(path, dt, time_unit))
    if encoding := dialect.encoding_of(path):
        return nullcontext(delimited.read_text(path, encoding, dt, time_unit))
    return acquisition.open_channels(path, dt, time_unit)


def _merged(chosen: list[Channel], unit: str | None) -> Channel:
    """One channel with the sweeps of all, and with a unit: as stated, or else by their median."""
    units, assumed = set(), [note for channel in chosen for note in channel.assumed]
    for channel in chosen:
        own = unit or channel.unit or resting_unit(channel.head())
        if not own:
            raise ValueError(
                f"channel {channel} has no unit, and its level of {median_of(channel.head()):.4g} "
                "is no resting potential in mV or in V. If it is a potential, give unit"
            )
        if not (unit or channel.unit):
            assumed.append(f"the potential is in {own}, by its level")
        units.add(own)
    if len(units) > 1:
        raise ValueError(f"the channels are in {' and '.join(sorted(units))}; choose one channel")
    name = " + ".join(channel.name for channel in chosen)
    sweeps = [sweep for channel in chosen for sweep in channel.sweeps]
    source = " + ".join(dict.fromkeys(channel.source for channel in chosen))
    return Channel(name, units.pop(), sweeps, assumed=tuple(assumed), source=source)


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


def _common_period(potential: Channel, numbers: list[int], dt: float | None) -> float:
    for number in numbers:
        if defect := potential.sweeps[number].defect:
            raise ValueError(f"sweep {number}: {defect}" if len(potential.sweeps) > 1 else defect)
    periods = [dt or potential.sweeps[k].dt for k in numbers]
    if not np.allclose(periods, periods[0], rtol=1e-4, atol=0):
        rates = ", ".join(f"{k}: {1 / dt:g} Hz" for k, dt in zip(numbers, periods, strict=True))
        raise ValueError(f"the sweeps differ in their rate ({rates}); choose some with sweeps")
    return periods[0]


def _span(sweep: Sweep, start: float, stop: float, period: float) -> tuple[int, int]:
    """The indices of a stretch: its first sample, and the one after its last."""
    first, last = (round(min(time / period, sweep.length)) for time in (start, stop))
    if first >= last:
        raise ValueError(
            f"start={start:g} leaves no samples: the sweep lasts {sweep.length * period:g} s"
        )
    return first, last


def _check_not_clamped(potential: Channel, sweep: Array, period: float) -> None:
    """Refuse or warn of a potential without a membrane's slow fluctuations, such as a command."""
    values = sweep[np.isfinite(sweep)]
    short, long = max(round(_SHORT_LAG / period), 1), max(round(_LONG_LAG / period), 20)
    if len(values) <= 2 * long:
        return
    if np.mean(np.abs(np.diff(values, 2)) < 1e-9) > 0.99:
        raise ValueError(
            f"channel {potential} is a command without noise: a voltage clamp. If it is a "
            "membrane potential all the same, give both channel and unit"
        )
    at_short, at_long = (np.quantile(np.abs(values[k:] - values[:-k]), 0.6) for k in (short, long))
    if at_long <= _WHITE_RATIO * at_short:
        warn(f"channel {potential} has white noise or none; is it a voltage clamp's command?")


def _check_resting_level(potential: Channel, v: list[Array]) -> None:
    """Warn of sweeps whose median is no resting potential."""
    low, high = RESTING_RANGE
    if odd := [median for median in map(median_of, v) if median <= low or median >= high]:
        warn(
            f"channel {potential} has a level of {odd[0]:.4g} mV in {len(odd)} of {len(v)} sweeps, "
            "which is no resting potential; check channel, unit and sweeps"
        )
