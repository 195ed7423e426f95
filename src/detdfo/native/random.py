"""Random numbers for compiled code: NumPy's SFC64 stream, inlined.

A call into `numpy.random.Generator` costs as much as a cheap objective does.
"""

import math
from typing import Annotated, Self

import numpy as np
from numba import types

from detdfo.native.arrays import Vector
from detdfo.native.jit import inlined, part
from detdfo.native.struct import Struct

Word = Annotated[int, types.uint64]


class Random(Struct):
    """The state of SFC64, and the unused half of the last pair of normal deviates."""

    a: Word
    b: Word
    c: Word
    counter: Word
    spare: float = math.nan

    @classmethod
    def seeded(cls, rng: np.random.Generator) -> Self:
        """The stream of `numpy.random.SFC64`, seeded by one draw from `rng`."""
        bits = np.random.SFC64(rng.integers(2**63))
        a, b, c, counter = bits.state["state"]["state"].view(np.int64)
        return cls(a=a, b=b, c=c, counter=counter)


@inlined
def random_word(rng: Random) -> int:
    """64 random bits."""
    a, b, c = rng.a, rng.b, rng.c
    word = a + b + rng.counter
    rng.counter += np.uint64(1)  # type: ignore[assignment]
    rng.a = b ^ (b >> 11)
    rng.b = c + (c << 3)
    rng.c = ((c << 24) | (c >> 40)) + word
    return word


@inlined
def uniform(rng: Random) -> float:
    """r in [0, 1)."""
    return np.int64(random_word(rng) >> 11) * 2.0**-53  # type: ignore[return-value]


@inlined
def symmetric(rng: Random) -> float:
    """φ in [−1, 1)."""
    return 2.0 * uniform(rng) - 1.0


@inlined
def below(rng: Random, count: int) -> int:
    """An index in 0 .. count − 1. The bias is under count / 2³²."""
    return (np.int64(random_word(rng) >> 32) * count) >> 32  # type: ignore[return-value]


@inlined
def other_than(rng: Random, count: int, i: int) -> int:
    """An index in 0 .. count − 1 that is not i."""
    k = below(rng, count - 1)
    return k + (k >= i)


@part
def distinct(rng: Random, count: int, i: int, a: int, b: int, c: int) -> int:
    """An index in 0 .. count − 1 that is none of i, a, b, c. Repeat one to exclude fewer."""
    while True:
        k = other_than(rng, count, i)
        if k != a and k != b and k != c:
            return k


@part
def normal(rng: Random) -> float:
    """N(0, 1), by Marsaglia's polar method."""
    if not math.isnan(rng.spare):
        value, rng.spare = rng.spare, math.nan
        return value
    while True:
        u, v = symmetric(rng), symmetric(rng)
        radius = u * u + v * v
        if 0.0 < radius < 1.0:
            scale = math.sqrt(-2.0 * math.log(radius) / radius)
            rng.spare = v * scale
            return u * scale


@part
def fill_uniform(rng: Random, x: Vector, lower: Vector, upper: Vector) -> None:
    """A uniform point in the box (2.2)."""
    for j in range(len(x)):
        x[j] = lower[j] + uniform(rng) * (upper[j] - lower[j])
