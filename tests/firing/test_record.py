"""`spike_trains(record=True)`: the potential with its resets."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ffou
from ffou import Process, spike_trains
from ffou.checks import Checks

P = Process(0.3, 30, v_rest=-70, forcing=ffou.Constant(0.7))
both = pytest.mark.parametrize("memory", ["keep", "reset"])
alone_and_in_a_batch = pytest.mark.parametrize("n_paths", [2, 20])


def wavy(t):
    return -55 + np.sin(t / 20)


@both
@alone_and_in_a_batch
@pytest.mark.parametrize("crossing", ["continuous", "grid"])
@pytest.mark.parametrize("threshold", [-55, wavy])
def test_a_record_changes_no_spike_and_agrees_with_them(threshold, crossing, n_paths, memory):
    options = {"reset": -65, "refractory": 2.1, "memory": memory, "crossing": crossing, "rng": 3}
    plain = spike_trains(P, threshold, 400.1, 0.25, n_paths, **options)
    trains = spike_trains(P, threshold, 400.1, 0.25, n_paths, record=True, **options)
    assert plain.t is None and plain.v is None
    assert_allclose(trains.t, 0.25 * np.arange(1601))
    level = threshold(trains.t) if callable(threshold) else threshold
    assert (trains.v <= level + 1e-9).all() and (trains.v[:, 0] == -70).all()
    for spikes, same, v in zip(trains, plain, trains.v, strict=True):
        assert_array_equal(spikes, same)
        since = trains.t[:, None] - spikes
        held = ((since >= 0) & (since <= 2.1 + 1e-9)).any(axis=1)
        assert_array_equal(np.isclose(v, -65, rtol=0, atol=1e-9), held)
        just_before = np.searchsorted(trains.t, spikes) - 1
        assert len(spikes) > 3 and (level - v)[just_before].max() < 4


@both
@alone_and_in_a_batch
def test_without_noise_the_record_is_the_charging_curve(n_paths, memory):
    trains = spike_trains(
        replace(P, sigma=0), -55, 300, 0.1, n_paths, refractory=3, memory=memory, record=True
    )
    to_threshold = 30 * np.log(21 / 6)
    age = trains.t % (to_threshold + 3)
    expected = -70 - 21 * np.expm1(-age / 30) * (age < to_threshold)
    assert_allclose(trains.v, np.tile(expected, (n_paths, 1)), atol=1e-3)


@both
@pytest.mark.parametrize("v0", [None, "stationary"])
def test_a_silent_neuron_has_the_law_of_the_process(v0, memory, assert_gaussian_law):
    p = replace(P, v0=v0)
    trains = spike_trains(p, 100, 200, 1, 4000, memory=memory, record=True, rng=0)
    t = trains.t[1::20]
    assert_gaussian_law(trains.v[:, 1::20], p.mean(t), p.covariance(t[:, None], t))


@both
def test_the_record_is_as_rough_after_a_spike_as_before(memory):
    """Interpolating between the points of an interval's own grid would take a third off."""
    trains = spike_trains(P, -55, 200, 0.25, 3000, memory=memory, record=True, rng=0)
    first = np.searchsorted(trains.t, [spikes[0] for spikes in trains])
    rows = np.arange(len(trains))
    kicks = trains.v[rows, first + 21] - np.exp(-0.25 / 30) * trains.v[rows, first + 20]
    Checks("").average("", (kicks - kicks.mean()) ** 2, P.variance(0.25))


def test_a_record_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("ffou._limits.memory", lambda: 2**28)
    with pytest.raises(ValueError, match="record.*GiB"):
        spike_trains(P, -55, 1e4, 0.1, 1000, record=True)
    with pytest.raises(TypeError, match="record must be True or False"):
        spike_trains(P, -55, 10, 1, record="v")
