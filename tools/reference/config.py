"""docs/reference/config.md: every key of a study's config."""

from collections.abc import Iterator
from typing import Any, get_args

from detdfo.study.config import check_specs, crossing_specs, entries, figure_specs, table_specs
from detdfo.study.config import replication_specs as replication
from detdfo.study.config.model import Caps, Study
from detdfo.study.config.output_style import OutputStyle
from reference.markdown import link
from reference.models import Model, Page, docstring

INTRODUCTION = """\
# Config keys

This page lists every key of a study's config, with its type and its default. A study is one YAML
file, whose top level has the keys under [Study](#study). A key that holds further keys links to
their section. [Config files](../../config/README.md) explains how the file is found and read, and
[Your own study](../own-study.md) builds one step by step.

Throughout, n is the number of variables, and the *error* of a run is f − f*: the distance of its
best value from the known optimum."""

Section = tuple[str, str, Model]  # the marks of the heading, its text, and what it describes


def _kinds(spec: Any, noun: str) -> Iterator[Section]:
    for model in get_args(get_args(spec)[0]):
        (kind,) = get_args(model.model_fields["kind"].annotation)
        yield "###", f"`{kind}` {noun}", model


SECTIONS: list[Section] = [
    ("##", "Study", Study),
    ("###", "Caps", Caps),
    ("##", "Experiments", entries.Experiment),
    ("##", "Algorithms", entries.Algorithm),
    ("###", "Columns", entries.Columns),
    ("##", "Problems", entries.OwnProblem),
    ("##", "Style", OutputStyle),
    ("##", "Figures", figure_specs._Figure),
    ("", "Figures", figure_specs.ExperimentFigure),
    *_kinds(figure_specs.FigureSpec, "figure"),
    ("##", "Tables", table_specs._Table),
    ("", "Tables", table_specs.ExperimentTable),
    *_kinds(table_specs.TableSpec, "table"),
    ("###", "Contrasts", table_specs.Contrast),
    ("###", "Listings", table_specs.LiteratureBlock),
    ("##", "Replication", replication.ReplicationSpec),
    ("###", "Published files", replication.PublishedFile),
    ("###", "Exclusions", replication.Exclusion),
    ("###", "Claims", replication.Claim),
    ("###", "Overlays", replication.Overlay),
    ("###", "Departures", replication.Departure),
    ("###", "Readings", replication.Reading),
    ("##", "Checks", check_specs.Check),
    ("", "Checks", check_specs.CountedCheck),
    *_kinds(check_specs.CheckSpec, "check"),
    ("###", "Limits", check_specs.Range),
    ("###", "Tallies", check_specs.TallyLimits),
    ("##", "Robustness", crossing_specs.Crossing),
    ("###", "Levels", crossing_specs.Level),
    ("###", "Questions", crossing_specs.Question),
]


def blocks() -> Iterator[str]:
    page = Page({model: heading for _, heading, model in SECTIONS})
    yield INTRODUCTION
    yield " · ".join(link(heading) for marks, heading, _ in SECTIONS if marks == "##")
    for marks, heading, model in SECTIONS:
        if marks:  # a section without them goes on under the last heading
            yield f"{marks} {heading}"
        yield docstring(model)
        yield from page.fields_of(model)
