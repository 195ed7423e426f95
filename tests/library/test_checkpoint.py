"""A run that is cut off, in any way, resumes to the result of an unbroken one."""

import json
import os
import resource
import signal
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from detdfo import DetdfoError, InputError, Optimizer, list_methods, minimize
from detdfo.evaluation.workers import Workers

BOX = [(-2, 2)] * 3
FIXTURES = Path(__file__).with_name("checkpoints")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.csv"


def run(fun, file, **arguments):
    settings = {"bounds": BOX, "method": "de", "max_evals": 150, "rng": 0, **arguments}
    return minimize(fun, checkpoint=file, recheck=False, **settings)  # see test_recheck.py


def table(file):
    return pd.read_csv(file, comment="#")


@pytest.mark.parametrize("method", list_methods())
def test_every_method_resumes_and_carries_on(method, file, spy, summary):
    whole, first, second, more = spy(), spy(fails_at=58), spy(), spy()
    expected = run(whole, None, method=method)
    with pytest.raises(ZeroDivisionError):
        run(first, file, method=method)
    assert summary(run(second, file, method=method)) == summary(expected)
    assert first.points + second.points == whole.points
    longer = run(more, file, method=method, max_evals=200)
    assert longer.nfev == len(table(file)) == expected.nfev + len(more.points)
    assert longer.fun == min(whole.values + more.values)
    assert longer.nfev == 200 or "stopping test" in longer.message
    assert summary(run(spy(fails_at=1), file, method=method, max_evals=200)) == summary(longer)


@pytest.mark.parametrize("method", ["hybrid", "cma-es", "de"])
def test_a_larger_budget_gives_the_run_that_had_it_from_the_start(method, file, spy, summary):
    run(spy(), file, method=method)
    longer = run(spy(), file, method=method, max_evals=400)
    assert summary(longer) == summary(run(spy(), None, method=method, max_evals=400))
    assert run(spy(fails_at=1), file, method=method, max_evals=20).nfev == 20


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("seed", range(3))
def test_kills_at_random_moments(seed, file, tmp_path, spy, summary):
    limits = [LinearConstraint([1, 1, 0], ub=1, keep_feasible=True), {"type": "ineq", "fun": sum}]
    settings = {"batch_size": 4, "constraints": limits, "integrality": [0, 1, 0], "max_evals": 600}
    expected, calls = run(spy(), None, **settings), tmp_path / "calls"
    calls.touch()

    def logged(x, fun=spy(), dies_at=None):  # noqa: B008
        with calls.open("a") as log:
            log.write(".")
        if calls.stat().st_size == dies_at:
            os.kill(os.getpid(), signal.SIGKILL)
        return fun(x)

    moments = np.sort(np.random.default_rng(seed).choice(range(1, 400), 4, replace=False))
    for moment in moments:
        if (pid := os.fork()) == 0:
            try:
                run(partial(logged, dies_at=moment), file, **settings)
            finally:
                os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == -signal.SIGKILL
    assert summary(run(logged, file, **settings)) == summary(expected)
    assert calls.stat().st_size == 600 + len(moments)
    assert table(file)["called"].sum() == 600 < len(table(file))


def test_a_file_torn_anywhere(file, spy, summary):
    expected, whole = summary(run(spy(), file)), file.read_bytes()
    head = whole.index(b"\n")
    for cut in [0, 5, head, head + 3, *np.random.default_rng(0).integers(len(whole), size=12)]:
        file.write_bytes(whole[:cut])
        assert summary(run(spy(), file)) == expected and file.read_bytes() == whole


def test_a_full_disk(file, spy, summary):
    limits, first, second = resource.getrlimit(resource.RLIMIT_FSIZE), spy(), spy()
    expected = summary(run(spy(), None))
    run(spy(), file.with_name("compiles.csv"))
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(OSError, match=r"run.csv cannot be written.*Make room") as caught:
            run(first, file)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert isinstance(caught.value, DetdfoError) and file.stat().st_size == 5000
    assert caught.value.partial_result.fun == min(first.values)
    assert summary(run(second, file)) == expected
    assert len(first.points) + len(second.points) == 151


def test_without_a_seed_the_file_keeps_one(file, spy, summary):
    with pytest.raises(ZeroDivisionError):
        run(spy(fails_at=70), file, rng=None)
    rest = spy()
    result = run(rest, file, rng=None)
    seed = json.loads(file.read_text().splitlines()[0].removeprefix("# detdfo checkpoint "))["rng"]
    assert len(rest.points) == 81 and summary(result) == summary(run(spy(), None, rng=seed))


def test_each_row_is_there_before_the_next_call(file, spy):
    def reads(x):
        assert len(table(file)) == len(fun.points) - 1
        return np.nan if x[0] > 1 else x[0] / 3

    fun = spy(reads)
    run(fun, file, max_evals=20, constraints=NonlinearConstraint(lambda x: x[1], -np.inf, 1))
    rows = table(file)
    assert list(rows) == ["x0", "x1", "x2", "f", "g0"]
    assert rows[["x0", "x1", "x2"]].to_numpy().tolist() == fun.points
    assert rows["f"].tolist() == np.nan_to_num(fun.values, nan=np.inf).tolist()
    assert (rows["g0"] == rows["x1"] - 1).all()


