"""How to read each section of a report, in plain text, for the kind of data that it has."""

from __future__ import annotations

from collections.abc import Iterator

from survbook.report.models import TIED_AIC, having
from survbook.report.query import CENSORED, INSPECTED, LATE
from survbook.report.wording import Voice


class Notes(Voice):
    """One method for each section, named as in `Report`."""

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
        yield "The right-hand end of a curve rests on the few still at risk, and a flat stretch"
        yield "there is no sign that failures have stopped. The intervals are wider than most"
        yield "software gives, as the usual ones miss too often in small samples (Chapter 9)."

    def averages(self) -> Iterator[str]:
        """The median and the restricted mean."""
        yield "An interval that ends in “or more” has no upper limit: too few have failed for one."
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
            yield "hold 0 when the ratio's leaves out 1 (Chapter 11)."
        yield "The p-value is the chance of so large a gap if the groups were alike. It does not"
        yield "say how much the gap matters nor, unless groups were assigned at random, its cause."

    def fits(self) -> Iterator[str]:
        """Verdicts, and what lies beyond the data."""
        if having(self.summary, "fits"):
            yield f"“Plausible” means an AIC within {TIED_AIC} of the best"
            if self.kind == CENSORED:
                yield "and no clear departure from the data."
                yield "With few failures almost anything passes."
            else:
                yield "of these four. No fit was tested against the data: see the figure."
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
