# A numbered key is the thesis's figure of that number; the named figures are our additions.
# Each kind adds to the caption how the figure is read: see docs/figures.md.
figures:
  methods:
    kind: methods
    section: Replication
    caption: The ideas behind the thesis's three proposals.
  overview:
    kind: overview
    section: Replication
    caption: >-
      The thesis's numbers beside ours; the points are as run. The stand-ins for ABC-X
      were fitted to the published numbers, so their agreement is no evidence.

  proposals:
    kind: effects
    section: Replication
    caption: Each of the thesis's three proposals against what it replaces.
    questions:
      advm-small: A-DVM against a random choice, up to 30 variables
      advm-large: A-DVM against a random choice, 100 variables
      g-nm: g-NM against plain Nelder-Mead
      lagrangian-abc: Augmented Lagrangian against a fixed penalty, in the basic bee colony
      lagrangian-others: Augmented Lagrangian against a fixed penalty, in three variants of the colony
  advm-readings:
    kind: robustness
    section: Replication
    questions: [advm-small, advm-large]
    caption: The effect of A-DVM over the plain colonies. Above zero, it helps.
  g-nm-readings:
    kind: robustness
    section: Replication
    questions: [g-nm, restarts, start, poll]
    caption: How much more often g-NM reaches the target than NM, and what each of its parts adds.
  constraint-readings:
    kind: robustness
    section: Replication
    questions: [lagrangian-abc, lagrangian-others, c-nm]
    caption: The Lagrangian against the static penalty in the A-DVM colonies, and the place of c-NM.

  "3.1":
    kind: winners
    section: &colonies "Chapter 3: bee colonies and A-DVM"
    experiment: advm
    group_by: property
    caption: >-
      Which algorithms lead on the 15 test functions. The properties are those of our Table 3.2,
      which corrects several of the printed ones.
  "3.2":
    kind: convergence
    section: *colonies
    experiment: advm
    problems: [bukin06, cola, crosslegtable, crownedcross, damavandi, devilliersglasser02]
    caption: Convergence on the test functions of Table 3.1, part 1 of 3.
  "3.3":
    kind: convergence
    section: *colonies
    experiment: advm
    problems: [griewank, rastrigin, rosenbrock, schwefel06, sineenvelope, trefethen]
    caption: Convergence on the test functions of Table 3.1, part 2 of 3.
  "3.4":
    kind: convergence
    section: *colonies
    experiment: advm
    problems: [whitley, xinsheyang03, zimmerman]
    caption: Convergence on the test functions of Table 3.1, part 3 of 3.
  "3.5":
    kind: winners
    section: *colonies
    experiment: large-scale
    group_by: property
    caption: >-
      Which colonies lead in the large-scale experiment. The properties are those of our Table 3.3.
  "3.6":
    kind: convergence
    section: *colonies
    experiment: large-scale
    x_scale: linear
    caption: >-
      Convergence in the large-scale experiment. The thesis lists Zimmerman's function with 100
      variables, but its results are those of the two-variable function, which is what we run.
  advm-mean-ranks:
    kind: mean-ranks
    section: *colonies
    experiment: advm
    caption: Ranking on the test functions of Table 3.1.
  advm-data-profile:
    kind: data-profile
    section: *colonies
    experiment: advm
    caption: Data profiles on the test functions of Table 3.1.
  advm-performance-profile:
    kind: performance-profile
    section: *colonies
    experiment: advm
    caption: Performance profiles on the test functions of Table 3.1.
  large-scale-mean-ranks:
    kind: mean-ranks
    section: *colonies
    experiment: large-scale
    caption: Ranking in the large-scale experiment.
  success-mean-ranks:
    kind: mean-ranks
    section: *colonies
    experiment: success
    caption: >-
      Ranking of four A-DVM colonies and 13 global optimizers on a small budget. DIRECT starts at the
      centre of the box, which is the optimum of several of these problems.
  success-2d-mean-ranks:
    kind: mean-ranks
    section: *colonies
    experiment: success-2d
    caption: >-
      Ranking on a small budget, on the two-variable forms of five functions. DIRECT starts at the
      centre of the box, which is the optimum of all but Rosenbrock's.

  "4.1":
    kind: winners
    section: &simplex "Chapter 4: Nelder-Mead and g-NM"
    experiment: mgh
    group_by: family
    caption: Which algorithms lead on the Moré-Garbow-Hillstrom suite.
  mgh-mean-ranks:
    kind: mean-ranks
    section: *simplex
    experiment: mgh
    caption: Ranking on the Moré-Garbow-Hillstrom suite.
  mgh-data-profile:
    kind: data-profile
    section: *simplex
    experiment: mgh
    caption: Data profiles on the Moré-Garbow-Hillstrom suite.
  mgh-performance-profile:
    kind: performance-profile
    section: *simplex
    experiment: mgh
    caption: Performance profiles on the Moré-Garbow-Hillstrom suite.
  mgh-restart-mean-ranks:
    kind: mean-ranks
    section: *simplex
    experiment: mgh-restart
    caption: >-
      Control for the poll of g-NM: its rank beside Nelder-Mead alone, and beside two methods that
      start and restart from g-NM's simplex W but never poll. NM+restart restarts once it has
      converged, and NM+eager restart also after a failed contraction, wherever g-NM would poll.

  "5.1":
    kind: winners
    section: &constrained "Chapter 5: constrained designs"
    experiment: constrained
    group_by: problem
    caption: >-
      Which algorithms lead on the eight engineering designs: the truss (TBT), the pressure vessels
      (DPV), the speed reducer (SRD11), the spring (MWTCS), the welded beams (WBD) and the gear train (GTD).
  "5.2":
    kind: convergence
    section: *constrained
    experiment: constrained
    problems: [tbt, dpv1]
    caption: >-
      Convergence on the three-bar truss and the first pressure vessel. The thesis plots
      iterations and includes infeasible points; this figure and the next three plot evaluations,
      which cost every algorithm the same, and feasible points only.
  "5.3":
    kind: convergence
    section: *constrained
    experiment: constrained
    problems: [dpv2, srd11]
    caption: Convergence on the second pressure vessel and the speed reducer.
  "5.4":
    kind: convergence
    section: *constrained
    experiment: constrained
    problems: [mwtcs, wbd1]
    caption: Convergence on the spring and the first welded beam.
  "5.5":
    kind: convergence
    section: *constrained
    experiment: constrained
    problems: [wbd2, gtd]
    caption: Convergence on the second welded beam and the gear train.
  constrained-mean-ranks:
    kind: mean-ranks
    section: *constrained
    experiment: constrained
    caption: Ranking on the engineering designs.
  constrained-canonical-mean-ranks:
    kind: mean-ranks
    section: *constrained
    experiment: constrained-canonical
    caption: Ranking on the engineering designs in the forms that the literature solves.
  constrained-lagrangian-mean-ranks:
    kind: mean-ranks
    section: *constrained
    experiment: constrained-lagrangian
    caption: Ranking of the colonies when all of them use the augmented Lagrangian.
