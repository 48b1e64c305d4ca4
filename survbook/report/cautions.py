"""What a reader must know before quoting a report. Everything here is plain text."""

from __future__ import annotations

from collections.abc import Iterator

from survbook.report.lifetimes import curves_of
from survbook.report.models import having, shape_of
from survbook.report.parts import Part, available, holds
from survbook.report.query import INSPECTED, LATE
from survbook.report.studies import study_of
from survbook.report.wording import Voice, number, range_of, sentence, series, value_of


class Cautions(Voice):
    """The warnings that come from the analysis. Those from reading the file are in "source"."""

    def all(self) -> list[str]:
        """Every warning, once."""
        about: dict[str, list[Part]] = {}
        study = study_of(self.summary)
        for group in self.groups:
            own = [*self._start(group), *self._follow_up(group), *self._models(group)]
            own = [] if study and not study.pools else own
            for text in [*own, *group["warnings"]]:
                about.setdefault(text, []).append(group)
        found = [*study.cautions()] if study else []
        found += [*self._pair(), *self._all_groups(), *self.summary["warnings"]]
        for text, groups in about.items():
            names = series([self.quoted(group["label"]) for group in groups])
            names = "every group" if len(groups) == len(self.groups) > 1 else names
            found.append(text if groups[0]["label"] is None else f"in {names}, {text}")
        return list(map(sentence, found))

    def _all_groups(self) -> Iterator[str]:
        test = self.summary["comparison"]
        if test.get("small") and test["method"] != "permutation":
            yield "with a group so small, the log-rank test's p-value can be too small"

    def _pair(self) -> Iterator[str]:
        if not self.pair:
            return
        ratio = self.pair["hazard_ratio"]
        if crossing := self.pair["crossing"]:
            early, late = map(
                self.quoted, self.pair["groups"][:: 1 if crossing["first_leads_early"] else -1]
            )
            yield (
                f"the curves cross near {self.time(crossing['time'], 3)}: {early} does better "
                f"before, and {late} after. A hazard ratio assumes that one risk is a fixed "
                "multiple of the other, so here it averages two opposite effects, and depends on "
                "how long the study ran. Report the measure that you planned, and show the curves "
                "beside it. Chance alone gives such a crossing in up to one study in 20"
            )
        if available(ratio) and not ratio["value"]:
            yield (
                f"one group had no {self.words.failure} while both were at risk, so the hazard "
                "ratio's estimate means little. Quote its finite limit"
            )
        if efron := ratio.get("efron"):
            yield (
                "so many times tie that the hazard ratio is a ratio of the odds of "
                f"{self.words.failing}, which lies further from 1. Its p-value stands. Cox's "
                f"estimate with Efron's rule for ties is {value_of(efron)} ({self.interval(efron)})"
                + (", but these ties pull that too near 1" if efron["tied"] else "")
            )
        elif ratio.get("tied"):
            yield (
                "so many times tie that the hazard ratio is too near 1, and its interval misses "
                "too often. Its p-value stands, and so does survival at each time"
            )

    def _start(self, group: Part) -> Iterator[str]:
        start = curves_of(group)[-1]["start"]
        if (given := self.summary["given"]) and group["start"] > given:
            yield (
                f"nobody is in view at {self.time(given)}, so the curve starts at the next entry, "
                f"{number(group['start'], 6)}"
            )
        if fault := group["thin_start"]:
            advice = "No sound later start was found; --given sets one of your own"
            if start > group["start"]:
                advice = f"The curve shown starts at {self.moment(start)}, but any fit or hazard "
                advice += "ratio uses everyone. To give them all one start, use --given"
            yield f"a curve from the first entry is unreliable: {fault}. {advice}"
        if early := [number(t, 6) for t in self.summary["at"] or [] if t <= start]:
            yield f"the curve starts at {self.time(start)}, so it omits survival at {series(early)}"

    def _follow_up(self, group: Part) -> Iterator[str]:
        rows = curves_of(group)[-1]["survival"] if self.summary["at"] else []
        late = [
            at["time"] for at in rows if at["value"] is None and at["time"] > group["last_time"]
        ]
        missing = [f"survival at {series([number(t, 6) for t in late])}"] if late else []
        if self.summary["horizon"] and group["restricted_mean"]["value"] is None:
            missing.append(f"the restricted mean to {number(self.summary['horizon'], 6)}")
        if missing:
            yield (
                f"follow-up ends at {self.time(group['last_time'])}, so there is an interval but "
                f"no estimate for {' or '.join(missing)}"
            )

    def _models(self, group: Part) -> Iterator[str]:
        assumed, shape = self.summary["shape"], shape_of(group)
        if assumed and not available(group["known_shape"]):
            yield f"the shape of {assumed:g} cannot be used: {group['known_shape']['unavailable']}"
        if assumed and shape and not holds(shape, assumed):
            yield (
                f"the data contradict the assumed shape of {assumed:g}: the {self.level} interval "
                f"for it is {range_of(shape)}"
            )
        if group not in having(self.summary, "fits"):
            return
        if group["just_after"] and group["failures"] < 10:
            yield (
                "the test ended just after its last failure. If that failure is what stopped it, "
                f"give the survivors the same time, {number(group['just_after'], 15)}: the "
                "intervals of the fits depend on how a test stops"
            )
        if self.kind == INSPECTED and group["n"] < 50:
            yield "with so few inspected, the fits' intervals can be much too narrow (Chapter 12)"
        elif self.kind == LATE and group["failures"] < 30:
            yield "with a late start and few failures, the fits' intervals can be too narrow"
