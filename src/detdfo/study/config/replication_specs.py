"""What a study compares its results with: published tables, claims, other readings and controls."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from detdfo.errors import InputError
from detdfo.study.config.check_specs import AttainableCheck, CheckSpec
from detdfo.study.config.crossing_specs import Crossing, Question
from detdfo.study.config.entries import Experiments
from detdfo.study.config.exhibits import ReadsResults, require
from detdfo.study.config.fields import FileName, Infeasible, Names, Settings, TestName
from detdfo.study.paths import ConfigPath


class Overlay(Settings):
    """An overlay puts another experiment's runs in place of some of an experiment's own.

    For example, `{runs: other}` replaces every run for which the experiment `other` has the same
    algorithm and problem.
    """

    runs: str
    """The experiment that supplies the runs."""

    algorithms: Names = ()
    """The algorithms whose runs are taken. Without it, all are."""

    problems: dict[str, str] = {}
    """For any problem, the problem of the supplying experiment that takes its place."""


class OnRuns(Settings):
    """Something that is decided on one experiment's runs."""

    experiment: str
    """The experiment whose runs it is judged against."""

    overlay: Overlay | None = None
    """Runs to take from another experiment instead."""

    def reads(self, experiment: str) -> bool:
        return experiment in (self.experiment, self.overlay and self.overlay.runs)


class Claim(OnRuns):
    """A statement that the paper makes, with the checks that decide it."""

    statement: str
    """What is claimed, in a sentence."""

    section: str = ""
    """Where the paper makes the claim."""

    test: TestName = "mann-whitney"
    """How two algorithms are compared. Wilcoxon's test pairs the runs by seed, and Mann and
    Whitney's does not.
    """

    measure: Literal["score", "evaluations", "success"] = "score"
    """What is compared: each run's final `score`, the `evaluations` that it needed to reach the
    target, or its `success` in reaching it.
    """

    infeasible: Infeasible = "last"
    """Whether runs that found no feasible point rank `last` or are `dropped`."""

    checks: tuple[CheckSpec, ...] = Field(min_length=1)
    """The checks, all of which must hold."""

    caveat: str = ""
    """A limit of this rule, which is shown beside the verdict."""

    tables: Names = ()
    """The published tables that bear on the claim. Without it, they are those that are compared
    with its experiment.
    """


class Reading(Settings):
    """Another way to interpret the paper, in one respect that no option expresses.

    The experiment's claims are judged again with this reading's runs. To vary options, use
    [`robustness`](#robustness).
    """

    description: str
    """How this reading differs from the main one."""

    experiment: str
    """The experiment that it reads differently."""

    overlay: Overlay
    """The runs that were made under this reading."""

    cells: bool = True
    """If true, the published numbers are also compared with these runs."""


class Departure(Settings):
    """A place where the study follows the paper's tables, and not its text.

    The published numbers are compared with the runs both with and without the departure.
    """

    written: str
    """What the paper's text says."""

    run: str
    """What the study does, because the tables point to it."""

    experiment: str
    """The experiment whose published numbers test the departure."""

    without: Overlay
    """The same runs, but following the text in this one place."""

    split: Literal["problems", "algorithms"] = "problems"
    """What is divided into [two halves](../readings.md#two-readings), one to choose the reading on
    and one to test it.
    """


class PublishedFile(OnRuns):
    """A CSV file of published numbers, or some of the tables in it.

    The file has a column `problem`, and may have `table`, `n` and `note`. Without `table`, the
    file's name is used. The column `algorithm` may be left out if the experiment has only one.
    [Replicating a paper](../own-replication.md) says how to type the numbers.
    """

    kind: Literal["summary", "literature", "success", "friedman", "ranking", "wilcoxon", "steps"]
    """What the file holds. This decides its further columns, and the rule by which its numbers are
    judged.

    - `summary` has `algorithm`, and any of `mean`, `median`, `std`, `best` and `worst`.
    - `literature` has the same, with `method` in place of `algorithm`. Its column `reference` marks
      a row that is quoted from other authors.
    - `success` has `algorithm` and `success_percent`.
    - `friedman` has `p_value`.
    - `ranking` has `rank`, `algorithm` (empty if the problem is unranked) and `tie_star`.
    - `wilcoxon` has `algorithm` and `significant`.
    - `steps` has `operation` and `mean_accepted_steps`.
    """

    file: ConfigPath
    """The CSV file."""

    tables: Names = ()
    """The tables to take from the file. Without it, all are taken."""

    runs: int = Field(30, ge=2)
    """The number of runs behind each published number."""

    values: Literal["value", "error"] | None = None
    """Whether the statistics are of the objective's `value` f, or of the `error` f − f*. If you do
    not set it, they are taken for values, but a file that looks like errors is refused.
    """

    digits: int | None = Field(None, ge=1)
    """The table's number of significant digits, if it drops trailing zeros. Otherwise each number
    has the digits that it shows.
    """

    decimals: int = 12
    """The last decimal place that the table prints. Smaller differences never count."""

    algorithm: str = ""
    """For `wilcoxon`, the algorithm that was tested against each of the others. For `steps`, the
    algorithm whose steps were counted.
    """

    steps: dict[str, Names] = {}
    """For `steps`, the columns of `runs.csv` that add up to each operation of the file."""

    quoted: Names = ()
    """Algorithms whose numbers the paper took from other authors. These numbers are counted apart.
    """

    unranked_above: float = 0.8
    """For `ranking`, the paper leaves a problem unranked if a larger share of the algorithms than
    this ties for first.
    """


