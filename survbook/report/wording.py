"""How a report spells its numbers and names. Everything here is plain text, never markup."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from survbook.files.cells import is_value
from survbook.files.vocabulary import TRUTH
from survbook.report.parts import Part, significance
from survbook.report.query import LATE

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


def at_least(bound: float | None, digits: int = 3) -> str:
    """A lower bound, rounded down so that it claims no more than it should.

    >>> [at_least(x) for x in (351.7, 0.29, 999.9, 12345.6)]
    ['351', '0.29', '999', '12,345']
    """
    if not bound:
        return number(bound)
    exact = Decimal(f"{bound:.12g}")
    place = exact.adjusted() + 1 - digits
    step = Decimal(1).scaleb(min(place, 0) if bound < 1e9 else place)
    return number(float(exact.quantize(step, "ROUND_FLOOR")), digits)


def _digits(estimate: Part) -> int:
    """Enough figures to tell the ends of an interval apart, and from the 1 of "no effect"."""
    low, high, digits = estimate["low"], estimate["high"], 3
    if low is not None and high is not None and 0 < low < high:
        digits = int(np.clip(np.log10(high / (high - low)) + 2, 3, 7))
    for end in (low, high):
        while end and digits < 9 and 1e-9 < abs(end - 1) < 10 ** (1 - digits - (end < 1)):
            digits += 1
    return digits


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
        low = estimate["low"]
        return f"{at_least(low, _digits(estimate))} or more" if low else "any value"
    if estimate["low"] is None:
        return f"{_spelt(estimate, 'high', percent)} or less"
    return " to ".join(_spelt(estimate, end, percent) for end in ("low", "high"))


def share(value: float) -> str:
    """A lower bound on a share, rounded down so that it claims no more than it should.

    >>> [share(x) for x in (0.8727, 0.99957, 0.0512)]
    ['87%', '99.95%', '5%']
    """
    places = max(0, int(-np.log10(max(1 - value, 1e-9))) - 1)
    return f"{np.floor(value * 10 ** (places + 2)) / 10 ** (places + 2):.{places}%}"


def series(items: Sequence[str], last: str = "and") -> str:
    """``a, b and c``."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def sentence(text: str) -> str:
    """With a capital and a full stop."""
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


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
        self.kind, self.alpha = summary["kind"], significance(summary["confidence_level"])
        self.level = f"{100 * summary['confidence_level']:.12g}%"
        self.unit = f" {unit}" if (unit := summary["source"]["unit"]) else ""
        self.axis = (unit or "time").capitalize()
        # Otherwise `given` has only set aside those who did not last so long.
        self.entered_late = self.kind == LATE and (
            not summary["given"] or "entry" in summary["source"]["columns"]
        )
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

    def timed(self, figures: str) -> str:
        """A number, already spelt, with its unit."""
        return figures + (self.unit.removesuffix("s") if figures == "1" else self.unit)

    def time(self, value: float, digits: int = 6) -> str:
        """A time with its unit. One that was observed or asked for keeps its figures."""
        return self.timed(number(value, digits))

    def moment(self, value: float) -> str:
        """The same, where a bare number would not be taken for a time."""
        return self.time(value) if self.unit else f"time {self.time(value)}"

    def interval(self, estimate: Part, percent: bool = False) -> str:
        """``95% interval: 2 to 9``."""
        return f"{self.level} interval: {range_of(estimate, percent)}"

    def pvalue(self, value: float, resamples: int = 0, sides: int = 1, prefix: bool = False) -> str:
        """A p-value, or a bound where it is tiny or the least that resampling can give.

        It has two figures, or as many as show on which side of the test's level it lies.
        """
        tiny, digits = min(0.001, self.alpha), 2
        while (
            digits < 9 and (float(f"{value:.{digits}g}") - self.alpha) * (value - self.alpha) <= 0
        ):
            digits += 1
        least = resamples and value * (resamples + 1) < sides + 0.5
        sign = "<" if value < tiny else "≤" if least else "=" * prefix
        return "\u00a0".join(filter(None, ["p" * prefix, sign, f"{max(value, tiny):.{digits}g}"]))

    def logrank_pvalue(self) -> str:
        """The p-value for all the groups, as a sentence has it."""
        test = self.summary["comparison"]
        return self.pvalue(
            test["pvalue"], 0 if test["exact"] else test["relabellings"], prefix=True
        )
