"""Raw runs: a block of one case's seeds in one NumPy .npz file. See docs/formats.md."""

import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

import detdfo
from detdfo.errors import DetdfoError, InputError
from detdfo.study.files import write_atomically

FORMAT = 2
FIRST_RELEASE = "1.0.0"  # which wrote format 1, and did not record itself
RunRow = dict[str, Any]  # one run, by the names of a batch's fields
Header = dict[str, Any]

_FIRST_HEADER: Header = {"release": FIRST_RELEASE, "used": [], "failed": {}}
_TYPES = dict.fromkeys(("best", "violation", "x", "g", "curve"), "<f8") | {"status": "<U7"}
_NAME = re.compile(r"(\d+)-(\d+)\.npz")


def block_name(seeds: range) -> str:
    return f"{seeds[0]}-{seeds[-1]}"


def parse_block(name: str) -> range:
    first, last = name.split("-")
    return range(int(first), int(last) + 1)


def as_array(rows: Sequence[RunRow]) -> np.ndarray:
    """A record for each run. A failed run has no counts of steps, and gets zeros."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {
        name: np.array([row.get(name, 0) for row in rows], dtype=_TYPES.get(name, "<i8"))
        for name in names
    }
    runs = np.zeros(len(rows), [(name, c.dtype, c.shape[1:]) for name, c in columns.items()])
    for name, column in columns.items():
        runs[name] = column
    return runs


def as_rows(runs: np.ndarray) -> list[RunRow]:
    return [{name: run[name] for name in runs.dtype.names or ()} for run in runs]


def as_json(algorithm: str, problem: str, row: RunRow, is_maximised: bool) -> str:
    """One run on one line. JSON has no infinity, so a value that is not finite becomes null."""

    def finite(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    return json.dumps(
        {
            "algorithm": algorithm,
            "problem": problem,
            "seed": int(row["seed"]),
            "best": finite(0.0 - row["best"] if is_maximised else row["best"]),
            "violation": finite(row["violation"]),
            "evaluations": int(row["evaluations"]),
            "status": str(row["status"]),
            "x": [*map(finite, row["x"])],
        }
    )


def write_batch(path: Path, about: Header, runs: np.ndarray) -> None:
    header = {"format": FORMAT, "key": path.parent.name, "release": detdfo.__version__, **about}
    text = json.dumps(header, sort_keys=True, default=str)
    content = io.BytesIO()
    np.savez_compressed(content, header=np.array(text.encode()), runs=runs)
    write_atomically(path, content.getvalue())


def read_header(path: Path) -> Header:
    with _opened(path) as (header, _):
        return header


def read_batch(path: Path) -> np.ndarray:
    """A record for each run, in any format so far. A damaged file is set aside and refused."""
    try:
        with _opened(path) as (header, archive):
            runs = archive["runs"]
            if runs["seed"].tolist() != list(parse_block(path.stem)):
                raise ValueError
    except InputError:
        set_aside(path)
        raise
    if header["format"] == 1:
        return as_array([row | {"status": "ok"} for row in as_rows(runs)])
    return runs


def read_batches(paths: Sequence[Path]) -> np.ndarray:
    batches = [read_batch(path) for path in paths]
    if len({batch.dtype for batch in batches}) == 1:
        return np.concatenate(batches)
    return as_array([row for batch in batches for row in as_rows(batch)])


def timing_file(batch: Path) -> Path:
    """Where a batch's cost is logged."""
    return batch.parents[5].joinpath("logs", *batch.parts[-5:]).with_suffix(".json")


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Header, Any]]:
    """A batch's header and its open file. One that is not what its path says is refused."""
    try:
        with path.open("rb") as file, np.load(file) as archive:  # zip checks each member's CRC
            header = _FIRST_HEADER | json.loads(archive["header"].item())
            if header["key"] != path.parent.name:
                raise ValueError
            if header["format"] > FORMAT:
                raise DetdfoError(f"the run file {path} is from a later detdfo; upgrade to read it")
            yield header, archive
    except FileNotFoundError:
        raise InputError(f"the run file {path} is missing; run snakemake to rebuild it") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, NotImplementedError):
        message = f"the run file {path} is damaged; run snakemake again to rebuild it"
        raise InputError(message) from None


def batch_files(folder: Path) -> dict[range, Path]:
    """The files in a case's folder, by their blocks of seeds."""
    paths = sorted(folder.glob("*.npz"))
    return {parse_block(path.stem): path for path in paths if _NAME.fullmatch(path.name)}


def set_aside(path: Path) -> None:
    """Rename a damaged file, so that the workflow makes it again."""
    with suppress(FileNotFoundError):
        path.replace(path.with_suffix(".damaged"))


def cover(ends: list[int], stored: list[range], size: int) -> list[range]:
    """Blocks holding the seeds below each of `ends`: stored ones, and new ones for the gaps."""
    waiting = sorted(stored, key=lambda block: -block.start)
    blocks: list[range] = []
    seed = 0
    while seed < max(ends):
        begun = []
        while waiting and waiting[-1].start <= seed:
            begun.append(waiting.pop())
        block = max(begun, key=lambda block: (block.stop, block.start), default=range(0))
        if block.stop <= seed:
            stops = [seed + size, *(end for end in ends if end > seed)]
            block = range(seed, min(stops + [following.start for following in waiting[-1:]]))
        blocks.append(block)
        seed = block.stop
    return blocks
