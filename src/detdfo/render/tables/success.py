"""Tables of how close the runs come to the known optima."""

from dataclasses import replace

import numpy as np
import pandas as pd

from detdfo.analysis.pooling import instance_counts, narrowed, pooled
from detdfo.analysis.runtimes import reached
from detdfo.analysis.scores import AS_GOOD_AS_ZERO, distances, is_constrained, scored
from detdfo.analysis.significance import LEVEL, corrected, wilcoxon
from detdfo.errors import InputError
from detdfo.render.frames import groups
from detdfo.render.names import sizeless
from detdfo.render.tables import shared
from detdfo.render.tables.comparisons import SIGNS
from detdfo.render.tables.model import Cell, Column, Row, RowGroup, Table
from detdfo.study.config.table_specs import SuccessTable, TargetsTable
from detdfo.study.store.results import Results
from detdfo.text.numbers import (
    MISSING,
    count,
    evaluations,
    number,
    p_value,
    percent,
    plural,
    span,
)


def success(spec: SuccessTable, experiments: shared.ResultsByName) -> Table:
    results = narrowed(experiments[spec.experiment], spec.algorithms, spec.problems)
    results = pooled(replace(results, runs=results.runs.assign(solved=_solved(spec, results))))
    solved = results.runs.groupby(["algorithm", "problem"])["solved"]
    data = pd.DataFrame({"runs": solved.size(), "solved": solved.sum(min_count=1)})
    data = shared.in_order(results, data.assign(share=data["solved"] / data["runs"]).reset_index())
    rows = {
        problem: [
            Cell(sizeless(shared.title(results, problem))),
            Cell(str(results.problems[problem].n)),
            *_success_cells(spec, cells),
        ]
        for problem, cells in groups(data, "problem")
    }
    totals = data.dropna().groupby("algorithm")[["solved", "runs"]].sum()
    totals = totals.reindex([*results.algorithms])
    total = "All problems"
    if spec.show == "count" and totals["runs"].notna().all():
        total = f"Total, of {span(totals['runs'])}"
    blocks = shared.by_family(results, rows)
    blocks.append(RowGroup([[Cell(total), Cell(), *_success_cells(spec, totals)]]))

    columns = [Column("Problem", "l"), Column("n")]
    columns += [Column(shared.label(a), turnable=True) for a in results.algorithms.values()]
    notes = [shared.setup_note(results), _success_note(spec, results)]
    if data["solved"].isna().any():
        notes.append(f"{MISSING} The optimum is unknown.")
    notes.append(shared.stand_in_note(results.algorithms.values()))
    return Table(columns, blocks, notes, data.astype({"solved": "Int64"}))


def _solved(spec: SuccessTable, results: Results) -> pd.Series:
    """1 or 0 for each run, or NaN where the optimum is unknown."""
    distance = distances(results, relative=spec.relative)
    # The stopping rule compares best with optimum + target, which rounds unlike a distance.
    solved = scored(results)["success"] if spec.tolerance is None else distance <= spec.tolerance
    return solved.astype(float).where(distance.notna())


def _success_cells(spec: SuccessTable, cells: pd.DataFrame) -> Row:
    solved = cells["solved"]
    share = solved / cells["runs"]
    leads = (share == share.max()) & (share > share.min())
    percentages = share.map(percent).str.removesuffix("%")
    texts = solved.map(count) if spec.show == "count" else percentages
    return [Cell(text, bold) for text, bold in zip(texts, leads, strict=True)]


def _success_note(spec: SuccessTable, results: Results) -> str:
    entries = "Numbers" if spec.show == "count" else "Percentages"
    end = "end feasible and" if is_constrained(results) else "end"
    distance = number(spec.tolerance or results.target)
    note = f"{entries} of runs that {end} within {distance} of the optimum"
    if spec.relative:
        note += f", relative to its magnitude (absolute if that is below {number(AS_GOOD_AS_ZERO)})"
    return (
        f"{note}. Bold: the most, unless all are equal."
        if len(results.algorithms) > 1
        else f"{note}."
    )


