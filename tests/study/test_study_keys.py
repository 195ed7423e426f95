"""Patterns, budgets by dimension, sweeps, and what a user's problem and solver can declare."""

import runpy

import numpy as np
import pytest
import yaml
from scipy import optimize

from detdfo import get_problem
from detdfo.errors import InputError
from detdfo.optimizers.solve import solve
from detdfo.optimizers.user_solver import FunctionSolver
from detdfo.study.config import load_study
from detdfo.study.config.fields import TARGETS
from detdfo.study.config.patterns import expand
from detdfo.study.jobs import runner
from detdfo.study.planning.cases import experiment_cases

MODEL = """
def bowl(x, centre=0, floor=0): return ((x - centre) ** 2).sum() + floor
def wall(x, centre): return x[0] - centre
"""


@pytest.fixture
def load(tmp_path):
    def read(experiment=None, **sections):
        plain = {"algorithms": ["de"], "problems": ["sphere-2"], "seeds": 1, "budget": 50}
        settings = {"experiments": {"e": plain | (experiment or {})}, **sections}
        (tmp_path / "model.py").write_text(MODEL)
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
        return load_study(tmp_path / "study.yaml")

    return read


def test_the_targets_are_cocos():
    assert pytest.approx(np.logspace(2, -8, 51), rel=1e-14) == TARGETS
    assert TARGETS[::5] == (100, 10, 1, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


def test_braces_expand_with_the_last_varying_fastest():
    assert expand("f{1..2}-n{5, 9..10}") == [f"f{f}-n{n}" for f in (1, 2) for n in (5, 9, 10)]
    assert expand("x_{1}") == ["x_{1}"]


def test_patterns_choose_problems_for_experiments_and_exhibits(load):
    table = {"kind": "summary", "experiment": "e", "caption": "", "problems": "*-shifted"}
    problems = ["mgh-wood", "MGH-W*", "{Ackley,levy}-3-shifted"]
    study = load({"problems": problems}, tables={"t": table})
    shifted = ("ackley-3-shifted", "levy-3-shifted")
    assert study.experiments["e"].problems == ("mgh-wood", "mgh-watson", *shifted)
    assert study.tables["t"].problems == shifted


def test_a_declared_name_is_never_a_pattern(load):
    own = {name: {"method": "de"} for name in ("ES_{1,5}", "a*")}
    assert load({"algorithms": [*own]}, algorithms=own).experiments["e"].algorithms == (*own,)


@pytest.mark.parametrize(
    ("budget", "expected"),
    [
        ("1000*n", [2000, 5000]),
        ("1e2 * (n + 1)", [300, 600]),
        ("10D^2", [40, 250]),
        ("1e3", [1000] * 2),
    ],
)
def test_a_budget_can_grow_with_the_dimension(load, budget, expected):
    experiment = {"problems": "sphere-{2,5}", "budget": budget}
    assert [c.budget for c in experiment_cases(load(experiment), "e").values()] == expected
    cases = experiment_cases(load(experiment, caps={"budget": 400}), "e")
    assert [case.budget for case in cases.values()] == [min(b, 400) for b in expected]


def test_equal_budgets_share_their_runs_however_written(load):
    studies = [load({"budget": budget}) for budget in (200, "100*n", "101*n")]
    number, formula, other = (experiment_cases(s, "e")["de", "sphere-2"].key for s in studies)
    assert number == formula != other


def test_a_sweep_is_an_algorithm_for_each_combination(load):
    mine = {"method": "de", "label": "My DE", "sweep": {"mutation": [0.3, 0.9], "crossover": [1]}}
    study = load(
        {"algorithms": ["mine"], "options": {"mine": {"population": 7}}}, algorithms={"mine": mine}
    )
    names = study.experiments["e"].algorithms
    assert names == ("mine mutation=0.3 crossover=1", "mine mutation=0.9 crossover=1")
    assert study.label(names[0]) == "My DE (mutation=0.3, crossover=1)"
    options = study.algorithm("e", names[1]).options
    assert options.items() >= {"mutation": 0.9, "crossover": 1, "population": 7}.items()


def test_a_users_problem_takes_a_size_and_options(load):
    mine = {"function": "model.py:bowl", "constraints": "model.py:wall", "n": 3, "bounds": [-5, 5]}
    problems = {
        name: mine | {"integrality": True, "options": {"centre": centre, "floor": 10}}
        for name, centre in (("a", 1), ("b", 2))
    }
    first, second = experiment_cases(
        load({"problems": ["a", "b"]}, problems=problems), "e"
    ).values()
    problem = runner.build_problem(second, lambda f: runpy.run_path(str(f.file))[f.name])
    assert (problem([0, 0, 0.2]), problem.constraints([5, 0, 0]).tolist()) == (22, [3])
    assert problem.upper.tolist() == [5] * 3 and first.key != second.key


SWEPT = {"algorithms": {"mine": {"method": "de", "sweep": {"mutation": [0.3, 0.9]}}}}


@pytest.mark.parametrize(
    ("experiment", "sections", "message"),
    [
        ({"budget": 1e30}, {}, "limit of 1e12"),
        ({"budget": "10**n", "problems": "sphere-30"}, {}, "1e.30 at n = 30"),
        ({"budget": "1000*m"}, {}, "formula such as"),
        ({"budget": True}, {}, "formula such as"),
        ({"problems": "nothing-*"}, {}, "no problem matches"),
        (
            {"algorithms": ["de", "b"]},
            {"algorithms": {"b": {"method": "abc", "label": "DE"}}},
            "'de' and 'b' are both labelled 'DE'",
        ),
        ({"algorithms": "mine", "options": {"*": {"mutation": 1}}}, SWEPT, "undo the sweep"),
        ({}, {"algorithms": {"a": {"method": "de", "sweep": {"mutation": 1}}}}, "list of values"),
        (
            {},
            {"problems": {"p": {"function": "model.py:bowl", "n": 3, "bounds": [[0, 1]] * 2}}},
            "2 pairs, but n is 3",
        ),
    ],
)
def test_refusals(load, experiment, sections, message):
    with pytest.raises(InputError, match=message):
        load(experiment, **sections)


def test_a_solver_sees_the_constraints_and_pays_once_for_a_point():
    points = set()

    def slsqp(fun, lower, upper, budget, rng):
        def spy(part):
            return lambda x: points.add(tuple(x)) or part(x)

        assert fun.n_constraints == 3 and not fun.integrality.any()
        limits = optimize.NonlinearConstraint(spy(fun.constraints), -np.inf, 0)
        box = optimize.Bounds(lower, upper)
        optimize.minimize(spy(fun.objective), upper, method="SLSQP", bounds=box, constraints=limits)

    truss = get_problem("tbt")
    outcome = solve(truss, FunctionSolver(function=slsqp), budget=500, rng=0)
    assert outcome.best == pytest.approx(truss.f_opt, rel=1e-5)
    assert outcome.evaluations == len(points) < 100


def test_a_solver_stuck_at_one_point_still_ends():
    def stuck(fun, lower, *_):
        while True:
            fun.objective(lower)

    assert (
        solve(get_problem("tbt"), FunctionSolver(function=stuck), budget=3, rng=0).evaluations == 3
    )


def test_the_workflow_imports_and_exports_with_no_new_run(finished):
    problems = [*finished.runs()["problem"].unique()]
    rows = [f"{name};1;{count};1e6;0" for name in problems for count in (1, 300)]
    sheet = finished.config.with_name("theirs.csv")
    sheet.write_text("\n".join(["problem;run;evaluations;best;violation", *rows]))
    finished.edit(lambda study: study["algorithms"].update(theirs={"runs": "theirs.csv"}))
    finished.edit_experiment(algorithms=["mine", "theirs"])
    batches = finished.batches()
    finished.snakemake("export", cores=1)
    indexes = (finished.results.parents[1] / "export" / "demo").glob("*/*.info")
    assert {path.parent.name for path in indexes} == {"mine", "theirs"}
    assert finished.batches() == batches
