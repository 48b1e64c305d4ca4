"""Every number in a report, computed once: the content of ``summary.json``."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from survbook.checks.ageing import mrl_test
from survbook.checks.goodness import goodness_of_fit
from survbook.core.sample import Sample
from survbook.curves.kaplan_meier import kaplan_meier
from survbook.files.table import option
from survbook.groups.logrank import logrank
from survbook.groups.restricted_mean import restricted_mean_difference
from survbook.models.families import FAMILIES
from survbook.models.likelihood import fit

FORMAT_VERSION = 1
MOST_GROUPS = 50
#: With fewer failures, two parameters reproduce the data and there is nothing left to check.
FEWEST_FAILURES = 3
#: Bootstrap tests take at most this many subjects in all, and draw about `DRAWS` observations.
MOST_TESTED, DRAWS = 20_000, 2_000_000

Part = dict[str, Any]


def check_groups(sample: Sample) -> None:
    """Refuse a sample with more groups than a report can show."""
    if sample.group is not None and (k := len(set(sample.group.tolist()))) > MOST_GROUPS:
        raise ValueError(
            f"there are {k:,} groups, and a report takes at most {MOST_GROUPS}: name another "
            f"column with {option('group')}, or pass {option('group', 'none')}"
        )


def arms_of(sample: Sample) -> dict[str | None, Sample]:
    """The groups, with labels and times in order, so that the order of rows changes no digit."""

    def natural(label: object) -> list[Any]:
        pieces = re.split(r"([0-9]{1,18})", str(label))
        return [[int(p) if i % 2 else p.casefold() for i, p in enumerate(pieces)], str(label)]

    check_groups(sample)
    parts: dict[Any, Sample] = {None: sample} if sample.group is None else sample.split()
    return {
        None if key is None else str(key): Sample(parts[key].ordered.time, parts[key].ordered.event)
        for key in sorted(parts, key=natural)
    }


def _strict(value: Any) -> Any:
    """Plain Python values, with None for what JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _attempt(part: Callable[..., Part], *arguments: Any) -> Part:
    """A part of the analysis, or the reason that the data cannot support it."""
    try:
        return part(*arguments)
    except ValueError as error:
        return {"unavailable": str(error)}


def _within(value: Any, limits: Any) -> Part:
    return {"value": value, "low": limits[0], "high": limits[1]}


def _round_times(last: float) -> list[float]:
    """Two to five round times before the last."""
    if not last > 1e-300:
        return []
    power = int(np.floor(np.log10(last))) - 1
    step = next(m for m in (2, 5, 10, 20) if last <= float(f"{6 * m}e{power}") or m == 20)
    return [t for i in range(1, 6) if (t := float(f"{i * step}e{power}")) < last]


def _describe(arm: Sample, times: list[float], horizon: float, level: float) -> Part:
    curve = kaplan_meier(arm, tail="undefined")
    at = [
        {"time": t, "at_risk": curve.at_risk(t)}
        | _within(curve.sf(t), curve.confidence_interval(t, "beta-product", level))
        for t in times
    ]
    mean = curve.restricted_mean(horizon)
    return {
        "n": arm.n,
        "failures": arm.failures,
        "last_time": arm.time.max(),
        "median": _within(curve.quantile(0.5), curve.quantile_interval(0.5, "beta-product", level)),
        "restricted_mean": _within(mean.value, mean.confidence_interval(level, "beta-product")),
        "survival": at,
    }


def _enough(arm: Sample) -> None:
    if arm.failures < FEWEST_FAILURES:
        found = ("there are none", "there is 1", f"there are {arm.failures}")[min(arm.failures, 2)]
        raise ValueError(f"it takes at least {FEWEST_FAILURES} failures, and {found}")


def _resolution(arm: Sample) -> float | None:
    """The unit to which failure times were rounded, if ties show that they were."""
    times = np.unique(arm.time[arm.event])
    if 1 < len(times) < arm.failures:
        for unit in np.diff(times).min() / np.arange(1, 11):
            steps = times / unit
            if steps[-1] < 1e6 and np.allclose(steps, steps.round(), rtol=1e-9):
                return float(times[-1] / steps[-1].round())
    return None


def _one_fit(arm: Sample, family: str, tested: Sample, level: float, how: Part) -> Part:
    model = fit(arm, family)
    limits = model.confidence_interval(level)
    try:
        pvalue = goodness_of_fit(tested, family, statistic="cvm", **how).pvalue
    except ValueError:  # A subset can lack the failures that the whole group has.
        pvalue = None
    return {
        "parameters": {name: _within(v, limits[name]) for name, v in model.params.items()},
        "log_likelihood": model.log_likelihood,
        "aic": model.aic,
        "b10": model.quantile(0.1),
        "median": model.quantile(0.5),
        "pvalue": pvalue,
    }


