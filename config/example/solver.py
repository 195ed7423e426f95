"""An example of an optimizer of your own. Replace the body of `solve` with yours."""

import numpy as np


def solve(fun, lower, upper, budget, rng, sigma=0.3):
    """A (1+1) evolution strategy with the one-fifth success rule.

    detdfo passes the first five arguments. `fun(x)` gives the value to minimise, with a penalty
    for any broken constraint. `lower` and `upper` are arrays of the bounds, and `budget` is the
    most calls of `fun` allowed. Draw random numbers from `rng`, which is seeded for this run.
    Further arguments, here the first step size, come from `options` in config.yaml.

    There is nothing to return: `fun` remembers the best point, and ends the run when the budget is
    spent or the target is reached.
    """
    x = rng.uniform(lower, upper)
    value = fun(x)
    for _ in range(budget - 1):
        trial = np.clip(x + sigma * (upper - lower) * rng.standard_normal(x.size), lower, upper)
        trial_value = fun(trial)
        if trial_value <= value:
            x, value = trial, trial_value
            sigma = min(1.5 * sigma, 1.0)
        else:
            sigma *= 1.5**-0.25
