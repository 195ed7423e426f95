"""A file of published numbers, brought into one layout: a row for each algorithm and problem."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from detdfo.analysis.replication.printed import is_none, mean_and_deviation, with_plain_exponent
from detdfo.analysis.replication.published_names import ALIKE
from detdfo.analysis.replication.published_sizes import read_sizes, with_size_column
from detdfo.analysis.summaries import STATISTICS
from detdfo.errors import InputError
from detdfo.study.config.replication_specs import PublishedFile
from detdfo.study.store.imported.csv_columns import HEADINGS
from detdfo.text.sheets import Sheet, read_sheet

# For each kind of file, the columns of names and of numbers that it has beside the problem's.
LAYOUTS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "summary": (("algorithm",), STATISTICS),
    "literature": (("algorithm", "reference"), STATISTICS),
    "success": (("algorithm",), ("success_percent",)),
    "friedman": ((), ("p_value",)),
    "ranking": (("algorithm",), ("rank", "tie_star")),
    "wilcoxon": (("algorithm",), ("significant",)),
    "steps": (("operation",), ("mean_accepted_steps",)),
}
_HEADINGS = {
    "problem": (*HEADINGS["problem"], "func", "fun", "f"),
    "algorithm": HEADINGS["algorithm"],
    "mean": ("mean", "avg", "average", "mean_std", "mean_sd", "mean_std_dev"),
    "std": ("std", "sd", "stdev", "stddev", "std_dev", "st_dev", "standard_deviation"),
}
_OF_THE_ROW = ("table", "problem", "n", "note")
_NUMERAL = re.compile(r"[-+−]?[.,]?\d")  # how a number starts


def read_rows(
    source: PublishedFile, only_algorithm: str, sizes: Mapping[str, int]
) -> tuple[Sheet, pd.DataFrame]:
    """The file's text under our headings, and its numbers. A missing statistic is NaN.

    `only_algorithm` is the one that the rows are about if the file names none, and `sizes` has
    the number of variables of each of the experiment's problems.
    """
    sheet = read_sheet(
        source.file,
        lambda header: any(name in header for name in _HEADINGS["problem"]),
        "a column 'problem'",
        pad=True,
    )
    names, numbers = LAYOUTS[source.kind]
    has_old_layout = {"table", "problem", *numbers} <= set(sheet.cells)  # as detdfo 1.1 needed it
    cells = with_size_column(sheet.cells, sizes, source.runs, has_old_layout=has_old_layout)
    sheet = replace(sheet, cells=_with_our_headings(cells))
    if numbers == STATISTICS:
        sheet = replace(sheet, cells=_with_all_statistics(sheet))
    cells = sheet.cells
    if "algorithm" not in cells and (only_algorithm or "algorithm" not in names):
        cells = cells.assign(algorithm=only_algorithm if "algorithm" in names else source.algorithm)
    for column in (*names, *numbers):
        if column not in cells:
            raise InputError(f"{source.file} needs a column {column!r} to be a {source.kind} file")
    table = source.tables[0] if len(source.tables) == 1 else source.file.stem
    cells = cells.assign(table=cells.get("table", table), note=cells.get("note", ""))
    if numbers != STATISTICS:
        cells = cells[~cells[numbers[0]].map(is_none).astype(bool)]
    plain = cells[list(numbers)].map(_plain_number)
    sheet = replace(sheet, cells=cells.assign(**plain))
    sheet.refuse_first(cells["problem"] == "", "the problem is missing; name it in every row")
    if source.kind in ("summary", "success", "wilcoxon"):
        sheet.refuse_first(
            cells["algorithm"] == "", "the algorithm is missing; name it in every row"
        )
    return sheet, _numbers(sheet, numbers)


def _with_our_headings(cells: pd.DataFrame) -> pd.DataFrame:
    present = {ours: [h for h in theirs if h in cells] for ours, theirs in _HEADINGS.items()}
    return cells.rename(
        columns={found[0]: ours for ours, found in present.items() if found and ours not in found}
    )


def _with_all_statistics(sheet: Sheet) -> pd.DataFrame:
    """The cells with a column for each statistic, and with `a ± b` as a mean and a deviation."""
    cells = sheet.cells
    if not any(name in cells for name in (*STATISTICS, "algorithm")):
        cells = _one_row_each(sheet)
    missing = [name for name in STATISTICS if name not in cells]
    for column in cells.columns.difference([*STATISTICS, *_OF_THE_ROW]):
        if column in ("min", "max") and {"best", "worst"} & set(missing):
            raise InputError(f"{sheet.path}: call the column {column!r} `best` or `worst`")
        if meant := difflib.get_close_matches(column, missing, 1, ALIKE):
            raise InputError(f"{sheet.path}: unknown column {column!r}. Did you mean {meant[0]!r}?")
    if len(missing) == len(STATISTICS):
        raise InputError(f"{sheet.path} needs a column 'mean', 'median', 'std', 'best' or 'worst'")
    cells = cells.assign(**dict.fromkeys(missing, ""))
    means, deviations = [], []
    for line, cell, std in zip(cells.index, cells["mean"], cells["std"], strict=True):
        mean, deviation = mean_and_deviation(cell)
        if deviation and std and not is_none(std):
            raise sheet.fault(line, "the deviation is given twice, after ± and in its own column")
        means.append(mean)
        deviations.append(deviation or std)
    return cells.assign(mean=means, std=deviations)


def _one_row_each(sheet: Sheet) -> pd.DataFrame:
    """A table with a column of `a ± b` for each algorithm, as a row for each of its cells.

    Beside such columns, one of plain numbers has the means of an algorithm with no deviations.
    """
    about = [name for name in _OF_THE_ROW if name in sheet.cells]
    others = sheet.cells.drop(columns=[*about, "", "runs"], errors="ignore")
    if not any(mean_and_deviation(cell)[1] for cell in others.to_numpy().flat):
        return sheet.cells
    algorithms = [
        name
        for name in others
        if any(_NUMERAL.match(cell) or mean_and_deviation(cell)[1] for cell in others[name])
    ]
    cells = sheet.cells.melt(about, algorithms, "algorithm", "mean", ignore_index=False)
    return cells.sort_index(kind="stable")


def _plain_number(cell: str) -> str:
    return "" if is_none(cell) else with_plain_exponent(cell.removesuffix("%").strip())


def _numbers(sheet: Sheet, columns: tuple[str, ...]) -> pd.DataFrame:
    values = sheet.numbers(columns)
    for column in columns:
        wrong = np.isinf(values[column]) if column in STATISTICS else ~np.isfinite(values[column])
        if wrong.any():
            line, cell = next(iter(sheet.cells[column][wrong].items()))
            raise sheet.fault(line, f"{column} must be a number, not {cell!r}")
    if "std" in columns:
        sheet.refuse_first(values["std"] < 0, "a standard deviation cannot be negative")
    return values.assign(n=read_sizes(sheet).to_numpy())
