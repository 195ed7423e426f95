# The choices that the thesis's text and tables leave open, and that could change an answer. Every
# combination of a crossing's choices is run. The first level of each is the reading as run, and a
# `control` is our own change. docs/reference/config.md explains every key. An option of null is
# taken back, which also keeps an option that does not apply from doubling any runs.
replication:
  robustness:
    # Does A-DVM help?
    advm-forms:
      experiment: advm
      choices:
        # Algorithm 3 rotates the columns after each update step, and Section 3.2.1 promises that this
        # reaches every variable. With two phases in a cycle, only the second level keeps that promise.
        rotation: &rotation
          each phase: {}
          each cycle: {options: {"*-advm": {rotation: columns-each-cycle}}}
          our repair: {options: {"*-advm": {rotation: pointer}}, control: true}
        # The printed limits on the deterministic share, at most 0.18 and at least 0.35, conflict.
        share:
          18%: {}
          no limit: &no-limit {options: {"*-advm": {alpha_range: [0, 1]}}}
        # Tables 3.4 and 3.5 fit the first level, the method's source has the second, and Table 3.8
        # hints at the third.
        MABC: &mabc
          one variable: {}
          several: {options: {"mabc*": {one_variable: false}}}
          several if plain: {options: {mabc: {one_variable: false}}}
      questions:
        advm-small: {title: Up to 30 variables}

    large-scale-forms:
      experiment: large-scale
      choices:
        rotation: *rotation
        share:
          18%: {}
          18 to 35%: {options: {"*-advm": {alpha_range: [0.18, 0.35]}}}
          slow growth: {options: {"*-advm": {alpha_range: [0, 1], growth: 0.01}}}  # Section 3.2.2's rate
          no limit: *no-limit
        MABC: *mabc
      questions:
        advm-large: {title: 100 variables}

    # Is g-NM more reliable than Nelder-Mead? "Later" is the author's later code.
    mgh-forms:
      experiment: mgh
      choices:
        poll: &polls
          one direction: {}
          later form: {options: {g-nm: {poll: spanning}}}
        convergence:
          <<: &tests
            tight: {}
            as in chapter 5: {options: {"*nm": {ftol: null, xtol: null}}}
          later form: {options: {"*nm": {xatol: 1e-7, fatol: 1e-11, stops_at: either, ftol: null, xtol: null}}}
        NM:
          stops: {}
          restarts: {options: {nm: {restart: true, restart_at: best}}}  # as in the later code
      questions:
        g-nm: {title: g-NM over NM, measure: success, algorithms: [g-nm], rivals: [nm]}

    # And why? g-NM adds three things to Nelder-Mead, and each is switched by itself.
    mgh-parts:
      experiment: mgh
      choices:
        start:
          W: {}
          standard: {options: {g-nm: {start: standard}}, control: true}
        restarts:
          "yes": {}
          "no": {options: {g-nm: {restart: false}}, control: true}
        poll:
          <<: *polls
          none: {options: {g-nm: {poll: none}}, control: true}
        convergence: *tests
      questions:
        g-nm-parts: {title: Each form over NM, measure: success, algorithms: [g-nm], rivals: [nm]}
        restarts: {title: From restarts, measure: success, algorithms: [g-nm], against: {restarts: "no"}}
        start: {title: From W, measure: success, algorithms: [g-nm], against: {start: standard}}
        poll: {title: From the poll, measure: success, algorithms: [g-nm], against: {poll: none}}
        poll-cost: {title: "The poll, by cost", measure: evaluations, algorithms: [g-nm], against: {poll: none}}

    # Do the author's later choices explain the shrinks of Table 5.1?
    steps-forms:
      experiment: steps
      choices:
        penalty:
          Lagrangian: {}
          later Lagrangian: {options: {nm: {clips_violations: true}}}
          static: {options: {nm: {constraint_handling: static}}}
        convergence:
          as in chapter 5: {}
          later form: {options: {nm: {xatol: 1e-7, fatol: 1e-11, stops_at: either}}}
        restarts:
          anywhere: {}
          near the best: {options: {nm: {restart_at: best}}}
      questions:
        shrinks: {title: Shrinks on Himmelblau's problem, measure: shrinks}

    # Does the Lagrangian help, and where does c-NM stand?
    constrained-forms:
      experiment: constrained
      choices:
        budget:
          10,000: {}
          100,000: {budget: 1e5}
        # The thesis gives no weight. With the first, more of our runs on the speed reducer end
        # infeasible than of its own; with the second, none does.
        static weight:
          10⁴: {}
          10⁶: {options: {"*": {static_weight: 1e6}, c-nm: &usual-weight {static_weight: null}}}
        multipliers:
          as printed: {}
          never fall: {options: {c-nm: &clipped {clips_violations: true}, "*-advm": *clipped}}  # the later code
        A-DVM colonies:
          static penalty: {options: {"*-advm": {clips_violations: null}}}
          Lagrangian: {options: {"*-advm": {<<: *usual-weight, constraint_handling: lagrangian}}}
        infeasible runs:
          rank last: {}
          left out: {infeasible: dropped}
      questions:
        lagrangian-abc:
          title: Lagrangian in ABC
          algorithms: [abc-advm]
          against: &static {A-DVM colonies: static penalty}
        lagrangian-others:
          title: In the other colonies
          algorithms: [gbestabc-advm, gbestabc2-advm, mabc-advm]
          against: *static
        both-abc: {title: ABC with A-DVM over plain ABC, algorithms: [abc-advm], rivals: [abc]}
        c-nm: {title: The place of c-NM, measure: place, algorithms: [c-nm]}
