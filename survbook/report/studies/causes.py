"""Several causes of failure: the incidence of each, Gray's test, and a Weibull fit to each mode."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from survbook.core.sample import Sample
from survbook.curves.incidence import CumulativeIncidence
from survbook.groups.differences import incidence_difference
from survbook.groups.gray import SMALL_GROUP, gray_test
from survbook.models.likelihood import fit
from survbook.models.modes import fit_modes
from survbook.report.comparison import differences, test_of_groups
from survbook.report.models import FEWEST_FITTED, interval_method, lives, shape_means
from survbook.report.parts import Part, at_times, attempt, available
from survbook.report.query import CENSORED, Query, outliving
from survbook.report.sheets import B10, Cell, Row, Sheet, estimated, plain
from survbook.report.studies.study import Study, Topics
from survbook.report.wording import (
    INTERVALS,
    MOST_DESCRIBED,
    by_reason,
    number,
    permuted,
    plural,
    range_of,
    series,
    value_of,
)

#: A relabelling costs Gray's test about this many times what it costs the log-rank test.
COST = 10


def subjects(query: Query, index: int) -> Sample:
    """An arm's subjects, with their causes."""
    data: Sample = query.data
    return data if data.group is None else data._part(data.members[query.labels[index]], group=None)


def watched(query: Query, index: int) -> Sample:
    """The same, from the start of the survival curve that the report quotes."""
    own = subjects(query, index)
    return outliving(own, query.later[index].start) if query.later else own


def _incidence(query: Query, index: int, cause: Any, times: list[float]) -> Part:
    data, arm = watched(query, index), (query.later or query.arms)[index]
    curve, times = CumulativeIncidence(data, [cause]), [t for t in times if t > arm.start]
    limits = curve.cdf_interval(times, confidence_level=query.settings.confidence_level)
    rows = at_times(times, arm.if_known(curve.cdf(times), times), limits)
    for row, error in zip(rows, curve.standard_error(times), strict=True):
        row["standard_error"] = error
    counts = {"label": arm.label, "start": arm.start, "failures": data.only([cause]).failures}
    return counts | {"incidence": rows}


def _mode(query: Query, index: int, cause: Any) -> Part:
    data = subjects(query, index).only([cause])
    if data.failures < FEWEST_FITTED:
        raise ValueError(f"it takes at least {FEWEST_FITTED} failures")
    model, method = fit(data, "weibull"), interval_method(query, int(data.failures))
    return lives(model, query.settings.confidence_level, method)


def _without(query: Query, index: int, cause: Any) -> Part:
    """The B10 life from all the modes that were seen, and from all but this one."""
    data = subjects(query, index)
    whole = fit_modes(data.only(set(data.cause[data.event])))  # type: ignore[index]
    return {"b10_whole": whole.quantile(0.1), "b10": whole.without(cause).quantile(0.1)}


def _gray(query: Query, cause: Any) -> Part:
    if len(query.arms) > 1 and query.kind != CENSORED:
        raise ValueError("Gray's test and the differences need everyone followed from time 0")
    small = min(arm.data.n for arm in query.arms) < SMALL_GROUP
    return test_of_groups(
        query, partial(gray_test, query.data, [cause], query.labels), lambda _: small, COST
    )


def _differences(query: Query, cause: Any, times: list[float]) -> list[Part]:
    if not query.pair or query.kind != CENSORED or not times:
        return []
    gap = incidence_difference(query.data, [cause], times, [query.labels[i] for i in query.pair])
    return differences(query, gap, times)


