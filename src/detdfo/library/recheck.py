"""Checking that a checkpoint belongs to the function that resumes it, by evaluating it again."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from detdfo.errors import ConstraintSizeError, DetdfoWarning
from detdfo.evaluation.black_box import BlackBox, EvaluationTable
from detdfo.evaluation.checkpoint import Checkpoint
from detdfo.evaluation.failure import Failure
from detdfo.evaluation.values import with_sign
from detdfo.evaluation.workers import Workers
from detdfo.native.arrays import Flags, Matrix, Vector

RELATIVE_ROUNDING = 1e-10
# A value near zero may be a difference of far larger terms. It may be off by this share of the
# typical size of its column, though that size counts only up to a limit, as it can be huge.
ABSOLUTE_ROUNDING, LARGEST_SIZE_OF_F, LARGEST_SIZE_OF_G = 1e-13, 1.0, 1e4
FIRST_ROWS = 20  # they give the typical size, since later ones may all be near zero

# With noise the best stored value is the luckiest, about 4 standard deviations from the mean. Two
# fresh values can be close by chance, so the spread of the best stored ones may raise the estimate.
FAR_OUTSIDE, BEST_ROWS, LARGEST_RAISE = 15.0, 10, 20.0
AGREEING_REPEATS = 20  # so many stored repeats must agree before a value counts as free of noise

CURE = (
    "For the new problem, name another file. If you know that the stored values still hold, pass "
    "recheck=False"
)


@dataclass
class Recheck:
    """Compares stored values with fresh ones, as vectors of f and then the constraints."""

    checkpoint: Checkpoint
    black_box: BlackBox
    workers: Workers
    is_computed: Flags  # false for the values that an `Optimizer` is told
    is_noisy: bool  # the caller has said so; two values of a count can be equal all the same

    def confirm(self, table: EvaluationTable, tolerance: float) -> bool:
        """Refuse the checkpoint if its best point has other values now. Return if fun worked."""
        constraints = self.black_box.constraints
        ranking = table.ranking(constraints.count - constraints.equalities, tolerance)
        if not len(ranking):
            return False
        values = np.column_stack([table.f, table.g])
        x, stored, rounding = table.x[ranking[0]], values[ranking[0]], _rounding(values, ranking[0])

        def differs(a: Vector, b: Vector) -> Flags:
            return self.is_computed & (a != b) & (abs(a - b) > rounding)

        with np.errstate(invalid="ignore"):  # inf − inf
            if (first := self._evaluate(x, stored)) is None:
                return False
            if not differs(stored, first).any():
                return True
            if (second := self._evaluate(x, stored)) is None:
                return True
            has_changed = differs(stored, first) & ~differs(first, second)
            if self.is_noisy:
                has_changed = self._confirmed_at_a_repeat(table.x, values, has_changed)
            if has_changed.any():
                change = self._describe(int(has_changed.argmax()), x, stored, first)
                raise self.checkpoint.refusal(f"is from another problem: {change}. {CURE}")
            is_noisy = differs(first, second) | self.is_noisy
            noise = abs(first - second)
            noise = np.clip(
                np.ptp(values[ranking[:BEST_ROWS]], axis=0), noise, LARGEST_RAISE * noise
            )
            is_far = is_noisy & (abs(stored - (first + second) / 2) > FAR_OUTSIDE * noise)
        if is_far.any():
            change = self._describe(int(is_far.argmax()), x, stored, first, second)
            self._warn(
                f"may be from another problem: {change}, which noise does not explain. {CURE}"
            )
        return True

    def _confirmed_at_a_repeat(self, x: Matrix, values: Matrix, suspects: Flags) -> Flags:
        """The suspect columns that seem free of noise, and differ at a repeated point as well.

        The best stored value may be a rare outlier, but one that was repeated is not.
        """
        works = np.isfinite(values[:, 0])
        repeats = np.flatnonzero((x[1:] == x[:-1]).all(axis=1) & works[1:] & works[:-1])
        if len(repeats) < AGREEING_REPEATS:
            return np.zeros_like(suspects)
        suspects = suspects & (values[repeats] == values[repeats + 1]).all(axis=0)
        row = repeats.item(-1)
        for _ in range(2):
            if not suspects.any() or (fresh := self._evaluate(x[row], values[row])) is None:
                return np.zeros_like(suspects)
            suspects &= abs(fresh - values[row]) > _rounding(values, row)
        return suspects

    def _evaluate(self, x: Vector, stored: Vector) -> Vector | None:
        """The values at x, with NaN for those not computed. If that fails, a warning and None."""
        ((_, result),) = self.workers.each(self.black_box, [x], math.inf)
        if isinstance(result, Failure):
            if isinstance(result.error, KeyboardInterrupt):
                raise result.error
            if isinstance(result.error, ConstraintSizeError):
                raise self.checkpoint.refusal(f"is from another problem: {result.error} {CURE}")
            trouble = f"failed with {result.summary}"
        else:
            values = np.array([result.f, *result.g])
            if not result.called:  # a hard constraint fails now, so only those were computed
                return np.where([False, *self.black_box.constraints.is_hard], values, np.nan)
            if (np.isfinite(values) | (values == stored) | ~self.is_computed).all():
                return values
            trouble = "gave a value that is not finite"
        self._warn(
            f"could not be checked, so its values are taken on trust. Evaluating its best point "
            f"x = {x.tolist()} again {trouble}"
        )
        return None

    def _describe(self, column: int, x: Vector, stored: Vector, *fresh: Vector) -> str:
        name, maximize = "fun", self.checkpoint.contents.maximize
        if column > 0:
            name = f"g{column - 1}, from {self.black_box.constraints.name(column - 1)},"
        old, *new = (with_sign(v.item(column), maximize and column == 0) for v in (stored, *fresh))
        now = " and ".join(map(repr, new))
        return f"at its best point x = {x.tolist()}, {name} was {old!r} and is now {now}"

    def _warn(self, text: str) -> None:
        message = f"the checkpoint {self.checkpoint.path} {text}."
        warnings.warn(message, DetdfoWarning, stacklevel=1)


def _rounding(values: Matrix, best: int) -> Vector:
    """By how much each value of the best row may differ from a fresh one."""
    sizes = np.nan_to_num(abs(values), posinf=0.0)
    first = sizes[np.isfinite(values[:, 0])][:FIRST_ROWS]
    limits = np.where(np.arange(values.shape[1]) == 0, LARGEST_SIZE_OF_F, LARGEST_SIZE_OF_G)
    typical = np.minimum(np.median(first, axis=0), limits)
    return RELATIVE_ROUNDING * sizes[best] + ABSOLUTE_ROUNDING * typical
