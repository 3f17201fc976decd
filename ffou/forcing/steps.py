"""Step stimuli: amplitudes that switch on at random times and stay on (the paper's section 3)."""

from abc import abstractmethod
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .. import _args
from .._args import Array, ArrayLike
from .._warnings import warn
from .distributions import Distribution, is_distribution
from .laws import DiscreteLaw, Exponential, LargeDiscreteLaw, Law, PointMass, UserLaw
from .protocol import Combined, Forcing, has_trait
from .quadrature import TINY, Function
from .sums import SumCache, covariance_of_cdfs, tail_of_sum

_MAX_NEGATIVE_MASS = 1e-9  # admits a narrow normal law; such draws are moved to 0


class StepShape(NamedTuple):
    """A unit step at T, or its step response: at time t, `height` times P(`delay` <= t - T).

    The delay is 0 for the input, and exponential for the response. So one formula serves both.
    """

    delay: Law
    height: float

    def at(self, amplitude: float, elapsed: Array) -> Array:
        """The value for a step of this amplitude, so long after its onset."""
        return self.height * amplitude * self.delay.cdf(elapsed)


UNIT_STEP = StepShape(PointMass(0.0), 1.0)


def step_response(theta: float) -> StepShape:
    """The step response of the membrane, theta (1 - e^(-t/theta))."""
    return StepShape(Exponential(theta), theta)


class Steps(Forcing):
    """The input I(t) = sum of amplitudes[i] where T[i] <= t. A draw is a row of the times T."""

    _traits = ("steps",)
    _horizon = np.inf  # after this time, the law of a step depends on censored paths

    def _set_amplitudes(self, amplitudes: ArrayLike) -> None:
        values = np.atleast_1d(_args.finite("amplitudes", amplitudes))
        if values.ndim != 1 or not values.size:
            raise ValueError("amplitudes must be a number or a non-empty list of numbers")
        self._amplitudes = tuple(values.tolist())

    @property
    def amplitudes(self) -> tuple[float, ...]:
        """The height of each step."""
        return self._amplitudes

    def __repr__(self) -> str:
        amplitudes = f"{list(self.amplitudes)} {self._own_units.input}".strip()
        return f"{type(self).__name__}({amplitudes}, ...)"

    def values(self, draws: Array, t: Array) -> Array:
        return self._paths(draws, t, UNIT_STEP)

    def responder(self, theta: float, dt: float, first: int, last: int) -> Function:
        t = dt * np.arange(first, last + 1)
        return lambda draws: self._paths(draws, t, step_response(theta))

    def _paths(self, draws: Array, t: Array, shape: StepShape) -> Array:
        """The input or the response at times t, one row a draw. It is exact wherever steps fall."""
        self._warn_if_censored(t)
        out = np.zeros((len(draws), len(t)))
        for amplitude, activation in zip(self.amplitudes, draws.T, strict=True):
            out += shape.at(amplitude, t - activation[:, None])
        return out

    def mean(self, t: ArrayLike) -> Array:
        return self._mean_of(self._times(t), UNIT_STEP)[()]

    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        return self._covariance_of(*self._time_pairs(t, s), UNIT_STEP)[()]

    def response_mean(self, t: Array, theta: float) -> Array:
        return self._mean_of(t, step_response(theta))

    def response_covariance(self, t: Array, s: Array, theta: float) -> Array:
        return self._covariance_of(t, s, step_response(theta))

    def _mean_of(self, t: Array, shape: StepShape) -> Array:
        self._warn_if_censored(t)
        return self._mean(t.ravel(), shape).reshape(t.shape)

    def _covariance_of(self, t: Array, s: Array, shape: StepShape) -> Array:
        # A symmetric matrix has each pair twice. A complex number lets `unique` see pairs.
        pairs = np.maximum(t, s).ravel() + 1j * np.minimum(t, s).ravel()
        pairs, position = np.unique(pairs, return_inverse=True)
        late, early = pairs.real, pairs.imag
        self._warn_if_censored(late)
        out = self._covariance(late, early, shape)
        out[(late == early) & (out < 0)] = 0  # where steps cancel, only their errors are left
        for times in self._samples():
            resolution = self._range(late, shape) * self._range(early, shape) / len(times)
            if ((late > times.max()) & (abs(out) < resolution)).any():
                warn(
                    f"none of a step's {len(times)} sampled times is later than {times.max():g}, "
                    "so the input's covariance after that is unknown: one could outweigh it"
                )
        return out[position].reshape(t.shape)

    def _range(self, t: Array, shape: StepShape) -> Array:
        """The most by which the input or the response at t can differ between two draws."""
        return shape.at(np.abs(self.amplitudes).sum(), t)

    def _warn_if_censored(self, t: Array) -> None:
        if (t > _args.latest(self._horizon)).any():
            warn(
                f"after t={self._horizon:g} the result depends on what the censored paths of a "
                "Passage did; they are taken never to fire. Give first_passage a larger t_max"
            )

    @abstractmethod
    def _samples(self) -> list[Array]:
        """The samples of times on which the moments rest, if any."""

    @abstractmethod
    def _mean(self, t: Array, shape: StepShape) -> Array:
        """The mean of the input or of the response, as `shape` says, at flat times."""

    @abstractmethod
    def _covariance(self, t: Array, s: Array, shape: StepShape) -> Array:
        """The covariance of the input or of the response, as `shape` says, at flat times t ≥ s."""


