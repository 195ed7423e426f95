"""Print where a page of the manual is on this machine."""

import argparse
from pathlib import Path

from detdfo.errors import unknown
from detdfo.study.paths import bundle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "page", nargs="?", default="index", help="such as figures; default: the list of all pages"
    )


def main(arguments: argparse.Namespace) -> int:
    print(page_path(arguments.page))
    return 0


def page_path(name: str) -> Path:
    """The file of a page, which may also be named as in docs/figures.md."""
    folder = bundle() / "docs"
    pages = {
        file.relative_to(folder).with_suffix("").as_posix(): file for file in folder.rglob("*.md")
    }
    key = name.removeprefix("docs/").removesuffix(".md")
    if key not in pages:
        raise unknown("page", name, sorted(pages))
    return pages[key]
