"""Awkward problems for every rival, and the global state that the libraries like to touch."""

import signal
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from detdfo.optimizers.registry import METHODS

LIBRARIES = [name for name, method in METHODS.items() if method.source.startswith("libraries.")]
RIVALS = LIBRARIES + [name for name, m in METHODS.items() if m.source.startswith("baselines.")]
LOWER, UPPER = np.array([-2.0, -1.0]), np.array([3.0, 2.0])


def bumpy(x):
    return float(np.sum((x - 0.3) ** 2 - np.cos(9 * x)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.parametrize(
    ("fun", "lower", "upper"),
    [
        (lambda x: x[0], [0.0], [1.0]),
        (bumpy, [0.1, -1.0, 5.0], [0.1, 1.0, 5.0]),
        (bumpy, [1.0, 2.0], [1.0, 2.0]),
        (lambda x: 0.0, LOWER, UPPER),
        (lambda x: np.inf, LOWER, UPPER),
        (lambda x: bumpy(x) if x[0] < 0 else np.nan, LOWER, UPPER),
    ],
    ids=["one variable", "some fixed", "all fixed", "constant", "infinite", "partly undefined"],
)
def test_awkward_problems_pass_in_silence(trace, capfd, method, fun, lower, upper):
    trace(method, fun, lower, upper, 1)  # may announce a compilation
    capfd.readouterr()
    points = trace(method, fun, lower, upper, 150, x0=np.array(upper))
    assert np.array_equal(points[0], upper)
    assert ((lower <= points) & (points <= upper)).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", ["cma-es", "pycma"])
def test_cma_es_starts_again_until_it_meets_a_finite_value(trace, method):
    assert len(trace(method, lambda x: np.inf, LOWER, UPPER, 100)) == 100


@pytest.mark.parametrize("method", RIVALS)
def test_nested_and_simultaneous_runs_change_nothing(trace, method):
    def nesting(x):
        trace(method, bumpy, LOWER, UPPER, 3, seed=7)
        return bumpy(x)

    def run(fun):
        return trace(method, fun, LOWER, UPPER, 80)

    alone = run(bumpy)
    with ThreadPoolExecutor(3) as pool:
        assert all(np.array_equal(alone, other) for other in pool.map(run, [nesting, bumpy, bumpy]))


@pytest.mark.parametrize("method", LIBRARIES)
@pytest.mark.parametrize("kind", [KeyboardInterrupt, StopIteration, ValueError, TypeError])
@pytest.mark.parametrize("at", [1, 2, 45])
def test_an_exception_passes_through_a_library_at_once(trace, method, kind, at):
    error, calls = kind("mine"), []

    def failing(x):
        calls.append(x)
        if len(calls) == at:
            raise error
        return bumpy(x)

    with pytest.raises(kind) as caught:
        trace(method, failing, LOWER, UPPER, 500)
    assert caught.value is error
    assert error.__context__ is None
    assert len(calls) == at


@pytest.mark.parametrize(
    ("method", "n", "budget"),
    [*((name, 2, 200) for name in LIBRARIES), ("pycma", 1, 60), ("pycma", 300, 110)],
)
def test_numpys_global_generator_is_the_objectives_alone(trace, method, n, budget):
    draws, box = [], (np.full(n, -2.0), np.full(n, 3.0))

    def drawing(x):
        draws.append(np.random.random())
        return bumpy(x)

    expected = trace(method, bumpy, *box, budget)
    np.random.seed(5)
    assert np.array_equal(trace(method, drawing, *box, budget), expected)
    draws.append(np.random.random())
    assert np.array_equal(draws, np.random.RandomState(5).random(len(draws)))


@pytest.mark.parametrize("method", LIBRARIES)
def test_the_objectives_own_warnings_still_show(trace, method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        trace(method, lambda x: bumpy(x) + 1 / np.exp(x[0] + 1e3), LOWER, UPPER, 30)
    assert sum("overflow" in str(warning.message) for warning in caught) == 30
    assert not list(tmp_path.iterdir())


def test_a_ctrl_c_while_crs2_fills_its_population_arrives_intact(trace):
    handler, box = signal.default_int_handler, (np.full(30, -2.0), np.full(30, 3.0))
    trace("crs2", bumpy, *box, 1)
    inherited = signal.signal(signal.SIGINT, handler)  # a background job starts with it ignored
    ring = signal.signal(signal.SIGALRM, lambda _, frame: signal.getsignal(signal.SIGINT)(2, frame))
    try:
        for delay in np.linspace(0.002, 0.008, 20):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                trace("crs2", bumpy, *box, 100_000)
        assert signal.getsignal(signal.SIGINT) is handler
    finally:
        signal.signal(signal.SIGALRM, ring)
        signal.signal(signal.SIGINT, inherited)
