"""From a path or a data frame to a table, by what the file holds and not by its name."""

from __future__ import annotations

import gzip
import io
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from survbook.files import table as tables
from survbook.files.load import layout, packages
from survbook.files.load.delimited import read_text
from survbook.files.load.workbook import read_workbook
from survbook.files.messages import option
from survbook.files.plan import Choices
from survbook.files.table import Table, check_size

#: How each kind of file begins, and its loader. Any other is text, or is refused as not being so.
FORMATS = {
    "workbook": (rb"PK\x03\x04|\xd0\xcf\x11\xe0", read_workbook),
    "Stata file": (rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\0", packages.read_stata),
    "SAS file": (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*+LIB(RARY|V8)", packages.read_sas),
    "SPSS file": (rb"\$FL[23]", packages.read_spss),
    "Parquet file": (rb"PAR1[\0\x15]", None),
    "Feather file": (rb"ARROW1|FEA1", None),
    "R data file": (rb"RD[XAB]\d\n|X\n\0\0\0", None),
    "PDF document": (rb"%PDF-", None),
    "RTF document": (rb"\{\\rtf", None),
    "tar archive": (rb"(?s).{257}ustar", None),
    "GraphPad Prism project": (rb"(?s).{0,400}<GraphPadPrismFile", None),
    "HTML page": (rb"(?i)\s*<(!doctype html|html|table)", None),
    "XML file": (rb"\s*<\?xml", None),
    "JSON file": (rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:', None),
}


@contextmanager
def _opening(what: str) -> Iterator[None]:
    """Whatever a damaged file makes a library raise becomes a refusal."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Their advice is on what is not read.
            yield
    except (KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())[:500]
        if not isinstance(error, ValueError | OSError):
            cause = f"it is damaged or cut short ({cause[:100]}). Get a sound copy, or a CSV file"
        raise ValueError(f"cannot read {what}: {cause}") from error


def _read_file(path: Path, choices: Choices) -> Table:
    with _opening(repr(str(path))), path.open("rb") as file:
        check_size((size := os.fstat(file.fileno()).st_size) / 1e6, "MB")
        data = file.read(size or tables.MOST_BYTES + 1)  # A pipe has no size.
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(tables.MOST_BYTES + 1)
        check_size(len(data) / 1e6, "MB")
    start = data[:1000].removeprefix(b"\xef\xbb\xbf")
    name = next((name for name in FORMATS if re.match(FORMATS[name][0], start)), "text")
    if "sheet" in choices and name != "workbook":
        raise ValueError(f"{option('sheet')} is for workbooks, and not for this {name}")
    if name == "text":
        return read_text(data, choices)
    with _opening(f"this {name}"):
        if not (read := FORMATS[name][1]):
            raise ValueError("save the table as CSV or .xlsx, or pass it as a DataFrame")
        return read(data, choices)


def load(source: Any, choices: Choices) -> Table:
    """The table in a file, or in any data frame that can turn itself into pandas'."""
    if isinstance(source, str | os.PathLike):
        return layout.without_units(_read_file(Path(source).expanduser(), choices))
    if not isinstance(source, pd.DataFrame) and hasattr(source, "to_pandas"):
        source = source.to_pandas()
    if not isinstance(source, pd.DataFrame):
        raise ValueError(f"expected a path or a DataFrame, not {type(source).__name__}")
    return layout.without_units(packages.read_frame(source, layout.wanted(choices)))
