"""What the specs of figures and tables share. An exhibit is either of the two."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import ClassVar, Literal

from detdfo.errors import InputError, unknown
from detdfo.study.config.entries import Experiment, Experiments
from detdfo.study.config.fields import Names, Patterns, Settings


class ReadsResults(Settings):
    """A part of the config that is made from results: an exhibit, or the replication."""

    needs_replication: ClassVar[bool] = False  # whether it reads results/replication/

    def experiments(self) -> list[str]:
        """The experiments whose results it reads."""
        return []

    def files(self) -> list[Path]:
        """Its other input files."""
        return []

    def check(self, experiments: Experiments) -> None:
        """Raise InputError if it asks for something that the experiments lack."""


class Exhibit(ReadsResults):
    section: str = "Results"
    """The heading under which it stands in the reports."""

    def selected(self, key: Literal["algorithms", "problems"]) -> Names:
        """The names or patterns under this key; none if it shows all, or has no such key."""
        return getattr(self, key, None) or ()


class FilteredExhibit(Exhibit):
    """An exhibit of the chosen algorithms and problems, which each of its experiments must have."""

    algorithms: Patterns | None = None
    """The algorithms to show, by name or pattern. Only they are ranked and compared, and a table
    lists them in this order. Without it, all are shown.
    """

    problems: Patterns | None = None
    """The problems to show, in this order, by name or pattern. Without it, all are shown."""

    def check(self, experiments: Experiments) -> None:
        for name in self.experiments():
            require_in(experiments, name, self.algorithms or (), self.problems or ())
            self.check_experiment(name, experiments[name])

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        """What one kind of exhibit needs of an experiment besides."""


class OfOneExperiment(FilteredExhibit):
    experiment: str
    """The experiment whose results it shows."""

    def experiments(self) -> list[str]:
        return [self.experiment]


def require(
    kind: str, names: Iterable[str | None], choices: Collection[str], where: str = ""
) -> None:
    """Refuse a name that is not among the choices. None stands for a key that was left out."""
    for name in names:
        if name is not None and name not in choices:
            error = unknown(kind, name, list(choices))
            raise type(error)(f"{where}: {error}") if where else error


def require_in(
    experiments: Experiments,
    name: str,
    algorithms: Iterable[str | None],
    problems: Iterable[str] = (),
) -> None:
    """Refuse an algorithm or a problem that the experiment `name` lacks."""
    require("algorithm", algorithms, experiments[name].algorithms, f"in experiment {name!r}")
    require("problem", problems, experiments[name].problems, f"in experiment {name!r}")


def check_runtimes(name: str, experiment: Experiment, accuracies: Collection[float]) -> None:
    """Refuse an exhibit of runtimes that an experiment will not store."""
    if experiment.compact and not (accuracies and set(accuracies) <= set(experiment.accuracies)):
        raise InputError(f"experiment {name!r} stores too few runtimes; remove its `compact`")
    if accuracies and min(accuracies) < (experiment.target or 0):
        raise InputError(f"runs stop at the target, {experiment.target:g}; ask for nothing finer")
