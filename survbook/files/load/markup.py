"""What a workbook records beside its values, which calamine does not give."""

from __future__ import annotations

import html
import io
import operator
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import chain
from xml.etree.ElementTree import Element, fromstring

from survbook.files.cells import UNSAVED

#: The XML files in a workbook, by name. An .xls has none.
Parts = Mapping[str, bytes]
#: The row and column of a cell, counting from 0.
Place = tuple[int, int]

#: What a format may show after a time to say how it ended. All but the first three are refused.
MARK = r"[+*⁺†‡]|(?<=[0 ])(?-i:c)|\(?(?:cens|susp)\w*\.?\)?"
TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
TESTS |= {"=": operator.eq, "<>": operator.ne}
ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@lru_cache(maxsize=256)
def _sections(code: str) -> list[tuple[re.Match[str] | None, str]]:
    """For each section of a number format that a time can take: its condition, and its mark."""
    found: list[tuple[re.Match[str] | None, str]] = []
    for section in re.findall(r'(?:"[^"]*"|\\.|[^;])+', code):
        # Keep what is quoted or escaped. Brackets, padding (_x) and filling (*x) show nothing.
        shown = re.sub(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].', r"\1\2", section).strip()
        before = re.match(r"(?i)([<>≤≥([])=? ?([0#?]|general)", shown)
        after = re.search(rf"(?i)(?:[0#?]|general).*?({MARK})$", shown)
        template = before[1] + "{}" if before else "{}" + after[1] if after else ""
        if not found or found[-1][0]:
            found.append((re.search(r"\[(<>|[<>]?=|[<>])(-?\d*\.?\d+)\]", section), template))
    return found


def _formats_in_xlsx(styles: bytes) -> list[str]:
    found = re.findall(r"""formatCode=(["'])(.*?)\1""", styles.decode(errors="ignore"))
    return [html.unescape(code) for _, code in found]


def _formats(data: bytes, parts: Parts) -> list[str]:
    """The number formats of an .xlsx or an .xls."""
    if parts:
        return _formats_in_xlsx(parts.get("xl/styles.xml", b""))
    # An .xls record of a format: its type, length and index, and then the text of the code.
    records = re.findall(rb"(?s)\x1e\x04(?=.\0..(.)\0([\0\x01])(.{0,510}))", data)
    encodings = {b"\0": "latin-1", b"\x01": "utf-16-le"}
    return [text.decode(encodings[wide], "ignore")[: size[0]] for size, wide, text in records]


def _marks(codes: list[str]) -> bool:
    return any(template for code in codes for _, template in _sections(code))


def hides_marks(data: bytes, parts: Parts) -> bool:
    """Whether a format shows a mark, and nothing says on which cells."""
    if "content.xml" in parts:
        after = rb"[+*] ?</number:text>(<style:map[^>]*>)*</number:number-style>"
        before = rb"<number:text>(&[gl]t;|>)=? ?</number:text><number:number "
        styles = parts["content.xml"] + parts.get("styles.xml", b"")
        return bool(re.search(after + b"|" + before, styles))
    conditional = parts.get("xl/styles.xml", b"").partition(b"dxfs")[2]
    return _marks(_formats_in_xlsx(conditional) if parts else _formats(data, parts))


def as_shown(data: bytes, parts: Parts, title: str) -> dict[Place, str]:
    """Templates for the cells of an .xlsx sheet that are errors, bare formulas or marked.

    A cell can hold 6 and show 6+, so its template is ``{}+``. openpyxl knows the formats and the
    formulas, but it is slow, and is asked only if the file seems to hold such a cell.
    """
    # XlsxWriter saves 0 for every formula, and asks for them all to be computed on loading.
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', parts["xl/workbook.xml"])
    value = rb"(?!\s*<(\w+:)?v>(?!0<)[^<])" if stale else rb"(?!\s*<(\w+:)?v>[^<])"
    bare = re.compile(rb"(</(\w+:)?f>|<(\w+:)?f [^>]*/>)" + value)
    sheets = [part for name, part in parts.items() if "worksheets/" in name]
    odd = any(b't="e"' in x or ((b"f>" in x or b"f " in x) and bare.search(x)) for x in sheets)
    if not (odd or _marks(_formats(data, parts))):
        return {}
    from openpyxl import load_workbook

    pages = [load_workbook(io.BytesIO(data), True, data_only=only)[title] for only in (True, False)]
    for page in pages:
        page.reset_dimensions()  # The size that a sheet declares is often wrong.
    found, formulas = {}, defaultdict[int, dict[Place, object]](dict)
    for cell, source in zip(*(chain.from_iterable(page.rows) for page in pages), strict=True):
        if source.value is None:
            continue
        place = source.row - 1, source.column - 1
        if source.data_type == "f":
            formulas[source.column][place] = cell.value if cell.data_type in ("n", "b") else ""
        if cell.data_type == "e":
            found[place] = re.sub("[{}]", "", cell.value)
        elif cell.data_type == "n" and cell.value is not None:
            for when, template in _sections(cell.number_format or ""):
                if not when or TESTS[when[1]](cell.value, float(when[2])):
                    found.setdefault(place, template or "{}")
    for saved in formulas.values():
        uncomputed = stale and set(saved.values()) <= {0, None}
        found |= {place: UNSAVED for place in saved if uncomputed or saved[place] is None}
    return found


def merged_in_ods(content: bytes, title: str) -> Iterator[tuple[Place, Place]]:
    """The first and last corner of each merged cell of a sheet."""

    def number(element: Element, name: str) -> int:
        return int(element.get(f"{ODS}number-{name}", 1))

    pages, i = fromstring(content).iter(ODS + "table"), 0
    for row in next(p for p in pages if p.get(ODS + "name") == title).iter(ODS + "table-row"):
        j = 0
        for cell in row:
            down, across = number(cell, "rows-spanned"), number(cell, "columns-spanned")
            if down > 1 or across > 1:
                yield (i, j), (i + down - 1, j + across - 1)
            j += number(cell, "columns-repeated")
        i += number(row, "rows-repeated")


def remarks(data: bytes, parts: Parts) -> Iterator[str]:
    """The key of each format that shows words for 1 and 0, and the comments on cells."""
    for code in _formats(data, parts):
        if words := re.fullmatch(r'[^;]*"(.+)";[^;]*;[^;]*"(.+)"', code):  # positive;negative;zero
            yield f"1={words[1]}, 0={words[2]}"
        yield ", ".join(map("=".join, re.findall(r'\[=([01])\]"([^"]+)"', code)))
    held = b"".join(parts[n] for n in parts if "comment" in n.lower() or n == "content.xml")
    for _, comment in re.findall(rb"(?s)<(text|office:annotation)\b(?!:)[^>]*>(.*?)</\1>", held):
        yield re.sub(r"<[^>]*>", " ", comment.decode(errors="ignore"))
