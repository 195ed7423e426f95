"""A search written as a generator, so that its caller decides when and how points are evaluated."""

from collections.abc import Callable, Generator
from typing import TypeVar

from detdfo.native.arrays import Matrix, Vector

T = TypeVar("T")

Answer = tuple[Vector, Matrix]
"""f, and a row of constraints, for each point."""

Asking = Generator[Matrix, Answer, T]
"""It yields points that do not depend on each other, is sent their `Answer`, and returns a T."""


def relayed(
    search: Asking[T],
    outwards: Callable[[Matrix], Matrix],
    inwards: Callable[[Answer], Answer] = lambda answer: answer,
) -> Asking[T]:
    """The search, with its points and their answers translated on the way."""
    try:
        points = next(search)
        while True:
            points = search.send(inwards((yield outwards(points))))
    except StopIteration as end:
        return end.value
