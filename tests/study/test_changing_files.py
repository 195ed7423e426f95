"""An input stays a dependency whatever happens to it during a job, or else a warning names it."""

import os
import threading
from contextlib import contextmanager

import pytest

ONCE = "once.py:solve"
CURE = "list it under `files:`"
# At `pause()`, a run waits for the test to act, if the test has made the two pipes.
PRELUDE = """
import os, subprocess, sys, tempfile
from pathlib import Path
def pause():
    if os.access("reached", os.F_OK):
        os.system("echo > reached; read line < resume")
def cat(*words, **options): return float(subprocess.check_output(["cat", *words], **options))
def child():
    code = "print(open('d' + '.txt').read())"
    return float(subprocess.check_output([sys.executable, "-c", code]))
def read(name="d.txt"): return float(Path(name).read_text())
"""
READERS = {"Python": "read()", "a program": "cat('d.txt')", "another Python": "child()"}


def declare(bench, *lines, seeds=2):
    body = "".join(f"    {line}\n" for line in lines)
    bench.write({"p.py": f"{PRELUDE}\ndef f(x):\n{body}", "d.txt": "1"})
    bench.declare([ONCE], ["p.py:f"], seeds=seeds)


@contextmanager
def meanwhile(bench, *actions):
    """Do each action in turn, from outside the job, while a run waits at `pause()`."""
    reached, resume = bench.path / "reached", bench.path / "resume"

    def act():
        for action in actions:
            reached.read_text()
            action(bench.path / "d.txt")
            if action is actions[-1]:
                reached.unlink()
            resume.write_text("\n")

    os.mkfifo(reached)
    os.mkfifo(resume)
    actor = threading.Thread(target=act, daemon=True)
    actor.start()
    yield
    actor.join()
    resume.unlink()


def saving(text):
    """Save as an editor does, by putting another file in its place."""

    def save(path):
        path.with_suffix(".new").write_text(text)
        path.with_suffix(".new").replace(path)

    return save


def assert_is_followed(bench):
    bench.build()
    assert (bench.made, bench.said) == ([], "")
    bench.write({"d.txt": "7"})
    assert set(bench.build().best) == {7}


IN_SCRATCH = "with tempfile.TemporaryDirectory() as t: "
USES = {
    "chmod": "os.chmod('d.txt', 0o755); return cat('d.txt')",
    "chmod, then a child": "os.chmod('d.txt', 0o755); return child()",
    "a hard link": IN_SCRATCH + "os.link('d.txt', t + '/in'); cat('in', cwd=t); return read()",
    "only a hard link": IN_SCRATCH + "os.link('d.txt', t + '/in'); return cat('in', cwd=t)",
    "a symlink": IN_SCRATCH + "os.symlink(Path.cwd() / 'd.txt', t + '/in'); return read(t + '/in')",
    "a linked folder": IN_SCRATCH + "os.symlink(Path.cwd(), t + '/a'); return read(t + '/a/d.txt')",
    "a namesake is deleted": IN_SCRATCH + "Path(t, 'd.txt').touch(); return cat('d.txt')",
}


@pytest.mark.parametrize("use", USES)
def test_an_input_whose_content_the_runs_leave_alone_is_followed(bench, use):
    declare(bench, USES[use])
    bench.build()
    assert "Warning" not in bench.said
    assert_is_followed(bench)


@pytest.mark.parametrize(
    "action", ["os.system('chmod +x data/*')", "tempfile.NamedTemporaryFile(dir='.').close()"]
)
def test_a_listing_that_the_runs_leave_alone_is_followed(bench, action):
    declare(bench, action, "return len(os.listdir('data'))")
    bench.write({"data/a": ""})
    bench.build()
    bench.write({"data/b": ""})
    assert bench.bests() == {"p": 2}


@pytest.mark.parametrize("reader", READERS)
def test_chmod_from_outside_changes_nothing(bench, reader):
    declare(bench, f"value = {READERS[reader]}", "pause()", "return value")
    with meanwhile(bench, lambda path: path.chmod(0o600)):
        bench.build()
    assert "Warning" not in bench.said
    assert_is_followed(bench)


