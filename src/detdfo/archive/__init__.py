"""The replication package: a study's sources, runs and outputs, with checksums and provenance."""

from pathlib import Path

FOLDER = "replication-package"  # the one folder that it unpacks to
PACKAGE = Path("archive") / f"{FOLDER}.tar.gz"  # below the study's output
