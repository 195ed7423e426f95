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
from detdfo.verification.compare import Pairs, objection
from detdfo.verification.replay import Replayer
from detdfo.verification.stored import faults, load_matching

LEVEL = 0.01  # the chance that any of the tests objects to runs of the same distribution
TESTS_PER_COLUMN = 2
FEWEST_WITNESSES = 2  # other cells of an algorithm, and of a problem, to rule out the platform
SEEDS_NAMED = 5
TIMED_OUT = 2  # the status, as a number


class Answer(IntEnum):
    IDENTICAL = 0
    STATISTICALLY_EQUIVALENT = 1
    DIFFERENT = 2

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


class Place(NamedTuple):
    experiment: str
    algorithm: str
    problem: str

    def __str__(self) -> str:
        return f"{self.experiment}: {self.algorithm} on {self.problem}"


class Finding(NamedTuple):
    answer: Answer
    reason: str = ""


@dataclass(frozen=True)
class Verdict:
    findings: dict[Place, Finding]
    replayed: int  # rows of runs.csv
    stored: int
    timed_out: int  # then or now, and so not compared

    @property
    def answer(self) -> Answer:
        return max((finding.answer for finding in self.findings.values()), default=Answer.IDENTICAL)


def verify(
    study: Study,
    experiments: Iterable[str],
    sample: int | None,
    cores: int,
    say: Callable[[str], None],
) -> Verdict:
    """Replay `sample` runs of each cell (None for all), and then all of any cell in doubt."""
    plan = Plan(study)
    results = {name: load_matching(study, name) for name in experiments}
    findings = {
        Place(name, *names): Finding(Answer.DIFFERENT, reason)
        for name in results
        for names, reason in faults(results[name]).items()
    }
    places = [Place(name, *names) for name in results for names in plan.experiments[name]]
    rows = {
        Place(name, *map(str, names)): _as_numbers(runs)
        for name in results
        for names, runs in results[name].runs.groupby(["algorithm", "problem"])
    }
    with closing(Replayer(plan.cells, cores, say)) as replayer:

        def replay(chosen: list[Place], size: int | None) -> dict[Place, Pairs]:
            return _replay(plan, replayer, {place: rows[place] for place in chosen}, size)

        pairs = replay([place for place in places if place not in findings], sample)
        pairs |= replay([place for place in pairs if pairs[place].changed], None)
        # One matching seed is weak evidence that a neighbour is exact.
        lone = [place for place in pairs if _is_lone(place, pairs)]
        pairs |= replay([near for place in lone for near in _neighbours(place, pairs)], None)
    findings |= judge(pairs)
    return Verdict(
        {place: findings[place] for place in places},
        replayed=sum(map(len, pairs.values())),
        stored=sum(len(experiment.runs) for experiment in results.values()),
        timed_out=sum(cell.timed_out for cell in pairs.values()),
    )


def judge(pairs: Mapping[Place, Pairs]) -> dict[Place, Finding]:
    """A finding for each cell, with the level shared among all the tests that are made."""
    level = LEVEL / max(1, TESTS_PER_COLUMN * sum(len(cell.columns) for cell in pairs.values()))
    return {place: _finding(place, pairs, level) for place in pairs}


def _finding(place: Place, pairs: Mapping[Place, Pairs], level: float) -> Finding:
    cell = pairs[place]
    if not cell.changed:
        return Finding(Answer.IDENTICAL)
    if not cell.diverged:
        reason = f"{len(cell.changed)} of {len(cell)} runs differ, by rounding only"
        return Finding(Answer.STATISTICALLY_EQUIVALENT, reason)
    seeds = ", ".join(map(str, cell.diverged[:SEEDS_NAMED]))
    more = ", ..." * (len(cell.diverged) > SEEDS_NAMED)
    differ = f"{len(cell.diverged)} of {len(cell)} runs differ (seed {seeds}{more})"
    if against := objection(cell, level):
        return Finding(Answer.DIFFERENT, f"{differ}; {against}")
    if _is_lone(place, pairs):
        against = "the algorithm and the problem both replay exactly in every other cell"
        return Finding(Answer.DIFFERENT, f"{differ}, yet {against}")
    return Finding(Answer.STATISTICALLY_EQUIVALENT, f"{differ}, with no significant shift")


def _neighbours(place: Place, places: Iterable[Place]) -> list[Place]:
    """The cells of the experiment that share either the algorithm or the problem."""
    return [
        other
        for other in places
        if other.experiment == place.experiment
        and (other.algorithm == place.algorithm) != (other.problem == place.problem)
    ]


def _is_lone(place: Place, pairs: Mapping[Place, Pairs]) -> bool:
    """A platform acts through an algorithm's arithmetic or a problem's, not on one cell alone."""
    if not pairs[place].diverged:
        return False
    neighbours = _neighbours(place, pairs)
    same_problem = sum(other.problem == place.problem for other in neighbours)
    witnesses = min(same_problem, len(neighbours) - same_problem)
    return witnesses >= FEWEST_WITNESSES and not any(pairs[other].changed for other in neighbours)


def _replay(
    plan: Plan, replayer: Replayer, rows: Mapping[Place, pd.DataFrame], sample: int | None
) -> dict[Place, Pairs]:
    jobs = [
        (plan.experiments[place.experiment][place[1:]].key, _seeds(place, len(stored), sample))
        for place, stored in rows.items()
    ]
    pairs = {}
    for (place, stored), runs in zip(rows.items(), replayer.replay(jobs), strict=True):
        experiment = plan.study.experiments[place.experiment]
        table = runs_table({place[1:]: runs}, experiment.model_copy(update={"seeds": len(runs)}))
        replayed = _as_numbers(table).reindex(columns=stored.columns)
        stored = stored.loc[replayed.index]
        # Where a timeout cuts a run depends on the machine and its load.
        whole = (stored["status"] != TIMED_OUT) & (replayed["status"] != TIMED_OUT)
        pairs[place] = Pairs(stored[whole], replayed[whole], timed_out=int((~whole).sum()))
    return pairs


def _as_numbers(runs: pd.DataFrame) -> pd.DataFrame:
    """Rows of runs.csv by seed. A run's list of runtimes is compared by its sum."""
    if "runtimes" in runs:
        sums = [sum(map(int, text.split())) for text in runs["runtimes"].fillna("")]
        runs = runs.assign(runtimes=sums)
    runs = runs.assign(status=runs["status"].map({"ok": 0, "error": 1, "timeout": TIMED_OUT}))
    return runs.drop(columns=["algorithm", "problem"]).set_index("seed")


def _seeds(place: Place, seeds: int, sample: int | None) -> range:
    """A block that starts at a different seed in each cell, and the same one every time."""
    size = min(sample or seeds, seeds)
    first = int(digest(place[1:]), 16) % (seeds - size + 1)
    return range(first, first + size)
