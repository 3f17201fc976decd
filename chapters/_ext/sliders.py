"""Sphinx extension: the data of the page with sliders, and its still picture for the PDF."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from sphinx.application import Sphinx

import ffou

PAGE = "chapters/explore"
HURSTS = [k / 20 for k in range(1, 20)]
THETAS = [3, 5, 10, 20, 30, 50, 100]
TIMES = np.arange(301.0)
LAGS = np.geomspace(1, 1e5, 101)
BAND = 2.576  # standard deviations that hold 99%
THRESHOLD, DRIVE = 15, 14.5  # mV above rest; the input alone would lead to the second
SPIKE_EDGES = np.linspace(0, 8, 41)  # in units of theta


def rounded(values: np.ndarray) -> list[float]:
    return [float(f"{x:.4g}") for x in values]


@cache
def spike_density(hurst: float) -> np.ndarray:
    """For theta = 1 and a stationary variance of 1. Another theta only stretches time."""
    p = ffou.Process(hurst, 1, forcing=ffou.Constant(DRIVE)).with_noise_std(1)
    passage = ffou.first_passage(p, THRESHOLD, 1 / 64, 10_000, t_max=SPIKE_EDGES[-1], rng=7)
    return passage.density(SPIKE_EDGES).value


def frame(hurst: float, theta: float) -> dict[str, Any]:
    """The curves for one position of the sliders."""
    p = ffou.Process(hurst, theta).with_noise_std(1)
    paths = ffou.sample(p, TIMES[-1], dt=1, n_paths=3, rng=7).v  # one seed: the same normals
    return {
        "paths": [rounded(path) for path in paths],
        "variance": rounded(p.variance(TIMES)),
        "limitAtUnitSigma": p.sigma**-2,
        "tail": rounded(p.stationary_covariance(LAGS)),
        "spikeTimes": rounded(theta * (SPIKE_EDGES[:-1] + SPIKE_EDGES[1:]) / 2),
        "spike": rounded(spike_density(hurst) / theta),
    }


def write_data(app: Sphinx) -> None:
    if app.builder.format != "html":
        return
    data = {
        "hursts": HURSTS,
        "thetas": THETAS,
        "t": TIMES.tolist(),
        "lags": rounded(LAGS),
        "frames": [[frame(hurst, theta) for theta in THETAS] for hurst in HURSTS],
    }
    text = json.dumps(data, separators=(",", ":"))
    script = Path(app.outdir, "_static", "explore-data.js")
    script.parent.mkdir(parents=True, exist_ok=True)
    script.write_text(f"window.FFOU_DATA={text};\n", encoding="utf-8")


def draw_still(app: Sphinx, theta: float = 30) -> None:
    """The page's four charts at two positions of the sliders, for the PDF."""
    from ffou import style

    figure, axes = style.panels(2, 4, height=6.2)
    classical = frame(0.5, theta)
    for (paths, variance, tail, spike), hurst in zip(axes.T, (0.25, 0.75), strict=True):
        curves = frame(hurst, theta)
        band = BAND * np.sqrt(curves["variance"])
        paths.plot(TIMES, np.transpose(curves["paths"]), lw=0.7)
        paths.plot(TIMES, band, "--", TIMES, -band, "--", color=style.GREY, lw=1)
        paths.set(title=f"H = {hurst}: simulated paths", ylabel="V (mV)")

        variance.plot(TIMES, curves["variance"], label="variance")
        variance.axhline(1, ls="--", color=style.GREY, lw=1, label="limit")
        variance.set_ylabel("variance (mV²)")
        variance.legend(loc="lower right")

        correlation = np.array(curves["tail"])
        tail.loglog(LAGS, np.ma.masked_less(correlation, 0), label="positive")
        if (correlation < 0).any():
            tail.loglog(LAGS, np.ma.masked_less(-correlation, 0), label="negative")
        tail.loglog(LAGS, classical["tail"], "--", color=style.GREY, lw=1, label="H = 1/2")
        tail.set(ylabel="|correlation|", ylim=(1e-10, 2))
        tail.legend(loc="lower left", handlelength=1, borderpad=0, labelspacing=0.1)

        spike.plot(curves["spikeTimes"], curves["spike"])
        spike.plot(
            classical["spikeTimes"],
            classical["spike"],
            "--",
            color=style.GREY,
            lw=1,
            label="H = 1/2",
        )
        spike.set(ylabel="density (1/ms)", ylim=(0, 0.035))
        spike.legend()
        for axis, name in [(paths, "t"), (variance, "t"), (tail, "lag"), (spike, "first spike")]:
            axis.set_xlabel(f"{name} (ms)")
    figure.align_ylabels()
    style._update_png(figure, Path(app.srcdir, "figures", "sliders.png"))


def add_scripts(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    if page == PAGE:
        for name in ("explore-data.js", "explore.js"):
            app.add_js_file(name, loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", draw_still)
    app.connect("html-page-context", add_scripts)
    app.connect("builder-inited", write_data)  # while Sphinx still waits for the chapters
    return {"parallel_read_safe": True, "parallel_write_safe": True}
