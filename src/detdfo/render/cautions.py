"""What a reader must be told about the results behind a figure or a table."""

from collections.abc import Iterable, Mapping

import detdfo
from detdfo.analysis.pooling import instance_counts, narrowed
from detdfo.analysis.scores import has_failed
from detdfo.study.config.exhibits import Exhibit
from detdfo.study.store import corrections
from detdfo.study.store.results import ProblemInfo, Results
from detdfo.text.numbers import number, plural, span

SUSPICIOUS = 1e-4  # relative; further below the optimum than the feasibility tolerance explains
MOST_NAMED = 2  # algorithms, in a note
IMPORTED = "* Run elsewhere and imported, on terms that the report gives."
_FAILURES: dict[object, str] = {"error": "exception", "timeout": "timeout"}  # by a run's status


def beaten_optimum(info: ProblemInfo, best: float) -> str | None:
    """A note if the best feasible value is clearly beyond the stated optimum."""
    if info.optimum is not None and info.optimum - best > SUSPICIOUS * max(abs(best), 1):
        side = "above" if info.maximize else "below"
        return (
            f"{info.title}: a run reached {number(info.signed(best), 6)}, "
            f"{side} the stated optimum of {number(info.signed_optimum, 6)}."
        )
    return None


def shown(spec: Exhibit, experiments: Mapping[str, Results]) -> list[Results]:
    """The part of each experiment that a figure or a table includes."""
    parts = []
    for results in experiments.values():
        algorithms = spec.selected("algorithms") or results.algorithms
        wanted = {*algorithms, getattr(spec, "algorithm", None)}
        if names := [name for name in results.algorithms if name in wanted]:
            problems = [p for p in spec.selected("problems") if p in results.problems]
            parts.append(narrowed(results, names, problems))
    return parts


def about_runs(parts: Iterable[Results]) -> list[str]:
    """A sentence each on runs that failed, were imported or met a wrong function."""
    notes = []
    for results in parts:
        if tallies := _failures(results):
            others = "; and others" if len(tallies) > MOST_NAMED else ""
            notes.append(f"Failed runs rank last: {'; '.join(tallies[:MOST_NAMED])}{others}.")
        if any(info.imported for info in results.algorithms.values()):
            notes.append(IMPORTED)
        if wrong := [name for name in results.miscomputed if name in results.problems]:
            notes.append(corrections.warning(wrong))
    return list(dict.fromkeys(notes))


def details_of_runs(results: Results) -> list[str]:
    """The same at length, for the reports."""
    details = []
    if tallies := _failures(results):
        details.append(
            f"Failed runs: {'; '.join(tallies)}. A failed run ranks last, reaches no target and is"
            " left out of summaries; a curve keeps its best value so far."
        )
    for info in results.algorithms.values():
        if info.imported:
            source = f"{info.label} was not run here, but imported from {info.imported}."
            details.append(f"{source} {info.remark}".strip())
    if results.miscomputed:
        details.append(corrections.warning(results.miscomputed))
    return details


def about_releases(parts: Iterable[Results]) -> list[str]:
    others = " and ".join(sorted({results.release for results in parts} - {detdfo.__version__}))
    return (
        [f"The results were made by detdfo {others}, not {detdfo.__version__}."] if others else []
    )


def about_pooling(results: Results) -> list[str]:
    if not (counts := instance_counts(results)):
        return []
    return [
        f"The {span(counts)} instances of a function are pooled as its runs, each measured from its"
        " own optimum."
    ]


def about_targets(targets: Iterable[float]) -> str:
    """A phrase for the errors whose runtimes are counted."""
    easiest, *others = targets
    if not others:
        return f"one target (an error of {number(easiest)})"
    ends = f"{number(easiest)} to {number(others[-1], 2)}"
    return f"{len(others) + 1} targets (errors from {ends})"


def about_optima(everything: Results, known: Results) -> list[str]:
    return about_unknown_optima(len(everything.problems) - len(known.problems))


def about_unknown_optima(problems: int) -> list[str]:
    return [f"Left out: {plural(problems, 'problem')} with no known optimum."] if problems else []


def _failures(results: Results) -> list[str]:
    """A tally for each algorithm that has failed runs."""
    runs = results.runs
    if not (failed := has_failed(runs)).any():
        return []
    tallies = []
    for name, info in results.algorithms.items():
        own = runs["algorithm"] == name
        if kinds := runs["status"][own & failed].value_counts().sort_index().to_dict():
            causes = " and ".join(plural(amount, _FAILURES[kind]) for kind, amount in kinds.items())
            tallies.append(f"{info.label}, {causes} in {plural(int(own.sum()), 'run')}")
    return tallies
