"""The book's figures are the same for every reader, and a result's own plot is the reader's."""

import matplotlib.pyplot as plt
from PIL import Image

import ffou
from ffou import style

PERSONAL = ["dark_background", {"font.family": "serif", "savefig.bbox": "tight"}]


def save_line(stem, values=(1, 2), personal="default"):
    with plt.style.context(personal):
        figure, axis = style.panels()
        axis.plot(values)
        style.save(figure, str(stem))
    return [stem.with_suffix(suffix).read_bytes() for suffix in (".png", ".pdf")]


def test_a_personal_style_does_not_reach_the_figures_of_the_book(tmp_path):
    assert save_line(tmp_path / "dark", personal=PERSONAL) == save_line(tmp_path / "plain")


def test_a_result_draws_itself_in_the_personal_style():
    with plt.style.context(PERSONAL):
        ffou.sample(ffou.Process(0.7, 30), 10, 1).plot()
    assert plt.gca().get_facecolor() == (0, 0, 0, 1)
    assert plt.gca().xaxis.label.get_family() == ["serif"]


def test_a_figure_is_rewritten_only_if_a_pixel_changes(tmp_path):
    stem, png = tmp_path / "figure", tmp_path / "figure.png"
    _, pdf = save_line(stem)
    with Image.open(png) as picture:
        picture.copy().save(png, compress_level=1)  # as another system might have written it
    recompressed = png.read_bytes()
    assert save_line(stem) == [recompressed, pdf]
    changed_png, changed_pdf = save_line(stem, values=(2, 1))
    assert changed_png != recompressed and changed_pdf != pdf
