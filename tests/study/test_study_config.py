import re
from pathlib import Path

import pytest

from detdfo.errors import InputError
from detdfo.study.config import load_study
from detdfo.study.config import model as config
from detdfo.study.planning.plan import Plan

ROOT = Path(__file__).parents[2]
PLAIN = """\
title: Café
experiments:
  demo:
    algorithms: [abc, de]
    problems: [rastrigin]
    seeds: 10
    budget: 100000
    target: 0.00000001
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "own.py").write_text(
        "def solve(fun, lower, upper, budget, rng, sigma=1): ...\ndef cost(x): ...\n"
    )

    def load(text):
        path = tmp_path / "study.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return Plan(load_study(path)).study

    return load


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("100000", "1e5").replace("0.00000001", "1e-8"),
        PLAIN.replace("100000", "100_000"),
        PLAIN.replace("100000", '"1E+5"'),
        PLAIN.replace("seeds: 10", "seeds: 010"),
        PLAIN.replace("abc", "ABC").replace("[rastrigin]", "Rastrigin"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(" ", "\N{NO-BREAK SPACE}"),
        PLAIN + "algorithms:\n  # mine: {method: abc}\n",
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
    ],
)
def test_other_spellings_mean_the_same(load, text):
    assert load(text).model_dump() == load(PLAIN).model_dump()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "seeds",
            "seds",
            "line 6: experiments.demo.seds: unknown key 'seds'. Did you mean 'seeds'",
        ),
        ("title", "titel", "line 1: titel: unknown key 'titel'. Did you mean 'title'"),
        ("abc,", "abc-avdm,", "line 4: experiments.demo.algorithms: .* Did you mean 'abc-advm'"),
        ("rastrigin", "rastigrin", "Did you mean 'rastrigin'"),
        ("abc,", "DE,", "'de' is listed 2 times"),
        ("[abc, de]", "[]", "the list is empty"),
        ("seeds: 10", "seeds: 10\n    seeds: 5", "line 7: the key 'seeds' is already on line 6"),
        ("seeds: 10", "seeds: yes", "seeds: expected a number, not true"),
        ("seeds: 10", "seeds:", "seeds: has no value"),
        ("seeds: 10", "seeds: 0", "seeds: should be greater than or equal to 1, not 0"),
        ("seeds: 10", "seeds: 2.5", "seeds: should be a valid integer"),
        ("seeds: 10", "seeds: 1e9", "2,000,000,000 runs is past the limit"),
        ("    seeds: 10\n", "", "line 3: experiments.demo: the key 'seeds' is missing"),
        ("    seeds", "\tseeds", "line 6: .*use spaces, not tabs"),
        ("demo", "runs", "results/runs holds other files"),
        ("demo", "../up", "becomes a file name"),
        ("[rastrigin]", '["bbob-f{1..999}-i{1..999}-n2"]', "between 1 and 100,000 names"),
        ("[rastrigin]", "[bbob-f{1..2}-i1-n2]", "put quotes round"),
    ],
)
def test_a_mistake_is_located_and_explained(load, old, new, message):
    with pytest.raises(InputError, match="study.yaml.*" + message):
        load(PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("    options: {abc: {populaton: 9}}", "line 9: .*Did you mean 'population'"),
        ("    options: {'*-advm': {growth: 0}}", r"unknown algorithm '\*-advm'"),
        ("    accuracies: [0.5]", "a power of ten"),
        ("figures: {a: {kind: convergance, experiment: demo}}", "Did you mean 'convergence'"),
        ("figures: {a: {kind: convergence, experimnt: demo}}", "Did you mean 'experiment'"),
        ("figures: {a: {kind: convergence, experiment: dmeo}}", "Did you mean 'demo'"),
        ("algorithms: {a: {function: 'own.py:slove'}}", "Did you mean 'solve'"),
        ("algorithms: {a: {function: 'gone.py:solve'}}", "there is no file .*gone.py"),
        ("algorithms: {a: {options: {}}}", "either `method` or `function`"),
        ("algorithms: {de: {function: 'own.py:solve', options: {sgima: 1}}}", "mean 'sigma'"),
        ("algorithms: {de: {function: 'own.py:cost'}}", r"must take \(fun, lower"),
        ("algorithms: {'=1+1': {method: abc}}", "for a formula"),
        ("algorithms: {蜂: {method: abc}}", "'蜂' has .* fonts lack"),
        ("problems: {p: {function: 'own.py:cost', bounds: [[2, 1]]}}", "put lower first"),
        ("problems: {p: {function: 'own.py:cost', bounds: [[0, .inf]]}}", "finite"),
        ("problems: {p: {function: 'own.py:cost', bounds: [[0, 1]], integrality: []}}", "needs 1"),
        ("include: study.yaml", "includes this file in turn"),
        ("output: a{b}", "braces"),
    ],
)
def test_a_mistake_in_another_section_is_explained(load, more, message):
    with pytest.raises(InputError, match="study.yaml.*" + message):
        load(PLAIN + more)


def test_a_legacy_code_page_is_refused(load):
    with pytest.raises(InputError, match="save the file as UTF-8"):
        load(PLAIN.encode("cp1252"))


def test_aliases_cannot_multiply_without_limit(load):
    lines = ["a0: &a0 [x]"] + [f"a{i}: &a{i} [{f'*a{i - 1},' * 9}]" for i in range(1, 20)]
    with pytest.raises(InputError, match="more than 1,000,000 values"):
        load("\n".join(lines))


def test_a_key_that_looks_like_a_number_stays_as_typed(load):
    figure = "{kind: convergence, experiment: demo}"
    assert list(load(f"{PLAIN}figures: {{3.1: {figure}, 3.10: {figure}}}").figures) == [
        "3.1",
        "3.10",
    ]


def test_the_narrower_setting_of_an_option_wins(load):
    study = load(
        PLAIN.replace("[abc, de]", "[abc, own, abc-advm, nm]")
        + "    population: 20\n    options: {'*-advm': {population: 40}}\n"
        + "algorithms: {own: {method: abc, options: {population: 30}}}"
    )
    options = [study.algorithm("demo", a).options for a in study.experiments["demo"].algorithms]
    assert [o.get("population") for o in options] == [20, 30, 40, None]


def test_an_included_file_has_its_own_paths_and_is_named_in_errors(load, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/own.py").write_text("def other(*arguments): ...")
    part = tmp_path / "sub/part.yaml"
    part.write_text("title: lost\nalgorithms: {a: {function: 'own.py:other'}}")
    study = load(PLAIN + "include: [sub/part.yaml]")
    assert (study.title, study.algorithms["a"].function.file) == ("Café", tmp_path / "sub/own.py")
    part.write_text("\nseeds_per_jb: 1")
    with pytest.raises(InputError, match=r"part\.yaml, line 2.*'seeds_per_job'"):
        load(PLAIN + "include: [sub/part.yaml]")


def test_only_a_study_that_declares_no_figures_gets_the_defaults(load):
    assert load(PLAIN).figures
    assert not load(PLAIN + "figures: {}").figures


def test_the_thesis_has_the_stated_numbers_of_runs():
    experiments = Plan(load_study(ROOT / "config/config.yaml")).study.experiments
    runs = {name: len(e.algorithms) * len(e.problems) * e.seeds for name, e in experiments.items()}
    stated = {"advm": 7200, "large-scale": 2340, "success": 25500, "mgh": 19200}
    assert (stated | {"steps": 1000, "constrained": 3840}).items() <= runs.items()


def test_the_quick_study_is_the_thesis_capped_wherever_it_is_copied(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (tmp_path / "config.yaml").write_bytes((ROOT / "config/quick.yaml").read_bytes())
    quick, thesis = load_study(tmp_path / "config.yaml"), load_study("config/config.yaml")
    assert (quick.toy, thesis.toy) == (True, False)
    assert (quick.figures, quick.tables) == (thesis.figures, thesis.tables)
    assert {experiment.seeds for experiment in quick.experiments.values()} == {3}


def test_the_example_of_a_whole_config_loads(tmp_path):
    page = (ROOT / "config/README.md").read_text(encoding="utf-8")
    (tmp_path / "config.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert config.load_study(tmp_path / "config.yaml").budget("demo", "griewank") == 30_000


@pytest.mark.parametrize(("section", "kind"), [("figures", "convergence"), ("tables", "summary")])
def test_an_exhibit_that_lists_a_problem_twice_is_refused(load, section, kind):
    exhibit = f"{{kind: {kind}, caption: c, experiment: demo, problems: [rastrigin, rastrigin]}}"
    with pytest.raises(InputError, match=f"{section}.x: 'rastrigin' is listed 2 times"):
        load(f"{PLAIN}{section}: {{x: {exhibit}}}\n")
