"""Elementary functions of lanes, several times cheaper than eight calls to the C library.

Each reduces its argument to a short interval and sums a Taylor series there. For any argument,
the exponential has a relative error below 1e-15, and the others an absolute error below 2e-15.
"""

import math

import numpy as np

from detdfo.native.arrays import Vector
from detdfo.native.jit import inlined
from detdfo.problems.lanes import (
    Lanes,
    any_above,
    clamped,
    library_sin,
    power_of_two,
    rounded,
)

SIN_PI_SERIES = np.array(
    [(-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(12)]
)
EXP_SERIES = np.array([1 / math.factorial(k) for k in range(14)])

# Cody and Waite's reduction: the heads are so short that their whole multiples are exact.
TAU_HEAD, TAU_TAIL = 6.2831853069365025, 2.430840202602477e-10
LN2_HEAD, LN2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
LARGEST_REDUCIBLE = 2.0**22


@inlined
def polynomial(coefficients: Vector, x: Lanes) -> Lanes:
    """Σ cₖxᵏ, for an even number of terms. Horner's rule on pairs halves the chain of waits."""
    last = len(coefficients) - 1
    value = coefficients[last - 1] + coefficients[last] * x
    for k in range(last - 2, 0, -2):
        value = value * x**2 + (coefficients[k - 1] + coefficients[k] * x)
    return value


@inlined
def sin_pi(x: Lanes) -> Lanes:
    """sin πx, which is exactly zero at whole numbers."""
    k = rounded(x)
    r = x - k
    sign = 1 - 2 * abs(k - 2 * rounded(0.5 * k))
    return sign * r * polynomial(SIN_PI_SERIES, r**2)


@inlined
def sin(x: Lanes) -> Lanes:
    if any_above(abs(x), LARGEST_REDUCIBLE):
        return library_sin(x)
    turns = rounded(x * (1 / math.tau))
    return sin_pi((x - turns * TAU_HEAD - turns * TAU_TAIL) * (1 / math.pi))


@inlined
def versine(x: Lanes) -> Lanes:
    """1 − cos x, without the cancellation near zero."""
    return 2 * sin(0.5 * x) ** 2


@inlined
def cos(x: Lanes) -> Lanes:
    return 1 - versine(x)


@inlined
def exp(x: Lanes) -> Lanes:
    x = clamped(x, -746.0, 710.0)  # beyond these, the result is 0 or infinite anyway
    k = rounded(x * (1 / math.log(2)))
    r = x - k * LN2_HEAD - k * LN2_TAIL
    half = rounded(0.5 * k)  # 2ᵏ itself may be out of range where the result is not
    return polynomial(EXP_SERIES, r) * power_of_two(half) * power_of_two(k - half)


@inlined
def tanh(x: Lanes) -> Lanes:
    return 1 - 2 / (exp(2 * x) + 1)
