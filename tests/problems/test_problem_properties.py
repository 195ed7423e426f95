"""What must hold of every problem, and of the rearranged formulas at any size."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import rosen

from detdfo.errors import InputError
from detdfo.fingerprint import fingerprint
from detdfo.problems import get_problem, list_problems

CONSTRAINED = [name for name in list_problems() if get_problem(name).n_constraints]


def sample(problem, count):
    """Points all over the box, then ever closer to the minimiser."""
    rng = np.random.default_rng(0)
    far = rng.uniform(problem.lower, problem.upper, (count, problem.n))
    near = problem.x_opt + (far - problem.x_opt) * 10.0 ** rng.uniform(-14, 0, (count, 1))
    return np.vstack([far, near])


def resized(name, n):
    problem = get_problem(name)
    box = {"lower": np.full(n, problem.lower[0]), "upper": np.full(n, problem.upper[0])}
    return replace(problem, **box, steps=np.zeros(n), x_opt=np.full(n, problem.x_opt[0]))


@pytest.mark.parametrize("name", list_problems())
def test_the_minimiser_is_feasible_and_attains_the_optimum(name):
    problem = get_problem(name)
    assert np.all((problem.lower <= problem.x_opt) & (problem.x_opt <= problem.upper))
    assert np.all(problem.constraints(problem.x_opt) <= 1e-9)
    assert problem(problem.x_opt) == pytest.approx(problem.f_opt, rel=5e-12, abs=1e-18)


@pytest.mark.parametrize("name", list_problems())
def test_no_feasible_point_is_below_the_optimum(name):
    problem = get_problem(name)
    points = sample(problem, 3000 if problem.n_constraints else 300)  # few are feasible
    values = [problem(x) for x in points if np.all(problem.constraints(x) <= 0)]
    assert min(values) >= problem.f_opt - 1e-11 * abs(problem.f_opt)


def test_whole_minimisers_give_exactly_the_optimum():
    problems = [p for p in map(get_problem, list_problems()) if np.all(p.x_opt % 1 == 0)]
    assert len(problems) > 40
    assert [p.name for p in problems if p(p.x_opt) != p.f_opt] == []


def test_rounding_does_not_put_the_optimum_of_meyer_out_of_reach():
    # Neighbouring doubles are 2e-7 apart there, which is more than the usual target.
    problem = get_problem("mgh-meyer")
    shifts = np.outer(np.linspace(-1e-9, 1e-9, 101), [0, 0, 1])
    assert np.mean([problem(x) <= problem.f_opt for x in problem.x_opt + shifts]) > 0.2


@pytest.mark.parametrize("name", CONSTRAINED)
def test_each_constraint_depends_on_exactly_its_listed_variables(name):
    problem = get_problem(name)
    x, other = problem.x_opt, 0.37 * problem.lower + 0.63 * problem.upper
    moved = np.where(np.eye(problem.n), other, x)
    changes = np.array([problem.constraints(y) != problem.constraints(x) for y in moved])
    assert tuple(tuple(np.flatnonzero(column)) for column in changes.T) == problem.depends


@pytest.mark.parametrize("name", [n for n in list_problems() if get_problem(n).properties])
def test_separable_means_that_swapping_a_variable_keeps_the_sum(name):
    problem = get_problem(name)
    pairs = sample(problem, 40).reshape(-1, 2, problem.n)
    is_first = np.arange(problem.n) == 0
    before = [problem(a) + problem(b) for a, b in pairs]
    after = [
        problem(np.where(is_first, a, b)) + problem(np.where(is_first, b, a)) for a, b in pairs
    ]
    assert np.allclose(before, after, rtol=1e-12, atol=0) == ("separable" in problem.properties)


def griewank(x):
    return 1 + x @ x / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1))))


def sine_envelope(x):
    q = x[:-1] ** 2 + x[1:] ** 2
    return np.sum(0.5 + (np.sin(np.sqrt(q)) ** 2 - 0.5) / (1 + 0.001 * q) ** 2)


def whitley(x, power=1):
    y = 100 * (x[:, None] ** 2 - x) ** power + (1 - x) ** 2
    return np.sum(y**2 / 4000 + 2 * np.sin(y / 2) ** 2)


TEXTBOOK = {
    "rosenbrock": rosen,
    "rastrigin": lambda x: np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x)),
    "griewank": griewank,
    "sineenvelope": sine_envelope,
    "whitley": whitley,
    "whitley-canonical": lambda x: whitley(x, power=2),
    "xinsheyang03": lambda x: (
        np.exp(-np.sum((x / 15) ** 10)) - 2 * np.exp(-x @ x) * np.prod(np.cos(x) ** 2)
    ),
}


@pytest.mark.parametrize("name", TEXTBOOK)
@pytest.mark.parametrize("n", [2, 3, 7, 8, 9, 16, 17, 100, 1030])
def test_scalable_problems_match_the_textbook_at_any_size(name, n):
    problem = resized(name, n)
    assert problem(problem.x_opt) == problem.f_opt
    for x in sample(problem, 2 if n > 100 else 20):
        assert problem(x) == pytest.approx(TEXTBOOK[name](x), rel=1e-10, abs=1e-11)


def test_griewank_scales_the_variables_beyond_its_table():
    x = np.random.default_rng(0).normal(size=1100) * (np.arange(1100) > 1000) * 5
    assert resized("griewank", 1100)(x) == pytest.approx(griewank(x), rel=1e-13)


@pytest.mark.parametrize("centre", [1, 1 / 101])
def test_the_factored_whitley_keeps_its_digits_near_both_global_minima(centre):
    x = centre + 1e-9 * np.random.default_rng(0).normal(size=100)
    assert get_problem("whitley-100")(x) == pytest.approx(whitley(x), rel=1e-5, abs=0)


def test_overflow_and_division_by_zero_are_infinite():
    assert get_problem("mgh-osborne1")([1, 1, -1, -100, -100]) == np.inf
    assert get_problem("mgh-bard")([1, 0, 0]) == np.inf
    assert np.all(get_problem("tbt").constraints([0, 0]) == np.inf)


def values_in_hex():
    """One problem for each operation on lanes."""
    names = (
        "rosenbrock rastrigin griewank whitley-30 devilliersglasser02 cola mgh-gulf mgh-osborne2"
    )
    problems = map(get_problem, names.split())
    return [problem(x).hex() for problem in problems for x in sample(problem, 50)]


def test_a_processor_without_wide_registers_gives_the_same_bits():
    generic = os.environ | {"NUMBA_CPU_NAME": "generic"}
    done = subprocess.run([sys.executable, __file__], env=generic, capture_output=True, text=True)
    assert done.stdout.split() == values_in_hex(), done.stderr


def test_ids_ignore_case_and_a_misspelt_one_gets_a_suggestion():
    assert get_problem("MGH-Wood") is get_problem("mgh-wood")
    with pytest.raises(InputError, match="Did you mean 'rastrigin'"):
        get_problem("rastrign")


def test_looking_problems_up_compiles_nothing_and_needs_no_ioh():
    script = """
import sys
from detdfo.native.jit import _c_function
from detdfo.problems import get_problem, list_problems
print(len([get_problem(name) for name in list_problems()]))
print(_c_function.cache_info().misses, "ioh" in sys.modules)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.split() == ["89", "0", "False"]


@pytest.mark.parametrize("suite", ["gavana", "mgh", "mgh_fits", "engineering", "bbob"])
def test_a_formula_does_not_depend_on_the_catalogue(suite):
    module = f"detdfo.problems.{suite}"
    assert fingerprint(module) != fingerprint(module, "detdfo.problems.catalogue.instance")


if __name__ == "__main__":
    print(*values_in_hex())
