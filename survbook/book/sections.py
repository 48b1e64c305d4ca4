"""The sections of the report notebook: each shows a part of the summary, or why it is missing."""

from __future__ import annotations

import json
import os
import pickle
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.font_manager import FontProperties, findfont, get_font

from survbook.arguments import positive
from survbook.book import findings as say
from survbook.book import show
from survbook.book.analysis import Part, analyse, arms_of
from survbook.book.findings import (
    MOST_DESCRIBED,
    number,
    plural,
    pvalue,
    range_of,
    value_of,
    visible,
)
from survbook.book.report import ALREADY_READ
from survbook.data.datasets import remission
from survbook.data.reader import Reading, read_with_account
from survbook.plots.curves import survival
from survbook.plots.overlays import fitted_survival
from survbook.plots.probability import pp
from survbook.plots.residual import mean_residual_life
from survbook.plots.style import literal

ROLES = {
    "time": "Times",
    "start": "Start dates",
    "end": "End dates",
    "event": "Status",
    "group": "Groups",
    "count": "Subjects in each row",
}
CURVES_IN_A_FIGURE = 6
#: Above this many subjects an envelope is too narrow to see, and slow to simulate.
LARGEST_ENVELOPE = 2000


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
        self.arms = arms_of(reading.sample)
        horizon = None if horizon is None else positive(horizon, "horizon")
        self.summary = analyse(self.arms, level, seed, horizon)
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
        self._groups, self._words = self.summary["groups"], say.Findings(self.summary)
        self._axis = (reading.unit or "time").capitalize()
        self._in_unit = f", in {reading.unit}" if reading.unit else ""
        self._interval = f"{self._words.level} interval"

    def _table(
        self, name: str, caption: str, rows: list[tuple[Part, Part]], fold: bool = False
    ) -> None:
        if self._groups[0]["label"] is not None:
            rows = [(g, {"Group": visible(g["label"])} | row) for g, row in rows]
        show.table(
            pd.DataFrame([row for _, row in rows]), name, caption, folded=fold or len(rows) > 16
        )

    def _tags(self, groups: list[Part]) -> tuple[list[Any], str]:
        """Labels for a figure, and a key to any that are too long or not in its font."""
        font, labels = get_font(findfont(FontProperties())), [g["label"] for g in groups]
        drawable = all(
            len(text) <= 16 and all(c.isprintable() and font.get_char_index(ord(c)) for c in text)
            for text in filter(None, labels)
        )
        if drawable:
            return labels, ""
        tags = [f"Group {self._groups.index(group) + 1}" for group in groups]
        key = (f" {tag} is “{visible(label)}”." for tag, label in zip(tags, labels, strict=True))
        return tags, "".join(key)

    def _supported(self, part: str, what: str) -> list[Part]:
        """The groups that have this part, after saying why the others do not."""
        done = [group for group in self._groups if "unavailable" not in group[part]]
        reasons: dict[str, list[str]] = {}
        for group in self._groups:
            if why := group[part].get("unavailable"):
                reasons.setdefault(why, []).append(f"“{visible(group['label'] or '')}”")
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

    def _panels(self, part: str, columns: int) -> tuple[list[tuple[Part, Any, Part]], str]:
        """A row of axes and envelope options for the groups with most failures, and a key."""
        done = [group for group in self._groups if "unavailable" not in group[part]]
        chosen = sorted(done, key=lambda group: -group["failures"])[:MOST_DESCRIBED]
        chosen = [group for group in done if group in chosen]
        if not chosen:
            return [], ""
        tags, key = self._tags(chosen)
        size = (7.2 if columns > 1 else 6.0, 2.9 * len(chosen))
        grid = plt.subplots(
            len(chosen), columns, figsize=size, squeeze=False, layout="constrained"
        )[1]
        panels = []
        for group, tag, row in zip(chosen, tags, grid, strict=True):
            row[0].set_title(literal(tag or ""), loc="left")
            level = self.summary["confidence_level"] if group["n"] <= LARGEST_ENVELOPE else None
            options = {"envelope": level, "n_resamples": 399, "rng": self.summary["seed"]}
            panels.append((group, row, options))
        if any(group["n"] > LARGEST_ENVELOPE for group in chosen):
            key += f" No band is drawn for more than {LARGEST_ENVELOPE:,} subjects."
        if len(chosen) < len(done):
            key += f" These are the {len(chosen)} groups with most failures."
        return panels, key

    def reading(self) -> None:
        """How the file was read. This output also carries the summary."""
        summary, source = self.summary, self.summary["source"]
        name = f"“{source['file']}”" if source["file"] else "The 6-MP trial"
        groups = f" in {plural(len(self._groups), 'group')}" * (len(self._groups) > 1)
        _text(
            f"{name} gives {plural(summary['n'], 'subject')}{groups}: "
            f"{summary['failures']:,} failed, and {summary['n'] - summary['failures']:,} had not "
            "failed when last seen (they are censored). "
            + (
                f"Times are in {source['unit']}."
                if source["unit"]
                else "Times are in the data's own unit."
            ),
            kind="summary",
            json=json.dumps(summary, indent=2, allow_nan=False),
        )
        rows = [
            (ROLES[role], f"column “{visible(text)}”") for role, text in source["columns"].items()
        ]
        for side, meaning in ((True, "Failed"), (False, "Censored")):
            found = [
                f"“{visible(c['status'])}” ({c['n']:,})"
                for c in source["coding"]
                if c["failure"] == side
            ]
            rows.append(
                (meaning, ", ".join(sorted(found)[:12]) + " …" * (len(found) > 12) or "none")
            )
        show.table(pd.DataFrame(rows, columns=["What", "Read from"]), "reading")
        _text(" ".join(source["notes"]), *(f"Check: {text}" for text in source["cautions"]))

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
        figures = -(-len(self._groups) // CURVES_IN_A_FIGURE)
        for indexes in np.array_split(range(len(self._groups)), figures):
            groups = [self._groups[i] for i in indexes]
            (tags, key), shaded = self._tags(groups), len(groups) <= 3
            ax = plt.subplots(figsize=(6.4, 3.8 + 0.2 * len(groups)), layout="constrained")[1]
            ax.set_xlim(0, 1.04 * max(group["last_time"] for group in self._groups) or 1)
            survival(
                {tag: self.arms[group["label"]] for tag, group in zip(tags, groups, strict=True)},
                ax,
                method="beta-product" if shaded else None,
                confidence_level=self.summary["confidence_level"],
                xlabel=self._axis,
            )
            shading = f" Shading shows the {self._interval} at each time." * shaded
            show.figure(
                ax,
                f"The share not yet failed. Ticks mark censored times.{shading}{key}",
                alt="Survival curves, which start at 1 and step down at each failure, above the "
                "numbers at risk. The table that follows gives their heights.",
            )
        rows = [
            (group, {self._axis: number(at["time"]), "At risk": f"{at['at_risk']:,}"}
             | {"Surviving": value_of(at, "unknown", True), self._interval: range_of(at, True)})
            for group in self._groups
            for at in group["survival"]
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
        self._table("medians", f"Median lifetime{self._in_unit}: when half have failed.", medians)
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
            ways = (
                f"{'all ' * test['exact']}{test['relabellings']:,}{' random' * (not test['exact'])}"
            )
            how = f"As a group is small, that comes from {ways} ways to shuffle the labels, "
            how += "which assumes that the groups are censored alike."
        else:
            how = "That is the usual large-sample p-value"
            how += (
                ", which can be too small when a group is as small as here."
                if test["small"]
                else "."
            )
        lines = [
            f"The log-rank statistic is {number(test['statistic'])} on "
            f"{plural(test['df'], 'degree')} of freedom, and {say.logrank_pvalue(test)}. {how}"
        ]
        if (gain := test["difference"]) and self.summary["horizon"]:
            first, second = (visible(group["label"]) for group in self._groups)
            lines.append(
                f"The restricted mean of “{first}” less that of “{second}” is "
                f"{value_of(gain, 'unknown')} ({self._interval}: {range_of(gain)}){self._in_unit}."
            )
        _text(*lines)

    def fits(self) -> None:
        """The four families for each group, ranked, and the best one's diagnostic plots."""
        ranks, estimates, refused = [], [], set()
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
                row |= {"10% fail by": number(one["b10"]), "Half fail by": number(one["median"])}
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
        self._table(
            "fits", f"The distributions, best first, and their times{self._in_unit}.", ranks
        )
        self._table("parameters", "Their parameters, with large-sample intervals.", estimates, True)
        if refused:
            _text(*sorted(refused))
        panels, key = self._panels("fits", 2)
        for group, (left, right), options in panels:
            arm = self.arms[group["label"]]
            families = [one["family"] for one in group["fits"]["ranked"] if "aic" in one]
            fitted_survival(arm, families, left, xlabel=self._axis, method=None)
            left.legend(fontsize=8)
            pp(arm, families[0], right, **options).set_title(families[0].capitalize(), loc="left")
        show.figure(
            panels[0][1],
            "Left: each fitted curve over the data. Right: the first in rank against the data. If "
            f"it is right, the points follow the line and most lie in the band.{key}",
            alt="For each group, smooth fitted curves over the stepped survival curve, and a plot "
            "of observed against fitted survival with a diagonal line.",
        )

    def ageing(self) -> None:
        """The mean residual life test and plot."""
        rows = []
        for group in self._supported("ageing", "Ageing is not tested"):
            test, shape = group["ageing"], say.shape_of(group)
            row = {
                "Test finds": say.DIRECTIONS[test["direction"]],
                "p": pvalue(test["pvalue"], test["n_resamples"], 2),
            }
            row["Weibull shape"] = value_of(shape) if shape else "–"
            rows.append((group, row | {self._interval: range_of(shape) if shape else "–"}))
        if not rows:
            return
        self._table("ageing", "The test of a constant risk, beside the Weibull shape.", rows)
        panels, key = self._panels("ageing", 1)
        for group, (ax,), options in panels:
            mean_residual_life(self.arms[group["label"]], ax, xlabel=self._axis, **options)
            ax.set_ylim(top=1.3 * ax.get_ylim()[1])  # room for the legend
        show.figure(
            panels[0][1],
            "The average life left at each age, counted up to the last time observed. It ends at 0 "
            "whatever the truth, so only a fall below the range for a constant risk (the grey "
            f"band) suggests wear-out.{key}",
            alt="For each group, a saw-toothed line of remaining life against age, ending at zero.",
        )
