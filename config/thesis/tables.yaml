# The thesis's 31 tables under their own numbers, and the tables that this replication adds under
# names. docs/tables.md describes each kind.
tables:
  "3.1":
    kind: problems
    section: &colonies "Chapter 3: bee colonies and A-DVM"
    experiment: advm
    caption: The 15 multimodal test problems, as they are run here.

  "3.2":
    kind: problems
    section: *colonies
    experiment: advm
    columns: [properties]
    caption: Properties of the 15 multimodal problems.
    notes:
      - The notes to Table 3.1 say where these differ from the thesis.

  "3.3":
    kind: problems
    section: *colonies
    experiment: large-scale
    columns: [n, box, optimum, properties]
    caption: The six problems of the large-scale experiment.

  "3.4": &large-scale
    kind: summary
    section: *colonies
    experiment: large-scale
    problems: [griewank-100, rastrigin-100, rosenbrock-100]
    caption: Best values found in the large-scale experiment, first three problems.

  "3.5":
    <<: *large-scale
    problems: [sineenvelope-100, whitley-100, zimmerman-100]
    caption: Best values found in the large-scale experiment, last three problems.

  "3.6":
    kind: friedman
    section: *colonies
    experiment: large-scale
    caption: Whether the colonies differ at all on each problem of the large-scale experiment.

  "3.7": &advm
    kind: summary
    section: *colonies
    experiment: advm
    problems: [bukin06, cola, crosslegtable, devilliersglasser02, griewank, rastrigin, sineenvelope,
               trefethen, xinsheyang03]
    zero_below: 1e-6
    caption: Best values found with and without A-DVM, on nine of the multimodal problems.

  "3.8":
    <<: *advm
    problems: [crownedcross, rosenbrock, whitley, damavandi, schwefel06, zimmerman]
    caption: Best values found with and without A-DVM, on the other six multimodal problems.

  "3.9": &advm-tests
    kind: pairwise
    section: *colonies
    experiment: advm
    problems: [bukin06, cola, crosslegtable, crownedcross]
    caption: Pairwise tests on the multimodal problems, part 1 of 4.

  "3.10":
    <<: *advm-tests
    problems: [damavandi, devilliersglasser02, griewank, rastrigin]
    caption: Pairwise tests on the multimodal problems, part 2 of 4.

  "3.11":
    <<: *advm-tests
    problems: [rosenbrock, schwefel06, sineenvelope, trefethen]
    caption: Pairwise tests on the multimodal problems, part 3 of 4.

  "3.12":
    <<: *advm-tests
    problems: [whitley, xinsheyang03, zimmerman]
    caption: Pairwise tests on the multimodal problems, part 4 of 4.

  "3.13": &large-scale-tests
    kind: pairwise
    section: *colonies
    experiment: large-scale
    problems: [griewank-100, rastrigin-100, rosenbrock-100, sineenvelope-100]
    caption: Pairwise tests in the large-scale experiment, part 1 of 2.

  "3.14":
    <<: *large-scale-tests
    problems: [whitley-100, zimmerman-100]
    caption: Pairwise tests in the large-scale experiment, part 2 of 2.

  "3.15":
    kind: success
    section: *colonies
    experiment: success
    caption: How often four A-DVM colonies and 13 rivals reach the optimum on a small budget.
    notes:
      - DIRECT starts at the centre of the box, which is the optimum of CrossLegTable, CrownedCross,
        Griewank, Rastrigin, SineEnvelope and XinSheYang03. Those successes take no search.
      - The rivals' columns in the thesis are Gavana's results, for which Griewank, Rastrigin,
        Rosenbrock, SineEnvelope and XinSheYang03 have two variables. Our next table runs those.
      - His PSO, GA and DE are other programs than ours, and our ASA lacks re-annealing. The thesis
        names no local method for MLSL; ours is Subplex.

  success-2d:
    kind: success
    section: *colonies
    experiment: success-2d
    caption: The algorithms of Table 3.15 on the two-variable forms of five of its problems.
    notes:
      - DIRECT starts at the centre of the box, which is the optimum of all but Rosenbrock. Those
        successes take no search.

  "4.1": &mgh-problems
    kind: problems
    section: &simplex "Chapter 4: Nelder-Mead and g-NM"
    experiment: mgh
    family: equations
    columns: [n, residuals, optimum]
    caption: The systems of equations in the Moré–Garbow–Hillstrom suite.
    notes:
      - Each objective is a sum of m squares, unless m is left out. Every variable lies in
        [−100, 100], and the optimum is the least value in that box.

  "4.2":
    <<: *mgh-problems
    family: least-squares
    caption: The least-squares problems in the Moré–Garbow–Hillstrom suite.

  "4.3":
    <<: *mgh-problems
    family: unconstrained
    caption: The general minimisation problems in the Moré–Garbow–Hillstrom suite.

  "4.4":
    kind: ranking
    section: *simplex
    experiment: mgh
    caption: The five lowest means of 16 algorithms on each Moré–Garbow–Hillstrom problem.

  "4.5":
    kind: versus
    section: *simplex
    experiment: mgh
    algorithm: g-nm
    caption: g-NM against each of its 15 rivals, with the direction of each difference.
    notes:
      - The thesis's “+” marks a significant difference in either direction, and is uncorrected.

  mgh-restart:
    kind: success
    section: *simplex
    experiment: mgh-restart
    algorithms: [nm, nm-eager-restart, nm-restart, g-nm]
    show: count
    caption: A control for the poll. Runs solved by Nelder-Mead alone, with g-NM's start and restarts, and as g-NM.
    notes:
      - &restarts Both restarted methods start from g-NM's simplex W. NM+restart shrinks after a failed contraction, and restarts as g-NM does once a
        termination test is met. NM+eager restart never shrinks, and restarts wherever g-NM would poll.

  mgh-restart-tests:
    kind: versus
    section: *simplex
    experiment: mgh-restart
    algorithm: g-nm
    algorithms: [nm, nm-eager-restart, nm-restart]
    caption: g-NM against Nelder-Mead alone and with restarts. A + against NM+eager restart means that
      a poll is better than restarting at once, and against NM+restart that it is better than shrinking.
    notes: [*restarts]

  "5.1":
    kind: steps
    section: &constrained "Chapter 5: constrained designs"
    experiment: steps
    caption: The steps that Nelder-Mead accepts under the augmented Lagrangian.
    notes:
      - The thesis states no budget. Ours is that of Table 5.2, which its counts of steps nearly
        use up. Only the shares are compared.

  "5.2":
    kind: summary
    section: *constrained
    experiment: constrained
    zero_below: 1e-12
    bold: mean
    caption: Best feasible values found on the eight engineering designs.
    notes:
      - The thesis averages in failed runs at a penalty of 10⁷. Its two pressure vessels appear to
        be swapped, and the problems here follow the columns of its Table 5.2.

  "5.3": &constrained-tests
    kind: pairwise
    section: *constrained
    experiment: constrained
    problems: [tbt, dpv1, dpv2, srd11]
    caption: Pairwise tests on the engineering designs, part 1 of 2.

  "5.4":
    <<: *constrained-tests
    problems: [mwtcs, wbd1, wbd2, gtd]
    caption: Pairwise tests on the engineering designs, part 2 of 2.

  "5.5":
    kind: friedman
    section: *constrained
    experiment: constrained
    caption: Whether the algorithms differ at all on each engineering design.

  # Published values are checked against the form of each design that the literature solves. Our
  # rows are the algorithms that the thesis lists, on that form and on the thesis's own.
  "5.6":
    kind: literature
    section: *constrained
    source: published/literature.csv
    caption: The three-bar truss.
    credit: The body of this table is missing from the text of the thesis that was available, so
      there are no published rows, and the two algorithms are those of Tables 5.7 and 5.8.
    listings:
      - listed: tbt
        problem: tbt
        algorithms: [c-nm, gbestabc-advm]
        runs: {constrained: tbt}

  "5.7": &literature
    kind: literature
    section: *constrained
    source: published/literature.csv
    caption: The pressure vessel, beside published results.
    credit: Published rows are as Mollinetti (2021) prints them, with the numbers of its
      bibliography; those without a number are its own. The original papers were not consulted, and
      some rows are inconsistent as printed, such as a mean below the best.
    listings:
      # The thesis's results swap the two regions, so region I has the box of our dpv2.
      - listed: dpv1
        problem: dpv1-canonical
        title: region I (length up to 200, stepped thicknesses)
        variants: [dpv2, dpv2-canonical, dpv1]
        algorithms: [c-nm, gbestabc-advm]
        runs: {constrained-canonical: dpv1-canonical, constrained: dpv2}
      - listed: dpv2
        problem: dpv2-canonical
        title: region II (length up to 240, stepped thicknesses)
        variants: [dpv1]
        algorithms: [c-nm, gbestabc-advm]
        runs: {constrained-canonical: dpv2-canonical, constrained: dpv1}
    notes:
      - The variants dpv2 and dpv1 have continuous thicknesses, in regions I and II respectively.

  "5.8":
    <<: *literature
    caption: The speed reducer, beside published results.
    listings:
      - listed: srd11
        problem: srd11-canonical
        variants: [srd11]
        algorithms: [c-nm, gbestabc-advm]
        runs: {constrained-canonical: srd11-canonical, constrained: srd11}
    notes:
      - The variant srd11 is the thesis's, with 1.69×10⁶ in place of 16.9×10⁶ in one constraint.

  "5.9":
    <<: *literature
    caption: The tension and compression spring, beside published results.
    listings:
      - listed: mwtcs
        problem: mwtcs
        algorithms: [c-nm, abc-advm]
        runs: {constrained: mwtcs}
    notes: []

  "5.10":
    <<: *literature
    caption: The welded beam, beside published results.
    listings:
      - listed: wbd1
        problem: wbd1
        title: variant I
        variants: [wbd2-canonical, wbd2-printed]
        algorithms: [c-nm, abcx-m5-advm]
        runs: {constrained: wbd1}
      - listed: wbd2
        problem: wbd2-canonical
        title: variant II
        variants: [wbd2-printed]
        algorithms: [c-nm, abcx-m1-advm]
        runs: {constrained-canonical: wbd2-canonical, constrained: wbd2}
    notes:
      - The variant wbd2-printed has the equations that the thesis prints for variant II. Its
        results there fit the formulas of variant I instead, and wbd2 follows them.

  "5.11":
    <<: *literature
    caption: The gear train, beside published results.
    listings:
      - listed: gtd
        problem: gtd-canonical
        variants: [gtd]
        algorithms: [c-nm, gbestabc-advm]
        runs: {constrained-canonical: gtd-canonical, constrained: gtd}
    notes:
      - The variant gtd lets the numbers of teeth be fractions. The thesis prints 0 for any value
        below 10⁻¹².

  designs:
    kind: designs
    section: *constrained
    experiment: constrained
    caption: The best design found for each problem, with its constraints and its distance from the
      verified optimum.

  canonical:
    kind: summary
    section: *constrained
    experiment: constrained-canonical
    problems: &canonical
      [dpv1-canonical, dpv2-canonical, srd11-canonical, wbd2-canonical, gtd-canonical]
    bold: mean
    caption: A control for the problems. Best feasible values on the five designs that the
      literature states differently from the thesis.

  canonical-designs:
    kind: designs
    section: *constrained
    experiment: constrained-canonical
    problems: *canonical
    caption: The best design found for each problem as the literature states it.

  lagrangian:
    kind: contrast
    section: *constrained
    caption: A control for the penalty. The thesis changes it and the variable selection at once;
      here each is also changed alone.
    contrasts:
      - title: The Lagrangian against the static penalty, without A-DVM
        experiment: constrained-lagrangian
        against: constrained
        pairs: [[abc, abc], [abcx-m1, abcx-m1], [abcx-m5, abcx-m5]]
      - title: A-DVM against random selection, both with the Lagrangian
        experiment: constrained-lagrangian
        pairs: [[abc-advm, abc], [gbestabc-advm, gbestabc], [gbestabc2-advm, gbestabc2],
                [mabc-advm, mabc], [abcx-m1-advm, abcx-m1], [abcx-m5-advm, abcx-m5]]
      - title: Both changes at once, as the thesis proposes
        experiment: constrained-lagrangian
        against: constrained
        pairs: [[abc-advm, abc], [abcx-m1-advm, abcx-m1], [abcx-m5-advm, abcx-m5]]

  lagrangian-summary:
    kind: summary
    section: *constrained
    experiment: constrained-lagrangian
    zero_below: 1e-12
    bold: mean
    caption: Best feasible values of the colonies with the augmented Lagrangian.
