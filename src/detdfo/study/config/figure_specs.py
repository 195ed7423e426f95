"""The kinds of figure that a study can declare."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from detdfo.errors import InputError, unknown
from detdfo.study.config.fields import Accuracy, Patterns
from detdfo.study.instances import across_sizes, functions

MAX_PANELS = 15  # more would not be legible on one page
MAX_SMALL_PANELS = 24
MAX_SPOKES = 16

Names = Annotated[tuple[str, ...], Field(min_length=1)]


class _Figure(BaseModel):
    """What every figure has."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    needs_replication: ClassVar[bool] = False

    caption: str = Field("", description="What the figure is about. How to read it is added.")
    section: str = Field("Results", description="The heading it stands under in the reports.")

    def experiments(self) -> list[str]:
        """The experiments whose results the figure reads."""
        return []

    def files(self) -> list[Path]:
        """Its other input files."""
        return []

    def check(self, experiments: Mapping[str, Any]) -> None:
        """Refuse a figure that cannot be drawn from these experiments."""


class ExperimentFigure(_Figure):
    """A figure of an experiment's results, or of a part of them."""

    algorithms: Patterns | None = Field(None, description="Algorithms to show. Default: all.")
    problems: Patterns | None = Field(None, description="Problems to show. Default: all.")

    def check(self, experiments: Mapping[str, Any]) -> None:
        for name in self.experiments():
            if name not in experiments:
                raise unknown("experiment", name, list(experiments))
            _check_names("algorithm", self.algorithms, experiments[name].algorithms)
            _check_names("problem", self.problems, experiments[name].problems)
            self._check_experiment(name, experiments[name])

    def _check_experiment(self, name: str, experiment: Any) -> None:
        """The checks of one kind of figure."""

    def _limit_problems(self, experiment: Any, limit: int, cure: str) -> None:
        count = len(functions(self.problems or experiment.problems))
        if count > limit:
            raise InputError(f"this figure has room for {limit} problems, not {count}: {cure}")


def _check_names(kind: str, names: Names | None, choices: Collection[str]) -> None:
    for position, name in enumerate(names or ()):
        if name not in choices:
            raise unknown(kind, name, list(choices))
        if names and name in names[:position]:
            raise InputError(f"the {kind} {name!r} is listed twice: list it once")


class _OneExperiment(ExperimentFigure):
    experiment: str = Field(description="The experiment to draw.")

    def experiments(self) -> list[str]:
        return [self.experiment]


class _PanelPerProblem(_OneExperiment):
    floor: PositiveFloat | None = Field(
        None,
        description="Smaller distances to the optimum are drawn at this one. "
        "Default: the experiment's target, or else chosen for each problem.",
    )

    def _check_experiment(self, name: str, experiment: Any) -> None:
        self._limit_problems(experiment, MAX_PANELS, "share them among figures with `problems`")


class Convergence(_PanelPerProblem):
    """Distance to the optimum against evaluations: a panel a problem, a line an algorithm."""

    kind: Literal["convergence"] = "convergence"
    statistic: Literal["mean", "median"] = Field("mean", description="Taken over feasible runs.")
    x_scale: Literal["log", "linear"] = Field("log", description="Scale of the evaluations.")
    band: bool = Field(False, description="Shade the quartiles of the runs around each line.")

    def _check_experiment(self, name: str, experiment: Any) -> None:
        super()._check_experiment(name, experiment)
        if self.band and experiment.compact:
            raise InputError(f"experiment {name!r} stores no quartiles; remove its `compact`")


class Distribution(_PanelPerProblem):
    """Where the runs ended: a panel a problem, a box an algorithm."""

    kind: Literal["distribution"] = "distribution"


class Winners(_OneExperiment):
    """Each algorithm's share of the best means, and radar plots of its rank by group."""

    kind: Literal["winners"] = "winners"
    group_by: Literal["problem", "family", "property", "dimension"] = Field(
        "dimension", description="What a spoke of the radar plots stands for."
    )

    def _check_experiment(self, name: str, experiment: Any) -> None:
        if self.group_by == "problem":
            self._limit_problems(experiment, MAX_SPOKES, "use another `group_by`, or `problems`")


