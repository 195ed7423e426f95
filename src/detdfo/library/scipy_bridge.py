"""detdfo's methods as the `method` of `scipy.optimize.minimize`."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, cast

import numpy as np
from scipy.optimize import OptimizeWarning

from detdfo.errors import unknown
from detdfo.library.api import minimize
from detdfo.library.arguments import MinimizeArguments
from detdfo.library.checks import MAX_COUNT, read_count, read_start
from detdfo.library.request import EVALUATIONS_PER_VARIABLE
from detdfo.library.result_types import Result
from detdfo.optimizers.registry import get_method
from detdfo.problems.custom import read_bounds

KEYWORDS = {field.name for field in fields(MinimizeArguments) if field.kw_only}
PASSED_ON = KEYWORDS - {"method", "x0", "options"}
UNUSED = ("jac", "hess", "hessp")
TOLERANCES = ("xatol", "fatol")


def scipy_method(name: str) -> Callable[..., Result]:
    """Make one of detdfo's methods usable as the `method` of `scipy.optimize.minimize`.

    Parameters
    ----------
    name : str
        The id of [a method](methods.md).

    Returns
    -------
    callable
        The value for SciPy's argument `method`.

    Notes
    -----
    SciPy's `options` then take the method's own options, the arguments of `minimize`, and SciPy's
    `maxfev`, `maxiter` and `disp`. An iteration counts as n + 1 evaluations. An unknown option is
    ignored with SciPy's `OptimizeWarning`. The seed `rng` is 0 unless you give it, as SciPy's local
    methods are deterministic.

    SciPy's `tol` sets `xatol` and `fatol` of a simplex method, and other methods ignore it. An `x0`
    outside the bounds is clipped to them.

    Examples
    --------
    >>> import detdfo
    >>> from scipy.optimize import minimize, rosen
    >>> method = detdfo.scipy_method("g-nm")
    >>> result = minimize(rosen, [-1.2, 1], method=method, options={"maxfev": 2000})
    >>> result.x.round(3).tolist()
    [1.0, 1.0]
    """
    return ScipyMethod(get_method(name).name)


@dataclass(frozen=True)
class ScipyMethod:
    name: str

    def __call__(
        self, fun: Callable[..., Any], x0: Any, bounds: Any = None, **given: Any
    ) -> Result:
        given = {key: value for key, value in given.items() if key not in UNUSED}
        display = given.pop("disp", False)
        start = read_start(x0)
        if start is not None:
            given["max_evals"] = _budget(given, len(start))
            if bounds is not None:
                bounds, start = _box_and_start(bounds, start)
        options = self._take_options(given)
        for key in given.keys() - PASSED_ON:  # SciPy asks this of a custom method
            del given[key]
            known = [*get_method(self.name).solver_class.model_fields, *sorted(PASSED_ON)]
            warnings.warn(
                f"Ignored: {unknown('option', key, known)}", OptimizeWarning, stacklevel=3
            )
        settings = {"rng": 0, **given}
        result = minimize(fun, bounds, method=self.name, x0=start, options=options, **settings)
        if display:
            print(f"{result.message} Value {result.fun:g} after {result.nfev} evaluations.")
        return result

    def _take_options(self, given: dict[str, Any]) -> dict[str, Any]:
        """Remove the method's own options from `given`. They come before those of `minimize`."""
        accepted, tol = get_method(self.name).solver_class.model_fields, given.pop("tol", None)
        options = {key: tol for key in TOLERANCES if key in accepted and tol is not None}
        return options | {key: given.pop(key) for key in list(given) if key in accepted}


def _budget(given: dict[str, Any], n: int) -> int | None:
    """Take the limits out of `given`; return the tightest. An iteration is n + 1 evaluations."""
    limits = {}
    for name in ("max_evals", "maxfev", "maxfun", "maxiter"):
        value = given.pop(name, None)
        is_endless = isinstance(value, Real) and cast(float, value) > MAX_COUNT / (n + 1)
        if value is not None and not is_endless:
            limits[name] = (read_count(name, value) or 0) * (n + 1 if name == "maxiter" else 1)
    if limits.keys() == {"maxiter"}:  # callers send huge ones, which no method here would undercut
        limits["usual"] = EVALUATIONS_PER_VARIABLE * n
    return min(limits.values(), default=None)


def _box_and_start(bounds: Any, x0: np.ndarray) -> tuple[Any, np.ndarray]:
    """As in SciPy's methods, one pair of bounds serves all variables, and x0 is clipped."""
    lower, upper = read_bounds([bounds] if _is_pair(bounds) else bounds, len(x0))
    if len(lower) not in (1, len(x0)):
        return bounds, x0  # for `minimize` to refuse
    box = np.broadcast_to(np.column_stack([lower, upper]), (len(x0), 2))
    return box, np.clip(x0, lower, upper)


def _is_pair(bounds: Any) -> bool:
    is_sequence = isinstance(bounds, list | tuple | np.ndarray) and len(bounds) == 2
    return is_sequence and all(side is None or np.isscalar(side) for side in bounds)
