"""Build records: for each job that has finished, a hash of the settings and code that it used.

A job whose record is missing or different must run again. That covers a changed config, an upgrade,
a job that was killed halfway, and a fresh clone, whose committed figures may be out of date.
"""

from functools import cache
from importlib import metadata
from pathlib import Path

from detdfo.fingerprint import package_fingerprint
from detdfo.study.files import digest, write_atomically
from detdfo.study.paths import STATE_FOLDER
from detdfo.study.planning.plan import Plan
from detdfo.workflow.internals import Job

_RENDERING_LIBRARIES = ("matplotlib", "pandas", "scipy", "jinja2", "markdown-it-py")
_OVERTAKEN = "its runs were made again"  # in place of a hash


class BuildRecords:
    def __init__(self, plan: Plan) -> None:
        self._plan, study = plan, plan.study
        # Labels and descriptions change no run, but any output may show them.
        self._wording = [
            study.toy,
            {name: a.label for name, a in study.algorithms.items() if a.label},
            {name: p.label for name, p in study.problems.items() if p.label},
            {name: e.description for name, e in study.experiments.items() if e.description},
        ]

    def is_current(self, job: Job) -> bool:
        path = self._path(job)
        return path.exists() and path.read_text() == self._content(job)

    def write(self, job: Job) -> None:
        write_atomically(self._path(job), self._content(job))

    def remove(self, job: Job) -> None:
        if not self.is_overtaken(job):  # that mark must last until the job has finished
            self._path(job).unlink(missing_ok=True)

    def mark_overtaken(self, job: Job) -> None:
        """Note that runs which a job has read are being replaced, under the same paths."""
        write_atomically(self._path(job), _OVERTAKEN)

    def is_overtaken(self, job: Job) -> bool:
        path = self._path(job)
        return path.exists() and path.read_text() == _OVERTAKEN

    def _path(self, job: Job) -> Path:
        name = f"{job.rule}-{digest(job.wildcards)}"
        return self._plan.study.output / STATE_FOLDER / "records" / name

    def _content(self, job: Job) -> str:
        return digest([_software(), self._wording, repr(self._settings(job))])

    def _settings(self, job: Job) -> object:
        """What a job's outputs depend on, besides its input files."""
        plan, study, wildcards = self._plan, self._plan.study, job.wildcards
        match job.rule:
            case "write_single_run":
                return plan.single_run(wildcards).path.parent.parts[-3:]
            case "collect_runs" | "export_runs":
                return [batch.path.parts[-2:] for batch in plan.batches_of(wildcards["experiment"])]
            case "judge_replication":
                return study.replication
            case "write_table":
                return study.tables[wildcards["name"]], study.style
            case "draw_figure":  # an algorithm's colour depends on all the others in the study
                algorithms = [experiment.algorithms for experiment in study.experiments.values()]
                return study.figures[wildcards["name"]], algorithms, study.style
            case _:  # the reports, whose article can quote any experiment's settings
                article = study.article and digest(study.article.read_bytes())
                names = [*study.figures], [*study.tables]
                return (
                    study.title,
                    study.replication,
                    study.experiments,
                    article,
                    names,
                    study.style,
                )


@cache
def _software() -> str:
    return digest([package_fingerprint(), [*map(metadata.version, _RENDERING_LIBRARIES)]])
