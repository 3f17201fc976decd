"""One wrapper for SciPy's distributions, of the classic interface and the new, and their quirks.

Everything that takes a user's distribution goes through `Distribution`, so that moments and paths
see the same law, and every error names the argument. SciPy's two interfaces share no base class,
so the wrapped object is typed as Any.
"""

from functools import cached_property
from typing import Any

import numpy as np

from .._args import Array, Mask
from .far_tail import power_law, tail_from_density
from .interpolation import invert
from .quadrature import Function
from .stable import if_one_sided_stable

_NEGLIGIBLE_TAIL = 1e-10  # a tail below this may be rounded to zero where SciPy's formula fails
_FAR_TAIL = 1e-5  # from here on, 1 - cdf has fewer digits than the quadrature needs
_BISECTIONS = 40
_MASS_ATOL = 1e-40  # a list of atoms may leave out this much
MAX_ATOMS = 2**15


def is_distribution(value: object) -> bool:
    return hasattr(value, "cdf")


def _inherits(value: object, *class_names: str) -> bool:
    """Whether a value is of a class with one of these names. It avoids importing scipy.stats."""
    return any(base.__name__ in class_names for base in type(value).__mro__)


def _without_shift(law: Any) -> tuple[Any, float]:
    """A frozen classic discrete law moved back onto the integers, and by how much it was moved.

    With a non-integer shift, its `rvs` would round the draws.
    """
    n_shapes = law.dist.numargs
    keywords = dict(law.kwds)
    shift = law.args[n_shapes] if len(law.args) > n_shapes else keywords.pop("loc", 0)
    return law.dist(*law.args[:n_shapes], **keywords), float(np.squeeze(shift))