def targets(spec: TargetsTable, experiments: shared.ResultsByName) -> Table:
    chosen = spec.algorithms and [*filter(None, [spec.algorithm]), *spec.algorithms]
    selected = {
        heading: narrowed(experiments[name], chosen, None) for heading, name in spec.columns.items()
    }
    data = pd.DataFrame(
        {"column": heading, "experiment": results.name, **record}
        for heading, results in selected.items()
        for record in _target_records(spec, results)
    )
    tested = "p" in data
    if tested:
        data = data.join(corrected(data.dropna(subset="p"))[["p_holm", "outcome"]])

    algorithms = {name: a for r in selected.values() for name, a in r.algorithms.items()}
    rows = {name: [Cell(shared.label(algorithm))] for name, algorithm in algorithms.items()}
    columns = [Column("Algorithm", "l")]
    for heading, entries in groups(data, "column"):
        both = [Column("Share", group=heading), Column("p", group=heading)]
        columns += both if tested else [Column(heading)]
        entries = entries.set_index("algorithm").reindex([*algorithms])
        for name, entry in entries.iterrows():
            rows[str(name)] += _target_cells(entry, entries["share"].max())

    notes = [
        _sizes_note(selected),
        f"The share of {spec.targets} targets, which are errors log-spaced from"
        f" {number(spec.easiest)} to {number(spec.hardest)}, that a run reaches, averaged over"
        " problems and seeds. Bold: the largest.",
    ]
    if spec.algorithm and tested:
        name = shared.label(algorithms[spec.algorithm])
        notes.append(
            f"p: two-sided Wilcoxon signed-rank test of {name} against"
            " the row’s algorithm, paired by problem and seed (by function, where it has several"
            " instances), after Holm’s correction over the"
            f" table. At p < {LEVEL}, {name} is better (+) or worse (−)."
        )
        notes.append(shared.paired_power_note(data.pop("pairs").dropna(), "pair"))
    notes.append(shared.stand_in_note(algorithms.values()))
    return Table(columns, [RowGroup([*rows.values()])], notes, data)


def _target_records(spec: TargetsTable, results: Results) -> list[dict[str, object]]:
    for name, problem in results.problems.items():
        if problem.optimum is None:
            raise InputError(f"targets are errors, f − f*; give {name!r} an `optimum`")
    levels = np.geomspace(spec.easiest, spec.hardest, spec.targets)
    # Whole counts keep ties exact.
    runs = results.runs.assign(reached=reached(results, levels))
    functions = pooled(replace(results, runs=runs))
    pairs = ["problem"] if instance_counts(functions) else ["problem", "seed"]
    paired = functions.runs.groupby([*pairs, "algorithm"])["reached"].mean().unstack()
    records = []
    for name, algorithm in results.algorithms.items():
        own = runs[runs["algorithm"] == name]
        record = {"algorithm": name, "stand_in": algorithm.stand_in, "runs": len(own)}
        by_problem = own.groupby("problem")["reached"]  # imported runs can be more on some problems
        counts = own["reached"] if by_problem.size().nunique() == 1 else by_problem.mean()
        record["share"] = counts.mean() / spec.targets
        if spec.algorithm not in (None, name):
            both = paired[[spec.algorithm, name]].dropna()
            record |= wilcoxon(-both[spec.algorithm], -both[name])._asdict() | {"pairs": len(both)}
        records.append(record)
    return records


def _target_cells(entry: pd.Series, largest: float) -> Row:
    share = entry["share"]
    cells = [Cell(MISSING if pd.isna(share) else f"{share:.3f}", bold=bool(share == largest))]
    if "p_holm" not in entry:
        return cells
    if pd.isna(entry["p_holm"]):
        return [*cells, Cell()]
    sign = "" if entry["outcome"] == "neither" else f" ({SIGNS[entry['outcome']]})"
    return [*cells, Cell(p_value(entry["p_holm"]) + sign)]


def _sizes_note(selected: dict[str, Results]) -> str:
    return " ".join(
        f"{heading}: {plural(len(results.problems), 'problem')},"
        f" {plural(results.seeds, 'seed')}, {evaluations(results.budget)}."
        for heading, results in selected.items()
    )
