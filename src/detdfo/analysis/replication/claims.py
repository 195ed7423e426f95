"""A verdict on each claim: it is supported if all of its checks hold."""

from collections.abc import Callable, Mapping

import pandas as pd

from detdfo.analysis.replication import checks, duels
from detdfo.analysis.replication.checks import Finding, NobodyLeft, Test, Trial
from detdfo.analysis.replication.runs import Runs, select
from detdfo.analysis.significance import holm
from detdfo.errors import InputError
from detdfo.study.config.replication_specs import Claim

SUPPORTED, NOT_SUPPORTED = "supported", "not supported"
COLUMNS = (
    *("claim", "section", "experiment", "statement", "verdict", "leans_on_stand_ins"),
    *("rule", "evidence", "effect_name", "effect", "caveat"),
)

_TESTS: dict[str, Callable[[Trial], list[Test]]] = {
    "pairs": duels.pairs_tests,
    "beats": duels.beats_tests,
    "omnibus": checks.omnibus_tests,
    "more-successes": checks.more_successes_tests,
}
_FINDINGS: dict[str, Callable[[Trial, pd.DataFrame], Finding]] = {
    "pairs": duels.pairs,
    "beats": duels.beats,
    "omnibus": checks.omnibus,
    "more-successes": checks.more_successes,
    "place": checks.place,
    "success-rate": checks.success_rate,
    "weakest-family": checks.weakest_family,
    "step-share": checks.step_share,
}


def judge_claims(
    claims: Mapping[str, Claim], experiments: Mapping[str, Runs], level: float
) -> pd.DataFrame:
    """A row for each claim, with the `COLUMNS`."""
    records = []
    for name, claim in claims.items():
        runs = select(experiments, claim.experiment, claim.overlay)
        try:
            finding = judge(claim, runs, level)
        except InputError as error:
            raise InputError(f"claim {name}: {error}") from None
        verdict = SUPPORTED if finding.holds else NOT_SUPPORTED
        leans = _leans_on_stand_ins(claim, runs, level, finding.holds)
        about = (name, claim.section, claim.experiment, claim.statement)
        records.append((*about, verdict, leans, *finding[1:], claim.caveat))
    return pd.DataFrame(records, columns=COLUMNS).astype({"leans_on_stand_ins": bool})


def judge(claim: Claim, runs: Runs, level: float) -> Finding:
    """Decide a claim. Its tests are one Holm family, and its effect size is its first check's."""
    trials = [Trial(claim, check, runs, level) for check in claim.checks]
    tests = pd.DataFrame(
        [
            (number, *test)
            for number, trial in enumerate(trials)
            if trial.check.kind in _TESTS
            for test in _TESTS[trial.check.kind](trial)
        ],
        columns=["check", *Test._fields],
    )
    tests["p"] = holm(tests["p"])
    tests["significant"] = tests["p"] < level
    findings = [
        _FINDINGS[trial.check.kind](trial, tests[tests["check"] == number])
        for number, trial in enumerate(trials)
    ]
    return findings[0]._replace(
        holds=all(finding.holds for finding in findings),
        rule=_numbered([finding.rule for finding in findings]),
        evidence=_numbered([finding.evidence for finding in findings]),
    )


def _leans_on_stand_ins(claim: Claim, runs: Runs, level: float, holds: bool) -> bool:
    """Whether the verdict changes, or cannot be reached, once the stand-ins are left out."""
    if not any(info.stand_in for info in runs.algorithms.values()):
        return False
    try:
        return judge(claim, runs.without_stand_ins(), level).holds != holds
    except NobodyLeft:
        return True


def _numbered(parts: list[str]) -> str:
    if len(parts) == 1:
        return parts[0]
    return " ".join(f"({number}) {part}" for number, part in enumerate(parts, 1))