class Distribution:
    """The user's distribution `law` of one real variable, which came as the argument `name`."""

    def __init__(self, name: str, law: Any) -> None:
        self.name = name
        self._law, self._shift = law, 0.0
        self._family = getattr(law, "dist", law)
        self.discrete = _inherits(self._family, "rv_discrete", "DiscreteDistribution")
        self._check()
        if self.discrete and self._family is not law:
            self._law, self._shift = _without_shift(law)
        self._law = if_one_sided_stable(self._law)
        self._has_atom_list = hasattr(self._family, "xk")  # its atoms need not be integers
        self._is_bounded = hasattr(law, "support") and law.support()[1] < np.inf
        density = "pmf" if self.discrete else "pdf"
        is_numerical = self._uses_default(f"_{density}", f"_log{density}")
        self._has_density = hasattr(law, f"log{density}") and not is_numerical
        self._negligible_below, self._negligible_above = -np.inf, np.inf  # so far as is known

    def __str__(self) -> str:
        family = getattr(self._family, "name", None) or type(self._family).__name__
        return f"{self.name} (a {family} distribution)"

    def _check(self) -> None:
        """Refuse anything but one distribution of one variable, with valid parameters."""
        law = self._law
        if isinstance(law, type):
            raise TypeError(f"{self.name} needs a distribution with its parameters, not a class")
        if "multivariate" in type(law).__module__:
            raise TypeError(f"{self} must be a distribution of one variable")
        try:
            with np.errstate(all="ignore"):
                ends = law.support() if hasattr(law, "support") else [law.cdf(0.0)]
        except TypeError:
            raise TypeError(f"{self} needs its parameters, as in stats.gamma(2)") from None
        if any(np.size(end) != 1 for end in ends):
            raise TypeError(f"{self} must be one distribution, but its parameters are arrays")
        if np.isnan(ends).any():
            raise ValueError(f"{self} has parameters that are not valid")

    def _method(self, classic: str, new: str) -> Any:
        """The law's method, by its name in SciPy's classic interface or else in the new."""
        return getattr(self._law, classic, None) or getattr(self._law, new)

    def moments(self) -> tuple[float, float]:
        """The mean and the variance."""
        with np.errstate(all="ignore"):
            mean = np.asarray(self._law.mean(), float).item() + self._shift
            variance = np.asarray(self._method("var", "variance")(), float).item()
        if not (np.isfinite(mean) and 0 <= variance < np.inf):
            raise ValueError(f"{self} must have a finite mean and variance")
        return mean, variance

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        if hasattr(self._law, "rvs"):
            drawn = self._law.rvs(size=size, random_state=rng)
        else:
            drawn = self._law.sample(size, rng=rng)
        drawn = np.asarray(drawn, float).reshape(size) + self._shift
        if np.isnan(drawn).any():
            raise ValueError(f"{self} drew NaN")
        return drawn

    def quantiles(self, levels: Array) -> Array:
        """The quantiles at levels in (0, 1), which turn uniform numbers into draws."""
        with np.errstate(all="ignore"):
            values = np.asarray(self._method("ppf", "icdf")(levels), float) + self._shift
        if not np.isfinite(values).all():
            raise ValueError(f"{self} has quantiles that are not finite")
        return values

    @property
    def is_normal(self) -> bool:
        return _inherits(self._family, "norm_gen", "Normal")

    def _raw_tail(self, x: Array, upper: bool) -> Array:
        """A tail as SciPy gives it, or 1 less the other tail where that is NaN."""
        if self.discrete:
            x = self._atom_at_or_below(x)
        lower_tail, upper_tail = self._law.cdf, self._method("sf", "ccdf")
        wanted, other = (upper_tail, lower_tail) if upper else (lower_tail, upper_tail)
        with np.errstate(all="ignore"):
            out = np.array(wanted(x), float).reshape(x.shape)
            failed = ~np.isfinite(out)
            if failed.any():
                out[failed] = 1 - other(x[failed])
        return out

    def _atom_at_or_below(self, x: Array) -> Array:
        """The last atom up to x, less the shift. Some of SciPy's cdfs interpolate between atoms."""
        if self._has_atom_list:
            return x - self._shift
        nearest = np.rint(x - self._shift)
        return nearest - (nearest + self._shift > x)

    def tail(self, x: Array, upper: bool) -> Array:
        """P(X > x) if `upper`, else P(X <= x)."""
        far = x > self._far_tail_start if (x > 0).any() else x > 0
        out = np.empty(x.shape)
        out[~far] = self._raw_tail(x[~far], upper)
        if far.any():  # with the continuity correction of 1/2 for a discrete law
            points = self._atom_at_or_below(x[far]) + 0.5 if self.discrete else x[far]
            above = self._far_tail(np.log(points))
            out[far] = above if upper else 1 - above
        failed = ~np.isfinite(out)
        if failed.any():
            out[failed] = self._is_above_all_mass(x[failed]) != upper
        return np.clip(out, 0, 1)

    @cached_property
    def median(self) -> float:
        """The median as SciPy gives it, or NaN if the law has no such method."""
        with np.errstate(all="ignore"):
            median = self._law.median() if hasattr(self._law, "median") else np.nan
        return np.asarray(median, float).item() + self._shift

    def _is_above_all_mass(self, x: Array) -> Mask:
        """Whether points at which SciPy gave NaN lie above all of the law's mass, or below it.

        Far in a tail, some formulas overflow. That does no harm if the tail is already negligible
        at the last point where they still work. Anywhere else, NaN means that the law is broken.
        """
        above = x > self.median
        if above.any() and x[above].min() < self._negligible_above:
            self._negligible_above = self._negligible_from(float(x[above].min()), upper=True)
        if not above.all() and x[~above].max() > self._negligible_below:
            self._negligible_below = self._negligible_from(float(x[~above].max()), upper=False)
        return above

    def _negligible_from(self, failed: float, upper: bool) -> float:
        """A point between the median and `failed` beyond which that tail is negligible."""
        valid = self.median
        for _ in range(_BISECTIONS):
            # The two may be hundreds of decades apart.
            same_sign = min(valid, failed) > 0
            middle = np.sqrt(valid) * np.sqrt(failed) if same_sign else (valid + failed) / 2
            tail = self._raw_tail(np.array([middle]), upper)[0]
            if not np.isfinite(tail):
                failed = middle
            elif tail < _NEGLIGIBLE_TAIL:
                return middle
            else:
                valid = middle
        raise ValueError(f"{self} has a distribution function that gives NaN at ordinary values")

    def _uses_default(self, *methods: str) -> bool:
        """Whether a classic law leaves all of these methods to SciPy's general ones."""
        owners = (getattr(getattr(self._family, m, None), "__qualname__", "") for m in methods)
        return all(owner.startswith(("rv_continuous.", "rv_discrete.")) for owner in owners)

    def _log_density(self, x: Array) -> Array:
        """The log density; for a discrete law, its unshifted log pmf, linearly interpolated."""
        with np.errstate(all="ignore"):
            if not self.discrete:
                return self._law.logpdf(x)
            below, above = self._law.logpmf(np.floor(x)), self._law.logpmf(np.floor(x) + 1)
            return below + x % 1 * (above - below)

    @cached_property
    def _far_tail_start(self) -> float:
        """The time after which SciPy's tail loses precision, and the density is integrated."""
        if self._is_bounded or not self._has_density:
            return np.inf
        if self.discrete:  # SciPy's general method adds up all atoms below
            return MAX_ATOMS + self._shift if self._uses_default("_cdf") else np.inf

        def survival(x: Array) -> Array:  # far beyond all mass, a numerical cdf may fall to 0
            tail = self._raw_tail(x, upper=True)
            return np.where((x < self.median) | (tail < 0.9), tail, 0)

        if (abs(survival(self.median * np.geomspace(2, 1e60, 100)) - 1e-20) < 1e-20).any():
            return np.inf  # 1 - cdf has no such values, so the search below is needless
        levels = np.array([_FAR_TAIL, 1e-20])
        start, end = invert(lambda x: -survival(x), -levels)
        last = survival(np.array([end]))[0]
        return np.inf if abs(last / levels[1] - 1) < 1e-6 or last > _NEGLIGIBLE_TAIL else start

    @cached_property
    def _far_tail(self) -> Function:
        return tail_from_density(self._log_density, self._far_tail_start - self._shift)

    def power_tail(self) -> tuple[float, float]:
        """The c and alpha in P(X > x) ~ c x^-alpha; (0, inf) if that is lighter than any power."""
        if self._is_bounded:
            return 0.0, np.inf
        if not self._has_density:
            raise ValueError(f"{self} has no formula for its density, from which its tail is taken")
        start = max(self.median - self._shift, 1) if self.discrete else self.median
        return power_law(self._log_density, start, str(self))

    def atoms(self, until: float = np.inf) -> tuple[Array, Array] | None:
        """The atoms from 0 to at least `until` and their probabilities, or None if too many."""
        if self._has_atom_list:
            return self._family.xk + self._shift, self._family.pk.astype(float)
        first = max(np.asarray(self._law.support()[0]).item(), np.ceil(-self._shift))
        n_atoms = 32
        while n_atoms <= MAX_ATOMS:
            integers = first + np.arange(n_atoms, dtype=float)
            with np.errstate(all="ignore"):
                probabilities = np.asarray(self._law.pmf(integers), float)
            if np.isnan(probabilities).any():
                return None
            # SciPy often takes the tail as 1 - cdf, so look at the last atom as well.
            last = integers[-1:] + self._shift
            is_tiny = probabilities[-1] < _MASS_ATOL
            complete = is_tiny and self.tail(last, upper=True)[0] < _NEGLIGIBLE_TAIL
            if complete or last[0] >= until:
                positive = probabilities > 0
                return integers[positive] + self._shift, probabilities[positive]
            n_atoms *= 2
        return None
