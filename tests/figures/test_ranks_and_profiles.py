import numpy as np
import pandas as pd
import pytest
from scipy import stats

from detdfo.analysis import profiles
from detdfo.analysis.ranks import best_shares, cliques, critical_difference, group_ranks, ranks

INF = np.inf


def runs_of(scores):
    rows = [
        (problem, algorithm, score, np.isfinite(score))
        for problem, cells in scores.items()
        for algorithm, values in cells.items()
        for score in values
    ]
    return pd.DataFrame(rows, columns=["problem", "algorithm", "score", "feasible"])


def test_ranks_are_scipys_ranks_of_the_means():
    values = np.random.default_rng(0).integers(-2, 3, size=(20, 5, 4))
    scores = {p: dict(enumerate(cells.astype(float))) for p, cells in enumerate(values)}
    assert np.array_equal(ranks(runs_of(scores)), stats.rankdata(values.mean(axis=2), axis=1))


def test_the_order_of_the_seeds_cannot_break_a_tie():
    table = ranks(runs_of({"p": {"a": [0.1, 0.2, 0.3, 1e16], "b": [1e16, 0.3, 0.2, 0.1]}}))
    assert list(table.loc["p"]) == [1.5, 1.5]


def test_failures_rank_last_and_fewer_are_better():
    cells = {"a": [INF, INF], "b": [2, INF], "c": [1, INF], "d": [1e9, 1e9]}
    assert list(ranks(runs_of({"p": cells})).loc["p"]) == [4, 3, 2, 1]


def test_first_places_are_split_into_alone_and_tied():
    shares = best_shares(
        runs_of(
            {
                "won": {"a": [1], "b": [2], "c": [3]},
                "tied": {"a": [1], "b": [1], "c": [3]},
                "lost": {"a": [2], "b": [2], "c": [1]},
                "infeasible": {"a": [INF], "b": [INF], "c": [INF]},
            }
        )
    )
    assert shares.to_dict("list") == {"alone": [0.25, 0, 0.25], "tied": [0.25, 0.25, 0]}


def test_groups_may_overlap():
    table = pd.DataFrame({"a": [1, 2, 2]}, index=["p", "q", "r"])
    assert list(group_ranks(table, {"x": ["p", "q"], "y": ["q", "r"]})["a"]) == [1.5, 2]


def test_critical_difference_of_two_algorithms_is_a_z_test():
    assert critical_difference(2, 25, 0.05) == pytest.approx(1.959964 / 5)


def test_critical_difference_keeps_its_level_on_random_ranks():
    rng = np.random.default_rng(1)
    means = stats.rankdata(rng.random((4000, 40, 6)), axis=2).mean(axis=1)
    false_alarms = np.ptp(means, axis=1) >= critical_difference(6, 40, 0.05)
    assert false_alarms.mean() == pytest.approx(0.05, abs=0.012)


def test_cliques_are_maximal_and_omit_loners():
    assert cliques([1.0, 1.5, 1.9, 2.4, 5.0], difference=1.0) == [(0, 2), (1, 3)]


@pytest.fixture
def costs():
    rows = [
        ("a", "small", 0, 30, 60),
        ("b", "small", 0, 90, np.nan),
        ("a", "large", 0, 400, np.nan),
        ("b", "large", 0, 100, np.nan),
    ]
    runs = pd.DataFrame(rows, columns=["algorithm", "problem", "seed", "loose", "tight"])
    return lambda *columns: profiles.costs(runs, columns)


def test_data_profile_by_hand(costs):
    units = profiles.simplex_gradients(costs("loose"), {"small": 2, "large": 9})
    shares = profiles.profile(units, [9, 10, 30, 40])  # a needs 10 and 40, b needs 30 and 10
    assert shares.to_dict("list") == {"a": [0, 0.5, 0.5, 1], "b": [0, 0.5, 1, 1]}


def test_pooled_performance_profile_counts_cases_that_nobody_solved(costs):
    shares = profiles.profile(profiles.ratios(costs("loose", "tight")), [1, 3, 4, 1e300])
    assert shares.to_dict("list") == {"a": [0.5, 0.5, 0.75, 0.75], "b": [0.25, 0.5, 0.5, 0.5]}
