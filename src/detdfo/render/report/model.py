"""A report as plain text in blocks, so that LaTeX and HTML say the same thing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str
    lead: str = ""  # set in bold before the text


class Verdict(NamedTuple):
    text: str
    favourable: bool | None  # None where there is no verdict


class Link(NamedTuple):
    """The name of a `Judgement`, which leads to it."""

    text: str


Entry = str | Verdict | Link


class Column(NamedTuple):
    title: str
    width: float  # in proportion to the other columns
    numeric: bool = False


class Listing(NamedTuple):
    """A table that belongs to the text around it: unnumbered, with cells that wrap."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Entry]]
    folded: str = ""  # if given, too long for paper; the web page shows it under this summary


class Judgement(NamedTuple):
    name: str
    statement: str
    verdict: Verdict
    details: Sequence[Paragraph]


class Figure(NamedTuple):
    name: str
    caption: str


class Table(NamedTuple):
    name: str


Block = Heading | Paragraph | Listing | Judgement | Figure | Table


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    title: str
    notice: str
    findings: Section
    method: Section
    exhibits: Sequence[Section]
    verdicts: Sequence[Section]
