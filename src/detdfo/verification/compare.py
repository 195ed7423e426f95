"""One case's stored runs against their replays: could another platform explain the difference?

A platform changes the last digits of a function, and a search may then take another path. Such a
run is another draw from the same distribution, as likely to end higher as lower.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from detdfo.analysis.scores import NEGLIGIBLE
from detdfo.analysis.significance import mann_whitney

ROUNDING = 1e-9  # the relative difference that last digits may add up to
FEWEST_FOR_A_PATTERN = 3


@dataclass(frozen=True, eq=False)
class PairedRuns:
    """The same runs twice, indexed by seed, with the numeric columns of runs.csv."""

    stored: pd.DataFrame
    replayed: pd.DataFrame
    timed_out: int = 0  # further runs, which cannot be compared

    def __len__(self) -> int:
        return len(self.stored)

    @cached_property
    def changed(self) -> list[int]:
        """The seeds of the runs that differ at all."""
        stored, replayed = self._values
        return self.stored.index[(stored != replayed).any(axis=1)].tolist()

    @cached_property
    def diverged(self) -> list[int]:
        """The seeds of the runs that differ by more than rounding."""
        return self.stored.index[np.flatnonzero(self._apart.any(axis=1))].tolist()

    @cached_property
    def columns(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The stored and replayed values of each column that diverges, with rounding removed."""
        stored, replayed = self._values
        replayed = np.where(self._apart, replayed, stored)
        return {
            str(name): (stored[:, j], replayed[:, j])
            for j, name in enumerate(self.stored.columns)
            if self._apart[:, j].any()
        }

    @cached_property
    def _values(self) -> tuple[np.ndarray, np.ndarray]:
        """Both tables as arrays, in which an accuracy that was never reached ranks last."""
        stored, replayed = (
            t.to_numpy(float, na_value=np.inf) for t in (self.stored, self.replayed)
        )
        return stored, replayed

    @cached_property
    def _apart(self) -> np.ndarray:
        return ~np.isclose(*self._values, rtol=ROUNDING, atol=NEGLIGIBLE)


def objection(pairs: PairedRuns, level: float) -> str | None:
    """Why the runs cannot be called equivalent, if they cannot. `level` is that of each test."""
    for name, (stored, replayed) in pairs.columns.items():
        if reason := _shift(stored, replayed, level) or _pattern(stored, replayed):
            return f"the stored `{name}` {reason}"
    if pairs.diverged and not _has_power(len(pairs), level):
        return f"{len(pairs)} seeds are too few for any test to show equivalence"
    return None


def _shift(stored: np.ndarray, replayed: np.ndarray, level: float) -> str | None:
    """Describe a significant shift. The sign test suits runs on one path, the U test others."""
    lower, higher = int((stored < replayed).sum()), int((stored > replayed).sum())
    if (p := stats.binomtest(lower, lower + higher).pvalue) < level:
        return f"is lower in {lower} runs and higher in {higher} (sign test, p = {p:.1g})"
    if (test := mann_whitney(stored, replayed)).p < level:
        return f"tends to be {'lower' if test.effect > 0 else 'higher'} (U test, p = {test.p:.1g})"
    return None


def _pattern(stored: np.ndarray, replayed: np.ndarray) -> str | None:
    """Describe a constant offset or factor. Runs that part by chance have none, however few."""
    moved = (stored != replayed) & np.isfinite(stored) & np.isfinite(replayed)
    stored, replayed = stored[moved], replayed[moved]
    if np.unique(replayed).size < FEWEST_FOR_A_PATTERN or (replayed % 1 == 0).all():
        return None  # whole numbers may well do so
    with np.errstate(all="ignore"):
        changes = {"plus": (stored - replayed, 0), "times": (stored / replayed - 1, 1)}
        for words, (change, neutral) in changes.items():
            if np.allclose(change, change[0], rtol=ROUNDING, atol=0):
                constant = change[0] + neutral
                return f"is the replayed one {words} {constant:.9g} in {stored.size} runs"
    return None


def _has_power(seeds: int, level: float) -> bool:
    """Whether two samples of this size that do not even overlap would be told apart."""
    return mann_whitney(np.arange(seeds), np.arange(seeds) + seeds).p < level
