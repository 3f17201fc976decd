"""Bring the arguments of a forcing into one system of units.

A forcing is built before its process, so it cannot know what a plain number will mean. It keeps
the arguments that came with units, and `Process` rebuilds it from them in its own units.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from .. import _units
from .._warnings import warn

# An "input" is a potential per time, and a "variance" the square of that.
Kind = Literal["time", "rate", "input", "variance", "angle"]


def _quotient_units(value: object) -> tuple[str, str]:
    """The first unit above the stroke of a quotient such as mV/ms, and the first below it."""
    top, _, bottom = _units.unit_of(value).partition("/")
    above, below = (re.search(r"[^\W\d]+", text) for text in (top, bottom))
    return above[0] if above else "", below[0] if below else ""


@dataclass
class Units:
    """The units of a forcing that stands alone. Each is that of the first value to show one."""

    time: str = ""
    input: str = ""

    def of(self, name: str, value: object, kind: Kind) -> str:
        """The unit into which to convert a value that has one."""
        if kind == "time":
            self._adopt_time(name, value, _units.time_unit_of(name, value))
            return self.time
        if kind == "rate":
            per_time = _quotient_units(value)[1] or {"kHz": "ms"}.get(_units.unit_of(value), "s")
            self._adopt_time(name, value, per_time)
            return _units.per("1", self.time)
        if kind == "angle":
            return "rad"
        return self._of_input(name, value, squared=kind == "variance")

    def convert(self, name: str, value: Any, kind: Kind) -> Any:
        """`value` as plain numbers in these units."""
        if not _units.unit_of(value):
            return value
        return _units.plain(name, value, self.of(name, value, kind))

    def wrap(self, name: str, function: Callable[..., Any], kind: Kind) -> Callable[..., Any]:
        """A user's function, with its values converted if there is a unit to convert them to."""
        if isinstance(function, _Converted) or self == type(self)():
            return function
        return _Converted(f"the value of {name}", function, kind, self)

    def _adopt_time(self, name: str, value: object, unit: str) -> None:
        self.time = self.time or unit

    def _of_input(self, name: str, value: object, squared: bool) -> str:
        if squared:
            return f"({self.input})**2" if self.input else _units.unit_of(value)
        self.input = self.input or _units.unit_of(value)
        return self.input


@dataclass
class ProcessUnits(Units):
    """The units of a process. One that it lacks is taken from a value too, but with a warning."""

    potential: str = ""

    def of_quotient(
        self, name: str, value: object, time_power: float, squared: bool = False
    ) -> str:
        """The unit for a potential, or its square, over a power of time."""

        def quotient(potential: str, time: str) -> str:
            return _units.per(f"{potential}**2" if squared else potential, time, time_power)

        potential, time = _quotient_units(value)
        if not _units.converts(value, quotient(potential, "s")):  # such as pA/pF, or a wrong unit
            potential, time = "mV", "ms"
        unit = quotient(self.potential or potential, self.time or time or "s")
        if not _units.converts(value, unit):
            if not self.time:  # where time is a plain number, no unit can be called wrong
                own = _units.unit_of(value)
                warn(f"{name} is in {own}, but theta has no unit; it is taken as it stands")
                return own
            raise ValueError(
                f"{name} has units of {_units.unit_of(value)}, which do not match {unit}; "
                + _REMEDIES["sigma" if name == "sigma" else "input"]
            )
        if not self.potential:
            _warn_of_assumed_unit(name, value, "v_rest", potential)
            self.potential = potential
        self._adopt_time(name, value, time or "s")
        return unit

    def _adopt_time(self, name: str, value: object, unit: str) -> None:
        if not self.time:
            _warn_of_assumed_unit(name, value, "theta", unit)
            self.time = unit

    def _of_input(self, name: str, value: object, squared: bool) -> str:
        return self.of_quotient(name, value, 2 if squared else 1, squared)


_REMEDIES = {
    "sigma": "it is a potential per time**hurst. To give a standard deviation, use with_noise_std",
    "input": "an input is a potential per time, such as a current divided by a capacitance",
}


def _warn_of_assumed_unit(name: str, value: object, owner: str, unit: str) -> None:
    own = _units.unit_of(value)
    warn(f"{name} is in {own}, but {owner} has no unit; it is taken to be in {unit}")


@dataclass(frozen=True)
class _Converted:
    """A user's function whose values are converted to `units`. Unlike a closure, it pickles."""

    name: str
    function: Callable[..., Any]
    kind: Kind
    units: Units

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return self.function

    def __call__(self, *arguments: object) -> Any:
        return self.units.convert(self.name, self.function(*arguments), self.kind)
