"""The kinds of figure that a study can declare."""

from typing import Annotated, ClassVar, Literal

from pydantic import ConfigDict, Field, PositiveFloat

from detdfo.errors import InputError
from detdfo.study.config.entries import Experiment
from detdfo.study.config.exhibits import Exhibit, FilteredExhibit, OfOneExperiment, check_runtimes
from detdfo.study.config.fields import Accuracy, Names
from detdfo.study.instances import across_sizes, functions

MAX_PANELS = 15  # more would not be legible on one page
MAX_SMALL_PANELS = 24
MAX_SPOKES = 16
_SPLIT = "share them among figures with `problems`"


class _Figure(Exhibit):
    model_config = ConfigDict(allow_inf_nan=False)
    needs_progress: ClassVar[bool] = False  # if so, it leaves out runs known only by their end

    caption: str = Field("", description="What the figure is about. How to read it is added.")


class ExperimentFigure(_Figure, OfOneExperiment):
    """A figure of one experiment's results, or of a part of them."""

    def _functions(self, experiment: Experiment) -> dict[str, list[str]]:
        return functions(self.problems or experiment.problems)


def _check_room(count: int, limit: int, noun: str, cure: str) -> None:
    if count > limit:
        raise InputError(f"this figure has room for {limit} {noun}, not {count}: {cure}")


class _PanelPerProblem(ExperimentFigure):
    floor: PositiveFloat | None = Field(
        None,
        description="Smaller distances to the optimum are drawn at this one. "
        "Default: the experiment's target, or else chosen for each problem.",
    )

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        _check_room(len(self._functions(experiment)), MAX_PANELS, "problems", _SPLIT)


class Convergence(_PanelPerProblem):
    """Distance to the optimum against evaluations: a panel a problem, a line an algorithm."""

    needs_progress = True
    kind: Literal["convergence"] = "convergence"
    statistic: Literal["mean", "median"] = Field("mean", description="Taken over feasible runs.")
    x_scale: Literal["log", "linear"] = Field("log", description="Scale of the evaluations.")
    band: bool = Field(False, description="Shade the quartiles of the runs around each line.")

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        super().check_experiment(name, experiment)
        if self.band and experiment.compact:
            raise InputError(f"experiment {name!r} stores no quartiles; remove its `compact`")


class BoxPlots(_PanelPerProblem):
    """Where the runs ended: a panel a problem, a box an algorithm."""

    kind: Literal["distribution"] = "distribution"


class Winners(ExperimentFigure):
    """Each algorithm's share of the best means, and radar plots of its rank by group."""

    kind: Literal["winners"] = "winners"
    group_by: Literal["problem", "family", "property", "dimension"] = Field(
        "dimension", description="What a spoke of the radar plots stands for."
    )

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        if self.group_by == "problem":
            cure = "use another `group_by`, or `problems`"
            _check_room(len(self._functions(experiment)), MAX_SPOKES, "problems", cure)


class MeanRanks(ExperimentFigure):
    """Mean ranks over the problems, with Nemenyi's critical difference."""

    kind: Literal["mean-ranks"] = "mean-ranks"
    alpha: float = Field(0.05, ge=1e-4, le=0.5, description="The level of the tests.")


class Profile(_Figure, FilteredExhibit):
    """What data profiles and performance profiles share."""

    needs_progress = True
    experiment: str | Annotated[Names, Field(min_length=1)] = Field(
        description="The experiment, or several side by side."
    )
    accuracies: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] | None = Field(
        None,
        description="Distances to the optimum that count as solved, from the experiment's "
        "`accuracies`. Default: all if pooled, else up to four spread over them.",
    )
    pool: bool = Field(False, description="One panel for all accuracies, instead of one each.")

    def experiments(self) -> list[str]:
        return [self.experiment] if isinstance(self.experiment, str) else list(self.experiment)

    def check_experiment(self, name: str, experiment: Experiment) -> None:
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


class Ecdf(ExperimentFigure):
    """COCO's runtime distribution: the share of targets reached, against evaluations / n."""

    needs_progress = True
    kind: Literal["ecdf"] = "ecdf"
    groups: bool = Field(False, description="A row of panels for each group of functions.")

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        check_runtimes(name, experiment, ())


class Scaling(ExperimentFigure):
    """The expected running time against the number of variables: a panel for each function."""

    needs_progress = True
    kind: Literal["scaling"] = "scaling"
    accuracy: Accuracy | None = Field(None, description="Default: the finest that is recorded.")

    def check_experiment(self, name: str, experiment: Experiment) -> None:
        check_runtimes(name, experiment, [self.accuracy] if self.accuracy else [])
        _check_room(
            len(across_sizes(self._functions(experiment))), MAX_SMALL_PANELS, "functions", _SPLIT
        )


class Sweep(ExperimentFigure):
    """Performance against a swept option, beside that of the other algorithms."""

    kind: Literal["sweep"] = "sweep"
    algorithm: str = Field(description="The algorithm that has the `sweep`.")
    option: str | None = Field(None, description="The swept option. Default: the first.")
    measure: Literal["targets", "rank"] | None = Field(
        None, description="Default: the share of targets reached, if every optimum is known."
    )


class Overview(_Figure):
    """Published against reproduced values, and the verdicts on each published table."""

    needs_replication = True
    kind: Literal["overview"] = "overview"


class Robustness(_Figure):
    """Each question's effect in every combination of the open choices, with those marked below."""

    needs_replication = True
    kind: Literal["robustness"] = "robustness"
    questions: Annotated[Names, Field(min_length=1, max_length=5)] = Field(
        description="Questions of `replication.robustness`, a panel each."
    )


class Effects(_Figure):
    """A summary of the crossed choices: a line for each question, with a dot for each reading."""

    needs_replication = True
    kind: Literal["effects"] = "effects"
    questions: dict[str, str] = Field(
        min_length=1,
        max_length=12,
        description="Questions of `replication.robustness` that compare two sides, each with the "
        "words that label its line.",
    )


class Methods(_Figure):
    """Sketches of A-DVM, g-NM and the augmented Lagrangian."""

    kind: Literal["methods"] = "methods"


FigureSpec = Annotated[
    Convergence
    | BoxPlots
    | Winners
    | MeanRanks
    | DataProfile
    | PerformanceProfile
    | Ecdf
    | Scaling
    | Sweep
    | Overview
    | Robustness
    | Effects
    | Methods,
    Field(discriminator="kind"),
]
