"""Make a folder with a study that is ready to run."""

import argparse
import shlex
import shutil
from pathlib import Path

from detdfo.errors import InputError
from detdfo.study.paths import THESIS_ARTICLE, bundle

GITIGNORE = """\
.snakemake/
.detdfo/
__pycache__/
logs/
/build/
**/results/runs/
**/archive/*.tar.gz
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to make the study")
    parser.add_argument("--thesis", action="store_true", help="the thesis, not the small example")


def main(arguments: argparse.Namespace) -> int:
    folder: Path = arguments.folder
    files = _files(thesis=arguments.thesis)
    if folder.is_file():
        raise InputError(f"{folder} is a file; name a folder")
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists, so nothing was written; name a new folder")
    for name, source in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, folder / name)
    if not (folder / ".gitignore").exists():
        (folder / ".gitignore").write_text(GITIGNORE)
    print(f"The study is described in {folder / 'config/config.yaml'}. To run it:")
    print(f"  cd {shlex.quote(str(folder))}\n  snakemake --cores 2")
    return 0


def _files(*, thesis: bool) -> dict[Path, Path]:
    """Each file of the new folder, and its source."""
    copies = {name: name for name in ("Snakefile", "workflow", "config/README.md", "docs")}
    copies["profiles/default"] = "workflow/profiles/default"  # the one place Snakemake looks
    if thesis:
        copies |= {f"config/{n}": f"config/{n}" for n in ("config.yaml", "quick.yaml", "thesis")}
        copies[THESIS_ARTICLE] = THESIS_ARTICLE
    else:
        copies["config"] = "config/example"
    files = {}
    for target, name in copies.items():
        source = bundle() / name
        for file in (source, *sorted(source.rglob("*"))):
            if file.is_file() and "__pycache__" not in file.relative_to(source).parts:
                files[target / file.relative_to(source)] = file
    return files
