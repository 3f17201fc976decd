"""Synaptic inputs: a current with random increments, which decays with the time constant tau.

How it works. The current I and the response Y are jointly Markov. Over a time step both decay, Y
grows by h(dt) I (see `Synapse`), and each receives an increment from the input in that step. The
increments are drawn from their exact law, so dt can have any size. Each path has its own random
stream, so a longer horizon keeps its beginning. The chapter "Synaptic input" has the formulas.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import _args
from .._args import ANY, NOT_NEGATIVE, POSITIVE, Array, ArrayLike, Indices
from ..covariance.innovations import ar1_filter
from .arguments import Parametric
from .deterministic import Constant
from .distributions import Distribution, is_distribution
from .exponentials import exp_conv
from .gaussian import normals
from .protocol import Forcing, covariance_of, has_trait
from .quadrature import TINY, Function

_EVENTS_AT_ONCE = 2**17  # so that memory does not grow with the rate
_EVENT_MARGIN = 3  # standard deviations of their number; few paths then need a second round
_MAX_EVENTS = 1e10  # in one path, which then takes a quarter of an hour


class Synapse(NamedTuple):
    """A synapse and a membrane in series. h is their impulse response."""

    tau: float
    theta: float

    def response(self, t: Array) -> Array:
        """The response h(t) to the current e^(-t/tau)."""
        return exp_conv(t, 1 / self.theta, 1 / self.tau)

    def area(self, t: Array) -> Array:
        """The integral of h up to t."""
        return exp_conv(t, 0, 1 / self.theta, 1 / self.tau)

    def square_integral(self, t: Array) -> Array:
        """The integral of h squared up to t."""
        return 2 * exp_conv(t, 0, 2 / self.theta, 1 / self.theta + 1 / self.tau, 2 / self.tau)

    def cross_integral(self, t: Array) -> Array:
        """The integral of h(u) e^(-u/tau) up to t."""
        return exp_conv(t, 0, 1 / self.theta + 1 / self.tau, 2 / self.tau)

    def overlap(self, t: Array, s: Array) -> Array:
        """The integral of h(t - u) h(s - u) over the times u from 0 to the earlier of the two."""
        earlier, lag = np.minimum(t, s), np.abs(t - s)
        from_potential = np.exp(-lag / self.theta) * self.square_integral(earlier)
        return from_potential + self.response(lag) * self.cross_integral(earlier)

    def integrate(self, d_current: Array, d_response: Array, dt: float) -> Array:
        """The response on a grid, one path a row. The increments d_*[:, k] arrive by point k."""
        current = ar1_filter(d_current, np.exp(-dt / self.tau))
        d_response[:, 1:] += self.response(np.array(dt)) * current[:, :-1]
        return ar1_filter(d_response, np.exp(-dt / self.theta))


def _decaying_sum(increments: Array, t: Array, tau: float) -> Array:
    """The current I[k] = e^(-(t[k] - t[k-1])/tau) I[k-1] + increments[k], at ascending times."""
    decays = np.exp(-np.diff(t) / tau)
    if len(decays) and np.allclose(decays, decays[0], rtol=1e-9, atol=0):
        return ar1_filter(increments, decays.mean())
    for k, decay in enumerate(decays):
        increments[:, k + 1] += decay * increments[:, k]
    return increments


@dataclass(frozen=True)
class OUForcing(Parametric, Forcing):
    r"""A stationary Gaussian input with :math:`c(t, s) = \text{sd}^2 e^{-|t-s|/\tau}`.

    Its mean is ``level``. Moments are in closed form, and paths are exact at any ``dt``.

    Parameters
    ----------
    level, sd : float
        The mean and the standard deviation, in potential per time.
    tau : float
        The correlation time, a positive time.

    See Also
    --------
    ShotNoise : The synaptic input that this approximates.
    :doc:`synaptic` : The chapter.

    Examples
    --------
    >>> print(f"{OUForcing(0.5, sd=2, tau=5).covariance(10, 15):.4f}")
    1.4715
    """

    level: float
    sd: float
    tau: float

    _FIELDS = {"tau": ("time", POSITIVE), "level": ("input", ANY), "sd": ("input", NOT_NEGATIVE)}
    _traits = ("steady", "synaptic", "gaussian")

    def mean(self, t: ArrayLike) -> Array:
        return self.level + 0 * self._times(t)

    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        t, s = self._time_pairs(t, s)
        return self.sd**2 * np.exp(-np.abs(t - s) / self.tau)

    def response_mean(self, t: Array, theta: float) -> Array:
        return Constant(float(self.level)).response_mean(t, theta)

    def response_covariance(self, t: Array, s: Array, theta: float) -> Array:
        synapse = Synapse(self.tau, theta)
        from_initial = synapse.response(t) * synapse.response(s)
        return self.sd**2 * (from_initial + 2 / self.tau * synapse.overlap(t, s))

    def _normals(self, draws: Array, n_times: int) -> tuple[Array, Array]:
        """Two normals for each path and time: the current's, and the rest of the response's."""
        pairs = normals(draws, 2 * n_times)
        return pairs[:, ::2], pairs[:, 1::2]

    def _increment_sd(self, gap: Array) -> Array:
        """The standard deviation of the current's increment over this gap, for sd = 1."""
        return np.sqrt(-np.expm1(-2 * gap / self.tau))

    def values(self, draws: Array, t: Array) -> Array:
        ascending, position = np.unique(t, return_inverse=True)
        driving, _ = self._normals(draws, len(ascending))
        increments = driving * self._increment_sd(np.diff(ascending, prepend=-np.inf))
        return self.level + self.sd * _decaying_sum(increments, ascending, self.tau)[:, position]

    def responder(self, theta: float, dt: float, first: int, last: int) -> Function:
        synapse, step = Synapse(self.tau, theta), np.array(dt)
        mean = self.response_mean(dt * np.arange(first, last + 1), theta)
        # The Cholesky factor of the covariance of the two increments.
        current_sd = self._increment_sd(step)
        loading = 2 / self.tau * synapse.cross_integral(step) / current_sd
        residual_sd = np.sqrt(max(2 / self.tau * synapse.square_integral(step) - loading**2, 0))

        def respond(draws: Array) -> Array:
            driving, other = self._normals(draws, last + 1)
            d_current = current_sd * driving
            d_response = loading * driving + residual_sd * other
            d_current[:, 0] = driving[:, 0]  # the stationary initial value
            d_response[:, 0] = 0
            return mean + self.sd * synapse.integrate(d_current, d_response, dt)[:, first:]

        return respond


