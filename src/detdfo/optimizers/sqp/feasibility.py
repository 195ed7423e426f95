"""A descent on the constraints alone, for when the values of f are missing or cannot be trusted."""

from collections.abc import Callable

import numpy as np

from detdfo.native.arrays import Vector
from detdfo.optimizers.ask_tell import AskTell, Values, mapped
from detdfo.optimizers.sqp.descent import Descent
from detdfo.optimizers.sqp.domain import Domain, Point

MOST_ITERATIONS = 20
MARGIN = 0.01  # by which it aims inside an inequality, as a share of that one's value at the start


def seek_feasibility(
    domain: Domain, start: Point, is_enough: Callable[[Vector], bool]
) -> AskTell[Point]:
    """Step towards the constraints until their values are good enough. The result's f is 0."""
    is_inequality = np.arange(len(start.g)) < domain.inequalities
    margin = np.where(is_inequality, MARGIN * np.abs(start.g), 0.0)

    def constraints_alone(answer: Values) -> Values:
        return np.zeros_like(answer[0]), answer[1] + margin

    descent = Descent(
        domain, Point(start.x, 0.0, start.g + margin), radius=1.0, initial_scaling=1.0
    )
    for _ in range(MOST_ITERATIONS):
        goes_on = yield from mapped(descent.iterate(), lambda rows: rows, constraints_alone)
        if not goes_on or is_enough(descent.point.g - margin):
            break
    return Point(descent.point.x, 0.0, descent.point.g - margin)
