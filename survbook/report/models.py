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

    def _method(self) -> str:
        if self.arm.failures >= MANY_FAILURES:
            return "wald"
        return "adjusted" if self.query.kind == CENSORED else "likelihood-ratio"

    def _survival(self, model: Fit, **how: Any) -> list[Part]:
        """Fitted survival from time 0, which would mislead beside a curve that starts later."""
        if not self.times or self.arm.start or self.query.later:
            return []
        limits = model.sf_interval(self.times, confidence_level=self.level, **how)
        return at_times(self.times, model.sf(self.times), limits)

    def _numbers(self, model: Fit, method: str | None) -> Part:
        shares = list(SHARES.values())
        lives = model.quantile_interval(shares, method=method, confidence_level=self.level)
        limits = model.confidence_interval(self.level, method=lives.method)
        found: Part = {"interval_method": lives.method}
        found["parameters"] = {name: estimate(v, limits[name]) for name, v in model.params.items()}
        for name, value, *ends in zip(SHARES, model.quantile(shares), *lives, strict=True):
            found |= {name: value, f"{name}_interval": estimate(value, ends)}
        return found

    def _one_fit(self, family: str) -> Part:
        model, pvalue = self.arm.fit(family), None
        if self.query.kind == CENSORED and self.arm.failures >= FEWEST_TESTED:
            try:
                test = goodness_of_fit(self.tested, family, statistic="cvm", **self.resampling)
                pvalue = test.pvalue
            except ValueError:  # A subset can lack the failures that the whole group has.
                pass
        found = self._numbers(model, self._method())
        return found | {"log_likelihood": model.log_likelihood, "aic": model.aic, "pvalue": pvalue}

    def fits(self) -> Part:
        """Each family with a verdict, and the one to quote, if any is plausible."""
        self._need(FEWEST_FITTED)
        fits: list[Part] = [
            {"family": family} | attempt(self._one_fit, family) for family in FAMILIES
        ]
        ranked = sorted(fits, key=lambda one: one.get("aic", np.inf))
        if not available(ranked[0]):
            return {"unavailable": ranked[0]["unavailable"]}
        _judge({one["family"]: one for one in fits if available(one)}, significance(self.level))
        quoted = next((one["family"] for one in fits if one.get("verdict") == "plausible"), None)
        found: Part = {"ranked": ranked, "quoted": quoted, "survival": []}
        if quoted:
            found["survival"] = self._survival(self.arm.fit(quoted), method=self._method())
        if self.query.kind != CENSORED:
            return found | {"n_tested": 0, "n_resamples": 0, "resolution": None, "tied": False}
        tested = self.tested
        found |= {key: self.resampling[key] for key in ("n_resamples", "resolution")}
        tied = 2 * len(np.unique(tested.time[tested.event])) < tested.failures
        return found | {"n_tested": tested.n, "tied": tied}

    def known_shape(self) -> Part:
        """Weibull fits with the shape assumed, each with one-sided bounds. The first is quoted."""
        shape, data, few = (
            self.query.settings.shape,
            self.arm.data,
            self.arm.failures < FEWEST_FITTED,
        )
        if shape is None and not few:
            raise ValueError("no shape was given")
        if self.arm.inspected and not self.arm.failures:
            data = Sample(data.low, np.zeros(data.n, bool))
        fits = []
        for k in dict.fromkeys([shape or SHAPES[0], *(SHAPES if few else ())]):
            model = fit(data, "weibull", shape=k)
            one: Part = {"shape": k} | self._numbers(model, None)
            one["survival"] = self._survival(model)
            bounds = self._survival(model, alternative="greater")
            for row, bound in zip(one["survival"], bounds, strict=True):
                row["bound"] = bound["low"]
            for name, p in SHARES.items():
                life = model.quantile_interval(
                    p, confidence_level=self.level, alternative="greater"
                )
                one[f"{name}_interval"]["bound"] = life.low
            fits.append(one)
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


def _judge(fits: dict[str, Part], alpha: float) -> None:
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


def shape_of(group: Part) -> Part | None:
    """The estimate of a group's Weibull shape, if it has one."""
    return fits_of(group).get("weibull", {}).get("parameters", {}).get("shape")


def having(summary: Part, part: str) -> list[Part]:
    """The groups for which a report shows "fits", "known_shape" or "ageing"."""
    done = [group for group in summary["groups"] if available(group[part])]
    if part == "ageing" and not any(
        group["failures"] >= WORTH_TESTING or group[part]["direction"] for group in done
    ):
        return []
    return done
