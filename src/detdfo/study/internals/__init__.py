"""The only place that reaches into Snakemake where it offers no option.

tests/study/test_internals.py fails if a name that is used here disappears.
"""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any


def lift_job_rate_limit(workflow: Any) -> None:
    """The limit leaves a timer behind for each job, which wakes the scheduler every second.

    Only clusters need it, and no option turns it off. Call this from `onstart`.
    """
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


def threads_in_cluster_jobs(workflow: Any) -> Callable[[object], list[str]]:
    """A cluster job reads no profile, and would start another Snakemake for each of its batches.

    The setting exists only once the Snakefile has been read, and such a job runs no hooks. So this
    gives an input function, which names no file and makes the change.
    """

    def no_inputs(wildcards: object) -> list[str]:
        if not workflow.is_main_process:
            workflow.execution_settings.use_threads = True
        return []

    return no_inputs


def supply_which() -> None:
    """The SLURM plugin runs `which` as it is imported, and so stops any call of Snakemake.

    That is before a Snakefile is read, so detdfo-which.pth calls this as Snakemake's Python starts.
    """
    if os.name == "posix" and not shutil.which("which"):
        folders = [*os.get_exec_path(), str(Path(__file__).with_name("bin"))]
        os.environ["PATH"] = os.pathsep.join(folders)
