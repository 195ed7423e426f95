"""`minimize`, the library's main entry."""

from detdfo.library.arguments import MinimizeArguments, spread
from detdfo.library.request import Request
from detdfo.library.result_types import Result
from detdfo.library.session import Session
from detdfo.optimizers.registry import METHODS


def list_methods() -> list[str]:
    """List the methods that `minimize` and a study accept.

    Returns
    -------
    list of str
        The ids of [all methods](methods.md), with the default first.

    Examples
    --------
    >>> import detdfo
    >>> detdfo.list_methods()[:3]
    ['hybrid', 'abc', 'abc-advm']
    """
    return list(METHODS)


@spread(MinimizeArguments)
def minimize(arguments: MinimizeArguments) -> Result:
    """Minimise a function without using its derivatives.

    Parameters
    ----------
    fun : callable or Problem
        The objective. `fun(x, *args)` gets its own copy of a point inside the bounds, and returns
        one number. NaN and ±inf count as the worst value. A problem from `get_problem` brings its
        own bounds, constraints and integer variables.
    bounds : sequence of pairs or scipy.optimize.Bounds
        The `(lower, upper)` limits of each variable. Equal limits fix a variable. If you give `x0`,
        `hybrid` and the simplex methods also take limits that are infinite or `None`, or no bounds.
    method : str
        The id of [a method](methods.md). The default needs no tuning.
    x0 : array_like
        A starting point inside the bounds. It is evaluated first.
    args : tuple
        Further arguments of `fun`.
    constraints : constraint or list of constraints
        SciPy's `NonlinearConstraint`, `LinearConstraint` or dicts. For g(x) ≤ 0, write
        `NonlinearConstraint(g, -np.inf, 0)`. As in SciPy, a dict of type "ineq" holds where its
        function is at least 0. Where an inequality with `keep_feasible` fails, `fun` is not called.
    integrality : array_like of bool
        True for each variable that must be an integer.
    max_evals : int
        The budget: the most evaluations that the run may make. Most methods use all of it. If you
        do not set it, it is 10,000 for each variable.
    target : float
        The run stops at the first feasible point whose value is this good or better.
    rng : int or numpy.random.Generator
        The seed, or a generator. The same seed gives the same run.
    callback : callable
        A function that is called at each improvement, and at least every 100 evaluations. As in
        SciPy, it gets the best x, or an `IntermediateResult` if its only parameter is named
        `intermediate_result`. It stops the run by returning `True` or raising `StopIteration`.
    options : dict
        The method's [options](methods.md), such as `{"population": 50}`.
    constraint_tol : float
        The largest violation of a constraint that counts as feasible. You get a warning if a
        constraint's values are so small that this tolerance swamps them.
    log_scale : array_like of bool
        True for each variable that is searched by its logarithm. Its bounds must be positive.
    workers : int or map-like
        How many processes evaluate `fun` at once, or -1 for one on each core. It may also be a
        function like `map`, an executor, a Dask client or a `joblib.Parallel`.
    vectorized : bool
        If true, `fun` evaluates S points in one call. As in SciPy, it gets an array of shape (n, S)
        and returns shape (S,), and a constraint returns shape (M, S). With `workers`, S is 1.
    batch_size : int
        The most points that are evaluated together. If you do not set it, it is `workers` if that
        is a number, and 32 for a map or with `vectorized`. With the seed, it decides which points
        the run evaluates.
    checkpoint : str or path
        A CSV file that keeps every evaluation. The same call resumes from it.
    max_time : float
        No evaluation starts later than this many seconds after the call, unless it is the first.
        The time for compiling counts.
    patience : int
        The run stops after this many evaluations without an improvement. Points with which `hybrid`
        only fills a large batch do not count.
    progress : bool
        If true, a bar shows the evaluations spent and the best value so far.
    maximize : bool
        If true, the run seeks the largest value. `target`, `evaluations`, the result, the callback
        and the checkpoint all keep the sign of `fun`.
    noisy : bool
        Set this if `fun` gives other values at the same point. The result is then a point that is
        good on average, with an unbiased estimate of its value. Only `hybrid` can do this.
    evaluations : tuple, DataFrame or path
        Earlier evaluations to start from, which cost no budget. Give `(X, f)` or `(X, f, g)` with a
        row of `X` for each point, or a DataFrame or CSV file with the columns of a checkpoint. As
        there, `g` has a column for each limit of a constraint, and is at most 0 where that holds.
    recheck : bool
        If true, resuming evaluates the checkpoint's best point again, and refuses the file if the
        problem has changed.
    on_failure : {"stop", "record"}
        What an exception in `fun`, a dead worker or a timeout does. With "stop" it ends the run.
        With "record" it counts as one failed evaluation, and the search goes on.
    timeout : float
        The seconds after which one evaluation is ended, with the programs that it started. `fun`
        then runs in another process, even with one worker.

    Returns
    -------
    Result
        The best point, its value, and how the run ended.

    Raises
    ------
    InputError
        If an argument cannot be used. The message names it.
    WorkerError
        If a worker dies or an evaluation times out, unless failures are recorded.
    CheckpointError
        If the checkpoint cannot be written.

    Notes
    -----
    An exception that ends a run, whether from `fun` or from Ctrl-C, has the result so far as its
    attribute `partial_result`. That is `None` if the run had not been set up.

    Examples
    --------
    >>> import detdfo
    >>> def cost(x):
    ...     return (x[0] - 1) ** 2 + abs(x[1] + 2)
    >>> result = detdfo.minimize(cost, [(-5, 5), (-5, 5)], max_evals=2000, rng=0)
    >>> result.x.round(3).tolist()
    [1.0, -2.0]

    With a constraint, here that x[0] is at least 2.5, and an integer as the second variable:

    >>> from scipy.optimize import LinearConstraint
    >>> result = detdfo.minimize(
    ...     cost,
    ...     [(-5, 5), (-5, 5)],
    ...     constraints=LinearConstraint([1, 0], lb=2.5),
    ...     integrality=[False, True],
    ...     max_evals=2000,
    ...     rng=0,
    ... )
    >>> result.x.round(3).tolist()
    [2.5, -2.0]
    """
    return Session(Request(arguments)).execute()
