"""docs/reference/library.md: every public function and class, from its numpydoc docstring."""

import inspect
import textwrap
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any

import griffe

import detdfo
from detdfo.text.phrases import listed
from reference.markdown import UndocumentedError, entry, link, sentences

INTRODUCTION = """\
# Functions and classes

This page describes everything that you can import from detdfo. [The library](../library.md) is the
guide to using it. Throughout, n is the number of variables."""

GROUPS = {
    "Minimising": "minimize Result IntermediateResult Optimizer plot scipy_method list_methods",
    "Test problems": "get_problem list_problems Problem",
    "Exceptions and warnings": "DetdfoError InputError ConstraintSizeError WorkerError "
    "EvaluationTimeoutError CheckpointError DetdfoWarning",
    "Reading a study": "study.config.load_study study.curves.load_curves "
    "analysis.replication.headline",
}
MEMBERS = {  # the public methods and properties
    "Optimizer": ("ask", "tell", "done", "pending", "result", "close"),
    "Problem": ("constraints",),
}
PATHS = [f"detdfo.{name}" for names in GROUPS.values() for name in names.split()]
Parameters = Mapping[str, inspect.Parameter]


def blocks() -> Iterator[str]:
    if missing := {f"detdfo.{name}" for name in detdfo.__all__} - set(PATHS):
        raise UndocumentedError(f"Add {listed(sorted(missing))} to a group of the reference.")
    yield INTRODUCTION
    yield "\n".join(
        f"- {group}: {', '.join(link(_heading(name)) for name in names.split())}"
        for group, names in GROUPS.items()
    )
    for group, names in GROUPS.items():
        yield f"## {group}"
        for name in names.split():
            yield f"### {_heading(name)}"
            yield from _describe(f"detdfo.{name}", resolve_name(f"detdfo.{name}"))
            for member in MEMBERS.get(name, ()):
                yield f"#### `{name}.{member}`"
                yield from _describe(member, getattr(getattr(detdfo, name), member))


def _heading(name: str) -> str:
    return f"`{name.split('.')[-1]}`"


def _describe(name: str, thing: Any) -> Iterator[str]:
    parameters: Parameters = {}
    if inspect.isfunction(thing) or thing is detdfo.Optimizer:
        signature = _without_types(inspect.signature(thing))
        parameters = signature.parameters
        call = textwrap.fill(f"{name}{signature}", 72, subsequent_indent="    ")
        yield f"```py\n{call}\n```"
    sections = griffe.Docstring(inspect.getdoc(thing) or "").parse("numpy", warnings=False)
    yield sentences(sections[0].value if sections else None, name)
    if isinstance(thing, type) and issubclass(thing, Exception):
        yield f"It is a kind of {listed([_class_link(base) for base in thing.__bases__])}."
    _check_parameters(name, parameters, sections)
    for section in sections[1:]:
        yield f"**{section.title or section.kind.value.capitalize()}**"
        yield from _section(section, parameters)


def _without_types(signature: inspect.Signature) -> inspect.Signature:
    """The list of parameters gives each type in words."""
    empty = signature.empty
    kept = [p.replace(annotation=empty) for p in signature.parameters.values() if p.name != "self"]
    return inspect.Signature(kept)


def _check_parameters(name: str, parameters: Parameters, sections: list[Any]) -> None:
    lists = [s.value for s in sections if isinstance(s, griffe.DocstringSectionParameters)]
    described = {item.name for items in lists for item in items}
    if name == "detdfo.Optimizer":
        described |= parameters.keys() & inspect.signature(detdfo.minimize).parameters.keys()
    if wrong := described ^ parameters.keys():
        raise UndocumentedError(f"{name}'s docstring and signature differ in {sorted(wrong)}.")


def _section(section: Any, parameters: Parameters) -> Iterator[str]:
    match section.kind.value:
        case "parameters" | "attributes":
            yield "\n".join(_entry(item, parameters.get(item.name)) for item in section.value)
        case "returns" | "raises":
            for item in section.value:
                yield f"{_type_link(str(item.annotation))}: {item.description.strip()}"
        case "examples":
            for kind, text in section.value:
                yield f"```pycon\n{text}\n```" if kind.value == "examples" else text
        case _:
            yield section.value.description


def _entry(item: Any, parameter: inspect.Parameter | None) -> str:
    facts = [str(item.annotation)]
    if parameter and parameter.default in (None, ()):
        facts.append("optional")
    elif parameter and parameter.default is not parameter.empty:
        facts.append(f"default `{parameter.default!r}`")
    return entry(item.name, facts, sentences(item.description.strip(), item.name))


def _class_link(kind: type) -> str:
    return _type_link(kind.__name__)


def _type_link(name: str) -> str:
    return link(f"`{name}`") if name in detdfo.__all__ else f"`{name}`"
