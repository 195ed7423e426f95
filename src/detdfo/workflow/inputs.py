"""The rules' input functions. Snakemake calls them only for the jobs that it has to plan."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from snakemake.io import ancient

from detdfo.study.config.figure_specs import FigureSpec
from detdfo.study.config.replication_specs import ReplicationSpec
from detdfo.study.config.table_specs import TableSpec
from detdfo.study.paths import REPLICATION_FILES, RESULT_FILES
from detdfo.study.planning.plan import Plan
from detdfo.study.planning.stored_results import results_are_current
from detdfo.workflow.internals import Invocation, Job
from detdfo.workflow.records import BuildRecords

Wildcards = Mapping[str, str]


def _collecting(experiment: str) -> Job:
    return Job("collect_runs", {"experiment": experiment}, ())


class Inputs:
    def __init__(self, plan: Plan, records: BuildRecords) -> None:
        self._plan, self._study, self._records = plan, plan.study, records
        self.invocation = Invocation()
        self._wanted_in_full: set[str] = set()  # experiments whose raw runs some rule needs
        self._must_collect: dict[str, bool] = {}

    def results(self, experiments: Iterable[str]) -> list[Path]:
        folder = self._study.output / "results"
        return [folder / name / file for name in experiments for file in RESULT_FILES]

    def verdicts(self) -> list[Path]:
        folder = self._study.output / "results" / "replication"
        return [folder / file for file in REPLICATION_FILES] if self._study.replication else []

    def read_by(self, spec: FigureSpec | TableSpec | ReplicationSpec) -> list[Path]:
        """The files that a figure, a table or the replication reads."""
        verdicts = self.verdicts() if spec.needs_replication else []
        return self.results(spec.experiments()) + spec.files() + verdicts

    def of_figure(self, wildcards: Wildcards) -> list[Path]:
        return self.read_by(self._study.figures[wildcards["name"]])

    def of_table(self, wildcards: Wildcards) -> list[Path]:
        return self.read_by(self._study.tables[wildcards["name"]])

    def of_single_run(self, wildcards: Wildcards) -> Path:
        """The batch with this run. It has that seed alone, unless its whole block is wanted."""
        is_shared = wildcards["experiment"] in self._wanted_in_full
        return self._plan.single_run(wildcards, in_block=is_shared).path

    def missing_batches(self, wildcards: Wildcards) -> list[Path]:
        """The batches still to make, for a rule that needs the raw runs and not only results.

        They are those of the job's experiment, or of all experiments if it has none.
        """
        names = [name] if (name := wildcards.get("experiment")) else [*self._study.experiments]
        self._wanted_in_full.update(names)
        batches = (batch for name in names for batch in self._plan.batches_of(name))
        return [*dict.fromkeys(batch.path for batch in batches if not batch.stored)]

    def of_results(self, wildcards: Wildcards) -> list[Path]:
        """The batches of an experiment, or as few of them as Snakemake needs to see.

        It sees none if the results are up to date: a fresh clone has no batches, and should not
        repeat the runs for a figure. Otherwise it sees only the missing ones, which keeps planning
        quick. It sees all of them when the user forces runs or inspects the graph.
        """
        batches = self._plan.batches_of(wildcards["experiment"])
        must_collect = self.must_collect(wildcards["experiment"])
        if self._forces_runs() or (self.invocation.only_inspects and must_collect):
            return [batch.path for batch in batches]
        if self.invocation.only_inspects:
            return [ancient(str(batch.path)) for batch in batches]
        return [batch.path for batch in batches if must_collect and not batch.stored]

    def must_collect(self, experiment: str) -> bool:
        """Whether an experiment's results must be made again. The first answer is kept."""
        if experiment not in self._must_collect:
            is_overtaken = self._records.is_overtaken(_collecting(experiment))
            is_current = not is_overtaken and results_are_current(self._plan, experiment)
            if experiment in self._wanted_in_full:
                is_current = is_current and self.is_collected_here(experiment)
            self._must_collect[experiment] = not is_current
        return self._must_collect[experiment]

    def is_collected_here(self, experiment: str) -> bool:
        """Whether the results were made from the very batches that the study would use now."""
        is_whole = all(batch.stored for batch in self._plan.batches_of(experiment))
        return is_whole and self._records.is_current(_collecting(experiment))

    def _forces_runs(self) -> bool:
        folder = (self._study.output / "results").resolve()
        if any(
            Path(file).resolve().is_relative_to(folder) for file in self.invocation.forced_files
        ):
            return True
        return any(rule in self.invocation.forced_rules for rule in ("run_batch", "collect_runs"))
