"""What a reader makes of another tool's files."""

from dataclasses import dataclass, field

import numpy as np

from detdfo.errors import InputError


@dataclass(frozen=True)
class Log:
    """What is known of one run: a value at each of some evaluation counts."""

    where: str  # the file and line, for messages
    evaluations: np.ndarray  # ascending; 0 if unknown
    values: np.ndarray
    violations: np.ndarray
    status: str = "ok"
    optimum: float | None = None  # as the source states it


@dataclass(frozen=True)
class Logs:
    runs: dict[str, list[Log]]  # by the source's name for each problem
    distances: bool  # whether the values are measured from the optimum
    progress: bool  # False if they are only the final ones
    knows_feasibility: bool
    remarks: list[str] = field(default_factory=list)


def choose(source: object, found: list[str], wanted: str | None, name: str) -> str:
    """Which of the algorithms in a source to read: the only one, or the one that is named."""
    if len(found) == 1 and wanted is None:
        return found[0]
    matches = [one for one in found if one.casefold() == (wanted or name).casefold()]
    if (wanted or name) in found or len(matches) == 1:
        return (wanted or name) if len(matches) > 1 else matches[0]
    listed = ", ".join(f"{one!r:.40}" for one in found[:10])
    raise InputError(f"{source} holds runs of {listed}; name one of them with `select`")
