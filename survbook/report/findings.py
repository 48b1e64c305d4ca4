"""A report's numbers in plain words. Everything here is plain text, never markup."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from survbook.report.analysis import Part
from survbook.report.wording import (
    family,
    logrank_pvalue,
    name_of,
    number,
    plural,
    pvalue,
    range_of,
    value_of,
)

#: More groups than this are summed up, not described one by one.
MOST_DESCRIBED = 4


def _series(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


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
            "Whether the risk changes over time": self._each("ageing", "Ageing is not tested"),
            "How far to trust this": [self._trust()],
        }
        return {heading: list(map(" ".join, part)) for heading, part in parts.items() if part}

    def _in(self, group: Part) -> str:
        return "" if group["label"] is None else f" in “{name_of(group, self.summary)}”"

    def _medians(self) -> Iterator[str]:
        medians = [m for group in self.groups if (m := group["median"]["value"]) is not None]
        yield f"The median is reached in {len(medians)} of the {len(self.groups)} groups."
        if len(medians) > 1:
            span = f"{number(min(medians))} to {number(max(medians))}{self.unit}"
            yield f"It runs from {span}, and some of that spread is chance."

    def _lifetime(self, group: Part) -> Iterator[str]:
        median, last = group["median"], number(group["last_time"]) + self.unit
        where, interval = self._in(group), f"{self.level} interval: {range_of(median)}"
        if median["value"] is not None:
            yield f"The median lifetime{where} is {value_of(median)}{self.unit} ({interval})."
        elif group["failures"]:
            yield f"Too few have failed{where} to give a median ({interval})."
        else:
            yield f"Nothing failed{where}, where the longest time is {last}."
        known = [at for at in group["survival"] if at["at_risk"] and at["low"] > 0]
        if known and median["value"] is None:
            # The latest time is the most use, unless only a handful were followed so long.
            at = [at for at in known if at["at_risk"] >= min(10, known[0]["at_risk"])][-1]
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
            yield f"Failures come sooner{self._in(self.groups[not first])}, by more than chance"
            yield f"readily explains ({p})."
        if gain := self.difference():
            yield gain
            low, high = test["difference"]["low"], test["difference"]["high"]
            if low <= 0 <= high:
                yield "The interval allows either group to be ahead."
            if (test["pvalue"] <= self.alpha) == (low <= 0 <= high):
                yield "As the test and the interval disagree, the evidence is not firm."

    def difference(self) -> str:
        """The difference between two restricted means, if the data give it."""
        gain = self.summary["comparison"]["difference"]
        if not gain or gain["value"] is None or not self.summary["horizon"]:
            return ""
        first, second = self.groups
        if gain["value"] < 0:
            first, second = second, first
            gain = {"value": -gain["value"], "low": -gain["high"], "high": -gain["low"]}
        unit = self.unit or " time units"
        return (
            f"Over the first {number(self.summary['horizon'])}{unit}, those{self._in(first)} "
            f"lasted an estimated {value_of(gain)}{unit} longer on average than "
            f"those{self._in(second)} ({self.level} interval: {range_of(gain)})."
        )

    def _each(self, part: str, lacking: str) -> list[Iterable[str]]:
        done = [group for group in self.groups if "unavailable" not in group[part]]
        reasons = {group[part].get("unavailable") for group in self.groups}
        if self.few and (done or len(reasons) > 1):
            describe = self._fit if part == "fits" else self._ageing
            return [
                describe(g) if g in done else [f"{lacking}{self._in(g)}: {g[part]['unavailable']}."]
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
        ending = f", with the {_series(close)} close behind" if close else ""
        yield f"{opening}{self._in(group)}{ending}."
        if best["pvalue"] is not None and best["pvalue"] <= self.alpha:
            p = pvalue(best["pvalue"], group["fits"]["n_resamples"], prefix=True)
            yield f"It departs from the data all the same ({p}){_unless_rounded(group)}."

    def _ageing(self, group: Part) -> Iterator[str]:
        test, shape = group["ageing"], shape_of(group)
        said = {
            None: "no clear sign that the risk changes",
            "wear-out": "wear-out: the longer a subject has lasted, the less life it has left",
            "early failures": "early failures: those who get past the start have more life left",
            "unclear": "that the risk is not constant, but cannot say which way it moves",
        }[test["direction"]]
        p = pvalue(test["pvalue"], test["n_resamples"], 2, prefix=True)
        doubt = _unless_rounded(group) if test["direction"] else ""
        yield f"The test{self._in(group)} finds {said} ({p}){doubt}."
        # The shape's interval is a large-sample one, so a handful of failures cannot carry it.
        firm = shape and group["failures"] >= 10 and not shape["low"] <= 1 <= shape["high"]
        if shape and firm and test["direction"] in (None, "unclear"):
            yield (
                f"But if a Weibull holds, its shape of {value_of(shape)} ({range_of(shape)}) "
                f"means a risk that {'rises' if shape['value'] > 1 else 'falls'} over time"
                f"{_unless_rounded(group)}."
            )

    def _trust(self) -> Iterator[str]:
        n, failures = self.summary["n"], self.summary["failures"]
        thin = [group for group in self.groups if group["failures"] < 10]
        yield f"It rests on {plural(failures, 'failure')} among {plural(n, 'subject')}."
        if thin:
            where = f" in {plural(len(thin), 'group')}" if len(self.groups) > 1 else ""
            where = self._in(thin[0]) if len(thin) == 1 else where
            yield f"There are fewer than 10 failures{where}: quote the intervals, not the"
            yield "estimates alone, and expect the tests to miss real effects."
        if 0 < 2 * failures < n:
            yield "Most times are censored, so the data say little about the longest lives."
        if self.summary["source"]["cautions"]:
            yield "It also rests on the points marked “Check” above."
