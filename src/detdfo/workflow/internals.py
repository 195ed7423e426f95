"""The only module that reads or replaces what Snakemake does not document.

`workflow` is the Snakefile's global of that name. Every change made here concerns detdfo's own
rules or adds to a hook, so a user's rule behaves as in any other workflow.
tests/study/test_snakemake_habits.py fails if one of the changes stops working.
"""

import contextlib
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, Protocol

from snakemake.common.configfile import load_configfile
from snakemake.jobs import Job as SnakemakeJob
from snakemake.logging import logger

from detdfo.errors import DetdfoError

IDLE_MESSAGE = "Select jobs to execute..."
# Snakemake's tests of whether a rule's text, parameters, inputs or software have changed.
_CHANGE_TESTS = ("code_changed", "params_changed", "input_changed", "software_stack_changed")

Workflow = Any  # snakemake.workflow.Workflow, whose attributes we replace


class Job(NamedTuple):
    """A job of one of detdfo's own rules."""

    rule: str
    wildcards: Mapping[str, str]
    outputs: tuple[str, ...]


class Invocation(NamedTuple):
    """What the command line asks for."""

    only_inspects: bool = False  # as --dag, --summary, --report and --delete-all-output do
    forced_rules: Collection[str] = ()
    forced_files: Collection[str] = ()
    has_outdated_profile: bool = False  # that of detdfo 1.1 or before, and rules of the user's


class Hooks(Protocol):
    """What Snakemake is made to call, in this order."""

    rules: Collection[str]

    def before_planning(self, invocation: Invocation) -> None: ...
    def is_stale(self, job: Job) -> bool: ...
    def after_planning(self, waiting: list[Job], idle: list[Job]) -> None: ...
    def before_users_jobs(self, outputs: list[Path]) -> None:
        """These files are about to be made by the user's rules, beside jobs of our own."""

    def lock(self) -> AbstractContextManager[bool]:
        """Lock the output folder. Its value says whether the previous holder was killed."""

    def on_start(self, cores: int) -> None: ...
    def on_job_finished(self, job: Job) -> None: ...
    def on_error(self) -> None: ...


def current_workflow() -> Workflow:
    """The workflow whose Snakefile is being read."""
    return sys.modules["snakemake.workflow"].workflow


def config_files(workflow: Workflow) -> list[Path]:
    """The files given by --configfile."""
    return [*workflow.config_settings.configfiles]


def config_overrides(workflow: Workflow) -> dict[str, Any]:
    """The keys given by --config. Snakemake's `config` has those of the files mixed in."""
    return dict(workflow.config_settings.config)


def declared_keys(workflow: Workflow) -> set[str]:
    """The keys in the files that the user's Snakefile has named with `configfile:` so far."""
    files = workflow.configfiles[len(config_files(workflow)) :]
    return {key for file in files for key in load_configfile(file)}


def is_main(workflow: Workflow) -> bool:
    """False where a job reads the workflow again for itself, as on a cluster."""
    return bool(workflow.is_main_process)


def refuse(error: Exception) -> NoReturn:
    """Stop with the message alone, since a user's mistake is not a fault in a rule."""
    logger.error(f"Error: {error}")
    sys.exit(1)


@contextlib.contextmanager
def refusing() -> Iterator[None]:
    """Refuse at one of our errors, also if Snakemake has wrapped it in one of its own."""
    try:
        yield
    except (DetdfoError, OSError) as error:
        refuse(error)
    except Exception as error:
        if isinstance(error.__context__, DetdfoError):
            refuse(error.__context__)
        raise


def install(workflow: Workflow, hooks: Hooks) -> None:
    """Have Snakemake call the hooks, once it has read the whole Snakefile."""
    _run_in_threads(hooks.rules)
    if not is_main(workflow):
        return
    build_dag = workflow._build_dag

    def plan() -> None:
        hooks.before_planning(_invocation(workflow, hooks.rules))
        _replace_staleness_tests(workflow, hooks)
        _add_lock(workflow, hooks)
        _add_handlers(workflow, hooks)
        with refusing():
            build_dag()
            dag = workflow.dag
            own = [job for job in dag.jobs if job.rule.name in hooks.rules]
            waiting = [_plain(job) for job in own if dag.needrun(job)]
            hooks.after_planning(waiting, [_plain(job) for job in own if not dag.needrun(job)])
            users = [job for job in dag.needrun_jobs() if job.rule.name not in hooks.rules]
            if own and (outputs := [Path(file) for job in users for file in job.output]):
                hooks.before_users_jobs(outputs)

    workflow._build_dag = plan


