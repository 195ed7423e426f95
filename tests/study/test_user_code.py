"""Each function gets its own modules, and a run is repeated when anything that it used changes."""

import json
import os
import py_compile
import random
import shutil
import sqlite3
import tarfile
from pathlib import Path

import pytest

from detdfo.archive import package
from detdfo.archive.contents import used_files
from detdfo.errors import InputError
from detdfo.study.planning.stored_results import results_are_current
from detdfo.study.user_code import libraries
from detdfo.study.user_code.dependencies import dependency_on, file_state
from detdfo.study.user_code.locations import Scope
from detdfo.study.user_code.trace_log import TraceLog

ONCE = "once.py:solve"
IMPORTS = {
    "at the top": "import utils\ndef value(): return utils.VALUE",
    "in a function": "def value():\n    from utils import VALUE\n    return VALUE",
    "by name": "import importlib\ndef value(): return importlib.import_module('utils').VALUE",
    "through sys.path": (
        "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/lib')\n"
        "def value():\n    import inner.deep\n    return inner.deep.VALUE"
    ),
}


@pytest.mark.parametrize("style", IMPORTS)
def test_two_folders_each_get_their_own_module(bench, style):
    for folder, value in (("solver", 0.25), ("model", 100)):
        constant = f"VALUE = {value}"
        bench.write({f"{folder}/utils.py": constant, f"{folder}/lib/inner/deep.py": constant})
    solve = "def solve(fun, *_):\n    fun([1.0])\n    fun([value()])"
    bench.write({"solver/s.py": f"{IMPORTS[style]}\n{solve}"})
    bench.write({"model/p.py": f"{IMPORTS[style]}\ndef f(x): return value() + x[0]"})
    bench.declare(["solver/s.py:solve"], ["model/p.py:f"])
    assert bench.bests() == {"model": 100.25}


def test_a_package_that_both_folders_import_is_one_package(bench):
    bench.write(
        {
            bench.site / "lab/__init__.py": "class Diverged(Exception): pass",
            "model/p.py": """
                import lab
                def f(x):
                    if x[0] == 0: raise lab.Diverged
                    return 7""",
            "solver/s.py": """
                from lab import Diverged
                def solve(fun, lower, upper, *_):
                    try: fun(lower)
                    except Diverged: fun(upper)""",
        }
    )
    bench.declare(["solver/s.py:solve"], ["model/p.py:f"])
    assert bench.bests() == {"model": 7}


def test_the_same_text_in_two_places_is_two_functions(bench):
    model = (
        "import pathlib\ndef f(x): return float(pathlib.Path(__file__).with_name('d').read_text())"
    )
    bench.write({"a/model.py": model, "b/model.py": model, "a/d": "1", "b/d": "2"})
    bench.declare([ONCE], ["a/model.py:f", "b/model.py:f"])
    assert bench.bests() == {"a": 1, "b": 2}


# The model, the file that holds its value, and how that file writes it.
SOURCES = {
    "PYTHONPATH": ("from far.values import V", "{site}/far/values.py", "V = {}"),
    "data of a package": (
        "import importlib.resources as r\nV = float((r.files('far') / 'v.txt').read_text())",
        "{site}/far/v.txt",
        "{}",
    ),
    "sys.path": ("import sys\nsys.path.append('../up')\nfrom v import V", "../up/v.py", "V = {}"),
    "importlib": ("import importlib\nV = importlib.import_module('v' * 2).V", "m/vv.py", "V = {}"),
    "a file's path": ("import runpy\nV = runpy.run_path('else/v.py')['V']", "else/v.py", "V = {}"),
    "a relative import": ("from .inner import V", "m/inner.py", "V = {}"),
    "NumPy": ("import numpy\nV = numpy.loadtxt('data/v.txt')", "data/v.txt", "{}"),
    "opened to update": ("V = float(open('v.txt', 'r+').read())", "v.txt", "{}"),
    "a pool": (
        "import multiprocessing, pathlib\nwith multiprocessing.get_context('fork').Pool(1) as p:\n"
        "    V = float(p.apply(pathlib.Path('v.txt').read_text))",
        "v.txt",
        "{}",
    ),
    "SciPy's compiled reader": (
        "import scipy.io\nV = scipy.io.mmread('v' + '.mtx')[0, 0]",
        "v.mtx",
        "%%MatrixMarket matrix array real general\n1 1\n{}\n",
    ),
    "a C library": (
        "import ctypes\nc, text = ctypes.CDLL(None), ctypes.create_string_buffer(9)\n"
        "c.read(c.open(b'data/v.txt', 0), text, 8)\nV = float(text.value)",
        "data/v.txt",
        "{}",
    ),
    "another program": (
        "import subprocess\nV = float(subprocess.check_output(['cat', 'a v.txt'], cwd='data'))",
        "data/a v.txt",
        "{}",
    ),
    "a shell": ("import os\nV = float(os.popen('cat <\"a v.txt\" | cat').read())", "a v.txt", "{}"),
    "a shell that changes folder": (
        "import os\nV = float(os.popen('(cd a); (cd data&&cd b && cat v.txt)').read())",
        "data/b/v.txt",
        "{}",
    ),
    "another Python": (
        "import subprocess, sys\ncode = 'print(open(chr(118)).read())'\n"
        "V = float(subprocess.check_output([sys.executable, '-c', code]))",
        "v",
        "{}",
    ),
}


