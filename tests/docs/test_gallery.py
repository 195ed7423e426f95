"""The gallery has every kind, and shows what its study gives. gallery.py refreshes it."""

from typing import get_args

import gallery
import numpy as np
import pytest
from PIL import Image

from detdfo.cli import main
from detdfo.study.config import load_study
from detdfo.study.config.figure_specs import FigureSpec
from detdfo.study.config.table_specs import TableSpec

STALE = "is out of date; run ./run python tests/docs/gallery.py"


@pytest.mark.parametrize(("section", "spec"), [("figures", FigureSpec), ("tables", TableSpec)])
def test_the_page_has_every_kind(section, spec):
    models = get_args(get_args(spec)[0])
    kinds = {get_args(model.model_fields["kind"].annotation)[0] for model in models}
    page = gallery.pages()[gallery.DOCS / "gallery.md"]
    keys = {key for region in gallery.REGION.finditer(page) for key in region["keys"].split()}
    declared = getattr(load_study(gallery.STUDY / "config.yaml"), section)
    assert {entry.kind for name, entry in declared.items() if f"{section}.{name}" in keys} == kinds


def pixels(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB"), dtype=int)


def test_the_pages_show_what_the_study_gives(command, tmp_path):
    main(["init", str(tmp_path)])
    for arguments in gallery.BUILDS:
        status, printed = command(tmp_path, "snakemake", "--cores", "2", *arguments)
        assert status == 0, printed
    output = tmp_path / gallery.OUTPUT

    for page, text in gallery.pages().items():
        assert gallery.refreshed(text, output) == text, f"{page.name} {STALE}"
    figures = sorted((output / "figures").glob("*.png"))
    assert [file.name for file in figures] == sorted(f.name for f in gallery.IMAGES.iterdir())
    for file in figures:
        made, shown = pixels(file), pixels(gallery.IMAGES / file.name)
        # Another platform may shade an edge otherwise, but a changed letter turns pixels black.
        assert made.shape == shown.shape and abs(made - shown).max() < 128, f"{file.name} {STALE}"
