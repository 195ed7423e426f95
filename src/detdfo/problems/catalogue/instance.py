"""A short way to state a problem whose optimum is known."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detdfo.native.arrays import Vector
from detdfo.problems.problem import Problem

BoundPairs = Sequence[tuple[float, float]]


def instance(
    name: str,
    title: str,
    objective: Callable[[Vector], float],
    box: BoundPairs,
    f_opt: float,
    x_opt: ArrayLike,
    **details: Any,
) -> Problem:
    """One number for `x_opt` stands for every coordinate."""
    lower, upper = np.transpose(box)
    return Problem(
        name=name,
        title=title,
        objective=objective,
        lower=lower,
        upper=upper,
        f_opt=float(f_opt),
        x_opt=np.asarray(x_opt),
        **details,
    )
