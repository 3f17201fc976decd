"""The forcing protocol, sums of forcings, and forcings known by their first two moments."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Literal, Protocol

import numpy as np

from .. import _args
from .._args import Array, ArrayLike
from .._warnings import warn
from .arguments import ReceivesUnits, in_one_system
from .functions import UserFunction, evaluate, is_package_method
from .gaussian import StepRule, normals, require_few_steps, square_root
from .quadrature import Function
from .response import double_leaky_integral, leaky_integral

_SEEDS = 2**53  # a draw is a float, which is exact for whole numbers up to this

# The traits of an input. It is "steady" if it is constant, periodic or asymptotically stationary,
# and "synaptic" if its covariance tends to a multiple of exp(-lag / self.tau).
Trait = Literal["deterministic", "steady", "synaptic", "gaussian", "steps"]
# For each method that defines an input, the one that is derived from it.
_DERIVED = {"mean": "response_mean", "covariance": "response_covariance", "values": "responder"}


class HasMoments(Protocol):
    """The two methods that `Process` needs of a forcing."""

    def mean(self, t: Array, /) -> ArrayLike: ...

    def covariance(self, t: Array, s: Array, /) -> ArrayLike: ...


class Forcing(ReceivesUnits, ABC):
    r"""An input :math:`I_t`, independent of the noise, in units of potential per time.

    To write your own, give :meth:`mean` and :meth:`covariance`; any object with these two methods
    will do. That fixes every moment that :class:`Process` computes. It does not fix the law of the
    paths, so samplers warn and take it to be Gaussian. For another law, subclass this and override
    :meth:`draw` and :meth:`values` too.

    The *response* is :math:`Y_t = \int_0^t e^{-(t-u)/\theta} I_u\,du`. The methods that compute it
    use quadrature; override them where you know a closed form. If you subclass another input and
    override its mean, covariance or values, its closed forms for those are no longer used.

    ``a + b`` is the sum of two *independent* inputs. So ``a + a`` adds two independent copies.

    See Also
    --------
    GaussianForcing : An input from two functions, without a class.
    :doc:`forced-covariance` : The chapter.

    Examples
    --------
    >>> both = Constant(0.5) + Periodic(0.2, period=100)
    >>> both.mean([0, 25])
    array([0.5, 0.7])
    """

    _stop_time = np.inf  # see `stopped_at`
    _traits: tuple[Trait, ...] = ()

    def __init_subclass__(cls) -> None:
        """Drop inherited closed forms and traits if a subclass overrides their source method."""

        def depth(name: str) -> int:
            return next(k for k, base in enumerate(cls.__mro__) if name in vars(base))

        for source, derived in _DERIVED.items():
            for name in (derived, "_traits"):
                if depth(source) < depth(name):
                    setattr(cls, name, getattr(Forcing, name))
        drawn_as = cls.__mro__[depth("values")]
        if drawn_as is not Forcing and drawn_as.__module__.startswith(f"{__package__}."):
            for name in {"mean", "covariance"} & vars(drawn_as).keys():
                if depth(name) < depth("values"):
                    warn(f"the paths of {cls.__name__} ignore its {name}; override values too")

    @abstractmethod
    def mean(self, t: ArrayLike) -> Array:
        """The mean input, :math:`E I_t`.

        Parameters
        ----------
        t : array_like
            Times of at least 0, in the unit of time.

        Returns
        -------
        ndarray
            The mean, in potential per time, with the shape of ``t``.
        """

    @abstractmethod
    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        r"""The covariance of the input, :math:`c(t, s) = \mathrm{Cov}(I_t, I_s)`.

        Parameters
        ----------
        t, s : array_like
            Times of at least 0, in the unit of time. They are broadcast against each other.

        Returns
        -------
        ndarray
            The covariance, in the square of potential per time.
        """

    def response_mean(self, t: Array, theta: float) -> Array:
        """The mean response :math:`E Y_t`, which is one term of :meth:`Process.mean`.

        Parameters
        ----------
        t : ndarray
            Plain times of at least 0.
        theta : float
            The relaxation time, in the unit of time.

        Returns
        -------
        ndarray
            A potential, with the shape of ``t``.
        """
        return leaky_integral(self._checked_mean, t, theta, self._breaks().tolist())

    def response_covariance(self, t: Array, s: Array, theta: float) -> Array:
        r"""The response's :math:`\mathrm{Cov}(Y_t, Y_s)`, one term of :meth:`Process.covariance`.

        Parameters
        ----------
        t, s : ndarray
            Plain times of at least 0, of one shape.
        theta : float
            The relaxation time, in the unit of time.

        Returns
        -------
        ndarray
            The covariance, in potential squared.
        """
        return double_leaky_integral(self._checked_covariance, t, s, theta, self._breaks())

    def draw(self, n_paths: int, rng: np.random.Generator) -> Array:
        """Draw the random numbers that determine each path of the input.

        Parameters
        ----------
        n_paths : int
            The number of paths.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        ndarray
            Of shape ``(n_paths, k)``, for any ``k``: the times of steps, say, or a seed.
        """
        return rng.integers(_SEEDS, size=(n_paths, 1)).astype(float)

    def values(self, draws: Array, t: Array) -> Array:
        """The paths of the input that belong to some draws.

        Parameters
        ----------
        draws : ndarray
            Rows from :meth:`draw`.
        t : ndarray
            A row of plain times.

        Returns
        -------
        ndarray
            The input, in potential per time, of shape ``(len(draws), len(t))``.
        """
        mean = self._checked_mean(t)
        if not self._checked_covariance(t, t).any():
            return np.broadcast_to(mean, (len(draws), len(t)))
        self._allow_gaussian(n_steps=len(t) - 1)
        root = square_root(self._checked_covariance(t[:, None], t))
        return mean + normals(draws, len(t)) @ root

    def responder(self, theta: float, dt: float, first: int, last: int) -> Function:
        """Prepare the response on a segment of a grid, for :func:`sample` and the like.

        Parameters
        ----------
        theta, dt : float
            The relaxation time and the time step, in the unit of time.
        first, last : int
            The indices of the first and the last grid point.

        Returns
        -------
        callable
            From rows of :meth:`draw` to the response at those points, a potential, one row a path.
        """
        rule = StepRule(theta, dt, last)
        issued = vars(self).get("_issued", {})  # shared by a simulation's threads, so it warns once
        warning = None if issued else rule.warning_if_unresolved(self._checked_covariance)
        if warning and issued.setdefault(dt, warning) is warning:
            warn(warning)
        if has_own_law(self):
            return lambda draws: rule.response(partial(self._stopped_values, draws))[:, first:]

        mean = self.response_mean(dt * np.arange(first, last + 1), theta)
        if not self._checked_covariance(rule.nodes, rule.nodes).any():
            return lambda draws: mean
        self._allow_gaussian(n_steps=last)
        root = rule.increment_cholesky(self._checked_covariance)
        return lambda draws: mean + rule.accumulate(normals(draws, last) @ root)[:, first:]

    def __add__(self, other: HasMoments) -> "Forcing":
        return Combined((*parts_of(self), *parts_of(as_forcing(other))))

    def __radd__(self, other: HasMoments | int) -> "Forcing":
        if isinstance(other, int) and other == 0:  # where the built-in sum starts
            return self
        return self + other  # type: ignore[operator]

    def _breaks(self) -> Array:
        return np.empty(0)

    def _stopped_times(self, t: Array) -> Array:
        return np.minimum(t, self._stop_time)

    def _stopped_values(self, draws: Array, t: Array) -> Array:
        return self.values(draws, self._stopped_times(t))

    def _stopped_copy(self, end: float) -> "Forcing":
        """A copy clamped at `end`. A user's methods stay bound to the possibly stateful self."""
        methods = {name: getattr(self, name) for name in vars(Forcing) if name[0] != "_"}
        users = {name: method for name, method in methods.items() if not is_package_method(method)}
        clone = copy(self)
        vars(clone).update(users, _stop_time=min(self._stop_time, end))
        vars(clone).setdefault("_issued", {})  # see `responder`
        return clone

    def _checked_mean(self, t: Array) -> Array:
        return evaluate("mean", self.mean, self._stopped_times(t))

    def _checked_covariance(self, t: Array, s: Array) -> Array:
        return evaluate("covariance", self.covariance, *map(self._stopped_times, (t, s)))

    def _allow_gaussian(self, n_steps: int) -> None:
        """Refuse too many time steps for a Gaussian draw, and warn if that law is only assumed."""
        require_few_steps(n_steps)
        if not isinstance(self, GaussianForcing):
            warn(
                "forcing gives only a mean and a covariance, so it is drawn as Gaussian; "
                "use GaussianForcing to say so"
            )


