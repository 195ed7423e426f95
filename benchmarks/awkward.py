"""The default method on noisy, kinked, flat, integer and failing objectives, in two releases.

    ./run python benchmarks/awkward.py [PYTHON]

PYTHON is an interpreter in which the other release is installed. A score is the share of 25
targets, from the median of f over the box down to a millionth of it, that the returned point
reaches without noise. Each objective is shifted, and most are rotated, anew for each seed.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np

import detdfo

SIZES, SEEDS, BUDGETS = (2, 5, 10), 5, (100, 500, 2000)
TARGETS = np.logspace(0, -6, 25)

Function = Callable[[np.ndarray], float]
Case = tuple[str, str, Function, Function, np.ndarray | None]  # kind, name, seen, true, integers


def cases(n: int, rng: np.random.Generator) -> Iterator[Case]:
    shift, turn = rng.uniform(-4, 4, n), np.linalg.qr(rng.standard_normal((n, n))).Q
    scales, whole = np.logspace(0, 1.5, n), np.round(shift)

    def z(x: np.ndarray) -> np.ndarray:
        return scales * (turn @ (x - shift))

    def bowl(x: np.ndarray) -> float:
        return (y := z(x)) @ y

    def valley(x: np.ndarray) -> float:
        y = 0.5 * (x - shift) + 1
        return np.sum(100 * (y[1:] - y[:-1] ** 2) ** 2 + (y[:-1] - 1) ** 2)

    def ripples(x: np.ndarray) -> float:
        return np.sum((x - shift) ** 2 + 3 * (1 - np.cos(4 * (x - shift))))

    def plain(kind: str, name: str, f: Function, integers: np.ndarray | None = None) -> Case:
        return kind, name, f, f, integers

    for f in (bowl, valley, ripples):
        name = f.__name__
        yield "noisy", f"{name}*", lambda x, f=f: f(x) * np.exp(0.1 * rng.normal()), f, None
        yield "noisy", f"{name}+", lambda x, f=f: f(x) + 0.01 * rng.normal(), f, None
        yield "NaN", f"{name}?", lambda x, f=f: np.nan if rng.random() < 0.2 else f(x), f, None
        yield "NaN", f"{name}|", lambda x, f=f: np.nan if z(x)[0] > 0.01 else f(x), f, None
        yield plain("plateau", f"{name} to 2 digits", lambda x, f=f: float(f"{f(x):.1e}"))
    yield plain("kinked", "sum", lambda x: np.abs(z(x)).sum())
    yield plain("kinked", "max", lambda x: np.abs(z(x)).max())
    yield plain("kinked", "roots", lambda x: np.sqrt(np.abs(x - shift)).sum() ** 2)
    yield plain(
        "kinked",
        "valley",
        lambda x: np.abs(np.diff((x - shift) ** 2 + x - shift)).sum() * 10 + abs(x[0] - shift[0]),
    )
    yield plain(
        "kinked", "two bowls", lambda x: max(bowl(x + 0.5), bowl(x - 0.5)) - bowl(shift + 0.5)
    )
    yield plain("plateau", "stairs", lambda x: np.sum(np.round(2 * z(x)) ** 2))
    yield plain("plateau", "cells", lambda x: np.sum(np.round(4 * (x - shift)) ** 2))
    yield plain("plateau", "pit", lambda x: min(np.sum((x - shift) ** 2), 6.0 * n))
    for name, integers in (("all", np.ones(n, bool)), ("half", np.arange(n) % 2 == 0)):
        back = np.where(integers, shift - whole, 0.0)
        for f in (bowl, valley, ripples):
            yield plain(
                "integer", f"{f.__name__}, {name}", lambda x, f=f, b=back: f(x + b), integers
            )


def measure() -> list[tuple[str, str, int, int, float]]:
    """A row (kind, name, n, budget, score) for each run."""
    rows = []
    for n in SIZES:
        for seed in range(SEEDS):
            rng = np.random.default_rng([n, seed])
            sample = rng.uniform(-5, 5, (21, n))
            for kind, name, seen, true, integers in cases(n, rng):
                levels = TARGETS * np.median([true(x) for x in sample])
                bests = best_points(
                    seen, n, integers, seed, None if seen is not true else levels[-1]
                )
                for budget, x in zip(BUDGETS, bests, strict=True):
                    rows.append((kind, name, n, budget, np.mean(true(x) <= levels)))
    return rows


def best_points(
    fun: Function, n: int, integers: np.ndarray | None, seed: int, target: float | None
) -> list[np.ndarray]:
    """What a run would have returned at each budget."""
    bests: list[np.ndarray] = [np.zeros(n)] * len(BUDGETS)

    def watch(intermediate_result: object) -> None:
        for k, budget in enumerate(BUDGETS):
            if intermediate_result.nfev <= budget * n:
                bests[k] = intermediate_result.x

    settings = {"integrality": integers, "rng": seed, "target": target, "callback": watch}
    detdfo.minimize(fun, [(-5, 5)] * n, max_evals=BUDGETS[-1] * n, **settings)
    return bests


def main(arguments: list[str]) -> None:
    if arguments == ["--json"]:
        return print(json.dumps(measure()))
    releases = [measure()]
    releases += [json.loads(subprocess.check_output([p, __file__, "--json"])) for p in arguments]
    print("| Evaluations / n |", " | ".join(f"{budget:,}" for budget in BUDGETS), "|")
    print("|---" * (1 + len(BUDGETS)) + "|")
    for kind in dict.fromkeys(row[0] for row in releases[0]):
        cells = [
            " / ".join(
                f"{np.mean([row[4] for row in rows if (row[0], row[3]) == (kind, budget)]):.2f}"
                for rows in releases
            )
            for budget in BUDGETS
        ]
        print(f"| {kind} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main(sys.argv[1:])
