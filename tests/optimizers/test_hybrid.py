import numpy as np
import pytest
from scipy import stats

from detdfo import get_problem, minimize


def solved(name, tolerance, seeds, **options):
    problem = get_problem(name)
    settings = {"max_evals": 1e5, "target": problem.f_opt + tolerance, "options": options}
    return sum(minimize(problem, rng=seed, **settings).success for seed in range(seeds))


def test_it_is_the_default():
    problem = get_problem("trefethen")
    default, named = (
        minimize(problem, max_evals=500, rng=0, **method) for method in ({}, {"method": "hybrid"})
    )
    assert np.array_equal(default.history, named.history)


@pytest.mark.parametrize("name", ["dpv1-canonical", "srd11-canonical", "mwtcs", "wbd2-canonical"])
def test_engineering_designs(name):
    assert solved(name, 1e-6 * get_problem(name).f_opt, seeds=3) == 3


@pytest.mark.parametrize(
    ("searcher", "name"),
    [("colony", "rastrigin-2"), ("simplex", "mgh-wood"), ("cma-es", "mgh-watson")],
)
def test_each_searcher_works_alone(searcher, name):
    assert solved(name, 1e-6, seeds=3, searchers=[searcher]) == 3


def evaluations_to_solve(method, shift, box_shift):
    def objective(x):
        y = x - shift
        return np.sum(y**2 - 2 * np.cos(2 * np.pi * y) + 2)

    bounds = np.add.outer(box_shift, [-5, 5])
    settings = {"method": method, "target": 1e-6, "max_evals": 2e4}
    return [minimize(objective, bounds, rng=seed, **settings).nfev for seed in range(25)]


@pytest.mark.parametrize(("method", "is_biased"), [("hybrid", False), ("ms-epso", True)])
def test_an_optimum_at_the_origin_centre_and_diagonal_is_no_easier(method, is_biased):
    centred = evaluations_to_solve(method, np.zeros(3), np.zeros(3))
    moved = evaluations_to_solve(method, np.array([31.3, -18.1, 7.9]), np.array([30, -20, 9]))
    assert (stats.mannwhitneyu(centred, moved, alternative="less").pvalue < 0.01) == is_biased