@dataclass(frozen=True, repr=False)
class Combined(Forcing):
    """The sum of independent inputs. A draw lists the widths of the parts' draws, then those."""

    parts: tuple[Forcing, ...]

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))

    @cached_property
    def _in_common_units(self) -> tuple[tuple[Forcing, ...], str]:
        """The parts in common units, and the unit of time, for a sum outside a process."""
        parts, units = in_one_system(self.parts)
        return parts, units.time

    def mean(self, t: ArrayLike) -> Array:
        parts, time_unit = self._in_common_units
        t = _args.times("t", t, time_unit)
        return _total(part._checked_mean(t) for part in parts)[()]

    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        parts, time_unit = self._in_common_units
        t, s = _args.time_pairs(t, s, time_unit)
        return _total(part._checked_covariance(t, s) for part in parts)[()]

    def response_mean(self, t: Array, theta: float) -> Array:
        return _total(part.response_mean(t, theta) for part in self.parts)

    def response_covariance(self, t: Array, s: Array, theta: float) -> Array:
        return _total(part.response_covariance(t, s, theta) for part in self.parts)

    def draw(self, n_paths: int, rng: np.random.Generator) -> Array:
        draws = [np.reshape(part.draw(n_paths, rng), (n_paths, -1)) for part in self.parts]
        widths = np.tile([float(drawn.shape[1]) for drawn in draws], (n_paths, 1))
        return np.hstack([widths, *draws])

    def split(self, draws: Array) -> list[Array]:
        """The draws of each part, cut from those of the sum."""
        widths, joined = np.hsplit(draws, [len(self.parts)])
        return np.hsplit(joined, widths[0, :-1].cumsum().astype(int))

    def values(self, draws: Array, t: Array) -> Array:
        pairs = zip(self.parts, self.split(draws), strict=True)
        return _total(part.values(drawn, t) for part, drawn in pairs)

    def responder(self, theta: float, dt: float, first: int, last: int) -> Function:
        responders = [part.responder(theta, dt, first, last) for part in self.parts]

        def respond(draws: Array) -> Array:
            pairs = zip(responders, self.split(draws), strict=True)
            return _total(responder(drawn) for responder, drawn in pairs)

        return respond


