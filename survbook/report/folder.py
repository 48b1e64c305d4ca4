"""The files that a report writes beside its page: tables as CSV, figures as SVG, and the plan."""

from __future__ import annotations

import csv
import io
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
    r"(survival|fits|ageing|forest|residuals|paper|life-stress|incidence|modes)(-\d+)?\.svg"
    r"|(survival|medians|restricted-means|two-groups|log-rank|fits|parameters|fitted-survival"
    r"|fit-checks|known-shape|ageing|reading|hazard-ratios|proportional-hazards|life-in-use"
    r"|survival-in-use|stress-model|conditions|incidence|incidence-differences|gray|modes)\.csv"
    r"|plan\.yaml"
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


def as_svg(figure: Any, name: str) -> bytes:
    """A figure with text that can be edited, and the same bytes on every run."""
    import matplotlib as mpl

    svg, box = io.BytesIO(), figure.get_tightbbox().padded(0.1)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(svg, format="svg", bbox_inches=box, metadata={"Date": None})
    return svg.getvalue()


def save_figure(figure: Any, name: str) -> None:
    """Save a figure likewise."""
    if target := _target(f"{name}.svg"):
        target.write_bytes(as_svg(figure, name))
