"""Snakemake still has the private names that we set, and starts without `which`."""

import inspect
import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

from snakemake.executors import local
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.settings.types import ExecutionSettings

from detdfo.study.paths import bundle


def test_the_scheduler_has_a_rate_limit_that_none_lifts():
    assert "if self.job_rate_limiter is None:" in inspect.getsource(JobScheduler)


def test_the_local_executor_asks_the_settings_whether_to_use_threads():
    assert "use_threads" in {field.name for field in fields(ExecutionSettings)}
    assert "execution_settings.use_threads" in inspect.getsource(local)


def test_the_rules_leave_snakemakes_objects_to_one_module():
    rules = [path.read_text() for path in (bundle() / "workflow/rules").iterdir()]
    assert rules and not re.findall(r"\bworkflow\.\w+", "".join(rules))


def test_snakemake_starts_without_which():
    programs = Path(sys.executable).parent
    environment = os.environ | {"PATH": str(programs)}
    subprocess.run([programs / "snakemake", "--version"], env=environment, check=True)
