"""Workers compute what one process would, or say why they cannot."""

import multiprocessing
import os
import re
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from loky import cpu_count
from threadpoolctl import threadpool_info

import detdfo
from detdfo import DetdfoError, minimize
from detdfo.evaluation.module_state import packing

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*fork:DeprecationWarning")

BOX = [(-5, 5)] * 2
MODEL = """
    import dataclasses, functools, threading
    import numba, numpy as np
    import settings
    from settings import TABLE

    MISSING, TARGET, DEFAULTS = object(), [0, 0], {"a": 0}

    @dataclasses.dataclass
    class Solver:
        lock: object
        shift: float = 0
        SCALE = 1

        @staticmethod
        def offset(by=0):
            return by

    SOLVER = Solver(threading.Lock())

    @functools.cache
    def constant():
        return 0

    @numba.njit
    def unused(x):
        return x

    def plus(extra):
        return lambda f: functools.wraps(f)(lambda: f() + extra[0])

    EXTRA = [0]

    @plus(EXTRA)
    def decorated():
        return 0

    def helper():
        return 0

    def fun(x, option=MISSING, defaults=DEFAULTS):
        import late
        assert option is MISSING
        extras = [SOLVER.shift, Solver.offset(), settings.A, TABLE[0], late.B, defaults["a"]]
        extras += [helper(), constant(), getattr(fun, "bias", 0), globals().get("NEW", 0)]
        extras.append(decorated())
        return Solver.SCALE * np.sum((x - TARGET) ** 2) + sum(extras)
"""


def run(fun, **arguments):
    return minimize(fun, BOX, **{"method": "de", "max_evals": 8, "rng": 0, **arguments})


def values(file):
    return pd.read_csv(file, comment="#")["f"]


@pytest.fixture
def model(modules):
    return modules(settings="A, TABLE = 0, [0]", late="B = 0", model=MODEL)


def change_everything(model):
    import late

    model.EXTRA[0] = 512
    model.TARGET, model.Solver.SCALE, model.SOLVER.shift, model.NEW = [3, -1], 2, 1, 2
    model.settings.A, model.TABLE[0], late.B, model.DEFAULTS["a"] = 4, 8, 16, 32
    model.helper, model.fun.bias, model.Solver.offset.__defaults__ = lambda: 64, 128, (256,)


@pytest.mark.parametrize("form", ["itself", "wrapped", "imported inside"])
def test_all_that_was_set_on_a_module_reaches_the_workers(form, model, summary):
    def importing(x):
        import model

        return model.fun(x)

    fun = {"itself": model.fun, "wrapped": lambda x: model.fun(x), "imported inside": importing}[
        form
    ]
    change_everything(model)
    assert summary(run(fun, workers=2)) == summary(run(fun, batch_size=2))


def test_it_also_reaches_a_pool_that_was_started_before(model, summary):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        change_everything(model)
        for model.TARGET in ([3, -1], [0, 0]):
            assert summary(run(model.fun, workers=pool.map)) == summary(
                run(model.fun, batch_size=32)
            )


def test_what_a_pools_initializer_has_set_is_kept(modules):
    model = modules(
        model="""
        DATA, CACHE = None, {}
        def start(): global DATA; DATA = 5
        def fun(x): CACHE[x[0]] = 1; return DATA
        """
    )
    with multiprocessing.get_context("fork").Pool(1, model.start) as pool:
        for _ in range(2):
            with pytest.warns(RuntimeWarning, match=r"own value of model\.DATA, which"):
                assert run(model.fun, workers=pool.map).fun == 5


SHARING = """
    import argparse, contextvars, ctypes, dataclasses, enum, functools, queue, threading, types
    import numpy as np

    class Simulator:
        def __init__(self, params, handle=None):
            self.params, self.handle = params, handle
        def run(self):
            return self.params["k"] - self.params["target"]
        def __call__(self, x):
            PARAMS["k"] = x[0]
            return self.run()

    PARAMS, THETA, K = {"k": 0.0, "target": 0.0}, np.zeros(4), 0.0
    read = lambda: 0

    def fun(x):
        global K
        K = PARAMS["k"] = THETA[0] = x[0]
        return read() + x[1]
"""

