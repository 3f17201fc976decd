from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import solve_ivp

import ffou
from ffou import Process, SpikeTrains, reference, spike_trains
from ffou.checks import Checks

P = Process(0.5, 30, v_rest=-70, forcing=ffou.Constant(0.6))
both = pytest.mark.parametrize("memory", ["keep", "reset"])


def leading(trains, n):
    """The first n intervals of each train, which the end of the record does not bias."""
    return np.array([np.diff(train[: n + 1]) for train in trains])


def spikes_by_solver(forcing, t_max, reset, refractory):
    """Those of a neuron without noise, with theta = 30 and a threshold 15 above rest."""
    spikes, t, v = [], 0.0, 0.0
    while t < t_max:
        solved = solve_ivp(
            lambda t, v: forcing.mean(t) - v / 30, (t, t_max), [v], events=lambda t, v: v[0] - 15,
            rtol=1e-11, atol=1e-11, max_step=1,
        )  # fmt: skip
        if not solved.t_events[0].size:
            break
        spikes.append(solved.t_events[0][0])
        t, v = spikes[-1] + refractory, reset
    return spikes


@both
def test_without_noise_the_reset_and_a_fading_input_set_each_spike(memory):
    fading = ffou.Decaying(1.5, tau=150)
    expected = spikes_by_solver(fading, 200, reset=5.0, refractory=2)
    p = Process(0.5, 30, 0, forcing=fading)
    trains = spike_trains(p, 15, 200, 0.01, reset=5, refractory=2, memory=memory)
    assert len(trains[0]) == len(expected)
    assert_allclose(trains[0], expected, rtol=1e-6)


@both
@pytest.mark.parametrize("refractory", [0, 0.3, 2.5])
def test_markov_intervals_have_siegerts_mean(memory, refractory):
    trains = spike_trains(
        P, -55, 2000, 1, 1000, reset=-62, refractory=refractory, memory=memory, rng=0
    )
    expected = refractory + float(reference.siegert(30, 1, -52, -62, -55))
    Checks("").average("", leading(trains, 40).ravel(), expected)


@both
@pytest.mark.parametrize("refractory", [0, 2.03])
def test_without_noise_against_an_ode_solver(memory, refractory):
    wave = ffou.Periodic(0.5, 70, offset=0.9)
    expected = spikes_by_solver(wave, 400, reset=0.0, refractory=refractory)[:6]
    assert len(expected) == 6
    p = Process(0.3, 30, 0, forcing=wave)
    assert_allclose(
        spike_trains(p, 15, 400, 0.05, refractory=refractory, memory=memory)[0][:6],
        expected,
        atol=2e-3,
    )


@both
def test_several_spikes_within_one_step(memory):
    p = Process(0.7, 1e6, 0, forcing=ffou.Constant(100))
    assert_allclose(spike_trains(p, 15, 2, 1, memory=memory)[0], 0.15 * np.arange(1, 14), 1e-5)


@pytest.mark.parametrize("hurst", [0.25, 0.8])
def test_kept_memory_on_the_grid_against_a_plain_loop(hurst):
    p, decay = replace(P, hurst=hurst), np.exp(-1 / 30)
    free = ffou.sample(p, 600, 1, 4000, rng=1).v
    v, held, counts = free[:, 0], np.zeros(4000), np.zeros(4000)
    for k in range(600):
        v = np.where(held > 0, -70, free[:, k + 1] + decay * (v - free[:, k]))
        fired = v >= -55
        v, held, counts = np.where(fired, -70, v), np.where(fired, 3, held - 1), counts + fired
    ours = np.array(
        [len(x) for x in spike_trains(p, -55, 600, 1, 4000, refractory=3, crossing="grid", rng=2)]
    )
    Checks("").average("", np.c_[ours - counts, ours**2 - counts**2], 0)


def test_reset_memory_gives_independent_first_passages():
    p = replace(P, hurst=0.7, forcing=ffou.Constant(1.0))
    trains = spike_trains(p, -55, 1500, 1, 500, memory="reset", rng=0)
    intervals = leading(trains, 20)
    assert (
        stats.ks_2samp(intervals.ravel(), ffou.first_passage(p, -55, 1, 10_000, rng=1).times).pvalue
        > 1e-4
    )
    assert abs(trains.serial_correlation()) < 4 / np.sqrt(len(trains.intervals()))
    assert spike_trains(p, -55, 1500, 1, 500, rng=0).serial_correlation() > 0.15


@both
def test_edges_and_executors(memory):
    assert not any(map(len, spike_trains(P, 100, 50, 1, 3, memory=memory)))
    with pytest.warns(UserWarning, match="start at or past the threshold"):
        assert spike_trains(replace(P, v0=-50), -55, 50, 1, memory=memory)[0][0] == 0
    assert len(spike_trains(P, -55, 500, 1, refractory=1e3, memory=memory, rng=0)[0]) == 1
    with ThreadPoolExecutor(3) as pool:
        runs = [
            spike_trains(P, -55, 99.5, 1, 600, memory=memory, rng=0, executor=e)
            for e in (None, pool)
        ]
    assert_array_equal(*(np.concatenate(run.times) for run in runs))
    assert np.concatenate(runs[0].times).max() <= 99.5


def test_statistics_of_known_trains():
    poisson = SpikeTrains([np.sort(np.random.default_rng(0).uniform(0, 1e5, 10**5))], 1e5)
    assert abs(poisson.fano_factor(10) - 1) < 4 * np.sqrt(2 / 1e4)
    alternating = SpikeTrains([np.cumsum([1.0, 3.0] * 20) - 0.5, []], 80)
    assert_allclose([alternating.serial_correlation(k) for k in (1, 2)], [-1, 1])


def recorded(t, t_max):
    """A constant input, from a list of samples that ends at t_max."""
    return np.full(round(10 * t_max), 0.6)[(10 * np.asarray(t)).astype(int)]


class OwnPaths(ffou.Forcing):
    def __init__(self, mean):
        self.function = mean

    def mean(self, t):
        return self.function(t)

    def covariance(self, t, s):
        return 0 * self.function(t) * self.function(s)

    def values(self, draws, t):
        return np.tile(self.function(t), (len(draws), 1))


@both
@pytest.mark.parametrize("t_max", [108, 107.6])  # the second spike comes at 107.5
@pytest.mark.parametrize(
    "kind", [ffou.Deterministic, OwnPaths, lambda mean: ffou.GaussianForcing(mean, lambda t, s: 0)]
)
def test_a_forcing_that_ends_at_the_horizon(kind, t_max, memory):
    p = replace(P, sigma=0, forcing=kind(lambda t: recorded(t, t_max)))
    interval = 30 * np.log(6)
    assert_allclose(
        spike_trains(p, -55, t_max, 1, memory=memory)[0], [interval, 2 * interval], 1e-5
    )
    assert ffou.first_passage(p, 0, 1, 1, t_max=t_max).n_censored == 1


@pytest.mark.filterwarnings("ignore:dt is too coarse")
@pytest.mark.parametrize(("hurst", "crossing"), [(0.3, "continuous"), (0.8, "grid")])
@pytest.mark.parametrize("refractory", [0, 0.4, 3])
def test_trains_scanned_alone_have_the_law_of_a_batch(hurst, refractory, crossing, monkeypatch):
    """A coarse grid and short intervals, so that what happens within a step matters."""
    p = ffou.Process(hurst, 30, forcing=ffou.Constant(1))

    def run(p, n_paths, alone_up_to):
        monkeypatch.setattr("ffou.firing.spikes._ALONE_UP_TO", alone_up_to)
        options = {"refractory": refractory, "crossing": crossing, "rng": alone_up_to}
        return ffou.spike_trains(p, lambda t: 4 + np.sin(t / 5), 40, 2, n_paths, **options)

    quiet = ffou.Process(hurst, 30, sigma=0, forcing=p.forcing)
    np.testing.assert_allclose(run(quiet, 1, 1)[0], run(quiet, 1, 0)[0], rtol=1e-9)
    batch, alone = (
        np.array([np.r_[train, np.full(3, 40)][:3] for train in run(p, 2000, up_to)])
        for up_to in (0, 512)
    )
    Checks("").average("the first three spikes", batch - alone, 0)


def test_a_reset_that_is_too_high_says_where_it_came_from():
    p = ffou.Process(0.5, 30, v_rest=-50)
    with pytest.raises(ValueError, match=r"got -50 \(v_rest, since you gave none\)"):
        ffou.spike_trains(p, -55, 100, 1)
    with pytest.raises(ValueError, match="got -52$"):
        ffou.spike_trains(p, -55, 100, 1, reset=-52)
