"""`read_inspections`, and the reading of whichever kind of data a file holds."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from survbook.core.inspections import Inspections
from survbook.files.plan import Plan
from survbook.files.reader import Reading, Source, announced, read


def read_inspections(
    source: Source,
    *,
    low: str | int | None = None,
    high: str | int | None = None,
    time: str | int | None = None,
    event: str | int | None = None,
    group: str | int | None = None,
    count: str | int | None = None,
    start: str | int | None = None,
    failure: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, Any] | None = None,
    covariates: Sequence[str] | str | None = None,
    censored: Any = None,
    plan: Plan | str | os.PathLike[str] | None = None,
) -> Inspections:
    """Read units that were seen only at inspections, from a file or a DataFrame.

    A row has two bounds, or one time with a status of left, right or exact, or a range such as
    ``<5``, ``5-10`` or ``10+``. The files, and the options not listed here, are `read_sample`'s.

    Parameters
    ----------
    low
        The column of the last time seen sound. A blank is 0.
    high
        The column of the first time seen failed. A blank, or inf, is never. Given without `low`,
        it is the time of each unit's one inspection, and the status says what was found.
    time
        The column of one time, or of ranges.
    start
        If the bounds are dates, the column of the date at which each unit's clock starts.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"Lower": [None, 6, 12], "Upper": [6, 12, None], "Qty": [1, 3, 16]})
    >>> read_inspections(frame)
    Inspections(n=20, exact=0, left_censored=1, interval_censored=3, right_censored=16)
    """
    options = dict(locals())
    data: Inspections = announced(read(options.pop("source"), "inspections", options))
    return data


def read_either(source: Any, **options: Any) -> Reading[Any]:
    """A Sample or Inspections, whichever the file holds, with the account of how it was read."""
    return read(source, None, options)
