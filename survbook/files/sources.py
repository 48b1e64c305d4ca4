"""From a path or a DataFrame to a table, by what the file holds and not by its name."""

from __future__ import annotations

import gzip
import io
import os
import re
import warnings
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from survbook.files import table as tables
from survbook.files.delimited import read_text
from survbook.files.table import Table, check_size, option, tidy
from survbook.files.workbook import read_workbook

#: How the files that are not read begin.
OTHER_FORMATS = {
    rb"PAR1[\0\x15]": "a Parquet file",
    rb"ARROW1|FEA1": "a Feather file",
    rb"\$FL[23]": "an SPSS file",
    rb"RD[XAB]\d\n|X\n\0\0\0": "an R data file",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"SQLite format 3": "an SQLite database",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"\*\*COMPRESSED\*\*|HEADER RECORD\*+LIBV8": "a SAS transport file of a later kind than 5",
    rb"BZh\d1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"\(\xb5/\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"(?s).{257}ustar": "a tar archive",
    rb"(?s).{0,400}<GraphPadPrismFile": "a GraphPad Prism project",
    rb"(?i)\s*<(!doctype html|html|table)": "an HTML page",
    rb"\s*<\?xml": "an XML file",
    rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:': "a JSON file",
}


def _stata(data: bytes, encoding: str | None) -> Table:
    with pd.read_stata(io.BytesIO(data), iterator=True) as file:
        table = _of_frame(file.read(), 1)
        table.remarks += [f"{name}: {label}" for name, label in file.variable_labels().items()]
    for column in table.columns:
        if column.cells.dtype == "float32":  # Or 1.1 would be 1.100000024.
            column.cells = column.cells.astype(str).astype(float)
    return table


def _sas(data: bytes, encoding: str | None) -> Table:
    kind = "xport" if data.startswith(b"HEADER") else "sas7bdat"
    default = "latin-1" if kind == "xport" else "infer"
    frame = pd.read_sas(io.BytesIO(data), format=kind, encoding=encoding or default)
    if not all(map(tidy, frame.columns)):
        # SAS names every column. R's haven writes files whose columns pandas gets wrong.
        raise ValueError("pandas finds a column with no name")
    # pandas reads the 0 of a transport file as 16 ** -65.
    return _of_frame(frame.replace(16.0**-65, 0.0), 1)


PACKAGES = {
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\0": ("Stata", _stata),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*+LIBRARY": ("SAS", _sas),
}


def _of_frame(frame: pd.DataFrame, first: int | None = None) -> Table:
    check_size(len(frame), "rows")
    if first is not None:
        frame.index = pd.RangeIndex(first, first + len(frame))
    table = Table.of(frame, [tidy(name) for name in frame.columns])
    table.named = frame.columns.dtype.kind != "i"
    return table


def _bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(size / 1e6, "MB")
            # A pipe has no size, so it is read up to the limit.
            data = file.read(size or tables.MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {str(path)!r}: {error.strerror}") from error
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(tables.MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError("this gzipped file is damaged or cut short") from error
    check_size(len(data) / 1e6, "MB")
    return data


def load(
    source: Any,
    wanted: Collection[str],
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
) -> Table:
    """The table in a source. `wanted` has the names of columns that the caller has given."""
    if isinstance(source, pd.DataFrame):
        return _of_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"expected a path or a DataFrame, not {type(source).__name__}")
    data = _bytes(Path(source).expanduser())
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, wanted, None if sheet is None else str(sheet))
    for opening, name in OTHER_FORMATS.items():
        if re.match(opening, data[:1000].removeprefix(b"\xef\xbb\xbf")):
            raise ValueError(
                f"this is {name}, which is not read: save the table as CSV or .xlsx, or pass it "
                "as a DataFrame"
            )
    name, read = next((v for k, v in PACKAGES.items() if re.match(k, data)), ("", None))
    if sheet is not None:
        kind = f"from {name}" if name else "text"
        raise ValueError(f"{option('sheet')} is for workbooks, and this file is {kind}")
    if read is None:
        return read_text(data, wanted, encoding, decimal)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = read(data, encoding)
    except Exception as error:
        cause = " ".join(str(error).split())[:100]
        raise ValueError(f"cannot read this {name} file ({cause}): save it as CSV") from error
    table.notes.append(f"A {name} file.")
    return table
