"""What replicates: verdicts on published numbers and claims. See docs/replication.md."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from detdfo.analysis.replication.cells import AGREES, DIFFERS, NOT_COMPARABLE, compare_cells
from detdfo.analysis.replication.claims import SUPPORTED, judge_claims
from detdfo.analysis.replication.runs import Runs
from detdfo.analysis.replication.sensitivity import sensitivity
from detdfo.errors import InputError
from detdfo.study.files import write_atomically
from detdfo.study.store.results import load_results

if TYPE_CHECKING:
    from detdfo.study.config.model import Study

_NUMBERS = ["published", "reproduced", "p", "effect"]
_FLAGS = ["stand_in", "trivial", "leans_on_stand_ins", "changed"]


class Verdicts(NamedTuple):
    """The three files of results/replication/."""

    cells: pd.DataFrame
    claims: pd.DataFrame
    sensitivity: pd.DataFrame


class Counts(NamedTuple):
    """Published numbers by verdict. Those of stand-ins are in neither `agree` nor `compared`."""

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
    cells = compare_cells(spec, experiments)
    claims = judge_claims(spec.claims, experiments, spec.claim_level)
    verdicts = Verdicts(cells, claims, sensitivity(spec, experiments, cells, claims))
    for name, table in verdicts._asdict().items():
        text = table.to_csv(index=False, float_format="%.12g", lineterminator="\n")
        write_atomically(_path(study, name), text)


def read(study: Study) -> Verdicts:
    """The stored verdicts."""
    return Verdicts(*(_read(_path(study, name)) for name in Verdicts._fields))


def headline(study: Study) -> Headline:
    """How many published numbers agree and how many claims hold, from the stored verdicts."""
    cells, claims, _ = read(study)
    return Headline(count_cells(cells), int(claims["verdict"].eq(SUPPORTED).sum()), len(claims))


def count_cells(cells: pd.DataFrame) -> Counts:
    verdict, stand_in = cells["verdict"], cells["stand_in"]
    agree, compared = verdict == AGREES, verdict.isin([AGREES, DIFFERS])
    masks = (agree & ~stand_in, compared & ~stand_in, agree & stand_in, compared & stand_in)
    rest = (verdict == NOT_COMPARABLE, cells["trivial"] & ~stand_in)
    return Counts(*(int(mask.sum()) for mask in (*masks, *rest)))


def _path(study: Study, name: str) -> Path:
    return study.output / "results" / "replication" / f"{name}.csv"


def _read(path: Path) -> pd.DataFrame:
    if not path.exists():
        raise InputError(f"{path} is missing. Run snakemake to build it.")
    table = pd.read_csv(path, dtype=str, keep_default_na=False)  # table "5.10" is not 5.1
    for column in table.columns.intersection(_NUMBERS):
        table[column] = pd.to_numeric(table[column], errors="coerce")
    for column in table.columns.intersection(_FLAGS):
        table[column] = table[column] == "True"
    return table
