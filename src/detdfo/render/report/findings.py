"""The summary that opens a report. Every number and verdict in it is read from the results."""

from collections.abc import Iterator, Sequence

import pandas as pd

from detdfo.analysis.ranks import ranks
from detdfo.analysis.replication import Verdicts, count_cells
from detdfo.analysis.replication.claims import SUPPORTED
from detdfo.analysis.replication.phrases import listed
from detdfo.analysis.scores import scored
from detdfo.render.cautions import beaten_optimum
from detdfo.render.numbers import MISSING, count, percent, plural
from detdfo.render.report.model import Block, Column, Heading, Listing, Paragraph, link_to_judgement
from detdfo.render.report.verdicts import LEANS, claim_verdict, share
from detdfo.render.tables.shared import label, setup_note, stand_in_note
from detdfo.study.config.replication_specs import ReplicationSpec
from detdfo.study.store.results import Results


def of_replication(spec: ReplicationSpec, verdicts: Verdicts) -> list[Block]:
    cells, claims, sensitivity = verdicts
    controls = sensitivity[sensitivity["kind"] == "control"]
    blocks: list[Block] = [Paragraph(f"This report repeats the experiments of {spec.citation}.")]
    if len(cells):
        blocks.append(Paragraph(" ".join(_numbers(cells)), "Numbers."))
        blocks.append(Paragraph(" ".join(_worth(cells, sensitivity)), "What agreement shows."))
    if len(claims):
        blocks.append(Paragraph(" ".join(_claims(spec, claims, sensitivity)), "Claims."))
        blocks.append(_summary("Claim", claims["claim"], claims["statement"], claims, "verdict"))
    if len(controls):
        text = f"We added {plural(len(controls), 'test')}, to tell apart causes that act together."
        if controls["leans_on_stand_ins"].any() and not claims["leans_on_stand_ins"].any():
            text += f" {LEANS}"
        blocks.append(Paragraph(text, "Controls."))
        names, statements = controls["name"], controls["description"]
        blocks.append(_summary("Control", names, statements, controls, "outcome"))
    return blocks


def of_experiments(experiments: Sequence[Results]) -> list[Block]:
    return [block for results in experiments for block in _standings(results)]


def _numbers(cells: pd.DataFrame) -> Iterator[str]:
    counts = count_cells(cells)
    yield (
        f"Of the {plural(counts.compared, 'published number')} that can be compared, "
        f"{share(counts.agree, counts.compared)} agree with ours within sampling error."
    )
    parts = {str(name): count_cells(rows) for name, rows in cells.groupby("experiment", sort=False)}
    shares = [
        f"{percent(c.agree / c.compared)} for {name}" for name, c in parts.items() if c.compared
    ]
    if len(shares) > 1:
        yield f"By experiment, agreement is {listed(shares)}."
    if counts.stand_ins_compared:
        yield (
            f"The {count(counts.stand_ins_compared)} numbers of stand-in algorithms are counted "
            f"apart: {share(counts.stand_ins_agree, counts.stand_ins_compared)} agree."
        )
    if counts.not_comparable:
        yield f"Another {count(counts.not_comparable)} cannot be compared."


def _worth(cells: pd.DataFrame, sensitivity: pd.DataFrame) -> Iterator[str]:
    yield "“Differs” is strong evidence; “agrees” only says that no difference was detected."
    counts = count_cells(cells)
    if counts.trivial:
        rest = counts.compared - counts.trivial
        yield (
            f"Of the agreements, {count(counts.trivial)} are trivial, such as 0 against 0; "
            f"of the other {plural(rest, 'number')}, "
            f"{share(counts.agree - counts.trivial, rest)} agree."
        )
    for chance in sensitivity["effect"][sensitivity["kind"] == "chance"].dropna():
        yield (
            f"When each number is compared with the wrong algorithm’s runs, {percent(chance)} of "
            "all still agree."
        )


def _claims(spec: ReplicationSpec, claims: pd.DataFrame, others: pd.DataFrame) -> Iterator[str]:
    supported = claims["verdict"].eq(SUPPORTED).sum()
    yield f"Our runs support {supported} of the {plural(len(claims), 'claim')} of {spec.name}."
    yield "“Not supported” means that a claim’s rule failed here, not that the opposite was shown."
    reread = others[others["kind"] == "claim"]
    if len(reread):
        changed = set(reread["subject"][reread["changed"]])
        names = [name for name in claims["claim"] if name in changed]
        yield (
            f"We judged {plural(reread['subject'].nunique(), 'claim')} again under "
            f"{plural(reread['name'].nunique(), 'other reading')} of {spec.name}, and "
            + (f"the verdict changes for {listed(names)}." if names else "no verdict changes.")
        )
    if claims["leans_on_stand_ins"].any():
        yield LEANS


def _summary(
    title: str, names: pd.Series, statements: pd.Series, judged: pd.DataFrame, column: str
) -> Listing:
    verdicts = map(claim_verdict, judged[column], judged["leans_on_stand_ins"])
    width = min(0.2 * max(map(len, [title, *names])) + 0.3, 4.2)  # cm, of about 17
    columns = [Column(title, width), Column("Statement", 14 - width), Column("Verdict", 2.8)]
    return Listing(
        columns, list(zip(map(link_to_judgement, names), statements, verdicts, strict=True))
    )


def _standings(results: Results) -> Iterator[Block]:
    """An experiment's algorithms in order of mean rank."""
    runs = scored(results)
    mean_ranks = ranks(runs).mean()[list(results.algorithms)].sort_values(kind="stable")
    known = [name for name, problem in results.problems.items() if problem.optimum is not None]
    targeted = runs[runs["problem"].isin(known if results.target is not None else [])]
    solved = targeted.groupby("algorithm")["success"].mean().map(percent)
    feasible = runs.groupby("algorithm")["feasible"].mean().map(percent)
    labels = {name: label(info) for name, info in results.algorithms.items()}

    yield Heading(results.description or results.name)
    yield Paragraph(f"{_leaders(results, mean_ranks.rename(labels))} {setup_note(results)}")
    for name, best in runs[runs["feasible"]].groupby("problem")["best"].min().items():
        if caution := beaten_optimum(results.problems[str(name)], best):
            cure = "Correct its optimum: targets, success rates and ranks rest on it."
            yield Paragraph(f"{caution} {cure}", "Warning.")
    titles = ("Mean rank", "Feasible runs", "Target reached")
    yield Listing(
        [Column("Algorithm", 3), *(Column(title, 2, numeric=True) for title in titles)],
        [
            (labels[name], f"{mean_ranks[name]:.2f}", feasible[name], solved.get(name, MISSING))
            for name in mean_ranks.index
        ],
    )
    if 0 < targeted["problem"].nunique() < len(results.problems):
        yield Paragraph("The last column leaves out the problems with no known optimum.")
    if note := stand_in_note(results.algorithms.values()):
        yield Paragraph(note)


def _leaders(results: Results, mean_ranks: pd.Series) -> str:
    problems = plural(len(results.problems), "problem")
    if len(mean_ranks) == 1:
        return f"{mean_ranks.index[0]} was run alone, on {problems}."
    leaders = list(mean_ranks.index[mean_ranks == mean_ranks.min()])
    return (
        f"{listed(leaders)} {'has' if len(leaders) == 1 else 'share'} the best mean rank on "
        f"{problems}, ranking by mean score. A lead in rank need not be significant."
    )
