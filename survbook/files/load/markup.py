"""What a workbook records beside its values: number formats, formulas, merged cells, comments."""

from __future__ import annotations

import html
import operator
import re
from collections.abc import Mapping
from functools import lru_cache
from xml.etree import ElementTree

#: The row and column of a merged cell's first corner and of its last, counting from 0.
Range = tuple[tuple[int, int], tuple[int, int]]
Parts = Mapping[str, bytes]

PLAIN = "{}"
#: What a format may show after a time to say how it ended. All but the first three are refused.
MARK = r"[+*⁺†‡]|(?<=[0 ])(?-i:c)|\(?(?:cens|susp)\w*\.?\)?"
TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
TESTS |= {"=": operator.eq, "<>": operator.ne}
ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@lru_cache(maxsize=256)
def _sections(code: str) -> list[tuple[re.Match[str] | None, str]]:
    """For each section of a number format: its condition, and a template with the mark it shows."""
    found = []
    for section in re.findall(r'(?:"[^"]*"|\\.|[^;])+', code):
        condition = re.search(r"\[(<>|[<>]?=|[<>])(-?\d*\.?\d+)\]", section)
        # Keep what is quoted or escaped. Brackets, padding (_x) and filling (*x) show nothing.
        shown = re.sub(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].', r"\1\2", section).strip()
        before = re.match(r"(?i)([<>≤≥])=? ?([0#?]|general)", shown)
        after = re.search(rf"(?i)(?:[0#?]|general).*?({MARK})$", shown)
        template = before[1] + PLAIN if before else PLAIN + after[1] if after else PLAIN
        found.append((condition, template))
    return found


def as_shown(code: str, value: float) -> str:
    """A template with the mark that a format shows: a cell can hold 6, and show 6+.

    >>> as_shown('0" +"_)', 6), as_shown('[>=500]">"0;0', 6), as_shown("0.0E+00", 6)
    ('{}+', '{}', '{}')
    """
    for condition, template in _sections(code):
        if not condition or TESTS[condition[1]](value, float(condition[2])):
            return template
    return PLAIN


def _marks(code: str) -> bool:
    return any(template != PLAIN for _, template in _sections(code))


def _marked_xlsx(styles: bytes) -> bool:
    codes = re.findall(r"""formatCode=(["'])(.*?)\1""", styles.decode(errors="ignore"))
    return any(_marks(html.unescape(code)) for _, code in codes)


def hides_marks(data: bytes, parts: Parts) -> bool:
    """Whether a format shows a mark, and no library says on which cells."""
    if not parts:
        # An .xls record of a format: its type, length and index, and then the text of the code.
        records = re.finditer(rb"(?s)\x1e\x04(?=.\0..(.)\0([\0\x01])(.{0,510}))", data)
        texts = ((r[3].decode("utf-16-le" if r[2][0] else "latin-1", "ignore"), r) for r in records)
        return any(_marks(text[: record[1][0]]) for text, record in texts)
    if "content.xml" in parts:
        after = rb"[+*] ?</number:text>(<style:map[^>]*>)*</number:number-style>"
        before = rb"<number:text>(&[gl]t;|>)=? ?</number:text><number:number "
        styles = parts["content.xml"] + parts.get("styles.xml", b"")
        return bool(re.search(after + b"|" + before, styles))
    return _marked_xlsx(parts.get("xl/styles.xml", b"").partition(b"<dxfs")[2])


def uncomputed_columns(parts: Parts, sheet: bytes) -> set[str]:
    """The columns whose formulas all hold the 0 that XlsxWriter saves for each."""
    if not re.search(rb'fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", b"")):
        return set()
    saved = re.findall(rb'<c r="([A-Z]+)[^>]*><f\b[^<]*(?:</f>)?<v>([^<]*)', sheet)
    computed = {column for column, value in saved if value != b"0"}
    return {column.decode() for column, _ in saved if column not in computed}


def needs_care(parts: Parts) -> bool:
    """Whether an .xlsx holds what calamine would lose, or a sheet that it cannot hold."""
    if "content.xml" in parts:
        return False
    unsaved = rb"</(\w+:)?f>(?!\s*<(\w+:)?v>[^<])|<(\w+:)?f [^>]*/>(?!<(\w+:)?v>)"
    for name, part in parts.items():
        if name.endswith("styles.xml") and _marked_xlsx(part):
            return True
        if "worksheets/" not in name:
            continue
        formulas = b"f>" in part or b"f " in part
        if (
            b't="e"' in part
            or formulas
            and (re.search(unsaved, part) or uncomputed_columns(parts, part))
        ):
            return True
        # calamine allocates the whole rectangle, so one stray cell would exhaust the memory.
        height = max(map(int, re.findall(rb'row r="(\d+)', part)), default=0)
        width = max(map(_position, set(re.findall(rb' r="([A-Z]{2,3})\d', part))), default=25) + 1
        if height * width > max(10**7, len(part)):
            return True
    return False


def _position(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1]))) - 1


def merged_in_xlsx(sheet: bytes) -> list[Range]:
    """The merged cells of a sheet, which openpyxl does not give as it streams one."""
    found = re.findall(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"', sheet)
    return [((int(i) - 1, _position(a)), (int(j) - 1, _position(b))) for a, i, b, j in found]


def merged_in_ods(content: bytes, title: str) -> list[Range]:
    """The merged cells of a sheet, which calamine does not give for this format."""
    if b"-spanned=" not in content:
        return []
    pages = ElementTree.fromstring(content).iter(ODS + "table")
    page = next(page for page in pages if page.get(ODS + "name") == title)

    def number(element: ElementTree.Element, name: str) -> int:
        return int(element.get(f"{ODS}number-{name}", 1))

    found, i = [], 0
    for row in page.iter(ODS + "table-row"):
        j = 0
        for cell in row:
            down, across = number(cell, "rows-spanned"), number(cell, "columns-spanned")
            if down > 1 or across > 1:
                found.append(((i, j), (i + down - 1, j + across - 1)))
            j += number(cell, "columns-repeated")
        i += number(row, "rows-repeated")
    return found


def comments(parts: Parts) -> list[str]:
    """The text of the comments on cells."""
    return [
        re.sub(r"<[^>]*>", " ", comment)
        for name, part in parts.items()
        if "comment" in name.lower() or name == "content.xml"
        for _, comment in re.findall(
            r"(?s)<(text|office:annotation)\b(?!:)[^>]*>(.*?)</\1>", part.decode(errors="ignore")
        )
    ]
