"""What a comparison returns."""

import textwrap
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._args import Array
from ..._estimate import p_in_words
from ..._frames import Frame, frame
from ..._plotting import BLUE, Axes, Figure, Panels, frequency_unit, labelled, panels, styled
from .result import Fit

Verdict = Literal["fractional", "classical", "undecided"]

_COLOURS = BLUE, "#000000", "#D55E00", "#009E73", "#CC79A7"
_DASHES = "-", ":", "--", "-.", (0, (6, 1))
_WIDTH = 76  # of the summary


class Model(NamedTuple):
    parameters: dict[str, float]
    n_parameters: int
    aic: float
    p_value: float
    spectrum: Array


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of :func:`compare`. Print it for a summary.

    Attributes
    ----------
    verdict
        ``"fractional"``, ``"classical"`` or ``"undecided"``.
    reason
        Why, in words, with the models that were beaten.
    models
        ``"fractional"``, ``"membrane"``, ``"one synapse"``, ``"two synapses"`` and
        ``"three synapses"``. Each has its ``parameters`` by name, ``n_parameters``, its ``aic``
        above the best, the ``p_value`` of its fit, and its ``spectrum``. A spectrum cannot tell
        which time constant is the membrane's, so a classical model calls its slowest one ``theta``.
    fit
        The :class:`Fit` of the fractional model, with its intervals and warnings.
    frequency
        The centres of the bins, in cycles per unit of time.
    periodogram
        The one-sided power at those frequencies, in potential squared times time.

    See Also
    --------
    compare : Makes it.
    :doc:`fitting` : The chapter.
    """

    verdict: Verdict
    reason: str
    models: dict[str, Model]
    fit: Fit
    frequency: Array
    periodogram: Array

    def __repr__(self) -> str:
        fit = self.fit
        low, high = fit.band
        units = [f"times in {fit.time_unit}"] * bool(fit.time_unit)
        units += [f"potentials in {fit.unit}"] * bool(fit.unit)
        band = f"Five models, {low:.3g} to {high:.3g} {frequency_unit(fit.time_unit)}"
        lines = [", ".join([band, *units])]
        for name, model in self.models.items():
            lines.append(
                f"  {name:16}AIC +{model.aic:<9.1f}goodness of fit: {p_in_words(model.p_value)}"
            )
            values = ", ".join(f"{key}={value:.3g}" for key, value in model.parameters.items())
            lines += textwrap.wrap(
                values, _WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 6
            )
        notes = [f"Verdict: {self.verdict}; {self.reason}"]
        notes += [f"Warning of the fractional fit: {text}" for text in fit.warnings.values()]
        return "\n".join(
            lines + [textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in notes]
        )

    def plot(self, axes: Panels = None, *, ax: Panels = None, **style: Any) -> Figure:
        """Draw the models over the spectrum, and below, their ratios to the best. Needs Matplotlib.

        Parameters
        ----------
        axes, ax : matplotlib.axes.Axes or a pair of them, optional
            Two names for where to draw. A single one gets the spectrum alone. By default, a new
            figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the data.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        top, *below = panels(ax if axes is None else axes, [3, 2])
        self._draw(top, np.ones(1), style)
        unit, time_unit = self.fit.unit, self.fit.time_unit
        of_power = f"{unit}² {time_unit}" if unit and time_unit else ""
        top.set_ylabel(labelled("one-sided power", of_power))
        top.legend(title=f"verdict: {self.verdict}", loc="lower left")
        for bottom in below:
            self._draw(bottom, min(self.models.values(), key=lambda m: m.aic).spectrum, style)
            bottom.set_yscale("log", base=2)
            bottom.yaxis.set_major_formatter("{x:g}")
            bottom.set(ylabel="power / best model", ylim=(0.4, 2.5))
        [top, *below][-1].set_xlabel(f"frequency ({frequency_unit(time_unit)})")
        return top.figure

    def _draw(self, ax: Axes, scale: Array, style: dict[str, Any]) -> None:
        dots = styled(style, color="0.6", markersize=3, marker=".", linestyle="", label="data")
        ax.loglog(self.frequency, self.periodogram / scale, **dots)
        for (name, model), colour, dashes in zip(
            self.models.items(), _COLOURS, _DASHES, strict=True
        ):
            label = f"{name}, AIC +{model.aic:.0f}"
            ax.plot(self.frequency, model.spectrum / scale, ls=dashes, color=colour, label=label)

    def to_frame(self) -> Frame:
        """A table with a row for each model. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``model``, ``aic``, ``n_parameters``, ``p_value`` and the parameters,
            which are NaN for a model that lacks them. Known units are in ``attrs["units"]``.

        See Also
        --------
        Fit.to_frame : The fractional model's intervals.
        """
        rows = [
            {
                "model": name,
                "aic": model.aic,
                "n_parameters": model.n_parameters,
                "p_value": model.p_value,
                **model.parameters,
            }
            for name, model in self.models.items()
        ]
        times = "theta", "tau_1", "tau_2", "tau_3", "zero", "zero_2"
        units = dict.fromkeys(times, self.fit.time_unit) | {"noise_floor": self.fit.unit}
        present = {column for row in rows for column in row}
        return frame(rows, **{name: unit for name, unit in units.items() if name in present})
