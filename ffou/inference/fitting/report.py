"""From the maximum of the likelihood to a `Fit`: the recording's units, and the errors."""

import numpy as np

from ..._args import Array
from ..._estimate import Estimate
from ...forcing.protocol import HasMoments
from ...process import Process
from ...recordings.recording import Recording, known_time_unit, lengths
from ..whittle import diagnostics, uncertainty
from ..whittle.optimiser import Maximum
from ..whittle.parameters import Bounds, Parameters, diagonal
from ..whittle.periodogram import Spectra
from ..whittle.profile import Profile
from . import charging
from .events import events_in
from .result import Details, Fit, Parameter, Spectrum


class Report:
    """The likelihood was that of the recording over `size`, with time in samples."""

    def __init__(
        self,
        recording: Recording,
        size: float,
        spectra: Spectra,
        bounds: Bounds,
        maximum: Maximum,
        forcing: HasMoments | None,
        input_unit: str,
    ) -> None:
        self.input_unit = input_unit
        self.recording, self.size, self.spectra, self.bounds = recording, size, spectra, bounds
        self.x, self.likelihood, self.settled = (
            maximum.peaks[0],
            maximum.likelihood,
            maximum.settled,
        )
        self.to_cycles = 1 / (2 * np.pi * recording.dt)  # from radians a sample
        self.floor = size * np.sqrt(self.x.floor_variance)
        self.unforced = self._unforced_sweeps()
        self.events = events_in(self.unforced, recording.unit)
        self.process = self._process(forcing)

        of_score = uncertainty.score_variance(spectra, self.likelihood, self.x, bounds)
        self.dependence = self._dependence(of_score)
        ratio = self.likelihood.ratio(self.x)
        self.residuals = diagnostics.pooled_residuals(self.likelihood, ratio, self.dependence)
        self.goodness = diagnostics.goodness(self.residuals, n_free=int(bounds.free.sum()))

        inverse = uncertainty.inverse_information(self.likelihood, self.x, bounds)
        # Dependence only adds to the errors. This form also keeps those that have no information.
        excess = inverse @ (of_score - self.likelihood.score(self.x).information) @ inverse
        covariance = inverse + excess - np.diag(np.minimum(np.diag(excess), 0))
        if self.goodness.is_poor:
            covariance *= max(self.goodness.excess, 1)

        rho = self.process.stationary_covariance(recording.dt * np.arange(max(lengths(recording))))
        rho[0] += self.floor**2
        self.errors = self._errors(covariance, rho)
        self.profiles = self._profiles(maximum, covariance, inverse)
        self.step_time_constant = self._step_time_constant(rho)

    def fit(self, warnings: dict[str, str]) -> Fit:
        p = self.process
        used = self.spectra.omega[self.spectra.keep]
        by_band = diagnostics.hurst_by_band(self.likelihood, self.x, self.bounds)
        return Fit(
            p.hurst,
            p.theta,
            p.sigma,
            p.v_rest,
            noise_floor=float(self.floor),
            gain=float(self.x.gain),
            process=p,
            errors=self.errors,
            warnings=warnings,
            p_value=self.goodness.p_value,
            band=self._band(used.min(), used.max()),
            hurst_by_band={self._band(*band): hurst for band, hurst in by_band.items()},
            dt=self.recording.dt,
            time_unit=self.recording.time_unit,
            unit=self.recording.unit,
            series_resistance=float(self.x.resistance),
            step_time_constant=self.step_time_constant,
            _details=Details(
                self.profiles,
                self.spectrum(self.likelihood.model(self.x).values),
                self.residuals,
                self.input_unit,
            ),
        )

    def spectrum(self, model: Array) -> Spectrum:
        """The binned periodogram and a model of it, in the recording's units."""
        present = np.concatenate([window.present for window in self.spectra.windows]).mean()
        one_sided = 2 * self.recording.dt * self.size**2 / present
        data = self.likelihood.power(self.x)
        return Spectrum(self.likelihood.omega * self.to_cycles, one_sided * data, one_sided * model)

    def _band(self, low: float, high: float) -> tuple[float, float]:
        return float(low * self.to_cycles), float(high * self.to_cycles)

    def _unforced_sweeps(self) -> list[Array]:
        x, known = self.x, self.spectra.known
        if known is None:
            return self.recording.sweeps
        rows = zip(self.recording.sweeps, known.responses(x.theta), known.values, strict=True)
        return [
            sweep - self.size * (x.gain * response + x.resistance * current)
            for sweep, response, current in rows
        ]

    def _process(self, forcing: HasMoments | None) -> Process:
        x, dt = self.x, self.recording.dt
        return Process(
            x.hurst,
            theta=dt * x.theta,
            sigma=self.size * np.exp(x.log_scale) / dt**x.hurst,
            v_rest=np.nanmean(np.concatenate(self.unforced)),
            forcing=forcing,
            time_unit=known_time_unit(self.recording),
            unit=self.recording.unit,
        )

    def _dependence(self, of_score: Array) -> float:
        """How many ordinates are worth one that is independent, going by the scale's score."""
        if not self.spectra.has_gaps:
            return 1.0
        information = self.likelihood.score(self.x).information
        return max(diagonal(of_score).log_scale / diagonal(information).log_scale, 1.0)

    def _errors(self, covariance: Array, autocovariance: Array) -> dict[Parameter, float]:
        error = Parameters._make(np.sqrt(np.diag(covariance)))
        log_sigma = np.array(Parameters(hurst=-np.log(self.recording.dt), log_scale=1))  # gradient
        errors: dict[Parameter, float] = {
            "hurst": error.hurst,
            "theta": error.log_theta,
            "sigma": np.sqrt(abs(log_sigma @ covariance @ log_sigma)),
            "v_rest": uncertainty.error_of_level(autocovariance, self.recording.sweeps),
        }
        if self.bounds.is_free("floor_variance"):
            one_error_higher = self.size * np.sqrt(self.x.floor_variance + error.floor_variance)
            errors["noise_floor"] = one_error_higher - self.floor
        if self.bounds.is_free("gain"):
            errors["gain"] = error.gain
        if self.bounds.is_free("resistance"):
            errors["series_resistance"] = error.resistance
        return {name: float(value) for name, value in errors.items()}

    def _profiles(self, maximum: Maximum, covariance: Array, inverse: Array) -> dict[str, Profile]:
        names = {"hurst": "hurst"} if self.bounds.is_free("hurst") else {}
        if self.spectra.known is None:  # a response holds only near the present theta
            names["theta"] = "log_theta"
        profiles = {}
        for public, name in names.items():
            widening = getattr(diagonal(covariance), name) / getattr(diagonal(inverse), name)
            profiles[public] = Profile(
                name, self.likelihood, maximum.peaks, maximum.bounds, widening
            )
        return profiles

    def _step_time_constant(self, autocovariance: Array) -> Estimate | None:
        if self.spectra.known is None:
            return None
        sweeps, currents = self.recording.sweeps, self.spectra.known.values
        found = charging.time_constant(sweeps, currents, self.x.theta, autocovariance)
        return Estimate(*(self.recording.dt * value for value in found)) if found else None
