"""The warnings of a fit. Each diagnostic returns its message, or "" if it finds nothing.

First come the tests for what no stationary Gaussian model can fit: spikes, steps, and gaps that
follow the potential.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from ..._args import Array
from ..._quantities import MILLIVOLTS
from ...recordings.current import OUTLIER_SDS, edges, robust_sd
from ...recordings.recording import Recording
from ...sampling.toeplitz import toeplitz_product
from ..whittle import diagnostics
from ..whittle.parameters import HURST_RANGE
from ..whittle.solution import Solution
from .problem import Problem
from .result import Fit
from .scaling import autocovariance_of, in_units

_JUMP_SDS = 12  # standard deviations of the increments, whose tails are often heavier than normal
_SPIKE_WINDOWS = 20  # in a trace; a spike is shorter than one, and a step response is not
_MIN_SPIKE_HEIGHT = 20  # mV
_WINDOWS_IN_SWEEP = 32, 128  # a step must show in means over so long a part of its sweep
_Z = float(ndtri((1 + 0.95) / 2))
_AT_BOUND = 1e-3  # H this close to an end of its range has stopped there
_CLEAR_OF_BOUND = 4  # standard errors; in a long record, no interval reaches it from further
_SMALL_ERROR = 0.2  # an error of log theta with which an input resolves it beyond the band
_LARGE_ERROR = 0.56  # an error of log theta whose 95% interval spans a factor of 3 either way
_MAX_CORNER = 1.99  # just inside the bound on theta, which is half a sample
_SD_RATIO = 2  # the factor by which the model's standard deviation may differ from the trace's
_DISAGREEMENT = 0.1  # two time constants disagree if they differ by this fraction,
_DISAGREEMENT_Z = 2.5  # and by this many standard errors


def _peaks(trace: Array) -> Array:
    """The heights of brief peaks far above the fluctuations."""
    trace = trace[~np.isnan(trace)]
    min_height = OUTLIER_SDS * robust_sd(trace)
    window = len(trace) // _SPIKE_WINDOWS + 3
    _, found = scipy.signal.find_peaks(
        trace, height=np.median(trace) + min_height, prominence=min_height, wlen=window
    )
    return found["prominences"]


def _jumps(trace: Array) -> Array:
    """The sizes of jumps, such as resets."""
    increments = np.diff(trace)
    increments = increments[~np.isnan(increments)]
    sizes = np.abs(increments - np.median(increments))
    jumping = sizes > _JUMP_SDS * robust_sd(increments)
    starts = np.flatnonzero(np.diff(np.r_[0, jumping]) > 0)
    return np.maximum.reduceat(sizes, starts) if len(starts) else np.empty(0)


def _spikes(sweeps: list[Array], unit: str) -> tuple[str, bool]:
    """A warning of peaks or jumps, and whether they may be spikes: tall, or of unknown height."""
    sizes, kind = np.concatenate([_peaks(sweep) for sweep in sweeps]), "spikes or brief peaks"
    if not (has_peaks := len(sizes) > 0):
        sizes, kind = np.concatenate([_jumps(sweep) for sweep in sweeps]), "jumps between samples"
    if not len(sizes):
        return "", False
    is_low = unit in MILLIVOLTS and sizes.max() * MILLIVOLTS[unit] < _MIN_SPIKE_HEIGHT
    if has_peaks and is_low:
        kind = "brief peaks, too low for spikes"
    events = f"{kind} ({len(sizes)}), of up to {sizes.max():.3g} {unit}".strip()
    advice = (
        "fit a stretch without them. Or set them to NaN and give nan_policy='omit', which keeps "
        "hurst but biases theta"
    )
    return f"the trace has {events}; {advice}", not is_low


class Step(NamedTuple):
    size: float
    sweep: int
    sample: int


def largest_step(noise: list[Array], sweeps: list[Array]) -> Step | None:
    """The largest edge in the `noise`, which is the `sweeps` less any declared response.

    An edge counts only if it exceeds the standard deviation of its whole sweep. A real cell never
    follows a declared step exactly, and the residual is smaller than that.
    """
    steps = []
    for number, (values, sweep) in enumerate(zip(noise, sweeps, strict=True)):
        for n_windows in _WINDOWS_IN_SWEEP:
            found = zip(*edges(values, max(len(values) // n_windows, 1)), strict=True)
            steps += [Step(size, number, at) for at, size in found if size > np.nanstd(sweep)]
    return max(steps, default=None)


def gap_scores(sweeps: list[Array], autocovariance: Array) -> Array:
    """How high the potential is where gaps begin, how far from 0, and how it changes across them.

    All are z-scores. If the gaps are independent of the potential, each is a weighted
    sum with the mean 0, whose variance the autocovariance gives. The sweeps must be centred.
    """
    totals, variances = np.zeros((2, 3))
    # For a Gaussian series x with autocovariance c, that of |x| is about (1 - 2/pi) c^2 / c(0).
    of_distances = (1 - 2 / np.pi) * autocovariance**2 / autocovariance[0]
    covariances = np.array([autocovariance, of_distances, autocovariance])
    for sweep in sweeps:
        present = np.flatnonzero(~np.isnan(sweep))
        gaps = np.flatnonzero(np.diff(present) > 1)
        of_level, of_change = np.zeros((2, len(sweep)))
        of_level[present] = -len(gaps) / len(present)
        of_level[present[gaps]] += 1
        of_change[present[gaps]] = -1
        of_change[present[gaps + 1]] += 1
        weights = np.array([of_level, of_level, of_change])
        totals += np.nansum(weights * [sweep, np.abs(sweep), sweep], axis=1)
        variances += np.sum(weights * toeplitz_product(covariances[:, : len(sweep)], weights), 1)
    return np.divide(totals, np.sqrt(np.abs(variances)), out=np.zeros(3), where=variances > 0)


def _undeclared_step(fit: Fit, recording: Recording, noise: list[Array]) -> str:
    step = largest_step(noise, recording.sweeps)
    if step is None:
        return ""
    place = f"{recording.start + fit.dt * step.sample:.4g} {fit.time_unit}".strip()
    if len(noise) > 1:
        place += f" in sweep {step.sweep}"
    return (
        f"the potential has a step near {place} that no input declares; give the stimulus as "
        "forcing, or fit a stretch without it"
    )


def _informative_gaps(fit: Fit, problem: Problem, noise: list[Array]) -> str:
    if not problem.spectra.has_gaps:
        return ""
    scores = gap_scores(noise, autocovariance_of(fit.process, fit.noise_floor, problem))
    if 2 * ndtr(-np.abs(scores).max()) >= diagnostics.MISFIT_ALPHA:
        return ""
    return (
        "the gaps follow the potential, as when spikes are cut out; theta and sigma are biased, so "
        "fit a stretch without such gaps"
    )


def _hurst_at_bound(fit: Fit, problem: Problem, solution: Solution) -> str:
    profile, hurst = solution.profiles.get("hurst"), fit.hurst
    if profile is None:
        return ""
    margin = min(abs(hurst - end) for end in HURST_RANGE)
    if margin < _AT_BOUND:
        return f"hurst sits at its bound, {hurst:.2f}, so it is no estimate"
    may_reach = problem.spectra.is_short or margin < _CLEAR_OF_BOUND * fit.errors["hurst"]
    if may_reach and np.isinf(profile.ends(_Z)).any():
        return "the interval of hurst reaches a bound of the search, so it is open on that side"
    return ""


def _secondary_maximum(fit: Fit, solution: Solution) -> str:
    profile = solution.profiles.get("hurst")
    if profile is None or not (others := profile.peaks_within(_Z)[1:]):
        return ""
    named = "; ".join(f"hurst {x.hurst:.2f} with theta {fit.dt * x.theta:.3g}" for x in others)
    return f"the likelihood has a rival peak that the data cannot rule out: {named}"


def _unresolved_theta(fit: Fit, solution: Solution) -> str:
    corner, omega, log_error = solution.x.rate, solution.likelihood.omega, fit.errors["theta"]
    shown_by_input = fit.gain != 0 and log_error < _SMALL_ERROR
    unresolved = "the record cannot resolve theta: it is"
    if corner < omega[0] and not shown_by_input:
        return f"{unresolved} beyond the upper bound that the record's length or the band sets"
    if corner > min(omega[-1], _MAX_CORNER):
        return f"{unresolved} beyond the lower bound that the sampling or the band sets"
    return f"{unresolved} uncertain by more than a factor of 3" if log_error > _LARGE_ERROR else ""


def _misfit(problem: Problem, solution: Solution) -> str:
    line = diagnostics.strongest_line(problem.spectra, solution.x)
    advice = "see plot(), and consider band, noise_floor, mains and drift"
    place = f"at frequency {line * problem.to_cycles:.3g}" if line else ""
    if solution.goodness.is_poor:
        worst = place and f", least of all {place}"
        return f"the model does not fit the spectrum{worst}; {advice}"
    return place and f"the model misses a line {place}, though it fits the rest; {advice}"


def _like_increments(problem: Problem, solution: Solution) -> str:
    hurst = diagnostics.hurst_as_increments(
        problem.spectra, solution.likelihood, solution.x, problem.bounds
    )
    if hurst is None:
        return ""
    return (
        f"the series looks like increments: fractional Gaussian noise with hurst {hurst:.2f} fits "
        "as well. If these are increments or returns, fit the cumulative sum of v less its mean"
    )


def _sd_mismatch(fit: Fit, noise: list[Array]) -> str:
    fitted = np.sqrt(fit.process.limiting_variance)
    observed = np.sqrt(np.mean([np.nanvar(sweep) for sweep in noise]))
    if fitted < _SD_RATIO * observed and observed < _SD_RATIO * np.hypot(fitted, fit.noise_floor):
        return ""
    unit = f" {fit.unit}".rstrip()
    return (
        f"the model's standard deviation is {fitted:.3g}{unit} and the trace's "
        f"{observed:.3g}{unit}, so the model does not hold outside the band; do not predict from it"
    )


def _tau_mismatch(fit: Fit, problem: Problem, solution: Solution) -> str:
    if fit.step_time_constant is None:
        return ""
    tau, error = fit.step_time_constant
    theta = fit.theta
    measured = f"theta is {theta:.3g}, but an exponential on the steps gives {tau:.3g}"
    if moved := diagnostics.theta_with_resistance(solution.likelihood, solution.x, problem.bounds):
        refit = moved * fit.dt
        return f"{measured}, and series_resistance=True about {refit:.3g}; is the bridge balanced?"
    error *= max(theta / tau, 1)  # it grows with the time constant, which may truly be theta
    if abs(tau - theta) < max(_DISAGREEMENT * tau, _DISAGREEMENT_Z * error):
        return ""
    return f"{measured}; the cell or its noise may have more than one time constant"


def fit_with_warnings(problem: Problem, solution: Solution) -> tuple[Fit, str]:
    """The fit with its warnings, and the first finding that no classical model explains either."""
    fit, noise = in_units(problem, solution), problem.without_response(solution.x)
    spikes, may_be_spikes = _spikes(noise, fit.unit)
    without_drift = problem.without_drift(noise)
    notes = {
        "spikes": spikes,
        "stimulus": _undeclared_step(fit, problem.recording, noise),
        "gaps": _informative_gaps(fit, problem, without_drift),
        "increments": _like_increments(problem, solution),
        "bound": _hurst_at_bound(fit, problem, solution),
        "rival": _secondary_maximum(fit, solution),
        "theta": _unresolved_theta(fit, solution),
        "misfit": _misfit(problem, solution),
        "step": _tau_mismatch(fit, problem, solution),
        "convergence": "" if solution.converged else "the optimiser did not converge",
    }
    if not notes["theta"]:  # without theta, the model has no standard deviation to speak of
        notes["spread"] = _sd_mismatch(fit, without_drift)
    messages = {name: text for name, text in notes.items() if text}
    general = ["spikes"] * may_be_spikes + ["stimulus", "gaps", "increments"]
    first = next((messages[name] for name in general if name in messages), "")
    return replace(fit, warnings=messages), first.partition(";")[0]
