"""Time to a target when an evaluation takes 10 ms. Prints the tables of docs/costly.md.

    ./run python benchmarks/parallel.py [10] [20] [resume]

The objective sleeps, so 8 workers need no 8 cores. Every time includes starting the workers. A
figure is the median over the seeds, each of which moves and turns the function.
"""

import math
import multiprocessing
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import cma
import numpy as np
from scipy.optimize import differential_evolution

import detdfo

SECONDS, WORKERS, LIMIT = 0.01, 8, 30.0  # the last ends a run with 8 workers
SEEDS = 3
BOUND = 5.0


def ellipsoid(z: np.ndarray, turn: np.ndarray) -> float:
    return np.logspace(0, 4, len(z)) @ (turn @ z) ** 2


def rosenbrock(z: np.ndarray, turn: np.ndarray) -> float:
    x = z + 1
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def ackley(z: np.ndarray, turn: np.ndarray) -> float:
    y = 6 * turn @ z
    bowl, ripples = np.sqrt(np.mean(y**2)), np.mean(np.cos(2 * np.pi * y))
    return 20 + np.e - 20 * np.exp(-0.2 * bowl) - np.exp(ripples)


def rastrigin(z: np.ndarray, turn: np.ndarray) -> float:
    return np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z))


# Each function's target, given n.
TARGETS = {
    ellipsoid: lambda n: 1e-6,
    rosenbrock: lambda n: 1e-6,
    ackley: lambda n: 1e-3,
    rastrigin: lambda n: n,
}


@dataclass
class Case:
    function: Callable[[np.ndarray, np.ndarray], float]
    n: int
    seed: int

    def __post_init__(self) -> None:
        rng = np.random.default_rng([self.n, self.seed])
        self.shift = rng.uniform(-3, 3, self.n)
        self.turn = np.linalg.qr(rng.normal(size=(self.n, self.n)))[0]
        self.bounds = [(-BOUND, BOUND)] * self.n
        self.target = TARGETS[self.function](self.n)

    def __call__(self, x: np.ndarray) -> float:
        time.sleep(SECONDS)
        return self.value(x)

    def value(self, x: np.ndarray) -> float:
        return float(self.function(x - self.shift, self.turn))


def ours(case: Case, workers: int = WORKERS) -> bool:
    limit = LIMIT * WORKERS / workers
    settings = {"target": case.target, "rng": case.seed, "workers": workers, "max_time": limit}
    return detdfo.minimize(case, case.bounds, **settings).success


def ours_alone(case: Case) -> bool:
    return ours(case, workers=1)


def scipy_de(case: Case) -> bool:
    end = time.monotonic() + LIMIT

    def should_stop(intermediate_result) -> bool:
        return intermediate_result.fun <= case.target or time.monotonic() > end

    settings = {"workers": WORKERS, "updating": "deferred", "tol": 0, "polish": False}
    result = differential_evolution(
        case, case.bounds, callback=should_stop, rng=case.seed, **settings
    )
    return result.fun <= case.target


def pycma(case: Case) -> bool:
    """With restarts that double the population, which is a multiple of the number of workers."""
    rng, end = np.random.default_rng(case.seed), time.monotonic() + LIMIT
    size = WORKERS * math.ceil((4 + int(3 * math.log(case.n))) / WORKERS)
    with multiprocessing.Pool(WORKERS) as pool:
        while time.monotonic() < end:
            options = {"bounds": [-BOUND, BOUND], "popsize": size, "verbose": -9}
            options |= {"seed": int(rng.integers(1, 2**31)), "ftarget": case.target}
            strategy = cma.CMAEvolutionStrategy(rng.uniform(-4, 4, case.n), 2.0, options)
            while not strategy.stop() and time.monotonic() < end:
                points = strategy.ask()
                strategy.tell(points, pool.map(case, points, chunksize=1))
            if strategy.result.fbest <= case.target:
                return True
            size *= 2
    return False


def median_seconds(contender: Callable[[Case], bool], cases: list[Case]) -> float:
    """inf if most runs miss the target."""
    times: list[float] = []
    for case in cases:
        start = time.perf_counter()
        is_hopeless = times.count(math.inf) > len(cases) / 2
        hits = not is_hopeless and contender(case)
        times.append(time.perf_counter() - start if hits else math.inf)
    return median(times)


def race(n: int) -> None:
    for batch_size in (1, WORKERS):  # compile
        case = Case(ackley, 5, 0)
        detdfo.minimize(case.value, case.bounds, max_evals=2000, batch_size=batch_size)
    print("| Function | n | 1 worker | 8 workers | Speed-up | SciPy's DE, 8 | pycma, 8 |")
    print("|---|---|---|---|---|---|---|")
    for function in TARGETS:
        cases = [Case(function, n, seed) for seed in range(SEEDS)]
        times = [median_seconds(each, cases) for each in (ours_alone, ours, scipy_de, pycma)]
        alone, together, *peers = (f"{t:.1f} s" if t < math.inf else "missed" for t in times)
        cells = [function.__name__, n, alone, together, f"{times[0] / times[1]:.1f}×", *peers]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def resume() -> None:
    print("| Stored evaluations | CPU time to resume | Peak memory |\n|---|---|---|")
    for count in (10**4, 10**5, 10**6):
        with tempfile.TemporaryDirectory() as folder:
            settings = {"method": "ga", "max_evals": count, "checkpoint": Path(folder, "run.csv")}
            detdfo.minimize(sum, [(-BOUND, BOUND)] * 10, **settings)
            start = time.process_time()
            detdfo.minimize(sum, [(-BOUND, BOUND)] * 10, **settings)
            spent = time.process_time() - start
            tracemalloc.start()
            detdfo.minimize(sum, [(-BOUND, BOUND)] * 10, **settings | {"max_evals": 1})
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        print(f"| {count:,} | {spent:.1f} s | {peak / 1e6:.0f} MB |", flush=True)


if __name__ == "__main__":
    for task in sys.argv[1:] or ("10", "20", "resume"):
        resume() if task == "resume" else race(int(task))
