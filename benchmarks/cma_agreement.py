"""Do the compiled `cma-es` and the library's `pycma` give the same distribution of results?

Run `python benchmarks/cma_agreement.py`. It exits with 1 if any case differs after Holm's
correction. Hold BLAS to one thread (OPENBLAS_NUM_THREADS=1) for a fair cost.
"""

import sys
import time
from typing import NamedTuple

import numpy as np

from detdfo.analysis.significance import LEVEL, holm, mann_whitney
from detdfo.optimizers.registry import get_method
from detdfo.optimizers.solve import solve, warm
from detdfo.problems import get_problem

COMPILED_RUNS, LIBRARY_RUNS = 200, 20
ACCURACY = 1e-6  # errors below this count as equal


class Case(NamedTuple):
    problem: str
    budget: int
    population: int | None = None


class Sample(NamedTuple):
    errors: np.ndarray
    evaluations: np.ndarray  # until the method stopped by its own tests, or the budget did
    seconds: float

    @property
    def cost(self) -> float:
        return self.seconds / self.evaluations.sum()


CASES = [
    Case("rosenbrock-2", 2000),
    Case("rastrigin-2", 2000),
    Case("schwefel06", 2000),
    Case("griewank", 2000),
    Case("rastrigin", 2000),
    Case("mgh-helical-valley", 10_000),
    Case("mgh-brown-badly-scaled", 10_000, population=50),
    Case("mgh-powell-badly-scaled", 10_000, population=50),
    Case("mgh-meyer", 30_000, population=50),
    Case("mgh-extended-rosenbrock", 30_000, population=50),
    Case("srd11", 3000),
]


def sample(method: str, case: Case, runs: int) -> Sample:
    problem = get_problem(case.problem)
    # With scaled constants only cma-es would use a Lagrangian, which is no part of the copy.
    solver = get_method(method).configure({"population": case.population, "constants": "thesis"})
    problem.warm()
    warm(solver)
    began = time.process_time()
    outcomes = [solve(problem, solver, budget=case.budget, rng=seed) for seed in range(runs)]
    seconds = time.process_time() - began
    errors = np.array([outcome.best for outcome in outcomes]) - problem.f_opt
    evaluations = np.array([outcome.evaluations for outcome in outcomes])
    return Sample(np.maximum(errors.round(6), ACCURACY), evaluations, seconds)


def compare(a: Sample, b: Sample) -> tuple[float, float]:
    """Two-sided p-values, for the final errors and for the lengths of the runs."""
    return mann_whitney(a.errors, b.errors).p, mann_whitney(a.evaluations, b.evaluations).p


def report(case: Case) -> tuple[float, float]:
    """Print one row of the table, and return its p-values."""
    ours, library = sample("cma-es", case, COMPILED_RUNS), sample("pycma", case, LIBRARY_RUNS)
    p_errors, p_evaluations = compare(ours, library)
    print(
        f"| `{case.problem}` | {case.population or 'default'} "
        f"| {np.median(ours.errors):.2g} / {np.median(library.errors):.2g} | {p_errors:.2f} "
        f"| {np.median(ours.evaluations):.0f} / {np.median(library.evaluations):.0f} "
        f"| {p_evaluations:.2f} | {1e6 * ours.cost:.2f} / {1e6 * library.cost:.0f} "
        f"| {library.cost / ours.cost:.0f} |",
        flush=True,
    )
    return p_errors, p_evaluations


def main() -> int:
    print(f"Pairs are cma-es ({COMPILED_RUNS} runs) / pycma ({LIBRARY_RUNS} runs).\n")
    print("| Problem | λ | Median error | p | Median evaluations | p | µs each | Ratio |")
    print("|---" * 8 + "|")
    adjusted = holm([p for case in CASES for p in report(case)])
    differing = sum(p < LEVEL for p in adjusted)
    print(f"\n{differing} of {len(adjusted)} comparisons differ after Holm's correction.")
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
