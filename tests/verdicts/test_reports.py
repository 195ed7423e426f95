"""Both reports, for a small replication and for a user's own study."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import yaml

from detdfo.analysis import replication
from detdfo.errors import DetdfoError
from detdfo.render import figures, report, tables
from detdfo.study.config import load_study
from detdfo.study.store.results import write_results

LOW, MID = np.linspace(1, 2, 30), np.linspace(3, 4, 30)
AWKWARD = r"a_b&c% <b>#1</b> \input{x} é"
EXPERIMENT = {"algorithms": ["abc", "abc-advm"], "problems": ["rastrigin"], "seeds": 30}
STUDY = {
    "title": AWKWARD,
    "experiments": {"my_runs": {**EXPERIMENT, "budget": 100}},
    "figures": {"2.1": {"kind": "distribution", "experiment": "my_runs", "caption": AWKWARD}},
    "tables": {"t_1": {"kind": "summary", "experiment": "my_runs", "caption": "Summary"}},
}
GAIN = {"experiment": "my_runs", "checks": [{"kind": "pairs", "overall": {"gains": {"min": 1}}}]}
REPLICATION = {
    "name": "the paper",
    "citation": "A paper",
    "published": [{"kind": "summary", "file": "published.csv", "experiment": "my_runs"}],
    "claims": {"C_1": {"statement": AWKWARD, **GAIN}},
    "controls": {
        "once_again_with_a_name_wider_than_its_column": {"statement": "Once more.", **GAIN}
    },
    "readings": {
        "same": {
            "description": "As before",
            "experiment": "my_runs",
            "overlay": {"runs": "my_runs"},
        }
    },
}
PUBLISHED = """table,problem,algorithm,mean,median,std,best,worst
2.10,rastrigin,abc-advm,1.5,1.5,0.298,1,2
"""

needs_tex = pytest.mark.skipif(not report.find_engine(), reason="needs latexmk or tectonic")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.text, self.ids, self.addresses = "", [], []
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.ids += [value for name, value in attrs if name == "id"]
        self.addresses += [value for name, value in attrs if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def build(tmp_path_factory, made_up_results):
    def build(twin=LOW, **settings):
        folder = tmp_path_factory.mktemp("study") / "My study (é)"
        folder.mkdir()
        (folder / "published.csv").write_text(PUBLISHED)
        (folder / "config.yaml").write_text(yaml.safe_dump(STUDY | settings))
        study = load_study(folder / "config.yaml", {"output": str(folder)})
        results = made_up_results({"rastrigin": {"abc": MID, "abc-advm": twin}})
        write_results(folder / "results" / "my_runs", replace(results, description=AWKWARD))
        if study.replication:
            replication.write(study)
        figures.draw(study, "2.1")
        tables.write(study, "t_1")
        report.write_manuscript(study)
        report.write_html(study)
        return study

    return build


@pytest.fixture(scope="module")
def replicated(build):
    return build(replication=REPLICATION)


@pytest.fixture(scope="module")
def own(build):
    return build()


def written(study, name):
    return (study.output / "manuscript" / name).read_text(encoding="utf-8")


def both(study):
    return written(study, "manuscript.tex"), Page(written(study, "report.html")).text


def test_the_prose_follows_the_results(replicated, build):
    refuted = build(twin=10 * MID, replication=REPLICATION)
    assert replication.headline(replicated) == ((5, 5, 0, 0, 0, 0), 1, 1)
    assert replication.headline(refuted) == ((0, 5, 0, 0, 0, 0), 0, 1)
    for study, agree, supported in (replicated, 5, 1), (refuted, 0, 0):
        for text in both(study):
            assert f"5 published numbers that can be compared, {agree} (" in text
            assert f"support {supported} of the 1 claim of the paper" in text
            assert f"Gains to losses are {supported}:{1 - supported}" in text


def test_the_order_of_the_sections(replicated):
    tex, html = written(replicated, "manuscript.tex"), written(replicated, "report.html")
    verdicts = ["Verdicts on the claims", "Verdicts on the published numbers"]
    verdicts += ["Other readings", "Controls"]
    assert re.findall(r"\\section{(.*)}", tex) == ["Findings", "Method", "Results", *verdicts]
    assert re.findall("<h2>(.*)</h2>", html) == ["Findings", *verdicts, "Results", "Method"]


def test_an_own_study_has_findings_and_nothing_of_a_replication(own):
    for text in both(own):
        assert "abc-advm has the best mean rank" in text
        assert not re.search(r"thesis|replicat|claim|verdict|stand-in", text, re.IGNORECASE)


def test_only_a_toy_study_says_that_it_is_not_a_replication(replicated, build):
    assert all("not a replication" in text for text in both(build(toy=True)))
    assert not any("not a replication" in text for text in both(replicated))


def test_the_web_page_is_self_contained_and_keeps_text_as_typed(replicated):
    page = Page(written(replicated, "report.html"))
    assert page.text.count(AWKWARD) == 6  # title and claim twice each, caption, experiment
    assert len(page.ids) == len(set(page.ids))
    assert {"figure-2.1", "table-t_1", "on-C_1"} <= set(page.ids)
    for address in page.addresses:
        assert address.startswith("data:") or address.removeprefix("#") in page.ids


@needs_tex
def test_the_manuscript_compiles_cleanly_to_the_same_bytes(replicated, build, capsys):
    elsewhere = build(replication=REPLICATION)
    folders = [study.output / "manuscript" for study in (replicated, elsewhere)]
    report.compile_pdf(replicated)
    report.compile_pdf(elsewhere)
    log = capsys.readouterr().out
    assert "Output written" in log
    assert re.findall(".*(?:Overfull|undefined|Missing character).*", log) == []
    assert len({(folder / "manuscript.pdf").read_bytes() for folder in folders}) == 1
    assert {file.suffix for file in folders[0].iterdir()} == {".tex", ".pdf", ".html"}


@needs_tex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_the_pdf_prints_text_as_typed(own):
    report.compile_pdf(own)
    pdf = own.output / "manuscript" / "manuscript.pdf"
    text = subprocess.check_output(["pdftotext", pdf, "-"], encoding="utf-8")
    assert f"Figure 2.1. {AWKWARD}" in text
    assert "Table t_1." in text


@needs_tex
def test_a_tex_error_is_quoted(build):
    study = build()
    (study.output / "tables" / "table-t_1.tex").write_text(r"\nonsense")
    with pytest.raises(DetdfoError, match="Undefined control sequence"):
        report.compile_pdf(study)


def test_without_tex_the_message_says_what_to_install(own, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", os.fspath(tmp_path))
    assert report.find_engine() is None
    with pytest.raises(DetdfoError, match="install latexmk or tectonic"):
        report.compile_pdf(own)


def test_the_example_in_the_docs(build):
    page = (Path(__file__).parents[2] / "docs" / "replication.md").read_text(encoding="utf-8")
    [example] = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    study = build(**yaml.safe_load(example.replace("demo", "my_runs")))
    assert replication.headline(study) == ((5, 5, 0, 0, 0, 0), 1, 1)
