"""Follow a tutorial as its reader would, and check or refresh the output that it shows.

To write today's output and plots into a page:

    ./run python tests/docs/tutorial.py docs/tutorials/fit-a-model.md

The page's blocks run from top to bottom, in an empty folder. A block of `sh` runs in Bash, and the
blocks of `python` share one namespace. An HTML comment, which readers do not see, says what else
to do with the block or the image that follows it:

    <!-- save: model.py -->      Write the block to this file.
    <!-- append: config.yaml --> Add the block to the end of this file.
    <!-- skip -->                Do not run the block.
    <!-- fails -->               The block must end with an exception or a status other than 0.
    <!-- output -->              The block shows what the last one printed.
    <!-- shows: out/runs.csv --> The block shows this file. A table shows the table in it.
    <!-- image: out/plot.png --> The image is a copy of this file.

In a block that shows something, a line of `...` stands for any number of lines, and the amount of
white space does not count. Numbers must be equal, unless the comment ends with a tolerance, as in
`<!-- output rel=0.05 abs=0.01 -->`. `abs=inf` lets any number pass.

With `<!-- clone -->` at its top, the page starts in a copy of this repository.
"""

import io
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
COMMENT = re.compile(r"<!-- (\w+)(?:: (\S+))?((?: (?:rel|abs)=\S+)*) -->")
ACTIONS = ("save", "append", "skip", "fails", "output", "shows", "image", "clone")
NUMBER = re.compile(r"(?<![\w.])[-+−]?\d+(?:,\d{3}(?![\d.]))*(?:\.\d*)?(?:e[-+]?\d+)?")
OMITTED = "..."
NOT_IN_A_CLONE = (".*", "build", "dist", "logs", "runs", "export", "src", "tests", "__pycache__")


class TutorialError(Exception):
    """A step failed, or the page shows something else than the step gave."""


@dataclass
class Step:
    """A block or an image of the page, with what the comment before it asks for."""

    action: str = "run"
    file: str = ""
    tolerance: dict[str, float] = field(default_factory=dict)  # as `math.isclose` takes it
    language: str = ""
    text: str = ""  # of the block, or the image's path
    lines: slice = field(default_factory=lambda: slice(0, 0))  # where the text is in the page


def read_steps(markdown: str) -> Iterator[Step]:
    step = Step()
    for token in MarkdownIt().enable("table").parse(markdown):
        images = [child for child in token.children or [] if child.type == "image"]
        if token.type == "html_block" and token.content.startswith("<!--"):
            step = _read_comment(token.content.strip())
            if step.action != "clone":
                continue
        elif token.type == "fence" and token.map:
            step.language, step.text = token.info, token.content
            step.lines = slice(token.map[0] + 1, token.map[1] - 1)
        elif token.type == "table_open" and token.map and step.action == "shows":
            step.language, step.lines = "table", slice(*token.map)
            step.text = "\n".join(markdown.splitlines()[step.lines])
        elif images and step.action == "image":
            step.text = str(images[0].attrs["src"])
        else:
            continue
        yield step
        step = Step()


def _read_comment(comment: str) -> Step:
    match = COMMENT.fullmatch(comment)
    if not match or match[1] not in ACTIONS:
        raise TutorialError(f"{comment} is none of the comments that {Path(__file__).name} lists.")
    limits = (word.split("=") for word in match[3].split())
    return Step(match[1], match[2] or "", {f"{kind}_tol": float(size) for kind, size in limits})


