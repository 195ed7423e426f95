"""Bad arguments name themselves, and the SciPy forms mean what they mean in SciPy."""

import sys

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

from detdfo import DetdfoError, InputError, get_problem, list_methods, minimize, scipy_method

BOX = [(-2, 2), (-2, 2)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (3, 2)]}, r"bounds\[1\] is \(3.0, 2.0\).*lower ≤ upper"),
        ({"bounds": [(0, np.nan)]}, r"bounds\[0\]"),
        ({"bounds": [0, 1]}, "bounds must be .* pairs"),
        ({"bounds": [(0, 1, 2)]}, "bounds must be .* pairs"),
        ({"bounds": []}, "bounds must be .* pairs"),
        ({"bounds": None}, "give bounds, x0 or both"),
        ({"bounds": [(0, None)] * 2, "method": "nm"}, "needs x0"),
        ({"method": "gnm"}, "unknown method 'gnm'. Did you mean 'g-nm'"),
        ({"options": {"populaton": 5}}, "Did you mean 'population'"),
        ({"options": {"population": 1}}, "'population' is 1, but .* greater than or equal to 2"),
        ({"options": {"alpha_range": (0.9, 0.1)}}, "alpha_range"),
        ({"options": [1]}, "options must be a dict"),
        ({"method": "nm", "options": {"initial_simplex": [[0, 0]]}}, r"shape \(3, 2\)"),
        ({"x0": [0, 0, 0]}, r"x0 has shape \(3,\).*\(2,\)"),
        ({"x0": [[0, 0]]}, r"x0 has shape \(1, 2\)"),
        ({"x0": [0, 9]}, r"x0\[1\] is 9"),
        ({"x0": [0, np.nan]}, "x0 must hold finite"),
        ({"max_evals": 0}, "max_evals"),
        ({"max_evals": 2.5}, "max_evals"),
        ({"target": "low"}, "target"),
        ({"rng": -1}, "rng"),
        ({"callback": 3}, "callback"),
        ({"constraint_tol": -1}, "constraint_tol"),
        ({"log_scale": "yes"}, "log_scale must be one boolean or 2"),
        ({"log_scale": [True, False, True]}, "log_scale must be one boolean or 2"),
        ({"workers": 0}, "workers must be"),
        ({"workers": True}, "workers must be"),
        ({"vectorized": "no"}, "vectorized must be True or False"),
        ({"batch_size": 1.5}, "batch_size"),
        ({"checkpoint": True}, "checkpoint must be the path"),
        ({"max_time": np.nan}, "max_time"),
        ({"patience": 0}, "patience"),
        ({"workers": len}, "workers must be"),
        ({"on_failure": "recrod"}, "Did you mean 'record'"),
        ({"timeout": 0}, "timeout must be"),
        ({"timeout": 5, "workers": map}, "timeout cannot be enforced"),
        ({"maximize": "yes"}, "maximize must be True or False"),
        ({"recheck": None}, "recheck must be True or False"),
        ({"evaluations": 3}, "evaluations must be"),
        ({"evaluations": ([[0, 0, 0]], [1])}, r"X in evaluations has shape \(1, 3\)"),
        ({"evaluations": ([[0, 0]], ["low"])}, "f in evaluations must hold numbers"),
        ({"evaluations": ([[0, 0]], [1], [[0]])}, "1 values of constraints.*has 0"),
        ({"evaluations": {"x0": [0], "f": [1]}}, "needs the columns x0, x1, f"),
        ({"evaluations": {"x0": [0], "x2": [0], "f": [1]}}, "lacks the column x1"),
        ({"evaluations": "no-such-file.csv"}, "cannot read no-such-file.csv"),
        ({"integrality": [1, 0, 1]}, "integrality must be one boolean or 2"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, "holds no integer"),
        ({"constraints": [rosen]}, r"constraints\[0\] must be a NonlinearConstraint"),
        ({"constraints": rosen}, r"For g\(x\) ≤ 0, write .*\(g, -np.inf, 0\)"),
        ({"constraints": [3]}, r"constraints\[0\] must be a NonlinearConstraint, a Linear"),
        ({"constraints": {"type": "le", "fun": rosen}}, "'eq' or 'ineq'"),
        ({"constraints": LinearConstraint([[1, 2, 3]], 0, 1)}, "needs 2 columns"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0, 0, 0], 1)}, "returns 2 values"),
        ({"constraints": NonlinearConstraint(lambda x: None, 0, 1)}, "must return numbers"),
        ({"constraints": {"type": "ineq", "fun": lambda x: x[0] < 0}}, "by how much"),
        ({"options": {"maxiter": 5}}, "Set max_evals"),
        ({"method": "Nelder-Mead"}, "is 'nm' here"),
        ({"fun": "rosen"}, "fun must be a function"),
        ({"fun": lambda x: x}, r"one real number.*shape \(2,\)"),
        ({"fun": lambda x: None}, "one real number.*None"),
        ({"fun": lambda x: "1"}, "one real number"),
        ({"fun": get_problem("tbt"), "bounds": [(0, 1)]}, "has 2 variables"),
    ],
)
def test_errors_name_the_argument(arguments, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"fun": rosen, "bounds": BOX, "method": "abc", "max_evals": 50, **arguments})


