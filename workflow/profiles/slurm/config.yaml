# snakemake --profile workflow/profiles/slurm
# Only optimizer runs are submitted. docs/cluster.md says how to fit this to a site or a study.
executor: slurm
jobs: 100 # submissions waiting or running at once
local-cores: 2 # for collecting, figures, tables and reports, where Snakemake itself runs

# Most batches take less time than a submission does to start. With one core, the batches of a
# submission run in turn: it asks for the memory of one and the time of all.
groups: {run_batch: runs}
group-components: {runs: 10}
cores: 1

set-resources:
  run_batch:
    mem_mb: 2000
    runtime: 15 # minutes for one batch

default-resources:
  disk_mb: 0
  # slurm_partition: NAME
  # slurm_account: NAME

# A failed batch must not take its finished neighbours with it. None is ever half written.
keep-incomplete: true

# squeue needs no accounting database.
slurm-status-command: squeue

# Seconds for a file written on a node to show up here.
latency-wait: 60