def test_noise_at_a_repeated_point_is_replayed_in_order(file, spy, summary):
    noise = np.random.default_rng(0).random
    first = run(lambda x: noise(), file, bounds=[(1, 1)])
    assert summary(run(spy(fails_at=1), file, bounds=[(1, 1)])) == summary(first)


@pytest.mark.parametrize(
    "change",
    [
        {"bounds": [(-2, 3)] * 3},
        {"method": "pso"},
        {"rng": 1},
        {"rng": np.random.default_rng()},
        {"x0": [0, 0, 0]},
        {"options": {"population": 10}},
        {"integrality": True},
        {"constraints": LinearConstraint([1, 1, 2], ub=1)},
        {"constraint_tol": 1e-3},
        {"batch_size": 2},
        {"maximize": True},
        {"evaluations": ([[0, 0, 0]], [0], [[-1]])},
        {"args": (np.arange(3),)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_other_settings_are_refused_by_name(change, file):
    settings = {"args": (np.ones(3),), "constraints": LinearConstraint([1, 1, 1], ub=1)}
    run(np.dot, file, max_evals=5, **settings)
    file.write_bytes(before := file.read_bytes() + b"0.5,0.")
    with pytest.raises(InputError, match=f"run.csv is from .* has {next(iter(change))}="):
        run(np.dot, file, **settings | change)
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "my,data\n1,2\n", "not a checkpoint"),
        (lambda text: "notes", "not a checkpoint"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "format 3.*Upgrade"),
        (lambda text: text.replace("{", "", 1), "damaged first line"),
        (lambda text: text + "1,2,x,4\n", "line 8"),
        (lambda text: text + "1,2\n", "line 8"),
        (lambda text: text + "1,nan,1,4\n", "not finite in its row 6"),
        (lambda text: text.replace("\n", "\r"), "CR alone"),
        (lambda text: text.replace("x0,x1,x2,f", "f,x0,x1,x2"), "columns.*spreadsheet"),
        (lambda text: text.replace("x0,x1,x2,f", "x0;x1;x2;f"), "columns.*spreadsheet"),
        (lambda text: text.replace("x0,x1,x2,f", "x1,x0,x2,f"), "columns x0,x1,x2,f"),
    ],
)
def test_other_files_are_refused_and_left_alone(edit, message, file):
    run(sum, file, max_evals=5)
    file.write_text(text := edit(file.read_text()))
    with pytest.raises(InputError, match=message):
        run(sum, file)
    assert file.read_bytes() == text.encode()


@pytest.mark.parametrize("mark", ["nan", "-inf"])
def test_a_value_marked_as_failed_is_not_the_result(mark, file):
    first = run(sum, file, max_evals=5)
    second_best = sorted(table(file)["f"])[1]
    file.write_text(file.read_text().replace(f",{first.fun!r}\n", f",{mark}\n"))
    assert run(sum, file, max_evals=5).fun == second_best


def test_a_file_in_use_or_out_of_reach_is_refused(file):
    with (
        Optimizer(BOX, method="de", rng=0, checkpoint=file),
        pytest.raises(InputError, match=r"run\.csv is in use"),
    ):
        run(sum, file)
    with pytest.raises(InputError, match="cannot be opened"):
        run(sum, file.parent / "missing" / "run.csv")


def test_a_file_saved_on_windows(file, spy, summary):
    expected = summary(run(spy(), file))
    file.write_bytes(b"\xef\xbb\xbf" + file.read_bytes().replace(b"\n", b"\r\n"))
    assert summary(run(spy(fails_at=1), file)) == expected


def test_fewer_workers_go_on_with_the_files_batches(file, spy, summary):
    run(spy(), file, batch_size=8, max_evals=70)
    assert summary(run(spy(), file)) == summary(run(spy(), None, batch_size=8))


def test_more_workers_than_the_files_batches_are_refused_with_a_cure(file, spy):
    run(spy(), file, batch_size=2, max_evals=20)
    with pytest.raises(InputError, match=r"would evaluate 3\. Pass batch_size=2 to go on"):
        run(sum, file, workers=3)


def test_rows_from_another_path_still_count(file, spy):
    """The stored file has format 1, and points that no release would choose."""
    file.write_bytes((FIXTURES / "other-path.csv").read_bytes())
    fun = spy()
    result = run(fun, file, max_evals=40)
    assert (result.fun, result.x.tolist()) == (-50, [1, 0.5, -2])
    assert (result.nfev, len(fun.points), len(table(file))) == (40, 37, 40)
    again = run(spy(fails_at=1), file, max_evals=40)
    assert (again.fun, again.nfev) == (-50, 40)


