"""The generic reports, for a small replication and for a user's own study."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from detdfo.analysis import replication
from detdfo.errors import DetdfoError
from detdfo.render import report

needs_tex = pytest.mark.skipif(not report.find_engine(), reason="needs latexmk or tectonic")


@pytest.fixture(scope="module")
def own(build):
    return build(replicates=False)


def test_the_prose_follows_the_results(replicated, build):
    refuted = build(twin_from=30, figures={})
    for built, agree, supported in (replicated, 6, 1), (refuted, 2, 0):
        found = replication.headline(built.study)
        assert (found.cells.agree, found.supported) == (agree, supported)
        for text in built.both:
            assert f"10 published numbers that can be compared, {agree} (" in text
            assert f"support {supported} of the 1 claim of the paper" in text
            assert f"Gains to losses are {supported}:{1 - supported}" in text


def test_the_order_of_the_sections(replicated):
    verdicts = ["Verdicts on the claims", "Verdicts on the published numbers"]
    verdicts += ["Other readings", "Controls"]
    in_pdf = re.findall(r"\\section{(.*)}", replicated.tex)
    assert in_pdf == ["Summary", "Method", "Results", *verdicts]
    on_the_web = re.findall("<h2>(.*)</h2>", replicated.html)
    assert on_the_web == ["Summary", *verdicts, "Results", "Method"]


def test_a_published_table_stands_beside_ours_with_what_differs_shaded(replicated):
    def rows(name):
        table = re.search(f'id="table-{name}".*?</table>', replicated.html, re.DOTALL)[0]
        cells = re.findall(r'<td class="r( shaded)?">(.*?)</td>', table)
        return " ".join(f"[{text}]" if shaded else text for shaded, text in cells)

    assert rows("2.10b") == "1.5 1.5 0.298 1 2 1.5 1.5 0.303566 1 2"
    assert rows("7b") == "[8.5] [8.5] 0.298 [8] [9] [3.5] [3.5] 0.303566 [3] [4]"
    assert re.findall(r"\\cellcolor\S*}([\d.]+)", replicated.tex) == [
        *("8.5", "8.5", "8", "9"),
        *("3.5", "3.5", "3", "4"),
    ]
    assert replicated.page.ids.index("table-2.10b") == replicated.page.ids.index("table-2.10") + 1


def test_an_own_study_has_findings_and_nothing_of_a_replication(own):
    for text in own.both:
        assert "abc-advm has the best mean rank" in text
        assert not re.search(r"thesis|replicat|claim|verdict|stand-in", text, re.IGNORECASE)


def test_only_a_toy_study_says_that_it_is_not_a_replication(replicated, build):
    assert all("not a replication" in text for text in build(toy=True, figures={}).both)
    assert not any("not a replication" in text for text in replicated.both)


def test_the_web_page_is_self_contained_and_keeps_text_as_typed(replicated, awkward):
    page = replicated.page
    assert page.text.count(awkward) == 6  # title and claim twice each, caption, experiment
    assert len(page.ids) == len(set(page.ids))
    assert {"figure-2.1", "table-t_1", "on-C_1"} <= set(page.ids)
    for address in page.addresses:
        assert address.startswith("data:") or address.removeprefix("#") in page.ids


@needs_tex
def test_the_manuscript_compiles_cleanly_to_the_same_bytes(replicated, build, capsys):
    twins = replicated, build()
    for built in twins:
        report.compile_pdf(built.study)
    log = capsys.readouterr().out
    assert "Output written" in log
    assert re.findall(".*(?:Overfull|undefined|Missing character).*", log) == []
    assert len({built.path("manuscript.pdf").read_bytes() for built in twins}) == 1
    assert {file.suffix for file in replicated.path("").iterdir()} == {".tex", ".pdf", ".html"}


@needs_tex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_the_pdf_prints_text_as_typed(own, awkward):
    report.compile_pdf(own.study)
    text = subprocess.check_output(["pdftotext", own.path("manuscript.pdf"), "-"], encoding="utf-8")
    assert f"Figure 2.1. {awkward}" in text
    assert "Table 1." in text


@needs_tex
def test_a_tex_error_is_quoted(build):
    study = build(replicates=False, figures={}).study
    (study.output / "tables" / "table-t_1.tex").write_text(r"\nonsense")
    with pytest.raises(DetdfoError, match="Undefined control sequence"):
        report.compile_pdf(study)


def test_without_tex_the_message_says_what_to_install(own, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", os.fspath(tmp_path))
    assert report.find_engine() is None
    with pytest.raises(DetdfoError, match="install latexmk or tectonic"):
        report.compile_pdf(own.study)


def test_the_example_in_the_docs(build):
    page = (Path(__file__).parents[3] / "docs" / "own-replication.md").read_text(encoding="utf-8")
    _, example, _ = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    built = build(figures={}, **yaml.safe_load(example.replace("demo", "my_runs")))
    found = replication.headline(built.study)
    assert (found.cells.agree, found.cells.compared, found.supported) == (6, 10, 1)
