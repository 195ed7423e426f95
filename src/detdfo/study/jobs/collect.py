"""From raw batches to an experiment's results."""

from typing import Any

import numpy as np
import pandas as pd

from detdfo.evaluation.scoring import FEASIBLE, curve_grid
from detdfo.optimizers.registry import get_method
from detdfo.problems import get_problem
from detdfo.study.config.fields import TARGETS
from detdfo.study.config.model import Algorithm, Experiment, Study
from detdfo.study.instances import functions
from detdfo.study.store.imported.matching import Imported
from detdfo.study.store.results import (
    QUARTILES,
    AlgorithmInfo,
    ProblemInfo,
    Results,
    accuracy_column,
    write_results,
)
from detdfo.study.store.runs import BatchesByCase, RunsByCase, gather, imports

SCORED_BY_TRUTH = "Runs are scored by its true function, which the algorithms do not see."


def collect(study: Study, name: str, batches: BatchesByCase, extra: dict[str, object]) -> None:
    """Write results/<name>/ from the batches, and from any imported runs."""
    experiment, imported = study.experiments[name], imports(study, name)
    cases = gather(study, name, batches, imported)
    own = [algorithm for algorithm in experiment.algorithms if algorithm not in imported]
    designs = {
        p: _best_design(p, {a: cases[a, p] for a in own}) for p in experiment.problems if own
    }
    problems = {p: _problem_info(study, p, designs.get(p)) for p in experiment.problems}
    references = {
        problem: _lowest([cases[algorithm, problem] for algorithm in experiment.algorithms])
        if info.optimum is None
        else info.optimum
        for problem, info in problems.items()
    }
    results = Results(
        name=name,
        description=experiment.description,
        budget=experiment.budget,
        target=experiment.target,
        seeds=experiment.seeds,
        algorithms={
            a: _algorithm_info(study, experiment, a, imported.get(a)) for a in experiment.algorithms
        },
        problems=problems,
        runs=runs_table(cases, experiment),
        accuracies={accuracy: accuracy_column(accuracy) for accuracy in experiment.accuracies},
        curves=_curves_table(study, name, cases, references),
        designs=pd.DataFrame([*designs.values()]),
    )
    write_results(study.output / "results" / name, results, **extra)
    print(f"{len(results.runs):,} runs from {sum(map(len, batches.values())):,} run files")


def _lowest(cases: list[np.ndarray]) -> float:
    """The best feasible value of any run. With none, there is nothing to measure."""
    lowest = min(r["best"].min(initial=np.inf, where=r["violation"] <= FEASIBLE) for r in cases)
    return lowest if lowest < np.inf else 0.0


def runs_table(cases: RunsByCase, experiment: Experiment) -> pd.DataFrame:
    """The rows of runs.csv."""
    names = np.array(list(cases), dtype=object).repeat([*map(len, cases.values())], axis=0)
    table = pd.DataFrame(names, columns=["algorithm", "problem"])
    for column in ("seed", "best", "violation", "evaluations", "status"):
        table[column] = np.concatenate([runs[column] for runs in cases.values()])
    for accuracy in experiment.accuracies:
        hits = np.concatenate([_hits(runs, TARGETS.index(accuracy)) for runs in cases.values()])
        table[accuracy_column(accuracy)] = np.where(hits > 0, hits, np.nan)
    if experiment.counts:
        counts = pd.concat([_counts(runs) for runs in cases.values()], ignore_index=True)
        table = table.join(counts.astype("Int64"))
    if not experiment.compact:
        rows = (row for runs in cases.values() for row in runs["hits"].tolist())
        table["runtimes"] = [" ".join(str(hit) for hit in row if hit) for row in rows]
    return table


def _hits(runs: np.ndarray, target: int) -> np.ndarray:
    has_optimum = runs["hits"].size > 0
    return runs["hits"][:, target] if has_optimum else np.zeros(len(runs), dtype=int)


def _counts(runs: np.ndarray) -> pd.DataFrame:
    fields = [field for field in runs.dtype.names or () if field.startswith("count_")]
    return pd.DataFrame({f.removeprefix("count_"): runs[f] for f in fields}, index=range(len(runs)))


