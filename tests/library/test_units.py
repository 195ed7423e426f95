"""Awkward units, wide bounds, and convergence that is only apparent."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

from detdfo import InputError, get_problem, minimize

WEIGHTS = np.arange(1.0, 6.0)


def bowl(x):
    return float(np.sum((x - 1) ** 2))


@pytest.mark.parametrize("method", ["nm", "c-nm", "abc-advm", "de", "cma-es"])
@pytest.mark.parametrize(("size", "stiffness"), [(1e-4, 1), (1e9, 1e3)])
def test_a_penalty_fits_f_and_the_constraint(method, size, stiffness):
    result = minimize(
        lambda w: size * (WEIGHTS @ (w * w)),
        [(0, 1)] * 5,
        x0=[0.2] * 5,
        constraints=LinearConstraint([stiffness] * 5, stiffness, stiffness),
        method=method,
        target=size / np.sum(1 / WEIGHTS) * (1 + 1e-5),
        rng=0,
    )
    assert result.success


@pytest.mark.parametrize("method", ["de", "pso", "crs2"])
def test_the_static_penalty_outweighs_a_huge_f(method):
    limit = LinearConstraint([1, 1], ub=1)
    result = minimize(
        lambda x: 1e12 * bowl(x),
        [(-2, 2)] * 2,
        constraints=limit,
        method=method,
        max_evals=3000,
        rng=0,
    )
    assert result.fun == pytest.approx(0.5e12, rel=1e-3)


@pytest.mark.parametrize(("name", "bar"), [("dpv1", 5923), ("srd11", 2894.39)])
def test_a_colony_does_not_collapse_on_an_infeasible_corner(name, bar):
    settings = {"method": "gbestabc-advm", "options": {"population": 50}, "max_evals": 1e5}
    results = [minimize(get_problem(name), rng=seed, **settings) for seed in range(5)]
    assert all(r.success for r in results) and np.median([r.fun for r in results]) < bar


def test_nelder_mead_meets_an_equality():
    line = {"type": "eq", "fun": lambda x: x[0] + x[1] - 1}
    result = minimize(lambda x: x @ x, x0=[0.1, 0.4], constraints=line, method="nm")
    assert result.success and result.fun == pytest.approx(0.5, abs=2e-6)


@pytest.mark.parametrize("method", ["nm", "g-nm", "cma-es", "pycma"])
@pytest.mark.parametrize(
    ("factor", "constant", "unit"),
    [(1, 1e6, [1, 1, 1]), (1e-15, 0, [1, 1, 1]), (1, 0, [1e-9, 1, 1e6])],
)
def test_no_stopping_test_is_fooled(method, factor, constant, unit):
    result = minimize(
        lambda x: factor * bowl(x / unit) + constant,
        np.outer(unit, [-5, 5]),
        method=method,
        max_evals=2000,
        rng=0,
    )
    assert result.x / unit == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("fun", "arguments", "best"),
    [
        (np.sum, {"bounds": [(0, 1)] * 9, "integrality": True}, 0),
        (lambda x: bowl(x / 7), {"bounds": [(0, 50)] * 4, "integrality": True}, 0),
        (lambda x: rosen(x) + 1e6, {"bounds": [(-5, 5)] * 3}, 1e6),
        (lambda x: bowl(x + 0.01), {"bounds": [(-3, 1)] * 4}, 0),  # a simplex flattens on a bound
        (lambda x: np.floor(abs(x).sum()), {"bounds": [(-20, 20)] * 2}, 0),
        (lambda x: bowl(x / [1e3, 1e-6]), {"bounds": [(-1e4, 1e4)] * 2}, 0),
        (get_problem("mwtcs"), {}, get_problem("mwtcs").f_opt),
    ],
    ids=["binary", "integer", "constant", "bound", "plateau", "steep", "constrained"],
)
def test_nelder_mead_converges_only_at_a_minimum(fun, arguments, best):
    for seed in range(5):
        result = minimize(fun, method="nm", rng=seed, **arguments)
        assert result.success and result.fun == pytest.approx(best, abs=1e-6)


def test_nelder_mead_claims_no_convergence_in_noise_or_at_infinity():
    noise = np.random.default_rng(0).normal
    result = minimize(lambda x: bowl(x) + noise(), x0=[9, 9], method="nm")
    assert not result.success and "stalled" in result.message
    result = minimize(np.sum, x0=[9, 9], method="nm")
    assert not result.success and "no minimum" in result.message


@pytest.mark.parametrize("method", ["cma-es", "pycma"])
def test_cma_es_claims_no_convergence_when_it_runs_out_of_digits(method):
    result = minimize(bowl, [(-1e15, 1e15)] * 2, method=method, rng=0)
    assert result.fun > 1 and not result.success and "stalled" in result.message
    assert minimize(lambda x: abs(x - 1).sum(), [(-1e3, 1e3)] * 2, method=method, rng=0).success


@pytest.mark.parametrize(
    "method", ["hybrid", "nm", "g-nm", "c-nm", "cma-es", "de", "pso", "abc", "crs2"]
)
@pytest.mark.parametrize("optimum", [1, 3000])
def test_huge_bounds_with_a_start(method, optimum):
    box = [(-1e20, 1e20), (0, 1e20)]
    result = minimize(
        lambda x: bowl(x / optimum), box, x0=[-1.2, 2], method=method, target=1e-8, rng=0
    )
    assert result.success


@pytest.mark.parametrize("wrap", [lambda f: f, np.ma.atleast_1d])
def test_a_masked_value_is_no_number(wrap):
    def logarithm(x):
        return wrap(np.ma.log(x[:1]).sum())

    settings = {"bounds": [(-1, 3)], "method": "de", "max_evals": 600, "rng": 0}
    assert minimize(lambda x: logarithm(x) ** 2 + 1, **settings).x == pytest.approx(1, abs=1e-3)
    at_least_1 = {"type": "ineq", "fun": logarithm}
    assert minimize(sum, constraints=at_least_1, **settings).x == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("method", ["hybrid", "de"])
def test_a_constraint_below_the_tolerance(method, recwarn):
    limits = [
        LinearConstraint([1, 1, 0], lb=-14),
        {"type": "ineq", "fun": lambda v: 10 ** v[2] - 10 ** v[0] - 10 ** v[1]},
    ]
    settings = {"bounds": [(-9, -6), (-9, -6), (-20, 0)], "constraints": limits, "max_evals": 5000}
    fine = minimize(lambda v: v[2], method=method, constraint_tol=1e-12, rng=0, **settings)
    assert fine.fun == pytest.approx(np.log10(2e-7), abs=1e-4) and not recwarn
    with pytest.warns(RuntimeWarning, match=r"constraints\[1\] is violated.*constraint_tol") as w:
        minimize(lambda v: v[2], method=method, rng=0, **settings)
    assert w[0].filename == __file__


@pytest.mark.filterwarnings("error::detdfo.DetdfoWarning")
def test_a_doubt_that_is_raised_keeps_the_result():
    tiny = {"type": "ineq", "fun": lambda x: 1e-9 * x[0]}
    with pytest.raises(RuntimeWarning, match="constraint_tol") as caught:
        minimize(sum, [(-1, 1)], constraints=tiny, max_evals=200, rng=0)
    result = caught.value.partial_result
    assert result.nfev == 200 and result.message.startswith("The budget of evaluations was spent.")


def test_log_scale_fits_a_circuit():
    omega, truth = 2 * np.pi * np.logspace(5, 8, 30), [50, 2e-5, 1e-11]

    def impedance(r, inductance, capacity):
        return 1 / (1j * omega * capacity + 1 / (r + 1j * omega * inductance))

    def misfit(x, data=impedance(*truth)):  # noqa: B008
        return np.sum(abs(impedance(*x) / data - 1) ** 2)

    box = [(1e-2, 1e6), (1e-9, 1), (1e-15, 1e-3)]
    result = minimize(misfit, box, log_scale=True, target=1e-12, rng=0)
    assert result.x == pytest.approx(truth, rel=1e-4) and result.fun == misfit(result.x)


def test_log_scale_keeps_every_promise_about_x(spy):
    fun, seen = spy(lambda x: x[0] + abs(x[1] - 37) + x[2]), []
    box, x0 = [(1e-7, 0.3), (0.5, 1e6), (-1, 1)], [0.1, 1000, 0]
    settings = {"log_scale": [1, 1, 0], "integrality": [0, 1, 0], "callback": seen.append}
    result = minimize(fun, box, x0=x0, method="de", max_evals=2000, rng=0, **settings)
    points = np.array(fun.points)
    assert fun.points[0] == x0 and result.x.tolist() == seen[-1].tolist() == [1e-7, 37, -1]
    assert (points[:, 1] % 1 == 0).all() and points[:, 1].min() == 1 and points[:, 0].max() <= 0.3
    assert np.median(points[:30, 0]) < 0.01
    with pytest.raises(InputError, match=r"bounds\[2\] must be positive"):
        minimize(fun, box, log_scale=True)
