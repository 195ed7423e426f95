"""A small made-up study, built as far as its reports."""

from dataclasses import dataclass
from html.parser import HTMLParser

import numpy as np
import pytest
import yaml

from detdfo.analysis import replication
from detdfo.render import figures, report, tables
from detdfo.study.config import load_study
from detdfo.study.config.model import Study
from detdfo.study.store.results import write_results

AWKWARD = r"a_b&c% <b>#1</b> \input{x} *é* | [x](y)"
EXPERIMENT = {"algorithms": ["abc", "abc-advm"], "problems": ["rastrigin"], "seeds": 30}
SUMMARY = {"kind": "summary", "experiment": "my_runs", "caption": "Summary"}
STUDY = {
    "title": AWKWARD,
    "experiments": {"my_runs": {**EXPERIMENT, "budget": 100, "description": AWKWARD}},
    "figures": {"2.1": {"kind": "distribution", "experiment": "my_runs", "caption": AWKWARD}},
    "tables": {"t_1": SUMMARY, "2.10": SUMMARY},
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
# The first row is that of the twin's runs. The second is far from ABC's, but for its spread.
PUBLISHED = """table,problem,algorithm,mean,median,std,best,worst
2.10,rastrigin,abc-advm,1.5,1.5,0.298,1,2
7,rastrigin,abc,8.5,8.5,0.298,8,9
"""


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


@dataclass
class Built:
    study: Study

    def path(self, name):
        return self.study.output / "manuscript" / name

    @property
    def tex(self):
        return self.path("manuscript.tex").read_text(encoding="utf-8")

    @property
    def html(self):
        return self.path("report.html").read_text(encoding="utf-8")

    @property
    def page(self):
        return Page(self.html)

    @property
    def both(self):
        return self.tex, self.page.text

    def rewrite(self, **changes):
        """Write the reports again, from the same results."""
        study = self.study.model_copy(update=changes)
        report.write_manuscript(study)
        report.write_html(study)
        return Built(study)


@pytest.fixture(scope="session")
def awkward():
    return AWKWARD


@pytest.fixture(scope="session")
def build(tmp_path_factory, made_up_results):
    def build(*, twin_from=1, replicates=True, **settings):
        """The runs of ABC end between 3 and 4, and its twin's within 1 of `twin_from`."""
        folder = tmp_path_factory.mktemp("study") / "My study (é)"
        folder.mkdir()
        (folder / "published.csv").write_text(PUBLISHED)
        config = STUDY | ({"replication": REPLICATION} if replicates else {}) | settings
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        study = load_study(folder / "config.yaml", {"output": str(folder)})
        spread = np.linspace(0, 1, 30)
        results = made_up_results(
            {"rastrigin": {"abc": 3 + spread, "abc-advm": twin_from + spread}}
        )
        write_results(folder / "results" / "my_runs", results)
        if study.replication:
            replication.write(study)
        for name in study.figures:
            figures.draw(study, name)
        for name in study.tables:
            tables.write(study, name)
        return Built(study).rewrite()

    return build


@pytest.fixture(scope="session")
def replicated(build):
    return build()
