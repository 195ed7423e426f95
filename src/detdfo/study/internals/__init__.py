"""The only place that reads or sets what Snakemake does not document.

`workflow` is the Snakefile's global of that name. tests/study/test_internals.py fails if a name
that is set here disappears, and any run of the workflow if one that is read does.
"""

import os
import shutil
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

LOGGER = "snakemake.logging"
IDLE_MESSAGE = "Select jobs to execute..."


class Request(NamedTuple):
    """What the command line asks for."""

    targets: Collection[str]
    forced: Collection[str]  # rules and files
    repeats_incomplete: bool
    needs_all_inputs: bool  # as --dag and --report do, or where a shorter list counts as a change


def request(workflow: Any) -> Request:
    """Known only once the Snakefile has been read, so call this from an input function."""
    asked = workflow.dag_settings
    forces_all = asked.forceall or asked.force_incomplete
    compares_lists = any(trigger.name == "INPUT" for trigger in asked.rerun_triggers)
    needs_all = not workflow.execution_settings or forces_all or compares_lists
    return Request(asked.targets, asked.forcerun, asked.force_incomplete, needs_all)


def config_files(workflow: Any) -> list[Path]:
    return [*workflow.config_settings.configfiles]


def config_overrides(workflow: Any) -> dict[str, Any]:
    """The keys of --config alone. Snakemake's `config` has those of the files mixed in."""
    return dict(workflow.config_settings.config)


def is_main(workflow: Any) -> bool:
    """False in the copy of the workflow that a cluster job reads."""
    return bool(workflow.is_main_process)


def waiting_jobs(workflow: Any, rule: str) -> list[Any]:
    """The wildcards of each job of this rule that is to run. Call this from `onstart`."""
    return [job.wildcards for job in workflow.dag.needrun_jobs() if job.rule.name == rule]


def local_cores(workflow: Any) -> int:
    return (workflow.cores if workflow.local_exec else workflow.resource_settings.local_cores) or 1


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
        if not is_main(workflow):
            workflow.execution_settings.use_threads = True
        return []

    return no_inputs


def supply_which() -> None:
    """The SLURM plugin runs `which` as it is imported, and so stops any call of Snakemake.

    That is before a Snakefile is read, so workflow/detdfo-which.pth calls this as Python starts.
    """
    if os.name == "posix" and not shutil.which("which"):
        folders = [*os.get_exec_path(), str(Path(__file__).with_name("bin"))]
        os.environ["PATH"] = os.pathsep.join(folders)
