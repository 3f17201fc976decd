"""What the plots of all results share. Matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._args import Array, Indices
from ._loading import import_optional

if TYPE_CHECKING:
    import matplotlib.axes
    import matplotlib.figure

Axes: TypeAlias = "matplotlib.axes.Axes"
Panels: TypeAlias = "Axes | Sequence[Axes] | None"
Figure: TypeAlias = "matplotlib.figure.Figure | matplotlib.figure.SubFigure"

BLUE = "#0072B2"
_STRETCHES = 4000  # a long curve is drawn by the least and the greatest sample of this many


def panels(given: Panels, heights: Sequence[int] = (1,)) -> list[Axes]:
    """The user's axes, or those of a new figure, one under another."""
    if given is None:
        plt = import_optional("matplotlib.pyplot", "plot")
        figure = plt.figure(figsize=(6.4, 2.6 + 0.8 * len(heights)), layout="constrained")
        grid = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
        return list(grid.flat)
    axes = list(np.ravel(np.array(given, object)))
    if not axes or not all(hasattr(ax, "plot") for ax in axes):
        raise TypeError(f"ax must be Matplotlib axes, got {given!r}")
    return axes


def styled(style: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """The user's keywords for a line over our defaults, with aliases such as `lw` spelt out."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return defaults | normalize_kwargs(style, Line2D)


def note(ax: Axes, text: str) -> None:
    """A line of the legend with no symbol, so that it covers no data and no other note."""
    ax.plot([], [], linestyle="", color="none", label=text)


def legend(ax: Axes, **options: Any) -> None:
    """Show each label once, if there is any. Several results may share these axes."""
    shown: dict[str | int, tuple[Any, str]] = {}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        is_note = hasattr(handle, "get_color") and str(handle.get_color()) == "none"
        shown.setdefault(id(handle) if is_note else label, (handle, label))
    if shown:
        ax.legend(*zip(*shown.values(), strict=True), **options)


def labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def outline(values: Array) -> Indices:
    """The samples to draw, so that no peak is lost from a long curve."""
    width = len(values) // _STRETCHES
    if width < 2:
        return np.arange(len(values))
    starts = np.arange(0, len(values) - width + 1, width)
    stretches = values[: starts[-1] + width].reshape(-1, width)
    missing = np.isnan(stretches)
    lowest = np.where(missing, np.inf, stretches).argmin(axis=1)
    highest = np.where(missing, -np.inf, stretches).argmax(axis=1)
    extremes = starts + [lowest, highest]
    return np.unique(np.r_[0, extremes.ravel(), starts[-1] + width - 1 : len(values)])
