"""Do a work's own published numbers bear its claims out?

Each claim's rule is applied, unchanged, to made-up runs that would print those numbers. A rule
that they fail may be asking for more than the work said.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from detdfo.analysis.replication import agreement
from detdfo.analysis.replication.checks.base import EmptySelection
from detdfo.analysis.replication.claims import judge
from detdfo.analysis.replication.grades import CONFIRMED, CONTRADICTED, PARTLY, UNDECIDED
from detdfo.analysis.replication.published import Scale, exclusion, read_published
from detdfo.analysis.replication.runs import Runs, samples_of, select
from detdfo.analysis.summaries import STATISTICS
from detdfo.study.config import check_specs as specs
from detdfo.study.config.replication_specs import Claim, PublishedFile, ReplicationSpec
from detdfo.text.phrases import listed

YES, NO, CANNOT_TELL = "yes", "no", "cannot tell"
ANSWERS = {CONFIRMED: YES, PARTLY: "partly", CONTRADICTED: NO, UNDECIDED: CANNOT_TELL}
NO_TABLE = "No published table gives what the rule looks at."

Samples = Iterator[tuple[str, str, Mapping[str, object]]]  # algorithm, problem, its runs' columns


class SyntheticRuns(NamedTuple):
    """Runs that would print some published tables."""

    source: PublishedFile
    tables: list[str]
    runs: Runs
    marks: PublishedFile | None


def own_tables(spec: ReplicationSpec, experiments: Mapping[str, Runs]) -> pd.DataFrame:
    """For each claim in turn, `own_tables` and `own_tables_evidence`."""
    synthetic = list(_synthetic_runs(spec, experiments))
    answers = []
    for claim in spec.claims.values():
        asked = (_answer(made_up, claim, experiments, spec.claim_level) for made_up in synthetic)
        answers.append(next(filter(None, asked), (CANNOT_TELL, NO_TABLE)))
    return pd.DataFrame(answers, columns=["own_tables", "own_tables_evidence"])


def _answer(
    made_up: SyntheticRuns, claim: Claim, experiments: Mapping[str, Runs], level: float
) -> tuple[str, str] | None:
    """The answer and its evidence, from those of the claim's problems that the tables have."""
    concerned = made_up.source.experiment == claim.experiment
    if claim.tables:
        concerned = any(table in made_up.tables for table in claim.tables)
    if not concerned or claim.measure != "score":
        return None
    checks, partial, needs_all = [], False, False
    for check in claim.checks:
        wanted = check.problems or experiments[claim.experiment].problems
        problems = tuple(p for p in wanted if p in made_up.runs.problems)
        if not (problems and _can_answer(check, made_up.source, made_up.marks)):
            return None
        if len(problems) < len(wanted):
            partial = True  # the problems printed need not be typical of the rest
            needs_all |= any(getattr(check, key, None) for key in ("count", "share", "pooled"))
        checks.append(check.model_copy(update={"problems": problems}))
    try:
        found = judge(claim.model_copy(update={"checks": checks}), made_up.runs, level)
    except EmptySelection:
        return None
    tables = f"{'Tables' if len(made_up.tables) > 1 else 'Table'} {listed(made_up.tables)}"
    scope = ", for only some of the problems" if partial else ""
    answer = CANNOT_TELL if needs_all else ANSWERS[found.finding]
    return answer, f"From {tables}{scope}. {found.evidence}"


def _synthetic_runs(
    spec: ReplicationSpec, experiments: Mapping[str, Runs]
) -> Iterator[SyntheticRuns]:
    for source in spec.published:
        if source.kind not in _SAMPLES:
            continue
        ours = experiments[source.experiment]
        rows = read_published(
            source, select(experiments, source.experiment, source.overlay), spec.not_comparable
        )
        marks = _marks(spec, source)
        runs = _as_runs(_SAMPLES[source.kind](rows, source, spec, ours), ours)
        tables = list(rows["table"].unique())
        if marks:
            tables += list(read_published(marks, ours, spec.not_comparable)["table"].unique())
        if runs:
            yield SyntheticRuns(source, tables, runs, marks)


def _can_answer(check: specs.CheckSpec, source: PublishedFile, marks: PublishedFile | None) -> bool:
    """Whether a file of this kind holds what the check looks at."""
    if check.kind == "attainable":  # it reads no runs
        return False
    if isinstance(check, specs.StepShareCheck):  # no published operation may be split
        sides, operations = (set(check.steps), set(check.among)), source.steps.values()
        return all(s == {c for op in operations if s >= set(op) for c in op} for s in sides)
    if check.kind in ("success-rate", "more-successes"):
        return source.kind == "success"
    if source.kind != "ranking":
        return source.kind == "summary" and not (check.kind == "pairs" and check.gains_where_missed)
    if check.kind in ("pairs", "beats"):
        return marks is not None and marks.algorithm in check.named_algorithms()
    return check.kind == "weakest-family" or (check.kind == "place" and check.statistic == "mean")


