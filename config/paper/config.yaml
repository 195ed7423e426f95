# What a paper on a new optimizer needs, at a size that runs in a few minutes.
# The BBOB functions need:  pip install 'detdfo[bbob]'
title: A simple evolution strategy on BBOB and on classic functions
output: out
constants: scaled  # the built-in methods fit their penalties and stopping tests to each problem

algorithms:
  mine: {function: "solver.py:solve", options: {sigma: 0.3}, label: My ES}
  tuning: {function: "solver.py:solve", sweep: {sigma: [0.003, 0.03, 0.3]}, label: My ES}
  # A rival whose code you lack. Add `theirs` to an experiment on the problems that it has.
  # theirs: {runs: data/their-coco-folder}

experiments:
  # Choose options here, on other problems than those that you report.
  tuning:
    description: The first step size, on shifted and rotated classic functions
    algorithms: [tuning, de]
    problems: ["{sphere,ellipsoid,rosenbrock,ackley,rastrigin}-5-rotated"]
    seeds: 10
    budget: 200*n
    target: 1e-8

  # For a paper: i{1..15}, n{2,5,10,20} and a budget of 10000*n.
  bbob:
    description: The 24 BBOB functions
    algorithms: [mine, de, cma-es, jso]
    problems: ["bbob-f{1..24}-i{1..3}-n{2,5}"]
    seeds: 2
    budget: 200*n
    target: 1e-8

figures:
  tuning: {kind: sweep, experiment: tuning, algorithm: tuning, caption: The effect of sigma.}
  runtimes: {kind: ecdf, experiment: bbob, caption: Runtimes on all functions.}
  groups: {kind: ecdf, experiment: bbob, groups: true, caption: Runtimes by group of functions.}
  scaling: {kind: scaling, experiment: bbob, accuracy: 1, caption: Growth of the running time.}
  ranks: {kind: mean-ranks, experiment: bbob, problems: "*-n5", caption: Ranks with 5 variables.}
  convergence:
    kind: convergence
    experiment: bbob
    problems: "bbob-f{1,2,8,10,15,21}-i*-n5"
    statistic: median
    band: true
    caption: Convergence on six functions.

tables:
  errors: {kind: errors, experiment: bbob, algorithm: mine, caption: Errors at the end of the runs.}
  budgets:
    kind: budgets
    experiment: bbob
    budgets: [20, 50, 200]
    algorithm: mine
    caption: Targets reached by budget.
  ert: {kind: ert, experiment: bbob, accuracies: [0.1], caption: Expected running times.}
