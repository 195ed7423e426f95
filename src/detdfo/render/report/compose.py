"""Gathers a study's findings, method, figures, tables and verdicts into a report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from detdfo.analysis import replication
from detdfo.render import figures
from detdfo.render.report import findings, method, verdicts
from detdfo.render.report.model import Block, Figure, Report, Section, Table
from detdfo.study.store.results import load_results

if TYPE_CHECKING:
    from detdfo.study.config.model import Study

TOY = (
    "These runs are toy-sized. They test the pipeline and are not a replication: "
    "no number or verdict below says anything about the algorithms."
)


def compose(study: Study) -> Report:
    experiments = [load_results(study, name) for name in study.experiments]
    overviews, exhibits = _exhibits(study)
    spec = study.replication
    if spec:
        judged = replication.read(study)
        summary = findings.of_replication(spec, judged)
        details = verdicts.sections(spec, judged)
    else:
        summary, details = findings.of_experiments(experiments), []
    return Report(
        title=study.title,
        notice=TOY if study.toy else "",
        findings=Section("Findings", [*summary, *overviews]),
        method=Section("Method", method.describe(experiments, spec)),
        exhibits=exhibits,
        verdicts=details,
    )


def _exhibits(study: Study) -> tuple[list[Block], list[Section]]:
    """The figures of the verdicts, and all other figures and tables by section."""
    overviews: list[Block] = []
    sections: dict[str, list[Block]] = {}
    for name, figure in study.figures.items():
        blocks = overviews if figure.needs_replication else sections.setdefault(figure.section, [])
        blocks.append(Figure(name, figures.caption(study, name)))
    for name, table in study.tables.items():
        sections.setdefault(table.section, []).append(Table(name))
    return overviews, [Section(title, blocks) for title, blocks in sections.items()]
