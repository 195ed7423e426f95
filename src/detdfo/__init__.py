"""Deterministic derivative-free optimization.

>>> import detdfo
>>> result = detdfo.minimize(lambda x: (x[0] - 1) ** 2 + abs(x[1]), [(-5, 5), (-5, 5)], rng=0)
>>> result.fun < 1e-8
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from detdfo.errors import (
        CheckpointError,
        ConstraintSizeError,
        DetdfoError,
        DetdfoWarning,
        EvaluationTimeoutError,
        InputError,
        WorkerError,
    )
    from detdfo.library.api import list_methods, minimize
    from detdfo.library.optimizer import Optimizer
    from detdfo.library.plotting import plot
    from detdfo.library.result_types import IntermediateResult, Result
    from detdfo.library.scipy_bridge import scipy_method
    from detdfo.problems import Problem, get_problem, list_problems

__version__ = "1.2.0"
__all__ = [
    "CheckpointError",
    "ConstraintSizeError",
    "DetdfoError",
    "DetdfoWarning",
    "EvaluationTimeoutError",
    "InputError",
    "IntermediateResult",
    "Optimizer",
    "Problem",
    "Result",
    "WorkerError",
    "get_problem",
    "list_methods",
    "list_problems",
    "minimize",
    "plot",
    "scipy_method",
]

# Loaded on first use, so that a job which only draws a figure does not pay for the compiler.
_HOMES = {
    "CheckpointError": "errors",
    "ConstraintSizeError": "errors",
    "DetdfoError": "errors",
    "DetdfoWarning": "errors",
    "EvaluationTimeoutError": "errors",
    "InputError": "errors",
    "IntermediateResult": "library.result_types",
    "Optimizer": "library.optimizer",
    "Problem": "problems",
    "Result": "library.result_types",
    "WorkerError": "errors",
    "get_problem": "problems",
    "list_methods": "library.api",
    "list_problems": "problems",
    "minimize": "library.api",
    "plot": "library.plotting",
    "scipy_method": "library.scipy_bridge",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'detdfo' has no attribute {name!r}")
    return getattr(import_module(f"detdfo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
