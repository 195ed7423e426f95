import numpy as np
import pytest


class Spy:
    """An objective that keeps its points. It raises `error` in place of call `fails_at`."""

    def __init__(self, fun=None, fails_at=None, error=None):
        self.fun = fun or (lambda x: float(np.sum((x - 0.3) ** 2 + np.sin(5 * x))))
        self.fails_at, self.error = fails_at, error or ZeroDivisionError("the model broke")
        self.points, self.values = [], []

    def __call__(self, x):
        if len(self.points) + 1 == self.fails_at:
            raise self.error
        self.points.append(x.tolist())
        self.values.append(self.fun(x))
        return self.values[-1]


@pytest.fixture
def spy():
    return Spy


@pytest.fixture
def summary():
    """All that must agree between two results of the same run."""
    return lambda r: (r.x.tolist(), r.fun, r.nfev, r.maxcv, r.message, r.history.tolist())
