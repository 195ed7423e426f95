# The evidence for `hybrid`, which is ours and not the thesis's. docs/hybrid.md discusses it.
#   ./run pip install ioh coco-experiment
#   ./run snakemake --cores 8 --configfile config/hybrid/study.yaml
title: The default method against its peers
output: studies/hybrid
constants: scaled

algorithms:
  scipy-de: {function: "peers.py:differential_evolution", label: SciPy DE}
  wide-cobyqa: {function: "peers.py:restarted_cobyqa", label: COBYQA}
  ipop-cma: {function: "peers.py:ipop_cma", label: IPOP-CMA-ES}
  diagonal-cma: {function: "peers.py:diagonal_cma", label: Diagonal CMA-ES}
  cma-mean: {function: "peers.py:cma_mean", label: Mean of CMA-ES}
  large-cma-mean: {function: "peers.py:cma_mean", options: {factor: 6}, label: Mean of a large CMA-ES}

  noisy-hybrid: {method: hybrid, options: {noisy: true}, label: "Hybrid, told of noise"}
  no-model: {method: hybrid, options: {searchers: [sqp, axes, cma-es, colony]}, label: No model}
  no-sqp: {method: hybrid, options: {searchers: [model, axes, cma-es, colony]}, label: No SQP}
  no-axes: {method: hybrid, options: {searchers: [model, sqp, cma-es, colony]}, label: No axes}
  no-cma: {method: hybrid, options: {searchers: [model, sqp, axes]}, label: No CMA-ES}
  no-colony: {method: hybrid, options: {searchers: [model, sqp, axes, cma-es]}, label: No colony}

problems:
  # BBOB's functions with noise of three kinds, and with six digits
  noisy-f1-n2:
    {<<: &noisy {function: "imperfect.py:noisy", true_function: "imperfect.py:exact", bounds: [-5, 5], optimum: 0},
     n: 2, options: {number: 1, kind: added}}
  noisy-f1-n5: {<<: *noisy, n: 5, options: {number: 1, kind: added}}
  noisy-f1-n10: {<<: *noisy, n: 10, options: {number: 1, kind: added}}
  noisy-f7-n2: {<<: *noisy, n: 2, options: {number: 7, kind: added}}
  noisy-f7-n5: {<<: *noisy, n: 5, options: {number: 7, kind: added}}
  noisy-f7-n10: {<<: *noisy, n: 10, options: {number: 7, kind: added}}
  noisy-f8-n2: {<<: *noisy, n: 2, options: {number: 8, kind: added}}
  noisy-f8-n5: {<<: *noisy, n: 5, options: {number: 8, kind: added}}
  noisy-f8-n10: {<<: *noisy, n: 10, options: {number: 8, kind: added}}
  noisy-f17-n2: {<<: *noisy, n: 2, options: {number: 17, kind: added}}
  noisy-f17-n5: {<<: *noisy, n: 5, options: {number: 17, kind: added}}
  noisy-f17-n10: {<<: *noisy, n: 10, options: {number: 17, kind: added}}
  noisy-f10-n2: {<<: *noisy, n: 2, options: {number: 10, kind: factor}}
  noisy-f10-n5: {<<: *noisy, n: 5, options: {number: 10, kind: factor}}
  noisy-f10-n10: {<<: *noisy, n: 10, options: {number: 10, kind: factor}}
  noisy-f13-n2: {<<: *noisy, n: 2, options: {number: 13, kind: factor}}
  noisy-f13-n5: {<<: *noisy, n: 5, options: {number: 13, kind: factor}}
  noisy-f13-n10: {<<: *noisy, n: 10, options: {number: 13, kind: factor}}
  noisy-f21-n2: {<<: *noisy, n: 2, options: {number: 21, kind: factor}}
  noisy-f21-n5: {<<: *noisy, n: 5, options: {number: 21, kind: factor}}
  noisy-f21-n10: {<<: *noisy, n: 10, options: {number: 21, kind: factor}}
  noisy-f6-n2: {<<: *noisy, n: 2, options: {number: 6, kind: outliers}}
  noisy-f6-n5: {<<: *noisy, n: 5, options: {number: 6, kind: outliers}}
  noisy-f6-n10: {<<: *noisy, n: 10, options: {number: 6, kind: outliers}}
  noisy-f14-n2: {<<: *noisy, n: 2, options: {number: 14, kind: outliers}}
  noisy-f14-n5: {<<: *noisy, n: 5, options: {number: 14, kind: outliers}}
  noisy-f14-n10: {<<: *noisy, n: 10, options: {number: 14, kind: outliers}}
  digits-f1-n3:
    {<<: &digits {<<: *noisy, function: "imperfect.py:six_digits"},
     n: 3, options: {number: 1}}
  digits-f1-n6: {<<: *digits, n: 6, options: {number: 1}}
  digits-f6-n3: {<<: *digits, n: 3, options: {number: 6}}
  digits-f6-n6: {<<: *digits, n: 6, options: {number: 6}}
  digits-f8-n3: {<<: *digits, n: 3, options: {number: 8}}
  digits-f8-n6: {<<: *digits, n: 6, options: {number: 8}}
  digits-f9-n3: {<<: *digits, n: 3, options: {number: 9}}
  digits-f9-n6: {<<: *digits, n: 6, options: {number: 9}}
  digits-f14-n3: {<<: *digits, n: 3, options: {number: 14}}
  digits-f14-n6: {<<: *digits, n: 6, options: {number: 14}}
  valley-n5:
    {<<: &valley {function: "valley.py:valley", bounds: [-5, 5], integrality: true, optimum: 0}, n: 5}
  valley-n10: {<<: *valley, n: 10}
  valley-n20: {<<: *valley, n: 20}

