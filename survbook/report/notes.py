"""How to read each section of a report, in plain text, for the kind of data that it has."""

from __future__ import annotations

from collections.abc import Iterator

from survbook.report.lifetimes import curves_of
from survbook.report.models import TIED_AIC, fits_of, having
from survbook.report.parts import available
from survbook.report.query import CENSORED, INSPECTED, LATE
from survbook.report.wording import Voice, by_reason, series


class Notes(Voice):
    """One method for each section, named as in `Report`, and the words around its tables."""

    def logrank(self) -> str:
        """The test of all the groups, to go under the tables."""
        if not available(test := self.summary["comparison"]):
            return ""
        return self.chi_square("log-rank", test)

    def late(self, what: str) -> str:
        """Why a part that needs exact times, watched from time 0, is missing."""
        if self.kind == CENSORED:
            return ""
        why = "the times are known only between inspections"
        if self.kind == LATE:
            why = "survbook's intervals for that need everyone followed from time 0"
        return f"No {what} is given: {why}."

    def lacking(self, part: str, what: str) -> Iterator[str]:
        """Why some groups have no such part, or only some of it."""
        for names, why in by_reason((self.quoted(g["label"]), g[part]) for g in self.groups):
            whom = f" for {series(names, 'or')}" if len(names) < len(self.groups) else ""
            yield f"{what}{whom}: {why}."
        fits = [one for group in self.groups for one in group[part].get("ranked", [])]
        for why in sorted({one["unavailable"] for one in fits if not available(one)}):
            yield f"Some distributions cannot be fitted: {why}."

    def curves(self) -> Iterator[str]:
        """What the curves can bear."""
        if self.kind == INSPECTED:
            yield f"Each {self.words.failure} is known only to lie between two inspections, so the"
            yield "data cannot say how the curve falls inside a hatched box. The intervals hold in"
            yield "any size of sample, and are wide at times when few were inspected (Chapter 12)."
            return
        if self.kind == LATE:
            yield f"Each {self.words.subject} counts only from entry, so a curve says nothing of"
            yield f"those who {self.words.failed} before it starts (Chapter 12)."
        yield "Where few are still at risk a curve is uncertain, and a flat stretch"
        yield "there is no sign that the risk has ended. The intervals are wider than most"
        yield "software gives, as the usual ones miss too often in small samples (Chapter 9)."

    def averages(self) -> Iterator[str]:
        """The median and the restricted mean."""
        if any(curve["median"]["high"] is None for g in self.groups for curve in curves_of(g)):
            yield f"“Or more” and “any value” mean that {self.words.failure}s are too"
            yield "few to set a limit."
        if self.summary["horizon"]:
            yield "The restricted mean counts no time past its end point, so it can fall well short"
            yield "of the full mean, and compares only with one that has the same end point."

    def comparison(self) -> Iterator[str]:
        """Ratios, differences and the p-value."""
        if self.pair:
            yield f"The hazard ratio compares the risk of {self.words.failing} among those still at"
            yield "risk. At 1 the risks are equal. It assumes the same ratio at all times."
        if self.pair and self.kind == CENSORED:
            yield "The differences do not assume that. Their intervals err on the wide side, so"
            yield "they can hold 0 when the ratio's interval leaves out 1 (Chapter 11)."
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
        yield f"or grows (early failures). It needs some 50 {self.words.subject}s followed nearly"
        yield "to the end, so “no clear sign” does not mean that the risk is constant. A Weibull"
        yield "shape above 1 is a rising risk, but only if the Weibull fits. A mix of the sturdy"
        yield "and the frail can look like early failures (Chapter 7)."

    def reading(self) -> Iterator[str]:
        """The one mistake that spoils everything."""
        yield f"If {self.words.failure}s and censored times are the wrong way round, so is the"
        yield f"whole report. The {self.words.failure} is whatever was timed, such as a death, a"
        yield "relapse or a breakdown. A censored time is one at which it had not yet happened."
