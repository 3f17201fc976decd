"""The forcing protocol, sums of forcings, and forcings known by their first two moments."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import ClassVar, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from .. import _args, _units
from .._args import Array
from .._warnings import warn
from .functions import UserFunction, evaluate
from .gaussian import StepRule, normals, require_few_steps, square_root
from .quadrature import Function
from .response import double_leaky_integral, leaky_integral
from .units import Kind, Units

_SEEDS = 2**53  # a draw is a float, which is exact for whole numbers up to this


class HasMoments(Protocol):
    """The two methods that `Process` needs of a forcing."""

    def mean(self, t: Array, /) -> ArrayLike: ...

    def covariance(self, t: Array, s: Array, /) -> ArrayLike: ...


def has_moments(value: object) -> TypeGuard[HasMoments]:
    return all(callable(getattr(value, name, None)) for name in ("mean", "covariance"))


class Forcing(ABC):
    r"""An input :math:`I_t`, independent of the noise, in units of potential per time.

    To write your own, give :meth:`mean` and :meth:`covariance`; any object with these two methods
    will do. That fixes every moment that :class:`Process` computes. It does not fix the law of the
    paths, so samplers warn and take it to be Gaussian. For another law, subclass this and override
    :meth:`draw` and :meth:`values` too.

    The *response* is :math:`Y_t = \int_0^t e^{-(t-u)/\theta} I_u\,du`. The methods that compute it
    use quadrature; override them where you know a closed form.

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

    _time_unit = ""  # of plain times, while it stands alone; set if its arguments had one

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

        See Also
        --------
        response_mean : What it does to the potential.
        :doc:`langevin` : The chapter.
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

        See Also
        --------
        response_covariance : What it does to the potential.
        :doc:`forced-covariance` : The chapter.
        """

    def response_mean(self, t: Array, theta: float) -> Array:
        """The mean response, :math:`E Y_t`.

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

        See Also
        --------
        Process.mean : Adds the resting level and the start.
        :doc:`langevin` : The chapter.
        """
        return leaky_integral(self._checked_mean, t, theta)

    def response_covariance(self, t: Array, s: Array, theta: float) -> Array:
        r"""The covariance of the response, :math:`\mathrm{Cov}(Y_t, Y_s)`.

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

        See Also
        --------
        Process.covariance : Adds the noise and the start.
        :doc:`forced-covariance` : The chapter.
        """
        return double_leaky_integral(self._checked_covariance, t, s, theta)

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

        See Also
        --------
        values : Turns them into paths.
        :doc:`simulation` : The chapter.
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

        See Also
        --------
        responder : The same paths, after the leak.
        :doc:`simulation` : The chapter.
        """
        mean = self._checked_mean(t)
        if not self._checked_covariance(t, t).any():
            return np.broadcast_to(mean, (len(draws), len(t)))
        self._allow_gaussian(n_steps=len(t) - 1)
        root = square_root(self._checked_covariance(t[:, None], t))
        return mean + normals(draws, len(t)) @ root

    def responder(self, theta: float, dt: float, first: int, last: int) -> Function:
        """Prepare the response on a stretch of a grid.

        Parameters
        ----------
        theta : float
            The relaxation time, in the unit of time.
        dt : float
            The step of the grid, in the unit of time.
        first, last : int
            The numbers of the first and the last grid point.

        Returns
        -------
        callable
            From rows of :meth:`draw` to the response at those points, a potential, one row a path.

        See Also
        --------
        sample : Calls it.
        :doc:`simulation` : The chapter.
        """
        rule = StepRule(theta, dt, last)
        if has_own_law(self):
            return lambda draws: rule.response(lambda t: self.values(draws, t))[:, first:]

        mean = self.response_mean(dt * np.arange(first, last + 1), theta)
        if not self._checked_covariance(rule.nodes, rule.nodes).any():
            return lambda draws: mean
        self._allow_gaussian(n_steps=last)
        root = rule.gain_root(self._checked_covariance)
        return lambda draws: mean + rule.accumulate(normals(draws, last) @ root)[:, first:]

    def __add__(self, other: HasMoments) -> "Forcing":
        if not has_moments(other):
            raise TypeError(
                f"only a forcing can be added to a forcing, got {other!r}; "
                "wrap a number in Constant and a function in Deterministic"
            )
        return Combined((*parts_of(self), *parts_of(as_forcing(other))))

    def __radd__(self, other: HasMoments | int) -> "Forcing":
        if isinstance(other, int) and other == 0:  # where the built-in sum starts
            return self
        return self + other  # type: ignore[operator]

    def _times(self, t: ArrayLike) -> Array:
        return _args.times("t", t, self._time_unit)

    def _time_pairs(self, t: ArrayLike, s: ArrayLike) -> tuple[Array, Array]:
        return _args.time_pairs(t, s, self._time_unit)

    def _in_units(self, units: Units) -> "Forcing":
        """The same input, in plain numbers of these units.

        A user's class cannot be rebuilt, so here the unit of its mean is only checked.
        """
        value = None
        if units.time:
            with suppress(Exception):  # it will be reported where the mean is needed
                value = self.mean(np.full(2, 1.0))
        if own := _units.unit_of(value):
            wanted = units.of("the mean of forcing", value, "input")
            if own.replace(" ", "") != wanted:
                raise ValueError(
                    f"the mean of forcing is in {own}, but the process needs {wanted}; a subclass "
                    "of Forcing is not converted, so return plain numbers in that unit"
                )
        return self

    def _checked_mean(self, t: Array) -> Array:
        return evaluate("mean", self.mean, t)

    def _checked_covariance(self, t: Array, s: Array) -> Array:
        return evaluate("covariance", self.covariance, t, s)

    def _allow_gaussian(self, n_steps: int) -> None:
        """Refuse too many steps for a Gaussian draw, and warn if that law is only assumed."""
        require_few_steps(n_steps)
        if not isinstance(self, GaussianForcing):
            warn(
                "forcing gives only a mean and a covariance, so it is drawn as Gaussian; "
                "use GaussianForcing to say so"
            )