experiments:
  # The hybrid was not tuned on the instances of these experiments.
  few-30:
    description: Few variables and 30 evaluations
    <<: &few
      algorithms: [hybrid, wide-cobyqa, bobyqa]
      problems:
        - "bbob-f{1..24}-i11-n{2,4,6}"
        - "{ackley,griewank,levy,rastrigin,rosenbrock,schwefel226,styblinski-tang,zakharov}-{2,4,6}-shifted-i11"
      <<: &three {seeds: 3, target: 1e-8, accuracies: [], compact: true}
    budget: 30
  few-60: {description: Few variables and 60 evaluations, <<: *few, budget: 60}
  few-100: {description: Few variables and 100 evaluations, <<: *few, budget: 100}
  noise-200:
    description: Noisy functions and a short budget
    <<: &noise {algorithms: [noisy-hybrid, hybrid, cma-mean, large-cma-mean], problems: "noisy-*", <<: *three}
    budget: 200*n
    seeds: 5
  noise-2000:
    description: Noisy functions and a long budget, at which a large population does better
    <<: *noise
    algorithms: [noisy-hybrid, hybrid, large-cma-mean]
    budget: 2000*n
  many:
    description: Smooth and rugged functions of 100 variables
    algorithms: [hybrid, diagonal-cma, slsqp]
    problems:
      - "{ackley,griewank,levy,rastrigin,rosenbrock,styblinski-tang}-100-shifted-i11"
      - "{ellipsoid,rastrigin}-100-rotated-i11"
    <<: *three
    budget: 500*n
    compact: false
  digits:
    description: Smooth functions whose values have six digits
    algorithms: [hybrid, bobyqa, wide-cobyqa, slsqp]
    problems: "digits-*"
    <<: *three
    seeds: 5
    budget: 200*n
    target: 1e-3
    accuracies: [1e-3]
    compact: false

  bbob:
    description: The 24 BBOB functions in few variables
    algorithms: [hybrid, slsqp, bobyqa, scipy-de, ipop-cma]
    problems: "bbob-f{1..24}-i{11..13}-n{2,5}"
    <<: &once {seeds: 1, budget: 2000*n, target: 1e-8, accuracies: []}
  bbob-large:
    description: The 24 BBOB functions in more variables
    algorithms: [hybrid, slsqp, ipop-cma]
    problems: "bbob-f{1..24}-i{11..13}-n{10,20}"
    <<: *once
  # These peers are slow, so they get only the budgets at which they come nearest to the best.
  bobyqa:
    description: BOBYQA in more variables
    algorithms: [bobyqa]
    problems: "bbob-f{1..24}-i{11..13}-n{10,20}"
    <<: *once
    budget: 20*n
  lq:
    description: lq-CMA-ES in few variables
    algorithms: [lq-cma-es]
    problems: "bbob-f{1..24}-i{11..13}-n{2,5}"
    <<: *once
    budget: 100*n
  constrained:
    description: The 54 constrained BBOB functions
    algorithms: [hybrid, slsqp, de, cma-es]
    problems: "bbob-constrained-f{1..54}-i11-n{5,10}"
    options: {de: &lagrangian {constraint_handling: lagrangian}, cma-es: *lagrangian}
    <<: *once
  mixed:
    description: The 24 mixed-integer BBOB functions
    algorithms: [hybrid, de, jso]
    problems: "bbob-mixint-f{1..24}-i11-n{5,10}"
    <<: *once
    seeds: 3

  # It was tuned on these problems, so only the seeds are new.
  designs:
    description: The engineering designs, plain and canonical
    algorithms: [hybrid]
    problems: [tbt, mwtcs, wbd1, "{dpv1,dpv2,srd11,wbd2,gtd}{,-canonical}"]
    <<: &long {seeds: 10, budget: 1e5, accuracies: [], compact: true}
    target: 1e-8
  mgh:
    description: The Moré-Garbow-Hillstrom problems, with the canonical forms of four
    algorithms: [hybrid]
    problems: "mgh-*"
    <<: *long
    target: 1e-6
  ablation:
    description: The hybrid without one of its searchers
    algorithms: [hybrid, no-model, no-sqp, no-axes, no-cma]
    problems: "bbob-f{1..24}-i{1..2}-n5"
    <<: *once
  ablation-mixed:
    description: The hybrid without its colony, with integers
    algorithms: [hybrid, no-colony]
    problems: "bbob-mixint-f{1..24}-i11-n5"
    <<: *once
    seeds: 3
  ablation-valley:
    description: The hybrid without its colony, in a curved valley of integers
    algorithms: [hybrid, no-colony]
    problems: "valley-*"
    <<: *once
    seeds: 30
    accuracies: [1e-8]
    compact: true

