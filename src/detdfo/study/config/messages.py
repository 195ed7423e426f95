"""Config errors that give the file, the line, the key and the nearest match."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from detdfo.errors import InputError, unknown
from detdfo.study.config.yaml_files import origin

MAX_SHOWN = 10
KeyPath = Sequence[str | int]


@dataclass(frozen=True)
class ConfigSource:
    """The settings as they were read, for pointing at the place of a mistake."""

    file: Path | None  # None for settings from the command line
    settings: dict[str, Any]
    generated: dict[str, KeyPath] = field(default_factory=dict)  # what added each such experiment

    def where(self, keys: KeyPath) -> str:
        """`file, line N: a.b.c`, skipping keys that are not in the file (a union's tags)."""
        if len(keys) > 1 and keys[0] == "experiments":
            keys = self.generated.get(str(keys[1]), keys)
        place, found = str(self.file or ""), []
        value: object = self.settings
        for key in keys:
            if isinstance(value, dict) and key in value:
                place = origin(next(k for k in value if k == key)) or place
                found.append(str(key))
                value = value[key]
            elif isinstance(value, list) and isinstance(key, int) and key < len(value):
                value = value[key]
                place = origin(value) or place
        if not place:
            return found[min(2, len(found) - 1)]  # the setting, without `experiments.run`
        return f"{place}: {'.'.join(found)}" if found else place

    @contextmanager
    def blame(self, *keys: str | int) -> Iterator[None]:
        """Put the place of these keys in front of any InputError."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where(keys)}: {error}") from None

    def explain(self, model: type[BaseModel], error: ValidationError) -> InputError:
        # A misspelt key is also reported as a missing one, which is the less useful message.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = [f"{self.where(p['loc'])}: {_describe(model, p)}" for p in problems]
        return InputError("\n".join(list(dict.fromkeys(lines))[:MAX_SHOWN]))


def _describe(model: type[BaseModel], problem: ErrorDetails) -> str:
    keys, context = problem["loc"], problem.get("ctx", {})
    if problem["input"] is None and problem["type"] != "extra_forbidden":
        return "has no value; give one, or remove the key"
    match problem["type"]:
        case "extra_forbidden":
            return str(unknown("key", str(keys[-1]), _keys_at(model, keys[:-1])))
        case "missing" if isinstance(keys[-1], str):
            return f"the key {keys[-1]!r} is missing"
        case "union_tag_invalid":
            kinds = [kind.strip("' ") for kind in context["expected_tags"].split(",")]
            return str(unknown("kind", context["tag"], kinds))
        case "union_tag_not_found":
            return f"the key {context['discriminator']} is missing"
        case "value_error":
            return str(context["error"])
        case "model_type" | "dict_type" | "model_attributes_type":
            return f"expected keys and values, not {problem['input']!r:.60}"
        case "tuple_type" | "list_type" if "bounds" in problem["loc"]:
            return (
                "expected a [lower, upper] pair for each variable, such as [[-5, 5], [0, 1]], "
                "or one pair and `n`"
            )
        case "tuple_type" | "list_type":
            return f"expected a list such as [a, b], not {problem['input']!r:.60}"
    return f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r:.60}"


def _keys_at(model: type[BaseModel], keys: KeyPath) -> list[str]:
    """The keys accepted at a place in the config."""
    models = [model]
    for key in keys:
        fields = [m.model_fields[key] for m in models if key in m.model_fields]  # type: ignore[index]
        tagged = [m for m in models if len(models) > 1 and _has_tag(m, key)]
        models = tagged or [m for f in fields for m in _models_in(f.annotation)] or models
    names = [info.alias or name for m in models for name, info in m.model_fields.items()]
    return list(dict.fromkeys(names if keys else [*names, "include"]))


def _has_tag(model: type[BaseModel], tag: str | int) -> bool:
    kind = model.model_fields.get("kind")
    return kind is not None and tag in get_args(kind.annotation)


def _models_in(annotation: object) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models_in(part)]
