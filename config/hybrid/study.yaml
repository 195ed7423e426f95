# The evidence for `hybrid`, which is ours and not the thesis's. docs/hybrid.md discusses it.
#   ./run pip install ioh coco-experiment
#   ./run snakemake --cores 8 --configfile config/hybrid/study.yaml
title: The default method against its peers
output: studies/hybrid
constants: scaled

algorithms:
  scipy-de: {function: "peers.py:differential_evolution", label: SciPy DE}
  scipy-annealing: {function: "peers.py:dual_annealing", label: SciPy dual annealing}
  ipop-cma: {function: "peers.py:ipop_cma", label: IPOP-CMA-ES}

  no-sqp: {method: hybrid, options: {searchers: [axes, cma-es, colony]}, label: No SQP}
  no-axes: {method: hybrid, options: {searchers: [sqp, cma-es, colony]}, label: No axes}
  no-cma: {method: hybrid, options: {searchers: [sqp, axes, colony]}, label: No CMA-ES}
  no-colony: {method: hybrid, options: {searchers: [sqp, axes, cma-es]}, label: No colony}
  with-simplex:
    {method: hybrid, options: {searchers: [sqp, axes, cma-es, colony, simplex]}, label: With simplex}
  no-quadratic: {method: hybrid, options: {surrogate: false}, label: No quadratic}
  no-blocks: {method: hybrid, options: {blocks: false}, label: No block moves}
  no-polish: {method: hybrid, options: {polish: false}, label: No polish}
  no-nearby: {method: hybrid, options: {nearby: 0}, label: No nearby restarts}
  no-discount: {method: hybrid, options: {discount: 0}, label: No discount}

experiments:
  # The hybrid was not tuned on the instances of these experiments.
  bbob:
    description: The 24 BBOB functions in few variables
    algorithms: [hybrid, slsqp, bobyqa, scipy-annealing, scipy-de, ipop-cma, lq-cma-es]
    problems: "bbob-f{1..24}-i{11..13}-n{2,5}"
    <<: &once {seeds: 1, budget: 2000*n, target: 1e-8, accuracies: []}
  bbob-large:
    description: The 24 BBOB functions in more variables
    algorithms: [hybrid, slsqp, bobyqa, scipy-annealing, scipy-de, ipop-cma]
    problems: "bbob-f{1..24}-i{11..13}-n{10,20}"
    <<: *once
  # There, the whole budget would take lq-CMA-ES hours.
  lq-10:
    description: lq-CMA-ES in 10 variables
    algorithms: [lq-cma-es]
    problems: "bbob-f{1..24}-i{11..13}-n10"
    <<: *once
    budget: 500*n
  lq-20:
    description: lq-CMA-ES in 20 variables, on one instance
    algorithms: [hybrid, lq-cma-es]
    problems: "bbob-f{1..24}-i11-n20"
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

  centred:
    description: Classic functions, whose optimum is at or near the centre of the box
    algorithms: [hybrid, slsqp, jso]
    problems: "{ackley,griewank,levy,rastrigin,rosenbrock,zakharov}-10"
    <<: *once
    seeds: 10
  shifted:
    description: The same functions, with the optimum moved
    algorithms: [hybrid, slsqp, jso]
    problems: "{ackley,griewank,levy,rastrigin,rosenbrock,zakharov}-10-shifted"
    <<: *once
    seeds: 10

  # It was tuned on these problems, so only the seeds are new.
  designs:
    description: The engineering designs, plain and canonical
    algorithms: [hybrid]
    problems: [tbt, mwtcs, wbd1, "{dpv1,dpv2,srd11,wbd2,gtd}{,-canonical}"]
    <<: &thirty {seeds: 30, budget: 1e5, accuracies: [], compact: true}
    target: 1e-8
  mgh:
    description: The Moré-Garbow-Hillstrom problems, with the canonical forms of four
    algorithms: [hybrid]
    problems: "mgh-*"
    <<: *thirty
    target: 1e-6
  ablation:
    description: The hybrid with one part changed
    algorithms: &ablation
      [hybrid, no-sqp, no-axes, no-cma, no-colony, with-simplex, no-quadratic, no-blocks, no-polish,
       no-nearby, no-discount]
    problems: "bbob-f{1..24}-i{1..5}-n5"
    <<: *once
  ablation-mixed:
    description: The same, with integers
    algorithms: *ablation
    problems: "bbob-mixint-f{1..24}-i{1..2}-n5"
    <<: *once

figures:
  bbob: {kind: ecdf, experiment: bbob, caption: Runtimes on BBOB.}
  bbob-large: {kind: ecdf, experiment: bbob-large, caption: Runtimes in more variables.}
  constrained: {kind: ecdf, experiment: constrained, caption: Runtimes under constraints.}

tables:
  bbob:
    <<: &budgets {kind: budgets, budgets: [20, 100, 500, 2000], algorithm: hybrid}
    experiment: [bbob, bbob-large, lq-10]
    caption: Targets reached on BBOB.
  lq-20:
    {<<: *budgets, experiment: lq-20, budgets: [20, 100],
     caption: Targets reached on BBOB with 20 variables against lq-CMA-ES.}
  constrained: {<<: *budgets, experiment: constrained, caption: Targets reached under constraints.}
  mixed: {<<: *budgets, experiment: mixed, caption: Targets reached with integer variables.}
  shifts: {<<: *budgets, experiment: [centred, shifted], caption: Centred and shifted functions.}
  ablation:
    {<<: *budgets, experiment: ablation,
     caption: Targets reached on BBOB with one part of the hybrid changed.}
  ablation-mixed:
    {<<: *budgets, experiment: ablation-mixed,
     caption: Targets reached on mixed-integer BBOB with one part of the hybrid changed.}
  designs:
    {kind: success, experiment: designs, show: count, tolerance: 1e-6, relative: true,
     caption: Runs that end feasible and within 10⁻⁶ of the optimum of each engineering design.}
  mgh: {kind: success, experiment: mgh, show: count, caption: Solved Moré-Garbow-Hillstrom runs.}
