"""Builds HTML and SVG in which any plain string is shown as text."""

from collections.abc import Iterable, Sequence
from html import escape

from ...arguments.messages import printable


class Markup(str):
    """Text that is already markup."""


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """In an attribute's name, `_` stands for a hyphen and is dropped from the end."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"' for key, value in attributes.items()
    )
    inner = "".join(each if isinstance(each, Markup) else escape(printable(each)) for each in children)
    return Markup(f"<{name}{listed}>{inner}</{name}>")


def bullets(items: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", each) for each in items))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], style: str) -> Markup:
    """The first cell of each row names it."""
    head = tag("tr", *(tag("th", name, scope="col") for name in header)) if header else ""
    body = (
        tag("tr", tag("th", first, scope="row"), *(tag("td", c) for c in cells)) for first, *cells in rows
    )
    return tag("div", tag("table", head, *body, class_=style), class_="scrolls")
