"""The book's own tables, and the numbers in its prose, against their committed snapshots."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from survbook.book.show import MCSE

ADVICE = "if that is intended, run survbook check --update"

#: The `digest` of each folder of snapshots in a released book whose results have since changed.
SUPERSEDED = {
    "ee483085ffbbd682": "0.1, chapter 9",
    "41af4d00795682b6": "0.1, the report",
    "6a3a6923ea80cbfd": "0.2, chapter 11",
    "c0528b3bd5257519": "0.3, chapter 11",
    "7e14e4adc113ab4f": "0.3, chapter 13",
    "9c34a26d65781d6d": "0.3, chapter 14",
}


def _saved(folder: Path) -> dict[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in folder.glob("*.csv")}


def digest(folder: Path) -> str:
    """A fingerprint of a chapter's snapshots, which any edit changes."""
    return hashlib.sha256(json.dumps(_saved(folder), sort_keys=True).encode()).hexdigest()[:16]


def _rows(text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text)))


def _same(old: str, new: str, noise: str) -> bool:
    """Exact values agree to 1e-6. A simulated value may move by one Monte Carlo error, since
    another processor's rounding can tip a replicate over a boundary."""
    try:
        return math.isclose(float(old), float(new), rel_tol=1e-6, abs_tol=1e-9 + float(noise or 0))
    except ValueError:
        return old == new


def _differences(snapshot: str, shown: str) -> Iterator[str]:
    (header, *old), (new_header, *new) = _rows(snapshot), _rows(shown)
    if header != new_header or len(old) != len(new):
        yield f"had {len(old)} rows of {header}, and now has {len(new)} rows of {new_header}"
        return
    for number, (before, after) in enumerate(zip(old, new, strict=True), 1):
        cells = dict(zip(header, before, strict=True))
        for column, was, now in zip(header, before, after, strict=True):
            if not _same(was, now, cells.get(column.removesuffix(MCSE) + MCSE, "")):
                yield f"row {number} ({before[0]}), column {column}: snapshot {was}, computed {now}"


def compare(folder: Path, tables: dict[str, str]) -> list[str]:
    """Every way in which a chapter's tables, ``{name: CSV}``, differ from its snapshots."""
    saved = _saved(folder)
    problems = [f"table {name} has no snapshot; {ADVICE}" for name in tables if name not in saved]
    problems += [
        f"table {name} is no longer shown; {ADVICE}" for name in saved if name not in tables
    ]
    for name in sorted(tables.keys() & saved.keys()):
        problems += [f"table {name}, {found}" for found in _differences(saved[name], tables[name])]
    return problems


def update(folder: Path, tables: dict[str, str]) -> None:
    """Make the snapshots match, leaving alone those that already do."""
    for path in folder.glob("*.csv"):
        if path.stem not in tables:
            path.unlink()
    for name, text in tables.items():
        path = folder / f"{name}.csv"
        if not path.exists() or any(_differences(path.read_text(encoding="utf-8"), text)):
            folder.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")


def compare_prose(folder: Path, prose: str, update: bool) -> list[str]:
    """The numbers that a chapter's prose has lost, if its folder lists them.

    A claim finds its number anywhere, so it cannot see a change to one of two copies.
    """
    path = folder / "prose.txt"
    numbers = re.findall(r"\d+(?:[.,]\d+)*", re.sub(r"\]\([^)\s]*\)", "]", prose))
    if update:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.fill(" ".join(numbers), 100) + "\n", encoding="utf-8")
    lost = Counter(path.read_text("utf-8").split() if path.exists() else []) - Counter(numbers)
    return [f"the prose has lost a {number}; {ADVICE}" for number in lost]
