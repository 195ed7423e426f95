"""From raw batches to an experiment's results."""

from pathlib import Path

import numpy as np
import pandas as pd

from detdfo.errors import InputError
from detdfo.optimizers.registry import get_method
from detdfo.optimizers.solve import FEASIBLE, curve_grid
from detdfo.problems import get_problem
from detdfo.study.config.fields import LADDER
from detdfo.study.config.model import Experiment, Study
from detdfo.study.store.batches import read_batch
from detdfo.study.store.results import (
    AlgorithmInfo,
    ProblemInfo,
    Results,
    accuracy_column,
    write_results,
)

Cells = dict[tuple[str, str], np.ndarray]  # the runs of each (algorithm, problem), in seed order


def collect(
    study: Study, name: str, batches: dict[tuple[str, str], list[Path]], extra: dict[str, object]
) -> None:
    """Write results/<name>/ from the batches of each (algorithm, problem)."""
    experiment = study.experiments[name]
    cells = {names: _read_cell(paths, experiment.seeds) for names, paths in batches.items()}
    by_problem = {
        problem: {algorithm: cells[algorithm, problem] for algorithm in experiment.algorithms}
        for problem in experiment.problems
    }
    designs = pd.DataFrame([_best_design(problem, runs) for problem, runs in by_problem.items()])
    problems = {d.problem: _problem_info(study, d.problem, len(d.g)) for _, d in designs.iterrows()}
    references = {
        problem: best if info.optimum is None else info.optimum
        for (problem, info), best in zip(problems.items(), designs.best, strict=True)
    }
    results = Results(
        name=name,
        description=experiment.description,
        budget=experiment.budget,
        target=experiment.target,
        seeds=experiment.seeds,
        algorithms={a: _algorithm_info(study, name, a) for a in experiment.algorithms},
        problems=problems,
        runs=runs_table(cells, experiment),
        accuracies={accuracy: accuracy_column(accuracy) for accuracy in experiment.accuracies},
        curves=_curves_table(cells, references, curve_grid(experiment.budget)),
        designs=designs,
    )
    write_results(study.output / "results" / name, results, **extra)
    print(f"{len(results.runs):,} runs from {sum(map(len, batches.values())):,} batches")


def _read_cell(paths: list[Path], seeds: int) -> np.ndarray:
    runs = np.concatenate([read_batch(path) for path in paths])
    found, first = np.unique(runs["seed"], return_index=True)  # stored blocks may overlap
    if found[:seeds].tolist() != list(range(seeds)):
        raise InputError(f"{paths[0].parent} lacks some of the seeds 0 to {seeds - 1}")
    return runs[first[:seeds]]


def _labels(cells: Cells, repeats: int) -> dict[str, np.ndarray]:
    algorithms, problems = np.array(list(cells), dtype=object).T
    return {"algorithm": algorithms.repeat(repeats), "problem": problems.repeat(repeats)}


def runs_table(cells: Cells, experiment: Experiment) -> pd.DataFrame:
    """The rows of runs.csv."""
    table = pd.DataFrame(_labels(cells, experiment.seeds))
    for column in ("seed", "best", "violation", "evaluations"):
        table[column] = np.concatenate([runs[column] for runs in cells.values()])
    for accuracy in experiment.accuracies:
        hits = np.concatenate([_hits(runs, LADDER.index(accuracy)) for runs in cells.values()])
        table[accuracy_column(accuracy)] = np.where(hits > 0, hits, np.nan)
    if experiment.counts:
        counts = pd.concat([_counts(runs) for runs in cells.values()], ignore_index=True)
        table = table.join(counts.astype("Int64"))
    return table


def _hits(runs: np.ndarray, rung: int) -> np.ndarray:
    has_optimum = runs["hits"].size > 0
    return runs["hits"][:, rung] if has_optimum else np.zeros(len(runs), dtype=int)


def _counts(runs: np.ndarray) -> pd.DataFrame:
    fields = [field for field in runs.dtype.names or () if field.startswith("count_")]
    return pd.DataFrame({f.removeprefix("count_"): runs[f] for f in fields}, index=range(len(runs)))


def _curves_table(cells: Cells, references: dict[str, float], grid: np.ndarray) -> pd.DataFrame:
    curves = [_curve(runs["curve"], references[problem]) for (_, problem), runs in cells.items()]
    table = pd.DataFrame(_labels(cells, len(grid)) | {"evaluations": np.tile(grid, len(cells))})
    table[["mean", "median", "feasible"]] = np.concatenate(curves)
    return table


def _curve(values: np.ndarray, reference: float) -> np.ndarray:
    """At each point: the mean and median distance of the feasible runs, and their share."""
    feasible = np.isfinite(values)
    count, points = feasible.sum(axis=0), np.arange(values.shape[1])
    with np.errstate(all="ignore"):
        distances = np.sort(values - reference, axis=0)  # infeasible runs are infinite, so last
        mean = np.where(np.isfinite(distances), distances / count, 0).sum(axis=0)
        median = distances[(count - 1) // 2, points] / 2 + distances[count // 2, points] / 2
    mean[count == 0] = median[count == 0] = np.nan
    return np.column_stack([mean, median, count / len(values)])


def _best_design(problem: str, cells: dict[str, np.ndarray]) -> dict[str, object]:
    """The best feasible run, or else the least violating. The first of equals wins."""

    def leader(runs: np.ndarray) -> tuple[float, float, int]:
        excess = np.where(runs["violation"] <= FEASIBLE, 0, runs["violation"])
        index = int(np.lexsort((runs["best"], excess))[0])
        return excess[index], runs["best"][index], index

    leaders = {algorithm: leader(runs) for algorithm, runs in cells.items()}
    algorithm = min(leaders, key=lambda name: leaders[name][:2])
    run = cells[algorithm][leaders[algorithm][2]]
    fields = {field: run[field].tolist() for field in ("seed", "best", "violation", "x", "g")}
    return {"problem": problem, "algorithm": algorithm, **fields}


def _algorithm_info(study: Study, experiment: str, name: str) -> AlgorithmInfo:
    algorithm = study.algorithm(experiment, name)
    if algorithm.method is None:
        return AlgorithmInfo(algorithm.label or name)
    method = get_method(algorithm.method)
    if name != method.name:
        return AlgorithmInfo(algorithm.label or name, method.name, method.stand_in)
    return AlgorithmInfo(algorithm.label or method.label, name, method.stand_in, method.twin_of)


def _problem_info(study: Study, name: str, n_constraints: int) -> ProblemInfo:
    if own := study.problems.get(name):
        lower, upper = zip(*own.bounds, strict=True)
        return ProblemInfo(
            name, len(lower), own.optimum, n_constraints=n_constraints, lower=lower, upper=upper
        )
    problem = get_problem(name)
    return ProblemInfo(
        title=problem.title,
        n=problem.n,
        optimum=problem.f_opt,
        family=problem.family,
        properties=problem.properties,
        n_constraints=n_constraints,
        lower=tuple(map(float, problem.lower)),
        upper=tuple(map(float, problem.upper)),
        residuals=problem.residuals,
        note=problem.note,
    )
