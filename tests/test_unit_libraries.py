"""pint, astropy and Brian are read like quantities.

On Python 3.11, `make test` skips Brian, and `make test-oldest` runs it.
"""

import pytest
from numpy.testing import assert_allclose

from ffou import Process

PLAIN = Process(0.5, 30, sigma=2, v_rest=-70, v0=-60)


@pytest.fixture(params=["pint", "astropy.units", "brian2"])
def second_and_volt(request):
    library = pytest.importorskip(request.param)
    if request.param == "pint":
        library = library.UnitRegistry()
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