# For each case: more lines for the module, and what the caller does to it before the run.
SHARED = {
    "object": ("SIM = Simulator(PARAMS); read = lambda: SIM.run()", ""),
    "bound method": ("read = Simulator(PARAMS).run", ""),
    "default": ("def read(p=PARAMS, *, t=THETA): return p['k'] + t[0]", ""),
    "closure": ("read = (lambda p: lambda: p['k'])(PARAMS)", ""),
    "partial": ("read = functools.partial(lambda p: p['k'], PARAMS)", ""),
    "class attribute": ("Simulator.P = PARAMS; read = lambda: Simulator.P['k']", ""),
    "cycle": ("SIM = PARAMS['sim'] = Simulator(PARAMS); read = SIM.run", ""),
    "made by the caller": ("", "read = Simulator(PARAMS).run"),
    "parted by the caller": (
        "OTHER = PARAMS; read = lambda: OTHER['k']",
        "PARAMS['k'] = 0.0; OTHER = dict(PARAMS)",
    ),
    "parted with equal values": (
        "A = B = [0]\ndef read(): A[0] = K; return B[0]",
        "A[0] = 0; B = [0]",
    ),
    "inner object of an unchanged global": (
        "A = [[0]]; B = {'a': A[0]}\ndef read(): A[0][0] = K; return B['a'][0] + B.get('b', 0)",
        "A[0][0] = 0; B['b'] = 1",
    ),
    "scalar in a closure's module": ("read = (lambda n: lambda: n[0] * K)(N := [1])", "N[0] = 2"),
    "nonlocal": (
        """
def make(k=0):
    def put(v): nonlocal k; k = v
    return put, lambda: k
put, get = make()
def read(): put(K); return get()""",
        "",
    ),
    "vars": (
        "A = argparse.Namespace(); PARAMS = vars(A); A.k = 0; read = lambda: A.k",
        "",
    ),
    "view": ("FREE = THETA[:1]; read = lambda: FREE[0]", ""),
    "unchanged view": ("A = THETA[1:]\ndef read(): A[0] = K; return THETA[1]", "A[0] = 0"),
    "new view of an unchanged array": (
        "A = np.zeros((2, 3), order='F'); V = np.zeros(3)\ndef read(): V[0] = K; return A[1, 2]",
        "V = A[1, ::-1]",
    ),
    "views without their base": (
        "A = np.zeros(6)[1:]; B = A[::2]\ndef read(): A[2] = K; return B[1]",
        "",
    ),
    "views in one object": (
        "D = {'a': np.zeros(2)}; D['b'] = D['a'][1:]\ndef read(): D['a'][1] = K; return D['b'][0]",
        "",
    ),
    "object with a lock": (
        "SIM = Simulator(PARAMS, threading.Lock()); read = lambda: SIM.run()",
        "",
    ),
    "tuple with a lock": ("T = threading.Lock(), PARAMS; read = lambda: T[1]['k']", ""),
    "library's object": ("Q = queue.Queue(); Q.put(PARAMS); read = lambda: Q.queue[0]['k']", ""),
    "held inner object": (
        "T = threading.Lock(), [0]; D = {'a': T[1]}\ndef read(): D['a'][0] = K; return T[1][0]",
        "",
    ),
    "held instance": (
        "S = Simulator(0); T = threading.Lock(), S\ndef read(): S.params = K; return T[1].params",
        "",
    ),
    "held, but replaced": (
        "T = threading.Lock(), PARAMS; read = lambda: T[1]['target'] + PARAMS['target']",
        "PARAMS['target'] = 0.0; PARAMS = {'target': 5.0}",
    ),
    "cache": (
        "@functools.cache\ndef get(): return {'k': 0}\nPARAMS = get(); read = lambda: get()['k']",
        "",
    ),
    "held array": ("T = threading.Lock(), THETA; read = lambda: T[1][0] + (T[1] is THETA)", ""),
    "memoryview": ("M = memoryview(THETA)[:2]; read = lambda: M[0]", ""),
    "C pointer": (
        "P = THETA.ctypes.data_as(ctypes.POINTER(ctypes.c_double)); read = lambda: P[0]",
        "",
    ),
    "sentinel": (
        "NONE = object()\ndef read(a=NONE, b=0): return b + (a is NONE)",
        "read.__defaults__ = NONE, 2",
    ),
    "library's sentinel": (
        "def read(a=dataclasses.MISSING, b=0): return b + (a is dataclasses.MISSING)",
        "read.__defaults__ = dataclasses.MISSING, 2",
    ),
}
CHANGED = {
    "special method": (
        "read = lambda: Simulator(PARAMS)([1])",
        "Simulator.__call__ = lambda self, x: K",
    ),
    "new special method": ("read = lambda: bool(Simulator(0))", "Simulator.__len__ = lambda s: 0"),
    "property": (
        "class A:\n    @property\n    def t(self): return 0\nread = lambda: A().t",
        "A.t = property(lambda self: K)",
    ),
    "static method": (
        "class A:\n    @staticmethod\n    def t(): return 0\nread = lambda: A.t()",
        "A.t = staticmethod(lambda: K)",
    ),
    "default of __init__": (
        "@dataclasses.dataclass\nclass A:\n    b: list = dataclasses.field(default_factory=list)\n"
        "    t: int = 0\nread = lambda: A().t + len(A().b)",
        "A.__init__.__defaults__ = A.__init__.__defaults__[0], 3",
    ),
    "default under two decorators": (
        "wrap = lambda f: functools.wraps(f)(lambda: f())\n@wrap\n@wrap\ndef read(t=0): return t",
        "read.__wrapped__.__wrapped__.__defaults__ = (3,)",
    ),
    "default under a cache": (
        "@functools.cache\ndef read(t=0): return t",
        "read.__wrapped__.__defaults__ = (3,); read.cache_clear()",
    ),
    "enum": (
        "E = enum.Enum('E', 'A B'); MODE = [E.A]; read = lambda: MODE[0] is E.B",
        "MODE[0] = E.B",
    ),
    "private global": ("__t = 0\ndef read(): return __t", "__t = 3"),
    "deleted global": ("T = 1; read = lambda: 'T' in globals()", "del T"),
    "deleted attribute of a function": ("fun.t = 1; read = lambda: hasattr(fun, 't')", "del fun.t"),
    "deleted method": (
        "class A(Simulator):\n    def run(self): return 0\nread = lambda: A(PARAMS).run()",
        "del A.run",
    ),
    "singledispatch": (
        "@functools.singledispatch\ndef g(v): return 0\nread = lambda: g(1)",
        "g.register(int, lambda v: K)",
    ),
    "ContextVar": (
        "V = contextvars.ContextVar('V', default=0); read = lambda: V.get()",
        "V.set(3)",
    ),
    "threading.local": ("L = threading.local(); L.t = 0; read = lambda: L.t", "L.t = 3"),
}
SPLIT = {
    "bytearray": "B = bytearray(8); A = np.frombuffer(B)\ndef read(): A[0] = K; return B[7]",
    "masked array": "A = np.ma.masked_array(THETA); read = lambda: A[0]",
    "SimpleNamespace": "A = types.SimpleNamespace(k=0); PARAMS = vars(A); read = lambda: A.k",
    "held in a set": "S = Simulator(0); A = {S}; T = threading.Lock(), S; del S\n"
    "def read(): T[1].params = K; return next(iter(A)).params",
    "__getstate__": """
class Copying(Simulator):
    def __getstate__(self): return {"params": dict(self.params)}
A = Copying(PARAMS); read = lambda: A.run()""",
}


