"""`Optimizer`: the run of `minimize`, turned inside out for evaluations that are made elsewhere.

A method calls its objective and cannot be paused, so it runs in a thread of its own. There, the
objective hands its points to `ask` and waits for `tell`. Only one thread runs at a time.
"""

import hashlib
import logging
import threading
import time
import weakref
from collections.abc import Sequence
from queue import SimpleQueue
from typing import NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from detdfo.errors import InputError
from detdfo.evaluation.black_box import BlackBox, Evaluation
from detdfo.evaluation.constraints import Constraint
from detdfo.evaluation.parcel import PointFunction
from detdfo.evaluation.values import LAST_DIGITS, as_floats
from detdfo.evaluation.workers import Arrivals, Workers
from detdfo.library.arguments import MinimizeArguments, OptimizerArguments, spread_init
from detdfo.library.checks import read_count
from detdfo.library.request import Request
from detdfo.library.result_types import Result
from detdfo.library.session import Session
from detdfo.native.arrays import Matrix, Vector

ASKED = "asked "  # starts a comment in the checkpoint, which goes on with a hash of the points
LOST_POINTS = (
    "The checkpoint has points that were asked for and never told, but this release or machine "
    "chooses others. To keep their values, tell them all at once, in their order, with points=."
)

log = logging.getLogger("detdfo")


