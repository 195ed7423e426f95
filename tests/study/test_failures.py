"""One bad run costs one run."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from detdfo.cli import main
from detdfo.errors import DetdfoError
from detdfo.study.jobs.workers import Worker

COMPUTE = "detdfo.study.jobs.batch_job:compute_batch"

# It evaluates 0.75 and 0.5, goes wrong in seed 3, and otherwise goes on to 0.25.
SOLVER = """
import ctypes, multiprocessing, multiprocessing.pool, os, subprocess, sys, time

def solve(fun, lower, upper, budget, rng):
    global shared
    seed, shared = rng.bit_generator.seed_seq.entropy, fun
    print(seed, file=open("calls.txt", "a"), flush=True)
    fun([0.75]), fun([0.5]), fun([1.0])
    if seed == 3:
        {}
    fun([0.25])

def elsewhere(x):
    try:
        return shared(x)
    except Exception:
        return 0

def swallow(fun):
    while True:
        try:
            fun([0.25])
        except:
            pass
"""
FAULTS = {
    "1 / 0": "raised ZeroDivisionError",
    "sys.exit(0)": "raised SystemExit",
    "os._exit(0)": "crashed (exit status 0)",
    "ctypes.string_at(0)": "crashed (Segmentation fault",
    "multiprocessing.get_context('fork').Pool(1).map(elsewhere, [[0.0]] * 9)": "used fun in",
    "multiprocessing.get_context('fork').Pool(1).map(fun, [[0.0]])": "used fun in",
}


def declare(bench, fault, **experiment):
    bench.write({"s.py": SOLVER.format(fault), "p.py": "def f(x): return x[0]"})
    bench.declare(["s.py:solve"], ["p.py:f"], **{"seeds": 5} | experiment)


def take_calls(bench):
    calls = bench.path / "calls.txt"
    seeds = [int(line) for line in calls.read_text().split()] if calls.exists() else []
    calls.unlink(missing_ok=True)
    return seeds


@pytest.mark.parametrize("fault", FAULTS)
def test_stop_names_the_seed_and_record_keeps_its_best_value(bench, fault):
    declare(bench, fault)
    with pytest.raises(DetdfoError) as error:
        bench.build()
    assert f"s on p failed: seed 3 {FAULTS[fault]}" in str(error.value)
    assert take_calls(bench) == [0, 1, 2, 3, 4]

    declare(bench, fault, on_failure="record")
    runs = bench.build()
    assert take_calls(bench) == [3]
    assert f"seed 3 {FAULTS[fault]}" in bench.said
    assert runs.status.tolist() == ["ok", "ok", "ok", "error", "ok"]
    assert runs.best.tolist() == [0.25, 0.25, 0.25, 0.5, 0.25]
    assert runs.evaluations.tolist() == [4, 4, 4, 3, 4]
    bench.build()
    assert not bench.made


@pytest.fixture
def timeout_only_when(bench):
    """Hold a run's timeout back until a condition on the supervisor's `child` is true.

    The timeout can then be tiny, and no test depends on how fast a healthy run is.
    """
    code = """
import math, os, detdfo.study.jobs.supervisor as s
def held_back(child, deadline, usual=s._Child._next):
    while not child._messages.poll(0.02):
        if {}:
            return usual(child, deadline)
    return usual(child, math.inf)
