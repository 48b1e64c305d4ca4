"""The data of a report: its groups in a fixed order, once the settings are known to suit them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from survbook.core.arguments import Array
from survbook.core.inspections import Inspections
from survbook.core.risk import TIE
from survbook.core.sample import Sample
from survbook.core.warnings import EmptyStartWarning, NoMaximumWarning
from survbook.curves.cautions import thin_start
from survbook.curves.kaplan_meier import KaplanMeier
from survbook.files.messages import listing, option
from survbook.models.accelerated import AcceleratedFit, accelerated
from survbook.models.cox import CoxRegression, cox
from survbook.models.likelihood import Fit, fit
from survbook.report.parts import reworded
from survbook.report.settings import LAWS, LOWEST, Settings

MOST_GROUPS, MOST_CAUSES = 50, 12
CENSORED, LATE, INSPECTED = "right-censored", "late-entry", "inspections"


def outliving(data: Any, start: float) -> Any:
    """Those who outlive `start`. The report has its own words for a start with nobody in view."""
    with reworded(EmptyStartWarning):
        return data.given(start)


@dataclass(eq=False)
class Arm:
    """One group. Its rows are sorted, so that their order in the file changes no digit."""

    label: str | None
    data: Any
    _fits: dict[str, Fit] = field(default_factory=dict)

    @classmethod
    def of(cls, label: object, part: Sample | Inspections) -> Arm:
        """The arm for one group's rows."""
        name = None if label is None else str(label)
        if isinstance(part, Inspections):
            rows = np.lexsort((part.high, part.low))
            return cls(name, Inspections(part.low[rows], part.high[rows]))
        if part.entry is None:
            return cls(name, Sample(part.ordered.time, part.ordered.event))
        rows = np.lexsort((part.entry, ~part.event, part.time))
        return cls(name, Sample(part.time[rows], part.event[rows], entry=part.entry[rows]))

    @property
    def inspected(self) -> bool:
        """Whether failures are known only between two times."""
        return isinstance(self.data, Inspections)

    @cached_property
    def failures(self) -> int:
        """The number seen to have failed."""
        return int(np.isfinite(self.data.high).sum() if self.inspected else self.data.failures)

    @cached_property
    def times(self) -> Array:
        """Each distinct time at which something was seen."""
        seen = np.append(self.data.low, self.data.high) if self.inspected else self.data.time
        return np.unique(seen[np.isfinite(seen)])

    @property
    def last(self) -> float:
        """The last time at which something was seen."""
        return float(self.times[-1])

    @cached_property
    def start(self) -> float:
        """The first entry, or 0."""
        return 0.0 if self.inspected else float(self.data.start)

    @cached_property
    def curve(self) -> KaplanMeier:
        """The Kaplan-Meier curve, which is unknown past a last time that is censored."""
        return KaplanMeier(self.data, "undefined")

    def given(self, start: float) -> Arm:
        """Those who outlive `start`."""
        return Arm(self.label, outliving(self.data, start))

    def if_known(self, value: Any, t: Any) -> Array:
        """A value at each time, or NaN past a censored last time, where only an interval stands."""
        return np.where(np.isnan(self.curve.sf(t)), np.nan, value)

    def fit(self, family: str) -> Fit:
        """A fit, made once for the numbers and the figures."""
        if family not in self._fits:
            self._fits[family] = fit(self.data, family)
        return self._fits[family]