@pytest.mark.parametrize("source", SOURCES)
def test_an_edit_repeats_the_runs_and_undoing_it_repeats_none(bench, source):
    code, name, form = SOURCES[source]
    name = name.format(site=bench.site)
    bench.write({"m/p.py": f"{code}\ndef f(x): return V", "m/__init__.py": ""})
    bench.write({name: form.format(1), bench.site / "far/__init__.py": ""})
    bench.declare([ONCE], ["m/p.py:f", "rastrigin-2"])
    assert bench.bests()["m"] == 1
    bench.write({name: form.format(2)})
    assert bench.build(everything=False).best[0] == 2
    assert bench.made == ["once on m"]
    assert f"{Path(name).name} changed" in bench.said and "2 are repeated" in bench.said
    bench.write({name: form.format(1) + "  # as it was" * name.endswith(".py")})
    assert (bench.bests()["m"], bench.made) == (1, [])


POOLS = {
    "spawn": "multiprocessing.get_context('spawn').Pool(1)",
    "loky": "loky.get_reusable_executor(1)",
}


@pytest.mark.parametrize("package", [False, True])
@pytest.mark.parametrize("pool", POOLS)
def test_a_fresh_process_finds_the_functions_file_and_is_traced(bench, pool, package):
    model = f"""
        import loky, multiprocessing
        def part(name):
            import helper
            return float(open(name).read()) + helper.V
        def f(x):
            with {POOLS[pool]} as pool:
                return sum(pool.map(part, [chr(118)]))"""
    bench.write({"m/p.py": model, "m/helper.py": "V = 10", "v": "1"})
    if package:
        bench.write({"m/__init__.py": ""})
    bench.declare([ONCE], ["m/p.py:f"], seeds=1)
    assert bench.bests() == {"m": 11}
    assert (bench.bests(), bench.made) == ({"m": 11}, [])
    bench.write({"v": "2"})
    assert bench.bests() == {"m": 12}


def test_a_file_named_like_a_module_of_pythons_is_still_loaded(bench):
    bench.write({"m/random.py": "import random\ndef f(x): return random.randint(3, 3)"})
    bench.declare([ONCE], ["m/random.py:f"])
    assert bench.bests() == {"m": 3}


def test_a_file_that_is_only_mentioned_repeats_nothing(bench):
    model = """
        import os, pathlib
        OTHER = pathlib.Path("other.csv"), os.path.join(".", "other.csv")
        def f(x): return sum(p.is_file() for p in pathlib.Path("data").iterdir())"""
    bench.write({"p.py": model, "other.csv": "1", "data/a": "1"})
    bench.declare([ONCE], ["p.py:f"])
    bench.build()
    bench.write({"other.csv": "2", "data/a": "2"})
    assert (bench.bests(), bench.made) == ({"p": 1}, [])


def test_files_that_appear_repeat_the_runs(bench):
    model = """
        import glob, os, sqlite3
        def f(x):
            open("cases/log", "a").write(".")
            stored = sqlite3.connect("v.db").execute("pragma user_version").fetchone()[0]
            return len(glob.glob("cases/*.dat")) + 10 * os.path.exists("extra.txt") + stored"""
    bench.write({"p.py": model, "cases/1.dat": ""})
    database = sqlite3.connect(bench.path / "v.db")
    database.execute("pragma user_version = 100")
    bench.declare([ONCE], ["p.py:f"])
    assert bench.bests() == {"p": 101}
    bench.write({"cases/notes.txt": ""})
    assert (bench.bests(), bench.made) == ({"p": 101}, [])
    bench.write({"cases/2.dat": ""})
    assert bench.bests() == {"p": 102}
    bench.write({"extra.txt": ""})
    assert bench.bests() == {"p": 112}
    database.execute("pragma user_version = 200")
    database.close()
    assert bench.bests() == {"p": 212}


