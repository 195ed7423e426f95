"""The default method with few evaluations, few digits, failing regions and many variables."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

from detdfo import get_problem, minimize
from detdfo.optimizers.hybrid.model_searcher import ModelSearcher
from detdfo.optimizers.hybrid.schedule import Schedule
from detdfo.optimizers.hybrid.searcher import BatchSearcher

pytestmark = pytest.mark.filterwarnings("error")

ROOT = np.linalg.qr(np.random.default_rng(3).normal(size=(6, 6))).Q * np.geomspace(1, 10, 6)
CENTRE = np.array([1.3, -0.7, 2.1, 0.4, -1.8, 0.9])


def bowl(x):
    return (((x - CENTRE) @ ROOT) ** 2).sum() / 100 + 0.01 * ((x - CENTRE) ** 4).sum()


def printed(value):
    return float(f"{value:.5e}")


def calls_until(is_good, fun, bounds, **settings):
    """The evaluations up to the first good point, which must come within 1,000."""
    verdicts = []

    def watched(x):
        verdicts.append(is_good(x))
        return fun(x)

    minimize(watched, bounds, max_evals=1000, callback=lambda _: any(verdicts), **settings)
    return verdicts.index(True) + 1


def test_a_rugged_function_in_100_evaluations():
    problems = [get_problem(f"ackley-4-shifted-i{seed}") for seed in range(1, 10)]
    assert np.median([minimize(problem, max_evals=100, rng=0).fun for problem in problems]) < 0.7


@pytest.mark.parametrize("seed", range(3))
def test_the_first_descent_leaves_room_for_the_axes_in_100_variables(seed):
    shift = np.random.default_rng(0).uniform(-4, 4, 100)

    def rastrigin(x):
        return (z := x - shift) @ z + 10 * (1 - np.cos(2 * np.pi * z)).sum()

    assert minimize(rastrigin, [(-5, 5)] * 100, max_evals=15_000, target=1e-8, rng=seed).success


@pytest.mark.parametrize("seed", range(8))
def test_no_searcher_starves_another(seed, monkeypatch):
    """On a function that every step improves, whoever has the turn would like to keep it."""
    rng, spent, take_turn = np.random.default_rng(seed), Counter(), BatchSearcher.take_turn
    n = int(rng.choice([3, 10, 30, 60]))
    name = rng.choice(["rosenbrock", "ackley", "levy", "rastrigin"])
    problem, calls = get_problem(f"{name}-{n}-{rng.choice(['shifted', 'rotated'])}"), []

    def counted(searcher, until, others):
        before = searcher.run.asked
        take_turn(searcher, until, others)
        spent[type(searcher).__name__] += searcher.run.asked - before

    def falling(x):
        calls.append(None)
        return problem(x) - 1e-9 * len(calls) * (seed % 2)

    monkeypatch.setattr(BatchSearcher, "take_turn", counted)
    walls = NonlinearConstraint(lambda x: x @ x, 0, n) if seed % 4 == 3 else ()
    box = np.column_stack([problem.lower, problem.upper])
    minimize(falling, box, constraints=walls, max_evals=2000 + 200 * n, rng=seed)
    assert max(spent.values()) < 0.92 * spent.total()
    assert min(spent["SqpSearcher"], spent["CmaSearcher"]) > 0.02 * spent.total()


@pytest.mark.parametrize("seed", range(10))
def test_the_schedule_bounds_any_shares(seed):
    class Run:
        n, asked = 5, 0
        best = type("Best", (), {"found_at": 0})

    class Greedy:
        def __init__(self, claim):
            self.claim, self.spent = claim, 0

        def share(self):
            return self.claim

        def take_turn(self, until, others):
            self.spent, run.asked = self.spent + until - run.asked, until
            run.best.found_at += self.claim > 1

    run, rng = Run(), np.random.default_rng(seed)
    team = [Greedy(10 ** rng.uniform(-4, 4)) for _ in range(2 + seed % 3)]
    schedule = Schedule(run, team, discount=0.75)
    while run.asked < 20_000:
        schedule.turn()
    shares = [searcher.spent / run.asked for searcher in team]
    assert min(shares) > 0.01 and max(shares) < 0.92  # 3% and 90%, give or take a turn of 2%


@pytest.mark.parametrize("bounds", [[(-5, 5)] * 6, None], ids=["box", "no bounds"])
@pytest.mark.parametrize(
    "seen",
    [
        lambda x: printed(1 + bowl(x)),
        lambda x: np.pi * printed(1 + bowl(x)),
        lambda x: float(np.float32(1 + bowl(x))),
        lambda x: bowl(x.round(4)),
        lambda x: bowl(x.astype(np.float32)),
    ],
    ids=["six digits", "then scaled", "float32", "inputs rounded", "float32 inputs"],
)
def test_few_digits_need_no_option(seen, bounds):
    calls = calls_until(lambda x: bowl(x) < 1e-3, seen, bounds, x0=np.zeros(6), rng=0)
    assert calls < (150 if bounds else 250)


def test_a_constraint_with_few_digits_is_followed():
    walls = NonlinearConstraint(lambda x: printed(x @ x), 0, 2)
    result = minimize(sum, [(-5, 5)] * 8, constraints=walls, max_evals=300, rng=0)
    assert result.success and result.fun == pytest.approx(-4, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("bounds", [[(-3, 3)] * 4, None], ids=["box", "no bounds"])
@pytest.mark.parametrize("edge", ["plane", "tilted", "ball"])
def test_the_edge_of_a_failing_region_is_followed(edge, bounds, seed):
    aim, tilt = np.linspace(1, 2, 4), np.array([3.0, -1.0, 0.5, 2.0])
    works, least = {
        "plane": (lambda x: x.sum() <= 2, 4),
        "tilted": (lambda x: tilt @ x <= 1, (tilt @ aim - 1) ** 2 / (tilt @ tilt)),
        "ball": (lambda x: x @ x <= 1, (np.linalg.norm(aim) - 1) ** 2),
    }[edge]

    def f(x):
        return ((x - aim) ** 2).sum() if works(x) else np.nan

    assert calls_until(lambda x: f(x) < 1.01 * least, f, bounds, x0=np.zeros(4), rng=seed) < 500


@pytest.mark.parametrize("n", [2, 40])
def test_a_start_at_which_f_fails_is_left_at_once(n):
    def f(x):
        return np.nan if x[0] < 0 else x @ x

    assert calls_until(lambda x: x[0] >= 0, f, [(-5, 5)] * n, x0=np.full(n, -3.0), rng=0) < 15


def test_the_model_hands_out_batches():
    sizes = []

    def f(x):
        sizes.append(x.shape[1])
        return rosen(x)

    options = {"searchers": ["model"]}
    minimize(f, [(-2, 3)] * 4, vectorized=True, batch_size=8, options=options, rng=0)
    assert sizes[:2] == [1, 8] and max(sizes[2:]) > 1


def test_the_colony_starts_only_with_integers_and_late(monkeypatch):
    from detdfo.optimizers.hybrid.sequential import ColonySearcher

    started, start = [], ColonySearcher.start
    monkeypatch.setattr(ColonySearcher, "start", lambda s: started.append(s.run.asked) or start(s))
    minimize(rosen, [(-99, 99)] * 3, max_evals=5000, rng=0)
    assert not started
    minimize(rosen, [(-99, 99)] * 3, integrality=[1, 0, 0], max_evals=2000, rng=0)
    assert started and min(started) >= 900


@pytest.mark.parametrize(("integrality", "restarts"), [([0, 0], True), ([1, 0], False)])
def test_the_model_restarts_only_without_integers(integrality, restarts, monkeypatch):
    descents, descend = [], ModelSearcher.descend
    monkeypatch.setattr(ModelSearcher, "descend", lambda *a: descents.append(a) or descend(*a))
    box = [(-5, 5)] * 2
    minimize(lambda x: (x - 1).prod() + x @ x, box, integrality=integrality, max_evals=99, rng=0)
    begun = len(descents) - 1  # the last may still wait for its first point
    assert begun >= 1 and (begun > 1) == restarts


def test_a_long_first_descent_can_finish_in_100_variables():
    problem = get_problem("rosenbrock-100-shifted-i1")
    assert minimize(problem, max_evals=50_000, rng=0).fun < problem.f_opt + 1e-3
