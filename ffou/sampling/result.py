"""Simulated paths, their picture and their table."""

import pickle
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from .. import _args
from .._args import Array
from .._frames import Frame, frame
from .._plotting import Axes, Figure, labelled, legend, note, outline, panels, styled
from ..forcing.protocol import held_before
from ..process import Process, input_of, why_not_gaussian

_MOST_DRAWN = 10  # paths; more would hide one another
_BAND_POINTS = 100  # at which the variance is computed, since that can need a quadrature


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """Simulated paths, as returned by :func:`sample`.

    :func:`fit`, :func:`compare`, :func:`onset` and :func:`forecast` take them as they take a
    recording.

    Attributes
    ----------
    t
        The grid from 0, of shape ``(n + 1,)``.
    v
        The potential, of shape ``(n_paths, n + 1)``.
    activation_times
        When each step switched on, of shape ``(n_paths, n_steps)``; no columns without steps.
    time_unit, unit
        The units of time and of potential, or ``""`` where the process names none.

    See Also
    --------
    sample : Makes them.
    :doc:`simulation` : The chapter.
    """

    t: Array
    v: Array
    activation_times: Array
    _: KW_ONLY
    time_unit: str = ""
    unit: str = ""
    _process: Process | None = None

    def __repr__(self) -> str:
        end = f"{self.t[-1]:g} {self.time_unit}".strip()
        return f"<Paths: {len(self.v)} of {len(self.t)} points each, up to t = {end}>"

    def __getstate__(self) -> dict[str, Any]:
        """The fields to pickle, less the process if that cannot be pickled, as with a lambda."""
        try:
            pickle.dumps(self._process)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"_process": None}
        return vars(self)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> Figure:
        """Draw up to ten paths, with the model's mean and band if the potential is Gaussian.

        The band is two standard deviations wide on either side. Needs Matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the paths.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        ax = panels(ax)[0]
        first, *others = self.v[:_MOST_DRAWN]
        style = styled(style, linewidth=1, zorder=2.2)
        shown = outline(first)
        (line,) = ax.plot(self.t[shown], first[shown], **style)
        style.update(color=line.get_color(), alpha=0.35 * (line.get_alpha() or 1))
        style.update(label=None, zorder=2)
        for path in others:
            shown = outline(path)
            ax.plot(self.t[shown], path[shown], **style)
        if len(self.v) > _MOST_DRAWN:
            note(ax, f"{_MOST_DRAWN} of {len(self.v):,} paths")
        if self._process is not None and not why_not_gaussian(self._process, self.t[:-1]):
            held = held_before(input_of(self._process), self.t[-1])
            self._draw_law(ax, replace(self._process, forcing=held), line.get_color())
        ax.set(xlabel=labelled("time", self.time_unit), ylabel=labelled("potential", self.unit))
        legend(ax)
        return ax.figure

    def _draw_law(self, ax: Axes, p: Process, colour: Any) -> None:
        # The variance changes fastest at the start, so half of its points crowd there.
        spaced = (
            space(self.t[1], self.t[-1], _BAND_POINTS) for space in (np.linspace, np.geomspace)
        )
        knots = np.unique(np.r_[0, *spaced])
        mean = p.mean(self.t)
        shown = outline(mean)
        t, mean = self.t[shown], mean[shown]
        sd = np.interp(t, knots, p.std(knots))
        ax.plot(t, mean, "--", color="black", linewidth=1, label="mean", zorder=2.3)
        low, high = mean - 2 * sd, mean + 2 * sd
        ax.fill_between(t, low, high, color=colour, alpha=0.12, linewidth=0, label="±2 sd")

    def to_frame(self) -> Frame:
        """A table with a row for each path and time. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``path``, ``t`` and ``v``. Known units are in ``attrs["units"]``.
        """
        _args.check_memory("to_frame", 6 * self.v.size)
        n_paths, n_times = self.v.shape
        columns = {
            "path": np.repeat(np.arange(n_paths), n_times),
            "t": np.tile(self.t, n_paths),
            "v": self.v.ravel(),
        }
        return frame(columns, t=self.time_unit, v=self.unit)
