"""Signs in the results that a study's config is wrong."""

from detdfo.render.numbers import number
from detdfo.study.store.results import ProblemInfo

SUSPICIOUS = 1e-4  # relative; further below the optimum than the feasibility tolerance explains


def beaten_optimum(info: ProblemInfo, best: float) -> str | None:
    """A note if the best feasible value is clearly below the stated optimum."""
    if info.optimum is not None and info.optimum - best > SUSPICIOUS * max(abs(best), 1):
        return (
            f"{info.title}: a run reached {number(best, 6)}, "
            f"below the stated optimum of {number(info.optimum, 6)}."
        )
    return None
