"""A value with a unit is converted where the unit in use is known, and announced elsewhere."""

import datetime
from dataclasses import replace

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from numpy.testing import assert_allclose

import ffou
from ffou import Process, SpikeTrains

DRIVE = ffou.Constant(0.6)
PLAIN = Process(0.7, 30, v_rest=-70, forcing=DRIVE)
WITH_UNITS = Process(0.7, 30 * pq.ms, v_rest=-70 * pq.mV, forcing=DRIVE)
STEP = ffou.IndependentSteps([6], [20])
STABLE_IN_MS = ffou.positive_stable(0.5, 3 * pq.ms)

# Each turns milliseconds into another way of writing the same time.
TIMES = {
    "seconds": lambda ms: ms / 1000 * pq.s,
    "datetime": lambda ms: datetime.timedelta(milliseconds=ms),
    "numpy": lambda ms: np.timedelta64(round(1000 * ms), "us"),
    "pandas": lambda ms: pd.Timedelta(milliseconds=ms),
}


def driven(forcing):
    return replace(PLAIN, forcing=forcing)


def volts(millivolts):
    return millivolts / 1000 * pq.V


def passage(p, time, potential):
    return ffou.first_passage(p, potential(-55), time(0.5), 50, t_max=time(80), rng=0)


def trains(p, time, potential):
    options = {"reset": potential(-65), "refractory": time(2), "rng": 0}
    return ffou.spike_trains(p, potential(-55), time(500), time(0.5), **options)


CALLS = {
    "mean": lambda p, time, _: p.mean(time(40)),
    "a list": lambda p, time, _: p.variance([time(10), time(40)]),
    "covariance": lambda p, time, _: p.covariance(time(40), 10),
    "lag": lambda p, time, _: p.stationary_covariance(time(40)),
    "given": lambda p, time, _: replace(p, forcing=STEP).given([time(5)]).mean(40),
    "theta": lambda p, time, _: replace(p, theta=time(10)).variance(40),
    "v0": lambda p, _, potential: replace(p, v0=potential(-60)).mean(40),
    "sample": lambda p, time, _: ffou.sample(p, time(100), time(0.5), rng=0).v,
    "passage": lambda *given: passage(*given).times,
    "survival": lambda p, time, potential: passage(p, time, potential).survival(time(40)).value,
    "density": lambda p, time, v: passage(p, time, v).density([time(10), time(40)]).value,
    "trains": lambda *given: trains(*given)[0],
    "fano": lambda p, time, potential: trains(p, time, potential).fano_factor(time(50)),
}


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("call", CALLS)
def test_converted_where_the_unit_is_known(call, kind):
    expected = CALLS[call](PLAIN, float, float)
    assert_allclose(CALLS[call](WITH_UNITS, TIMES[kind], volts), expected, rtol=1e-9)


def test_a_second_in_tenths_of_a_millisecond():
    assert len(ffou.sample(Process(0.5, 30 * pq.ms), 1 * pq.s, 0.1 * pq.ms).t) == 10_001
    with pytest.warns(UserWarning, match="dt is in ms and t_max is in s"):
        assert len(ffou.sample(Process(0.5, 30), 1 * pq.s, 0.1 * pq.ms).t) == 10_001


def test_units_can_be_named_and_reach_sigma_and_omega():
    p = Process(0.5, 0.03 * pq.s, 1 * pq.V / pq.s**0.5, time_unit="ms", unit="mV")
    assert_allclose([p.theta, p.sigma], [30, 1000**0.5])
    assert_allclose(p.spectral_density(100 / pq.s), p.spectral_density(0.1))