def used_once(modules, lines, change=""):
    """A module whose function the caller has tried once, so that its globals have changed."""
    model = modules(model=textwrap.dedent(SHARING) + lines)
    model.fun([1.0, 1.0])
    model.PARAMS["target"] = 3.0
    exec(change, vars(model))
    return model


def assert_same_values(fun, workers=2, **arguments):
    """The workers go first, so that they see the state from which the serial run starts."""
    parallel = run(fun, workers=workers, batch_size=2, **arguments)
    serial = run(fun, batch_size=2, **arguments)
    assert parallel.history.tolist() == serial.history.tolist()
    assert (parallel.fun, parallel.x.tolist()) == (serial.fun, serial.x.tolist())


@pytest.mark.parametrize("case", SHARED)
def test_what_globals_share_stays_shared(case, modules):
    assert_same_values(used_once(modules, *SHARED[case]).fun)


@pytest.mark.parametrize("case", CHANGED)
def test_changes_to_classes_and_functions_reach_the_workers(case, modules):
    assert_same_values(used_once(modules, *CHANGED[case]).fun)


@pytest.mark.parametrize("case", SPLIT)
def test_sharing_that_cannot_be_kept_is_named(case, modules):
    with pytest.warns(RuntimeWarning, match=r"model\.A\b.*shares data with another"):
        run(used_once(modules, SPLIT[case]).fun, workers=2)


