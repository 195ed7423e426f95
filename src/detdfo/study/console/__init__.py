"""What Snakemake shows of a study: warnings, errors, one measure of progress, and a summary.

It follows the events of Snakemake's logger, so it also serves rules copied by an earlier release.
Snakemake's log file keeps every line.
"""

import atexit
import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from detdfo.study import internals
from detdfo.study.console.estimate import Estimate, Job
from detdfo.study.console.summary import summary, unfinished
from detdfo.study.store.batches import parse_block

LOGGER = logging.getLogger(internals.LOGGER)
OTHER_JOB = 1.0  # a first guess at the seconds of any job but a batch
REDRAW = 0.5  # seconds
_BOOKKEEPING = {LogEvent.JOB_STARTED, LogEvent.JOB_FINISHED, LogEvent.PROGRESS}
_JOBS = {LogEvent.JOB_INFO, LogEvent.GROUP_INFO}


class Console:
    def __init__(self, say: Callable[[str], None], output: Path) -> None:
        self.say, self._output = say, output
        self._said: set[str] = set()
        self._warnings = 0
        self._failures: list[str] = []
        self._counts: Mapping[str, int] = {}  # of each rule's jobs
        self._batches: Mapping[tuple[str, str], Job] = {}
        self._jobs: dict[int, Any] = {}  # the record with which each began
        self._made: Counter[str] = Counter()
        self._files: list[Path] = []
        self._estimate: Estimate | None = None
        self._percent = 0
        self._activity = ""
        self._bar: tqdm | None = None
        self._lock = threading.RLock()
        LOGGER.addFilter(self._hear)

    def say_once(self, message: str) -> None:
        """Snakemake may call an input function many times."""
        if message not in self._said:
            self._said.add(message)
            self.say(message)

    def warn(self, message: str) -> None:
        self._warnings += f"Warning: {message}" not in self._said
        self.say_once(f"Warning: {message}")

    def expect_failure(self, message: str) -> None:
        """Snakemake is about to report this, between lines about where our rule raised it."""
        self._failures.append(message)

    def open(self) -> None:
        """Take over from Snakemake's own account of progress, unless it is --verbose or --quiet."""
        sample = logging.makeLogRecord({"event": LogEvent.PROGRESS, "levelno": logging.INFO})
        for handler in LOGGER.handlers if LOGGER.getEffectiveLevel() > logging.DEBUG else ():
            if _is_console(handler) and handler.filter(sample):
                self._attach(handler)

    def doing(self, activity: str) -> None:
        self._activity = activity

    def follow(self, batches: Mapping[tuple[str, str], Job]) -> None:
        """Start the clock. `batches` has the cost of each (key, block)."""
        counts = {k: n for k, n in self._counts.items() if k not in ("run_batch", "total")}
        others = [Job(rule, count * OTHER_JOB) for rule, count in counts.items()]
        self._batches = batches
        self._estimate = Estimate([*batches.values(), *others], time.monotonic())

    def close(self, *, failed: bool) -> None:
        """Say what was made."""
        self._close_bar()
        if failed:
            self.say(unfinished(self._made))
        elif text := summary(self._made, self._files, self._output, self._warnings):
            self.say(text)

    def _attach(self, handler: Any) -> None:
        def shows(record: logging.LogRecord) -> bool:
            event = getattr(record, "event", None)
            if event in _BOOKKEEPING or record.msg == internals.IDLE_MESSAGE:
                return False
            with self._lock:
                if self._bar is not None and event not in _JOBS and not self._is_told(record):
                    self._bar.clear()
                    handler.emit(record)
                return self._bar is None

        handler.addFilter(shows)
        if handler.stream.isatty():
            form = "{percentage:3.0f}% |{bar:24}| {desc}"
            self._bar = tqdm(
                total=1, file=handler.stream, bar_format=form, leave=False, dynamic_ncols=True
            )
            atexit.register(self._close_bar)
            threading.Thread(target=self._keep_drawing, daemon=True).start()

    def _is_told(self, record: Any) -> bool:
        """Whether it is Snakemake's account of a failed job, whose cause and log we have given."""
        if getattr(record, "event", None) != LogEvent.JOB_ERROR:
            return False
        return any(told.endswith(f"See {log}") for log in record.log for told in self._failures)

    def _hear(self, record: Any) -> bool:
        match getattr(record, "event", None):
            case LogEvent.RUN_INFO:
                self._counts = getattr(record, "stats", {})
            case LogEvent.JOB_INFO if self._estimate:
                self._begin(record, self._estimate)
            case LogEvent.JOB_FINISHED if self._estimate:
                self._end(record.job_id, self._estimate)
            case LogEvent.PROGRESS if self._estimate and record.done == record.total:
                self.close(failed=False)
            case LogEvent.ERROR:
                for message in self._failures:
                    if message in str(record.msg):
                        record.msg = f"Error: {message}"
        return True

    def _begin(self, record: Any, estimate: Estimate) -> None:
        batch = (record.wildcards.get("key"), record.wildcards.get("seeds"))
        job = self._batches.get(batch) or Job(record.rule_name, OTHER_JOB)
        with self._lock:
            estimate.begin(record.jobid, job, time.monotonic())
            self._jobs[record.jobid] = record
            self._activity = record.rule_msg or record.rule_name

    def _end(self, number: int, estimate: Estimate) -> None:
        with self._lock:
            estimate.end(number, time.monotonic())
            share, left = estimate.progress(time.monotonic())
            if record := self._jobs.pop(number, None):
                is_batch = record.rule_name == "run_batch"
                self._made[record.rule_name] += (
                    len(parse_block(record.wildcards["seeds"])) if is_batch else 1
                )
                self._files += [] if is_batch else map(Path, record.output)
        if self._bar is None and self._percent < int(100 * share) < 100:
            self._percent = int(100 * share)
            self.say(f"{self._percent}% of the work is done; {_time_left(left)}.")

    def _keep_drawing(self) -> None:
        while self._bar is not None:
            with self._lock:
                if self._bar is not None:
                    self._draw(self._bar)
            time.sleep(REDRAW)

    def _draw(self, bar: tqdm) -> None:
        share, left = self._estimate.progress(time.monotonic()) if self._estimate else (0, None)
        bar.n = min(share, 0.99)
        bar.set_description_str(". ".join(filter(None, [_time_left(left), self._activity])))

    def _close_bar(self) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.close()
            self._bar = None


def _is_console(handler: logging.Handler) -> bool:
    return isinstance(handler, logging.StreamHandler) and not isinstance(
        handler, logging.FileHandler
    )


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 90 else ("s", 1)
    return f"about {max(1, round(seconds / size))} {unit} left"
