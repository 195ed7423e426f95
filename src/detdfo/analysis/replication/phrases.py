"""Small pieces of the sentences that state a rule and its evidence."""

import math
from collections.abc import Callable, Iterable, Sized

from detdfo.analysis.replication.grades import Part
from detdfo.study.config.replication_specs import Range

LONGEST_LIST = 6


def listed(names: Iterable[str], word: str = "and") -> str:
    """Names as in "a, b and c"."""
    *most, last = names
    return f"{', '.join(most)} {word} {last}" if most else last


def brief(names: list[str], noun: str) -> str:
    """The names, or their number if they are many."""
    return listed(names) if len(names) <= LONGEST_LIST else f"the {len(names)} {noun}s"


def limits(bounds: Range, show: Callable[[float], str] = "{:g}".format) -> str:
    """A range as in "at least 1 and at most 5"."""
    if bounds.max == 0:
        return "none"
    words = {"min": "at least", "above": "over", "max": "at most", "below": "under"}
    given = {word: getattr(bounds, key) for key, word in words.items()}
    parts = [f"{word} {show(value)}" for word, value in given.items() if value is not None]
    return " and ".join(parts)


def share_limits(bounds: Range) -> str:
    """A range of shares as in "over 50%"."""
    if bounds.min == 1 or bounds.max == 0:
        return "100%" if bounds.min == 1 else "0%"
    return limits(bounds, lambda share: f"{100 * share:g}%")


def on_problems(problems: list[str], count: Range | None) -> str:
    """Where a rule must hold, as in "On at least 8 of the 40 problems"."""
    if len(problems) == 1:
        return f"On {problems[0]}"
    return f"On {limits(count) if count else 'each'} of {brief(problems, 'problem')}"


def held_on(parts: dict[str, Part]) -> str:
    """Where a rule holds and where it fails, by problem. Elsewhere the runs cannot tell."""
    if len(parts) == 1:
        words = {Part.HOLDS: "Met", Part.OPEN: "Not shown either way", Part.FAILS: "Not met"}
        return words[next(iter(parts.values()))]
    held, failed = ([p for p in parts if parts[p] == side] for side in (Part.HOLDS, Part.FAILS))
    text = f"Met on {len(held)} of {len(parts)} problems{_which(held, parts)}"
    return text + (f", and ruled out on {len(failed)}{_which(failed, parts)}" if failed else "")


def estimate(size: float, low: float, high: float) -> str:
    """An effect with its interval, if it has one."""
    text = f"{size:z.2f}" + ("" if math.isnan(low) else f" ({low:z.2f} to {high:z.2f})")
    return text.replace("-", "−")


def _which(names: list[str], among: Sized) -> str:
    return f" ({listed(names)})" if 0 < len(names) <= min(len(among) - 1, LONGEST_LIST) else ""
