"""pint, astropy and Brian are read like quantities.

On Python 3.11, `run.py test` skips Brian, and `run.py test-oldest` runs it.
"""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ffou
from ffou import Process

PLAIN = Process(0.5, 30, sigma=2, v_rest=-70, v0=-60)


@pytest.fixture(params=["pint", "astropy.units", "brian2"])
def library(request):
    with warnings.catch_warnings(action="ignore"):  # of Brian's own use of pyparsing
        module = pytest.importorskip(request.param)
    return module.UnitRegistry() if request.param == "pint" else module


@pytest.fixture
def second_and_volt(library):
    return library.ms * 1000, library.mV * 1000


def with_units(second, volt, **options):
    sigma = 0.002 * volt / (second / 1000) ** 0.5
    return Process(0.5, 0.03 * second, sigma, v_rest=-0.07 * volt, v0=-0.06 * volt, **options)


def test_values_are_converted_to_the_named_units(second_and_volt):
    second, volt = second_and_volt
    p = with_units(second, volt, time_unit="ms", unit="mV")
    assert_allclose(p.mean(0.04 * second), PLAIN.mean(40))
    assert_allclose(p.variance(0.04 * second), PLAIN.variance(40))
    assert_allclose(p.spectral_density(100 / second), PLAIN.spectral_density(0.1))
    with pytest.raises(ValueError, match="t has units of"):
        p.mean(volt)


def test_a_process_keeps_the_units_of_its_own_parameters(second_and_volt):
    second, volt = second_and_volt
    p = with_units(second, volt)
    millivolts = {"mV": 1, "V": 1000}[p.unit]
    assert_allclose(p.variance(0.04 * second) * millivolts**2, PLAIN.variance(40))


def test_forcings_are_converted(second_and_volt):
    second, volt = second_and_volt
    slope = volt / second
    given = ffou.ShotNoise(2000 / second, 0.1 * slope, 0.003 * second) + ffou.GaussianForcing(
        lambda t: 0.5 * slope, lambda t, s: np.exp(-((t - s) ** 2) / 25) * slope**2
    )
    plain = ffou.ShotNoise(2, 0.1, 3) + ffou.GaussianForcing(
        lambda t: 0.5, lambda t, s: np.exp(-((t - s) ** 2) / 25)
    )
    p, q = (Process(0.5, 30, forcing=f, time_unit="ms", unit="mV") for f in (given, plain))
    assert_allclose([p.mean(20), p.variance(20)], [q.mean(20), q.variance(20)])


def test_the_wrong_kind_is_refused(library):
    trace = np.random.default_rng(0).normal(size=200)
    with pytest.raises(ValueError, match="v is a current"):
        ffou.fit(trace * library.pA, 1)
    with pytest.raises(ValueError, match="theta must be a time"):
        Process(0.5, 20 * library.mV)
    with pytest.raises(ValueError, match="sigma has units of"):
        Process(0.5, 20, 1 * library.mV / library.ms, time_unit="ms", unit="mV")


def test_a_library_that_is_not_known_is_refused():
    unyt = pytest.importorskip("unyt")
    for call in (lambda: Process(0.5, 30 * unyt.ms), lambda: ffou.fit(np.ones(99) * unyt.mV, 1)):
        with pytest.raises(TypeError, match="cannot convert a value from unyt"):
            call()
