"""Where a package came from: the commit, the versions, the machine and what the runs cost."""

import contextlib
import json
import platform
import subprocess
from collections import Counter, defaultdict
from datetime import UTC, datetime
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import detdfo
from detdfo.archive import contents
from detdfo.study.jobs.machine import processor
from detdfo.study.paths import bundle
from detdfo.study.planning.plan import Plan
from detdfo.study.store.batches import timing_file
from detdfo.study.user_code.libraries import origin, with_requirements

FORMAT = 1
UNRECORDED = "not recorded"
_COSTS = ("runs", "evaluations", "cpu_seconds", "wall_seconds")


def describe(plan: Plan) -> dict[str, Any]:
    """The content of provenance.json. Nothing in it depends on the clock."""
    study, revision = plan.study, git_revision(Path())
    work, collected = study.replication, _last_collected(plan)
    return {
        "format": FORMAT,
        "title": study.title,
        "toy": study.toy,
        "date": revision["date"] if revision else _day(collected),
        "collected": datetime.fromtimestamp(collected, UTC).isoformat(timespec="seconds"),
        "git": revision,
        "detdfo": {
            "version": detdfo.__version__,
            "git": _software_revision(),
            "url": software_address(bundle()),
            "source": "." if contents.in_checkout() else f"./{contents.SOFTWARE}",  # in the package
        },
        "packed_on": {
            "processor": processor(),
            "system": platform.platform(),
            "python": platform.python_version(),
        },
        "cost": cost(plan),
        "original": work and {"citation": work.citation, "hardware": work.hardware or None},
        "versions": {name: metadata.version(name) for name in sorted(_libraries(plan))},
    }


def cost(plan: Plan) -> dict[str, Any]:
    """Totals for each processor that made runs. A batch that experiments share counts once."""
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    batches, untimed = plan.all_batches(), 0
    for batch in batches:
        try:
            timing = json.loads(timing_file(batch.path).read_bytes())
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
    git = partial(_git, folder)
    try:
        git("ls-files", "--error-unmatch", "Snakefile")  # not some repository further up
        commit, seconds = git("rev-list", "--timestamp", "--max-count=1", "HEAD").split()[::-1]
        modified = bool(git("status", "--porcelain", "--", "."))
    except (OSError, subprocess.CalledProcessError):
        return None
    return {"commit": commit, "date": _day(int(seconds)), "modified": modified}


def software_address(folder: Path) -> str | None:
    """The web address that detdfo was cloned or installed from, without any name or password."""
    address = origin("detdfo").get("url", "")
    if git_revision(folder):
        with contextlib.suppress(subprocess.CalledProcessError):  # it may have no remote
            address = _git(folder, "config", "remote.origin.url").strip()
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https"):
        return None
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    output = subprocess.check_output(command, cwd=folder, stderr=subprocess.DEVNULL)
    return output.decode(errors="replace")


def _libraries(plan: Plan) -> set[str]:
    """detdfo, and the libraries behind the study's methods and problems and the user's code."""
    packages = {p for case in plan.cases.values() for spec in case.specs for p in spec.packages}
    used = {one.name for one in plan.dependencies() if one.kind == "library"}
    return with_requirements({"detdfo", *packages}) | used


def _software_revision() -> dict[str, Any] | None:
    """From the checkout, or else from pip's record of an install from a git URL."""
    if revision := git_revision(bundle()):
        return revision
    record = origin("detdfo")
    return {"commit": record["vcs_info"]["commit_id"]} if "vcs_info" in record else None


def _last_collected(plan: Plan) -> float:
    folder = plan.study.output / "results"
    return max((folder / name / "runs.csv").stat().st_mtime for name in plan.experiments)


def _day(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).date().isoformat()
