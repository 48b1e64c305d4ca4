"""Every number in a report, computed once: the content of ``summary.json``."""

from __future__ import annotations

from importlib.metadata import version
from itertools import zip_longest

from survbook.report import comparison, lifetimes
from survbook.report.models import Models
from survbook.report.parts import Part, attempt, available, listening, reversed_difference, strict
from survbook.report.query import CENSORED, Query
from survbook.report.times import choose_times

FORMAT_VERSION = 1


def analyse(query: Query) -> Part:
    """The results, as strict JSON can hold them. The library's warnings are kept among them."""
    settings, arms, heard = query.settings, query.arms, list[str]()
    level, horizon = settings.confidence_level, settings.horizon
    if horizon is None and query.kind == CENSORED:
        horizon = min(arm.last for arm in query.main)
    with listening(heard):
        times, quoted_times = choose_times(query)
        test = attempt(comparison.all_groups, query)
        pair = comparison.two_groups(query, times, horizon)
    if pair and len(arms) == 2 and available(test) and (gain := pair["restricted_mean"]):
        test["difference"] = gain if query.pair == (0, 1) else reversed_difference(gain)
    groups = []
    for arm, later in zip_longest(arms, query.later):
        models, own = Models(query, arm, times), list[str]()
        with listening(own):
            group = lifetimes.describe(arm, later, times, horizon, level)
            for part in (models.fits, models.known_shape, models.ageing):
                group[part.__name__] = attempt(part)
        groups.append(group | {"warnings": own})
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
            "quoted_times": quoted_times,
            "suggested_start": query.later[0].start if query.later else None,
            "groups": groups,
            "comparison": test,
            "pair": pair,
            "warnings": heard,
        }
    )
    return summary