@pytest.mark.parametrize("is_changed", [False, True])
@pytest.mark.parametrize("form", ["method", "argument", "view", "closure"])
def test_what_the_function_shares_with_globals_stays_shared(form, is_changed, modules):
    model = modules(model=textwrap.dedent(SHARING) + "SIM = Simulator(PARAMS)")
    params = model.PARAMS
    if is_changed:
        model.fun([1.0, 1.0])
    fun, args = {
        "method": (model.SIM.__call__, ()),
        "argument": (lambda x, p: model.fun(x) + p["k"], (params,)),
        "view": (lambda x, view: model.fun(x) + view[0], (model.THETA[:2],)),
        "closure": (lambda x: model.fun(x) + params["k"], ()),
    }[form]
    assert_same_values(fun, args=args)


@pytest.mark.parametrize("folder", [".", "site-packages"])
def test_what_two_modules_share_stays_shared(folder, modules):
    modules(settings="PARAMS = {'k': 0, 'target': 0}")
    modules(
        folder, sim="from settings import PARAMS as _P\ndef run(): return _P['k'] - _P['target']"
    )
    model = modules(
        model="""
        import sim
        from settings import PARAMS
        def fun(x): PARAMS["k"] = x[0]; return sim.run()
        """
    )
    model.PARAMS["target"] = 3
    assert_same_values(model.fun)


def test_closures_keep_sharing_a_variable():
    def make(last=0.0):
        def put(x):
            nonlocal last
            last = x[0]

        return put, lambda: last

    put, get = make()
    assert_same_values(lambda x: put(x) or get())


def test_the_module_of_a_cached_function_is_reached(modules):
    helpers = modules(helpers="import functools\nT = 0\n@functools.cache\ndef get(): return T")
    model = modules(model="from helpers import get\ndef fun(x): return get()")
    helpers.T = 3
    assert_same_values(model.fun)


def test_a_cached_function_that_replaces_another_is_named(modules):
    model = used_once(modules, "", "read = functools.cache(lambda: 3)")
    with pytest.warns(RuntimeWarning, match=r"own value of model\.read,"):
        run(model.fun, workers=2)


def test_the_objects_of_libraries_cause_no_warning(modules):
    lines = """
import logging, pandas, scipy.interpolate, scipy.stats
LOG, NORMAL, X = logging.getLogger(__name__), scipy.stats.norm(0, 1), np.arange(4.0)
TABLE, LINE = pandas.DataFrame({"x": X}), scipy.interpolate.interp1d(X, X, copy=False)
COLUMN = TABLE["x"]
read = lambda: NORMAL.cdf(K) + LINE(1.5) + COLUMN[1]"""
    assert_same_values(used_once(modules, lines, "X[1] = 1.25").fun)


@pytest.mark.filterwarnings("error::FutureWarning")
def test_a_broadcast_view_is_sent_in_silence(modules):
    lines = "X = np.arange(3.0); A, B = np.meshgrid(X, X, copy=False); read = lambda: A[0, 1] + K"
    assert_same_values(used_once(modules, lines, "X[1] = 1.25").fun)


def test_small_views_are_sent_as_copies_if_their_arrays_are_too_large_together(
    modules, monkeypatch
):
    monkeypatch.setattr(packing, "LARGEST_VARIABLE", 5000)
    lines = "DATA = [[0.0]]; read = lambda: DATA[-1][0] + K"
    change = (
        "a, b = np.ones(400), np.ones(400); a.flags.writeable = False; DATA = [a[:2], a[:1], b[:1]]"
    )
    assert_same_values(used_once(modules, lines, change + "; del a, b").fun)


def test_many_slices_that_do_not_overlap_need_no_warning(monkeypatch):
    monkeypatch.setattr(packing, "LARGEST_VARIABLE", 5000)
    slices = np.split(np.ones(1000), 100)
    assert run(lambda x, parts: x @ x + parts[7].sum(), args=(slices,), workers=2).fun >= 10


def test_a_figure_among_the_globals_needs_no_warning(modules):
    lines = "import matplotlib.pyplot as plt; FIG, AX = plt.subplots(); read = lambda: K"
    assert_same_values(used_once(modules, lines).fun)


