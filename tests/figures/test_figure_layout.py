"""The study's `style`: a figure is laid out for its width, in the font and colours given."""

import io
import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image
from pydantic import ValidationError

from detdfo.errors import InputError
from detdfo.render import figures
from detdfo.render.figures import export
from detdfo.study.config.output_style import OutputStyle

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

KINDS = ["convergence", "distribution", "data-profile", "performance-profile", "mean-ranks"]
FIGURES = {kind: {"kind": kind, "experiment": "e"} for kind in KINDS} | {
    "radars": {"kind": "winners", "experiment": "e", "group_by": "problem"},
    "dots": {"kind": "winners", "experiment": "e"},
    "methods": {"kind": "methods"},
}
NAMES = ["abc", "abc-advm", "abcx-m1", "de", "Our differential evolution with restarts"]
PROBLEMS = ["pump", "a heat exchanger with twelve tubes", "truss", "beam", "valve"]
BESTS = {
    problem: {name: [0.01 * (1 + rank), 30.0 * rank] for rank, name in enumerate(NAMES)}
    for problem in PROBLEMS
}


def styled(study, **style):
    return study.model_copy(update={"style": OutputStyle(**style)})


def shown(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("name", FIGURES)
def test_a_narrow_figure_keeps_the_size_of_its_text_and_none_overlaps(made_up, collisions, name):
    study, sizes = made_up(BESTS, FIGURES, toy=True), {}
    for width in (8.5, 17):
        with figures.drawn(styled(study, width=f"{width}cm", font="serif"), name) as figure:
            assert figure.get_figwidth() * 2.54 == pytest.approx(width)
            assert collisions(figure) == []
            sizes[width] = {text.get_size() for text in shown(figure)}
    assert min(sizes[8.5]) >= min(sizes[17]) > 6.5
    assert max(sizes[8.5]) == max(sizes[17]) == 8


def test_the_check_for_overlaps_finds_them(made_up, collisions):
    with figures.drawn(made_up(BESTS, FIGURES), "mean-ranks") as figure:
        figure.text(0.5, 0.5, "one")
        figure.text(0.5, 0.5, "two")
        figure.text(0.99, 0.5, "beyond the edge")
        assert {("one", "two"), "beyond the edge"} <= set(collisions(figure))


def test_larger_text_gets_more_room(made_up, collisions):
    with figures.drawn(styled(made_up(BESTS, FIGURES), font_size=14), "convergence") as figure:
        assert max(text.get_size() for text in shown(figure)) == 14
        assert collisions(figure) == []


def test_a_page_narrower_than_one_radar_plot_still_has_them_all(made_up):
    study = styled(made_up(BESTS, FIGURES), width="6cm", font_size=18)
    # Matplotlib warns that the bars have no room.
    with warnings.catch_warnings(action="ignore"), figures.drawn(study, "radars") as figure:
        assert {line.get_gid() for line in figure.axes[-1].lines} >= set(NAMES)


def test_an_algorithm_gets_the_colour_asked_for(made_up):
    study = styled(made_up(BESTS, FIGURES), colors={"de": "#d55e00"})
    with figures.drawn(study, "convergence") as figure:
        colours = {line.get_gid(): line.get_color() for line in figure.axes[0].lines}
    assert colours["de"] == "#d55e00" != colours["abc"]


@pytest.mark.parametrize(
    ("notes", "in_figure", "in_caption"),
    [("figure", True, False), ("caption", False, True), ("none", False, False)],
)
def test_notes_go_where_they_are_wanted(made_up, notes, in_figure, in_caption):
    study = styled(made_up(BESTS, FIGURES, toy=True), notes=notes)
    with figures.drawn(study, "convergence") as figure:
        text = " ".join(text.get_text() for text in shown(figure))
    caption = figures.caption(study, "convergence")
    assert ("† Stand-in" in text, "† Stand-in" in caption) == (in_figure, in_caption)
    assert "m1†" in text and "Toy-sized" in text and "Toy-sized" in caption


def test_further_formats_have_the_width_and_keep_text_as_text(made_up):
    names = ["<script>a & b</script>", "$x_1$", '"]]>']
    study = made_up({"p": {name: [1.0] for name in names}}, FIGURES)
    study = styled(study, width="85 mm", font="serif", formats=["svg", "tiff"])
    figures.draw(study, "convergence")
    files = {path.suffix: path.read_bytes() for path in (study.output / "figures").iterdir()}
    assert set(files) == {".pdf", ".png", ".svg", ".tiff"}

    svg = ElementTree.fromstring(files[".svg"])
    assert set(names) <= {element.text for element in svg.iterfind(".//{*}text")}
    assert svg.find(".//{*}script") is None
    points = pytest.approx(85 / 25.4 * 72, abs=0.01)
    assert float(svg.get("width").removesuffix("pt")) == points
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", files[".pdf"])[1]) == points
    assert b"DejaVuSerif" in files[".pdf"]
    assert Image.open(io.BytesIO(files[".tiff"])).width == pytest.approx(85 / 25.4 * 600, abs=1)


@pytest.mark.parametrize(
    ("style", "message"),
    [
        ({"width": 8.5}, "such as 8.5cm"),
        ({"width": "85cm"}, "from 6cm to 60cm"),
        ({"colors": {"de": None}}, "put quotes round a colour"),
        ({"formats": ["docx"]}, "'svg', 'tiff', 'md'"),
    ],
)
def test_a_wrong_style_is_refused_with_a_cure(style, message):
    with pytest.raises(ValidationError, match=message):
        OutputStyle(**style)


@pytest.mark.parametrize(
    ("style", "message"),
    [({"font": "seriff"}, "style.font.*serif"), ({"colors": {"de": "bleu"}}, "not a colour")],
)
def test_an_unknown_font_or_colour_is_refused(made_up, style, message):
    with pytest.raises(InputError, match=message):
        figures.draw(styled(made_up(BESTS, FIGURES), **style), "convergence")


def test_a_pale_band_keeps_its_colour_in_a_png_file():
    figure = Figure(figsize=(2, 1), dpi=100)
    axes = figure.add_axes((0.25, 0, 0.75, 1), facecolor="#f0f0f0")
    axes.imshow(np.random.default_rng(0).random((50, 50, 3)), extent=(0.5, 1, 0, 1), aspect="auto")
    axes.set_xlim(0, 1)
    image = Image.open(io.BytesIO(export.png(figure))).convert("RGB")
    assert (image.getpixel((10, 10)), image.getpixel((80, 50))) == ((255,) * 3, (240,) * 3)
