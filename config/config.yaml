# The experiments of M. A. F. Mollinetti, "Deterministic Procedures for Derivative-Free Algorithms
# on Multimodal Problems" (PhD thesis, 2021), and the controls that this replication adds.
# README.md, beside this file, explains every key.
title: A replication of “Deterministic Procedures for Derivative-Free Algorithms on Multimodal Problems”
output: .
include: [thesis/figures.yaml, thesis/tables.yaml, thesis/replication.yaml]

algorithms:
  # Restarts wherever g-NM would poll, so also after a failed contraction, where nm-restart shrinks.
  nm-eager-restart: {method: nm-restart, options: {shrinks: false}, label: NM+eager restart}

experiments:
  # Section 3.3.1. The thesis's statistics omit abc-es and its tests omit de; both are run here.
  advm:
    description: Bee colonies with and without A-DVM on 15 multimodal problems
    algorithms: [abc, abc-advm, gbestabc, gbestabc-advm, gbestabc2, gbestabc2-advm, mabc, mabc-advm,
                 abcx-m1, abcx-m1-advm, abcx-m5, abcx-m5-advm, abc-es, pso, epso, de]
    problems: &multimodal
      [bukin06, cola, crosslegtable, crownedcross, damavandi, devilliersglasser02, griewank,
       rastrigin, rosenbrock, schwefel06, sineenvelope, trefethen, whitley, xinsheyang03, zimmerman]
    seeds: 30
    budget: 1e5
    target: 1e-8
    population: 30

  # Section 3.3.2. The text gives a population of 30, but the means of Tables 3.4 and 3.5 are those
  # of 50. large-scale-30, below, follows the text.
  large-scale: &large-scale
    description: Bee colonies with and without A-DVM at n = 100, on a small budget
    algorithms: [abc, abc-advm, gbestabc, gbestabc-advm, gbestabc2, gbestabc2-advm, mabc, mabc-advm,
                 abcx-m1, abcx-m1-advm, abcx-m5, abcx-m5-advm, abc-es]
    problems: [griewank-100, rastrigin-100, rosenbrock-100, sineenvelope-100, whitley-100,
               zimmerman-100]
    seeds: 30
    budget: 1e4
    target: 1e-8
    population: 50

  # Section 3.3.3. No population is stated, so each method has its default.
  success: &success
    description: How often 17 solvers reach the optimum within 2,000 evaluations
    algorithms: [abc-advm, abcx-m1-advm, gbestabc-advm, mabc-advm, ampgo, asa, bh, cma-es, crs2, de,
                 direct, firefly, ga, mlsl, pso, sce, sa]
    problems: *multimodal
    seeds: 100
    budget: 2000
    target: 1e-6
    accuracies: [1e-6]

  # The rivals' columns of Table 3.15 are Gavana's results, for which these five have n = 2.
  success-2d:
    <<: *success
    description: The same 17 solvers on the two-variable forms of the five larger problems
    problems: [griewank-2, rastrigin-2, rosenbrock-2, sineenvelope-2, xinsheyang03-2]

  # Section 4.3. Problems are in the order of Table 4.4.
  mgh: &mgh
    description: g-NM and 15 rivals on the 40 problems of the Moré-Garbow-Hillstrom suite
    algorithms: [g-nm, nm, abc, abc-es, abcx-m1, abcx-m5, abc-advm, abcx-m1-advm, abcx-m5-advm,
                 pso, epso, ms-epso, qpso, de, ga, cma-es]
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
    population: 50

  # A control: g-NM adds both restarts and a poll to Nelder-Mead, and this tells them apart.
  mgh-restart:
    <<: *mgh
    description: g-NM against two kinds of restarted Nelder-Mead with no poll
    algorithms: [nm-restart, nm-eager-restart, g-nm, nm]

  # Section 5.4.2. The thesis states no budget. This one gives about its 5,400 steps a run.
  steps:
    description: The steps that Nelder-Mead accepts on Himmelblau's constrained problem
    algorithms: [nm]
    problems: [himmelblau]
    seeds: 1000
    budget: 9200
    options:
      nm: {start: scaled, adaptive: false, restart: true, constraint_handling: lagrangian}
    accuracies: []
    counts: true

  # Section 5.5. As in the thesis, c-nm and the A-DVM colonies use the augmented Lagrangian and the
  # others a static penalty; those are the methods' defaults.
  constrained: &constrained
    description: c-NM, the A-DVM colonies and nine rivals on eight engineering designs
    algorithms: [c-nm, abc, abc-es, abcx-m1, abcx-m5, abc-advm, gbestabc-advm, gbestabc2-advm,
                 mabc-advm, abcx-m1-advm, abcx-m5-advm, pso, epso, ms-epso, qpso, de]
    problems: [tbt, dpv1, dpv2, srd11, mwtcs, wbd1, wbd2, gtd]
    seeds: 30
    budget: 1e5
    population: 50

  # A control: five of the thesis's designs differ from those in the literature it compares with.
  constrained-canonical:
    <<: *constrained
    description: The same algorithms on the designs as the literature states them
    problems: [tbt, dpv1-canonical, dpv2-canonical, srd11-canonical, mwtcs, wbd1, wbd2-canonical,
               gtd-canonical]

  # A control: the thesis changes the variable selection and the penalty at once.
  constrained-lagrangian:
    <<: *constrained
    description: The plain colonies with the augmented Lagrangian and without A-DVM
    algorithms: [abc, gbestabc, gbestabc2, mabc, abcx-m1, abcx-m5]
    options:
      "*": {constraint_handling: lagrangian}

  # The rest repeat an experiment under other readings of the thesis (docs/readings.md), to show
  # whether a verdict depends on ours. Runs that a reading leaves unchanged are computed once.
  large-scale-30:
    <<: *large-scale
    description: The n = 100 experiment with the stated population of 30
    population: 30

  large-scale-mabc-one:
    <<: *large-scale
    description: The n = 100 experiment with MABC changing one variable a move
    options:
      "mabc*": {one_variable: true}

  large-scale-no-growth:
    <<: *large-scale
    description: The n = 100 experiment with no growth of A-DVM's deterministic share
    options:
      "*-advm": {growth: 0}

  large-scale-slow-growth:
    <<: *large-scale
    description: The n = 100 experiment with A-DVM's growth rate of 0.01, from Section 3.2.2
    options:
      "*-advm": {growth: 0.01}

  large-scale-limited:
    <<: *large-scale
    description: The n = 100 experiment with A-DVM's deterministic share held within 0.18 to 0.35
    options:
      "*-advm": {alpha_range: [0.18, 0.35]}

  large-scale-columns:
    <<: *large-scale
    description: The n = 100 experiment with A-DVM's variables rotated by columns
    options:
      "*-advm": {rotation: columns}

  # Chapter 4 gives no termination test. Ours is that of (5.16), whose relative tolerances can end a
  # descent before an absolute target of 1e-6 when the optimum is large.
  mgh-tight:
    <<: *mgh
    description: The three simplex methods with tighter termination tests
    algorithms: [nm-restart, g-nm, nm]
    options:
      "*": {ftol: 1e-14, xtol: 1e-10}

  # Section 5.5 gives these colonies a quadratic penalty, and Section 5.3 the Lagrangian.
  constrained-static:
    <<: *constrained
    description: The A-DVM colonies with the static penalty, as Section 5.5 has it
    algorithms: [abc-advm, gbestabc-advm, gbestabc2-advm, mabc-advm, abcx-m1-advm, abcx-m5-advm]
    options:
      "*": {constraint_handling: static}
