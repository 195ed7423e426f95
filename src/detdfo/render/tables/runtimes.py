"""Tables of how soon the runs reach their targets."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from detdfo.analysis.pooling import PooledFunction, by_dimension, instance_counts, narrowed, pooled
from detdfo.analysis.runtimes import (
    expected_runtimes,
    recorded_targets,
    shares,
    with_optimum,
    with_progress,
)
from detdfo.analysis.significance import LEVEL, corrected, wilcoxon
from detdfo.render.cautions import about_optima, about_pooling, about_targets
from detdfo.render.frames import FrameRow, groups, records
from detdfo.render.tables import shared
from detdfo.render.tables.model import Cell, Column, Row, RowGroup, Table
from detdfo.study.config.table_specs import BudgetsTable, ErtTable
from detdfo.study.store.results import Results
from detdfo.text.numbers import MISSING, count, number, plural, span

SIGNS = {"better": "+", "worse": "−"}


class _ProblemSet(NamedTuple):
    """The runs, perhaps of several experiments, on one set of problems: a block of `budgets`."""

    n: int | None
    parts: list[Results]


def ert(spec: ErtTable, experiments: shared.ResultsByName) -> Table:
    chosen = pooled(experiments[spec.experiment], spec.algorithms, spec.problems)
    results = with_optimum(with_progress(chosen))
    recorded = [*results.accuracies] or recorded_targets(results)
    frames, blocks = [], []
    for accuracy in dict.fromkeys(spec.accuracies or (recorded[0], recorded[-1])):
        data = shared.in_order(results, expected_runtimes(results, accuracy))
        frames.append(data.assign(accuracy=accuracy))
        for n, problems in by_dimension(results).items():
            part = data[data["problem"].isin(problems)]
            rows = [
                [Cell(shared.row_title(results, problem, n)), *_ert_cells(entries)]
                for problem, entries in groups(part, "problem")
            ]
            title = [f"Within {number(accuracy)} of the optimum", shared.dimension_title(n)]
            blocks.append(RowGroup(rows, ", ".join(filter(None, title))))
    columns = [shared.rows_column(results)]
    columns += [Column(shared.label(info), turnable=True) for info in results.algorithms.values()]
    notes = [
        shared.setup_note(results),
        "The expected running time is the evaluations that all runs spent until they came this"
        " close, divided by the number that did; ∞ if none did. In brackets: that number, where"
        " some runs did not. Bold: the least.",
        *about_optima(chosen, results),
        shared.stand_in_note(results.algorithms.values()),
    ]
    return Table(columns, blocks, notes, pd.concat(frames))


def _ert_cells(entries: pd.DataFrame) -> Row:
    least, most = min(entries["ert"]), max(entries["ert"])
    cells = []
    for entry in records(entries):
        text = count(entry.ert) if entry.successes else "∞"
        if 0 < entry.successes < entry.runs:
            text += f" ({entry.successes}/{entry.runs})"
        cells.append(Cell(text, bold=least == entry.ert < most))
    return cells


def budgets(spec: BudgetsTable, experiments: shared.ResultsByName) -> Table:
    chosen = [*_chosen(spec, experiments)]
    known = [with_optimum(with_progress(results)) for results in chosen]
    limits = sorted(set(spec.budgets)) or _natural_limits(known)
    problem_sets = _problem_sets(known)
    data = pd.DataFrame(
        {"block": index, "n": problem_set.n, **record}
        for index, problem_set in enumerate(problem_sets)
        for record in _budget_records(problem_set.parts, limits, spec.algorithm)
    )
    if tested := "p" in data:
        data = data.join(corrected(data.dropna(subset="p"))[["p_holm", "outcome"]])

    infos = {name: info for results in known for name, info in results.algorithms.items()}
    blocks = []
    for index, block in groups(data, "block"):
        block = block.assign(largest=block.groupby("budget")["share"].transform("max"))
        rows = [
            [Cell(shared.label(infos[name])), *map(_share_cell, records(entries))]
            for name, entries in groups(block, "algorithm")
        ]
        blocks.append(RowGroup(rows, _block_title(problem_sets[index], problem_sets)))
    columns = [Column("Algorithm", "l")]
    columns += [
        Column(count(b) if b % 1 == 0 else number(b), group="Evaluations / n") for b in limits
    ]
    notes = [
        " ".join(_setup_notes(known)),
        *dict.fromkeys(
            f"The share of {about_targets(recorded_targets(r))} that a run reaches within the"
            " budget, averaged over runs and then problems. Bold: the largest."
            for r in known
        ),
        f"{MISSING} Beyond the budget of those runs." if data["share"].isna().any() else "",
        *dict.fromkeys(n for pair in zip(chosen, known, strict=True) for n in about_optima(*pair)),
    ]
    if spec.algorithm and tested:
        notes.append(
            f"{shared.label(infos[spec.algorithm])} is better (+) or worse (−) than the row’s"
            " algorithm by a two-sided Wilcoxon signed-rank test, with a pair of means for each"
            f" function, at p < {LEVEL} after Holm’s correction over the table."
        )
        notes.append(shared.paired_power_note(data.dropna(subset="p")["functions"], "function"))
    notes.append(shared.stand_in_note(infos.values()))
    return Table(columns, blocks, notes, data.drop(columns="block").astype({"n": "Int64"}))


def _chosen(spec: BudgetsTable, experiments: shared.ResultsByName) -> Iterator[Results]:
    for results in experiments.values():
        wanted = dict.fromkeys([spec.algorithm, *(spec.algorithms or results.algorithms)])
        algorithms = [name for name in wanted if name and name in results.algorithms]
        problems = [name for name in spec.problems or results.problems if name in results.problems]
        if algorithms and problems:
            yield pooled(results, algorithms, problems)


def _problem_sets(known: list[Results]) -> list[_ProblemSet]:
    """The blocks. Algorithms share one, and are compared, only if they ran on the same problems."""
    problem_sets: dict[frozenset[object], _ProblemSet] = {}
    for results in known:
        for n, names in by_dimension(results).items():
            part = narrowed(results, None, names)
            problems = frozenset(
                info.instances if isinstance(info, PooledFunction) else name
                for name, info in part.problems.items()
            )
            problem_sets.setdefault(problems, _ProblemSet(n, [])).parts.append(part)
    return sorted(problem_sets.values(), key=lambda problem_set: problem_set.n or 0)


def _setup_notes(known: list[Results]) -> Iterator[str]:
    """Each setup once, with the names of its experiments if there are several setups."""
    setups: dict[str, list[str]] = {}
    for results in known:
        setups.setdefault(shared.runs_note(results), []).append(results.name)
    for note, names in setups.items():
        yield note if len(setups) == 1 else f"{note.removesuffix('.')} ({', '.join(names)})."
    yield from dict.fromkeys(note for results in known for note in about_pooling(results))


def _least_budget(results: Results) -> float:
    """The evaluations / n that every run had."""
    return min(results.budget_of(name) / info.n for name, info in results.problems.items())


def _natural_limits(known: list[Results]) -> list[float]:
    parts = [narrowed(r, None, problems) for r in known for problems in by_dimension(r).values()]
    ends = sorted({max(math.floor(_least_budget(part)), 1) for part in parts})
    return sorted({*ends, *(10**power for power in range(1, math.ceil(math.log10(ends[-1]))))})


def _budget_records(
    parts: list[Results], limits: list[float], tested: str | None
) -> Iterator[dict[str, object]]:
    """A record for each algorithm and budget. An algorithm in several parts takes the first."""
    found: dict[str, tuple[Results, pd.DataFrame]] = {}
    for part in parts:
        table = shares(part, limits)
        table.loc[:, [limit > _least_budget(part) for limit in limits]] = math.nan
        for name in part.algorithms:
            found.setdefault(name, (part, pd.DataFrame(table.xs(name))))
    for name, (part, table) in found.items():
        for limit in limits:
            record = {"experiment": part.name, "algorithm": name, "budget": limit}
            record |= {"functions": len(table), "share": table[limit].mean()}
            if tested in found and tested != name:
                ours = found[tested][1][limit]
                if ours.notna().all() and table[limit].notna().all():
                    record |= wilcoxon(-ours, -table[limit])._asdict()
            yield record


def _share_cell(entry: FrameRow) -> Cell:
    if pd.isna(entry.share):
        return Cell(MISSING)
    mark = SIGNS.get(getattr(entry, "outcome", ""), "")
    return Cell(f"{entry.share:.3f}", bold=entry.share == entry.largest, mark=mark)


def _block_title(problem_set: _ProblemSet, problem_sets: list[_ProblemSet]) -> str:
    """The size and number of the problems, and the experiments if another block has that size."""
    results = problem_set.parts[0]
    problems = plural(len(results.problems), "problem")
    if counts := instance_counts(results):
        problems = f"{plural(len(results.problems), 'function')} with {span(counts)} instances each"
    title = ", ".join(filter(None, [shared.dimension_title(problem_set.n), problems]))
    if sum(other.n == problem_set.n for other in problem_sets) > 1:
        title += f" ({', '.join(part.name for part in problem_set.parts)})"
    return title
