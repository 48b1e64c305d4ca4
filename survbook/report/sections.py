"""The sections of the report notebook: each shows a part of the summary, or why it is missing."""

from __future__ import annotations

import json
import os
import pickle
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from survbook.book import show
from survbook.core.arguments import positive
from survbook.datasets import remission
from survbook.files.reader import Reading, read_with_account
from survbook.report.analysis import Part, analyse, arms_of
from survbook.report.command import ALREADY_READ
from survbook.report.figures import Figures
from survbook.report.findings import Findings, shape_of
from survbook.report.wording import (
    logrank_pvalue,
    name_of,
    number,
    plural,
    pvalue,
    range_of,
    value_of,
    visible,
)

ROLES = {
    "time": "Times",
    "start": "Start dates",
    "end": "End dates",
    "event": "Status",
    "group": "Groups",
    "count": "Subjects in each row",
}
DIRECTIONS = {None: "no clear sign", "unclear": "not constant; direction unclear"}


def _read(file: str | None, options: Part) -> Reading:
    if ALREADY_READ in os.environ:
        return pickle.loads(Path(os.environ[ALREADY_READ]).read_bytes())
    if file is not None:
        return read_with_account(str(file), **options)
    trial = remission().to_frame().set_axis(["weeks", "relapsed", "treatment"], axis=1)
    return read_with_account(trial.astype({"relapsed": int}), **options)


def _text(*paragraphs: str, **record: Any) -> None:
    html = "".join(f"<p>{escape(text)}</p>" for text in paragraphs if text)
    show.emit(html, "\n".join(paragraphs), **record)


