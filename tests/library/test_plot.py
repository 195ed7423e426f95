"""`detdfo.plot`."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from detdfo import InputError, Optimizer, minimize, plot

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-2, 2)] * 3


@pytest.fixture(autouse=True)
def drawn_and_closed():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(io.BytesIO(), dpi=30)
    pyplot.close("all")


def marks(axes):
    return {each.get_label(): each.get_offsets().data for each in axes.collections}


def test_a_result_gives_its_history():
    result = minimize(lambda x: x @ x, BOX, method="de", max_evals=2000, rng=0)
    (axes,) = plot(result).axes
    assert (axes.lines[0].get_xydata() == result.history).all() and axes.get_yscale() == "log"


@pytest.mark.parametrize("maximize", [False, True])
def test_a_checkpoint_marks_failed_and_infeasible_points(maximize, tmp_path):
    file = tmp_path / "run.csv"
    limits = [
        {"type": "ineq", "fun": lambda x: x[1]},
        {"type": "eq", "fun": lambda x: min(x[2], 0)},
    ]
    settings = {
        "constraints": limits,
        "maximize": maximize,
        "method": "de",
        "max_evals": 60,
        "rng": 0,
    }
    result = minimize(lambda x: np.nan if x[0] > 1 else x @ x, BOX, checkpoint=file, **settings)
    progress, *panels = plot(file).axes
    rows = pd.read_csv(file, comment="#")
    failed, holds = rows.x0 > 1, (rows.x1 >= 0) & (rows.x2 >= 0)
    assert progress.lines[0].get_ydata()[-1] == result.fun and len(panels) == 3
    for j, axes in enumerate(panels):
        shown, columns = marks(axes), [f"x{j}", "f"]
        assert shown["failed"][:, 0].tolist() == rows[f"x{j}"][failed].tolist()
        assert shown["infeasible"].tolist() == rows[columns][~failed & ~holds].values.tolist()
        assert shown["feasible"].tolist() == rows[columns][~failed & holds].values.tolist()
        assert shown["best seen"].tolist() == [[result.x[j], result.fun]]


def test_a_run_that_is_still_going(tmp_path):
    file = tmp_path / "run.csv"
    with Optimizer(BOX, method="de", batch_size=3, checkpoint=file) as optimizer:
        assert not plot(file).axes[0].lines and not plot(optimizer.result).axes[0].lines
        points = optimizer.ask()
        optimizer.tell(np.nan, points=points[0])
        assert list(marks(plot(file).axes[1])) == ["failed"]
        optimizer.tell(2.0, points=points[2])
        with file.open("a") as torn:
            torn.write("0.1,0.2,0.3,1")
        before = file.read_bytes()
        assert marks(plot(str(file)).axes[1])["best seen"].tolist() == [[points[2, 0], 2]]
        assert file.read_bytes() == before


def test_what_is_neither_is_refused(tmp_path):
    with pytest.raises(InputError, match="plot needs a result"):
        plot([1, 2])
    with pytest.raises(InputError, match="cannot be opened"):
        plot(tmp_path / "missing.csv")
    assert not list(tmp_path.iterdir())
