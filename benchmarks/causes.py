"""How often the warnings that come from the data fire, with their cause and without it.

Times are in samples, and potentials in standard deviations of the noise. Every trace has its own
parameters, drawn at random.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from common import header, row

import ffou

HURSTS, REPEATS = (0.1, 0.3, 0.5, 0.7, 0.9), 100
Rng = np.random.Generator


def log_uniform(low: float, high: float, rng: Rng) -> float:
    return low * (high / low) ** rng.random()


def cell(hurst: float, rng: Rng) -> ffou.Process:
    return ffou.Process(hurst, log_uniform(5, 100, rng), v0="stationary").with_noise_std(1)


def length(p: ffou.Process, rng: Rng) -> int:
    return int(p.theta * log_uniform(30, 300, rng))


def trace(p: ffou.Process, heights: list[float], rng: Rng) -> np.ndarray:
    """With a step for each height, the first in the first half and a second well after it."""
    n = length(p, rng)
    if heights:
        times = n * np.cumsum(rng.uniform(0.1, 0.45, len(heights)))
        p = replace(p, forcing=ffou.IndependentSteps(np.divide(heights, p.theta), times))
    return ffou.sample(p, n, 1, rng=rng).v[0]


def stimulus(height: float) -> Callable[[ffou.Process, Rng], bool]:
    def warns(p: ffou.Process, rng: Rng) -> bool:
        v = trace(p, [height, -height] if height else [], rng)
        return "stimulus" in ffou.fit(v).warnings

    return warns


def gaps(fewest: int, most: int, at_spikes: bool = True) -> Callable[[ffou.Process, Rng], bool]:
    """Seven samples go around each spike, of this trace or else of another."""

    def warns(p: ffou.Process, rng: Rng) -> bool:
        n_spikes = log_uniform(fewest, most, rng)
        n = int(p.theta * max(100, 5 * n_spikes))
        threshold, times = 6.0, []
        while len(times) < n_spikes:  # lower the threshold until the neuron fires that often
            from_rest = replace(p, v0=None)
            trains = ffou.spike_trains(
                from_rest, threshold, n, 1, reset=0, refractory=5, rng=rng, record=True
            )
            times, threshold = trains.times[0].astype(int), threshold * 0.9
        v = trains.v[0].copy() if at_spikes else ffou.sample(p, n, 1, rng=rng).v[0]
        for time in times:
            v[max(time - 2, 0) : time + 5] = np.nan
        return "gaps" in ffou.fit(v, nan_policy="omit").warnings

    return warns


def second_step(*heights: float) -> Callable[[ffou.Process, Rng], bool]:
    def warns(p: ffou.Process, rng: Rng) -> bool:
        v = trace(p, list(heights), rng)
        with warnings.catch_warnings(record=True, action="always") as caught:
            ffou.onset(p, v, 1)
        return any("one step does not explain" in str(warning.message) for warning in caught)

    return warns


CASES = {
    "`stimulus`: no pulse": stimulus(0),
    "`stimulus`: a pulse of 5": stimulus(5),
    "`stimulus`: a pulse of 10": stimulus(10),
    "`stimulus`: a pulse of 20": stimulus(20),
    "`gaps`: at another trace's spikes": gaps(1, 100, at_spikes=False),
    "`gaps`: at 5 to 30 spikes of its own": gaps(5, 30),
    "`gaps`: at 60 to 200 spikes of its own": gaps(60, 200),
    "`onset`: no step": second_step(),
    "`onset`: one step of 6": second_step(6),
    "`onset`: a pulse of 3": second_step(3, -3),
    "`onset`: a pulse of 6": second_step(6, -6),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header("warning: trace", *(f"H = {hurst}" for hurst in HURSTS))
    for seed, (name, warns) in enumerate(CASES.items()):
        rng = np.random.default_rng(seed)
        row(name, *(sum(warns(cell(h, rng), rng) for _ in range(REPEATS)) for h in HURSTS))
