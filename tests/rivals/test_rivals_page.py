import re
from pathlib import Path

from detdfo.optimizers.registry import METHODS

PAGE = (Path(__file__).parents[2] / "docs" / "rivals.md").read_text(encoding="utf-8")


def test_the_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    names = {}
    exec(example, names)
    assert names["result"].success


def test_the_tables_name_every_rival_in_its_group():
    compiled, libraries = PAGE.split("## Compiled methods")[1].split("## Methods from libraries")
    for text, packages in ((compiled, ("baselines.", "lbfgsb.")), (libraries, "libraries.")):
        table = re.search(r"(?:^\|.*\n)+", text, re.MULTILINE)[0]
        named = re.findall(r"`([\w-]+)`(?=,| \|\n)", table)
        assert set(named) == {name for name, m in METHODS.items() if m.source.startswith(packages)}
