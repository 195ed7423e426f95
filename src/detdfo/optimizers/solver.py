"""A solver is a method with its options filled in."""

from collections.abc import Callable
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.penalty import STATIC_WEIGHT, HandlingName, Penalty

MAX_POPULATION = 1_000_000

Constants = Literal["scaled", "thesis"]


class Solver(BaseModel):
    """A method with its options filled in.

    Subclasses declare their options as fields, and implement `search`. The docstrings of a subclass
    and of its fields are Markdown, from which docs/reference/methods.md is generated.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    constants: Constants = "scaled"
    """With `scaled`, penalties and stopping tests are fitted to the size of the problem's values.
    With `thesis`, they are the thesis's fixed numbers, which fail when f or a constraint is very
    large or small. In a study, the key `constants` sets this option, and its default there is
    `thesis`. [The two are compared](../algorithms.md#scaled-or-as-in-the-thesis) point by point.
    """

    needs_box: ClassVar[bool] = True
    """False for a method that can start from x0 with infinite bounds."""

    takes_batches: ClassVar[bool] = False
    """True for a method that asks for several points at a time, and so can keep workers busy."""

    fills_batches: ClassVar[bool] = False
    """True for a method that finds further points to evaluate when a batch has room for them."""

    @property
    def handling(self) -> str:
        """The constraint handling."""
        return "static"

    @property
    def is_scaled(self) -> bool:
        return self.constants == "scaled"

    @property
    def is_noisy(self) -> bool:
        """Whether it evaluates points repeatedly, and recommends one by its mean."""
        return False

    @property
    def is_local(self) -> bool:
        """Whether it aims to converge and return, so that a spent budget is a failure."""
        return False

    @property
    def late_kernels(self) -> list[Callable[..., object]]:
        """Compiled code that it may call only after its first evaluation."""
        return []

    def suited_to(self, constraints: int, equalities: int) -> Self:
        """The solver with those defaults settled that depend on the problem."""
        return self

    def configure_penalty(self, penalty: Penalty) -> None:
        """Set those constants of a new run's penalty that are options of this method."""

    def search(self, run: Evaluator, rng: np.random.Generator) -> dict[str, int] | None:
        """Evaluate through `run` until it raises `Finished` or the method has converged.

        Return counts of the steps taken, if the method keeps any.
        """
        raise NotImplementedError


class PenaltySolver(Solver):
    """A method that lets the caller choose its constraint handling."""

    constraint_handling: HandlingName = "static"
    """How a point's value and its constraints become the one number that the method compares.
    `static` adds a fixed penalty, and suits inequalities. `lagrangian` uses an augmented
    Lagrangian, and suits equalities. `feasibility` prefers any feasible point to all others, and
    suits inequalities of any scale. If you do not set it, it is `lagrangian` on a problem with an
    equality, and for `nm` and `cma-es` with scaled constants on any constrained problem. See
    [constraints and integers](../algorithms.md#constraints-and-integers).
    """

    static_weight: float = Field(STATIC_WEIGHT, gt=0)
    """The factor by which the `static` penalty multiplies the sum of squared violations."""

    clips_violations: bool = False
    """If true, the Lagrangian sees max(0, g) in place of a constraint's value g, so that its
    multipliers never fall. This follows the later code of the thesis's author.
    """

    stalls_at_jumps: ClassVar[bool] = False
    """True for a method that would take the static penalty's jump for a minimum, and return."""

    @property
    def handling(self) -> str:
        return self.constraint_handling

    def configure_penalty(self, penalty: Penalty) -> None:
        penalty.static_weight = self.static_weight
        if self.clips_violations:
            penalty.least_g = 0.0

    def suited_to(self, constraints: int, equalities: int) -> Self:
        """The static penalty hardly ever meets an equality, so it is not the default for one."""
        needs_smooth = equalities or (constraints and self.stalls_at_jumps and self.is_scaled)
        if needs_smooth and "constraint_handling" not in self.model_fields_set:
            return self.model_copy(update={"constraint_handling": "lagrangian"})
        return self
