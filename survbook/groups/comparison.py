"""What comparisons of groups share: choosing the groups, and the results that they return."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from survbook.core.arguments import Array, Values
from survbook.core.labels import find_label, in_natural_order, in_sorted_order
from survbook.core.results import HypothesisTest, Interval, Result, tails
from survbook.core.risk_by_group import MOST_GROUPS
from survbook.core.subjects import Subjects
from survbook.core.warnings import GroupOrderWarning, warn

Data = TypeVar("Data", bound=Subjects)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """The first of `groups` against the second. `pvalue` is for no difference between them."""

    value: Values
    pvalue: Values
    method: Any
    groups: tuple[Hashable, Hashable]
    alternative: str

    _range: ClassVar[tuple[float, float]]

    @property
    def assumption(self) -> str:
        """What the estimate, the interval and the p-value take for granted."""
        raise NotImplementedError

    def _limit(self, tail: float, side: int) -> Array:
        """The lower (side -1) or upper (side 1) limit, which errs with chance `tail`."""
        raise NotImplementedError

    def confidence_interval(
        self, confidence_level: float = 0.95, *, alternative: str | None = None
    ) -> Interval:
        """The values that the test does not reject.

        `alternative` is the test's, unless given. ``"greater"`` gives a lower bound, with the other
        end at the edge of the range, and ``"less"`` an upper bound.
        """
        name = self.alternative if alternative is None else alternative
        ends = zip(tails(confidence_level, name), (-1, 1), self._range, strict=True)
        limits = (self._limit(tail, side) if tail else edge for tail, side, edge in ends)
        low, high = (np.where(np.isnan(self.value), np.nan, end) for end in limits)
        return Interval(low, high, self.method, self.assumption)

    def _summary(self) -> dict[str, Any]:
        return {
            k: v for k, v in super()._summary().items() if k != "alternative" or v != "two-sided"
        }


@dataclass(frozen=True, repr=False)
class CountsTest(HypothesisTest):
    """A test of several groups, from each one's observed and expected number of failures."""

    df: Values
    observed: dict[Hashable, Values]
    expected: dict[Hashable, Values]
    relabellings: Values = 0
    exact: Values = False


def pvalue(greater: Array, less: Array, alternative: str) -> Array:
    """One of the one-sided p-values, or twice the smaller."""
    both = 2 * np.minimum(greater, less)
    return np.minimum({"greater": greater, "less": less, "two-sided": both}[alternative], 1)


def shared(values: Array) -> Any:
    """The one value that all the samples of a batch have, or else each sample's own."""
    return values[0].item() if (values == values[0]).all() else values


def named_groups(data: Subjects, groups: Any, most: int | None = None) -> list[Hashable]:
    """The sample's own labels for the two or more `groups` that a caller named, in that order."""
    arms = list(data.members)
    need = f"a comparison needs two groups: pass groups= with two of {arms!r:.200}, in order"
    wanted = list(groups) if np.iterable(groups) and not isinstance(groups, str | set) else []
    try:
        labels = [find_label(label, arms, "group") for label in wanted]
    except ValueError:
        labels = []
    if not 2 <= len(set(labels)) == len(labels) <= (most or len(arms)):
        raise ValueError(
            need if wanted == in_sorted_order(arms) else f"{need}, not {wanted or groups!r:.200}"
        )
    return labels


def several_labels(data: Subjects, groups: Any, test: str) -> list[Hashable]:
    """The labels that a `test` of two or more groups compares. By default they are all."""
    if data.group is None or len(data.members) < 2:
        raise ValueError(f"{test} needs at least two groups: pass group= to Sample")
    labels = list(data.members) if groups is None else named_groups(data, groups)
    if len(labels) > MOST_GROUPS:
        raise ValueError(f"{test} takes at most {MOST_GROUPS} groups, not {len(labels)}")
    return labels


def two_labels(data: Subjects, groups: Sequence[Hashable] | None) -> tuple[Hashable, Hashable]:
    """The labels of the first and the second group. By default they are in sorted order."""
    first, second = named_groups(
        data, in_sorted_order(data.members) if groups is None else groups, 2
    )
    natural = tuple(in_natural_order([first, second], data._levels.get("group", ())))
    if groups is None and natural != (first, second):
        message = (
            f"the groups are taken in sorted order, so {first!r} is first and {second!r} is "
            f"second. Pass groups={[*natural]!r} for their natural order, or "
            f"groups={[first, second]!r} to keep this one"
        )
        warn(GroupOrderWarning(message, groups=(first, second), natural=natural))
    return first, second


def two_groups(data: Data, groups: Sequence[Hashable] | None) -> dict[Hashable, Data]:
    """``{first: its subjects, second: its subjects}``, for the groups of `two_labels`."""
    return {
        label: data._part(data.members[label], group=None) for label in two_labels(data, groups)
    }


def groups_first(option: Any, groups: Any, default: str) -> tuple[Any, Any]:
    """Let the groups come second, as they do elsewhere, in a call that has an option there."""
    if np.iterable(option) and not isinstance(option, str) and isinstance(groups, str | None):
        return groups or default, option
    return option, groups
