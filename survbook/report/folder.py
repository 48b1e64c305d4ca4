"""The files that a report writes beside its page: each table as CSV, and each figure as SVG."""

from __future__ import annotations

import csv
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

#: Names a file that holds the data as just read, so that the notebook need not read them again.
#: The notebook saves its tables and figures beside it.
ALREADY_READ = "SURVBOOK_READING"
FOLDER = "report-files"
#: What a report can put in the folder. A later one replaces all of these, and nothing else.
OURS = re.compile(
    r"(survival(-\d+)?|fits|ageing)\.svg|(survival|medians|restricted-means|two-groups|log-rank"
    r"|fits|parameters|fitted-survival|fit-checks|known-shape|ageing|reading)\.csv"
)


def _target(name: str) -> Path | None:
    if ALREADY_READ not in os.environ:
        return None
    (folder := Path(os.environ[ALREADY_READ]).with_name(FOLDER)).mkdir(exist_ok=True)
    return folder / name


def inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula, behind the apostrophe that makes it text.

    >>> [inert(x) for x in ("=1+1", " @A1", "a-b", -2.5)]
    ["'=1+1", "' @A1", 'a-b', -2.5]
    """
    runs = isinstance(value, str) and re.match(r"[\t\r\n]|[\s\ufeff\"]*[-=+@＝＋－＠]", value)
    return f"'{value}" if runs else value


def save_table(frame: pd.DataFrame, name: str) -> None:
    """Save a table, if ``survbook report`` is running the notebook."""
    if target := _target(f"{name}.csv"):
        # Quotes keep a label with a semicolon in one cell, where that is the list separator.
        text = (
            frame.map(inert).rename(columns=inert).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)
        )
        # Excel needs the mark to see UTF-8.
        target.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))


def save_figure(figure: Any, name: str) -> None:
    """Save a figure likewise, with text that can be edited and the same bytes on every run."""
    import matplotlib as mpl

    if target := _target(f"{name}.svg"):
        with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
            figure.savefig(
                target, bbox_inches=figure.get_tightbbox().padded(0.1), metadata={"Date": None}
            )
