"""The bias that remains in mean passage times, and whether ffou warns of it."""

import warnings
from typing import NamedTuple

import numpy as np
from common import header, row
from scipy import stats

import ffou

STEPS = (1, 1 / 4, 1 / 16, 1 / 64)
PATHS = {0.05: 50_000, 0.1: 50_000, 0.25: 100_000, 0.5: 500_000, 0.75: 300_000}
COARSE_STEPS = (8, 4, 2, 1, 1 / 4)
INPUT_STEPS = (5, 2.5, 1, 0.5)
DRIVES_AND_THRESHOLDS = {"the same": (0.6, -55), "driven hard": (2, -55), "near rest": (0.3, -64)}


def neuron(hurst: float, drive: float = 0.6) -> ffou.Process:
    return ffou.Process(hurst, 30, v_rest=-70, forcing=ffou.Constant(drive))


def means() -> None:
    header("H", "grid time, Δ = 1", "Δ = 1", "Δ = 1/4", "Δ = 1/16", "Δ = 1/64")
    for hurst, n_paths in PATHS.items():
        p = neuron(hurst)
        cells = [ffou.first_passage(p, -55, 1, n_paths, crossing="grid", rng=0).mean()]
        for seed, dt in enumerate(STEPS, 1):
            cells.append(ffou.first_passage(p, -55, dt, n_paths, rng=seed).mean())
        row(hurst, *(f"{value:.2f} ± {error:.2f}" for value, error in cells))


def coarse_grids() -> None:
    """The bias against a step of 1/64, in bold where ffou warns."""
    header("neuron", "H", *(f"Δ = {dt:g}" for dt in COARSE_STEPS))
    for name, (drive, threshold) in DRIVES_AND_THRESHOLDS.items():
        for hurst in (0.05, 0.1, 0.25):
            times, marks = [], []
            for seed, dt in enumerate((1 / 64, *COARSE_STEPS)):
                with warnings.catch_warnings(record=True, action="always") as caught:
                    passage = ffou.first_passage(
                        neuron(hurst, drive), threshold, dt, 50_000, rng=seed
                    )
                times.append(passage.mean().value)
                marks.append("**" if caught else "")
            biases = np.divide(times[1:], times[0]) - 1
            row(name, hurst, *(f"{m}{b:+.1%}{m}" for b, m in zip(biases, marks[1:], strict=True)))


class Case(NamedTuple):
    """A neuron that rests at 0. Its times are counted from `onset`, the mean time of its input."""

    p: ffou.Process
    threshold: object
    onset: float = 0.0


def cell(hurst: float, sd: float, forcing: ffou.Forcing) -> ffou.Process:
    return ffou.Process(hurst, 30, forcing=forcing).with_noise_std(sd)


def step_at(time: object, height: float) -> ffou.Forcing:
    return ffou.IndependentSteps([height], [time])


DRIVE = ffou.Constant(0.45)
CASES = {
    "Gaussian synapse, 5 ms": Case(cell(0.5, 0.4, ffou.OUForcing(0.25, 0.25, 5)), 11),
    "shots, 5 ms": Case(cell(0.7, 0.8, ffou.ShotNoise(0.1, 0.5, 5)), 11),
    "periodic, 40 ms": Case(cell(0.75, 1, ffou.Periodic(1, 40, offset=0.3)), 15),
    "periodic, 10 ms": Case(cell(0.5, 1, ffou.Periodic(2, 10, offset=0.35)), 14),
    "known step at 100 ms, H = 0.1": Case(cell(0.1, 1, step_at(100, 2)), 15, 100),
    "random step, H = 0.25": Case(cell(0.25, 1.5, step_at(stats.uniform(50, 4), 2)), 15, 52),
    "strong step, H = 0.5": Case(cell(0.5, 2, step_at(101, 6)), 15, 101),
    "falling threshold": Case(cell(0.3, 2, DRIVE), lambda t: 12 + 20 * np.exp(-t / 10)),
    "wavy threshold, 25 ms": Case(cell(0.7, 2, DRIVE), lambda t: 17 + 3 * np.cos(t / 4)),
}


def measure(case: Case, dt: float, n_paths: int, seed: int) -> tuple[ffou.Estimate, bool]:
    """The mean time from the onset, restricted to 1 s, and whether ffou warned of the grid."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        passage = ffou.first_passage(case.p, case.threshold, dt, n_paths, t_max=1000, rng=seed)
    warned = any("too coarse" in str(warning.message) for warning in caught)
    return passage.mean(restricted=True) - case.onset, warned


def other_inputs() -> None:
    """The bias against a step of 1/8, in bold where ffou warns."""
    header("case", *(f"Δ = {dt:g}" for dt in INPUT_STEPS), "s.e.")
    for name, case in CASES.items():
        fine, _ = measure(case, 1 / 8, 60_000, seed=0)
        cells = []
        for seed, dt in enumerate(INPUT_STEPS, 1):
            mean, warned = measure(case, dt, 60_000, seed)
            mark = "**" * warned
            cells.append(f"{mark}{mean.value / fine.value - 1:+.1%}{mark}")
        row(name, *cells, f"{np.hypot(mean.error, fine.error) / fine.value:.1%}")


def random_case(rng: np.random.Generator) -> Case:
    """One of the same kinds, with parameters on which no limit was chosen."""
    hurst, sd, time_scale = rng.uniform(0.15, 0.9), rng.uniform(0.3, 2.5), 10 ** rng.uniform(0.5, 2)
    size = rng.uniform(1, 4)  # mV, of the fluctuation that the input or the threshold brings
    kind = rng.integers(5)
    if kind == 0:
        spread = size * np.sqrt((30 + time_scale) / time_scale) / 30
        return Case(cell(hurst, sd, ffou.OUForcing(0.4, spread, time_scale)), 12 + size)
    if kind == 1:
        jump = size / min(time_scale, 30)
        shots = ffou.ShotNoise(0.4 / (jump * time_scale), jump, time_scale)
        return Case(cell(hurst, sd, shots), 12 + size)
    if kind == 2:
        wave = ffou.Periodic(size * np.hypot(1 / 30, 2 * np.pi / time_scale), time_scale, 0, 0.4)
        return Case(cell(hurst, sd, wave), 12 + size + sd / 2)
    if kind == 3:
        return Case(cell(hurst, sd / 2, step_at(time_scale, size)), 15, time_scale)
    return Case(
        cell(hurst, sd, ffou.Constant(0.4)),
        lambda t: 12 + sd / 2 + size * (1 + np.sin(2 * np.pi * t / time_scale)),
    )


def untuned(seed: int, n_cases: int = 100) -> None:
    """Random cases and steps, each against a step eight times finer."""
    rng = np.random.default_rng(seed)
    biases, warned = [], []
    for k in range(n_cases):
        case, dt = random_case(rng), 2 ** rng.uniform(-1, 3)
        mean, warns = measure(case, dt, 20_000, 2 * k)
        fine, _ = measure(case, dt / 8, 20_000, 2 * k + 1)
        biases.append(abs(mean.value / fine.value - 1))
        warned.append(warns)
    large, warns = np.array(biases) > 0.02, np.array(warned)
    header("random cases", "warn", "do not warn", "largest bias without a warning")
    for name, chosen in [("bias above 2%", large), ("bias below 2%", ~large)]:
        worst = np.max(biases, where=chosen & ~warns, initial=0)
        row(name, np.sum(chosen & warns), np.sum(chosen & ~warns), f"{worst:.1%}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "dt is too coarse")
    means()
    coarse_grids()
    other_inputs()
    untuned(seed=1)