def _curves_table(
    study: Study, name: str, cases: RunsByCase, references: dict[str, float]
) -> pd.DataFrame:
    """A curve for each case, and one for the pooled instances of each function."""
    experiment = study.experiments[name]
    pooled = functions(experiment.problems)
    groups = {problem: [problem] for problem in experiment.problems} | pooled
    grids = {key: curve_grid(study.budget(name, group[0])) for key, group in groups.items()}
    parts = []
    for algorithm in experiment.algorithms:
        for key, group in groups.items():
            with np.errstate(all="ignore"):
                distances = [cases[algorithm, p]["curve"] - references[p] for p in group]
                curve = _curve(np.concatenate(distances), quartiles=key in pooled)
            parts.append((algorithm, key, np.column_stack([grids[key], curve])))
    names = np.array([part[:2] for part in parts], dtype=object)
    table = pd.DataFrame(
        np.concatenate([part[2] for part in parts]),
        columns=["evaluations", "feasible", "mean", "median", *QUARTILES],
    ).astype({"evaluations": int})
    table[["algorithm", "problem"]] = names.repeat([len(part[2]) for part in parts], axis=0)
    return table.drop(columns=QUARTILES) if experiment.compact else table


def _curve(distances: np.ndarray, quartiles: bool) -> np.ndarray:
    """At each point: the share of feasible runs, and their mean, median and quartile distances."""
    unknown = np.isnan(distances).any(axis=0)  # before an imported run's first logged value
    distances = np.sort(distances, axis=0)  # infeasible runs are infinite, so last
    count, points = np.isfinite(distances).sum(axis=0), np.arange(distances.shape[1])
    curve = np.full((len(points), 5), np.nan)
    curve[:, 1] = np.where(np.isfinite(distances), distances / count, 0).sum(axis=0)
    for column, share in enumerate([0.5, 0.25, 0.75] if quartiles else [0.5], 2):
        place = share * (count - 1)
        below, above = (distances[end(place).astype(int), points] for end in (np.floor, np.ceil))
        curve[:, column] = below * (1 - place % 1) + above * (place % 1)
    curve[count == 0] = np.nan
    curve[:, 0] = count / len(distances)
    curve[unknown] = np.nan
    return curve


def _best_design(problem: str, cases: dict[str, np.ndarray]) -> dict[str, object]:
    """The best feasible run, or else the least violating. The first of equals wins."""

    def best_run(runs: np.ndarray) -> tuple[float, float, int]:
        excess = np.where(runs["violation"] <= FEASIBLE, 0, runs["violation"])
        index = int(np.lexsort((runs["best"], excess))[0])
        return excess[index], runs["best"][index], index

    best_runs = {algorithm: best_run(runs) for algorithm, runs in cases.items()}
    algorithm = min(best_runs, key=lambda name: best_runs[name][:2])
    run = cases[algorithm][best_runs[algorithm][2]]
    fields = {field: run[field].tolist() for field in ("seed", "best", "violation", "x", "g")}
    return {"problem": problem, "algorithm": algorithm, **fields}


def _algorithm_info(
    study: Study, experiment: Experiment, name: str, imported: Imported | None
) -> AlgorithmInfo:
    algorithm, label = study.algorithms.get(name) or Algorithm(method=name), study.label(name)
    if imported:
        source, progress, remark = imported.source, imported.progress, imported.remark
        return AlgorithmInfo(label, imported=source, progress=progress, remark=remark)
    if algorithm.method is None:
        return AlgorithmInfo(label, stand_in=experiment.is_stand_in(name, algorithm))
    method = get_method(algorithm.method)
    twin_of = method.twin_of if name == method.name else None
    return AlgorithmInfo(label, method.name, experiment.is_stand_in(name, algorithm), twin_of)


def _problem_info(study: Study, name: str, design: dict[str, Any] | None) -> ProblemInfo:
    if own := study.problems.get(name):
        n_constraints = len(design["g"] if design else own.constraints)
        lower, upper = zip(*own.bounds, strict=True)
        return ProblemInfo(
            own.label or name,
            len(lower),
            None if own.optimum is None else own.to_minimise(own.optimum),
            n_constraints=n_constraints,
            lower=lower,
            upper=upper,
            note=SCORED_BY_TRUTH if own.true_function else "",
            maximize=own.maximize,
        )
    problem = get_problem(name)
    return ProblemInfo(
        title=problem.title,
        n=problem.n,
        optimum=problem.f_opt,
        family=problem.family,
        properties=problem.properties,
        n_constraints=problem.n_constraints,
        lower=tuple(map(float, problem.lower)),
        upper=tuple(map(float, problem.upper)),
        residuals=problem.residuals,
        note=problem.note,
    )
