"""Do the verdicts depend on how an ambiguous method was read? And what do the controls say?"""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from detdfo.analysis.replication.cells import AGREES, DIFFERS, compare_cells
from detdfo.analysis.replication.claims import judge_claims
from detdfo.analysis.replication.runs import Runs, select
from detdfo.study.config.replication_specs import Reading, ReplicationSpec

COLUMNS = (
    *("kind", "name", "description", "subject", "baseline", "outcome", "changed"),
    *("leans_on_stand_ins", "rule", "evidence", "effect_name", "effect"),
)
_FROM_CLAIM = ["leans_on_stand_ins", "rule", "evidence", "effect_name", "effect"]

CHANCE = "Each published number is compared with the runs of another algorithm"

Record = dict[str, Any]


def sensitivity(
    spec: ReplicationSpec,
    experiments: Mapping[str, Runs],
    cells: pd.DataFrame,
    claims: pd.DataFrame,
) -> pd.DataFrame:
    """Rows of kind `claim` and `cells` for each reading, then `control`, then one of `chance`."""
    records = []
    for name, reading in spec.readings.items():
        reread = {**experiments}
        reread[reading.experiment] = select(experiments, reading.experiment, reading.overlay)
        rows = [*_claims(spec, reading, reread, claims), *_cells(spec, reading, reread, cells)]
        records += [{"name": name, "description": reading.description, **row} for row in rows]
    for control in judge_claims(spec.controls, experiments, spec.claim_level).to_dict("records"):
        about = {"name": control["claim"], "description": control["statement"]}
        records.append({"kind": "control", **about, **_outcome(control)})
    if spec.published:
        mislabelled = _agreement(compare_cells(spec, experiments, mislabel=True), cells)
        records.append(
            {"kind": "chance", "name": "mislabelled", "description": CHANCE, **mislabelled}
        )
    table = pd.DataFrame(records, columns=COLUMNS)
    return table.assign(**{flag: table[flag].eq(True) for flag in ("changed", _FROM_CLAIM[0])})


def _outcome(claim: Mapping[Any, Any]) -> Record:
    return {"outcome": claim["verdict"], **{column: claim[column] for column in _FROM_CLAIM}}


def _claims(
    spec: ReplicationSpec, reading: Reading, reread: Mapping[str, Runs], main: pd.DataFrame
) -> Iterator[Record]:
    affected = {
        k: claim for k, claim in spec.claims.items() if claim.experiment == reading.experiment
    }
    baselines = dict(zip(main["claim"], main["verdict"], strict=True))
    for claim in judge_claims(affected, reread, spec.claim_level).to_dict("records"):
        baseline = baselines[claim["claim"]]
        about = {"kind": "claim", "subject": claim["claim"], "baseline": baseline}
        yield {**about, "changed": claim["verdict"] != baseline, **_outcome(claim)}


def _cells(
    spec: ReplicationSpec, reading: Reading, reread: Mapping[str, Runs], main: pd.DataFrame
) -> Iterator[Record]:
    sources = tuple(s for s in spec.published if s.experiment == reading.experiment)
    if not (reading.cells and sources):
        return
    cells = compare_cells(spec.model_copy(update={"published": sources}), reread)
    yield {"kind": "cells", **_agreement(cells, main)}


def _agreement(cells: pd.DataFrame, main: pd.DataFrame) -> Record:
    """How many of `cells` agree, beside how many of the same do under the main reading."""
    key = ["table", "problem", "algorithm", "statistic"]
    main = main[main.set_index(key).index.isin(cells.set_index(key).index)]
    (was, of), (agree, compared) = _agreeing(main), _agreeing(cells)
    return {
        "subject": ", ".join(cells["table"].unique()),
        "baseline": f"{was} of {of}",
        "outcome": f"{agree} of {compared}",
        "changed": (was, of) != (agree, compared),
        "rule": "The published numbers of these tables that agree, stand-ins left out.",
        "effect_name": "share that agrees",
        "effect": agree / compared if compared else None,
    }


def _agreeing(cells: pd.DataFrame) -> tuple[int, int]:
    verdicts = cells["verdict"][~cells["stand_in"]]
    return int(verdicts.eq(AGREES).sum()), int(verdicts.isin([AGREES, DIFFERS]).sum())
