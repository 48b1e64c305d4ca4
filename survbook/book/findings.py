"""A report's numbers in plain words. Everything here is plain text, never markup."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from survbook.book.analysis import Part

#: More groups than this are summed up, not described one by one.
MOST_DESCRIBED = 4
DIRECTIONS = {
    None: "no clear sign",
    "wear-out": "wear-out",
    "early failures": "early failures",
    "unclear": "not constant; direction unclear",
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
    return f"{estimate[key]:.{max(0, int(-np.log10(width)))}%}"


def range_of(estimate: Part, percent: bool = False) -> str:
    """An interval, which may have no upper end."""
    if estimate["high"] is None:
        return f"{number(estimate['low'])} or more" if estimate["low"] else "any value"
    return " to ".join(_spelt(estimate, end, percent) for end in ("low", "high"))


def pvalue(value: float | None, prefix: bool = False) -> str:
    """A p-value to two figures, but none below 0.001."""
    if value is None:
        return "–"
    text = "<\u00a00.001" if value < 0.001 else "=\u00a0" * prefix + f"{value:.2g}"
    return "p\u00a0" * prefix + text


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


def _series(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _in(group: Part) -> str:
    return "" if group["label"] is None else f" in “{visible(group['label'])}”"


def shape_of(group: Part) -> Part | None:
    """The Weibull shape of a group, if it has one."""
    fits = {one["family"]: one for one in group["fits"].get("ranked", [])}
    return fits.get("weibull", {}).get("parameters", {}).get("shape")


class Findings:
    """The sentences that open a report, by topic."""

    def __init__(self, summary: Part) -> None:
        self.summary, self.groups = summary, summary["groups"]
        self.alpha = 1 - summary["confidence_level"]
        self.level = f"{100 * summary['confidence_level']:g}%"
        self.unit = f" {unit}" if (unit := summary["source"]["unit"]) else ""
        self.horizon = number(summary["horizon"]) + self.unit
        self.few = len(self.groups) <= MOST_DESCRIBED

    def topics(self) -> dict[str, str]:
        """``{heading: paragraph}``, for the topics on which there is something to say."""
        parts = {
            "How long they last": self._lifetimes(),
            "Whether the groups differ": self._comparison(),
            "Which distribution fits": self._each("fits", "No distribution is fitted"),
            "Whether risk changes with age": self._each("ageing", "Ageing is not tested"),
            "How far to trust this": self._trust(),
        }
        return {heading: text for heading, part in parts.items() if (text := " ".join(part))}

    def _lifetimes(self) -> Iterator[str]:
        if not self.few:
            medians = [m for g in self.groups if (m := g["median"]["value"]) is not None]
            yield f"The median is reached in {len(medians)} of the {len(self.groups)} groups."
            if medians:
                span = f"{number(min(medians))} to {number(max(medians))}{self.unit}"
                yield f"It runs from {span}, and some of that spread is chance."
            return
        for group in self.groups:
            median, last = group["median"], number(group["last_time"]) + self.unit
            interval = f"{self.level} interval: {range_of(median)}"
            if median["value"] is not None:
                time = value_of(median) + self.unit
                yield f"The median lifetime{_in(group)} is {time} ({interval})."
            elif group["failures"]:
                yield f"The median{_in(group)} is not reached by {last} ({interval})."
            else:
                yield f"Nothing failed{_in(group)} in up to {last} of observation."
                for at in [at for at in group["survival"] if at["low"] > 0][-1:]:
                    yield (
                        f"Even so, the share that lasts beyond {number(at['time'])}{self.unit} "
                        f"could be as low as {_spelt(at, 'low', True)} (the lower end of its "
                        f"{self.level} interval)."
                    )

    def _comparison(self) -> Iterator[str]:
        test = self.summary["comparison"]
        if "unavailable" in test:
            yield from [f"They cannot be compared: {test['unavailable']}."] * (len(self.groups) > 1)
            return
        p = f"log-rank test, {pvalue(test['pvalue'], True)}"
        if test["pvalue"] > self.alpha:
            yield f"The data show no clear difference ({p}), which is not to say there is none."
        elif len(self.groups) > 2:
            yield f"They differ by more than chance readily explains ({p})."
        else:
            first = self.groups[0]["failures"] > test["expected"][0]
            yield f"Failures come sooner{_in(self.groups[not first])}, by more than chance"
            yield f"readily explains ({p})."
        if (gain := test["difference"]) and gain["value"] is not None and self.summary["horizon"]:
            first, second = self.groups
            if gain["value"] < 0:
                first, second = second, first
                gain = {"value": -gain["value"], "low": -gain["high"], "high": -gain["low"]}
            yield (
                f"Up to time {self.horizon}, a subject{_in(first)} lasts on average "
                f"{value_of(gain)}{self.unit} longer than one{_in(second)} ({self.level} "
                f"interval: {range_of(gain)})."
            ).replace("Up to time", "Over the first" if self.unit else "Up to time", 1)
            if (test["pvalue"] <= self.alpha) != (gain["low"] > 0):
                yield "The test and the interval disagree, so the evidence is not firm."

    def _each(self, part: str, lacking: str) -> Iterator[str]:
        done = [group for group in self.groups if "unavailable" not in group[part]]
        reasons = {group[part].get("unavailable") for group in self.groups}
        if self.few and (done or len(reasons) > 1):
            for group in self.groups:
                if group in done:
                    yield from (self._fit if part == "fits" else self._ageing)(group)
                else:
                    yield f"{lacking}{_in(group)}: {group[part]['unavailable']}."
        elif not done:
            yield f"{lacking}: {reasons.pop() if len(reasons) == 1 else 'no group supports it'}."
        elif part == "fits":
            best = Counter(family(g[part]["ranked"][0]["family"]) for g in done).most_common()
            yield f"First in rank is {_series([f'the {f} in {n}' for f, n in best])} of the"
            yield f"{plural(len(done), 'group')} with enough failures. Close ranks mean little."
        else:
            signs = sum(group[part]["direction"] is not None for group in done)
            yield f"The test finds a change in {signs} of {plural(len(done), 'group')} tested."
            yield f"Chance alone would give up to {number(self.alpha * len(done), 2)} on average."

    def _fit(self, group: Part) -> Iterator[str]:
        best, *rest = [one for one in group["fits"]["ranked"] if "aic" in one]
        close = [family(one["family"]) for one in rest if round(one["aic"] - best["aic"], 1) <= 2]
        opening = f"The {family(best['family'])} " + (
            "ranks first" if rest else "alone can be fitted"
        )
        ending = f", but the {_series(close)} cannot be told from it" if close else ""
        yield f"{opening}{_in(group)}{ending}."
        if best["pvalue"] is not None and best["pvalue"] <= self.alpha:
            yield f"It departs from the data all the same ({pvalue(best['pvalue'], True)})" + (
                ", though rounded times can cause that." if group["fits"]["tied"] else "."
            )

    def _ageing(self, group: Part) -> Iterator[str]:
        test, shape = group["ageing"], shape_of(group)
        said = {
            None: "no clear sign that the risk changes",
            "wear-out": "wear-out: the older have less life left",
            "early failures": "early failures: those who get through them have more life left",
            "unclear": "that the risk is not constant, but cannot say which way it moves",
        }[test["direction"]]
        yield f"The test{_in(group)} finds {said} ({pvalue(test['pvalue'], True)})."
        # The shape's interval is a large-sample one, so a handful of failures cannot carry it.
        firm = shape and group["failures"] >= 10 and not shape["low"] <= 1 <= shape["high"]
        if shape and firm and test["direction"] in (None, "unclear"):
            yield (
                f"But if a Weibull holds, its shape of {value_of(shape)} ({range_of(shape)}) "
                f"means a risk that {'rises' if shape['value'] > 1 else 'falls'} with age."
            )

    def _trust(self) -> Iterator[str]:
        n, failures = self.summary["n"], self.summary["failures"]
        thin = [group for group in self.groups if group["failures"] < 10]
        yield f"It rests on {plural(failures, 'failure')} among {plural(n, 'subject')}."
        if thin:
            where = f" in {plural(len(thin), 'group')}" if len(self.groups) > 1 else ""
            where = _in(thin[0]) if len(thin) == 1 else where
            yield f"There are fewer than 10 failures{where}: quote the intervals, not the"
            yield "estimates alone, and expect the tests to miss real effects."
        if 0 < 2 * failures < n:
            yield "Most times are censored, so the data say little about the longest lives."
