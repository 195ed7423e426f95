"""`noisy=True`, and the remark on noise without it."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from detdfo import Optimizer, minimize
from detdfo.errors import InputError
from detdfo.optimizers.solve import solve
from detdfo.optimizers.user_solver import FunctionSolver
from detdfo.problems import Problem

pytestmark = pytest.mark.filterwarnings("error")

BOX, LEAST = [(-5, 5)] * 3, np.array([1.0, -2.0, 0.5])


def bowl(x):
    return 100 + ((x - LEAST) ** 2).sum()


def with_noise(fun=bowl, seed=0, deviation=1.0):
    rng = np.random.default_rng([seed, 1])
    return lambda x: fun(x) + deviation * rng.normal()


def test_fun_is_unbiased_and_its_standard_error_is_honest():
    results = [
        minimize(with_noise(seed=seed), BOX, noisy=True, max_evals=800, rng=seed)
        for seed in range(40)
    ]
    errors = np.array([result.fun - bowl(result.x) for result in results])
    claimed = np.sqrt(np.mean([result.fun_se**2 for result in results]))
    assert abs(errors.mean()) < 3 * claimed / np.sqrt(40)
    assert errors.std() == pytest.approx(claimed, rel=0.35)
    assert np.median([bowl(result.x) for result in results]) < 100.1
    assert {result.nfev for result in results} == {800}


def test_without_the_option_the_value_is_lucky_and_the_message_says_so():
    result = minimize(with_noise(), BOX, max_evals=300, rng=0)
    assert result.fun < 99 and "noisy=True" in result.message and result.fun_se is None


@pytest.mark.parametrize("fun", [bowl, lambda x: abs(x).sum(), lambda x: round(bowl(x), 1)])
def test_a_function_without_noise_gets_no_remark(fun):
    assert "nois" not in minimize(fun, BOX, max_evals=2000, rng=0).message


def test_a_function_without_noise_is_still_solved():
    result = minimize(bowl, BOX, noisy=True, max_evals=2000, rng=0)
    assert result.fun == bowl(result.x) < 100 + 1e-9 and result.fun_se == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lower", [-np.inf, 1.0], ids=["inequality", "equality"])
def test_constraints(lower, seed):
    ball = NonlinearConstraint(lambda x: x @ x, lower, 1.0)
    result = minimize(
        with_noise(seed=seed), BOX, constraints=ball, noisy=True, max_evals=3000, rng=seed
    )
    assert result.success and result.x @ result.x < 1 + 1e-6
    assert bowl(result.x) < bowl(LEAST / np.linalg.norm(LEAST)) + 0.3
    assert abs(result.fun - bowl(result.x)) < 4 * result.fun_se


def test_a_noisy_constraint_holds_on_average():
    ball = NonlinearConstraint(with_noise(lambda x: x @ x, 1, 0.1), -np.inf, 1.0)
    result = minimize(with_noise(), BOX, constraints=ball, noisy=True, max_evals=3000, rng=0)
    assert result.success and 0.7 < result.x @ result.x < 1.02


def from_corner(x):
    return ((x - 3) ** 2).sum()


# The constraint, the integers, and the least value of `bowl` there
NARROW = {
    "a small ball": (NonlinearConstraint(from_corner, -np.inf, 0.01), None, 134.07),
    "a small sphere": (NonlinearConstraint(from_corner, 0.01, 0.01), None, 134.07),
    "a sum of integers": (LinearConstraint([1, 1, 1], 4, 4), [1, 1, 1], 107.25),
    "a wedge": (LinearConstraint([[1, -1, 0], [-1.05, 1, 0]], ub=[0, -0.1]), None, 117.0),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", NARROW)
def test_a_narrow_feasible_set_is_found_and_searched(name, seed):
    constraint, integers, least = NARROW[name]
    settings = {"constraints": constraint, "integrality": integers, "max_evals": 2000, "rng": seed}
    result = minimize(with_noise(seed=seed, deviation=0.3), BOX, noisy=True, **settings)
    assert result.success and least - 0.01 < bowl(result.x) < least + 1


@pytest.mark.parametrize("seed", range(3))
def test_an_exact_equality_holds_beside_a_noisy_inequality(seed):
    sphere = NonlinearConstraint(lambda x: x @ x, 4, 4)
    limit = NonlinearConstraint(with_noise(lambda x: x[0], seed + 9, 0.1), -np.inf, 0.0)
    settings = {"constraints": [sphere, limit], "max_evals": 2000, "rng": seed}
    result = minimize(with_noise(seed=seed), BOX, noisy=True, **settings)
    assert result.success and abs(result.x @ result.x - 4) < 1e-6 and -0.6 < result.x[0] < 0.05


@pytest.mark.parametrize("integers", [[1, 1, 0], [1, 1, 1]])
def test_integers_are_evaluated_again(integers):
    result = minimize(with_noise(), BOX, integrality=integers, noisy=True, max_evals=2500, rng=0)
    assert result.x[:2].tolist() == [1, -2] and result.nfev == 2500
    assert 0 < abs(result.fun - bowl(result.x)) < 4 * result.fun_se


@pytest.mark.parametrize("constraints", [(), NonlinearConstraint(sum, -np.inf, 5.0)])
def test_a_fixed_variable_stays_fixed(constraints):
    box = [(3, 3), *BOX[1:]]
    result = minimize(with_noise(), box, constraints=constraints, noisy=True, max_evals=1500, rng=0)
    assert result.x[0] == 3 and result.x[1:] == pytest.approx(LEAST[1:], abs=0.4)


@pytest.mark.parametrize("batch_size", [1, 8])
def test_a_longer_run_extends_a_shorter_one_and_batches_are_full(batch_size):
    def points_of(budget):
        seen, fun = [], with_noise()
        settings = {"vectorized": True, "batch_size": batch_size, "max_evals": budget, "rng": 0}
        minimize(lambda x: seen.append(x.T) or [*map(fun, x.T)], BOX, noisy=True, **settings)
        assert {len(batch) for batch in seen[1:-1]} == {batch_size}
        return np.concatenate(seen)

    assert np.array_equal(points_of(333), points_of(900)[:333])


def test_a_checkpoint_resumes_with_the_stored_draws(tmp_path):
    settings = {"noisy": True, "rng": 0, "recheck": False, "integrality": [1, 0, 0]}
    whole, fun = minimize(with_noise(), BOX, max_evals=700, **settings), with_noise()
    minimize(fun, BOX, max_evals=300, checkpoint=tmp_path / "a.csv", **settings)
    resumed = minimize(fun, BOX, max_evals=700, checkpoint=tmp_path / "a.csv", **settings)
    assert (resumed.fun, resumed.fun_se) == (whole.fun, whole.fun_se)
    settings["recheck"] = True
    assert minimize(fun, BOX, max_evals=800, checkpoint=tmp_path / "a.csv", **settings).nfev == 800


def test_the_optimizer_gives_the_same_result():
    fun = with_noise()
    with Optimizer(BOX, noisy=True, max_evals=400, rng=0, batch_size=4) as optimizer:
        while not optimizer.done:
            optimizer.tell([fun(x) for x in optimizer.ask()])
        told = optimizer.result
    direct = minimize(with_noise(), BOX, noisy=True, max_evals=400, rng=0, batch_size=4)
    assert (told.fun, told.fun_se) == (direct.fun, direct.fun_se)


def test_earlier_evaluations_do_not_stand_in_for_fresh_ones():
    lucky = np.array([LEAST]), np.array([90.0])
    result = minimize(with_noise(), BOX, evaluations=lucky, noisy=True, max_evals=10, rng=0)
    assert result.fun > 97 and result.fun_se > 0


def test_a_lucky_earlier_value_reaches_no_target():
    earlier = np.array([[0.1, 0.0], [2.0, 2.0]]), np.array([-3.0, 8.0])
    settings = {"evaluations": earlier, "noisy": True, "max_evals": 200, "rng": 0}
    result = minimize(lambda x: x @ x, [(-5, 5)] * 2, target=-1, **settings)
    assert (result.success, result.nfev) == (False, 200) and result.fun >= 0
    assert minimize(lambda x: x @ x, [(-5, 5)] * 2, target=0.5, **settings).success


def test_a_lucky_first_draw_reaches_no_target():
    draws = iter([90.0])
    result = minimize(lambda x: next(draws, bowl(x)), BOX, noisy=True, target=97, max_evals=50)
    assert (result.success, result.nfev) == (False, 50)


def test_a_single_draw_is_no_success():
    result = minimize(with_noise(), BOX, noisy=True, max_evals=3, rng=0)
    assert not result.success and np.isnan(result.fun_se) and "one draw" in result.message


def test_repeats_that_the_caller_has_picked_for_their_luck_reach_no_target():
    lucky = np.tile(LEAST, (6, 1)), np.linspace(97, 98, 6)
    result = minimize(
        with_noise(), BOX, evaluations=lucky, noisy=True, target=98, max_evals=50, rng=0
    )
    assert (result.success, result.nfev) == (False, 50)


def test_a_rare_outlier_in_a_checkpoint_is_not_taken_for_another_problem(tmp_path):
    settings = {"noisy": True, "rng": 0, "checkpoint": tmp_path / "a.csv"}
    outliers = iter([0.0] * 8 + [-1000.0])
    minimize(lambda x: bowl(x) + next(outliers, 0.0), BOX, max_evals=300, **settings)
    with pytest.warns(RuntimeWarning, match="may be from another problem"):
        assert minimize(bowl, BOX, max_evals=400, **settings).nfev == 400


def test_a_run_that_cannot_be_replayed_keeps_a_mean_as_its_result(tmp_path):
    file, settings = tmp_path / "a.csv", {"noisy": True, "rng": 0, "recheck": False}
    first = minimize(with_noise(), BOX, checkpoint=file, max_evals=1000, **settings)
    lines = file.read_text().splitlines()
    lines[10] = lines[10].rsplit(",", 1)[0] + ",nan"  # which leads the search elsewhere
    file.write_text("\n".join(lines) + "\n")
    result = minimize(with_noise(), BOX, checkpoint=file, max_evals=1000, **settings)
    assert result.success and bowl(result.x) < bowl(first.x) + 0.1
    assert abs(result.fun - bowl(result.x)) < 4 * result.fun_se


def test_a_checkpoint_is_refused_if_an_exact_constraint_has_changed(tmp_path):
    settings = {"noisy": True, "rng": 0, "checkpoint": tmp_path / "a.csv", "max_evals": 300}
    minimize(with_noise(), BOX, constraints=NonlinearConstraint(lambda x: x[0], 0, 9), **settings)
    moved = NonlinearConstraint(lambda x: x[0] - 2, 0, 9)
    with pytest.raises(InputError, match="is from another problem"):
        minimize(with_noise(seed=1), BOX, constraints=moved, **settings)


def test_large_batches_give_a_better_result_than_the_start_within_six_rounds():
    settings = {"x0": [-4, 4, 4], "batch_size": 64, "max_evals": 6 * 64, "rng": 0}
    assert bowl(minimize(with_noise(), BOX, noisy=True, **settings).x) < 110


@pytest.mark.parametrize("lower", [1e20, 1e150])
@pytest.mark.parametrize("seed", range(5))
def test_bounds_far_from_zero_leave_every_start_some_room(lower, seed):
    fun = with_noise(lambda x: (x[0] / lower - 1.3) ** 2, seed, 0.1)
    result = minimize(fun, [(lower, 2 * lower)], noisy=True, max_evals=1500, rng=seed)
    assert result.x[0] / lower == pytest.approx(1.3, abs=0.2)


def test_luck_reaches_no_target_and_renews_no_patience():
    assert not minimize(with_noise(), BOX, noisy=True, target=98.5, max_evals=2000, rng=0).success
    assert minimize(with_noise(), BOX, noisy=True, patience=500, rng=0).nfev < 3000


def test_maximize_keeps_the_caller_s_sign():
    fun = with_noise(lambda x: -bowl(x))
    result = minimize(fun, BOX, noisy=True, maximize=True, max_evals=1000, rng=0)
    assert result.fun == pytest.approx(-100, abs=1.5) and result.fun_se > 0


@pytest.mark.parametrize(
    ("fun", "bounds", "x0"),
    [
        (lambda x: np.nan, BOX, None),
        (lambda x: 0.0, BOX, None),
        (with_noise(sum), [(1, 1)] * 2, None),
        (with_noise(lambda x: x[0] ** 2), [(-1, 2)], None),
        (with_noise(), None, [0, 0, 0]),
        (with_noise(lambda x: bowl(x) if x[0] < 0 else np.nan), BOX, [3, 0, 0]),
    ],
    ids=["failing", "constant", "fixed", "one variable", "no bounds", "failing start"],
)
@pytest.mark.parametrize("budget", [1, 3, 1500])
def test_awkward_problems_spend_their_budget_in_silence(fun, bounds, x0, budget):
    assert minimize(fun, bounds, x0=x0, noisy=True, max_evals=budget, rng=0).nfev == budget


def test_other_methods_refuse_it():
    with pytest.raises(InputError, match=r"'de' .* does not take noisy=True"):
        minimize(bowl, BOX, method="de", noisy=True)


def test_a_user_s_solver_can_recommend_a_point():
    def solver(fun, lower, upper, budget, rng):
        fun([0.0]), fun.recommend([0.5]), fun([0.1])

    problem = Problem(name="", objective=sum, lower=[0], upper=[1], compiled=False)
    outcome = solve(problem, FunctionSolver(function=solver), budget=9, rng=0)
    assert (outcome.x.item(), outcome.best, outcome.evaluations) == (0.5, 0.5, 3)
