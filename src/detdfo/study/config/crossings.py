"""Plans the runs of every combination of a replication's open choices, as further experiments.

A combination changes the options of some algorithms. Each distinct form that the combinations need
becomes an algorithm of its own, such as `abc (rotation pointer)`, in an experiment that has the
crossing's name. Forms with another budget go into an experiment for that budget.
"""

import itertools
import math
import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from detdfo.errors import InputError, unknown
from detdfo.optimizers.registry import METHODS
from detdfo.study.budgets import capped
from detdfo.study.config.crossing_specs import Combination, Crossing, Level, Question
from detdfo.study.config.entries import Algorithm, Experiment
from detdfo.study.config.exhibits import require
from detdfo.study.config.fields import Options

MAX_COMBINATIONS = 1000

Value = TypeVar("Value")
Configured = Callable[[Experiment, str], Algorithm]  # gives an algorithm its options


class PlannedCrossing(NamedTuple):
    crossing: Crossing  # with its combinations
    experiments: dict[str, Experiment]
    algorithms: dict[str, Algorithm]


def plan_crossing(
    name: str, crossing: Crossing, main: Experiment, configured: Configured, most_evaluations: int
) -> PlannedCrossing:
    _check(crossing, main)
    usual = {a: configured(main, a) for a in main.algorithms}
    varied = [a for a in usual if not (usual[a].runs or main.is_stand_in(a, usual[a]))]
    forms: dict[int | str, dict[str, Options]] = {}  # by budget: the options of each form
    algorithms, combinations = {}, []
    for names in itertools.product(*crossing.choices.values()):
        chosen = dict(zip(crossing.choices, names, strict=True))
        levels = [crossing.choices[choice][level] for choice, level in chosen.items()]
        budget = capped(_last([level.budget for level in levels], main.budget), most_evaluations)
        runs = {}
        for algorithm in varied:
            options = _options(algorithm, levels, main, configured)
            if options != usual[algorithm].options or budget != main.budget:
                form = _form_name(algorithm, options, usual[algorithm].options)
                forms.setdefault(budget, {})[form] = options
                algorithms[form] = usual[algorithm].model_copy(
                    update={"options": {}, "label": None}
                )
                runs[algorithm] = _experiment_name(name, budget, main), form
        infeasible = _last([level.infeasible for level in levels], "last")
        is_control, is_main = (
            any(level.control for level in levels),
            not runs and infeasible == "last",
        )
        combinations.append(Combination(chosen, runs, infeasible, is_control, is_main))

    experiments = {}
    for budget, by_form in forms.items():
        settings: dict[str, object] = {"algorithms": tuple(by_form), "options": by_form}
        settings["budget"] = budget
        settings |= {"population": None, "stand_ins": (), "compact": True, "accuracies": ()}
        settings["description"] = f"The forms that the open choices give to {crossing.experiment}"
        experiments[_experiment_name(name, budget, main)] = main.model_copy(update=settings)
    return PlannedCrossing(crossing.with_combinations(combinations), experiments, algorithms)


def _options(name: str, levels: list[Level], main: Experiment, configured: Configured) -> Options:
    population = _last([level.population for level in levels], main.population)
    options = dict(configured(main.model_copy(update={"population": population}), name).options)
    for level in levels:
        for pattern in main.model_copy(update={"options": level.options}).patterns_for(name):
            changes = level.options[pattern]
            options = {
                k: v for k, v in (options | changes).items() if k not in changes or v is not None
            }
    return options


def _last(values: list[Value | None], default: Value) -> Value:
    return next((value for value in reversed(values) if value is not None), default)


def _form_name(algorithm: str, options: Options, usual: Options) -> str:
    """The name with the options that differ. It has no character that a pattern would read."""
    keys = [key for key in sorted(options | usual) if options.get(key) != usual.get(key)]
    changes = [f"{key} {options.get(key, 'default')}" for key in keys]
    return re.sub(r"[][*?=/]", "", f"{algorithm} ({', '.join(changes) or 'unchanged'})")


def _experiment_name(crossing: str, budget: int | str, main: Experiment) -> str:
    return crossing if budget == main.budget else re.sub(r"[^\w.-]+", "_", f"{crossing}-{budget}")


def _check(crossing: Crossing, main: Experiment) -> None:
    if math.prod(map(len, crossing.choices.values())) > MAX_COMBINATIONS:
        raise InputError(f"the choices give more than {MAX_COMBINATIONS:,} combinations; use fewer")
    for choice, levels in crossing.choices.items():
        for name, level in levels.items():
            changed = main.model_copy(update={"options": level.options})
            matched = {pattern for a in main.algorithms for pattern in changed.patterns_for(a)}
            for pattern in level.options:
                if pattern not in matched:
                    raise InputError(
                        f"{choice}={name}: {unknown('algorithm', pattern, main.algorithms)}"
                    )
    for name, question in crossing.questions.items():
        require("algorithm", question.algorithms + question.rivals, main.algorithms, name)
        require("problem", question.problems, main.problems, name)
        _check_sides(name, question, main)
        require("choice", question.against, crossing.choices, name)
        for choice, level_name in question.against.items():
            require("level", [level_name], crossing.choices[choice], name)
        if question.measure in ("success", "evaluations") and main.target is None:
            raise InputError(f"{name}: this measure needs the experiment to have a `target`")
        if question.measure == "shrinks" and not main.counts:
            raise InputError(f"{name}: this measure needs the experiment to have `counts: true`")


def _check_sides(name: str, question: Question, main: Experiment) -> None:
    for algorithm in question.algorithms:
        if algorithm in question.rivals:
            raise InputError(
                f"{name}: {algorithm!r} cannot be its own rival; to compare it with itself under "
                "other choices, use `against`"
            )
    has_twins = any(METHODS[a].twin_of for a in main.algorithms if a in METHODS)
    if not (question.algorithms or question.rivals or has_twins or question.measure == "shrinks"):
        raise InputError(f"{name}: name the `algorithms` and the `rivals` that it compares")