@pytest.mark.parametrize("how", [{"method": "hybrid"}, {"method": "nm"}, {"batch_size": 8}])
@pytest.mark.parametrize("rng", [lambda: 0, lambda: np.random.default_rng(0)])
def test_a_search_on_another_path_restarts_from_the_rows_and_then_resumes(how, rng, file, spy):
    run(spy(), file, max_evals=40, rng=rng(), **how)
    head, names, _first, *rows = file.read_text().splitlines(keepends=True)
    file.write_text("".join([head, names, *rows]))
    other = file.with_name("other.csv")
    other.write_bytes(file.read_bytes())
    run(whole := spy(), other, max_evals=90, rng=rng(), **how)
    run(first := spy(), file, max_evals=60, rng=rng(), **how)
    result = run(second := spy(), file, max_evals=90, rng=rng(), **how)
    assert first.points + second.points == whole.points and len(whole.points) == 90 - 39
    assert file.read_text().count("# restart") == 1 and result.fun == table(file)["f"].min()


def released_function(x):
    return (x[0] - 0.3) ** 2 + 10 * (x[1] + 0.7) ** 2 + abs(x[2] - 1)


RELEASED_CALLS = {
    "hybrid": {"rng": None},
    "hybrid-constrained": {
        "batch_size": 4,
        "integrality": [0, 0, 1],
        "constraints": [
            LinearConstraint([1, 1, 0], ub=1, keep_feasible=True),
            {"type": "eq", "fun": lambda x: x[0] + x[1] + 0.5},
        ],
    },
    "de": {"method": "de", "rng": 0},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", RELEASED_CALLS)
def test_files_that_release_1_1_wrote_resume_and_lose_nothing(name, file, spy):
    """Each holds the 60 evaluations of its call."""
    file.write_bytes(before := (FIXTURES / f"1.1-{name}.csv").read_bytes())
    stored, settings = table(file), {"checkpoint": file, **RELEASED_CALLS[name]}
    stored = stored[stored.get("called", stored["f"] * 0 + 1) == 1]
    best = stored["f"][abs(stored.get("g1", stored["f"] * 0)) <= 1e-6].min()
    fun = spy(released_function)
    result = minimize(fun, BOX, max_evals=60, **settings)
    assert (result.fun, result.nfev, len(fun.points)) == (best, 60, 1)  # only the recheck
    assert file.read_bytes() == before
    fun = spy(released_function)
    result = minimize(fun, BOX, max_evals=300, **settings)
    assert result.fun <= best and result.nfev == 300 and len(fun.points) == 1 + 240
    assert file.read_bytes().startswith(before)
    with pytest.raises(InputError, match="is from another problem"):
        minimize(lambda x: released_function(x) + 1e-3, BOX, max_evals=300, **settings)


def test_points_that_release_1_1_asked_for_can_be_told(file):
    """The file's last line is the hash of these points, which `hybrid` may no longer choose."""
    file.write_bytes((FIXTURES / "1.1-asked.csv").read_bytes())
    points = np.loadtxt(FIXTURES / "1.1-asked-points.txt", ndmin=2)
    with Optimizer(BOX, batch_size=4, checkpoint=file) as optimizer:
        stored = optimizer.result.nfev
        optimizer.tell(-np.arange(1.0, len(points) + 1), points=points)
        assert (optimizer.result.nfev, optimizer.result.fun) == (stored + len(points), -len(points))
        assert stored == len(table(FIXTURES / "1.1-asked.csv"))


def test_version_2_keeps_the_sign_of_a_maximised_function(file, spy):
    file.write_bytes((FIXTURES / "version-2.csv").read_bytes())
    fun = spy(lambda x: np.nan if x[0] > 1 else -released_function(x))
    settings = {"method": "de", "maximize": True, "checkpoint": file}
    result = minimize(fun, BOX, max_evals=20, **settings)
    assert result.fun == table(file)["f"].max() == -released_function(result.x)
    assert result.nfail == (table(file)["f"] == -np.inf).sum() > 0 and len(fun.points) == 1
    assert "ValueError: no mesh" in result.first_failure


def test_a_noisy_run_resumes_whatever_the_order_in_which_its_values_came(tmp_path, monkeypatch):
    """A batch may hold one point twice, and its second evaluation may end first."""
    noise, each = np.random.default_rng(0), Workers.each

    def last_first(*arguments):
        yield from reversed(list(each(*arguments)))

    def run():
        settings = {"noisy": True, "batch_size": 4, "max_evals": 200, "rng": 0, "recheck": False}
        return minimize(
            lambda x: x @ x + noise.normal(), [(-5, 7)] * 2, checkpoint=path, **settings
        )

    monkeypatch.setattr(Workers, "each", last_first)
    path = tmp_path / "run.csv"
    first, stored = run(), path.read_text()
    again = run()
    assert path.read_text() == stored
    assert (again.fun, again.x.tolist()) == (first.fun, first.x.tolist())
