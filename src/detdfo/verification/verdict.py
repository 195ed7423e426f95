"""Which runs to replay, and what their agreement with the stored ones amounts to."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import pandas as pd

from detdfo.study.config.model import Study
from detdfo.study.files import digest
from detdfo.study.jobs.collect import runs_table
from detdfo.study.planning.plan import Plan
from detdfo.verification.compare import PairedRuns, objection
from detdfo.verification.replay import Replayer
from detdfo.verification.stored import faults, load_matching

LEVEL = 0.01  # the chance that any of the tests objects to runs of the same distribution
TESTS_PER_COLUMN = 2
FEWEST_CONTROLS = 2  # other cases of an algorithm, and of a problem, to rule out the platform
SEEDS_NAMED = 5
TIMED_OUT = 2  # the status, as a number


class Agreement(IntEnum):
    IDENTICAL = 0
    STATISTICALLY_EQUIVALENT = 1
    DIFFERENT = 2

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


class CaseName(NamedTuple):
    experiment: str
    algorithm: str
    problem: str

    def __str__(self) -> str:
        return f"{self.experiment}: {self.algorithm} on {self.problem}"


class CaseVerdict(NamedTuple):
    agreement: Agreement
    reason: str = ""


@dataclass(frozen=True)
class Verdict:
    judgements: dict[CaseName, CaseVerdict]
    replayed: int  # rows of runs.csv
    stored: int
    timed_out: int  # then or now, and so not compared

    @property
    def agreement(self) -> Agreement:
        return max(
            (judgement.agreement for judgement in self.judgements.values()),
            default=Agreement.IDENTICAL,
        )


def verify(
    study: Study,
    experiments: Iterable[str],
    sample: int | None,
    cores: int,
    say: Callable[[str], None],
) -> Verdict:
    """Replay `sample` runs of each case (None for all), and then all of any case in doubt."""
    plan = Plan(study)
    results = {name: load_matching(study, name) for name in experiments}
    judgements = {
        CaseName(name, *names): CaseVerdict(Agreement.DIFFERENT, reason)
        for name in results
        for names, reason in faults(results[name]).items()
    }
    cases = [CaseName(name, *names) for name in results for names in plan.experiments[name]]
    rows = {
        CaseName(name, *map(str, names)): _as_numbers(runs)
        for name in results
        for names, runs in results[name].runs.groupby(["algorithm", "problem"])
    }
    with closing(Replayer(plan.cases, cores, say)) as replayer:

        def replay(chosen: list[CaseName], size: int | None) -> dict[CaseName, PairedRuns]:
            return _replay(plan, replayer, {case: rows[case] for case in chosen}, size)

        pairs = replay([case for case in cases if case not in judgements], sample)
        pairs |= replay([case for case in pairs if pairs[case].changed], None)
        # One matching seed is weak evidence that a neighbour is exact.
        lone = [case for case in pairs if _differs_alone(case, pairs)]
        pairs |= replay([near for case in lone for near in _neighbours(case, pairs)], None)
    judgements |= judge(pairs)
    return Verdict(
        {case: judgements[case] for case in cases},
        replayed=sum(map(len, pairs.values())),
        stored=sum(len(experiment.runs) for experiment in results.values()),
        timed_out=sum(runs.timed_out for runs in pairs.values()),
    )


def judge(pairs: Mapping[CaseName, PairedRuns]) -> dict[CaseName, CaseVerdict]:
    """A judgement for each case, with the level shared among all the tests that are made."""
    level = LEVEL / max(1, TESTS_PER_COLUMN * sum(len(runs.columns) for runs in pairs.values()))
    return {case: _judgement(case, pairs, level) for case in pairs}


def _judgement(case: CaseName, pairs: Mapping[CaseName, PairedRuns], level: float) -> CaseVerdict:
    runs = pairs[case]
    if not runs.changed:
        return CaseVerdict(Agreement.IDENTICAL)
    if not runs.diverged:
        reason = f"{len(runs.changed)} of {len(runs)} runs differ, by rounding only"
        return CaseVerdict(Agreement.STATISTICALLY_EQUIVALENT, reason)
    seeds = ", ".join(map(str, runs.diverged[:SEEDS_NAMED]))
    more = ", ..." if len(runs.diverged) > SEEDS_NAMED else ""
    differ = f"{len(runs.diverged)} of {len(runs)} runs differ (seed {seeds}{more})"
    if against := objection(runs, level):
        return CaseVerdict(Agreement.DIFFERENT, f"{differ}; {against}")
    if _differs_alone(case, pairs):
        against = "the algorithm and the problem both replay exactly in every other case"
        return CaseVerdict(Agreement.DIFFERENT, f"{differ}, yet {against}")
    return CaseVerdict(Agreement.STATISTICALLY_EQUIVALENT, f"{differ}, with no significant shift")


def _neighbours(case: CaseName, cases: Iterable[CaseName]) -> list[CaseName]:
    """The cases of the experiment that share either the algorithm or the problem."""
    return [
        other
        for other in cases
        if other.experiment == case.experiment
        and (other.algorithm == case.algorithm) != (other.problem == case.problem)
    ]


def _differs_alone(case: CaseName, pairs: Mapping[CaseName, PairedRuns]) -> bool:
    """Whether only this case differs. A platform would act on a whole algorithm or problem."""
    if not pairs[case].diverged:
        return False
    neighbours = _neighbours(case, pairs)
    same_problem = sum(other.problem == case.problem for other in neighbours)
    controls = min(same_problem, len(neighbours) - same_problem)
    return controls >= FEWEST_CONTROLS and not any(pairs[other].changed for other in neighbours)


def _replay(
    plan: Plan, replayer: Replayer, rows: Mapping[CaseName, pd.DataFrame], sample: int | None
) -> dict[CaseName, PairedRuns]:
    jobs = [
        (plan.experiments[case.experiment][case[1:]].key, _seeds(case, len(stored), sample))
        for case, stored in rows.items()
    ]
    pairs = {}
    for (case, stored), runs in zip(rows.items(), replayer.replay(jobs), strict=True):
        experiment = plan.study.experiments[case.experiment]
        table = runs_table({case[1:]: runs}, experiment)
        replayed = _as_numbers(table).reindex(columns=stored.columns)
        stored = stored.loc[replayed.index]
        # Where a timeout cuts a run depends on the machine and its load.
        whole = (stored["status"] != TIMED_OUT) & (replayed["status"] != TIMED_OUT)
        pairs[case] = PairedRuns(stored[whole], replayed[whole], timed_out=int((~whole).sum()))
    return pairs


def _as_numbers(runs: pd.DataFrame) -> pd.DataFrame:
    """Rows of runs.csv by seed. A run's list of runtimes is compared by its sum."""
    if "runtimes" in runs:
        sums = [sum(map(int, text.split())) for text in runs["runtimes"].fillna("")]
        runs = runs.assign(runtimes=sums)
    runs = runs.assign(status=runs["status"].map({"ok": 0, "error": 1, "timeout": TIMED_OUT}))
    return runs.drop(columns=["algorithm", "problem"]).set_index("seed")


def _seeds(case: CaseName, seeds: int, sample: int | None) -> range:
    """A block that starts at a different seed in each case, and the same one every time."""
    size = min(sample or seeds, seeds)
    first = int(digest(case[1:]), 16) % (seeds - size + 1)
    return range(first, first + size)
