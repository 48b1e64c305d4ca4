"""The figures of each study. The library draws them, from the fits that gave the numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.text import Text

from survbook.core.sample import Sample
from survbook.models.accelerated import AcceleratedFit, FitAt
from survbook.plots.causes import incidence
from survbook.plots.groups import forest
from survbook.plots.paper import probability_paper
from survbook.plots.schoenfeld import schoenfeld
from survbook.plots.stress import life_stress
from survbook.plots.style import literal
from survbook.report.figures import NARROW, Drawing, Figures, fit_labels, wrapped
from survbook.report.parts import Part, available
from survbook.report.studies import Accelerated, Adjusted, Causes
from survbook.report.studies.causes import subjects, watched
from survbook.report.wording import MOST_DESCRIBED, quoted, visible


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
        points = {}
        for term in study.part["terms"]:
            ratios = {"": term["ratio"]}
            if available(term.get("crude")):
                ratios = {", crude": term["crude"], ", adjusted": term["ratio"]}
            for how, ratio in ratios.items():
                points[fill(study.term(term) + how, NARROW)] = _point(ratio)
        lines = max(label.count("\n") for label in points) + 1
        _, ax = plt.subplots(
            figsize=(6.4, 0.9 + (0.15 + 0.2 * lines) * len(points)), layout="constrained"
        )
        forest(points, ax, log=True, reference=1, xlabel="Hazard ratio")
        caption = (
            f"The hazard ratios, {self.with_interval}. Left of the dotted line, the risk is lower."
        )
        yield Drawing(
            "forest", ax.figure, caption, "A dot and a line for each hazard ratio in the table."
        )
        if not available(study.part["proportional_hazards"]):
            return
        model, terms = self.query.cox, study.part["terms"]
        shown = [i for i, term in enumerate(terms) if not i or term["column"] in study.departures()]
        titles = {
            model.matrix.names[i]: fill(study.term(terms[i]), 60) for i in shown[:MOST_DESCRIBED]
        }
        height = sum(2.4 + 0.2 * title.count("\n") for title in titles.values())
        figure = plt.figure(figsize=(6.4, 0.2 + height), layout="constrained")
        for (name, title), (ax,) in zip(
            titles.items(), figure.subplots(len(titles), squeeze=False), strict=True
        ):
            schoenfeld(
                model, name, ax, confidence_level=self.summary["confidence_level"], xlabel=self.axis
            )
            ax.set_ylabel("Log hazard ratio")
            ax.set_title(literal(title), loc="left")
        caption = (
            f"Each {self.words.failure} gives a rough estimate of the log hazard ratio at its own "
            "time (a scaled Schoenfeld residual). If the ratio is constant, the dashed line stays "
            f"within the {self.level} band around their trend, or nearly so."
        )
        yield Drawing(
            "residuals", figure, caption, "Points scattered about a level line, with a trend."
        )

    def accelerated(self, study: Accelerated) -> Iterator[Drawing]:
        """The probability paper, and life against each stress that is a number."""
        model, use = self.query.accelerated(study.part["quoted"]), self.query.use
        how: Part = {
            "bounds": self.summary["confidence_level"],
            "bounds_method": study.fit["interval_method"],
        }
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
            _, ax = plt.subplots(figsize=(6.4, 4.6), layout="constrained")
            life_stress(model, alias, ax, use=use, ylabel=self.axis, **how)
            caption = (
                f"Life against {quoted([self.query.stresses[alias]])}, carried to its value in use."
            )
            caption += " The model has moved each unit to the use value of the others." * (
                len(use) > 1
            )
            alt = "The units' times at each stress, and straight lines through them that reach use."
            yield Drawing(f"life-stress-{k}", self._renamed(ax), caption, alt)

    def _renamed(self, ax: plt.Axes) -> plt.Figure:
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
                _, ax = plt.subplots(figsize=(6.4, 3.4 + 0.2 * len(places)), layout="constrained")
                how: Part = {
                    "method": "beta-product" if len(places) <= 3 else None,
                    "xlabel": self.axis,
                }
                incidence(
                    data, [cause], ax, confidence_level=self.summary["confidence_level"], **how
                )
                name = self.name(str(cause), "cause")
                ax.set_ylabel("Cumulative incidence")
                ax.set_title(literal(wrapped(name, 60)), loc="left")
                caption = f"The chance of {study.cause(str(cause))} by each time."
                if data.entry is not None:
                    caption += " It is for those who reach the start of each curve."
                caption += f" Shading shows the {self.level} interval at each time." * bool(
                    how["method"]
                )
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
            yield Drawing(
                f"modes-{index + 1}",
                fit_labels(ax, inside=False),
                caption,
                "Points beside a rising line for each mode.",
            )
