"""Reading config files: any Unicode encoding, numbers as people write them, and includes."""

import codecs
import re
from pathlib import Path
from typing import Any, ClassVar

import yaml
from yaml.constructor import ConstructorError

from detdfo.errors import InputError
from detdfo.study.paths import Located, candidates

MAX_VALUES = 1_000_000  # with aliases expanded, which a few lines can make astronomical
MAX_DEPTH = 50

_TAG = "tag:yaml.org,2002:"
_INT = re.compile(r"[-+]?\d[\d_]*$")
_FLOAT = re.compile(r"[-+]?((\d[\d_]*\.?[\d_]*|\.\d+)([eE][-+]?\d+)?|\.(inf|Inf|INF))$")


class _Loader(yaml.SafeLoader):
    """Reads 1e5 as a number and 010 as ten, keeps keys as typed, and refuses repeated keys."""

    file = Path()
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [rule for rule in rules if rule[0].removeprefix(_TAG) in ("bool", "null", "merge")]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def text(self, node: yaml.ScalarNode) -> Located:
        return Located.at(node.value, self.file, node.start_mark.line + 1)

    def mapping(self, node: yaml.MappingNode) -> dict[Located, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise ConstructorError(problem="a key must be text", problem_mark=key.start_mark)
            if key.value in lines:
                problem = f"the key {key.value!r} is already on line {lines[key.value]}; keep one"
                raise ConstructorError(problem=problem, problem_mark=key.start_mark)
            lines[key.value] = key.start_mark.line + 1
        self.flatten_mapping(node)
        return {self.text(k): self.construct_object(v, deep=True) for k, v in node.value}


_Loader.add_implicit_resolver(_TAG + "int", _INT, list("-+0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", _FLOAT, list("-+0123456789."))
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))
_Loader.add_constructor(_TAG + "str", _Loader.text)
_Loader.add_constructor(_TAG + "map", _Loader.mapping)


def read_config(file: Path, parents: tuple[Path, ...] = ()) -> dict[str, Any]:
    """The settings in a file, laid over those of the files that it includes."""
    own = _parse(file)
    names = _take_includes(own)
    parents = (*parents, file.resolve())
    included: dict[str, Any] = {}
    for name in names:
        settings = read_config(_find_include(name, file, parents), parents)
        included = merge(included, settings, override=False)
    return merge(included, own, override=True)


def config_files(file: Path, parents: tuple[Path, ...] = ()) -> list[Path]:
    """A file and all that it includes."""
    parents = (*parents, file.resolve())
    included = [_find_include(name, file, parents) for name in _take_includes(_parse(file))]
    return [file, *(path for other in included for path in config_files(other, parents))]


def merge(base: dict[str, Any], top: dict[str, Any], *, override: bool) -> dict[str, Any]:
    """Merge mappings key by key; any other value in `top` replaces that in `base`."""
    merged = {}
    for key in (*base, *top):
        if isinstance(base.get(key), dict) and isinstance(top.get(key), dict):
            merged[key] = merge(base[key], top[key], override=override)
        elif key in base and key in top and not override:
            raise InputError(f"{origin(key)}: {key!r} is set by two included files; keep one")
        else:
            merged[key] = top[key] if key in top else base[key]
    # A dict keeps its first key object, but a message should point at the line that won.
    winners = {key: key for key in top}
    return {winners.get(key, key): value for key, value in merged.items()}


def parse_value(text: str) -> Any:
    """A value from the command line, read as it would be in a file."""
    try:
        return plain(yaml.load(text, _Loader))
    except yaml.YAMLError:
        raise InputError(f"cannot read {text!r} as a number, a word or a list") from None


def origin(text: object) -> str | None:
    return f"{text.file}, line {text.line}" if isinstance(text, Located) else None


def plain(value: Any) -> Any:
    """A copy without the record of where its text was written."""
    if isinstance(value, dict):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Located) else value


def _take_includes(settings: dict[str, Any]) -> list[str]:
    names = settings.pop("include", None) or []
    return [str(name) for name in (names if isinstance(names, list) else [names])]


def _find_include(name: str, file: Path, parents: tuple[Path, ...]) -> Path:
    found = [path for path in candidates(name, file) if path.is_file()]
    for path in found:
        if path.resolve() not in parents:
            return path
    reason = "includes this file in turn" if found else f"is not in {file.parent}"
    raise InputError(f"{file}: include: {name!r} {reason}")


def _parse(file: Path) -> dict[str, Any]:
    try:
        loader = _Loader(_decode(file.read_bytes()))
        loader.file = file
        settings = loader.get_single_data()
    except OSError as error:
        raise InputError(f"cannot read the config file {file}: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(file, error)) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}, line {line}: not Unicode; save the file as UTF-8") from None
    except yaml.reader.ReaderError:
        raise InputError(f"{file}: has control characters; save the file as UTF-8") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{file}: cannot be read as YAML: {error}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{file}: expected keys such as `experiments:` at the top level")
    _check_size(file, settings)
    return settings


def _decode(content: bytes) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    return text.replace("\N{NO-BREAK SPACE}", " ")  # as in text copied from a web page


def _syntax_message(file: Path, error: yaml.MarkedYAMLError) -> str:
    problem = error.problem or "not valid YAML"
    line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
    if "'\\t'" in problem:
        problem += "; use spaces, not tabs"
    elif "alias" in f"{error.context} {problem}" or "but got '{'" in problem:
        problem += "; put quotes round a name that starts with * or contains {"
    return f"{file}{line}: {problem}"


def _check_size(file: Path, settings: dict[str, Any]) -> None:
    level: list[Any] = [settings]
    total = 0
    for _ in range(MAX_DEPTH):
        containers = [item for item in level if isinstance(item, dict | list)]
        total += sum(map(len, containers))
        if total > MAX_VALUES:
            break
        if not containers:
            return
        level = [v for c in containers for v in (c.values() if isinstance(c, dict) else c)]
    raise InputError(f"{file}: more than {MAX_VALUES:,} values or {MAX_DEPTH} levels of nesting")
