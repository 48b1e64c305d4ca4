"""Times as a textbook lists them: 6, 6+, 7. `Sample.parse` and the file reader share the rules."""

from __future__ import annotations

import re

from survbook.core.warnings import ReadingWarning, warn

MARKS = "+*⁺"
THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
#: A space that may be for thousands.
GAP = re.compile(r"(?<![\d.])\d{1,3}[^\S\n\t]\d{3}\b")


def is_marked(entry: str) -> bool:
    """Whether a time is written as censored: 6+, 6* or >6."""
    return len(entry) > 1 and (entry[-1] in MARKS or entry[0] in ">≥")


def unmarked(entry: str) -> str:
    """A time without its mark."""
    return (entry[:-1] if entry[-1] in MARKS else entry[1:]).strip() if is_marked(entry) else entry


def _bare(text: str) -> str:
    """Without one pair of brackets round the whole, as Python and R have it, or a space in 6 +."""
    if re.fullmatch(r"\[[^][]*\]|c\([^()]*\)", text.strip()):
        text = re.sub(r"c\(|[][)]", "", text)
    return re.sub(rf" (?=[{MARKS}](?!\d))", "", text)


def split_list(lines: list[str], decimal: str | None, remedy: str) -> list[list[str]]:
    """The entries on each line. A comma or a space that may be part of a number is refused.

    >>> split_list(["6, 6 +,", "7"], None, ""), split_list(["6,5; 7,5"], None, "")
    ([['6', '6+'], ['7']], [['6,5', '7,5']])
    """
    lines = (body := _bare("\n".join(lines))).split("\n")
    spaced = re.search(rf"[;\t]|[\d{MARKS}] +\d", body)
    inner = re.search(r"(?<!\d)\d+,\d+", body)
    lone = not spaced and all(line.count(",") < 2 for line in lines)
    if inner and not decimal and (", " in body or (lone and not re.search(r"\.\d+,|,\d+\.", body))):
        raise ValueError(
            f"{inner[0][:40]!r} may be one time or two: put a space after each comma that "
            f"separates times, and {remedy}"
        )
    if re.search(r";|, ", body) and (gap := GAP.search(body)):
        raise ValueError(
            f"{gap[0]!r} may be one time or two: take out the space, or put a comma before it"
        )
    comma = r",(?=\s)" if spaced or ", " in body or decimal == "," else ","
    lines = [line.strip().rstrip(",;") for line in lines]
    return [re.split(rf"\s*(?:;|{comma})\s*|\s+", line) if line else [] for line in lines]


def _split_text(text: str) -> list[str]:
    """As `split_list`, but with no option to settle a doubt, so that most only draw a warning."""
    entries = re.split(r"\s*[,;]\s*|\s+", text) if text else []
    words = [unmarked(word) for word in re.split(r",?\s+|;", text)]
    doubts = [w for w in words if re.fullmatch(rf"\d+,\d+|{THOUSANDS.pattern}(\.\d+)?", w)]
    if len(words) == 1 and len(entries) > 2:
        doubts = []  # 100,200,300 is a list.
    column = "\n" in text and re.fullmatch(r"(\d{1,3}([^\S\n\t]\d{3})?\W?(\n|$))+", text)
    doubts += GAP.findall(text) if column or re.search(r";|, |\s0\d\d", text) else []
    if not doubts:
        return entries
    remedy = "write numbers with a decimal point and no commas or spaces, as in '6.5, 1200+'"
    # Nobody writes a time as 05 or 000.
    padded = [doubt for doubt in doubts if re.search(r"[,\s]0\d", doubt)]
    decimal = all(re.fullmatch(r"\d+(,\d+)?", unmarked(w.strip())) for w in text.split(";"))
    if decimal and ";" in text and not all(map(THOUSANDS.fullmatch, doubts)):
        entries, taken = re.split(r"\s*;\s*", text.replace(",", ".")), "one time"
    elif padded:
        raise ValueError(f"{padded[0][:40]!r} seems to be one time: {remedy}")
    else:
        taken = "separate times"
    message = f"{doubts[0][:40]!r} is taken as {taken}. To be sure, {remedy}."
    warn(ReadingWarning(message, values=tuple(doubts)))
    return entries


def parse_times(text: str) -> tuple[list[float], list[bool]]:
    """The times in `text`, and whether each is a failure."""
    if not isinstance(text, str):
        raise ValueError(f"parse takes text such as '6, 6+, 7', not {type(text).__name__}")
    entries = _split_text(_bare(text).strip().rstrip(",;"))
    numbers = list(map(unmarked, entries))
    for place, (entry, number) in enumerate(zip(entries, numbers, strict=True), 1):
        if not re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", number):
            raise ValueError(
                f"entry {place} is {repr(entry) if entry else 'missing'}: "
                "write a time as 6, or as 6+ if it is censored"
            )
    return list(map(float, numbers)), [not is_marked(entry) for entry in entries]
