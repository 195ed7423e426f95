"""Time to a target when an evaluation takes 10 ms. It gives the figures of docs/costly.md.

    ./run python benchmarks/parallel.py [ideal] [real] [resume] [recheck]

`ideal` counts only the rounds of evaluations. In `real` the objective sleeps, so 8 workers need no
8 cores, but the machine must be idle; it takes half an hour. A figure is the median over the
seeds, each of which moves the function.
"""

import math
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import median

import cma
import numpy as np
from scipy.optimize import differential_evolution

import detdfo

SECONDS, WORKERS, LIMIT = 0.01, 8, 30.0  # the last ends a run with 8 workers
SIZES, SEEDS = (10, 20), range(10, 15)  # 0 to 2 were looked at while tuning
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


class Real:
    """Processes, and the clock on the wall."""

    def __init__(self, case: Case, count: int) -> None:
        self.fun, self.count, self.workers, self.start = case, count, count, time.perf_counter()

    def pool(self) -> AbstractContextManager:
        """For the peers. It is forked, which is the quickest way to start one."""
        return get_context("fork").Pool(self.count)

    def seconds(self) -> float:
        return time.perf_counter() - self.start

    def is_late(self) -> bool:
        return self.seconds() > LIMIT * WORKERS / self.count


class Ideal(Real):
    """Only evaluations take time, so the figures do not depend on the machine."""

    def __init__(self, case: Case, count: int) -> None:
        self.fun, self.count, self.workers, self.rounds = case.value, count, self.map, 0

    def pool(self) -> AbstractContextManager:
        return nullcontext(self)

    def map(self, function, points):
        points = list(points)
        self.rounds += math.ceil(len(points) / self.count)
        return [function(x) for x in points]

    def seconds(self) -> float:
        return self.rounds * SECONDS


def ours(case: Case, machine: Real) -> bool:
    return detdfo.minimize(
        machine.fun,
        case.bounds,
        target=case.target,
        rng=case.seed,
        workers=machine.workers,
        batch_size=machine.count,
        callback=lambda _: machine.is_late(),
    ).success


def scipy_de(case: Case, machine: Real) -> bool:
    def should_stop(intermediate_result) -> bool:
        return intermediate_result.fun <= case.target or machine.is_late()

    settings = {"updating": "deferred", "tol": 0, "polish": False, "rng": case.seed}
    with machine.pool() as pool:
        result = differential_evolution(
            machine.fun, case.bounds, callback=should_stop, workers=pool.map, **settings
        )
    return result.fun <= case.target


def pycma(case: Case, machine: Real) -> bool:
    """With restarts that double the population, which is a multiple of the number of workers."""
    rng = np.random.default_rng(case.seed)
    size = WORKERS * math.ceil((4 + int(3 * math.log(case.n))) / WORKERS)
    with machine.pool() as pool:
        while not machine.is_late():
            options = {"bounds": [-BOUND, BOUND], "popsize": size, "verbose": -9}
            options |= {"seed": int(rng.integers(1, 2**31)), "ftarget": case.target}
            strategy = cma.CMAEvolutionStrategy(rng.uniform(-4, 4, case.n), 2.0, options)
            while not strategy.stop() and not machine.is_late():
                points = strategy.ask()
                strategy.tell(points, pool.map(machine.fun, points))
            if strategy.result.fbest <= case.target:
                return True
            size *= 2
    return False


CONTENDERS = ((ours, 1), (ours, WORKERS), (scipy_de, WORKERS), (pycma, WORKERS))


def median_seconds(contender: Callable, count: int, kind: type[Real], cases: list[Case]) -> float:
    """inf if most runs miss the target."""
    times: list[float] = []
    for case in cases:
        machine, most_missed = kind(case, count), times.count(math.inf) > len(cases) / 2
        hits = not most_missed and contender(case, machine)
        times.append(machine.seconds() if hits else math.inf)
    return median(times)


def race(kind: type[Real]) -> None:
    for batch_size in (1, WORKERS):  # compile
        case = Case(ackley, 5, 0)
        detdfo.minimize(case.value, case.bounds, max_evals=2000, batch_size=batch_size)
    print("| Function | n | 1 worker | 8 workers | Speed-up | SciPy's DE, 8 | pycma, 8 |")
    print("|---|---|---|---|---|---|---|")
    for function, n in product(TARGETS, SIZES):
        cases = [Case(function, n, seed) for seed in SEEDS]
        times = [median_seconds(*contender, kind, cases) for contender in CONTENDERS]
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


def warns_on_resuming(shift: float, noisy: bool, seed: int) -> bool:
    """Whether a run on a sphere with standard normal noise is doubted once `shift` is added."""
    noise = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", detdfo.DetdfoWarning)
        settings = {"noisy": noisy, "rng": seed, "checkpoint": Path(folder, "run.csv")}
        settings |= {"bounds": [(-BOUND, BOUND)] * 3, "max_evals": 300}
        detdfo.minimize(lambda x: x @ x + noise.normal(), **settings)
        detdfo.minimize(lambda x: x @ x + noise.normal() + shift, **settings)
    return any("another problem" in str(warning.message) for warning in caught)


def recheck() -> None:
    print("| Shift | Warnings in 100 runs | With noisy=True |\n|---|---|---|")
    for shift in (0, 10, 30, 100):
        counts = [
            sum(warns_on_resuming(shift, noisy, seed) for seed in range(100))
            for noisy in (False, True)
        ]
        print(f"| {shift} | {counts[0]} | {counts[1]} |", flush=True)


if __name__ == "__main__":
    tasks = {
        "ideal": lambda: race(Ideal),
        "real": lambda: race(Real),
        "resume": resume,
        "recheck": recheck,
    }
    for name in sys.argv[1:] or tasks:
        tasks[name]()
