"""Small pieces of the sentences that state a rule and its evidence."""

from collections.abc import Callable, Iterable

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


def held_on(held: dict[str, bool]) -> str:
    """Where something is so, by problem, naming the shorter side."""
    yes, no = ([name for name, so in held.items() if so == side] for side in (True, False))
    if len(held) == 1:
        return "Met" if yes else "Not met"
    text = f"Met on {len(yes)} of {len(held)} problems"
    if 0 < len(yes) <= min(len(no), LONGEST_LIST):
        return f"{text} ({listed(yes)})"
    if 0 < len(no) <= LONGEST_LIST and yes:
        return f"{text} (not on {listed(no)})"
    return text
