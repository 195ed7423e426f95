"""Single steps of the compiled rivals, read off the points that they evaluate."""

from itertools import permutations

import numpy as np
import pytest

from detdfo.optimizers.baselines.ranking import rank
from detdfo.optimizers.registry import get_method
from detdfo.optimizers.solve import solve
from detdfo.problems.problem import Problem

LOWER, UPPER = np.full(6, -1.0), np.full(6, 1.0)


def sphere(x):
    return x @ x


def test_a_de_trial_is_the_current_best_plus_half_a_difference(trace):
    points = trace("de", sphere, LOWER, UPPER, 50, population=5, crossover=1)
    x = points[:5].copy()
    for k, trial in enumerate(points[5:]):
        i, best = k % 5, min(x, key=sphere)
        pairs = permutations(np.delete(x, i, axis=0), 2)
        assert any(np.array_equal(trial, (best + (a - b) / 2).clip(-1, 1)) for a, b in pairs)
        x[i] = min(trial, x[i], key=sphere)


@pytest.mark.parametrize(("crossover", "expected"), [(0, 1), (0.3, 2.5), (1, 6)])
def test_de_takes_one_variable_always_and_the_rest_by_chance(trace, crossover, expected):
    points = trace("de", sphere, LOWER, UPPER, 4000, population=2000, crossover=crossover)
    changed = (points[:2000] != points[2000:]).sum(axis=1)
    assert changed.min() >= 1
    assert changed.mean() == pytest.approx(expected, abs=0.08)


def test_de_can_mutate_the_parent_and_leave_every_variable_to_chance(trace):
    options = {"population": 500, "base": "parent", "always_crosses": False, "mutation": 1e-3}
    points = trace("de", sphere, LOWER, UPPER, 1000, crossover=0.1, **options)
    steps = points[500:] - points[:500]
    assert abs(steps).max() <= 2e-3
    assert (steps == 0).all(axis=1).mean() == pytest.approx(0.9**6, abs=0.06)


def test_a_particle_without_pulls_slows_by_its_inertia(trace):
    points = trace("pso", sphere, LOWER, UPPER, 90, cognitive=0, social=0).reshape(3, -1)
    first, second = np.diff(points[:, abs(points[2]) < 1], axis=0)
    assert len(first) > 30
    assert second == pytest.approx(0.6 * first)


def test_ga_without_mutation_only_recombines_and_spares_the_elite_an_evaluation(trace):
    points = trace("ga", sphere, LOWER, UPPER, 200, population=20, mutation=0)
    parents, children = points[:20], points[20:38]
    donors = (children[:, None] == parents).argmax(axis=1)
    assert np.array_equal(parents[donors, range(6)], children)
    cuts = (np.diff(donors) != 0).sum(axis=1)
    assert cuts.max() == 2
    for first, second in zip(donors[::2], donors[1::2], strict=True):
        assert len({frozenset(pair) for pair in zip(first, second, strict=True)}) == 1


def test_a_firefly_without_randomness_moves_as_worked_by_hand(trace):
    points = trace("firefly", sphere, LOWER[:1], UPPER[:1], 4, population=2, randomness=0)[:, 0]
    bright, dim = sorted(points[:2], key=abs)
    moved = dim + (0.2 + 0.8 * np.exp(-((dim - bright) ** 2))) * (bright - dim)
    assert sorted(points[2:]) == pytest.approx(sorted([bright, moved]))


def test_sce_is_not_misled_by_rounding_in_a_fixed_variable(trace):
    lower, upper = np.array([-1, -1, 0.1, 0.7, 1 / 3]), np.array([1, 1, 0.1, 0.7, 1 / 3])
    points = trace("sce", lambda x: sphere(x[:2]), lower, upper, 3000)
    assert min(map(sphere, points[:, :2])) < 1e-12


@pytest.mark.parametrize("size", [1, 2, 50, 72, 1000])
def test_rank_sorts_as_numpy_does(size):
    values, order = np.random.default_rng(size).random(size), np.zeros(size, np.int64)
    rank(order, values)
    assert np.array_equal(order, values.argsort())


@pytest.mark.parametrize(
    "method", ["pso", "epso", "ms-epso", "qpso", "de", "ga", "firefly", "sce", "cma-es"]
)
def test_the_lagrangian_leads_to_an_active_constraint(method):
    def half_plane(x, g):
        g[0] = 2 - x[0] - 2 * x[1]  # its nearest point to the origin is (0.4, 0.8)

    problem = Problem(
        name="",
        objective=sphere,
        lower=[-3, -3],
        upper=[3, 3],
        fill_constraints=half_plane,
        n_constraints=1,
        compiled=False,
    )
    solver = get_method(method).configure({"constraint_handling": "lagrangian"})
    outcome = solve(problem, solver, budget=5000, rng=0)
    assert outcome.violation <= 1e-6
    assert outcome.best == pytest.approx(0.8, abs=0.01)
