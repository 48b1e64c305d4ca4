"""The tables of the sections that every report can have."""

from __future__ import annotations

from collections.abc import Iterator

from survbook.report.lifetimes import curves_of
from survbook.report.models import fits_of, having, shape_of
from survbook.report.parts import Part, available
from survbook.report.query import CENSORED
from survbook.report.sheets import (
    B10,
    HALF,
    Cell,
    Row,
    Sheet,
    Tabulating,
    bounded,
    estimated,
    plain,
    ratio_cell,
    surviving,
)
from survbook.report.source import ROLES, Source
from survbook.report.wording import number, quoted, share, visible

LIVES = {B10: "b10_interval", HALF: "median_interval"}
DIRECTIONS = {None: "no clear sign", "unclear": "not constant; direction unclear"}


def _median(median: Part) -> Cell:
    low, high = median.get("between", [None, None])
    if median["value"] is not None or not high:
        return estimated(median, "not reached")
    between = f"between {number(low, 6)} and {number(high, 6)}"
    return estimated(median, between)._replace(value=between)


def _outside(time: float | None, group: Part) -> bool:
    return time is not None and not group["start"] <= time <= group["last_time"]


class Tables(Tabulating):
    """One method for each section, named as in `Report`."""

    def curves(self) -> Iterator[Sheet]:
        """Survival at the chosen times."""
        rows = []
        for group in self.groups:
            for curve in curves_of(group):
                for at in curve["survival"]:
                    row = self.whom(group, curve) | {self.axis: plain(at["time"])}
                    if at["at_risk"] is not None:
                        row["At risk"] = plain(at["at_risk"], 9)
                    rows.append(row | surviving(at))
                    if all(one["failures"] for one in self.groups):
                        del rows[-1]["At least"]
        caption = f"The share of {self.words.subject}s that {self.words.last} each time"
        caption += f", {self.with_interval}."
        if rows and "At least" in rows[0]:
            caption += " “At least” is the one-sided bound."
        yield Sheet("survival", caption, rows)

    def averages(self) -> Iterator[Sheet]:
        """Medians and restricted means, unless nothing failed."""
        if not self.summary["failures"]:
            return
        medians, means = [], []
        for group in self.groups:
            for curve in curves_of(group):
                row = self.whom(group, curve) | self.counts(curve)
                medians.append(row | {"Median": _median(curve["median"])})
            mean = estimated(group["restricted_mean"])
            means.append(self.whom(group) | {"Restricted mean": mean})
        caption = f"Median {self.words.lifetime}{self.in_unit}: the first time by which half have "
        caption += self.words.failed
        yield Sheet("medians", f"{caption}, {self.with_interval}.", medians)
        if self.summary["horizon"]:
            caption = f"The average time with no {self.words.failure}, up to "
            caption += self.time(self.summary["horizon"])
            yield Sheet("restricted-means", f"{caption}, {self.with_interval}.", means)

    def comparison(self) -> Iterator[Sheet]:
        """The pair's ratio and differences, and the log-rank table for more than two groups."""
        if self.pair and available(ratio := self.pair["hazard_ratio"]):
            rows: list[Row] = [
                {"Measure": "Hazard ratio", "Estimate": ratio_cell(ratio), "p": self.p(ratio)}
            ]
            if self.summary["horizon"]:
                measure = f"Difference in mean time up to {self.time(self.summary['horizon'])}"
                gain = estimated(self.pair["restricted_mean"])
                rows.append({"Measure": measure, "Estimate": gain})
            for at in self.pair["survival"]:
                measure = f"Difference in survival at {self.time(at['time'])}"
                rows.append({"Measure": measure, "Estimate": estimated(at, percent=True)})
            first, second = map(self.quoted, self.pair["groups"])
            caption = f"{first} against {second}, {self.with_interval}."
            if len(rows) > 1:
                caption += " A difference is the first minus the second; in survival, it is in "
                caption += "percentage points."
            yield Sheet("two-groups", caption, rows, about=self.paired())
        if len(self.groups) > 2 and available(test := self.summary["comparison"]):
            rows = [
                self.whom(group)
                | {self.words.tally: plain(group["failures"], 9), "Expected": plain(e, 3)}
                for group, e in zip(self.groups, test["expected"], strict=True)
            ]
            caption = (
                f"The {self.words.failure}s seen, and those expected if the groups were alike."
            )
            yield Sheet("log-rank", caption, rows)

    def _lives(self, group: Part, one: Part) -> Row:
        return {
            heading: estimated(one[key], mark="*" if _outside(one[key]["value"], group) else "")
            for heading, key in LIVES.items()
        }

    def _marked(self, name: str, caption: str, rows: list[Row]) -> Sheet:
        if any("*" in getattr(row.get(life), "text", "") for row in rows for life in LIVES):
            caption += " Those marked * lie outside the data."
        return Sheet(name, caption, rows)

    def fits(self) -> Iterator[Sheet]:
        """The four families in a fixed order, and any fits with an assumed shape."""
        lives, checks, parameters, fitted = [], [], [], []
        for group in having(self.summary, "fits"):
            for name, one in fits_of(group).items():
                row = self.whom(group) | {"Distribution": name.capitalize()}
                lives.append(row | {"Verdict": one["verdict"]} | self._lives(group, one))
                aic = f"{one['aic']:,.1f}".replace("-", "−")
                check: Row = {"AIC": Cell(aic, one["aic"])}
                if self.kind == CENSORED:
                    p, resamples = one["pvalue"], group["fits"]["n_resamples"]
                    text = "not tested" if p is None else self.pvalue(p, resamples)
                    check["Fit p"] = Cell(text, p)
                checks.append(row | check)
                for key, value in one["parameters"].items():
                    parameters.append(row | {"Parameter": key, "Estimate": estimated(value)})
            for at in group["fits"]["survival"]:
                row = self.whom(group) | {"Distribution": group["fits"]["quoted"].capitalize()}
                row |= {self.axis: plain(at["time"]), "Surviving": estimated(at, percent=True)}
                fitted.append(row)
        for group in having(self.summary, "known_shape"):
            one = group["known_shape"]["fits"][0]
            row = self.whom(group) | {"Distribution": f"Weibull of shape {one['shape']:g}"}
            fitted += [
                row | {self.axis: plain(at["time"])} | surviving(at) for at in one["survival"]
            ]
        caption = f"Fitted lives{self.in_unit}, {self.with_interval}. The order is not a ranking."
        yield self._marked("fits", caption, lives)
        caption = f"Their parameters, {self.with_interval}."
        yield Sheet("parameters", caption, parameters, folded=len(self.groups) > 1)
        yield Sheet(
            "fitted-survival", f"Fitted survival, {self.with_interval}.", fitted, folded=True
        )
        yield Sheet("fit-checks", "The evidence for each verdict.", checks, folded=True)
        yield self._known_shape()

    def _known_shape(self) -> Sheet:
        rows = []
        for group in having(self.summary, "known_shape"):
            for one in sorted(group["known_shape"]["fits"], key=lambda one: one["shape"]):
                row = self.whom(group) | {"Shape": plain(one["shape"])}
                row["B10 at least"] = bounded(one["b10_interval"])
                row["Median at least"] = bounded(one["median_interval"])
                for at in one["survival"]:
                    # Any more would not fit on paper, and the fitted survival has them all.
                    if at["time"] in self.summary["quoted_times"][:3]:
                        heading = f"Surviving {number(at['time'], 6)}, at least"
                        row[heading] = Cell(share(at["bound"]), at["bound"])
                rows.append(row | (self._lives(group, one) if group["failures"] else {}))
        caption = (
            f"Life{self.in_unit}, for an assumed Weibull shape, with {self.level} confidence. "
            "“At least” is a one-sided bound."
        )
        return self._marked("known-shape", caption, rows)

    def ageing(self) -> Iterator[Sheet]:
        """The mean residual life test."""
        rows = []
        for group in having(self.summary, "ageing"):
            test, shape = group["ageing"], shape_of(group)
            row = self.whom(group)
            row["Test finds"] = DIRECTIONS.get(test["direction"], test["direction"])
            row["p"] = Cell(self.pvalue(test["pvalue"], test["n_resamples"], 2), test["pvalue"])
            rows.append(row | ({"Weibull shape": estimated(shape)} if shape else {}))
        yield Sheet("ageing", "The test of a constant risk, beside the Weibull shape.", rows)

    def _codes(self, failure: bool, most: int = 12) -> str:
        """The statuses that were read as failed, or as censored, with their counts."""
        source = self.summary["source"]
        form = "“{}” ({:,})" if "event" in source["columns"] else "{} ({:,})"
        codes = [code for code in source["coding"] if code["failure"] == failure]
        found = sorted(form.format(visible(code["status"]), code["n"]) for code in codes)
        return ", ".join(found[:most]) + " …" * (len(found) > most) or "none"

    def reading(self) -> Iterator[Sheet]:
        """The column that served each purpose."""
        columns = self.summary["source"]["columns"]
        read = {ROLES[role]: f"column “{visible(name)}”" for role, name in columns.items()}
        for role, names in Source(self.summary).modelled().items():
            read[role.capitalize()] = f"column{'s' * (len(names) > 1)} {quoted(names)}"
        read |= {self.words.tally: self._codes(True), "Censored": self._codes(False)}
        rows: list[Row] = [{"What": what, "Read from": text} for what, text in read.items()]
        yield Sheet("reading", "", rows)
