"""The closing lines: what was made, and what to open."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from detdfo.text.numbers import plural
from detdfo.text.phrases import listed

# For each rule: what one job makes, and what several do.
_PRODUCTS = {
    "run_batch": ("1 optimizer run", "{:,} optimizer runs"),
    "write_single_run": ("1 run's JSON file", "{:,} runs' JSON files"),
    "collect_runs": ("the results of 1 experiment", "the results of {} experiments"),
    "judge_replication": ("the verdicts",) * 2,
    "draw_figure": ("1 figure", "{} figures"),
    "write_table": ("1 table", "{} tables"),
    "write_web_report": ("the web report",) * 2,
    "write_manuscript": ("the manuscript",) * 2,
    "compile_manuscript": ("its PDF",) * 2,
    "export_runs": ("1 export", "{} exports"),
    "archive": ("the replication package",) * 2,
}
_READ_FIRST = ("report.html", "manuscript.pdf")
_THEN_FOLDERS = ("figures", "tables", "export")


def summary(made: Counter[str], files: Sequence[Path], output: Path, warnings: int) -> str:
    """`made` counts each rule's jobs, but runs for batches."""
    if not (products := _products(made)):
        return ""
    lines = [f"Made {products}."]
    if warnings:
        lines.append(f"See the {plural(warnings, 'warning')} above.")
    if places := _to_open(files, output):
        lines.append(f"Open {' and '.join(places)}")
    return "\n".join(lines)


def unfinished(made: Counter[str]) -> str:
    after = f", after making {products}" if (products := _products(made)) else ""
    return f"Stopped early{after}. Finished work is kept, and the same command carries on from it."


def _products(made: Counter[str]) -> str:
    parts = [
        one if made[rule] == 1 else several.format(made[rule])
        for rule, (one, several) in _PRODUCTS.items()
        if made[rule]
    ]
    return listed(parts) if parts else ""


def _to_open(files: Sequence[Path], output: Path) -> list[str]:
    if reports := [str(file) for name in _READ_FIRST for file in files if file.name == name]:
        return reports
    for names in (_THEN_FOLDERS, ("results",)):
        folders = [output / name for name in names]
        if filled := [f"{f}/" for f in folders if any(file.is_relative_to(f) for file in files)]:
            return filled
    return []
