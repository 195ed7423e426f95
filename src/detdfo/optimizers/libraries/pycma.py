"""CMA-ES from Hansen's `cma` package: the reference for the compiled `cma-es`."""

import math
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from detdfo.native.arrays import Vector
from detdfo.optimizers.libraries.adapter import LibrarySolver, Objective
from detdfo.optimizers.solver import MAX_POPULATION
from detdfo.optimizers.stalling import check_last_generation

SILENT = -10  # also stops the library from reading options out of the working directory
SMALL_SPREAD = 0.01  # of the first generation's values

_global_settings_lock = threading.RLock()


class Pycma(LibrarySolver):
    """CMA-ES from Hansen's library, with its defaults, on the box scaled to a unit cube.

    It returns once it has converged. With one variable, its cap on the step size is off, since the
    library fails there.

    Use it when a comparison needs the reference implementation. Otherwise `cma-es` does the same in
    less time.

    Source: `CMAEvolutionStrategy` of the package `cma`.
    """

    population: int | None = Field(None, ge=3, le=MAX_POPULATION)
    """The number λ of samples in a generation. If you do not set it, it is 4 + ⌊3 ln n⌋."""

    sigma: float = Field(0.3, gt=0, le=1)
    """The first step size, as a share of the box's width."""

    takes_batches: ClassVar[bool] = True

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        lower, width = objective.lower, objective.upper - objective.lower
        best = math.inf
        while best == math.inf:  # a start that met no finite value does not count
            start = objective.start(rng)
            if objective.x0 is not None:
                objective(start)
            with silenced():
                strategy = new_strategy((start - lower) / width, self.sigma, self.population, rng)
                points = strategy.ask()
            while points:
                x = lower + np.array(points) * width
                values = objective.many(x).tolist()
                if self.is_scaled and strategy.countiter == 0:
                    _fit_tolerances(strategy, max(values) - min(values))
                best = min(best, *values)
                with silenced():
                    strategy.tell(points, values)
                    points = [] if strategy.stop() else strategy.ask()
        check_last_generation(objective.run, x, np.array(values))


def new_strategy(
    mean: Vector, sigma: float, population: int | None, rng: np.random.Generator
) -> Any:
    """The library's strategy on the unit cube, silent, and drawing only from `rng`."""
    import cma

    options = {
        "bounds": [0, 1],
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,  # leaves the global generator alone
        "verbose": SILENT,
    }
    if population:
        options["popsize"] = population
    if len(mean) == 1:
        options["maxstd"] = math.inf  # with one variable, the library fails to apply its cap
    strategy = cma.CMAEvolutionStrategy(mean, sigma, options)
    # From 300 variables on, this self-check would draw from the global generator.
    strategy.adapt_sigma.check_consistency = lambda _: None
    return strategy


def _fit_tolerances(strategy: Any, spread: float) -> None:
    """Scale down the absolute tests on f, which would end a run at once if f is small."""
    if 0 < spread < SMALL_SPREAD:
        for name in ("tolfun", "tolfunhist"):
            strategy.opts[name] *= spread / SMALL_SPREAD


@contextmanager
def silenced() -> Iterator[None]:
    """Silence the library but not the objective. Both settings are global, hence the lock."""
    with _global_settings_lock, warnings.catch_warnings(action="ignore"):
        _import_without_matplotlib()
        from cma.utilities import utils

        verbosity, utils.global_verbosity = utils.global_verbosity, SILENT
        try:
            yield
        finally:
            utils.global_verbosity = verbosity


def _import_without_matplotlib() -> None:
    """Import `cma` without its shortcuts `cma.s`, which load pyplot and write a font cache."""
    if "cma" not in sys.modules:
        sys.modules["cma.s"] = _LoadedOnUse("cma.s")
        try:
            import_module("cma")
        finally:
            del sys.modules["cma.s"]


class _LoadedOnUse(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(self.__name__), name)