def _plain(job: SnakemakeJob) -> Job:
    return Job(job.rule.name, dict(job.wildcards.items()), tuple(map(str, job.output)))


def _run_in_threads(rules: Collection[str]) -> None:
    """Snakemake starts itself again for each job with a `run:` block, which takes seconds.

    Our jobs only hand their work to a worker process, so a thread will do.
    """
    usual: Any = SnakemakeJob.is_run
    replacement = property(lambda job: job.rule.name not in rules and usual.fget(job))
    SnakemakeJob.is_run = replacement  # type: ignore[method-assign, assignment]


def _invocation(workflow: Workflow, rules: Collection[str]) -> Invocation:
    dag = workflow.dag
    has_users_rules = any(rule.output and rule.name not in rules for rule in workflow.rules)
    return Invocation(
        only_inspects=workflow.executor_plugin is None,
        forced_rules={rule.name for rule in dag.forcerules},
        forced_files=set(dag.forcefiles),
        has_outdated_profile=has_users_rules and _profile_ignores_incomplete(workflow),
    )


def _profile_ignores_incomplete(workflow: Workflow) -> bool:
    """The profile that `detdfo init` copied up to version 1.1 has this setting."""
    is_set = workflow.executor_plugin and workflow.execution_settings.ignore_incomplete
    return bool(is_set) and not {"--ignore-incomplete", "--ii"} & set(sys.argv)


def _replace_staleness_tests(workflow: Workflow, hooks: Hooks) -> None:
    """For our own jobs, `hooks.is_stale` stands in for the records that are in .snakemake/.

    Those records are missing in a fresh clone, and they would have all runs repeated whenever a
    release changed the text of a rule. Missing files and newer inputs count as usual.
    """
    dag, persistence = workflow.dag, workflow.persistence
    update_needrun = dag.update_needrun
    incomplete, finished = persistence.incomplete, persistence.finished

    def for_users_jobs(test: Callable[..., Any]) -> Callable[..., Any]:
        return lambda job, **options: () if job.rule.name in hooks.rules else test(job, **options)

    async def incomplete_of_users_job(job: SnakemakeJob) -> list[str]:
        return [] if job.rule.name in hooks.rules else await incomplete(job)

    async def force_stale_jobs_then_update(**options: bool) -> None:
        for job in dag.jobs:
            if job.rule.name in hooks.rules and hooks.is_stale(_plain(job)):
                dag.forcefiles.update(job.output)
        if _profile_ignores_incomplete(workflow):
            dag.forcefiles.update(await dag.incomplete_files())
        await update_needrun(**options)

    async def finish_then_tell(job: SnakemakeJob) -> None:
        await finished(job)
        if job.rule.name in hooks.rules:
            hooks.on_job_finished(_plain(job))

    for name in _CHANGE_TESTS:
        setattr(persistence, name, for_users_jobs(getattr(persistence, name)))
    persistence.incomplete, persistence.finished = incomplete_of_users_job, finish_then_tell
    dag.update_needrun = force_stale_jobs_then_update


def _add_lock(workflow: Workflow, hooks: Hooks) -> None:
    """Take our lock before Snakemake's. Ours shows when the latter was left by a killed process."""
    persistence, usual_lock = workflow.persistence, workflow.persistence.lock

    @contextlib.contextmanager
    def lock() -> Iterator[None]:
        with contextlib.ExitStack() as held:
            if not workflow.dryrun:
                with refusing():
                    was_killed = held.enter_context(hooks.lock())
                if was_killed:
                    persistence.cleanup_locks()
                    Path(persistence.path, "locks").mkdir(exist_ok=True)  # that removed it too
                held.enter_context(usual_lock())
            yield

    persistence.lock = lock


def _add_handlers(workflow: Workflow, hooks: Hooks) -> None:
    """Snakemake keeps one `onstart` and one `onerror`, so ours are joined to the user's."""
    users_onstart, users_onerror = workflow._onstart, workflow._onerror

    def onstart(log: object) -> None:
        users_onstart(log)
        if workflow.local_exec:
            # The limit on jobs per second leaves a timer behind for each job, which keeps waking
            # the scheduler. Only clusters need it, and no option turns it off.
            workflow.scheduler.job_rate_limiter = None
        cores = workflow.cores if workflow.local_exec else workflow.resource_settings.local_cores
        with refusing():
            hooks.on_start(cores or 1)

    def onerror(log: object) -> None:
        hooks.on_error()
        users_onerror(log)

    workflow._onstart, workflow._onerror = onstart, onerror
