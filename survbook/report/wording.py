"""How a report spells its numbers and names. Everything here is plain text, never markup."""

from __future__ import annotations

import numpy as np

from survbook.files.table import is_value
from survbook.files.vocabulary import TRUTH
from survbook.report.analysis import Part


def number(value: float | None, digits: int = 3) -> str:
    """Significant figures in any unit, though no digit before the point is rounded away.

    >>> [number(x) for x in (23.0, 17.909, 12345.6, 0.0012345, -2.5e-9)]
    ['23', '17.9', '12,346', '0.00123', '−2.5e−09']
    """
    if value is None:
        return "–"
    if 10**digits - 1 < abs(value) < 1e9:
        return f"{value:,.0f}".replace("-", "−")
    return f"{value + 0.0:,.{digits}g}".replace("-", "−")


def _digits(estimate: Part) -> int:
    """Enough figures to tell the ends of a narrow interval apart."""
    low, high = estimate["low"], estimate["high"]
    if low is None or high is None or not 0 < low < high:
        return 3
    return int(np.clip(np.log10(high / (high - low)) + 2, 3, 7))


def value_of(estimate: Part, absent: str = "–", percent: bool = False) -> str:
    """An estimate, to the figures that its interval warrants."""
    if estimate["value"] is None:
        return absent
    return _spelt(estimate, "value", percent)


def _spelt(estimate: Part, key: str, percent: bool) -> str:
    if not percent:
        return number(estimate[key], _digits(estimate))
    width = max(estimate["high"] - estimate["low"], 1e-7)
    share, places = estimate[key], max(0, int(-np.log10(width)))
    if share in (0, 1):
        return f"{share:.0%}"
    # Only a share that is none or all may look it.
    while places < 6 and round(share, places + 2) in (0, 1):
        places += 1
    return f"{share:.{places}%}"


def range_of(estimate: Part, percent: bool = False) -> str:
    """An interval, which may have no upper end."""
    if estimate["high"] is None:
        return f"{number(estimate['low'])} or more" if estimate["low"] else "any value"
    return " to ".join(_spelt(estimate, end, percent) for end in ("low", "high"))


def pvalue(value: float | None, resamples: int = 0, sides: int = 1, prefix: bool = False) -> str:
    """A p-value to two figures, or a bound where it is tiny or the least that resampling can give.

    >>> [pvalue(p, 199).replace("\\xa0", " ") for p in (0.2345, 0.005, 1e-5)]
    ['0.23', '≤ 0.005', '< 0.001']
    """
    if value is None:
        return "–"
    least = resamples and value * (resamples + 1) < sides + 0.5
    sign = "<" if value < 0.001 else "≤" if least else "=" * prefix
    return "\u00a0".join(filter(None, ["p" * prefix, sign, f"{max(value, 0.001):.2g}"]))


def logrank_pvalue(test: Part) -> str:
    """The comparison's p-value, as a sentence has it."""
    return pvalue(test["pvalue"], 0 if test["exact"] else test["relabellings"], prefix=True)


def plural(count: int, noun: str) -> str:
    """A count with its noun."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def visible(text: str, most: int = 80) -> str:
    """A user's text without the control characters that could reorder a sentence."""
    text = "".join(c if c.isprintable() or c == "\u200d" else "\ufffd" for c in text[: most + 1])
    return text if len(text) <= most else text[: most - 1] + "…"


def family(name: str) -> str:
    """A family's name, as a sentence has it."""
    return name.replace("weibull", "Weibull")


def name_of(group: Part, summary: Part) -> str | None:
    """A group's label, after the name of its column if it is only a code, such as 1 or yes."""
    label = group["label"]
    if label is None:
        return None
    column = summary["source"]["columns"]["group"]
    if len(label) < 3 or label.casefold() in TRUTH or is_value(label):
        column = column if len(column) <= 10 else "group"
        return f"{visible(column)}\u00a0=\u00a0{visible(label)}"
    return visible(label)