def activation_times(forcing: Forcing, draws: Array) -> Array:
    """The activation times of all steps in a forcing's draws, in the order of a sum's terms."""
    if isinstance(forcing, Combined):
        return np.hstack(list(map(activation_times, forcing.parts, forcing.split(draws))))
    return draws if isinstance(forcing, Steps) else np.empty((len(draws), 0))


class _WaitingTime:
    """One waiting time that the user gave as `name`: its law, and its draws."""

    def __init__(self, name: str, value: Any) -> None:
        self.law: Law
        self._source: float | Distribution
        self.sample, self.horizon = None, np.inf
        if hasattr(value, "horizon"):  # a Passage
            self.sample = np.asarray(value.times, float)
            self.horizon = value.horizon if value.n_censored else np.inf
            times, counts = np.unique(self.sample, return_counts=True)
            self.law = DiscreteLaw(times, counts / len(self.sample))
            return
        if not is_distribution(value):
            self._source = _args.real(f"{name} (if no SciPy distribution)", value, "[0, inf]")
            self.law = PointMass(self._source)
            return
        self._source = distribution = Distribution(name, value)
        negative = distribution.tail(np.array([-TINY]), upper=False)[0]
        if negative > _MAX_NEGATIVE_MASS:
            raise ValueError(
                f"{distribution} must not be negative, but is with probability {negative:.2g}"
            )
        if not distribution.discrete:
            self.law = UserLaw(distribution)
        elif atoms := distribution.atoms():
            self.law = DiscreteLaw(*atoms)
        else:
            self.law = LargeDiscreteLaw(distribution)

    def draw(self, n_paths: int, rng: np.random.Generator) -> Array:
        if self.sample is not None:
            return rng.choice(self.sample, n_paths)
        if isinstance(self._source, Distribution):
            return np.maximum(self._source.draw(n_paths, rng), 0)
        return np.full(n_paths, self._source)

    def power_tail(self) -> tuple[float, float]:
        if self.sample is not None:
            raise ValueError("the tail depends on later times than a Passage, or any sample, has")
        return self._source.power_tail() if isinstance(self._source, Distribution) else (0, np.inf)


def _as_list(entries: object) -> list[object]:
    return list(entries) if np.iterable(entries) else [entries]


class _WaitingTimeSteps(Steps):
    """Steps that are built from one independent waiting time each."""

    def _set_times(self, amplitudes: ArrayLike, name: str, entries: list[object]) -> None:
        self._set_amplitudes(amplitudes)
        if len(entries) != len(self.amplitudes):
            raise ValueError(f"{name} must have one entry for each of the amplitudes")
        # Entries that are the same object get the same law, and so the same tables.
        distinct = {id(entry): _WaitingTime(name, entry) for entry in entries}
        self._waiting_times = [distinct[id(entry)] for entry in entries]
        self._horizon = min(waiting.horizon for waiting in self._waiting_times)

    def _samples(self) -> list[Array]:
        return [waiting.sample for waiting in self._waiting_times if waiting.sample is not None]

    def _activation_law(self, i: int) -> Law:
        """The law of the activation time of step i."""
        return self._waiting_times[i].law

    def draw(self, n_paths: int, rng: np.random.Generator) -> Array:
        return np.column_stack([waiting.draw(n_paths, rng) for waiting in self._waiting_times])

    def _mean(self, t: Array, shape: StepShape) -> Array:
        """The mean of the input or of the response, by Proposition 3.1."""
        steps = range(len(self.amplitudes))
        cdfs = [tail_of_sum(self._activation_law(i), shape.delay, t, upper=False) for i in steps]
        return shape.height * (np.array(self.amplitudes) @ cdfs)

    def _covariance(self, t: Array, s: Array, shape: StepShape) -> Array:
        """The sum of the steps' autocovariances, by Corollary 3.4."""
        out = np.zeros_like(t)
        for i, amplitude in enumerate(self.amplitudes):
            time = self._activation_law(i)
            term: Array
            if shape is UNIT_STEP:
                term = time.cdf(s) * time.sf(t)
            else:
                term = covariance_of_cdfs(time, shape.delay, shape.delay, t, s)
            out += (amplitude * shape.height) ** 2 * term
        return out


