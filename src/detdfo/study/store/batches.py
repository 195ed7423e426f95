"""Raw runs: a block of one cell's seeds in one NumPy .npz file. See docs/formats.md."""

import io
import json
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from detdfo.errors import InputError
from detdfo.study.files import write_atomically

FORMAT = 1
_NAME = re.compile(r"(\d+)-(\d+)\.npz")


def block_name(seeds: range) -> str:
    return f"{seeds[0]}-{seeds[-1]}"


def parse_block(name: str) -> range:
    first, last = name.split("-")
    return range(int(first), int(last) + 1)


def write_batch(path: Path, key: str, settings: dict[str, object], runs: np.ndarray) -> None:
    header = json.dumps({"format": FORMAT, "key": key, **settings}, sort_keys=True, default=str)
    content = io.BytesIO()
    np.savez_compressed(content, header=np.array(header.encode()), runs=runs)
    write_atomically(path, content.getvalue())


def read_batch(path: Path) -> np.ndarray:
    """A record for each run. A batch that is not what its path says is set aside and refused."""
    try:
        with path.open("rb") as file, np.load(file) as archive:  # zip checks each member's CRC
            header, runs = json.loads(archive["header"].item()), archive["runs"]
        expected = (FORMAT, path.parent.name, list(parse_block(path.stem)))
        if (header["format"], header["key"], runs["seed"].tolist()) == expected:
            return runs
    except FileNotFoundError:
        raise InputError(f"the batch {path} is missing; run snakemake to rebuild it") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, NotImplementedError):
        pass
    _set_aside(path)
    raise InputError(f"the batch {path} is damaged; run snakemake again to rebuild it")


def stored_blocks(folder: Path) -> tuple[list[range], list[Path]]:
    """The blocks in a cell's folder, and the files set aside because they were cut short."""
    blocks, damaged = [], []
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if not _NAME.fullmatch(path.name):
            continue
        if zipfile.is_zipfile(path):
            blocks.append(parse_block(path.stem))
        else:
            _set_aside(path)
            damaged.append(path)
    return blocks, damaged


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


def _set_aside(path: Path) -> None:
    path.replace(path.with_suffix(".damaged"))
