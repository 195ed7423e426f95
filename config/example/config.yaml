# A study of your own: one solver and two problems of yours, beside built-in ones.
# Figures and tables are not declared, so each experiment gets the default set.
title: A simple evolution strategy against a bee colony and differential evolution
output: out
constants: scaled  # the built-in methods fit their penalties and stopping tests to each problem

algorithms:
  # solve(fun, lower, upper, budget, rng, **options), in a file beside this one
  mine: {function: "solver.py:solve", options: {sigma: 0.3}}
  # a built-in method with options of its own; `detdfo list` names the others
  abc-50: {method: abc, options: {population: 50}}

problems:
  # Constrained, with one integer variable and no known optimum.
  pump:
    function: "model.py:cost"
    bounds: [[0.05, 0.5], [1, 6]]
    constraints: "model.py:limits"  # feasible where every value is at most 0
    integrality: [false, true]
  # With a known optimum, runs can stop at the target and count as successes.
  decay-fit:
    function: "model.py:misfit"
    bounds: [[0, 10], [0, 5], [-2, 2]]
    optimum: 0

experiments:
  demo:
    description: Three solvers on two models and a standard multimodal function
    algorithms: [mine, abc-50, de]
    problems: [pump, decay-fit, rastrigin-2]
    seeds: 10
    budget: 5e3
    target: 1e-8
