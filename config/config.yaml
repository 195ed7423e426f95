# The experiments of M. A. F. Mollinetti, "Deterministic Procedures for Derivative-Free Algorithms
# on Multimodal Problems" (PhD thesis, 2021), and the controls that this replication adds.
# docs/reference/config.md explains every key.
title: A replication of “Deterministic Procedures for Derivative-Free Algorithms on Multimodal Problems”
output: .
constants: thesis  # fixed penalty weights and stopping tests, where the library would scale them
article: ../manuscript/article.md.j2
include: [thesis/figures.yaml, thesis/tables.yaml, thesis/replication.yaml, thesis/robustness.yaml]

algorithms:
  # Restarts wherever g-NM would poll, so also after a failed contraction, where nm-restart shrinks.
  nm-eager-restart: {method: nm-restart, options: {shrinks: false}, label: NM+eager restart}

  # The stand-in for ABC-X m5 grows as the thesis states, at the ABC-X program's default rate.
  abcx-m5: {method: abcx-m5, options: &growing {population: 17, max_population: 78, growth_period: 1}}
  abcx-m5-advm: {method: abcx-m5-advm, options: *growing}

  # The rivals of Table 3.15 go by the thesis's names. Its SA is SciPy's former `anneal`. The compiled
  # BH and AMPGO give the same runs on every processor. MLSL's local method is not stated.
  sa: {method: anneal, label: SA}
  bh: {method: bh-compiled, label: BH}
  ampgo: {method: ampgo-compiled, label: AMPGO}
  mlsl: {method: mlsl, options: {local: subplex}}

