"""The figures of a report, each with its caption."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font

from survbook.book import show
from survbook.core.sample import Sample
from survbook.curves.kaplan_meier import kaplan_meier
from survbook.plots.curves import survival
from survbook.plots.overlays import fitted_survival
from survbook.plots.probability import pp
from survbook.plots.residual import mean_residual_life
from survbook.plots.style import literal
from survbook.report.analysis import Part
from survbook.report.findings import MOST_DESCRIBED
from survbook.report.wording import name_of

CURVES_IN_A_FIGURE = 6
#: Above this many subjects an envelope is too narrow to see, and slow to simulate.
LARGEST_ENVELOPE = 2000


class Figures:
    """Draws the groups in `arms`, as `summary` describes them."""

    def __init__(self, summary: Part, arms: dict[str | None, Sample]) -> None:
        self.summary, self.groups, self.arms = summary, summary["groups"], arms
        self.level = summary["confidence_level"]
        self.axis = (summary["source"]["unit"] or "time").capitalize()

    def _tags(self, groups: list[Part]) -> tuple[list[Any], str]:
        """Labels for a figure, and a key to them if any is too long or not in its font."""
        font = get_font(findfont(FontProperties()))
        names = [name_of(group, self.summary) for group in groups]
        if all(
            len(name) <= 16 and all(c != "\ufffd" and font.get_char_index(ord(c)) for c in name)
            for name in filter(None, names)
        ):
            return names, ""
        tags = [f"Group {self.groups.index(group) + 1}" for group in groups]
        return tags, "".join(f" {tag} is “{name}”." for tag, name in zip(tags, names, strict=True))

    def _panels(self, part: str, columns: int) -> tuple[list[tuple[Part, Any, Part]], str]:
        """A row of axes and envelope options for the groups with most failures, and a key."""
        done = [group for group in self.groups if "unavailable" not in group[part]]
        chosen = sorted(done, key=lambda group: -group["failures"])[:MOST_DESCRIBED]
        chosen = [group for group in done if group in chosen]
        tags, key = self._tags(chosen)
        figure = plt.figure(
            figsize=(7.2 if columns > 1 else 6, 2.9 * len(chosen)), layout="constrained"
        )
        grid, panels = figure.subplots(len(chosen), columns, squeeze=False), []
        for group, tag, row in zip(chosen, tags, grid, strict=True):
            row[0].set_title(literal(tag or ""), loc="left")
            level = self.level if group["n"] <= LARGEST_ENVELOPE else None
            options = {"envelope": level, "n_resamples": 399, "rng": self.summary["seed"]}
            panels.append((group, row, options))
        if any(group["n"] > LARGEST_ENVELOPE for group in chosen):
            key += f" No band is drawn for more than {LARGEST_ENVELOPE:,} subjects."
        if len(chosen) < len(done):
            key += f" These are the {len(chosen)} groups with most failures."
        return panels, key

    def curves(self) -> None:
        """Kaplan-Meier curves with the numbers at risk, a few groups to a figure."""
        figures = -(-len(self.groups) // CURVES_IN_A_FIGURE)
        for indexes in np.array_split(range(len(self.groups)), figures):
            groups = [self.groups[i] for i in indexes]
            (tags, key), shaded = self._tags(groups), len(groups) <= 3
            ax = plt.subplots(figsize=(6.4, 3.8 + 0.2 * len(groups)), layout="constrained")[1]
            ax.set_xlim(0, 1.04 * max(group["last_time"] for group in self.groups) or 1)
            survival(
                {tag: self.arms[group["label"]] for tag, group in zip(tags, groups, strict=True)},
                ax,
                method="beta-product" if shaded else None,
                confidence_level=self.level,
                xlabel=self.axis,
            )
            shading = f" Shading shows the {100 * self.level:g}% interval at each time." * shaded
            show.figure(
                ax,
                f"The share not yet failed. Ticks mark censored times.{shading}{key}",
                alt="Survival curves, which start at 1 and step down at each failure, above the "
                "numbers at risk. The table that follows gives their heights.",
            )

    def fits(self) -> None:
        """The fitted curves over the data, and a probability plot of the first in rank."""
        panels, key = self._panels("fits", 2)
        for group, (left, right), options in panels:
            arm = self.arms[group["label"]]
            families = [one["family"] for one in group["fits"]["ranked"] if "aic" in one]
            fitted_survival(arm, families, left, xlabel=self.axis, method=None)
            left.legend(fontsize=8)
            pp(arm, families[0], right, **options).set_title(families[0].capitalize(), loc="left")
            # Where few fail, everything happens near 1.
            if (fall := 1 - float(kaplan_meier(arm).sf(group["last_time"]))) < 0.5:
                limits = 1 - 2 * fall, 1 + 0.05 * fall
                left.set_ylim(limits)
                right.set(xlim=limits, ylim=limits)
        show.figure(
            panels[0][1],
            "Left: each fitted curve over the data. Right: the first in rank against the data. If "
            f"it fits, the points follow the line and most lie in the band.{key}",
            alt="For each group, smooth fitted curves over the stepped survival curve, and a plot "
            "of observed against fitted survival with a diagonal line.",
        )

    def ageing(self) -> None:
        """Mean residual life, against its range under a constant risk."""
        panels, key = self._panels("ageing", 1)
        for group, (ax,), options in panels:
            mean_residual_life(self.arms[group["label"]], ax, xlabel=self.axis, **options)
            ax.set_ylim(top=1.3 * ax.get_ylim()[1])  # room for the legend
        show.figure(
            panels[0][1],
            "The average life left to those who reach each time, counted up to the last time "
            "observed. It ends at 0 whatever the truth, so compare it with the range for a "
            "constant risk (the grey band): a drift below suggests wear-out, and a drift above "
            f"early failures.{key}",
            alt="For each group, a saw-toothed line of remaining life against time, ending at 0.",
        )
