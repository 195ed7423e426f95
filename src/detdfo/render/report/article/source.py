"""Fills in the template, and refuses it if a finding no longer holds."""

import re
import textwrap
import traceback
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from pathlib import Path

import jinja2
from jinja2 import nodes
from jinja2.ext import Extension
from jinja2.parser import Parser
from markupsafe import Markup

from detdfo.errors import InputError
from detdfo.render import templating
from detdfo.render.report.verdicts import effect
from detdfo.text import numbers

WITHHELD = "*(A finding is withheld here, since toy-sized runs cannot bear it out.)*\n"
# A condition in the article of detdfo 1.1, which held only while chance was one relabelling.
# A copy of that article still builds, without the finding.
_CORRECTED = '.sum() > 2 * summaries.column("nontrivial_floor").sum()'
WITHDRAWN = "*(A finding is withdrawn here, since detdfo has corrected its chance level.)*\n"
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


class FindingTag(Extension):
    """`{% finding a, b %} text {% endfinding %}` prints the text, and needs a and b to be true.

    A toy study prints WITHHELD instead, and evaluates neither the conditions nor the text.
    """

    tags = {"finding"}  # noqa: RUF012 (Jinja2 declares it so)

    def __init__(self, environment: jinja2.Environment) -> None:
        super().__init__(environment)
        self.failures: list[tuple[int, str]] = []  # the line of a false condition, and its text

    def parse(self, parser: Parser) -> nodes.Node:
        start = next(parser.stream).lineno
        conditions: list[nodes.Expr] = []
        while not conditions or parser.stream.skip_if("comma"):
            line = nodes.Const(parser.stream.current.lineno)
            conditions.append(nodes.Tuple([line, parser.parse_expression()], "load"))
        text = parser.parse_statements(("name:endfinding",), drop_needle=True)
        call = self.call_method("_state", [nodes.List(conditions)])
        stated = nodes.CallBlock(call, [], [], text, lineno=start)
        withheld = nodes.Output([nodes.TemplateData(WITHHELD)])
        return nodes.If(nodes.Name("toy", "load"), [withheld], [], [stated], lineno=start)

    def _state(self, conditions: list[tuple[int, object]], caller: Callable[[], str]) -> str:
        text = caller()
        self.failures += [(line, text) for line, holds in conditions if not holds]
        return text


def fill(path: Path, facts: Mapping[str, object]) -> str:
    """The Markdown that the template at `path` gives with these facts, which include `toy`."""
    environment = templating.base_environment(
        (path.parent,), extensions=[FindingTag], autoescape=True, finalize=_as_markdown
    )
    environment.filters |= {"words": _words, "effect": effect}
    try:
        text = environment.get_template(path.name).render(facts)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.message}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it in that encoding") from None
    except Exception as error:  # the author's expressions can raise anything
        raise InputError(f"{path}{_line_of(error, path)}: {error}") from error
    (findings,) = (e for e in environment.extensions.values() if isinstance(e, FindingTag))
    source = path.read_text(encoding="utf-8-sig").split("\n")
    failures = {line: (source[line - 1].strip(), says) for line, says in findings.failures}
    if any(_CORRECTED not in condition for condition, _ in failures.values()):
        raise InputError(_refusal(path, failures))
    for _, says in failures.values():
        text = text.replace(says, WITHDRAWN)
    return re.sub(rf"({re.escape(WITHHELD)})(?:\s*\1)+", r"\1", text)


def _as_markdown(value: object) -> Markup:
    """A value as text that Markdown leaves alone. What a macro wrote is Markdown already."""
    if isinstance(value, Markup):
        return value
    if isinstance(value, Integral):
        value = numbers.count(int(value))
    elif isinstance(value, Real):
        value = numbers.number(float(value), 3)
    return Markup(_PUNCTUATION.sub(r"\\\g<0>", re.sub(r"\s*\n\s*", " ", str(value))))


def _words(count: int, zero: str = "no") -> str:
    return (zero, *_WORDS)[count] if count <= len(_WORDS) else numbers.count(count)


def _line_of(error: Exception, path: Path) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).name == path.name]
    return f", line {lines[-1]}" if lines else ""


def _refusal(path: Path, failures: Mapping[int, tuple[str, str]]) -> str:
    parts = ["the results no longer bear out what the article says."]
    for line, (condition, text) in failures.items():
        says = textwrap.shorten(re.sub(r"\\(.)", r"\1", text), 200)
        parts.append(f"{path}, line {line}: {condition}\n  fails, for: {says}")
    parts.append(
        "Rewrite each such finding with its conditions, or set `article: null` in the config to "
        "get the generic report."
    )
    return "\n".join(parts)
