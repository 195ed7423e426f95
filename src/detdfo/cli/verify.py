"""Replay stored runs, and say whether this machine reproduces them."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from detdfo.errors import InputError, unknown
from detdfo.native.cores import usable_cores
from detdfo.study.paths import default_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument(
        "--sample", type=int, default=1, metavar="N", help="runs of each case (default: 1)"
    )
    extent.add_argument("--all", action="store_true", help="replay every run")
    parser.add_argument(
        "--experiment", action="append", metavar="E", help="only this one; may be repeated"
    )
    parser.add_argument("--exact", action="store_true", help="fail unless the runs are identical")
    parser.add_argument("--cores", type=int, metavar="N", help="default: all")
    parser.add_argument(
        "--configfile", type=Path, metavar="FILE", help="the study (default: config/config.yaml)"
    )
    parser.add_argument("--output", metavar="DIR", help="its output, if not the config's")


def main(arguments: argparse.Namespace) -> int:
    from detdfo.study.config.model import load_study
    from detdfo.verification.verdict import Agreement, verify

    for option in ("sample", "cores"):
        if (value := getattr(arguments, option)) is not None and value < 1:
            raise InputError(f"--{option} must be 1 or more, not {value}")
    overrides = {"output": arguments.output} if arguments.output else {}
    study = load_study(arguments.configfile or default_config(), overrides)
    experiments = arguments.experiment or list(study.experiments)
    for name in experiments:
        if name not in study.experiments:
            raise unknown("experiment", name, study.experiments)

    sample = None if arguments.all else arguments.sample
    verdict = verify(study, experiments, sample, arguments.cores or usable_cores(), _show_progress)
    _show_progress("")
    for case, judgement in sorted(verdict.judgements.items(), key=lambda item: item[1].agreement):
        if judgement.agreement != Agreement.IDENTICAL:
            print(f"{case}: {judgement.agreement}: {judgement.reason}")
    counts = Counter(judgement.agreement for judgement in verdict.judgements.values())
    cases = ", ".join(f"{counts[agreement]:,} {agreement}" for agreement in Agreement)
    if verdict.timed_out:
        print(f"Runs left out because they timed out, then or now: {verdict.timed_out:,}.")
    print(f"Replayed {verdict.replayed:,} of {verdict.stored:,} runs. Cases: {cases}.")
    print(verdict.agreement)
    passing = Agreement.IDENTICAL if arguments.exact else Agreement.STATISTICALLY_EQUIVALENT
    return 0 if verdict.agreement <= passing else 1


def _show_progress(message: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\x1b[K{message}", end="", file=sys.stderr, flush=True)
