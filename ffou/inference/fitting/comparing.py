"""Ask whether a trace supports fractional noise, or ordinary synapses explain it as well."""

import textwrap
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ... import _args
from ..._args import Array
from ..._estimate import p_in_words
from ..._frames import Frame, frame
from ..._plotting import BLUE, Axes, Figure, Panels, labelled, panels, styled
from ..._progress import progress_bar
from ..whittle import diagnostics
from ..whittle.classical import Fitted, fit_membranes
from ..whittle.optimiser import maximise
from ..whittle.solution import Solution, solve
from .fit_warnings import fit_with_warnings
from .problem import DEFAULT_GAIN, Options, Problem, set_up
from .result import Fit, frequency_unit
from .scaling import one_sided, sigma_of

Verdict = Literal["fractional", "classical", "undecided"]

_LINES = (BLUE, "-"), ("k", ":"), ("#D55E00", "--"), ("#009E73", "-."), ("#CC79A7", (0, (6, 1)))
_WIDTH = 76  # of the summary
_CLASSICAL = "membrane", "one synapse", "two synapses", "three synapses"
_MARGIN = 4  # of AIC; a superfluous parameter gains that much in under 2% of traces
_NEAR_HALF = 0.1  # an interval of H that holds 1/2 within this distance shows a plain membrane


