"""The exceptions that detdfo raises on purpose, and its warning."""

import difflib
from collections.abc import Iterable

MOST_CHOICES_LISTED = 40


class DetdfoError(Exception):
    """The base of all of detdfo's exceptions. Its message names the cause and the cure."""


class InputError(DetdfoError, ValueError):
    """An argument, option, config value or file cannot be used.

    Examples
    --------
    >>> import detdfo
    >>> detdfo.minimize(sum, [(0, 1)], method="de", options={"population": 1})
    Traceback (most recent call last):
        ...
    detdfo.errors.InputError: de option 'population' is 1, but it should be greater than ...
    """


class WorkerError(DetdfoError, RuntimeError):
    """A worker process died, or raised an exception that could not be sent back from there."""


class EvaluationTimeoutError(WorkerError, TimeoutError):
    """An evaluation took longer than `timeout`, and was ended. The message names its point."""


class ConstraintSizeError(InputError):
    """A constraint returned another number of values than it did before, or the wrong shape."""


class CheckpointError(DetdfoError, OSError):
    """A checkpoint could not be written, as when the disk is full.

    A file that is refused because it belongs to another run raises an `InputError` instead.
    """


class DetdfoWarning(RuntimeWarning):
    """A run went on, but there is a reason to doubt its result.

    For example, a checkpoint could not be checked, a variable could not be sent to the workers, or
    `constraint_tol` is too coarse for a constraint.

    Examples
    --------
    To make every such doubt an exception:

    >>> import warnings
    >>> import detdfo
    >>> warnings.simplefilter("error", detdfo.DetdfoWarning)
    """


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest match."""
    accepted = list(choices)
    message = f"unknown {kind} {name!r}."
    if nearest := difflib.get_close_matches(str(name).lower(), accepted, n=1, cutoff=0.5):
        message += f" Did you mean {nearest[0]!r}?"
    if len(accepted) > MOST_CHOICES_LISTED:
        return InputError(f"{message} Accepted are {len(accepted)} names, such as {accepted[0]!r}.")
    return InputError(f"{message} Accepted: {', '.join(accepted) or 'none'}.")
