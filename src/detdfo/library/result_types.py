"""The results that a caller and its callback get."""

from scipy.optimize import OptimizeResult

from detdfo.native.arrays import Matrix, Vector


class Result(OptimizeResult):
    """What `minimize` returns. It is a `scipy.optimize.OptimizeResult`, and so also a dict.

    Attributes
    ----------
    x : ndarray
        The best feasible point that was evaluated or, if none was feasible, the least violating
        one. With `noisy=True`, it is the point that seems best on average.
    fun : float
        The value at `x`. With `noisy=True`, it is the mean of fresh evaluations there.
    fun_se : float or None
        With `noisy=True`, the standard error of that mean. Otherwise it is `None`.
    maxcv : float
        The largest violation of a constraint at `x`. Up to `constraint_tol` counts as feasible, so
        `fun` can lie a little below the exact optimum.
    nfev : int
        The number of evaluations.
    nit : int
        `nfev` divided by n + 1 and rounded up, since the methods share no other kind of iteration.
    nfail : int
        How many evaluations failed or gave no finite value. If any did, `message` says so.
    first_failure : str or None
        With `on_failure="record"`, the traceback of the first failure. Otherwise it is `None`.
    success : bool
        Whether `x` is feasible, `fun` is finite, and any `target` was reached. It is false if the
        callback stopped the run, if `nm` did not converge, or if a noisy run ended before its first
        mean. It does not certify a global optimum.
    status : int
        0 for a success, 1 if the method did not converge, 2 if no point was feasible, 3 if no value
        was finite, 4 if the target was missed, and 99 if the run was interrupted.
    message : str
        Why the run ended.
    history : ndarray
        Rows of (evaluations, best feasible value). There are ten for each tenfold increase in the
        evaluations, and one for the end.

    Examples
    --------
    >>> import detdfo
    >>> result = detdfo.minimize(lambda x: abs(x - 1).sum(), [(-5, 5)] * 2, max_evals=500, rng=0)
    >>> result.success, result.nfev, result.message
    (True, 500, 'The budget of evaluations was spent.')
    """

    x: Vector
    fun: float
    fun_se: float | None
    maxcv: float
    nfev: int
    nit: int
    nfail: int
    first_failure: str | None
    success: bool
    status: int
    message: str
    history: Matrix


class IntermediateResult(OptimizeResult):
    """What a callback gets if its parameter is named `intermediate_result`.

    It describes the best point so far. Its attributes `x`, `fun`, `fun_se`, `maxcv` and `nfev` mean
    what they mean in a `Result`.

    Examples
    --------
    >>> import detdfo
    >>> def good_enough(intermediate_result):
    ...     return intermediate_result.fun < 0.1
    >>> detdfo.minimize(lambda x: x @ x, [(-5, 9)] * 2, callback=good_enough, rng=0).message
    'The callback stopped the run.'
    """

    x: Vector
    fun: float
    fun_se: float | None
    maxcv: float
    nfev: int
