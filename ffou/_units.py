"""The units in use, and the conversion of an argument to them.

The package computes with plain numbers. Whatever takes a user's values does two things. It calls
`Units.completed`, by which a unit that is still unknown is taken from the arguments. Then it calls
`Units.convert` on each, which changes nothing else. `_quantities` knows the libraries of units.
"""

import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ._quantities import MILLIVOLTS, SECONDS, converts, per, plain, unit_of
from ._warnings import warn

# An "input" is a potential per time, a "variance" the square of that, and "sigma" a potential per
# a power of time.
Kind = Literal["time", "potential", "rate", "angle", "input", "variance", "sigma"]

_OWNERS = {"time": "theta", "potential": "v_rest"}  # the arguments of Process that set the units
_REMEDIES = {
    "sigma": "it is a potential per time**hurst. To give a standard deviation, use with_noise_std",
    "input": "an input is a potential per time, such as a current divided by a capacitance",
}


def time_unit_of(name: str, value: Any) -> str:
    """The unit of an argument that must be a time, or ""."""
    own = unit_of(value)
    if own and not converts(value, "s"):
        hint = "; give 1 over that rate" if converts(value, "1/s") else ""
        raise ValueError(f"{name} must be a time, but has units of {own}{hint}")
    return own


def _potential_unit_of(name: str, value: Any) -> str:
    """The unit of an argument that is a level of the process, or "". It need not be a voltage."""
    own = unit_of(value)
    if own and (converts(value, "s") or converts(value, "1/s")):
        raise ValueError(
            f"{name} must be a potential, but has units of {own}; "
            f"for a process that is itself measured in {own}, give Process unit={own!r}"
        )
    return own


def _above_and_below(value: object) -> tuple[str, str]:
    """The first unit above the stroke of a quotient such as mV/ms, and the first below it."""
    top, _, bottom = unit_of(value).partition("/")
    above, below = (re.search(r"[^\W\d]+", text) for text in (top, bottom))
    return above[0] if above else "", below[0] if below else ""


class Argument(NamedTuple):
    """A value as the user gave it: a number, an array, a distribution or a function."""

    name: str
    value: Any
    kind: Kind
    power: float = 1  # of time, in a sigma

    @property
    def is_function(self) -> bool:
        return callable(self.value) and not hasattr(self.value, "rvs")

    def quotient(self, potential: str, time: str) -> str:
        """The unit of an input, a variance or a sigma, in terms of these two."""
        if self.kind == "variance":
            return per(f"{potential}**2", time, 2)
        return per(potential, time, self.power)


