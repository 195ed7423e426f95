"""The pieces of Markdown that all three pages use."""

import re
import textwrap


class UndocumentedError(Exception):
    """Something that users can call or set has no description, or not one in whole sentences."""


def sentences(text: str | None, subject: str) -> str:
    """A description, if it starts and ends as sentences do."""
    if not text or (text[0].isascii() and text[0].islower()) or not text.endswith("."):
        raise UndocumentedError(f"Describe {subject} in whole sentences, and not as {text!r}.")
    return text


def entry(name: str, facts: list[str], description: str) -> str:
    """An item of a list of arguments, options or keys."""
    head = f"- **`{name}`**" + (f" ({'; '.join(facts)})" if facts else "")
    return f"{head}\\\n{textwrap.indent(description, '  ')}"


def anchor(heading: str) -> str:
    """The one that GitHub and the site give a heading."""
    return "#" + re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def link(heading: str) -> str:
    return f"[{heading}]({anchor(heading)})"