@dataclass(frozen=True)
class ShotNoise(Parametric, Forcing):
    r""":math:`I_t = \sum_{T_i \le t} A_i e^{-(t-T_i)/\tau}`, for Poisson events from :math:`t = 0`.

    Moments are in closed form, and paths are exact at any ``dt``. Every event is drawn, so the time
    that a path takes grows with their number too.

    Parameters
    ----------
    rate : float
        Events per unit of time, so in kHz if times are in ms.
    amplitude : float or distribution
        The jump :math:`A_i` of the input, in potential per time and of either sign: a number, or a
        SciPy distribution of finite variance from which each event draws its own.
    tau : float
        The time constant with which an event decays, a positive time.

    See Also
    --------
    OUForcing : Its Gaussian limit at high rates.
    :doc:`synaptic` : The chapter.

    Examples
    --------
    >>> excitation, inhibition = ShotNoise(2, 0.1, tau=3), ShotNoise(0.5, -0.1, tau=10)
    >>> print(f"{(excitation + inhibition).mean(1000):.3f}")
    0.100
    """

    rate: float
    amplitude: Any  # SciPy's distributions have no common type
    tau: float

    _FIELDS = {
        "tau": ("time", POSITIVE),
        "rate": ("rate", NOT_NEGATIVE),
        "amplitude": ("input", ANY),
    }
    _traits = ("steady", "synaptic")
    # These belong to each instance, but are no fields.
    _law: ClassVar[Distribution | None]  # of the amplitudes; None if they are all the same
    _drift: ClassVar[float]  # the rate times their mean
    _diffusion: ClassVar[float]  # the rate times their mean square

    def _set_up(self, amplitude: Any, **others: Any) -> None:
        super()._set_up(**others)
        if is_distribution(amplitude):
            law = Distribution("amplitude", amplitude)
            mean, variance = law.moments()
        else:
            amplitude = _args.real("amplitude (if no SciPy distribution)", amplitude)
            law, mean, variance = None, amplitude, 0.0
        drift, diffusion = self.rate * mean, self.rate * (variance + mean**2)
        vars(self).update(amplitude=amplitude, _law=law, _drift=drift, _diffusion=diffusion)

    def mean(self, t: ArrayLike) -> Array:
        return -self._drift * self.tau * np.expm1(-self._times(t) / self.tau)

    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        t, s = self._time_pairs(t, s)
        saturation = -np.expm1(-2 * np.minimum(t, s) / self.tau)
        return self._diffusion * self.tau / 2 * saturation * np.exp(-np.abs(t - s) / self.tau)

    def response_mean(self, t: Array, theta: float) -> Array:
        return self._drift * Synapse(self.tau, theta).area(t)

    def response_covariance(self, t: Array, s: Array, theta: float) -> Array:
        return self._diffusion * Synapse(self.tau, theta).overlap(t, s)

    def values(self, draws: Array, t: Array) -> Array:
        ascending, position = np.unique(t, return_inverse=True)
        increments = np.zeros((len(draws), len(ascending)))
        for rows, times, amplitudes in self._events(draws, float(ascending.max(initial=0))):
            columns = np.searchsorted(ascending, times)
            ages = ascending[columns] - times
            np.add.at(increments, (rows, columns), amplitudes * np.exp(-ages / self.tau))
        return _decaying_sum(increments, ascending, self.tau)[:, position]

    def responder(self, theta: float, dt: float, first: int, last: int) -> Function:
        synapse = Synapse(self.tau, theta)

        def respond(draws: Array) -> Array:
            shape = len(draws), last + 1
            d_current, d_response = np.zeros(shape), np.zeros(shape)
            for rows, times, amplitudes in self._events(draws, dt * last):
                columns = np.minimum(np.ceil(times / dt), last).astype(int)
                ages = dt * columns - times
                indices = np.ravel_multi_index((rows, columns), shape)  # add.at is faster on these
                np.add.at(d_current.ravel(), indices, amplitudes * np.exp(-ages / self.tau))
                np.add.at(d_response.ravel(), indices, amplitudes * synapse.response(ages))
            return synapse.integrate(d_current, d_response, dt)[:, first:]

        return respond

    def _events(self, draws: Array, end: float) -> Iterator[tuple[Indices, Array, Array]]:
        """The events of all paths up to `end`, a batch at a time: their rows, times and sizes."""
        expected = self.rate * end
        if expected > _MAX_EVENTS:
            raise ValueError(
                f"rate gives {expected:.2g} events a path; check its unit, or use an OUForcing"
            )
        if not expected:
            return
        per_round = int(min(expected + _EVENT_MARGIN * np.sqrt(expected) + 2, _EVENTS_AT_ONCE))
        n_rows = _EVENTS_AT_ONCE // per_round
        for first in range(0, len(draws), n_rows):
            rows = np.arange(first, min(first + n_rows, len(draws)))
            streams = {row: np.random.default_rng(int(draws[row, 0])) for row in rows.tolist()}
            latest = np.zeros((len(rows), 1))
            while len(rows):
                # Each event takes two uniforms: for its waiting time, and for its amplitude.
                uniforms = np.array([streams[row].random((per_round, 2)) for row in rows.tolist()])
                gaps = -np.log1p(-uniforms[..., 0]) / self.rate
                times = latest + gaps.cumsum(axis=1)
                in_time = times <= end
                amplitudes = self._amplitudes(uniforms[..., 1][in_time])
                yield np.repeat(rows, in_time.sum(axis=1)), times[in_time], amplitudes
                unfinished = in_time[:, -1]
                rows, latest = rows[unfinished], times[unfinished, -1:]

    def _amplitudes(self, uniforms: Array) -> Array:
        if self._law is None:
            return np.full(len(uniforms), self.amplitude)
        return self._law.quantiles(np.maximum(uniforms, TINY))


def late_spectral_density(part: Any, omega: Array) -> Array | float:
    """The spectral density of an input at late times, after any step inputs have switched on."""
    if has_trait(part, "synaptic"):
        late = np.array(50.0 * part.tau)
        variance = covariance_of(part, late, late)
        return variance * part.tau / np.pi / np.hypot(1, part.tau * omega) ** 2
    if has_trait(part, "deterministic") or has_trait(part, "steps"):
        return 0.0
    raise ValueError(f"forcing holds {type(part).__name__}, which is not known to be stationary")
