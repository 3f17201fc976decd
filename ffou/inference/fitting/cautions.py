"""The reasons to distrust a fit, in words."""

import numpy as np
from scipy.special import ndtri

from ..whittle import diagnostics
from ..whittle.parameters import HURST_RANGE
from .report import Report

_Z = float(ndtri((1 + 0.95) / 2))
_AT_BOUND = 1e-3  # H this close to an end of its range has stopped there
_CLEAR_OF_BOUND = 4  # standard errors; in a long record, no interval reaches it from further
_SPREAD = 2  # the factor by which the model's standard deviation may differ from the trace's
_DISAGREEMENT = 0.1  # two time constants disagree if they differ by this fraction,
_SIGNIFICANT = 2.5  # and by this many standard errors


def _events(report: Report) -> str:
    events = report.events.description
    advice = "fit a stretch without them, or set them to NaN and give nan_policy='omit'"
    return events and f"the trace has {events}; {advice}"


def _bound(report: Report) -> str:
    profile, hurst = report.profiles.get("hurst"), report.x.hurst
    if profile is None:
        return ""
    room = min(abs(hurst - end) for end in HURST_RANGE)
    if room < _AT_BOUND:
        return f"hurst sits at its bound, {hurst:.2f}, so it is no estimate"
    may_reach = report.spectra.is_short or room < _CLEAR_OF_BOUND * report.errors["hurst"]
    if may_reach and np.isinf(profile.ends(_Z)).any():
        return "the interval of hurst reaches a bound of the search, so it is open on that side"
    return ""


def _rival(report: Report) -> str:
    profile = report.profiles.get("hurst")
    if profile is None or not (rivals := profile.peaks_within(_Z)[1:]):
        return ""
    dt = report.recording.dt
    named = "; ".join(f"hurst {x.hurst:.2f} with theta {dt * x.theta:.3g}" for x in rivals)
    return f"the likelihood has a rival peak that the data cannot rule out: {named}"


def _theta(report: Report) -> str:
    reason = diagnostics.why_theta_is_unresolved(
        report.likelihood, report.x, report.errors["theta"]
    )
    return f"the record cannot resolve theta: {reason}" if reason else ""


def _misfit(report: Report) -> str:
    line = diagnostics.strongest_line(report.spectra, report.x)
    advice = "see plot(), and consider band, noise_floor, mains and drift"
    place = f"at frequency {line * report.to_cycles:.3g}" if line else ""
    if report.goodness.is_poor:
        worst = place and f", least of all {place}"
        return f"the model does not fit the spectrum{worst}; {advice}"
    return place and f"the model misses a line {place}, though it fits the rest; {advice}"


def _increments(report: Report) -> str:
    hurst = diagnostics.hurst_as_increments(
        report.spectra, report.likelihood, report.x, report.bounds
    )
    if hurst is None:
        return ""
    return (
        f"the series looks like increments: fractional Gaussian noise with hurst {hurst:.2f} fits "
        "as well. If it holds increments or returns, fit its cumulative sum"
    )


def _spread(report: Report) -> str:
    ours = np.sqrt(report.process.limiting_variance)
    pairs = zip(report.spectra.windows, report.unforced, strict=True)
    variances = [window.apply(sweep[:-1])[window.present].var() for window, sweep in pairs]
    theirs = np.sqrt(np.mean(variances))  # without the drift
    if ours < _SPREAD * theirs and theirs < _SPREAD * np.hypot(ours, report.floor):
        return ""
    unit = f" {report.recording.unit}".rstrip()
    return (
        f"the model's standard deviation is {ours:.3g}{unit} and the trace's {theirs:.3g}{unit}, "
        "so the model does not hold outside the band; do not predict from it"
    )


def _step(report: Report) -> str:
    if report.step_time_constant is None:
        return ""
    tau, error = report.step_time_constant
    theta = report.process.theta
    measured = f"theta is {theta:.3g}, but an exponential on the steps gives {tau:.3g}"
    if moved := diagnostics.theta_with_resistance(report.likelihood, report.x, report.bounds):
        with_it = moved * report.recording.dt
        return (
            f"{measured}, and series_resistance=True about {with_it:.3g}; is the bridge balanced?"
        )
    error *= max(theta / tau, 1)  # it grows with the time constant, which may truly be theta
    if abs(tau - theta) < max(_DISAGREEMENT * tau, _SIGNIFICANT * error):
        return ""
    return f"{measured}; the cell or its noise may have more than one time constant"


def cautions(report: Report) -> dict[str, str]:
    notes = {
        "spikes": _events(report),
        "increments": _increments(report),
        "bound": _bound(report),
        "rival": _rival(report),
        "theta": _theta(report),
        "misfit": _misfit(report),
        "step": _step(report),
        "convergence": "" if report.settled else "the search for the maximum did not settle",
    }
    if not notes["theta"]:  # without theta, the model has no standard deviation to speak of
        notes["spread"] = _spread(report)
    return {name: text for name, text in notes.items() if text}
