"""An accelerated test: life in use, the law that leads to it, and how far that extrapolates."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from survbook.models.accelerated import AcceleratedFit
from survbook.models.terms import failed
from survbook.report import models
from survbook.report.parts import (
    Part,
    attempt,
    available,
    estimate,
    reversed_difference,
    significance,
)
from survbook.report.query import CENSORED, Arm, Query
from survbook.report.sheets import B10, HALF, Row, Sheet, bounded, estimated, plain, surviving
from survbook.report.studies.study import Study, Topics
from survbook.report.wording import (
    INTERVALS,
    family,
    number,
    quoted,
    series,
    share,
    value_of,
    visible,
)

#: More conditions than this cannot be told apart on a probability paper.
MOST_LINES = 12
#: Hardly anything is used this hot in °C, and hardly anything colder in kelvins.
KELVINS = 250
#: For each law: the number that describes it, its unit, and the law's name in a paper.
EFFECTS = {
    "arrhenius": ("activation energy", " eV", "the Arrhenius law"),
    "power": ("exponent", "", "an inverse power law"),
    "linear": ("factor on life", "", "a log-linear law"),
}
CHECKS = {"law_test": "the law of acceleration", "shape_test": "one shape at every condition"}


def _conditions(query: Query, model: AcceleratedFit, how: Part) -> Part:
    """Each condition if there are few, and the one with a failure that is nearest to use."""

    def described(condition: Part) -> Part:
        factor = model.acceleration_factor(query.use, condition)
        limits = factor.confidence_interval(query.settings.confidence_level, **how)
        values = {query.stresses[alias]: value for alias, value in condition.items()}
        return {"condition": values, "factor": estimate(factor.value, limits)}

    seen = {alias: model.data._column(alias)[failed(model.data)[0]] for alias in query.stresses}
    nearest = np.abs(model.at(seen).location - model.at(query.use).location).argmin()
    found: Part = {"nearest": described({alias: values[nearest] for alias, values in seen.items()})}
    found["conditions"] = []
    if len(model.data._strata(list(query.stresses))[1]) <= MOST_LINES:
        for condition, units in model.conditions():
            counts = {"n": units.n, "failures": (arm := Arm(None, units)).failures}
            found["conditions"].append(described(condition) | counts | {"last_time": arm.last})
    return found


class Accelerated(Study):
    """What ``--stress`` and ``--use`` give, in place of the usual sections."""

    key, heading, pools = "accelerated", "Life in use", False

    @staticmethod
    def analyse(query: Query, times: list[float]) -> Part | None:
        """Each family's life in use, and the rest for the family to quote."""
        if not (laws := query.settings.stress):
            return None
        level = query.settings.confidence_level
        how = {"method": models.interval_method(query, query.arms[0].failures)}

        def in_use(name: str) -> Part:
            model = query.accelerated(name)
            found = models.with_bounds(model.at(query.use), times, level, how["method"])
            return {"family": name} | found | models.evidence(model)

        def check(test: Callable[[], Any]) -> Part:
            return {"statistic": (done := test()).statistic, "pvalue": done.pvalue}

        fits = {name: in_use(name) for name in query.families}
        models.judge(fits, significance(level))
        name = next(name for name, one in fits.items() if one["verdict"] == "plausible")
        model, stresses, terms = query.accelerated(name), [], []
        for alias, column in query.stresses.items():
            tested = None if model.matrix.levels[alias] else model.data._column(alias)
            span = None if tested is None else [tested.min(), tested.max()]
            stresses.append(
                {"column": column, "law": laws[column], "use": query.use[alias], "tested": span}
            )
            for term in models.coefficients(model, alias, level, **how):
                slope = term["coefficient"]
                effects = {"power": reversed_difference(slope), "linear": term["ratio"]}
                terms.append(term | {"column": column, "effect": effects.get(laws[column], slope)})
        return {
            "stresses": stresses,
            "fits": list(fits.values()),
            "quoted": name,
            "intercept": model.coefficients["Intercept"],
            "terms": terms,
            **_conditions(query, model, how),
            **{test: attempt(check, getattr(model, test)) for test in CHECKS},
        }

    def __init__(self, summary: Part) -> None:
        super().__init__(summary)
        self.fit = next(one for one in self.part["fits"] if one["family"] == self.part["quoted"])
        self.laws = {one["column"]: one["law"] for one in self.part["stresses"]}
        self.use = self._at({one["column"]: one["use"] for one in self.part["stresses"]})

    def _at(self, condition: Part) -> str:
        return ", ".join(
            f"{visible(name)}\u00a0=\u00a0{visible(v) if isinstance(v, str) else number(v, 6)}"
            + "\u00a0°C" * (self.laws[name] == "arrhenius")
            for name, v in condition.items()
        )

    def _effect(self, term: Part) -> tuple[str, Part, str]:
        """What describes a term's effect, with its estimate and its unit."""
        what, unit, _ = EFFECTS[self.laws[term["column"]]]
        if term["level"] is not None:
            what += f" of {quoted([term['level']])} against {quoted([term['reference']])}"
        elif self.laws[term["column"]] == "linear":
            what += " of each step of 1"
        return what, term["effect"], unit

    def findings(self) -> Topics:
        """Life in use, the law, and the reach."""
        return {
            "Life in use": [self._life(), self._survival()],
            "The effect of stress": map(self._law, self.part["terms"]),
            "How far this extrapolates": [self._reach()],
        }

    def _life(self) -> Iterator[str]:
        median = self.fit["median_interval"]
        shape = f" of shape {self.summary['shape']:g}" if self.summary["shape"] else ""
        yield f"At {self.use}, under the {family(self.part['quoted'])} distribution{shape},"
        yield f"{self.b10(self.fit)}. With {self.level} confidence it is at least"
        yield f"{self.b10_bound(self.fit)}. Half fail by {self.life(median)}"
        yield f"({self.interval(median)})."
        for other in self.part["fits"]:
            if other is not self.fit and other["verdict"] == "plausible":
                yield f"The {family(other['family'])} is also plausible, and its bound on the B10"
                yield f"life is {self.b10_bound(other)}."

    def _survival(self) -> Iterator[str]:
        for at in self.quoted_rows(self.groups[0], self.fit["survival"]):
            yield f"An estimated {value_of(at, percent=True)} last beyond {self.moment(at['time'])}"
            if at["bound"] < 0.01:
                yield "in use, but the data allow that hardly any do."
            else:
                yield f"in use, and with {self.level} confidence at least {share(at['bound'])} do."

    def _law(self, term: Part) -> Iterator[str]:
        (what, effect, unit), name = self._effect(term), quoted([term["column"]])
        yield f"For {name}, the {what} is {value_of(effect, '∞')}{unit} ({self.interval(effect)})."
        if self.laws[term["column"]] == "power":
            yield f"Life is proportional to 1 over {name} to that power."
        if term["pvalue"] > self.alpha:
            yield "The data do not show that it affects life."

    def _reach(self) -> Iterator[str]:
        for one in filter(lambda one: one["tested"], self.part["stresses"]):
            low, high = one["tested"]
            side = "below" if one["use"] < low else "above" if one["use"] > high else "within"
            yield f"In use, {quoted([one['column']])} lies {side} the range tested,"
            yield f"{number(low, 6)} to {number(high, 6)}."
        nearest, last = self.part["nearest"], self.groups[0]["last_time"]
        if (at := self._at(nearest["condition"])) != self.use:
            yield f"The nearest condition at which a unit failed is {at}, and life in use is"
            yield f"{value_of(nearest['factor'], '∞')} times as long"
            yield f"({self.interval(nearest['factor'])})."
        if (self.fit["b10"] or 0) > last:
            yield f"The B10 life is {number(self.fit['b10'] / last, 2)} times the"
            yield "longest time on test."
        yield "The intervals take the law and the distribution as true, all the way to use."

    def cautions(self) -> Iterator[str]:
        """Checks that fail or cannot be made, and temperatures that may not be in °C."""
        for key, what in CHECKS.items():
            if available(test := self.part[key]) and test["pvalue"] <= self.alpha:
                yield (
                    f"the data reject {what} ({self.tested(test)}), so the life in use may lie "
                    "well outside its interval. Look in the figures for a stress at "
                    "which units fail in another way"
                )
        if why := self.part["law_test"].get("unavailable"):
            yield f"the law of acceleration is assumed, and is not checked: {why}"
        for one in self.part["stresses"]:
            if one["law"] == "arrhenius" and min(one["use"], *one["tested"]) > KELVINS:
                name = quoted([one["column"]])
                yield f"{name} is taken to be in °C. If it is in kelvins, subtract 273.15"
        if self.kind != CENSORED:
            yield "with late entry or inspections, the intervals can be too narrow in a small test"

    def tables(self) -> Iterator[Sheet]:
        """Lives and survival in use, the model, and the conditions."""
        about, bound = {"In use": self.use}, f" “At least” is the one-sided {self.level} bound."
        rows: list[Row] = [
            {
                "Distribution": one["family"].capitalize(),
                "Verdict": one["verdict"],
                B10: estimated(one["b10_interval"]),
                "B10 at least": bounded(one["b10_interval"]),
                HALF: estimated(one["median_interval"]),
            }
            for one in self.part["fits"]
        ]
        caption = f"Life at {self.use}{self.in_unit}, {self.with_interval}."
        yield Sheet("life-in-use", caption + bound, rows, about=about)
        name = family(self.part["quoted"])
        rows = [{self.axis: plain(at["time"])} | surviving(at) for at in self.fit["survival"]]
        caption = f"Survival at {self.use} under the {name}, {self.with_interval}."
        yield Sheet("survival-in-use", caption + bound, rows, about=about)
        rows = []
        for term in self.part["terms"]:
            what, effect, unit = self._effect(term)
            parameter = f"{quoted([term['column']])}: {what}" + (f", in{unit}" if unit else "")
            rows.append({"Parameter": parameter, "Estimate": estimated(effect)})
        for key, value in self.fit["parameters"].items():
            where = "at every condition" if key in ("shape", "sigma") else "in use"
            rows.append({"Parameter": f"{key.capitalize()}, {where}", "Estimate": estimated(value)})
        yield Sheet("stress-model", f"The {name} model, {self.with_interval}.", rows)
        rows = []
        for one in self.part["conditions"]:
            condition = self._at(one["condition"]).replace("\u00a0", " ")  # It may wrap on a phone.
            rows.append({"Condition": condition} | self.counts(one))
            rows[-1]["Last time"] = plain(one["last_time"])
            rows[-1]["Acceleration factor"] = estimated(one["factor"])
        caption = "The conditions tested. A factor is life in use over life at that condition"
        yield Sheet("conditions", f"{caption}, {self.with_interval}.", rows, about=about)

    def remarks(self) -> Iterator[str]:
        """The two checks of the model."""
        for key, what in CHECKS.items():
            if available(test := self.part[key]):
                yield f"The test of {what} gives {self.tested(test)}."
            else:
                yield f"There is no test of {what}: {test['unavailable']}."
        if not self.part["conditions"]:
            yield f"There are over {MOST_LINES} conditions, which are too many to list."

    def note(self) -> str:
        """What no accelerated test can show."""
        return (
            "The model says that stress only speeds up the clock, so that the lines on the paper "
            f"are parallel. “Plausible” means an AIC within {models.TIED_AIC} of the best. The "
            "law is tested against a separate life at each condition. One that passes can still be "
            "wrong at a condition that was not tested, and high stress can cause failures that "
            "never occur in use. The intervals allow for neither (Chapter 13)."
        )

    def methods(self) -> Iterator[str]:
        """The model, its limits and its tests."""
        laws = [f"{EFFECTS[law][2]} in {quoted([name])}" for name, law in self.laws.items()]
        names = [family(one["family"]) for one in self.part["fits"]]
        shape = f"a known shape of {known:g}" if (known := self.summary["shape"]) else "one shape"
        laws.append(f"{shape} at all conditions")
        yield f"An accelerated life model (Meeker and Escobar, 1998), with {series(laws)}, was"
        yield "fitted by maximum likelihood under the"
        yield f"{series(names)} distribution{'s' * (len(names) > 1)}, with"
        yield f"{INTERVALS[self.fit['interval_method']]}."
        if self.fit["interval_method"] == "adjusted":
            yield "Chapter 13 extends those intervals to covariates."
        if len(names) > 1:
            yield "The distributions were compared by AIC (Akaike, 1974)."
        if made := [what for key, what in CHECKS.items() if available(self.part[key])]:
            yield f"Likelihood ratio tests checked {series(made)}."