class Causes(Study):
    """What ``--cause`` adds."""

    key, heading, beside = "causes", "Each cause", ", counting every cause"
    scope = "about all the causes together"

    @staticmethod
    def analyse(query: Query, times: list[float]) -> Part | None:
        """By the label of each cause: its groups, their test, and the pair's differences."""
        found = {}
        for cause in query.causes:
            groups = [
                _incidence(query, index, cause, times)
                | {"fit": attempt(_mode, query, index, cause)}
                | {"without": attempt(_without, query, index, cause)}
                for index in range(len(query.arms))
            ]
            found[str(cause)] = {"groups": groups, "gray": attempt(_gray, query, cause)}
            found[str(cause)]["differences"] = _differences(query, cause, times)
        return found or None

    def cause(self, label: str) -> str:
        """A cause's name, in quotation marks."""
        return f"“{self.name(label, 'cause')}”"

    def modes(self) -> list[tuple[str, Part]]:
        """Each cause in each group, for the fits. A clinical report shows none."""
        each = [(cause, group) for cause, one in self.part.items() for group in one["groups"]]
        return [] if self.summary["words"] == "clinical" else each

    def findings(self) -> Topics:
        """The incidence of each cause and, for one group, its fit."""
        modes = self.modes() if len(self.groups) == 1 else []
        return {
            "The chance of each cause": map(self._chance, self.part),
            "Each mode on its own": [self._alone(*mode) for mode in modes],
        }

    def _chance(self, cause: str) -> Iterator[str]:
        groups, test = self.part[cause]["groups"], self.part[cause]["gray"]
        count = plural(sum(group["failures"] for group in groups), self.words.failure)
        if self.summary["suggested_start"]:
            count += " after the start of the curves"
        yield f"{self.cause(cause)} accounts for {count}."
        for group in groups if len(groups) <= MOST_DESCRIBED else ():
            among = f", among those who reach {self.moment(group['start'])}," * bool(group["start"])
            for at in group["incidence"]:
                if at["time"] in self.summary["quoted_times"][:3]:
                    yield f"Its chance by {self.moment(at['time'])}{self.where(group)}{among} is"
                    yield f"{value_of(at, 'unknown', True)} ({self.interval(at, True)})."
        if available(test):
            differ = "show no clear difference in it"
            if test["pvalue"] <= self.alpha:
                differ = "differ in it by more than chance readily explains"
            yield f"The groups {differ} (Gray's test, {self.tested(test)})."

    def _alone(self, cause: str, group: Part) -> Iterator[str]:
        if not available(one := group["fit"]):
            yield f"No Weibull is fitted to {self.cause(cause)}: {one['unavailable']}."
            return
        shape, b10 = one["parameters"]["shape"], one["b10_interval"]
        yield f"{self.cause(cause)} has a Weibull shape of {value_of(shape)}"
        yield f"({self.interval(shape)}), which {shape_means(shape)}. If it were the only mode, 10%"
        yield f"would fail by {self.life(b10)} ({range_of(b10)})."
        if available(rest := group["without"]):
            yield f"Removing it would raise the estimated B10 life from {number(rest['b10_whole'])}"
            yield f"to {self.time(rest['b10'], 3)}, if the modes are independent."

    def cautions(self) -> Iterator[str]:
        """A small group, where permutations cost too much."""
        tests = [one["gray"] for one in self.part.values()]
        if any(test.get("small") and test["method"] != "permutation" for test in tests):
            yield "with a group so small, the p-value of Gray's test can be too small"

    def tables(self) -> Iterator[Sheet]:
        """Incidence, its differences and tests, and the modes' fits."""
        chances, gaps, tests, fits = [], [], [], []
        named: dict[str, Row] = {c: {"Cause": Cell(self.name(c, "cause"), c)} for c in self.part}
        for cause, one in self.part.items():
            for group in one["groups"]:
                for at in group["incidence"]:
                    row = named[cause] | self.whom(group, group) | {self.axis: plain(at["time"])}
                    chances.append(row | {"Incidence": estimated(at, percent=True)})
            for at in one["differences"]:
                gap = {self.axis: plain(at["time"]), "Difference": estimated(at, percent=True)}
                gaps.append(named[cause] | gap)
            if available(one["gray"]):
                tests.append(named[cause] | self.statistic(one["gray"]))
        caption = f"The chance of each cause by each time, {self.with_interval}."
        yield Sheet("incidence", caption, chances)
        yield Sheet("gray", "Gray's test that the groups have the same incidence.", tests)
        if gaps:
            first, second = map(self.quoted, self.pair["groups"])
            caption = f"Incidence in {first} minus that in {second}, in percentage points"
            caption += f", {self.with_interval}."
            yield Sheet("incidence-differences", caption, gaps, about=self.paired())
        for cause, group in self.modes():
            if available(one := group["fit"]):
                row = named[cause] | self.whom(group)
                row |= {key.capitalize(): estimated(v) for key, v in one["parameters"].items()}
                fits.append(row | {B10: estimated(one["b10_interval"])})
        caption = f"A Weibull fit to each mode, as if it were the only one{self.in_unit}"
        yield Sheet("modes", f"{caption}, {self.with_interval}.", fits)

    def remarks(self) -> Iterator[str]:
        """Why a test, a difference or a fit is missing."""
        tests = [(self.cause(cause), one["gray"]) for cause, one in self.part.items()]
        for causes, why in by_reason(tests if len(self.groups) > 1 else []):
            yield f"The groups are not compared for {series(causes, 'or')}: {why}."
        for cause, group in self.modes():
            if why := group["fit"].get("unavailable"):
                yield f"No Weibull is fitted to {self.cause(cause)}{self.where(group)}: {why}."
        if not self.modes():
            yield "A clinical report leaves out the Weibull fit to each cause."

    def note(self) -> str:
        """Incidence, against a cause that acts alone."""
        said = (
            "The incidence of a cause is the chance that it comes first, while the others are also "
            "at work. So it can be lower in one group just because another cause is commoner "
            "there. One less a survival curve that censors the other causes would overstate it"
        )
        if self.modes():
            said += (
                ". The fit to a mode does censor the others. It is the life with that mode alone "
                "only if the modes are independent, which no such data can show"
            )
        return f"{said} (Chapter 15)."

    def methods(self) -> Iterator[str]:
        """The estimator, the test and the fits."""
        yield "Those analyses count every cause. The cumulative incidence of each cause was"
        yield "estimated with the others as competing risks (Aalen and Johansen, 1978), with beta"
        yield "product intervals as in Chapter 15 of survbook."
        if tests := [one["gray"] for one in self.part.values() if available(one["gray"])]:
            yield f"Incidence was compared by Gray's test (Gray, 1988){permuted(tests[0])}."
        if used := {g["fit"]["interval_method"] for _, g in self.modes() if available(g["fit"])}:
            yield "A Weibull distribution was fitted to each cause by maximum likelihood, with the"
            yield f"others censored, and with {series(sorted(INTERVALS[name] for name in used))}."
