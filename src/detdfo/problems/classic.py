"""Textbook functions of any number of variables. Griewank, Rastrigin and Rosenbrock are in gavana.

Each is written so that little cancels near its minimum, which is 0.
"""

import math

from detdfo.native.arrays import Vector

SCHWEFEL_AT, SCHWEFEL_DEPTH = 420.96874635998205, 418.9828872724338
STYBLINSKI_AT, STYBLINSKI_DEPTH = -2.903534027771177, 39.16616570377142


def sphere(x: Vector) -> float:
    total = 0.0
    for v in x:
        total += v**2
    return total


def ellipsoid(x: Vector) -> float:
    """Σ wᵢxᵢ², with weights evenly spaced in log from 1 to 10⁶."""
    total, weight, growth = 0.0, 1.0, 1e6 ** (1 / (len(x) - 1))
    for v in x:
        total += weight * v**2
        weight *= growth
    return total


def bent_cigar(x: Vector) -> float:
    total = 0.0
    for i in range(1, len(x)):
        total += x[i] ** 2
    return x[0] ** 2 + 1e6 * total


def schwefel12(x: Vector) -> float:
    """Σᵢ (x₁ + … + xᵢ)²."""
    total = partial = 0.0
    for v in x:
        partial += v
        total += partial**2
    return total


def zakharov(x: Vector) -> float:
    squares = weighted = 0.0
    for i in range(len(x)):
        squares += x[i] ** 2
        weighted += 0.5 * (i + 1) * x[i]
    return squares + weighted**2 + weighted**4


def ackley(x: Vector) -> float:
    squares = ripple = 0.0
    for v in x:
        squares += v**2
        ripple += 2 * math.sin(math.pi * v) ** 2  # 1 − cos 2πv
    bowl = 0.2 * math.sqrt(squares / len(x))
    return abs(20 * math.expm1(-bowl) + math.e * math.expm1(-ripple / len(x)))


def levy(x: Vector) -> float:
    """With u = (x − 1)/4, which is the textbooks' w − 1."""
    total = math.sin(math.pi * (x[0] - 1) / 4) ** 2
    for i in range(len(x) - 1):
        u = (x[i] - 1) / 4
        total += u**2 * (1 + 10 * math.sin(math.pi * u + 1) ** 2)
    u = (x[len(x) - 1] - 1) / 4
    return total + u**2 * (1 + math.sin(2 * math.pi * u) ** 2)


def schwefel226(x: Vector) -> float:
    """Deeper wells lie beyond ±500, so a wall stands there for the shifted and rotated forms."""
    total = 0.0
    for v in x:
        inside = min(max(v, -500.0), 500.0)
        total += SCHWEFEL_DEPTH - inside * math.sin(math.sqrt(abs(inside))) + (v - inside) ** 2
    return total


def styblinski_tang(x: Vector) -> float:
    total = 0.0
    for v in x:
        total += (v**4 - 16 * v**2 + 5 * v) / 2 + STYBLINSKI_DEPTH
    return total
