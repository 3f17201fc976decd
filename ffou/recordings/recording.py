"""Sweeps of a potential, with their sampling period."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _args
from .._args import Array
from .._frames import Frame, frame
from .._plotting import Axes, Figure, Panels, labelled, legend, outline, panels, styled

_MAX_LISTED = 8  # sweeps in a summary or a legend


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """What :func:`read` found in a file. Print it for a summary; :func:`fit` takes it.

    The parameters are its fields too. To change one, use ``dataclasses.replace``. See the chapter
    :doc:`own-recording`.

    Parameters
    ----------
    sweeps : list of ndarray
        The potential in each sweep, in ``unit``. A missing sample is NaN.
    dt : float
        The sampling period, in ``time_unit``.
    current : list of ndarray, optional
        The injected current in each sweep, in pA, if the file records it.
    unit, time_unit : str
        The units of potential and of time; mV and s from a file.
    start : float
        The time of the first sample, in ``time_unit``; in a file, from the start of its sweep.
    source : dict
        In words: the file, channels and sweeps that were read, and what was assumed or left out.

    Examples
    --------
    >>> Recording([np.array([-70.0, -69.5, -70.5])], dt=0.001)
    Recording
      sweeps    1 of 0.003 s, at 1000 Hz
      potential -70.5 to -69.5 mV, median -70
      current   not recorded
    """

    sweeps: list[Array]
    dt: float
    current: list[Array] | None = None
    unit: str = field(default="mV", kw_only=True)
    time_unit: str = field(default="s", kw_only=True)
    start: float = field(default=0.0, kw_only=True)
    source: dict[str, str] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        _args.time_unit_of("dt", self.dt)
        time_unit = known_time_unit(self)
        dt = _args.real("dt", self.dt, _args.POSITIVE, time_unit)
        start = _args.real("start", self.start, unit=time_unit)
        sweeps = [np.asanyarray(_args.plain("sweeps", row, self.unit)) for row in self.sweeps]
        vars(self).update(dt=dt, start=start, sweeps=sweeps)
        if self.current is not None:
            rows = [np.asarray(_args.plain("current", row, "pA"), float) for row in self.current]
            vars(self)["current"] = rows
        if not self.sweeps or any(row.ndim != 1 for row in self.sweeps + (self.current or [])):
            raise ValueError("sweeps and current must be lists with one array for each sweep")

    def __repr__(self) -> str:
        shortest, longest = (self.dt * pick(map(len, self.sweeps)) for pick in (min, max))
        duration = f"{shortest:g}" if shortest == longest else f"{shortest:g} to {longest:g}"
        rate = "Hz" if self.time_unit == "s" else f"per {self.time_unit or 'unit of time'}"
        since = f" from {self.start:g} {self.time_unit}" if self.start else ""
        sweeps = f"{len(self.sweeps)} of {duration} {self.time_unit}{since}"
        source = dict(self.source)
        absent = source.pop("current", "not recorded")
        rows = {
            **source,
            "sweeps": f"{sweeps}, at {1 / self.dt:g} {rate}",
            "potential": self._range(self.sweeps, self.unit),
            "current": absent if self.current is None else self._range(self.current, "pA"),
        }
        return "\n".join(["Recording", *(f"  {name:10}{text}" for name, text in rows.items())])

    @staticmethod
    def _range(sweeps: list[Array], unit: str) -> str:
        values = np.concatenate(sweeps)
        known = values[~np.isnan(values)]
        if not len(known):
            return "all missing"
        missing = f"; {len(values) - len(known)} samples missing" * (len(known) < len(values))
        low, median, high = known.min(), np.median(known), known.max()
        return f"{low:.4g} to {high:.4g} {unit}, median {median:.4g}{missing}"

    def plot(self, axes: Panels = None, *, ax: Panels = None, **style: Any) -> Figure:
        """Draw the raw sweeps, and any current under them. Needs Matplotlib.

        Parameters
        ----------
        axes, ax : matplotlib.axes.Axes or a pair of them, optional
            Two names for where to draw. A single one gets the potential alone. By default, a new
            figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the sweeps.
        """
        top, *below = panels(ax if axes is None else axes, [1] if self.current is None else [3, 1])
        self._draw(top, self.sweeps, labelled("potential", self.unit), style)
        if self.current is not None and below:
            self._draw(below[-1], self.current, "current (pA)", style)
        [top, *below][-1].set_xlabel(labelled("time", self.time_unit))
        if "label" in style:
            legend(top)
        elif 1 < len(self.sweeps) <= _MAX_LISTED:
            top.legend(title="index in sweeps", ncols=len(self.sweeps))
        return top.figure

    def _draw(self, ax: Axes, sweeps: list[Array], label: str, style: dict[str, Any]) -> None:
        for number, values in enumerate(sweeps):
            shown = outline(values)
            line = styled(style, linewidth=0.6, label=str(number))
            ax.plot(self.start + self.dt * shown, values[shown], **line)
        ax.set_ylabel(label)

    def to_frame(self) -> Frame:
        """A table with a row for each sample. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``sweep``, ``t``, ``v`` and, if there is one, ``current``. Known units
            are in ``attrs["units"]``.
        """
        _args.check_memory("to_frame", 8 * sum(lengths(self)))
        columns = {
            "sweep": np.repeat(np.arange(len(self.sweeps)), lengths(self)),
            "t": self.start + self.dt * np.concatenate([np.arange(n) for n in lengths(self)]),
            "v": np.ma.filled(np.ma.concatenate(self.sweeps).astype(float), np.nan),
        }
        if self.current is not None:
            columns["current"] = np.concatenate(self.current)
        return frame(columns, t=self.time_unit, v=self.unit, current="pA")


def lengths(recording: Recording) -> list[int]:
    return [len(sweep) for sweep in recording.sweeps]


def known_time_unit(recording: Recording) -> str:
    """The unit of a recording's times; "" if no period was given, or one without a unit."""
    return "" if recording.time_unit == "samples" else recording.time_unit
