"""Pydantic models as Markdown: the options of methods, and the sections of the config."""

import inspect
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import griffe
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from detdfo.study.config import fields
from detdfo.study.config.output_style import FULL_WIDTH, OutputStyle
from detdfo.study.user_code.sources import FunctionRef
from detdfo.text.phrases import listed
from reference.markdown import UndocumentedError, anchor, entry, sentences

Model = type[BaseModel]

NOUNS = {  # singular and plural
    bool: ("true or false", "true or false"),
    int: ("integer", "integers"),
    float: ("number", "numbers"),
    str: ("string", "strings"),
    Path: ("path", "paths"),
    FunctionRef: ("`file.py:function`", "`file.py:function`"),
    Any: ("value", "values"),
    NoneType: ("not allowed", "not allowed"),
}
# Types whose limits are known only to a validator, by that validator.
VALIDATED = {
    get_args(fields.Accuracy)[1]: (
        "power of ten from 1e-8 to 100",
        "powers of ten from 1e-8 to 100",
    ),
    get_args(fields.Budget)[1]: ("integer or formula", "integers or formulas"),
}
LIMITS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


@dataclass
class Page:
    """The models that a page describes, each with the heading under which it does."""

    headings: dict[Model, str]

    def fields_of(self, model: Model) -> Iterator[str]:
        """An entry for each field, or a link if a base class's section describes it."""
        entries, elsewhere = [], dict[str, list[str]]()
        for name in sorted(model.model_fields, key=lambda n: not _is_required(model, n)):
            if name == "kind" and len(get_args(model.model_fields[name].annotation)) < 2:
                continue  # the heading names it
            if heading := self._described_under(model, name):
                elsewhere.setdefault(heading, []).append(f"`{name}`")
            else:
                entries.append(entry(name, self._facts(model, name), description(model, name)))
        yield "\n".join(entries)
        elsewhere.pop(self.headings[model], None)  # they stand just above
        if elsewhere:
            groups = [f"{listed(names)} (see [{h}]({anchor(h)}))" for h, names in elsewhere.items()]
            yield f"It {'also takes' if entries else 'takes'} {'; '.join(groups)}."

    def _described_under(self, model: Model, name: str) -> str | None:
        for base in reversed(model.__mro__[1:]):
            if base in self.headings and _owner(base, name) is _owner(model, name):
                return self.headings[base]
        return None

    def _facts(self, model: Model, name: str) -> list[str]:
        if (model, name) == (OutputStyle, "width"):  # it is kept in inches
            return ["length", f"default `{FULL_WIDTH * 2.54:g}cm`"]
        field = model.model_fields[name]
        return [self._type(field.annotation, field.metadata), _default(field)]

    def _type(self, annotation: Any, metadata: Sequence[Any] = (), plural: bool = False) -> str:
        """In words, with its limits."""
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            inner = FieldInfo.from_annotation(annotation)
            return self._type(inner.annotation, [*inner.metadata, *metadata], plural)
        for validator, nouns in VALIDATED.items():
            if validator in metadata:
                return nouns[plural]
        if origin in (Union, UnionType):
            choices = [choice for choice in arguments if choice is not NoneType]
            if get_origin(annotation := choices[0]) is None and annotation in self.headings:
                return self._link(annotation, is_one_of_many=len(choices) > 1)
            return " or ".join(self._type(choice, metadata, plural) for choice in choices)
        if origin is Literal:
            *most, last = (f"`{value}`" for value in arguments)
            return f"{', '.join(most)} or {last}"
        if origin is dict:
            noun, values = "mappings" if plural else "mapping", self._type(arguments[1], (), True)
            return noun if arguments[1] is Any else f"{noun} of names to {values}"
        if origin is tuple:
            return self._list(arguments, metadata, plural)
        if annotation in NOUNS:
            return NOUNS[annotation][plural] + _limits(metadata)
        return self._link(annotation)

    def _list(self, arguments: tuple[Any, ...], metadata: Sequence[Any], plural: bool) -> str:
        items, noun = self._type(arguments[0], (), True), "list" if ... in arguments else "pair"
        if any(getattr(rule, "func", None) is fields.as_list for rule in metadata):
            return f"one or a list of {items}"
        for rule in metadata:
            if most := getattr(rule, "max_length", None):
                items = f"up to {most} {items}"
        return f"{noun}{'s' if plural else ''} of {items}"

    def _link(self, model: Model, is_one_of_many: bool = False) -> str:
        """To the model's section or, for one of several kinds, to the section on all of them."""
        if model not in self.headings:
            raise UndocumentedError(f"Give {model.__name__} a section of the reference.")
        if is_one_of_many:
            model = next(base for base in reversed(model.__mro__) if base in self.headings)
        return f"[{self.headings[model].lower()}]({anchor(self.headings[model])})"


def docstring(model: Model) -> str:
    """A class's own, since an inherited one describes something else."""
    return sentences(inspect.cleandoc(vars(model)["__doc__"] or ""), model.__name__)


def description(model: Model, name: str) -> str:
    """A field's docstring. One that only changes its base's default keeps that description."""
    declared = [_source(base)[name] for base in model.__mro__ if _declares(base, name)]
    texts = [attribute.docstring.value for attribute in declared if attribute.docstring]
    return sentences(texts[0] if texts else None, f"{model.__name__}.{name}")


def _source(model: type) -> Any:
    return _module(inspect.getfile(model))[model.__name__]


@cache
def _module(file: str) -> griffe.Module:
    return griffe.visit(Path(file).stem, Path(file), Path(file).read_text(encoding="utf-8"))


def _declares(base: type, name: str) -> bool:
    return name in inspect.get_annotations(base)


def _owner(model: type, name: str) -> type | None:
    return next((base for base in model.__mro__ if _declares(base, name)), None)


def _is_required(model: Model, name: str) -> bool:
    return model.model_fields[name].is_required()


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.is_required():
        return "required"
    if value in (None, "", (), {}) or isinstance(value, BaseModel):
        return "optional"
    return f"default `{_value(value)}`"


def _value(value: object) -> str:
    """As one would write it in YAML."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, int | float):
        return f"{value:g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    return str(value)


def _limits(metadata: Sequence[Any]) -> str:
    limits = {k: _value(getattr(rule, k)) for k in LIMITS for rule in metadata if hasattr(rule, k)}
    if limits.keys() == {"ge", "le"}:
        return f" from {limits['ge']} to {limits['le']}"
    return " and".join(f" {LIMITS[kind]} {limit}" for kind, limit in limits.items())
