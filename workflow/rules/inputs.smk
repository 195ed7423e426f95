# What each rule reads. These are called only for the jobs that a target needs.


def collected_batches(wildcards):
    """While results are current, the dates of their batches mean nothing."""
    asked, name = internals.request(workflow), wildcards.experiment
    if not asked.needs_all_inputs and pipeline.needs_no_batch(name, asked.targets, asked.forced):
        return []
    paths = pipeline.batches(name)
    # Snakemake skips all that follows a forced job if the job's output is marked ancient.
    forcing = asked.forced or asked.repeats_incomplete
    if forcing or not pipeline.stamps.results_are_current(name):
        return paths
    return [ancient(str(path)) for path in paths]


def results_stamp(wildcards):
    stamp = str(pipeline.stamps.results(wildcards.experiment))
    return ancient(stamp) if pipeline.stamps.results_are_current(wildcards.experiment) else stamp


def missing_batches(wildcards):
    return pipeline.missing_batches()


def replication_inputs(wildcards):
    return [*pipeline.inputs(study.replication), pipeline.stamps.replication()]


def figure_inputs(wildcards):
    spec = pipeline.offered.figures[wildcards.name]
    return [*pipeline.inputs(spec), pipeline.stamps.figure(wildcards.name)]


def table_inputs(wildcards):
    spec = pipeline.offered.tables[wildcards.name]
    return [*pipeline.inputs(spec), pipeline.stamps.table(wildcards.name)]


def report_inputs(wildcards):
    return [
        *rules.figures.input,
        *rules.tables.input,
        *pipeline.results(study.experiments),
        *pipeline.verdicts(),
        pipeline.stamps.report(),
    ]
