"""The kinds of value that a config holds: names, counts, accuracies and functions."""

import contextlib
import itertools
import math
import re
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from detdfo.render.escape import unprintable
from detdfo.study.config.yaml_files import plain
from detdfo.study.paths import ConfigPath, Located, resolve

LADDER = tuple(float(f"1e{exponent}") for exponent in range(2, -9, -1))
MAX_NAME = 100
MAX_NAMES = 100_000

_RANGE = re.compile(r"\{(\d+)\.\.(\d+)\}")


class FunctionRef(NamedTuple):
    """A user's function, written `file.py:name`."""

    file: Path
    name: str

    def __str__(self) -> str:
        return f"{self.file.name}:{self.name}"


def _function(value: object) -> FunctionRef:
    if isinstance(value, FunctionRef):
        return value
    file, _, name = str(value).rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise ValueError(f"expected `file.py:function`, not {value!r}")
    if isinstance(value, Located):
        file = Located.at(file, value.file, value.line)
    return FunctionRef(_existing(Path(str(resolve(file)))), name)


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


def _name(name: str) -> str:
    if not name or name != name.strip() or not name.isprintable() or len(name) > MAX_NAME:
        raise ValueError(
            f"the name {name!r} must be 1 to {MAX_NAME} printable characters, "
            "with no space at either end"
        )
    if missing := unprintable(name):
        raise ValueError(f"the name {name!r} has {missing!r}, which LaTeX's fonts lack; rename it")
    if name[0] in "=+-@":
        raise ValueError(f"a spreadsheet would take {name!r} for a formula; start with a letter")
    return name


def _file_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]*", name) or len(name) > MAX_NAME:
        raise ValueError(
            f"the name {name!r} becomes a file name, so it must start with a letter or digit "
            f"and have only those and . _ - (at most {MAX_NAME})"
        )
    return name


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if isinstance(value, str):  # in quotes, or from --config
        with contextlib.suppress(ValueError):
            return float(value)
    return value


def _accuracy(value: float) -> float:
    if value not in LADDER:
        raise ValueError(f"an accuracy is a power of ten from 1e2 to 1e-8, not {value:g}")
    return value


def _expand_ranges(names: object) -> object:
    """Turn `f{1..3}` into f1, f2, f3, and a lone name into a list."""
    if isinstance(names, str):
        names = [names]
    if not isinstance(names, list):
        return names
    expanded: list[object] = []
    for name in names:
        if not isinstance(name, str) or not _RANGE.search(name):
            expanded.append(name)
            continue
        ends = [(int(first), int(last) + 1) for first, last in _RANGE.findall(name)]
        if not 0 < math.prod(max(stop - start, 0) for start, stop in ends) <= MAX_NAMES:
            raise ValueError(f"{name!r} must give between 1 and {MAX_NAMES:,} names")
        template = _RANGE.sub("%d", name.replace("%", "%%"))
        expanded += [
            template % numbers for numbers in itertools.product(*(range(*e) for e in ends))
        ]
    return expanded


def _not_empty(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise ValueError("the list is empty; give at least one name")
    return names


Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_expand_ranges), AfterValidator(_not_empty)]
FileName = Annotated[str, AfterValidator(_file_name)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Accuracy = Annotated[float, AfterValidator(_accuracy)]
File = Annotated[ConfigPath, AfterValidator(_existing)]
Function = Annotated[FunctionRef, PlainValidator(_function)]
Options = Annotated[dict[str, Any], BeforeValidator(lambda value: plain(value) or {})]
