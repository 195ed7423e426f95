"""A finding on each claim, from the outcomes of its checks."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pandas as pd

from detdfo.analysis.replication import checks, duels
from detdfo.analysis.replication.grades import CONFIRMED, UNDECIDED, common_ground, grade
from detdfo.analysis.replication.runs import Runs, select
from detdfo.analysis.replication.trial import NobodyLeft, Outcome, Test, Trial
from detdfo.analysis.significance import holm
from detdfo.errors import InputError
from detdfo.study.config.replication_specs import Claim

SUPPORTED, NOT_SUPPORTED = "supported", "not supported"
COLUMNS = (
    *("claim", "section", "experiment", "statement", "verdict", "leans_on_stand_ins"),
    *("rule", "evidence", "effect_name", "effect", "caveat"),
    *("finding", "effect_low", "effect_high"),
)

_TESTS: dict[str, Callable[[Trial], list[Test]]] = {
    "effect": duels.pairs_tests,
    "pairs": duels.pairs_tests,
    "beats": duels.beats_tests,
    "omnibus": checks.omnibus_tests,
    "more-successes": checks.more_successes_tests,
}
_OUTCOMES: dict[str, Callable[[Trial, pd.DataFrame], Outcome]] = {
    "effect": duels.effect,
    "pairs": duels.pairs,
    "beats": duels.beats,
    "omnibus": checks.omnibus,
    "more-successes": checks.more_successes,
    "place": checks.place,
    "success-rate": checks.success_rate,
    "weakest-family": checks.weakest_family,
    "step-share": checks.step_share,
}


class Finding(NamedTuple):
    finding: str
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
    """A row for each claim, with the `COLUMNS`. No finding rests on a stand-in."""
    records = []
    for name, claim in claims.items():
        runs = select(experiments, claim.experiment, claim.overlay)
        try:
            found = judge(claim, runs, level)
        except InputError as error:
            raise InputError(f"claim {name}: {error}") from None
        genuine = _without_stand_ins(claim, runs, level, found.finding)
        finding = common_ground(found.finding, genuine or UNDECIDED)
        record = {"claim": name, **dict(claim), **found._asdict(), "finding": finding}
        record["verdict"] = SUPPORTED if finding == CONFIRMED else NOT_SUPPORTED
        records.append(record | {"leans_on_stand_ins": genuine != found.finding})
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
    outcomes = [
        _OUTCOMES[trial.check.kind](trial, tests[tests["check"] == number])
        for number, trial in enumerate(trials)
    ]
    supports, rules, evidence, effects = zip(*outcomes, strict=True)
    return Finding(grade(supports), _numbered(rules), _numbered(evidence), *effects[0])


def _without_stand_ins(claim: Claim, runs: Runs, level: float, finding: str) -> str | None:
    """The finding once the stand-ins are left out; None if the claim is about them."""
    if not any(info.stand_in for info in runs.algorithms.values()):
        return finding
    try:
        return judge(claim, runs.without_stand_ins(), level).finding
    except NobodyLeft:
        return None


def _numbered(parts: tuple[str, ...]) -> str:
    if len(parts) == 1:
        return parts[0]
    return " ".join(f"({number}) {part}" for number, part in enumerate(parts, 1))
