"""With on_failure="record", a failure costs one evaluation."""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.optimize import NonlinearConstraint

from detdfo import DetdfoError, get_problem, minimize
from detdfo.evaluation import worker_processes
from detdfo.problems.problem import Problem

BOX = [(-5, 5)] * 2


def run(fun, **arguments):
    settings = {"method": "de", "max_evals": 60, "rng": 0, "on_failure": "record", **arguments}
    return minimize(fun, BOX, **settings)


def with_nan(x):
    return np.nan if x[0] > 2.5 else x @ x


def raising(x):
    if np.any(x[0] > 2.5):
        raise ValueError('no mesh, "really"\nnone')
    return (x * x).sum(axis=0)


def same(a, b):
    return (a.x.tolist(), a.nfev, a.nfail) == (b.x.tolist(), b.nfev, b.nfail)


def start_programs(file):
    """One in the worker's group, one in a session of its own, and one that is also an orphan."""
    programs = [subprocess.Popen(["sleep", "600"], start_new_session=own) for own in (False, True)]
    script = "sleep 600 > /dev/null & echo $!"
    orphan = subprocess.check_output(["sh", "-c", script], start_new_session=True, text=True)
    with file.open("a") as log:
        print(os.getpid(), *(program.pid for program in programs), orphan, file=log)


@pytest.mark.parametrize("how", [{}, {"workers": 2}, {"workers": map}, {"vectorized": True}])
def test_an_exception_counts_as_nan_does(how, tmp_path, caplog):
    file = tmp_path / "run.csv"
    result = run(raising, batch_size=4, checkpoint=file, **how)
    assert same(result, run(with_nan, batch_size=4)) and result.success
    assert result.nfail == np.isinf(pd.read_csv(file, comment="#")["f"]).sum() > 0
    assert f"{result.nfail} of 60 evaluations failed" in result.message
    assert "ValueError: no mesh" in result.message and "in raising" in result.first_failure
    assert caplog.text.count("in raising") == 1
    resumed = run(raising, batch_size=4, checkpoint=file)
    assert (resumed.message, resumed.first_failure) == (result.message, result.first_failure)


def test_a_constraint_that_fails_before_and_during_the_run_is_shown_once(caplog):
    def stress(x):
        if x[0] > 3:
            raise ValueError("no mesh")
        return x[0]

    limit = NonlinearConstraint(stress, -2, 2)
    settings = {"x0": [4], "constraints": limit, "on_failure": "record", "max_evals": 40, "rng": 0}
    assert minimize(sum, [(-5, 5)], **settings).nfail > 0
    assert caplog.text.count("Only the first is shown") == 1


@pytest.mark.parametrize("how", [{}, {"batch_size": 8}, {"integrality": True}])
def test_values_that_are_not_finite_are_counted(how, spy):
    fun = spy(with_nan)
    result = run(fun, on_failure="stop", **how)
    assert result.nfail == np.isnan(fun.values).sum() > 0 and result.first_failure is None
    assert f"{result.nfail} of {result.nfev} evaluations failed or were not" in result.message


@pytest.mark.parametrize("seed", range(2))
def test_workers_that_die_at_seeded_points_are_replaced(seed, tmp_path):
    pids = tmp_path / "pids"
    endings = [
        lambda: os.kill(os.getpid(), signal.SIGKILL),
        lambda: os._exit(0),
        lambda: ctypes.string_at(0),
        lambda: sys.exit(3),
        lambda: 1 / 0,
    ]

    def fragile(x):
        if x[0] > 2.5:
            start_programs(pids)
            endings[int(x[1] * 1000) % len(endings)]()
        return x @ x

    result = run(fragile, workers=2, rng=seed)
    assert same(result, run(with_nan, batch_size=2, rng=seed)) and result.nfail >= 5
    assert not any(psutil.pid_exists(int(pid)) for pid in pids.read_text().split())


