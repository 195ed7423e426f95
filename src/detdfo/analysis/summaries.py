"""Descriptive statistics of an experiment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from detdfo.analysis.scores import is_valid

if TYPE_CHECKING:
    from detdfo.study.store.results import Results

STATISTICS = ("mean", "median", "std", "best", "worst")
# The columns of a simplex method's accepted steps, which an experiment has with `counts: true`.
STEPS = ("reflections", "expansions", "outside_contractions", "inside_contractions", "shrinks")


def summarise(results: Results) -> pd.DataFrame:
    """A row for each (algorithm, problem): `runs`, `feasible` (a count) and the `STATISTICS`.

    The statistics are of the valid runs' best values, and NaN if there is none. `std` is the
    sample standard deviation (divisor N - 1), so it needs two runs.
    """
    runs = results.runs
    values = runs["best"].where(is_valid(runs))
    cells = values.groupby([runs["algorithm"], runs["problem"]], sort=False)
    return cells.agg(
        runs="size",
        feasible="count",
        mean="mean",
        median="median",
        std="std",
        best="min",
        worst="max",
    ).reset_index()
