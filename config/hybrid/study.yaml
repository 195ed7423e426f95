# The evidence for `hybrid`, which is ours and not the thesis's. It needs the package ioh:
#   ./run pip install ioh
#   ./run snakemake --cores 8 --configfile config/hybrid/study.yaml
# The hybrid was tuned on BBOB instances 1-5 and on seeds from 1000; this study uses others.
title: A hybrid of bee colony, simplex and CMA-ES against its peers
output: studies/hybrid

algorithms:
  scipy-de: {function: "peers.py:differential_evolution", label: SciPy DE}
  scipy-annealing: {function: "peers.py:dual_annealing", label: SciPy dual annealing}
  ipop-cma: {function: "peers.py:ipop_cma", label: IPOP-CMA-ES}
  scipy-nm: {function: "peers.py:nelder_mead", label: SciPy Nelder-Mead}

  no-colony: {method: hybrid, options: {searchers: [simplex, cma-es]}, label: No colony}
  no-simplex: {method: hybrid, options: {searchers: [colony, cma-es]}, label: No simplex}
  no-cma: {method: hybrid, options: {searchers: [colony, simplex]}, label: No CMA-ES}
  no-blocks: {method: hybrid, options: {blocks: false}, label: No block moves}
  no-polish: {method: hybrid, options: {polish: false}, label: No polish}
  no-nearby: {method: hybrid, options: {nearby: 0}, label: No nearby restarts}
  no-discount: {method: hybrid, options: {discount: 0}, label: No discount}

problems:
  crosslegtable-shifted:
    function: "shifted.py:crosslegtable"
    optimum: -1
    bounds:
      [&a [-10, 10], *a]
  whitley-shifted:
    function: "shifted.py:whitley"
    optimum: 0
    bounds:
      [&b [-10.24, 10.24], *b]
  wood-shifted:
    function: "shifted.py:wood"
    optimum: 0
    bounds:
      [&c [-100, 100], *c, *c, *c]
  griewank-shifted:
    function: "shifted.py:griewank"
    optimum: 0
    bounds:
      [&d [-100, 100], *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d, *d,
       *d, *d, *d, *d, *d, *d, *d, *d, *d, *d]
  rastrigin-shifted:
    function: "shifted.py:rastrigin"
    optimum: 0
    bounds:
      [&e [-5.12, 5.12], *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e, *e,
       *e, *e, *e, *e, *e, *e, *e, *e, *e, *e]
  rosenbrock-shifted:
    function: "shifted.py:rosenbrock"
    optimum: 0
    bounds:
      [&f [-30, 30], *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f, *f,
       *f, *f, *f, *f, *f, *f, *f, *f, *f]

