"""The published numbers of a file: what they are about, what they measure, and which to omit."""

import math
from collections.abc import Hashable, Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from detdfo.analysis.replication.printed import precisions
from detdfo.analysis.replication.published_names import with_our_names
from detdfo.analysis.replication.published_sheet import read_rows
from detdfo.analysis.replication.runs import Runs
from detdfo.analysis.summaries import STATISTICS
from detdfo.errors import InputError, unknown
from detdfo.problems.suites import split_id
from detdfo.study.config.replication_specs import Exclusion, PublishedFile
from detdfo.study.store.imported import cec_logs
from detdfo.study.store.results import ProblemInfo

PublishedRow = Mapping[Hashable, Any]  # by column; see `published_sheet.LAYOUTS`

_ROUNDING = 1.001  # f* + 1e-8 − f* can exceed 1e-8 a little


class Scale(NamedTuple):
    """A published value is `sign` × (our value − `origin`), where ours is minimised."""

    sign: float
    origin: float

    @classmethod
    def of(cls, source: PublishedFile, problem: ProblemInfo) -> Self:
        if source.values != "error":
            return cls(problem.signed(1.0), 0.0)
        if problem.optimum is None:
            raise InputError(
                f"{source.file}: `values: error` needs the optimum of {problem.title}; give the "
                "problem an `optimum`"
            )
        return cls(1.0, problem.optimum)

    def signed(self, statistic: str, value: float) -> float:
        """A statistic with our sign if it had the paper's, and the other way round."""
        return value if statistic == "std" else self.sign * value + 0.0


def read_published(
    source: PublishedFile, runs: Runs, exclusions: Iterable[Exclusion]
) -> pd.DataFrame:
    """The rows of the source's tables, under the names that `runs` has.

    All have a `table`, an `algorithm` and a `note`. Rows of statistics have their `precisions`.
    """
    only_algorithm = next(iter(runs.algorithms)) if len(runs.algorithms) == 1 else ""
    sizes = {name: info.n for name, info in runs.problems.items()}
    sheet, numbers = read_rows(source, source.algorithm or only_algorithm, sizes)
    rows = sheet.cells.assign(**{str(name): column.to_numpy() for name, column in numbers.items()})
    for table in source.tables:
        if table not in set(rows["table"]):
            raise InputError(f"{source.file}: {unknown('table', table, rows['table'].unique())}")
    if "mean" in numbers:
        rows["printed"] = sheet.cells[list(STATISTICS)].to_numpy().tolist()
    if source.tables:
        rows = rows[rows["table"].isin(source.tables)]
    if rows.empty:
        raise InputError(f"{source.file} has no numbers below its header")

    def is_exempt(row: pd.Series) -> bool:
        return bool(row.get("reference") or exclusion(row.to_dict(), "", exclusions))

    rows = with_our_names(rows, sheet, runs, is_exempt).reset_index(drop=True)
    if "mean" in numbers:
        rows["precisions"] = pd.Series(
            precisions(cells, source.digits, _finest(source, runs, problem))
            for cells, problem in zip(rows["printed"], rows["problem"], strict=True)
        )
        if source.values is None:
            _refuse_errors(rows, source, runs)
    return rows


def _finest(source: PublishedFile, runs: Runs, problem: str) -> float:
    """The least difference that counts. Runs stop at their target, so smaller errors are alike."""
    finest = 10.0**-source.decimals
    if source.values == "error":
        is_cec = (parts := split_id(problem)) and parts[0].startswith("cec")
        solved = max(runs.target or 0, cec_logs.SOLVED if is_cec else 0)
        finest = max(finest, _ROUNDING * solved)
    return finest


def _refuse_errors(rows: pd.DataFrame, source: PublishedFile, runs: Runs) -> None:
    """Refuse a table of f − f* that is about to be taken for a table of f."""
    suspects, tested = [], 0
    for row in rows.to_dict("records"):
        given = [row[name] for name in ("median", "mean", "best") if not math.isnan(row[name])]
        sample = runs.samples.get((row["algorithm"], row["problem"]))
        if given and sample and abs((problem := runs.problems[row["problem"]]).optimum or 0) > 1e-6:
            tested += 1
            if _is_like_an_error(given[0], float(np.median(sample["best"])), problem):
                suspects.append((given[0], problem))
    if len(suspects) > tested / 2:
        value, problem = suspects[0]
        raise InputError(
            f"{source.file} seems to give errors, f − f*: it has {value:g} for {problem.title}, "
            f"whose optimum is {problem.signed_optimum:g}. Add `values: error` to its entry under "
            "`published`, or `values: value` if these are values of f."
        )


def _is_like_an_error(published: float, ours: float, problem: ProblemInfo) -> bool:
    """Whether it is far beyond the optimum as a value, or much nearer to our error than to ours."""
    assert problem.optimum is not None
    as_value = problem.signed(published)
    is_impossible = as_value < problem.optimum - abs(problem.optimum) / 2
    is_nearer = abs(published - (ours - problem.optimum)) < abs(as_value - ours) / 4
    return published >= 0 and (is_impossible or is_nearer)


def exclusion(row: PublishedRow, statistic: str, exclusions: Iterable[Exclusion]) -> str:
    """Why the config sets this value aside, or "" if it does not."""
    for rule in exclusions:
        filters = (
            (rule.tables, [row["table"]]),
            (rule.problems, [row["problem"]]),
            (rule.algorithms, [row["algorithm"]]),
            (rule.statistics, [statistic]),
            (rule.notes, row["note"].split(";")),
        )
        if all(not patterns or _any_match(values, patterns) for patterns, values in filters):
            return rule.reason
    return ""


def _any_match(values: list[str], patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(value, pattern) for value in values for pattern in patterns)
