"""How a report spells its numbers and names. Everything here is plain text, never markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from survbook.core.risk import TIE
from survbook.files.cells import is_value
from survbook.files.vocabulary import TRUTH
from survbook.report.parts import Part, significance
from survbook.report.query import LATE

#: More groups than this are summed up, not described one by one.
MOST_DESCRIBED = 4
#: As a methods paragraph names the intervals of a fit.
INTERVALS = {
    "adjusted": "intervals from the modified signed likelihood root r* (DiCiccio and Martin, "
    "1993), adjusted for censoring as in Chapter 10 of survbook",
    "likelihood-ratio": "likelihood ratio intervals (Meeker and Escobar, 1998)",
    "wald": "Wald intervals (Meeker and Escobar, 1998)",
    "chi-square": "chi-square limits (Nelson, 1985)",
}


class Words(NamedTuple):
    """What a field calls its subjects, and what happens to them."""

    subject: str = "subject"
    failure: str = "failure"
    failed: str = "failed"
    failing: str = "failing"
    had_not: str = "had not failed"
    nobody: str = "nothing failed"
    lifetime: str = "lifetime"
    last: str = "last beyond"
    lasted: str = "lasted"
    #: The heading of a column that counts failures.
    tally: str = "Failed"
    lives: str = "How long they last"


#: By the value of ``--words``.
WORDS = {
    None: Words(),
    "engineering": Words(subject="unit", lifetime="life"),
    "clinical": Words(
        subject="patient",
        failure="event",
        failed="had the event",
        failing="the event",
        had_not="had not had the event",
        nobody="nobody had the event",
        lifetime="time to the event",
        last="are free of the event at",
        lasted="were free of the event for",
        tally="Events",
        lives="Time to the event",
    ),
}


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


def ratio_of(ratio: Part) -> str:
    """A ratio, which may be infinite or have no estimate."""
    return value_of(ratio, "infinite" if ratio["low"] else "unknown")


def _spelt(estimate: Part, key: str, percent: bool) -> str:
    if not percent:
        return number(estimate[key], _digits(estimate))
    width = max(estimate["high"] - estimate["low"], 1e-7)
    part, places = estimate[key], max(0, int(-np.log10(width)))
    if round(abs(part), 8) in (0, 1):
        return f"{round(part):.0%}".replace("-", "−")
    # Any other share must not look like none or all.
    while round(abs(part), places + 2) in (0, 1):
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


def visible(text: str) -> str:
    """A user's text, whole, without the control characters that could reorder a sentence."""
    return "".join(c if c.isprintable() or c == "\u200d" else "\ufffd" for c in text)


def quoted(texts: Iterable[str], most: int = 30, last: str = "and") -> str:
    """Some of a user's names, each in quotation marks, with a count of any more."""
    names = [f"“{visible(text)}”" for text in texts]
    return series(names[:most] + [f"{len(names) - most:,} more"] * (len(names) > most), last)


def family(name: str) -> str:
    """A family's name, as a sentence has it."""
    return name.replace("weibull", "Weibull")


def by_reason(parts: Iterable[tuple[str, Part]]) -> Iterator[tuple[list[str], str]]:
    """The names of the parts that are unavailable for each reason, with that reason."""
    found: dict[str, list[str]] = {}
    for name, part in parts:
        if why := part.get("unavailable"):
            found.setdefault(why, []).append(name)
    return ((names, why) for why, names in found.items())


def permuted(test: Part) -> str:
    """The clause of a methods paragraph for a test's permutations, if it used any."""
    ways = ("all {:,}" if test["exact"] else "{:,} random").format(test["relabellings"])
    return f", with a p-value from {ways} permutations" if test["method"] == "permutation" else ""


class Voice:
    """What every part of a report needs in order to speak of one summary."""

    def __init__(self, summary: Part) -> None:
        self.summary, self.groups, self.pair = summary, summary["groups"], summary["pair"]
        self.kind, self.alpha = summary["kind"], significance(summary["confidence_level"])
        self.confidence = summary["confidence_level"]
        self.level = f"{100 * self.confidence:.12g}%"
        self.unit = f" {unit}" if (unit := summary["source"]["unit"]) else ""
        self.axis = unit[0].upper() + unit[1:] if unit and len(unit) > 3 else unit or "Time"
        self.words = WORDS[summary.get("words")]
        self.in_unit = f", in{self.unit}" if self.unit else ""
        self.with_interval = f"with {self.level} intervals"
        # Otherwise `given` has only set aside those who did not last so long.
        self.entered_late = self.kind == LATE and (
            not summary["given"] or "entry" in summary["source"]["columns"]
        )
        self.few = len(self.groups) <= MOST_DESCRIBED

    def name(self, label: str | None, role: str = "group") -> str:
        """A label, after the name of its column if it is only a code, such as 1 or yes."""
        if label is None:
            return ""
        column = self.summary["source"]["columns"][role]
        if len(label) < 3 or label.casefold() in TRUTH or is_value(label):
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
        one = figures == "1" and len(self.unit) > 4  # "days" has a singular, and "ms" has none.
        return figures + (self.unit.removesuffix("s") if one else self.unit)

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

    def compared(self, labels: Iterable[str], ratio: Part, test: Part, how: str = "") -> str:
        """The hazard ratio of the first of two groups to the second, and what it shows."""
        first, second = map(self.quoted, labels)
        said = f"The hazard ratio of {first} to {second}{how} is {ratio_of(ratio)} "
        said += f"({self.interval(ratio)}; {self.tested(test)})."
        if test["pvalue"] > self.alpha:
            return (
                f"{said} The interval holds 1, so the data do not show which has the higher risk. "
                "That is not to say that the risks are the same."
            )
        side = "higher" if ratio["value"] is None or ratio["value"] > 1 else "lower"
        risk = f"The risk of {self.words.failing}"
        return f"{said} {risk} is {side} in {first}, by more than chance readily explains."

    def life(self, fitted: Part) -> str:
        """A fitted life, which may be infinite, with its unit."""
        return self.timed(value_of(fitted, "∞"))

    def b10(self, fit: Part) -> str:
        """A fit's B10 life, with its meaning and its interval."""
        b10 = fit["b10_interval"]
        return f"10% fail by {self.life(b10)} (the B10 life; {self.interval(b10)})"

    def b10_bound(self, fit: Part) -> str:
        """The lower bound on that life, with its unit."""
        return self.timed(at_least(fit["b10_interval"]["bound"]))

    def quoted_rows(self, group: Part, rows: list[Part]) -> list[Part]:
        """The rows at the quoted times. A group with no failure adds that of its closing time."""
        times = self.summary["quoted_times"][:3] + [group["last_time"]] * (not group["failures"])
        return [at for at in rows if np.isclose(at["time"], times, TIE, 0).any()]

    def chi_square(self, name: str, test: Part) -> str:
        """A test of all the groups in full, with both p-values if it has two."""
        said = (
            f"The {name} statistic is {number(test['statistic'])} on "
            f"{plural(test['df'], 'degree')} of freedom, and the usual large-sample test gives "
            f"{self.pvalue(test['asymptotic_pvalue'], prefix=True)}."
        )
        if test["method"] == "permutation":
            said += (
                f" As a group is small, the report quotes the result of shuffling the labels, "
                f"{self.tested(test)}, which assumes that the groups are censored alike."
            )
        return said

    def tested(self, test: Part, prefix: bool = True) -> str:
        """The p-value of a test, which may have come from random relabellings."""
        resamples = 0 if test.get("exact", True) else test["relabellings"]
        return self.pvalue(test["pvalue"], resamples, prefix=prefix)