def test_an_object_too_large_to_send_keeps_sharing(modules, monkeypatch):
    monkeypatch.setattr(packing, "LARGEST_VARIABLE", 5000)
    lines = "SIM = Simulator(PARAMS, np.zeros(999)); read = lambda: SIM.run()"
    assert_same_values(used_once(modules, lines).fun)


def test_a_view_of_an_array_too_large_to_send_is_named(modules, monkeypatch):
    monkeypatch.setattr(packing, "LARGEST_VARIABLE", 5000)
    model = used_once(modules, "BIG = np.zeros(999); A = None", "A = BIG[:2]")
    with pytest.warns(RuntimeWarning, match=r"model\.A shares data"):
        run(model.fun, workers=2)


def test_sharing_survives_in_a_pool_that_is_used_again(modules):
    model = used_once(
        modules, "SIM = Simulator(PARAMS); V = THETA[:1]; read = lambda: SIM.run() * V[0]"
    )
    with multiprocessing.get_context("fork").Pool(1) as pool:
        for model.PARAMS["target"] in (1.0, 2.0, 2.0):
            assert_same_values(model.fun, pool.map)
            assert_same_values(model.SIM, pool.map)


@pytest.mark.parametrize(("case", "name"), [("ContextVar", "V"), ("deleted global", "T")])
def test_what_a_callers_pool_may_have_set_itself_is_named(case, name, modules):
    lines, change = CHANGED[case]
    model = used_once(modules, lines)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        exec(change, vars(model))
        with pytest.warns(RuntimeWarning, match=rf"own value of model\.{name},"):
            run(model.fun, workers=pool.map)


def test_an_installed_packages_settings_reach_them(modules):
    package = modules("site-packages", simulator="LEVEL = 0\ndef fun(x): return LEVEL")
    package.LEVEL = 7
    assert run(package.fun, workers=2).fun == 7


def test_a_file_that_was_edited_after_its_import_changes_nothing(modules):
    model = modules(model="def fun(x): return 1")
    modules(model="def fun(x): return 1000")
    assert run(model.fun, workers=2).fun == 1


def test_what_cannot_be_sent_is_named(modules, monkeypatch):
    model = modules(
        model="import numpy\nHANDLE, BIG = None, numpy.zeros(999)\ndef fun(x): return 1"
    )
    monkeypatch.setattr(packing, "LARGEST_VARIABLE", 5000)
    run(model.fun, workers=2)
    model.HANDLE, model.BIG[0] = threading.Lock(), 1
    with pytest.warns(RuntimeWarning, match=r"value of model\.HANDLE, model\.BIG.*pass it in args"):
        run(model.fun, workers=2)


def test_another_machine_keeps_its_own_values_and_says_so(model, monkeypatch):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        monkeypatch.setattr("platform.node", lambda: "laptop")
        model.TARGET = [3, -1]
        with pytest.warns(RuntimeWarning, match=r"value of model\.TARGET,"):
            result = run(model.fun, workers=pool.map)
    assert result.fun == pytest.approx(result.x @ result.x)


def test_a_module_that_workers_cannot_find_is_sent_by_value(modules):
    model = modules(model="LEVEL = 0\ndef fun(x): return LEVEL")
    Path(model.__file__).unlink()
    model.LEVEL = 7
    assert run(model.fun, workers=2).fun == 7


def test_a_module_that_fails_in_workers_is_an_error_even_if_failures_are_recorded(modules):
    model = modules(model=f"import os\nassert os.getpid() == {os.getpid()}\ndef fun(x): return 1")
    with pytest.raises(DetdfoError, match=r"could not load fun.*AssertionError"):
        run(model.fun, workers=2, on_failure="record")


def test_a_generator_that_is_drawn_from_gets_a_warning(tmp_path):
    rng, file = np.random.default_rng(0), tmp_path / "run.csv"
    run(lambda x, rng: 1.0, args=(rng,), workers=2)
    with pytest.warns(RuntimeWarning, match="Make the generator inside"):
        run(lambda x, rng: rng.random(), args=(rng,), workers=4, max_evals=100, checkpoint=file)
    assert values(file).nunique() >= 97  # only each worker's first draw can be shared


