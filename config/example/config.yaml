# A small study to start from. It compares three algorithms on three problems.
# Run it with `snakemake --cores 2`, and open out/manuscript/report.html. After an edit, run the same
# command again: only the runs that the edit affects are repeated.
# docs/own-study.md explains this file, and docs/reference/config.md lists every key.
title: A simple evolution strategy against a bee colony and differential evolution
output: out  # the folder for results, figures, tables and reports
constants: scaled  # the built-in methods fit their penalties and stopping tests to each problem

# Names for your own algorithms. A built-in method such as `de` needs no entry here.
# `detdfo list` prints the built-in methods and problems.
algorithms:
  # Your optimizer: the function `solve` in solver.py, which gets `options` as keyword arguments.
  mine: {function: "solver.py:solve", options: {sigma: 0.3}}
  # A built-in method, the bee colony `abc`, with one of its options changed.
  abc-50: {method: abc, options: {population: 50}}

# Names for your own problems. Their functions are in model.py.
problems:
  # A problem with constraints and an integer variable, whose optimum is not known.
  pump:
    function: "model.py:cost"  # the value to minimise
    bounds: [[0.05, 0.5], [1, 6]]  # [lower, upper] for each variable
    constraints: "model.py:limits"  # a point is feasible if every value returned is at most 0
    integrality: [false, true]  # the second variable is a whole number
  # If you know the least value, runs can stop when they reach it, and count as successes.
  decay-fit:
    function: "model.py:misfit"
    bounds: [[0, 10], [0, 5], [-2, 2]]
    optimum: 0

# An experiment runs each of its algorithms on each of its problems, once for every seed.
experiments:
  demo:
    description: Three algorithms on two models and a standard multimodal function
    algorithms: [mine, abc-50, de]  # the table of errors tests the first against the others
    problems: [pump, decay-fit, rastrigin-2]
    seeds: 10
    budget: 5e3  # the most evaluations of the objective in one run
    target: 1e-8  # a run stops once its value is this close to a known optimum

# There is no `figures` or `tables` key, so the experiment gets a default set of each.
# To choose your own, see docs/gallery.md.
