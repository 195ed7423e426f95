# What the rerun is compared with, and by which rules. docs/reference/config.md explains every key.
replication:
  name: the thesis
  citation: >-
    M. A. F. Mollinetti, Deterministic Procedures for Derivative-Free Algorithms on Multimodal
    Problems, PhD thesis, March 2021
  hardware: Intel Core i7-6700 at 3.4 GHz, 16 GB of memory, Ubuntu 18.04, NumPy 1.19.1
  method:
    - >-
      The thesis's code was not found, so its algorithms were written again from the text. It is read
      twice: as written, and as run, which departs from the text where the published
      tables point to one plain alternative. Stand-ins are marked †. The claims are the
      thesis's, in our words; the rules that decide them are ours, and were revised after results
      had been seen.

  published:
    # The thesis prints six significant digits, and drops trailing zeros.
    - {kind: summary, file: published/summary.csv, tables: ["3.4", "3.5"], experiment: large-scale, decimals: 8, digits: 6}
    - {kind: friedman, file: published/friedman.csv, experiment: large-scale}
    # Eleven rows of Table 3.8 have a spread that 30 runs cannot give but 20 can. Assuming 20
    # throughout errs towards agreement.
    - {kind: summary, file: published/summary.csv, tables: ["3.8"], experiment: advm, runs: 20, decimals: 5, digits: 6}
    - kind: success
      file: published/success.csv
      experiment: success
      runs: 100
      # The rivals' columns are Gavana's results. So they are counted apart, and under either reading
      # are compared with runs at his sizes. No claim sets these against colonies at other sizes.
      quoted: &gavanas [ampgo, asa, bh, cma-es, crs2, de, direct, firefly, ga, mlsl, pso, sce, sa]
      overlay:
        runs: success-2d
        algorithms: *gavanas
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
    - {kind: summary, file: published/summary.csv, tables: ["5.2"], experiment: constrained, digits: 6}
    - {kind: literature, file: published/literature.csv, experiment: constrained, digits: 6}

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

  as_written:
    advm: [{runs: advm-as-written}]
    advm-100: [{runs: advm-100-as-written}]
    advm-pairs-100: [{runs: advm-pairs-100-as-written}]
    large-scale: [{runs: large-scale-as-written}]
    success: [{runs: success-as-written}]
    success-2d: [{runs: success-2d-as-written}]
    mgh: [{runs: mgh-as-written}]
    constrained:
      - {runs: constrained-as-written, problems: &printed {dpv1: dpv2, dpv2: dpv1, wbd2: wbd2-printed}}
    constrained-abc: [{runs: constrained-as-written, algorithms: [abc, abc-advm], problems: *printed}]

  # Each was inferred from the published tables.
  departures:
    population-50:
      written: A population of 30 at n = 100
      run: A population of 50, as in chapters 4 and 5
      experiment: large-scale
      without: {runs: large-scale-30}
    mabc-one-variable:
      written: MABC as its source has it, changing several variables a move
      run: MABC changes one variable, half of the time
      experiment: large-scale
      without: {runs: large-scale-mabc-several}
    advm-limit:
      written: A-DVM's deterministic share grows to 100%, as its two printed limits cannot both hold
      run: The share stays at the printed upper limit, 18%
      experiment: large-scale
      without:
        runs: large-scale-columns
        algorithms: &twins [abc-advm, gbestabc-advm, gbestabc2-advm, mabc-advm, abcx-m1-advm, abcx-m5-advm]
    budget-10000:
      written: 100,000 evaluations on the engineering designs
      run: 10,000 evaluations
      experiment: constrained
      without: {runs: constrained-static}
    static-penalty:
      written: The A-DVM colonies have the augmented Lagrangian (Sections 5.3 and 5.7)
      run: They have the static penalty of their rivals (Section 5.5)
      experiment: constrained
      without: {runs: constrained-lagrangian, algorithms: *twins}
    designs:
      written: The second vessel has the wider box, and the second beam has formulas of its own
      run: The first vessel has the wider box, and both beams have the first one's formulas
      experiment: constrained
      without: {runs: constrained-printed, problems: *printed}
      split: algorithms # it concerns particular problems, so none of them can be held out

  # Each rule asks what the text says and no more. They were revised after results had been seen.
  claims:
    C3.1:
      section: "3.4"
      statement: A-DVM helps on multimodal problems overall.
      experiment: advm
      checks: [{kind: effect, claimed: gain, pooled: true}]
    C3.2:
      section: 3.3.1
      statement: A-DVM hurts on Rosenbrock, Whitley and Zimmerman.
      experiment: advm
      checks: [{kind: effect, claimed: loss, problems: [rosenbrock, whitley, zimmerman]}]
    C3.3:
      section: 3.3.1
      statement: A-DVM helps on Bukin 6, the sine envelope, the crowned cross and Schwefel 6.
      experiment: advm
      checks:
        - {kind: effect, claimed: gain, problems: [bukin06, sineenvelope, crownedcross, schwefel06]}
    C3.4:
      section: 3.3.1
      statement: A-DVM holds its own on Damavandi, De Villiers-Glasser 2 and the cross-leg table.
      experiment: advm-pairs-100
      tables: ["3.8"]
      caveat: The text calls it robust there and concedes that it is not superior, so no gain is asked.
      checks:
        - {kind: effect, claimed: no-loss, problems: [damavandi, devilliersglasser02, crosslegtable]}
    C3.5:
      section: 3.3.1
      statement: A-DVM changes nothing on Cola, Griewank, Xin-She Yang 3 and Trefethen.
      experiment: advm-pairs-100
      checks: [{kind: effect, claimed: none, problems: [cola, griewank, xinsheyang03, trefethen]}]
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
      statement: In 100 dimensions A-DVM gives a small gain on a few of the six functions.
      experiment: large-scale
      caveat: >-
        We take a few to be two, and since a small gain is claimed, only a loss rules one out. The gains
        that the text calls significant are those of ABC-X, for which we have a stand-in.
      checks: [{kind: effect, claimed: gain, negligible: 0, count: {min: 2}}]
    C3.9:
      section: 3.3.2
      statement: A-DVM improves ABC-X m1 on Rosenbrock and Whitley in 100 dimensions.
      experiment: large-scale
      checks:
        - kind: effect
          claimed: gain
          algorithms: [abcx-m1-advm]
          rivals: [abcx-m1]
          problems: [rosenbrock-100, whitley-100]
    C3.10:
      section: 3.3.3
      statement: On a small budget, A-DVM colonies are too slow for Rastrigin and Rosenbrock, which a rival solves.
      experiment: success
      overlay: &two-variables {runs: success-2d, problems: *two-dimensional}
      caveat: >-
        Every algorithm has two variables, as the thesis's rivals had. DIRECT is left out, since it starts
        at the centre of the box, which is Rastrigin's optimum.
      checks:
        - {kind: success-rate, problems: [rastrigin, rosenbrock], algorithms: *colonies, rate: {below: 0.05}}
        - kind: success-rate
          problems: [rastrigin, rosenbrock]
          algorithms: &rivals [ampgo, asa, bh, cma-es, crs2, de, firefly, ga, mlsl, pso, sce, sa]
          rate: {above: 0.5}
          solvers: {min: 1}
    C3.11:
      section: 3.3.3
      statement: >-
        On a small budget, a best-guided A-DVM colony succeeds most on the cross-leg table, the crowned
        cross, Trefethen and Zimmerman.
      experiment: success
      caveat: >-
        The text compares rates and makes no test. DIRECT is left out, since it starts at the centre
        of the box, which is the optimum of the first two problems.
      checks:
        - kind: more-successes
          problems: [crosslegtable, crownedcross, trefethen, zimmerman]
          algorithms: [gbestabc-advm, abcx-m1-advm]
          rivals: *rivals
          significant: false
    C4.1:
      section: "4.4"
      statement: Sixteen of the forty problems are easy for nearly every algorithm.
      experiment: mgh
      caveat: Table 4.4 leaves a row blank if over 80% of the algorithms tie, which is 9 of these 11.
      checks:
        - kind: success-rate
          problems:
            [mgh-bard, mgh-beale, mgh-box3d, mgh-broyden-banded, mgh-discrete-boundary,
             mgh-discrete-integral, mgh-dixon, mgh-freudenstein-roth, mgh-gao-han, mgh-gaussian,
             mgh-gulf, mgh-linear-rank1, mgh-linear-rank1-zero, mgh-oren-power, mgh-penalty2,
             mgh-powell-badly-scaled]
          algorithms: [g-nm, nm, abc, abc-advm, pso, epso, ms-epso, qpso, de, ga, cma-es]
          rate: {min: 1}
          solvers: {min: 9}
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
        - kind: beats
          algorithms: [g-nm]
          rivals: [nm]
          problems: [mgh-brown-almost-linear, mgh-jennrich-sampson, mgh-kowalik-osborne, mgh-osborne1]
    C4.4:
      section: 4.4, 4.5
      statement: g-NM is the outright best on ten problems.
      experiment: mgh
      test: wilcoxon
      caveat: The text names nine of the ten. Runs stop at the target, so all that reach it tie.
      checks:
        - &outright
          kind: beats
          algorithms: [g-nm]
          problems:
            [mgh-brown-dennis, mgh-extended-powell, mgh-extended-rosenbrock, mgh-helical-valley,
             mgh-linear-full-rank, mgh-mckinnon, mgh-quadratic, mgh-rosenbrock, mgh-wood]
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
      caveat: >-
        We take about 2% to be within a factor of two. The share depends on when a run restarts, which
        the thesis does not say.
      checks:
        - kind: step-share
          steps: [shrinks]
          among: [reflections, expansions, outside_contractions, inside_contractions, shrinks]
          share: {min: 0.01, max: 0.04}
    C5.2:
      section: 5.4.2
      statement: Most contractions, about 95%, are inside ones.
      experiment: steps
      caveat: We take about 95% to be nearer that than 90% or 100%.
      checks:
        - &inside {kind: step-share, steps: [inside_contractions], among: *contractions, share: {above: 0.5}}
        - {<<: *inside, share: {min: 0.925, max: 0.975}}
    C5.3:
      section: "5.6"
      statement: Swarms do better than the thesis's methods on the truss and both welded beams.
      experiment: constrained
      checks:
        - kind: effect
          claimed: gain
          problems: [tbt, wbd1, wbd2]
          algorithms: [pso, epso, ms-epso]
          rivals: [c-nm, abc-advm, gbestabc-advm, gbestabc2-advm, mabc-advm, abcx-m1-advm, abcx-m5-advm]
    C5.4:
      section: "5.6"
      statement: c-NM has the lowest mean and the best design on the second pressure vessel.
      experiment: constrained
      checks:
        - {kind: place, problems: [dpv2], algorithms: [c-nm], statistic: mean, strict: true}
        - {kind: place, problems: [dpv2], algorithms: [c-nm], statistic: best, strict: true}
    C5.5:
      section: "5.6"
      statement: On the speed reducer an A-DVM colony leads and c-NM trails.
      experiment: constrained
      infeasible: dropped
      caveat: >-
        The thesis gives no weight for its static penalty. With ours, some runs of its leading colonies
        end infeasible here and none of its own do, so they are left out.
      checks:
        - {kind: place, problems: [srd11], algorithms: *twins, strict: true}
        - {kind: beats, problems: [srd11], algorithms: [epso, ms-epso, abc, abcx-m1, abcx-m5], rivals: [c-nm]}
    C5.6:
      section: 5.6, 5.7
      statement: c-NM finds the best single design of both welded beams.
      experiment: constrained-as-written
      caveat: >-
        This grade needs no run. Its two published designs cost less than any feasible beam, even with
        the printed formulas, whose optima are the lowest. Among our runs several methods tie at the optimum.
      checks: [{kind: attainable, values: {wbd1: 2.33394, wbd2-printed: 1.66504}}]
    C6.1:
      section: "6"
      statement: ABC with A-DVM is better than plain ABC almost everywhere.
      experiment: advm-100
      tables: ["3.8"]
      checks: [{kind: effect, claimed: gain, algorithms: [abc-advm], rivals: [abc], share: 0.8}]
    C6.2:
      section: 5.7, 6
      statement: The Lagrangian and A-DVM's constraint rules together improve ABC markedly.
      experiment: constrained-abc
      tables: ["5.2"]
      caveat: >-
        The published rows fit colonies with no Lagrangian. The claim is about the Lagrangian, so here
        the colony has it under both readings.
      checks: [{kind: effect, claimed: gain, algorithms: [abc-advm], rivals: [abc], pooled: true}]

  # Single variations that were tried and not adopted, beside the choices that robustness.yaml crosses.
  # docs/readings.md says what they show.
  readings:
    random-selection:
      description: A-DVM is switched off, so that its colonies choose variables at random
      experiment: large-scale
      overlay: {runs: large-scale-random}
    two-dimensions:
      description: On the small budget the colonies too have two variables
      experiment: success
      overlay: *two-variables
    unequal-sizes:
      description: The colonies have 30 variables where their rivals have two
      experiment: success-2d
      cells: false # this is how the numbers are compared anyway
      overlay:
        runs: success
        algorithms: *colonies
        problems: {rastrigin-2: rastrigin, rosenbrock-2: rosenbrock}
    later-simplices:
      description: NM and g-NM have all the choices of the author's later code, and its 10,000 evaluations
      experiment: mgh
      overlay: {runs: mgh-later}
    no-target:
      description: Runs have 10,000 evaluations, and do not stop at the target
      experiment: mgh
      overlay: {runs: mgh-no-target}
    steps-collapsed:
      description: Nelder-Mead has the static penalty, and a simplex runs on until all its values are equal
      experiment: steps
      overlay: {runs: steps-collapsed}
    budget-5000:
      description: The engineering designs have 5,000 evaluations
      experiment: constrained
      overlay: {runs: constrained-5000}
    budget-20000:
      description: The engineering designs have 20,000 evaluations
      experiment: constrained
      overlay: {runs: constrained-20000}
    weak-de:
      description: DE mutates each member and not the best, and changes each variable with chance 0.1
      experiment: constrained
      overlay: {runs: constrained-rivals, algorithms: [de]}
    static-c-nm:
      description: c-NM has the static penalty too
      experiment: constrained
      overlay: {runs: constrained-rivals, algorithms: [c-nm]}
    unequal-designs:
      description: c-NM alone has the printed second vessel and second beam, whose optima are lower
      experiment: constrained
      overlay: {runs: constrained-printed, algorithms: [c-nm], problems: *printed}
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
    poll-value-eager:
      statement: g-NM's poll reaches lower values than restarting wherever it would poll.
      experiment: mgh-restart
      test: wilcoxon
      checks: [{kind: pairs, pairs: [[g-nm, nm-eager-restart]], net_gain: true}]
    outright-cost:
      statement: On the nine problems named, g-NM reaches the target sooner than every rival.
      experiment: mgh
      test: wilcoxon
      measure: evaluations
      checks: [*outright]
    advm-given-lagrangian:
      statement: A-DVM improves colonies that already have the Lagrangian.
      experiment: constrained-lagrangian
      checks: [{kind: effect, claimed: gain, pooled: true}]
