"""A report's tables. A cell has its text, for the page, and its numbers, for the CSV file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survbook.report.lifetimes import curves_of
from survbook.report.models import fits_of, having, shape_of
from survbook.report.parts import Part, available
from survbook.report.query import CENSORED
from survbook.report.wording import Voice, at_least, number, range_of, share, value_of, visible

ROLES = {
    "time": "Times",
    "start": "Start dates",
    "end": "End dates",
    "entry": "Entry",
    "low": "Last seen sound",
    "high": "First seen failed",
    "event": "Status",
    "group": "Groups",
    "count": "Subjects in each row",
}
LIVES = {"10% fail by (B10)": "b10_interval", "Half fail by": "median_interval"}
DIRECTIONS = {None: "no clear sign", "unclear": "not constant; direction unclear"}


class Cell(NamedTuple):
    """Text, and the value behind it, with its limits if it has any."""

    text: str
    value: Any
    limits: tuple[float, float] | None = None


#: By heading.
Row = dict[str, Cell | str]


@dataclass(frozen=True)
class Sheet:
    """One table."""

    name: str
    caption: str
    rows: list[Row]
    folded: bool = False

    def text(self) -> pd.DataFrame:
        """As the page shows it."""
        rows = [
            {key: getattr(cell, "text", cell) for key, cell in row.items()} for row in self.rows
        ]
        return pd.DataFrame(rows).fillna("")

    def numbers(self) -> pd.DataFrame:
        """Unrounded, with each limit in a column of its own."""
        rows: list[Part] = []
        for row in self.rows:
            rows.append({})
            for key, cell in row.items():
                rows[-1][key] = getattr(cell, "value", cell)
                if limits := getattr(cell, "limits", None):
                    rows[-1] |= {f"{key}, low": limits[0], f"{key}, high": limits[1]}
        return pd.DataFrame(rows)


def _number(value: float | None, digits: int = 6) -> Cell:
    return Cell(number(value, digits), value)


def _bound(life: Part) -> Cell:
    return Cell(at_least(life["bound"]), life["bound"])


def _estimate(one: Part, absent: str = "unknown", percent: bool = False, mark: str = "") -> Cell:
    text = f"{value_of(one, absent, percent)}{mark} ({range_of(one, percent)})"
    low = -np.inf if one["low"] is None else one["low"]
    high = np.inf if one["high"] is None else one["high"]
    return Cell(text, one["value"], (low, high))


def _median(median: Part) -> Cell:
    low, high = median.get("between", [None, None])
    if median["value"] is not None or not high:
        return _estimate(median, "not reached")
    between = f"between {number(low, 6)} and {number(high, 6)}"
    return _estimate(median, between)._replace(value=between)


def _outside(time: float | None, group: Part) -> bool:
    return time is not None and not group["start"] <= time <= group["last_time"]


class Tables(Voice):
    """One method for each section, named as in `Report`."""

    def __init__(self, summary: Part) -> None:
        super().__init__(summary)
        self._in_unit = f", in{self.unit}" if self.unit else ""
        self._with_interval = f"with {self.level} intervals"

    def _row(self, group: Part, curve: Part | None = None) -> Row:
        """The cells that say whom a row is about."""
        row: Row = {}
        if group["label"] is not None:
            row["Group"] = Cell(self.name(group["label"]), group["label"])
        if curve and any(one["conditional"] for one in self.groups):
            row["Given survival to"] = _number(curve["start"])
        return row

    def curves(self) -> Iterator[Sheet]:
        """Survival at the chosen times."""
        rows = []
        for group in self.groups:
            for curve in curves_of(group):
                for at in curve["survival"]:
                    row = self._row(group, curve) | {self.axis: _number(at["time"])}
                    if at["at_risk"] is not None:
                        row["At risk"] = _number(at["at_risk"], 9)
                    row["Surviving"] = _estimate(at, percent=True)
                    if not all(one["failures"] for one in self.groups):
                        row["At least"] = Cell(share(at["bound"]), at["bound"])
                    rows.append(row)
        caption = f"The share that lasts beyond each time, {self._with_interval}."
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
                row = self._row(group, curve) | {"Subjects": _number(curve["n"], 9)}
                row |= {"Failed": _number(curve["failures"], 9), "Median": _median(curve["median"])}
                medians.append(row)
            mean = _estimate(group["restricted_mean"])
            means.append(self._row(group) | {"Restricted mean": mean})
        caption = f"Median lifetime{self._in_unit}: the first time by which half have failed"
        yield Sheet("medians", f"{caption}, {self._with_interval}.", medians)
        if self.summary["horizon"]:
            caption = f"The average time without failure up to {self.time(self.summary['horizon'])}"
            yield Sheet("restricted-means", f"{caption}, {self._with_interval}.", means)

    def comparison(self) -> Iterator[Sheet]:
        """The pair's ratio and differences, and the log-rank table for more than two groups."""
        if self.pair and available(ratio := self.pair["hazard_ratio"]):
            p = Cell(self.pvalue(ratio["pvalue"]), ratio["pvalue"])
            cell = _estimate(ratio, "infinite")
            cell = cell._replace(value=np.inf) if cell.value is None else cell
            rows: list[Row] = [{"Measure": "Hazard ratio", "Estimate": cell, "p": p}]
            if self.summary["horizon"]:
                measure = f"Difference in mean time up to {self.time(self.summary['horizon'])}"
                gain = _estimate(self.pair["restricted_mean"])
                rows.append({"Measure": measure, "Estimate": gain})
            for at in self.pair["survival"]:
                measure = f"Difference in survival at {self.time(at['time'])}"
                rows.append({"Measure": measure, "Estimate": _estimate(at, percent=True)})
            first, second = map(self.quoted, self.pair["groups"])
            caption = f"{first} against {second}, {self._with_interval}."
            if len(rows) > 1:
                caption += " A difference is the first minus the second; in survival, it is in "
                caption += "percentage points."
            yield Sheet("two-groups", caption, rows)
        if len(self.groups) > 2 and available(test := self.summary["comparison"]):
            rows = [
                self._row(group)
                | {"Failed": _number(group["failures"], 9), "Expected": _number(e, 3)}
                for group, e in zip(self.groups, test["expected"], strict=True)
            ]
            yield Sheet("log-rank", "Failures, and those expected if the groups were alike.", rows)

    def _lives(self, group: Part, one: Part) -> Row:
        return {
            heading: _estimate(one[key], mark="*" if _outside(one[key]["value"], group) else "")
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
                row = self._row(group) | {"Distribution": name.capitalize()}
                lives.append(row | {"Verdict": one["verdict"]} | self._lives(group, one))
                aic = f"{one['aic']:,.1f}".replace("-", "−")
                check: Row = {"AIC": Cell(aic, one["aic"])}
                if self.kind == CENSORED:
                    p, resamples = one["pvalue"], group["fits"]["n_resamples"]
                    text = "not tested" if p is None else self.pvalue(p, resamples)
                    check["Fit p"] = Cell(text, p)
                checks.append(row | check)
                for key, value in one["parameters"].items():
                    parameters.append(row | {"Parameter": key, "Estimate": _estimate(value)})
            for at in group["fits"]["survival"]:
                row = self._row(group) | {"Distribution": group["fits"]["quoted"].capitalize()}
                row |= {self.axis: _number(at["time"]), "Surviving": _estimate(at, percent=True)}
                fitted.append(row)
        caption = f"Fitted lives{self._in_unit}, {self._with_interval}. The order is not a ranking."
        yield self._marked("fits", caption, lives)
        caption = f"Their parameters, {self._with_interval}."
        yield Sheet("parameters", caption, parameters, folded=len(self.groups) > 1)
        yield Sheet(
            "fitted-survival", f"Fitted survival, {self._with_interval}.", fitted, folded=True
        )
        yield Sheet("fit-checks", "The evidence for each verdict.", checks, folded=True)
        yield self._known_shape()

    def _known_shape(self) -> Sheet:
        rows = []
        for group in having(self.summary, "known_shape"):
            for one in sorted(group["known_shape"]["fits"], key=lambda one: one["shape"]):
                row = self._row(group) | {"Shape": _number(one["shape"])}
                row["B10 at least"] = _bound(one["b10_interval"])
                row["Median at least"] = _bound(one["median_interval"])
                for at in one["survival"]:
                    if at["time"] in self.summary["quoted_times"]:
                        heading = f"Surviving {number(at['time'], 6)}, at least"
                        row[heading] = Cell(share(at["bound"]), at["bound"])
                rows.append(row | (self._lives(group, one) if group["failures"] else {}))
        caption = (
            f"Life{self._in_unit}, for an assumed Weibull shape, with {self.level} confidence. "
            "“At least” is a one-sided bound."
        )
        return self._marked("known-shape", caption, rows)

    def ageing(self) -> Iterator[Sheet]:
        """The mean residual life test."""
        rows = []
        for group in having(self.summary, "ageing"):
            test, shape = group["ageing"], shape_of(group)
            row = self._row(group)
            row["Test finds"] = DIRECTIONS.get(test["direction"], test["direction"])
            row["p"] = Cell(self.pvalue(test["pvalue"], test["n_resamples"], 2), test["pvalue"])
            rows.append(row | ({"Weibull shape": _estimate(shape)} if shape else {}))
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
        read |= {"Failed": self._codes(True), "Censored": self._codes(False)}
        rows: list[Row] = [{"What": what, "Read from": text} for what, text in read.items()]
        yield Sheet("reading", "", rows)
