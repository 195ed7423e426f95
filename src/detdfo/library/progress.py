"""How a caller follows a run: through a callback or a progress bar."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from detdfo.errors import InputError
from detdfo.evaluation.evaluator import Evaluator
from detdfo.evaluation.values import with_sign
from detdfo.library.result_types import IntermediateResult


def read_callback(callback: object) -> Callable[[IntermediateResult], bool] | None:
    """A callback in either of SciPy's forms, as a function that says whether to stop."""
    if callback is None:
        return None
    if not callable(callback):
        raise InputError(f"callback must be a function or None, not {callback!r:.60}.")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-ins have no signature
        wants_result = False

    def should_stop(best: IntermediateResult) -> bool:
        try:
            answer = callback(intermediate_result=best) if wants_result else callback(best.x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return should_stop


@contextmanager
def progress_bar(run: Evaluator, maximize: bool) -> Iterator[None]:
    """Show the evaluations spent and the best value, on standard error."""
    with warnings.catch_warnings(action="ignore"):  # a notebook without widgets gets a text bar
        from tqdm.auto import tqdm

    def update() -> None:
        best = run.best
        if best.found_at == run.count:
            flaw = f", violation {best.violation:.3g}" if best.violation > run.tolerance else ""
            bar.set_postfix_str(f"best {with_sign(best.f, maximize):.8g}{flaw}", refresh=False)
        bar.update(run.count - bar.n)

    with tqdm(total=run.budget, unit="eval", miniters=1) as bar:
        run.observe(update, period=1)
        yield