class IndependentSteps(_WaitingTimeSteps):
    r""":math:`I_t = \sum_i a_i 1\{T_i \le t\}` with independent activation times.

    :math:`c(t, s) = \sum_i a_i^2 F_i(t \wedge s)(1 - F_i(t \vee s))`. Moments of the potential come
    from quadrature, to a relative error of 1e-8 if the distribution's tails or density are as good.

    Parameters
    ----------
    amplitudes : array_like
        The height of each step, in potential per time and of either sign.
    times : sequence
        Each activation time, in the unit of time: a SciPy distribution on :math:`[0, \infty)`, a
        number if it is fixed, or a :class:`Passage`. That stands for its times, each equally
        likely, with a warning where a result depends on censored paths or on later times.

    See Also
    --------
    OrderedSteps : Steps that follow one another.
    Process.given : Fixes the times.
    :doc:`neuron` : The chapter.

    Examples
    --------
    >>> from scipy.stats import expon
    >>> print(f"{IndependentSteps([6], [expon(scale=20)]).covariance(40, 10):.5f}")
    1.91701
    """

    def __init__(self, amplitudes: ArrayLike, times: Sequence[object]) -> None:
        self._receive(times=(_as_list(times), "time"), amplitudes=(amplitudes, "input"))

    def _set_up(self, amplitudes: ArrayLike, times: list[object]) -> None:
        self._set_times(amplitudes, "times", times)


class OrderedSteps(_WaitingTimeSteps):
    r"""Steps at :math:`T_i = J_1 + \dots + J_i`, with independent gaps :math:`J_i`.

    Moments come from quadrature, to 1e-6 of those that the steps have one by one. Where steps
    cancel, as long after a pulse, the relative error is larger. The first call tabulates the law of
    each run of consecutive gaps, which takes up to a second a run; gaps that are the same object
    share their tables. Moments are refused for discrete gaps with very many values.

    Parameters
    ----------
    amplitudes : array_like
        The height of each step, in potential per time and of either sign.
    gaps : sequence
        The waiting time before each step, in the unit of time: a number, or a SciPy distribution on
        :math:`[0, \infty)`. The first may be a :class:`Passage` if the others are numbers.

    See Also
    --------
    JointSteps : Times with any joint law.
    :doc:`neuron` : The chapter.

    Examples
    --------
    >>> from scipy.stats import expon
    >>> steps = OrderedSteps([6, -2], [expon(scale=20), expon(scale=10)])
    >>> print(f"{steps.covariance(40, 10):.6f}")
    0.772912
    """

    def __init__(self, amplitudes: ArrayLike, gaps: Sequence[object]) -> None:
        self._receive(gaps=(_as_list(gaps), "time"), amplitudes=(amplitudes, "input"))

    def _set_up(self, amplitudes: ArrayLike, gaps: list[object]) -> None:
        self._set_times(amplitudes, "gaps", gaps)
        self._gaps = [waiting.law for waiting in self._waiting_times]
        if self._samples() and not all(isinstance(gap, PointMass) for gap in self._gaps[1:]):
            raise ValueError("gaps can have a Passage only first, before numbers; use JointSteps")
        self._sums = SumCache()

    def _activation_law(self, i: int) -> Law:
        return self._sums.add(*self._gaps[i::-1])  # latest first, to reuse the sum before it

    def draw(self, n_paths: int, rng: np.random.Generator) -> Array:
        return super().draw(n_paths, rng).cumsum(axis=1)

    def _covariance(self, t: Array, s: Array, shape: StepShape) -> Array:
        """The covariance with the cross terms of Proposition 3.5.

        Steps i < j have T(i) in common, and the gaps between them only delay step j.
        """
        out = super()._covariance(t, s, shape)
        for i, j in combinations(range(len(self.amplitudes)), 2):
            delay = self._sums.add(*self._gaps[i + 1 : j + 1], shape.delay)
            both_orders = covariance_of_cdfs(
                self._activation_law(i), shape.delay, delay, np.r_[t, s], np.r_[s, t]
            )
            weight = shape.height**2 * self.amplitudes[i] * self.amplitudes[j]
            out += weight * both_orders.reshape(2, -1).sum(axis=0)
        return out


def power_tails(part: Forcing, t: float, theta: float) -> list[tuple[float, float]]:
    """The constants and exponents of the powers of s that an input adds to Cov(V_t, V_s).

    A step of height a whose time has P(T > s) ~ c s^-alpha adds c a theta E(Y_t) s^-alpha.
    """
    if has_trait(part, "deterministic") or has_trait(part, "synaptic"):
        return []
    if has_trait(part, "steps") and isinstance(part, _WaitingTimeSteps):
        terms = []
        for amplitude, waiting in zip(part.amplitudes, part._waiting_times, strict=True):
            c, alpha = waiting.power_tail()
            cdf = tail_of_sum(waiting.law, Exponential(theta), np.array([t]), upper=False)[0]
            terms += [(c * (amplitude * theta) ** 2 * cdf, -alpha)] if c else []
        if not terms or len(part.amplitudes) == 1 or isinstance(part, IndependentSteps):
            return terms
    raise ValueError(
        f"forcing holds {type(part).__name__}, whose tail no formula gives here. It is known for "
        "deterministic and synaptic inputs, independent steps, and ordered ones with light tails"
    )
