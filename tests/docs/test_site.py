"""The site's navigation is complete, its build notices broken links, and a new study finds it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from detdfo.cli import main
from detdfo.cli.init import TEMPLATES

ROOT = Path(__file__).resolve().parents[2]
INDEX = "# Start\n\n## Guides\n\n- [A guide](guide.md)\n"
SOUND = "[A](#guide) [B](index.md#guides) [C](../data/paper.pdf) [D](../data) [E](../data/note.md)"
BROKEN = {
    "absent.md": "[A page](absent.md)",
    "no-heading": "[A heading there](index.md#no-heading)",
    "none-here": "[A heading here](#none-here)",
    "absent.pdf": "[A file](../data/absent.pdf)",
    "absent.png": "![An image](absent.png)",
}


def test_every_page_is_in_the_navigation():
    index = ROOT / "docs" / "index.md"
    items = re.findall(r"^- \[.*?\]\(([^)#]+\.md)\)", index.read_text(encoding="utf-8"), re.M)
    pages = {*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "config" / "README.md"}
    assert pages - {(index.parent / item).resolve() for item in items} == {index}


def build(folder, pages):
    pytest.importorskip("myst_parser")
    files = {"docs/index.md": INDEX, "data/paper.pdf": "", "data/note.md": ""} | pages
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    command = [sys.executable, ROOT / "tools/build_site.py", folder, folder / "build/site"]
    return subprocess.run(command, capture_output=True, text=True)


def test_links_to_files_and_folders_work_in_the_site(tmp_path):
    done = build(tmp_path, {"docs/guide.md": f"# Guide\n\n{SOUND}\n"})
    assert done.returncode == 0, done.stderr
    page = tmp_path / "build/site/docs/guide.html"
    links = re.findall(r'href="(\.\./data[^"]*)"', page.read_text(encoding="utf-8"))
    assert len(links) == 3 and all((page.parent / link).exists() for link in links)
    assert not re.findall(r'<(?:link|script)[^>]*"(?:https?:)?//', page.read_text(encoding="utf-8"))


def test_each_kind_of_broken_link_fails_the_build(tmp_path):
    guide = "\n\n".join(["# Guide", *BROKEN.values()])
    done = build(tmp_path, {"docs/guide.md": guide, "docs/unlisted.md": "# Unlisted\n"})
    assert done.returncode != 0
    assert [name for name in (*BROKEN, "unlisted.md") if name not in done.stderr] == []


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_new_study_points_only_to_pages_that_it_can_find(template, tmp_path, capsys):
    assert main(["init", str(tmp_path), "--template", template]) == 0
    printed = re.findall(r"/\S+\.md", capsys.readouterr().out)
    assert printed and all(Path(path).is_file() for path in printed)
    # The article is left out, since it is addressed to readers of the repository.
    files = [file for file in tmp_path.rglob("*") if file.is_file() and file.suffix != ".j2"]
    written = "".join(file.read_text(encoding="utf-8") for file in files)
    assert re.findall(r"\bdocs/[\w/-]+\.md", written) == []
    pages = re.findall(r"`detdfo docs (\S+)`", written)
    assert len(pages) > 1
    for page in pages:
        assert main(["docs", page]) == 0 and Path(capsys.readouterr().out.strip()).is_file()


def test_a_misspelt_page_is_refused_with_the_nearest(capsys):
    assert main(["docs", "figurs"]) == 2
    assert "Did you mean 'figures'?" in capsys.readouterr().err
