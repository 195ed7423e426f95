"""The sections of a report that give each verdict on a claim, with its rule and evidence."""

import math
from collections.abc import Iterator

import pandas as pd

from detdfo.analysis.replication import Verdicts
from detdfo.analysis.replication.grades import CONFIRMED, CONTRADICTED, PARTLY
from detdfo.render.frames import FrameRow, groups, records
from detdfo.render.names import MEASURES, daggered
from detdfo.render.report.model import (
    Block,
    Graded,
    Heading,
    Judgement,
    Listing,
    Paragraph,
    Text,
    link_to_judgement,
)
from detdfo.study.config.crossing_specs import Question
from detdfo.study.config.replication_specs import Claim, ReplicationSpec
from detdfo.text.numbers import MISSING, count, estimate, number, percent

LEANS = "† Without the stand-ins the verdict changes, so only what holds either way is stated."
FRAGILE = "‡ Another reading, which fits the published numbers as well, changes the verdict."
_TESTS = {"mann-whitney": "Mann–Whitney tests", "wilcoxon": "Wilcoxon tests, paired by seed"}
_FITS = (
    "A reading fits unless significantly fewer published numbers agree with it than with the main "
    "reading, by a one-sided Wilcoxon test over the published rows."
)
_FAVOURABLE = {CONFIRMED: True, PARTLY: True, CONTRADICTED: False}


def graded(finding: str, leans_on_stand_ins: bool = False, fragile: bool = False) -> Graded:
    text = daggered(finding, leans_on_stand_ins) + ("‡" if fragile else "")
    return Graded(text, _FAVOURABLE.get(finding))


def finding_of(row: FrameRow) -> Graded:
    """The verdict on a claim or a control, with its marks."""
    return graded(row.finding, row.leans_on_stand_ins, bool(getattr(row, "changed_by", "")))


def effect(row: FrameRow, reading: str = "") -> str:
    """A judged row's effect with its interval. `reading` is the suffix of their columns."""
    size, low, high = (getattr(row, f"effect{part}{reading}") for part in ("", "_low", "_high"))
    if row.effect_name == "share" and not math.isnan(low):
        decimals = 2 if size < 0.01 else 1
        return "{} ({} to {})".format(*(percent(value, decimals) for value in (size, low, high)))
    return estimate(size, low, high)


def share(part: int, whole: int) -> str:
    """A count with its percentage."""
    return f"{count(part)} ({percent(part / whole)})" if whole else "none"


def claims(spec: ReplicationSpec, stored: Verdicts) -> Iterator[Block]:
    for row in records(stored.claims):
        more = [
            Paragraph(f"{row.own_tables.capitalize()}. {row.own_tables_evidence}", "Own tables.")
        ]
        if spec.as_written and row.evidence_as_written != row.evidence:
            finding = graded(row.finding_as_written, row.leans_on_stand_ins_as_written)
            more.insert(0, Paragraph([finding, f". {row.evidence_as_written}"], "As written:"))
        if row.changed_by:
            more.append(Paragraph(f"{row.changed_by}.", "‡ Readings that fit as well make it"))
        yield _judgement(row.claim, spec.claims[row.claim], row, more)


def controls(spec: ReplicationSpec, stored: Verdicts) -> Iterator[Block]:
    for row in records(stored.sensitivity.query("kind == 'control'")):
        yield _judgement(row.name, spec.controls[row.name], row, [])


def _judgement(name: str, claim: Claim, row: FrameRow, more: list[Paragraph]) -> Judgement:
    data = f"Experiment {claim.experiment}"
    if claim.overlay:
        data += f", with runs from {claim.overlay.runs}"
    if any(check.kind in ("pairs", "beats", "effect") for check in claim.checks):
        data += f"; {_TESTS[claim.test]}"
    details = [
        Paragraph(f"{row.rule} {data}.", "Rule."),
        Paragraph(f"{row.evidence} Effect size ({row.effect_name}): {effect(row)}.", "Evidence."),
        *more,
    ]
    if note := " ".join(filter(None, [claim.caveat, LEANS if row.leans_on_stand_ins else ""])):
        details.append(Paragraph(note, "Note."))
    statement = claim.statement + (f" (Section {claim.section})" if claim.section else "")
    return Judgement(name, statement, finding_of(row), details)