class Model(NamedTuple):
    parameters: dict[str, float]
    n_parameters: int
    aic: float
    p_value: float
    spectrum: Array


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of :func:`compare`. Print it for a summary, and see the chapter :doc:`fitting`.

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
            goodness = f"goodness of fit: {p_in_words(model.p_value)}"
            lines.append(f"  {name:16}AIC +{model.aic:<9.1f}{goodness}")
            values = ", ".join(f"{key}={value:.3g}" for key, value in model.parameters.items())
            lines += [" " * 6 + line for line in textwrap.wrap(values, _WIDTH - 6)]
        notes = [f"Verdict: {self.verdict}; {self.reason}"]
        notes += [f"Warning of the fractional fit: {text}" for text in fit.warnings.values()]
        lines += [textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in notes]
        return "\n".join(lines)

    def plot(self, axes: Panels = None, *, ax: Panels = None, **style: Any) -> Figure:
        """Draw the models over the spectrum, and below, their ratios to the best. Needs Matplotlib.

        Parameters
        ----------
        axes, ax : matplotlib.axes.Axes or a pair of them, optional
            Two names for where to draw. A single one gets the spectrum alone. By default, a new
            figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the data.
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
        for (name, model), (colour, dashes) in zip(self.models.items(), _LINES, strict=True):
            label = f"{name}, AIC +{model.aic:.0f}"
            ax.plot(self.frequency, model.spectrum / scale, ls=dashes, color=colour, label=label)

    def to_frame(self) -> Frame:
        """A table with a row for each model. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``model``, ``aic``, ``n_parameters``, ``p_value`` and the parameters,
            which are NaN for a model that lacks them. Known units are in ``attrs["units"]``.
        """
        rows = []
        for name, model in self.models.items():
            quality = {key: getattr(model, key) for key in ("aic", "n_parameters", "p_value")}
            rows.append({"model": name, **quality, **model.parameters})
        times = "theta", "tau_1", "tau_2", "tau_3", "zero", "zero_2"
        return frame(rows, **dict.fromkeys(times, self.fit.time_unit), noise_floor=self.fit.unit)


def compare(
    v: object,
    dt: float | None = None,
    *,
    band: tuple[float, float] | None = None,
    noise_floor: bool = False,
    hurst: float | None = None,
    mains: float | None = None,
    drift: int = 0,
    forcing: object = None,
    gain: float | None = DEFAULT_GAIN,
    nan_policy: Literal["raise", "omit"] = "raise",
    series_resistance: bool | None = None,
    progress: bool = False,
) -> Comparison:
    """Fit the fractional model and classical membranes with up to three synapses.

    All models see the same periodogram, and are ranked by Akaike's criterion (AIC). The response to
    a known input is taken off first, as :func:`fit` finds it, and each model is then free to choose
    its own time constants for the rest.

    The verdict is ``"fractional"`` if that model fits, leads two or fewer synapses by an AIC of 4,
    and does not trail three. That is no proof of long memory, since enough synapses imitate any
    :math:`H > 1/2`. The verdict is ``"classical"`` if a classical model fits and leads by 4, or if
    a plain membrane fits and the 95% interval of :math:`H` contains 0.5 and lies within 0.1 of it.
    Otherwise it is ``"undecided"``. So it always is if the trace has spikes, an undeclared stimulus
    or gaps that follow the potential, or looks like increments. A fit that reaches a bound is never
    called fractional.

    Unlike :func:`fit`, it emits no warnings about the fractional model, since that may well be the
    wrong one. They are in the printed summary, and in ``result.fit.warnings``.

    Parameters
    ----------
    v, dt
        The potential and its sampling period, as for :func:`fit`.
    band, mains, drift, forcing, gain, nan_policy, series_resistance
        As for :func:`fit`.
    noise_floor : bool
        Whether to give every model white measurement noise too.
    hurst : float, optional
        Hold the fractional model's :math:`H` at this value.
    progress : bool
        Show a progress bar of the models. Needs tqdm.

    Returns
    -------
    Comparison
        The verdict with its reason, and the five models.

    See Also
    --------
    fit : The fractional model alone.
    :doc:`fitting` : The chapter.

    Examples
    --------
    >>> paths = sample(Process(0.25, theta=30), t_max=30_000, dt=1, rng=1)
    >>> compare(paths).verdict
    'fractional'
    """
    options = Options(
        band, noise_floor, hurst, mains, drift, forcing, gain, nan_policy, series_resistance
    )
    problem = set_up(v, dt, options, with_classical=True)
    with progress_bar(1 + len(_CLASSICAL), "models", _args.flag("progress", progress)) as show:
        solution = solve(problem.spectra, problem.guess, problem.bounds)
        fit, violation = fit_with_warnings(problem, solution)

        models = {"fractional": _fractional(problem, solution)}
        show(1)
        power = solution.likelihood.power(solution.x)
        has_noise_floor = problem.bounds.is_free("floor_variance")
        membranes = fit_membranes(problem.spectra, solution.likelihood, power, has_noise_floor)
        for name, fitted in zip(_CLASSICAL, membranes, strict=True):
            models[name] = _classical(problem, solution, fitted)
            show(len(models))

    least = min(model.aic for model in models.values())
    models = {name: model._replace(aic=model.aic - least) for name, model in models.items()}

    frequency = solution.likelihood.omega * problem.to_cycles
    verdict, reason = _verdict(models, fit, violation)
    return Comparison(verdict, reason, models, fit, frequency, one_sided(problem, power))


def _model(
    problem: Problem,
    solution: Solution,
    parameters: dict[str, float],
    floor_variance: float,
    spectrum: Array,
    n_parameters: int,
) -> Model:
    likelihood = solution.likelihood
    ratio = likelihood.power(solution.x) / spectrum
    loss = likelihood.counts @ (ratio - np.log(ratio) - 1) / solution.inflation
    residuals = diagnostics.pooled_residuals(likelihood, ratio, solution.inflation)
    if problem.bounds.is_free("floor_variance"):
        parameters["noise_floor"] = problem.v_scale * np.sqrt(floor_variance)
    return Model(
        parameters={name: float(value) for name, value in parameters.items()},
        n_parameters=n_parameters,
        aic=float(2 * (loss + n_parameters)),
        p_value=diagnostics.goodness(residuals, n_parameters).p_value,
        spectrum=one_sided(problem, spectrum),
    )


def _fractional(problem: Problem, solution: Solution) -> Model:
    """The fractional model. With an input it is refitted to the residual, as the others are."""
    likelihood, x, dt = solution.likelihood, solution.x, problem.recording.dt
    bounds = problem.bounds.holding("gain", 0).holding("resistance", 0)
    if problem.spectra.known:
        products = np.zeros_like(likelihood.products)
        products[:, 0, 0] = likelihood.power(x)
        likelihood = replace(likelihood, products=products)
        x = maximise(likelihood, bounds.clip(x), bounds)
    parameters = {"hurst": x.hurst, "theta": dt * x.theta, "sigma": sigma_of(problem, x)}
    spectrum = likelihood.model(x).values
    return _model(problem, solution, parameters, x.floor_variance, spectrum, int(bounds.free.sum()))


def _classical(problem: Problem, solution: Solution, fitted: Fitted) -> Model:
    (membrane, spectrum, n_parameters), dt = fitted, problem.recording.dt
    slowest, *others = dt * np.sort(membrane.time_constants)[::-1]
    parameters = {"theta": slowest} | {f"tau_{k}": tau for k, tau in enumerate(others, 1)}
    parameters.update(zip(("zero", "zero_2"), dt * np.sort(membrane.zeros)[::-1], strict=False))
    parameters["sigma"] = problem.v_scale * np.sqrt(dt * membrane.power) / slowest
    return _model(problem, solution, parameters, membrane.floor_variance, spectrum, n_parameters)


def _verdict(models: dict[str, Model], fit: Fit, violation: str) -> tuple[Verdict, str]:
    """The verdict and its reason. A `violation` is of an assumption that all models make."""
    leads = {name: models[name].aic - models["fractional"].aic for name in _CLASSICAL}
    classical = min(leads, key=leads.__getitem__)
    best, other = ("fractional", classical) if leads[classical] > 0 else (classical, "fractional")
    ranking = f"'{best}' leads '{other}' by an AIC of {abs(leads[classical]):.1f}"

    def fits(name: str) -> bool:
        return models[name].p_value >= diagnostics.MISFIT_ALPHA

    if violation:
        return "undecided", f"no model applies, since {violation}"
    if not any(map(fits, models)):
        return "undecided", f"no model fits this spectrum, although {ranking}"
    if not fits(best):
        return "undecided", f"{ranking}, but does not fit the spectrum"
    if leads[classical] <= -_MARGIN:
        return "classical", ranking

    # Three synapses imitate long memory so well that a margin over them would cost many verdicts.
    *of_simpler, of_three = leads.values()
    if min(of_simpler) < _MARGIN or of_three < 0:
        low, high = fit.interval("hurst")
        if fits("membrane") and 0.5 - _NEAR_HALF < low <= 0.5 <= high < 0.5 + _NEAR_HALF:
            return "classical", f"a plain membrane fits, and hurst is {low:.2f} to {high:.2f}"
        if best == "fractional":  # then it is a simpler membrane that keeps up
            ranking = f"'fractional' leads two or fewer synapses by only {min(of_simpler):.1f}"
        advice = "a longer trace, or a band that reaches lower, may tell"
        return "undecided", f"{ranking}, and a verdict needs {_MARGIN}; {advice}"
    if "bound" in fit.warnings:
        return "undecided", f"{ranking}, but {fit.warnings['bound']}"
    reason = (
        f"'fractional' leads two or fewer synapses by an AIC of {min(of_simpler):.1f}, "
        f"and three by {of_three:.1f}"
    )
    if fit.hurst > 0.5:
        reason += "; more synapses could still imitate it, so this is no proof of long memory"
    return "fractional", reason
