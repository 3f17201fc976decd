"""Sphinx extension: the picture on the front page and in the README."""

from dataclasses import replace
from pathlib import Path

from sphinx.application import Sphinx

import ffou
from ffou import style

KINDS = {0.2: "rough", 0.5: "classical", 0.85: "persistent"}
THRESHOLD = -55  # mV
SPIKE_TOP = -42  # the model has no action potential, so a stroke up to here marks a spike


def draw_cover(app: Sphinx) -> None:
    figure, rows = style.panels(2, 3, height=4.2, sharex="col", sharey="col", width_ratios=[2, 3])
    for (resting, firing), (hurst, kind) in zip(rows, KINDS.items(), strict=True):
        colour = style.colour(hurst)
        cell = ffou.Process(hurst, 30, v_rest=-70, v0="stationary").with_noise_std(2)
        paths = ffou.sample(cell, t_max=500, dt=0.5, rng=1)
        resting.plot(paths.t, paths.v[0], color=colour, lw=0.8)
        resting.set_title(f"{kind}, H = {hurst}", loc="left", color=colour, weight="bold")

        driven = replace(cell, forcing=ffou.Constant(0.5))
        trains = ffou.spike_trains(driven, THRESHOLD, t_max=1500, dt=0.02, record=True, rng=1)
        firing.plot(trains.t, trains.v[0], color=colour, lw=0.6)
        firing.vlines(trains[0], cell.v_rest, SPIKE_TOP, color=colour, lw=0.8)
        firing.axhline(THRESHOLD, color=style.GREY, ls="--", lw=0.6)
    resting.set_xlabel("time at rest (ms)")
    firing.set_xlabel("time under a constant input (ms)")
    figure.supylabel("potential (mV)", fontsize="medium")
    style._update_png(figure, Path(app.srcdir, "figures", "cover.png"))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", draw_cover)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
