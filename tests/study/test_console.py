"""One measure of progress, a summary, and errors in sight."""

import contextlib
import os
import pty
import termios

import pytest

from detdfo.workflow.compiling import compilations
from detdfo.workflow.progress import ProgressEstimate, Work


def test_the_estimate_learns_what_each_kind_of_job_takes():
    slow, quick = Work("slow", 1), Work("quick", 1)
    progress = ProgressEstimate([slow] * 4 + [quick] * 4, now=0)
    progress.begin(1, slow, now=0)
    progress.begin(2, slow, now=0)
    assert progress.estimate(now=5) == (0, None)
    progress.end(1, now=100)
    progress.end(2, now=100)
    # On two cores, 200 s of work are done. Two slow jobs and four of a second each are left.
    assert progress.estimate(now=100) == pytest.approx((200 / 404, 102))


def test_methods_that_share_code_do_not_hold_up_the_compiling_of_others(folder):
    folder.edit_experiment(algorithms=["abc", "abc-advm", "gbestabc", "de"], problems=["tbt"])
    order = [task.name for task in compilations(folder.plan().cases.values())]
    assert order == ["abc", "de", "tbt", "abc-advm", "gbestabc"]


def test_a_terminal_shows_one_bar_for_a_new_seed_and_ends_with_what_to_open(finished, original):
    finished.edit_experiment(seeds=5)
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    shown = b""
    with finished.start("tables", "--cores", "1", stdout=theirs, stderr=theirs):
        os.close(theirs)
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while text := os.read(ours, 4096):
                shown += text
    os.close(ours)
    lines = [line.rstrip("\r").rpartition("\r")[2] for line in shown.decode().split("\n")]
    kept = "\n".join(lines)
    assert "% |" in shown.decode() and "%" not in kept and "Running" not in kept
    assert "Made 4 optimizer runs, the results of 1 experiment and 1 table." in kept
    assert "Open out/tables/" in kept
    assert finished.take_calls() == [4, 4]
    assert finished.runs().query("seed < 4").reset_index(drop=True).equals(original.runs())
    log = max(finished.path.glob(".snakemake/log/*.log"))
    assert "Running mine on pump, seeds 4-4" in log.read_text()