s._Child._next = held_back
"""
    undo = "import detdfo.study.jobs.supervisor as s; s._Child._next, = s._Child._next.__defaults__"
    run = partial(bench.pool.call, "builtins:exec", log=bench.path / "patch.log")
    yield lambda condition: run(code.format(condition), {})
    run(undo, {})


def test_a_timeout_ends_what_the_run_started_and_a_longer_one_repeats_only_that_run(
    bench, timeout_only_when
):
    timeout_only_when("os.path.exists(f'hanging-{child._pid}')")
    daemon = "subprocess.run('sleep 600 & echo $! > pid', shell=True, start_new_session=True)"
    wait = "os.mkdir(f'hanging-{os.getpid()}') or time.sleep(600)"
    hang = f"os.stat('calls.txt').st_size < 3 or ({daemon}, {wait})"  # not when it is the first
    declare(bench, hang, timeout=0.01, on_failure="record")
    runs = bench.build()
    assert (runs.status[3], runs.best[3]) == ("timeout", 0.5)
    assert not psutil.pid_exists(int((bench.path / "pid").read_text()))
    (log,) = bench.path.glob("out/logs/runs/**/*.log")
    assert "in solve" in log.read_text()  # where it hung
    take_calls(bench)

    declare(bench, hang, timeout=1000, on_failure="record")
    assert set(bench.build().status) == {"ok"}
    assert take_calls(bench) == [3]
    assert "1 because `timeout` or `on_failure` changed" in bench.said
    declare(bench, hang, timeout=500)
    bench.build()
    assert not bench.made


def test_a_worker_whose_parent_dies_starts_no_further_run(bench):
    """It is made slow to exit, so that it would have the time to take its own kill for a crash."""
    declare(bench, "os.mkdir('hanging'); time.sleep(600)", on_failure="record")
    (batch,) = bench.pipeline().plan.all_batches()
    worker, log = Worker(), bench.path / "log"
    linger = "import time, detdfo.study.jobs.workers as w; w.remove_scratch = lambda: time.sleep(1)"
    assert worker.call("builtins:exec", (linger, {}), log) == (None, None)
    with ThreadPoolExecutor() as threads:
        arguments = (batch.case, batch.seeds, batch.path, log.with_name("timing.json"))
        job = threads.submit(worker.call, COMPUTE, arguments, log)
        while not (job.done() or (bench.path / "hanging").exists()):
            time.sleep(0.02)
        (run,) = psutil.Process(worker._process.pid).children()
        worker._process.terminate()  # as the parent's death does
        assert "its process died" in job.result()[1]
    assert take_calls(bench) == [0, 1, 2, 3]
    assert not run.is_running()


def test_a_run_whose_worker_died_before_it_began_ends_at_once():
    code = "import os, detdfo.native.processes as p; p.die_with_parent(os.getppid() + {}, 9)"
    assert [subprocess.call([sys.executable, "-c", code.format(k)]) for k in (0, 1)] == [0, 1]


def test_compiled_runs_time_out_too(bench, capsys, timeout_only_when):
    timeout_only_when("child._counters.evaluations")
    bench.declare(
        ["abc"],
        ["rastrigin"],
        seeds=1,
        budget=1e12,
        timeout=0.3,
        on_failure="record",
    )
    (run,) = bench.build().itertuples()
    assert run.status == "timeout" and run.evaluations > 0 and run.best < 1e4
    assert main(["verify", "--configfile", "study.yaml", "--cores", "1"]) == 0
    assert "timed out, then or now: 1." in capsys.readouterr().out


@pytest.mark.parametrize(
    "fault", ["swallow(fun)", "multiprocessing.pool.ThreadPool(1).map(fun, [[0.25]] * 9)"]
)
def test_a_solver_that_does_not_return_is_ended_and_its_run_stands(bench, fault):
    declare(bench, fault)
    runs = bench.build()
    assert "seed 3 did not return when its run was over" in bench.said
    assert (runs.status[3], runs.best[3], runs.evaluations[3]) == ("ok", 0.25, 5)


def test_runs_that_never_evaluate_are_recorded_and_verified(bench, capsys):
    bench.write({"p.py": "def f(x): raise OSError('no licence')"})
    bench.write({"late.py": "def solve(fun, lower, *_): return fun(lower) / 0"})
    bench.declare(
        ["once.py:solve", "late.py:solve"], ["p.py:f", "rastrigin-2"], on_failure="record"
    )
    runs = bench.build().query("problem == 'p' and algorithm == 'once'")
    assert (
        runs[["status", "best", "evaluations"]].values.tolist() == [["error", float("inf"), 0]] * 2
    )
    assert "seed 0 (the first of 2 such seeds) raised OSError: no licence" in bench.said
    assert main(["verify", "--configfile", "study.yaml", "--cores", "1", "--all", "--exact"]) == 0
    capsys.readouterr()
    assert main(["run", "once", "p", "--configfile", "study.yaml", "--experiment", "e"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "error"


def test_stop_gives_up_at_the_second_failure_and_code_that_cannot_load_always_stops(bench):
    declare(bench, "pass", seeds=50)
    bench.write({"p.py": "def f(x): return 1 / 0"})
    with pytest.raises(DetdfoError, match=r"seed 0 raised .*; seed 1 raised"):
        bench.build()
    assert take_calls(bench) == [0, 1]
    declare(bench, "pass", on_failure="record")
    bench.write({"p.py": "import nowhere\ndef f(x): pass"})
    with pytest.raises(DetdfoError, match="loading its code raised ModuleNotFoundError"):
        bench.build()
