"""An experiment's runs in COCO's format, for cocopp and IOHanalyzer. See docs/exchange.md."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import detdfo
from detdfo.problems.suites import split_id
from detdfo.study.config.fields import TARGETS
from detdfo.study.config.model import Study
from detdfo.study.files import digest, write_atomically
from detdfo.study.instances import across_sizes, functions
from detdfo.study.store.imported.coco_logs import NAMES
from detdfo.study.store.results import Results, load_results
from detdfo.study.store.runs import BatchesByCase, gather, imports, progress

OTHER = "other"  # problems outside COCO's suites, which its tools can only take for BBOB's
COCOPP_SIZES = (2, 3, 5, 10, 20, 40)
FAR = 1e99  # the distance before a run has a feasible point
INSIDE = 1 - 1e-9  # a target, made to stay reached when it is printed and read again


class CocoFunction(NamedTuple):
    """What COCO files together: the instances of one function at one size."""

    suite: str
    function: int
    n: int


def export(study: Study, name: str, batches: BatchesByCase) -> list[str]:
    """Write export/<name>/<algorithm>/, and notes.txt beside those folders. Returns warnings."""
    results, folder = load_results(study, name), study.output / "export" / name
    cases = gather(study, name, batches, imports(study, name))
    coco_functions = _coco_functions(results)
    several = len({coco.suite for coco in coco_functions}) > 1  # cocopp takes one suite at a time
    for algorithm, subfolder in _folders(results.algorithms).items():
        if not results.algorithms[algorithm].progress:
            continue
        indexes: dict[Path, str] = defaultdict(str)
        for coco, instances in coco_functions.items():
            root = folder / subfolder / (coco.suite if several else "")
            runs = [
                (p, run) for p in instances for run in cases[algorithm, p] if run["evaluations"]
            ]
            if runs:
                entry = _write_runs(root, results, algorithm, coco, instances, runs)
                indexes[root / f"bbobexp_f{coco.function}.info"] += entry
        for path, text in indexes.items():
            write_atomically(path, text)
    write_atomically(folder / "notes.txt", "\n".join(_notes(results, coco_functions)) + "\n")
    return size_warnings(results)


def _coco_functions(results: Results) -> dict[CocoFunction, dict[str, int]]:
    """The problems of each function and dimension, with their instance numbers."""
    coco_functions: dict[CocoFunction, dict[str, int]] = defaultdict(dict)
    others = []
    for name, info in results.problems.items():
        if (parts := split_id(name)) and parts[0].startswith("bbob") and info.optimum is not None:
            suite, function, instance, n = parts
            coco_functions[CocoFunction(suite, function, n)][name] = instance
        elif info.optimum is not None:
            others.append(name)
    pooled, number = functions(others), 0
    for series in across_sizes(pooled).values():
        number += 1
        for members in map(pooled.__getitem__, series):
            n = results.problems[members[0]].n
            if CocoFunction(OTHER, number, n) in coco_functions:  # two names for one size
                number += 1
            coco_functions[CocoFunction(OTHER, number, n)] = {
                name: i for i, name in enumerate(members, 1)
            }
    return coco_functions


def _folders(names: Iterable[str]) -> dict[str, str]:
    """A folder for each algorithm, whatever its name holds."""
    folders: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"[^\w.=+-]|^\.", "_", name, flags=re.ASCII)
        taken = plain.lower() in {"notes.txt", *map(str.lower, folders.values())}
        folders[name] = f"{plain}-{digest(name)[:6]}" if taken else plain
    return folders


def _write_runs(
    root: Path,
    results: Results,
    algorithm: str,
    coco: CocoFunction,
    instances: dict[str, int],
    runs: list[tuple[str, np.void]],
) -> str:
    """Write the data of one function and dimension, and return its entry for the index."""
    blocks, ends = [], []
    for problem, run in runs:
        optimum = results.problems[problem].optimum or 0.0
        evaluations, distances = _trace(run, optimum, results.budget_of(problem))
        blocks.append(
            f"% f evaluations | g evaluations | best noise-free fitness - Fopt ({optimum:.12e})"
            " | measured fitness | best measured fitness\n"
        )
        blocks += [
            f"{count} 0 {distance:+.9e} {optimum + distance:+.9e} {optimum + distance:+.9e}\n"
            for count, distance in zip(evaluations.tolist(), distances.tolist(), strict=True)
        ]
        ends.append(f"{instances[problem]}:{evaluations[-1]}|{distances[-1]:.1e}")
    data = Path(f"data_f{coco.function}", f"bbobexp_f{coco.function}_DIM{coco.n}.dat")
    for suffix in (".dat", ".tdat"):  # rows at targets, and rows at budgets: each gets both
        write_atomically(root / data.with_suffix(suffix), "".join(blocks))

    suite = "bbob" if coco.suite == OTHER else coco.suite
    label = re.sub(r"['\",=%]", " ", results.algorithms[algorithm].label)
    comment = f"% from detdfo {results.release}"
    if coco.suite == OTHER:
        comment = NAMES + json.dumps([problem for problem, _ in runs])
    return (
        f"suite = '{suite}', funcId = {coco.function}, DIM = {coco.n}, Precision = 1.000e-08, "
        f"algId = '{' '.join(label.split())}', coco_version = '', logger = 'bbob', "
        f"data_format = 'bbob-new2'\n{comment}\n{', '.join([data.as_posix(), *ends])}\n"
    )


def _trace(run: np.void, optimum: float, budget: int) -> tuple[np.ndarray, np.ndarray]:
    """The least known distance at each evaluation count that was recorded.

    Where a target was first reached, only that is known, so the target stands for the distance.
    """
    counts, values = progress(run, budget)
    hit = run["hits"] > 0
    counts = np.concatenate([[1], counts, run["hits"][hit]])
    distances = np.concatenate([[FAR], values - optimum, np.array(TARGETS)[hit] * INSIDE])
    order = np.argsort(counts, kind="stable")
    counts, distances = counts[order], np.minimum.accumulate(distances[order])
    last = np.append(counts[1:] != counts[:-1], True)
    return counts[last], np.maximum(distances[last], 0)


def size_warnings(results: Results) -> list[str]:
    """A note if some problems have a size that cocopp's own tables and figures do not know."""
    sizes = {info.n for info in results.problems.values() if info.optimum is not None}
    if not (others := sorted(sizes - set(COCOPP_SIZES))):
        return []
    return [
        f"cocopp.main takes only n = {', '.join(map(str, COCOPP_SIZES))}, and may stop with a "
        f"KeyError at n = {', '.join(map(str, others))}. cocopp.load takes any size."
    ]


def _notes(results: Results, coco_functions: dict[CocoFunction, dict[str, int]]) -> list[str]:
    notes = [f"Experiment {results.name}, exported by detdfo {detdfo.__version__}."]
    for info in results.algorithms.values():
        if info.imported:
            notes.append(f"{info.label} was imported from {info.imported}. {info.remark}".strip())
    failed = results.runs[results.runs["status"] != "ok"]
    notes += [
        f"{run.algorithm} on {run.problem}, seed {run.seed}: {run.status}; kept as far as it got."
        for run in failed.itertuples()
    ]
    for name, problem in results.problems.items():
        if problem.optimum is None:
            notes.append(f"{name} is left out: the format needs a known optimum.")
    notes += size_warnings(results)
    if any(problem.n_constraints for problem in results.problems.values()):
        notes.append(
            "An evaluation gives f and the constraints, and counts as one call of f alone."
        )
    if others := {coco: names for coco, names in coco_functions.items() if coco.suite == OTHER}:
        notes.append("These are numbered as BBOB's functions, but are not; ignore BBOB's records:")
        notes += [f"  f{p.function}, n = {p.n}: {', '.join(names)}" for p, names in others.items()]
    return notes
