"""The figures of each study. The library draws them, from the fits that gave the numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from survbook.core.sample import Sample
from survbook.models.accelerated import AcceleratedFit, FitAt
from survbook.plots.causes import incidence
from survbook.plots.groups import forest
from survbook.plots.paper import probability_paper
from survbook.plots.schoenfeld import schoenfeld
from survbook.plots.stress import life_stress
from survbook.plots.style import literal
from survbook.report.figures import Drawing, Figures, fit_labels, new_axes, titled_rows, wrapped
from survbook.report.parts import Part, available
from survbook.report.studies import Accelerated, Adjusted, Causes
from survbook.report.studies.causes import subjects, watched
from survbook.report.wording import MOST_DESCRIBED, quoted, visible

#: The inches that the rows of one forest plot may fill. A taller one would be shrunk on paper.
TALLEST = 8


def _point(ratio: Part) -> tuple[float, tuple[float, float]]:
    value = ratio["value"] if ratio["value"] is not None else np.inf if ratio["low"] else np.nan
    return value, (ratio["low"] or 0, ratio["high"] or np.inf)


def _moved(model: AcceleratedFit, use: Part) -> FitAt:
    """The fit in use, with every unit's times as they would have been there."""
    in_use, data = model.at(use), model.residuals()
    times = {name: getattr(data, name, None) for name in ("entry", "time", "low", "high")}
    scaled = {name: t * np.exp(in_use.location) for name, t in times.items() if t is not None}
    return replace(in_use, data=data._part(**scaled))


class StudyFigures(Figures):
    """One method for each study, named by its key."""

    def adjusted(self, study: Adjusted) -> Iterator[Drawing]:
        """The forest plot, and the residuals of the first term and of any that drifts."""
        yield from self._forests(study)
        if not available(study.part["proportional_hazards"]):
            return
        model, terms = self.query.cox, study.part["terms"]
        shown = [i for i, term in enumerate(terms) if not i or term["column"] in study.departures()]
        figure, grid = titled_rows([study.term(terms[i]) for i in shown[:MOST_DESCRIBED]])
        for place, (ax,) in zip(shown, grid, strict=False):
            name = model.matrix.names[place]
            schoenfeld(model, name, ax, confidence_level=self.confidence, xlabel=self.axis)
            ax.set_ylabel("Log hazard ratio")
        caption = (
            f"Each {self.words.failure} gives a rough estimate of the log hazard ratio at its own "
            "time (a scaled Schoenfeld residual). If the ratio is constant, the dashed line stays "
            f"within the {self.level} band around their trend, or nearly so."
        )
        alt = "Points scattered about a level line, with a trend."
        yield Drawing("residuals", figure, caption, alt)

    def _forests(self, study: Adjusted) -> Iterator[Drawing]:
        """Every ratio, in as many figures as it takes for each to fit on a sheet."""
        ratios = {}
        for term in study.part["terms"]:
            if crude := available(term.get("crude")):
                ratios[f"{study.term(term)}, crude"] = term["crude"]
            ratios[study.term(term) + ", adjusted" * crude] = term["ratio"]
        width = int(np.clip(max(map(len, ratios)) / 2, 30, 46))
        rows = [(wrapped(label, width), _point(ratio)) for label, ratio in ratios.items()]
        step = 0.35 + 0.2 * max(label.count("\n") for label, _ in rows)
        figures = ceil(len(rows) / max(1, TALLEST // step))
        for k, places in enumerate(np.array_split(range(len(rows)), figures), 1):
            ax = new_axes(0.9 + step * len(places))
            forest(dict(rows[i] for i in places), ax, log=True, reference=1, xlabel="Hazard ratio")
            caption = f"The hazard ratios, {self.with_interval}. Left of the dotted line, the risk "
            alt = "A dot and a line for each hazard ratio in the table."
            yield Drawing("forest" + f"-{k}" * (figures > 1), ax.figure, f"{caption}is lower.", alt)

    def accelerated(self, study: Accelerated) -> Iterator[Drawing]:
        """The probability paper, and life against each stress that is a number."""
        model, use = self.query.accelerated(study.part["quoted"]), self.query.use
        how: Part = {"bounds": self.confidence, "bounds_method": study.fit["interval_method"]}
        paper: Part = how | {"alternative": "greater", "xlabel": self.axis}
        if study.part["conditions"]:
            ax = probability_paper(model, use=use, **paper)
            caption = "The failures at each condition, with parallel lines, and the line in use."
        else:
            ax = probability_paper(_moved(model, use), **paper)
            caption = "Every failure, moved by the model to the condition in use, and its line."
        caption += f" The dashed curve is the one-sided {self.level} bound on life in use."
        alt = "Points beside rising straight lines, on axes of percent failed against time."
        yield Drawing("paper", self._renamed(ax), caption, alt)
        numeric = [alias for alias in use if not model.matrix.levels[alias]]
        for k, alias in enumerate(numeric[:MOST_DESCRIBED], 1):
            life_stress(model, alias, ax := new_axes(4.6), use=use, ylabel=self.axis, **how)
            caption = f"Life against {quoted([self.query.stresses[alias]])}, carried to its value "
            caption += "in use."
            if len(use) > 1:
                caption += " The model has moved each unit to the use value of the others."
            alt = "The units' times at each stress, and straight lines through them that reach use."
            yield Drawing(f"life-stress-{k}", self._renamed(ax), caption, alt)

    def _renamed(self, ax: Axes) -> Figure:
        for text in ax.figure.findobj(Text):
            text.set_text(self.query.renamed(text.get_text(), lambda name: literal(visible(name))))
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set_text(wrapped(label.get_text(), 50))
        return fit_labels(ax, inside=False)

    def causes(self, study: Causes) -> Iterator[Drawing]:
        """The incidence of each cause, a few groups to a figure, and each group's modes."""
        count = 0
        for cause in self.query.causes:
            for places in self.sets():
                parts = {self.name(self.groups[i]["label"]): watched(self.query, i) for i in places}
                data = parts[""] if "" in parts else Sample.combine(parts)
                ax, shaded = new_axes(3.4 + 0.2 * len(places)), len(places) <= 3
                how: Part = {"method": "beta-product" if shaded else None, "xlabel": self.axis}
                incidence(data, [cause], ax, confidence_level=self.confidence, **how)
                ax.set_ylabel("Cumulative incidence")
                ax.set_title(literal(wrapped(self.name(str(cause), "cause"), 60)), loc="left")
                caption = f"The chance of {study.cause(str(cause))} by each time."
                if data.entry is not None:
                    caption += " It is for those who reach the start of each curve."
                if shaded:
                    caption += f" Shading shows the {self.level} interval at each time."
                alt = "Curves that start at 0 and step up. A table below gives their heights."
                yield Drawing(f"incidence-{(count := count + 1)}", fit_labels(ax), caption, alt)

    def modes(self, study: Causes) -> Iterator[Drawing]:
        """For each of a few groups, its modes on one Weibull paper."""
        for index, group in enumerate(self.groups if self.few and study.modes() else []):
            data = subjects(self.query, index)
            parts = {self.name(str(cause), "cause"): data.only([cause]) for cause in data.causes}
            if not any(available(one["groups"][index]["fit"]) for one in study.part.values()):
                continue
            ax = probability_paper(parts, bounds=None, xlabel=self.axis)
            caption = f"Each mode{self.where(group)} on Weibull paper, with the others censored."
            alt = "Points beside a rising line for each mode."
            yield Drawing(f"modes-{index + 1}", fit_labels(ax, inside=False), caption, alt)
