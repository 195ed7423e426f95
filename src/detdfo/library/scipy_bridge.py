"""detdfo's methods as the `method` of `scipy.optimize.minimize`."""

from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from detdfo.library.api import minimize
from detdfo.optimizers.registry import get_method

PASSED_ON = ("args", "bounds", "constraints", "callback", "integrality", "target", "rng")
SCIPY_NAMES = {"maxfev": "max_evals", "xatol": "xtol", "fatol": "ftol"}
UNUSED = ("jac", "hess", "hessp")


def scipy_method(name: str) -> Callable[..., OptimizeResult]:
    """A method for `scipy.optimize.minimize(fun, x0, method=scipy_method("g-nm"))`.

    SciPy's `options` take the method's own, `minimize`'s `max_evals`, `target`, `rng` and
    `integrality`, and SciPy's `maxfev`, `xatol`, `fatol` and `disp`. `tol` sets both tolerances
    of a simplex method. The seed is 0 unless given, as SciPy's local methods are deterministic.
    """
    chosen = get_method(name)

    def method(fun: Callable[..., Any], x0: Any, **given: Any) -> OptimizeResult:
        options = {SCIPY_NAMES.get(key, key): given[key] for key in given if key not in UNUSED}
        passed = {key: options.pop(key) for key in (*PASSED_ON, "max_evals") if key in options}
        display = options.pop("disp", False)
        if "tol" in options and "ftol" in chosen.solver_class.model_fields:
            options = dict.fromkeys(("ftol", "xtol"), options.pop("tol")) | options
        result = minimize(fun, method=name, x0=x0, options=options, **{"rng": 0, **passed})
        if display:
            print(f"{result.message} Value {result.fun:g} after {result.nfev} evaluations.")
        return result

    return method