def test_without_minionpy_only_jso_fails(monkeypatch):
    monkeypatch.setitem(sys.modules, "minionpy", None)
    with pytest.raises(DetdfoError, match=r"'jso' needs the package minionpy.*ARM Linux"):
        minimize(rosen, BOX, method="jso")
    assert "jso" in list_methods() and minimize(rosen, BOX, method="de", max_evals=9).nfev == 9


def test_a_misspelt_argument_is_blamed_on_minimize():
    with pytest.raises(TypeError, match=r"^minimize\(\) got an unexpected keyword argument 'seed'"):
        minimize(rosen, BOX, seed=0)


def test_lenient_spellings():
    plain = minimize(rosen, BOX, method="abc", max_evals=100, rng=0)
    other = minimize(rosen, Bounds([-2, -2], 2), method="ABC", max_evals=1e2, rng=np.int64(0))
    assert other.fun == plain.fun


def test_a_problem_takes_narrower_bounds_and_more_constraints():
    truss = get_problem("tbt")
    at_least = LinearConstraint([[0, 1]], 0.5, np.inf)
    result = minimize(truss, [(0.1, 1), (0, 1)], constraints=at_least, method="de", rng=0)
    assert result.x[1] == pytest.approx(0.5, abs=1e-4)
    assert truss.constraints(result.x).max() <= 1e-6 and result.fun == truss(result.x)


@pytest.mark.parametrize("name", ["nm", "g-nm", "nm-restart", "c-nm"])
@pytest.mark.parametrize("bounds", [None, BOX, Bounds(-2, 2)])
def test_through_scipy(name, bounds):
    seen = []
    result = scipy.optimize.minimize(
        lambda x, shift: rosen(x) + shift,
        [-1.2, 1],
        args=(0.0,),
        method=scipy_method(name),
        bounds=bounds,
        tol=1e-9,
        callback=seen.append,
        options={"maxfev": 2000},
    )
    assert result.success and result.nfev <= 2000
    assert result.x == pytest.approx([1, 1], abs=1e-4) and np.array_equal(seen[-1], result.x)


def test_constraints_through_scipy_agree_with_slsqp():
    disc = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    ours = scipy.optimize.minimize(rosen, [0, 0], method=scipy_method("c-nm"), constraints=disc)
    theirs = scipy.optimize.minimize(rosen, [0, 0], constraints=disc, tol=1e-12)
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-5)


@pytest.mark.parametrize(
    ("fun", "arguments", "best"),
    [
        (lambda x: rosen(x) + 1e6, {"x0": [-1.2, 1]}, [1, 1]),
        (rosen, {"x0": [1e-9, 1e-9]}, [1, 1]),
        (lambda x: np.sum((x - 6) ** 2), {"x0": [2, 2], "integrality": True}, [6, 6]),
        (np.linalg.norm, {"x0": [0, 0], "constraints": LinearConstraint([1, 1], 1, 1)}, [0.5, 0.5]),
    ],
)
def test_a_local_search_does_not_stop_at_its_start(fun, arguments, best):
    assert minimize(fun, method="nm", **arguments).x == pytest.approx(best, abs=1e-2)


def test_an_unconverged_local_search_is_no_success():
    assert not minimize(rosen, x0=[-1.2, 1], method="nm", max_evals=20).success
