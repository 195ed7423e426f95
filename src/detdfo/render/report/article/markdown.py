"""Reads the article's Markdown into the blocks of a report."""

import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode as Node

from detdfo.analysis.replication.grades import GRADES
from detdfo.errors import InputError, unknown
from detdfo.render.report import model
from detdfo.render.report.article.equations import equation
from detdfo.render.report.model import Article, Block, Section, Text
from detdfo.render.report.verdicts import graded

_CAPTION = re.compile(r"Table ([A-Za-z0-9-]+): ")
_DECLINED = {"fence": "a code block", "code_block": "an indented code block", "hr": "a second ---"}


class Markdown:
    """A parsed article. Its figures and tables are known before the links to them are followed."""

    def __init__(self, source: str) -> None:
        parser = MarkdownIt("commonmark", {"html": False, "typographer": True})
        self._lines = source.split("\n")
        self._nodes = Node(parser.enable(["table", "smartquotes"]).parse(source)).children
        images = filter(None, map(_image, self._nodes))
        self.figures = [_target(image, "src").removeprefix("#figure-") for image in images]
        self.tables = list(filter(None, map(_table_name, self._nodes)))

    def article(self, labels: Mapping[str, str], figure: Callable[[str], model.Figure]) -> Article:
        """`labels` has the text of a link to each target, such as "Table A.1" for table-NAME."""
        reader = _Reader(self._lines, labels, figure)
        rule = next((i for i, n in enumerate(self._nodes) if n.type == "hr"), len(self._nodes))
        byline, *body = reader.sections(self._nodes[:rule])
        preface, *appendix = reader.sections(self._nodes[rule + 1 :])
        if preface.blocks:
            raise InputError("the appendix, after ---, must begin with a heading: # Appendix")
        return Article(byline.blocks, body, appendix)


class _Reader:
    def __init__(
        self, lines: list[str], labels: Mapping[str, str], figure: Callable[[str], model.Figure]
    ) -> None:
        self._lines, self._labels, self._figure = lines, labels, figure

    def sections(self, nodes: Sequence[Node]) -> list[Section]:
        """The first has no title, and holds what comes before any heading."""
        parts: list[tuple[str, list[Node]]] = [("", [])]
        for node in nodes:
            if node.type == "heading" and node.tag == "h1":
                parts.append((model.plain(self._text(node)), []))
            else:
                parts[-1][1].append(node)
        return [Section(title, self._blocks(content)) for title, content in parts]

    def _blocks(self, nodes: Sequence[Node]) -> list[Block]:
        return [self._block(node) for node in nodes if not _table_name(node)]

    def _block(self, node: Node) -> Block:
        match node.type:
            case "heading":
                return model.Heading(self._text(node))
            case "paragraph":
                image = _image(node)
                return self._placed(image) if image else model.Paragraph(self._text(node))
            case "bullet_list" | "ordered_list":
                items = [self._blocks(item.children) for item in node.children]
                return model.Items(items, numbered=node.type == "ordered_list")
            case "blockquote":
                return model.Box(self._blocks(node.children))
            case "fence" if node.info.strip() == "math":
                return equation(node.content)
            case "table":
                return self._table(node)
        raise self._refuse(node, _DECLINED.get(node.type, node.type))

    def _placed(self, image: Node) -> model.Figure:
        figure = self._figure(_target(image, "src").removeprefix("#figure-"))
        return figure._replace(caption=self._text(image) or figure.caption)

    def _table(self, node: Node) -> model.Listing | model.Captioned:
        head, *rows = (row.children for part in node.children for row in part.children)
        dashes = re.findall("-+", self._lines[node.map[0] + 1] if node.map else "")
        columns = [
            model.ListingColumn(
                self._text(cell), len(rule), cell.attrs.get("style") == "text-align:right"
            )
            for cell, rule in zip(head, dashes, strict=True)
        ]
        listing = model.Listing(columns, [[self._entry(cell) for cell in row] for row in rows])
        caption = node.previous_sibling
        if not (caption and (name := _table_name(caption))):
            return listing
        first, *rest = self._text(caption)
        number = self._labels[f"table-{name}"].removeprefix("Table ")
        text = [_CAPTION.sub("", model.plain(first), count=1), *rest]
        return model.Captioned(name, number, text, listing)

    def _entry(self, cell: Node) -> Text:
        """A verdict is coloured as in the rest of the report."""
        text = self._text(cell)
        marked = model.plain(text)
        finding = marked.rstrip("†‡")
        return graded(finding, "†" in marked, "‡" in marked) if finding in GRADES else text

    def _text(self, node: Node) -> list[Text]:
        return list(self._inlines(node))

    def _inlines(self, parent: Node) -> Iterator[Text]:
        for node in parent.children:
            match node.type:
                case "inline":
                    yield from self._inlines(node)
                case "text" | "text_special":
                    yield node.content
                case "softbreak" | "hardbreak":
                    yield " "
                case "code_inline":
                    yield model.Styled(node.content, "code")
                case "strong" | "em":
                    yield model.Styled(self._text(node), "em" if node.type == "em" else "strong")
                case "link":
                    yield self._link(node)
                case _:
                    raise self._refuse(parent, "a figure within other text")

    def _link(self, node: Node) -> Text:
        address, text = _target(node, "href"), self._text(node)
        if not address.startswith("#"):
            return model.WebLink(text or address, str(node.attrs["href"]))
        if (target := address[1:]) not in self._labels:
            raise unknown("link target", target, list(self._labels))
        return model.Link(text or self._labels[target], target)

    def _refuse(self, node: Node, what: str) -> InputError:
        while node.map is None and node.parent:
            node = node.parent
        start = textwrap.shorten(" ".join(self._lines[slice(*node.map or (0, 0))]), 60)
        return InputError(f"an article cannot hold {what} (see `detdfo docs article`): {start}")


def _target(node: Node, attribute: str) -> str:
    return unquote(str(node.attrs[attribute]))


def _is_outer_paragraph(node: Node) -> bool:
    return node.type == "paragraph" and node.level == 0


def _image(node: Node) -> Node | None:
    """The image that a paragraph consists of."""
    inlines = node.children[0].children if _is_outer_paragraph(node) else []
    return inlines[0] if [inline.type for inline in inlines] == ["image"] else None


def _table_name(node: Node) -> str:
    """NAME, if this is a paragraph "Table NAME: caption" before a table."""
    if not (_is_outer_paragraph(node) and node.next_sibling and node.next_sibling.type == "table"):
        return ""
    match = _CAPTION.match(node.children[0].content)
    return match[1] if match else ""