class Parametric(Forcing):
    """A forcing that is a frozen dataclass of numbers, each of which may come with a unit."""

    # The kind of each field and its interval, with the times first.
    _FIELDS: ClassVar[dict[str, tuple[Kind, str]]]

    def __post_init__(self) -> None:
        units = Units()
        for name, (kind, interval) in self._FIELDS.items():
            given = getattr(self, name)
            unit = _units.unit_of(given) and units.of(name, given, kind)
            number = self._number(name, given, interval, unit)
            if number is not None:
                value = _units.Tagged(number, unit, given) if unit else number
                object.__setattr__(self, name, value)
        object.__setattr__(self, "_time_unit", units.time)

    def _number(self, name: str, given: object, interval: str, unit: str) -> float | None:
        """A field as a float, or None to leave it as it was given."""
        return _args.real(name, given, interval, unit)

    def _in_units(self, units: Units) -> Forcing:
        converted = {
            name: units.convert(name, getattr(self, name), kind)
            for name, (kind, _) in self._FIELDS.items()
            if _units.unit_of(getattr(self, name))
        }
        return replace(self, **converted) if converted else self  # type: ignore[type-var]


@dataclass(frozen=True, repr=False)
class Combined(Forcing):
    """The sum of independent inputs. A draw lists the widths of the parts' draws, then those."""

    parts: tuple[Forcing, ...]

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))

    def mean(self, t: ArrayLike) -> Array:
        parts, time_unit = self._in_one_system
        t = _args.times("t", t, time_unit)
        return np.sum([part._checked_mean(t) for part in parts], axis=0)

    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        parts, time_unit = self._in_one_system
        t, s = _args.time_pairs(t, s, time_unit)
        return np.sum([part._checked_covariance(t, s) for part in parts], axis=0)

    @cached_property
    def _in_one_system(self) -> tuple[list[Forcing], str]:
        """The parts in the first units that any of them has, and that unit of time."""
        units = Units()
        return [part._in_units(units) for part in self.parts], units.time

    def _in_units(self, units: Units) -> Forcing:
        return Combined(tuple(part._in_units(units) for part in self.parts))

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


def as_forcing(value: HasMoments) -> Forcing:
    """The user's object as a `Forcing`, which adds the methods that it lacks."""
    return value if isinstance(value, Forcing) else MomentForcing(value.mean, value.covariance)


def in_units(value: HasMoments, units: Units) -> Forcing:
    """The user's object as a `Forcing`, in plain numbers of these units."""
    return as_forcing(value)._in_units(units)


def has_own_law(forcing: Forcing) -> bool:
    """Whether a forcing's class says how to draw it, and not only what its moments are."""
    return type(forcing).values is not Forcing.values


class MomentForcing(Forcing):
    """The adapter for an object that has only `mean` and `covariance`."""

    def __init__(self, mean: UserFunction, covariance: UserFunction) -> None:
        for name, function in (("mean", mean), ("covariance", covariance)):
            if not callable(function):
                raise TypeError(f"{name} must be a function of time, got {function!r}")
        self._mean = mean
        self._covariance = covariance

    def mean(self, t: ArrayLike) -> Array:
        return evaluate("mean", self._mean, _args.times("t", t))[()]

    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        return evaluate("covariance", self._covariance, *_args.time_pairs(t, s))[()]

    def _in_units(self, units: Units) -> Forcing:
        converted = copy(self)
        converted._wrap_functions(units)
        return converted

    def _wrap_functions(self, units: Units) -> None:
        self._mean = units.wrap("mean", self._mean, "input")
        self._covariance = units.wrap("covariance", self._covariance, "variance")


class GaussianForcing(MomentForcing):
    """A Gaussian input with :math:`E I_t` = ``mean(t)`` and :math:`c(u, v)` = ``covariance(u, v)``.

    The moments of :class:`Process` hold for any input with these two functions, Gaussian or not.
    Paths are limited to 4096 steps, and integrate the covariance by a Gauss rule within each step,
    so ``dt`` must resolve it. :class:`OUForcing` has neither limit.

    Parameters
    ----------
    mean : callable
        From a plain time to the mean input, in potential per time.
    covariance : callable
        From two plain times to the covariance, in the square of that unit. Like ``mean``, it may be
        written for numbers or for arrays.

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
