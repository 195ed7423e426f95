"""COCO's 24 noiseless BBOB functions, from the optional package `ioh`."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from detdfo.errors import InputError
from detdfo.native.arrays import Vector
from detdfo.problems.problem import Problem

PATTERN = re.compile(r"bbob-f([0-9]{1,9})-i([0-9]{1,9})-n([0-9]{1,9})")

# Instances beyond this overflow the generator's seed. Set-up costs O(n³), and takes minutes beyond.
RANGES = {"function": (1, 24), "instance": (1, 100_000), "dimension": (2, 1000)}


@dataclass(frozen=True)
class Objective:
    """One function, which pickles as its three numbers."""

    function: int
    instance: int
    dimension: int

    @cached_property
    def source(self) -> Any:
        try:
            import ioh
        except ImportError:
            raise InputError(
                "BBOB problems need the package ioh. Install it with: pip install 'detdfo[bbob]'"
            ) from None
        return ioh.get_problem(self.function, self.instance, self.dimension, ioh.ProblemClass.BBOB)

    def __call__(self, x: Vector) -> float:
        return self.source(x.tolist())  # ioh converts a list faster than an array

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self.function, self.instance, self.dimension)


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
    objective = Objective(function, instance, n)
    source = objective.source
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
