"""The README and the library's pages say what the code and the committed results say."""

import doctest
import re
from pathlib import Path

import pandas as pd
import pytest

import detdfo
from detdfo.analysis.replication import headline, read_table
from detdfo.analysis.replication.grades import GRADES
from detdfo.optimizers.registry import METHODS
from detdfo.study.config import load_study

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_examples_run(page):
    examples = re.findall(r"```python\n(.*?)```", text(page), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


def test_the_packages_own_example():
    outcome = doctest.testmod(detdfo)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_architectures_graph_has_every_rule():
    rules = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("workflow/rules/*"))
    graph = text("docs/architecture.md").split("```")[-2]
    assert set(re.findall(r"[a-z_]+", graph)) - {"text"} == set(re.findall(r"rule (\w+):", rules))


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_option_is_documented(method):
    pages = text("docs/algorithms.md") + text("docs/hybrid.md") + text("docs/rivals.md")
    assert [name for name in method.solver_class.model_fields if f"`{name}" not in pages] == []


def test_the_readmes_headline_is_that_of_the_committed_results(monkeypatch):
    monkeypatch.chdir(ROOT)
    study = load_study("config/config.yaml")
    claims, totals = (
        read_table(study, "claims"),
        read_table(study, "agreement").query("table == 'all'"),
    )
    for row, column in zip(totals.itertuples(), ["finding", "finding_as_written"], strict=True):
        agree = f"{row.nontrivial_agree:,} of {row.nontrivial:,} | {row.nontrivial_floor}"
        findings = " | ".join(str(claims[column].eq(grade).sum()) for grade in GRADES)
        assert f"| {row.reading} | {agree} | {findings} |" in text("README.md")
    assert headline(study).supported == claims["finding"].eq("confirmed").sum()


def test_the_departures_are_those_of_the_committed_results(monkeypatch):
    monkeypatch.chdir(ROOT)
    departures = read_table(load_study("config/config.yaml"), "departures")
    assert departures["wins"].all()
    assert re.findall(
        r"^\| `(\S+)` .* (\d+) to (\d+) \| (\d+) to (\d+) \|$", text("docs/readings.md"), re.M
    ) == [
        tuple(map(str, row))
        for row in departures.filter(regex="^departure|agree").itertuples(index=False)
    ]


def shares_of(table):
    shares = pd.read_csv(ROOT / f"studies/hybrid/tables/table-{table}.csv")
    return shares.dropna(subset="share")


@pytest.mark.parametrize("table", ["bbob", "constrained", "mixed", "shifts"])
def test_the_hybrids_shares_are_those_of_its_study(table):
    shares = shares_of(table)
    if table != "bbob":
        shares = shares[shares.n == 10]
    for _, block in shares.groupby("experiment" if table == "shifts" else "n"):
        by_budget = block.pivot_table("share", "budget", "algorithm")
        pairs = zip(by_budget.pop("hybrid"), by_budget.max(axis=1), strict=True)
        assert " | ".join(f"{a:.3f} / {b:.3f}" for a, b in pairs) in text("docs/hybrid.md")


@pytest.mark.parametrize("table", ["ablation", "ablation-mixed"])
def test_the_hybrids_ablation_is_that_of_its_study(table):
    parts = ["sqp", "axes", "cma", "colony", "quadratic", "blocks", "polish", "nearby", "discount"]
    means = shares_of(table).groupby("algorithm").share.mean()
    names = ["hybrid", *(f"no-{part}" for part in parts), "with-simplex"]
    assert " | ".join(f"{means[name]:.3f}" for name in names) in text("docs/hybrid.md")
