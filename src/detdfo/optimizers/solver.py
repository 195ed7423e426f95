"""A solver is a method with its options filled in."""

from typing import ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from detdfo.evaluation.evaluator import Evaluator

MAX_POPULATION = 1_000_000


class Solver(BaseModel):
    """Subclasses declare their options as fields, and implement `search`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    needs_box: ClassVar[bool] = True
    """False for a method that can start from x0 with infinite bounds."""

    takes_batches: ClassVar[bool] = False
    """True for a method that asks for several points at a time, and so can keep workers busy."""

    @property
    def handling(self) -> str:
        """The constraint handling. Methods that offer a choice have this as an option."""
        return getattr(self, "constraint_handling", "static")

    @property
    def is_local(self) -> bool:
        """Whether it aims to converge and return, so that a spent budget is a failure."""
        return False

    def search(self, run: Evaluator, rng: np.random.Generator) -> dict[str, int] | None:
        """Evaluate through `run` until it raises `Finished` or the method has converged.

        Return counts of the steps taken, if the method keeps any.
        """
        raise NotImplementedError