@pytest.mark.parametrize("then", ["2", "1"], ids=["kept", "undone"])
@pytest.mark.parametrize("reader", READERS)
def test_an_edit_between_two_runs_repeats_them(bench, reader, then):
    declare(bench, f"value = {READERS[reader]}", "pause()", "return value")
    with meanwhile(bench, saving("2")):
        assert bench.build().best.tolist() == [1, 2]
    assert "d.txt changed while the runs were using it" in bench.said
    bench.write({"d.txt": then})
    assert set(bench.build().best) == {float(then)}
    assert_is_followed(bench)


@pytest.mark.parametrize("reader", READERS)
def test_an_edit_before_the_first_use_is_followed(bench, reader):
    declare(bench, "pause()", f"return {READERS[reader]}")
    with meanwhile(bench, saving("2")):
        assert set(bench.build().best) == {2}
    assert_is_followed(bench)


def test_a_file_that_python_reads_is_followed_however_often_it_is_edited(bench):
    declare(bench, "value = read()", "pause()", "return value")
    with meanwhile(bench, saving("2"), saving("1")):
        assert bench.build().best.tolist() == [1, 2]
    assert set(bench.build().best) == {1}


@pytest.mark.parametrize(
    "value",
    ["cat('d.txt')", "float(open('d.txt', 'r+').read())", "len('d.txt'); import ctypes"],
    ids=["named", "opened to update", "spelt out"],
)
def test_an_input_that_passes_for_output_is_named_with_the_cure(bench, value):
    declare(bench, f"value = {value}", "pause()", "return value")
    with meanwhile(bench, saving("2"), saving("3")):
        bench.build()
    assert "look like their output: d.txt." in bench.said and CURE in bench.said


def test_a_simulators_new_files_are_not_followed_and_need_no_warning(bench):
    name = "name = os.urandom(8).hex()"
    declare(bench, name, "os.system(f'cp -p d.txt {name}.out')", "return read(name + '.out')")
    bench.build()
    assert "Warning" not in bench.said
    for path in bench.path.glob("*.out"):
        path.unlink()
    assert_is_followed(bench)


@pytest.mark.parametrize(
    ("reader", "seeds", "builds"), [("a program", 1, 2), ("a program", 2, 1), ("Python", 1, 1)]
)
def test_a_rewritten_old_output_is_repeated_at_most_once(bench, reader, seeds, builds):
    declare(bench, "os.system('echo $$ > d.txt')", f"return {READERS[reader]}", seeds=seeds)
    for _ in range(builds):
        bench.build()
        assert bench.made
    assert CURE in bench.said
    bench.build()
    assert not bench.made


@pytest.mark.parametrize("old", ["1", "9"], ids=["the same content", "other content"])
def test_an_old_output_on_a_programs_command_line_is_no_input(bench, old):
    declare(bench, "os.system('cp d.txt a.out')", "return read('a.out')", seeds=1)
    bench.write({"a.out": old})
    bench.build()
    assert "look like their output: a.out." in bench.said
    (bench.path / "a.out").unlink()
    assert_is_followed(bench)


@pytest.mark.parametrize("copy", ["shutil.copy2('{}', 'd.txt')", "os.system('sh {}.sh')"])
def test_problems_that_copy_old_files_to_one_place_are_not_repeated_for_ever(bench, copy):
    for date, name in enumerate("ab", 1):
        model = f"{PRELUDE}\nimport shutil\ndef f(x):\n    {copy.format(name)}\n    return read()"
        bench.write({f"{name}_.py": model, name: str(date), f"{name}.sh": f"cp -p {name} d.txt"})
        os.utime(bench.path / name, (date, date))
    bench.write({"d.txt": "0"})
    bench.declare([ONCE], ["a_.py:f", "b_.py:f"])
    for _ in range(4):
        assert bench.bests() == {"a_": 1, "b_": 2}
    assert not bench.made
