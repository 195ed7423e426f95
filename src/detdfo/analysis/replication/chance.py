"""The chance level (stored as `floor`): how many numbers agree with a wrong algorithm's runs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from detdfo.analysis.replication.agreement import SEED
from detdfo.analysis.replication.cells import AGREES, COLUMNS, PublishedRows
from detdfo.analysis.replication.runs import Runs, select
from detdfo.study.config.replication_specs import ReplicationSpec

RELABELLINGS = 1000
_ALGORITHM, _VERDICT = COLUMNS.index("algorithm"), COLUMNS.index("verdict")


class Chance(NamedTuple):
    """For each row of `compare_cells`: 1 where the number agrees with the wrong runs, else 0."""

    relabelled: pd.DataFrame  # a column for each relabelling; NaN if there is only one algorithm
    twins_swapped: pd.Series  # with each A-DVM colony and its plain form exchanged


def chance(spec: ReplicationSpec, experiments: Mapping[str, Runs]) -> Chance:
    rng = np.random.default_rng(SEED)
    relabelled, swapped = [np.zeros((0, RELABELLINGS))], []
    for source in spec.published:
        runs = select(experiments, source.experiment, source.overlay)
        twins = {
            a: info.twin_of
            for a, info in runs.algorithms.items()
            if info.twin_of in runs.algorithms
        }
        exchange = {a: (runs, str(b)) for a, b in twins.items()} | {
            str(b): (runs, a) for a, b in twins.items()
        }
        rows = PublishedRows(spec, source, runs)
        cells = rows.compare(runs.with_runs_of(exchange))
        swapped += [cell[_VERDICT] == AGREES for cell in cells]
        relabelled.append(_relabelled(rows, runs, [str(c[_ALGORITHM]) for c in cells], rng))
    return Chance(pd.DataFrame(np.vstack(relabelled)), pd.Series(swapped, dtype=float))


def _relabelled(
    rows: PublishedRows,
    runs: Runs,
    owners: list[str],
    rng: np.random.Generator,
) -> np.ndarray:
    """A row for each number of the file, whose algorithms are `owners`.

    Rotating the list of algorithms by 1, 2, ... places sets every number against every other
    algorithm once. A random relabelling then only has to look its outcomes up.
    """
    names = list(runs.algorithms)
    if len(names) < 2:
        return np.full((len(owners), RELABELLINGS), np.nan)
    by_rotation = []
    for places in range(1, len(names)):
        others = [(runs, name) for name in names[places:] + names[:places]]
        cells = rows.compare(runs.with_runs_of(dict(zip(names, others, strict=True))))
        by_rotation.append([cell[_VERDICT] == AGREES for cell in cells])
    rotations = (_derangements(len(names), rng) - np.arange(len(names))) % len(names)
    # A number of no single algorithm, such as Friedman's p, is the same under every relabelling.
    positions = [names.index(owner) if owner in names else 0 for owner in owners]
    return np.take_along_axis(np.array(by_rotation, float), rotations[:, positions] - 1, axis=0).T


def _derangements(size: int, rng: np.random.Generator) -> np.ndarray:
    """Rows of random permutations in which nothing keeps its place."""
    found: list[np.ndarray] = []
    while len(found) < RELABELLINGS:
        if ((order := rng.permutation(size)) != np.arange(size)).all():
            found.append(order)
    return np.array(found)
