"""Run the gallery's study, and write its YAML, figures and tables into the manual:

    ./run python tests/docs/gallery.py

A page asks for entries of config/gallery/config.yaml with two HTML comments, which readers do not
see. All that stands between them is replaced:

    <!-- gallery: figures.ecdf -->
    <!-- end -->

A figure or a table is shown as its YAML and then as what the pipeline made of it. Any other key is
shown as YAML alone, and a CSV file as its text. `<!-- gallery in journal.yaml: style -->` takes the
entries from that file.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
STUDY, DOCS, IMAGES = ROOT / "config/gallery", ROOT / "docs", ROOT / "docs/images/gallery"
OUTPUT = Path("build/gallery")  # as the study's config says
REGION = re.compile(
    r"(?P<start><!-- gallery(?: in (?P<file>\S+))?: (?P<keys>[^>]*) -->\n).*?<!-- end -->",
    re.DOTALL,
)
# Snakemake's arguments for each of the study's two styles.
BUILDS = (
    ("figures", "tables", "--configfile", str(STUDY / "config.yaml")),
    (str(OUTPUT / "figures/figure-journal.png"), "--configfile", str(STUDY / "journal.yaml")),
)


def pages() -> dict[Path, str]:
    """The text of each page that shows something from the study."""
    texts = {page: page.read_text(encoding="utf-8") for page in sorted(DOCS.glob("*.md"))}
    return {page: text for page, text in texts.items() if REGION.search(text)}


def refreshed(page: str, output: Path) -> str:
    """The page with today's YAML, and with the tables that the study wrote below `output`."""

    def fill(region: re.Match[str]) -> str:
        config = (STUDY / (region["file"] or "config.yaml")).read_text(encoding="utf-8")
        parts = _parts(config, region["keys"].split(), output)
        return region["start"] + "\n\n".join([*parts, "<!-- end -->"])

    return REGION.sub(fill, page)


def _parts(config: str, keys: list[str], output: Path) -> list[str]:
    entries, results = [], []
    for key in keys:
        if key.endswith(".csv"):
            results.append(f"```csv\n{(STUDY / key).read_text(encoding='utf-8')}```")
            continue
        entries.append(_as_written(config, key.split(".")))
        match key.split("."):
            case ["figures", name]:
                caption = yaml.safe_load(config)["figures"][name]["caption"]
                results.append(f"![{caption}]({IMAGES.relative_to(DOCS)}/figure-{name}.png)")
            case ["tables", name]:
                table = (output / f"tables/table-{name}.md").read_text(encoding="utf-8")
                # A raised mark is ^a^ in pandoc's Markdown, which GitHub does not know.
                results.append(re.sub(r"\^([^\s^]+)\^", r"<sup>\1</sup>", table.strip()))
    if not entries:
        return results
    return ["```yaml\n" + "\n".join(entries) + "\n```", *results]


def _as_written(config: str, path: list[str]) -> str:
    """The lines of an entry, with their comments, below the lines of the keys that hold it."""
    lines, node, shown = config.splitlines(), yaml.compose(config), []
    for name in path:
        key, node = next(pair for pair in node.value if pair[0].value == name)
        shown.append(lines[key.start_mark.line])
    for line in lines[key.start_mark.line + 1 :]:
        if not line.startswith(" " * (key.start_mark.column + 1)):
            break
        shown.append(line)
    return "\n".join(shown)


def main() -> None:
    shutil.rmtree(ROOT / OUTPUT, ignore_errors=True)  # or `figures` would reuse older results
    for arguments in BUILDS:
        snakemake = [sys.executable, "-m", "snakemake", "--cores", "1", *arguments]
        if subprocess.run(snakemake, cwd=ROOT).returncode:
            sys.exit("The gallery's study failed, so no page was changed.")
    shutil.rmtree(IMAGES, ignore_errors=True)
    IMAGES.mkdir(parents=True)
    for page, text in pages().items():
        text = refreshed(text, ROOT / OUTPUT)
        page.write_text(text, encoding="utf-8")
        for name in re.findall(rf"\({IMAGES.relative_to(DOCS)}/(.*?)\)", text):
            shutil.copyfile(ROOT / OUTPUT / "figures" / name, IMAGES / name)


if __name__ == "__main__":
    main()
