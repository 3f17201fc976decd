"""The book's plot style. Needs Matplotlib. See the page :doc:`notation`.

Its colours are ``BLUE``, ``ORANGE``, ``GREEN``, ``PURPLE``, ``GREY`` and ``RED``, and ``DASHES``
lists four line styles.
"""

from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LinearSegmentedColormap

BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
PURPLE = "#8E44AD"
GREY = "#666666"
RED = "#D7191C"  # for bands; it is left out of the cycle, where it could pass for green
DASHES = ["-", "--", "-.", ":"]
# Rough noise is warm and persistent noise cool. Neighbours differ in lightness, and all in dashes.
_BY_HURST: dict[float, tuple[str, Any]] = {
    0: ("#7F2704", (0, (2, 3))),
    0.1: ("#E69F00", (0, (1, 2.5))),
    0.25: (ORANGE, (0, (3, 1.5))),
    0.4: ("#CC79A7", (0, (8, 2))),
    0.5: ("#222222", "-"),
    0.6: (GREEN, (0, (4, 1, 1, 1, 1, 1))),
    0.75: (BLUE, (0, (6, 1.5, 1, 1.5))),
    0.9: ("#56B4E9", (0, (1, 1))),
    1: ("#332288", (0, (5, 4))),
}
_COLOURS = LinearSegmentedColormap.from_list(
    "hurst", [(hurst, colour) for hurst, (colour, _) in _BY_HURST.items()], N=101
)
_WIDTH = 5.2  # inches; on a phone of 400 px, the labels are then 11 px high
_SETTINGS: Any = {
    "figure.dpi": 150,
    "figure.facecolor": "white",  # opaque, so that figures stay legible in the dark theme
    "font.size": 10.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={[BLUE, ORANGE, GREEN, PURPLE, GREY]})",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "legend.handlelength": 2.4,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
}


def colour(hurst: float) -> Any:
    """The colour of a Hurst index: warm below 1/2, black at it, and cool above.

    Parameters
    ----------
    hurst : float
        The Hurst index, in [0, 1].

    Returns
    -------
    color
        A colour of Matplotlib.
    """
    return _COLOURS(round(100 * hurst))


def line(hurst: float, *, dashed: bool = False) -> dict[str, Any]:
    """Colour and label for a curve that belongs to a Hurst index.

    Parameters
    ----------
    hurst : float
        The Hurst index, in [0, 1].
    dashed : bool
        Add its pattern of dashes, by which smooth curves can be told apart in grey.

    Returns
    -------
    dict
        Keywords for Matplotlib's ``plot``.
    """
    keywords = {"color": colour(hurst), "label": f"H = {hurst:g}"}
    if dashed:
        nearest = min(_BY_HURST, key=lambda listed: abs(listed - hurst))
        keywords["linestyle"] = _BY_HURST[nearest][1]
    return keywords


def panels(columns: int = 1, rows: int = 1, *, height: float = 3.0, **options: Any) -> Any:
    """Switch to the book's style, and return a figure of the page's width with its axes.

    The style replaces all of your own, so that the book's figures are the same for everyone.

    Parameters
    ----------
    columns, rows : int
        The layout of the axes.
    height : float
        The height of the figure, in inches.
    **options
        Keywords of Matplotlib's ``subplots``.

    Returns
    -------
    figure, axes
        As from ``subplots``.
    """
    plt.style.use(["default", _SETTINGS])
    return plt.subplots(rows, columns, figsize=(_WIDTH, height), layout="constrained", **options)


def _update_png(figure: Any, path: Path) -> bool:
    """Write the figure unless the file has its pixels already, and say whether it was written."""
    png = BytesIO()
    figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
    with suppress(OSError, SyntaxError):  # the file is missing, or is no picture
        if np.array_equal(plt.imread(path), plt.imread(BytesIO(png.getvalue()))):
            return False
    path.write_bytes(png.getvalue())
    return True


def save(figure: Any, stem: str) -> None:
    """Write ``stem.png`` and ``stem.pdf`` with no date in them, so that reruns give equal files.

    Systems compress in different ways, so both files are left alone if no pixel has changed.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure.
    stem : str
        The path without a suffix. Missing folders are made.
    """
    Path(stem).parent.mkdir(parents=True, exist_ok=True)
    pdf = Path(f"{stem}.pdf")
    if _update_png(figure, Path(f"{stem}.png")) or not pdf.exists():
        figure.savefig(pdf, metadata={"CreationDate": None, "Creator": None, "Producer": None})
