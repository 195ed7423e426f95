"""Each tutorial works, and shows what its reader gets. tutorial.py says how to refresh one."""

import pytest
from tutorial import ROOT, Reader, TutorialError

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


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/tutorials/*.md")), ids=lambda p: p.stem)
def test_a_reader_gets_what_the_tutorial_shows(page, tmp_path):
    Reader(page, tmp_path).follow()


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
