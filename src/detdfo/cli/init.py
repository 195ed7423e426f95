"""Make a folder with a study that is ready to run."""

import argparse
import re
import shlex
from pathlib import Path

from detdfo.cli.docs import page_path
from detdfo.errors import InputError
from detdfo.study.paths import THESIS_ARTICLE, bundle

SNAKEFILE = """\
# The study is described in config/config.yaml. Its rules come with the installed detdfo.
# `detdfo docs` prints where the manual is, and `detdfo docs reference/config` the page of all keys.

from detdfo.study.paths import workflow_file


include: workflow_file()


# Add rules of your own below, and their files here. They can use `config`, `study` and `OUT`.
rule all:
    input:
        rules.everything.input,
    localrule: True
    message:
        "Everything is up to date"
"""
GITIGNORE = """\
.snakemake/
.detdfo/
__pycache__/
logs/
/build/
**/results/runs/
**/results/**/seed-*.json
export/
**/archive/*.tar.gz
.*.partial
"""

# For each template: what its files and folders are called in the new study, and in the bundle.
_THESIS = ("config/config.yaml", "config/quick.yaml", "config/thesis", THESIS_ARTICLE)
TEMPLATES = {
    "example": {"config": "config/example"},
    "paper": {"config": "config/paper", "config/solver.py": "config/example/solver.py"},
    "thesis": {name: name for name in _THESIS},
}
PROFILES = {
    "profiles/default": "workflow/profiles/default",  # the one place where Snakemake looks
    "workflow/profiles/slurm": "workflow/profiles/slurm",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to make the study")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--template", choices=TEMPLATES, default="example", help="default: example")
    choice.add_argument(
        "--thesis",
        action="store_const",
        dest="template",
        const="thesis",
        help="short for --template thesis",
    )


def main(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.folder
    files = {Path("Snakefile"): SNAKEFILE.encode()} | _copies(
        PROFILES | TEMPLATES[arguments.template]
    )
    if folder.is_file():
        raise InputError(f"{folder} is a file; name a folder")
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists, so nothing was written; name a new folder")
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    if not (folder / ".gitignore").exists():
        (folder / ".gitignore").write_text(GITIGNORE)
    print(f"The study is described in {folder / 'config/config.yaml'}. To run it:")
    print(f"  cd {shlex.quote(str(folder))}\n  snakemake --cores 2")
    print(f"The manual starts at {page_path('index')}")
    print(f"Its guide to a study of your own is {page_path('own-study')}")
    return 0


def _copies(sources: dict[str, str]) -> dict[Path, bytes]:
    files = {}
    for target, name in sources.items():
        source = bundle() / name
        for file in (source, *sorted(source.rglob("*"))):
            if file.is_file() and "__pycache__" not in file.relative_to(source).parts:
                files[target / file.relative_to(source)] = _content(file)
    return files


def _content(file: Path) -> bytes:
    """A new study has no docs/, so a comment that names a page gives the command that finds it."""
    if file.suffix not in (".yaml", ".py"):
        return file.read_bytes()
    return re.sub(rb"(?<![\w/])docs/([\w/-]+)\.md", rb"`detdfo docs \1`", file.read_bytes())
