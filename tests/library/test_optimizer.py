"""Ask and tell."""

import copy
import doctest
import inspect
import pydoc
import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from detdfo import InputError, Optimizer, list_methods, minimize
from detdfo.library import optimizer as module

BOX = [(-2, 2)] * 3
SETTINGS = {"method": "de", "max_evals": 70, "rng": 0}


def drive(optimizer, fun):
    with optimizer:
        while not optimizer.done:
            optimizer.tell([fun(x) for x in optimizer.ask()])
    return optimizer.result


def test_the_example():
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("method", list_methods())
def test_it_asks_for_the_points_of_minimize(method, spy, summary):
    called, told, settings = spy(), spy(), SETTINGS | {"method": method}
    expected = minimize(called, BOX, **settings)
    assert summary(drive(Optimizer(BOX, **settings), told)) == summary(expected)
    assert told.points == called.points
    threads = threading.active_count()
    Optimizer(BOX, **settings).ask()  # and abandoned
    assert threading.active_count() == threads


def test_batches_with_told_and_known_constraints(spy, summary):
    known = LinearConstraint([1, 0, 0], ub=1, keep_feasible=True)
    both = [known, NonlinearConstraint(lambda x: x[1:], -np.inf, 0)]
    fun, settings = spy(), SETTINGS | {"batch_size": 8}
    with Optimizer(BOX, n_constraints=2, constraints=known, **settings) as optimizer:
        while not optimizer.done:
            points = optimizer.ask()
            assert 1 <= len(points) <= 8 and (points[:, 0] <= 1).all()
            optimizer.tell([fun(x) for x in points], constraints=points[:, 1:])
    assert summary(optimizer.result) == summary(minimize(spy(), BOX, constraints=both, **settings))


def test_its_signature_has_the_arguments_of_minimize():
    ours, theirs = (inspect.signature(entry).parameters for entry in (Optimizer, minimize))
    assert list(theirs)[:2] == ["fun", "bounds"] and next(iter(ours)) == "bounds"
    assert ours.keys() - theirs.keys() == {"n_constraints"} and "workers" not in ours
    assert ours["method"].default == theirs["method"].default == "hybrid"
    assert all(f"\n    {name} : " in minimize.__doc__ for name in theirs)
    assert list(inspect.signature(Optimizer.__init__).parameters) == ["self", *ours]
    assert "x0: 'ArrayLike | None' = None" in pydoc.render_doc(Optimizer, renderer=pydoc.plaintext)
    with pytest.raises(TypeError, match=r"^Optimizer\(\) takes"):
        Optimizer(BOX, "de")


def test_nan_marks_a_failure():
    result = drive(Optimizer(BOX, **SETTINGS), lambda x: np.nan if x[0] < 0 else x[0])
    assert result.nfev == 70 and 0 <= result.fun == result.x[0]


def test_the_process_can_exit_between_ask_and_tell(tmp_path, spy, summary):
    settings = SETTINGS | {"batch_size": 8, "checkpoint": tmp_path / "run.csv"}
    fun, is_done = spy(), False
    while not is_done:
        with Optimizer(BOX, **settings) as before:
            assert before.pending is None
            with pytest.raises(InputError, match=r"Call ask\(\) first"):
                before.tell(np.zeros(8))
            points = before.ask()
        with Optimizer(BOX, **settings) as after:
            assert np.array_equal(after.pending, points)
            if len(fun.points) % 16:
                assert np.array_equal(after.ask(), points)
            after.tell([fun(x) for x in points])
            is_done = after.done
    assert summary(after.result) == summary(minimize(spy(), BOX, batch_size=8, **SETTINGS))
    assert summary(after.result) == summary(
        minimize(spy(fails_at=1), BOX, recheck=False, **settings)
    )


@pytest.mark.parametrize("method", ["de", "hybrid"])
@pytest.mark.parametrize("restarts", [False, True])
def test_points_told_one_by_one_in_any_order(method, restarts, tmp_path, spy, summary):
    file, rng, fun = tmp_path / "run.csv", np.random.default_rng(0), spy()
    settings = SETTINGS | {"method": method, "batch_size": 5, "max_evals": 30}
    told = settings | {"checkpoint": file, "n_constraints": 1}
    optimizer = Optimizer(BOX, **told)
    while not optimizer.done:
        points = rng.permutation(optimizer.ask())
        for k, x in enumerate(points):
            assert sorted(optimizer.pending.tolist()) == sorted(points[k:].tolist())
            from_text = [float(f"{value:.15g}") for value in x]
            optimizer.tell(fun(x), x[0] - 5, points=from_text)
            assert len(np.loadtxt(file, delimiter=",", skiprows=2, ndmin=2)) == len(fun.points)
            if restarts:
                optimizer.close()
                optimizer = Optimizer(BOX, **told)
            result = optimizer.result
            assert (result.nfev, result.fun) == (len(fun.values), min(fun.values))
    limit = NonlinearConstraint(lambda x: x[0] - 5, -np.inf, 0)
    assert summary(result) == summary(minimize(spy(), BOX, constraints=limit, **settings))


