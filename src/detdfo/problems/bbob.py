"""COCO's 24 noiseless BBOB functions, from the optional package `ioh`."""

import re
from functools import partial
from typing import Any

import numpy as np

from detdfo.errors import InputError
from detdfo.problems.problem import Problem

PATTERN = re.compile(r"bbob-f([0-9]{1,9})-i([0-9]{1,9})-n([0-9]{1,9})")

# An instance's seed, 10,000 times its number, must fit in 32 bits. Set-up costs O(n³).
RANGES = {"function": (1, 24), "instance": (1, 100_000), "dimension": (2, 1000)}


class Objective(partial[float]):
    """A function of ioh's that can be pickled. As a `partial`, it adds no Python to a call."""

    def __reduce__(self) -> tuple[Any, ...]:
        about = self.func.meta_data  # type: ignore[attr-defined]
        return _objective, (about.problem_id, about.instance, about.n_variables)


def _objective(function: int, instance: int, n: int) -> Objective:
    try:
        import ioh
    except ImportError:
        raise InputError(
            "BBOB problems need the package ioh. Install it with: pip install 'detdfo[bbob]'"
        ) from None
    return Objective(ioh.get_problem(function, instance, n, ioh.ProblemClass.BBOB))


def bbob_problem(name: str) -> Problem:
    """The problem with an id such as `bbob-f15-i6-n10`."""
    match = PATTERN.fullmatch(name)
    if not match:
        raise InputError(
            f"{name!r} is not a BBOB id. Write bbob-f15-i6-n10 for function 15, instance 6"
            " and 10 variables."
        )
    function, instance, n = values = [int(group) for group in match.groups()]
    for value, (what, (least, most)) in zip(values, RANGES.items(), strict=True):
        if not least <= value <= most:
            raise InputError(f"{name!r}: the {what} must be from {least} to {most}, not {value}.")
    objective = _objective(function, instance, n)
    source: Any = objective.func
    return Problem(
        name=f"bbob-f{function}-i{instance}-n{n}",
        title=f"BBOB f{function} {source.meta_data.name}, instance {instance}, n = {n}",
        objective=objective,
        lower=np.full(n, -5.0),
        upper=np.full(n, 5.0),
        f_opt=float(source.optimum.y),
        x_opt=source.optimum.x,
        compiled=False,
        packages=("ioh",),
    )
