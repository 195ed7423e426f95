# What the rerun is compared with, and by which rules. docs/replication.md explains every key.
replication:
  name: the thesis
  citation: >-
    M. A. F. Mollinetti, Deterministic Procedures for Derivative-Free Algorithms on Multimodal
    Problems, PhD thesis, March 2021
  hardware: Intel Core i7-6700 at 3.4 GHz, 16 GB of memory, Ubuntu 18.04, NumPy 1.19.1
  method:
    - >-
      The thesis proposes a deterministic choice of variable for bee colonies (A-DVM), a Nelder-Mead
      method that polls along a simplex gradient (g-NM), and one for constrained problems (c-NM). Its
      code was not found, so its algorithms were written again from the text, and rivals come from
      their reference libraries where that was practical. Where the text is silent or misprinted we
      chose one reading; docs/readings.md lists each choice. A disagreement below may therefore lie in
      our reading as well as in the thesis.
    - >-
      ABC-X m1, ABC-X m5, ABC+ES and SA could not be recovered and are replaced by stand-ins. Those for
      ABC-X were fitted to the published numbers, so their agreement is no evidence. The large-scale
      experiment uses a population of 50, not the stated 30, because the published means of the plain
      colonies fit 50; the stated size is run as another reading. Several problems' constants were
      likewise inferred from the published values. The rivals' columns of Table 3.15 equal Gavana's
      published results, so they are compared with our runs at his dimensions.
    - >-
      On constrained problems a run counts only if it finds a feasible design, and failures rank last.
      Our tests are two-sided and corrected for multiple comparisons, while the thesis's pairwise
      p-values are one-sided and uncorrected. The claims are the thesis's, in our words; the rules that
      decide them are ours.

  published:
    - {kind: summary, file: published/summary.csv, tables: ["3.4", "3.5"], experiment: large-scale, decimals: 8}
    - {kind: friedman, file: published/friedman.csv, experiment: large-scale}
    # Eleven rows of Table 3.8 have a spread that 30 runs cannot give but 20 can. Assuming 20
    # throughout errs towards agreement.
    - {kind: summary, file: published/summary.csv, tables: ["3.8"], experiment: advm, runs: 20, decimals: 5}
    - kind: success
      file: published/success.csv
      experiment: success
      runs: 100
      # The rivals' columns are Gavana's results, obtained in two dimensions.
      overlay:
        runs: success-2d
        algorithms: &rivals [ampgo, asa, bh, cma-es, crs2, de, direct, firefly, ga, mlsl, pso, sce, sa]
        problems: &two-dimensional
          griewank: griewank-2
          rastrigin: rastrigin-2
          rosenbrock: rosenbrock-2
          sineenvelope: sineenvelope-2
          xinsheyang03: xinsheyang03-2
    - {kind: ranking, file: published/ranking.csv, experiment: mgh}
    - {kind: wilcoxon, file: published/wilcoxon.csv, experiment: mgh, algorithm: g-nm}
    - kind: steps
      file: published/steps.csv
      experiment: steps
      algorithm: nm
      runs: 1000
      decimals: 0
      steps:
        reflection: [reflections]
        expansion: [expansions]
        contraction: &contractions [outside_contractions, inside_contractions]
        shrink: [shrinks]
    - {kind: summary, file: published/summary.csv, tables: ["5.2"], experiment: constrained}
    - {kind: literature, file: published/literature.csv, experiment: constrained}

  # A row whose best lies below the problem's optimum is set aside without being listed here.
  not_comparable:
    - tables: ["3.8"]
      notes: [median-below-best, median-too-far-from-mean]
      statistics: [median]
      reason: no sample has this median together with the row's other statistics
    - notes: [scale-differs-within-block]
      reason: far above the other rows of a two-variable problem, so evidently run in more dimensions
    - tables: ["3.15"]
      problems: [trefethen]
      algorithms: &colonies [abc-advm, abcx-m1-advm, gbestabc-advm, mabc-advm]
      reason: success was evidently scored against the listed optimum -3.0, not the true -3.30687
    - notes: [penalty-in-*]
      statistics: [mean, std, worst]
      reason: includes a penalty of 1e7 for each infeasible run
    - notes: [penalty-in-15-of-30-runs]
      statistics: [median]
      reason: includes a penalty of 1e7 for each infeasible run
    - notes: [best-differs-from-table-5.2]
      statistics: [best]
      reason: another statistic of Table 5.2, copied into the column of the best

  claims:
    C3.1:
      section: "3.4"
      statement: A-DVM helps on multimodal problems overall.
      experiment: advm
      checks: [{kind: pairs, net_gain: true}]
    C3.2:
      section: 3.3.1
      statement: A-DVM hurts on Rosenbrock, Whitley and Zimmerman.
      experiment: advm
      checks:
        - kind: pairs
          problems: [rosenbrock, whitley, zimmerman]
          overall: {gains: {max: 0}}
          each_problem: {losses: {min: 1}}
    C3.3:
      section: 3.3.1
      statement: A-DVM helps on Bukin 6, the sine envelope, the crowned cross and Schwefel 6.
      experiment: advm
      checks:
        - kind: pairs
          problems: [bukin06, sineenvelope, crownedcross, schwefel06]
          each_problem: {lead: {min: 1}}
    C3.4:
      section: 3.3.1
      statement: A-DVM is strong on Damavandi, De Villiers-Glasser 2 and the cross-leg table.
      experiment: advm
      checks:
        - kind: pairs
          problems: [damavandi, devilliersglasser02, crosslegtable]
          overall: {losses: {max: 0}}
          each_problem: {gains: {min: 1}}
    C3.5:
      section: 3.3.1
      statement: A-DVM changes nothing on Cola, Griewank, Xin-She Yang 3 and Trefethen.
      experiment: advm
      caveat: A rule of no difference also passes when the tests have little power.
      checks:
        - kind: pairs
          problems: [cola, griewank, xinsheyang03, trefethen]
          overall: {gains: {max: 0}, losses: {max: 0}}
    C3.6:
      section: 3.3.2
      statement: The colonies differ from one another in 100 dimensions.
      experiment: large-scale
      checks: [{kind: omnibus}]
    C3.7:
      section: 3.3.2
      statement: ABC-X m1 leads in 100 dimensions, except on Zimmerman.
      experiment: large-scale
      checks:
        - kind: beats
          algorithms: [abcx-m1, abcx-m1-advm]
          problems: [griewank-100, rastrigin-100, rosenbrock-100, sineenvelope-100, whitley-100]
    C3.8:
      section: 3.3.2, 3.4
      statement: A-DVM gives a small gain in 100 dimensions.
      experiment: large-scale
      caveat: The rule fails if the gain is too widespread to be called small, as well as if there is none.
      checks: [{kind: pairs, overall: {lead: {min: 1}, gains: {max: 18}}}]
    C3.9:
      section: 3.3.2
      statement: A-DVM improves ABC-X m1 on Rosenbrock and Whitley in 100 dimensions.
      experiment: large-scale
      checks:
        - kind: pairs
          pairs: [[abcx-m1-advm, abcx-m1]]
          problems: [rosenbrock-100, whitley-100]
          each_problem: {gains: {min: 1}}
    C3.10:
      section: 3.3.3
      statement: On a small budget, A-DVM colonies are too slow for Rastrigin and Rosenbrock, which a rival solves.
      experiment: success
      checks:
        - {kind: success-rate, problems: [rastrigin, rosenbrock], algorithms: *colonies, rate: {below: 0.05}}
        - {kind: success-rate, problems: [rastrigin, rosenbrock], algorithms: *rivals, rate: {above: 0.5}, solvers: {min: 1}}
    C3.11:
      section: 3.3.3
      caveat: DIRECT starts at the centre of the box, which is the optimum of the first two problems.
      statement: >-
        On a small budget, a best-guided A-DVM colony succeeds most on the cross-leg table, the crowned
        cross, Trefethen and Zimmerman.
      experiment: success
      checks:
        - kind: more-successes
          problems: [crosslegtable, crownedcross, trefethen, zimmerman]
          algorithms: [gbestabc-advm, abcx-m1-advm]
          rivals: *rivals
    C4.1:
      section: "4.4"
      statement: Sixteen of the forty problems are easy for nearly every algorithm.
      experiment: mgh
      checks:
        - kind: success-rate
          problems:
            [mgh-bard, mgh-beale, mgh-box3d, mgh-broyden-banded, mgh-discrete-boundary,
             mgh-discrete-integral, mgh-dixon, mgh-freudenstein-roth, mgh-gao-han, mgh-gaussian,
             mgh-gulf, mgh-linear-rank1, mgh-linear-rank1-zero, mgh-oren-power, mgh-penalty2,
             mgh-powell-badly-scaled]
          rate: {min: 1}
          solvers: {min: 13}
          count: {min: 13}
    C4.2:
      section: "4.5"
      statement: g-NM is more reliable than Nelder-Mead throughout.
      experiment: mgh
      test: wilcoxon
      checks:
        - kind: pairs
          pairs: [[g-nm, nm]]
          overall: {gains: {min: 1}, losses: {max: 0}}
          gains_where_missed: {min: 0.5}
    C4.3:
      section: "4.4"
      statement: g-NM beats Nelder-Mead on Brown almost-linear, Jennrich-Sampson, Kowalik-Osborne and Osborne 1.
      experiment: mgh
      test: wilcoxon
      checks:
        - kind: pairs
          pairs: [[g-nm, nm]]
          problems: [mgh-brown-almost-linear, mgh-jennrich-sampson, mgh-kowalik-osborne, mgh-osborne1]
          each_problem: {gains: {min: 1}}
    C4.4:
      section: 4.4, 4.5
      statement: g-NM is the outright best on ten problems.
      experiment: mgh
      test: wilcoxon
      caveat: The rule asks for eight, the count in Table 4.4. Runs that reach the target tie.
      checks: [{kind: beats, algorithms: [g-nm], count: {min: 8}}]
    C4.5:
      section: "4.4"
      statement: g-NM is nearly always among the best five.
      experiment: mgh
      checks: [{kind: place, algorithms: [g-nm], top: 5, count: {min: 37}}]
    C4.6:
      section: "4.5"
      statement: g-NM is weakest on systems of equations.
      experiment: mgh
      checks: [{kind: weakest-family, algorithm: g-nm, family: equations}]
    C5.1:
      section: 5.4.2
      statement: Shrinks are rare but not negligible, about 2% of the steps.
      experiment: steps
      checks:
        - kind: step-share
          steps: [shrinks]
          among: [reflections, expansions, outside_contractions, inside_contractions, shrinks]
          share: {min: 0.01, max: 0.05}
    C5.2:
      section: 5.4.2
      statement: About 95% of the contractions are inside ones.
      experiment: steps
      checks: [{kind: step-share, steps: [inside_contractions], among: *contractions, share: {min: 0.9}}]
    C5.3:
      section: "5.6"
      statement: Swarms lead on the truss and both welded beams.
      experiment: constrained
      checks:
        - kind: beats
          problems: [tbt, wbd1, wbd2]
          algorithms: [pso, epso, ms-epso]
          who: any
          rivals: [c-nm, abc-advm, gbestabc-advm, gbestabc2-advm, mabc-advm, abcx-m1-advm, abcx-m5-advm]
    C5.4:
      section: "5.6"
      statement: c-NM is the best on the second pressure vessel.
      experiment: constrained
      checks:
        - {kind: place, problems: [dpv2], algorithms: [c-nm], statistic: mean}
        - {kind: place, problems: [dpv2], algorithms: [c-nm], statistic: best}
        - {kind: beats, problems: [dpv2], rivals: [c-nm], who: any, count: {max: 0}}
    C5.5:
      section: "5.6"
      statement: On the speed reducer an A-DVM colony leads and c-NM trails.
      experiment: constrained
      checks:
        - kind: place
          problems: [srd11]
          algorithms: &twins [abc-advm, gbestabc-advm, gbestabc2-advm, mabc-advm, abcx-m1-advm, abcx-m5-advm]
        - {kind: beats, problems: [srd11], algorithms: *twins, who: leader}
        - {kind: beats, problems: [srd11], algorithms: [epso, ms-epso, abc, abcx-m1, abcx-m5], rivals: [c-nm]}
    C5.6:
      section: 5.6, 5.7
      statement: c-NM finds the best single design of both welded beams, but erratically.
      experiment: constrained
      checks:
        - {kind: place, problems: [wbd1, wbd2], algorithms: [c-nm], statistic: best, strict: true}
        - {kind: beats, problems: [wbd1, wbd2], rivals: [c-nm], who: any}
    C6.1:
      section: "6"
      statement: ABC with A-DVM is better than plain ABC almost everywhere.
      experiment: advm
      checks: [{kind: pairs, pairs: [[abc-advm, abc]], overall: {gains: {min: 12}}}]
    C6.2:
      section: 5.7, 6
      statement: The Lagrangian and A-DVM's constraint rules together improve ABC markedly.
      experiment: constrained
      checks:
        - kind: pairs
          pairs: [[abc-advm, abc], [abcx-m1-advm, abcx-m1], [abcx-m5-advm, abcx-m5]]
          net_gain: true

  readings:
    population-30:
      description: The stated population of 30, not 50
      experiment: large-scale
      overlay: {runs: large-scale-30}
    mabc-one-variable:
      description: MABC moves one variable, half of the time
      experiment: large-scale
      overlay: {runs: large-scale-mabc-one}
    no-growth:
      description: A-DVM's deterministic share never grows
      experiment: large-scale
      overlay: {runs: large-scale-no-growth}
    slow-growth:
      description: A-DVM's deterministic share grows at the rate 0.01, not 0.1
      experiment: large-scale
      overlay: {runs: large-scale-slow-growth}
    limited-share:
      description: A-DVM's deterministic share stays between 0.18 and 0.35
      experiment: large-scale
      overlay: {runs: large-scale-limited}
    column-rotation:
      description: A-DVM rotates the population's columns, as printed
      experiment: large-scale
      overlay: {runs: large-scale-columns}
    two-dimensions:
      description: Every solver has the scalable problems in two dimensions
      experiment: success
      overlay: {runs: success-2d, problems: *two-dimensional}
    # These two were added once the main results had shown that the choice matters.
    tight-termination:
      description: The simplex methods stop or restart at tolerances of 1e-14 and 1e-10, not 1e-7
      experiment: mgh
      overlay: {runs: mgh-tight, algorithms: [g-nm, nm]}
    static-penalty:
      description: The A-DVM colonies have the static penalty, not the Lagrangian
      experiment: constrained
      overlay: {runs: constrained-static}
    textbook-designs:
      description: The engineering designs as the literature states them
      experiment: constrained
      cells: false # other problems, with other optima
      overlay:
        runs: constrained-canonical
        problems:
          dpv1: dpv1-canonical
          dpv2: dpv2-canonical
          srd11: srd11-canonical
          wbd2: wbd2-canonical
          gtd: gtd-canonical

  controls:
    poll-value:
      statement: g-NM's poll reaches lower values than plain restarts do.
      experiment: mgh-restart
      test: wilcoxon
      caveat: Plain restarts shrink after a failed contraction, and begin again only on convergence.
      checks: [{kind: pairs, pairs: [[g-nm, nm-restart]], net_gain: true}]
    poll-value-tight: # a loose test restarts too early, and the poll may only be making up for that
      statement: g-NM's poll reaches lower values than plain restarts do, with tight termination tests.
      experiment: mgh-tight
      test: wilcoxon
      checks: [{kind: pairs, pairs: [[g-nm, nm-restart]], net_gain: true}]
    poll-value-eager:
      statement: g-NM's poll reaches lower values than restarting wherever it would poll.
      experiment: mgh-restart
      test: wilcoxon
      checks: [{kind: pairs, pairs: [[g-nm, nm-eager-restart]], net_gain: true}]
    poll-cost:
      statement: g-NM's poll reaches the target sooner than plain restarts do.
      experiment: mgh-restart
      test: wilcoxon
      measure: evaluations
      checks: [{kind: pairs, pairs: [[g-nm, nm-restart]], net_gain: true}]
    restarts:
      statement: Plain restarts, with no poll, improve Nelder-Mead.
      experiment: mgh-restart
      test: wilcoxon
      checks: [{kind: pairs, pairs: [[nm-restart, nm]], net_gain: true}]
    advm-given-lagrangian:
      statement: A-DVM improves colonies that already have the Lagrangian.
      experiment: constrained
      overlay: {runs: constrained-lagrangian}
      checks: [{kind: pairs, net_gain: true}]