@pytest.mark.parametrize("workers", [1, 2])
def test_a_hang_is_ended_with_its_programs_before_the_search_goes_on(
    workers, tmp_path, spy, monkeypatch
):
    """The time is up when the hang has begun, and not by the clock, which a busy machine upsets."""
    run(seen := spy(), max_evals=6, batch_size=workers)
    hangs_at, pids = seen.points[np.random.default_rng(workers).integers(3)], tmp_path / "pids"
    has_begun = tmp_path / "has-begun"

    def supervise(*arguments):
        poll = worker_processes._WorkerProcess.poll

        def poll_until_the_hang(worker, deadline):
            if worker.x.tolist() == hangs_at and has_begun.exists():
                worker.due = -np.inf
            return poll(worker, deadline)

        worker_processes._WorkerProcess.poll = poll_until_the_hang
        worker_processes.supervise(*arguments)

    def hanging(x):
        if x.tolist() == hangs_at:
            start_programs(pids)
            has_begun.touch()
            threading.Event().wait()
        if x.tolist() == seen.points[-1]:
            assert not any(psutil.pid_exists(int(pid)) for pid in pids.read_text().split())
        return x @ x

    monkeypatch.setattr("detdfo.evaluation.workers.supervise", supervise)
    result = run(hanging, max_evals=6, workers=workers, timeout=900)
    assert (result.nfev, result.nfail) == (6, 1) and "more than timeout=900 s" in result.message


def test_a_death_spares_the_other_workers_programs(tmp_path):
    pids, victim = tmp_path / "pids", tmp_path / "victim"

    def fun(x):
        if x[0] == 0:
            while not pids.exists() or len(pids.read_text().split()) < 4:
                pass
            os._exit(1)
        if not pids.exists():
            start_programs(pids)
            while not victim.exists():  # until the dead worker's replacement has had a point
                pass
            assert all(psutil.pid_exists(int(pid)) for pid in pids.read_text().split())
        victim.touch()
        return 1.0

    result = run(fun, x0=[0, 0], workers=2, batch_size=3, max_evals=3)
    assert result.nfail == 1 and "died" in result.message


def test_a_built_in_problem_is_loaded_before_its_first_evaluation(monkeypatch):
    warmed = []
    monkeypatch.setattr(Problem, "warm", lambda problem: warmed.append(problem.name))
    pickle.loads(cloudpickle.dumps(get_problem("tbt")))
    assert warmed == ["tbt"]


def test_by_default_a_timeout_ends_the_run():
    with pytest.raises(TimeoutError, match=r'x = \[1.0, 1.0\].*on_failure="record"') as caught:
        run(lambda x: threading.Event().wait(), x0=[1, 1], timeout=0.05, on_failure="stop")
    assert isinstance(caught.value, DetdfoError)


@pytest.mark.parametrize("how", [{}, {"workers": 2}, {"constraints": {"type": "eq", "fun": sum}}])
def test_a_function_that_always_fails_stops_early(how):
    with pytest.raises(NameError, match="no evaluation has worked") as caught:
        run(lambda x: misspelt, max_evals=1000, **how)  # noqa: F821
    assert caught.value.partial_result.nfail == caught.value.partial_result.nfev == 30


def test_a_mended_function_goes_on_after_that(tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(lambda x: 1 / 0, checkpoint=tmp_path / "run.csv")
    result = run(lambda x: x @ x, checkpoint=tmp_path / "run.csv")
    assert (result.nfev, result.nfail, result.success) == (60, 30, True)


def test_a_constraint_may_fail_even_where_its_size_is_first_asked():
    def limit(x):
        return [1 / int(abs(x[0]) > 1) - 2, x[1]]

    result = run(lambda x: x @ x, constraints=NonlinearConstraint(limit, -np.inf, 0), max_evals=600)
    assert result.success and result.nfail > 0 and 1 < result.fun < 1.1


@pytest.mark.parametrize("workers", [1, 2, "threads"])
def test_ctrl_c_is_not_a_failure(workers):
    def pressed(x):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(2) as threads, pytest.raises(KeyboardInterrupt) as caught:
        run(pressed, workers=threads.map if workers == "threads" else workers)
    assert caught.value.partial_result.nfev == 0
