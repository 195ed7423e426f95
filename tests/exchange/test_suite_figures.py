"""Figures of a small suite, from real runs, against the runs' own curves."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

from detdfo.render import figures
from detdfo.study.config import load_study
from detdfo.study.config.fields import TARGETS
from detdfo.study.config.figure_specs import Convergence, Ecdf, Scaling, Sweep
from detdfo.study.config.output_style import OutputStyle
from detdfo.study.curves import load_curves
from detdfo.study.paths import bundle
from detdfo.study.store.results import write_results

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
SWEPT = {"mine": {"method": "de", "sweep": {"mutation": [0.9, 0.4]}}}


@pytest.fixture(scope="module")
def suite(run_study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("suite")
    problems = "{sphere,levy}-{2,4}-shifted-i{1..3}"
    study, results = run_study(
        folder, SWEPT, lineup=["mine", "de"], problems=problems, seeds=2, budget="500*n"
    )
    return study, results, load_curves(folder / "study.yaml", "e")


def drawn(study, spec):
    return figures.drawn(study.model_copy(update={"figures": {"f": spec}}), "f")


def line(axes, name):
    return next(line for line in axes.lines if line.get_gid() == name)


def texts(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text)).replace("\n", " ")


def share_at_the_end(results, algorithm, pattern):
    runs = results.runs
    best = runs["best"][(runs["algorithm"] == algorithm) & runs["problem"].str.contains(pattern)]
    return np.mean(best.to_numpy()[:, None] <= np.array(TARGETS))


def test_a_runtime_distribution_ends_at_the_share_of_targets_reached(suite):
    study, results, _ = suite
    with drawn(study, Ecdf(experiment="e", groups=True)) as figure:
        ends = [line(axes, "de").get_xydata()[-1] for axes in figure.axes]
    cells = ("sphere-2", "sphere-4", "levy-2", "levy-4")
    assert np.allclose(ends, [(500, share_at_the_end(results, "de", cell)) for cell in cells])


def test_convergence_pools_the_runs_of_all_instances(suite):
    study, _, curves = suite
    own = curves.query("algorithm == 'de' and evaluations == 100")
    quartiles = own["best"][own["problem"].str.startswith("levy-4")].quantile([0.25, 0.5, 0.75])
    problems = [f"levy-4-shifted-i{i}" for i in (1, 2, 3)]
    spec = Convergence(
        experiment="e", algorithms="de", problems=problems, statistic="median", band=True
    )
    with drawn(study, spec) as figure:
        (axes,) = figure.axes
        assert axes.get_title("left") == "Levy, shifted (n\xa0=\xa04)"
        points = np.vstack(
            [line(axes, "de").get_xydata(), axes.collections[0].get_paths()[0].vertices]
        )
        assert sorted(set(points[points[:, 0] == 100, 1])) == pytest.approx([*quartiles], rel=1e-5)
    with drawn(study, spec.model_copy(update={"problems": problems[:2]})) as figure:
        assert "those of its instances’ medians" in texts(figure)


def test_a_sweep_is_drawn_in_the_order_of_its_values(suite):
    study, results, _ = suite
    expected = [(f, share_at_the_end(results, f"mine mutation={f}", "-4-")) for f in (0.4, 0.9)]
    with drawn(study, Sweep(experiment="e", algorithm="mine")) as figure:
        assert np.allclose(line(figure.axes[1], "mine").get_xydata(), expected)


def test_scaling_gives_the_mean_runtime_where_every_run_succeeds(suite):
    study, results, _ = suite
    runs = results.runs.query("algorithm == 'de' and problem.str.startswith('sphere-2')")
    with figures.drawn(study, "e-scaling") as figure:
        first = line(figure.axes[0], "de").get_xydata()[0]
    assert first == pytest.approx([2, runs["evals_to_1e-03"].mean(skipna=False) / 2])


def test_ranks_count_functions_and_not_their_instances(suite):
    with figures.drawn(suite[0], "e-mean-ranks") as figure:
        assert "over 4 problems" in texts(figure) and "each of 2 sizes" in texts(figure)


def test_every_figure_reports_failed_runs_and_another_release(suite, tmp_path):
    study, results, _ = suite
    runs = results.runs.assign(status=["error"] + ["ok"] * (len(results.runs) - 1))
    write_results(tmp_path / "results" / "e", replace(results, runs=runs, release="0.9"))
    study = study.model_copy(update={"output": tmp_path})
    for name in study.figures:
        assert "(mutation=0.9), 1 exception in 24 runs" in figures.caption(study, name)
    with figures.drawn(study, "e-distribution") as figure:
        assert "1 exception in 24 runs" in texts(figure) and "by detdfo 0.9" in texts(figure)
        assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ["1"]


def test_a_large_suite_gets_few_exhibits_and_the_template_loads(tmp_path):
    pytest.importorskip("ioh")
    shutil.copy(bundle() / "config/example/solver.py", tmp_path)
    assert load_study(shutil.copy(bundle() / "config/paper/config.yaml", tmp_path)).tables
    (tmp_path / "large.yaml").write_text(
        "experiments: {e: {algorithms: [de, pso], seeds: 1, budget: 100*n,"
        " problems: 'bbob-f*-i{1..15}-n{2,5,10}'}}"
    )
    study = load_study(tmp_path / "large.yaml")
    assert len(study.experiments["e"].problems) == 1080
    assert (len(study.figures), len(study.tables)) == (10, 4)


@pytest.mark.parametrize("width", ["8.5cm", "17cm"])
@pytest.mark.parametrize(
    "spec",
    [
        Ecdf(experiment="e", groups=True),
        Scaling(experiment="e"),
        Sweep(experiment="e", algorithm="mine"),
    ],
    ids=lambda spec: spec.kind,
)
def test_no_text_overlaps_at_either_width(suite, collisions, spec, width):
    study = suite[0].model_copy(update={"style": OutputStyle(width=width)})
    with drawn(study, spec) as figure:
        assert collisions(figure) == []
