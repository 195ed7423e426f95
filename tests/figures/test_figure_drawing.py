import io
import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from PIL import Image

from detdfo.analysis.replication.chance import Chance
from detdfo.analysis.replication.readings import agreement
from detdfo.errors import InputError
from detdfo.render import figures
from detdfo.render.figures.styles import BUILT_IN
from detdfo.study.config.defaults import default_figures
from detdfo.study.config.figure_specs import Convergence, DataProfile, Winners
from detdfo.study.config.model import Experiment
from detdfo.study.config.output_style import OutputStyle
from detdfo.study.store.results import load_results, write_results

# A collapsed layout, a missing glyph or an overflow only warns.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

INF = np.inf
KINDS = ["convergence", "distribution", "data-profile", "performance-profile", "mean-ranks"]
EVERY_KIND = {kind: {"kind": kind, "experiment": "e"} for kind in KINDS} | {
    "winners": {"kind": "winners", "experiment": "e", "group_by": "problem"}
}
ODD_NAMES = ["a_b&c%", "$x$", "_x", "<b>", "é", r"$\frac$"]
PLAIN = {p: {"abc": [0.01, 0.03], "de": [1.0, 3.0], "abcx-m1": [5.0, 7.0]} for p in "pqr"}


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def line(axes, name):
    return next(line for line in axes.lines if line.get_gid() == name)


def test_convergence_measures_from_a_negative_optimum(made_up):
    study = made_up({"p": {"abc": [-2.5, -1.5]}}, EVERY_KIND, optimum=-3.0)
    with figures.drawn(study, "convergence") as figure:
        assert line(figure.axes[0], "abc").get_ydata()[[0, -1]].tolist() == [100, 1]
        assert figure.axes[0].get_yscale() == "log"


@pytest.mark.parametrize(
    ("target", "floor", "label"), [(1e-5, 1e-5, "≤10⁻⁵"), (None, 0.1, "≤10⁻¹")]
)
def test_zero_and_negative_distances_lie_on_a_labelled_floor(made_up, target, floor, label):
    bests = {"p": {"abc": [5.0], "de": [5 - 1e-7], "pso": [5.5]}}
    study = made_up(bests, EVERY_KIND, optimum=5.0, target=target)
    with figures.drawn(study, "convergence") as figure:
        axes = figure.axes[0]
        assert [line(axes, name).get_ydata()[-1] for name in bests["p"]] == [floor, floor, 0.5]
        assert axes.get_ylim()[0] < floor
        assert axes.get_yticklabels()[0].get_text() == label
        assert not any("below the stated" in text for text in texts(figure))


def test_a_floor_does_not_hide_a_wrong_optimum(made_up):
    study = made_up({"p": {"abc": [3.0]}}, EVERY_KIND, optimum=5.0)
    with figures.drawn(study, "convergence") as figure:
        assert "p: a run reached 3, below the stated optimum of 5." in texts(figure)


def test_failed_runs_are_shown_as_such(made_up):
    study = made_up({"p": {"abc": [1, 2], "de": [1, INF], "pso": [INF, INF]}}, EVERY_KIND)
    with figures.drawn(study, "convergence") as figure:
        assert len(line(figure.axes[0], "de").get_xdata()) == 0  # only its pale line is drawn
        assert any("p: no feasible run of PSO." in text for text in texts(figure))
    with figures.drawn(study, "distribution") as figure:
        ticks = figure.axes[0].get_xticklabels()
        assert {tick.get_position()[0]: tick.get_text() for tick in ticks} == {1: "1", 2: "2"}


def test_profiles_rise_where_the_runs_were_solved(made_up):
    with figures.drawn(made_up(PLAIN, EVERY_KIND), "data-profile") as figure:
        x, y = line(figure.axes[0], "abc").get_data()
        assert np.array_equal(y, x >= 30 / (2 + 1))
        assert not line(figure.axes[0], "de").get_ydata().any()


