"""Build the manual as a web site in build/site/. A broken link, anchor or image fails the build.

./run pip install -r requirements-dev.txt  # once
./run python tools/build_site.py
"""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]


def build(source: Path, site: Path) -> int:
    """Sphinx's exit status. It starts afresh, so that no page or file of an earlier build stays."""
    try:
        from sphinx.cmd.build import build_main
    except ImportError:
        sys.exit("The site needs Sphinx. Run: ./run pip install -r requirements-dev.txt")
    if (site / "searchindex.js").exists():  # never a folder that holds something else
        shutil.rmtree(site)
    with TemporaryDirectory() as scratch:
        folders = ["--conf-dir", ROOT / "tools" / "site", "--doctree-dir", scratch, source, site]
        return build_main(["--quiet", "--fail-on-warning", *map(str, folders)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", nargs="?", type=Path, default=ROOT, help="the folder with docs/")
    parser.add_argument("site", nargs="?", type=Path, default=ROOT / "build" / "site")
    arguments = parser.parse_args()
    if status := build(arguments.source, arguments.site):
        sys.exit(status)
    print(f"Open {(arguments.site / 'index.html').resolve().as_uri()}")
