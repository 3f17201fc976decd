"""What the search for an onset returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import _args, _quantities
from ..._args import Array
from ..._estimate import Estimate, p_in_words
from ..._plotting import BLUE, Figure, Panels, labelled, panels, styled
from ...forcing.distributions import Distribution
from .trace_law import Trace

_PLOTTED_BINS = 400
_DOUBTFUL = 0.05  # a p-value from which the summary says so


class Posterior(NamedTuple):
    """Even within each cell. After the trace it has the prior's shape."""

    edges: Array
    masses: Array  # of the cells, and of all after them
    prior: Distribution | None

    def _prior_beyond(self, t: Array) -> Array:
        return self.prior.tail(t, upper=True) if self.prior else np.zeros(t.shape)

    def cdf(self, t: Array) -> Array:
        within = np.interp(t, self.edges, np.r_[0, self.masses[:-1].cumsum()])
        if not self.masses[-1]:
            return within
        beyond = self._prior_beyond(np.maximum(t, self.edges[-1])) / self._prior_beyond(
            self.edges[-1:]
        )
        return within + self.masses[-1] * (1 - beyond)

    def quantile(self, level: float) -> float:
        cumulative = np.r_[0, self.masses[:-1].cumsum()]
        if level <= cumulative[-1] or self.prior is None:
            return float(np.interp(level, cumulative, self.edges))
        beyond = self._prior_beyond(self.edges[-1:]) * (1 - level) / self.masses[-1]
        if beyond[0] < _args.ROUNDING:  # too far in the prior's tail for its quantiles
            return np.inf
        return float(self.prior.quantiles(1 - beyond)[0])


@dataclass(frozen=True, eq=False, repr=False)
class Onset:
    """The result of :func:`onset`. All but ``p_value`` assume that there is a step.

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
        is simulated, to about a fifth of itself, from up to 1999 traces. From 40,000 samples on
        there are 99, which give it to about half of itself. Where Bonferroni's bound is below
        0.001, it is that bound.
    origin
        The time of the first sample on the clock that the trace came with. Add it to ``time`` to
        get back to that clock.

    See Also
    --------
    onset : Makes it.
    :doc:`onset` : The chapter.
    """

    time: float
    amplitude: Estimate
    p_value: float
    origin: float
    _posterior: Posterior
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
        """The posterior chance that the step came by ``t``.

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
        doubt = ", so there may be none" * (self.p_value >= _DOUBTFUL)
        title = "; ".join(filter(None, ["Onset of a step", self._trace.note_on_origin]))
        return "\n".join(
            [
                title,
                f"  time       {f'{self.time:.5g} {p.time_unit}':20}95%: {low:.5g} to {high:.5g}",
                f"  amplitude  {value:.3g}"
                + (f" ± {error:.2g}{unit}" if error else f"{unit}, given"),
                f"  test       {p_in_words(self.p_value)} against no step{doubt}",
            ]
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

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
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
