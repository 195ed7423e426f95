"""The reference is complete and up to date, and the examples of the public docstrings run."""

import doctest
import inspect
import warnings
from pkgutil import resolve_name

import pytest
from pydantic import BaseModel, Field

import detdfo
from detdfo import errors
from detdfo.optimizers.registry import METHODS

pytest.importorskip("griffe", reason="it comes with requirements-dev.txt")

import write_reference
from reference import library, models
from reference.markdown import UndocumentedError

STUDY = """\
experiments:
  demo: {algorithms: [de], problems: [rosenbrock-2], seeds: 3, budget: 100}
replication:
  name: the paper
  citation: A paper
  claims:
    C1:
      statement: DE is first.
      experiment: demo
      checks: [{kind: place, algorithms: [de]}]
"""


@pytest.mark.parametrize("name", write_reference.PAGES)
def test_the_committed_page_is_what_the_code_gives(name):
    """Writing a page fails if a name, method, option or key has no description."""
    committed = (write_reference.FOLDER / name).read_text(encoding="utf-8")
    assert committed == write_reference.page(name), "run ./run python tools/write_reference.py"


@pytest.mark.parametrize("name", METHODS)
def test_a_methods_section_names_each_of_its_options(name):
    page = (write_reference.FOLDER / "methods.md").read_text(encoding="utf-8")
    section = page.split(f"\n### `{METHODS[name].twin_of or name}`\n")[1].split("\n#")[0]
    assert [
        key for key in METHODS[name].solver_class.model_fields if f"`{key}`" not in section
    ] == []


class Example(BaseModel):
    share: float = Field(0.5, gt=0, le=1)
    """It is described."""

    sizes: tuple[int, ...]
    """So is this."""


class Silent(Example):
    other: int = 0


class Terse(Example):
    other: int = 0
    """of the first colony"""


class Nested(Example):
    other: Silent
    """Its model has no section."""


def test_an_entry_has_the_type_the_limits_and_the_default():
    (entries,) = models.Page({Example: "Example"}).fields_of(Example)
    assert entries.splitlines() == [
        "- **`sizes`** (list of integers; required)\\",
        "  So is this.",
        "- **`share`** (number > 0 and ≤ 1; default `0.5`)\\",
        "  It is described.",
    ]


@pytest.mark.parametrize("model", [Silent, Terse, Nested])
def test_a_key_that_is_not_described_is_refused(model):
    with pytest.raises(UndocumentedError):
        list(models.Page({model: "Example"}).fields_of(model))


def test_an_argument_that_is_not_described_is_refused(monkeypatch):
    without = detdfo.minimize.__doc__.replace("patience : int", "patients : int")
    monkeypatch.setattr(detdfo.minimize, "__doc__", without)
    with pytest.raises(UndocumentedError, match="patience"):
        write_reference.page("library.md")


def test_every_exception_and_warning_is_exported():
    for name, kind in inspect.getmembers(errors, inspect.isclass):
        assert not issubclass(kind, Exception) or getattr(detdfo, name) is kind


def test_the_results_have_the_attributes_that_their_classes_declare():
    seen = []
    result = detdfo.minimize(
        sum,
        [(0, 1)],
        method="de",
        max_evals=5,
        callback=lambda intermediate_result: seen.append(intermediate_result),
    )
    for value, kind in ((result, detdfo.Result), (seen[0], detdfo.IntermediateResult)):
        assert type(value) is kind and value.keys() == inspect.get_annotations(kind).keys()
    assert all(f"\n    {name} : " in detdfo.Result.__doc__ for name in result)


def test_the_examples_of_the_docstrings_run(tmp_path, monkeypatch, command):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(STUDY)
    snakefile = write_reference.FOLDER.parents[1] / "Snakefile"
    output = "results/replication/claims.csv"
    status, log = command(tmp_path, "snakemake", output, "--cores=1", f"--snakefile={snakefile}")
    assert status == 0, log
    monkeypatch.chdir(tmp_path)
    for path in library.PATHS:
        thing = resolve_name(path)
        test = doctest.DocTestParser().get_doctest(thing.__doc__, {}, path, None, 0)
        assert test.examples or issubclass(thing, Exception), f"{path} has no example"
        with warnings.catch_warnings():
            assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed
