"""A Sphinx extension that makes a site of pages which are written for GitHub.

The navigation is that of docs/index.md: each section there is a group, and each list item that
starts with a link is a page. A link to a file or folder that is no page leads to a copy of it.
"""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import quote

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

SHORT_CELL = 22  # characters
ITEM = re.compile(r"^- \[(.*?)\]\(([^)#:]+)\.md\)", re.MULTILINE)


def add_navigation(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname != app.config.root_doc:
        return
    for section in re.split(r"^## ", source[0], flags=re.MULTILINE)[1:]:
        caption = section.partition("\n")[0]
        pages = [f"{title} <{page}>" for title, page in ITEM.findall(section)]
        lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
        source[0] += "\n\n" + "\n".join(lines)


def link_to_copies(app: Sphinx, doctree: nodes.document) -> None:
    """MyST would offer a file as a download, and refuse a folder. It reports what is missing."""
    folder = app.env.doc2path(app.env.docname).parent
    links = [*doctree.findall(addnodes.download_reference), *doctree.findall(addnodes.pending_xref)]
    for link in links:
        if link.get("refdomain") != "doc":
            path = Path(os.path.normpath(folder / link["reftarget"]))
        elif link["reftarget"] not in app.env.found_docs:  # Markdown, but none of the site's pages
            path = app.srcdir / f"{link['reftarget']}.md"
        else:
            continue
        if path.exists() and path.is_relative_to(app.srcdir):
            _copy(path, app.outdir / path.relative_to(app.srcdir))
            address = quote(os.path.relpath(path, folder))
            link.replace_self(nodes.reference("", "", *link[0].children, refuri=address))


def mark_cells(app: Sphinx, doctree: nodes.document) -> None:
    """Tell the style sheet which cells of a table may wrap, since CSS cannot count characters."""
    for cell in doctree.findall(nodes.entry):
        cell["classes"].append("short" if len(cell.astext()) <= SHORT_CELL else "prose")


def _copy(source: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, copy, dirs_exist_ok=True)
    else:
        shutil.copyfile(source, copy)


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", mark_cells)
    app.connect("doctree-read", link_to_copies, priority=100)  # before downloads are collected