def _fits(arm: Sample, tested: Sample, level: float, how: Part) -> Part:
    _enough(arm)
    how = how | {"resolution": _resolution(tested)}
    fits = [{"family": f} | _attempt(_one_fit, arm, f, tested, level, how) for f in FAMILIES]
    fits.sort(key=lambda one: one.get("aic", np.inf))
    if "unavailable" in fits[0]:
        return {"unavailable": fits[0]["unavailable"]}
    rounded = 2 * len(np.unique(tested.time[tested.event])) < tested.failures
    return {
        "ranked": fits,
        "n_tested": tested.n,
        "n_resamples": how["n_resamples"],
        "resolution": how["resolution"],
        "tied": rounded,
    }


def _ageing(arm: Sample, tested: Sample, level: float, how: Part) -> Part:
    _enough(arm)
    if tested.failures < FEWEST_FAILURES:
        raise ValueError(f"the {tested.n:,} subjects drawn for the test include too few failures")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # `direction` carries that warning.
        test = mrl_test(tested, "two-sided", **how)
    falls = test.pvalues["decreasing"] < test.pvalues["increasing"]
    direction = ("wear-out" if falls else "early failures") if test.pvalue <= 1 - level else None
    # Censoring can reverse the statistic, so the trend of the hazard must agree with it.
    if direction and not (test.trend > 0 if falls else test.trend < 0):
        direction = "unclear"
    numbers = {name: getattr(test, name) for name in ("statistic", "pvalue", "method", "trend")}
    resamples = how["n_resamples"] * (test.method == "bootstrap")
    return numbers | {"direction": direction, "n_tested": tested.n, "n_resamples": resamples}


def _comparison(arms: dict[Any, Sample], horizon: float, level: float, seed: int) -> Part:
    if len(arms) < 2:
        raise ValueError("there is only one group")
    whole = Sample.combine(dict(enumerate(arms.values())))
    try:
        test = logrank(whole)
    except ValueError:
        why = (
            "no failure has survivors and two groups at risk"
            if whole.failures
            else "nothing failed"
        )
        raise ValueError(why) from None
    small = min(arm.n for arm in arms.values()) < 25 or min(test.expected.values()) < 10
    affordable = min(9999, 200 * DRAWS // (whole.n * len(arms) * (len(arms) + 10)))
    if small and affordable >= 199:
        test = logrank(whole, "permutation", n_resamples=affordable, rng=seed)
    names = ("statistic", "df", "pvalue", "method", "relabellings", "exact")
    found: Part = {name: getattr(test, name) for name in names}
    found |= {"expected": list(test.expected.values()), "small": small, "difference": None}
    if len(arms) == 2:
        gain = restricted_mean_difference(whole, horizon)
        # Past a censored last time the curve is unknown, and only the interval stands.
        known = all(not np.isnan(kaplan_meier(a, "undefined").sf(horizon)) for a in arms.values())
        limits = gain.confidence_interval(level, "beta-product")
        found["difference"] = _within(gain.value if known else None, limits)
    return found


def analyse(arms: dict[str | None, Sample], level: float, seed: int, horizon: float | None) -> Part:
    """The results for groups from `arms_of`, as strict JSON can hold them."""
    ends = {label: float(arm.time.max()) for label, arm in arms.items()}
    if horizon is None:
        # A few subjects who left early should not cut every other group's mean short.
        horizon = min([ends[k] for k, arm in arms.items() if arm.n >= 5] or ends.values())
    times, share = _round_times(max(ends.values())), MOST_TESTED // len(arms)
    n_resamples = int(np.clip(DRAWS // sum(min(arm.n, share) for arm in arms.values()), 199, 1999))
    groups, how = [], {"n_resamples": n_resamples, "rng": seed}
    for label, arm in arms.items():
        tested = arm
        if arm.n > share:
            drawn = np.random.default_rng(seed).choice(arm.n, share, replace=False)
            tested = Sample(arm.time[drawn], arm.event[drawn])
        groups.append(
            {"label": label}
            | _describe(arm, times, horizon, level)
            | {"fits": _attempt(_fits, arm, tested, level, how)}
            | {"ageing": _attempt(_ageing, arm, tested, level, how)}
        )
    return _strict(
        {
            "format_version": FORMAT_VERSION,
            "n": sum(arm.n for arm in arms.values()),
            "failures": sum(arm.failures for arm in arms.values()),
            "confidence_level": level,
            "seed": seed,
            "horizon": horizon,
            "groups": groups,
            "comparison": _attempt(_comparison, arms, horizon, level, seed),
        }
    )
