"""RO-Crate metadata: what the package holds and how it was made, for programs to read.

It follows RO-Crate 1.3 and Workflow Run Crate 0.6, with the two profiles that this extends.
"""

import mimetypes
from collections.abc import Collection, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

WORKFLOW = Path("Snakefile")
README = Path("README.md")
_RUN_PROFILES = {
    "https://w3id.org/ro/wfrun/process/0.6": "Process Run Crate",
    "https://w3id.org/ro/wfrun/workflow/0.6": "Workflow Run Crate",
}
_TYPES = mimetypes.MimeTypes()  # Python's own table, so the system's cannot change the bytes
_MEDIA_TYPES = {  # by suffix, or else by name
    "LICENSE": "text/plain",
    "Snakefile": "text/x-python",
    ".cff": "application/yaml",
    ".gitignore": "text/plain",
    ".j2": "text/plain",
    ".md": "text/markdown",
    ".npz": "application/zip",
    ".smk": "text/x-python",
    ".toml": "application/toml",
    ".yaml": "application/yaml",
    ".yml": "application/yaml",
}


class Checksum(NamedTuple):
    sha256: str
    size: int


def describe(
    files: Mapping[Path, Checksum], config: Path, outputs: Collection[Path], facts: dict[str, Any]
) -> bytes:
    """The content of ro-crate-metadata.json, given the package's files and its provenance."""
    crate = ROCrate(version="1.3")
    crate.name = facts["title"]
    crate.description = _description(facts)
    crate.datePublished = facts["date"]
    crate.license = _licence(files)

    entities = {name: _add_file(crate, name, checksum) for name, checksum in files.items()}
    if README in entities:
        entities[README]["about"] = crate.root_dataset
    for address, name in _RUN_PROFILES.items():
        profile = _add(crate, address, ["CreativeWork", "Profile"], name)
        profile["version"] = address.rpartition("/")[2]
        crate.root_dataset.append_to("conformsTo", profile)

    software = _add(crate, "#detdfo", "SoftwareApplication", "detdfo")
    software["version"] = facts["detdfo"]["version"]
    packed_copy = {"@id": Path(facts["detdfo"]["source"], README).as_posix()}
    software["url"] = facts["detdfo"]["url"] or packed_copy
    run = crate.add_action(
        [entities[WORKFLOW], software],
        "#run",
        result=[entity for name, entity in entities.items() if name in outputs],
        properties={
            "name": "The run of the study",
            "description": "See provenance.json.",
            "endTime": facts["collected"],
            "object": {"@id": entities[config].id},
            "actionStatus": {"@id": "http://schema.org/CompletedActionStatus"},
        },
    )
    crate.root_dataset["mentions"] = run
    if facts["git"]:
        crate.root_dataset["version"] = facts["git"]["commit"]
    if facts["original"]:
        original = _add(crate, "#original", "CreativeWork", facts["original"]["citation"])
        crate.root_dataset["isBasedOn"] = original
    return b"".join(chunk for _, chunk in crate.metadata.stream()) + b"\n"


def _description(facts: dict[str, Any]) -> str:
    text = "The sources, config, raw runs, results, figures, tables and reports of a study."
    return f"{text} It was run at toy size, so it shows nothing." if facts["toy"] else text


def _licence(files: Collection[Path]) -> Any:
    """A study's licence is its owner's to choose, so detdfo's is never assumed."""
    return {"@id": "LICENSE"} if Path("LICENSE") in files else "No licence is stated."


def _add_file(crate: ROCrate, name: Path, checksum: Checksum) -> Any:
    properties = {"name": name.name, "sha256": checksum.sha256, "contentSize": str(checksum.size)}
    if media_type := _MEDIA_TYPES.get(name.suffix or name.name) or _TYPES.guess_type(name.name)[0]:
        properties["encodingFormat"] = media_type
    if name != WORKFLOW:
        return crate.add_file(dest_path=name, properties=properties)
    return crate.add_workflow(
        dest_path=WORKFLOW,
        properties=properties,
        main=True,
        lang="snakemake",
        lang_version=metadata.version("snakemake"),
    )


def _add(crate: ROCrate, identifier: str, kind: str | list[str], name: str) -> Any:
    return crate.add(ContextEntity(crate, identifier, properties={"@type": kind, "name": name}))
