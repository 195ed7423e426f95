"""Do the grades depend on a single choice of reading? And what do the controls say?"""

from collections.abc import Hashable, Iterator, Mapping

import pandas as pd

from detdfo.analysis.replication.cells import is_counted
from detdfo.analysis.replication.claims import judge_claims
from detdfo.analysis.replication.readings import ALL, AS_RUN, cells_with, count_both, fits_as_well
from detdfo.analysis.replication.runs import Runs, select, with_overlays
from detdfo.study.config.replication_specs import Reading, ReplicationSpec

_FROM_CLAIM = (
    *("leans_on_stand_ins", "rule", "evidence", "effect_name", "effect"),
    *("finding", "effect_low", "effect_high"),
)
_COUNTS = ("compared", "baseline_agree", "agree")
COLUMNS = (
    *("kind", "name", "description", "subject", "baseline", "outcome", "changed"),
    *_FROM_CLAIM,
    *_COUNTS,
    "fits",
)

_CHANCES = {  # by name: the column of agreement.csv, and the description
    "mislabelled": ("floor", "Each published number is compared with another algorithm's runs"),
    "twins-swapped": ("twins_swapped", "Each A-DVM colony and its plain form exchange their runs"),
}

Record = dict[str, object]


def sensitivity(
    spec: ReplicationSpec,
    experiments: Mapping[str, Runs],
    cells: pd.DataFrame,
    claims: pd.DataFrame,
    agreement: pd.DataFrame,
) -> pd.DataFrame:
    """Rows of kind `claim` and `cells` for each reading, then `control`, then `chance`."""
    records = []
    for name, reading in spec.readings.items():
        rows = list(_claims(spec, reading, experiments, claims))
        if reading.cells and spec.sources_of(reading.experiment):
            runs = select(experiments, reading.experiment, reading.overlay)
            both = cells_with(spec, experiments, cells, reading.experiment, runs)
            rows.append({"kind": "cells", **_agreement(both)})
            rows = [row | {"fits": fits_as_well(both, spec.claim_level)} for row in rows]
        records += [{"name": name, "description": reading.description, **row} for row in rows]
    for control in judge_claims(spec.controls, experiments, spec.claim_level).to_dict("records"):
        about = {"name": control["claim"], "description": control["statement"]}
        records.append({"kind": "control", **about, **_outcome(control)})
    if spec.published:
        is_total = (agreement["table"] == ALL) & (agreement["reading"] == AS_RUN)
        records += _by_chance(agreement[is_total].iloc[0], experiments)
    table = pd.DataFrame(records, columns=COLUMNS)
    flags = ("changed", "leans_on_stand_ins", "fits")  # false in the rows that lack them
    return table.assign(**{flag: table[flag].eq(True) for flag in flags})


def _by_chance(total: pd.Series, experiments: Mapping[str, Runs]) -> Iterator[Record]:
    has_twins = any(i.twin_of for runs in experiments.values() for i in runs.algorithms.values())
    for name, (column, description) in _CHANCES.items():
        if not pd.isna(total[column]) and (has_twins or column == "floor"):
            counts = _counts(*(int(total[key]) for key in ("compared", "agree", column)))
            yield {
                "kind": "chance",
                "name": name,
                "description": description,
                "subject": ALL,
                **counts,
            }


def _outcome(claim: Mapping[Hashable, object]) -> Record:
    return {"outcome": claim["verdict"], **{column: claim[column] for column in _FROM_CLAIM}}


def _claims(
    spec: ReplicationSpec, reading: Reading, experiments: Mapping[str, Runs], main: pd.DataFrame
) -> Iterator[Record]:
    affected = {k: claim for k, claim in spec.claims.items() if claim.reads(reading.experiment)}
    runs = with_overlays(experiments, {reading.experiment: [reading.overlay]})
    baselines = main.set_index("claim")
    for claim in judge_claims(affected, runs, spec.claim_level).to_dict("records"):
        baseline = baselines.loc[claim["claim"]]
        about = {"kind": "claim", "subject": claim["claim"], "baseline": baseline["verdict"]}
        yield {**about, "changed": claim["finding"] != baseline["finding"], **_outcome(claim)}


def _agreement(both: pd.DataFrame) -> Record:
    """How many numbers agree under the other reading, beside how many do under the main one."""
    originals = both[is_counted(both)]
    by_problem = [count_both(cells) for _, cells in originals.groupby("problem")]
    more = sum(other > main for _, main, other in by_problem)
    fewer = sum(other < main for _, main, other in by_problem)
    return {
        "subject": ", ".join(both["table"].unique()),
        "evidence": f"More agree on {more} of {len(by_problem)} problems, and fewer on {fewer}.",
        **_counts(*count_both(originals)),
    }


def _counts(compared: int, was: int, agree: int) -> Record:
    return {
        "baseline": f"{was} of {compared}",
        "outcome": f"{agree} of {compared}",
        "changed": was != agree,
        "rule": "The numbers of these tables that agree, without those that are counted apart.",
        "effect_name": "share that agrees",
        "effect": agree / compared if compared else None,
        **dict(zip(_COUNTS, (compared, was, agree), strict=True)),
    }
