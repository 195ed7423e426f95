"""Which column of a published table gives the size of its problems, and the sizes in it.

Papers head that column `dim`, `D` or `n`, but `n` is also the number of runs, and `d` an effect
size. detdfo 1.1 read no sizes and ignored such columns, so a file in its layout may use them for
anything. There, a column is a size only if its contents allow that.
"""

import re
from collections.abc import Mapping

import pandas as pd

from detdfo.analysis.replication.printed import is_none, mean_and_deviation
from detdfo.study.store.imported.csv_columns import HEADINGS
from detdfo.text.sheets import Sheet, read_number

_LETTERS = ("d", "n")  # beside a D, an n is rather the number of runs
_BY_CLARITY = (*(heading for heading in HEADINGS["n"] if heading not in _LETTERS), *_LETTERS)
_ABOUT = ("table", "problem", "algorithm", "method", "reference", "operation", "rank")


def with_size_column(
    cells: pd.DataFrame, sizes: Mapping[str, int], runs: int, *, has_old_layout: bool
) -> pd.DataFrame:
    """The cells with the column of sizes, if any, called `n`, and without its look-alikes.

    `sizes` are those of the experiment's problems, and `runs` is the paper's number of runs.
    """
    headings = [
        heading
        for heading in _BY_CLARITY  # but an algorithm may be called D
        if heading in cells and not any(mean_and_deviation(cell)[1] for cell in cells[heading])
    ]
    others = cells.drop(columns=headings)
    for heading in headings:
        if not (has_old_layout and _is_something_else(cells, heading, sizes, runs)):
            return others.assign(n=["" if is_none(cell) else cell for cell in cells[heading]])
    return others


def read_sizes(sheet: Sheet) -> pd.Series:
    """The size that each row states, or NaN."""
    if "n" not in sheet.cells:
        return pd.Series(float("nan"), sheet.cells.index)
    stated = _numbers(sheet.cells["n"])
    sheet.refuse_first(
        (sheet.cells["n"] != "") & ~_is_size(stated),
        "the number of variables must be a whole number from 1 up, not {}. If this column holds "
        "something else, give it another heading",
        "n",
    )
    return stated


def _is_something_else(
    cells: pd.DataFrame, heading: str, sizes: Mapping[str, int], runs: int
) -> bool:
    """Whether the column's contents show that it holds no sizes."""
    rows = cells[(cells[heading] != "") & ~cells[heading].map(is_none).astype(bool)]
    stated = _numbers(rows[heading])
    if heading not in _LETTERS:
        return bool(stated.isna().all())
    if not _is_size(stated).all():
        return True
    about = [name for name in _ABOUT if name in rows]
    if rows.duplicated(about).sum() > rows.duplicated([*about, heading]).sum():
        return False  # only this column tells some rows apart
    ours = rows["problem"].map(sizes)
    contradicted = rows["problem"][ours.notna() & (ours != stated)]
    if contradicted.empty:
        return False
    varies_on_a_problem = stated.groupby([rows["table"], rows["problem"]]).nunique().max() > 1
    name_has_size = any(re.search(rf"-n?{sizes[name]}(-|$)", name) for name in contradicted)
    return bool((stated == runs).all() or varies_on_a_problem or name_has_size)


def _numbers(column: pd.Series) -> pd.Series:
    """NaN for a cell that is no number. A spreadsheet may have saved 10 as 10,0."""
    values = [read_number(re.sub(r",0{1,2}$", "", cell), ".") for cell in column]
    return pd.Series(values, column.index, dtype=float)


def _is_size(values: pd.Series) -> pd.Series:
    return (values >= 1) & (values % 1 == 0)