def _total(terms: Iterable[Array]) -> Array:
    return reduce(np.add, terms)


def parts_of(forcing: Forcing) -> tuple[Forcing, ...]:
    """The independent terms of a sum of forcings, or else the forcing alone."""
    return forcing.parts if isinstance(forcing, Combined) else (forcing,)


def sum_of(parts: tuple[Forcing, ...]) -> Forcing:
    return Combined(parts) if len(parts) > 1 else parts[0]


def as_forcing(value: HasMoments) -> Forcing:
    """The user's object as a `Forcing`, which adds the methods that it lacks."""
    if not all(callable(getattr(value, name, None)) for name in ("mean", "covariance")):
        raise TypeError(
            f"forcing must have methods mean(t) and covariance(t, s), got {value!r}; "
            "wrap a number in Constant and a function in Deterministic"
        )
    return value if isinstance(value, Forcing) else MomentForcing(value.mean, value.covariance)


def covariance_of(forcing: Forcing, t: Array, s: Array) -> Array:
    """A forcing's covariance on arrays, even if a user wrote it for numbers."""
    return forcing._checked_covariance(t, s)


def draw_input(forcing: Forcing, n_paths: int, rng: np.random.Generator) -> Array:
    """The forcing's draws, one row a path."""
    draws = np.asarray(forcing.draw(n_paths, rng), float).reshape(n_paths, -1)
    if np.isnan(draws).any():
        raise ValueError("the draw method of forcing gave NaN")
    return draws


def breaks_of(forcing: Forcing) -> Array:
    """The known times at which an input changes abruptly, in ascending order."""
    return np.unique(np.concatenate([part._breaks() for part in parts_of(forcing)]))


def stopped_at(forcing: Forcing, end: float) -> Forcing:
    """The stopped input I(min(t, end)), whose functions are not called past `end`.

    A grid may have to reach a little beyond t_max, where a recorded stimulus has no values. Nothing
    before t_max depends on them. Closed forms need no such care, and ignore it.
    """
    return sum_of(tuple(part._stopped_copy(end) for part in parts_of(forcing)))


def has_own_law(forcing: Forcing) -> bool:
    """Whether a forcing's class says how to draw it, and not only what its moments are."""
    return type(forcing).values is not Forcing.values


def has_trait(forcing: Forcing, trait: Trait) -> bool:
    """Whether an input has this trait. One that has only moments is drawn as Gaussian."""
    return trait in forcing._traits or (trait == "gaussian" and not has_own_law(forcing))


class MomentForcing(Forcing):
    """The adapter for an object that has only `mean` and `covariance`."""

    def __init__(self, mean: UserFunction, covariance: UserFunction) -> None:
        for name, function in (("mean", mean), ("covariance", covariance)):
            if not callable(function):
                raise TypeError(f"{name} must be a function of time, got {function!r}")
        self._receive(mean=(mean, "input"), covariance=(covariance, "variance"))

    def _set_up(self, mean: UserFunction, covariance: UserFunction) -> None:
        self._mean, self._covariance = mean, covariance

    def mean(self, t: ArrayLike) -> Array:
        return evaluate("mean", self._mean, self._times(t))[()]

    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        return evaluate("covariance", self._covariance, *self._time_pairs(t, s))[()]


class GaussianForcing(MomentForcing):
    """A Gaussian input with :math:`E I_t` = ``mean(t)`` and :math:`c(u, v)` = ``covariance(u, v)``.

    The moments of :class:`Process` hold for any input with these two functions, Gaussian or not.
    Paths are limited to 4096 time steps, and integrate the covariance by a Gauss rule within each,
    with a warning if ``dt`` does not resolve it. :class:`OUForcing` has neither limit.

    Parameters
    ----------
    mean : callable
        From a plain time to the mean input, in potential per time.
    covariance : callable
        From two plain times to the covariance, in the square of that unit. Like ``mean``, it may be
        written for numbers or for arrays. A pulse in it is seen if it lasts ``theta / 160``; give a
        briefer one as step inputs.

    See Also
    --------
    Forcing : For an input that is not Gaussian.
    :doc:`forced-covariance` : The chapter.

    Examples
    --------
    >>> smooth = GaussianForcing(lambda t: 0.5, lambda u, v: np.exp(-((u - v) ** 2) / 25))
    >>> print(f"{smooth.covariance(10, 15):.4f}")
    0.3679
    """
