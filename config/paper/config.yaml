# The evaluation that a paper on a new optimizer needs, at a size that runs in a few minutes.
# It tunes one option on some problems, and then compares the optimizer with three others on BBOB,
# a standard suite of 24 functions. Those need one more package:  pip install 'detdfo[bbob]'
#
# Put your optimizer in solver.py, run `snakemake --cores 2`, and open out/manuscript/report.html.
# docs/gallery.md explains each figure and table.
# docs/reference/config.md lists every key.
title: A simple evolution strategy on BBOB and on classic functions
output: out  # the folder for results, figures, tables and reports
constants: scaled  # the built-in methods fit their penalties and stopping tests to each problem

algorithms:
  # Your optimizer, with the options that you report. `label` is its name in figures and tables.
  mine: {function: "solver.py:solve", options: {sigma: 0.3}, label: My ES}
  # The same function, run once with each of these values of an option.
  tuning: {function: "solver.py:solve", sweep: {sigma: [0.003, 0.03, 0.3]}, label: My ES}
  # To compare with an algorithm whose code you lack, import its runs (see docs/exchange.md).
  # Then add `theirs` to an experiment, if it has runs on all of that experiment's problems.
  # theirs: {runs: data/their-coco-folder}

# An experiment runs each of its algorithms on each of its problems, once for every seed.
experiments:
  # Choose your options here. An option looks better than it is on the problems that it was chosen
  # on, so these are not the problems that you report.
  tuning:
    description: The first step size, on shifted and rotated classic functions
    algorithms: [tuning, de]
    # Braces list alternatives: these are five functions, each with 5 variables.
    problems: ["{sphere,ellipsoid,rosenbrock,ackley,rastrigin}-5-rotated"]
    seeds: 10
    budget: 200*n  # the most evaluations in one run; n is the number of variables
    target: 1e-8  # a run stops once its error, the value minus the optimum, is this small

  # In a problem's name, f is the function, i the instance (a shifted and rotated copy of it) and n
  # the size. For the paper itself, use i{1..15}, n{2,5,10,20} and a budget of 10000*n.
  bbob:
    description: The 24 BBOB functions
    algorithms: [mine, de, cma-es, jso]
    problems: ["bbob-f{1..24}-i{1..3}-n{2,5}"]
    seeds: 2
    budget: 200*n
    target: 1e-8

# Each name gives a file, such as out/figures/figure-runtimes.pdf. Changing these repeats no run.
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

# Each is written as LaTeX and CSV. `algorithm` names the one that is tested against the others.
tables:
  errors: {kind: errors, experiment: bbob, algorithm: mine, caption: Errors at the end of the runs.}
  budgets:
    kind: budgets
    experiment: bbob
    budgets: [20, 50, 200]  # times n
    algorithm: mine
    caption: Targets reached by budget.
  ert: {kind: ert, experiment: bbob, accuracies: [0.1], caption: Expected running times.}
