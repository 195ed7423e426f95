"""Each tutorial works, and shows what its reader gets. tutorial.py says how to refresh one."""

import codeop
import time

import numpy as np
import pytest
from tutorial import ROOT, Reader, TutorialError, read_steps

import detdfo

NOISY = ROOT / "docs/tutorials/fit-a-model.md"
EXACT = sorted(set(ROOT.glob("docs/tutorials/*.md")) - {NOISY})

PAGE = """\
<!-- save: half.txt -->
```text
0.5
```

```sh
mkdir below && cd below
echo first; echo "half is $(cat ../half.txt) here"; echo last
```

<!-- output rel=0.1 -->
```text
...
half is 0.52 here
...
```

```python
from pathlib import Path
print(Path.cwd().name, 1 / 4)
```

<!-- output -->
```text
below 0.25
```
"""


@pytest.mark.parametrize("page", EXACT, ids=lambda p: p.stem)
def test_a_reader_gets_what_the_tutorial_shows(page, tmp_path):
    Reader(page, tmp_path).follow()


def test_the_noisy_tutorial_shows_what_a_seeded_run_gives(tmp_path, monkeypatch):
    """Workers would race for the seeded noise, so the same batches are evaluated here in turn."""
    noise, default_rng, minimize = np.random.default_rng(0), np.random.default_rng, detdfo.minimize

    def without_workers(fun, workers, **settings):
        return minimize(fun, batch_size=workers, **settings)

    def seeded(seed=None):
        return noise if seed is None else default_rng(seed)

    monkeypatch.setattr(np.random, "default_rng", seeded)
    monkeypatch.setattr(detdfo, "minimize", without_workers)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    Reader(NOISY, tmp_path).follow()


def test_the_noisy_tutorial_runs_as_it_is_written(tmp_path):
    """Its noise has no seed, so only what is certain is compared."""
    reader = Reader(NOISY, tmp_path)
    for step in read_steps(NOISY.read_text(encoding="utf-8")):
        if not step.tolerance:
            reader.take(step)
    assert "# restart" not in (tmp_path / "outbreak.csv").read_text()  # it is one search


@pytest.mark.parametrize("page", [*EXACT, NOISY], ids=lambda p: p.stem)
def test_the_python_blocks_can_be_pasted_at_the_prompt(page):
    """There a blank line ends an indented block, and nothing else does."""
    steps = read_steps(page.read_text(encoding="utf-8"))
    blocks = [step.text for step in steps if step.language == "python" and step.action != "save"]
    assert blocks
    for block in blocks:
        typed = []
        for line in [*block.splitlines(), ""]:
            typed.append(line)
            if codeop.compile_command("\n".join(typed)):  # it raises if the prompt would
                typed = []
        assert typed == []


def follow(markdown, folder, refresh=False):
    (page := folder / "page.md").write_text(markdown)
    Reader(page, folder, refresh).follow()
    return page.read_text()


def test_a_true_page_passes_and_is_left_alone(tmp_path):
    assert follow(PAGE, tmp_path) == PAGE


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("0.52", "0.6"),
        ("0.25", "0.251"),
        ("below 0.25", "above 0.25"),
        ("here\n...", "here"),
        ("echo last", "false"),
        ("1 / 4", "1 / 0"),
        ("```sh", "<!-- fails -->\n```sh"),
        ("<!-- output -->", "<!-- outptu -->"),
        ("```sh", "<!-- image: plot.png -->\n![A plot](plot.png)\n\n```sh"),
    ],
)
def test_a_false_page_fails(true, false, tmp_path):
    with pytest.raises(TutorialError):
        follow(PAGE.replace(true, false), tmp_path)


def test_a_table_is_compared_with_the_one_in_its_file(tmp_path):
    table = "| a |\n| - |\n| 1 |\n"
    (tmp_path / "made.md").write_text(f"A caption\n\n{table}\nA note\n")
    page = f"<!-- shows: made.md -->\n{table}\nMore text\n"
    with pytest.raises(TutorialError):
        follow(page.replace("1", "2"), tmp_path)
    assert follow(page.replace("1", "2"), tmp_path, refresh=True) == page


def test_refreshing_writes_the_true_output(tmp_path):
    stale = PAGE.replace("0.52", "7").replace("below 0.25", "one line\nand another")
    assert follow(stale, tmp_path, refresh=True) == PAGE.replace("0.52", "0.5")
