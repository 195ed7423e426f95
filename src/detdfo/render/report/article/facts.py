"""What an article's template can ask of a study's results. docs/article.md lists it."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple, Self

import pandas as pd

from detdfo.analysis.replication import Verdicts, count_cells
from detdfo.analysis.replication.runs import Runs, with_costs
from detdfo.analysis.significance import corrected, mann_whitney
from detdfo.analysis.summaries import STEPS
from detdfo.errors import InputError
from detdfo.render.frames import FrameRow, records
from detdfo.study.config import Study
from detdfo.study.config.crossing_specs import levels_of
from detdfo.study.config.exhibits import require
from detdfo.study.store.results import Results


def facts(
    study: Study, experiments: Mapping[str, Results], stored: Verdicts | None
) -> dict[str, object]:
    @cache
    def experiment(name: str) -> "ExperimentFacts":
        require("experiment", [name], experiments)
        return ExperimentFacts(experiments[name])

    found = {"toy": study.toy, "study": study, "experiment": experiment}
    return found | _verdicts(stored) if stored else found


def _verdicts(stored: Verdicts) -> dict[str, object]:
    tables = {name: Rows(table) for name, table in stored._asdict().items()}
    cells = Cells(stored.cells)

    def printed(table: str, problem: str, algorithm: str, statistic: str) -> float:
        cell = cells.one(table=table, problem=problem, algorithm=algorithm, statistic=statistic)
        return cell.published

    def reread(reading: str, claim: str) -> FrameRow:
        return tables["sensitivity"].one(kind="claim", name=reading, subject=claim)

    def crossed(question: str, levels: Mapping[str, object] | None = None) -> Effects:
        require("question", [question], list(stored.robustness["question"]))
        rows = stored.robustness[stored.robustness["question"] == question]
        choices = pd.DataFrame(map(levels_of, rows["choices"]), index=rows.index)
        return Effects(choices.assign(**rows))(**levels or {})

    return {**tables, "cells": cells, "printed": printed, "reread": reread, "crossed": crossed}


class Rows:
    """A table. Calling it with `column=value` or `column=[values]` keeps those rows."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table

    def __call__(self, **wanted: object) -> Self:
        table = self._table
        for column, values in wanted.items():
            require("column", [column], list(table.columns))
            table = table[table[column].isin(values if isinstance(values, list) else [values])]
        return type(self)(table)

    def one(self, **wanted: object) -> FrameRow:
        rows = list(self(**wanted))
        if len(rows) != 1:
            raise InputError(f"{len(rows)} rows match {wanted}, where one was expected")
        return rows[0]

    def by(self, column: str) -> dict[str, FrameRow]:
        return {getattr(row, column): row for row in self}

    def column(self, name: str) -> pd.Series:
        return self._table[name]

    def __iter__(self) -> Iterator[FrameRow]:
        return records(self._table)

    def __len__(self) -> int:
        return len(self._table)


class Cells(Rows):
    """Published numbers. The counts leave out stand-ins, imported runs and quoted numbers."""

    @property
    def agree(self) -> int:
        return count_cells(self._table).agree

    @property
    def compared(self) -> int:
        return count_cells(self._table).compared

    @property
    def share(self) -> float:
        return self.agree / self.compared


class Effects(Rows):
    """A question's effect in some combinations. Each choice is a column too."""

    @property
    def least(self) -> float:
        return float(self.column("effect").min())

    @property
    def most(self) -> float:
        return float(self.column("effect").max())

    def above(self, bound: float) -> int:
        """How many intervals lie wholly above the bound."""
        return int((self.column("low") > bound).sum())

    def below(self, bound: float) -> int:
        return int((self.column("high") < bound).sum())


class WinCount(NamedTuple):
    """The outcomes of Mann-Whitney tests, with Holm's correction over all of them."""

    wins: int
    losses: int
    tests: int


class ExperimentFacts:
    def __init__(self, results: Results) -> None:
        self._runs, self._table = Runs.of(results), with_costs(results)
        self.algorithms, self.problems = results.algorithms, results.problems
        self.seeds, self.budget, self.target = results.seeds, results.budget, results.target
        self.runs = Rows(self._table)
        self.twins = [(name, i.twin_of) for name, i in self.algorithms.items() if i.twin_of]

    def scores(self, algorithm: str, problem: str) -> pd.Series:
        require("algorithm", [algorithm], self.algorithms)
        require("problem", [problem], self.problems)
        return pd.Series(self._runs.samples[algorithm, problem]["score"])

    def solved(self, algorithm: str | list[str], problem: str | list[str] | None = None) -> float:
        """The share of these runs that reach the target."""
        runs = self.runs(algorithm=algorithm, problem=problem or [*self.problems])
        return float(runs.column("success").mean())

    def steps(self, kind: str) -> float:
        """The share of a simplex's accepted steps that are of this kind, such as shrinks."""
        totals = self._table[[*STEPS]].sum()
        return float(totals[kind] / totals.sum())

    def place(self, algorithm: str, problem: str | None = None) -> int:
        """By mean score on a problem, or by mean rank on all. Those that tie share the best."""
        table = self._runs.ranks
        ranks = (table.loc[[problem]] if problem else table).mean()
        return int((ranks < ranks[algorithm]).sum()) + 1

    def compare(self, pairs: Iterable[tuple[str, str]], problems: Iterable[str] = ()) -> WinCount:
        """How often the first of a pair beats the second, and is beaten, on each problem."""
        problems = list(problems or self.problems)
        tests = [
            mann_whitney(*(self.scores(name, problem) for name in pair))
            for pair in pairs
            for problem in problems
        ]
        outcomes = list(corrected(pd.DataFrame(tests))["outcome"])
        return WinCount(outcomes.count("better"), outcomes.count("worse"), len(tests))

    duels = compare  # its name in templates that were written for detdfo 1.1
