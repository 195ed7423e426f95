"""Could a published number and our runs come from the same distribution?

Each rule returns a p-value for that hypothesis. All allow for the sampling error of both sides,
and those for printed values first forgive a difference of one unit in the last printed place.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

from detdfo.analysis.replication.printed import Precision
from detdfo.analysis.significance import LEVEL, Floats
from detdfo.analysis.summaries import STATISTICS

RESAMPLES = 1999
SEED = 0  # resampling must give the same verdicts every time
REBUILDING_ERROR = 0.1  # the share of a difference in spread that a rebuilt sample may have caused


class Printed(NamedTuple):
    """A published summary of a sample. A statistic that cannot be used is NaN."""

    mean: float
    median: float
    std: float
    best: float
    worst: float
    runs: int
    precisions: tuple[Precision, ...] = (Precision(),) * len(STATISTICS)  # in their order

    def precision(self, statistic: str) -> Precision:
        return self.precisions[STATISTICS.index(statistic)]

    def unit(self, statistic: str) -> float:
        """One unit in the last printed place of a statistic."""
        return self.precision(statistic).unit(getattr(self, statistic))

    def least_spread(self, value: float) -> float:
        """A smaller spread around this value is only the noise of its last digits."""
        digits, finest = self.precision("mean")
        return Precision(max(digits, Precision().digits), finest).unit(value)


def mean_p(printed: Printed, ours: Floats) -> float:
    """Student's t-test on our feasible runs. Under the hypothesis the variances are equal."""
    ours = ours[np.isfinite(ours)]
    gap = abs(ours.mean() - printed.mean) - printed.unit("mean")
    std = ours.std(ddof=1) if ours.size > 1 else 0.0
    if gap <= 0:
        return 1.0
    freedom, variance = ours.size - 1, std**2  # ours serves both sides if theirs is not printed
    if not math.isnan(printed.std):
        freedom = ours.size + printed.runs - 2
        variance = ((ours.size - 1) * std**2 + (printed.runs - 1) * printed.std**2) / freedom
    if not variance:
        return 0.0
    t = gap / math.sqrt(variance * (1 / ours.size + 1 / printed.runs))
    return _two_sided(special.stdtr(freedom, -t))


def median_p(printed: Printed, ours: Floats) -> float:
    """Count our runs beyond their median: beta-binomial, whatever the distribution."""
    unit = printed.unit("median")
    beyond = max(np.sum(ours < printed.median - unit), np.sum(ours > printed.median + unit))
    return _beyond_median_p(int(beyond), ours.size, printed.runs)


@cache
def _beyond_median_p(beyond: int, ours: int, theirs: int) -> float:
    rank = theirs // 2 + 1  # the median is no higher than this run of theirs
    return _two_sided(stats.betabinom.sf(beyond - 1, ours, rank, theirs - rank + 1))


