"""The process and its moments.

The equation is linear, so its solution has four parts, whose letters the whole package uses:

    V(t) = v_rest + (V(0) - v_rest) e^(-t/theta) + Y(t) + U(t)

    Y(t) = the integral of e^(-(t-u)/theta) I(u) du           the response; see `forcing`
    U(t) = the integral of e^(-(t-u)/theta) sigma dB^H(u)     the noise's part; see `covariance`

Both integrals run from 0 to t. Propositions and lemmas have the numbers of the paper.
"""

from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.special import gamma

from . import _args, _units
from ._args import Array, ArrayLike
from ._quantities import per
from .covariance.unforced import stationary, transient
from .forcing.arguments import in_one_system
from .forcing.deterministic import Constant
from .forcing.distributions import Distribution, is_distribution
from .forcing.protocol import (
    Forcing,
    HasMoments,
    as_forcing,
    covariance_of,
    has_trait,
    parts_of,
    stopped_at,
    sum_of,
)
from .forcing.steps import IndependentSteps, Steps, power_tails
from .forcing.synaptic import late_spectral_density
from .tail import Tail, leading_tail

_CHUNK = 2**15  # pairs of times at once, so that temporaries stay in the cache


@dataclass(frozen=True)
class Start:
    """The law of V(0). Without a distribution it is the fixed number `mean`.

    If `stationary`, the noise's part U(0) is added to that, with its own variance.
    """

    mean: float
    variance: float = 0.0
    distribution: Distribution | None = None
    stationary: bool = False

    def draw(self, n_paths: int, rng: np.random.Generator) -> Array:
        if self.distribution is None:
            return np.full(n_paths, self.mean)
        return self.distribution.draw(n_paths, rng)


def _checked_start(v0: Any, v_rest: float) -> Start:
    if isinstance(v0, str) and v0 != "stationary":
        raise TypeError(f"v0 must be a number, a SciPy distribution or 'stationary', got {v0!r}")
    if v0 is None or isinstance(v0, str):
        return Start(v_rest, stationary=v0 is not None)
    if not is_distribution(v0):
        return Start(_args.real("v0 (if no SciPy distribution)", v0))
    distribution = Distribution("v0", v0)
    return Start(*distribution.moments(), distribution)


