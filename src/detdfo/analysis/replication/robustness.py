"""Does an answer hold under every combination of the choices that a work leaves open?

This is a multiverse analysis. The config lists the choices, `study.config.crossings` plans the
runs of their combinations, and this module measures each question's effect in every one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from detdfo.analysis.replication.cells import is_counted
from detdfo.analysis.replication.checks.base import EffectSize, EmptySelection
from detdfo.analysis.replication.checks.pairwise import EffectJudge
from detdfo.analysis.replication.checks.standings import PlaceJudge, StepShareJudge
from detdfo.analysis.replication.claims import judge
from detdfo.analysis.replication.readings import cells_with, count_both, fits_as_well
from detdfo.analysis.replication.runs import Runs
from detdfo.analysis.summaries import STEPS
from detdfo.errors import InputError
from detdfo.study.config import check_specs as specs
from detdfo.study.config.crossing_specs import Combination, Crossing, Question
from detdfo.study.config.replication_specs import Claim, ReplicationSpec

COLUMNS = (
    *("question", "choices", "effect", "low", "high"),
    *("main", "control", "fits", "agree", "compared"),
)


class Regraded(NamedTuple):
    """A claim's grade under a combination that fits as well as the main reading."""

    claim: str
    choices: str  # those in which it differs from the main reading
    finding: str


class Crossed(NamedTuple):
    effects: pd.DataFrame  # robustness.csv
    regraded: list[Regraded]  # only where the grade changes


def robustness(
    spec: ReplicationSpec, experiments: Mapping[str, Runs], cells: pd.DataFrame
) -> Crossed:
    records = []
    regraded: list[Regraded] = []
    for crossing in spec.robustness.values():
        runs = {c.text: _runs_under(c, crossing, experiments) for c in crossing.combinations}
        fits = {
            c.text: _fit(spec, experiments, cells, crossing, runs[c.text], c)
            for c in crossing.combinations
        }
        for name, question in crossing.questions.items():
            for combination, other in crossing.contrasts(question):
                ours, theirs = runs[combination.text], runs[other.text] if other else None
                try:
                    effect = _effect(question, ours.without_stand_ins(), theirs, spec.claim_level)
                except InputError as error:
                    raise InputError(f"question {name}: {error}") from None
                flags = combination.is_main, combination.is_control
                records.append((name, combination.text, *effect, *flags, *fits[combination.text]))
        fitting = [(c, runs[c.text]) for c in crossing.combinations if fits[c.text][0]]
        regraded += _regraded(spec, crossing, experiments[crossing.experiment], fitting)
    return Crossed(pd.DataFrame(records, columns=COLUMNS), regraded)


def changed_by(claim: str, sensitivity: pd.DataFrame, regraded: list[Regraded]) -> str:
    """Each other grade that an equally fitting reading gives, with the nearest such reading."""
    readings: dict[str, str] = {}
    for other in sorted(regraded, key=lambda other: other.choices.count(";")):
        if other.claim == claim:
            readings.setdefault(other.finding, other.choices.replace(";", ","))
    single = sensitivity.query("kind == 'claim' and subject == @claim and changed and fits")
    for finding, name in zip(single["finding"], single["name"], strict=True):
        readings.setdefault(finding, name)
    return "; ".join(f"{finding} with {reading}" for finding, reading in readings.items())


def _runs_under(
    combination: Combination, crossing: Crossing, experiments: Mapping[str, Runs]
) -> Runs:
    sources = {name: (experiments[e], variant) for name, (e, variant) in combination.runs.items()}
    runs = experiments[crossing.experiment].with_runs_of(sources)
    return replace(runs, drops_infeasible=combination.infeasible == "dropped")


def _fit(
    spec: ReplicationSpec,
    experiments: Mapping[str, Runs],
    cells: pd.DataFrame,
    crossing: Crossing,
    runs: Runs,
    combination: Combination,
) -> tuple[bool, int, int]:
    """Whether it fits as well as the main reading, and how many numbers agree, of how many."""
    both = cells_with(spec, experiments, cells, crossing.experiment, runs)
    compared, _, agree = count_both(both[is_counted(both)])
    return not combination.is_control and fits_as_well(both, spec.claim_level), agree, compared


def _effect(question: Question, runs: Runs, against: Runs | None, level: float) -> EffectSize:
    """The question's measure. With `against`, each algorithm meets itself in those runs."""
    scope = {"algorithms": question.algorithms, "problems": question.problems}
    check = specs.EffectCheck(kind="effect", claimed="gain", rivals=question.rivals, **scope)
    measure = question.measure if question.measure in ("success", "evaluations") else "score"
    claim = Claim(statement="", experiment="", measure=measure, checks=(check,))
    if question.measure == "place":
        return PlaceJudge(specs.PlaceCheck(kind="place", **scope), claim, runs, level).overall()
    if question.measure == "shrinks":
        steps = specs.StepShareCheck(
            kind="step-share",
            steps=("shrinks",),
            among=STEPS,
            share=specs.Range(min=0),
            problems=question.problems,
        )
        chosen = {name: runs.algorithms[name] for name in question.algorithms or runs.algorithms}
        return StepShareJudge(steps, claim, replace(runs, algorithms=chosen), level).effect()
    if against:
        runs, check = (
            _paired_with(runs, against, question.algorithms),
            check.model_copy(update={"algorithms": ()}),
        )
    return EffectJudge(check, claim, runs, level).effect_alone()


def _paired_with(runs: Runs, against: Runs, names: tuple[str, ...]) -> Runs:
    """Runs in which each named algorithm is the twin of its own runs in `against`."""
    others = {f"{name}, against": (against, name) for name in names}
    infos = {name: replace(against.algorithms[name], twin_of=f"{name}, against") for name in names}
    infos |= {other: replace(infos[name], twin_of=None) for other, (_, name) in others.items()}
    return replace(runs.with_runs_of(others), algorithms=infos)


def _regraded(
    spec: ReplicationSpec,
    crossing: Crossing,
    main: Runs,
    fitting: list[tuple[Combination, Runs]],
) -> Iterator[Regraded]:
    """Stand-ins are not run again under a combination, so both sides are graded without them."""
    for name, claim in spec.claims.items():
        if claim.experiment != crossing.experiment or claim.overlay:
            continue
        try:
            usual = judge(claim, main.without_stand_ins(), spec.claim_level).finding
        except EmptySelection:
            continue
        for combination, runs in fitting:
            finding = judge(claim, runs.without_stand_ins(), spec.claim_level).finding
            if finding != usual:
                yield Regraded(name, crossing.departures_of(combination), finding)