experiments:
  bbob-2:
    description: BBOB, n = 2
    algorithms: &peers [hybrid, scipy-de, scipy-annealing, ipop-cma, scipy-nm]
    problems: ["bbob-f{1..24}-i{6..10}-n2"]
    seeds: 1
    budget: 4000
    target: 1e-8
    accuracies: &decades [1e2, 1e1, 1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8]
  bbob-5:
    description: BBOB, n = 5
    algorithms: *peers
    problems: ["bbob-f{1..24}-i{6..10}-n5"]
    seeds: 1
    budget: 10000
    target: 1e-8
    accuracies: *decades
  bbob-10:
    description: BBOB, n = 10
    algorithms: *peers
    problems: ["bbob-f{1..24}-i{6..10}-n10"]
    seeds: 1
    budget: 20000
    target: 1e-8
    accuracies: *decades

  ablation-2:
    description: Ablation on BBOB, n = 2
    algorithms: &ablation
      [hybrid, no-colony, no-simplex, no-cma, no-blocks, no-polish, no-nearby, no-discount]
    problems: ["bbob-f{1..24}-i{6..10}-n2"]
    seeds: 3
    budget: 4000
    target: 1e-8
    accuracies: []
  ablation-5:
    description: Ablation on BBOB, n = 5
    algorithms: *ablation
    problems: ["bbob-f{1..24}-i{6..10}-n5"]
    seeds: 3
    budget: 10000
    target: 1e-8
    accuracies: []
  ablation-10:
    description: Ablation on BBOB, n = 10
    algorithms: *ablation
    problems: ["bbob-f{1..24}-i{6..10}-n10"]
    seeds: 3
    budget: 20000
    target: 1e-8
    accuracies: []

  designs:
    description: The engineering designs, plain and canonical
    algorithms: *ablation
    problems:
      [tbt, dpv1, dpv2, srd11, mwtcs, wbd1, wbd2, gtd, dpv1-canonical, dpv2-canonical,
       srd11-canonical, wbd2-canonical, gtd-canonical]
    seeds: 30
    budget: 1e5
    accuracies: []
  mgh:
    description: The Moré-Garbow-Hillstrom problems
    algorithms: *ablation
    problems:
      [mgh-bard, mgh-beale, mgh-biggs-exp6, mgh-box3d, mgh-brown-almost-linear, mgh-brown-dennis,
       mgh-brown-badly-scaled, mgh-broyden-banded, mgh-broyden-tridiagonal, mgh-chebyquad,
       mgh-discrete-boundary, mgh-discrete-integral, mgh-dixon, mgh-extended-powell,
       mgh-extended-rosenbrock, mgh-freudenstein-roth, mgh-gao-han, mgh-gaussian, mgh-gulf,
       mgh-helical-valley, mgh-jennrich-sampson, mgh-kowalik-osborne, mgh-linear-full-rank,
       mgh-linear-rank1, mgh-linear-rank1-zero, mgh-mckinnon, mgh-meyer, mgh-oren-power,
       mgh-osborne1, mgh-osborne2, mgh-penalty1, mgh-penalty2, mgh-powell-badly-scaled,
       mgh-powell-singular, mgh-quadratic, mgh-rosenbrock, mgh-trigonometric,
       mgh-variably-dimensioned, mgh-watson, mgh-wood]
    seeds: 30
    budget: 1e5
    target: 1e-6
    accuracies: []
  advm:
    description: The multimodal problems of section 3.3.1, against the thesis's algorithms
    algorithms:
      [hybrid, abc, abc-advm, gbestabc, gbestabc-advm, gbestabc2, gbestabc2-advm, mabc, mabc-advm,
       abcx-m1, abcx-m1-advm, abcx-m5, abcx-m5-advm, abc-es, pso, epso, de]
    problems:
      [bukin06, cola, crosslegtable, crownedcross, damavandi, devilliersglasser02, griewank,
       rastrigin, rosenbrock, schwefel06, sineenvelope, trefethen, whitley, xinsheyang03, zimmerman]
    seeds: 30
    budget: 1e5
    target: 1e-8
    accuracies: []
  shifts:
    description: Problems beside their shifted copies; MS-EPSO shows what a bias looks like
    algorithms: [hybrid, ms-epso]
    problems:
      [crosslegtable, crosslegtable-shifted, whitley, whitley-shifted, mgh-wood, wood-shifted,
       griewank, griewank-shifted, rastrigin, rastrigin-shifted, rosenbrock, rosenbrock-shifted]
    seeds: 30
    budget: 1e5
    target: 1e-8
    accuracies: []

figures:
  bbob:
    kind: data-profile
    experiment: [bbob-2, bbob-5, bbob-10]
    pool: true
    caption: The hybrid and its peers on the 24 BBOB functions, instances 6 to 10.

tables:
  bbob:
    kind: targets
    columns: {n = 2: bbob-2, n = 5: bbob-5, n = 10: bbob-10}
    algorithm: hybrid
    caption: The hybrid and its peers on BBOB, with 2,000 evaluations for each variable.
  ablation:
    kind: targets
    columns: {n = 2: ablation-2, n = 5: ablation-5, n = 10: ablation-10}
    algorithm: hybrid
    caption: The hybrid on BBOB, with one part at a time left out.
  designs:
    kind: success
    experiment: designs
    show: count
    tolerance: 1e-6
    relative: true
    caption: Runs that end feasible and within 10⁻⁶ of the optimum of each engineering design.
  mgh: {kind: success, experiment: mgh, show: count, caption: Solved Moré-Garbow-Hillstrom runs.}
  advm: {kind: success, experiment: advm, show: count, caption: Solved multimodal runs.}
  shifts: {kind: success, experiment: shifts, show: count, caption: Solved runs with and without a shift.}
