"""The future of the potential, given a trace."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _args
from ..._args import Array, Seed
from ..._frames import Frame, frame
from ..._plotting import BLUE, Axes, Figure, labelled, legend, panels, styled
from ...covariance.innovations import ar1_filter
from ...process import Process
from .trace_law import TraceLaw, checked

_BATCH_VALUES = 2**19
_PAST_SHOWN = 3  # times the horizon


class _Regression:
    """The linear regression of future deviations from the mean on those of the trace."""

    def __init__(self, law: TraceLaw) -> None:
        self.law = law
        past, future = np.split(law.first_covariance, [law.n_observed])
        self._cross_covariance = future - law.predictor.predict(past[None])[0]

    def predict(self, deviations: Array) -> Array:
        law = self.law
        y, residual = law.filter(deviations)
        y_ahead = law.predictor.predict(y) + law.first_precision * residual * self._cross_covariance
        return ar1_filter(y_ahead, law.decay, deviations[:, -1:])

    def variance(self) -> Array:
        """The forecast's variance. The AR(1) filter is triangular Toeplitz: it acts on columns."""
        law = self.law
        gained, lost = np.cumsum(ar1_filter(law.predictor.error_columns(), law.decay) ** 2, axis=1)
        by_first = law.first_precision * ar1_filter(self._cross_covariance, law.decay) ** 2
        of_measurement = gained - lost - by_first
        return np.maximum(of_measurement - law.trace.noise_floor**2, 0)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The law of the potential after a trace, without measurement noise, from :func:`forecast`.

    See the chapter :doc:`onset`.

    Attributes
    ----------
    t
        The times, on the clock on which the trace starts at 0.
    mean, sd
        The mean and the standard deviation of the potential at each, given the trace.
    origin
        The time of the trace's first sample on the clock that it came with. Add it to ``t`` to get
        back to that clock.
    """

    t: Array
    mean: Array
    sd: Array
    origin: float
    _regression: _Regression

    def __repr__(self) -> str:
        last = f"{self.mean[-1]:.4g} ± {self.sd[-1]:.2g} at t = {self.t[-1]:g}"
        note = self._regression.law.trace.note_on_origin
        return f"<Forecast: {len(self.t)} samples, to {last}{note and '; '}{note}>"

    def sample(self, n_paths: int = 1, rng: Seed = None) -> Array:
        """Draw exact paths of the future. Each costs as much as the trace.

        Parameters
        ----------
        n_paths : int
            The number of independent paths.
        rng : int or numpy.random.Generator, optional
            The seed, or the source of random numbers.

        Returns
        -------
        ndarray
            The potential at the times ``t``, one row a path.
        """
        n_paths, rng = _args.count("n_paths", n_paths), _args.generator(rng)
        law = self._regression.law
        _args.check_memory("n_paths", n_paths * len(self.t))
        out = np.empty((n_paths, len(self.t)))
        size = max(_BATCH_VALUES // len(law.mean), 1)
        for first in range(0, n_paths, size):
            # The error in forecasting an unconditional path has the same law as our own error.
            past, future = law.draw(min(size, n_paths - first), rng)
            out[first : first + size] = self.mean + future - self._regression.predict(past)
        return out

    def plot(self, axis: "Axes | None" = None, *, ax: "Axes | None" = None, **style: Any) -> Figure:
        """Draw the end of the trace, and the forecast with its band. Needs Matplotlib.

        Parameters
        ----------
        axis, ax : matplotlib.axes.Axes, optional
            Two names for where to draw. By default, on a new figure.
        **style
            Keywords of Matplotlib, such as ``label`` and ``color``, for the forecast.
        """
        ax = panels(ax if axis is None else axis)[0]
        p, v, dt, *_ = trace = self._regression.law.trace
        shown = np.arange(len(v))[-_PAST_SHOWN * len(self.t) :]
        ax.plot(dt * shown, v[shown], color="0.4", lw=0.8, label="trace")
        marker = "o" if len(self.t) == 1 else ""  # a line needs two points
        ours = styled(style, color=BLUE, label="forecast", marker=marker)
        (line,) = ax.plot(self.t, self.mean, **ours)
        low, high = self.mean - 2 * self.sd, self.mean + 2 * self.sd
        band: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "label": "±2 sd"}
        if marker:
            ax.vlines(self.t, low, high, lw=8, **band)
        else:
            ax.fill_between(self.t, low, high, lw=0, **band)
        ax.set(xlabel=trace.time_label, ylabel=labelled("potential", p.unit))
        legend(ax)
        return ax.figure

    def to_frame(self) -> Frame:
        """A table with a row for each time. Needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns are ``t``, ``mean`` and ``sd``. Known units are in ``attrs["units"]``.
        """
        p = self._regression.law.trace.p
        columns = {"t": self.t, "mean": self.mean, "sd": self.sd}
        return frame(columns, t=p.time_unit, mean=p.unit, sd=p.unit)


def forecast(
    p: Process,
    v: object,
    dt: float | None = None,
    n: int | None = None,
    *,
    noise_floor: float = 0.0,
) -> Forecast:
    r"""The exact law of the ``n`` samples of the potential that follow the trace ``v``.

    The cost is :math:`O(m \log m)`, for :math:`m` samples in all.

    Parameters
    ----------
    p : Process
        The cell, taken as known. Its forcing must not be random. For a cell that was already
        fluctuating at time 0, give it ``v0="stationary"``. Without measurement noise, ``v[0]``
        replaces any other initial value. With it, one that is not normal gives a warning, and the
        best linear forecast.
    v : Recording, Paths or array_like
        One trace of the potential, without gaps, in any form that :func:`fit` takes. All times
        count from ``v[0]``. If ``v`` has a clock that starts elsewhere, the result says where.
    dt : float, optional
        Its sampling period, in the unit of time. It is needed only if ``v`` carries none.
    n : int
        How many samples to look ahead. It must be given.
    noise_floor : float
        The standard deviation of white measurement noise on ``v``, a potential. Unlike in
        :func:`fit` it is no flag; pass the ``noise_floor`` of a :class:`Fit`. The forecast is of
        the potential itself; a future measurement has this noise on top.

    Returns
    -------
    Forecast
        The mean and the standard deviation at each of those samples.

    See Also
    --------
    fit : Finds ``p``.
    :doc:`onset` : The chapter.

    Examples
    --------
    >>> ahead = forecast(Process(0.5, theta=10), [0.0, 1.0, 2.0], dt=1, n=10)
    >>> print(f"{ahead.mean[-1]:.4f} ± {ahead.sd[-1]:.4f}")
    0.7358 ± 2.0793
    """
    if n is None:
        raise TypeError("forecast needs n, the number of samples ahead; without dt, write n=...")
    n = _args.count("n", n)
    trace = checked(p, v, dt, noise_floor, n_more=n)
    law = TraceLaw(trace, n)
    law.warn_of_misfit()
    regression = _Regression(law)
    past_mean, future_mean = np.split(law.mean, [len(trace.v)])
    mean = future_mean + regression.predict((trace.v - past_mean)[None])[0]
    t = trace.dt * (len(trace.v) + np.arange(n))
    return Forecast(t, mean, np.sqrt(regression.variance()), trace.origin, regression)
