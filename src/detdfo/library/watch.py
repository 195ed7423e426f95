"""What looks on while a run goes: the callback, the progress bar, `patience` and `max_time`."""

import inspect
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from detdfo.errors import InputError
from detdfo.evaluation.evaluator import Evaluator, Stop
from detdfo.evaluation.recall import stop_for
from detdfo.evaluation.scaling import LogScale
from detdfo.optimizers.solve import CALLBACK_PERIOD, SIGNAL_PERIOD

Callback = Callable[[OptimizeResult], bool]


class Watch:
    """The run's observer. After each look it says how many evaluations may pass before the next."""

    def __init__(
        self,
        run: Evaluator,
        scale: LogScale,
        callback: Callback | None,
        patience: int | None,
        deadline: float,
        progress: bool,
    ) -> None:
        self.run, self.scale, self.callback = run, scale, callback
        self.patience, self.deadline = patience, deadline
        self.bar = _progress_bar(run.budget) if progress else None
        self.looks_always = progress or deadline < math.inf
        self.period = 1 if self.looks_always else CALLBACK_PERIOD if callback else SIGNAL_PERIOD
        run.observer, run.observes_gains = self, callback is not None

    def __call__(self) -> None:
        run, period = self.run, self.period
        since_gain = run.count - run.best.found_at
        if self.bar is not None:
            if since_gain == 0:
                self.bar.set_postfix_str(self._best_as_text(), refresh=False)
            self.bar.update(run.count - self.bar.n)
        is_due = not self.looks_always or since_gain % CALLBACK_PERIOD == 0 or run.stop
        if self.callback and is_due and self.callback(self._best()):
            stop_for(run, Stop.CALLBACK)
        if self.patience is not None:
            if since_gain >= self.patience:
                stop_for(run, Stop.PATIENCE)
            period = max(1, min(period, self.patience - since_gain))
        if time.time() >= self.deadline:
            stop_for(run, Stop.TIME)
        run.observer_period = period

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()

    def _best(self) -> OptimizeResult:
        best = self.run.best
        x = self.scale.outward(best.x)
        return OptimizeResult(x=x, fun=best.f, nfev=self.run.count, maxcv=best.violation)

    def _best_as_text(self) -> str:
        best = self.run.best
        flaw = f", violation {best.violation:.3g}" if best.violation > self.run.tolerance else ""
        return f"best {best.f:.8g}{flaw}"


def read_callback(callback: Any) -> Callback | None:
    """A callback in either of SciPy's forms, as a function that says whether to stop."""
    if callback is None:
        return None
    if not callable(callback):
        raise InputError(f"callback must be a function or None, not {callback!r:.60}.")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-ins have no signature
        wants_result = False

    def should_stop(best: OptimizeResult) -> bool:
        try:
            answer = callback(intermediate_result=best) if wants_result else callback(best.x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return should_stop


def _progress_bar(total: int) -> Any:
    with warnings.catch_warnings(action="ignore"):  # a notebook without widgets gets a text bar
        from tqdm.auto import tqdm

    return tqdm(total=total, unit="eval", miniters=1)
