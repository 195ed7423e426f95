"""Gathers a study's article or summary, its method, figures, tables and verdicts into a report."""

from collections.abc import Iterable, Mapping

from detdfo.analysis import replication
from detdfo.errors import InputError
from detdfo.render.report import agreement, comparisons, method, opening, verdicts
from detdfo.render.report.article.facts import facts
from detdfo.render.report.article.markdown import Markdown
from detdfo.render.report.article.source import fill
from detdfo.render.report.exhibits import Exhibits
from detdfo.render.report.model import Article, Block, Judgement, Report, Section
from detdfo.study.config import Study
from detdfo.study.store.results import load_results

TOY = (
    "These runs are toy-sized. They test the pipeline and are not a replication: "
    "no number or verdict below says anything about the algorithms."
)


def compose(study: Study) -> Report:
    experiments = {name: load_results(study, name) for name in study.experiments}
    spec, stored, compared, details = study.replication, None, {}, []
    if spec:
        stored = replication.read(study)
        cells = comparisons.labelled(stored.cells, experiments)
        compared = comparisons.comparisons(spec, cells, toy=study.toy)
        apart = [table for name, table in compared.items() if name not in study.tables]
        details = _sections(
            {
                "Verdicts on the claims": verdicts.claims(spec, stored),
                "Verdicts on the published numbers": [
                    *agreement.blocks(cells, stored.agreement),
                    *apart,
                ],
                "Departures from the text": verdicts.departures(stored),
                "Crossed readings": verdicts.crossed_readings(spec, stored),
                "Other readings": verdicts.readings(stored),
                "Controls": verdicts.controls(spec, stored),
            }
        )

    article, findings = None, None
    if study.article:
        markdown = Markdown(fill(study.article, facts(study, experiments, stored)))
        try:
            exhibits = Exhibits.numbered(study, compared, markdown.figures, markdown.tables)
            article = _article(markdown, exhibits, details)
        except InputError as error:
            raise InputError(f"{study.article}: {error}") from None
    else:
        exhibits = Exhibits.named(study, compared)
        summary = (
            opening.of_replication(spec, stored)
            if spec and stored
            else opening.of_experiments([*experiments.values()])
        )
        findings = Section("Summary", [*summary, *map(exhibits.figure, exhibits.in_text)])
    return Report(
        title=study.title,
        notice=TOY if study.toy else "",
        article=article,
        findings=findings,
        method=method.section([*experiments.values()], spec, after_article=bool(article)),
        exhibits=exhibits.sections(),
        verdicts=details,
    )


def _sections(parts: Mapping[str, Iterable[Block]]) -> list[Section]:
    filled = [Section(title, list(blocks)) for title, blocks in parts.items()]
    return [section for section in filled if section.blocks]


def _article(markdown: Markdown, exhibits: Exhibits, details: list[Section]) -> Article:
    blocks = (block for section in details for block in section.blocks)
    judgements = {f"on-{b.name}": b.name for b in blocks if isinstance(b, Judgement)}
    return markdown.article(exhibits.labels() | judgements, exhibits.figure)
