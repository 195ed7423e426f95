# Optimizer runs.
#
# A batch has no inputs: `key` is a hash of all that its runs depend on, so a change asks for a new
# file, and nothing else can make an old one out of date.


def none_but_share_workers(wildcards):
    """A cluster job reads no profile, and would start another Snakemake for each of its batches.

    Its setting exists only once the Snakefile has been read, and it runs no hooks, so the change is
    made here.
    """
    if not workflow.is_main_process:
        workflow.execution_settings.use_threads = True
    return []


rule run_batch:
    """One algorithm on one problem, for a block of seeds."""
    input:
        none_but_share_workers,
    output:
        batch=OUT / "results/runs/{algorithm}/{problem}/{key}/{seeds}.npz",
    log:
        text=LOGS / "runs/{algorithm}/{problem}/{key}/{seeds}.log",
        timing=LOGS / "runs/{algorithm}/{problem}/{key}/{seeds}.json",
    wildcard_constraints:
        algorithm="[^/]+",
        problem="[^/]+",
        key="[0-9a-f]+",
        seeds=r"\d+-\d+",
    priority: lambda wildcards: pipeline.cost(wildcards["key"], wildcards["seeds"])
    localrule: not workflow.is_main_process  # within a submission, no job step for each batch
    params:
        cell=lambda wildcards: str(pipeline.plan.cell(wildcards["key"])),
    message:
        "Running {params.cell}, seeds {wildcards.seeds}"
    run:
        pipeline.run_batch(wildcards.key, wildcards.seeds, output.batch, log.text, log.timing)
