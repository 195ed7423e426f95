"""A report as plain text in blocks, so that LaTeX and HTML say the same thing."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from detdfo.render.tables.model import Table


class Graded(NamedTuple):
    text: str
    favourable: bool | None  # None where it is neither for nor against


class Link(NamedTuple):
    """Text that leads to a figure, a table or a `Judgement` of the report."""

    text: "Text"
    target: str  # figure-NAME, table-NAME or on-NAME


class WebLink(NamedTuple):
    text: "Text"
    url: str


class Styled(NamedTuple):
    text: "Text"
    style: Literal["strong", "em", "code"]


Text = str | Graded | Link | WebLink | Styled | list["Text"]


class Heading(NamedTuple):
    text: Text


class Paragraph(NamedTuple):
    text: Text
    lead: str = ""  # set in bold before the text


class Items(NamedTuple):
    items: Sequence[Sequence["Block"]]
    numbered: bool


class Box(NamedTuple):
    """Blocks set between rules, such as pseudocode."""

    blocks: Sequence["Block"]


class Equation(NamedTuple):
    tex: str
    outline: str  # an SVG path, in hundredths of an em
    width: int
    height: int


class ListingColumn(NamedTuple):
    title: Text
    width: float  # in proportion to the other columns
    numeric: bool = False


class Listing(NamedTuple):
    """A table that belongs to the text around it, with cells that wrap."""

    columns: Sequence[ListingColumn]
    rows: Sequence[Sequence[Text]]

    @classmethod
    def of(
        cls,
        widths: Mapping[str, float],
        rows: Iterable[Sequence[Text]],
        numeric: Container[int] = (),
    ) -> "Listing":
        """`widths` has each column's title. `numeric` has the positions of those set right."""
        columns = [ListingColumn(*column, i in numeric) for i, column in enumerate(widths.items())]
        return cls(columns, list(rows))


class Captioned(NamedTuple):
    """A listing that the text refers to by its number."""

    name: str
    number: str
    caption: Text
    listing: Listing


class Filterable(NamedTuple):
    """A listing too long for paper. The web page has a menu for each column in `menus`."""

    listing: Listing
    menus: dict[int, list[str]]  # the values to choose from, by the column's position


class Judgement(NamedTuple):
    name: str
    statement: str
    verdict: Graded
    details: Sequence[Paragraph]


class Figure(NamedTuple):
    name: str
    number: str
    caption: Text


class StudyTable(NamedTuple):
    name: str
    number: str


class ComparisonTable(NamedTuple):
    """A published table with our values beside its own."""

    name: str
    number: str
    caption: str
    content: Table


Block = (
    Heading
    | Paragraph
    | Items
    | Box
    | Equation
    | Listing
    | Captioned
    | Filterable
    | Judgement
    | Figure
    | StudyTable
    | ComparisonTable
)


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Article:
    byline: Sequence[Block]
    body: Sequence[Section]
    appendix: Sequence[Section]  # the author's part of it, which the report's other sections follow


@dataclass(frozen=True)
class Report:
    """It opens with the study's article if there is one, and otherwise with a summary."""

    title: str
    notice: str
    article: Article | None
    findings: Section | None
    method: Section
    exhibits: Sequence[Section]
    verdicts: Sequence[Section]


def plain(text: Text) -> str:
    """The characters alone."""
    if isinstance(text, list):
        return "".join(map(plain, text))
    return text if isinstance(text, str) else plain(text.text)


def link_to_judgement(name: str) -> Link:
    return Link(name, f"on-{name}")
