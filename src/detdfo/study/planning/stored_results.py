"""Whether an experiment's stored results still belong to the config and to the user's files.

detdfo's own code and the libraries have no say in this, so results outlive an upgrade.
"""

import json
from typing import Any

from detdfo.study.files import digest
from detdfo.study.imported_files import content_digest
from detdfo.study.paths import RESULT_FILES
from detdfo.study.planning import first_release
from detdfo.study.planning.plan import Plan
from detdfo.study.store.batches import FIRST_RELEASE
from detdfo.study.user_code.dependencies import Dependencies, from_json


def results_header(plan: Plan, name: str) -> dict[str, Any] | None:
    """The content of an experiment's experiment.json, unless that is missing or damaged."""
    path = plan.study.output / "results" / name / "experiment.json"
    try:
        header = {"release": FIRST_RELEASE} | json.loads(path.read_bytes())
    except (OSError, ValueError, TypeError):
        return None
    return header if {"format", "settings"} <= header.keys() else None


def results_are_current(plan: Plan, name: str) -> bool:
    """Whether figures and tables may be made from the results, whichever release made them."""
    header, folder = results_header(plan, name), plan.study.output / "results" / name
    if not header or not all((folder / file).exists() for file in RESULT_FILES):
        return False
    if header["format"] == 1:
        return header["settings"] in first_release.settings_digests(plan.study, name, header)
    if header["settings"] != settings_digest(plan, name):
        return False
    changed = plan.cache.changes(from_json(header.get("used", ())))
    if changed and not any(map(plan.cache.stored, plan.experiments[name].values())):
        # This is a clone with no raw runs. It may lack a data file, but not have another.
        return not any(dependency.paths() for dependency in changed)
    return not changed


def known_dependencies(plan: Plan) -> Dependencies:
    """What the user's code is known to use before any run: by the config, or by stored results."""
    known: Dependencies = {}
    for name, cases in plan.experiments.items():
        if header := results_header(plan, name):
            known |= from_json(header.get("used", ()))
        for spec in (spec for case in cases.values() for spec in case.specs):
            if spec.sources:
                known |= spec.sources.dependencies
    return known


def settings_digest(plan: Plan, name: str) -> str:
    """A hash of what the config and the user's code say about the numbers in the results.

    It must come out the same in later releases, so a key counts only where it is not the default.
    """
    study, experiment = plan.study, plan.study.experiments[name]
    algorithms = [study.algorithm(name, algorithm) for algorithm in experiment.algorithms]
    specs = [spec for case in plan.experiments[name].values() for spec in case.specs]
    left_out = {"description", "options", "population"}
    return digest(
        [
            experiment.model_dump(exclude=left_out, exclude_defaults=True),
            [(algorithm.method, algorithm.options) for algorithm in algorithms],
            [spec.settings for spec in specs if spec.sources],
            *([content_digest(a.runs), *a.reading] for a in algorithms if a.runs),
        ]
    )
