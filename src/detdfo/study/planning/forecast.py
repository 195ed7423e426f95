"""How many runs are about to be made, and why those that were made before must be repeated."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import detdfo
from detdfo.errors import DetdfoError
from detdfo.study.planning.cells import Cell
from detdfo.study.planning.plan import Batch, Plan
from detdfo.study.planning.shelf import Stored
from detdfo.study.planning.stored_results import StoredResults
from detdfo.study.store.batches import Header
from detdfo.study.user_code.libraries import ABSENT
from detdfo.study.user_code.uses import Use, state

MOST_REASONS = 8
MOST_COMPARED = 20  # of a method's earlier folders on a problem


def forecast(plan: Plan, batches: Iterable[Batch]) -> str:
    reasons = _tally(plan, batches)
    total, new = reasons.total(), reasons.pop("", 0)
    if not reasons:
        return f"Optimizer runs to make: {total:,}."
    lines = [f"Optimizer runs to make: {total:,}, of which {total - new:,} are repeated:"]
    shown = reasons.most_common(MOST_REASONS)
    lines += [f"  {count:,} because {reason}" for reason, count in shown]
    if rest := total - new - sum(count for _, count in shown):
        lines.append(f"  {rest:,} for other such reasons")
    return "\n".join(lines)


def origin(plan: Plan, experiment: str) -> str:
    """For results that are used as they are, although this folder's runs would not give them."""
    results = StoredResults.read(plan, experiment)
    assert results
    text = f"Using the stored results of {experiment}, made by detdfo {results.release}."
    if reasons := _tally(plan, (b for b in plan.batches_of(experiment) if not b.stored)):
        reason = max(reasons, key=lambda reason: (bool(reason), reasons[reason]))
        text += f" `snakemake results` would repeat {reasons.total():,} runs, because {reason}."
    return text


def _tally(plan: Plan, batches: Iterable[Batch]) -> Counter[str]:
    wanted: dict[str, set[int]] = defaultdict(set)
    for batch in batches:
        wanted[batch.cell.key].update(batch.seeds)
    collected = _collected(plan) if wanted else {}
    reasons: Counter[str] = Counter()
    for key, seeds in wanted.items():
        reasons.update(_reasons(plan, plan.cells[key], seeds, *collected.get(key, (0, ""))))
    return reasons


def _collected(plan: Plan) -> dict[str, tuple[int, str]]:
    """For each cell that stored results have rows of: their seeds, and the release."""
    found: dict[str, tuple[int, str]] = {}
    for name, cells in plan.experiments.items():
        if results := StoredResults.read(plan, name):
            for names, cell in cells.items():
                if results.has(*names):
                    about = (results.header["seeds"], results.release)
                    found[cell.key] = max(about, found.get(cell.key, about))
    return found


def _reasons(plan: Plan, cell: Cell, seeds: set[int], collected: int, release: str) -> list[str]:
    """A reason for each run that will be made, which is empty for a new one."""
    shelf, reasons = plan.shelf, dict.fromkeys(seeds, "")
    if repeated := [seed for seed in seeds if seed < collected]:
        reasons |= dict.fromkeys(repeated, _why_another_key(plan, cell, release))
    kept: set[int] = set()
    for batch in sorted(shelf.stored(cell), key=lambda batch: batch.path.stat().st_mtime):
        kept.update(shelf.standing(cell, batch))
        reasons |= dict.fromkeys(seeds.intersection(batch.seeds), _why_fallen(plan, cell, batch))
    return [reason for seed, reason in reasons.items() if seed not in kept]


def _why_fallen(plan: Plan, cell: Cell, batch: Stored) -> str:
    if not cell.is_guarded and batch.path.parent.name.startswith(cell.key):
        return ""
    return next(_changed_uses(plan, batch), "`timeout` or `on_failure` changed")


def _why_another_key(plan: Plan, cell: Cell, release: str) -> str:
    """The smallest difference from any earlier batch of this method and problem."""
    folders = [f for f in plan.shelf.folders(cell) if f.name[: len(cell.key)] not in plan.cells]
    differences = []
    for folder in sorted(folders, key=lambda f: -f.stat().st_mtime)[:MOST_COMPARED]:
        for batch in plan.shelf.batches(folder)[:1]:
            with contextlib.suppress(DetdfoError):
                differences.append(list(dict.fromkeys(_differences(plan, cell, batch))))
    if nearest := min(filter(None, differences), key=len, default=None):
        return " and ".join(nearest[:3])
    return _upgrade(release) or "their raw runs are not in results/runs/"


def _differences(plan: Plan, cell: Cell, batch: Stored) -> Iterator[str]:
    then, now = batch.header, cell.description
    if then["format"] == 1:
        yield _upgrade(then["release"])
        return
    changed_uses = list(_changed_uses(plan, batch))
    yield from changed_uses
    for key in ("budget", "target"):
        if then[key] != now[key]:
            yield f"the {key} changed"
    for role, side in zip(("algorithm", "problem"), cell.sides, strict=True):
        keys = {k for k in (*then[role], *now[role]) if then[role].get(k) != now[role].get(k)}
        if keys - {"source"} or (keys and not changed_uses):
            yield f"the settings of {side.name} changed"
    yield from _code_differences(cell, then, now)


def _code_differences(cell: Cell, then: Header, now: Header) -> Iterator[str]:
    for library, version in now["libraries"].items():
        if then["libraries"].get(library, version) != version:
            yield f"{library} went from {then['libraries'][library]} to {version}"
    users = {"runner": "every run", "algorithm": cell.sides[0].name, "problem": cell.sides[1].name}
    if changed := [user for part, user in users.items() if then["code"][part] != now["code"][part]]:
        yield _upgrade(then["release"]) or f"detdfo's code for {changed[0]} changed"


def _changed_uses(plan: Plan, batch: Stored) -> Iterator[str]:
    return (_change(use, batch.uses[use]) for use in plan.shelf.changes(batch.uses))


def _change(use: Use, then: str) -> str:
    now = state(use)
    if ABSENT in (then, now):
        return f"{use} {'is gone' if now == ABSENT else 'has appeared'}"
    if use.kind == "library" and use.name != "detdfo":
        return f"{use} went from {then} to {now}"
    return f"{use} changed"


def _upgrade(release: str) -> str:
    same = release == detdfo.__version__
    return "" if same else f"detdfo {release} made them, and this is {detdfo.__version__}"