class Report:
    """The analysis of one file. `summary` holds the numbers; each method shows one section."""

    def __init__(
        self, file: str | None, seed: int, level: float, horizon: float | None, **options: Any
    ) -> None:
        reading = _read(file, options)
        arms = arms_of(reading.sample)
        horizon = None if horizon is None else positive(horizon, "horizon")
        self.summary = analyse(arms, level, seed, horizon)
        self.summary["source"] = {
            "file": None if file is None else visible(Path(str(file)).name, 255),
            **{name: getattr(reading, name) for name in ("rows", "columns", "unit")},
            "coding": [
                {"status": status, "failure": failure, "n": n}
                for status, (failure, n) in reading.coding.items()
            ],
            "notes": reading.notes,
            "cautions": reading.cautions,
        }
        self._groups, self._words = self.summary["groups"], Findings(self.summary)
        self._figures = Figures(self.summary, arms)
        self._in_unit = f", in {reading.unit}" if reading.unit else ""
        self._interval = f"{self._words.level} interval"

    def _table(
        self, name: str, caption: str, rows: list[tuple[Part, Part]], fold: bool = False
    ) -> None:
        if self._groups[0]["label"] is not None:
            rows = [(g, {"Group": name_of(g, self.summary)} | row) for g, row in rows]
        show.table(
            pd.DataFrame([row for _, row in rows]), name, caption, folded=fold or len(rows) > 16
        )

    def _supported(self, part: str, what: str) -> list[Part]:
        """The groups that have this part, after saying why the others do not."""
        done = [group for group in self._groups if "unavailable" not in group[part]]
        reasons: dict[str, list[str]] = {}
        for group in self._groups:
            if why := group[part].get("unavailable"):
                reasons.setdefault(why, []).append(f"“{name_of(group, self.summary)}”")
        lines = []
        for why, labels in reasons.items():
            whom = f" for {', '.join(labels)}" if len(labels) < len(self._groups) else ""
            lines.append(f"{what}{whom}: {why}.")
        if subsets := [g[part]["n_tested"] for g in done if g[part]["n_tested"] < g["n"]]:
            lines.append(
                f"To save time, where a group has more than {subsets[0]:,} subjects the p-values "
                "come from a random choice of that many. Estimates use everyone."
            )
        if lines:
            _text(*lines, **({} if done else {"kind": "omitted"}))
        return done

    def reading(self) -> None:
        """How the file was read. This output also carries the summary."""
        summary, source = self.summary, self.summary["source"]
        name = f"“{source['file']}”" if source["file"] else "The 6-MP trial"
        groups = f" in {plural(len(self._groups), 'group')}" * (len(self._groups) > 1)
        unit = source["unit"] or "the file's own unit"
        _text(
            f"{name} gives {plural(summary['n'], 'subject')}{groups}: "
            f"{summary['failures']:,} failed, and {summary['n'] - summary['failures']:,} had not "
            "failed when last seen (they are censored). "
            f"Times are in {unit}.",
            kind="summary",
            json=json.dumps(summary, indent=2, allow_nan=False),
        )
        columns = source["columns"]
        rows = [(ROLES[role], f"column “{visible(text)}”") for role, text in columns.items()]
        status = "“{}” ({:,})" if "event" in columns else "{} ({:,})"
        for side, meaning in ((True, "Failed"), (False, "Censored")):
            codes = [code for code in source["coding"] if code["failure"] == side]
            found = sorted(status.format(visible(code["status"]), code["n"]) for code in codes)
            rows.append((meaning, ", ".join(found[:12]) + " …" * (len(found) > 12) or "none"))
        show.table(pd.DataFrame(rows, columns=["What", "Read from"]), "reading")
        _text(" ".join(source["notes"]))
        for text in source["cautions"]:
            show.emit(f"<p><strong>Check:</strong> {escape(text)}</p>", f"Check: {text}")

    def findings(self) -> None:
        """The results in plain words."""
        html = text = ""
        for heading, points in self._words.topics().items():
            items = "".join(f"<li>{escape(point)}</li>" for point in points)
            body = f"</p><ul>{items}</ul>" if len(points) > 1 else f" {escape(points[0])}</p>"
            html += f"<p><strong>{heading}.</strong>{body}"
            text += f"{heading}. {' '.join(points)}\n"
        show.emit(html, text)

    def curves(self) -> None:
        """Kaplan-Meier curves, and their heights at round times."""
        self._figures.curves()
        rows = [
            (group, {self._figures.axis: number(at["time"]), "At risk": f"{at['at_risk']:,}"}
             | {"Surviving": value_of(at, percent=True), self._interval: range_of(at, True)})
            for group in self._groups
            for at in group["survival"]
            if at["at_risk"]
        ]  # fmt: skip
        if rows:
            self._table("survival", "The share that lasts beyond each time.", rows)

    def averages(self) -> None:
        """Medians and restricted means."""
        medians, means = [], []
        for group in self._groups:
            median, mean = group["median"], group["restricted_mean"]
            row = {"Subjects": f"{group['n']:,}", "Failed": f"{group['failures']:,}"}
            row |= {"Median": value_of(median, "not reached"), self._interval: range_of(median)}
            medians.append((group, row))
            row = {"Restricted mean": value_of(mean, "unknown"), self._interval: range_of(mean)}
            means.append((group, row))
        self._table(
            "medians",
            f"Median lifetime{self._in_unit}: the first time by which half have failed.",
            medians,
        )
        if not self.summary["horizon"]:
            return _text("There is no restricted mean: follow-up ends at time 0.")
        caption = f"Restricted mean: the average time without failure up to {self._words.horizon}."
        if any(group["restricted_mean"]["value"] is None for group in self._groups):
            caption += " It is unknown for a group that was not followed so long."
        self._table("restricted-means", caption, means)

    def comparison(self) -> None:
        """The log-rank test, and for two groups the difference in restricted means."""
        test = self.summary["comparison"]
        if "unavailable" in test:
            return _text(f"No comparison is made: {test['unavailable']}.", kind="omitted")
        rows = [
            (group, {"Failed": f"{group['failures']:,}", "Expected": number(expected)})
            for group, expected in zip(self._groups, test["expected"], strict=True)
        ]
        self._table("log-rank", "Failures, and those expected if the groups were alike.", rows)
        if test["method"] == "permutation":
            ways = ("all {:,}" if test["exact"] else "{:,} random").format(test["relabellings"])
            how = f"As a group is small, that comes from {ways} ways to shuffle the labels, "
            how += "which assumes that the groups are censored alike."
        else:
            doubt = ", which can be too small when a group is as small as here" * test["small"]
            how = f"That is the usual large-sample p-value{doubt}."
        _text(
            f"The log-rank statistic is {number(test['statistic'])} on "
            f"{plural(test['df'], 'degree')} of freedom, and {logrank_pvalue(test)}. {how}",
            self._words.difference(),
        )

    def fits(self) -> None:
        """The four families for each group, ranked, and the best one's diagnostic plots."""
        ranks, estimates, refused, beyond = [], [], set(), False
        for group in self._supported("fits", "No distribution is fitted"):
            for one in (ranked := group["fits"]["ranked"]):
                name = {"Distribution": one["family"].capitalize()}
                if "unavailable" in one:
                    refused.add(f"Some distributions cannot be fitted: {one['unavailable']}.")
                    continue
                row = {
                    "AIC gap": f"{one['aic'] - ranked[0]['aic']:,.1f}",
                    "Fit p": pvalue(one["pvalue"], group["fits"]["n_resamples"]),
                }
                for heading, key in {"10% fail by": "b10", "Half fail by": "median"}.items():
                    past = one[key] is not None and one[key] > group["last_time"]
                    row[heading] = number(one[key]) + "*" * past
                    beyond |= past
                ranks.append((group, name | row))
                for key, value in one["parameters"].items():
                    row = {
                        "Parameter": key,
                        "Estimate": value_of(value),
                        self._interval: range_of(value),
                    }
                    estimates.append((group, name | row))
        if not ranks:
            return
        caption = f"The distributions, best first, and their times{self._in_unit}."
        self._table("fits", caption + " Those marked * lie beyond the data." * beyond, ranks)
        self._table("parameters", "Their parameters, with large-sample intervals.", estimates, True)
        if refused:
            _text(*sorted(refused))
        self._figures.fits()

    def ageing(self) -> None:
        """The mean residual life test and plot."""
        rows = []
        for group in self._supported("ageing", "Ageing is not tested"):
            test, shape = group["ageing"], shape_of(group)
            row = {
                "Test finds": DIRECTIONS.get(test["direction"], test["direction"]),
                "p": pvalue(test["pvalue"], test["n_resamples"], 2),
            }
            row["Weibull shape"] = value_of(shape) if shape else "–"
            rows.append((group, row | {self._interval: range_of(shape) if shape else "–"}))
        if not rows:
            return
        self._table("ageing", "The test of a constant risk, beside the Weibull shape.", rows)
        self._figures.ageing()
