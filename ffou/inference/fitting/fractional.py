"""Estimate the parameters of the process from a recording.

`problem` checks a trace and makes it dimensionless, `whittle` maximises the likelihood, `scaling`
restores the units, and `fit_warnings` adds the warnings.
"""

from typing import Literal

from ..._warnings import warn
from ..whittle.solution import solve
from .fit_warnings import fit_with_warnings
from .problem import DEFAULT_GAIN, Options, set_up
from .result import Fit, FitWarning


def fit(
    v: object,
    dt: float | None = None,
    *,
    band: tuple[float, float] | None = None,
    noise_floor: bool = False,
    hurst: float | None = None,
    mains: float | None = None,
    drift: int = 0,
    forcing: object = None,
    gain: float | None = DEFAULT_GAIN,
    nan_policy: Literal["raise", "omit"] = "raise",
    series_resistance: bool | None = None,
) -> Fit:
    r"""Fit :math:`H`, :math:`\theta`, :math:`\sigma` and the resting level by Whittle's likelihood.

    Aliasing and the finite length are accounted for. Data that cannot be fitted raise an error.
    Each reason to distrust the result gives a :class:`FitWarning`; see :attr:`Fit.warnings`. A fit
    assumes the model. To ask whether the trace supports it, use :func:`compare`.

    Parameters
    ----------
    v : Recording, Paths or array_like
        The potential. One trace may be a list, an array, a pandas ``Series``, an xarray
        ``DataArray`` or a neo ``AnalogSignal``. Several sweeps may be a list of those, the rows of
        an array, or the columns of a pandas or polars ``DataFrame``, which is read by the rules of
        :func:`read` and may have times and a current too.
    dt : float, optional
        The sampling period, whose unit is the unit of time throughout. By default it comes from
        ``v`` (in its own unit, which is s for files and datetimes), or else is 1. Business days,
        months and pandas periods are equal steps, counted in days or months. A given ``dt``
        overrules an index without a unit, and a calendar.
    band : (float, float), optional
        The lowest and highest frequency to use, in cycles per unit of time: Hz if ``dt`` is in s,
        and kHz if it is in ms.
    noise_floor : bool
        Whether to fit white measurement noise too, which covers quantisation. It is a flag here;
        :func:`onset` and :func:`forecast` take the standard deviation that is found.
    hurst : float, optional
        Hold :math:`H` at this value; 0.5 gives the classical process. Otherwise it is sought in
        [0.01, 0.99].
    mains : float, optional
        Leave out this frequency, in cycles per unit of time, and its multiples. Gaps spread a
        strong hum beyond what is left out, which biases :math:`H`; subtract such a hum first.
    drift : int
        Remove a polynomial of this degree from each sweep, with the lowest ``2 * drift`` ordinates.
    forcing : Forcing or array_like, optional
        A known input, acting from the first sample on a cell at rest: a non-random forcing, or
        values sampled like ``v``, each held until the next: one row for all sweeps, or one each. By
        default it is the current of a :class:`Recording`, less its first level, unless that is
        only noise which the potential does not follow.
    gain : float or None
        The factor that turns that input into potential per time. None fits it, as a current needs:
        it is then 1 / capacitance. If you give none, it is 1 for a ``forcing`` of yours, and is
        fitted for the current of a :class:`Recording`. Fitting it takes an input that varies.
    nan_policy : {"raise", "omit"}
        ``"omit"`` treats NaN, masked samples and missing rows as gaps. Nothing is interpolated.
        Gaps should have nothing to do with the potential; those at spikes bias theta.
    series_resistance : bool, optional
        Whether to fit a resistance across which the input shows at once, as with an unbalanced
        bridge. By default that is done only for the current of a :class:`Recording`.

    Returns
    -------
    Fit
        The estimates with their intervals, in the units of ``v`` and ``dt``.

    See Also
    --------
    compare : Tests the model against classical ones.
    read : Opens a file.
    :doc:`fitting` : The chapter.

    Examples
    --------
    >>> paths = sample(Process(0.7, theta=30, v_rest=-70), t_max=60_000, dt=1, rng=1)
    >>> result = fit(paths)
    >>> print(f"H = {result.hurst:.1f}")
    H = 0.7
    >>> figure = result.plot()
    """
    options = Options(
        band, noise_floor, hurst, mains, drift, forcing, gain, nan_policy, series_resistance
    )
    problem = set_up(v, dt, options)
    solution = solve(problem.spectra, problem.guess, problem.bounds)
    result, _ = fit_with_warnings(problem, solution)
    for message in result.warnings.values():
        warn(message, FitWarning)
    return result