def test_ranks_are_drawn_best_first_and_best_outermost(made_up):
    study = made_up(PLAIN, EVERY_KIND)
    with figures.drawn(study, "mean-ranks") as figure:
        points = [line(figure.axes[0], name).get_xydata()[0].tolist() for name in PLAIN["p"]]
        assert points == [[1, 0], [2, 1], [3, 2]]
    with figures.drawn(study, "winners") as figure:
        sizes = [np.ptp(line(figure.axes[-1], name).get_xdata()) for name in PLAIN["p"]]
        assert sizes[0] > sizes[1] > sizes[2]
        assert [bar.get_width() for bar in figure.axes[0].containers[0]] == [1, 0, 0]


@pytest.mark.parametrize("name", EVERY_KIND)
def test_names_stand_ins_and_toy_size_show_and_nothing_covers_the_data(made_up, name):
    cells = {name: [0.01 * rank] for rank, name in enumerate([*ODD_NAMES, "abcx-m1", "w" * 100])}
    study = made_up(dict.fromkeys(ODD_NAMES[:3], cells), EVERY_KIND, toy=True)
    with figures.drawn(study, name) as figure:
        shown = texts(figure)
        assert set(ODD_NAMES) <= set(shown)
        assert any(text.endswith("m1†") for text in shown)
        in_figure, caption = "\n".join(shown), figures.caption(study, name)
        assert "† Stand-in" in in_figure and "† Stand-in" not in caption
        assert "not a replication" in in_figure and "not a replication" in caption
        for artist in [*figure.legends, *figure.texts]:
            box = artist.get_window_extent()
            assert all(figure.bbox.contains(*corner) for corner in box.corners())
            assert not any(box.overlaps(axes.get_tightbbox()) for axes in figure.axes)


@pytest.mark.parametrize(
    ("bests", "optimum", "figure", "says"),
    [
        ({"p": {"abc": [0.0]}}, 0.0, "mean-ranks", "at least two"),
        ({"p": {"abc": [-7.0], "de": [-7.0]}}, None, "convergence", "best found: −7"),
        ({"p": {"abc": [INF], "de": [INF]}}, None, "distribution", "No run found"),
        ({"p": {"abc": [1e-300], "de": [1e300]}}, 0.0, "convergence", "≤10⁻¹⁶"),
    ],
)
def test_every_kind_survives_a_degenerate_study(made_up, bests, optimum, figure, says):
    study = made_up(bests, EVERY_KIND, optimum=optimum)
    shown = {}
    for name in study.figures:
        with figures.drawn(study, name) as drawn:
            shown[name] = " ".join(texts(drawn)).replace("\n", " ")
        assert "nan" not in (shown[name] + figures.caption(study, name)).split()
    assert says in shown[figure]
    assert not any("†" in text or "replication" in text for text in shown.values())


def test_overview_counts_stand_ins_apart(made_up):
    study = made_up(PLAIN, {"o": {"kind": "overview"}}, optimum=-1.0)
    columns = ["table", "statistic", "published", "reproduced", "verdict", "stand_in"]
    rows = [
        ("3.10", "mean", 1.0, 9.0, "differs", False),
        ("3.10", "mean", -1.0, -1.0, "agrees", False),
        ("3.10", "std", 1.0, None, "not comparable", False),
        ("3.1", "success_percent", 50.0, 55.0, "agrees", False),
        ("3.10", "mean", 2.0, 2.0, "agrees", True),
    ]
    cells = pd.DataFrame(rows, columns=columns).assign(experiment="e", problem="p", algorithm="de")
    (study.output / "results" / "replication").mkdir()
    never = Chance(pd.DataFrame(0.0, cells.index, [0]), pd.Series(0.0, cells.index))
    counts = agreement(
        {"as run": cells.assign(trivial=False, quoted=False, imported=False)}, {"as run": never}
    )
    for name, table in {"cells": cells, "agreement": counts}.items():
        table.to_csv(study.output / "results" / "replication" / f"{name}.csv", index=False)
    with figures.drawn(study, "o") as figure:
        means, _, bars = figure.axes
        differing = [ln.get_xydata().tolist() for ln in means.lines if ln.get_gid() == "differs"]
        assert differing == [[], [[2, 10]]]
        labels = [tick.get_text() for tick in bars.get_yticklabels()]
        assert dict(zip(labels, [text.get_text() for text in bars.texts], strict=True)) == {
            "Table 3.10": "1/2",
            "Table 3.1": "1/1",
            "All tables": "2/3",
        }