class Reader:
    """Takes the steps of one page. With `refresh`, it corrects the page instead of failing."""

    def __init__(self, page: Path, folder: Path, refresh: bool = False) -> None:
        self.page, self.folder, self.refresh = page.resolve(), folder, refresh
        self.top = folder
        self.names: dict[str, object] = {"__name__": "__main__"}
        self.printed = ""
        self.corrections: list[tuple[slice, list[str]]] = []

    def follow(self) -> None:
        markdown = self.page.read_text(encoding="utf-8")
        for step in read_steps(markdown):
            try:
                self.take(step)
            except TutorialError as error:
                raise TutorialError(f"{self.page.name}, line {step.lines.start}: {error}") from None
        if self.refresh:
            lines = markdown.splitlines()
            for place, fresh in reversed(self.corrections):
                lines[place] = fresh
            self.page.write_text("\n".join(lines) + "\n", encoding="utf-8")

    def take(self, step: Step) -> None:
        file = self.folder / step.file
        match step.action:
            case "clone":
                _copy_repository(self.folder)
            case "save" | "append":
                with file.open("w" if step.action == "save" else "a", encoding="utf-8") as stream:
                    stream.write(step.text)
            case "run" | "fails" if step.language in ("sh", "python"):
                run = self.run_shell if step.language == "sh" else self.run_python
                has_failed, self.printed = run(step.text)
                if has_failed != (step.action == "fails"):
                    raise TutorialError(f"it {'failed' if has_failed else 'ran'}:\n{self.printed}")
            case "output":
                self.compare(step, self.printed)
            case "shows" if step.language == "table":
                lines = file.read_text(encoding="utf-8").splitlines()
                self.compare(step, "\n".join(line for line in lines if line.startswith("|")))
            case "shows":
                self.compare(step, file.read_text(encoding="utf-8"))
            case "image":
                self.copy_image(file, self.page.parent / step.text)

    def run_shell(self, commands: str) -> tuple[bool, str]:
        """Whether the commands failed, and all that they printed. A `cd` holds for later steps."""
        path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
        with tempfile.NamedTemporaryFile("r") as last_folder:
            done = subprocess.run(
                ["bash", "-ec", f"trap 'pwd >{last_folder.name}' EXIT\n{commands}"],
                cwd=self.folder,
                env=os.environ | {"PATH": path},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
            )
            self.folder = Path(last_folder.read().strip())
        return done.returncode != 0, done.stdout

    def run_python(self, code: str) -> tuple[bool, str]:
        """Whether the code raised, and its standard output with the exception's last line."""
        with chdir(self.folder), redirect_stdout(io.StringIO()) as printed:
            try:
                exec(code, self.names)
            except Exception as error:
                return True, printed.getvalue() + traceback.format_exception_only(error)[-1]
        return False, printed.getvalue()

    def compare(self, step: Step, text: str) -> None:
        text = text.replace(str(self.top), "/home/you")
        actual = [line.rstrip() for line in text.strip("\n").splitlines()]
        shown = step.text.splitlines()
        if self.refresh and OMITTED not in shown:
            fresh: list[str] | None = actual
        else:
            fresh = find_lines(shown, actual, step.tolerance)
            if fresh is None and self.refresh:
                fresh = find_lines(shown, actual, {"abs_tol": math.inf})
        if fresh is None:
            raise TutorialError(f"the page shows\n{step.text}\nbut the reader gets\n{text}")
        self.corrections.append((step.lines, fresh))

    def copy_image(self, made: Path, shown: Path) -> None:
        if not made.is_file():
            raise TutorialError(f"no step has made {made.name}.")
        if self.refresh:
            shown.parent.mkdir(exist_ok=True)
            shutil.copyfile(made, shown)


def find_lines(
    shown: list[str], actual: list[str], tolerance: dict[str, float]
) -> list[str] | None:
    """The actual lines that the shown ones stand for, with each `...` kept. None if they differ."""
    if not shown:
        return None if actual else []
    if shown[0] == OMITTED:
        starts = range(len(actual) + 1)
        rests = (find_lines(shown[1:], actual[start:], tolerance) for start in starts)
        return next(([OMITTED, *rest] for rest in rests if rest is not None), None)
    if not actual or not _agree(shown[0], actual[0], tolerance):
        return None
    rest = find_lines(shown[1:], actual[1:], tolerance)
    return None if rest is None else [actual[0], *rest]


def _agree(shown: str, actual: str, tolerance: dict[str, float]) -> bool:
    def words(line: str) -> str:
        return "".join(NUMBER.sub("#", line).split())

    def numbers(line: str) -> list[float]:
        return [float(n.replace(",", "").replace("−", "-")) for n in NUMBER.findall(line)]

    return words(shown) == words(actual) and all(
        math.isclose(a, b, **tolerance)
        for a, b in zip(numbers(shown), numbers(actual), strict=True)
    )


def _copy_repository(folder: Path) -> None:
    """A clone whose `./run` uses the environment that is running, and installs nothing."""
    ignore = shutil.ignore_patterns(*NOT_IN_A_CLONE)
    shutil.copytree(ROOT, folder, symlinks=True, ignore=ignore, dirs_exist_ok=True)
    (folder / "run").write_text('#!/bin/sh\nexec "$@"\n', encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or sys.exit(__doc__):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                Reader(Path(name), Path(scratch), refresh=True).follow()
            except TutorialError as error:
                sys.exit(str(error))
