"""The rules' work. Most of it is handed to a warm worker process, as `module:function`."""

import contextlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from detdfo.errors import DetdfoError
from detdfo.study.config.model import Study
from detdfo.study.files import write_atomically
from detdfo.study.jobs.workers import Pool
from detdfo.study.paths import PACKAGE_FILE
from detdfo.study.planning.plan import Plan
from detdfo.study.planning.population import unshared_population
from detdfo.study.planning.stored_results import settings_digest
from detdfo.study.store.batches import Header, as_json, as_rows, read_batch, read_header
from detdfo.study.user_code import dependencies
from detdfo.workflow.console import Console

MOST_NAMED = 8  # files in one warning


class Jobs:
    def __init__(self, study: Study, plan: Plan, console: Console) -> None:
        self._study, self._plan, self._console = study, plan, console
        self.pool = Pool()

    def run_batch(self, path: str, log: str) -> None:
        """Make the runs that belong in this file."""
        batch = self._plan.batch_at(Path(path))
        function = "detdfo.study.jobs.batch_job:compute_batch"
        timing, cache = Path(log).with_suffix(".json"), self._plan.cache.folder
        with self._reporting_failure(str(batch.case), log):
            warnings = self.pool.call(
                function, batch.case, batch.seeds, batch.path, timing, cache, log=Path(log)
            )
        for warning in warnings:
            self._console.warn(f"{batch.case}: {warning}. See {log}")

    def write_single_run(
        self, wildcards: Mapping[str, str], batch: str, path: str, log: str
    ) -> None:
        """Copy one run from its batch into a JSON file."""
        case = self._plan.single_run(wildcards).case
        with self._reporting_failure(str(case), log):
            rows = {int(row["seed"]): row for row in as_rows(read_batch(Path(batch)))}
        text = as_json(*case.names, rows[int(wildcards["seed"])], case.is_maximised)
        write_atomically(Path(path), text + "\n")

    def collect(self, experiment: str, log: str) -> None:
        with self._reporting_failure(experiment, log):
            provenance = self._provenance(experiment)
        batches = self._plan.paths(experiment)
        self.call("detdfo.study.jobs.collect:collect", experiment, batches, provenance, log=log)

    def export(self, experiment: str, log: str) -> None:
        batches = self._plan.paths(experiment)
        function = "detdfo.study.store.coco_export:export"
        for warning in self.call(function, experiment, batches, log=log):
            self._console.warn(f"in the export of {experiment}: {warning}")

    def pack(self, outputs: Iterable[str], overrides: Mapping[str, object], log: str) -> None:
        """Write the replication package, with these outputs. `overrides` is --config."""
        self.call("detdfo.archive.package:write", [*map(Path, outputs)], dict(overrides), log=log)
        self._console.say(f"The replication package is {self._study.output / PACKAGE_FILE}")

    def render(self, function: str, name: str, log: str) -> None:
        """Have `function` make the figure or table of this name, which may be a former default."""
        with self._reporting_failure(Path(log).stem, log):
            self.pool.call(function, self._plan.study, name, log=Path(log))

    def call(self, function: str, *args: object, log: str) -> Any:
        """Call `function(study, *args)` in a worker."""
        with self._reporting_failure(Path(log).stem, log):
            return self.pool.call(function, self._study, *args, log=Path(log))

    def check_imported_runs(self) -> None:
        """Read the files of imported runs, so that a faulty one is found before any run is made."""
        for name in filter(self._study.imported, self._study.experiments):
            log = self._study.output / "logs" / "results" / f"{name}.log"
            self.pool.call("detdfo.study.store.runs:check_imports", self._study, name, log=log)

    def check_population(self, experiment: str, solver: str, arguments: Collection[str]) -> None:
        if warning := unshared_population(self._study, experiment, solver, arguments):
            self._console.warn(warning)

    def _provenance(self, experiment: str) -> dict[str, object]:
        """What experiment.json keeps of how the runs were made."""
        options, used = {}, []
        guessed: set[str] = set()
        for names, batches in self._plan.batches(experiment).items():
            case, algorithm = self._plan.experiments[experiment][names], names[0]
            headers = [read_header(batch.path) for batch in batches if case.has_user_code]
            defaults = headers[0]["defaults"] if headers else {}
            options[algorithm] = defaults | case.algorithm_spec.settings["options"]
            used += [dependencies.from_json(header["used"]) for header in headers]
            guessed.update(*map(_unfollowed_files, headers))
            if case.algorithm.function:  # its source may not have shown its arguments
                self.check_population(experiment, algorithm, options[algorithm])
        portable = dependencies.portable(dependencies.combined(used))
        for changed in dependencies.changes(portable):
            self._console.warn(f"{changed} changed during the study. Run snakemake again.")
        if guessed:
            self._console.warn(_guess_warning(guessed))
        return {
            "options": options,
            "settings": settings_digest(self._plan, experiment),
            "used": dependencies.to_json(portable),
        }

    @contextlib.contextmanager
    def _reporting_failure(self, job: str, log: str) -> Iterator[None]:
        try:
            yield
        except DetdfoError as error:
            message = f"{job} failed: {error}\nSee {log}"
            self._console.expect_failure(message)
            raise DetdfoError(message) from None


def _unfollowed_files(header: Header) -> set[str]:
    """The files that a batch took for scratch files on a guess, and that are not in `files:`."""
    return set(header.get("guessed_scratch", ())) - {used["name"] for used in header["used"]}


def _guess_warning(names: set[str]) -> str:
    shown = sorted(names)[:MOST_NAMED]
    if rest := len(names) - len(shown):
        shown.append(f"and {rest:,} more")
    return (
        "detdfo does not follow these files, which changed during the runs and look like their "
        f"output: {', '.join(shown)}. If one is an input, list it under `files:`."
    )
