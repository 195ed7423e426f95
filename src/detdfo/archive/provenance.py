"""Where a package came from: the commit, the versions, the machine and what the runs cost."""

import json
import platform
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from detdfo.problems import get_problem
from detdfo.study.jobs.machine import processor
from detdfo.study.paths import bundle
from detdfo.study.planning.plan import Batch, Plan

FORMAT = 1
UNRECORDED = "not recorded"
_COSTS = ("runs", "evaluations", "cpu_seconds", "wall_seconds")


def describe(plan: Plan) -> dict[str, Any]:
    """The content of provenance.json. Nothing in it depends on the clock."""
    study, revision = plan.study, git_revision(Path())
    work = study.replication
    return {
        "format": FORMAT,
        "title": study.title,
        "toy": study.toy,
        "date": revision["date"] if revision else _results_date(plan),
        "git": revision,
        "detdfo": {"version": metadata.version("detdfo"), "git": _software_revision()},
        "packed_on": {
            "processor": processor(),
            "system": platform.platform(),
            "python": platform.python_version(),
        },
        "cost": cost(plan),
        "original": work and {"citation": work.citation, "hardware": work.hardware or None},
        "versions": versions(_libraries(plan)),
    }


def timing_file(plan: Plan, batch: Batch) -> Path:
    name = batch.path.relative_to(plan.folder).with_suffix(".json")
    return plan.study.output / "logs" / "runs" / name


def cost(plan: Plan) -> dict[str, Any]:
    """Totals for each processor that made runs. A batch that experiments share counts once."""
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    batches, untimed = plan.all_batches(), 0
    for batch in batches:
        try:
            timing = json.loads(timing_file(plan, batch).read_bytes())
            spent = {key: timing[key] for key in _COSTS}
        except (OSError, ValueError, KeyError):  # logs/ may have been deleted
            untimed += 1
        else:
            totals[timing.get("processor", UNRECORDED)].update(spent)
    return {
        "batches": len(batches),
        "batches_without_timing": untimed,
        "by_processor": {
            name: {key: round(total[key], 3) for key in _COSTS}
            for name, total in sorted(totals.items())
        },
    }


def git_revision(folder: Path) -> dict[str, Any] | None:
    """The commit of the repository that tracks this folder's workflow, if one does."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", *arguments]
        output = subprocess.check_output(command, cwd=folder, stderr=subprocess.DEVNULL)
        return output.decode(errors="replace")

    try:
        git("ls-files", "--error-unmatch", "Snakefile")  # not some repository further up
        commit, seconds = git("rev-list", "--timestamp", "--max-count=1", "HEAD").split()[::-1]
        modified = bool(git("status", "--porcelain", "--", "."))
    except (OSError, subprocess.CalledProcessError):
        return None
    return {"commit": commit, "date": _day(int(seconds)), "modified": modified}


def versions(libraries: Iterable[str]) -> dict[str, str]:
    """The installed version of these distributions and of all that they require."""
    found, seen = {}, set()
    waiting = [(library, "") for library in libraries]
    while waiting:
        name, extra = wanted = waiting.pop()
        if wanted in seen:
            continue
        seen.add(wanted)
        try:
            distribution = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        found[str(canonicalize_name(name))] = distribution.version
        for need in map(Requirement, distribution.requires or ()):
            if not need.marker or need.marker.evaluate({"extra": extra}):
                waiting += [(need.name, part) for part in ("", *need.extras)]
    return dict(sorted(found.items()))


def _libraries(plan: Plan) -> set[str]:
    """detdfo, and the distributions behind the study's problems and the user's imports."""
    libraries, modules = {"detdfo"}, set()
    for cell in plan.cells.values():
        modules |= {m for side in cell.sides if side.sources for m in side.sources.imports}
    for problem in {cell.problem for cell in plan.cells.values() if isinstance(cell.problem, str)}:
        libraries.update(get_problem(problem).packages)
    providers = metadata.packages_distributions() if modules else {}
    return libraries.union(*(providers.get(m.partition(".")[0], ()) for m in modules))


def _software_revision() -> dict[str, Any] | None:
    """From the checkout, or else from pip's record of an install from a git URL."""
    if revision := git_revision(bundle()):
        return revision
    record = json.loads(metadata.distribution("detdfo").read_text("direct_url.json") or "{}")
    return {"commit": record["vcs_info"]["commit_id"]} if "vcs_info" in record else None


def _results_date(plan: Plan) -> str:
    folder = plan.study.output / "results"
    return _day(max((folder / name / "runs.csv").stat().st_mtime for name in plan.experiments))


def _day(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).date().isoformat()
