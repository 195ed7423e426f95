# Optimizer runs.
#
# A batch has no inputs. Its `key` is a hash of the settings and code of its runs, so a change asks
# for a new file.


rule run_batch:
    """One algorithm on one problem, for a block of seeds."""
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
    priority: lambda wildcards: pipeline.plan.cost(wildcards["key"], wildcards["seeds"])
    localrule: not internals.is_main(workflow)  # within a submission, no job step for each batch
    params:
        case=lambda wildcards: str(pipeline.plan.case(wildcards["key"])),
    message:
        "Running {params.case}, seeds {wildcards.seeds}"
    run:
        pipeline.jobs.run_batch(output.batch, log.text)


rule write_single_run:
    """One algorithm on one problem with one seed, such as results/advm/abc/rastrigin/seed-7.json."""
    input:
        batch=pipeline.inputs.of_single_run,
    output:
        run=OUT / "results/{experiment}/{algorithm}/{problem}/seed-{seed}.json",
    log:
        LOGS / "results/{experiment}/{algorithm}/{problem}/seed-{seed}.log",
    wildcard_constraints:
        experiment="[^/]+",
        seed=r"\d+",
    localrule: True
    message:
        "Writing {output.run}"
    run:
        pipeline.jobs.write_single_run(wildcards, input.batch, output.run, log[0])
