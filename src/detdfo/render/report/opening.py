"""The summary that opens a report. Every number and verdict in it is read from the results."""

from collections.abc import Iterator, Sequence

import pandas as pd

from detdfo.analysis.pooling import pooled
from detdfo.analysis.ranks import ranks
from detdfo.analysis.replication import Verdicts
from detdfo.analysis.replication.claims import SUPPORTED
from detdfo.analysis.replication.grades import GRADES
from detdfo.analysis.replication.readings import ALL
from detdfo.analysis.scores import is_feasible, scored
from detdfo.render.cautions import about_releases, beaten_optimum
from detdfo.render.frames import FrameRow, records
from detdfo.render.report.model import (
    Block,
    Heading,
    Listing,
    Paragraph,
    link_to_judgement,
)
from detdfo.render.report.verdicts import FRAGILE, LEANS, finding_of, share
from detdfo.render.tables.shared import label, setup_note, stand_in_note
from detdfo.study.config.replication_specs import ReplicationSpec
from detdfo.study.store.results import Results
from detdfo.text.numbers import MISSING, count, percent, plural
from detdfo.text.phrases import listed


def of_replication(spec: ReplicationSpec, stored: Verdicts) -> list[Block]:
    claims, controls = stored.claims, stored.sensitivity.query("kind == 'control'")
    blocks: list[Block] = [Paragraph(f"This report repeats the experiments of {spec.citation}.")]
    if len(stored.cells):
        totals = [*records(stored.agreement[stored.agreement["table"] == ALL])]
        blocks.append(Paragraph(" ".join(_numbers(*totals)), "Numbers."))
    if len(claims):
        blocks.append(Paragraph(" ".join(_claims(spec, claims)), "Claims."))
        blocks.append(_summary("Claim", claims["claim"], claims["statement"], claims))
    if len(controls):
        text = f"We added {plural(len(controls), 'test')}, to tell apart causes that act together."
        blocks.append(Paragraph(text, "Controls."))
        blocks.append(_summary("Control", controls["name"], controls["description"], controls))
    if claims["leans_on_stand_ins"].any() or controls["leans_on_stand_ins"].any():
        blocks.append(Paragraph(LEANS))
    if claims["changed_by"].ne("").any():
        blocks.append(Paragraph(FRAGILE))
    return blocks


def of_experiments(experiments: Sequence[Results]) -> list[Block]:
    return [block for results in experiments for block in _standings(results)]


def _numbers(total: FrameRow, as_written: FrameRow = None) -> Iterator[str]:
    if total.compared:
        yield from _own_numbers(total, as_written)
    else:
        yield "No published number is compared with runs that were made here."
    yield from _numbers_apart(total)


def _own_numbers(total: FrameRow, as_written: FrameRow) -> Iterator[str]:
    yield (
        f"Of the {plural(total.compared, 'published number')} that can be compared, "
        f"{share(total.agree, total.compared)} agree with ours within sampling error."
    )
    if trivial := total.compared - total.nontrivial:
        yield (
            f"Without the {count(trivial)} that agree trivially, such as 0 against 0, it is "
            f"{share(total.nontrivial_agree, total.nontrivial)}."
        )
    if pd.isna(total.nontrivial_floor):
        yield "“Agrees” only says that no difference was detected."
    else:
        yield (
            "“Agrees” only says that no difference was detected: compared with the wrong "
            f"algorithm’s runs, {share(int(total.nontrivial_floor), total.nontrivial)} of them "
            "would, on average."
        )
    if as_written:
        agree = share(as_written.nontrivial_agree, as_written.nontrivial)
        yield f"When the text is followed as written, {agree} do."