def test_a_files_size_is_followed(bench):
    bench.write({"p.py": "from os.path import getsize\ndef f(x): return getsize('v')", "v": "."})
    bench.declare([ONCE], ["p.py:f"])
    bench.build()
    bench.write({"v": ".."})
    assert bench.bests() == {"p": 2}


def test_a_change_in_a_databases_write_ahead_log_repeats_the_runs_once(bench):
    model = """
        import sqlite3
        def f(x): return sqlite3.connect("v.db").execute("select v from t").fetchone()[0]"""
    bench.write({"p.py": model})
    bench.declare([ONCE], ["p.py:f"])
    script = "pragma journal_mode = wal; create table t(v); insert into t values (1)"
    database = sqlite3.connect(bench.path / "v.db")
    database.executescript(script)
    assert bench.bests() == {"p": 1}
    database.executescript("update t set v = 2")
    assert bench.bests() == {"p": 2}
    packed = used_files({dependency_on("file", "v.db"): ""})
    assert sorted(map(str, packed)) == ["v.db", "v.db-wal"]
    database.close()  # which merges the log
    assert (bench.bests(), bench.made) == ({"p": 2}, [])


def test_another_copy_of_a_module_on_the_path_is_noticed(bench):
    bench.write({"p.py": "from far import V\ndef f(x): return V", bench.site / "far.py": "V = 1"})
    bench.declare([ONCE], ["p.py:f"])
    bench.build()
    bench.write({bench.site / "far/__init__.py": "V = 2"})  # a package comes before a module
    assert bench.bests() == {"p": 2}


def test_a_library_goes_by_its_version(bench):
    def install(version):
        bench.write(
            {bench.site / "lab_kit.dist-info/METADATA": f"Name: lab-kit\nVersion: {version}"}
        )
        libraries.version.cache_clear()
        bench.pool.call(f"{libraries.__name__}:version.cache_clear", log=bench.path / "log")

    bench.write(
        {"p.py": "import lab_kit, scipy\ndef f(x): return 1", bench.site / "lab_kit.py": ""}
    )
    bench.declare([ONCE], ["p.py:f"])
    install("1.0")
    bench.build()
    assert {use.name for use in bench.pipeline().plan.dependencies() if use.kind == "library"} == {
        *("lab-kit", "scipy", "numpy")
    }
    install("1.1")
    bench.build(everything=False)
    assert not bench.made
    bench.build()
    assert "2 because lab-kit went from 1.0 to 1.1" in bench.said


SCRATCH = {
    "written, then read": "Path('s').write_text(str(random())); Path('s').read_text()",
    "a counter": "p = Path('s'); p.write_text(p.read_text() + '.' if p.exists() else '')",
    "a log": "open('s', 'a').write('.'); Path('s').read_text()",
    "a cache": "Path('s').exists() or Path('s').write_text('1'); Path('s').read_text()",
    "a simulator's output": "os.system(f'echo {random()} > s'); Path('s').read_text()",
    "a simulator's log": "os.system(f'echo {random()} >> s')",
    "a temporary folder": (
        "d = Path(tempfile.mkdtemp(dir='.')); os.system(f'echo {random()} > {d}/s'); "
        "[p.read_text() for p in d.iterdir()]; shutil.rmtree(d); os.listdir()"
    ),
}


@pytest.mark.parametrize("kind", SCRATCH)
def test_scratch_files_repeat_nothing(bench, kind):
    imports = (
        "import os, shutil, tempfile\nfrom pathlib import Path\nfrom time import time as random"
    )
    bench.write({"p.py": f"{imports}\ndef f(x):\n    {SCRATCH[kind]}\n    return 1"})
    bench.declare([ONCE, "de"], ["p.py:f"])
    bench.build()
    bench.build()
    assert not bench.made


def test_what_libraries_read_for_themselves_is_not_followed(bench):
    plot = "import matplotlib.pyplot as plt, pandas\npandas.Timestamp(0, tz='Europe/Paris')"
    bench.write({"p.py": f"{plot}\ndef f(x): return len(open('/dev/urandom', 'rb').read(1))"})
    bench.declare([ONCE], ["p.py:f"])
    bench.build()
    assert [use.name for use in bench.pipeline().plan.dependencies() if use.kind == "file"] == [
        "once.py",
        "p.py",
    ]


