"""Reading, fitting and comparing real recordings.

The real recordings are from data/abfs of github.com/swharden/pyABF (MIT licence).
"""

import os
import re
from pathlib import Path

import neo
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import ffou
from ffou import FitWarning, fit
from ffou.checks import Checks

ROOT = Path(__file__).resolve().parents[2]
QUIET, SPIKING = "2020_07_29_0062.abf", "opto_aps_good_units.abf"
STEPS, CLAMP = "171116sh_0018.abf", "171116sh_0011.abf"
CAREFUL = {"noise_floor": True, "mains": 60, "drift": 1}


def find(name):
    named = os.environ.get("FFOU_RECORDINGS")
    for folder in [Path(named)] if named else ROOT.parent.glob("*/recordings"):
        if (folder / name).exists():
            return str(folder / name)
    pytest.skip(f"{name} is not here: set FFOU_RECORDINGS to the folder that holds it")


def sweeps(name, channel=0):
    segments = neo.io.AxonIO(find(name)).read_block().segments
    return [segment.analogsignals[channel] for segment in segments]


def doubtful(*args, **options):
    with pytest.warns(FitWarning):
        return fit(*args, **options)


def test_the_naive_fit_is_flagged_and_the_careful_one_is_not():
    v = sweeps(QUIET)[0][30_000:]
    naive, careful = doubtful(v), fit(v, band=(0.5, 100), **CAREFUL)
    assert naive.hurst < 0.15 and "misfit" in naive.warnings
    assert 0.65 < careful.hurst < 0.81 and 0.054 < careful.theta < 0.319
    assert np.ptp(list(careful.hurst_by_band.values())) > 0.02 and "Hz alone" in str(careful)
    assert "frequency 60" in doubtful(v, band=(0.5, 100), noise_floor=True).warnings["misfit"]


def test_spikes_are_counted_and_the_quiet_part_fits():
    whole = sweeps(SPIKING)
    assert "(50)" in doubtful(whole[0]).warnings["spikes"]
    quiet = [sweep[:104_000] for sweep in whole]
    assert "bound" in doubtful(quiet).warnings
    careful = doubtful(quiet, band=(0.5, 200), **CAREFUL)
    assert 0.02 < careful.theta < 0.1 and list(careful.warnings) == ["stimulus"]
    assert "near 3.6" in careful.warnings["stimulus"]  # there the first sweep leaps by 1.5 mV


def test_real_steps_without_their_current_are_named():
    recording = ffou.read(find(STEPS), sweeps=0, stop=1.1)
    result = doubtful(ffou.Recording(recording.sweeps, recording.dt), band=(0, 200))
    assert re.search(r"near 0\.[16][4-9]", result.warnings["stimulus"])


def test_current_steps_give_the_time_constant_of_the_charging_curve():
    every, t = sweeps(STEPS), np.arange(22_000) / 20_000
    assert "spikes" in doubtful(every).warnings
    below = [sweep[:22_000] for sweep in every[:4]]
    currents = np.outer([-100, -75, -50, -25], (t >= 0.14685) & (t < 0.64685))
    result = doubtful(below, forcing=currents, gain=None, band=(0, 200), noise_floor=True)
    assert "series_resistance=True" in result.warnings["step"]
    charging = np.mean(below, axis=0)[2937:5937, 0]
    tau = curve_fit(
        lambda t, a, b, tau: a + b * np.exp(-t / tau), t[:3000], charging, [-70, 5, 0.03]
    )[0][2]
    assert 1 / 1.5 < result.theta / tau < 1.5  # a real cell is more than one exponential


@pytest.mark.parametrize(("name", "channel"), [(CLAMP, 0), (QUIET, 1)])
def test_currents_are_refused(name, channel):
    with pytest.raises(ValueError, match="current"):
        fit(sweeps(name, channel))


@pytest.mark.parametrize("name", [CLAMP, "18702001-step.atf"])
def test_voltage_clamps_are_not_read(name):
    with pytest.raises(ValueError, match="voltage clamp"):
        ffou.read(find(name))


def test_the_steps_come_from_the_protocol():
    recording = ffou.read(find(STEPS), sweeps=range(4), stop=1.1)
    t = recording.dt * np.arange(22_000)
    assert_allclose(
        recording.current, np.outer([-100, -75, -50, -25], (t > 0.14683) & (t < 0.64683))
    )
    assert_allclose(recording.sweeps, [sweep.magnitude[:22_000, 0] for sweep in sweeps(STEPS)[:4]])
    result = fit(recording, band=(0, 200), noise_floor=True)
    Checks("").within("", *result.step_time_constant, result.theta)


def test_the_potential_is_found_on_channel_1():
    recording = ffou.read(find("18425108_abf1.abf"), start=2)
    assert_allclose([np.median(recording.sweeps), np.median(recording.current)], [-71.3, 79], 0.01)
    assert fit(recording, band=(0.5, 200), **CAREFUL).gain == 0


def test_a_measured_pulse_gives_its_exponential():
    result = doubtful(
        ffou.read(find("18425108_abf1.abf"), stop=0.95), band=(0, 200), noise_floor=True
    )
    assert 0.015 < result.step_time_constant.value < 0.035


def test_a_model_that_spreads_too_far_is_flagged():
    recording = ffou.read(find("File_axon_2.abf"), start=920, stop=980)
    options = {"band": (0.5, 200), **CAREFUL, "mains": 50}
    assert {"bound", "spread"} <= set(doubtful(recording, **options).warnings)
    assert ffou.compare(recording, **options).verdict == "classical"
