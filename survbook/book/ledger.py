"""Published tables, and the verdict on each of their cells (docs/formats.md)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

PUBLISHED = Path(__file__).parent / "published"
COLUMNS = ["source", "table", "cell", "printed", "computed", "tolerance", "verdict", "note"]
VERDICTS = ["agrees", "within-noise", "known-difference", "not-reproducible", "differs"]

#: For each cell: the computed value, and the standard error of the source's simulation.
Computed = Mapping[str, tuple[float, float]]


def cell_name(keys: Iterable[str], values: Iterable[Any]) -> str:
    """``beta=0.5, n=10``, however the numbers were spelt."""

    def spell(value: Any) -> str:
        try:
            return f"{float(value):g}"
        except ValueError:
            return str(value)

    return ", ".join(f"{key}={spell(value)}" for key, value in zip(keys, values, strict=True))


def read(source: str, table: str, folder: Path = PUBLISHED) -> pd.DataFrame:
    """A published table as text, indexed by the columns before ``printed``."""
    path = folder / source / f"{table}.csv"
    if not path.is_file():
        raise ValueError(f"there is no published table {source}/{table}")
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    frame = frame.set_index(list(frame.columns[: frame.columns.get_loc("printed")]))
    if frame.index.has_duplicates:
        raise ValueError(f"{source}/{table} lists {frame.index[frame.index.duplicated()][0]} twice")
    return frame.reindex(columns=["printed", "scan", "status", "pinned", "note"], fill_value="")


def cell_names(index: pd.Index) -> list[str]:
    """The name of each cell of a table."""
    return [cell_name(index.names, row) for row in index.to_frame().astype(object).to_numpy()]


def tables(folder: Path = PUBLISHED) -> list[tuple[str, str]]:
    """Every published table, as (source, table)."""
    return sorted((path.parent.name, path.stem) for path in folder.glob("*/*.csv"))


def anchor(source: str, table: str) -> str:
    """The id of a published table on the page that recomputes it."""
    return f"published-{source}-{table}"


def reading(text: str) -> tuple[float, float]:
    """A printed number, and one unit in its last digit. A whole number is a count, so exact.

    >>> reading(".6065"), reading("13")
    ((0.6065, 0.0001), (13.0, 0.0))
    """
    try:
        value = float(text)
    except ValueError:
        return np.nan, 0.0
    exponent = Decimal(text).as_tuple().exponent
    return value, float(f"1e{exponent}") if isinstance(exponent, int) and exponent < 0 else 0.0


def in_full(printed: pd.Series) -> pd.Series:
    """A table's printed numbers, with any trailing zeros that the source dropped put back.

    R prints 0.500 as 0.5. So where no number of a column (the cells that share their last key)
    ends in a decimal zero, all take the decimals of the longest. A column that does show such a
    zero has dropped none, and each of its cells keeps its own precision.
    """

    def column(cells: pd.Series) -> pd.Series:
        plain = cells[cells.str.fullmatch(r"-?\d*\.?\d+")]
        decimals = [text.partition(".")[2] for text in plain]
        places = max(map(len, decimals), default=0)
        if not places or any(digits.endswith("0") for digits in decimals):
            return cells
        short = (text for text in plain if len(text.partition(".")[2]) < places)
        return cells.replace({text: f"{Decimal(text):.{places}f}" for text in short})

    return printed.groupby(level=-1).transform(column)


def _near(expected: float, computed: float, tolerance: float) -> bool:
    return bool(np.isclose(computed, expected, rtol=1e-12, atol=tolerance + 1e-12, equal_nan=True))


def _judge(cell: Any, computed: float, error: float) -> tuple[float, str, str]:
    """The tolerance, verdict and note for one cell."""
    printed, unit = reading(cell.in_full)
    noise = 4 * error + unit / 2 if 0 < error < np.inf else 0.0
    tolerance = max(unit, noise)
    legible = not np.isnan(printed) or cell.printed in ("NA", "NaN")
    close = legible and _near(printed, computed, tolerance)
    scan = f"(Scanned as {cell.scan!r}.)" if cell.scan else ""
    note = f"{cell.note} {scan}".strip()
    if cell.status not in ("", "known-difference", "not-reproducible"):
        return tolerance, "differs", f"unknown status {cell.status!r}"
    if cell.status and not cell.note:
        return tolerance, "differs", f"listed as {cell.status} without a cause"
    if cell.status == "known-difference" and close:
        return tolerance, "differs", "listed as a known difference, but no longer differs"
    if cell.status == "known-difference" or cell.pinned:
        pinned, last_digit = reading(cell.pinned)
        if not cell.pinned or not _near(pinned, computed, last_digit):
            return tolerance, "differs", f"does not match its pinned value {cell.pinned!r}"
    if cell.status:
        return tolerance, cell.status, note
    if not close:
        return tolerance, "differs", note
    return tolerance, "agrees" if _near(printed, computed, unit) else "within-noise", note


def compare(source: str, table: str, computed: Computed, folder: Path = PUBLISHED) -> pd.DataFrame:
    """The ledger's rows for one table. A cell that is missing from `computed` differs."""
    cells = read(source, table, folder)
    cells["in_full"] = in_full(cells.printed)
    names = cell_names(cells.index)
    rows = []
    for name, cell in zip(names, cells.itertuples(), strict=True):
        value, error = computed.get(name, (np.nan, 0.0))
        tolerance, verdict, note = _judge(cell, value, error)
        if name not in computed:
            verdict, note = "differs", "no chapter checks this cell"
        rows.append((source, table, name, cell.printed, value, tolerance, verdict, note))
    return pd.DataFrame(rows, columns=COLUMNS)
