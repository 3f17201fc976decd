"""What a fit returns."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from ... import _args, _quantities
from ..._args import Array
from ..._estimate import Estimate, p_in_words
from ..._frames import Frame, frame
from ..._plotting import BLUE, Axes, Figure, Panels, panels, styled
from ...forcing.deterministic import Constant, Decaying
from ...forcing.protocol import Forcing
from ...process import Process
from ..whittle.diagnostics import Residuals
from ..whittle.solution import Profile

Parameter = Literal["hurst", "theta", "sigma", "v_rest", "noise_floor", "gain", "series_resistance"]

_ON_A_LOG_SCALE = "theta", "sigma"  # their errors are those of the logarithm
_OPEN_FROM = 50  # an interval that is this wide in the logarithm has no ends
_FREQUENCY_UNITS = {"s": "Hz", "ms": "kHz", "samples": "cycles a sample"}


class Details(NamedTuple):
    """What a fit keeps for its intervals and its plot."""

    profiles: dict[str, Profile]
    frequency: Array
    periodogram: Array  # binned, one-sided and in the recording's units
    spectrum: Array  # its fitted mean
    residuals: Residuals
    input_unit: str


def frequency_unit(time_unit: str) -> str:
    return _FREQUENCY_UNITS.get(time_unit, f"cycles per {time_unit or 'unit time'}")


class FitWarning(UserWarning):
    """A reason to distrust a fit, also in :attr:`Fit.warnings`. See the chapter :doc:`fitting`."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Estimates from :func:`fit`, in the units of the recording.

    Print it for a summary, and see the chapter :doc:`fitting`.

    Attributes
    ----------
    hurst
        The Hurst index.
    theta
        The relaxation time, in ``time_unit``.
    sigma
        The noise intensity, in ``unit`` per ``time_unit`` to the power ``hurst``.
    v_rest
        The mean of the trace, less the response to a known input, in ``unit``.
    noise_floor
        The standard deviation of the white measurement noise, in ``unit``; 0 unless fitted.
    gain
        The factor on the known input; 0 without one.
    process
        The fitted :class:`Process`. It keeps a forcing of gain 1, and samples that all sweeps
        share, as a :class:`Sampled` with the gain applied.
    errors
        Standard errors by name. Those of ``theta`` and ``sigma`` are errors of the logarithm, and
        so relative: 0.1 means about 10%. The others are in the unit of their estimate, as all are
        in :meth:`to_frame`.
    warnings
        Reasons for distrust, in words. The keys are ``"spikes"``, a ``"stimulus"`` that no input
        declares, ``"gaps"`` that follow the potential, a series of ``"increments"``, H at a
        ``"bound"``, a ``"rival"`` peak of the likelihood, an unresolved ``"theta"``, a
        ``"misfit"``, a ``"step"`` with another time constant, a ``"spread"`` unlike the trace's,
        and no ``"convergence"``.
    p_value
        That of the hypothesis that the spectrum follows the model within the band.
    band
        The lowest and highest frequency used, in cycles per unit of time.
    hurst_by_band
        The Hurst index again, with either end of the band moved in by a factor of 3.
    dt
        The sampling period, in ``time_unit``.
    time_unit, unit
        The units of time and of potential, where the recording names them.
    series_resistance
        In units of the potential over those of the input, so GΩ for mV and pA; 0 unless fitted.
    step_time_constant
        The :class:`Estimate` of a plain exponential's time constant on the steps of the known
        input, or None if it has none.
    """

    hurst: float
    theta: float
    sigma: float
    v_rest: float
    noise_floor: float
    gain: float
    process: Process
    errors: dict[Parameter, float]
    warnings: dict[str, str]
    p_value: float
    band: tuple[float, float]
    hurst_by_band: dict[tuple[float, float], float]
    dt: float
    time_unit: str
    unit: str
    series_resistance: float
    step_time_constant: Estimate | None
    _details: Details

    def interval(self, name: Parameter, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for an estimate named in ``errors``.

        That of ``hurst`` comes from the profile likelihood, and so does that of ``theta`` without a
        known input. They span any secondary maximum, and end at 0, 1 or ``inf`` where the record
        sets no limit. The others come from the standard errors. If the spectrum does not fit, all
        are widened by the root of the deviance per degree of freedom. That is a crude allowance: no
        interval accounts for a wrong model.

        Parameters
        ----------
        name : str
            A key of ``errors``, such as ``"hurst"`` or ``"theta"``.
        level : float
            The probability that the interval should cover, in (0, 1).

        Returns
        -------
        (float, float)
            The two ends, in the unit of the estimate.
        """
        _args.choice("name", name, *self.errors)
        level = _args.real("level", level, "(0, 1)")
        z = float(ndtri((1 + level) / 2))
        value = getattr(self, name)
        half_width = z * self.errors[name]
        if profile := self._details.profiles.get(name):
            low, high = profile.ends(z)
            if name == "hurst":
                return max(low, 0.0), min(high, 1.0)
            return self.dt * float(np.exp(low)), self.dt * float(np.exp(high))
        if name in _ON_A_LOG_SCALE:
            factor = float(np.exp(half_width)) if half_width < _OPEN_FROM else np.inf
            return value / factor, value * factor
        lowest = 0 if name == "noise_floor" else -np.inf
        return float(max(value - half_width, lowest)), float(value + half_width)

    def under_step(self, depolarisation: float, time_constant: float | None = None) -> Process:
        """The fitted cell under a step from time 0, which alone would raise it by this much.

        Noise can relax more slowly than the membrane, since its input has a time course too. So
        give a ``time_constant`` measured on a step if you have one. The mean then rises with it,
        and the noise stays as fitted. By default it rises with ``theta``.

        Parameters
        ----------
        depolarisation : float
            The final rise of the mean, a potential.
        time_constant : float, optional
            The time constant of that rise, in ``time_unit``.

        Returns
        -------
        Process
            The fitted process with that input.

        See Also
        --------
        first_passage : Predicts its first spike.
        :doc:`own-recording` : The chapter.
        """
        depolarisation = _args.real("depolarisation", depolarisation, unit=self.unit)
        forcing: Forcing = Constant(depolarisation / self.theta)
        if time_constant is not None:
            tau = _args.real("time_constant", time_constant, _args.POSITIVE, self.process.time_unit)
            forcing += Decaying(depolarisation * (1 / tau - 1 / self.theta), tau)
        return replace(self.process, forcing=forcing)

    def _unit_of(self, name: str) -> str:
        if name == "sigma" and self.unit and self.time_unit:
            return f"{self.unit}/{self.time_unit}^H"
        units = {"theta": self.time_unit, "v_rest": self.unit, "noise_floor": self.unit}
        ohms = _quantities.per(self.unit, self._details.input_unit)
        units["series_resistance"] = {"mV/pA": "GΩ", "mV/nA": "MΩ"}.get(ohms, ohms)
        units["gain"] = _quantities.per(ohms, self.process.time_unit)
        return units.get(name, "")

    def _summary_line(self, name: Parameter) -> str:
        digits = 4 if name == "v_rest" else 3
        value = f"{getattr(self, name):.{digits}g} {self._unit_of(name)}"
        low, high = self.interval(name)
        interval = f"95%: {low:.{digits}g} to {high:.{digits}g}" if self.errors[name] else "fixed"
        return f"  {name:{max(12, *map(len, self.errors)) + 1}}{value:19}{interval}"

    def __repr__(self) -> str:
        def span(band: tuple[float, float]) -> str:
            low, high = band
            return f"{low:.3g} to {high:.3g} {frequency_unit(self.time_unit)}"

        lines = [f"Fractional OU fit, {span(self.band)}"]
        lines += [self._summary_line(name) for name in self.errors]
        if self.step_time_constant:
            tau, error = self.step_time_constant
            lines.append(f"  exponential on the steps: {tau:.3g} ± {error:.1g} {self.time_unit}")
        lines.append(f"  goodness of fit: {p_in_words(self.p_value)}")
        for band, hurst in self.hurst_by_band.items():
            lines.append(f"  hurst from {span(band)} alone: {hurst:.2f}")
        lines += [f"Warning: {text}" for text in self.warnings.values()]
        return "\n".join(lines)

    def plot(self, axes: Panels = None, *, ax: Panels = None, **style: Any) -> Figure:
        """Draw the spectrum with the fit, and their ratio under it. Needs Matplotlib.

        Parameters
        ----------
        axes, ax : matplotlib.axes.Axes or a pair of them, optional
            Two names for where to draw. A single one gets the spectrum alone. By default, a new
            figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the fitted curve.
        """
        top, *below = panels(ax if axes is None else axes, [2, 1])
        self._plot_spectrum(top, style)
        if below:
            self._plot_residuals(below[0])
        [top, *below][-1].set_xlabel(f"frequency ({frequency_unit(self.time_unit)})")
        return top.figure

    def _plot_spectrum(self, axis: Axes, style: dict[str, Any]) -> None:
        details = self._details
        axis.loglog(details.frequency, details.periodogram, ".", color="0.55", ms=4, label="data")
        line = styled(style, color=BLUE, label=f"fit, H = {self.hurst:.2f}")
        axis.loglog(details.frequency, details.spectrum, **line)
        unit = f" ({self.unit}² {self.time_unit})" if self.unit and self.time_unit else ""
        axis.set_ylabel(f"one-sided power{unit}")
        title = "\n".join(["warnings:", *self.warnings]) if self.warnings else None
        axis.legend(title=title, loc="lower left")

    def _plot_residuals(self, axis: Axes) -> None:
        residuals = self._details.residuals
        frequency = residuals.omega / (2 * np.pi * self.dt)
        spread = np.exp(2 / np.sqrt(residuals.counts))
        axis.fill_between(frequency, 1 / spread, spread, color="0.85", lw=0, label="±2 s.e.")
        axis.set_yscale("log", base=2)
        axis.semilogx(frequency, residuals.ratio, "o", color=BLUE, markersize=3.5)
        axis.legend(loc="upper right")
        axis.yaxis.set_major_formatter("{x:g}")
        axis.set_ylabel("data / fit")

    def to_frame(self) -> Frame:
        """A table with a row for each parameter. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``parameter``, ``value``, its standard ``error``, the ends ``low`` and
            ``high`` of its 95% interval, and the ``unit`` of all four.
        """
        rows = []
        for name, error in self.errors.items():
            value, (low, high) = getattr(self, name), self.interval(name)
            absolute = error * value if name in _ON_A_LOG_SCALE else error
            estimate = {"parameter": name, "value": value, "error": absolute}
            rows.append(estimate | {"low": low, "high": high, "unit": self._unit_of(name)})
        return frame(rows)
