"""The statistics of spike trains: their values beside Elephant's, and what their errors cover."""

import warnings

import numpy as np
import quantities
from common import header, machine, row
from elephant import statistics

import ffou

DURATION, N_RUNS, GROUP = 20_000, 300, 20  # ms; and the trains of a run, unless it has one


def fire(hurst: float, drive: float, n_paths: int) -> ffou.SpikeTrains:
    p = ffou.Process(hurst, 30, forcing=ffou.Constant(drive), time_unit="ms").with_noise_std(2.5)
    return ffou.spike_trains(p, 15, DURATION, 2, n_paths, refractory=2, rng=0)


def beside_elephant() -> None:
    trains = fire(0.7, 0.8, GROUP)
    theirs, window = trains.to_neo(), 500
    intervals = np.concatenate([statistics.isi(train).magnitude for train in theirs])
    histograms = [statistics.time_histogram([train], window * quantities.ms) for train in theirs]
    pairs = {
        "rate": (trains.rate().value, np.mean(list(map(statistics.mean_firing_rate, theirs)))),
        "CV": (trains.cv().value, statistics.cv(intervals)),
        "counts": (trains.counts(window), np.hstack([x.magnitude for x in histograms]).T),
    }
    header("statistic", "largest relative difference from Elephant")
    for name, (ours, other) in pairs.items():
        row(name, f"{np.max(np.abs(ours / other - 1)):.1g}")


def coverage(estimates: list[ffou.Estimate], truth: float) -> str:
    value, error = np.transpose(estimates)
    return f"{np.mean(np.abs(value - truth) < 1.96 * error):.0%}"


def coverages() -> None:
    """The truth is the statistic of all trains together."""
    header("H", "input", f"rate, {GROUP} trains", "CV", "rate, one train", "CV")
    for hurst in (0.3, 0.5, 0.7, 0.85):
        for drive in (0.48, 0.8):
            pooled, cells = fire(hurst, drive, N_RUNS * GROUP), []
            for size in (GROUP, 1):
                groups = [pooled.times[k * size : (k + 1) * size] for k in range(N_RUNS)]
                runs = [ffou.SpikeTrains(group, DURATION) for group in groups]
                cells.append(coverage([run.rate() for run in runs], pooled.rate().value))
                cells.append(coverage([run.cv() for run in runs], pooled.cv().value))
            row(hurst, drive, *cells)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the trains are too short")  # the truth shares that bias
    machine("elephant")
    beside_elephant()
    coverages()
