"""What one group shows under a model: the four families, a known shape, and the test of ageing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survbook.checks.ageing import mrl_test
from survbook.checks.goodness import goodness_of_fit
from survbook.checks.rounding import apparent_resolution
from survbook.core.sample import Sample
from survbook.core.warnings import DirectionWarning
from survbook.models.likelihood import Fit, fit
from survbook.models.regression import Regression
from survbook.report.parts import (
    Part,
    at_times,
    attempt,
    available,
    estimate,
    holds,
    reworded,
    significance,
)
from survbook.report.query import CENSORED, Arm, Query

#: In the order of the tables, and of preference among those that the data cannot tell apart.
FAMILIES = ("weibull", "lognormal", "log-logistic", "exponential")
#: It takes two failures to bound two parameters, and a third to leave anything to check.
FEWEST_FITTED, FEWEST_TESTED = 2, 3
#: An AIC gap of 4 is a likelihood ratio of about 7. Anything less is taken as a tie.
TIED_AIC = 4
#: With this many failures, Wald's limits are close to the others, which take a search each.
MANY_FAILURES = 2000
#: Bootstrap tests take at most this many subjects in all, and draw about `DRAWS` observations.
MOST_TESTED, DRAWS = 20_000, 2_000_000
#: The bound is given for each of these when failures are too few to estimate a shape.
SHAPES = (1.0, 0.5, 2.0, 4.0)
#: The test of ageing has so little power below this many failures that only a sign is shown.
WORTH_TESTING = 20
SHARES = {"b10": 0.1, "median": 0.5}


def interval_method(query: Query, failures: int) -> str:
    """The method for the intervals of a fit to so many failures."""
    if failures >= MANY_FAILURES:
        return "wald"
    return "adjusted" if query.kind == CENSORED else "likelihood-ratio"


def lives(model: Fit, level: float, method: str | None) -> Part:
    """A fit's parameters, its B10 life and its median, with their intervals."""
    shares = list(SHARES.values())
    times = model.quantile_interval(shares, method=method, confidence_level=level)
    limits = model.confidence_interval(level, method=times.method)
    found: Part = {"interval_method": times.method}
    found["parameters"] = {name: estimate(v, limits[name]) for name, v in model.params.items()}
    for name, value, *ends in zip(SHARES, model.quantile(shares), *times, strict=True):
        found |= {name: value, f"{name}_interval": estimate(value, ends)}
    return found


def evidence(model: Any, pvalue: float | None = None) -> Part:
    """What `judge` needs to know of a fit, with the p-value of any test of it."""
    return {"log_likelihood": model.log_likelihood, "aic": model.aic, "pvalue": pvalue}


def _survival(model: Fit, times: list[float], level: float, method: str | None) -> list[Part]:
    if not times:
        return []
    limits = model.sf_interval(times, confidence_level=level, method=method)
    return at_times(times, model.sf(times), limits)


def with_bounds(model: Fit, times: list[float], level: float, method: str | None) -> Part:
    """`lives`, and survival at these times, each with its one-sided lower bound as well."""
    found = lives(model, level, method)
    found["survival"] = _survival(model, times, level, method)
    how: Part = {"confidence_level": level, "method": method, "alternative": "greater"}
    for name, p in SHARES.items():
        found[f"{name}_interval"]["bound"] = model.quantile_interval(p, **how).low
    bounds = model.sf_interval(times, **how).low if times else []
    for row, bound in zip(found["survival"], bounds, strict=True):
        row["bound"] = bound
    return found


def coefficients(model: Regression, column: str, level: float, **how: Any) -> list[Part]:
    """Each coefficient of one column in a regression, with its interval, ratio and test."""
    found, matrix, levels = [], model.matrix, model.matrix.levels[column]
    places = dict(zip(matrix.levels, matrix.terms.values(), strict=True))[column]
    for order, name in enumerate((matrix.names[place] for place in places), 1):
        limits = model.coefficient_interval(name, confidence_level=level, **how)
        one: Part = {"column": column, "level": None, "reference": None, "method": how["method"]}
        if levels:
            one |= {"level": str(levels[order]), "reference": str(levels[0])}
        one["coefficient"] = estimate(value := model.coefficients[name], limits)
        with np.errstate(over="ignore"):
            one["ratio"] = estimate(np.exp(value), np.exp(tuple(limits)))
        one["standard_error"] = model.standard_errors[name]
        found.append(one | {"pvalue": model.test(name, **how).pvalue})
    return found


