"""Adaptive memory programming for global optimization, from lmfit's port of Gavana's code."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import distribution
from importlib.util import module_from_spec, spec_from_file_location
from types import FunctionType
from typing import Any

import numpy as np

from detdfo.optimizers.libraries.adapter import LibrarySolver, Objective


class Ampgo(LibrarySolver):
    """Adaptive memory programming for global optimization (AMPGO), from the library lmfit.

    It descends with L-BFGS-B, and then *tunnels*: it looks for a point that is better, and far from
    the local minima that it remembers.

    Use it for a smooth function with several local minima.

    Source: lmfit's port of Gavana's code. That is a private module, so lmfit's version is pinned.
    """

    def minimise(self, objective: Objective, rng: np.random.Generator) -> None:
        budget = objective.most_calls
        _drawing_from(rng, _load_ampgo())(
            objective.capped,
            objective.start(rng),
            bounds=objective.bounds,
            maxfunevals=budget,
            totaliter=budget,
        )


@cache
def _load_ampgo() -> Any:
    """Load lmfit's one file for AMPGO. Its public entry distorts the box, and loads Matplotlib."""
    file = distribution("lmfit").locate_file("lmfit/_ampgo.py")
    spec: Any = spec_from_file_location("lmfit._ampgo", str(file))
    spec.loader.exec_module(module := module_from_spec(spec))
    return module.ampgo


class _NumpyWithGenerator:
    def __init__(self, rng: np.random.Generator) -> None:
        self.random = rng

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


def _drawing_from(rng: np.random.Generator, function: Any) -> Callable[..., Any]:
    """A copy of `function` for which `np.random` is `rng`.

    Seeding the global generator instead would share it with the objective and other threads.
    """
    names = function.__globals__ | {"np": _NumpyWithGenerator(rng)}
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)