@dataclass(eq=False)
class Query:
    """The groups, in natural order of label, and what is asked about them."""

    arms: list[Arm]
    settings: Settings
    kind: str
    #: The places in `arms` of the two groups to compare, first over second.
    pair: tuple[int, int] | None
    #: Everyone in the arms, with any covariates and causes; and the arms' labels as it has them.
    data: Any
    labels: list[Any]
    #: How many did not outlive the time `given`.
    set_aside: int
    _fits: dict[str, AcceleratedFit] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Sample | Inspections, settings: Settings) -> Query:
        """The query of these data. A setting that cannot be used is refused, by its name."""
        kind, parts, pair = _check(data, settings)
        _check_study(data, settings)
        arms, everyone = [Arm.of(label, part) for label, part in parts.items()], data.n
        if settings.given is not None:
            arms = [arm.given(settings.given) for arm in arms]
            data = outliving(data, settings.given)
        query = cls(arms, settings, kind, pair, data, list(parts), everyone - data.n)
        try:
            if settings.stress:
                for family in query.families:
                    query.accelerated(family).at(query.use)
            elif settings.covariates:
                query.cox  # noqa: B018
        except ValueError as error:
            fault = query.renamed(_plainly(str(error)))
            raise ValueError(f"{settings.regression} cannot be used: {fault}") from None
        return query

    @property
    def causes(self) -> tuple[Any, ...]:
        """The causes of failure, if the data have any."""
        return getattr(self.data, "causes", ())

    @cached_property
    def cox(self) -> CoxRegression:
        """Cox's regression, with the group first. Its reference is the second of the pair."""
        data, names = self.data, self.settings.adjust or []
        if len(self.arms) > 1:
            reference = self.labels[self.pair[1] if self.pair else 0]
            order = tuple(dict.fromkeys([reference, *self.labels]))
            data, names = data._part(_levels={**data._levels, "group": order}), ["group", *names]
        with reworded(NoMaximumWarning):
            return cox(data, names, strata=self.settings.strata)

    @property
    def families(self) -> list[str]:
        """The distributions of an accelerated test, in order of preference."""
        return ["weibull"] if self.settings.shape else ["weibull", "lognormal"]

    @cached_property
    def stresses(self) -> dict[str, str]:
        """The column behind each name in the formula, which is evaluated and so holds no other."""
        return {f"stress_{i}_": name for i, name in enumerate(self.settings.stress or ())}

    def renamed(self, text: str, spell: Callable[[str], str] = str) -> str:
        """What the library says of an accelerated fit, with the columns' own names put back."""
        return re.sub(r"stress_\d+_", lambda name: spell(self.stresses.get(name[0], name[0])), text)

    @cached_property
    def use(self) -> dict[str, Any]:
        """The condition in use, by the names in the formula."""
        written = self.settings.use or {}
        return {
            alias: (str if _has_levels(self.data, name) else float)(written[name])
            for alias, name in self.stresses.items()
        }

    def accelerated(self, family: str) -> AcceleratedFit:
        """An accelerated life model, made once for the numbers and the figures."""
        if family not in self._fits:
            data, laws, own = self.data, self.settings.stress or {}, self.stresses.items()
            data = data._part(
                covariates={alias: data.covariates[name] for alias, name in own},
                _levels={alias: data._levels[name] for alias, name in own if name in data._levels},
            )
            formula = " + ".join(LAWS[laws[name]].format(alias) for alias, name in own)
            model = accelerated(data, formula, family=family, shape=self.settings.shape)
            if not self.settings.shape and self.arms[0].failures <= len(model.coefficients):
                raise ValueError(
                    f"too few failed to estimate a shape: give it with {option('shape')}"
                )
            self._fits[family] = model
        return self._fits[family]

    @property
    def main(self) -> list[Arm]:
        """The arms that set the times. A few who left early should not cut the others short."""
        return [arm for arm in self.arms if arm.data.n >= 5] or self.arms

    @cached_property
    def later(self) -> list[Arm]:
        """The arms from one later start that is sound for all, if they need one and have one."""
        arms = self.arms
        for _ in range(10 if self.kind == LATE else 0):
            better = [found[1] for arm in arms if (found := thin_start(arm.data))]
            starts = {arm.start for arm in arms}
            if not better and len(starts) == 1:
                return [] if arms is self.arms else arms
            if None in better:
                break
            start = max(filter(None, [*starts, *better]))
            if any(arm.last * (1 - TIE) <= start for arm in arms):
                break
            # An arm with nobody in view at that time begins at its next entry.
            arms = [arm.given(max(start, _next_entry(arm.data, start))) for arm in arms]
        return []


def _next_entry(sample: Any, start: float) -> float:
    return float(sample.entry[sample.time * (1 - TIE) > start].min())


def _plainly(fault: str) -> str:
    """The library's refusal of a model, with its terms spelt as columns and labels.

    >>> _plainly("'group[T.a]' and 'log(stress_0_)' are collinear")
    "'group = a' and 'stress_0_' are collinear"
    """
    fault = re.sub(r"\w+\((stress_\d+_)\)", r"\1", fault)
    return re.sub(r"""\[T\.(.*?)\](?=['"])""", r" = \1", fault)


def _has_levels(data: Any, name: str) -> bool:
    return name in data._levels or data._column(name).dtype.kind not in "biuf"


