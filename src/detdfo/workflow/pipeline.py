"""One call of Snakemake on one study: reading it, and what happens before and after the jobs."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from detdfo.errors import InputError
from detdfo.render.report import find_engine
from detdfo.study.config.former_defaults import with_former_defaults
from detdfo.study.config.model import Study, load_study
from detdfo.study.config.yaml_files import plain
from detdfo.study.paths import DEFAULT_CONFIG, bundle
from detdfo.study.planning.forecast import forecast, origin
from detdfo.study.planning.plan import Batch, Plan
from detdfo.study.planning.stored_results import known_dependencies, results_header
from detdfo.study.store import corrections
from detdfo.study.user_code.sources import solver_options
from detdfo.workflow import internals
from detdfo.workflow.compiling import compile_all
from detdfo.workflow.console import Console
from detdfo.workflow.inputs import Inputs
from detdfo.workflow.internals import Invocation, Job, Workflow
from detdfo.workflow.jobs import Jobs
from detdfo.workflow.lock import locked
from detdfo.workflow.records import BuildRecords


def read_study(workflow: Workflow, config: dict[str, Any]) -> Study:
    """The study that the command line names. Its settings are added to Snakemake's `config`."""
    files, overrides = internals.config_files(workflow), study_overrides(workflow)
    if "study" in overrides:
        files.append(Path(overrides.pop("study")))
    if len(files) > 1:
        raise InputError("give one config file, and have it `include:` the others")
    file = files[0] if files else DEFAULT_CONFIG
    if file.is_relative_to(Path.cwd()):  # Snakemake has made it absolute
        file = file.relative_to(Path.cwd())
    study = load_study(file, overrides)
    config.update(plain(study.source.settings))
    return study


def study_overrides(workflow: Workflow) -> dict[str, Any]:
    """The keys given by --config, without those of a config file of the user's own rules."""
    foreign = internals.declared_keys(workflow) - Study.model_fields.keys()
    return {k: v for k, v in internals.config_overrides(workflow).items() if k not in foreign}


class Pipeline:
    """The rules use its `inputs` and `jobs`. Its methods are the `Hooks` that Snakemake calls."""

    rules: Collection[str] = frozenset(
        {"run_batch", "write_single_run", "collect_runs", "export_runs", "judge_replication"}
        | {"draw_figure", "write_table", "write_manuscript", "compile_manuscript"}
        | {"write_web_report", "archive"}
    )

    def __init__(self, study: Study, say: Callable[[str], None]) -> None:
        self.study = study
        self.offered = with_former_defaults(study)  # with every exhibit that can be asked for
        self.plan = Plan(self.offered)
        self.console = Console(say, study.output)
        self.records = BuildRecords(self.plan)
        self.inputs = Inputs(self.plan, self.records)
        self.jobs = Jobs(study, self.plan, self.console)
        self._waiting: list[Job] = []
        self._batches: dict[str, Batch] = {}  # those that will be made, by path

    def before_planning(self, invocation: Invocation) -> None:
        self.inputs.invocation = invocation
        if invocation.has_outdated_profile:
            self.console.warn(
                "with the profile that an earlier `detdfo init` wrote, your own rules run again "
                "only by their files' dates, and not when you edit them. Replace "
                f"profiles/default/config.yaml by {bundle()}/workflow/profiles/default/config.yaml"
            )
        for experiment, cases in self.plan.experiments.items():
            solvers = {name: case.algorithm.function for (name, _), case in cases.items()}
            for name, function in solvers.items():
                if function:
                    self.jobs.check_population(experiment, name, solver_options(function))

    def is_stale(self, job: Job) -> bool:
        """Whether a job must run although its outputs may exist."""
        if job.rule == "run_batch":  # its path names all that it depends on
            return self.plan.batch_at(Path(job.outputs[0])).path in self.plan.cache.damaged
        if job.rule == "collect_runs":
            return self.inputs.must_collect(job.wildcards["experiment"])
        return not self.records.is_current(job)

    def after_planning(self, waiting: list[Job], idle: list[Job]) -> None:
        """Say which runs will be made and why, and which stored results are used as they are."""
        self._waiting = [job for job in waiting if job.rule != "run_batch"]
        paths = [job.outputs[0] for job in waiting if job.rule == "run_batch"]
        self._batches = {path: self.plan.batch_at(Path(path)) for path in paths}
        if self.inputs.invocation.only_inspects:
            return
        for path in sorted(self.plan.cache.damaged):
            self.console.say(f"The run file {path} is damaged or cut short, and will be rebuilt.")
        for name in (job.wildcards["experiment"] for job in idle if job.rule == "collect_runs"):
            if not self.inputs.is_collected_here(name):
                self.console.say(origin(self.plan, name))
                header = results_header(self.plan, name)
                if header and (wrong := corrections.miscomputed_problems(header)):
                    self.console.warn(corrections.warning(wrong))
        if self._batches:
            self.console.say(forecast(self.plan, self._batches.values()))

    def before_users_jobs(self, outputs: list[Path]) -> None:
        """The runs are planned before any job starts, from their files as they are then."""
        if self.inputs.invocation.only_inspects:
            return
        used = {path.resolve() for one in known_dependencies(self.plan) for path in one.paths()}
        for output in outputs:
            if output.resolve() in used:
                self.console.warn(
                    f"a rule of yours is about to make {output} again, but the runs that use it "
                    "were planned with its old content. Run snakemake again to bring them up to "
                    f"date. Next time, ask for {output} alone first."
                )

    def lock(self) -> AbstractContextManager[bool]:
        return locked(self.study.output)

    def on_start(self, cores: int) -> None:
        for job in self._waiting:
            self.records.remove(job)
        self._mark_overtaken_jobs()
        self.plan.cache.set_damaged_aside()
        self.console.open()
        if self._batches:
            self.jobs.check_imported_runs()
            self.console.say(
                "Compiling the optimizers and problems, or loading them from the cache."
            )
            cases = [batch.case for batch in self._batches.values()]
            logs = self.study.output / "logs" / "compile"
            compile_all(cases, self.jobs.pool, cores, logs, self.console.show_activity)
        self.console.follow(self._batches)

    def on_job_finished(self, job: Job) -> None:
        if job.rule != "run_batch":
            self.records.write(job)
        if job.rule == "write_manuscript" and not find_engine():
            self.console.say(
                "For the manuscript as a PDF, install latexmk or tectonic and run again."
            )

    def on_error(self) -> None:
        self.console.close(failed=True)

    def _mark_overtaken_jobs(self) -> None:
        """A forced batch keeps its path, so nothing else tells the experiments that share it."""
        forced = {b.path.resolve() for b in self._batches.values() if self.plan.would_replace(b)}
        if not forced:
            return
        for name in self.study.experiments:
            if any(batch.path.resolve() in forced for batch in self.plan.batches_of(name)):
                for rule in ("collect_runs", "export_runs"):
                    self.records.mark_overtaken(Job(rule, {"experiment": name}, ()))
