"""The docs hold together, and say what the code and the committed results say."""

import doctest
import re
from pathlib import Path

import pandas as pd
import pytest

import detdfo
from detdfo.analysis.replication import headline, read_table
from detdfo.analysis.replication.grades import GRADES
from detdfo.study.config import load_study

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    ROOT / "config" / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/library.md",
        "docs/algorithms.md",
        "docs/reference/methods.md",
        "docs/hybrid.md",
    ],
)
def test_examples_run(page):
    examples = re.findall(r"```python\n(.*?)```", text(page), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


def test_the_packages_own_example():
    outcome = doctest.testmod(detdfo)
    assert outcome.attempted and not outcome.failed


def anchors(page):
    """Those that GitHub gives to the headings."""
    prose = re.sub(r"```.*?```", "", text(page), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link within the project."""
    prose = re.sub(r"`.*?`", "", text(page).replace("```", "`"), flags=re.DOTALL)
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose)
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path), path


def test_the_architectures_graph_has_every_rule():
    files = [ROOT / "workflow/Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    rules = re.findall(r"rule (\w+):", "".join(map(text, files)))
    graph = text("docs/architecture.md").split("```text\nrun_batch")[1].split("```")[0]
    assert {"run_batch", *re.findall(r"\w+", graph)} == set(rules)


def test_contributing_names_files_that_exist():
    for path in re.findall(r"`([\w.]+/[\w./]*)`", text("CONTRIBUTING.md")):
        assert (ROOT / path).exists() or (ROOT / "src/detdfo" / path).exists()


@pytest.fixture(scope="module")
def study():
    return load_study(ROOT / "config/config.yaml", {"output": str(ROOT)})


def test_the_readmes_headline_is_that_of_the_committed_results(study):
    claims, totals = (
        read_table(study, "claims"),
        read_table(study, "agreement").query("table == 'all'"),
    )
    written, run = (totals.set_index("reading").loc[name] for name in ("as written", "as run"))
    rows = [
        f"of {run.nontrivial:,} | {written.nontrivial_agree} | {run.nontrivial_agree} |",
        f"Chance level | {written.nontrivial_floor:.0f} | {run.nontrivial_floor:.0f} |",
    ]
    for grade in GRADES:
        counts = claims[["finding_as_written", "finding"]].eq(grade).sum()
        rows.append(f"Claims {grade} | {counts.iloc[0]} | {counts.iloc[1]} |")
    assert [row for row in rows if row not in text("README.md")] == []
    assert f"{len(claims)} claims" in text("README.md")
    assert f"{len(detdfo.list_methods())} methods" in text("README.md")
    assert headline(study).supported == claims["finding"].eq("confirmed").sum()


def test_the_departures_are_those_of_the_committed_results(study):
    departures = read_table(study, "departures")
    assert departures["wins"].all()
    assert re.findall(
        r"^\| `(\S+)` .* (\d+) of \d+, up from (\d+) \| (\d+) of \d+, up from (\d+) \|$",
        text("docs/readings.md"),
        re.M,
    ) == [
        tuple(map(str, row))
        for row in departures.filter(regex="^departure|agree").itertuples(index=False)
    ]


def shares_of(table):
    shares = pd.read_csv(ROOT / f"studies/hybrid/tables/table-{table}.csv")
    return shares.dropna(subset="share")


@pytest.mark.parametrize("table", ["bbob", "constrained", "mixed", "many"])
def test_the_hybrids_shares_are_those_of_its_study(table):
    for _, block in shares_of(table).groupby("n"):
        by_budget = block.pivot_table("share", "budget", "algorithm")
        pairs = zip(by_budget.pop("hybrid"), by_budget.max(axis=1), strict=True)
        assert " | ".join(f"{a:.3f} / {b:.3f}" for a, b in pairs) in text("docs/hybrid.md")


def test_the_hybrids_headline_is_that_of_its_study():
    shares = shares_of("bbob").pivot_table("share", ["n", "budget"], "algorithm")
    ours, theirs = shares.pop("hybrid").mean(), shares.max(axis=1).mean()
    assert f"**{ours:.3f}** / {theirs:.3f}" in text("docs/hybrid.md")
    assert re.search(f"reaches {ours:.0%} of .*\n.* reaches {theirs:.0%}", text("README.md"))


@pytest.mark.parametrize("table", ["few", "noise", "ablation"])
def test_the_hybrids_rows_are_those_of_its_study(table):
    for _, rows in shares_of(table).groupby("algorithm"):
        assert " | ".join(f"{share:.3f}" for share in rows.share) in text("docs/hybrid.md")


def test_the_colonys_counts_are_those_of_the_hybrids_study():
    counts = pd.read_csv(ROOT / "studies/hybrid/tables/table-ablation-valley.csv")
    rows = [" | ".join(map(str, rows.solved)) for _, rows in counts.groupby("algorithm")]
    assert f"| All searchers | {rows[0]} |\n| No `colony` | {rows[1]} |" in text("docs/hybrid.md")


def test_the_architecture_names_files_that_exist():
    names = set(re.findall(r"`(\w+/[\w/]*\w\.(?:py|smk))`", text("docs/architecture.md")))
    files = [str(path) for folder in ("src", "workflow") for path in (ROOT / folder).rglob("*")]
    assert len(names) > 30
    assert [name for name in names if not any(file.endswith(f"/{name}") for file in files)] == []
