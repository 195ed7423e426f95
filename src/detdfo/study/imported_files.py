"""Which files an algorithm's `runs` stands for. Planning needs this, and none of the readers."""

import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import Literal

from detdfo.errors import InputError
from detdfo.study.files import digest
from detdfo.text.sizes import MAX_SHEET, check_size

MAX_FOLDER = 1_000_000_000  # bytes, unpacked
ARCHIVES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")

LogFormat = Literal["coco", "iohprofiler", "cec"]
CEC_MATRIX = re.compile(r"(.+?)_f?(\d{1,3})_d?(\d{1,4})d?\.(?:txt|dat|csv)", re.IGNORECASE)
# For each layout: the name of a file that marks it, and the names of all its files.
_LAYOUTS: dict[LogFormat, tuple[re.Pattern[str], re.Pattern[str]]] = {
    "coco": (re.compile(r".*\.info"), re.compile(r".*\.(info|dat|tdat)")),
    "iohprofiler": (re.compile(r"IOHprofiler.*\.json"), re.compile(r"IOHprofiler.*\.(json|dat)")),
    "cec": (CEC_MATRIX, CEC_MATRIX),
}


def is_folder(path: Path) -> bool:
    """Whether it is a folder or an archive of one, and so not a CSV file."""
    return path.is_dir() or path.name.lower().endswith(ARCHIVES)


def recognise(path: Path, names: Iterable[str]) -> tuple[LogFormat, list[str]]:
    """The layout of a folder that has these files, and those of them that belong to it."""
    files = {name: PurePosixPath(name).name for name in names}
    for layout, (marker, member) in _LAYOUTS.items():
        if any(map(marker.fullmatch, files.values())):
            return layout, [name for name, file in files.items() if member.fullmatch(file)]
    raise InputError(
        f"{path} holds no .info files of COCO's, no IOHprofiler_*.json files, and no matrices "
        "named <algorithm>_<function>_<n>.txt as CEC's are. Name such a folder, or a CSV file"
    )


def data_files(path: Path) -> list[Path]:
    """The file itself, or the files to read in a folder. Too much data is refused unread."""
    if not path.exists():
        raise InputError(f"there is no file or folder {path}")
    files = [path]
    if path.is_dir():
        found = (file.as_posix() for file in sorted(path.rglob("*")) if file.is_file())
        files = [*map(Path, recognise(path, found)[1])]
    elif path.suffix in (".json", ".info"):
        raise InputError(f"{path} is only one part of a log; name the folder that holds it")
    size = sum(file.stat().st_size for file in files)
    check_size(path, size, MAX_FOLDER if is_folder(path) else MAX_SHEET)
    return files


def content_digest(path: Path) -> str:
    """A hash of the data, and of the name that exhibits give as their source."""
    files = {f.relative_to(path.parent).as_posix(): f for f in data_files(path)}
    return digest({name: digest(file.read_bytes()) for name, file in files.items()})
