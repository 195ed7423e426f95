"""Default figures and tables of detdfo 1.0.0 that are now made only when they are asked for.

That release gave each instance of a function a panel or a block of its own, so a suite got many
more pages than it does now.
"""

from collections.abc import Iterator

from detdfo.study.config.defaults import PANELS, Draft, as_figures, as_tables, pages
from detdfo.study.config.entries import Experiment
from detdfo.study.config.model import Study


def with_former_defaults(study: Study) -> Study:
    """The study with those exhibits too, where an experiment has no pattern, as in 1.0.0."""
    written, figures, tables = study.source.settings, study.figures, study.tables
    for name, experiment in study.experiments.items():
        if name in study.source.generated:
            continue
        listed = written["experiments"][name]["problems"]
        if (1 if isinstance(listed, str) else len(listed)) != len(experiment.problems):
            continue
        if written.get("figures") is None:
            figures = as_figures(name, _figures(experiment)) | figures
        if written.get("tables") is None:
            tables = as_tables(name, _tables(experiment)) | tables
    return study.model_copy(update={"figures": figures, "tables": tables})


def _figures(experiment: Experiment) -> Iterator[Draft]:
    panels, compares = [[name] for name in experiment.problems], len(experiment.algorithms) > 1
    if compares and len(panels) > 1:
        yield "mean-ranks", "Ranking of the algorithms", {}
    yield from pages("convergence", "Convergence", panels, PANELS, {"statistic": "median"})
    if compares or experiment.seeds > 1:
        yield from pages("distribution", "Final results", panels, PANELS, {})


def _tables(experiment: Experiment) -> Iterator[Draft]:
    yield "summary", "Best values found", {}
    if len(experiment.algorithms) > 1:
        yield "pairwise", "Pairwise tests between the algorithms", {}
    yield "designs", "The best point found on each problem", {}
