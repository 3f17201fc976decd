"""The posterior of the time at which a step of the input came.

It is integrated over cells of time, with the prior's exact mass in each. A cell that holds more
than a small fraction of the posterior is split, so the result is accurate however narrow that is.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _args, _quantities
from ..._args import Array, ArrayLike
from ..._estimate import Estimate, p_in_words
from ..._plotting import BLUE, Figure, Panels, labelled, panels, styled
from ..._progress import progress_bar
from ..._units import Argument, Units
from ..._warnings import warn
from ...forcing.distributions import Distribution, is_distribution
from ...process import Process
from .step_scores import StepScores, max_traces
from .trace_law import Trace, TraceLaw, checked

_PLOTTED_BINS = 400
_ALPHA = 0.05  # from this p-value on, the summary says that there may be no step
_INITIAL_CELLS = 2000  # for the prior, which can be costly; the likelihood is seen at every sample
_MAX_MASS = 5e-4  # of the posterior, in one cell
_PIECES = 4  # into which a cell is split,
_MAX_SPLITS = 22  # at most this many times; only a prior's atom gets there
_PRIOR_WIDTH = 2  # the amplitude's prior would move the trace by this many times its whole range


class _Posterior(NamedTuple):
    """The onset's posterior: uniform within each cell, and of the prior's shape after the trace."""

    edges: Array
    masses: Array  # of the cells, and of all after them
    prior: Distribution | None

    def cdf(self, t: Array) -> Array:
        within = np.interp(t, self.edges, np.r_[0, self.masses[:-1].cumsum()])
        if self.prior is None or not self.masses[-1]:
            return within
        beyond = self.prior.tail(np.maximum(t, self.edges[-1]), upper=True)
        beyond_trace = self.prior.tail(self.edges[-1:], upper=True)
        return within + self.masses[-1] * (1 - beyond / beyond_trace)

    def quantile(self, level: float) -> float:
        cumulative = np.r_[0, self.masses[:-1].cumsum()]
        if level <= cumulative[-1] or self.prior is None:
            return float(np.interp(level, cumulative, self.edges))
        beyond = self.prior.tail(self.edges[-1:], upper=True) * (1 - level) / self.masses[-1]
        if beyond[0] < _args.ROUNDING:  # too far in the prior's tail for its quantiles
            return np.inf
        return float(self.prior.quantiles(1 - beyond)[0])


@dataclass(frozen=True, eq=False, repr=False)
class Onset:
    """The result of :func:`onset`. See the chapter :doc:`onset`.

    All but ``p_value`` assume that there is a step.

    Attributes
    ----------
    time
        The posterior median of the activation time, counted from the first sample. A prior can put
        it after the trace.
    amplitude
        An :class:`Estimate` of the posterior mean and standard deviation of the step, in potential
        per time; as given, if it was.
    p_value
        That of "no step", against a step of either sign at any grid point, whatever the prior. It
        is a Monte Carlo estimate from up to 1999 traces, with a relative error of about a fifth.
        From 40,000 samples on there are 99, and that error is about a half. Where Bonferroni's
        bound is below 0.001, it is that bound.
    origin
        The time of the first sample on the clock that the trace came with. Add it to ``time`` to
        get back to that clock.
    """

    time: float
    amplitude: Estimate
    p_value: float
    origin: float
    _posterior: _Posterior
    _trace: Trace

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The times that leave equal posterior mass on either side, and ``level`` between.

        Parameters
        ----------
        level : float
            The probability that the interval should cover, in (0, 1).

        Returns
        -------
        (float, float)
            The two ends, in the unit of time.
        """
        level = _args.real("level", level, "(0, 1)")
        return self._posterior.quantile((1 - level) / 2), self._posterior.quantile((1 + level) / 2)

    def probability(self, t: ArrayLike) -> Array:
        """The posterior probability that the step came by ``t``.

        Parameters
        ----------
        t : array_like
            Times of at least 0, in the unit of time.

        Returns
        -------
        ndarray
            Probabilities, with the shape of ``t``.
        """
        times = _args.times("t", t, self._trace.p.time_unit)
        return self._posterior.cdf(times.ravel()).reshape(times.shape)[()]

    def __repr__(self) -> str:
        p, (low, high) = self._trace.p, self.interval()
        value, error = self.amplitude
        unit = f" {p.unit}/{p.time_unit}" if p.unit and p.time_unit else ""
        doubt = ", so there may be none" * (self.p_value >= _ALPHA)
        title = "; ".join(filter(None, ["Onset of a step", self._trace.note_on_origin]))
        accuracy = f" ± {error:.2g}{unit}" if error else f"{unit}, given"
        return (
            f"{title}\n"
            f"  time       {f'{self.time:.5g} {p.time_unit}':20}95%: {low:.5g} to {high:.5g}\n"
            f"  amplitude  {value:.3g}{accuracy}\n"
            f"  test       {p_in_words(self.p_value)} against no step{doubt}"
        )

    def plot(self, axes: Panels = None, *, ax: Panels = None, **style: Any) -> Figure:
        """Draw the trace with the likeliest response, and the posterior under it. Needs Matplotlib.

        Parameters
        ----------
        axes, ax : matplotlib.axes.Axes or a pair of them, optional
            Two names for where to draw. A single one gets the trace alone. By default, a new
            figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the response.
        """
        top, *below = panels(ax if axes is None else axes, [2, 1])
        p, v, dt, *_ = self._trace
        t = dt * np.arange(len(v))
        charged = -np.expm1(-np.maximum(t - self.time, 0) / p.theta)
        mean = p.mean(t) + self.amplitude.value * p.theta * charged
        top.plot(t, v, color="0.5", lw=0.7, label="trace")
        (line,) = top.plot(t, mean, **styled(style, color=BLUE, label="mean with the step"))
        top.set_ylabel(labelled("potential", p.unit))
        top.legend(title=f"{p_in_words(self.p_value)} against no step")

        for bottom in below:
            edges, colour = np.linspace(0, t[-1], _PLOTTED_BINS + 1), line.get_color()
            density = np.diff(self.probability(edges)) / np.diff(edges)
            bottom.stairs(density, edges, fill=True, facecolor=colour, lw=0.5, edgecolor=colour)
            bottom.set_ylabel(labelled("posterior", _quantities.per("1", p.time_unit)))
        [top, *below][-1].set_xlabel(self._trace.time_label)
        return top.figure