@dataclass(frozen=True, repr=False)
class Process:
    r"""The solution of :math:`dV_t = [-(V_t - \tilde V)/\theta + I_t]\,dt + \sigma\,dB^H_t`.

    This is the potential of a leaky membrane, driven by an input :math:`I` and by fractional
    Brownian motion :math:`B^H`. Forcing and noise are independent, and so is an initial value that
    is not stationary. Plain numbers may be in any consistent units; the examples use ms and mV.

    A process is immutable, and its parameters are its fields. ``dataclasses.replace`` makes a
    changed copy.

    Parameters
    ----------
    hurst : float
        The Hurst index :math:`H`, in [0, 1]. The noise is rough (anti-persistent) below 0.5,
        Brownian at it, and persistent above. :math:`B^0` is white; :math:`B^1` is a random line.
    theta : float
        The relaxation time :math:`\theta > 0`, or membrane time constant: a time, not a rate.
    sigma : float
        The noise intensity :math:`\sigma \ge 0`, in potential per time to the power :math:`H`. To
        give a standard deviation instead, use :meth:`with_noise_std`.
    v_rest : float
        The resting level :math:`\tilde V`, a potential.
    v0 : float, distribution or "stationary", optional
        The potential at time 0: a number, or a SciPy distribution of finite variance. By default,
        ``v_rest``. ``"stationary"`` lets the noise act since the distant past, so that its part
        starts in its stationary law, correlated with later noise. The forcing still starts at 0.
    forcing : Forcing, optional
        The input :math:`I`, in potential per time: a current divided by the capacitance. By default
        there is none.
    time_unit, unit : str, optional
        The units of plain times and potentials, such as ``"ms"`` and ``"mV"``. By default they are
        those of ``theta`` and ``v_rest``, if these have any. Other arguments are converted to them,
        those of the forcing too, and plots are labelled with them.

    See Also
    --------
    sample : Its paths.
    first_passage : Its first spike.
    fit : A process from a recorded trace.
    :doc:`langevin` : The chapter.

    Examples
    --------
    >>> p = Process(0.75, theta=30, v_rest=-70, forcing=Constant(6))
    >>> print(f"{p.mean(40):.3f} {p.covariance(10, 25):.3f} {p.limiting_variance:.3f}")
    62.553 25.512 109.216
    """

    hurst: float
    theta: float
    sigma: float = 1.0
    _: KW_ONLY
    v_rest: float = 0.0
    v0: Any = None  # SciPy's distributions have no common type
    forcing: HasMoments | None = None
    time_unit: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        """Check the fields, and replace them by plain numbers in the process's units."""
        units = _units.of_process(self.time_unit, self.unit, self.theta, self.v_rest, self.v0)
        hurst = _args.real("hurst", self.hurst, "[0, 1]")
        theta = _args.real("theta", self.theta, _args.POSITIVE, units.time)
        v_rest = _args.real("v_rest", self.v_rest, unit=units.potential)
        start = _checked_start(_args.plain("v0", self.v0, units.potential), v_rest)
        is_fixed = self.v0 is not None and not (start.stationary or start.distribution)
        vars(self).update(
            hurst=hurst,
            theta=theta,
            v_rest=v_rest,
            v0=start.mean if is_fixed else self.v0,
            time_unit=units.time,
            unit=units.potential,
            _start=start,
        )

        # Sigma and the forcing may have to assume a unit that the process itself does not name.
        sigma = _units.Argument("sigma", self.sigma, "sigma", power=hurst)
        units = units.completed([sigma])
        vars(self)["sigma"] = _args.real("sigma", units.convert(sigma), _args.NOT_NEGATIVE)
        forcing = Constant(0.0) if self.forcing is None else as_forcing(self.forcing)
        parts, _ = in_one_system(parts_of(forcing), units)
        vars(self)["_input"] = sum_of(parts)

    def __repr__(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        unnamed = {name for name in ("time_unit", "unit") if not values[name]}
        shown = [f"{name}={value!r}" for name, value in values.items() if name not in unnamed]
        return f"{type(self).__name__}({', '.join(shown)})"

    @property
    def _scale(self) -> float:
        """The factor on covariances that are computed for theta = sigma = 1."""
        return (self.sigma * self.theta**self.hurst) ** 2

    def mean(self, t: ArrayLike) -> Array:
        r""":math:`E V_t = \tilde V + e^{-t/\theta}(E V_0 - \tilde V) + E Y_t` (Proposition 2.4).

        Parameters
        ----------
        t : array_like
            Times of at least 0, in the unit of time.

        Returns
        -------
        ndarray
            The mean potential, with the shape of ``t``.

        Examples
        --------
        >>> p = Process(0.75, theta=30, v_rest=-70, forcing=Constant(0.6))
        >>> p.mean([0, 30, 300]).round(1)
        array([-70. , -58.6, -52. ])
        """
        t = _args.times("t", t, self.time_unit)
        start = (start_of(self).mean - self.v_rest) * np.exp(-t / self.theta)
        return self.v_rest + start + input_of(self).response_mean(t, self.theta)

    def covariance(self, t: ArrayLike, s: ArrayLike) -> Array:
        r""":math:`\mathrm{Cov}(V_t, V_s)`, from noise, forcing and initial value (Lemma 2.9).

        For :math:`H` in [0.01, 0.99] and times from ``1e-6 * theta`` to ``1e4 * theta``, the error
        of the noise's contribution is below 1e-10 of the product of the two standard deviations.
        Past a lag of ``50 * theta``, and 0.01 or more from :math:`H = 1/2`, its relative error is
        below 1e-8. See the chapter :doc:`forced-covariance`.

        Parameters
        ----------
        t, s : array_like
            Times of at least 0, in the unit of time. They are broadcast against each other.

        Returns
        -------
        ndarray
            The covariance, in potential squared.

        Examples
        --------
        >>> t = np.array([10, 25])
        >>> Process(0.75, theta=30).covariance(t[:, None], t).round(1)
        array([[22.9, 25.5],
               [25.5, 58.8]])
        """
        t, s = _args.time_pairs(t, s, self.time_unit)
        earlier = np.minimum(t, s).ravel() / self.theta
        lag = np.abs(t - s).ravel() / self.theta
        noise = np.empty(t.size)
        for first in range(0, t.size, _CHUNK):
            chunk = slice(first, first + _CHUNK)
            if start_of(self).stationary:
                noise[chunk] = stationary(self.hurst, lag[chunk])
            else:
                noise[chunk] = transient(self.hurst, earlier[chunk], lag[chunk])
        start = start_of(self).variance * np.exp(-(t + s) / self.theta)
        forced = input_of(self).response_covariance(t, s, self.theta)
        return self._scale * noise.reshape(t.shape) + forced + start

    def variance(self, t: ArrayLike) -> Array:
        r""":math:`\mathrm{Var}\,V_t`, with forcing and initial value. See :doc:`variance`.

        Parameters
        ----------
        t : array_like
            Times of at least 0, in the unit of time.

        Returns
        -------
        ndarray
            The variance, in potential squared.
        """
        t = _args.times("t", t, self.time_unit)
        return self.covariance(t, t)

    def std(self, t: ArrayLike) -> Array:
        """The standard deviation of the potential: the root of :meth:`variance`.

        Parameters
        ----------
        t : array_like
            Times of at least 0, in the unit of time.
        """
        return np.sqrt(np.maximum(self.variance(t), 0))

    def stationary_covariance(self, lag: ArrayLike) -> Array:
        r""":math:`\rho(\text{lag})`, the unforced stationary covariance. See :doc:`dependence`.

        Parameters
        ----------
        lag : array_like
            The distance between two times, of either sign, in the unit of time.

        Returns
        -------
        ndarray
            The covariance, in potential squared.
        """
        _units.time_unit_of("lag", lag)
        x = np.abs(_args.finite("lag", lag, self.time_unit)) / self.theta
        return self._scale * stationary(self.hurst, np.ravel(x)).reshape(np.shape(x))

    def tail(self, t: float) -> Tail:
        r"""How :math:`\mathrm{Cov}(V_t, V_s)` decays as :math:`s` grows, and which term dominates.

        It knows deterministic and synaptic inputs, independent steps, ordered ones with light
        tails, and their sums. For any other input it raises ``ValueError``, and says why. See the
        chapter :doc:`activation`.

        Parameters
        ----------
        t : float
            The earlier time, in the unit of time.

        Returns
        -------
        Tail
            It prints as a sentence. The covariance is asymptotic to ``constant * s**exponent``. The
            ``source`` is ``"noise"``, ``"input"``, ``"both"`` if their exponents are equal, or
            ``"none"`` if it decays faster than any power. The ``crossover`` is the last ``s > t``
            at which their contributions are equal in size: None if there is none, and ``inf`` if
            it is too late to find, which is past ``1e100 * theta``.

        Examples
        --------
        >>> step = IndependentSteps([2], [positive_stable(0.4, 20)])
        >>> Process(0.62, 12, 0.4, forcing=step).tail(10)
        the input sets the tail: 160.4 s^−0.4
        """
        t = _args.real("t", t, _args.NOT_NEGATIVE, self.time_unit)
        hurst, theta, forcing = self.hurst, self.theta, input_of(self)
        v0 = "stationary" if start_of(self).stationary else None
        noise = Process(hurst, theta, self.sigma, v0=v0)
        saturation = 1.0 if v0 else -float(np.expm1(-t / theta))
        of_noise = (self.sigma * theta) ** 2 * hurst * (2 * hurst - 1) * saturation, 2 * hurst - 2
        of_input = [term for part in parts_of(forcing) for term in power_tails(part, t, theta)]

        def contributions(s: Array) -> tuple[Array, Array]:
            if not self.sigma:  # nothing crosses, so spare the quadrature
                return 0 * s, 0 * s
            return noise.covariance(t, s), forcing.response_covariance(t + 0 * s, s, theta)

        return leading_tail([of_noise, *of_input], contributions, t, theta)

    def spectral_density(self, omega: ArrayLike, *, with_forcing: bool = False) -> Array:
        r""":math:`S(\omega) = \sigma^2\theta^2 C_H |\omega|^{1-2H} / (1 + \theta^2\omega^2)`.

        This is the noise's part alone, unless you ask for the input's too; see :doc:`covariance`.
        Here :math:`C_H = \Gamma(2H+1)\sin(\pi H)/2\pi` and :math:`\rho(s) = \int_{-\infty}^\infty
        e^{i\omega s} S(\omega)\,d\omega`. For :math:`H > 1/2` it is infinite at 0. At :math:`H = 0`
        and 1 no density exists, and the pointwise limit is returned: zero for :math:`\omega \ne 0`.

        Parameters
        ----------
        omega : array_like
            Angular frequencies, in radians per unit of time.
        with_forcing : bool
            Add what shot noise and OU inputs give once they are stationary. Deterministic inputs
            and steps add nothing then, and any other input is refused.

        Returns
        -------
        ndarray
            The two-sided density, in potential squared times time.
        """
        x = np.abs(_args.finite("omega", omega, per("1", self.time_unit))) * self.theta
        hurst = self.hurst
        sine = np.sin(np.pi * min(hurst, 1 - hurst))  # exactly 0 at both ends
        c_h = gamma(2 * hurst + 1) * sine / (2 * np.pi)
        pole = (x == 0) & (hurst > 0.5)
        root = np.hypot(1, x)  # divided by twice, because its square may overflow
        shape = np.where(pole, 1, x) ** (1 - 2 * hurst) / root / root
        density = self._scale * self.theta * c_h * shape
        for part in parts_of(input_of(self)) if _args.flag("with_forcing", with_forcing) else ():
            density += late_spectral_density(part, x / self.theta) * (self.theta / root) ** 2
        return np.where(pole & (self.sigma > 0), np.inf, density)[()]

    @property
    def limiting_variance(self) -> float:
        r""":math:`\sigma^2\theta^{2H} H\Gamma(2H)`, the noise's limiting variance (Lemma 2.14)."""
        return float(self._scale * gamma(2 * self.hurst + 1) / 2)

    def with_noise_std(self, sd: float) -> "Process":
        """The same process, with the ``sigma`` that gives its noise the limiting ``sd``.

        The unit of ``sigma`` depends on :math:`H`, so equal values do not mean equal stationary
        variance. Use this to compare values of :math:`H`. A random forcing adds its own variance.
        See the chapter :doc:`variance`.

        Parameters
        ----------
        sd : float
            The standard deviation, a potential.

        Returns
        -------
        Process
            A copy whose :attr:`limiting_variance` is ``sd**2``.

        Examples
        --------
        >>> p = Process(0.75, theta=30).with_noise_std(2)
        >>> p.std([10, 1000]).round(2)
        array([0.92, 2.  ])
        """
        unit = _units.potential_unit(self.unit, self.v_rest, "sd", sd)
        sd = _args.real("sd", sd, _args.NOT_NEGATIVE, unit)
        at_sigma_one = Process(self.hurst, self.theta).limiting_variance
        return replace(self, sigma=sd / np.sqrt(at_sigma_one), unit=unit)

    def given(self, activation_times: ArrayLike) -> "Process":
        """The process conditional on the times at which its steps switch on (Remark 3.2).

        Parameters
        ----------
        activation_times : array_like
            One time for each step of the forcing, in the unit of time; ``inf`` for never.

        Returns
        -------
        Process
            A copy whose steps come at those times.

        See Also
        --------
        IndependentSteps : Steps at random times.
        :doc:`neuron` : The chapter.

        Examples
        --------
        >>> from scipy.stats import expon
        >>> p = Process(0.75, theta=30, forcing=IndependentSteps([6], [expon(scale=20)]))
        >>> p.given([20]).mean([20, 40]).round(1)
        array([ 0. , 87.6])
        """
        parts = parts_of(input_of(self))
        stimuli = [part for part in parts if isinstance(part, Steps)]
        if not stimuli:
            raise TypeError("forcing must be a step stimulus to condition on activation_times")
        amplitudes = [amplitude for steps in stimuli for amplitude in steps.amplitudes]
        known = np.ravel(_args.plain("activation_times", activation_times, self.time_unit))
        if len(known) != len(amplitudes):
            raise ValueError("activation_times must have one entry for each step")
        times = [_args.real("activation_times", time, "[0, inf]") for time in known]
        others = [part for part in parts if not isinstance(part, Steps)]
        return replace(self, forcing=sum(others, IndependentSteps(amplitudes, times)))


def require_process(p: object) -> None:
    if not isinstance(p, Process):
        raise TypeError(f"p must be a Process, got {p!r}")


def start_of(p: Process) -> Start:
    """The law of V(0) of a process."""
    return vars(p)["_start"]


def input_of(p: Process) -> Forcing:
    """The forcing of `p` as a `Forcing`, in plain numbers of the process's units."""
    return vars(p)["_input"]


def stopped_before(p: Process, t_max: float) -> Process:
    """The process with its input stopped just before t_max, at which samples may have run out."""
    return replace(p, forcing=stopped_at(input_of(p), t_max * (1 - _args.ROUNDING)))


def random_inputs(p: Process, t: Array) -> list[Forcing]:
    """The parts of the forcing that have a variance at any of these times."""
    parts = [part for part in parts_of(input_of(p)) if not has_trait(part, "deterministic")]
    return [part for part in parts if covariance_of(part, t, t).any()]


def why_not_gaussian(p: Process, t: Array) -> str:
    """What keeps the paths from being Gaussian at these times, or "" if they are."""
    start = start_of(p)
    if start.variance and start.distribution and not start.distribution.is_normal:
        return f"{start.distribution} is not normal"
    for part in random_inputs(p, t):
        if not has_trait(part, "gaussian"):
            return f"forcing holds {type(part).__name__}, which is not known to be Gaussian"
    return ""
