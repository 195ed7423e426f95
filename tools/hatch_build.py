"""A hook of the wheel's build, which adds the files that the manual's pages link to.

They are not listed in pyproject.toml because most are outputs of a study, such as the article.
Someone who has deleted those in order to make them again must still be able to install.
"""

import re
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PAGES = ("*.md", "docs/**/*.md", "config/README.md")
LINK = re.compile(r"\]\(([^)#:]+)[)#]")


class LinkedFiles(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # the pages are then read in the checkout
            return
        root = Path(self.root).resolve()
        bundled = [Path(path).resolve() for path in self.build_config.force_include]
        for file in linked_files(root):
            if not any(file.is_relative_to(path) for path in bundled):
                build_data["force_include"][str(file)] = f"detdfo/bundle/{file.relative_to(root)}"


def linked_files(root: Path) -> list[Path]:
    files = set()
    for page in (page for pattern in PAGES for page in root.glob(pattern)):
        for link in LINK.findall(page.read_text(encoding="utf-8")):
            path = (page.parent / link).resolve()
            files |= {path, *path.rglob("*")}
    return sorted(file for file in files if file.is_file() and file.is_relative_to(root))
