"""Whole sets of tables, compiled: the thesis's, the defaults, and the example in the docs."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from detdfo.analysis.summaries import STEPS
from detdfo.optimizers.registry import get_method
from detdfo.problems import get_problem
from detdfo.render import tables
from detdfo.study.config import load_study
from detdfo.study.config.defaults import default_tables
from detdfo.study.config.model import Study
from detdfo.study.store.results import AlgorithmInfo, ProblemInfo, write_results

ROOT = Path(__file__).parents[2]
DOCS = (ROOT / "docs/tables.md").read_text(encoding="utf-8")


def described(name):
    p = get_problem(name)
    facts = (p.title, p.n, p.f_opt, p.family, p.properties, p.n_constraints)
    return ProblemInfo(*facts, tuple(p.lower), tuple(p.upper), p.residuals, p.note)


def invent_results(study, made_up):
    """Random values, with the study's real names and numbers as wide as real ones."""
    rng = np.random.default_rng(0)
    for name in {name for spec in study.tables.values() for name in spec.experiments()}:
        experiment = study.experiments[name]
        problems = {problem: described(problem) for problem in experiment.problems}
        values = {
            problem: {a: info.optimum + 10 ** rng.uniform(-12, 9, 3) for a in experiment.algorithms}
            for problem, info in problems.items()
        }
        results = made_up(values, name=name, target=experiment.target, problems=problems)
        methods = {a: get_method(study.algorithm(name, a).method) for a in experiment.algorithms}
        labels = {a: AlgorithmInfo(m.label, a, m.stand_in) for a, m in methods.items()}
        runs = results.runs.assign(**dict.fromkeys(STEPS, 1000))
        write_results(
            study.output / "results" / name, replace(results, algorithms=labels, runs=runs)
        )


def written(study):
    for name in study.tables:
        tables.write(study, name)
    paths = (study.output / f"tables/table-{name}.tex" for name in study.tables)
    return "\\clearpage\n".join(path.read_text(encoding="ascii") for path in paths)


@pytest.fixture(scope="module")
def thesis(tmp_path_factory):
    return load_study(ROOT / "config/config.yaml", {"output": str(tmp_path_factory.mktemp("out"))})


def test_the_31_tables_of_the_thesis_fit_the_page(thesis, made_up, typeset):
    invent_results(thesis, made_up)
    text = typeset(written(thesis))
    for chapter, last in ((3, 15), (4, 5), (5, 11)):
        for index in range(1, last + 1):
            assert f"Table {chapter}.{index}:" in text

    def marked(name):
        data = pd.read_csv(thesis.output / f"tables/table-{name}.csv").dropna(subset="best_needs")
        return list(zip(data["best"], data["best_needs"], strict=True))

    assert marked("5.9") == [(0.0126432, "none")]
    assert marked("5.11") == [(0, "gtd")] * 2
    assert (5838.33, "dpv1") in marked("5.7")
    assert (1.66504, "none") in marked("5.10")


@pytest.mark.parametrize("name", ["3.15", "success-2d"])
def test_the_note_on_direct_names_the_problems_solved_at_the_centre(thesis, name):
    spec = thesis.tables[name]
    problems = map(get_problem, thesis.experiments[spec.experiment].problems)
    for problem in problems:
        at_centre = np.allclose(problem.x_opt, (problem.lower + problem.upper) / 2)
        assert at_centre == (
            (problem.title.split()[0] in spec.notes[0]) != ("all but" in spec.notes[0])
        )


def own_study(results, folder):
    write_results(folder / "results" / results.name, results)
    defaults = default_tables({results.name: SimpleNamespace(**vars(results), compact=False)})
    return Study.model_construct(output=folder, experiments={}, toy=False, tables=defaults)


@pytest.mark.parametrize("bests", [[1.5], [None, None], [np.inf, 1e300]])
@pytest.mark.parametrize("names", [["a_b&c%"], ["<b>", "é", "[x]", "NA"]])
def test_default_tables_of_awkward_studies(made_up, typeset, tmp_path, names, bests):
    values = {problem: dict.fromkeys(names, bests) for problem in names}
    study = own_study(made_up(values, name="my_e", optimum=None, target=1e-3), tmp_path)
    assert ("my_e-pairwise" in study.tables) == (len(names) > 1)
    text = unicodedata.normalize("NFC", typeset(written(study)))
    assert all(name in text for name in names)
    assert "nan" not in text
    data = pd.read_csv(tmp_path / "tables/table-my_e-summary.csv", keep_default_na=False)
    assert set(data["algorithm"]) == set(names)
    assert ("&lt;b&gt;" in tables.html(study, "my_e-summary")) == ("<b>" in names)


def test_large_tables_are_cut_into_pages_and_lose_nothing(made_up, declare, typeset):
    values = {f"p{p}": {f"a{a}": [0] for a in range(70)} for p in range(120)}
    values["p0"]["a0"] = [1]
    study = declare(made_up(values, target=0.5), kind="success", experiment="e")
    text = typeset(written(study))
    assert text.count("Table 1, continued") >= 3
    assert len(re.findall(r"(?<= )100\b(?! eval)", text)) == 121 * 70 - 2


def test_the_example_in_the_docs_is_typeset(made_up, typeset, tmp_path):
    example = re.search(r"```yaml\n(experiments:.*?)```", DOCS, re.S)[1]
    (tmp_path / "study.yaml").write_text(example)
    study = load_study(tmp_path / "study.yaml", {"output": str(tmp_path)})
    invent_results(study, made_up)
    text = typeset(written(study))
    assert all(spec.caption in text for spec in study.tables.values())