def test_only_pending_points_can_be_told():
    with Optimizer(BOX, batch_size=3, **SETTINGS) as optimizer:
        a, b, _ = optimizer.ask()
        optimizer.tell([1.0], points=[b])
        for values, points, message in [
            ([1.0], [b], "told already"),
            ([1.0, 1.0], [a, a], "told already"),
            ([1.0], [a.round(6)], "lost digits"),
            ([1.0], [[0, 0]], r"shape \(k, 3\)"),
            ([1.0, 2.0], [a], "each of the 1 points"),
        ]:
            with pytest.raises(InputError, match=message):
                optimizer.tell(values, points=points)
        with pytest.raises(InputError, match="called twice"):
            optimizer.ask()
        optimizer.tell([0.5, 3.0])  # the rest, in their order
        assert optimizer.result.x.tolist() == a.tolist() and optimizer.pending is None


def test_points_of_another_path_are_not_lost(tmp_path, caplog):
    file = tmp_path / "run.csv"
    with Optimizer(BOX, batch_size=3, checkpoint=file, **SETTINGS) as optimizer:
        points = optimizer.ask()
    file.write_text(file.read_text().replace('"rng": 0', '"rng": 1'))
    with Optimizer(BOX, batch_size=3, checkpoint=file, **SETTINGS | {"rng": 1}) as optimizer:
        assert optimizer.pending is None and "points=" in caplog.text
        optimizer.tell([3, 1, 2], points=points)
        assert optimizer.result.nfev == 3 and optimizer.result.x.tolist() == points[1].tolist()
        assert len(optimizer.ask()) > 0


def test_misuse_is_explained_and_does_no_harm():
    optimizer = Optimizer(BOX, batch_size=2, n_constraints=1, method="de", max_evals=2)
    assert optimizer.result.nfev == 0 and not optimizer.result.success
    points = optimizer.ask()
    for action, message in [
        (optimizer.ask, "called twice"),
        (lambda: optimizer.tell([1], [[0], [0]]), "each of the 2 points"),
        (lambda: optimizer.tell(["a", "b"], [[0], [0]]), "each of the 2 points"),
        (lambda: optimizer.tell([1, 2]), r"constraints of shape \(2, 1\)"),
        (lambda: copy.deepcopy(optimizer), "checkpoint"),
        (lambda: Optimizer(BOX, workers=2), "unknown argument of Optimizer 'workers'"),
        (lambda: Optimizer(BOX, max_evals=0), "max_evals"),
        (lambda: Optimizer(BOX, n_constraints=-1), "n_constraints"),
    ]:
        with pytest.raises(InputError, match=message):
            action()
    optimizer.tell([1, 2], constraints=[5, -1])
    assert optimizer.done and np.array_equal(optimizer.result.x, points[1])
    with pytest.raises(InputError, match="has finished"):
        optimizer.ask()


def test_closing_early_keeps_the_result_so_far():
    with Optimizer(BOX, **SETTINGS) as optimizer:
        optimizer.ask()
        optimizer.tell(3.0)
    assert optimizer.done and (optimizer.result.fun, optimizer.result.success) == (3, False)
    with pytest.raises(InputError, match="was closed"):
        optimizer.ask()


def test_an_error_in_the_run_reaches_tell():
    optimizer = Optimizer(BOX, callback=lambda x: 1 / 0, **SETTINGS)
    optimizer.ask()
    with pytest.raises(ZeroDivisionError):
        optimizer.tell([3.0])
    assert optimizer.done and optimizer.result.fun == 3


def test_an_abandoned_one_does_not_block_exit():
    code = "import detdfo; kept = detdfo.Optimizer([(0, 1)], method='de'); kept.ask()"
    finished = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert finished.returncode == 0 and b"Traceback" not in finished.stderr
