"""From the parts of a claim that hold, fail or stay open, to one of four grades."""

import math
from collections.abc import Collection, Iterable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from detdfo.study.config.check_specs import Range

CONFIRMED, PARTLY = "confirmed", "partly confirmed"
CONTRADICTED, UNDECIDED = "contradicted", "undecided"
GRADES = (CONFIRMED, PARTLY, CONTRADICTED, UNDECIDED)


class Status(IntEnum):
    """What the runs say of one part of a check, usually one problem."""

    FAILS = -1  # they show the opposite, or no effect
    OPEN = 0  # they tie, or are too few to tell
    HOLDS = 1

    @classmethod
    def of(cls, holds: object, fails: object) -> "Status":
        return cls.HOLDS if holds else cls.FAILS if fails else cls.OPEN


class Support(NamedTuple):
    """How far a check is borne out."""

    met: float  # the parts that hold, as a share of those needed; at most 1
    ruled_out: bool

    @classmethod
    def of(cls, parts: Collection[Status], count: Range | None = None) -> "Support":
        """`count` limits the number of parts that must hold. Without it they all must."""
        held, failed = (
            sum(part == side for part in parts) for side in (Status.HOLDS, Status.FAILS)
        )
        count = count or Range(min=len(parts))
        if held in count:
            return cls(1.0, False)
        least = math.floor(count.above) + 1 if count.above is not None else 0
        needed = max(least, math.ceil(count.min or 0))
        if held >= needed:  # so more hold than the count allows
            return cls(0.0, True)
        return cls(held / needed, len(parts) - failed < needed and failed > held)


def grade(checks: Iterable[Support]) -> str:
    met, ruled_out = zip(*checks, strict=True)
    if min(met) == 1:
        return CONFIRMED
    if np.mean(met) >= 0.5:
        return PARTLY
    return CONTRADICTED if any(ruled_out) else UNDECIDED


def common_ground(first: str, second: str) -> str:
    """What can be said if either of two grades may be the right one."""
    if first == second:
        return first
    return PARTLY if {first, second} == {CONFIRMED, PARTLY} else UNDECIDED
