"""The selections, labels and notes that several kinds of table share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from detdfo.analysis.scores import FEASIBLE
from detdfo.analysis.significance import LEVEL
from detdfo.render.numbers import evaluations, number, plural
from detdfo.render.tables.model import Block, Row
from detdfo.study.store.results import AlgorithmInfo, Results

Experiments = Mapping[str, Results]

TOY = "Toy-sized runs: this is not a replication."
FAILURES = f"A run is feasible if it found a point with a violation of at most {number(FEASIBLE)}"
_TESTS = {
    "mann-whitney": "Mann–Whitney U test",
    "wilcoxon": "Wilcoxon signed-rank test, paired by seed",
}


def narrowed(
    results: Results, algorithms: Sequence[str] | None, problems: Sequence[str] | None
) -> Results:
    """The results of the chosen algorithms and problems (None for all), in the order chosen."""
    algorithms, problems = algorithms or [*results.algorithms], problems or [*results.problems]
    runs = results.runs
    return replace(
        results,
        algorithms={name: results.algorithms[name] for name in algorithms},
        problems={name: results.problems[name] for name in problems},
        runs=runs[runs["algorithm"].isin(algorithms) & runs["problem"].isin(problems)],
    )


def records(frame: pd.DataFrame) -> Iterator[Any]:
    """The rows as named tuples, whose fields' types pandas cannot tell a type checker."""
    return iter(frame.itertuples(index=False))


def groups(frame: pd.DataFrame, by: str | list[str]) -> Iterator[tuple[Any, pd.DataFrame]]:
    """(key, rows) in order of appearance."""
    return iter(frame.groupby(by, sort=False))


def label(algorithm: AlgorithmInfo) -> str:
    return algorithm.label + "†" * algorithm.stand_in


def title(results: Results, problem: str) -> str:
    """The problem's title, or its name where the title would be ambiguous."""
    titles = [info.title for info in results.problems.values()]
    own = results.problems[problem].title
    return own if titles.count(own) == 1 else problem


def heading(results: Results, problem: str) -> str:
    """The title of a block that is about one problem."""
    name, size = title(results, problem), f"n = {results.problems[problem].n}"
    return name if size in name else f"{name}, {size}"


def setup_note(results: Results) -> str:
    note = f"{plural(results.seeds, 'run')} of at most {evaluations(results.budget)}"
    if results.target is not None:
        note += f", stopping within {number(results.target)} of the optimum"
    return f"Per algorithm and problem: {note}."


def scores_note(results: Results) -> str:
    """What ties and what ranks last in a comparison of scores."""
    sentences = ["Runs that reach the target tie."] if results.target is not None else []
    if any(problem.n_constraints for problem in results.problems.values()):
        if results.target is None:
            sentences.append("Values are compared to six digits, and tie below the optimum.")
        sentences.append("Runs with no feasible point rank last.")
    return " ".join([setup_note(results), *sentences])


def test_note(test: str, family: str) -> str:
    return (
        f"Two-sided {_TESTS[test]}; significant means p < {LEVEL} after Holm’s correction over"
        f" {family}."
    )


def stand_in_note(algorithms: Iterable[AlgorithmInfo]) -> str:
    if not any(algorithm.stand_in for algorithm in algorithms):
        return ""
    return "† A stand-in for an algorithm that could not be recovered, whose results may differ."


def in_order(results: Results, data: pd.DataFrame) -> pd.DataFrame:
    """A frame with a row for each (problem, algorithm), in order and with stand-ins marked."""
    order = pd.MultiIndex.from_product(
        [[*results.problems], [*results.algorithms]], names=["problem", "algorithm"]
    )
    data = data.set_index(["problem", "algorithm"]).reindex(order).reset_index()
    data.insert(2, "stand_in", [results.algorithms[name].stand_in for name in data["algorithm"]])
    return data


def by_family(results: Results, rows: Mapping[str, Row]) -> list[Block]:
    """Each problem's row, in a block for its family."""
    families: dict[str, list[Row]] = {}
    for name, problem in results.problems.items():
        families.setdefault(problem.family, []).append(rows[name])
    if len(families) == 1:
        return [Block([rows[name] for name in results.problems])]
    return [
        Block(rows, family.capitalize() or "Other") for family, rows in sorted(families.items())
    ]