figures:
  bbob: {kind: ecdf, experiment: bbob, caption: Runtimes on BBOB.}
  bbob-large: {kind: ecdf, experiment: bbob-large, caption: Runtimes in more variables.}
  constrained: {kind: ecdf, experiment: constrained, caption: Runtimes under constraints.}

tables:
  few:
    {kind: targets, columns: {"30": few-30, "60": few-60, "100": few-100}, algorithm: hybrid,
     caption: "Targets reached in 2 to 6 variables, by the number of evaluations."}
  noise:
    {kind: targets, columns: {200·n: noise-200, "2,000·n": noise-2000}, algorithm: noisy-hybrid,
     caption: Targets reached by the true value of the returned point.}
  digits:
    {kind: ert, experiment: digits, accuracies: [1e-3], caption: Evaluations needed with six digits.}
  bbob:
    <<: &budgets {kind: budgets, budgets: [20, 100, 500, 2000], algorithm: hybrid}
    experiment: [bbob, bbob-large, bobyqa, lq]
    caption: Targets reached on BBOB.
  many: {<<: *budgets, experiment: many, budgets: [100, 500], caption: Targets reached in 100 variables.}
  constrained: {<<: *budgets, experiment: constrained, caption: Targets reached under constraints.}
  mixed: {<<: *budgets, experiment: mixed, caption: Targets reached with integer variables.}
  ablation:
    {<<: *budgets, experiment: ablation, caption: Targets reached on BBOB without one searcher.}
  ablation-mixed:
    {<<: *budgets, experiment: ablation-mixed,
     caption: Targets reached on mixed-integer BBOB without the colony.}
  ablation-valley:
    {kind: success, experiment: ablation-valley, show: count,
     caption: "Runs that solve a curved valley of integers, with and without the colony."}
  designs:
    {kind: success, experiment: designs, show: count, tolerance: 1e-6, relative: true,
     caption: Runs that end feasible and within 10⁻⁶ of the optimum of each engineering design.}
  mgh: {kind: success, experiment: mgh, show: count, caption: Solved Moré-Garbow-Hillstrom runs.}
