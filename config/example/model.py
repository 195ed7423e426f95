"""Two made-up problems, which config.yaml names `pump` and `decay-fit`.

An objective takes a NumPy array of the variables, and returns the value to minimise.
"""

import numpy as np

FLOW = 0.12  # m³/s
LENGTH = 2000.0  # m
LIFT = 35.0  # m
HEAD_PER_PUMP = 18.0  # m


def speed(diameter):
    """The speed of the water in the pipe, in m/s."""
    return FLOW / (np.pi * diameter**2 / 4)


def head(diameter):
    """The pressure needed, in metres of water: the lift, plus the loss to friction."""
    return LIFT + 0.02 * (LENGTH / diameter) * speed(diameter) ** 2 / (2 * 9.81)


def cost(x):
    """A pipeline's cost: the pipe, the pumps and their energy."""
    diameter, pumps = x
    return 0.9 * LENGTH * diameter**1.5 + 25 * pumps + 2 * head(diameter)


def limits(x):
    """The pumps must supply the head, and the water must stay under 2.5 m/s.

    Each value is at most 0 where its constraint is met.
    """
    diameter, pumps = x
    return [head(diameter) - HEAD_PER_PUMP * pumps, speed(diameter) - 2.5]


TIMES = np.linspace(0, 4, 20)
MEASURED = 3 * np.exp(-1.3 * TIMES) + 0.5


def misfit(x):
    """How badly an exponential decay fits the measurements, as a sum of squares."""
    height, rate, offset = x
    return np.sum((height * np.exp(-rate * TIMES) + offset - MEASURED) ** 2)
