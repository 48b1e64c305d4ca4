"""From a path or a data frame to a table, by what the file holds and not by its name."""

from __future__ import annotations

import gzip
import io
import os
import re
import warnings
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from survbook.files import table as tables
from survbook.files.load import layout
from survbook.files.load.delimited import read_text
from survbook.files.load.layout import Request
from survbook.files.load.packages import PACKAGES, read_frame
from survbook.files.load.workbook import read_workbook
from survbook.files.messages import option
from survbook.files.table import Table, check_size

#: How the files that are not read begin.
OTHER_FORMATS = {
    rb"PAR1[\0\x15]": "a Parquet file",
    rb"ARROW1|FEA1": "a Feather file",
    rb"RD[XAB]\d\n|X\n\0\0\0": "an R data file",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"SQLite format 3": "an SQLite database",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"\*\*COMPRESSED\*\*": "a SAS file from PROC CPORT",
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


def _read_file(data: bytes, request: Request) -> Table:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, request)
    for opening, name in OTHER_FORMATS.items():
        if re.match(opening, data[:1000].removeprefix(b"\xef\xbb\xbf")):
            raise ValueError(
                f"this is {name}, which is not read: save the table as CSV or .xlsx, or pass it "
                "as a DataFrame"
            )
    name, read = next((v for k, v in PACKAGES.items() if re.match(k, data)), ("", None))
    if request.sheet is not None:
        kind = f"from {name}" if name else "text"
        raise ValueError(f"{option('sheet')} is for workbooks, and this file is {kind}")
    if read is None:
        return read_text(data, request)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas' advice on its own types
            return read(data, request.encoding).noting(f"A file from {name}.")
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:100]
        raise ValueError(
            f"cannot read this {name} file ({cause}): get a sound copy, or save it as CSV"
        ) from error


def load(source: Any, choices: Mapping[str, Any]) -> Table:
    """The table in a file, or in any data frame that can turn itself into pandas'."""
    if isinstance(source, str | os.PathLike):
        data = _bytes(Path(source).expanduser())
        return layout.without_units(_read_file(data, Request.of(choices)))
    frame = source
    if not isinstance(source, pd.DataFrame) and hasattr(source, "to_pandas"):
        frame = source.to_pandas()
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"expected a path or a DataFrame, not {type(source).__name__}")
    return layout.without_units(read_frame(frame))
