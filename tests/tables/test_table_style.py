"""Tables as Markdown, and what the study's `style` does to them."""

import json
import random
import shutil
import string
import subprocess
import zipfile

import pytest

from detdfo.render import tables
from detdfo.study.config.output_style import OutputStyle
from detdfo.text import escape

ODD = ["a|b", "*x* _y_", "<b>&amp;", "$x$ ^2^ ~z~", "[l](u) ![i](u)", r"\input{x}", "@k --- 'q'"]


@pytest.fixture
def pandoc():
    if not shutil.which("pandoc"):
        pytest.skip("needs pandoc")

    def convert(text, *arguments):
        return subprocess.check_output(["pandoc", *arguments], input=text, text=True)

    return convert


def plain(inlines):
    """The text of pandoc's inlines, which must hold no markup."""
    assert {inline["t"] for inline in inlines} <= {"Str", "Space"}, inlines
    return "".join(inline.get("c", " ") for inline in inlines)


def written(study, suffix, **style):
    tables.write(study.model_copy(update={"style": OutputStyle(**style)}), "t")
    return (study.output / f"tables/table-t.{suffix}").read_text()


@pytest.mark.parametrize("dialect", ["markdown", "commonmark"])
def test_any_text_stays_text_in_markdown(pandoc, dialect):
    rng, letters = random.Random(0), string.punctuation + "ai1  "
    texts = [" ".join("".join(rng.choices(letters, k=7)).split()) for _ in range(1500)]
    texts += [*ODD, "1. one", "a) two", "# three", "- four", "> five", "(i) six", "Table: x"]
    source = "\n\n".join(map(escape.markdown, texts))
    blocks = json.loads(pandoc(source, "-f", dialect, "-t", "json"))["blocks"]
    assert {block["t"] for block in blocks} == {"Para"}
    assert [plain(block["c"]) for block in blocks] == texts


def test_pandoc_makes_a_word_table_with_the_users_names(made_up, declare, pandoc, tmp_path):
    results = made_up({"p": {name: [rank, rank + 2] for rank, name in enumerate(ODD)}})
    study = declare(results, kind="summary", experiment="e", caption="100% *of* it", digits=3)
    pandoc(written(study, "md", formats="md"), "-o", tmp_path / "t.docx")
    assert b"<w:tbl>" in zipfile.ZipFile(tmp_path / "t.docx").read("word/document.xml")
    text = pandoc("", tmp_path / "t.docx", "-t", "plain", "--columns", "300")
    rows = {name: line for line in text.splitlines() for name in ODD if name in line}
    assert [rows[name].split(name)[1].split()[0] for name in ODD] == [
        f"{rank + 1}.00" for rank in range(len(ODD))
    ]
    assert "100% *of* it" in text


def test_markdown_says_in_italics_which_of_a_pair_is_better(made_up, declare):
    runs = {
        name: [first + i for i in range(9)] for name, first in {"a": 20, "b": 0, "c": 40}.items()
    }
    text = written(
        declare(made_up({"p": runs}), kind="pairwise", experiment="e"), "md", formats="md"
    )
    row = next(line for line in text.splitlines() if line.startswith("| 1"))
    assert [cell.count("*") for cell in row.split("|")[2:4]] == [4, 6]  # a loses to b, and beats c
    assert "Italics take the place of shading" in text


def test_markdown_is_written_only_on_request(made_up, declare):
    study = declare(made_up({"p": {"a": [1, 2]}}), kind="summary", experiment="e")
    written(study, "tex")
    assert {path.suffix for path in (study.output / "tables").iterdir()} == {".tex", ".csv"}


def test_notes_go_where_they_are_wanted(made_up, declare):
    results = made_up({"p": {"a": [1, 2], "b": [2, 3]}}, stand_ins=["b"])
    study = declare(results, kind="summary", experiment="e", notes=["Mine."])
    for notes, in_caption, below in [
        ("figure", [], ["stand-in", "Mine."]),
        ("caption", ["stand-in", "Mine."], []),
        ("none", [], ["Mine."]),
    ]:
        caption, rest = written(study, "md", formats="md", notes=notes).split("\n", 1)
        assert [
            word for word in ("stand-in", "Mine.") if word.lower() in caption.lower()
        ] == in_caption
        assert [word for word in ("stand-in", "Mine.") if word.lower() in rest.lower()] == below


def test_a_table_needs_no_caption_and_takes_the_papers_next_number(made_up, declare, typeset):
    study = declare(made_up({"p": {"a": [1, 2]}}), kind="summary", experiment="e", caption="")
    text = typeset(r"\setcounter{table}{6}" + written(study, "tex"))
    assert "Table 7: Best values found in experiment e." in text
    numbered = tables.to_latex(tables.build(study, "t"), "3.4", "Means.")
    assert "Table 3.4: Means." in typeset(numbered)


def test_a_narrow_table_is_split_and_not_scaled_down(made_up, declare):
    results = made_up({f"problem {k}": {"a": [1, 2], "b": [2, 3]} for k in range(3)})
    study = declare(results, kind="summary", experiment="e", digits=12)
    floats = [written(study, "tex", width=w).count(r"\begin{table}") for w in ("17cm", "8.5cm")]
    assert floats[0] == 1 < floats[1]