def _check_study(data: Any, settings: Settings) -> None:
    """Refuse a regression or causes that do not suit the data, or each other."""
    asked, groups = settings.regression, 1 if data.group is None else len(data.members)
    if getattr(data, "cause", None) is not None:
        if other := asked or settings.shape and option("shape"):
            raise ValueError(
                f"{other} does not go with {option('cause')}: to study one cause with "
                f"it, name that column with {option('event')} and the cause with "
                f"{option('failure')}"
            )
        if not 0 < len(data.causes) <= MOST_CAUSES:
            raise ValueError(
                f"{option('cause')} gives {len(data.causes):,} causes of failure, and a report "
                f"takes from 1 to {MOST_CAUSES}"
            )
    if asked and not settings.stress and isinstance(data, Inspections):
        raise ValueError(f"{asked} does not apply: Cox's regression needs exact times")
    if settings.stress and groups > 1:
        raise ValueError(
            f"{option('group')} does not go with {option('stress')}: name that column as one more "
            f"stress, or take one group with {option('where')}"
        )
    if settings.strata and not settings.adjust and groups < 2:
        raise ValueError(
            f"{option('strata')} needs something to compare within the strata: name a column "
            f"with {option('group')} or {option('adjust')}"
        )
    for name in [*(settings.adjust or ()), *(settings.stress or ())]:
        if _has_levels(data, name) and (k := len(set(data.covariates[name]))) > MOST_GROUPS:
            raise ValueError(
                f"{asked} takes a column of numbers, or of at most {MOST_GROUPS} "
                f"labels, and {name!r} has {k:,} labels"
            )
    for name, law in (settings.stress or {}).items():
        _check_stress(data, name, law, (settings.use or {})[name])


def _check_stress(data: Any, name: str, law: str, written: str) -> None:
    """Refuse a stress whose values, on test or in use, do not suit its law."""
    needs = f"{option('stress')}: the {law} law needs"
    if _has_levels(data, name):
        if law != "linear":
            raise ValueError(f"{needs} numbers, and {name!r} has text")
        return
    try:
        use = float(written)
    except ValueError:
        use = np.nan
    if not np.isfinite(use):
        raise ValueError(f"{name!r} takes a number in --use, not {written!r}")
    for where, least in {"in the file": data._column(name).min(), "in --use": use}.items():
        if least <= LOWEST.get(law, -np.inf):
            raise ValueError(
                f"{needs} values above {LOWEST[law]}, and {name!r} is {least:g} {where}"
            )


def _check(data: Any, settings: Settings) -> tuple[str, dict[Any, Any], tuple[int, int] | None]:
    """The kind of data, its groups and the pair to compare. Refuses a setting with no effect."""
    if data.group is not None and (k := len(set(data.group.tolist()))) > MOST_GROUPS:
        raise ValueError(
            f"there are {k:,} groups, and a report takes at most {MOST_GROUPS}: name another "
            f"column with {option('group')}, or pass {option('group', 'none')}"
        )
    if isinstance(data, Inspections):
        kind, barred = INSPECTED, ["horizon", "groups", "given"]
    elif data.entry is not None or settings.given is not None:
        kind, barred = LATE, ["horizon"]
    else:
        kind, barred = CENSORED, []
    for name in barred:
        if getattr(settings, name) is not None:
            lacks = {"horizon": "restricted mean", "groups": "comparison", "given": "later start"}
            what = "inspections" if kind == INSPECTED else "late entry or a later start"
            raise ValueError(
                f"{option(name)} does not apply: there is no {lacks[name]} with {what}"
            )
    parts = {None: data} if data.group is None else data.split()
    parts = {label: parts[label] for label in sorted(parts, key=_natural)}
    for label, part in parts.items():
        if settings.given is not None and (last := part.time.max()) * (1 - TIE) <= settings.given:
            where = "" if label is None else f" in {listing([str(label)])}"
            raise ValueError(f"{option('given')} must be below the last time{where}, {last:g}")
    if settings.groups is not None:
        return kind, parts, _pair(settings.groups, [str(k) for k in parts if k is not None])
    return kind, parts, (0, 1) if len(parts) == 2 and kind != INSPECTED else None


def _natural(label: object) -> list[Any]:
    pieces = re.split(r"([0-9]{1,18})", str(label))
    return [[int(p) if i % 2 else p.casefold() for i, p in enumerate(pieces)], str(label)]


def _readings(written: list[str]) -> Iterator[list[str]]:
    """Two labels, or one text split at any comma or space, since a label may hold some."""
    yield written
    if len(written) == 1:
        for whole, marks in ((written[0], " "), (written[0].strip(" []()"), " '\"")):
            for mark in re.finditer("[, ]", whole):
                yield [whole[: mark.start()].strip(marks), whole[mark.end() :].strip(marks)]


def _pair(written: list[str], labels: list[str]) -> tuple[int, int]:
    if len(labels) < 2:
        raise ValueError(
            f"{option('groups')} chooses two groups, and the data have only one: name the column "
            f"of labels with {option('group')}"
        )
    for pair in _readings(written):
        if len(pair) == len(set(pair) & set(labels)) == 2:
            return labels.index(pair[0]), labels.index(pair[1])
    raise ValueError(
        f"{option('groups')} takes two of {listing(labels)}, in order; not {listing(written)}"
    )
