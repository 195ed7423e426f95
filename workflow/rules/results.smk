# Each experiment's runs, collected into results/<experiment>/.


rule collect_runs:
    input:
        batches=collected_batches,
        stamp=results_stamp,
    output:
        results=pipeline.results(["{experiment}"]),
        receipt=pipeline.stamps.receipt("{experiment}"),
    log:
        LOGS / "results/{experiment}.log",
    wildcard_constraints:
        experiment=one_of(study.experiments),
    priority: 1  # what waits on it can then start
    localrule: True
    message:
        "Collecting the runs of {wildcards.experiment}"
    run:
        pipeline.collect(wildcards.experiment, log[0])


rule results:
    """Every experiment's results. Asking for the receipts has committed ones computed again."""
    input:
        missing_batches,
        pipeline.results(study.experiments),
        [pipeline.stamps.receipt(name) for name in study.experiments],
    localrule: True
    message:
        "The results are up to date"