class Exclusion(Settings):
    """Published numbers that cannot be compared, such as those printed in the wrong column.

    A number is excluded if it matches all the lists that you give. In them, `*` is a wildcard.
    """

    reason: str
    """Why they cannot be compared. It is shown beside each number."""

    tables: Names = ()
    """The tables in which they stand."""

    problems: Names = ()
    """The problems that they are about."""

    algorithms: Names = ()
    """The algorithms that they are about."""

    statistics: Names = ()
    """The statistics that they give, such as `std`."""

    notes: Names = ()
    """What the file's column `note` says about them."""


class _Reference(NamedTuple):
    """A place in the config that reads an experiment."""

    where: str
    experiment: str
    overlay: Overlay | None
    entry: Settings | None


class ReplicationSpec(ReadsResults):
    """A paper's numbers and claims, which are judged against the study's results.

    [Replicating a paper](../own-replication.md) goes through an example.
    """

    name: str
    """What the reports call the paper, such as `the thesis`."""

    citation: str
    """The paper's full reference."""

    hardware: str = ""
    """The machine that the paper used. It is recorded in the archive."""

    method: Names = ()
    """Paragraphs for the reports on how you repeated the paper."""

    cell_level: float = Field(0.01, gt=0, lt=1)
    """A published number differs from the runs if its p-value is below this."""

    claim_level: float = Field(0.05, gt=0, lt=1)
    """The significance level at which claims are judged."""

    published: tuple[PublishedFile, ...] = ()
    """The files of published numbers."""

    not_comparable: tuple[Exclusion, ...] = ()
    """Published numbers that are left out of the comparison."""

    claims: dict[str, Claim] = {}
    """The paper's claims, by an id of your choice."""

    as_written: dict[str, tuple[Overlay, ...]] = {}
    """For each experiment that departs from the paper's text, the overlays that undo its
    departures.
    """

    departures: dict[str, Departure] = {}
    """Those departures one by one, by name."""

    readings: dict[str, Reading] = {}
    """Other readings of the paper, by name."""

    controls: dict[str, Claim] = {}
    """Claims of your own, such as those that isolate a cause. They are counted apart from the
    paper's.
    """

    robustness: dict[FileName, Crossing] = {}
    """Choices that the paper leaves open, in groups by name. Every combination within a group is
    run.
    """

    @model_validator(mode="after")
    def _questions_differ(self) -> Self:
        names = [name for crossing in self.robustness.values() for name in crossing.questions]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two crossings have the question {twice[0]!r}; rename one")
        return self

    def questions(self) -> dict[str, tuple[Crossing, Question]]:
        return {k: (c, q) for c in self.robustness.values() for k, q in c.questions.items()}

    def experiments(self) -> list[str]:
        names = [use.experiment for use in self._references()]
        names += [use.overlay.runs for use in self._references() if use.overlay]
        for crossing in self.robustness.values():
            added = (name for c in crossing.combinations for name, _ in c.runs.values())
            names += [crossing.experiment, *added]
        return list(dict.fromkeys(names))

    def files(self) -> list[Path]:
        return list(dict.fromkeys(source.file for source in self.published))

    def sources_of(self, experiment: str) -> tuple[PublishedFile, ...]:
        """The published numbers that are compared with some of an experiment's runs."""
        return tuple(source for source in self.published if source.reads(experiment))

    def check(self, experiments: Experiments) -> None:
        for where, name, overlay, entry in self._references():
            experiment = experiments[name]
            algorithms = list(experiment.algorithms)
            if overlay:
                other = experiments[overlay.runs]
                require("algorithm", overlay.algorithms, other.algorithms, where)
                require("problem", overlay.problems, experiment.problems, where)
                require("problem", overlay.problems.values(), other.problems, where)
                algorithms += overlay.algorithms or other.algorithms
            if isinstance(entry, PublishedFile):
                require("algorithm", entry.quoted, algorithms, where)
            if isinstance(entry, PublishedFile) and entry.kind in ("wilcoxon", "steps"):
                require("algorithm", [entry.algorithm], algorithms, where)
            if isinstance(entry, Departure) and not self.sources_of(name):
                raise InputError(
                    f"{where}: no published numbers are compared with {name!r}, so nothing can "
                    "test the departure; add them to `published`"
                )
            if isinstance(entry, Claim):
                for check in entry.checks:
                    require("algorithm", check.named_algorithms(), algorithms, where)
                    require("problem", check.problems, experiment.problems, where)
                    if isinstance(check, AttainableCheck):
                        require("problem", check.values, experiment.problems, where)

    def _references(self) -> Iterator[_Reference]:
        groups: dict[str, Mapping[str, PublishedFile | Claim | Reading | Departure]] = {
            "published": {str(index): file for index, file in enumerate(self.published)},
            "claims": self.claims,
            "departures": self.departures,
            "readings": self.readings,
            "controls": self.controls,
        }
        for group, entries in groups.items():
            for key, entry in entries.items():
                overlay = entry.without if isinstance(entry, Departure) else entry.overlay
                yield _Reference(f"replication.{group}.{key}", entry.experiment, overlay, entry)
        for name, overlays in self.as_written.items():
            for overlay in overlays:
                yield _Reference(f"replication.as_written.{name}", name, overlay, None)
