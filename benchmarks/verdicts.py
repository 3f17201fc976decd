"""The verdicts of `ffou.compare` on simulated traces of 60 s at 1 kHz, in ms and mV."""

import time
from collections import Counter
from collections.abc import Callable

import numpy as np
from common import header, row

import ffou

THETA, SD, FLOOR = 30, 2, 0.1
DURATION = 60_000
BANDS = (0.1, 200), (0.5, 200)  # Hz
VERDICTS, REPEATS = ("fractional", "classical", "undecided"), 50

Cell = ffou.Process | Callable[[np.random.Generator], ffou.Process]


def fractional(hurst: float) -> ffou.Process:
    return ffou.Process(hurst, THETA, v0="stationary").with_noise_std(SD)


def with_synapses(sds: list[float], taus: list[float], theta: float = THETA) -> ffou.Process:
    first, *others = (ffou.OUForcing(0, sd, tau) for sd, tau in zip(sds, taus, strict=True))
    return ffou.Process(0.5, theta, sigma=0, forcing=sum(others, first))


def classical(*taus: float) -> ffou.Process:
    """Each synapse gives an equal part of the potential's variance."""
    sds = [SD / THETA * np.sqrt((THETA + tau) / tau / len(taus)) for tau in taus]
    return with_synapses(sds, list(taus))


def at_random(n_synapses: int) -> Cell:
    """A new cell for each trace, with time scales that are log-uniform from 0.5 to 1000 ms."""
    return lambda rng: classical(*0.5 * 2000 ** rng.random(n_synapses))


def imitating(hurst: float, taus: list[float]) -> ffou.Process:
    """Synapses whose variances fall as those that add up to fractional noise do."""
    return with_synapses([0.15 * tau ** (hurst - 1) for tau in taus], taus)


CELLS: dict[str, Cell] = {
    "H = 0.25": fractional(0.25),
    "H = 0.75": fractional(0.75),
    "no synapse": fractional(0.5),
    **{f"a synapse of {tau} ms": classical(tau) for tau in (0.5, 2, 10)},
    "synapses of 0.5 and 5 ms": classical(0.5, 5),
    "synapses of 2 and 10 ms": classical(2, 10),
    "synapses of 1, 10 and 150 ms": with_synapses([0.25, 0.095, 0.067], [1, 10, 150], theta=20),
    **{f"{n} synapses at random": at_random(n) for n in (3, 4, 5)},
    "5 synapses set to imitate H = 0.75": imitating(0.75, [0.2, 2, 20, 200, 2000]),
}


def main() -> None:
    header("simulated cell", *(f"{low} to {high} Hz" for low, high in BANDS), "seconds")
    for seed, (name, cell) in enumerate(CELLS.items()):
        rng, seconds = np.random.default_rng(seed), []
        counts = {band: Counter() for band in BANDS}
        for _ in range(REPEATS):
            p = cell if isinstance(cell, ffou.Process) else cell(rng)
            v = ffou.sample(p, DURATION, 1, rng=rng).v[0] + rng.normal(0, FLOOR, DURATION + 1)
            for band in BANDS:
                start = time.process_time()
                counts[band][ffou.compare(v, 0.001, band=band, noise_floor=True).verdict] += 1
                seconds.append(time.process_time() - start)
        cells = [
            " / ".join(str(count[verdict]) for verdict in VERDICTS) for count in counts.values()
        ]
        row(name, *cells, f"{np.median(seconds):.1f}, at most {max(seconds):.1f}")


if __name__ == "__main__":
    main()
