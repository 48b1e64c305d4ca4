"""Every number in a report, computed once: the content of ``summary.json``."""

from __future__ import annotations

from importlib.metadata import version
from itertools import zip_longest
from typing import Any

from survbook.report import comparison, lifetimes
from survbook.report.models import Models
from survbook.report.parts import Part, attempt, available, listening, reversed_difference, strict
from survbook.report.query import CENSORED, Arm, Query
from survbook.report.studies import STUDIES
from survbook.report.times import choose_times, with_closing

FORMAT_VERSION = 1
#: Why an accelerated test has none of the parts that take its units as one sample.
POOLED = "it would pool units that ran at different stresses"


def _group(query: Query, arm: Arm, later: Arm | None, times: list[float], horizon: Any) -> Part:
    times, own = with_closing(arm, times, query), list[str]()
    models = Models(query, arm, times)
    parts = (models.fits, models.known_shape, models.ageing)
    if query.settings.stress:
        lacking = {part.__name__: {"unavailable": POOLED} for part in parts}
        return lifetimes.counted(arm) | lacking | {"warnings": own}
    with listening(own):
        group = lifetimes.describe(arm, later, times, horizon, query.settings.confidence_level)
        group |= {part.__name__: attempt(part) for part in parts}
    return group | {"warnings": own}


def analyse(query: Query) -> Part:
    """The results, as strict JSON can hold them. The library's warnings are kept among them."""
    settings, arms, heard = query.settings, query.arms, list[str]()
    level, horizon = settings.confidence_level, settings.horizon
    if horizon is None and query.kind == CENSORED and not settings.stress:
        horizon = min(arm.last for arm in query.main)
    with listening(heard):
        times, quoted_times = choose_times(query)
        test = attempt(comparison.log_rank, query)
        pair = comparison.two_groups(query, times, horizon)
        studies = {key: study.analyse(query, times) for key, study in STUDIES.items()}
    if available(test):
        gain = pair["restricted_mean"] if pair and len(arms) == 2 else None
        test["difference"] = reversed_difference(gain) if gain and query.pair != (0, 1) else gain
    groups = [_group(query, *both, times, horizon) for both in zip_longest(arms, query.later)]
    summary: Part = strict(
        {
            "format_version": FORMAT_VERSION,
            "survbook_version": version("survbook"),
            "kind": query.kind,
            "n": sum(group["n"] for group in groups),
            "failures": sum(group["failures"] for group in groups),
            "confidence_level": level,
            "seed": settings.seed,
            "horizon": horizon,
            "at": settings.at,
            "shape": settings.shape,
            "given": settings.given,
            "set_aside": query.set_aside,
            "words": settings.words,
            "quoted_times": quoted_times,
            "suggested_start": query.later[0].start if query.later else None,
            "groups": groups,
            "comparison": test,
            "pair": pair,
            **studies,
            "warnings": heard,
        }
    )
    return summary
