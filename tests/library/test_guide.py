import re
from pathlib import Path

from detdfo.optimizers.registry import METHODS

PAGE = (Path(__file__).parents[2] / "docs" / "costly.md").read_text(encoding="utf-8")


def test_the_guide_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, names)
    assert {"run.csv", "lab.csv"} < {file.name for file in tmp_path.iterdir()}


def test_the_guide_names_the_methods_that_take_batches():
    sentence = re.search(r"at once\. (`hybrid`.*?) take batches", PAGE, re.DOTALL)[1]
    able = {name for name, method in METHODS.items() if method.solver_class.takes_batches}
    assert set(re.findall(r"`(.*?)`", sentence)) == able