class Optimizer:
    """A run of `minimize` whose evaluations you make yourself, as in a lab or a job queue.

    You call `ask` for the next points, and `tell` with their values. The points are those that
    `minimize` would evaluate. With a `checkpoint`, the process may exit between the two calls, and
    an `Optimizer` with the same arguments goes on from there. Use it in a `with` block, or call
    `close` when you leave a run unfinished.

    The arguments that are not described here are those of `minimize`.

    Parameters
    ----------
    batch_size : int
        The most points that `ask` returns.
    n_constraints : int
        How many constraint values you will give `tell` for each point.
    constraints : constraint or list of constraints
        Further constraints, as for `minimize`. They are functions that are called in this process,
        so they should be cheap.

    Examples
    --------
    >>> import detdfo
    >>> with detdfo.Optimizer([(-5, 5)] * 2, max_evals=500, rng=0) as optimizer:
    ...     while not optimizer.done:
    ...         points = optimizer.ask()
    ...         optimizer.tell([abs(x - 1).sum() for x in points])
    >>> optimizer.result.nfev
    500
    """

    @spread_init(OptimizerArguments)
    def __init__(self, arguments: OptimizerArguments) -> None:
        given = vars(arguments)
        self._m = read_count("n_constraints", given.pop("n_constraints") or None) or 0
        self._exchange = exchange = _Exchange(self._m)
        self._request = Request(MinimizeArguments(exchange.objective, **given))
        if self._m:
            told = Constraint(exchange.constraints, -np.inf, 0.0, size=self._m)
            self._request.constraints.append(told)
            self._request.n_told = self._m
        self._result: Result | None = None
        self._close = weakref.finalize(self, exchange.end_thread)
        self._close.atexit = False
        self._start()
        if self._has_lost_points():
            log.warning("detdfo: %s", LOST_POINTS)

    def _start(self) -> None:
        self._session = Session(self._request, self._exchange)
        self._points: Matrix | None = None  # that the run waits for
        self._was_asked = False
        self._exchange.start_thread(self._session)
        self._wait()

    @property
    def done(self) -> bool:
        """Whether the run has ended, or was closed."""
        self._catch_up()
        return self._points is None

    @property
    def pending(self) -> Matrix | None:
        """The points that were asked for and not yet told, or `None` if there are none.

        With a checkpoint, an earlier process may have asked for them.
        """
        self._catch_up()
        if self._points is None:
            return None
        is_on_file = self._last_comment() == _asked_comment(self._points)
        return self._points.copy() if self._was_asked or is_on_file else None

    @property
    def result(self) -> Result:
        """The `Result` that `minimize` would return, or the result so far."""
        self._catch_up()
        result = self._result or self._session.result_so_far()
        assert result, "the run was set up before __init__ returned"
        return result

    def ask(self) -> Matrix:
        """Give the next points to evaluate. All earlier ones must have been told.

        Returns
        -------
        ndarray
            The points, one in each row. There is at least one, and at most `batch_size`.
        """
        points = self._awaited("ask")
        if self._was_asked:
            raise InputError(
                "ask() was called twice. First tell() the values of all points that it gave, "
                "which are in optimizer.pending. Tell NaN for an evaluation that failed."
            )
        self._note_asked(points)
        return points.copy()

    def tell(
        self,
        values: ArrayLike,
        constraints: ArrayLike | None = None,
        *,
        points: ArrayLike | None = None,
    ) -> None:
        """Report the values of the `pending` points, or of some of them.

        Parameters
        ----------
        values : array_like
            The objective's value at each of k points. NaN marks an evaluation that failed.
        constraints : array_like
            The constraints' values, in the shape (k, `n_constraints`). A point is feasible where
            all are at most 0.
        points : array_like
            The pending points that the values are for, in the shape (k, n) and in any order. They
            must have kept 15 digits. Without them, the values are for all pending points, in order.
        """
        awaited = self._awaited("tell")
        if points is None and self.pending is None:
            reason = LOST_POINTS if self._has_lost_points() else "Call ask() first."
            raise InputError(f"tell() has no points to go with its values. {reason}")
        x = awaited if points is None else _read_points(points, awaited.shape[1])
        f, g = _read_values(values, len(x)), _read_constraints(constraints, len(x), self._m)
        if self._has_lost_points() and self._last_comment() == _asked_comment(x):
            return self._store_lost_points(x, f, g)
        rows = list(range(len(x))) if points is None else _find_rows(x, awaited)
        self._was_asked = len(rows) < len(awaited)
        self._exchange.told.put((rows, f, g))
        self._wait()
        if self._was_asked:
            self._note_asked(self._awaited("tell"))

    def close(self) -> None:
        """End the run and release its checkpoint. You can still read `result`."""
        self._close()
        self._points, self._is_running = None, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "an Optimizer cannot be pickled or copied. Give it checkpoint=..., and make it again "
            "with the same arguments."
        )

    def _last_comment(self) -> str:
        return self._session.checkpoint.last_comment if self._session.checkpoint else ""

    def _note_asked(self, points: Matrix) -> None:
        self._was_asked = True
        checkpoint, comment = self._session.checkpoint, _asked_comment(points)
        if checkpoint and checkpoint.last_comment != comment:
            checkpoint.comment(comment)
            checkpoint.sync(work_began=0.0)

    def _has_lost_points(self) -> bool:
        """Whether an earlier process asked for other points than the run now waits for."""
        return not self.done and self.pending is None and self._last_comment().startswith(ASKED)

    def _store_lost_points(self, x: Matrix, f: Vector, g: Matrix) -> None:
        """Add them to the checkpoint, and resume from that."""
        session = self._session
        assert session.checkpoint
        for point, value, constraints in zip(x, f, g, strict=True):
            evaluation = self._exchange.complete(session.black_box, point, value, constraints)
            session.checkpoint.append(point, evaluation)
        self._exchange.end_thread()
        self._start()

    def _awaited(self, action: str) -> Matrix:
        self._catch_up()
        if self._points is None:
            state = "has finished" if self._result else "was closed, or ended by an error"
            raise InputError(f"{action}() cannot go on: the run {state}. See .done and .result.")
        return self._points

    def _wait(self) -> None:
        self._is_running = True
        self._catch_up()

    def _catch_up(self) -> None:
        """Wait for the run's next message. After a Ctrl-C here, the next call does so."""
        if self._is_running:
            message = self._exchange.asked.get()
            self._is_running = False
            if isinstance(message, np.ndarray):
                self._points = message
                return
            self.close()
            if isinstance(message, BaseException):
                raise message
            self._result = message


class _Closed(BaseException):
    """Unwinds the run of an optimizer that was closed."""


