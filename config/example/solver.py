"""A solver for a study is a plain function."""

import numpy as np


def solve(fun, lower, upper, budget, rng, sigma=0.3):
    """A (1+1) evolution strategy with the one-fifth success rule.

    `fun` counts evaluations, keeps the best point, adds a penalty for broken constraints and
    ends the run at the budget or the target, so there is nothing to return. Draw random numbers
    from `rng`, which is seeded for the run.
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
