"""What replicates: verdicts on published numbers and claims. See docs/replication.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from detdfo.analysis.replication import readings
from detdfo.analysis.replication.cells import (
    AGREES,
    DIFFERS,
    NOT_COMPARABLE,
    compare_cells,
    is_counted,
)
from detdfo.analysis.replication.chance import chance
from detdfo.analysis.replication.claims import SUPPORTED, judge_claims
from detdfo.analysis.replication.own_tables import own_tables
from detdfo.analysis.replication.readings import AS_RUN, AS_WRITTEN
from detdfo.analysis.replication.robustness import changed_by, robustness
from detdfo.analysis.replication.runs import Runs, with_overlays
from detdfo.analysis.replication.sensitivity import sensitivity
from detdfo.errors import InputError
from detdfo.study.config import Study
from detdfo.study.config.replication_specs import ReplicationSpec
from detdfo.study.files import write_atomically
from detdfo.study.store.results import load_results

_AS_WRITTEN = "_as_written"
_NUMBERS = {
    *("published", "reproduced", "p", "effect", "effect_low", "effect_high", "baseline_agree"),
    *("low", "high"),
    *readings.AGREEMENT_COUNTS,
    *readings.DEPARTURE_COUNTS,
}
_FLAGS = {"stand_in", "trivial", "leans_on_stand_ins", "changed", "wins", "fits", "main", "control"}
_CELL_FLAGS = ("quoted", "imported", "is_error")  # releases up to 1.1 stored none of these


class Verdicts(NamedTuple):
    """The files of results/replication/."""

    cells: pd.DataFrame
    claims: pd.DataFrame
    sensitivity: pd.DataFrame
    agreement: pd.DataFrame
    departures: pd.DataFrame
    robustness: pd.DataFrame


class Counts(NamedTuple):
    """Published numbers by verdict. `agree` and `compared` have those that are `is_counted`."""

    agree: int
    compared: int
    stand_ins_agree: int
    stand_ins_compared: int
    not_comparable: int
    trivial: int  # among `agree`: such as 0 against 0


class Headline(NamedTuple):
    cells: Counts
    supported: int
    claims: int


def write(study: Study) -> None:
    """Decide every verdict from the study's results, and store them."""
    spec = study.replication
    if spec is None:
        raise InputError("there is nothing to replicate: the study has no `replication:` section")
    experiments = {name: Runs.of(load_results(study, name)) for name in spec.experiments()}
    for name, table in decide(spec, experiments).items():
        text = table.to_csv(index=False, float_format="%.12g", lineterminator="\n")
        write_atomically(_path(study, name), text)


def decide(spec: ReplicationSpec, experiments: Mapping[str, Runs]) -> dict[str, pd.DataFrame]:
    """The tables of results/replication/, by name."""
    runs = {AS_RUN: experiments}
    if spec.as_written:
        runs[AS_WRITTEN] = with_overlays(experiments, spec.as_written)
    cells = {reading: compare_cells(spec, runs[reading]) for reading in runs}
    agreement = readings.agreement(
        cells, {reading: chance(spec, runs[reading]) for reading in runs}
    )
    claims = {
        reading: judge_claims(spec.claims, runs[reading], spec.claim_level) for reading in runs
    }
    single = sensitivity(spec, experiments, cells[AS_RUN], claims[AS_RUN], agreement)
    crossed = robustness(spec, experiments, cells[AS_RUN])
    graded = ["finding", "leans_on_stand_ins", "evidence", "effect", "effect_low", "effect_high"]
    return {
        "cells": _under_both(cells, ["reproduced", "p", "verdict", "trivial"]),
        "claims": _under_both(claims, graded)
        .join(own_tables(spec, experiments))
        .assign(changed_by=[changed_by(claim, single, crossed.regraded) for claim in spec.claims]),
        "sensitivity": single,
        "agreement": agreement,
        "departures": readings.departures(spec, experiments, cells[AS_RUN]),
        "robustness": crossed.effects,
    }


def read(study: Study) -> Verdicts:
    """The stored verdicts."""
    return Verdicts(*(read_table(study, name) for name in Verdicts._fields))


def read_table(study: Study, name: str) -> pd.DataFrame:
    """One of the `Verdicts`."""
    path = _path(study, name)
    if not path.exists():
        raise InputError(f"{path} is missing. Run snakemake to build it.")
    table = pd.read_csv(path, dtype=str, keep_default_na=False)  # table "5.10" is not 5.1
    for column in table:
        plain = str(column).removesuffix(_AS_WRITTEN)
        if plain in _FLAGS or (name == "cells" and plain in _CELL_FLAGS):
            table[column] = table[column] == "True"
        elif plain in _NUMBERS:
            table[column] = pd.to_numeric(table[column], errors="coerce")
    if name == "cells":
        return table.assign(**{flag: False for flag in _CELL_FLAGS if flag not in table})
    return table


def headline(study: Study) -> Headline:
    """Count how many of a paper's numbers agree with a study, and how many of its claims hold.

    Parameters
    ----------
    study : Study
        A study from `load_study` that has a `replication`, and whose verdicts have been made.

    Returns
    -------
    Headline
        A named tuple. `claims` is the number of claims, and `supported` that of the confirmed ones.
        Of `cells.compared` published numbers, `cells.agree` agree. These counts leave out
        stand-ins, imported runs and numbers that the paper quotes from others.

    Examples
    --------
    In the folder of a study that checks one claim:

    >>> from detdfo.analysis.replication import headline
    >>> from detdfo.study.config import load_study
    >>> headline(load_study("config/config.yaml")).claims
    1
    """
    cells, claims = read_table(study, "cells"), read_table(study, "claims")
    return Headline(count_cells(cells), int(claims["verdict"].eq(SUPPORTED).sum()), len(claims))


def count_cells(cells: pd.DataFrame) -> Counts:
    verdict, stand_in = cells["verdict"], cells["stand_in"]
    agree, compared = verdict == AGREES, verdict.isin([AGREES, DIFFERS])
    counted = is_counted(cells)
    masks = (agree & counted, compared & counted, agree & stand_in, compared & stand_in)
    rest = (verdict == NOT_COMPARABLE, cells["trivial"] & counted)
    return Counts(*(int(mask.sum()) for mask in (*masks, *rest)))


def _path(study: Study, name: str) -> Path:
    return study.output / "results" / "replication" / f"{name}.csv"


def _under_both(tables: Mapping[str, pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """The table as run, with these columns as written too. A study may have just one reading."""
    written = tables.get(AS_WRITTEN, tables[AS_RUN])
    return tables[AS_RUN].join(written[columns].add_suffix(_AS_WRITTEN))