class _Exchange(Workers):
    """The run's side. It must not refer to the `Optimizer`, or that could never be collected."""

    def __init__(self, m: int) -> None:
        super().__init__(halts=True)
        self._f, self._g = 0.0, np.zeros(m)  # as told, for the point that is being completed

    def start_thread(self, session: Session) -> None:
        self.asked: SimpleQueue[Matrix | Result | BaseException] = SimpleQueue()
        self.told: SimpleQueue[tuple[list[int], Vector, Matrix] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._execute, args=(session,), daemon=True)
        self._thread.start()

    def end_thread(self) -> None:
        self.told.put(None)
        if self._thread is not threading.current_thread():
            self._thread.join()

    def objective(self, _: Vector) -> float:
        return self._f

    def constraints(self, _: Vector) -> Vector:
        return self._g

    def complete(self, black_box: BlackBox, x: Vector, f: float, g: Vector) -> Evaluation:
        """The told values, with those of the constraints that are functions."""
        self._f, self._g = f, g
        return black_box(x)

    def each(self, function: PointFunction, points: Sequence[Vector], deadline: float) -> Arrivals:
        """Offer the points that pass the hard constraints, until all of them have been told."""
        assert isinstance(function, BlackBox)
        if time.time() >= deadline:
            return
        g = np.zeros((len(points), function.constraints.count))
        is_allowed = function.constraints.fill_hard(np.array(points), g)
        yield from ((i, function(x)) for i, x in enumerate(points) if not is_allowed[i])
        waiting = np.flatnonzero(is_allowed)
        while len(waiting):
            self.asked.put(np.array(points)[waiting])
            if (told := self.told.get()) is None:
                raise _Closed
            rows, f, g = told
            for k, i in enumerate(waiting[rows].tolist()):
                yield i, self.complete(function, points[i], f[k], g[k])
            waiting = np.delete(waiting, rows)

    def _execute(self, session: Session) -> None:
        try:
            self.asked.put(session.execute())
        except _Closed:
            pass
        except BaseException as error:
            self.asked.put(error)


def _asked_comment(points: Matrix) -> str:
    return ASKED + hashlib.sha256(points.tobytes()).hexdigest()[:16]


def _read_points(points: object, n: int) -> Matrix:
    x = as_floats(points)
    if x is None or x.ndim > 2 or x.size % n or (x.ndim == 2 and x.shape[1] != n):
        raise InputError(f"tell() needs points of shape (k, {n}), not {points!r:.80}.")
    return x.reshape(-1, n)


def _find_rows(points: Matrix, awaited: Matrix) -> list[int]:
    """The row of `awaited` that each point is. A point that is there twice can be told twice."""
    rows, sizes = list[int](), np.maximum(abs(awaited), np.finfo(float).tiny)
    for x in points:
        with np.errstate(over="ignore"):
            distances = (abs(awaited - x) / sizes).max(axis=1)
        distances[rows] = np.inf
        if not distances.min() <= LAST_DIGITS:
            raise InputError(
                f"tell() got the point {x.tolist()}, which is not in optimizer.pending. It was "
                "told already, or it has lost digits. Points that ask() did not give belong in "
                "evaluations=."
            )
        rows.append(int(distances.argmin()))
    return rows


def _read_values(values: object, k: int) -> Vector:
    f = as_floats(values)
    if f is None or f.size != k or f.squeeze().ndim > 1:
        raise InputError(
            f"tell() needs one number for each of the {k} points, not "
            f"{values!r:.80}. Tell NaN for an evaluation that failed, or name some with points=."
        )
    return f.ravel()


def _read_constraints(constraints: object, k: int, m: int) -> Matrix:
    if m == 0:
        if constraints is not None:
            raise InputError("tell() got constraints, so make the Optimizer with n_constraints.")
        return np.zeros((k, 0))
    g = as_floats(constraints)
    if g is None or not (g.shape == (k, m) or (g.ndim < 2 and g.size == k * m and 1 in (k, m))):
        raise InputError(
            f"tell() needs constraints of shape ({k}, {m}), a row for each point, not "
            f"{constraints!r:.80}."
        )
    return g.reshape(k, m)
