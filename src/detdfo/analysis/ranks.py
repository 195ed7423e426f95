"""Ranks of algorithms across problems, and the critical difference between mean ranks."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from detdfo.analysis.significance import Floats


def ranks(runs: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's rank by mean score, with a row for each problem. Ties share their ranks.

    `runs` comes from `scores.scored`. One failed run makes a mean infinite; such algorithms are
    ordered by their share of failures, and then by the mean of their other runs.
    """
    samples = runs.groupby(["problem", "algorithm"], observed=True)["score"]
    keys = pd.Series({names: sort_key(scores.to_numpy()) for names, scores in samples})
    keys.index.names = ["problem", "algorithm"]
    # Tuples compare as wanted, but cannot be ranked: replace each by its place among them all.
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    return keys.apply(places.__getitem__).unstack().rank(axis="columns")


def sort_key(scores: Floats) -> tuple[float, float]:
    """The share of failed runs and the mean of the others, which are compared in that order."""
    finite = scores[np.isfinite(scores)]
    return 1 - len(finite) / len(scores), exact_mean(finite) if finite.size else 0.0


def exact_mean(scores: Floats) -> float:
    """A mean that is the same in any order of the seeds, and for any number of equal scores.

    So equal samples always tie, and so do runs that all reach the target.
    """
    if (scores == scores[0]).all():
        return float(scores[0])
    return math.fsum(scores / len(scores))


def best_shares(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of problems on which each algorithm ranks first, `alone` or `tied` with others.

    A problem on which no run was feasible has no winner.
    """
    table = ranks(runs)
    contested = runs.groupby("problem", observed=True)["feasible"].any()
    first = table.eq(table.min(axis="columns"), axis="index").mul(contested, axis="index")
    alone = first.mul(first.sum(axis="columns") == 1, axis="index")
    return pd.DataFrame({"alone": alone.mean(), "tied": (first & ~alone).mean()})


def group_ranks(table: pd.DataFrame, groups: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """The mean of `ranks` over each group of problems, with a row for each group."""
    return pd.DataFrame({name: table.loc[list(group)].mean() for name, group in groups.items()}).T


def critical_difference(algorithms: int, problems: int, alpha: float) -> float:
    """The least difference of two mean ranks that Nemenyi's test finds significant."""
    q = stats.studentized_range.ppf(1 - alpha, algorithms, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(algorithms * (algorithms + 1) / (6 * problems)))


def cliques(mean_ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last index of each longest run of sorted ranks closer than `difference`."""
    found: list[tuple[int, int]] = []
    for first, rank in enumerate(mean_ranks):
        last = sum(other - rank < difference for other in mean_ranks) - 1
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found