@pytest.mark.parametrize(
    ("name", "unit", "call"),
    [
        ("t", "s", lambda: PLAIN.mean(1 * pq.s)),
        ("s", "ms", lambda: PLAIN.covariance(1, np.timedelta64(5, "ms"))),
        ("t", "s", lambda: PLAIN.variance(pd.to_timedelta([1, 2], unit="s"))),
        ("v0", "V", lambda: replace(PLAIN, v0=volts(-60))),
        ("sigma", "mV", lambda: Process(0.5, 30, 1 * pq.mV)),
        ("threshold", "V", lambda: ffou.first_passage(PLAIN, volts(1), 1, 2, t_max=5)),
        ("refractory", "s", lambda: ffou.spike_trains(PLAIN, -55, 9, 1, refractory=1 * pq.s)),
        ("level", "pA", lambda: driven(ffou.Constant(5 * pq.pA))),
        ("level", "mV/s", lambda: driven(ffou.Constant(5 * pq.mV / pq.s))),
        ("tau", "s", lambda: driven(ffou.Decaying(1, datetime.timedelta(seconds=1)))),
        ("period", "ms", lambda: driven(ffou.Periodic(1, 25 * pq.ms))),
        ("breaks", "ms", lambda: driven(ffou.Deterministic(np.sin, [1, 2] * pq.ms))),
        ("function", "mV", lambda: ffou.Deterministic(lambda t: t * pq.mV).mean([1, 2])),
        ("amplitudes", "pA", lambda: driven(ffou.IndependentSteps([1] * pq.pA, [2]))),
        ("gaps", "s", lambda: driven(ffou.OrderedSteps([1, 1], [1 * pq.s, 5 * pq.ms]))),
        ("times", "ms", lambda: driven(ffou.IndependentSteps([1], [STABLE_IN_MS]))),
        ("past", "mV", lambda: ffou.extend_fgn(0.7, [[1, 2]] * pq.mV, 2)),
        ("t_max", "s", lambda: SpikeTrains([[1.0]], 2 * pq.s)),
        ("window", "s", lambda: SpikeTrains([[1.0, 2.0]], 9).fano_factor(2 * pq.s)),
    ],
)
def test_announced_where_it_is_not(name, unit, call):
    with pytest.warns(UserWarning, match=rf"\b{name} is in {unit}\b") as caught:
        call()
    assert caught[0].filename == __file__


def test_a_timedelta_as_theta_says_which_unit_it_sets():
    with pytest.warns(UserWarning, match="plain times are taken to be in s"):
        assert Process(0.5, datetime.timedelta(milliseconds=30)).theta == 0.03
    assert Process(0.5, np.timedelta64(30, "ms")).theta == 30


def test_a_unit_of_the_wrong_kind_is_refused():
    with pytest.raises(ValueError, match="threshold has units of ms"):
        ffou.first_passage(WITH_UNITS, 5 * pq.ms, 1, 2)


def test_a_fit_hands_its_units_on():
    v = ffou.sample(replace(PLAIN, forcing=None), 4095, 1, rng=0).v[0]
    result = ffou.fit(neo.AnalogSignal(v, "mV", sampling_rate=1 * pq.kHz))
    assert_allclose(result.process.variance(0.04 * pq.s), result.process.variance(40))
    assert_allclose(ffou.fit(v, pd.Timedelta("1ms")).theta, result.theta / 1000, rtol=1e-6)


def test_currents_of_a_fit_are_brought_to_one_unit():
    pulse = ffou.IndependentSteps([6, -6], [500, 1500])
    paths = ffou.sample(replace(PLAIN, forcing=pulse), 2047, 1, 2, rng=0)
    current = 200 * pulse.mean(paths.t)
    mixed = ffou.fit(paths.v, 1, forcing=[current * pq.pA, current / 1000 * pq.nA], gain=None)
    assert_allclose(mixed.gain, ffou.fit(paths.v, 1, forcing=current, gain=None).gain, rtol=1e-6)


RECORDED = np.sort(np.random.default_rng(0).uniform(0, 10, (2, 300)))  # in s


def neo_train(seconds, unit="s", start=0):
    times = ((seconds + start) * pq.s).rescale(unit)
    return neo.SpikeTrain(times, t_start=start * pq.s, t_stop=(start + 10) * pq.s)


@pytest.mark.parametrize(
    ("second", "start", "t_max"),
    [("ms", 0, 10), ("ms", 0, 1e4 * pq.ms), ("s", 10, 10), ("s", 10, 20), ("ms", -2, 10 * pq.s)],
)
def test_neo_trains_get_one_unit_and_one_origin(second, start, t_max):
    given = [neo_train(RECORDED[0], "s", start), neo_train(RECORDED[1], second, start)]
    ours, plain = SpikeTrains(given, t_max), SpikeTrains(RECORDED, 10)
    assert_allclose(ours.intervals(), plain.intervals(), atol=1e-12)
    assert ours.fano_factor(500 * pq.ms) == plain.fano_factor(0.5)


