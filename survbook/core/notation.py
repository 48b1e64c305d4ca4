"""Times as a textbook lists them: 6, 6+, 7. `Sample.parse` and the file reader share the rules."""

from __future__ import annotations

import re

MARKS = "+*⁺"
THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def is_marked(entry: str) -> bool:
    """Whether a time is written as censored: 6+, 6* or >6."""
    return len(entry) > 1 and (entry[-1] in MARKS or entry[0] in ">≥")


def unmarked(entry: str) -> str:
    """A time without its mark."""
    return (entry[:-1] if entry[-1] in MARKS else entry[1:]).strip() if is_marked(entry) else entry


def split_list(lines: list[str], decimal: str | None, remedy: str) -> list[list[str]]:
    """The entries on each line. A comma or a space that may be part of a number is refused.

    >>> split_list(["6, 6 +,", "7"], None, ""), split_list(["6,5; 7,5"], None, "")
    ([['6', '6+'], ['7']], [['6,5', '7,5']])
    """
    body = "\n".join(lines)
    # One pair of brackets round the whole, as Python and R have it.
    if re.fullmatch(r"\[[^][]*\]|c\([^()]*\)", body.strip()):
        lines = [line.strip().strip("c()[]") for line in lines]
    spaced = re.search(rf"[;\t]|[\d{MARKS}] +\d", body)
    inner = re.search(r"(?<!\d)\d+,\d+", body)
    lone = not spaced and all(line.count(",") < 2 for line in lines)
    if inner and not decimal and (", " in body or (lone and not re.search(r"\.\d+,|,\d+\.", body))):
        raise ValueError(
            f"{inner[0][:40]!r} may be one time or two: put a space after each comma that "
            f"separates times, and {remedy}"
        )
    if re.search(r";|, ", body) and (gap := re.search(r"(?<![\d.])\d{1,3}[^\S\n\t]\d{3}\b", body)):
        raise ValueError(
            f"{gap[0]!r} may be one time or two: take out the space, or put a comma before it"
        )
    comma = r",(?=\s)" if spaced or ", " in body or decimal == "," else ","
    lines = [re.sub(rf" (?=[{MARKS}](?!\d))", "", line).strip().rstrip(",;") for line in lines]
    return [re.split(rf"\s*(?:;|{comma})\s*|\s+", line) if line else [] for line in lines]


def parse_times(text: str) -> tuple[list[float], list[bool]]:
    """The times in `text`, and whether each is a failure."""
    if not isinstance(text, str):
        raise ValueError(f"parse takes text such as '6, 6+, 7', not {type(text).__name__}")
    remedy = "write numbers with a decimal point and no commas"
    entries = [entry for line in split_list(text.splitlines(), None, remedy) for entry in line]
    numbers = list(map(unmarked, entries))
    if commas := [number for number in numbers if re.fullmatch(r"\d+,[\d,.]+", number)]:
        pointed = any("." in number for number in numbers)
        if pointed or all(map(THOUSANDS.fullmatch, commas)):
            raise ValueError(
                f"the comma in {commas[0][:40]!r} may be for decimals, for thousands or between "
                f"times: {remedy}"
            )
        numbers = [number.replace(",", ".") for number in numbers]
    for place, (entry, number) in enumerate(zip(entries, numbers, strict=True), 1):
        if not re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", number):
            raise ValueError(
                f"entry {place} is {repr(entry) if entry else 'missing'}: "
                "write a time as 6, or as 6+ if it is censored"
            )
    return list(map(float, numbers)), [not is_marked(entry) for entry in entries]
