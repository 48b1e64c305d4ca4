"""The figures of a report, each with its caption."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import fill
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from survbook.plots.curves import survival
from survbook.plots.overlays import DASHES
from survbook.plots.probability import linearised
from survbook.plots.residual import mean_residual_life
from survbook.plots.style import BLACK, colour, literal
from survbook.report.lifetimes import curves_of
from survbook.report.models import fits_of, having
from survbook.report.parts import Part
from survbook.report.query import CENSORED, INSPECTED, Arm, Query
from survbook.report.wording import MOST_DESCRIBED, Voice

CURVES_IN_A_FIGURE = 6
#: The characters in a line of a label beside a plot, and in one that has the figure's width.
NARROW, WIDE = 30, 66
#: Above this many subjects a band is too narrow to see, and slow to find.
LARGEST_BAND = 2000


class Drawing(NamedTuple):
    """A figure, with the name of its file and its words."""

    name: str
    figure: Any
    caption: str
    alt: str


class Figures(Voice):
    """One method for each section that has a figure, named as in `Report`."""

    def __init__(self, summary: Part, query: Query) -> None:
        super().__init__(summary)
        self.query, self.arms = query, {arm.label: arm for arm in query.arms}

    def _drawn(self, group: Part) -> Any:
        """The curve that the findings quote."""
        arm, start = self.arms[group["label"]], curves_of(group)[-1]["start"]
        return arm.data if arm.inspected else (arm.given(start) if start > arm.start else arm).curve

    def sets(self) -> list[list[int]]:
        """The places of the groups, a few to a figure."""
        figures = math.ceil(len(self.groups) / CURVES_IN_A_FIGURE)
        return [part.tolist() for part in np.array_split(range(len(self.groups)), figures)]

    def _panels(self, done: list[Part], columns: int) -> tuple[Any, list[tuple[Part, Any]], str]:
        """A figure with a row of axes for each of the groups with most failures, and a key."""
        chosen = sorted(done, key=lambda group: -group["failures"])[:MOST_DESCRIBED]
        chosen, key = [group for group in done if group in chosen], ""
        figure, grid = titled_rows([self.name(group["label"]) for group in chosen], columns)
        if self.kind == CENSORED and any(group["n"] > LARGEST_BAND for group in chosen):
            key += f" No band or limits are drawn for more than {LARGEST_BAND:,} subjects."
        if len(chosen) < len(done):
            key += f" These are the {len(chosen)} groups with most failures."
        return figure, list(zip(chosen, grid, strict=True)), key

    def _band(self, group: Part) -> float | None:
        return self.confidence if group["n"] <= LARGEST_BAND else None

    def curves(self) -> Iterator[Drawing]:
        """The survival curves, a few groups to a figure."""
        method = "auto" if self.kind == INSPECTED else "beta-product"
        for k, indexes in enumerate(self.sets()):
            groups = [self.groups[i] for i in indexes]
            shaded = len(groups) <= 3
            ax = new_axes(3.6 + 0.2 * len(groups))
            first = min(curves_of(group)[-1]["start"] for group in groups)
            last = max(group["last_time"] for group in self.groups)
            ax.set_xlim(first, last + 0.04 * (last - first) or 1)
            survival(
                {self.name(group["label"]) or None: self._drawn(group) for group in groups},
                ax,
                method=method if shaded else None,
                confidence_level=self.confidence,
                xlabel=self.axis,
            )
            limits = [at["low"] for group in groups for at in curves_of(group)[-1]["survival"]]
            _zoom(ax, min(limits, default=0), 0.9)
            caption = f"The share of {self.words.subject}s that {self.words.last} each time."
            if self.kind == INSPECTED:
                caption += " Within a hatched box its course is unknown."
            elif any(group["failures"] < group["n"] for group in groups):
                caption += " Ticks mark censored times."
            if shaded:
                caption += f" Shading shows the {self.level} interval at each time."
            yield Drawing(
                "survival" + f"-{k + 1}" * (len(self.sets()) > 1),
                fit_labels(ax),
                caption,
                "Survival curves, which start at 1 and step down. The table that follows gives "
                "their heights.",
            )

    def _overlay(self, group: Part, arm: Arm, ax: Any) -> None:
        """The fits over the curve, all given survival to its start."""
        start = curves_of(group)[-1]["start"]
        look: Part = {"method": None, "at_risk": False, "color": BLACK, "label": "Data"}
        survival(self._drawn(group), ax, xlabel=self.axis, **look)
        t = np.linspace(start, group["last_time"], 300)
        for name in fits_of(group):
            hazard = arm.fit(name).cumulative_hazard(t)
            look = {"color": colour(name), "linestyle": DASHES[name], "label": name.capitalize()}
            ax.plot(t, np.exp(hazard[0] - hazard), **look)
        _zoom(ax, min(np.nanmin(line.get_ydata(), initial=1) for line in ax.lines), 0.5)
        ax.legend(fontsize=8)
        ax.locator_params(axis="x", nbins=4)

    def fits(self) -> Iterator[Drawing]:
        """The fitted curves over the data, and a probability plot where the data allow one."""
        if not (done := having(self.summary, "fits")):
            return
        figure, panels, key = self._panels(done, 1 + (self.kind == CENSORED))
        for group, (left, *right) in panels:
            arm, fits = self.arms[group["label"]], fits_of(group)
            self._overlay(group, arm, left)
            for ax in right:
                name = group["fits"]["quoted"] or group["fits"]["ranked"][0]["family"]
                how = {"bounds": self._band(group), "bounds_method": fits[name]["interval_method"]}
                linearised(arm.fit(name), ax=ax, estimates=False, xlabel=self.axis, **how)
                ax.set_title(f"{name.capitalize()} plot", loc="left")
                if legend := ax.get_legend():
                    legend.remove()
        caption, alt = "Each fitted curve over the data.", ""
        if self.kind == CENSORED:
            caption = (
                "Left: each fitted curve over the data. Right: the failures, on axes that make "
            )
            caption += (
                f"one distribution a straight line. Dashed lines are its {self.level} limits."
            )
            alt = ", and points beside a rising line"
        alt = f"For each group, smooth fitted curves over the stepped survival curve{alt}."
        yield Drawing("fits", figure, caption + key, alt)

    def ageing(self) -> Iterator[Drawing]:
        """Mean residual life, against its range under a constant risk."""
        figure, panels, key = self._panels(having(self.summary, "ageing"), 1)
        for group, (ax,) in panels:
            how = {"envelope": self._band(group), "n_resamples": 399, "rng": self.summary["seed"]}
            if how["envelope"] and group["ageing"]["n_tested"] == group["n"]:
                how["resolution"] = group["ageing"]["resolution"]
            mean_residual_life(self.arms[group["label"]].data, ax, xlabel=self.axis, **how)
            ax.set_ylim(top=1.3 * ax.get_ylim()[1])  # room for the legend
        yield Drawing(
            "ageing",
            figure,
            "The average life left to those who reach each time, counted up to the last time "
            "observed. It ends at 0 whatever the truth, so compare it with the range for a "
            "constant risk (the grey band): a drift below suggests wear-out, and a drift above "
            f"early failures.{key}",
            "For each group, a saw-toothed line of remaining life against time, ending at 0.",
        )


def new_axes(height: float) -> Any:
    """The axes of a figure as wide as the page, and so many inches high."""
    return plt.subplots(figsize=(6.4, height), layout="constrained")[1]


def titled_rows(titles: list[str], columns: int = 1) -> tuple[Any, Any]:
    """A figure, and its grid of axes with a row under each title."""
    titles = [wrapped(title, 60 // columns) for title in titles]
    height = 0.2 + sum(2.8 + 0.2 * title.count("\n") for title in titles)
    figure = plt.figure(figsize=(7.2 if columns > 1 else 6, height), layout="constrained")
    grid = figure.subplots(len(titles), columns, squeeze=False)
    for title, row in zip(titles, grid, strict=True):
        row[0].set_title(literal(title), loc="left")
    return figure, grid


def wrapped(text: str, width: int) -> str:
    """Text with each of its lines broken to this width."""
    return "\n".join(fill(line, width) for line in text.split("\n"))


def fit_labels(ax: Any, inside: bool = True) -> Any:
    """The figure of these axes, once its labels are wrapped and it has grown to hold them.

    A legend that is `inside` the axes goes above them if it is so wide that it would hide curves.
    """
    legend, figure = ax.get_legend(), ax.figure
    lines = sum(text.get_text().count("\n") for text in ax.texts) + ax.get_title("left").count("\n")
    texts = legend.get_texts() if legend else []
    if any(len(line) > NARROW for text in texts for line in text.get_text().split("\n")):
        labels = [wrapped(text.get_text(), WIDE) for text in texts]
        lines += sum(
            new.count("\n") - old.get_text().count("\n")
            for new, old in zip(labels, texts, strict=True)
        )
        for text, label in zip(texts, labels, strict=True):
            text.set_text(label)
        if inside:
            figure.legend(legend.legend_handles, labels, loc="outside upper left")
            legend.remove()
            lines += len(labels)
    figure.set_figheight(figure.get_figheight() + 0.19 * lines)
    return figure


def lacks_letters(figure: Any) -> bool:
    """Whether the figure has text, such as Chinese, that Matplotlib's font cannot draw."""
    font = get_font(findfont(FontProperties()))
    letters = set("".join(text.get_text() for text in figure.findobj(Text))) - {"\n"}
    return not all(font.get_char_index(ord(letter)) for letter in letters)


@contextmanager
def laid_out(figure: Any) -> Iterator[None]:
    """Find a figure's layout once. It is slow, and every file would otherwise find it again."""
    figure.get_layout_engine().execute(figure)
    with plt.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)
        yield


def _zoom(ax: Any, lowest: float, above: float) -> None:
    """Where few fail, everything happens near 1."""
    if above < lowest < 1:
        ax.set_ylim(1 - 2 * (1 - lowest), 1 + 0.05 * (1 - lowest))