def _numbers_apart(total: FrameRow) -> Iterator[str]:
    if total.imported:
        agree = share(total.imported_agree, total.imported)
        yield (
            f"The {count(total.imported)} numbers that are compared with imported runs are counted "
            f"apart, as nothing was repeated for them: {agree} agree."
        )
    if total.stand_ins:
        yield (
            f"The {count(total.stand_ins)} numbers of stand-in algorithms are counted apart: "
            f"{share(total.stand_ins_agree, total.stand_ins)} agree."
        )
    if total.quoted:
        yield (
            f"The {count(total.quoted)} numbers quoted from other authors are counted apart: "
            f"{share(total.quoted_agree, total.quoted)} agree."
        )
    if total.not_comparable:
        yield f"Another {count(total.not_comparable)} cannot be compared."


def _claims(spec: ReplicationSpec, claims: pd.DataFrame) -> Iterator[str]:
    def tally(findings: pd.Series) -> str:
        counts = findings.value_counts()
        return listed(f"{counts[grade]} {grade}" for grade in GRADES if grade in counts)

    supported = claims["verdict"].eq(SUPPORTED).sum()
    yield f"The runs support {supported} of the {plural(len(claims), 'claim')} of {spec.name}."
    yield f"The verdicts are {tally(claims['finding'])}."
    if spec.as_written:
        yield f"As written, they are {tally(claims['finding_as_written'])}."


def _summary(title: str, names: pd.Series, statements: pd.Series, judged: pd.DataFrame) -> Listing:
    findings = map(finding_of, records(judged))
    width = min(0.2 * max(map(len, [title, *names])) + 0.3, 4.2)  # cm, of about 17
    rows = zip(map(link_to_judgement, names), statements, findings, strict=True)
    return Listing.of({title: width, "Statement": 14 - width, "Verdict": 2.8}, rows)


def _standings(results: Results) -> Iterator[Block]:
    """An experiment's algorithms in order of mean rank."""
    results = pooled(results)
    runs = scored(results)
    mean_ranks = ranks(runs).mean()[list(results.algorithms)].sort_values(kind="stable")
    known = [name for name, problem in results.problems.items() if problem.optimum is not None]
    targeted = runs[runs["problem"].isin(known if results.target is not None else [])]
    solved = targeted.groupby("algorithm")["success"].mean().map(percent)
    feasible = is_feasible(runs).groupby(runs["algorithm"]).mean().map(percent)
    labels = {name: label(info) for name, info in results.algorithms.items()}

    yield Heading(results.description or results.name)
    yield Paragraph(f"{_leaders(results, mean_ranks.rename(labels))} {setup_note(results)}")
    for name, best in runs[runs["feasible"]].groupby("problem")["best"].min().items():
        if caution := beaten_optimum(results.problems[str(name)], best):
            cure = (
                "If its values are noisy, give it a true_function. Otherwise correct its optimum: "
                "targets, success rates and ranks rest on it."
            )
            yield Paragraph(f"{caution} {cure}", "Warning.")
    rows = (
        (labels[name], f"{mean_ranks[name]:.2f}", feasible[name], solved.get(name, MISSING))
        for name in mean_ranks.index
    )
    widths = {"Algorithm": 3, "Mean rank": 2, "Feasible runs": 2, "Target reached": 2}
    yield Listing.of(widths, rows, numeric=(1, 2, 3))
    if 0 < targeted["problem"].nunique() < len(results.problems):
        yield Paragraph("The last column leaves out the problems with no known optimum.")
    notes = [stand_in_note(results.algorithms.values())]
    yield from map(Paragraph, filter(None, [*notes, *about_releases([results])]))


def _leaders(results: Results, mean_ranks: pd.Series) -> str:
    problems = plural(len(results.problems), "problem")
    if len(mean_ranks) == 1:
        return f"{mean_ranks.index[0]} was run alone, on {problems}."
    leaders = list(mean_ranks.index[mean_ranks == mean_ranks.min()])
    return (
        f"{listed(leaders)} {'has' if len(leaders) == 1 else 'share'} the best mean rank on "
        f"{problems}, ranking by mean score. A lead in rank need not be significant."
    )
