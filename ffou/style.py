"""The book's plot style. Needs Matplotlib."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt

BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
PURPLE = "#8E44AD"
GREY = "#666666"
RED = "#D7191C"  # for bands; it is left out of the cycle, where it could pass for green
DASHES = ["-", "--", "-.", ":"]
_SETTINGS: Any = {
    "figure.dpi": 130,
    "figure.facecolor": "white",  # opaque, so that figures stay legible in the dark theme
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={[BLUE, ORANGE, GREEN, PURPLE, GREY]})",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
}


def colour(hurst: float) -> Any:
    """The colour of a Hurst index, on one colour-blind-safe scale.

    Parameters
    ----------
    hurst : float
        The Hurst index, in [0, 1].

    Returns
    -------
    color
        A colour of Matplotlib.

    See Also
    --------
    :doc:`rerun` : The chapter.
    """
    return mpl.colormaps["viridis"](0.9 * hurst)


def line(hurst: float) -> dict[str, Any]:
    """Colour and label for a curve that belongs to a Hurst index.

    Parameters
    ----------
    hurst : float
        The Hurst index, in [0, 1].

    Returns
    -------
    dict
        Keywords for Matplotlib's ``plot``.

    See Also
    --------
    :doc:`rerun` : The chapter.
    """
    return {"color": colour(hurst), "label": f"H = {hurst:g}"}


def panels(columns: int = 1, rows: int = 1, *, height: float = 3.0, **options: Any) -> Any:
    """Switch to the book's style, and return a figure of the page's width with its axes.

    Parameters
    ----------
    columns, rows : int
        The layout of the axes.
    height : float
        That of the figure, in inches.
    **options
        Keywords of Matplotlib's ``subplots``.

    Returns
    -------
    figure, axes
        As from ``subplots``.

    See Also
    --------
    :doc:`rerun` : The chapter.
    """
    mpl.rcParams.update(_SETTINGS)
    size = (7.4 if columns > 1 else 6.0, height)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)


def save(figure: Any, stem: str) -> None:
    """Write ``stem.png`` and ``stem.pdf`` with no date in them, so that reruns give equal files.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure.
    stem : str
        The path without a suffix. Missing folders are made.

    Returns
    -------
    None
        It only writes the two files.

    See Also
    --------
    :doc:`rerun` : The chapter.
    """
    Path(stem).parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(f"{stem}.png", dpi=160, metadata={"Software": None})
    figure.savefig(
        f"{stem}.pdf", metadata={"CreationDate": None, "Creator": None, "Producer": None}
    )
