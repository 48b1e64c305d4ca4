"""From cells to groups, causes and covariates."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from survbook.core.arguments import Array
from survbook.files.apply.account import Account
from survbook.files.apply.values import read_numbers
from survbook.files.cells import tidy
from survbook.files.column import Column
from survbook.files.messages import listing, option, quote
from survbook.files.vocabulary import MISSING, UNKNOWN


def says_nothing(text: str) -> bool:
    """Whether a cell is missing, where a word such as "unknown" may be a label of its own."""
    return bool(MISSING.fullmatch(text)) and not (text[:1].isalpha() and UNKNOWN.fullmatch(text))


def _labels(account: Account, column: Column, used: list[str]) -> Any:
    """Labels as they are written, or as whole numbers if the source holds them as such."""
    if odd := [text for text in used if MISSING.fullmatch(text) and text.lower() != "none"]:
        account.warn(column, f"has labels that are not taken as missing: {listing(odd)}.", odd)
    plain = {text: unicodedata.normalize("NFKC", text).casefold() for text in used}
    folded = {text: re.sub(r"^0+(?=\d)|\.0*$", "", plain[text]) for text in used}
    uses = Counter(folded.values())
    if twins := [text for text in used if uses[folded[text]] > 1]:
        account.warn(column, f"has labels that differ, though alike: {listing(twins)}.", twins)
    cells = column.cells
    if column.categorical:
        if cells.cat.categories.dtype.kind in "biu":
            return cells.array
        order = dict.fromkeys(map(tidy, cells.cat.categories.to_numpy(object)))
        levels = pd.Index([text for text in order | dict.fromkeys(used) if text], dtype=object)
        return pd.Categorical.from_codes(column.where(levels.get_indexer(column.texts)), levels)
    if np.asarray(cells.iloc[:1]).dtype.kind in "biu" and not column.missing.any():
        return np.asarray(cells)
    return column.where(np.array(column.texts, object))


def read_groups(account: Account, column: Column) -> Any:
    """Group labels exactly as written, so that 01, None and NA are labels like any other."""
    absent = column.matches(lambda text: not text or text[0] == "#" and MISSING.fullmatch(text))
    remedy = f"fill it in, or ignore the groups with {option('group', 'none')}"
    column.refuse(absent, "has a missing label", remedy)
    return _labels(account, column, column.texts)


def read_causes(account: Account, column: Column, failed: Array) -> Any:
    """The cause of each failure. Whatever a survivor's cell holds is ignored."""
    failures = column.take(failed)
    remedy = "fill it in, with a label such as 'other' if the cause was never found"
    failures.refuse(failures.matches(says_nothing), "has a failure with a missing cause", remedy)
    causes = _labels(account, column, failures.texts)
    if column.cells.dtype.kind in "iuf" and account.table.typed and failures.whole:
        # Survivors' blanks have made these codes floats.
        codes = column.cells.where(failed, 0).to_numpy(float)
        return causes if (codes % 1).any() else codes.astype(int)
    return causes


def read_covariate(account: Account, column: Column) -> Any:
    """Numbers, or labels if the plan lists the column under `categories`."""
    remedy = (
        f"fill it in, leave {quote(column.name)} out of {option('covariates')}, or choose the rows "
        f"to read with {option('where')}"
    )
    if all(other.name != column.name for other in account.found.get("categories", ())):
        if column.cells.dtype.kind == "b" and not column.missing.any():
            return column.cells.to_numpy(bool)
        values, marked = read_numbers(account, column, "covariate", remedy)
        column.refuse(marked | np.isinf(values), "is not a plain, finite number", "correct it")
        return values
    # "None" is also a treatment, and "-" a test's result; and a declared category is never missing.
    signed = ["-"] if "+" in column.texts else []
    gaps = [t for t in column.texts if says_nothing(t) and t.lower() not in ["none", *signed]]
    absent = column.matches(set([""] if column.categorical else gaps).__contains__)
    column.refuse(absent, "has a missing covariate", remedy)
    labels = _labels(account, column, [t for t in column.texts if t not in signed])
    if column.categorical:
        return labels.remove_unused_categories()
    return labels if labels.dtype == object else pd.Categorical(labels)
