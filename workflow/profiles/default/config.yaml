# Snakemake finds this through the link `profiles`, beside the Snakefile.

# Rules hand their work to warm processes, so they need none of their own.
force-use-threads: true

# The scheduler looks at every waiting job each time one ends. A sample keeps that cheap, and long
# jobs still start early.
scheduler: greedy
scheduler-subsample: 24

# Names and stamps carry every change of settings or code, so dates are all that is left to check.
rerun-triggers: [mtime]

# A job's reason can list two thousand files. `--quiet host` brings the reasons back.
quiet: [reason, host]

# After a kill, carry on. Every file is written whole or not at all, and the workflow holds a lock
# of its own, which cannot outlive it.
ignore-incomplete: true
nolock: true
