"""A compiled function whose minimiser is moved elsewhere, and whose axes may be turned about it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from detdfo.native.arrays import Matrix, Vector
from detdfo.native.calls import OBJECTIVE, call_objective
from detdfo.native.jit import compiled_address, kernel

INNER = 0.8  # the new minimiser lies in this central share of the box


class Moved:
    """f(R(x − minimiser) + old), where `old` is each coordinate of f's own minimiser."""

    def __init__(
        self,
        function: Callable[[Vector], float],
        old: float,
        box: tuple[float, float],
        n: int,
        instance: int,
        rotated: bool,
    ) -> None:
        self._arguments = function, old, box, n, instance, rotated
        self.function, self._old, self._rotated = function, old, rotated
        # Unlike a Generator, this gives the same numbers in every version of NumPy.
        self._rng = np.random.RandomState([n, instance, *function.__name__.encode()])
        lower, upper = box
        self.minimiser = lower + (upper - lower) * (0.5 + INNER * (self._rng.random(n) - 0.5))

    def __reduce__(self) -> tuple[Any, ...]:
        return Moved, self._arguments

    def __call__(self, x: Vector) -> float:
        return _moved(self._address, x - self.minimiser, self.rotation, self._old, np.empty(len(x)))

    @cached_property
    def rotation(self) -> Matrix:
        """R, uniform among the orthogonal matrices. With no rows, it stands for the identity."""
        n = len(self.minimiser)
        rows = self._rng.standard_normal((n * self._rotated, n))
        for i, row in enumerate(rows):  # Gram-Schmidt without BLAS, whose rounding varies
            row /= np.sqrt((row * row).sum())
            rows[i + 1 :] -= (rows[i + 1 :] * row).sum(axis=1, keepdims=True) * row
        return rows

    @cached_property
    def _address(self) -> int:
        return compiled_address(self.function, OBJECTIVE)


@kernel
def _moved(address: int, offset: Vector, rotation: Matrix, old: float, z: Vector) -> float:
    for i in range(len(z)):
        turned = 0.0 if len(rotation) else offset[i]
        for j in range(len(rotation)):
            turned += rotation[i, j] * offset[j]
        z[i] = turned + old
    return call_objective(address, z)
