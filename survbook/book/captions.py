"""What Sphinx adds to a notebook's figures and tables: alt text, numbers and anchors."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from docutils import nodes

#: The start of an output from `show.boxed`.
BOX = re.compile(r'<div class="survbook[^"]*" data-counts-as="(Figure|Table)"')
CAPTION = re.compile(r'<p class="survbook-caption">|<summary>')


def describe_images(app: Any, page: nodes.document) -> None:
    """Give each image that a cell showed its plain-text twin as alt text."""
    for output in page.findall(nodes.container):
        if output.get("nb_element") == "mime_bundle":
            twins = [form.astext() for form in output if form.get("mime_type") == "text/plain"]
            for image in output.findall(nodes.image) if twins else ():
                image.setdefault("alt", twins[0])


def number(app: Any, page: nodes.document) -> None:
    """Number a chapter's figures and tables, those of its prose too, and give each an anchor.

    The chapter's number is that of its file, so that it is the same away from the book.
    """
    if not (chapter := re.match(r"\d+(?=-)", app.env.docname.rpartition("/")[2])):
        return
    counts = Counter[str]()

    def next_of(kind: str) -> tuple[str, str]:
        counts[kind] += 1
        name = f"{kind} {int(chapter[0])}.{counts[kind]}"
        anchor = re.sub(r"\W", "-", name.lower())
        return anchor, f'<a class="survbook-number" href="#{anchor}">{name}</a> '

    image: Any = None
    for node in list(page.findall(nodes.Element)):
        if isinstance(node, nodes.image):
            image = node
        elif isinstance(node, nodes.table):
            anchor, link = next_of("Table")
            _put_before(node, f'<div class="survbook" id="{anchor}">{_labelled("", link)}</div>')
        elif isinstance(node, nodes.raw) and (box := BOX.match(html := node.astext())):
            anchor, link = next_of(box[1])
            start, inside = box[0], html[box.end() + 1 :]
            # A link should lead to the top of a figure, and its caption is a later output.
            if box[1] == "Figure" and not inside.startswith("<img"):
                _put_before(image, f'<div id="{anchor}"></div>')
            else:
                start += f' id="{anchor}"'
            node[:] = [nodes.Text(f"{start}>{_labelled(inside, link)}")]


def _put_before(node: nodes.Element, html: str) -> None:
    node.parent.insert(node.parent.index(node), nodes.raw("", html, format="html"))


def _labelled(html: str, link: str) -> str:
    """The HTML with the link at the start of its caption, or as its caption if it has none."""
    if caption := CAPTION.search(html):
        return html[: caption.end()] + link + html[caption.end() :]
    return f'<p class="survbook-caption">{link}</p>{html}'
