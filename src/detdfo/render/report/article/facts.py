"""What an article's template can ask of a study's results. docs/article.md lists it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from detdfo.analysis.replication.runs import Runs
from detdfo.analysis.significance import corrected, mann_whitney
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

    tables = {name: Rows(table) for name, table in stored._asdict().items()} if stored else {}
    return {"toy": study.toy, "study": study, "experiment": experiment, **tables}


class Rows:
    """A table. Calling it with `column=value` or `column=[values]` keeps those rows."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table

    def __call__(self, **wanted: object) -> Rows:
        table = self._table
        for column, values in wanted.items():
            if column not in table:
                raise unknown("column", column, list(table.columns))
            table = table[table[column].isin(values if isinstance(values, list) else [values])]
        return Rows(table)

    def one(self, **wanted: object) -> Any:
        rows = list(self(**wanted))
        if len(rows) != 1:
            raise InputError(f"{len(rows)} rows match {wanted}, where one was expected")
        return rows[0]

    def column(self, name: str) -> pd.Series:
        return self._table[name]

    def __iter__(self) -> Iterator[Any]:
        return records(self._table)

    def __len__(self) -> int:
        return len(self._table)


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

    def place(self, algorithm: str, problem: str | None = None) -> int:
        """By mean score on a problem, or by mean rank on all. Those that tie share the best."""
        table = self._runs.ranks
        ranks = (table.loc[[problem]] if problem else table).mean()
        return int((ranks < ranks[algorithm]).sum()) + 1

    def duels(self, pairs: Iterable[tuple[str, str]], problems: Iterable[str] = ()) -> Tally:
        """How often the first of a pair beats the second, and is beaten, on each problem."""
        problems = list(problems or self.problems)
        tests = [
            mann_whitney(*(self._runs.cell(name, problem)["score"] for name in pair))
            for pair in pairs
            for problem in problems
        ]
        outcomes = list(corrected(pd.DataFrame(tests))["outcome"])
        return Tally(outcomes.count("better"), outcomes.count("worse"), len(tests))
