"""The argument `evaluations`: points that were evaluated earlier, as arrays, a table or a file."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.checkpoint import BOM, MAGIC, column_names, read_checkpoint
from detdfo.evaluation.values import LAST_DIGITS, as_floats
from detdfo.native.arrays import Flags, Matrix, Vector
from detdfo.problems.problem import Problem

FORMS = "(X, f), (X, f, g), or a DataFrame or CSV file with the columns x0, x1, …, f and g0, g1, …"
NUMBERED = re.compile(r"([xg])_?(\d+)")
NOT_A_NUMBER = re.compile(r"[-+]?nan|#?n/?a|null|none|#(num|div/0|value)!", re.IGNORECASE)


@dataclass(frozen=True)
class EarlierEvaluations:
    """Points and their values, in the caller's sign. g has no columns if it was not given."""

    x: Matrix
    f: Vector
    g: Matrix
    notes: tuple[str, ...] = ()  # on the rows that were left out

    def without(self, unusable: Flags | np.bool_, reason: str) -> "EarlierEvaluations":
        if not unusable.any():
            return self
        note = f"Left out {unusable.sum()} of the earlier evaluations, {reason}."
        kept = ~unusable
        return EarlierEvaluations(self.x[kept], self.f[kept], self.g[kept], (*self.notes, note))


def read_evaluations(given: Any, problem: Problem) -> EarlierEvaluations | None:
    """Read the argument, and leave out the points that the problem does not allow."""
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        found = _from_columns(_read_file(path), problem.n, str(path))
    elif hasattr(given, "columns") or isinstance(given, Mapping):
        names = getattr(given, "columns", given)
        found = _from_columns(
            [(str(name), given[name]) for name in names], problem.n, "evaluations"
        )
    elif isinstance(given, tuple | list) and len(given) in (2, 3):
        found = _from_arrays(problem.n, *given)
    else:
        raise InputError(f"evaluations must be {FORMS}, not {given!r:.80}.")
    found = found.without(~np.isfinite(found.x).all(axis=1), "whose x is not finite")
    # Rounding may have moved a point that was on a bound or on the grid.
    inside = found.x.clip(problem.lower, problem.upper) + 0.0  # which also turns −0 into 0
    is_outside = (abs(inside - found.x) > LAST_DIGITS * abs(found.x)).any(axis=1)
    found = replace(found, x=inside).without(is_outside, "which lie outside the bounds")
    stepped = problem.steps > 0
    multiples = found.x[:, stepped] / problem.steps[stepped]
    is_off_grid = (abs(multiples - multiples.round()) > LAST_DIGITS * abs(multiples)).any(axis=1)
    found.x[:, stepped] = multiples.round() * problem.steps[stepped] + 0.0
    return found.without(is_off_grid, "which have a fraction in an integer variable")


def _from_arrays(
    n: int, points: object, values: object, constraints: object = None
) -> EarlierEvaluations:
    x, f = _numbers(points, "X in evaluations"), _numbers(values, "f in evaluations")
    if f.squeeze().ndim > 1:
        raise InputError(f"f in evaluations must hold one number a point, not shape {f.shape}.")
    k = f.size
    if not _has_shape(x, k, n):
        raise InputError(
            f"X in evaluations has shape {x.shape}, but {k} values of {n} variables call for "
            f"({k}, {n}): a row for each point."
        )
    g = np.zeros((k, 0)) if constraints is None else _numbers(constraints, "g in evaluations")
    m = g.shape[1] if g.ndim == 2 else g.size // max(k, 1)
    if not _has_shape(g, k, m):
        raise InputError(f"g in evaluations has shape {g.shape}, but needs a row for each of {k}.")
    return EarlierEvaluations(x.reshape(k, n), f.ravel(), g.reshape(k, m))


def _has_shape(array: Matrix, rows: int, columns: int) -> bool:
    """A single row or column may also be flat."""
    is_flat = array.ndim < 2 and array.size == rows * columns and min(rows, columns) <= 1
    return is_flat or array.shape == (rows, columns)


def _numbers(values: object, name: str) -> Matrix:
    if hasattr(values, "isna") and hasattr(values, "to_numpy"):  # pandas has a NaN of its own
        with suppress(TypeError, ValueError):
            values = values.to_numpy(dtype=float, na_value=np.nan)
    if (numbers := as_floats(values)) is None:
        raise InputError(f"{name} must hold numbers, not {values!r:.80}.")
    return numbers


def _from_columns(columns: list[tuple[str, Any]], n: int, origin: str) -> EarlierEvaluations:
    named = [(_standard(name), values) for name, values in columns]
    names = [name for name, _ in named if _is_ours(name)]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"{origin} has two columns named {min(twice)}. Keep one.")
    table = {name: values for name, values in named if name in names}
    x, g = (_numbered(names, letter, origin) for letter in "xg")
    if len(x) != n or "f" not in table:
        wanted, found = ", ".join(column_names(n, 0)), ", ".join(name for name, _ in columns)
        raise InputError(f"{origin} needs the columns {wanted:.80}, but it has {found:.120}.")
    arrays = [_numbers(table[name], f"the column {name} of {origin}") for name in (*x, "f", *g)]
    if len({array.shape for array in arrays}) > 1 or arrays[0].ndim != 1:
        raise InputError(f"the columns of {origin} must each hold one number a point.")
    rows = np.column_stack(arrays)
    if "called" in table:  # the other rows broke a hard constraint, so they hold no evaluation
        rows = rows[np.asarray(table["called"]) != 0]
    return EarlierEvaluations(rows[:, :n], rows[:, n], rows[:, n + 1 :])


def _standard(name: str) -> str:
    name = name.strip().lower()
    return f"{match[1]}{int(match[2])}" if (match := NUMBERED.fullmatch(name)) else name


def _is_ours(name: str) -> bool:
    return name in ("f", "called") or bool(NUMBERED.fullmatch(name))


def _numbered(names: list[str], letter: str, origin: str) -> list[str]:
    """The columns with this letter, in order. They may be numbered from 0 or from 1."""
    numbers = sorted(int(name[1:]) for name in names if name[0] == letter)
    first = min([*numbers, 1])
    if gaps := set(range(first, first + len(numbers))) - set(numbers):
        raise InputError(f"{origin} lacks the column {letter}{min(gaps)}.")
    return [f"{letter}{number}" for number in numbers]


def _read_file(path: Path) -> list[tuple[str, Vector]]:
    with suppress(OSError, InputError), path.open("rb") as file:  # it may have been saved anew
        if file.read(len(BOM + MAGIC)).removeprefix(BOM).startswith(MAGIC):
            contents = read_checkpoint(path)
            rows = contents.rows.reshape(-1, len(contents.names) or 1)
            return list(zip(contents.names, rows.T, strict=False))

    from detdfo.text.sheets import read_sheet  # which loads pandas

    def is_header(names: list[str]) -> bool:
        return "f" in names and any(NUMBERED.fullmatch(name) for name in names)

    sheet = read_sheet(path, is_header, "the columns x0, x1, … and f")
    cells = sheet.cells[[name for name in sheet.cells.columns if _is_ours(name)]]
    cells = cells.map(lambda cell: "" if NOT_A_NUMBER.fullmatch(cell) else cell)
    numbers = replace(sheet, cells=cells).numbers(cells.columns)
    return [(name, numbers[name].to_numpy()) for name in cells.columns]