def _as_runs(samples: Samples, ours: Runs) -> Runs | None:
    """The samples of the algorithms that have one for every problem."""
    rng, frames = np.random.default_rng(agreement.SEED), []
    for algorithm, problem, columns in samples:
        if algorithm in ours.algorithms and problem in ours.problems:
            runs = pd.DataFrame({"score": 0.0, "cost": 0.0, "success": False, **columns})
            seeds = rng.permutation(len(runs))  # nothing printed says which run had which seed
            frames.append(runs.assign(algorithm=algorithm, problem=problem, seed=seeds))
    if not frames:
        return None
    table = pd.concat(frames, ignore_index=True).drop_duplicates(["algorithm", "problem", "seed"])
    problems = {p: info for p, info in ours.problems.items() if p in set(table["problem"])}
    counts = table.groupby("algorithm")["problem"].nunique()
    algorithms = {a: info for a, info in ours.algorithms.items() if counts.get(a) == len(problems)}
    return Runs(samples_of(table), algorithms, problems)


def _summary(
    rows: pd.DataFrame, source: PublishedFile, spec: ReplicationSpec, ours: Runs
) -> Samples:
    usable = rows[rows["problem"].isin(ours.problems)].dropna(subset=["mean", "std"])
    for row in usable.to_dict("records"):
        scale = Scale.of(source, ours.problems[row["problem"]])
        values = {name: scale.signed(name, row[name]) for name in STATISTICS}
        if exclusion(row, "median", spec.not_comparable):  # no sample could be built around it
            values["median"] = math.nan
        sample = agreement.rebuild(
            agreement.Printed(**values, runs=source.runs, precisions=row["precisions"])
        )
        yield row["algorithm"], row["problem"], {"score": sample + scale.origin}


def _success(rows: pd.DataFrame, source: PublishedFile, *_: object) -> Samples:
    for row in rows.to_dict("records"):
        successes = np.arange(source.runs) < round(row["success_percent"] * source.runs / 100)
        yield row["algorithm"], row["problem"], {"success": successes}


def _steps(rows: pd.DataFrame, source: PublishedFile, *_: object) -> Samples:
    for problem, steps in rows.groupby("problem"):
        counts = {column: [0.0] for columns in source.steps.values() for column in columns}
        for operation, count in steps[["operation", "mean_accepted_steps"]].to_numpy():
            counts[source.steps[operation][0]] = [count]
        yield source.algorithm, str(problem), counts


def _ranking(
    rows: pd.DataFrame, source: PublishedFile, spec: ReplicationSpec, ours: Runs
) -> Samples:
    """Every run scores its algorithm's place. Where the ranking is blank, all tie at the target."""
    marks, alike = _marks(spec, source), set()
    if marks:
        unmarked = read_published(marks, ours, spec.not_comparable).query("significant == 0")
        alike = set(zip(unmarked["algorithm"], unmarked["problem"], strict=True))
    for problem, ranking in rows.groupby("problem"):
        ranked, starred = ranking[ranking["algorithm"] != ""], ranking["tie_star"] == 1
        shared = ranked["rank"].mask(starred, ranking["rank"][starred].min())
        places = dict.fromkeys(ours.algorithms, len(ranked) + 1.0)
        places |= dict(zip(ranked["algorithm"], shared, strict=True))
        for algorithm, place in places.items():
            scores = np.full(source.runs, place)
            if marks and (algorithm, problem) in alike:  # one run makes the whole difference
                scores[:] = places[marks.algorithm]
                scores[0] += (place - scores[0]) * source.runs
            yield algorithm, str(problem), {"score": scores, "success": ranked.empty}


def _marks(spec: ReplicationSpec, source: PublishedFile) -> PublishedFile | None:
    """The marks of significance that go with a ranking."""
    beside = (s for s in spec.published if s.experiment == source.experiment)
    return next((s for s in beside if (source.kind, s.kind) == ("ranking", "wilcoxon")), None)


_SAMPLES: dict[str, Callable[[pd.DataFrame, PublishedFile, ReplicationSpec, Runs], Samples]] = {
    "summary": _summary,
    "success": _success,
    "steps": _steps,
    "ranking": _ranking,
}
