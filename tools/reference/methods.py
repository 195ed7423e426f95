"""docs/reference/methods.md: every method, with its abilities and options."""

from collections.abc import Iterator

from detdfo.optimizers.registry import METHODS, Method
from detdfo.optimizers.simplex.solver import SimplexSolver
from detdfo.optimizers.solver import PenaltySolver, Solver
from detdfo.text.phrases import listed
from reference.markdown import UndocumentedError, link
from reference.models import Model, Page, docstring

INTRODUCTION = """\
# Methods

This page describes each method that detdfo ships, and its options. If you only want a good result,
keep the default, `hybrid`, or see [choosing a method](../hybrid.md#choosing-a-method).

You name a method by its id, and set its options like this:

```python
import detdfo

detdfo.minimize(sum, [(0, 1)], method="de", options={"population": 50}, max_evals=500)
```

In a study, the same is `mine: {method: de, options: {population: 50}}` under `algorithms`. Defaults
are shown as in YAML, so `true` is Python's `True`. Throughout, n is the number of variables, and
the *box* is the region within the bounds. Numbers such as (2.3) are the equations of the thesis,
Mollinetti (2021), and other papers are named as it cites them.

Every method takes constraints and integer variables, and keeps to its budget. The table shows which
can also evaluate points in *parallel*, start from `x0` with *no bounds*, and allow for *noise*."""

GROUPS = {  # by the package below detdfo.optimizers
    "hybrid": "The default method",
    "colony": "Bee colonies",
    "simplex": "Simplex methods",
    "baselines": "Compiled rivals",
    "lbfgsb": "Compiled rivals",
    "libraries": "Methods from libraries",
}
SHARED: list[tuple[Model, str, str]] = [
    (Solver, "Common options", "Every method takes this option."),
    (PenaltySolver, "Constraint options", "These decide how a method treats constraints."),
    (SimplexSolver, "Simplex options", "The four simplex methods take these."),
]


def blocks() -> Iterator[str]:
    own = {m.solver_class: f"`{m.name}`" for m in METHODS.values() if not m.twin_of}
    page = Page({model: heading for model, heading, _ in SHARED} | own)
    yield INTRODUCTION
    yield _overview()
    for group in dict.fromkeys(GROUPS.values()):
        yield f"## {group}"
        for method in METHODS.values():
            if GROUPS[method.source.split(".")[0]] == group:
                yield from _section(method, page)
    yield "## Options that methods share"
    for model, heading, introduction in SHARED:
        yield from (f"### {heading}", introduction, next(page.fields_of(model)))


def _abilities(method: Method) -> dict[str, bool]:
    solver = method.solver_class
    return {
        "evaluate points in parallel": solver.takes_batches,
        "start from `x0` with no bounds": not solver.needs_box,
        "allow for noise": "noisy" in solver.model_fields,
    }


def _overview() -> str:
    rows = [["Id", "What it is", "Abilities"], ["---"] * 3]
    for method in METHODS.values():
        summary = docstring(method.solver_class).partition("\n")[0]
        if method.twin_of:
            summary = f"`{method.twin_of}` with A-DVM."
        if method.stand_in and "stands in" not in summary:
            summary += " It is a stand-in."
        words = zip(("parallel", "no bounds", "noise"), _abilities(method).values(), strict=True)
        abilities = ", ".join(word for word, is_able in words if is_able)
        rows.append([link(f"`{method.name}`"), summary, abilities])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _section(method: Method, page: Page) -> Iterator[str]:
    yield f"### `{method.name}`"
    yield f"Figures and tables call it {method.label}."
    if method.twin_of:
        preset = listed([f"`{option}: {value}`" for option, value in method.preset.items()])
        twin = link(f"`{method.twin_of}`")
        yield f"This is {twin} with [A-DVM](../algorithms.md#a-dvm): its defaults are {preset}."
        return
    text = docstring(method.solver_class)
    if "\n\nUse it" not in text or "\n\nSource:" not in text:
        raise UndocumentedError(f"Give {method.name} paragraphs that start 'Use it' and 'Source:'.")
    yield text
    if able := [ability for ability, is_able in _abilities(method).items() if is_able]:
        yield f"It can {listed(able)}."
    yield from page.fields_of(method.solver_class)
