import dataclasses

import numpy as np
import pytest
from scipy import stats

import ffou
from ffou import Process, reference

P = Process(0.7, 30)
STEP = Process(0.7, 30, forcing=ffou.IndependentSteps([6], [stats.expon()]))
WRONG_VALUE = {
    "hurst": [
        lambda: Process(1.1, 30),
        lambda: Process(np.nan, 30),
        lambda: ffou.fgn(-0.1, 5),
        lambda: ffou.CholeskyNoise(1),
        lambda: reference.wiener(0, 30, 1, 1, 1),
        lambda: ffou.first_passage(Process(0, 30), 1, 1, 1),
    ],
    "theta": [lambda: Process(0.5, 0), lambda: Process(0.5, np.inf)],
    "sigma": [lambda: Process(0.5, 1, -1)],
    "v0": [lambda: Process(0.5, 1, v0=stats.cauchy())],
    "t": [lambda: P.mean(-1), lambda: P.variance([1, np.nan])],
    "s": [
        lambda: P.covariance(1, -1),
        lambda: reference.wiener(0.5, 30, 1, 10, 1e12),
        lambda: P.covariance([1, 2], [1, 2, 3]),
        lambda: P.covariance(np.ones((10**6, 1)), np.ones(10**6)),
    ],
    "lag": [lambda: P.stationary_covariance(np.nan)],
    "n": [lambda: ffou.fgn(0.5, 0), lambda: ffou.fgn(0.5, 10**13)],
    "n_paths": [
        lambda: ffou.sample(P, 1e3, 1, 10**10),
        lambda: ffou.first_passage(P, 1, 1, 10**13),
    ],
    "t_max": [
        lambda: ffou.sample(P, 0.5, 1),
        lambda: ffou.sample(P, 1e300, 1e-300),
        lambda: ffou.spike_trains(P, 9, np.inf, 1),
        lambda: ffou.rare_passage(P, 90, 1, 100, t_max=np.inf),
        lambda: ffou.spike_trains(P, 9, 1e13, 1),
    ],
    "dt": [lambda: ffou.sample(P, 1, 0), lambda: ffou.first_passage(P, 1, -1, 1)],
    "method": [
        lambda: ffou.sample(P, 1, 1, method="milstein"),
        lambda: ffou.sample(Process(0.7, 30, v0="stationary"), 1, 1, method="euler"),
    ],
    "noise": [
        lambda: ffou.sample(P, 2, 1, noise=[[0, 0]]),
        lambda: ffou.sample(P, 2, 1, method="euler", noise=[0]),
    ],
    "rng": [lambda: ffou.fgn(0.5, 5, rng=-1)],
    "threshold": [
        lambda: ffou.first_passage(P, np.nan, 1, 1),
        lambda: ffou.first_passage(P, lambda t: np.where(t < 5, 9, np.nan), 1, 1),
    ],
    "crossing": [lambda: ffou.first_passage(P, 1, 1, 1, crossing="bridge")],
    "reset": [lambda: ffou.spike_trains(P, 5, 10, 1, reset=5)],
    "refractory": [lambda: ffou.spike_trains(P, 5, 10, 1, refractory=-1)],
    "memory": [lambda: ffou.spike_trains(P, 5, 10, 1, memory=True)],
    "tau": [lambda: ffou.Decaying(1, 0), lambda: ffou.OUForcing(0, 1, np.inf)],
    "sd": [lambda: ffou.OUForcing(0, -1, 1)],
    "rate": [
        lambda: ffou.ShotNoise(-1, 1, 1),
        lambda: ffou.sample(Process(0.5, 1, forcing=ffou.ShotNoise(1e12, 1, 1)), 1, 1),
    ],
    "amplitude": [lambda: ffou.ShotNoise(1, stats.cauchy(), 1)],
    "values": [
        lambda: ffou.Sampled([], 1),
        lambda: ffou.Sampled([1, np.nan], 1),
        lambda: ffou.Sampled(np.ones((2, 3)), 1),
        lambda: ffou.Sampled(np.ma.masked_equal([1, 2], 2), 1),
    ],
    "direction": [lambda: ffou.first_passage(P, 1, 1, 1, direction=-1)],
    "period": [lambda: ffou.Periodic(1, -1)],
    "function": [lambda: ffou.Deterministic(lambda t: np.nan).mean(1)],
    "alpha": [lambda: ffou.positive_stable(1)],
    "amplitudes": [lambda: ffou.IndependentSteps([], []), lambda: ffou.OrderedSteps([1, 2], [3])],
    "times": [
        lambda: ffou.IndependentSteps([1], [-1]),
        lambda: ffou.IndependentSteps([1], [stats.norm()]),
    ],
    "gaps": [lambda: ffou.OrderedSteps([1, 1], [stats.zipf(2)] * 2).mean(1)],
    "sampler": [lambda: ffou.JointSteps([1, 1], lambda n, rng: np.ones(n)).mean(1)],
    "activation_times": [lambda: STEP.given([1, 2]), lambda: STEP.given([-1])],
    "past": [lambda: ffou.extend_fgn(0.7, [1, 2], 2)],
}
WRONG_TYPE = {
    "hurst": [lambda: Process("0.5", 30)],
    "v_rest": [lambda: Process(0.5, 1, v_rest=None)],
    "v0": [lambda: Process(0.5, 1, v0="rest")],
    "forcing": [lambda: Process(0.5, 1, forcing=6), lambda: P.given([1])],
    "t": [lambda: P.mean(1j)],
    "omega": [lambda: P.spectral_density(None)],
    "n": [lambda: ffou.fgn(0.5, 2.5)],
    "p": [lambda: ffou.sample(0.7, 1, 1)],
    "rng": [lambda: ffou.fgn(0.5, 5, rng="a")],
    "threshold": [lambda: ffou.first_passage(P, [1, 2], 1, 1)],
    "executor": [lambda: ffou.first_passage(P, 1, 1, 1, executor=2)],
    "amplitude": [lambda: ffou.ShotNoise(1, [1, 2], 1)],
    "function": [lambda: ffou.Deterministic(3)],
    "times": [lambda: ffou.IndependentSteps([1], [stats.gamma])],
}
REFUSALS = [
    (error, name, call)
    for error, table in ((ValueError, WRONG_VALUE), (TypeError, WRONG_TYPE))
    for name, calls in table.items()
    for call in calls
]


@pytest.mark.parametrize(("error", "name", "call"), REFUSALS)
def test_the_error_has_the_right_type_and_names_the_argument(error, name, call):
    with pytest.raises(error, match=rf"\b{name}\b"):
        call()


def test_a_process_is_immutable_and_its_default_start_follows_the_resting_level():
    with pytest.raises(dataclasses.FrozenInstanceError):
        P.hurst = 0.1
    assert dataclasses.replace(P, v_rest=-70).mean(0) == -70
