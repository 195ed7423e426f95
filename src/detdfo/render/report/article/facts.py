"""What an article's template can ask of a study's results. docs/article.md lists it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import pandas as pd

from detdfo.analysis.replication import count_cells
from detdfo.analysis.replication.runs import Runs
from detdfo.analysis.significance import corrected, mann_whitney
from detdfo.analysis.summaries import STEPS
from detdfo.errors import InputError, unknown
from detdfo.render.report.verdicts import Stored
from detdfo.render.tables.shared import records
from detdfo.study.store.results import Results

if TYPE_CHECKING:
    from detdfo.study.config.model import Study


def facts(
    study: Study, experiments: Mapping[str, Results], stored: Stored | None
) -> dict[str, Any]:
    @cache
    def experiment(name: str) -> Experiment:
        if name not in experiments:
            raise unknown("experiment", name, list(experiments))
        return Experiment(experiments[name])

    found = {"toy": study.toy, "study": study, "experiment": experiment}
    return found | _verdicts(stored) if stored else found


def _verdicts(stored: Stored) -> dict[str, Any]:
    tables = {name: Rows(table) for name, table in stored._asdict().items()}
    cells = Cells(stored.cells)

    def printed(table: str, problem: str, algorithm: str, statistic: str) -> float:
        cell = cells.one(table=table, problem=problem, algorithm=algorithm, statistic=statistic)
        return cell.published

    def reread(reading: str, claim: str) -> Any:
        return tables["sensitivity"].one(kind="claim", name=reading, subject=claim)

    return {**tables, "cells": cells, "printed": printed, "reread": reread}


class Rows:
    """A table. Calling it with `column=value` or `column=[values]` keeps those rows."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table

    def __call__(self, **wanted: object) -> Self:
        table = self._table
        for column, values in wanted.items():
            if column not in table:
                raise unknown("column", column, list(table.columns))
            table = table[table[column].isin(values if isinstance(values, list) else [values])]
        return type(self)(table)

    def one(self, **wanted: object) -> Any:
        rows = list(self(**wanted))
        if len(rows) != 1:
            raise InputError(f"{len(rows)} rows match {wanted}, where one was expected")
        return rows[0]

    def by(self, column: str) -> dict[str, Any]:
        return {getattr(row, column): row for row in self}

    def column(self, name: str) -> pd.Series:
        return self._table[name]

    def __iter__(self) -> Iterator[Any]:
        return records(self._table)

    def __len__(self) -> int:
        return len(self._table)


class Cells(Rows):
    """Published numbers. The counts leave out those of stand-ins."""

    @property
    def agree(self) -> int:
        return count_cells(self._table).agree

    @property
    def compared(self) -> int:
        return count_cells(self._table).compared

    @property
    def share(self) -> float:
        return self.agree / self.compared


class Tally(NamedTuple):
    """The outcomes of Mann-Whitney tests, with Holm's correction over all of them."""

    wins: int
    losses: int
    tests: int


class Experiment:
    def __init__(self, results: Results) -> None:
        self._runs = Runs.of(results)
        self.algorithms, self.problems = results.algorithms, results.problems
        self.seeds, self.budget, self.target = results.seeds, results.budget, results.target
        self.runs = Rows(self._runs.table)
        self.twins = [(name, i.twin_of) for name, i in self.algorithms.items() if i.twin_of]

    def scores(self, algorithm: str, problem: str) -> pd.Series:
        return self._runs.cell(algorithm, problem)["score"]

    def solved(self, algorithm: str | list[str], problem: str | list[str] | None = None) -> float:
        """The share of these runs that reach the target."""
        runs = self.runs(algorithm=algorithm, problem=problem or [*self.problems])
        return float(runs.column("success").mean())

    def steps(self, kind: str) -> float:
        """The share of a simplex's accepted steps that are of this kind, such as shrinks."""
        totals = self._runs.table[[*STEPS]].sum()
        return float(totals[kind] / totals.sum())

    def place(self, algorithm: str, problem: str | None = None) -> int:
        """By mean score on a problem, or by mean rank on all. Those that tie share the best."""
        table = self._runs.ranks
        ranks = (table.loc[[problem]] if problem else table).mean()
        return int((ranks < ranks[algorithm]).sum()) + 1

    def duels(self, pairs: Iterable[tuple[str, str]], problems: Iterable[str] = ()) -> Tally:
        """How often the first of a pair beats the second, and is beaten, on each problem."""
        problems = list(problems or self.problems)
        tests = [
            mann_whitney(*(self.scores(name, problem) for name in pair))
            for pair in pairs
            for problem in problems
        ]
        outcomes = list(corrected(pd.DataFrame(tests))["outcome"])
        return Tally(outcomes.count("better"), outcomes.count("worse"), len(tests))
