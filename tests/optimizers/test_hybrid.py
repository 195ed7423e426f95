import numpy as np
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint, brentq, least_squares, rosen
from threadpoolctl import ThreadpoolController

from detdfo import get_problem, minimize

pytestmark = pytest.mark.filterwarnings("error")


def solved(name, tolerance, seeds, **options):
    problem = get_problem(name)
    settings = {"max_evals": 1e5, "target": problem.f_opt + tolerance, "options": options}
    return sum(minimize(problem, rng=seed, **settings).success for seed in range(seeds))


def points_of(fun, bounds, **settings):
    points = []
    minimize(lambda x: points.append(x) or fun(x), bounds, rng=0, **settings)
    return np.array(points)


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
    [
        ("sqp", "mgh-watson"),
        ("axes", "rastrigin"),
        ("cma-es", "mgh-watson"),
        ("cma-es", "tbt"),
        ("colony", "rastrigin-2"),
        ("simplex", "mgh-wood"),
    ],
)
def test_each_searcher_works_alone(searcher, name):
    assert solved(name, 1e-6, seeds=3, searchers=[searcher]) == 3


def test_the_first_release_s_options_still_work():
    options = {"population": 20, "blocks": False, "polish": False, "nearby": 0, "discount": 0}
    assert solved("mgh-wood", 1e-6, 2, searchers=["colony", "simplex", "cma-es"], **options) == 2


def test_the_quadratic_saves_evaluations():
    problem = get_problem("mgh-variably-dimensioned")
    spent = [
        minimize(
            problem, target=1e-8, rng=0, options={"searchers": ["cma-es"], "surrogate": on}
        ).nfev
        for on in (True, False)
    ]
    assert spent[0] < 0.7 * spent[1]


@pytest.mark.parametrize("batch_size", [1, 5])
def test_a_longer_run_extends_a_shorter_one(batch_size):
    problem, box = get_problem("trefethen"), [(-10, 10)] * 2
    short, long = (points_of(problem, box, max_evals=k, batch_size=batch_size) for k in (777, 2500))
    assert np.array_equal(short, long[:777])


def test_a_start_is_used_at_once():
    result = minimize(rosen, [(-500, 500)] * 4, x0=[1.1, 1.2, 1.3, 1.8], max_evals=200, rng=0)
    assert result.fun < 1e-10


def nearest_on_a_sphere(seed):
    """A rotated bowl, with a ball whose surface holds the solution. Its centre is chosen so."""
    rng, n = np.random.default_rng(seed), 2 + seed % 4
    root = np.linalg.qr(rng.normal(size=(n, n))).Q * np.logspace(0, 1, n)
    least, solution = rng.uniform(-3, 3, (2, n))
    downhill = root @ root.T @ (least - solution)
    centre = solution - downhill / np.linalg.norm(downhill)

    def f(x):
        return np.sum(((x - least) @ root) ** 2) + np.sum((x - solution) ** 4)

    return f, lambda x: np.sum((x - centre) ** 2) - 1, solution, rng


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("change", ["f small", "f large", "f raised", "g large", "variables"])
def test_units_do_not_matter(seed, change):
    f, g, solution, rng = nearest_on_a_sphere(seed)
    n = len(solution)
    factor = {"f small": 1e-9, "f large": 1e9}.get(change, 1)
    raised, g_factor = 1e6 * (change == "f raised"), 1e6 if change == "g large" else 1
    units = 10 ** rng.uniform(-8, 8, n) if change == "variables" else np.ones(n)
    result = minimize(
        lambda x: factor * f(x / units) + raised,
        None if seed % 3 == 2 else np.outer(units, [-5, 5]),
        x0=units * rng.uniform(-4, 4, n) if seed % 3 else None,
        constraints=NonlinearConstraint(
            lambda x: g_factor * g(x / units), -np.inf if seed % 2 else 0, 0
        ),
        max_evals=150 * n,
        rng=seed,
    )
    assert result.success and result.x / units == pytest.approx(solution, abs=2e-3)


