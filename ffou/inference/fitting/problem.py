"""From the arguments of `fit` and `compare` to the problem that the estimator solves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ... import _args, _quantities
from ..._args import Array
from ..._warnings import warn
from ...forcing.protocol import HasMoments
from ...recordings.current import stimulus_of
from ...recordings.recording import Recording, known_time_unit, lengths
from ...recordings.traces import as_recording, require_fluctuations
from ..whittle.parameters import HURST_RANGE, Bounds, Parameters, log_theta_range
from ..whittle.periodogram import Spectra
from . import inputs
from .result import FitWarning

_WORKSPACE = 24  # floats for each sample, as measured on a million
_MAX_DRIFT = 10
_LOG_SCALES = -40, 10  # beside the trace's increments; wide enough never to matter
_MIN_CYCLES = 8  # of the mains in a sweep, for its lines to stand apart
_MIN_FREQUENCIES = 16
_FAR_ABOVE = 5  # times the Nyquist frequency; such a band was meant in another unit


class _Default(float):
    """A default value that can be told from the same number, given by the caller."""


DEFAULT_GAIN = _Default(1.0)


class Options(NamedTuple):
    """The keywords that `fit` and `compare` share."""

    band: tuple[float, float] | None
    noise_floor: bool
    hurst: float | None
    mains: float | None
    drift: int
    forcing: object
    gain: float | None
    nan_policy: str
    series_resistance: bool | None


class Problem(NamedTuple):
    """What the estimator is given: the recording divided by `v_scale`, with time in samples."""

    recording: Recording
    v_scale: float  # the standard deviation of the increments
    spectra: Spectra
    guess: Parameters
    bounds: Bounds
    forcings: Sequence[HasMoments]  # the known input of each sweep, or one for all
    input_unit: str

    @property
    def to_cycles(self) -> float:
        """The factor from radians a sample to cycles per unit of time."""
        return 1 / (2 * np.pi * self.recording.dt)

    def without_response(self, x: Parameters) -> list[Array]:
        """The sweeps, less what the known input explains at these parameters."""
        known = self.spectra.known
        if known is None:
            return self.recording.sweeps
        rows = zip(self.recording.sweeps, known.responses(x.theta), known.values, strict=True)
        return [
            sweep - self.v_scale * (x.gain * response + x.resistance * current)
            for sweep, response, current in rows
        ]

    def without_drift(self, sweeps: list[Array]) -> list[Array]:
        """The sweeps less their polynomial trend, with NaN at samples that are not used."""
        pairs = zip(self.spectra.windows, sweeps, strict=True)
        return [np.where(window.present, window.apply(v[:-1]), np.nan) for window, v in pairs]


def set_up(v: object, dt: object, options: Options, *, with_classical: bool = False) -> Problem:
    _args.choice("nan_policy", options.nan_policy, "raise", "omit")
    recording = as_recording(v, dt, omit=options.nan_policy == "omit")
    _check_memory(recording, with_classical)
    require_fluctuations(recording.sweeps)
    input_unit = "pA" if options.forcing is None else _quantities.unit_of(options.forcing)
    options = _with_own_current(options, recording)
    bounds = _bounds(recording, options)

    # Work on standardised traces, so that the result cannot depend on their units or offset.
    v_scale = float(np.nanstd(np.concatenate([np.diff(sweep) for sweep in recording.sweeps])))
    sweeps: list[Array] = [(sweep - np.nanmean(sweep)) / v_scale for sweep in recording.sweeps]
    forcings: Sequence[HasMoments] = []
    known, any_unit = None, options.gain != 1
    if inputs.is_forcing(options.forcing):
        forcing, input_unit = inputs.in_units_of(recording, options.forcing, any_unit)
        forcings, known = [forcing], inputs.of_forcing(forcing, recording, v_scale)
    elif options.forcing is not None:
        forcings = inputs.as_sampled(options.forcing, recording, any_unit)
        known = inputs.of_samples(forcings, v_scale)

    guess = Parameters(hurst=0.5, log_theta=np.log(max(lengths(recording))) / 2)
    if known:
        guess = inputs.first_guess(sweeps, known.responses, bounds)

    spectra = Spectra(sweeps, known, _degree(options.drift))
    _select_frequencies(spectra, recording, options.band, options.mains)
    _require_identifiable(spectra, guess, bounds)
    return Problem(recording, v_scale, spectra, guess, bounds, forcings, input_unit)


def _check_memory(recording: Recording, with_classical: bool) -> None:
    """Refuse a fit too large for memory. Gaps, classical models and slow FFT sizes cost extra."""
    longest = max(lengths(recording))
    is_awkward = longest > 1 and fft.next_fast_len(longest - 1) != longest - 1
    has_gaps = any(np.isnan(sweep).any() for sweep in recording.sweeps)
    samples = sum(lengths(recording)) + longest * (is_awkward + with_classical + 4 * has_gaps)
    _args.check_memory("v (fit a stretch of it, or every k-th sample)", _WORKSPACE * samples)


def _with_own_current(options: Options, recording: Recording) -> Options:
    if options.forcing is not None or (stimulus := stimulus_of(recording)) is None:
        return options
    return options._replace(
        forcing=stimulus,
        gain=None if options.gain is DEFAULT_GAIN else options.gain,
        series_resistance=True if options.series_resistance is None else options.series_resistance,
    )


def _degree(drift: int) -> int:
    degree = _args.count("drift", int(drift) if isinstance(drift, bool) else drift, least=0)
    if degree > _MAX_DRIFT:
        raise ValueError(f"drift must be a degree from 0 to {_MAX_DRIFT}, got {degree}")
    return degree


def _bounds(recording: Recording, options: Options) -> Bounds:
    bounds = Bounds(Parameters(), Parameters())
    bounds = bounds.between("hurst", *HURST_RANGE)
    bounds = bounds.between("log_theta", *log_theta_range(max(lengths(recording))))
    bounds = bounds.between("log_scale", *_LOG_SCALES)
    if options.hurst is not None:
        bounds = bounds.holding("hurst", _args.real("hurst", options.hurst, "(0, 1)"))
    hint = "; True has it estimated"
    if _args.flag("noise_floor", options.noise_floor, hint):
        bounds = bounds.between("floor_variance", 0.0, np.inf)

    resistance = options.series_resistance
    if resistance is not None and _args.flag("series_resistance", resistance, hint):
        if options.forcing is None:
            raise ValueError("series_resistance needs a known current; give it as forcing")
        bounds = bounds.between("resistance", -np.inf, np.inf)
    if options.forcing is None:
        return bounds
    if options.gain is None:
        return bounds.between("gain", -np.inf, np.inf)
    return bounds.holding("gain", _args.real("gain", options.gain))


def _require_identifiable(spectra: Spectra, guess: Parameters, bounds: Bounds) -> None:
    """Refuse to fit the factor of an input that has no power at the frequencies in use.

    A constant is such an input: once filtered, its response is just another resting level.
    """
    if spectra.known is None:
        return
    seen, (responses, currents) = spectra.transforms(guess), spectra.known
    for name, transform, series, remedy in [
        ("gain", seen.response, responses(guess.theta), "give the gain"),
        ("resistance", seen.current, currents, "set series_resistance=False"),
    ]:
        rounding = _args.ROUNDING * np.abs(np.concatenate(series)).max()
        if bounds.is_free(name) and transform is not None and np.abs(transform).max() < rounding:
            raise ValueError(
                f"the {name} cannot be fitted, since forcing does not vary at the frequencies in "
                f"use; {remedy}, or include a change of the input that band and drift leave in"
            )


def _select_frequencies(
    spectra: Spectra, recording: Recording, band: tuple[float, float] | None, mains: float | None
) -> None:
    to_omega = 2 * np.pi * recording.dt
    nyquist, unit = 0.5 / recording.dt, _quantities.per("1", known_time_unit(recording))
    if band is not None:
        if not np.iterable(band) or len(band) != 2:
            raise ValueError("band must be two frequencies, (lowest, highest)")
        low, high = (_args.real("band", end, "[0, inf]", unit) for end in band)
        if low < nyquist < high / _FAR_ABOVE < np.inf:
            warn(
                f"band reaches {high:g}, far above the Nyquist frequency of {nyquist:g}; it is in "
                "cycles per unit of dt, so in kHz if dt is in ms",
                FitWarning,
            )
        spectra.keep_band(to_omega * low, to_omega * high)
    if mains is not None:
        line = to_omega * _args.real("mains", mains, _args.POSITIVE, unit)
        if not _MIN_CYCLES * 2 * np.pi / min(spectra.lengths) <= line <= np.pi:
            raise ValueError(
                f"mains must be below the Nyquist frequency, {nyquist:g} cycles per unit of "
                f"time, and have {_MIN_CYCLES} cycles in a sweep; got {mains}"
            )
        spectra.leave_out_lines(line)
    used = spectra.omega[spectra.keep]
    if len(np.unique(used)) < _MIN_FREQUENCIES or used.max() < 2 * used.min():
        raise ValueError(
            f"band must span a factor of 2 and leave {_MIN_FREQUENCIES} frequencies; this "
            f"record has {spectra.omega.min() / to_omega:.3g} to {nyquist:.3g} cycles per unit "
            "of dt, which are kHz if dt is in ms"
        )
