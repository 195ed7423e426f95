"""Runs from a folder in COCO's format: .info files that index .dat and .tdat files."""

import json
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from detdfo.errors import InputError
from detdfo.problems.suites import SUITES, suite_id
from detdfo.study.store.imported.folders import Texts
from detdfo.study.store.imported.logs import Log, Logs, choose

NAMES = "% detdfo problems: "  # starts the comment in which our export names each run's problem
CONSTRAINED = (
    "As in COCO, its calls of f and of the constraints are added up, and its distances include "
    "any violation; here, one evaluation gives both, and a point must be feasible."
)
_KEY = re.compile(r"(\w+)\s*=\s*(?:'([^']*)'|([^,]*))")
_RUN = re.compile(r"(\d{1,9})(?::(\d{1,15})\|\S*)?")
_OPTIMUM = re.compile(r"Fopt \(([-+]?\d[\d.]*(?:e[-+]?\d+)?)\)")

_RunRows = tuple[str, np.ndarray]  # a run's heading, and (f calls, g calls, error) at each line


@dataclass(frozen=True)
class _Entry:
    """Three lines of an .info file: the runs on one function in one dimension."""

    where: str
    keys: dict[str, str]
    data: str  # the path of its .dat file
    runs: list[tuple[str, int]]  # the problem and the evaluations of each


def read_coco_logs(path: Path, files: Texts, name: str, select: str | None) -> Logs:
    indexes = sorted(file for file in files if file.endswith(".info"))
    entries = [entry for file in indexes for entry in _entries(path, file, files[file])]
    if not entries:
        raise InputError(f"the .info files in {path} list no runs")
    algorithms = [*dict.fromkeys(entry.keys.get("algId", "") for entry in entries)]
    chosen = choose(path, algorithms, select, name)
    readers: dict[str, Iterator[_RunRows]] = {}  # entries may take turns at one file
    runs: dict[str, list[Log]] = {}
    for entry in entries:
        names = [entry.data, entry.data.removesuffix(".dat") + ".tdat"]
        if entry.data not in files:
            raise InputError(f"{entry.where}: its data file {entry.data!r:.80} is missing")
        has_g = entry.keys.get("data_format", "").startswith("bbob-new")
        for file in (files.keys() & names) - readers.keys():
            readers[file] = _runs(path / file, files[file], has_g)
        for problem, spent in entry.runs:
            parts = [next(readers[file], None) for file in names if file in files]
            if None in parts:
                raise InputError(f"{entry.where}: it lists more runs than its data files hold")
            if entry.keys.get("algId", "") == chosen:
                runs.setdefault(problem, []).append(_log(entry, [*filter(None, parts)], spent))
    suites = {entry.keys.get("suite") for entry in entries if entry.keys.get("coco_version")}
    return Logs(runs, remarks=[CONSTRAINED] if "bbob-constrained" in suites else [])


def _entries(path: Path, file: str, text: str) -> Iterator[_Entry]:
    keys: dict[str, str] = {}
    names: list[str] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        where = f"{path / file}, line {number}"
        try:
            if line.startswith(NAMES):
                names = [*map(str, json.loads(line.removeprefix(NAMES)))]
            elif not line or line.startswith("%"):
                continue
            elif "funcId" in line:
                keys = {key: quoted or bare.strip() for key, quoted, bare in _KEY.findall(line)}
                names = []
            else:
                data, *items = (item.strip() for item in line.replace("\\", "/").split(","))
                runs = [_RUN.fullmatch(item).groups("0") for item in items if item]  # type: ignore[union-attr]
                problems = names or [_problem(keys, int(instance)) for instance, _ in runs]
                data = posixpath.normpath(posixpath.join(posixpath.dirname(file), data))
                spent = [int(evaluations) for _, evaluations in runs]
                yield _Entry(where, keys, data, [*zip(problems, spent, strict=True)])
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{where}: this is not in COCO's single-objective format") from None


def _problem(keys: dict[str, str], instance: int) -> str:
    suite, function, n = keys.get("suite", "bbob"), int(keys["funcId"]), int(keys["DIM"])
    if suite in SUITES:
        return suite_id(suite, function, instance, n)
    return f"{suite}-f{function}-i{instance}-n{n}"


def _runs(path: Path, text: str, has_g: bool) -> Iterator[_RunRows]:
    heading = ""
    rows: list[tuple[float, float, float]] = []
    lines = text.splitlines()
    for number, line in enumerate([*lines, "%"], 1):
        if line.startswith("%"):
            if rows:
                yield heading, np.array(rows)
            heading, rows = line, []
        elif fields := line.split(maxsplit=4):
            try:
                row = float(fields[0]), float(fields[1]) if has_g else 0.0, float(fields[2])
                if len(fields) < 4 or not 0 <= row[0] + row[1] < 1e15 or np.isnan(row[2]):
                    raise ValueError
            except (IndexError, ValueError):
                raise InputError(f"{path}, line {number}: this row is damaged") from None
            rows.append(row)


def _log(entry: _Entry, parts: list[_RunRows], spent: int) -> Log:
    rows = np.concatenate([rows for _, rows in parts])
    if spent > rows[:, 0].max():  # older loggers write no row at the end
        rows = np.vstack([rows, (spent, rows[:, 1].max(), rows[:, 2].min())])
    evaluations = rows[:, 0] + rows[:, 1]
    order = np.argsort(evaluations, kind="stable")
    optimum = _OPTIMUM.search(parts[0][0])
    return Log(
        entry.where,
        evaluations[order],
        rows[order, 2],
        are_distances=True,
        violations=np.zeros(len(rows)),  # COCO's distances include any
        optimum=float(optimum[1]) if optimum else None,
    )