class MeanRanks(_OneExperiment):
    """Mean ranks over the problems, with Nemenyi's critical difference."""

    kind: Literal["mean-ranks"] = "mean-ranks"
    alpha: float = Field(0.05, ge=1e-4, le=0.5, description="The level of the tests.")


class Profile(ExperimentFigure):
    """What data profiles and performance profiles share."""

    experiment: str | Names = Field(description="The experiment, or several side by side.")
    accuracies: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] | None = Field(
        None,
        description="Distances to the optimum that count as solved, from the experiment's "
        "`accuracies`. Default: all if pooled, else up to four spread over them.",
    )
    pool: bool = Field(False, description="One panel for all accuracies, instead of one each.")

    def experiments(self) -> list[str]:
        return [self.experiment] if isinstance(self.experiment, str) else list(self.experiment)

    def _check_experiment(self, name: str, experiment: Any) -> None:
        for accuracy in self.accuracies or ():
            if accuracy not in experiment.accuracies:
                recorded = ", ".join(f"{value:g}" for value in experiment.accuracies) or "none"
                raise InputError(
                    f"experiment {name!r} does not record the accuracy {accuracy:g}: "
                    f"add it to its `accuracies`, or choose from those it has ({recorded})"
                )


class DataProfile(Profile):
    """Moré and Wild's share of cases solved within a budget."""

    kind: Literal["data-profile"] = "data-profile"


class PerformanceProfile(Profile):
    """Dolan and Moré's share of cases solved within a factor of the fastest algorithm."""

    kind: Literal["performance-profile"] = "performance-profile"


def check_runtimes(name: str, experiment: Any, accuracies: Collection[float]) -> None:
    """Refuse an exhibit of runtimes that an experiment will not store."""
    if experiment.compact and not (accuracies and set(accuracies) <= set(experiment.accuracies)):
        raise InputError(f"experiment {name!r} stores too few runtimes; remove its `compact`")
    if accuracies and min(accuracies) < (experiment.target or 0):
        raise InputError(f"runs stop at the target, {experiment.target:g}; ask for nothing finer")


class Ecdf(_OneExperiment):
    """COCO's runtime distribution: the share of targets reached, against evaluations / n."""

    kind: Literal["ecdf"] = "ecdf"
    groups: bool = Field(False, description="A row of panels for each group of functions.")

    def _check_experiment(self, name: str, experiment: Any) -> None:
        check_runtimes(name, experiment, ())


class Scaling(_OneExperiment):
    """The expected running time against the number of variables: a panel for each function."""

    kind: Literal["scaling"] = "scaling"
    accuracy: Accuracy | None = Field(None, description="Default: the finest that is recorded.")

    def _check_experiment(self, name: str, experiment: Any) -> None:
        check_runtimes(name, experiment, [self.accuracy] if self.accuracy else [])
        count = len(across_sizes(functions(self.problems or experiment.problems)))
        if count > MAX_SMALL_PANELS:
            raise InputError(
                f"this figure has room for {MAX_SMALL_PANELS} functions, not {count}: "
                "share them among figures with `problems`"
            )


class Sweep(_OneExperiment):
    """Performance against a swept option, beside that of the other algorithms."""

    kind: Literal["sweep"] = "sweep"
    algorithm: str = Field(description="The algorithm that has the `sweep`.")
    option: str | None = Field(None, description="The swept option. Default: the first.")
    measure: Literal["targets", "rank"] | None = Field(
        None, description="Default: the share of targets reached, if every optimum is known."
    )


class Overview(_Figure):
    """Published against reproduced values, and the verdicts on each published table."""

    needs_replication: ClassVar[bool] = True

    kind: Literal["overview"] = "overview"


class Methods(_Figure):
    """Sketches of A-DVM, g-NM and the augmented Lagrangian."""

    kind: Literal["methods"] = "methods"


FigureSpec = Annotated[
    Convergence
    | Distribution
    | Winners
    | MeanRanks
    | DataProfile
    | PerformanceProfile
    | Ecdf
    | Scaling
    | Sweep
    | Overview
    | Methods,
    Field(discriminator="kind"),
]
