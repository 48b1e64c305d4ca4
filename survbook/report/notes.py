"""How to read each section of a report, in plain text, for the kind of data that it has."""

from __future__ import annotations

from collections.abc import Iterator

from survbook.report.lifetimes import curves_of
from survbook.report.models import TIED_AIC, fits_of, having
from survbook.report.parts import available
from survbook.report.query import CENSORED, INSPECTED, LATE
from survbook.report.wording import Voice, number, plural, series


class Notes(Voice):
    """One method for each section, named as in `Report`, and the words around its tables."""

    def logrank(self) -> str:
        """The test of three or more groups, to go under its table."""
        if len(self.groups) < 3 or not available(test := self.summary["comparison"]):
            return ""
        how = "That is the usual large-sample p-value."
        if test["method"] == "permutation":
            how = "As a group is small, that comes from shuffling the labels, which assumes that "
            how += "the groups are censored alike."
        return (
            f"The log-rank statistic is {number(test['statistic'])} on "
            f"{plural(test['df'], 'degree')} of freedom, and {self.logrank_pvalue()}. {how}"
        )

    def lacking(self, part: str, what: str) -> Iterator[str]:
        """Why some groups have no such part, or only some of it."""
        reasons: dict[str, list[str]] = {}
        for group in self.groups:
            if why := group[part].get("unavailable"):
                reasons.setdefault(why, []).append(self.quoted(group["label"]))
        for why, names in reasons.items():
            whom = f" for {series(names, 'or')}" if len(names) < len(self.groups) else ""
            yield f"{what}{whom}: {why}."
        fits = [one for group in self.groups for one in group[part].get("ranked", [])]
        for why in sorted({one["unavailable"] for one in fits if not available(one)}):
            yield f"Some distributions cannot be fitted: {why}."

    def curves(self) -> Iterator[str]:
        """What the curves can bear."""
        if self.kind == INSPECTED:
            yield "A failure is known only to lie between two inspections, so the data cannot say"
            yield "how the curve falls inside a hatched box. The intervals hold however few the"
            yield "subjects, and are wide at times when few were inspected (Chapter 12)."
            return
        if self.kind == LATE:
            yield "Subjects count only from their entry, so a curve says nothing of those who"
            yield "failed before it starts (Chapter 12)."
        yield "Where few are still at risk a curve is uncertain, and a flat stretch"
        yield "there is no sign that failures have stopped. The intervals are wider than most"
        yield "software gives, as the usual ones miss too often in small samples (Chapter 9)."

    def averages(self) -> Iterator[str]:
        """The median and the restricted mean."""
        if any(curve["median"]["high"] is None for g in self.groups for curve in curves_of(g)):
            yield "“Or more” and “any value” mean that failures are too few to set a limit."
        if self.summary["horizon"]:
            yield "The restricted mean counts no time past its end point, so it can fall well short"
            yield "of the full mean, and compares only with one that has the same end point."

    def comparison(self) -> Iterator[str]:
        """Ratios, differences and the p-value."""
        if self.pair:
            yield "The hazard ratio compares the risk of failing among those still going. At 1 the"
            yield "risks are equal. It assumes the same ratio at all times."
        if self.pair and self.kind == CENSORED:
            yield "The differences do not, and their intervals err on the wide side, so they can"
            yield "hold 0 when the ratio's interval leaves out 1 (Chapter 11)."
        yield "The p-value is the chance of so large a gap if the groups were alike. It does not"
        yield "say how much the gap matters nor, unless groups were assigned at random, its cause."

    def fits(self) -> Iterator[str]:
        """Verdicts, and what lies beyond the data."""
        if groups := having(self.summary, "fits"):
            yield f"“Plausible” means an AIC within {TIED_AIC} of the best, and"
            if any(one["pvalue"] is not None for g in groups for one in fits_of(g).values()):
                yield "no clear departure from the data. With few failures almost anything passes."
            else:
                yield "no more: no fit was tested against the data, so see the figure."
            yield "The exponential is the Weibull of shape 1, and must pass as that too."
            yield "Each interval assumes its own distribution. Those that agree over the data can"
            yield "differ widely before the first failure and after the last (Chapters 8 and 10)."
        if having(self.summary, "known_shape"):
            yield "A bound under an assumed shape is only as good as that shape, which should come"
            yield "from earlier tests of the same kind of failure (Chapter 10)."

    def ageing(self) -> Iterator[str]:
        """The test of a constant risk."""
        yield "The test asks whether the life left to a survivor shrinks as time passes (wear-out)"
        yield "or grows (early failures). It needs some 50 subjects followed nearly to the end, so"
        yield "“no clear sign” does not mean that the risk is constant. A Weibull shape above 1 is"
        yield "a rising risk, but only if the Weibull fits. A mix of sturdy and frail subjects can"
        yield "look like early failures (Chapter 7)."

    def reading(self) -> Iterator[str]:
        """The one mistake that spoils everything."""
        yield "If failed and censored are the wrong way round, so is the whole report. A failure is"
        yield "whatever event was timed: a death, a relapse, a breakdown."