def best_p(printed: Printed, ours: Floats) -> float:
    """Count one side's runs that are below all of the other's: hypergeometric.

    Of their runs, only those that the printed best, median and worst prove to be below count.
    """
    n, m = printed.runs, ours.size
    our_lead = int(np.sum(ours < printed.best - printed.unit("best")))
    their_lead = 0
    for name, runs_at_or_below in (("best", 1), ("median", (n + 1) // 2), ("worst", n)):
        if getattr(printed, name) + printed.unit(name) < ours.min():
            their_lead = runs_at_or_below
    lead, size = (our_lead, m) if our_lead else (their_lead, n)
    return _two_sided(math.comb(size, lead) / math.comb(n + m, lead))


def worst_p(printed: Printed, ours: Floats) -> float:
    """The rule for the best, mirrored."""
    mirrored = printed._replace(median=-printed.median, best=-printed.worst, worst=-printed.best)
    mean, median, std, best, worst = printed.precisions
    return best_p(mirrored._replace(precisions=(mean, median, std, worst, best)), -ours)


def std_p(printed: Printed, ours: Floats) -> float:
    """A permutation test against a sample rebuilt from the printed row.

    The F-test would not do: one stray run often makes the whole spread of an optimizer's results.
    """
    ours = ours[np.isfinite(ours)]
    if math.isnan(printed.mean):  # the sample then gets an even shape, as only its spread matters
        printed = printed._replace(mean=ours.mean(), median=math.nan, best=math.nan, worst=math.nan)
    rebuilt = rebuild(printed)
    gap = min(abs(ours.std() - std) for std in (printed.std, rebuilt.std()))
    gap -= max(printed.least_spread(printed.mean), printed.unit("std"))
    if gap <= 0:
        return 1.0
    both = np.concatenate([sample - np.median(sample) for sample in (rebuilt, ours)])
    theirs = both[_permutations(both.size)[: rebuilt.size]]  # a column for each permutation
    sums, squares = theirs.sum(axis=0), (theirs**2).sum(axis=0)
    first = _deviation(sums, squares, rebuilt.size)
    second = _deviation(both.sum() - sums, (both**2).sum() - squares, ours.size)
    return float(np.mean(abs(first - second) >= (1 - REBUILDING_ERROR) * gap))


def _deviation(sums: Floats, squares: Floats, size: int) -> Floats:
    return np.sqrt(np.maximum(squares / size - (sums / size) ** 2, 0))


@cache
def _permutations(size: int) -> NDArray[np.int64]:
    rng = np.random.default_rng(SEED)
    return np.column_stack([rng.permutation(size) for _ in range(RESAMPLES)])


SUMMARY_RULES: dict[str, Callable[[Printed, Floats], float]] = {
    "mean": mean_p,
    "median": median_p,
    "std": std_p,
    "best": best_p,
    "worst": worst_p,
}


@lru_cache(maxsize=2**14)
def percentage_p(percent: float, runs: int, successes: int, our_runs: int) -> float:
    """Fisher's exact test, for the most favourable count that rounds to the printed percentage."""
    low, high = math.ceil((percent - 0.5) * runs / 100), math.floor((percent + 0.5) * runs / 100)
    theirs = min(max(round(successes / our_runs * runs), low), high)
    table = [[theirs, runs - theirs], [successes, our_runs - successes]]
    return float(stats.fisher_exact(table).pvalue)


def share_p(count: float, total: float, runs: int, counts: Floats, totals: Floats) -> float:
    """A z-test of the share count / total. No spread was printed, so ours serves both sides."""
    share = counts.sum() / totals.sum()
    gap = abs(share - count / total) - 1 / total
    spread = np.std(counts - share * totals) / totals.mean()  # of a ratio, by the delta method
    error = spread * math.sqrt(1 / runs + 1 / counts.size)
    if gap <= 0:
        return 1.0
    return _two_sided(stats.norm.sf(gap / error)) if error else 0.0


@cache
def repeat_seeds(size: int, runs: int) -> NDArray[np.int64]:
    """Which of our `size` seeds each imagined repeat of an experiment of so many `runs` has.

    Seeds are resampled twice: once for our sampling error and once for theirs.
    """
    rng = np.random.default_rng(SEED)
    populations = rng.integers(size, size=(RESAMPLES, size))
    return np.take_along_axis(populations, rng.integers(size, size=(RESAMPLES, runs)), axis=1)


def repeat_means(ours: Floats, runs: int) -> Floats:
    """For scores with a row for each seed: a row for each algorithm's means in the repeats."""
    return np.array([_repeat_means(scores.tobytes(), runs) for scores in ours.T])


@lru_cache(maxsize=2**11)
def _repeat_means(scores: bytes, runs: int) -> Floats:
    values = np.frombuffer(scores)
    return values[repeat_seeds(values.size, runs)].mean(axis=1)


def repeat_marks(gains: Floats, runs: int) -> NDArray[np.bool_]:
    """Whether Wilcoxon's test of these paired gains is significant in each repeat."""
    return is_marked(gains, _repeat_counts(gains.size, runs))


@cache
def _repeat_counts(size: int, runs: int) -> Floats:
    counts = [np.bincount(seeds, minlength=size) for seeds in repeat_seeds(size, runs)]
    return np.column_stack(counts).astype(float)


def is_marked(gains: Floats, counts: Floats) -> NDArray[np.bool_]:
    """Whether the asymptotic signed-rank test is significant, for each column of `counts`.

    A column says how often each gain occurs. That spares ranking every resample anew.
    """
    order = np.argsort(abs(gains))[np.sum(gains == 0) :]
    if not order.size:
        return np.zeros(counts.shape[1], bool)
    counts, gains = counts[order], gains[order]
    ties, signs = counts, counts * np.sign(gains)[:, None]
    firsts = np.unique(abs(gains), return_index=True)[1]
    if firsts.size < gains.size:
        ties, signs = np.add.reduceat(ties, firsts), np.add.reduceat(signs, firsts)
    ranks = ties.cumsum(axis=0) - (ties - 1) / 2
    total, variance = (signs * ranks).sum(axis=0), (ties * ranks**2).sum(axis=0)
    return total**2 > special.ndtri(LEVEL / 2) ** 2 * variance


def _two_sided(tail: float) -> float:
    return min(1.0, 2 * float(tail))


@lru_cache(maxsize=2**12)  # a row is compared with many sets of runs
def rebuild(printed: Printed) -> Floats:
    """A sample with the printed best, median and worst, and nearly its mean and spread.

    Each half runs from the median to its extreme either smoothly, as a power of the rank, or in
    one step, as when a few runs end in another basin. The closer fit is taken.
    """
    if printed.std == 0:
        return np.full(printed.runs, printed.mean)
    centre = printed.mean if math.isnan(printed.median) else printed.median
    rank = np.linspace(-1, 1, printed.runs)
    extent = np.where(rank < 0, printed.best, printed.worst) - centre
    extent = np.where(np.isnan(extent), 2 * printed.std * np.sign(rank), extent)  # an unknown end

    def smooth(log_powers: Floats) -> Floats:
        return centre + extent * np.abs(rank) ** np.exp(np.where(rank < 0, *log_powers))

    def misfit(values: Floats) -> Floats:
        errors = [values.mean(axis=-1) - printed.mean, values.std(axis=-1) - printed.std]
        return np.array(errors) / printed.std

    fit = optimize.least_squares(lambda x: misfit(smooth(x)), [0.5, 0.5], bounds=(-6, 6))
    edges = np.linspace(0, 1, min(printed.runs // 2, 50), endpoint=False)
    below, above = rank < -edges[:, None], rank > edges[:, None]  # a row for each edge
    stepped = centre + extent * (below[:, None] | above).reshape(-1, printed.runs)
    candidates = np.vstack([smooth(fit.x), stepped])
    return candidates[np.argmin(np.hypot(*misfit(candidates)))]
