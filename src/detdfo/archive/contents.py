"""Which files go into the package, and where. It is laid out like the working folder."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import detdfo
from detdfo.errors import InputError
from detdfo.study.config.model import Study
from detdfo.study.config.yaml_files import config_files, origin
from detdfo.study.imported_files import data_files
from detdfo.study.paths import THESIS_ARTICLE, Located, bundle
from detdfo.study.user_code.dependencies import Dependencies, matches, pending_log
from detdfo.study.user_code.locations import PACKED, absolute
from detdfo.study.user_code.sources import read_sources

Files = dict[Path, Path]  # the source of each path in the package

SOFTWARE = Path("software")  # detdfo's own sources, unless the working folder is its checkout
MOVED_OUTPUT = Path("out")  # stands in for an output folder outside the working folder

_WORKFLOW = ("Snakefile", "workflow", "profiles", "config", "docs", ".gitignore")
_ABOUT = ("README.md", "LICENSE", "CITATION.cff", "requirements.txt", "environment.yml")
_PROJECT = ("pyproject.toml", "run", "CONTRIBUTING.md", "CHANGELOG.md", "tools/hatch_build.py")
_DEVELOPMENT = (
    "requirements-dev.txt",
    "tests",
    "tools",
    "benchmarks",
    ".ci",
    ".snakemake-workflow-catalog.yml",
)


def in_checkout() -> bool:
    return bundle().resolve() == Path.cwd()


def place(path: Path) -> Path | None:
    """A path relative to the working folder, if it is inside."""
    for full in (absolute(path), path.resolve()):
        if full.is_relative_to(Path.cwd()):
            return full.relative_to(Path.cwd())
    return None


def output_place(study: Study) -> Path:
    return place(study.output) or MOVED_OUTPUT


def software_files() -> Files:
    """The detdfo that is running, as a project that pip can install, even if it was a wheel."""
    package = Path(detdfo.__file__).parent
    code = [entry.name for entry in package.iterdir() if entry.name != "bundle"]
    files = {"src/detdfo" / name: file for name, file in _below(package, _visible(code)).items()}
    files |= _below(bundle(), (*_WORKFLOW, *_ABOUT, *_PROJECT, THESIS_ARTICLE))
    if in_checkout():
        return files | _below(bundle(), _DEVELOPMENT)
    return {SOFTWARE / name: file for name, file in files.items()}


def study_files(study: Study) -> Files:
    """The workflow, config/, and whatever else the config names."""
    _refuse_absolute_paths(study.source.settings)
    files = _below(Path(), (*_WORKFLOW, *_ABOUT))
    for file in _named_files(study):
        files[_inside(file)] = file
    return files


def used_files(dependencies: Dependencies) -> Files:
    """What the user's code read. A module from elsewhere goes beside the function that needs it."""
    files: Files = {}
    for dependency in dependencies:
        for path in dependency.paths():
            if dependency.kind == "pattern":
                inner = [file for file in matches(path) if file.is_file()]
                files |= {_inside(file): file for file in inner}
            elif dependency.kind == "file" and path.is_file():
                files[_inside(path)] = path
                if log := pending_log(path):
                    files[_inside(Path(f"{path}-wal"))] = log
            elif path.is_file():
                name = dependency.name if "/" in dependency.name else path.name
                files[_inside(Path(dependency.base)) / PACKED / name] = path
    return files


def _inside(file: Path) -> Path:
    if (name := place(file)) is None:
        raise InputError(
            f"the study reads {file}, which is outside the working folder, so the package "
            "would lack it; copy it into config/ and name it there"
        )
    return name


def output_files(study: Study, paths: Iterable[Path]) -> Files:
    folder = output_place(study)
    return {folder / path.relative_to(study.output): path for path in paths}


def _named_files(study: Study) -> Iterator[Path]:
    if study.source.file:
        yield from config_files(study.source.file)
    if study.article:
        yield study.article
    for spec in (*study.figures.values(), *study.tables.values(), study.replication):
        if spec:
            yield from spec.files()
    for algorithm in study.algorithms.values():
        if algorithm.runs:
            yield from data_files(algorithm.runs)
    sources = [read_sources(a.functions, a.files) for a in study.algorithms.values()]
    sources += [read_sources(p.functions, p.files) for p in study.problems.values()]
    yield from (Path(dependency.name) for source in sources for dependency in source.dependencies)


def _refuse_absolute_paths(value: object) -> None:
    """Refuse a setting that is a full path: it would lead out of the unpacked package."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            _refuse_absolute_paths(item)
    elif isinstance(value, Located) and value.startswith(("/", "~/")):
        file = Path(value.partition(".py:")[0] + ".py" if ".py:" in value else value)
        if os.path.isfile(file.expanduser()):  # noqa: PTH113 (any text may come here)
            raise InputError(
                f"{origin(value)}: {file} would not be found on another machine; "
                "give its path relative to the config file"
            )


def _below(root: Path, names: Iterable[str]) -> Files:
    """Those of the named files that exist, and the visible files in the named folders."""
    found = []
    for name in names:
        found.append(root / name)
        for folder, folders, files in os.walk(root / name):
            folders[:] = _visible(folders)
            found += [Path(folder, file) for file in _visible(files)]
    return {path.relative_to(root): path for path in found if path.is_file()}


def _visible(names: Iterable[str]) -> list[str]:
    return [name for name in names if not name.startswith(".") and name != "__pycache__"]
