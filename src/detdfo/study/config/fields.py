"""The kinds of value that a config holds: names, counts, accuracies and functions."""

import contextlib
import os
import re
import shlex
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from detdfo.study.budgets import read_budget
from detdfo.study.config.patterns import expand
from detdfo.study.config.yaml_files import plain
from detdfo.study.imported_files import data_files
from detdfo.study.paths import ConfigPath, Located, resolve
from detdfo.study.user_code.sources import FunctionRef
from detdfo.text.escape import unprintable

# COCO's 51 distances to the optimum, from 1e2 to 1e-8. Every fifth is a power of ten.
TARGETS = tuple(float(f"{10 ** (k % 5 / 5):.15f}e{k // 5}") for k in range(10, -41, -1))
ACCURACIES = TARGETS[::5]
MAX_NAME = 100


class Settings(BaseModel):
    """A part of the config. It cannot be changed, and a misspelt key is refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


def _function(value: object) -> FunctionRef:
    if isinstance(value, FunctionRef):
        return value
    file, _, name = str(value).rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise ValueError(f"expected `file.py:function`, not {value!r}")
    if isinstance(value, Located):
        file = Located.at(file, value.file, value.line)
    return FunctionRef(_existing(Path(str(resolve(file)))), name, file.startswith(("/", "~")))


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    return path


def _input_file(path: Path) -> Path:
    """Refuse a missing entry of `files`. Its content is in the keys, so no job can wait for it."""
    if not path.is_file():
        name = os.path.normpath(path)
        word = shlex.quote(name)
        raise ValueError(
            f"there is no file {name}. If a rule of yours makes it, run `touch {word}` and then "
            f"`snakemake --force {word} --cores 1`"
        )
    return path


def _article(path: Path) -> Path:
    """Refuse a missing article. The thesis's lies among the outputs, and is easily deleted."""
    if not path.is_file():
        name = os.path.normpath(path)
        raise ValueError(
            f"there is no file {name}. It is the article's source, which no rule makes: "
            f"bring it back, as with `git restore {shlex.quote(name)}`, or remove this key"
        )
    return path


def _holds_runs(path: Path) -> Path:
    data_files(path)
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
    if value not in ACCURACIES:
        raise ValueError(f"an accuracy is a power of ten from 1e2 to 1e-8, not {value:g}")
    return value


def as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _expanded(patterns: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(_name(name) for pattern in patterns for name in expand(pattern))


def _not_empty(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise ValueError("the list is empty; give at least one name")
    return names


Name = Annotated[str, AfterValidator(_name)]
Names = tuple[str, ...]
Infeasible = Literal["last", "dropped"]  # how runs with no feasible point count in tests and ranks
TestName = Literal["mann-whitney", "wilcoxon"]
Patterns = Annotated[tuple[str, ...], BeforeValidator(as_list), AfterValidator(_not_empty)]
ExpandedNames = Annotated[Patterns, AfterValidator(_expanded)]
Budget = Annotated[int | str, PlainValidator(read_budget)]
FileName = Annotated[str, AfterValidator(_file_name)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Accuracy = Annotated[float, AfterValidator(_accuracy)]
InputFile = Annotated[ConfigPath, AfterValidator(_input_file)]
ArticlePath = Annotated[ConfigPath, AfterValidator(_article)]
RunsPath = Annotated[ConfigPath, AfterValidator(_holds_runs)]
FunctionName = Annotated[FunctionRef, PlainValidator(_function)]
Options = Annotated[dict[str, Any], BeforeValidator(lambda value: plain(value) or {})]
