"""A problem for a study is a plain function of a NumPy array. These two are made up."""

import numpy as np

FLOW = 0.12  # m³/s
LENGTH = 2000.0  # m
LIFT = 35.0  # m
HEAD_PER_PUMP = 18.0  # m


def speed(diameter):
    return FLOW / (np.pi * diameter**2 / 4)


def head(diameter):
    """The lift, plus the loss to friction in the pipe."""
    return LIFT + 0.02 * (LENGTH / diameter) * speed(diameter) ** 2 / (2 * 9.81)


def cost(x):
    """A pipeline's cost: the pipe, the pumps and their energy."""
    diameter, pumps = x
    return 0.9 * LENGTH * diameter**1.5 + 25 * pumps + 2 * head(diameter)


def limits(x):
    """The pumps must supply the head, and the water must stay under 2.5 m/s."""
    diameter, pumps = x
    return [head(diameter) - HEAD_PER_PUMP * pumps, speed(diameter) - 2.5]


TIMES = np.linspace(0, 4, 20)
MEASURED = 3 * np.exp(-1.3 * TIMES) + 0.5


def misfit(x):
    """The squared error of an exponential decay."""
    height, rate, floor = x
    return np.sum((height * np.exp(-rate * TIMES) + floor - MEASURED) ** 2)