def test_files_are_the_same_in_another_process_with_other_settings(made_up):
    study = made_up(PLAIN, EVERY_KIND).model_copy(update={"style": OutputStyle(formats="svg")})

    def contents():
        return {path.name: path.read_bytes() for path in (study.output / "figures").iterdir()}

    with matplotlib.rc_context({"font.size": 20, "axes.facecolor": "pink"}):
        figures.draw(study, "convergence")
    first = contents()
    program = (
        "import pickle, sys; from detdfo.render import figures;"
        "study = pickle.load(sys.stdin.buffer); figures.draw(study, 'convergence')"
    )
    shutil.rmtree(study.output / "figures")
    subprocess.run(
        [sys.executable, "-c", program],
        input=pickle.dumps(study),
        env=os.environ | {"PYTHONHASHSEED": "7", "SOURCE_DATE_EPOCH": "1"},
        capture_output=True,
        check=True,
    )
    assert contents() == first

    pdf = first["figure-convergence.pdf"]
    assert b"/FontFile2" in pdf and b"/Subtype /Image" not in pdf
    pixels = np.asarray(Image.open(io.BytesIO(first["figure-convergence.png"])).convert("RGB"))
    assert pixels[0, 0].tolist() == [255, 255, 255]
    assert np.abs(pixels / 255 - to_rgb(BUILT_IN["abc"].colour)).max(axis=2).min() < 0.04


def experiment(algorithms, problems, **more):
    names = [f"p{i}" for i in range(problems)]
    return {"e": Experiment(algorithms=algorithms, problems=names, seeds=1, budget=9, **more)}


def test_defaults_show_each_of_many_problems_once():
    experiments = experiment(["abc", "de"], 100)
    defaults = default_figures(experiments)
    pages = [spec.problems for spec in defaults.values() if spec.kind == "convergence"]
    assert sum(pages, ()) == experiments["e"].problems
    for spec in defaults.values():
        spec.check(experiments)


def test_defaults_omit_what_would_be_empty():
    defaults = default_figures(experiment(["abc"], 1, accuracies=[]))
    assert list(defaults) == ["e-convergence"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (Convergence(experiment="e", algorithms=["abd"]), "abc"),
        (Convergence(experiment="e"), "room for 15 problems, not 30"),
        (Winners(experiment="e", group_by="problem"), "another `group_by`"),
        (DataProfile(experiment="e", accuracies=[1e-2]), "does not record the accuracy 0.01"),
    ],
)
def test_impossible_figures_are_refused_with_a_cure(spec, message):
    with pytest.raises(InputError, match=message):
        spec.check(experiment(["abc"], 30))


def test_pooled_profiles_give_each_experiment_one_panel(made_up):
    spec = {"kind": "data-profile", "experiment": ["e", "f"], "pool": True, "algorithms": ["abc"]}
    study = made_up(PLAIN, {"pooled": spec})
    results = load_results(study, "e")
    runs = results.runs.assign(**{"evals_to_1e-03": np.nan})  # nothing is solved this closely
    finer = replace(results, runs=runs, accuracies=results.accuracies | {1e-3: "evals_to_1e-03"})
    write_results(study.output / "results" / "f", finer)
    with figures.drawn(study, "pooled") as figure:
        assert [line(axes, "abc").get_ydata()[-1] for axes in figure.axes] == [1, 0.5]
        assert "f\n2 accuracies, 10⁻¹–10⁻³" in texts(figure)
        assert "DE" not in texts(figure)
