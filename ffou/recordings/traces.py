"""From a user's array, table or signal to checked sweeps.

neo, pandas, polars and xarray are never imported: their objects are recognised by their attributes,
which is why they are typed as Any.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _args, _units
from .._args import Array
from ..sampling.result import Paths
from . import labels
from .clocks import clock_of, sampling_period
from .recording import Recording

SHORTEST = 64  # samples in a sweep
_ELECTRICAL = labels.MILLIVOLTS | labels.PICOAMPERES
_VOLT_IN_SI = "kg*m**2/(s**3*A)"  # as the quantities package writes it


class Sweep(NamedTuple):
    """One sweep as it was given."""

    values: Any
    stamps: Any = None
    time_unit: str = ""
    unit: str = ""  # if it stands beside the values and not on them


def _unit_in(name: object, units: dict[str, float]) -> str:
    unit = labels.unit_in(str(name))
    return unit if unit in units else ""


def _of_frame(frame: Any) -> list[Sweep]:
    """Columns are sweeps, but for one that is named as the time."""
    names = list(map(str, frame.columns))
    if hasattr(frame, "iloc"):
        columns, stamps = [frame.iloc[:, k] for k in range(len(names))], frame.index
    else:
        columns, stamps = [frame[name].to_numpy() for name in frame.columns], None
    time_unit = _unit_in(getattr(stamps, "name", ""), labels.SECONDS)
    for k, name in enumerate(names):
        if labels.names_a(labels.TIME, name) and len(names) > 1 and _rises(columns[k]):
            stamps, time_unit = np.asarray(columns.pop(k)), _unit_in(names.pop(k), labels.SECONDS)
            break
    pairs = zip(columns, names, strict=True)
    return [Sweep(column, stamps, time_unit, _unit_in(name, _ELECTRICAL)) for column, name in pairs]


def _rises(column: Any) -> bool:
    values = np.asarray(column)
    return bool((values[1:] >= values[:-1]).all())


def _of_xarray(array: Any) -> list[Sweep]:
    if array.ndim not in (1, 2):
        raise ValueError(f"v has the dimensions {array.dims}; choose sweeps and time")
    named = [name for name in array.dims if labels.names_a(labels.TIME, str(name))]
    time = (named or array.dims)[-1]
    stamps, time_unit = None, ""
    if time in array.coords:
        stamps = array[time].values
        time_unit = labels.known_unit(str(array[time].attrs.get("units", "")))
    rows = np.atleast_2d(array.transpose(..., time).values)
    unit = labels.known_unit(str(array.attrs.get("units", "")))
    return [Sweep(row, stamps, time_unit, unit) for row in rows]


def split(v: Any) -> list[Sweep]:
    """One item for each sweep."""
    if hasattr(v, "columns"):
        return _of_frame(v)
    if hasattr(v, "coords") and hasattr(v, "values") and not callable(v.values):
        return _of_xarray(v)
    if hasattr(v, "iloc"):
        return _of_frame(v.to_frame())
    if isinstance(v, list | tuple):
        holds_sweeps = len(v) > 0 and np.size(v[0]) != 1
        return [sweep for item in v for sweep in _of_item(item)] if holds_sweeps else [Sweep(v)]
    if np.ndim(v) == 2 and v.shape[1] > 1 and not hasattr(v, "times"):  # neo's columns are channels
        return [Sweep(row) for row in v]
    return [Sweep(v)]


def _of_item(item: Any) -> list[Sweep]:
    has_labels = any(hasattr(item, name) for name in ("columns", "coords", "iloc"))
    return split(item) if has_labels else [Sweep(item)]


def _is_a_current(values: Any) -> bool:
    return bool(_units.unit_of(values)) and _units.converts(values, "A")


def _unit(sweep: Sweep) -> str:
    unit = sweep.unit or _units.unit_of(sweep.values)
    base = (
        str(sweep.values.units.simplified.dimensionality)
        if hasattr(sweep.values, "rescale")
        else ""
    )
    if unit in labels.PICOAMPERES or _is_a_current(sweep.values):
        raise ValueError(f"v is a current ({unit}), not a voltage; is this a voltage clamp?")
    if base not in (_VOLT_IN_SI, "dimensionless", ""):
        raise ValueError(f"v must be a voltage, but is in {unit}")
    return unit


def _numbers(sweep: Any, unit: str, omit: bool) -> Array:
    if np.ma.is_masked(sweep):
        if not omit:
            raise ValueError("v has masked values; nan_policy='omit' fits across them")
        sweep = sweep.astype(float).filled(np.nan)
    sweep = _units.plain("v", sweep, unit)
    try:
        values = np.atleast_1d(np.asarray(sweep))
        values = values.astype(float, casting="unsafe" if values.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise TypeError("v must hold real numbers, with NaN for any that are missing") from None
    if values.size != len(values):
        raise ValueError(f"v has shape {values.shape}; choose one channel, as in v[:, 0]")
    if np.isinf(values).any():
        raise ValueError(f"v holds infinity, first at sample {np.isinf(values).argmax()}")
    if np.isnan(values).any() and not omit:
        raise ValueError(
            f"v holds NaN, first at sample {np.isnan(values).argmax()}; fit and compare can go "
            "across gaps with nan_policy='omit'"
        )
    return values.ravel()


def as_recording(v: object, dt: object, *, omit: bool = False) -> Recording:
    """With `omit`, missing samples become NaN. Otherwise they raise an error."""
    if isinstance(v, Paths):
        v = Recording(list(v.v), v.t[1] - v.t[0], unit=v.unit, time_unit=v.time_unit)
    if isinstance(v, Recording):
        period = _args.real("dt", v.dt if dt is None else dt, _args.POSITIVE, v.time_unit)
        if not np.isclose(period, v.dt, rtol=1e-4, atol=0):
            raise ValueError(f"dt={period:g} contradicts that of v, {v.dt:g} {v.time_unit}")
        return replace(v, sweeps=[_numbers(sweep, v.unit, omit) for sweep in v.sweeps])
    if isinstance(v, str) or hasattr(v, "__fspath__"):
        raise TypeError("v must hold real numbers; to open a file, use ffou.read")

    given = split(v)
    units = {_unit(sweep) for sweep in given}
    if any(sweep.unit for sweep in given):  # a column without a unit is like the others
        units.discard("")
    if len(units) != 1:
        raise ValueError("v must have sweeps that share their units and their sampling period")
    (unit,) = units
    sweeps, clocks = [], []
    for values, stamps, time_unit, _ in given:
        numbers = _numbers(values, unit, omit)
        clock = clock_of(values, stamps, time_unit, omit=omit, has_dt=dt is not None)
        if clock and clock.grid:
            clocks.append(clock)
            numbers = clock.grid.spread(numbers)
        sweeps.append(numbers)
    period, time_unit = sampling_period(clocks, dt)
    return Recording(sweeps, period, unit=unit, time_unit=time_unit)


def require_fluctuations(sweeps: list[Array]) -> None:
    """Refuse sweeps that hold nothing to fit."""
    if len(sweeps) >= SHORTEST > (longest := max(map(len, sweeps))):
        raise ValueError(
            f"v was taken as {len(sweeps)} sweeps of {longest} samples, and a sweep needs "
            f"{SHORTEST}. If that is what it is, the sweeps are too short. If its columns are the "
            "sweeps, transpose it"
        )
    for number, sweep in enumerate(sweeps):
        name = f"sweep {number} of v" if len(sweeps) > 1 else "v"
        values = sweep[~np.isnan(sweep)]
        rounding = 4 * np.spacing(np.abs(values).max(initial=0))
        constant = len(values) > 1 and np.ptp(values) <= rounding
        if len(values) < SHORTEST:
            also = "constant and " if constant else ""
            raise ValueError(
                f"{name} is {also}too short: {len(values)} samples, and a sweep needs {SHORTEST}"
            )
        if constant:
            raise ValueError(f"{name} is constant, so it has no fluctuations to fit")
        increments = np.diff(sweep)
        increments = increments[~np.isnan(increments)]
        if len(increments) < SHORTEST // 2:
            raise ValueError(
                f"{name} has only {len(increments)} pairs of neighbouring samples, and "
                f"a sweep needs {SHORTEST // 2}; if the gaps are regular, drop them and raise dt"
            )
        if np.ptp(increments) <= 1e-9 * np.ptp(values) / len(values) + 2 * rounding:
            raise ValueError(f"{name} is a straight line; is it the time column?")