class _BayesFactor:
    """The Bayes factor of a step against none. An unknown amplitude has a wide normal prior."""

    def __init__(self, scores: StepScores, law: TraceLaw, amplitude: float | None) -> None:
        self._scores, self._amplitude = scores, amplitude
        p, v, dt, noise_floor, _ = law.trace
        unit_response = -p.theta * np.expm1(-law.n_observed * dt / p.theta)
        span = max(np.ptp(v - law.mean), noise_floor, p.sigma * dt**p.hurst)
        self._prior_precision = (unit_response / (_PRIOR_WIDTH * span)) ** 2

    def log_ratio(self, onsets: Array) -> Array:
        score, information = self._scores.at(onsets)
        if self._amplitude is not None:
            return self._amplitude * score - self._amplitude**2 * information / 2
        explained = score**2 / (information + self._prior_precision)
        return (explained - np.log1p(information / self._prior_precision)) / 2

    def amplitude(self, onsets: Array, weights: Array) -> Estimate:
        """The amplitude's posterior mean and standard deviation."""
        if self._amplitude is not None:
            return Estimate(self._amplitude, 0.0)
        score, information = self._scores.at(onsets)
        precision = information + self._prior_precision
        mean = weights @ (score / precision)
        variance = weights @ (1 / precision + (score / precision - mean) ** 2)
        return Estimate(float(mean), float(np.sqrt(variance)))


class _Prior:
    """The prior of the onset: uniform over the trace, or the user's distribution."""

    def __init__(self, prior: Any, trace: Trace) -> None:
        self._dt, self._last = trace.dt, len(trace.v) - 1
        self.law = None
        if prior is None:
            return
        if not is_distribution(prior):
            raise TypeError(f"prior must be a SciPy distribution of the onset, got {prior!r}")
        self.law = Distribution("prior", _args.plain("prior", prior, trace.p.time_unit))
        if self.law.tail(np.array([-self._dt * _args.ROUNDING]), upper=False)[0] > _args.ROUNDING:
            raise ValueError(f"{self.law} has mass at times before 0; truncate it there")

    def tails(self, onsets: Array) -> Array:
        """The distribution function and the survival function at these onsets, as two rows."""
        if self.law is None:
            return np.array([onsets, self._last - onsets]) / self._last
        tails = np.array([self.law.tail(self._dt * onsets, upper) for upper in (False, True)])
        tails[:, onsets == 0] = [[0], [1]]  # an atom at 0 belongs to the first cell
        return tails


def _masses(tails: Array) -> Array:
    """The prior mass in each cell and after the last, from the tail that keeps its precision."""
    lower, upper = tails
    within = np.where(lower[1:] < 0.5, np.diff(lower), -np.diff(upper))
    return np.r_[np.maximum(within, 0), upper[-1]]