def test_a_file_that_a_simulator_changes_after_it_is_read_costs_one_repeat(bench):
    model = "import os\ndef f(x):\n    open('s').read()\n    return os.system('echo >> s')"
    bench.write({"p.py": model, "s": ""})
    bench.declare([ONCE], ["p.py:f"])
    for repeats, warning in ((1, "s changed while"), (1, "look like their output: s."), (0, "")):
        bench.build()
        assert len(bench.made) == repeats and warning in bench.said


def test_cached_code_is_never_stale(bench):
    model = "import numba\nfrom h import g\n@numba.njit(cache=True)\ndef f(x): return g()"
    helper = "import numba\n@numba.njit\ndef g(): return V\nV = float(open('v').read()) + {}"
    bench.write({"p.py": model, "h.py": helper.format(1), "v": "10"})
    bench.declare([ONCE], ["p.py:f"])
    assert bench.bests() == {"p": 11}
    before = (bench.path / "h.py").stat()
    py_compile.compile(bench.path / "h.py")
    bench.write({"h.py": helper.format(2)})
    os.utime(bench.path / "h.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert bench.bests() == {"p": 12}
    bench.write({"v": "20"})
    assert bench.bests() == {"p": 22}


def test_moving_renaming_and_relabelling_repeat_nothing(bench, tmp_path):
    model = "from far import V\nW = float(open('../w').read())\ndef f(x): return V + W"
    bench.write({"p.py": model, bench.site / "far.py": "V = 1", "../w": "2"})
    bench.declare([ONCE], ["p.py:f"])
    bench.build()
    (tmp_path / "deeper").mkdir()
    bench.path = bench.path.rename(tmp_path / "deeper/moved")
    (tmp_path / "w").rename(tmp_path / "deeper/w")
    config = (bench.path / "study.yaml").read_text()
    bench.write({"study.yaml": config.replace("  p:\n", "  q:\n").replace("- p\n", "- q\n")})
    assert (bench.bests(), bench.made) == ({"q": 3}, [])


def test_the_reason_for_repeating_names_only_what_changed(bench):
    bench.write({"p.py": "def f(x): return 1"})
    bench.declare(["de"], ["p.py:f"])
    bench.build()
    bench.declare(["de"], ["p.py:f"], budget=6)
    bench.build()
    assert "2 because the budget changed\n" in bench.said
    bench.declare(["de"], ["p.py:f"], budget=6, population=9)
    bench.build()
    assert "2 because the settings of de changed\n" in bench.said


def test_a_clone_without_the_data_still_has_its_results(bench):
    bench.write({"p.py": "def f(x): return float(open('big').read())", "big": "4"})
    bench.declare([ONCE], ["p.py:f"])
    bench.build()
    (bench.path / "big").unlink()
    assert not results_are_current(bench.pipeline().plan, "e")
    shutil.rmtree(bench.path / "out/results/runs")
    assert results_are_current(bench.pipeline().plan, "e")


def test_an_archive_holds_all_that_the_runs_used(bench, tmp_path):
    model = "from far.values import V\ndef f(x): return V + float(open('data/w').read())"
    bench.write({"m/p.py": model, bench.site / "far/values.py": "V = 1", "data/w": "2"})
    bench.write({"Snakefile": ""})
    bench.declare([ONCE], ["m/p.py:f"])
    bench.build()
    pipeline = bench.pipeline()
    package.write(pipeline.study, pipeline.inputs.results(["e"]), {})
    with tarfile.open(bench.path / "out/archive/replication-package.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    shutil.rmtree(bench.site / "far")
    bench.path = tmp_path / "replication-package"
    assert (bench.bests(), bench.made) == ({"m": 3}, [])
    assert bench.build(output="again").best.tolist() == [3, 3]

    bench.write({"data/w": "", "../w": "2", "m/p.py": model.replace("data/w", "../w")})
    bench.build()
    with pytest.raises(InputError, match="outside the working folder"):
        package.write(bench.pipeline().study, [], {})


@pytest.mark.parametrize(
    "heading", ["def solve", "solve = lambda *a, population=30, **k: inner(*a)\ndef inner"]
)
def test_a_population_that_misses_the_users_solver_is_reported(bench, heading):
    bench.write({"s.py": f"{heading}(fun, lower, upper, budget, rng, population=30): fun(lower)"})
    bench.declare(["s.py:solve"], ["rastrigin-2"], population=10)
    bench.build()
    assert bench.said.count("`options: {s: {population: 10}}`") == 1
    header = json.loads((bench.path / "out/results/e/experiment.json").read_text())
    assert header["options"]["s"] == {"population": 30}
    bench.declare(["s.py:solve"], ["rastrigin-2"], population=10, options={"s": {"population": 10}})
    bench.build()
    assert "Warning" not in bench.said


def test_a_hash_of_code_is_the_same_in_every_python(tmp_path):
    """The value is Python 3.11's, and was checked with 3.12 and 3.13."""
    (tmp_path / "a.py").write_text("""def f(d, w=2): return f"{d['a']:>{w}} é" "!" f'{w=}'""")
    assert file_state(tmp_path / "a.py") == "79ab18abdad9c9d5"


def test_after_any_edits_the_results_are_those_of_a_clean_build(bench):
    """DETDFO_TEST_EDITS=N makes N rounds of edits, and has Snakemake itself follow them."""
    rounds = int(os.environ.get("DETDFO_TEST_EDITS", 0))
    rng, follow = random.Random(rounds), bench.snakemake if rounds else bench.build
    values = dict.fromkeys(["s/utils.py", "a/utils.py", "b/utils.py", "a/d", "b/d", "far.py"], 1)
    settings = {"seeds": 2, "budget": 4, "options": {"s": {"scale": 1}}, "on_failure": "record"}
    problems = ["a/p.py:f", "b/p.py:f"]
    model = """
        import importlib, pathlib, far
        here = pathlib.Path(__file__).parent
        def f(x):
            if x[0] > 0.9: raise ValueError
            extra = float((here / "e").read_text()) if (here / "e").exists() else 0
            here.joinpath("scratch").write_text(str(x))
            shift = importlib.import_module("utils").V + float((here / "d").read_text())
            return x[0] * far.V + shift + extra"""
    solver = """
        def solve(fun, lower, upper, budget, rng, scale):
            from utils import V
            while True: fun(rng.random(1) ** (V * scale))"""
    bench.write({"a/p.py": model, "b/p.py": model, "s/s.py": solver})

    def toggle(path):
        path.unlink() if path.exists() else path.write_text("0.5")

    edits = [
        *[lambda: values.update({rng.choice([*values]): rng.randint(1, 3)})] * 4,
        lambda: toggle(bench.path / rng.choice("ab") / "e"),
        lambda: settings.update({rng.choice(["seeds", "budget"]): rng.randint(1, 4)}),
        lambda: settings.update(options={"s": {"scale": rng.randint(1, 2)}}),
        lambda: settings.update(timeout=rng.choice([None, 500, 1000])),
        problems.reverse,
        lambda: [p.unlink() for p in sorted(bench.path.glob("out/**/*.npz"))[:: rng.randint(2, 5)]],
    ]
    for step in range(rounds or 12):
        for edit in rng.sample(edits, 2):
            edit()
        for name, value in values.items():
            text = f"V = {value}  # {step}" if name.endswith(".py") else str(value)
            bench.write({bench.site / name if name == "far.py" else name: text})
        bench.declare(["s/s.py:solve"], problems, **settings)
        follow(everything=rng.random() < 0.5, seeds_per_job=rng.randint(2, 4))
        bench.build(output=f"clean-{step}")
        for name in ("runs.csv", "curves.csv", "designs.csv"):
            files = [bench.path / out / "results/e" / name for out in ("out", f"clean-{step}")]
            assert files[0].read_text() == files[1].read_text(), step


@pytest.mark.parametrize("is_made_by_the_run", [False, True])
def test_a_file_written_just_before_a_job_is_told_from_one_written_just_after(
    tmp_path, monkeypatch, is_made_by_the_run
):
    """Both writes may fall within one tick of the clock that dates files."""
    monkeypatch.chdir(tmp_path)
    data, scope = tmp_path / "data.txt", Scope([], ignored=[])
    for _ in range(20):
        data.write_text("1")
        log = TraceLog([tmp_path / "model.py"], scope, tmp_path)
        if is_made_by_the_run:
            data.write_text("2")
        dates = data.stat().st_ctime_ns, data.stat().st_mtime_ns
        read = ("file", str(data), True, *dates, file_state(data))
        log.path.write_text(f"{read}\n{('write', str(data))}\n")
        found = [dependency.name for dependency in log.dependencies()]
        assert found == ([] if is_made_by_the_run else ["data.txt"])