@dataclass(eq=False)
class Models:
    """The models of one arm of a query, with survival at `times`."""

    query: Query
    arm: Arm
    times: list[float]

    @property
    def level(self) -> float:
        """The confidence level."""
        return self.query.settings.confidence_level

    @cached_property
    def tested(self) -> Sample:
        """The subjects whom the bootstrap tests use."""
        data, share = self.arm.data, MOST_TESTED // len(self.query.arms)
        if data.n <= share:
            return data
        drawn = np.random.default_rng(self.query.settings.seed).choice(data.n, share, replace=False)
        return Sample(data.time[drawn], data.event[drawn])

    @cached_property
    def resampling(self) -> Part:
        """The arguments of every bootstrap."""
        arms = self.query.arms
        subjects = sum(min(arm.data.n, MOST_TESTED // len(arms)) for arm in arms)
        return {
            "n_resamples": int(np.clip(DRAWS // subjects, 199, 1999)),
            "rng": self.query.settings.seed,
            "resolution": apparent_resolution(self.tested),
        }

    def _need(self, failures: int) -> None:
        if (d := self.arm.failures) < failures:
            found = ("there are none", "there is 1", f"there are {d}")[min(d, 2)]
            raise ValueError(f"it takes at least {failures} failures, and {found}")

    @property
    def _method(self) -> str:
        return interval_method(self.query, self.arm.failures)

    @property
    def _times(self) -> list[float]:
        """Fitted survival is from time 0, and would mislead beside a curve that starts later."""
        return [] if self.arm.start or self.query.later else self.times

    def _one_fit(self, family: str) -> Part:
        model, pvalue = self.arm.fit(family), None
        if self.query.kind == CENSORED and self.arm.failures >= FEWEST_TESTED:
            try:
                test = goodness_of_fit(self.tested, family, statistic="cvm", **self.resampling)
                pvalue = test.pvalue
            except ValueError:  # A subset can lack the failures that the whole group has.
                pass
        return lives(model, self.level, self._method) | evidence(model, pvalue)

    def fits(self) -> Part:
        """Each family with a verdict, and the one to quote, if any is plausible."""
        self._need(FEWEST_FITTED)
        fits: list[Part] = [
            {"family": family} | attempt(self._one_fit, family) for family in FAMILIES
        ]
        ranked = sorted(fits, key=lambda one: one.get("aic", np.inf))
        if not available(ranked[0]):
            return {"unavailable": ranked[0]["unavailable"]}
        judge({one["family"]: one for one in fits if available(one)}, significance(self.level))
        quoted = next((one["family"] for one in fits if one.get("verdict") == "plausible"), None)
        found: Part = {"ranked": ranked, "quoted": quoted, "survival": []}
        if quoted:
            found["survival"] = _survival(
                self.arm.fit(quoted), self._times, self.level, self._method
            )
        if self.query.kind != CENSORED:
            return found | {"n_tested": 0, "n_resamples": 0, "resolution": None, "tied": False}
        tested = self.tested
        found |= {key: self.resampling[key] for key in ("n_resamples", "resolution")}
        tied = 2 * len(np.unique(tested.time[tested.event])) < tested.failures
        return found | {"n_tested": tested.n, "tied": tied}

    def known_shape(self) -> Part:
        """Weibull fits with the shape assumed, each with one-sided bounds. The first is quoted."""
        shape, data = self.query.settings.shape, self.arm.data
        few = self.arm.failures < FEWEST_FITTED
        if shape is None and not few:
            raise ValueError("no shape was given")
        if self.arm.inspected and not self.arm.failures:
            data = Sample(data.low, np.zeros(data.n, bool))
        fits = []
        for k in dict.fromkeys([shape or SHAPES[0], *(SHAPES if few else ())]):
            model = fit(data, "weibull", shape=k)
            fits.append({"shape": k} | with_bounds(model, self._times, self.level, None))
        return {"fits": fits}

    def ageing(self) -> Part:
        """The two-sided mean residual life test, and which way it points."""
        if self.query.kind != CENSORED:
            raise ValueError("the test needs exact times, watched from time 0")
        self._need(FEWEST_TESTED)
        if (tested := self.tested).failures < FEWEST_TESTED:
            raise ValueError(f"the {tested.n:,} subjects drawn for it include too few failures")
        with reworded(DirectionWarning):  # as `direction`
            test, direction = mrl_test(tested, "two-sided", **self.resampling), None
        if test.pvalue <= significance(self.level):
            falls = test.pvalues["decreasing"] < test.pvalues["increasing"]
            # Censoring can reverse the statistic, so the trend of the hazard must agree with it.
            agrees = test.trend > 0 if falls else test.trend < 0
            direction = "unclear" if not agrees else "wear-out" if falls else "early failures"
        found = {name: getattr(test, name) for name in ("statistic", "pvalue", "method", "trend")}
        resamples = self.resampling["n_resamples"] * (test.method == "bootstrap")
        found |= {"direction": direction, "n_tested": tested.n, "n_resamples": resamples}
        return found | {"resolution": self.resampling["resolution"]}


def judge(fits: dict[str, Part], alpha: float) -> None:
    """Give each fit its verdict."""
    least = min(one["aic"] for one in fits.values())
    for one in fits.values():
        departs = one["pvalue"] is not None and one["pvalue"] <= alpha
        worse = one["aic"] - least > TIED_AIC
        one["verdict"] = "rejected" if departs else "fits worse" if worse else "plausible"
    # The exponential is the Weibull of shape 1, and the page must not say two things of it.
    if (weibull := fits.get("weibull")) and (exponential := fits.get("exponential")):
        if weibull["verdict"] == "rejected":
            exponential["verdict"] = "rejected"
        elif exponential["verdict"] == "plausible" and not holds(weibull["parameters"]["shape"], 1):
            exponential["verdict"] = "fits worse"


def fits_of(group: Part) -> dict[str, Part]:
    """The families that could be fitted to a group, in their fixed order."""
    found = {one["family"]: one for one in group["fits"].get("ranked", []) if available(one)}
    return {family: found[family] for family in FAMILIES if family in found}


def shape_means(shape: Part) -> str:
    """What the interval for a Weibull shape says of the risk."""
    if holds(shape, 1):
        return "allows a risk that falls, stays level or rises"
    return f"means a risk that {'rises' if shape['value'] > 1 else 'falls'} with age"


def shape_of(group: Part) -> Part | None:
    """The estimate of a group's Weibull shape, if it has one."""
    return fits_of(group).get("weibull", {}).get("parameters", {}).get("shape")


def having(summary: Part, part: str) -> list[Part]:
    """The groups for which a report shows "fits", "known_shape" or "ageing"."""
    if summary.get("words") == "clinical":
        return []
    done = [group for group in summary["groups"] if available(group[part])]
    if part == "ageing" and not any(
        group["failures"] >= WORTH_TESTING or group[part]["direction"] for group in done
    ):
        return []
    return done