def departures(stored: Verdicts) -> Iterator[Block]:
    if stored.departures.empty:
        return
    yield Paragraph(
        "Each departure was inferred from the published tables. For each half of them, these are "
        "the numbers that agree without it and with it."
    )

    def half(row: FrameRow, which: str, names: str) -> str:
        without, agree, compared = (
            getattr(row, f"{which}_{name}") for name in ("agree_without", "agree", "compared")
        )
        return f"{without} → {agree} of {compared} ({names})"

    rows = (
        (
            row.written,
            row.run,
            half(row, "chosen", row.chosen_on),
            half(row, "held_out", row.held_out),
        )
        for row in records(stored.departures)
    )
    yield Listing.of(dict.fromkeys(("As written", "As run", "First half", "Second half"), 1), rows)


def readings(stored: Verdicts) -> Iterator[Block]:
    tried = stored.sensitivity.query("kind in ['claim', 'cells']")
    if tried.empty:
        return
    yield Paragraph(
        "Each of these changes one choice, and judges the numbers and claims of its experiment "
        "again. The counts leave out stand-ins, imported runs and quoted numbers. " + _FITS
    )
    widths = {"Reading": 6.2, "Claims judged": 3.2, "Numbers that agree": 2.6, "Main reading": 2.6}
    widths["Fits"] = 1
    each = (_reading(rows) for _, rows in groups(tried, "name"))
    yield Listing.of(widths, each, numeric=(2, 3, 4))
    changed = tried.query("kind == 'claim' and changed")
    if changed.empty:
        yield Paragraph("No verdict on a claim changes under any of them.")
        return
    yield Heading("Verdicts that change")
    rows: list[list[Text]] = []
    for row in records(changed):
        finding = graded(row.finding, row.leans_on_stand_ins)
        rows.append([link_to_judgement(row.subject), row.description, finding, row.evidence])
    yield Listing.of({"Claim": 1.1, "Reading": 4.6, "Becomes": 2.8, "Evidence": 8}, rows)


def _reading(rows: pd.DataFrame) -> list[Text]:
    judged, cells = rows[rows["kind"] == "claim"], rows[rows["kind"] == "cells"]
    agreement = cells[["outcome", "baseline"]].iloc[0] if len(cells) else [MISSING, MISSING]
    fits = "yes" if rows["fits"].any() else "no"
    return [rows["description"].iloc[0], ", ".join(judged["subject"]) or MISSING, *agreement, fits]


def crossed_readings(spec: ReplicationSpec, stored: Verdicts) -> Iterator[Block]:
    if stored.robustness.empty:
        return
    yield Paragraph(
        "Each question was asked of every combination of some choices that the work leaves open. "
        "The table gives the least and the greatest effect in all of them, and in those that fit. "
        f"{_FITS} The file results/replication/robustness.csv has every effect with its interval."
    )
    rows = []
    for name, (crossing, question) in spec.questions().items():
        effects = stored.robustness[stored.robustness["question"] == name]
        spans = (_span(question, part["effect"]) for part in (effects, effects[effects["fits"]]))
        about = (
            f"{question.title} ({name})",
            ", ".join(crossing.choices),
            MEASURES[question.measure],
        )
        rows.append([*about, *spans])
    widths = {"Question": 3.6, "Choices": 4, "Measure": 3, "All": 3.2, "Those that fit": 3.2}
    yield Listing.of(widths, rows, numeric=(3, 4))


def _span(question: Question, effects: pd.Series) -> str:
    if effects.empty:
        return "none"
    ends = effects.min(), effects.max()
    shown = (
        percent(end, 1) if question.measure == "shrinks" else number(round(end, 2)) for end in ends
    )
    return "{} to {} ({})".format(*shown, len(effects))
