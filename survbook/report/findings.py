"""A report's numbers in plain words. Everything here is plain text, never markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from survbook.report.lifetimes import curves_of
from survbook.report.models import fits_of, having, shape_of
from survbook.report.parts import Part, available
from survbook.report.query import INSPECTED, LATE
from survbook.report.wording import (
    Voice,
    family,
    logrank_pvalue,
    number,
    plural,
    pvalue,
    range_of,
    series,
    share,
    value_of,
)

SIGNS = {
    "wear-out": "wear-out: the longer a subject has lasted, the less life it has left",
    "early failures": "early failures: those who get past the start have more life left",
    "unclear": "that the risk is not constant, but cannot say which way it moves",
}


def _unless_rounded(group: Part) -> str:
    return ", though times so coarsely rounded can cause that" * group["fits"].get("tied", False)


class Findings(Voice):
    """The sentences that open a report, by topic."""

    def topics(self) -> dict[str, list[str]]:
        """``{heading: points}``: one point for each of a few groups, or one for them all."""
        signs = [group for group in having(self.summary, "ageing") if group["ageing"]["direction"]]
        # Groups are there to be compared, so their models can wait for their own sections.
        alone = len(self.groups) == 1
        modelled = self.groups if alone or self.few and self.summary["shape"] else []
        parts: dict[str, Iterable[Iterable[str]]] = {
            "How the groups differ": self._differences(),
            "How long they last": map(self._life, self.groups) if self.few else [self._medians()],
            "Fitted life": map(self._model, modelled),
            "Whether the risk changes": map(self._ageing, signs if alone else []),
            "How far to trust this": [self._trust()],
        }
        said = {head: list(filter(None, map(" ".join, part))) for head, part in parts.items()}
        return {heading: points for heading, points in said.items() if points}

    def _differences(self) -> Iterator[Iterable[str]]:
        if self.pair:
            yield self._ratio()
            yield self._gain()
        if len(self.groups) > 1 + bool(self.pair):
            yield self._all_groups()

    def _ratio(self) -> Iterator[str]:
        ratio, (first, second) = self.pair["hazard_ratio"], map(self.quoted, self.pair["groups"])
        if not available(ratio):
            yield f"The data say nothing about the hazard ratio: {ratio['unavailable']}."
            return
        p = pvalue(ratio["pvalue"], prefix=True)
        yield f"The hazard ratio of {first} to {second} is {value_of(ratio, 'infinite')}"
        yield f"({self.interval(ratio)}; {p})."
        side = "higher" if ratio["value"] is None or ratio["value"] > 1 else "lower"
        if ratio["pvalue"] > self.alpha:
            yield "The interval holds 1, so the data do not show which has the higher risk."
            yield "That is not to say that the risks are the same."
        else:
            yield f"The risk of failing is {side} in {first}, by more than chance readily explains."
        if self.pair["crossing"]:
            yield "But the curves cross, so one ratio may not describe them."

    def _gain(self) -> Iterator[str]:
        gain, labels = self.pair["restricted_mean"], self.pair["groups"]
        if not gain or gain["value"] is None or not self.summary["horizon"]:
            return
        if gain["value"] < 0:
            labels = labels[::-1]
            gain = {"value": -gain["value"], "low": -gain["high"], "high": -gain["low"]}
        unit, (first, second) = self.unit or " time units", map(self.quoted, labels)
        yield (
            f"Over the first {number(self.summary['horizon'], 6)}{unit}, those in {first} lasted "
            f"an estimated {value_of(gain)}{unit} longer on average than those in {second} "
            f"({self.interval(gain)})."
        )
        if gain["low"] <= 0:
            yield "That interval allows either group to be ahead."

    def _all_groups(self) -> Iterator[str]:
        test, all_of = self.summary["comparison"], f"The {len(self.groups)} groups"
        if not available(test):
            yield f"{all_of} are not compared: {test['unavailable']}."
        elif test["pvalue"] > self.alpha:
            yield f"{all_of} show no clear difference (log-rank test, {logrank_pvalue(test)}),"
            yield "which is not to say there is none."
        else:
            yield f"{all_of} differ by more than chance readily explains"
            yield f"(log-rank test, {logrank_pvalue(test)})."
        if available(test) and not self.pair:
            yield "For the hazard ratio of two of them, name them with --groups."

    def _medians(self) -> Iterator[str]:
        medians = [curves_of(group)[-1]["median"]["value"] for group in self.groups]
        medians = [median for median in medians if median is not None]
        yield f"The data give a median in {len(medians)} of the {len(self.groups)} groups."
        if len(medians) > 1:
            span = f"{number(min(medians))} to {self.time(max(medians), 3)}"
            yield f"It runs from {span}, and some of that spread is chance."

    def _life(self, group: Part) -> Iterator[str]:
        curve, where = curves_of(group)[-1], self.where(group)
        median, among = curve["median"], ""
        if curve["start"]:
            among = f" of those who reach {self.time(curve['start'])}"
        between = median.get("between", [None, None])
        if not group["failures"]:
            yield f"Nothing failed{where}."
        elif median["value"] is not None:
            yield f"The median lifetime{among}{where} is {value_of(median)}{self.unit}"
            yield f"({self.interval(median)})."
        elif between[1] is not None:
            yield f"The median lifetime{where} lies between {number(between[0], 6)} and"
            yield f"{self.time(between[1])} ({self.interval(median)})."
        else:
            yield f"Too few have failed{where} to give a median."
        for at in curve["survival"]:
            if at["time"] not in self.summary["quoted_times"][:3]:
                continue
            lasts = f"last beyond {self.time(at['time'])}"
            if not group["failures"] and at["bound"] > 0:
                yield f"With {self.level} confidence, at least {share(at['bound'])}{among} {lasts},"
                yield "whatever the distribution."
            elif at["value"] is not None:
                yield f"An estimated {value_of(at, percent=True)}{among} {lasts}"
                yield f"({self.interval(at, True)})."
            else:
                yield f"Survival to {self.time(at['time'])} has no estimate"
                yield f"({self.interval(at, True)})."

    def _model(self, group: Part) -> Iterator[str]:
        if available(group["known_shape"]):
            yield from self._known_shape(group)
        elif available(group["fits"]):
            yield from self.fit(group)
        else:
            few = self.summary["shape"] or group["failures"] < 2
            why = group["known_shape" if few else "fits"]["unavailable"]
            yield f"No distribution can be fitted{self.where(group)}: {why}."

    def _lives(self, group: Part, one: Part) -> Iterator[str]:
        b10, median = one["b10_interval"], one["median_interval"]
        yield f"10% fail by {value_of(b10)}{self.unit} (the B10 life; {self.interval(b10)}),"
        yield f"and half by {value_of(median)} ({range_of(median)})."
        if beyond := [x for x in (b10, median) if (x["value"] or 0) > group["last_time"]]:
            yield f"{'Both lie' if len(beyond) > 1 else 'The second lies'} beyond the data."
        if group["start"]:
            yield "These are for everyone from time 0, and so rest on the distribution alone for"
            yield f"what happens before {self.time(group['start'])}."

    def fit(self, group: Part) -> Iterator[str]:
        """The family to quote, its lives, and those that fit as well."""
        fits, name, where = fits_of(group), group["fits"]["quoted"], self.where(group)
        if name is None:
            yield f"No family fits{where} both well and as well as the others"
            yield f"do{_unless_rounded(group)}. Quote the curve, and not a fit."
            return
        yield f"Under the {family(name)} distribution{where},"
        yield from self._lives(group, fits[name])
        if name == "weibull" and (shape := shape_of(group)):
            if (shape["low"] or 0) <= 1 <= (shape["high"] or 1):
                means = "allows a risk that falls, stays level or rises"
            else:
                means = f"means a risk that {'rises' if shape['value'] > 1 else 'falls'} with age"
                means += _unless_rounded(group)
            yield f"Its shape, {value_of(shape)} ({range_of(shape)}), {means}."
        alike = [
            family(k) for k, one in fits.items() if one["verdict"] == "plausible" and k != name
        ]
        if alike:
            yield f"The data cannot tell it from the {series(alike)}."
        if group["failures"] == 2 and not self.summary["shape"]:
            yield "Two failures say little about a shape: if you know it, give it with --shape."

    def _known_shape(self, group: Part) -> Iterator[str]:
        one, *others = group["known_shape"]["fits"]
        where, shape = self.where(group), f"a Weibull shape of {one['shape']:g}"
        if not self.summary["shape"]:
            yield f"Failures{where} are too few to estimate a shape, so one must be assumed."
            shape, where = f"a constant risk ({shape})", ""
        bound = self.time(one["b10_interval"]["bound"], 3)
        if group["failures"]:
            yield f"Given {shape}{where},"
            yield from self._lives(group, one)
            yield f"With {self.level} confidence, the B10 life is at least {bound}."
        else:
            yield f"Given {shape}{where}, with {self.level} confidence the B10 life, by which 10%"
            yield f"fail, is at least {bound}."
        if others:
            shapes = [fit["shape"] for fit in (one, *others)]
            bounds = [fit["b10_interval"]["bound"] for fit in (one, *others)]
            yield f"For shapes from {min(shapes):g} to {max(shapes):g}, that bound runs from"
            yield f"{number(min(bounds))} to {number(max(bounds))}."
        if not self.summary["shape"]:
            yield "If you know the shape, give it with --shape."

    def _ageing(self, group: Part) -> Iterator[str]:
        test = group["ageing"]
        p = pvalue(test["pvalue"], test["n_resamples"], 2, prefix=True)
        yield f"The test{self.where(group)} finds {SIGNS[test['direction']]} ({p})."

    def _trust(self) -> Iterator[str]:
        n, failures = self.summary["n"], self.summary["failures"]
        thin = [group for group in self.groups if 0 < group["failures"] < 10]
        if not failures:
            yield "With no failure, the data give lower bounds on life and no estimate of it."
        else:
            yield f"It rests on {plural(failures, 'failure')} among {plural(n, 'subject')}."
        if thin:
            where = self.where(thin[0]) if len(thin) == 1 else f" in {len(thin)} groups"
            yield f"With fewer than 10{where}, always quote an estimate with its interval."
        if 0 < 2 * failures < n:
            yield "Most had not failed, so the data say little about the longest lives."
        chosen = {
            INSPECTED: "the times of inspection did not depend on a subject's state",
            LATE: "the times of entering and leaving did not depend on a subject's prospects",
        }.get(self.kind, "those who left early were as likely to fail as those who stayed")
        yield f"It assumes that {chosen}."
