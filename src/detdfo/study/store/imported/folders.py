"""The text files of a folder or an archive. An archive is read without unpacking it."""

import contextlib
import lzma
import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from detdfo.errors import InputError
from detdfo.study.imported_files import MAX_FOLDER, LogFormat, data_files, recognise
from detdfo.text.sheets import decoded
from detdfo.text.sizes import check_size

MAX_FILES = 100_000
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError)

Texts = dict[str, str]  # each file's text, by its path within the folder


def read_folder(path: Path) -> tuple[LogFormat, Texts]:
    try:
        with contextlib.ExitStack() as stack:
            readers, total = {}, 0
            for count, (name, size, read) in enumerate(_members(path, stack), 1):
                total += size
                check_size(path, total, MAX_FOLDER)
                if count > MAX_FILES:
                    raise InputError(f"{path} holds more than the limit of {MAX_FILES:,} files")
                if not posixpath.basename(name).startswith("._"):  # macOS adds these to archives
                    readers[posixpath.normpath(name.replace("\\", "/"))] = read
            layout, names = recognise(path, readers)
            return layout, {name: decoded(path / name, readers[name]()) for name in names}
    except (*_DAMAGE, RuntimeError) as error:  # the last if a zip file has a password
        raise InputError(f"cannot read {path}, which may be damaged: {error}") from None


def _members(
    path: Path, stack: contextlib.ExitStack
) -> Iterator[tuple[str, int, Callable[[], bytes]]]:
    """Each file's name and size, and a function that reads it."""
    if path.is_dir():
        for file in data_files(path):
            yield file.relative_to(path).as_posix(), file.stat().st_size, file.read_bytes
    elif zipfile.is_zipfile(path):
        packed = stack.enter_context(zipfile.ZipFile(path))
        yield from ((m.filename, m.file_size, partial(packed.read, m)) for m in packed.infolist())
    else:
        tape = stack.enter_context(tarfile.open(path))  # noqa: SIM115
        for member in tape:
            if member.isfile() and (stream := tape.extractfile(member)):
                yield member.name, member.size, stream.read
