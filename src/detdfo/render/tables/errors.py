"""The table of CEC's papers: errors, tests against one algorithm, and mean ranks."""

from dataclasses import replace

import pandas as pd

from detdfo.analysis.pooling import by_dimension
from detdfo.analysis.ranks import ranks
from detdfo.analysis.runtimes import with_optimum
from detdfo.analysis.scores import optima, scored
from detdfo.analysis.significance import corrected
from detdfo.analysis.summaries import summarise
from detdfo.render.cautions import about_optima
from detdfo.render.frames import groups, records
from detdfo.render.tables import shared
from detdfo.render.tables.comparisons import against_rivals, power_note, tests_of
from detdfo.render.tables.model import Cell, Column, Row, RowGroup, Table
from detdfo.study.config.table_specs import ErrorsTable
from detdfo.study.store.results import Results
from detdfo.text.numbers import number

SIGNS = {"better": "+", "neither": "=", "worse": "−"}
_INVALID_RUNS = (
    "In brackets: the runs that count, where some were infeasible or failed. Those rank last."
)


def errors(spec: ErrorsTable, experiments: shared.ResultsByName) -> Table:
    chosen, rivals = against_rivals(spec, experiments)
    zero = max(spec.zero_below, chosen.target or 0)
    results = _as_errors(with_optimum(chosen), zero)

    tests = tests_of(spec.test, results, results, [(spec.algorithm, rival) for rival in rivals])
    families = [corrected(family) for _, family in groups(tests, "problem")]
    outcomes = pd.concat(families).drop(columns=["algorithm", "stand_in", "p_one_sided"])
    data = shared.in_order(results, summarise(results))
    places = ranks(scored(results)).loc[[*results.problems], [*results.algorithms]]
    data["rank"] = places.stack().array
    data = data.merge(outcomes.rename(columns={"against": "algorithm"}), how="left")

    blocks = []
    for n, problems in by_dimension(results).items():
        part = data[data["problem"].isin(problems)]
        rows = [
            [Cell(shared.row_title(results, problem, n)), *_cells(entries, spec.digits)]
            for problem, entries in groups(part, "problem")
        ]
        blocks.append(RowGroup(rows + _totals(part), shared.dimension_title(n)))
    columns = [shared.rows_column(results)]
    columns += [Column(shared.label(info), "c") for info in results.algorithms.values()]
    name = shared.label(results.algorithms[spec.algorithm])
    notes = [
        f"{shared.setup_note(chosen)} Entries are the mean ± the standard deviation of the error."
        f" Errors up to {number(zero)} count as 0. Bold: the best, unless all tie.",
        f"{name} is significantly better than the column’s algorithm (+), worse (−), or neither"
        f" (=). {shared.test_note(spec.test, 'each row')} Ranks are by the mean; 1 is best.",
        power_note(results, spec.test, families),
        _INVALID_RUNS if (data["feasible"] < data["runs"]).any() else "",
        *about_optima(chosen, results),
        shared.stand_in_note(results.algorithms.values()),
    ]
    return Table(columns, blocks, notes, data)


def _as_errors(results: Results, zero: float) -> Results:
    best, optimum = results.runs["best"], optima(results)
    runs = results.runs.assign(best=(best - optimum).mask(best <= optimum + zero, 0.0))
    problems = {name: replace(info, optimum=0.0) for name, info in results.problems.items()}
    return replace(results, runs=runs, problems=problems, target=0.0)


def _cells(entries: pd.DataFrame, digits: int) -> Row:
    best, worst = min(entries["rank"]), max(entries["rank"])
    cells = []
    for entry in records(entries):
        text = _short(entry.mean, digits)
        if entry.feasible > 1:
            text += f" ± {_short(entry.std, max(digits - 1, 1))}"
        if entry.feasible < entry.runs:
            text += f" ({entry.feasible}/{entry.runs})"
        if entry.outcome in SIGNS:
            text += f" {SIGNS[entry.outcome]}"
        cells.append(Cell(text, bold=best == entry.rank < worst))
    return cells


def _short(value: float, digits: int) -> str:
    """As 1.23e−4, which leaves room for more columns than a raised power would."""
    if pd.isna(value) or value == 0:
        return number(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}".replace("-", "−")


def _totals(data: pd.DataFrame) -> list[Row]:
    by_algorithm = [entries for _, entries in groups(data, "algorithm")]
    tallies = [
        "/".join(str((entries["outcome"] == outcome).sum()) for outcome in SIGNS)
        for entries in by_algorithm[1:]
    ]
    means = [float(entries["rank"].mean()) for entries in by_algorithm]
    rows = [
        [Cell("/".join(SIGNS.values())), Cell(), *map(Cell, tallies)],
        [Cell("Mean rank"), *(Cell(f"{m:.2f}", bold=min(means) == m < max(means)) for m in means)],
    ]
    return [[replace(cell, shaded=True) for cell in row] for row in rows]