@dataclass(frozen=True)
class Units:
    """The units in use. One that is "" is unknown.

    In a process, an input is a potential per time. Without one, it may be a current or anything
    else, and so has a unit of its own: `input` is then not None.
    """

    time: str = ""
    potential: str = ""
    input: str | None = None

    def completed(self, *terms: Iterable[Argument], owner: str = "") -> "Units":
        """These units, with the unknown ones taken from some arguments. In a process, that warns.

        An input in mV/ms, say, supplies mV and ms. A term is the arguments of one call or one
        forcing, and the first of them to supply a unit decides. Several terms, such as those of a
        sum, have no order, so among them the finest unit decides.
        """
        shown = [[(a, self._shown_by(a)) for a in term if unit_of(a.value)] for term in terms]
        found = {}
        for field in ("time", "potential", "input"):
            showing = [[(a, units[field]) for a, units in term if field in units] for term in shown]
            if getattr(self, field) != "" or not any(showing):
                continue
            found[field] = min((term[0][1] for term in showing if term), key=_coarseness)
            if self.input is None:
                named = (f"{a.name} is in {unit_of(a.value)}" for term in showing for a, _ in term)
                warn(
                    f"{' and '.join(named)}, but {owner or _OWNERS[field]} has no unit; "
                    f"it is taken to be in {found[field]}"
                )
        return replace(self, **found) if found else self

    def _shown_by(self, argument: Argument) -> dict[str, str]:
        """The units that a value with a unit suggests, by the names of our fields."""
        name, value, kind, _ = argument
        above, below = _above_and_below(value)
        if kind == "time":
            return {"time": time_unit_of(name, value)}
        if kind == "potential":
            return {"potential": self.potential or _potential_unit_of(name, value)}
        if kind == "rate":
            return {"time": below or {"kHz": "ms"}.get(unit_of(value), "s")}
        if kind == "angle" or self.input is not None:
            return {"input": unit_of(value)} if kind == "input" else {}
        if not converts(value, argument.quotient(above, "s")):  # such as pA/pF, or a wrong unit
            above, below = "mV", "ms"
        if not converts(value, argument.quotient(self.potential or above, "s")):
            return {}
        return {"potential": above, "time": below or "s"}

    def of(self, argument: Argument) -> str:
        """The unit into which a value is converted, once these units are completed with it."""
        name, value, kind, _ = argument
        simple = {"time": self.time, "potential": self.potential, "rate": per("1", self.time)}
        if kind in simple or kind == "angle":
            return simple.get(kind, "rad")
        if self.input is not None:
            return f"({self.input})**2" if self.input and kind == "variance" else self.input
        unit = argument.quotient(self.potential or "mV", self.time or "ms")
        if converts(value, unit):
            return unit
        if not self.time:  # where time is a plain number, no unit can be called wrong
            warn(f"{name} is in {unit_of(value)}, but theta has no unit; it is taken as it stands")
            return unit_of(value)
        remedy = _REMEDIES.get(kind, _REMEDIES["input"])
        raise ValueError(
            f"{name} has units of {unit_of(value)}, which do not match {unit}; {remedy}"
        )

    def convert(self, argument: Argument) -> Any:
        """The value as plain numbers in these units; or a function, as one that returns such."""
        if argument.is_function:
            is_known = self.time or self.potential or self.input
            return _Converted(argument, self) if is_known else argument.value
        if not unit_of(argument.value):
            return argument.value
        return plain(argument.name, argument.value, self.of(argument) or unit_of(argument.value))


ALONE = Units(input="")  # those of a forcing outside a process, before its arguments are seen


def _coarseness(unit: str) -> tuple[float, str]:
    return (SECONDS | MILLIVOLTS).get(unit, np.inf), unit


@dataclass(frozen=True)
class _Converted:
    """A user's function whose values are converted to `units`. Unlike a closure, it pickles."""

    argument: Argument
    units: Units

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return self.argument.value

    def __call__(self, *times: object) -> Any:
        name, function, kind, _ = self.argument
        value = function(*times)
        if not unit_of(value):
            return value
        result = Argument(f"the value of {name}", value, kind)
        return self.units.completed([result]).convert(result)


def potential_unit(known: str, v_rest: Any, name: str, level: Any) -> str:
    """The unit of a process's potentials: `known`, or else that of `v_rest` or of another level."""
    if known := known or _potential_unit_of("v_rest", v_rest):
        return known
    if np.array_equal(v_rest, 0):  # zero is zero in any unit, so nothing is assumed
        return _potential_unit_of(name, level)
    return Units().completed([Argument(name, level, "potential")]).potential


def of_process(time_unit: str, unit: str, theta: Any, v_rest: Any, v0: Any) -> Units:
    """The units of a process: those that are named, or else those of its parameters."""
    for name, text in (("time_unit", time_unit), ("unit", unit)):
        if not isinstance(text, str):
            raise TypeError(f"{name} must be the name of a unit, such as 'ms' or 'mV'")
    if not time_unit and isinstance(theta, datetime.timedelta):
        warn("theta is a timedelta, so plain times are taken to be in s; or give time_unit")
    if time_unit in (*MILLIVOLTS, "µV", "Hz", "kHz"):
        raise ValueError(f"time_unit must be a unit of time, got {time_unit!r}")
    of_theta = time_unit_of("theta", theta)
    return Units(time_unit or of_theta, potential_unit(unit, v_rest, "v0", v0))
