"""How many runs are about to be made, and why those that were made before must be repeated."""

import contextlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import detdfo
from detdfo.errors import DetdfoError
from detdfo.study.planning.cases import Case
from detdfo.study.planning.plan import Batch, Plan
from detdfo.study.planning.run_cache import StoredBatch
from detdfo.study.planning.stored_results import results_header
from detdfo.study.store.batches import Header
from detdfo.study.user_code.dependencies import state
from detdfo.study.user_code.libraries import ABSENT

MOST_REASONS = 8
MOST_COMPARED = 20  # of a method's earlier folders on a problem
NEW = ""  # the reason for a run that was never made before
FORCED = "the command forces them"


def forecast(plan: Plan, batches: Iterable[Batch]) -> str:
    reasons = _count_reasons(plan, batches)
    total, new = reasons.total(), reasons.pop(NEW, 0)
    if not reasons:
        return f"Optimizer runs to make: {total:,}."
    lines = [f"Optimizer runs to make: {total:,}, of which {total - new:,} are repeated:"]
    shown = reasons.most_common(MOST_REASONS)
    lines += [f"  {count:,} because {reason}" for reason, count in shown]
    if rest := total - new - sum(count for _, count in shown):
        lines.append(f"  {rest:,} for other such reasons")
    return "\n".join(lines)


def origin(plan: Plan, experiment: str) -> str:
    """Where results come from that are used as they are, although they were not collected here."""
    header = results_header(plan, experiment)
    assert header
    text = f"Using the stored results of {experiment}, made by detdfo {header['release']}."
    if reasons := _count_reasons(plan, (b for b in plan.batches_of(experiment) if not b.stored)):
        reason = max(reasons, key=lambda reason: (reason != NEW, reasons[reason]))
        text += f" `snakemake results` would repeat {reasons.total():,} runs, because {reason}."
    return text


def _count_reasons(plan: Plan, batches: Iterable[Batch]) -> Counter[str]:
    """How many of these batches' runs must be made for each reason."""
    wanted: dict[str, set[int]] = defaultdict(set)
    reasons: Counter[str] = Counter()
    for batch in batches:
        if plan.would_replace(batch):
            reasons[FORCED] += len(batch.seeds)
        else:
            wanted[batch.case.key].update(batch.seeds)
    collected = _collected(plan) if wanted else {}
    for key, seeds in wanted.items():
        reasons.update(_reasons(plan, plan.cases[key], seeds, *collected.get(key, (0, ""))))
    return reasons


def _collected(plan: Plan) -> dict[str, tuple[int, str]]:
    """For each case that has rows in stored results: the number of seeds, and the release."""
    found: dict[str, tuple[int, str]] = {}
    for name, cases in plan.experiments.items():
        header = results_header(plan, name)
        for (algorithm, problem), case in cases.items():
            if header and algorithm in header["algorithms"] and problem in header["problems"]:
                about = (header["seeds"], header["release"])
                found[case.key] = max(about, found.get(case.key, about))
    return found


def _reasons(plan: Plan, case: Case, seeds: set[int], collected: int, release: str) -> list[str]:
    """A reason for each of these seeds that has no valid run."""
    reasons = dict.fromkeys(seeds, NEW)
    if repeated := [seed for seed in seeds if seed < collected]:
        reasons |= dict.fromkeys(repeated, _why_key_changed(plan, case, release))
    valid: set[int] = set()
    for batch in sorted(plan.cache.stored(case), key=lambda batch: batch.path.stat().st_mtime):
        valid.update(plan.cache.valid_seeds(case, batch))
        if batch.path not in plan.cache.damaged and not batch.is_valid_by_key(case):
            why = next(_changed_dependencies(plan, batch), "`timeout` or `on_failure` changed")
            reasons |= dict.fromkeys(seeds.intersection(batch.seeds), why)
    return [reason for seed, reason in reasons.items() if seed not in valid]


def _why_key_changed(plan: Plan, case: Case, release: str) -> str:
    """The smallest difference from any earlier batch of this method and problem."""
    folders = [f for f in plan.cache.folders(case) if f.name[: len(case.key)] not in plan.cases]
    differences = []
    for folder in sorted(folders, key=lambda f: -f.stat().st_mtime)[:MOST_COMPARED]:
        if batches := plan.cache.batches(folder):
            with contextlib.suppress(DetdfoError):
                differences.append(list(dict.fromkeys(_differences(plan, case, batches[0]))))
    if nearest := min(filter(None, differences), key=len, default=None):
        return " and ".join(nearest[:3])
    return _upgrade(release) or "their raw runs are not in results/runs/"


def _differences(plan: Plan, case: Case, batch: StoredBatch) -> Iterator[str]:
    old = batch.header
    new = json.loads(json.dumps(case.description, default=str))  # as a run file would hold it
    if old["format"] == 1:
        yield _upgrade(old["release"])
        return
    changed = list(_changed_dependencies(plan, batch))
    yield from changed
    for key in ("budget", "target"):
        if old[key] != new[key]:
            yield f"the {key} changed"
    for role, spec in zip(("algorithm", "problem"), case.specs, strict=True):
        keys = _changed_settings(old[role], new[role])
        if keys - {"source"} or (keys and not changed):
            yield f"the settings of {spec.name} changed"
    yield from _code_differences(case, old, new)


def _changed_settings(old: Header, new: Header) -> set[str]:
    """The keys that differ. An option that a release adds to a method, or removes, is no change."""
    keys = {key for key in (*old, *new) if old.get(key) != new.get(key)}
    if "method" in old and "method" in new:
        shared = old["options"].keys() & new["options"].keys()
        if all(old["options"][name] == new["options"][name] for name in shared):
            keys.discard("options")
    return keys


def _code_differences(case: Case, old: Header, new: Header) -> Iterator[str]:
    for library, version in new["libraries"].items():
        if old["libraries"].get(library, version) != version:
            yield f"{library} went from {old['libraries'][library]} to {version}"
    users = dict(zip(("runner", "algorithm", "problem"), ("every run", *case.names), strict=True))
    if changed := [user for part, user in users.items() if old["code"][part] != new["code"][part]]:
        yield _upgrade(old["release"]) or f"detdfo's code for {changed[0]} changed"


def _changed_dependencies(plan: Plan, batch: StoredBatch) -> Iterator[str]:
    for dependency in plan.cache.changes(batch.dependencies):
        old, new = batch.dependencies[dependency], state(dependency)
        if new == ABSENT:
            yield f"{dependency} is gone"
        elif old == ABSENT:
            yield f"{dependency} has appeared"
        elif dependency.kind == "library" and dependency.name != "detdfo":
            yield f"{dependency} went from {old} to {new}"
        else:
            yield f"{dependency} changed"


def _upgrade(release: str) -> str:
    if release == detdfo.__version__:
        return ""
    return f"detdfo {release} made them, and this is {detdfo.__version__}"
