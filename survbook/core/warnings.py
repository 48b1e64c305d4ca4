"""Every warning that survbook gives. Each has a class to filter by, and its facts as fields."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Hashable
from typing import Any


class SurvbookWarning(UserWarning):
    """The base of every warning that survbook gives.

    The message is for people, and may be reworded. A program should use the class and its fields.
    """

    def __init__(self, *message: Any, **facts: Any) -> None:
        super().__init__(*message)
        vars(self).update(facts)


class SmallSampleWarning(SurvbookWarning):
    """A default method was used on a sample for which the book shows it to be poor.

    The message names a better one. Naming a method usually silences it, and a batch never warns.
    """


class DefaultMethodWarning(SmallSampleWarning):
    """An older call used its large-sample `method`, which is in doubt for this `reason`.

    `better` is the method to ask for, or None if the sample is too small for any.
    """

    method: str
    reason: str
    better: str | None


class ThinStartWarning(SmallSampleWarning):
    """With late entry, too few are at risk early on for a curve to be trusted.

    `fault` says where. `start` is a later time with enough at risk, or None if there is none, and
    `group` is the label of the group, if a plot has several.
    """

    fault: str
    start: float | None
    group: Hashable


class EmptyStartWarning(SmallSampleWarning):
    """Nobody is under observation at the time `asked`, so a curve begins later, at `start`."""

    asked: float
    start: float


class FewFailuresWarning(SmallSampleWarning):
    """A fit or a regression rests on too few `failures` for its intervals to be trusted."""

    failures: int


class TiesWarning(SmallSampleWarning):
    """Ties have moved the hazard ratio `estimate` of this `method`. Efron's rule gives `efron`.

    Naming ``method="wald"`` does not silence it, since heavy ties distort that estimate too.
    """

    method: str
    estimate: float
    efron: float


class NoMaximumWarning(SurvbookWarning):
    """A regression's likelihood rises without end, so these `columns` have no finite estimate."""

    columns: tuple[str, ...]


class GroupOrderWarning(SurvbookWarning):
    """A comparison took its `groups` in sorted order, which is not their `natural` order."""

    groups: tuple[Hashable, ...]
    natural: tuple[Hashable, ...]


class HorizonWarning(SurvbookWarning):
    """A restricted mean runs `upto` a time beyond the `last` follow-up of a curve above 0."""

    upto: float
    last: float


class RoundingWarning(SurvbookWarning):
    """The failure times seem rounded to a `resolution` that is coarse enough to upset a test."""

    resolution: float


class DirectionWarning(SurvbookWarning):
    """Whether mean residual life seems `decreasing` is at odds with the hazard's `trend`."""

    decreasing: bool
    trend: float


class HeavyCensoringWarning(SurvbookWarning):
    """This `share` of a sample is censored, which is too much for a normal approximation."""

    share: float


class ReadingWarning(SurvbookWarning):
    """A file or a text may not mean what it was taken to mean.

    `column` names the column in doubt and `values` holds the cells in doubt, where there are any.
    """

    column: str | None = None
    values: tuple[Any, ...] = ()


class SharedDrawsWarning(SurvbookWarning):
    """The `statistic` of a simulation drew random numbers that its samples may have shared."""

    statistic: str


def warn(warning: SurvbookWarning) -> None:
    """Give a warning at the caller's own line: the first on the way out of survbook."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("survbook."):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
