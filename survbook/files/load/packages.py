"""Data that come with their own types: data frames, and the files of Stata, SAS and SPSS."""

from __future__ import annotations

import codecs
import io
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survbook.files.cells import tidy
from survbook.files.column import Column
from survbook.files.plan import Choices
from survbook.files.table import Table, check_size
from survbook.files.vocabulary import role

#: The display formats that mark a number as a date, each with the seconds in its unit.
SAS_DATES = {
    r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]|[BE]8601D[NTXZ]|IS8601D[NTZ]|NLDATM": 1,
    r"(NL|WORD|WEEK)?DAT[EX]|(DD)?MM(DD)?YY|YYM[MO]|MONYY|JULIAN|([BE]|IS)8601DA": 86_400,
}
SPSS_DATES = {r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR": 1}
DATES = {"SAS": ("1960-01-01", SAS_DATES), "SPSS": ("1582-10-14", SPSS_DATES)}


def read_frame(frame: pd.DataFrame, asked: Collection[str] = ()) -> Table:
    """The table in a data frame. Its rows go by its index, whose levels may be `asked` for."""
    check_size(len(frame), "rows")
    frame = frame.copy(deep=False)
    # A status, an entry or a count in the index would otherwise be lost without a word.
    for i, level in enumerate(frame.index.names):
        needed = role(tidy(level)) in ("event", "start", "count") or tidy(level).casefold() in asked
        if needed and level not in frame.columns:
            frame[level] = frame.index.get_level_values(i).array
    for i, kind in enumerate(frame.dtypes):
        if isinstance(kind, pd.ArrowDtype) and kind.kind not in "biu":
            # As pandas' own types, so that a missing label or a duration has one form.
            frame.isetitem(i, frame.iloc[:, i].array.__arrow_array__().to_pandas().array)
        elif isinstance(kind, pd.SparseDtype):
            frame.isetitem(i, frame.iloc[:, i].to_numpy())
        elif kind == np.object_ and pd.api.types.infer_dtype(frame.iloc[:, i]) == "timedelta":
            frame.isetitem(i, pd.to_timedelta(frame.iloc[:, i]).array)
    names = [tidy(name) for name in frame.columns]
    table = Table.of(frame, names, named=frame.columns.dtype.kind != "i", typed=True)
    columns = (replace(c, categorical=c.cells.dtype == "category") for c in table.columns)
    return replace(table, columns=tuple(columns))


def _with_labels(package: str, frame: pd.DataFrame, about: Any) -> Table:
    """A package's data, with value labels in place of codes, and variable labels as remarks."""
    table = read_frame(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))
    labels = about.variable_value_labels
    columns = (_labelled(c, labels[c.name]) if c.name in labels else c for c in table.columns)
    remarks = [f"{name}: {label}" for name, label in about.column_names_to_labels.items() if label]
    table = table.noting(f"A file from {package}.", remarks=[*about.notes, *remarks])
    return replace(table, columns=tuple(columns))


def _labelled(column: Column, labels: Mapping[Any, str]) -> Column:
    found = column.cells.astype("category")
    codes = list(map(tidy, found.cat.categories.to_numpy()))
    labels = {tidy(code): tidy(label) for code, label in labels.items()}
    if labels.keys().isdisjoint(codes):
        return column
    texts = [labels.get(code) or code for code in codes]
    # Two codes stay two categories, though they have one label.
    uses = Counter(texts)
    pairs = {t if uses[t] == 1 else f"{t} ({c})": c for t, c in zip(texts, codes, strict=True)}
    cells = found.cat.rename_categories(list(pairs))
    # A measurement may have a label for one code alone, such as 999 for "not asked".
    return Column(column.name, cells, labels.keys() >= set(codes), pairs)


def _read(name: str, data: bytes, choices: Choices, **options: Any) -> Any:
    """The data and their description, from one of pyreadstat's readers."""
    import pyreadstat

    read = partial(getattr(pyreadstat, name), disable_datetime_conversion=True, **options)
    if "encoding" in choices:
        return read(io.BytesIO(data), encoding=codecs.lookup(choices["encoding"]).name)
    try:
        return read(io.BytesIO(data))
    except UnicodeDecodeError:
        return read(io.BytesIO(data), encoding="ISO-8859-1")


def _with_dates(package: str, frame: pd.DataFrame, about: Any) -> Table:
    # pyreadstat's own conversion knows fewer formats, and wraps a duration round at 24 hours.
    day_0, formats = DATES[package]
    for name, shown in about.original_variable_types.items():
        unit = next((unit for kind, unit in formats.items() if re.match(kind, shown or "")), None)
        if unit and frame[name].dtype.kind in "if":
            elapsed = (frame[name].to_numpy(float) * unit * 1000).round().astype("m8[ms]")
            frame[name] = np.datetime64(day_0, "ms") + elapsed
    return _with_labels(package, frame, about)


def read_stata(data: bytes, choices: Choices) -> Table:
    """pandas knows all of Stata's dates, but only pyreadstat says which labels are a column's."""
    if data.startswith(b"<stata_dta>") and b"</stata_dta>" not in data[-100:]:
        raise ValueError("it is cut short")
    with pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as reader:
        frame = reader.read()
        reader.value_labels()  # They end an older file, and pyreadstat does not miss them.
    return _with_labels("Stata", frame, _read("read_dta", data, choices, metadataonly=True)[1])


def read_sas(data: bytes, choices: Choices) -> Table:
    """A SAS data set, or a transport file that holds one."""
    if not data.startswith(b"HEADER"):
        return _with_dates("SAS", *_read("read_sas7bdat", data, choices))
    if len(re.findall(rb"HEADER RECORD\*{7}MEMB", data)) > 1:
        raise ValueError("it holds several data sets")
    frame, about = _read("read_xport", data, choices)
    # The format does not count its rows. They end with blanks, up to a multiple of 80 bytes.
    start = data.index(b"HEADER RECORD*******OBS") + 80
    rest = data[start + len(frame) * sum(about.variable_storage_width.values()) :]
    if len(data) % 80 or rest.strip(b" \0"):
        raise ValueError("it is damaged or cut short")
    return _with_dates("SAS", frame, about)


def read_spss(data: bytes, choices: Choices) -> Table:
    """An SPSS data set, in which a value that is declared missing is missing."""
    return _with_dates("SPSS", *_read("read_sav", data, choices))
