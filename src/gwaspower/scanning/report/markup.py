"""Builds HTML and SVG in which any plain string is shown as text."""

from collections.abc import Iterable, Sequence
from html import escape

from ...arguments.messages import printable


class Markup(str):
    """Text that is already markup, and so is not escaped again."""


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """Return an element with these children, which are escaped unless they are `Markup`.

    In an attribute's name, `_` stands for a hyphen and is dropped from the end: `aria_label`, `class_`.
    """
    attribute_text = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"' for key, value in attributes.items()
    )
    inner = "".join(each if isinstance(each, Markup) else escape(printable(each)) for each in children)
    return Markup(f"<{name}{attribute_text}>{inner}</{name}>")


def bullets(items: Iterable[str]) -> Markup:
    """Return a list with a bullet for each item."""
    return tag("ul", *(tag("li", each) for each in items))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], style: str) -> Markup:
    """Return a table that scrolls sideways on a narrow screen.

    The header may be empty, and the first cell of each row names the row. `style` is a class of the page's
    style sheet.
    """
    lines = []
    if header:
        lines.append(tag("tr", *(tag("th", name, scope="col") for name in header)))
    for name, *cells in rows:
        lines.append(tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells)))
    return tag("div", tag("table", *lines, class_=style), class_="scrolls")
