"""A report's numbers in plain words. Everything here is plain text, never markup."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from survbook.report.lifetimes import curves_of
from survbook.report.models import FEWEST_FITTED, fits_of, having, shape_means, shape_of
from survbook.report.parts import Part, available, holds, reversed_difference
from survbook.report.query import INSPECTED, LATE
from survbook.report.source import Source
from survbook.report.studies import study_of
from survbook.report.wording import (
    Voice,
    at_least,
    family,
    number,
    plural,
    range_of,
    sentence,
    series,
    share,
    value_of,
    visible,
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

    def opening(self) -> list[str]:
        """Two paragraphs on how the file was read."""
        return [self._counts(), " ".join(Source(self.summary).columns())]

    def _counts(self) -> str:
        summary, source = self.summary, self.summary["source"]
        name = f"“{source['file']}”" if source["file"] else "The 6-MP trial"
        whom = plural(summary["n"], self.words.subject)
        if summary.get("given"):
            whom += f" who outlived {self.moment(summary['given'])},"
        if len(self.groups) > 1:
            whom += f" in {len(self.groups)} groups"
        how = {LATE: " with late entry,", INSPECTED: " seen at inspections,"}.get(self.kind, "")
        unit = source["unit"] or "the file's own unit (--unit names it)"
        failed, left = summary["failures"], summary["n"] - summary["failures"]
        return (
            f"{name} gives {whom.rstrip(',')},{'' if summary['given'] else how} timed in "
            f"{unit}: {failed:,} {self.words.failed}{self._codes(True)}, and "
            f"{left:,} {self.words.had_not} when last seen{self._codes(False)}."
        )

    def _codes(self, failure: bool) -> str:
        source = self.summary["source"]
        codes = [f"“{visible(c['status'])}”" for c in source["coding"] if c["failure"] == failure]
        column = source["columns"].get("event") or source["columns"].get("cause")
        if not column or self.kind == INSPECTED or not 0 < len(codes) < 4:
            return ""
        return f" ({visible(column)}: {', '.join(codes)})"

    def topics(self) -> dict[str, list[str]]:
        """``{heading: points}``: one point for each of a few groups, or one for them all."""
        signs = [group for group in having(self.summary, "ageing") if group["ageing"]["direction"]]
        # Groups are there to be compared, so their models can wait for their own sections.
        alone = len(self.groups) == 1
        modelled = self.groups if alone or self.few and self.summary["shape"] else []
        study = study_of(self.summary)
        if self.summary.get("words") == "clinical" or study and not self.summary["shape"]:
            modelled = []
        parts: dict[str, Iterable[Iterable[str]]] = {
            "How the groups differ": self._differences(),
            self.words.lives: map(self._life, self.groups) if self.few else [self._medians()],
            "Fitted life": map(self._model, modelled),
            "Whether the risk changes": map(self._ageing, signs if alone and not study else []),
        }
        if study:
            kept = parts.items() if study.pools else ()
            parts = study.findings() | {head + study.beside: part for head, part in kept}
        parts["How far to trust this"] = [self._trust()]
        said = {head: list(filter(None, map(" ".join, part))) for head, part in parts.items()}
        return {heading: points for heading, points in said.items() if points}

    def _differences(self) -> Iterator[Iterable[str]]:
        if self.pair:
            yield self._ratio()
            yield self._gain()
        if len(self.groups) > 1 + bool(self.pair):
            yield self._all_groups()

    def _ratio(self) -> Iterator[str]:
        ratio = self.pair["hazard_ratio"]
        if not available(ratio):
            yield f"The data say nothing about the hazard ratio: {ratio['unavailable']}."
            return
        yield self.compared(self.pair["groups"], ratio, ratio)
        if len(self.groups) == 2 and available(test := self.summary["comparison"]):
            yield f"The log-rank test gives {self.tested(test)}."
            if (test["pvalue"] > self.alpha) != (ratio["pvalue"] > self.alpha):
                yield "The two p-values lie on either side of the level, so the"
                yield "evidence is marginal."
        if self.pair["crossing"]:
            yield "But the curves cross, so one ratio may not describe them."

    def _gain(self) -> Iterator[str]:
        gain, labels = self.pair["restricted_mean"], self.pair["groups"]
        if not gain or gain["value"] is None or not available(self.pair["hazard_ratio"]):
            return
        if gain["value"] < 0:
            gain, labels = reversed_difference(gain), labels[::-1]
        unit, (first, second) = "" if self.unit else " time units", map(self.quoted, labels)
        more = f"an estimated {self.timed(value_of(gain))}{unit} longer" if gain["value"] else ""
        yield f"Over the first {self.time(self.summary['horizon'])}{unit}, those in {first}"
        yield f"{self.words.lasted} {more or 'no longer'} on average than those in {second}"
        yield f"({self.interval(gain)})."
        if gain["low"] <= 0:
            yield "That interval allows either group to be ahead."

    def _all_groups(self) -> Iterator[str]:
        test, all_of = self.summary["comparison"], f"The {len(self.groups)} groups"
        if not available(test):
            yield f"The groups are not compared: {test['unavailable']}."
        elif test["pvalue"] > self.alpha:
            yield f"{all_of} show no clear difference (log-rank test, {self.tested(test)}),"
            yield "which is not to say there is none."
        else:
            yield f"{all_of} differ by more than chance readily explains"
            yield f"(log-rank test, {self.tested(test)})."
        if available(test) and not self.pair:
            yield "For the hazard ratio of two of them, name them with --groups."

    def _medians(self) -> Iterator[str]:
        medians = [curves_of(group)[-1]["median"] for group in self.groups]
        spans = [one.get("between", [one["value"]] * 2) for one in medians]
        spans = [span for span in spans if span[1] is not None]
        yield f"The median is reached in {len(spans)} of the {len(self.groups)} groups."
        if len(spans) > 1 and (least := min(spans)[0]) < (most := max(s[1] for s in spans)):
            yield f"It runs from {number(least)} to {self.time(most, 3)}, and some of that spread"
            yield "is chance."
        if spans and any(curves_of(group)[-1]["start"] for group in self.groups):
            yield "Each is for those who reach the start of its curve."

    def _life(self, group: Part) -> Iterator[str]:
        curve, where = curves_of(group)[-1], self.where(group)
        median, among, of_them = curve["median"], "", ""
        if curve["start"]:
            among = f"among those{where} who reach {self.moment(curve['start'])}, "
            where, of_them = "", " of them"
        low, high = median.get("between", [None, None])
        if median["value"] is not None:
            found = f"is {self.timed(value_of(median))}"
        else:
            found = f"lies between {number(low, 6)} and {self.time(high)}" if high else ""
        if curve["failures"]:
            found = f"{found or 'is not reached'} ({self.interval(median)})"
            yield sentence(f"{among}the median {self.words.lifetime}{where} {found}")
        else:
            yield sentence(f"{among}{self.words.nobody}{where}")
        for at in self.quoted_rows(group, curve["survival"]):
            lasts = f"{of_them} {self.words.last} {self.moment(at['time'])}"
            if not curve["failures"] and at["bound"] > 0:
                yield f"With {self.level} confidence, at least {share(at['bound'])}{lasts},"
                yield "whatever the distribution."
            elif at["value"] is not None:
                yield f"An estimated {value_of(at, percent=True)}{lasts}"
                yield f"({self.interval(at, True)})."
            else:
                yield f"Survival to {self.moment(at['time'])} has no estimate"
                yield f"({self.interval(at, True)})."

    def _model(self, group: Part) -> Iterator[str]:
        if available(group["known_shape"]):
            yield from self._known_shape(group)
        elif available(group["fits"]):
            yield from self._fit(group)
        else:
            assumed = self.summary["shape"] or group["failures"] < FEWEST_FITTED
            why = group["known_shape" if assumed else "fits"]["unavailable"]
            yield f"No distribution can be fitted{self.where(group)}: {why}."

    def _lives(self, group: Part, one: Part) -> Iterator[str]:
        b10, median = one["b10_interval"], one["median_interval"]
        yield f"{self.b10(one)}, and half by {value_of(median, '∞')} ({range_of(median)})."
        if beyond := [x for x in (b10, median) if (x["value"] or 0) > group["last_time"]]:
            yield f"{'Both lie' if len(beyond) > 1 else 'The second lies'} beyond the data."
        if curves_of(group)[-1]["start"]:
            yield "These are for everyone from time 0."
        if group["start"]:
            yield f"Before {self.moment(group['start'])}, they rest on the distribution alone."

    def other_fits(self) -> Iterator[str]:
        """A paragraph on each group's fit, where `topics` does not give it."""
        if self.few and (len(self.groups) > 1 or self.summary["shape"] or study_of(self.summary)):
            yield from (" ".join(self._fit(group)) for group in having(self.summary, "fits"))

    def _fit(self, group: Part) -> Iterator[str]:
        """The family to quote, its lives, and those that fit as well."""
        fits, name, where = fits_of(group), group["fits"]["quoted"], self.where(group)
        if name is None:
            yield f"No fitted distribution is plausible{where}{_unless_rounded(group)}."
            yield "Quote the curve, and not a fit."
            return
        yield f"Under the {family(name)} distribution{where},"
        yield from self._lives(group, fits[name])
        if name == "weibull" and (shape := shape_of(group)):
            means = shape_means(shape) + ("" if holds(shape, 1) else _unless_rounded(group))
            yield f"The shape, {value_of(shape)} ({range_of(shape)}), {means}."
        alike = [
            family(k) for k, one in fits.items() if one["verdict"] == "plausible" and k != name
        ]
        if alike:
            yield f"The data cannot tell the {family(name)} from the {series(alike, 'or')}."
        if len(fits) == 1:
            yield "No other distribution could be fitted, so this one is a mere assumption."
        if group["failures"] == 2 and not self.summary["shape"]:
            yield "Two failures say little about a shape: if you know it, give it with --shape."

    def _known_shape(self, group: Part) -> Iterator[str]:
        one, *others = group["known_shape"]["fits"]
        where, shape = self.where(group), f"a Weibull shape of {one['shape']:g}"
        if not self.summary["shape"]:
            yield f"Failures{where} are too few to estimate a shape, so one must be assumed."
            shape, where = f"a constant risk ({shape})", ""
        bound = self.b10_bound(one)
        yield f"Given {shape}{where},"
        if group["failures"]:
            yield from self._lives(group, one)
            yield f"With {self.level} confidence, the B10 life is at least {bound}."
        else:
            yield f"with {self.level} confidence the B10 life, by which 10% fail,"
            yield f"is at least {bound}."
        if others:
            shapes = [fit["shape"] for fit in (one, *others)]
            bounds = [fit["b10_interval"]["bound"] for fit in (one, *others)]
            yield f"For shapes from {min(shapes):g} to {max(shapes):g}, that bound runs from"
            yield f"{at_least(min(bounds))} to {at_least(max(bounds))}."
        if not self.summary["shape"]:
            yield "If you know the shape, give it with --shape."

    def _ageing(self, group: Part) -> Iterator[str]:
        test = group["ageing"]
        p = self.pvalue(test["pvalue"], test["n_resamples"], 2, prefix=True)
        yield f"A test of the life left to survivors finds {SIGNS[test['direction']]} ({p})."

    def _trust(self) -> Iterator[str]:
        n, failures = self.summary["n"], self.summary["failures"]
        thin = [group for group in self.groups if 0 < group["failures"] < 10]
        subject, failure = self.words.subject, self.words.failure
        if not failures:
            yield f"With no {failure}, the report gives lower bounds, and no estimate."
        else:
            yield f"The report rests on {plural(failures, failure)} among {plural(n, subject)}."
        if thin:
            where = self.where(thin[0]) if len(thin) == 1 else f" in each of {len(thin)} groups"
            yield f"There are fewer than 10 {failure}s{where}, so always quote an estimate with its"
            yield "interval."
        if 0 < 2 * failures < n:
            yield f"Most {self.words.had_not}, so the data say little about the longest times."
        if self.kind == INSPECTED:
            yield "The analysis assumes that the times of inspection did not depend on a"
            yield f"{subject}'s state."
        elif self.entered_late:
            yield "The analysis assumes that the times of entering and leaving did not depend on"
            yield f"a {subject}'s prospects."
        elif failures < n and any(group["left_early"] != 0 for group in self.groups):
            yield "The analysis assumes that those who left early ran the same risk"
            yield "as those who stayed."
