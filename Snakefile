# From a study's config to its runs, results, figures, tables and reports.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/replication.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/manuscript.smk"
include: "workflow/rules/archive.smk"


rule all:
    """Everything, from runs made on this machine."""
    default_target: True
    input:
        rules.results.input,
        pipeline.verdicts(),
        rules.figures.input,
        rules.tables.input,
        rules.manuscript.input,
    localrule: True
    message:
        "Everything is up to date"
