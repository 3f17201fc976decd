"""Estimate the parameters of the process from a recording."""

from typing import Literal

from .._warnings import warn
from .analysis import Options, analyse
from .cautions import cautions
from .fit_result import Fit, FitWarning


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
    gain: float | None = 1.0,
    nan_policy: Literal["raise", "omit"] = "raise",
    series_resistance: bool | None = None,
) -> Fit:
    r"""Fit :math:`H`, :math:`\theta`, :math:`\sigma` and the resting level by Whittle's likelihood.

    Aliasing and the finite length are accounted for. Data that cannot be fitted raise an error.
    Each reason to distrust the result gives a :class:`FitWarning`; see :attr:`Fit.warnings`. A fit
    assumes the model. To ask whether the trace supports it, use :func:`compare`.

    Parameters
    ----------
    v
        A :class:`Recording`. Or one trace: a list, an array, a pandas ``Series``, an xarray
        ``DataArray`` or a neo ``AnalogSignal``. Or several sweeps: a list of those, the rows of an
        array, or the columns of a pandas or polars ``DataFrame``.
    dt
        The sampling period, whose unit is the unit of time throughout. By default it comes from
        the signal (in its own unit, usually s) or the index (in s for datetimes), or else is 1.
        Business days, months and pandas periods are equal steps, counted in days or months. A
        given ``dt`` overrules an index without a unit, and a calendar.
    band
        The lowest and highest frequency to use, in cycles per unit of time.
    noise_floor
        Also fit white measurement noise, which covers quantisation too.
    hurst
        Hold :math:`H` at this value; 0.5 gives the classical process. Otherwise it is sought in
        [0.01, 0.99].
    mains
        Leave out this frequency and its multiples.
    drift
        Remove a polynomial of this degree from each sweep, with the lowest ``2 * drift`` ordinates.
    forcing
        A known input, acting from the first sample on a cell at rest: a non-random forcing, or
        values sampled like ``v``, each held until the next: one row for all sweeps, or one each.
        By default it is the current of a :class:`Recording`, less its first level, if that holds
        more than noise. Its gain is then fitted.
    gain
        The factor on that input. None fits it, as a current needs: it is then 1 / capacitance.
    nan_policy
        ``"omit"`` treats NaN, masked samples and missing rows as gaps. Nothing is interpolated.
    series_resistance
        Also fit a resistance across which the input shows at once, as with an unbalanced bridge.
        By default that is done only for the current of a :class:`Recording`.

    Examples
    --------
    >>> from ffou import Process, sample
    >>> trace = sample(Process(0.7, theta=30, v_rest=-70), t_max=8191, dt=1, rng=1).v
    >>> result = fit(trace, dt=1)
    >>> low, high = result.interval("hurst", level=0.999)
    >>> low < 0.7 < high
    True
    """
    options = Options(
        band, noise_floor, hurst, mains, drift, forcing, gain, nan_policy, series_resistance
    )
    report = analyse(v, dt, options)
    result = report.fit(cautions(report))
    for message in result.warnings.values():
        warn(message, FitWarning)
    return result
