"""The `detdfo` command. A subcommand is a module with `add_arguments` and `main`."""

import argparse
import os
import sys
from collections.abc import Sequence

import detdfo
from detdfo.cli import docs, init, listing, run, verify
from detdfo.errors import DetdfoError

COMMANDS = {"run": run, "list": listing, "init": init, "verify": verify, "docs": docs}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        status: int = COMMANDS[arguments.command].main(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (DetdfoError, OSError) as error:
        print(f"detdfo: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="detdfo", description="Derivative-free optimizers, and studies that compare them."
    )
    parser.add_argument("--version", action="version", version=detdfo.__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        summary = module.__doc__
        module.add_arguments(commands.add_parser(name, help=summary, description=summary))
    return parser
