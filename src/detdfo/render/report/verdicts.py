"""The sections of a report that give the verdicts in full, with their rules and evidence."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from detdfo.analysis.replication import Counts, Verdicts, count_cells
from detdfo.analysis.replication.cells import AGREES, DIFFERS, IDENTICAL, NOT_COMPARABLE
from detdfo.analysis.replication.claims import SUPPORTED
from detdfo.analysis.replication.phrases import listed
from detdfo.render.numbers import MISSING, count, number, p_value, percent
from detdfo.render.report.comparisons import statistic_title
from detdfo.render.report.model import (
    Block,
    Column,
    Comparison,
    Filterable,
    Heading,
    Judgement,
    Listing,
    Paragraph,
    Section,
    Text,
    Verdict,
    link_to_judgement,
    plain,
)
from detdfo.study.config.replication_specs import Claim, ReplicationSpec

LEANS = "† Leans on stand-ins: without them the verdict changes, or cannot be reached."
_TESTS = {"mann-whitney": "Mann–Whitney tests", "wilcoxon": "Wilcoxon tests, paired by seed"}


def sections(
    spec: ReplicationSpec, verdicts: Verdicts, compared: list[Comparison]
) -> list[Section]:
    cells, claims, sensitivity = verdicts
    parts = {
        "Verdicts on the claims": _claims(spec, claims),
        "Verdicts on the published numbers": [*_cells(cells), *compared],
        "Other readings": _readings(sensitivity[sensitivity["kind"].isin(["claim", "cells"])]),
        "Controls": _controls(spec, sensitivity[sensitivity["kind"] == "control"]),
    }
    filled = [Section(title, list(blocks)) for title, blocks in parts.items()]
    return [section for section in filled if section.blocks]


def claim_verdict(verdict: str, leans_on_stand_ins: bool = False) -> Verdict:
    return Verdict(verdict + "†" * leans_on_stand_ins, verdict == SUPPORTED)


def share(part: int, whole: int) -> str:
    """A count with its percentage."""
    return f"{count(part)} ({percent(part / whole)})" if whole else "none"


def _claims(spec: ReplicationSpec, claims: pd.DataFrame) -> Iterator[Block]:
    for row in claims.to_dict("records"):
        yield _judgement(row["claim"], spec.claims[row["claim"]], row["verdict"], row)


def _controls(spec: ReplicationSpec, controls: pd.DataFrame) -> Iterator[Block]:
    for row in controls.to_dict("records"):
        yield _judgement(row["name"], spec.controls[row["name"]], row["outcome"], row)


def _judgement(name: str, claim: Claim, verdict: str, row: Mapping[Any, Any]) -> Judgement:
    data = f"Experiment {claim.experiment}"
    if claim.overlay:
        data += f", with runs from {claim.overlay.runs}"
    if any(check.kind in ("pairs", "beats") for check in claim.checks):
        data += f"; {_TESTS[claim.test]}"
    effect = f"Effect size ({row['effect_name']}): {number(row['effect'], 2)}."
    details = [
        Paragraph(f"{row['rule']} {data}.", "Rule."),
        Paragraph(f"{row['evidence']} {effect}", "Evidence."),
    ]
    if note := " ".join(filter(None, [claim.caveat, LEANS * row["leans_on_stand_ins"]])):
        details.append(Paragraph(note, "Note."))
    statement = claim.statement + (f" (Section {claim.section})" if claim.section else "")
    return Judgement(name, statement, claim_verdict(verdict, row["leans_on_stand_ins"]), details)


def _cells(cells: pd.DataFrame) -> Iterator[Block]:
    if cells.empty:
        return
    yield Paragraph(
        "Each entry counts the numbers that agree, of those compared. An agreement is trivial if "
        "both sides are at the optimum, have no spread, or succeed never or always; or if the runs "
        "behind a mark all tie, or most algorithms share the place. The file "
        "results/replication/cells.csv has every published number beside ours."
    )
    yield _by_table(cells)
    yield from _marks(cells)
    yield from _by_algorithm(cells)
    yield from _not_comparable(cells[cells["verdict"] == NOT_COMPARABLE])
    yield _every_cell(cells)


def _ratio(agree: int, compared: int) -> list[str]:
    if not compared:
        return [MISSING, ""]
    return [f"{count(agree)} of {count(compared)}", percent(agree / compared)]


def _by_table(cells: pd.DataFrame) -> Listing:
    def row(name: str, subject: str, counts: Counts) -> list[str]:
        genuine = _ratio(counts.agree, counts.compared)
        stand_ins = _ratio(counts.stand_ins_agree, counts.stand_ins_compared)
        return [
            name,
            subject,
            *genuine,
            count(counts.trivial),
            *stand_ins,
            count(counts.not_comparable),
        ]

    widths = {
        "Agree": 2.4,
        "Share": 1.2,
        "Trivial": 1.3,
        "Stand-ins agree": 2.8,
        "Share†": 1.3,
        "Not comparable": 2.8,
    }
    columns = [Column("Table", 1.1), Column("Experiments", 3.2)]
    columns += [Column(title, width, numeric=True) for title, width in widths.items()]
    rows = [
        row(str(table), ", ".join(rows["experiment"].unique()), count_cells(rows))
        for table, rows in cells.groupby("table", sort=False)
    ]
    return Listing(columns, [*rows, row("All", "", count_cells(cells))])


def _marks(cells: pd.DataFrame) -> Iterator[Block]:
    """Ranks and marks are hard to contradict, so also say how many are simply the same."""
    marks = cells[~cells["stand_in"] & cells["verdict"].isin([AGREES, DIFFERS])]
    same = marks["reason"].eq(IDENTICAL).groupby(marks["table"], sort=False).agg(["sum", "size"])
    each = [f"{a} of {b} in Table {table}" for table, a, b in same.itertuples() if a]
    if each:
        yield Paragraph(
            "A rank or a mark of significance agrees if a repeat could well print it, which is a "
            f"low bar. Stand-ins aside, ours is the same as printed for {listed(each)}."
        )


def _by_algorithm(cells: pd.DataFrame) -> Iterator[Block]:
    compared = cells[(cells["verdict"] != NOT_COMPARABLE) & (cells["algorithm"] != "")]
    if compared.empty:
        return
    rows = []
    for algorithm, own in compared.groupby("algorithm"):
        differing = own["table"][own["verdict"] == DIFFERS].value_counts(sort=False)
        where = ", ".join(f"{table} ({times})" for table, times in differing.items())
        ratio = _ratio(len(own) - differing.sum(), len(own))
        rows.append([str(algorithm), *ratio, where or MISSING])
    yield Heading("By algorithm")
    columns = [Column("Algorithm", 3), Column("Agree", 2, True), Column("Share", 1.2, True)]
    yield Listing([*columns, Column("Tables with numbers that differ (how many)", 9)], rows)
    if compared["stand_in"].any():
        yield Paragraph("† Stand-ins. Their agreement or disagreement says little of the original.")


def _not_comparable(cells: pd.DataFrame) -> Iterator[Block]:
    if cells.empty:
        return
    yield Heading("Numbers that cannot be compared")
    yield Listing(
        [Column("Reason", 11), Column("Tables", 3.8), Column("Numbers", 1.6, numeric=True)],
        [
            [str(reason), ", ".join(rows["table"].unique()), count(len(rows))]
            for reason, rows in cells.groupby("reason", sort=False)
        ],
    )


def _every_cell(cells: pd.DataFrame) -> Filterable:
    columns = [Column(title, 2) for title in ("Table", "Problem", "Algorithm", "Statistic")]
    columns += [Column(title, 2, numeric=True) for title in ("Published", "Ours", "p")]
    favourable = {AGREES: True, DIFFERS: False}
    rows: list[list[Text]] = [
        [
            *(row["table"], row["problem"], row["algorithm"], statistic_title(row["statistic"])),
            *(number(row["published"], 7), number(row["reproduced"], 7), p_value(row["p"])),
            *(Verdict(row["verdict"], favourable.get(row["verdict"])), row["reason"]),
        ]
        for row in cells.to_dict("records")
    ]
    menus = {
        i: list(dict.fromkeys(filter(None, (plain(row[i]) for row in rows)))) for i in (0, 2, 7)
    }
    return Filterable(Listing([*columns, Column("Outcome", 2), Column("Note", 4)], rows), menus)


def _readings(sensitivity: pd.DataFrame) -> Iterator[Block]:
    if sensitivity.empty:
        return
    yield Paragraph(
        "Where a method can be read in more than one way, its experiment was run again under each "
        "other reading, and judged again. Numbers of stand-ins are left out of the counts."
    )
    yield Listing(
        [
            *(Column("Reading", 6.2), Column("Claims judged", 3.2)),
            *(Column(title, 2.6, numeric=True) for title in ("Numbers that agree", "Main reading")),
        ],
        [_reading(rows) for _, rows in sensitivity.groupby("name", sort=False)],
    )
    changed = sensitivity[(sensitivity["kind"] == "claim") & sensitivity["changed"]]
    if changed.empty:
        yield Paragraph("No verdict on a claim changes under any of them.")
        return
    yield Heading("Verdicts that change")
    yield Listing(
        [
            Column("Claim", 1.1),
            Column("Reading", 4.6),
            Column("Becomes", 2.8),
            Column("Evidence", 8),
        ],
        [
            (
                *(link_to_judgement(row["subject"]), row["description"]),
                *(claim_verdict(row["outcome"], row["leans_on_stand_ins"]), row["evidence"]),
            )
            for row in changed.to_dict("records")
        ],
    )


def _reading(rows: pd.DataFrame) -> list[Text]:
    claims, cells = rows[rows["kind"] == "claim"], rows[rows["kind"] == "cells"]
    agreement = cells[["outcome", "baseline"]].iloc[0] if len(cells) else [MISSING, MISSING]
    return [rows["description"].iloc[0], ", ".join(claims["subject"]) or MISSING, *agreement]
