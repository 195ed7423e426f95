"""Imported runs, fitted to an experiment: its problems, its budget and its target."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.scoring import FEASIBLE, curve_grid
from detdfo.problems import get_problem
from detdfo.problems.suites import SUITES, as_braces, split_id
from detdfo.study.config.fields import TARGETS
from detdfo.study.config.model import Study
from detdfo.study.imported_files import is_folder
from detdfo.study.problem_names import ProblemNames
from detdfo.study.store.batches import RunRow, as_array
from detdfo.study.store.imported.cec_logs import read_cec_logs
from detdfo.study.store.imported.coco_logs import read_coco_logs
from detdfo.study.store.imported.csv_logs import read_csv_logs
from detdfo.study.store.imported.folders import read_folder
from detdfo.study.store.imported.ioh_logs import read_ioh_logs
from detdfo.study.store.imported.logs import Log, Logs
from detdfo.text.numbers import count, percent, plural, span

IMPOSSIBLE = 1e-4  # relative; further below the optimum than rounding or tolerance explains
SHORT = 0.95  # of the budget; a population may stop a generation early


@dataclass(frozen=True)
class Imported:
    cases: dict[str, np.ndarray]  # for each problem, records like those of a batch
    source: str
    progress: bool
    remark: str


@dataclass(frozen=True)
class _Terms:
    """What the experiment asks of a run on one problem."""

    problem: str
    optimum: float | None
    constrained: bool
    budget: int
    target: float | None
    maximize: bool = False


def import_runs(study: Study, experiment: str, name: str) -> Imported:
    path, settings = study.algorithms[name].runs, study.experiments[experiment]
    assert path is not None
    logs = _read(study, path, name, ProblemNames.of(study, experiment))
    if missing := [problem for problem in settings.problems if problem not in logs.runs]:
        others = [problem for problem in logs.runs if problem not in settings.problems]
        raise InputError(
            f"{path} has no runs on {len(missing)} of the problems of experiment {experiment}: "
            f"{_some(missing)}. Compare it in an experiment of the problems that it has"
            f"{_what_it_has(logs.runs, missing[0], others)}"
        )
    terms = [_terms(study, experiment, problem) for problem in settings.problems]
    cases = {t.problem: _records(logs, t) for t in terms}
    remarks = [*_remarks(logs, terms, cases, settings.seeds), *logs.remarks]
    return Imported(cases, path.name, logs.progress, " ".join(remarks))


def _read(study: Study, path: Path, name: str, problems: ProblemNames) -> Logs:
    algorithm = study.algorithms[name]
    if not is_folder(path):
        return read_csv_logs(path, name, algorithm, problems)
    layout, texts = read_folder(path)
    if layout == "coco":
        return read_coco_logs(path, texts, name, algorithm.select)
    if layout == "cec":
        return read_cec_logs(path, texts, name, algorithm.select, problems)
    return read_ioh_logs(path, texts, name, algorithm.select, problems, study)


def _what_it_has(names: Iterable[str], missing: str, others: list[str]) -> str:
    """The end of the sentence that refuses a source. For a suite, it is a pattern of problems."""
    suite, function, _, n = split_id(missing) or ("", 0, 0, 0)
    if ids := [parts for parts in map(split_id, names) if parts and parts[0] == suite]:
        alike = [parts for parts in ids if (parts[1], parts[3]) == (function, n)]
        _, *numbers = zip(*alike or ids, strict=True)
        functions, instances, sizes = map(as_braces, numbers)
        instance = f"-i{instances}" if SUITES[suite].has_instances else ""
        relation = "include" if alike else "are among"
        return f", which {relation} {suite}-f{functions}{instance}-n{sizes}."
    return f", which include {_some(others)}." if others else "."


def _some(names: list[str]) -> str:
    listed = ", ".join(f"{name!a:.60}" for name in names[:3])
    return f"{listed} and more" if len(names) > 3 else listed


def _terms(study: Study, experiment: str, name: str) -> _Terms:
    limits = study.budget(experiment, name), study.experiments[experiment].target
    if own := study.problems.get(name):
        optimum = None if own.optimum is None else own.to_minimise(own.optimum)
        return _Terms(name, optimum, bool(own.constraints), *limits, own.maximize)
    problem = get_problem(name)
    return _Terms(name, problem.f_opt, problem.n_constraints > 0, *limits)


def _records(logs: Logs, terms: _Terms) -> np.ndarray:
    runs = enumerate(logs.runs[terms.problem])
    return as_array([{"seed": seed, **_record(log, logs.progress, terms)} for seed, log in runs])


def _record(log: Log, has_progress: bool, terms: _Terms) -> RunRow:
    """The run as it would have been stored, had it stopped at our budget or target."""
    values = 0.0 - log.values if terms.maximize and not log.are_distances else log.values
    values = np.where(np.isnan(values), np.inf, values)
    violations = np.zeros(len(values)) if log.violations is None else log.violations
    best = np.minimum.accumulate(np.where(violations <= FEASIBLE, values, np.inf))
    _check(log, best[-1], terms)
    optimum = math.nan if terms.optimum is None else terms.optimum
    # Distances are compared as they are: adding the optimum to them would round them.
    origin, shift = (0.0, optimum) if log.are_distances else (optimum, 0.0)
    end = int(log.evaluations.searchsorted(terms.budget, "right"))
    spent = min(log.evaluations[-1], terms.budget)
    if terms.target is not None and (arrived := best[:end] <= origin + terms.target).any():
        end = int(arrived.argmax()) + 1
        spent = log.evaluations[end - 1]
    evaluations, best = log.evaluations[:end], best[:end]
    last = np.lexsort((values[:end], np.maximum(violations[:end], FEASIBLE)))[0]

    grid = curve_grid(terms.budget)
    hits, curve = np.zeros(len(TARGETS), int), np.full(len(grid), np.nan)  # NaN is unknown
    if has_progress:
        within = best <= origin + np.array(TARGETS)[:, None]
        hits = np.where(within.any(axis=1), evaluations[within.argmax(axis=1)], 0).astype(int)
        curve = np.append(np.nan, best)[evaluations.searchsorted(grid, "right")] + shift
    return {
        "best": values[last] + shift,
        "violation": violations[last],
        "evaluations": int(spent),
        "status": log.status,
        "hits": hits,
        "curve": curve,
    }


def _check(log: Log, lowest: float, terms: _Terms) -> None:
    """Refuse a run that cannot be one on this problem. `lowest` is its best feasible value."""

    def refuse(reason: str) -> None:
        raise InputError(f"{log.where}: on {terms.problem}, {reason}")

    if terms.constrained and log.violations is None:
        refuse("there are constraints; add a `violation` column, with 0 for a feasible point")
    if log.evaluations[0] > terms.budget:
        refuse(
            f"the first known value is after {count(log.evaluations[0])} evaluations, past the "
            f"budget of {count(terms.budget)}; raise the budget, or import the run's progress"
        )
    if lowest == -math.inf:
        refuse("a value cannot be infinitely good")
    if terms.optimum is None:
        if log.are_distances:
            refuse("no optimum is known to measure an error from; give values, or an `optimum`")
        return
    if log.optimum is not None and not math.isclose(log.optimum, terms.optimum, abs_tol=1e-9):
        refuse(
            f"the optimum is {terms.optimum:.10g}, not {log.optimum:.10g}: it is another problem"
        )
    if log.are_distances:
        lowest += terms.optimum
    if terms.optimum - lowest > IMPOSSIBLE * max(abs(terms.optimum), 1):
        sign, side = (-1, "above") if terms.maximize else (1, "below")
        refuse(
            f"{sign * lowest:.10g} is {side} the optimum, {sign * terms.optimum:.10g}. Is it "
            "another problem? If the values are distances to the optimum, name their column `error`"
        )


def _remarks(
    logs: Logs, terms: list[_Terms], cases: dict[str, np.ndarray], seeds: int
) -> Iterator[str]:
    if not logs.progress:
        yield "It has only final values, so it is left out wherever progress is shown."
    tally: Counter[str] = Counter()
    least = 1.0
    for one in terms:
        # COCO and CEC both end a run at the last target, whatever the experiment's is.
        goal = -math.inf if one.optimum is None else one.optimum + max(one.target or 0, TARGETS[-1])
        for log, run in zip(logs.runs[one.problem], cases[one.problem], strict=True):
            unfinished = run["best"] > goal and log.status == "ok"
            short = unfinished and 0 < run["evaluations"] < SHORT * one.budget
            least = min(least, run["evaluations"] / one.budget) if short else least
            tally.update(
                runs=1,
                short=int(short),
                unknown=int(unfinished and not run["evaluations"]),
                cut=int(unfinished and log.evaluations[-1] > one.budget),
            )
    of_all = f"of its {plural(tally['runs'], 'run')}"
    if tally["unknown"]:
        yield "Its budget is not stated, and may differ."
    if tally["short"]:
        yield (
            f"It had less budget, or gave up: {count(tally['short'])} {of_all} end early and "
            f"unsolved, the shortest at {percent(least)} of the budget."
        )
    if tally["cut"]:
        yield f"{count(tally['cut'])} {of_all} are cut at the last value logged within the budget."
    if (sizes := {len(runs) for runs in cases.values()}) != {seeds}:
        yield (
            f"Its runs on a problem number {span(sizes)}, not {seeds}; a paired test takes those "
            "that both sides have."
        )
    if others := [name for name in logs.runs if name not in cases]:
        yield f"Its runs on {plural(len(others), 'other problem')} are not used: {_some(others)}."
