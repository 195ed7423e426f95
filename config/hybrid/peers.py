"""The hybrid's peers. Each is restarted until the budget ends, and keeps its library's defaults
but for stopping tolerances, which are tightened so that it can reach the finest target."""

import cma
import numpy as np
from scipy import optimize


def differential_evolution(fun, lower, upper, budget, rng):
    while True:
        optimize.differential_evolution(fun, optimize.Bounds(lower, upper), rng=rng, tol=1e-12)


def dual_annealing(fun, lower, upper, budget, rng):
    while True:
        optimize.dual_annealing(fun, optimize.Bounds(lower, upper), rng=rng)


def ipop_cma(fun, lower, upper, budget, rng):
    """The population doubles at each restart."""
    population = 4 + int(3 * np.log(len(lower)))
    options = {"bounds": [lower, upper], "verbose": -9, "verb_log": 0, "seed": np.nan}
    options["randn"] = lambda *shape: rng.standard_normal(shape)
    while True:
        start, sigma = rng.uniform(lower, upper), 0.2 * np.max(upper - lower)
        cma.CMAEvolutionStrategy(start, sigma, options | {"popsize": population}).optimize(fun)
        population *= 2


def nelder_mead(fun, lower, upper, budget, rng):
    """Adaptive, and from simplices whose vertices are uniform in the box."""
    while True:
        simplex = rng.uniform(lower, upper, (len(lower) + 1, len(lower)))
        options = {"adaptive": True, "initial_simplex": simplex, "maxfev": budget}
        options |= {"xatol": 1e-10, "fatol": 1e-11}
        box = optimize.Bounds(lower, upper)
        optimize.minimize(fun, simplex[0], method="Nelder-Mead", bounds=box, options=options)
