# The study behind docs/gallery.md: one figure and one table of every kind, from a few cheap runs.
# The page shows the entries below as they are written here. After a change, refresh it:
#   ./run python tests/docs/gallery.py
title: Every kind of figure and table
output: build/gallery
constants: scaled
style: {formats: [md]}

algorithms:
  de-tuning: {method: de, sweep: {mutation: [0.3, 0.5, 0.7, 0.9]}, label: DE}
  de-parent: {method: de, options: {base: parent}, label: DE/parent}

experiments:
  main: &main
    algorithms: [de, abc, pso, nm]
    problems: "{sphere,ackley,rastrigin}-5-shifted"
    seeds: 15
    budget: 1000*n
    target: 1e-8
    counts: true  # for the table of simplex steps
  sizes:
    <<: *main     # the same settings, but for the next line
    problems: "{sphere,ackley,rastrigin}-{2,5,10}-shifted"
  functions:
    <<: *main
    problems: "{sphere,ackley,rastrigin,griewank,levy,styblinski-tang,schwefel226}-5-shifted"
  tuning:
    <<: *main
    algorithms: [de-tuning, abc, pso]
  variants:
    <<: *main
    algorithms: [de, de-parent]
  design:         # two engineering problems with constraints
    algorithms: [de, abc]
    problems: [tbt, mwtcs]
    seeds: 15
    budget: 5000

figures:
  convergence:
    kind: convergence
    experiment: main
    statistic: median
    band: true
    caption: The error against the evaluations spent.
  distribution:
    kind: distribution
    experiment: main
    caption: The errors at the end of the runs.
  mean-ranks:
    kind: mean-ranks
    experiment: functions
    caption: Mean ranks over seven functions.
  winners:
    kind: winners
    experiment: sizes
    group_by: dimension
    caption: Who comes first, and the ranks at each size.
  ecdf:
    kind: ecdf
    experiment: sizes
    caption: The share of targets reached against the budget.
  data-profile:
    kind: data-profile
    experiment: sizes
    accuracies: [1e-1, 1e-6]
    caption: Data profiles at two accuracies.
  performance-profile:
    kind: performance-profile
    experiment: sizes
    accuracies: [1e-1, 1e-6]
    caption: Performance profiles at two accuracies.
  scaling:
    kind: scaling
    experiment: sizes
    accuracy: 1e-1
    caption: The cost of reaching an error of 0.1 against the size.
  sweep:
    kind: sweep
    experiment: tuning
    algorithm: de-tuning
    caption: The effect of DE's mutation factor.
  overview:
    kind: overview
    caption: The numbers of a made-up paper beside ours.
  robustness:
    kind: robustness
    questions: [lead]
    caption: DE's lead over PSO in every reading of a made-up paper.
  effects:
    kind: effects
    questions:
      lead: DE against PSO
      colony: DE against ABC
    caption: Two comparisons in every reading of a made-up paper.
  methods:
    kind: methods
    caption: The ideas behind the thesis's three proposals.

tables:
  problems:
    kind: problems
    experiment: design
    columns: [n, constraints, box, optimum]
  summary:
    kind: summary
    experiment: main
    problems: "{ackley,rastrigin}-5-shifted"
    digits: 3
  errors:
    kind: errors
    experiment: main
    algorithm: de
  success:
    kind: success
    experiment: main
    tolerance: 1e-3
  ranking:
    kind: ranking
    experiment: main
    places: 3
  designs:
    kind: designs
    experiment: design
  steps:
    kind: steps
    experiment: main
    algorithms: [nm]
    problems: [ackley-5-shifted]
  ert:
    kind: ert
    experiment: main
    accuracies: [1e-3]
  budgets:
    kind: budgets
    experiment: main
    budgets: [10, 100, 1000]
  targets:
    kind: targets
    columns: {5 variables: main, 2 to 10 variables: sizes}
    algorithm: de
  friedman:
    kind: friedman
    experiment: main
  pairwise:
    kind: pairwise
    experiment: main
    problems: [rastrigin-5-shifted]
  versus:
    kind: versus
    experiment: main
    algorithm: de
  contrast:
    kind: contrast
    contrasts:
      - title: Mutating the parent, against mutating the best point
        experiment: variants
        pairs: [[de-parent, de]]
  literature:
    kind: literature
    source: made-up-designs.csv
    credit: The published rows are made up for this example.
    listings:
      - listed: truss       # the rows to take from the file
        problem: tbt        # whose optimum they cannot beat
        title: three-bar truss
        algorithms: [de, abc]
        runs: {design: tbt}

replication:
  name: the paper
  citation: a paper that was made up for this example
  published:
    - {kind: summary, file: made-up-paper.csv, experiment: main, runs: 15}
  robustness:
    settings:
      experiment: main
      choices:
        base vector:
          best: {}
          parent: {options: {de: {base: parent}}}
        mutation:
          "0.5": {}
          "0.7": {options: {de: {mutation: 0.7}}}
      questions:
        lead: {title: DE over PSO, algorithms: [de], rivals: [pso]}
        colony: {title: DE over ABC, algorithms: [de], rivals: [abc]}
