# The replication package: the whole study in one file.

from detdfo.archive import PACKAGE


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
        outputs = [*pipeline.results(study.experiments), *pipeline.verdicts()]
        outputs += map(Path, [*input.figures, *input.tables, *input.reports])
        overrides = dict(workflow.config_settings.config)
        pipeline.call("detdfo.archive.package:write", outputs, overrides, log=log[0])
        logger.info(f"The replication package is {OUT / PACKAGE}")