def test_a_duration_that_does_not_fit_the_trains_is_announced():
    with pytest.warns(UserWarning, match="spikes in times come after t_max=5"):
        assert len(SpikeTrains(RECORDED, 5).intervals()) == 598
    with pytest.warns(UserWarning, match="t_max=10000 is longer"):
        assert SpikeTrains([neo_train(RECORDED[0])], 10_000).t_max == 10


def test_processes_in_different_units_differ_and_show_it():
    fast, slow = Process(0.7, 30 * pq.ms), Process(0.7, 30 * pq.s)
    assert fast != slow and fast == Process(0.7, 30, time_unit="ms")
    assert repr(fast).endswith("time_unit='ms')") and "unit" not in repr(PLAIN)
    assert Process(0.7, 30, v_rest=1 * pq.mV) != Process(0.7, 30, v_rest=1 * pq.V)
    assert ffou.Decaying(1, 30 * pq.ms) != ffou.Decaying(1, 30 * pq.s)
    assert repr(ffou.Decaying(1, 30 * pq.ms)) == "Decaying(level=1.0, tau=30.0 ms)"


TRACE = ffou.sample(replace(PLAIN, forcing=None), 500, 1, rng=0).v[0]


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("theta must be a time", lambda: Process(0.7, 20 * pq.mV, v_rest=-70 * pq.ms)),
        ("theta must be a time.*1 over", lambda: Process(0.7, 20 * pq.Hz)),
        ("v_rest must be a potential", lambda: Process(0.7, 20, v_rest=-70 * pq.ms)),
        ("v0 must be a potential", lambda: Process(0.7, 20, v0=-70 * pq.ms)),
        ("time_unit must be", lambda: Process(0.7, 20, time_unit="mV", unit="ms")),
        ("sigma .*with_noise_std", lambda: Process(0.7, 20 * pq.ms, 1 * pq.mV)),
        ("t must be a time", lambda: PLAIN.mean(1 * pq.mV)),
        ("lag must be a time", lambda: PLAIN.stationary_covariance(1 * pq.Hz)),
        ("dt must be a time", lambda: ffou.sample(PLAIN, 10, 5 * pq.kHz)),
        ("dt must be a time.*1 over", lambda: ffou.fit(TRACE * pq.mV, 5000 * pq.Hz)),
        ("dt must be a time", lambda: ffou.onset(PLAIN, TRACE, 5000 * pq.Hz)),
        ("dt must be a time", lambda: ffou.Sampled([1, 2], 5000 * pq.Hz)),
        ("dt must be a time", lambda: ffou.Recording([TRACE], 5000 * pq.Hz)),
        ("dt must be in", lambda: ffou.Recording([TRACE], -1)),
        ("dt must be in", lambda: ffou.Recording([TRACE], np.nan)),
        ("sweeps has units of pA", lambda: ffou.Recording([TRACE * pq.pA], 1)),
        ("tau must be a time", lambda: ffou.Decaying(1, 5 * pq.mV)),
        ("rate has units of ms", lambda: ffou.ShotNoise(1 * pq.ms, 1, 5)),
        ("times must be a time", lambda: SpikeTrains([[1, 2] * pq.mV], 5)),
        ("threshold must be a potential", lambda: ffou.first_passage(PLAIN, 5 * pq.ms, 1, 2)),
        ("level .*capacitance", lambda: replace(WITH_UNITS, forcing=ffou.Constant(5 * pq.pA))),
    ],
)
def test_a_quantity_of_the_wrong_kind_is_refused_even_where_no_unit_is_in_use(message, call):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_recording_converts_what_it_is_given():
    made = ffou.Recording([volts(TRACE)], 2 * pq.ms, [0 * TRACE * pq.nA + 1 * pq.nA])
    assert_allclose([made.dt, made.current[0][0], *made.sweeps[0]], [0.002, 1000, *TRACE])


@pytest.mark.parametrize(
    ("spelling", "in_a_second"),
    [("sec", 1), ("seconds", 1), ("msec", 1e3), ("milliseconds", 1e3), ("hours", 1 / 3600)],
)
@pytest.mark.parametrize("kind", TIMES)
def test_a_unit_may_be_spelt_out(spelling, in_a_second, kind):
    drive = ffou.Constant(2 * pq.V / pq.s)
    p = Process(0.7, 1, forcing=drive, time_unit=spelling, unit="millivolts")
    assert_allclose(ffou.sample(p, TIMES[kind](2000), TIMES[kind](500)).t[-1], 2 * in_a_second)
    assert_allclose(p.mean(1e3), 2000 / in_a_second)