experiments:
  # AS APPARENTLY RUN. These follow the text, except where the published tables point to one plain
  # alternative. thesis/replication.yaml lists and tests each such departure.

  # Section 3.3.1. The thesis's statistics omit abc-es and its tests omit de; both are run here.
  advm: &advm
    description: Bee colonies with and without A-DVM on 15 multimodal problems
    algorithms: [abc, abc-advm, gbestabc, gbestabc-advm, gbestabc2, gbestabc2-advm, mabc, mabc-advm,
                 abcx-m1, abcx-m1-advm, abcx-m5, abcx-m5-advm, abc-es, pso, epso, de]
    problems: &multimodal
      [bukin06, cola, crosslegtable, crownedcross, damavandi, devilliersglasser02, griewank,
       rastrigin, rosenbrock, schwefel06, sineenvelope, trefethen, whitley, xinsheyang03, zimmerman]
    seeds: 30
    budget: 1e5
    target: 1e-8
    compact: true
    population: 30
    options: &as-run
      # The printed limits on A-DVM's deterministic share, at most 0.18 and at least 0.35, cannot
      # both hold. The tables fit the first.
      "*-advm": &limited {rotation: columns, schedule: printed, alpha_range: [0.18, 0.18]}
      "mabc*": &one-variable {one_variable: true}

  # More seeds, for the claims that 30 leave undecided.
  advm-100: &advm-100
    <<: *advm
    description: ABC with and without A-DVM on the 15 problems, with 100 seeds
    algorithms: [abc, abc-advm]
    seeds: 100
    options: {"*-advm": *limited}

  advm-pairs-100: &advm-pairs-100
    <<: *advm-100
    description: Four colonies with and without A-DVM where it is said to do no harm, with 100 seeds
    algorithms: [abc, abc-advm, gbestabc, gbestabc-advm, gbestabc2, gbestabc2-advm, mabc, mabc-advm]
    problems: [cola, crosslegtable, damavandi, devilliersglasser02, griewank, trefethen, xinsheyang03]
    options: *as-run

  # Section 3.3.2.
  large-scale: &large-scale
    description: Bee colonies with and without A-DVM at n = 100, on a small budget
    algorithms: [abc, abc-advm, gbestabc, gbestabc-advm, gbestabc2, gbestabc2-advm, mabc, mabc-advm,
                 abcx-m1, abcx-m1-advm, abcx-m5, abcx-m5-advm, abc-es]
    problems: [griewank-100, rastrigin-100, rosenbrock-100, sineenvelope-100, whitley-100,
               zimmerman-100]
    seeds: 30
    budget: 1e4
    target: 1e-8
    compact: true
    population: 50
    options: *as-run

  # Section 3.3.3, at the sizes of Table 3.1. No population is stated, so each method has its default.
  success: &success
    description: How often 17 algorithms reach the optimum within 2,000 evaluations
    algorithms: [abc-advm, abcx-m1-advm, gbestabc-advm, mabc-advm, ampgo, asa, bh, cma-es, crs2, de,
                 direct, firefly, ga, mlsl, pso, sce, sa]
    problems: *multimodal
    seeds: 100
    budget: 2000
    target: 1e-6
    compact: true
    accuracies: [1e-6]
    # The published columns are Gavana's, whose PSO, GA and DE are other programs than the thesis's
    # own. Our ASA lacks the original's re-annealing.
    stand_ins: [asa, de, ga, pso]
    options: *as-run

  # The rivals' columns of Table 3.15 are Gavana's results, for which these five have n = 2.
  success-2d: &success-2d
    <<: *success
    description: The same 17 algorithms on the two-variable forms of the five larger problems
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
    compact: true
    population: 50
    stand_ins: [cma-es]  # the usual update, where the thesis names "(μ + λ), rank-one"
    options:
      # The chapter names no termination test. These cannot end a descent short of the target.
      "*nm*": &tight {ftol: 1e-14, xtol: 1e-10}
      g-nm: &record {keeps_record: true}
      "*-advm": *limited

  # Section 5.4.2 states no budget. The steps of Table 5.1 cost at least 9,222 evaluations.
  steps: &steps
    description: The steps that Nelder-Mead accepts on Himmelblau's constrained problem
    algorithms: [nm]
    problems: [himmelblau]
    seeds: 1000
    budget: 1e4
    options:
      nm: &pilot {start: scaled, adaptive: false, restart: true, constraint_handling: lagrangian}
    compact: true
    accuracies: []
    counts: true

  # Section 5.5. Only c-nm has the augmented Lagrangian.
  constrained: &constrained
    description: c-NM, the A-DVM colonies and nine rivals on eight engineering designs
    algorithms: [c-nm, abc, abc-es, abcx-m1, abcx-m5, abc-advm, gbestabc-advm, gbestabc2-advm,
                 mabc-advm, abcx-m1-advm, abcx-m5-advm, pso, epso, ms-epso, qpso, de]
    problems: [tbt, dpv1, dpv2, srd11, mwtcs, wbd1, wbd2, gtd]
    seeds: 30
    budget: 1e4
    compact: true
    population: 50
    options:
      <<: *as-run
      "*-advm": {<<: *limited, constraint_handling: static}

  # Section 5.7 claims that the Lagrangian and A-DVM together improve ABC. In the experiment above
  # the colonies have no Lagrangian, so that claim is judged on these runs.
  constrained-abc:
    <<: *constrained
    description: Plain ABC with the static penalty, and ABC with A-DVM and the Lagrangian
    algorithms: [abc, abc-advm]
    options: {"*-advm": *limited}

  # AS WRITTEN: the runs that change when the text is followed wherever it can be. Here and below,
  # a run that another experiment also has is computed once.
  advm-as-written:
    <<: *advm
    description: The colonies that differ as written, on the 15 multimodal problems
    algorithms: [abc-advm, gbestabc-advm, gbestabc2-advm, mabc, mabc-advm, abcx-m1-advm, abcx-m5-advm]
    options: &as-written
      "*-advm": &printed {rotation: columns, schedule: printed}

  advm-100-as-written:
    <<: *advm-100
    description: ABC with A-DVM as written, with 100 seeds
    algorithms: [abc-advm]
    options: {"*-advm": *printed}

  advm-pairs-100-as-written:
    <<: *advm-pairs-100
    description: Those of the four pairs that differ as written, with 100 seeds
    algorithms: [abc-advm, gbestabc-advm, gbestabc2-advm, mabc, mabc-advm]
    options: {"*-advm": *printed}

  large-scale-as-written:
    <<: *large-scale
    description: The n = 100 experiment as written
    population: 30
    options: *as-written

  success-as-written:
    <<: *success
    description: The four A-DVM colonies as written, within 2,000 evaluations
    algorithms: &four [abc-advm, abcx-m1-advm, gbestabc-advm, mabc-advm]
    stand_ins: []
    options: *as-written

  success-2d-as-written:
    <<: *success-2d
    description: The same four on the two-variable forms of the five larger problems
    algorithms: *four
    stand_ins: []
    options: *as-written

  mgh-as-written:
    <<: *mgh
    description: The colonies that differ as written, on the Moré-Garbow-Hillstrom suite
    algorithms: [abc-advm, abcx-m1-advm, abcx-m5-advm]
    stand_ins: []
    options: *as-written

  # The A-DVM colonies have the Lagrangian of Section 5.3, which is their default.
  constrained-as-written:
    <<: *constrained
    description: The engineering designs as written, with 100,000 evaluations
    problems: [tbt, dpv1, dpv2, srd11, mwtcs, wbd1, wbd2-printed, gtd]
    budget: 1e5
    options: *as-written

  # ONE DEPARTURE UNDONE, to test it.
  large-scale-30:
    <<: *large-scale
    description: The n = 100 experiment with the stated population of 30
    population: 30

  large-scale-columns:
    <<: *large-scale
    description: The n = 100 experiment with A-DVM's rotation as printed, and no limit on its share
    options: {<<: *as-run, "*-advm": *printed}

  large-scale-mabc-several:
    <<: *large-scale
    description: The n = 100 experiment with MABC changing several variables a move
    algorithms: [mabc, mabc-advm]
    options: {"*-advm": *limited}

  constrained-static:
    <<: *constrained
    description: The static penalty with the stated 100,000 evaluations
    algorithms: [c-nm, abc, abc-advm, gbestabc-advm, gbestabc2-advm, mabc-advm, abcx-m1-advm,
                 abcx-m5-advm, pso, epso, ms-epso, qpso, de]
    budget: 1e5

  # Also a control, since the thesis changes the variable selection and the penalty at once.
  constrained-lagrangian:
    <<: *constrained
    description: The colonies with the augmented Lagrangian, with and without A-DVM
    algorithms: [abc, abc-advm, gbestabc, gbestabc-advm, gbestabc2, gbestabc2-advm, mabc, mabc-advm,
                 abcx-m1, abcx-m1-advm, abcx-m5, abcx-m5-advm]
    options: {<<: *as-run, "*": {constraint_handling: lagrangian}}

  constrained-printed:
    <<: *constrained
    description: The two vessels, and the second welded beam with its printed formulas
    problems: [dpv1, dpv2, wbd2-printed]

  # CONTROLS. The two restarted methods have g-NM's starting simplex W, so they isolate its poll.
  # thesis/robustness.yaml separates W from the restarts too.
  mgh-restart: &mgh-restart
    <<: *mgh
    description: g-NM against two kinds of Nelder-Mead that restart from W and never poll
    algorithms: [nm-restart, nm-eager-restart, g-nm, nm]
    stand_ins: []
    options: {"*": *tight, g-nm: *record}

  # Five of the thesis's designs differ from those in the literature it compares with.
  constrained-canonical:
    <<: *constrained
    description: The same algorithms on the designs as the literature states them
    problems: [tbt, dpv1-canonical, dpv2-canonical, srd11-canonical, mwtcs, wbd1, wbd2-canonical,
               gtd-canonical]

  # SINGLE VARIATIONS that were tried on what is unexplained. The open choices are crossed in
  # thesis/robustness.yaml, which adds the experiments that it needs.
  large-scale-random:
    <<: *large-scale
    description: The n = 100 experiment with A-DVM switched off in the colonies that bear its name
    algorithms: &twins [abc-advm, gbestabc-advm, gbestabc2-advm, mabc-advm]
    options: {<<: *as-run, "*-advm": {selection: random}}

  mgh-later:
    <<: *mgh-restart
    description: NM and g-NM with all the choices of the author's later code, and its budget
    algorithms: [g-nm, nm]
    budget: 1e4
    options:
      "*": {xatol: 1e-7, fatol: 1e-11, stops_at: either}
      nm: {restart: true, restart_at: best}
      g-nm: {<<: *record, poll: spanning}

  mgh-no-target:
    <<: *mgh
    description: The Moré-Garbow-Hillstrom suite with 10,000 evaluations and no stop at the target
    budget: 1e4
    target: null

  steps-collapsed:
    <<: *steps
    description: The steps of Nelder-Mead with the static penalty, restarting only from a flat simplex
    options: {nm: {<<: *pilot, constraint_handling: static, ftol: 0, xtol: 0}}

  constrained-5000: &other-budget
    <<: *constrained
    description: The engineering designs with half of the budget that Table 5.2 fits
    algorithms: [c-nm, abc, abc-advm, gbestabc-advm, gbestabc2-advm, mabc-advm, pso, epso, ms-epso,
                 qpso, de]
    budget: 5000

  constrained-20000:
    <<: *other-budget
    description: The engineering designs with twice that budget
    budget: 20000

  constrained-rivals:
    <<: *constrained
    description: A weakened DE, and c-NM with the static penalty
    algorithms: [c-nm, de]
    options:
      c-nm: {constraint_handling: static}
      de: {base: parent, crossover: 0.1, always_crosses: false}

  # EARLIER NAMES, kept for those who ask for them as targets. Nearly all of their runs are needed
  # above or by thesis/robustness.yaml.
  large-scale-mabc-one:
    <<: *large-scale
    description: The n = 100 experiment with MABC changing one variable a move

  advm-pointer:
    <<: *advm
    description: The multimodal problems with A-DVM repaired so that it reaches every variable
    algorithms: *twins
    options: &repaired {<<: *as-run, "*-advm": {schedule: printed}}

  large-scale-pointer:
    <<: *large-scale
    description: The n = 100 experiment with A-DVM repaired so that it reaches every variable
    algorithms: *twins
    options: *repaired

  large-scale-limited:
    <<: *large-scale
    description: The n = 100 experiment with A-DVM's deterministic share held within 0.18 to 0.35
    algorithms: *twins
    options: {<<: *as-run, "*-advm": {<<: *printed, alpha_range: [0.18, 0.35]}}

  large-scale-no-growth:
    <<: *large-scale
    description: The n = 100 experiment with no growth of A-DVM's deterministic share
    algorithms: *twins
    options: {<<: *as-run, "*-advm": {<<: *printed, growth: 0}}

  large-scale-slow-growth:
    <<: *large-scale
    description: The n = 100 experiment with A-DVM's growth rate of 0.01, from Section 3.2.2
    algorithms: *twins
    options: {<<: *as-run, "*-advm": {<<: *printed, growth: 0.01}}

  mgh-tight:
    <<: *mgh-restart
    description: The three simplex methods with tight termination tests
    algorithms: [nm-restart, g-nm, nm]

  mgh-loose:
    <<: *mgh-restart
    description: NM and g-NM with the termination tests of chapter 5
    algorithms: [g-nm, nm]
    options: {g-nm: *record}

  steps-static:
    <<: *steps
    description: The steps of Nelder-Mead with the static penalty
    options: {nm: {<<: *pilot, constraint_handling: static}}
