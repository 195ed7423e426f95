"""Run one method on one problem and print the result as JSON."""

import argparse
import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from detdfo.errors import DetdfoError, InputError
from detdfo.study.paths import default_config

if TYPE_CHECKING:
    from detdfo.study.config.model import Study
    from detdfo.study.planning.cases import Case

DEFAULT_BUDGET = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("method", metavar="METHOD", help="see `detdfo list`")
    parser.add_argument("problem", metavar="PROBLEM")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--experiment", metavar="E", help="repeat this experiment's run exactly")
    parser.add_argument(
        "--configfile",
        type=Path,
        metavar="FILE",
        help="the study (default: config/config.yaml if there is one, else the thesis)",
    )
    own = parser.add_argument_group("settings, when there is no --experiment")
    own.add_argument("--budget", type=float, help=f"evaluations (default: {DEFAULT_BUDGET})")
    own.add_argument("--target", type=float, help="stop at this distance from the optimum")
    own.add_argument(
        "--option", action="append", default=[], metavar="KEY=VALUE", help="such as population=50"
    )


def main(arguments: argparse.Namespace) -> int:
    from detdfo.study.jobs.batch_job import single_run
    from detdfo.study.store.batches import as_json

    if arguments.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {arguments.seed}")
    case = _experiment_case(arguments) if arguments.experiment else _lone_case(arguments)
    with contextlib.redirect_stdout(sys.stderr):  # a user's function may print
        run = single_run(case, arguments.seed)
    message = f"{case}: seed {run.seed} {run.error}"
    if run.failed and case.on_failure == "stop":
        raise DetdfoError(message)
    if run.error:
        print(f"detdfo: {message}", file=sys.stderr)
    print(as_json(*case.names, run.row, case.is_maximised))
    return 0


def _experiment_case(arguments: argparse.Namespace) -> "Case":
    from detdfo.study.config.model import load_study
    from detdfo.study.planning.cases import check_names, experiment_cases

    name = arguments.experiment
    if arguments.option or arguments.budget is not None or arguments.target is not None:
        raise InputError("--experiment sets the budget, target and options; give those or it")
    study = load_study(arguments.configfile or default_config())
    algorithm = study.algorithm_name(arguments.method)
    problem = study.problem_name(arguments.problem)
    check_names(study, name, algorithm, problem)
    return experiment_cases(study, name)[algorithm, problem]


def _lone_case(arguments: argparse.Namespace) -> "Case":
    from detdfo.problems import get_problem
    from detdfo.study.planning.cases import experiment_cases

    cases = experiment_cases(_lone_study(arguments), "run")
    if len(cases) != 1:
        raise InputError("name one algorithm and one problem: no pattern, sweep or imported runs")
    (case,) = cases.values()
    problem = case.problem
    optimum = get_problem(problem).f_opt if isinstance(problem, str) else problem.optimum
    if arguments.target is not None and optimum is None:
        raise InputError(
            f"--target is a distance from the optimum; give {case.problem_spec.name} one"
        )
    return case


def _lone_study(arguments: argparse.Namespace) -> "Study":
    """A study of one run, which can name the algorithms and problems of the study at hand."""
    from detdfo.study.config.messages import ConfigSource
    from detdfo.study.config.model import build_study
    from detdfo.study.config.yaml_files import read_config

    file = arguments.configfile or default_config()
    declared = read_config(file)
    experiment = {
        "algorithms": [arguments.method],
        "problems": [arguments.problem],
        "seeds": 1,
        "budget": DEFAULT_BUDGET if arguments.budget is None else arguments.budget,
        "target": arguments.target,
        "options": {"*": dict(map(_option, arguments.option))},
    }
    shared = ("algorithms", "problems", "constants")
    settings = {key: declared[key] for key in shared if key in declared}
    return build_study(ConfigSource(None, settings | {"experiments": {"run": experiment}}))


def _option(text: str) -> tuple[str, Any]:
    from detdfo.study.config.yaml_files import parse_value

    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option takes KEY=VALUE, such as population=50, not {text!r}")
    return key.strip(), parse_value(value)
