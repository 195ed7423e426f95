"""Published results beside the study's, marking those that no feasible point can give."""

from collections.abc import Hashable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from string import ascii_lowercase

import pandas as pd

from detdfo.analysis.pooling import narrowed
from detdfo.analysis.summaries import summarise
from detdfo.errors import InputError
from detdfo.evaluation.scoring import FEASIBLE
from detdfo.optimizers.registry import METHODS
from detdfo.problems import get_problem
from detdfo.render.tables import shared
from detdfo.render.tables.model import Cell, Column, Row, RowGroup, Table
from detdfo.study.config.table_specs import LiteratureBlock, LiteratureTable
from detdfo.study.store.results import AlgorithmInfo, negated
from detdfo.text.numbers import MISSING, number, percent, printed
from detdfo.text.sheets import read_sheet

TITLES = {"best": "Best", "mean": "Mean", "worst": "Worst", "std": "Std. dev.", "median": "Median"}
VALUES = ("best", "mean", "worst", "median")
NO_VARIANT = "none"
_CSV_COLUMNS = [
    *("listed", "origin", "problem", "method", "reference", "stand_in", "runs", "feasible"),
    *TITLES,
    *(f"{value}_needs" for value in VALUES),
]

QuotedRow = dict[Hashable, object]


def literature(spec: LiteratureTable, experiments: shared.ResultsByName) -> Table:
    source = _read(spec.source)
    optima = {
        name: _optimum(name, experiments)
        for listing in spec.listings
        for name in (listing.problem, *listing.variants)
    }
    maximised = {name for results in experiments.values() for name in results.maximised}
    signed = {name: 0.0 - value if name in maximised else value for name, value in optima.items()}
    side = "beyond" if maximised & optima.keys() else "below"
    variants = dict.fromkeys(name for listing in spec.listings for name in listing.variants)
    marks = dict(zip(variants, ascii_lowercase, strict=False)) | {NO_VARIANT: "‡"}

    blocks, records = [], []
    shown: list[AlgorithmInfo] = []
    for listing in spec.listings:
        published = _published(source, listing, optima, listing.problem in maximised)
        title, optimum = listing.title or listing.problem, number(signed[listing.problem], 9)
        rows = [_published_row(record, marks) for record in published]
        rows = rows or [[Cell("None available"), *(Cell() for _ in TITLES), Cell()]]
        blocks.append(RowGroup(rows, f"Published: {title}, optimum {optimum}"))
        records += published
        for experiment, problem in listing.runs.items():
            results = narrowed(experiments[experiment], listing.algorithms, [problem])
            ours = shared.in_order(results, summarise(results))
            ours = negated(ours, results.maximised, VALUES)
            rows = [
                _own_row(shared.label(results.algorithms[entry["algorithm"]]), entry)
                for _, entry in ours.iterrows()
            ]
            optimum = number(results.problems[problem].signed_optimum, 9)
            blocks.append(RowGroup(rows, f"This study: {problem}, optimum {optimum}"))
            ours = ours.rename(columns={"algorithm": "method"})
            records += ours.assign(listed=listing.listed, origin=experiment).to_dict("records")
            shown += results.algorithms.values()

    data = pd.DataFrame(records).reindex(columns=_CSV_COLUMNS)
    used = set(data[[f"{value}_needs" for value in VALUES]].to_numpy().flat)
    notes = [
        spec.credit,
        " ".join(dict.fromkeys(map(shared.setup_note, experiments.values())))
        + " This study’s statistics are over the feasible runs. Those may violate a constraint by"
        f" {number(FEASIBLE)}, and so end slightly {side} the optimum.",
        _marks_note({name: mark for name, mark in marks.items() if name in used}, signed, side),
        shared.stand_in_note(shown),
    ]
    columns = [Column("Method", "l"), *map(Column, TITLES.values()), Column("Feasible")]
    return Table(columns, blocks, notes, data.astype({"runs": "Int64", "feasible": "Int64"}))


def lies_below(text: str, optimum: float) -> bool:
    """Whether a printed value is below `optimum`, even if it was rounded or cut short."""
    value = Decimal(text)
    last_digit = Decimal(1).scaleb(int(value.as_tuple().exponent))
    # A bare 0 says nothing about its precision, so it is taken at its word.
    return value + last_digit <= optimum if value else optimum > 0


def variant_needed(text: str, listing: LiteratureBlock, optima: dict[str, float]) -> str:
    """Nothing for a possible value; else the nearest variant that allows it, or `NO_VARIANT`."""
    if not text or not lies_below(text, optima[listing.problem]):
        return ""
    possible = [name for name in listing.variants if not lies_below(text, optima[name])]
    return max(possible, key=lambda name: optima[name], default=NO_VARIANT)


def _published(
    source: pd.DataFrame, listing: LiteratureBlock, optima: dict[str, float], is_maximised: bool
) -> list[QuotedRow]:
    def needs(text: str) -> str:
        if is_maximised and text:  # the optima are those of the negated problems
            text = str(Decimal(text).copy_negate())
        return variant_needed(text, listing, optima)

    return [
        entry
        | {"listed": listing.listed, "origin": "published", "problem": listing.problem}
        | {f"{value}_needs": needs(entry[value]) for value in VALUES}
        for entry in source[source["problem"] == listing.listed].to_dict("records")
    ]


def _published_row(record: QuotedRow, marks: dict[str, str]) -> Row:
    method = str(record["method"])
    if record["reference"]:
        name = f"{method} [{record['reference']}]"
    else:
        name = METHODS[method].label if method in METHODS else method
    cells = [
        Cell(
            printed(str(record[statistic])) or MISSING,
            shaded=bool(needs := record.get(f"{statistic}_needs")),
            mark=marks.get(str(needs), ""),
        )
        for statistic in TITLES
    ]
    return [Cell(name), *cells, Cell()]


def _own_row(label: str, entry: pd.Series) -> Row:
    values = [number(entry[name], 4 if name == "std" else 8, pad=True) for name in TITLES]
    return [Cell(text) for text in (label, *values, percent(entry["feasible"] / entry["runs"]))]


def _marks_note(marks: dict[str, str], optima: dict[str, float], side: str) -> str:
    meanings = [
        f"{mark}\N{NO-BREAK SPACE}Not possible on any variant of the problem that was checked."
        if name == NO_VARIANT
        else f"({mark})\N{NO-BREAK SPACE}Possible on {name}, optimum {number(optima[name], 9)}."
        for name, mark in marks.items()
    ]
    shaded = f"Shaded: {side} the optimum of its block, by more than the printed digits allow."
    return " ".join([shaded, *meanings]) if marks else ""


def _optimum(name: str, experiments: shared.ResultsByName) -> float:
    ran = [results.problems[name] for results in experiments.values() if name in results.problems]
    optimum = ran[0].optimum if ran else get_problem(name).f_opt
    if optimum is None:
        raise InputError(f"published values are checked against an `optimum`; give {name!r} one")
    return float(optimum)


def _read(path: Path) -> pd.DataFrame:
    """The source as text, since the printed digits matter."""
    needed = ["problem", "method", "best"]
    sheet = read_sheet(path, set(needed).issubset, "the columns " + ", ".join(needed), pad=True)
    source = sheet.cells.reindex(columns=["problem", "method", "reference", *TITLES], fill_value="")
    for text in source[[*TITLES]].to_numpy().flat:
        if text and not _is_number(text):
            raise InputError(f"{path} has {text!r} in place of a number; leave unknown cells empty")
    return source


def _is_number(text: str) -> bool:
    try:
        return Decimal(text).is_finite()
    except InvalidOperation:
        return False
