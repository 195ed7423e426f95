"""Crossed readings: the runs that they plan, and the effects and grades that they give."""

import numpy as np
import pandas as pd
import pytest
import yaml

from detdfo.analysis import replication
from detdfo.errors import InputError
from detdfo.render import figures
from detdfo.render.report.article.facts import facts
from detdfo.study.config import load_study
from detdfo.study.config.output_style import OutputStyle
from detdfo.study.planning.plan import Plan
from detdfo.study.store.results import write_results

LOW, MID, HIGH = (np.linspace(start, start + 1, 30) for start in (1, 3, 5))
PROBLEMS = ["rastrigin", "rosenbrock", "griewank", "whitley", "cola", "trefethen"]
CHOICES = {
    "rotation": {"usual": {}, "columns": {"options": {"*-advm": {"rotation": "columns"}}}},
    "limit": {"usual": {}, "double": {"options": {"abc": {"limit_factor": 2}}}},
}
QUESTIONS = {
    "gain": {"title": "Gain"},
    "turn": {"title": "Turn", "algorithms": ["abc-advm"], "against": {"rotation": "usual"}},
    "place": {"title": "Place", "algorithms": ["abc-advm"], "measure": "place"},
}


def study_in(folder, choices=CHOICES, questions=QUESTIONS, lines=("turn", "gain"), new="abc-advm"):
    """Only the rows of plain ABC are published, so they cannot tell the rotations apart."""
    rows = "".join(f"1,{problem},abc,3.5,3.5,0.298,3,4\n" for problem in PROBLEMS)
    (folder / "rows.csv").write_text(f"table,problem,algorithm,mean,median,std,best,worst\n{rows}")
    experiment = {"algorithms": ["abc", new], "problems": PROBLEMS, "seeds": 30}
    gain = {"kind": "effect", "claimed": "gain", "pooled": True}
    config = {
        "experiments": {"e": experiment | {"budget": 100}},
        "figures": {
            "curve": {"kind": "robustness", "questions": list(QUESTIONS)},
            "lines": {"kind": "effects", "questions": {q: f"The {q} " * 6 for q in lines}},
        },
        "replication": {
            "name": "it",
            "citation": "It",
            "published": [{"kind": "summary", "file": "rows.csv", "experiment": "e"}],
            "claims": {"C": {"statement": "It gains.", "experiment": "e", "checks": [gain]}},
            "robustness": {"x": {"experiment": "e", "choices": choices, "questions": questions}},
        },
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return load_study(folder / "config.yaml", {"output": str(folder)})


@pytest.fixture(scope="module")
def study(tmp_path_factory, made_up_results):
    study = study_in(tmp_path_factory.mktemp("crossed"))
    runs = {
        "e": {"abc": MID, "abc-advm": LOW},
        "x": {"abc (limit_factor 2)": 10 * HIGH, "abc-advm (rotation columns)": HIGH},
    }
    for name, samples in runs.items():
        results = made_up_results(dict.fromkeys(PROBLEMS, samples), name=name)
        write_results(study.output / "results" / name, results)
    replication.write(study)
    return study


def test_each_distinct_form_is_run_once(study):
    forms = [study.algorithm("x", name) for name in study.experiments["x"].algorithms]
    assert [(form.method, form.options) for form in forms] == [
        ("abc", {"constants": "thesis", "limit_factor": 2}),
        ("abc-advm", {"constants": "thesis", "rotation": "columns"}),
    ]


def test_another_budget_runs_every_algorithm_again(tmp_path):
    study = study_in(tmp_path, CHOICES | {"budget": {"short": {}, "long": {"budget": 500}}})
    longer = study.experiments["x-500"]
    assert (longer.budget, len(longer.algorithms)) == (500, 4)


def test_every_combination_has_its_effect_and_its_fit(study):
    table = pd.read_csv(study.output / "results/replication/robustness.csv")
    gain = table.query("question == 'gain'")
    assert gain[["choices", "effect", "main", "fits", "agree"]].values.tolist() == [
        ["rotation=usual; limit=usual", 1, True, True, 30],
        ["rotation=usual; limit=double", 1, False, False, 0],
        ["rotation=columns; limit=usual", -1, False, True, 30],
        ["rotation=columns; limit=double", 1, False, False, 0],
    ]
    assert list(table.query("question == 'turn'")["effect"]) == [-1, -1]
    assert list(table.query("question == 'place'")["effect"]) == [1, 1, 2, 1]


def test_a_grade_that_an_equally_fitting_reading_changes_is_marked(study):
    claim = replication.read_table(study, "claims").iloc[0]
    assert (claim.finding, claim.changed_by) == ("confirmed", "contradicted with rotation=columns")


def test_an_article_selects_combinations_by_their_levels(study):
    columns = facts(study, {}, replication.read(study))["crossed"]("gain", {"rotation": "columns"})
    assert (len(columns), columns.least, columns.most, columns.below(0)) == (2, -1, 1, 1)
    assert columns(fits=True).most == -1


@pytest.mark.parametrize("width", ["8.5cm", "17cm"])
@pytest.mark.parametrize("name", ["curve", "lines"])
def test_no_text_of_the_figure_overlaps(study, collisions, width, name):
    styled = study.model_copy(update={"style": OutputStyle(width=width)})
    with figures.drawn(styled, name) as figure:
        assert collisions(figure) == []


def test_the_figure_sorts_the_effects_and_marks_their_choices_beneath(study):
    with figures.drawn(study, "curve") as figure:
        effects, marks = figure.axes[:2]
    points = {line.get_gid(): line.get_xydata().tolist() for line in effects.lines}
    assert (points["fits as well"], points["the main reading"]) == ([[0, -1]], [[1, 1]])
    levels = [label.get_text() for label in marks.get_yticklabels()]
    of_first = {levels[int(y)] for line in marks.lines for x, y in line.get_xydata() if x == 0}
    assert of_first == {"columns", "limit: usual"}


def test_the_summary_has_a_dot_for_each_reading_on_its_questions_line(study):
    with figures.drawn(study, "lines") as figure:
        dots = [line.get_xydata().round().tolist() for line in figure.axes[0].lines[:2]]
    assert dots == [[[-100, 0]] * 2, [[-100, 1], [100, 1], [100, 1], [100, 1]]]


@pytest.mark.parametrize(("name", "message"), [("place", "two sides"), ("gian", "gain")])
def test_the_summary_refuses_a_question_that_has_no_wins(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        study_in(tmp_path, lines=[name])


@pytest.mark.parametrize(
    ("level", "message"),
    [
        ({"options": {"abd": {"population": 5}}}, "more=b.*abd"),
        ({"options": {"abc": {"popsize": 5}}}, "popsize"),
        ({"seeds": 5}, "seeds"),
    ],
)
def test_a_wrong_level_is_refused_before_any_run(tmp_path, level, message):
    with pytest.raises(InputError, match=message):
        Plan(study_in(tmp_path, CHOICES | {"more": {"a": {}, "b": level}}))


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"measure": "success"}, "`target`"),
        ({"algorithms": ["abc"], "against": {"limit": "triple"}}, "level 'triple'"),
        ({"measure": "place"}, "name the `algorithms`"),
        ({"algorithms": ["abc"], "rivals": ["abc"]}, "its own rival"),
    ],
)
def test_a_wrong_question_is_refused_before_any_run(tmp_path, question, message):
    with pytest.raises(InputError, match=message):
        study_in(tmp_path, questions=QUESTIONS | {"q": {"title": "Q", **question}})


def test_a_question_must_name_its_sides_if_there_are_no_twins(tmp_path):
    with pytest.raises(InputError, match="gain: name the `algorithms` and the `rivals`"):
        study_in(tmp_path, {"limit": CHOICES["limit"]}, new="de")
