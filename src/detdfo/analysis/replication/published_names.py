"""Which of the experiment's algorithms and problems the rows of a published table are about.

A paper lists more than a replication runs, so a row about something else is set aside. A name
that may be a slip for one of the experiment's is refused instead.
"""

import difflib
from collections.abc import Callable, Collection, Mapping

import pandas as pd

from detdfo.analysis.replication.runs import Runs
from detdfo.errors import InputError, unknown
from detdfo.optimizers.registry import METHODS
from detdfo.problems import list_problems
from detdfo.study.problem_names import ProblemNames, folded
from detdfo.text.sheets import Sheet

ALIKE = 0.75  # difflib's ratio, from which two names may differ by a slip
_SIZE = ", n = "


def with_our_names(
    rows: pd.DataFrame, sheet: Sheet, runs: Runs, is_exempt: Callable[[pd.Series], bool]
) -> pd.DataFrame:
    """The rows, with the experiment's name for each algorithm and problem that it has."""
    problems = ProblemNames(
        {name: info.n for name, info in runs.problems.items()}, reserved=list_problems()
    )
    spellings = algorithm_spellings(runs)
    try:
        problems.check_numbering(rows["problem"])
    except InputError as error:
        raise InputError(f"{sheet.path}: {error}") from None
    found = []
    for line, name, n in zip(rows.index, rows["problem"], rows["n"], strict=True):
        try:
            found.append(_problem(name, n, problems))
        except InputError as error:
            raise sheet.fault(line, str(error)) from None
    algorithms = [
        name if name in runs.algorithms else spellings.get(squeezed(name), name)
        for name in rows["algorithm"]
    ]
    rows = rows.assign(problem=found, algorithm=algorithms)
    is_ours = rows["problem"].isin(runs.problems) & rows["algorithm"].isin(["", *runs.algorithms])
    for line, row in rows[~is_ours].iterrows():
        if not is_exempt(row) and (slip := _slip(row, rows, runs, problems)):
            column, choices = slip
            cure = "If the study does not run it, remove the row or name it under `not_comparable`."
            if _SIZE in row[column]:
                cure += " If n is not the number of variables, give its column another heading."
            raise sheet.fault(line, f"{unknown(column, row[column], choices)} {cure}")
    return rows


def _problem(name: str, n: float, problems: ProblemNames) -> str:
    """The experiment's name for a problem, or else the paper's, with any size that it states."""
    if pd.isna(n):
        return problems.find(name) or name
    return problems.find(name, int(n)) or f"{name}{_SIZE}{int(n)}"


def algorithm_spellings(runs: Runs) -> dict[str, str]:
    """Each algorithm's name, by its `squeezed` name or label, unless two share that."""
    owners: dict[str, set[str]] = {}
    for name, info in runs.algorithms.items():
        for spelling in (name, info.label):
            owners.setdefault(squeezed(spelling), set()).add(name)
    return {key: names.pop() for key, names in owners.items() if key and len(names) == 1}


def squeezed(name: str) -> str:
    """A name without case, spaces and hyphens, so that L-SHADE is lshade."""
    return folded(name).replace("-", "")


def _slip(
    row: pd.Series, rows: pd.DataFrame, runs: Runs, problems: ProblemNames
) -> tuple[str, Collection[str]] | None:
    """The column whose name may be mistyped, and the names that it may stand for."""
    table = rows[rows["table"] == row["table"]]
    problem, algorithm = row["problem"], row["algorithm"]
    if not rows["problem"].isin(runs.problems).any():
        return "problem", runs.problems
    if problem not in runs.problems and not problems.is_known(problem.partition(_SIZE)[0]):
        listed = set(table["problem"][table["algorithm"] == algorithm])
        if runs.problems.keys() - listed:
            return "problem", runs.problems
    if algorithm not in ("", *runs.algorithms):
        listed = set(table["algorithm"][table["problem"] == problem])
        absent = {s: name for s, name in algorithm_spellings(runs).items() if name not in listed}
        if _resembles(algorithm, absent) or not rows["algorithm"].isin(runs.algorithms).any():
            return "algorithm", runs.algorithms
    return None


def _resembles(name: str, spellings: Mapping[str, str]) -> bool:
    is_built_in = squeezed(name) in map(squeezed, METHODS)
    return not is_built_in and bool(difflib.get_close_matches(squeezed(name), spellings, 1, ALIKE))
