"""Copies of built-in problems whose optimum is off the origin, the centre and the diagonal."""

import numpy as np

import detdfo


def shifted(name):
    """The problem on its own box, with each variable moved by up to 40% of the box's width."""
    problem = detdfo.get_problem(name)
    shift = np.random.default_rng(0).uniform(-0.4, 0.4, problem.n) * (problem.upper - problem.lower)
    return lambda x: problem(x - shift)


crosslegtable = shifted("crosslegtable")
whitley = shifted("whitley")
wood = shifted("mgh-wood")
griewank = shifted("griewank")
rastrigin = shifted("rastrigin")
rosenbrock = shifted("rosenbrock")
