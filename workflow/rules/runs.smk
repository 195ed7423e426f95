# Optimizer runs.
#
# A batch has no inputs: `key` is a hash of all that its runs depend on, so a change asks for a new
# file, and nothing else can make an old one out of date.


rule run_batch:
    """One algorithm on one problem, for a block of seeds."""
    input:
        internals.threads_in_cluster_jobs(workflow),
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
    localrule: not internals.is_main(workflow)  # within a submission, no job step for each batch
    params:
        cell=lambda wildcards: str(pipeline.plan.cell(wildcards["key"])),
    message:
        "Running {params.cell}, seeds {wildcards.seeds}"
    run:
        pipeline.run_batch(wildcards.key, wildcards.seeds, output.batch, log.text, log.timing)
