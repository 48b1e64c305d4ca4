"""How a report spells its numbers and names. Everything here is plain text, never markup."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from survbook.files.table import is_value
from survbook.files.vocabulary import TRUTH
from survbook.report.parts import Part

#: More groups than this are summed up, not described one by one.
MOST_DESCRIBED = 4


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
    part, places = estimate[key], max(0, int(-np.log10(width)))
    if abs(part) < 1e-12 or abs(part) == 1:
        return f"{round(part):.0%}".replace("-", "−")
    # Only a share that is none or all may look it.
    while places < 6 and round(abs(part), places + 2) in (0, 1):
        places += 1
    return f"{part:.{places}%}".replace("-", "−")


def range_of(estimate: Part, percent: bool = False) -> str:
    """An interval, which may have no upper end."""
    if estimate["high"] is None:
        return f"{number(estimate['low'])} or more" if estimate["low"] else "any value"
    if estimate["low"] is None:
        return f"{number(estimate['high'])} or less"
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


def share(value: float) -> str:
    """A lower bound on a share, rounded down so that it claims no more than it should.

    >>> [share(x) for x in (0.8727, 0.99957, 0.0512)]
    ['87%', '99.95%', '5%']
    """
    places = max(0, int(-np.log10(max(1 - value, 1e-9))) - 1)
    return f"{np.floor(value * 10 ** (places + 2)) / 10 ** (places + 2):.{places}%}"


def series(items: Sequence[str]) -> str:
    """``a, b and c``."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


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


class Voice:
    """What every part of a report needs in order to speak of one summary."""

    def __init__(self, summary: Part) -> None:
        self.summary, self.groups, self.pair = summary, summary["groups"], summary["pair"]
        self.kind, self.alpha = summary["kind"], 1 - summary["confidence_level"]
        self.level = f"{100 * summary['confidence_level']:g}%"
        self.unit = f" {unit}" if (unit := summary["source"]["unit"]) else ""
        self.few = len(self.groups) <= MOST_DESCRIBED

    def name(self, label: str | None) -> str:
        """A group's label, after the name of its column if it is only a code, such as 1 or yes."""
        if label is None:
            return ""
        column = self.summary["source"]["columns"]["group"]
        if len(label) < 3 or label.casefold() in TRUTH or is_value(label):
            column = column if len(column) <= 10 else "group"
            return f"{visible(column)}\u00a0=\u00a0{visible(label)}"
        return visible(label)

    def quoted(self, label: str | None) -> str:
        """The name in quotation marks."""
        return f"“{self.name(label)}”"

    def where(self, group: Part) -> str:
        """`` in “name”``, or nothing if there are no groups."""
        return "" if group["label"] is None else f" in {self.quoted(group['label'])}"

    def time(self, value: float, digits: int = 6) -> str:
        """A time with its unit. One that was observed or asked for keeps its figures."""
        return number(value, digits) + self.unit

    def interval(self, estimate: Part, percent: bool = False) -> str:
        """``95% interval: 2 to 9``."""
        return f"{self.level} interval: {range_of(estimate, percent)}"
