"""A report's numbers in plain words. Everything here is plain text, never markup."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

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


def _series(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _in(group: Part) -> str:
    return "" if group["label"] is None else f" in “{visible(group['label'])}”"


def _unless_rounded(group: Part) -> str:
    return ", though times so coarsely rounded can cause that" * group["fits"].get("tied", False)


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

    def topics(self) -> dict[str, list[str]]:
        """``{heading: points}``: one point for each of a few groups, or one for them all."""
        lives = map(self._lifetime, self.groups) if self.few else [self._medians()]
        parts: dict[str, Iterable[Iterable[str]]] = {
            "How long they last": lives,
            "Whether the groups differ": [self._comparison()] if len(self.groups) > 1 else [],
            "Which distribution fits": self._each("fits", "No distribution is fitted"),
            "Whether risk changes with age": self._each("ageing", "Ageing is not tested"),
            "How far to trust this": [self._trust()],
        }
        return {heading: list(map(" ".join, part)) for heading, part in parts.items() if part}

    def _medians(self) -> Iterator[str]:
        medians = [m for group in self.groups if (m := group["median"]["value"]) is not None]
        yield f"The median is reached in {len(medians)} of the {len(self.groups)} groups."
        if len(medians) > 1:
            span = f"{number(min(medians))} to {number(max(medians))}{self.unit}"
            yield f"It runs from {span}, and some of that spread is chance."

    def _lifetime(self, group: Part) -> Iterator[str]:
        median, last = group["median"], number(group["last_time"]) + self.unit
        interval = f"{self.level} interval: {range_of(median)}"
        if median["value"] is not None:
            yield f"The median lifetime{_in(group)} is {value_of(median)}{self.unit} ({interval})."
        elif group["failures"]:
            yield f"Too few have failed{_in(group)} to give a median ({interval})."
        else:
            yield f"Nothing failed{_in(group)}, where the longest time is {last}."
        for at in [at for at in group["survival"] if at["low"] > 0 and median["value"] is None][
            -1:
        ]:
            yield (
                f"The share that lasts beyond {number(at['time'])}{self.unit} is estimated at "
                f"{value_of(at, percent=True)} ({self.level} interval: {range_of(at, True)})."
            )

    def _comparison(self) -> Iterator[str]:
        test = self.summary["comparison"]
        if "unavailable" in test:
            yield f"They cannot be compared: {test['unavailable']}."
            return
        p = f"log-rank test, {logrank_pvalue(test)}"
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
            span = "Over the first" if self.unit else "Up to time"
            yield (
                f"{span} {self.horizon}, a subject{_in(first)} lasts on average "
                f"{value_of(gain)}{self.unit} longer than one{_in(second)} ({self.level} "
                f"interval: {range_of(gain)})."
            )
            if (test["pvalue"] <= self.alpha) != (gain["low"] > 0):
                yield "The test and the interval disagree, so the evidence is not firm."

    def _each(self, part: str, lacking: str) -> list[Iterable[str]]:
        done = [group for group in self.groups if "unavailable" not in group[part]]
        reasons = {group[part].get("unavailable") for group in self.groups}
        if self.few and (done or len(reasons) > 1):
            describe = self._fit if part == "fits" else self._ageing
            return [
                describe(g) if g in done else [f"{lacking}{_in(g)}: {g[part]['unavailable']}."]
                for g in self.groups
            ]
        if not done:
            text = f"{lacking}: {reasons.pop() if len(reasons) == 1 else 'no group supports it'}."
        elif part == "fits":
            best = Counter(family(g[part]["ranked"][0]["family"]) for g in done).most_common()
            text = f"Of the {plural(len(done), 'group')} with enough failures, first in rank is "
            text += f"{_series([f'the {f} in {n}' for f, n in best])}. Close ranks mean little."
        else:
            signs = sum(group[part]["direction"] is not None for group in done)
            text = f"The test finds a change in {signs} of {plural(len(done), 'group')} tested. "
            text += f"Chance alone would give about {number(self.alpha * len(done), 2)}."
        return [[text]]

    def _fit(self, group: Part) -> Iterator[str]:
        best, *rest = [one for one in group["fits"]["ranked"] if "aic" in one]
        close = [family(one["family"]) for one in rest if round(one["aic"] - best["aic"], 1) <= 2]
        opening = f"The {family(best['family'])} " + (
            "ranks first" if rest else "alone can be fitted"
        )
        ending = f", but the {_series(close)} cannot be told from it" if close else ""
        yield f"{opening}{_in(group)}{ending}."
        if best["pvalue"] is not None and best["pvalue"] <= self.alpha:
            p = pvalue(best["pvalue"], group["fits"]["n_resamples"], prefix=True)
            yield f"It departs from the data all the same ({p}){_unless_rounded(group)}."

    def _ageing(self, group: Part) -> Iterator[str]:
        test, shape = group["ageing"], shape_of(group)
        said = {
            None: "no clear sign that the risk changes",
            "wear-out": "wear-out: the older have less life left",
            "early failures": "early failures: those who get through them have more life left",
            "unclear": "that the risk is not constant, but cannot say which way it moves",
        }[test["direction"]]
        p = pvalue(test["pvalue"], test["n_resamples"], 2, prefix=True)
        doubt = _unless_rounded(group) if test["direction"] else ""
        yield f"The test{_in(group)} finds {said} ({p}){doubt}."
        # The shape's interval is a large-sample one, so a handful of failures cannot carry it.
        firm = shape and group["failures"] >= 10 and not shape["low"] <= 1 <= shape["high"]
        if shape and firm and test["direction"] in (None, "unclear"):
            yield (
                f"But if a Weibull holds, its shape of {value_of(shape)} ({range_of(shape)}) "
                f"means a risk that {'rises' if shape['value'] > 1 else 'falls'} with age"
                f"{_unless_rounded(group)}."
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