def test_a_module_that_seeds_numpy_does_not_make_the_workers_draw_alike(modules, tmp_path):
    model = modules(model="import numpy as np\nnp.random.seed(0)\nfun = lambda x: np.random.rand()")
    run(lambda x: model.fun(x), workers=2, checkpoint=tmp_path / "run.csv")
    assert values(tmp_path / "run.csv").nunique() == 8


def test_the_workers_share_the_cores(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    most_threads = lambda x: max(each["num_threads"] for each in threadpool_info())  # noqa: E731
    assert run(most_threads, workers=2).fun == max(1, cpu_count() // 2)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert run(lambda x: int(os.environ["OMP_NUM_THREADS"]), workers=2).fun == 3
    assert run(lambda x: "OPENBLAS_NUM_THREADS" in os.environ, workers=2).fun == 0


def nested_run():
    return run(sum, workers=2).fun


def test_workers_inside_a_pools_worker_and_none_for_one():
    expected = run(sum, batch_size=2).fun
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(nested_run) == expected
    assert run(sum, workers=None).fun == run(sum).fun


def test_joblib(summary):
    joblib = pytest.importorskip("joblib")
    assert summary(run(sum, workers=joblib.Parallel(2))) == summary(run(sum, batch_size=32))


def waits_for_the_others(file):
    """An objective whose first point, x0 = 0, returns only when the other seven are on file."""

    def fun(x):
        while not x.any() and len(file.read_bytes().splitlines()) < 2 + 7:
            threading.Event().wait(0.01)
        return x @ x

    return fun


@pytest.mark.parametrize("form", ["map", "itself", "futures"])
def test_each_future_is_stored_when_it_ends(form, tmp_path):
    file = tmp_path / "run.csv"
    with ThreadPoolExecutor(8) as pool:
        forms = {"map": pool.map, "itself": pool}
        workers = forms.get(form, lambda f, points: (pool.submit(f, x) for x in points))
        run(waits_for_the_others(file), x0=[0, 0], workers=workers, checkpoint=file)
    assert values(file).iloc[7] == 0


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    place = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
    }
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **place) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_dask_makes_the_same_run(client, summary):
    expected = summary(run(lambda x: abs(x - 0.5).sum(), batch_size=32))
    for workers in (client.map, client, client.get_executor().map):
        assert summary(run(lambda x: abs(x - 0.5).sum(), workers=workers)) == expected


def test_the_guides_recipe_for_dask(client, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "costly.md").read_text(encoding="utf-8")
    recipe = re.search(r"```py\n(.*?)```", page, re.DOTALL)[1]
    recipe = recipe.replace("tcp://scheduler:8786", client.scheduler.address)
    monkeypatch.chdir(tmp_path)
    data = tmp_path / "input.txt"

    def simulate(x):
        return x[0] + float(data.read_text())

    def call(value):
        data.write_text(str(value))
        names = {"detdfo": detdfo, "simulate": simulate, "bounds": [(0, 1)]}
        exec(recipe, names)
        return names["result"]

    assert call(1).fun == call(1).fun == pytest.approx(1)
    with pytest.raises(DetdfoError, match="is from another problem"):
        call(2)


def test_dask_hands_back_no_old_values(client, tmp_path):
    """The futures of an interrupted run live on, as they do in a notebook's last traceback."""
    data, kept = tmp_path / "input.txt", []

    def keeping(function, points):
        kept.extend(futures := client.map(function, points))
        return futures

    def fun(x):
        return float(data.read_text())

    for value in (1, 2):
        data.write_text(str(value))
        assert run(fun, workers=keeping).fun == run(fun, workers=client.map).fun == value


def test_dask_stores_each_value_at_once(client, tmp_path):
    file = tmp_path / "run.csv"
    run(waits_for_the_others(file), x0=[0, 0], workers=client.map, checkpoint=file)
    assert values(file).iloc[7] == 0


def test_workers_inside_a_dask_task(client):
    task = client.submit(lambda: minimize(sum, BOX, method="de", max_evals=8, rng=0, workers=2).fun)
    assert task.result() == run(sum, batch_size=2).fun


def test_a_dask_worker_that_dies_is_one_failure(client):
    def fun(x):
        return x @ x if x.any() else os._exit(1)

    result = run(fun, x0=[0, 0], workers=client.map, batch_size=1, on_failure="record")
    assert (result.nfev, result.nfail) == (8, 1) and "workers died" in result.message
