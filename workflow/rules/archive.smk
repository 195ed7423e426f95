# The replication package: the whole study in one file.


rule archive:
    """It declares no output, so it is always packed afresh: any file or commit may have changed."""
    input:
        rules.results.input,
        pipeline.verdicts(),
        figures=rules.figures.input,
        tables=rules.tables.input,
        reports=rules.manuscript.input,
    log:
        LOGS / "archive.log",
    localrule: True
    message:
        "Packing the study"
    run:
        products = [*input.figures, *input.tables, *input.reports]
        pipeline.pack(products, internals.config_overrides(workflow), log[0])
