"""Checks on stored results that need no run, and so hold on every platform and cover every row."""

import numpy as np
import pandas as pd

from detdfo.analysis.scores import is_feasible
from detdfo.errors import InputError
from detdfo.study.config.model import Study
from detdfo.study.store.results import Results, load_results

CURVE_PRECISION = 1e-5  # curves.csv keeps six significant digits


def load_matching(study: Study, name: str) -> Results:
    """An experiment's results, which must be those of the experiment that the config describes."""
    results, experiment = load_results(study, name), study.experiments[name]
    settings = {
        "seeds": (results.seeds, experiment.seeds),
        "budget": (results.budget, experiment.budget),
        "target": (results.target, experiment.target),
        "algorithms": (set(results.algorithms), set(experiment.algorithms)),
        "problems": (set(results.problems), set(experiment.problems)),
        "accuracies": (set(results.accuracies), set(experiment.accuracies)),
    }
    if changed := [key for key, (stored, wanted) in settings.items() if stored != wanted]:
        raise InputError(
            f"the results of {name} were made with other {' and '.join(changed)} than the config "
            "has now; restore the config, or run snakemake to renew them"
        )
    texts = ["algorithm", "problem", "status", "runtimes"]
    numbers = results.runs.drop(columns=texts, errors="ignore")
    needed = {"algorithm", "problem", "seed", "best", "violation", "evaluations"}
    if (
        needed - set(results.runs)
        or len(numbers.select_dtypes("number").columns) < numbers.shape[1]
    ):
        raise InputError(f"runs.csv of {name} lacks a column, or has text for a number; restore it")
    return results


def faults(results: Results) -> dict[tuple[str, str], str]:
    """The cases whose rows cannot be what the workflow wrote, each with the reason."""
    cases = dict(list(results.runs.groupby(["algorithm", "problem"])))
    budgets = {problem: results.budget_of(problem) for problem in results.problems}
    last = results.curves[results.curves["evaluations"] == results.curves["problem"].map(budgets)]
    ends = {(end["algorithm"], end["problem"]): end for end in last.to_dict("records")}
    references = results.runs[is_feasible(results.runs)].groupby("problem")["best"].min()
    found = {}
    for algorithm in (name for name, info in results.algorithms.items() if not info.imported):
        for problem, info in results.problems.items():
            runs, end = cases.get((algorithm, problem)), ends.get((algorithm, problem))
            reference = references.get(problem, np.nan) if info.optimum is None else info.optimum
            if runs is None or sorted(runs["seed"]) != list(range(results.seeds)):
                found[algorithm, problem] = "runs.csv does not hold each seed once"
            elif not runs["evaluations"].between(runs["status"] == "ok", budgets[problem]).all():
                found[algorithm, problem] = "runs.csv has evaluations outside the budget"
            elif end is None or not _ends_at(runs, reference, end):
                found[algorithm, problem] = "runs.csv contradicts curves.csv"
    return found


def _ends_at(runs: pd.DataFrame, reference: float, end: dict) -> bool:
    """Whether the runs give the share feasible, mean and median with which their curve ends."""
    distances = runs["best"][is_feasible(runs)].to_numpy() - reference
    if abs(distances.size / len(runs) - end["feasible"]) > CURVE_PRECISION:
        return False
    if not distances.size:
        return True
    mean, spread = (distances / distances.size).sum(), np.abs(distances / distances.size).sum()
    median = np.median(distances / 2) * 2  # halved first, so that no sum overflows
    return bool(
        abs(mean - end["mean"]) <= CURVE_PRECISION * spread
        and abs(median - end["median"]) <= CURVE_PRECISION * abs(median)
    )
