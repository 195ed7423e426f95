import re
from pathlib import Path

import pytest

import detdfo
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


@pytest.mark.parametrize("workers", [1, 2])
def test_the_constraint_of_the_guide_costs_no_second_simulation(tmp_path, workers):
    (example,) = (e for e in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL) if "latest" in e)
    log = tmp_path / "simulations"
    example = example.replace(
        "def mass(x):", f"def mass(x):\n    with open({str(log)!r}, 'a') as log: log.write('.')"
    )
    names = {"__name__": "__main__", "detdfo": detdfo}
    exec(example.replace("rng=0", f"rng=0, workers={workers}"), names)
    assert len(log.read_text()) == names["result"].nfev + 1