def _normalised(log_ratios: Array, masses: Array) -> Array:
    """The posterior masses. After the last cell the trace shows no step, so the log ratio is 0."""
    with np.errstate(divide="ignore"):
        logs = np.r_[log_ratios, 0] + np.log(masses)
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _integrate(bayes: _BayesFactor, prior: _Prior, last: int) -> tuple[Array, Array]:
    """The edges of the cells, and the posterior's mass in each cell and after them."""
    samples = np.arange(last + 1.0)
    edges = np.unique(np.linspace(0, last, _INITIAL_CELLS + 1).round())
    tails = prior.tails(edges)
    for round_number in range(_MAX_SPLITS + 1):
        off_grid = edges[edges % 1 > 0]
        points = np.insert(samples, np.ceil(off_grid).astype(int), off_grid)
        log_ratio, first_points = bayes.log_ratio(points), np.searchsorted(points, edges[:-1])
        highest = np.maximum(log_ratio[:-1], log_ratio[1:])
        at_most = _normalised(np.maximum.reduceat(highest, first_points), _masses(tails))
        heavy = np.flatnonzero(at_most[:-1] > _MAX_MASS)
        cuts = np.linspace(edges[heavy], edges[heavy + 1], _PIECES + 1)[1:-1]
        cuts = np.setdiff1d(cuts, edges)
        if not len(cuts) or round_number == _MAX_SPLITS:
            break
        order = np.argsort(np.r_[edges, cuts])
        edges, tails = np.r_[edges, cuts][order], np.hstack([tails, prior.tails(cuts)])[:, order]

    pieces = bayes.log_ratio((points[:-1] + points[1:]) / 2) + np.log(np.diff(points))
    averages = np.logaddexp.reduceat(pieces, first_points) - np.log(np.diff(edges))
    return edges, _normalised(averages, _masses(tails))


def onset(
    p: Process,
    v: object,
    dt: float | None = None,
    *,
    prior: Any = None,
    amplitude: float | None = None,
    noise_floor: float = 0.0,
    progress: bool = False,
) -> Onset:
    r"""When did one step of the input come, how strong was it, and was there one at all?

    The likelihood is exact, between grid points too. The cost is :math:`O(n \log n)`. It warns
    if the trace shows a second step, as a pulse does, since the result is then wrong.

    Parameters
    ----------
    p : Process
        The cell without the step, taken as known. Its forcing and v0 are as in :func:`forecast`.
        If it was fitted to a stretch no longer than ``v``, expect false alarms in a fifth of
        traces; fit it to one ten times as long.
    v, dt, noise_floor
        One trace, its sampling period and the standard deviation of its measurement noise, as for
        :func:`forecast`.
    prior : distribution, optional
        The law of the activation time, in the unit of time: a SciPy distribution, or
        :func:`positive_stable`. By default it is uniform over the trace.
    amplitude : float, optional
        The step of the input, in potential per time. By default it is estimated, under a normal
        prior so wide that one standard deviation would move the trace by twice its range.
    progress : bool
        Show a progress bar of the traces that are simulated for the p-value. It ends early once
        that is known well enough. Needs tqdm.

    Returns
    -------
    Onset
        The time and the size of the step, and a test against there being none.

    See Also
    --------
    forecast : What comes after a trace.
    :doc:`onset` : The chapter.

    Examples
    --------
    >>> stimulated = Process(0.75, theta=30, forcing=IndependentSteps([6], [120.4]))
    >>> found = onset(Process(0.75, theta=30), sample(stimulated, t_max=300, dt=1, rng=1))
    >>> print(f"{found.time:.0f} ms")
    120 ms
    >>> figure = found.plot()
    """
    trace = checked(p, v, dt, noise_floor)
    if amplitude is not None:
        given = Argument("amplitude", amplitude, "input")
        units = Units(trace.p.time_unit, trace.p.unit).completed([given])
        amplitude = _args.real("amplitude", units.convert(given))
        if amplitude == 0:
            raise ValueError("amplitude must not be 0; leave it out to have it estimated")
    its_prior = _Prior(prior, trace)
    bar = progress_bar(max_traces(len(trace.v) - 1), "traces", _args.flag("progress", progress))
    with bar as show, ThreadPoolExecutor(1) as pool:
        law = TraceLaw(trace)
        scores = StepScores(law)
        second_step = pool.submit(scores.second_step)  # its long FFTs can use another core
        bayes = _BayesFactor(scores, law, amplitude)
        edges, masses = _integrate(bayes, its_prior, law.n_observed)
        p_value, second = scores.p_value(show), second_step.result()

    centres = np.r_[(edges[:-1] + edges[1:]) / 2, law.n_observed]
    score, information = scores.at(np.r_[centres[:-1], : law.n_observed])
    law.warn_of_misfit(explained=np.max(score**2 / np.maximum(information, 1e-300)))
    if second is not None:
        warn(
            "one step does not explain v: the input seems to change also near "
            f"{trace.dt * second:.4g}, as with a pulse; use a stretch with one change"
        )
    posterior = _Posterior(trace.dt * edges, masses, its_prior.law)
    estimate = bayes.amplitude(centres, masses)
    return Onset(posterior.quantile(0.5), estimate, p_value, trace.origin, posterior, trace)
