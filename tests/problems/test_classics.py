"""The classic functions, against their textbook formulas, and their shifted and rotated forms."""

import pickle

import numpy as np
import pytest
from numpy import cos, cumsum, exp, pi, sin, sqrt
from scipy.optimize import rosen

from detdfo.errors import InputError
from detdfo.problems import get_problem
from detdfo.problems.catalogue.classic import CLASSICS

N = 7
RANKS = np.arange(1, N + 1)


def levy(x):
    w = 1 + (x - 1) / 4
    middle = (w[:-1] - 1) ** 2 @ (1 + 10 * sin(pi * w[:-1] + 1) ** 2)
    return sin(pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


TEXTBOOK = {
    "sphere": lambda x: x @ x,
    "ellipsoid": lambda x: np.logspace(0, 6, N) @ x**2,
    "bent-cigar": lambda x: x[0] ** 2 + 1e6 * x[1:] @ x[1:],
    "schwefel12": lambda x: cumsum(x) @ cumsum(x),
    "zakharov": lambda x: x @ x + (RANKS @ x / 2) ** 2 + (RANKS @ x / 2) ** 4,
    "rosenbrock": rosen,
    "ackley": lambda x: 20 + np.e - 20 * exp(-sqrt(x @ x / N) / 5) - exp(cos(2 * pi * x).mean()),
    "griewank": lambda x: 1 + x @ x / 4000 - cos(x / sqrt(RANKS)).prod(),
    "levy": levy,
    "rastrigin": lambda x: 10 * N + x @ x - 10 * cos(2 * pi * x).sum(),
    "schwefel226": lambda x: 418.9828872724338 * N - x @ sin(sqrt(abs(x))),
    "styblinski-tang": lambda x: (x**4 - 16 * x**2 + 5 * x).sum() / 2 + 39.16616570377142 * N,
}


def points(problem, count):
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (count, problem.n))


@pytest.mark.parametrize("name", CLASSICS)
def test_values_are_the_textbooks(name):
    problem = get_problem(f"{name}-{N}")
    for x in points(problem, 20):
        assert problem(x) == pytest.approx(TEXTBOOK[name](x), rel=1e-12)


@pytest.mark.parametrize("form", ["", "-shifted", "-rotated-i2"])
@pytest.mark.parametrize("name", CLASSICS)
def test_the_optimum_is_attained_in_the_box_and_never_beaten(name, form):
    problem = get_problem(f"{name}-3{form}")
    assert np.all((problem.lower < problem.x_opt) & (problem.x_opt < problem.upper))
    assert problem(problem.x_opt) == pytest.approx(0, abs=1e-12)
    assert min(map(problem, points(problem, 500))) > 0


def test_shifting_and_rotating_move_the_function_rigidly():
    plain, shifted = get_problem("rosenbrock-7"), get_problem("rosenbrock-7-shifted")
    rotated = pickle.loads(pickle.dumps(get_problem("Rosenbrock-7-rotated")))
    rotation = rotated.objective.rotation
    assert rotation @ rotation.T == pytest.approx(np.eye(7), abs=1e-13)
    assert np.abs(rotation).max() < 0.95
    for step in points(plain, 5):
        assert shifted(shifted.x_opt + step) == pytest.approx(plain(1 + step))
        assert rotated(rotated.x_opt + step) == pytest.approx(plain(1 + rotation @ step))


def test_instances_differ_and_the_first_is_the_default():
    one, first, second = (get_problem(f"ackley-5-shifted{i}").x_opt for i in ("", "-i1", "-i2"))
    assert (one == first).all() and (first != second).all() and len(set(first)) == 5


def test_the_thesiss_sizes_keep_their_boxes():
    assert [get_problem(f"griewank-{n}").upper[0] for n in (99, 100)] == [600, 100]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sphere", "as in sphere-10"),
        ("sphere-1", "from 2 to"),
        ("sphere-2000-rotated", "to 1,000"),
        ("akley-10", "Did you mean 'ackley-10'"),
    ],
)
def test_bad_ids(name, message):
    with pytest.raises(InputError, match=message):
        get_problem(name)
