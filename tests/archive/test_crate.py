"""The RO-Crate against the specifications that it names."""

import io
import json
import subprocess
from datetime import datetime
from importlib.resources import files
from pathlib import Path

import pytest
import requests
from urllib3 import HTTPResponse

from detdfo.archive import crate, provenance

NAMES = ["Snakefile", "package.yaml", "LICENSE", "README.md", "software/README.md", "out/é 1.csv"]
CONTEXT = "https://w3id.org/ro/crate/1.3/context"


def described(url=None):
    facts = {
        "title": "A study",
        "toy": False,
        "date": "2021-03-04",
        "collected": "2021-03-04T12:00:00+00:00",
        "git": {"commit": "0" * 40},
        "detdfo": {"version": "1.1.0", "url": url, "source": "./software"},
        "original": {"citation": "A thesis"},
    }
    checksums = dict.fromkeys(map(Path, NAMES), crate.Checksum("0" * 64, 0))
    return crate.describe(checksums, Path("package.yaml"), [Path(NAMES[-1])], facts)


@pytest.mark.parametrize("url", [None, "https://example.org/detdfo"])
def test_it_has_what_the_workflow_and_run_profiles_require(url):
    graph = {entity["@id"]: entity for entity in json.loads(described(url))["@graph"]}
    root, software = graph["./"], graph["#detdfo"]
    profiles = [graph[profile["@id"]] for profile in root["conformsTo"]]
    assert {(profile["name"], profile["version"]) for profile in profiles} == {
        ("Workflow RO-Crate", "1.1"),
        ("Process Run Crate", "0.6"),
        ("Workflow Run Crate", "0.6"),
    }
    assert all("CreativeWork" in profile["@type"] for profile in profiles)
    assert root["license"]["@id"] in graph
    workflow, run = graph[root["mainEntity"]["@id"]], graph[root["mentions"]["@id"]]
    assert set(workflow["@type"]) == {"File", "SoftwareSourceCode", "ComputationalWorkflow"}
    for tool in (software, graph[workflow["programmingLanguage"]["@id"]]):
        assert tool["name"] and tool["url"] and tool["version"]
    assert software["url"] == (url or {"@id": "software/README.md"})
    assert run["@type"] == "CreateAction" and root["mainEntity"] in run["instrument"]
    assert datetime.fromisoformat(run["endTime"]).tzinfo


def test_the_validator_accepts_it(tmp_path, monkeypatch):
    """It knows the other profiles only in their versions for RO-Crate 1.1."""
    validator = pytest.importorskip("rocrate_validator.services")

    def offline(adapter, request, **_):
        if request.url != CONTEXT:
            raise requests.ConnectionError(request.url)
        body = io.BytesIO((files("rocrate") / "data/ro-crate.jsonld").read_bytes())
        headers = {"Content-Type": "application/ld+json"}
        answer = HTTPResponse(body, headers, 200, preload_content=False, request_url=CONTEXT)
        return adapter.build_response(request, answer)

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", offline)
    for name in NAMES:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "ro-crate-metadata.json").write_bytes(described())
    settings = {"profile_identifier": "ro-crate-1.3", "no_cache": True}
    result = validator.validate(settings | {"rocrate_uri": str(tmp_path)})
    assert result.passed(), [issue.message for issue in result.get_issues()]


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        ("https://me:secret@example.org/a/detdfo.git?key=1", "https://example.org/a/detdfo.git"),
        ("git@example.org:a/detdfo.git", None),
        ("/home/me/detdfo", None),
    ],
)
def test_the_softwares_address_is_public_or_absent(tmp_path, remote, address):
    (tmp_path / "Snakefile").touch()
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in ("init", "add .", "commit -m Start", f"remote add origin {remote}"):
        subprocess.run([*git, *words.split()], check=True)
    assert provenance.software_address(tmp_path) == address
