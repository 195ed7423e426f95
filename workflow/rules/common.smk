# Reads and checks the study before any job starts, and names what the other rules share.

import re
import sys
from contextlib import contextmanager
from pathlib import Path

from detdfo.errors import DetdfoError, InputError
from detdfo.study import internals
from detdfo.study.config import load_study
from detdfo.study.paths import DEFAULT_CONFIG
from detdfo.study.pipeline import Pipeline


@contextmanager
def refusing():
    """Stop with the message alone: a mistake in the config is not a fault in this file."""
    try:
        yield
    except (DetdfoError, OSError) as error:
        logger.error(f"Error: {error}")
        sys.exit(1)


def read_study():
    """A --configfile replaces the default study, and --config changes single keys."""
    files, overrides = internals.config_files(workflow), internals.config_overrides(workflow)
    if "study" in overrides:
        files.append(overrides.pop("study"))
    if len(files) > 1:
        raise InputError("give one config file, and have it `include:` the others")
    return load_study(files[0] if files else DEFAULT_CONFIG, overrides)


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


with refusing():
    study = read_study()
    pipeline = Pipeline(study, say=logger.info, main=internals.is_main(workflow), copied=False)
    pipeline.stamps.write_all()

OUT = study.output
LOGS = OUT / "logs"


onstart:
    internals.lift_job_rate_limit(workflow)
    batches = [(job.key, job.seeds) for job in internals.waiting_jobs(workflow, "run_batch")]
    with refusing():
        pipeline.start(batches, internals.local_cores(workflow))


onerror:
    pipeline.stop()
