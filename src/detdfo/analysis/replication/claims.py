"""The grade of each claim, from the support for its checks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from detdfo.analysis.replication.checks import pairwise, standings
from detdfo.analysis.replication.checks.base import EmptySelection, Judge
from detdfo.analysis.replication.checks.wording import describe
from detdfo.analysis.replication.grades import CONFIRMED, UNDECIDED, common_ground, grade
from detdfo.analysis.replication.runs import Runs, select
from detdfo.analysis.significance import holm
from detdfo.errors import InputError
from detdfo.study.config.replication_specs import Claim

SUPPORTED, NOT_SUPPORTED = "supported", "not supported"
COLUMNS = (
    *("claim", "section", "experiment", "statement", "verdict", "leans_on_stand_ins"),
    *("rule", "evidence", "effect_name", "effect", "caveat"),
    *("finding", "effect_low", "effect_high"),
)

_KINDS: dict[str, type[Judge[Any]]] = {
    "effect": pairwise.EffectJudge,
    "pairs": pairwise.PairsJudge,
    "beats": pairwise.BeatsJudge,
    "omnibus": standings.OmnibusJudge,
    "more-successes": standings.MoreSuccessesJudge,
    "place": standings.PlaceJudge,
    "success-rate": standings.SuccessRateJudge,
    "weakest-family": standings.WeakestFamilyJudge,
    "step-share": standings.StepShareJudge,
    "attainable": standings.AttainableJudge,
}


class GradedClaim(NamedTuple):
    """The columns of claims.csv that the runs decide."""

    finding: str  # the grade
    rule: str
    evidence: str
    effect_name: str
    effect: float
    effect_low: float
    effect_high: float

    @property
    def holds(self) -> bool:
        return self.finding == CONFIRMED


def judge_claims(
    claims: Mapping[str, Claim], experiments: Mapping[str, Runs], level: float
) -> pd.DataFrame:
    """A row for each claim, with the `COLUMNS`. No grade rests on a stand-in."""
    records = []
    for name, claim in claims.items():
        runs = select(experiments, claim.experiment, claim.overlay)
        try:
            graded = judge(claim, runs, level)
        except InputError as error:
            raise InputError(f"claim {name}: {error}") from None
        without = _grade_without_stand_ins(claim, runs, level, graded.finding)
        finding = common_ground(graded.finding, without or UNDECIDED)
        record = {"claim": name, **dict(claim), **graded._asdict(), "finding": finding}
        record["verdict"] = SUPPORTED if finding == CONFIRMED else NOT_SUPPORTED
        records.append(record | {"leans_on_stand_ins": without != graded.finding})
    return pd.DataFrame(records, columns=COLUMNS).astype({"leans_on_stand_ins": bool})


def judge(claim: Claim, runs: Runs, level: float) -> GradedClaim:
    """Decide a claim. Its tests are one Holm family, and its effect size is its first check's."""
    if claim.infeasible == "dropped":
        runs = replace(runs, drops_infeasible=True)
    checks = [_KINDS[spec.kind](spec, claim, runs, level) for spec in claim.checks]
    raw = [check.raw_tests() for check in checks]
    corrected = iter(holm([test.p for tests in raw for test in tests]).tolist())
    for check, tests in zip(checks, raw, strict=True):
        check.tests = [test._replace(p=next(corrected)) for test in tests]
    finding, first = grade([check.support() for check in checks]), checks[0]
    rule, evidence = map(_numbered, zip(*map(describe, checks), strict=True))
    if runs.drops_infeasible:
        rule += " Infeasible runs are left out."
    return GradedClaim(finding, rule, evidence, first.effect_name, *first.effect())


def _grade_without_stand_ins(claim: Claim, runs: Runs, level: float, finding: str) -> str | None:
    """The grade once the stand-ins are left out; None if the claim is about them."""
    if not any(info.stand_in for info in runs.algorithms.values()):
        return finding
    try:
        return judge(claim, runs.without_stand_ins(), level).finding
    except EmptySelection:
        return None


def _numbered(sentences: Sequence[str]) -> str:
    if len(sentences) == 1:
        return sentences[0]
    return " ".join(f"({number}) {sentence}" for number, sentence in enumerate(sentences, 1))
