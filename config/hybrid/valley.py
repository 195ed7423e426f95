"""Rosenbrock's curved valley for integer variables. Its minimum is 0."""

import numpy as np

MINIMISER = np.resize([3, -2, 0, 4, -4, 1, -1], 20)


def valley(x):
    y = 0.5 * (x - MINIMISER[: len(x)]) + 1
    return np.sum(100 * (y[1:] - y[:-1] ** 2) ** 2 + (y[:-1] - 1) ** 2)
