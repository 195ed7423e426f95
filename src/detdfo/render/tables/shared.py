"""The selections, labels and notes that several kinds of table share."""

import math
from collections.abc import Iterable, Mapping

import pandas as pd

from detdfo.analysis.pooling import instance_counts
from detdfo.analysis.scores import is_constrained
from detdfo.analysis.significance import LEVEL, least_p, size_needed
from detdfo.render.cautions import about_pooling
from detdfo.render.names import STAND_IN, common_suite, sizeless
from detdfo.render.names import label as label
from detdfo.render.tables.model import Column, Row, RowGroup
from detdfo.study.store.results import AlgorithmInfo, Results
from detdfo.text.numbers import evaluations, number, plural

ResultsByName = Mapping[str, Results]

TOY = "Toy-sized runs: this is not a replication."
_TESTS = {
    "mann-whitney": "Mann–Whitney U test",
    "wilcoxon": "Wilcoxon signed-rank test, paired by seed",
}


def title(results: Results, problem: str) -> str:
    """The problem's title, or its name where the title would be ambiguous."""
    titles = [info.title for info in results.problems.values()]
    own = results.problems[problem].title
    return own if titles.count(own) == 1 else problem


def heading(results: Results, problem: str) -> str:
    """The title of a block that is about one problem."""
    name, size = title(results, problem), f"n = {results.problems[problem].n}"
    return name if size in name else f"{name}, {size}"


def dimension_title(n: int | None) -> str:
    """The title of one of the blocks that `by_dimension` gives."""
    return "" if n is None else f"n = {n}"


def row_title(results: Results, problem: str, n: int | None) -> str:
    """A problem's name within such a block, under `rows_column`."""
    name = title(results, problem).removeprefix(common_suite(results))
    return name if n is None else sizeless(name)


def rows_column(results: Results) -> Column:
    return Column(common_suite(results).strip() or "Problem", "l")


def setup_note(results: Results) -> str:
    return " ".join([runs_note(results), *about_pooling(results)])


def runs_note(results: Results) -> str:
    note = f"{plural(results.seeds, 'run')} of at most {evaluations(results.budget)}"
    if results.target is not None:
        note += f", stopping within {number(results.target)} of the optimum"
    each = "instance" if instance_counts(results) else "problem"
    return f"Per algorithm and {each}: {note}."


def scores_note(results: Results) -> str:
    """What ties and what ranks last in a comparison of scores."""
    sentences = ["Runs that reach the target tie."] if results.target is not None else []
    if is_constrained(results):
        if results.target is None:
            sentences.append("Values are compared to six digits, and tie below the optimum.")
        sentences.append("Runs with no feasible point rank last.")
    return " ".join([setup_note(results), *sentences])


def test_note(test: str, family: str) -> str:
    return (
        f"Two-sided {_TESTS[test]}; significant means p < {LEVEL} after Holm’s correction over"
        f" {family}."
    )


def power_note(results: Results, test: str, family: int) -> str:
    """A note, if no test of a Holm family of this size could have been significant."""
    sizes = results.runs.groupby(["problem", "algorithm"]).size().unstack()
    # The best chance is on the problem with the most runs.
    largest = sorted(max(sizes.to_numpy().tolist(), key=sum), reverse=True)
    if test == "friedman":  # a block needs a run of every algorithm
        algorithms, runs = len(largest), largest[-1]
        p = family * least_p(test, runs, algorithms)
    else:  # between the two algorithms that have the most
        algorithms, runs = 0, min(largest[:2])
        p = family * least_p(test, runs, largest[0])
    if p < LEVEL or algorithms == 1:
        return ""
    instances = max(instance_counts(results), default=1)
    seeds = math.ceil(size_needed(test, family, algorithms) / instances)
    return _no_power(plural(runs, "run"), p, plural(seeds, "seed"))


def paired_power_note(sizes: pd.Series, unit: str) -> str:
    """The same for a family of Wilcoxon's tests, given the number of pairs in each."""
    most = int(sizes.max())
    p = len(sizes) * least_p("wilcoxon", most)
    if p < LEVEL:
        return ""
    return _no_power(plural(most, unit), p, plural(size_needed("wilcoxon", len(sizes)), unit))


def _no_power(have: str, p: float, need: str) -> str:
    return (
        f"No result here could have been significant: with {have}, even a clean sweep gives a"
        f" corrected p of {number(min(p, 1), 3)}. It would take {need}."
    )


def stand_in_note(algorithms: Iterable[AlgorithmInfo]) -> str:
    return STAND_IN if any(algorithm.stand_in for algorithm in algorithms) else ""


def in_order(results: Results, data: pd.DataFrame) -> pd.DataFrame:
    """A frame with a row for each (problem, algorithm), in order and with stand-ins marked."""
    order = pd.MultiIndex.from_product(
        [[*results.problems], [*results.algorithms]], names=["problem", "algorithm"]
    )
    data = data.set_index(["problem", "algorithm"]).reindex(order).reset_index()
    data.insert(2, "stand_in", [results.algorithms[name].stand_in for name in data["algorithm"]])
    return data


def by_family(results: Results, rows: Mapping[str, Row]) -> list[RowGroup]:
    """Each problem's row, in a block for its family."""
    families: dict[str, list[Row]] = {}
    for name, problem in results.problems.items():
        families.setdefault(problem.family, []).append(rows[name])
    if len(families) == 1:
        return [RowGroup([rows[name] for name in results.problems])]
    order = [*families] if common_suite(results) else sorted(families)
    return [RowGroup(families[family], family.capitalize() or "Other") for family in order]