@pytest.mark.parametrize(("factor", "raised"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
@pytest.mark.parametrize("name", ["mgh-wood", "rastrigin-2", "schwefel06"])
def test_units_do_not_matter_without_constraints(name, factor, raised):
    problem = get_problem(name)
    units = np.logspace(-7, 9, problem.n)
    box = np.column_stack([problem.lower * units, problem.upper * units])
    result = minimize(lambda x: factor * problem(x / units) + raised, box, max_evals=2000, rng=0)
    assert result.x / units == pytest.approx(problem.x_opt, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("side", "x0"), [(1e20, [-1.2, 1, -1.2, 1]), (1e20, None), (1e6, None), (np.inf, [0, 0, 0, 0])]
)
def test_bounds_far_wider_than_the_solution(side, x0, seed):
    assert minimize(rosen, [(-side, side)] * 4, x0=x0, target=1e-10, rng=seed).success


@pytest.mark.parametrize("solution", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("start", [0.0, 1e-12, 1e6])
def test_starts_far_from_the_solution_s_scale(start, solution):
    def f(x):
        return np.sum(np.log1p((x / solution - [1, 2]) ** 2))

    assert minimize(f, x0=[start, start], target=1e-10, rng=0).success


@pytest.mark.parametrize("seed", range(3))
def test_variables_that_span_decades_need_no_option(seed):
    omega = 2 * np.pi * np.logspace(5, 8, 30)

    def impedance(r, inductance, c):
        return 1 / (1j * omega * c + 1 / (r + 1j * omega * inductance))

    def misfit(x):
        return np.sum(np.abs(impedance(*x) / impedance(50, 2e-5, 1e-11) - 1) ** 2)

    result = minimize(misfit, [(1e-2, 1e6), (1e-9, 1), (1e-15, 1e-3)], max_evals=2000, rng=seed)
    assert result.x == pytest.approx([50, 2e-5, 1e-11], rel=1e-5, abs=0)


def test_a_badly_conditioned_fit_agrees_with_levenberg_marquardt():
    t, rng = np.linspace(600, 900, 25), np.random.default_rng(0)
    truth = np.array([4e6, 9e3, 0.7])

    def model(b):
        return b[0] * t ** b[2] * np.exp(-b[1] / t)

    data = model(truth) * (1 + 1e-3 * rng.normal(size=25))
    tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
    least = 2 * least_squares(lambda u: model(u * truth) - data, np.ones(3), **tight).cost
    with np.errstate(all="ignore"):
        result = minimize(
            lambda b: np.sum((model(b) - data) ** 2), x0=[1e6, 8e3, 1], max_evals=1500, rng=0
        )
    assert result.fun == pytest.approx(least, rel=1e-6)


def test_an_objective_that_exists_only_in_a_small_feasible_set():
    def f(x):
        assert x.min() >= 0 and x.sum() <= 0.1
        return np.sum((x - np.arange(6) / 50) ** 2)

    walls = LinearConstraint(np.ones(6), ub=0.1, keep_feasible=True)
    result = minimize(f, [(0, 10)] * 6, constraints=walls, max_evals=600, rng=0)
    assert result.x == pytest.approx(np.maximum(np.arange(6) / 50 - 0.14 / 3, 0), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_entropy_of_a_loaded_die_which_fails_on_the_bounds(seed):
    faces = np.arange(1, 7)
    rules = LinearConstraint([np.ones(6), faces], [1, 5.6], [1, 5.6])
    rate = brentq(lambda r: np.exp(r * faces) @ (faces - 5.6), 0, 5)
    with np.errstate(all="ignore"):
        result = minimize(
            lambda p: p @ np.log(p), [(0, 10)] * 6, constraints=rules, max_evals=400, rng=seed
        )
    assert result.x == pytest.approx(np.exp(rate * faces) / np.exp(rate * faces).sum(), abs=1e-4)


def test_searchers_that_retire_claim_no_success():
    result = minimize(rosen, [(-2, 2)] * 4, options={"searchers": ["axes"]}, rng=0)
    assert result.nfev < 100 and not result.success


def test_the_objective_keeps_the_caller_s_numpy_warnings():
    seen = set()
    with np.errstate(over="raise"):
        minimize(
            lambda x: seen.add(np.geterr()["over"]) or abs(x[0] * x[1]) + abs(x[0]),
            [(-1, 2)] * 2,
            max_evals=3000,
            rng=0,
        )
    assert seen == {"raise"}


def test_the_objective_keeps_the_caller_s_threads():
    blas, seen = ThreadpoolController().select(user_api="blas"), set()

    def f(x):
        seen.update(library.get_num_threads() for library in blas.lib_controllers)
        return rosen(x)

    with blas.limit(limits=2):
        minimize(f, [(-2, 2)] * 3, max_evals=300, rng=0)
        f(np.ones(3))
    assert seen == {2}


def evaluations_to_solve(method, shift, box_shift):
    def objective(x):
        y = x - shift
        return np.sum(y**2 - 2 * np.cos(2 * np.pi * y) + 2)

    bounds = np.add.outer(box_shift, [-5, 5])
    settings = {"method": method, "target": 1e-6, "max_evals": 2e4}
    return [minimize(objective, bounds, rng=seed, **settings).nfev for seed in range(25)]


@pytest.mark.parametrize(("method", "is_biased"), [("hybrid", False), ("ms-epso", True)])
def test_an_optimum_at_the_origin_and_on_the_diagonal_is_no_easier(method, is_biased):
    """The hybrid does start near the centre of the box, so neither copy has its optimum there."""
    at_origin = evaluations_to_solve(method, np.zeros(3), np.array([-1.3, -1.9, 1.1]))
    moved = evaluations_to_solve(method, np.array([31.3, -18.1, 7.9]), np.array([30, -20, 9]))
    assert (stats.mannwhitneyu(at_origin, moved, alternative="less").pvalue < 0.01) == is_biased


@pytest.mark.parametrize(
    "searchers", [["model", "sqp", "axes", "cma-es", "colony"], ["cma-es", "simplex"]]
)
@pytest.mark.parametrize("seed", range(3))
def test_known_integer_points_do_not_prolong_a_turn_until_the_run_is_stuck(searchers, seed):
    def rippled(x):
        return ((x - 3.3) ** 2).sum() + 5 * np.sin(3 * x[0] * x[1])

    settings = {"integrality": True, "max_evals": 3000, "options": {"searchers": searchers}}
    assert minimize(rippled, [(-20, 20)] * 4, rng=seed, **settings).nfev == 3000
