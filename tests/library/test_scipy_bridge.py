"""What SciPy, and libraries built on it, ask of a custom method."""

import pickle

import lmfit
import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeWarning, basinhopping, minimize, rosen

from detdfo import scipy_method

NM = scipy_method("nm")


def bowl(x):
    return 10 + np.sum((x - 1) ** 2)


@pytest.mark.parametrize(
    "given", [{"tol": 1e-4}, {"options": {"fatol": 1e-2}}, {"options": {"xatol": 1e-4}}]
)
def test_tolerances_are_absolute(given):
    result = minimize(bowl, [0, 0], method=NM, **given)
    assert result.success and result.x == pytest.approx(1, abs=1e-3)


def test_both_tolerances_must_hold():
    loose, by_x, by_f = (
        minimize(bowl, [0.3, 0.4], method=NM, options={"xatol": xatol, "fatol": fatol})
        for xatol, fatol in [(1e-2, 1), (1e-6, 1), (1e-2, 1e-12)]
    )
    assert loose.nfev < min(by_x.nfev, by_f.nfev)
    assert max(abs(by_x.x - 1).max(), abs(by_f.x - 1).max()) < 1e-5 < abs(loose.x - 1).max()


def test_a_hop_out_of_the_box_is_clipped():
    local = {"method": NM, "bounds": [(0, 1)] * 2}
    result = basinhopping(rosen, [0.5, 0.5], niter=5, minimizer_kwargs=local, rng=0)
    assert result.x == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("bounds", [[(2, 3)], (2, 3), Bounds(2, 3), [(2, None)]])
def test_one_pair_of_bounds_serves_all_variables(bounds):
    assert minimize(bowl, [0, 5, 2.5], method=NM, bounds=bounds).x == pytest.approx(2)


@pytest.mark.parametrize("name", ["de", "hybrid"])
def test_limits_on_effort(name):
    common = {"method": scipy_method(name), "bounds": [(-2, 2)] * 2, "tol": 1e-6}
    result = minimize(rosen, [0, 0], options={"maxiter": 50, "maxfev": np.inf}, **common)
    assert (result.nit, result.nfev, result.status) == (50, 150, 0)
    assert minimize(rosen, [0, 0], options={"maxiter": 50, "maxfev": 70}, **common).nfev == 70


def test_status_pickling_and_unknown_options():
    method = pickle.loads(pickle.dumps(NM))
    with pytest.warns(OptimizeWarning, match="'adaptve'. Did you mean 'adaptive'"):
        result = minimize(rosen, [0, 0], method=method, options={"maxfev": 9, "adaptve": True})
    assert (result.status, result.success) == (1, False)


def test_through_lmfit():
    parameters = lmfit.create_params(a=0.0, b=0.0)
    fitter = lmfit.Minimizer(lambda p: np.array([p["a"] - 1, p["b"] - 2, 0.0]), parameters)
    result = fitter.scalar_minimize(method=NM)
    assert result.success and result.params["b"].value == pytest.approx(2, abs=1e-5)
