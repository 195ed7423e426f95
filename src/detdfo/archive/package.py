"""Packing a study. The same files always give the same bytes."""

import gzip
import hashlib
import io
import json
import os
import tarfile
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import jinja2
import yaml

from detdfo.archive import contents, crate, provenance
from detdfo.archive.crate import Checksum
from detdfo.study.config.model import Study
from detdfo.study.paths import PACKAGE_FILE
from detdfo.study.planning.plan import Plan
from detdfo.study.store.batches import read_batch, timing_file

Entries = dict[Path, Path | bytes]  # by path in the package: a file to copy, or the content

FOLDER = "replication-package"  # the one folder that the package unpacks to
CONFIG = Path("package.yaml")
SUMS = Path("SHA256SUMS")
CRATE = Path("ro-crate-metadata.json")


def write(study: Study, outputs: list[Path], overrides: Mapping[str, Any]) -> None:
    """Pack the study with these outputs, its raw runs and its sources. `overrides` is --config."""
    plan, sources = Plan(study), contents.study_files(study)
    facts = provenance.describe(plan)
    products = contents.output_files(study, [*outputs, *_raw_runs(plan)])
    members: Entries = {
        **contents.software_files(),
        **contents.used_files(plan.dependencies()),
        **sources,
        **products,
        CONFIG: _config(study, overrides),
        Path("PACKAGE.md"): _instructions(facts),
        Path("pins.txt"): _pins(facts["versions"]),
        Path("provenance.json"): f"{json.dumps(facts, indent=1, ensure_ascii=False)}\n".encode(),
    }
    day = datetime.fromisoformat(facts["date"]).replace(tzinfo=UTC)
    path = study.output / PACKAGE_FILE
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with (
            partial.open("wb") as file,
            gzip.GzipFile(filename="", fileobj=file, mode="wb", mtime=0) as compressed,
            tarfile.open(fileobj=compressed, mode="w", encoding="utf-8") as tar,
        ):
            packer = _TarWriter(tar, int(day.timestamp()))
            for name in sorted(members):
                packer.add(name, members[name])
            packer.add(CRATE, crate.describe(packer.checksums, CONFIG, products, facts))
            packer.add(SUMS, b"".join(map(_sum_line, sorted(packer.checksums.items()))))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    print(f"{len(packer.checksums):,} files in {path.stat().st_size:,} bytes")


class _TarWriter:
    """Adds files with no owner and one date, and takes each sum from the very bytes it packs."""

    def __init__(self, tar: tarfile.TarFile, date: int) -> None:
        self._tar, self._date = tar, date
        self.checksums: dict[Path, Checksum] = {}

    def add(self, name: Path, source: Path | bytes) -> None:
        content = source if isinstance(source, bytes) else source.read_bytes()
        entry = tarfile.TarInfo(f"{FOLDER}/{name.as_posix()}")
        entry.size, entry.mtime = len(content), self._date
        runnable = isinstance(source, Path) and source.stat().st_mode & 0o100
        entry.mode = 0o755 if runnable else 0o644
        self._tar.addfile(entry, io.BytesIO(content))
        self.checksums[name] = Checksum(hashlib.sha256(content).hexdigest(), len(content))


def _raw_runs(plan: Plan) -> list[Path]:
    """The batches that the study uses now, with their timings. Older ones stay behind."""
    batches = plan.all_batches()
    for batch in batches:
        read_batch(batch.path)  # refuses a damaged one, which a checksum would vouch for
    timings = [timing_file(batch.path) for batch in batches]
    return [*(batch.path for batch in batches), *filter(Path.exists, timings)]


def _config(study: Study, overrides: Mapping[str, Any]) -> bytes:
    """One config that stands for the --configfile and --config that the study was run with."""
    file = contents.place(Path(str(study.source.file)))
    settings = yaml.safe_load(CONFIG.read_bytes()) if file == CONFIG else {"include": str(file)}
    settings |= {key: value for key, value in overrides.items() if key != "study"}
    settings["output"] = str(contents.output_place(study))
    text = yaml.safe_dump(settings, allow_unicode=True, sort_keys=False)
    return f"# The study as it was packed.\n{text}".encode()


def _instructions(facts: dict[str, Any]) -> bytes:
    text = Path(__file__).with_name("PACKAGE.md.j2").read_text(encoding="utf-8")
    template = jinja2.Template(text, trim_blocks=True, keep_trailing_newline=True)
    return template.render(facts, software=facts["detdfo"]["source"]).encode()


def _pins(versions: Mapping[str, str]) -> bytes:
    pins = [f"{name}=={version}\n" for name, version in versions.items() if name != "detdfo"]
    return "".join(
        ["# The libraries that were installed when the study was packed.\n", *pins]
    ).encode()


def _sum_line(entry: tuple[Path, Checksum]) -> bytes:
    """In the format of sha256sum, where a leading backslash marks an escaped name."""
    name, checksum = entry[0].as_posix(), entry[1].sha256
    escaped = name.replace("\\", "\\\\").replace("\n", "\\n")
    return os.fsencode(("\\" if escaped != name else "") + f"{checksum}  {escaped}\n")
