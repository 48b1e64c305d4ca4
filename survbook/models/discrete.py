"""Logistic regression of the discrete hazard on time and group."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit, xlogy

from survbook.core.arguments import Array, Values, as_times, positive, usable
from survbook.core.results import Estimate, Result
from survbook.core.risk import TIE
from survbook.core.sample import Sample, as_sample
from survbook.models.newton import Derivatives, dot, maximise

MOST_PERIODS = 100_000

#: Binomial rows that may be held in memory, over all groups and all samples of a batch.
MOST_ROWS = 10_000_000


@dataclass(frozen=True, repr=False, eq=False)
class DiscreteHazard(Result):
    """The result of `discrete_hazard`."""

    #: The log odds of failing at time 0 in the first group, and its change per unit of time.
    intercept: Estimate
    slope: Estimate
    #: The log odds ratio of each later group against the first.
    groups: dict[Hashable, Estimate]
    #: The residual deviance and its degrees of freedom, as R's ``glm`` reports them.
    deviance: Values
    df: Values
    baseline: Hashable = field(repr=False)

    def hazard(self, t: Any, group: Hashable = None) -> Values:
        """The chance of failing at `t`, for a subject at risk in this (or the first) group."""
        t, level = as_times(t), self.intercept.value
        if group is not None and group != self.baseline:
            if group not in self.groups:
                raise ValueError(f"the sample has no group {group!r}")
            level = level + self.groups[group].value
        level, slope = (np.asarray(v)[..., *[None] * t.ndim] for v in (level, self.slope.value))
        return expit(level + slope * t)[()]


def _failure_times(sample: Sample) -> tuple[Array, Array]:
    """Each row's distinct failure times (padded with 0), and how many each subject lives to see."""
    ordered = sample.ordered
    time, first = np.atleast_2d(ordered.time, ordered.event & (ordered.opens == range(sample.n)))
    count = first.cumsum(axis=-1)
    atoms = np.zeros((len(time), max(count.max(), 1)))
    atoms[first.nonzero()[0], count[first] - 1] = time[first]
    seen = np.empty_like(count)
    np.put_along_axis(seen, np.atleast_2d(sample.time).argsort(axis=-1), count, axis=-1)
    return atoms, seen


def _periods(sample: Sample, width: float) -> tuple[Array, Array]:
    """The end of each period, and the number of periods in which each subject is at risk."""
    if sample.time.max() > MOST_PERIODS * width:
        raise ValueError(f"a width of {width:g} makes more than {MOST_PERIODS:,} periods")
    time = np.atleast_2d(sample.time) / width
    seen = np.where(sample.event, np.ceil(time * (1 - TIE)).clip(1), np.floor(time * (1 + TIE)))
    ends = width * np.arange(1, max(seen.max(), 1) + 1)
    return np.broadcast_to(ends, (len(time), len(ends))), seen.astype(int)


def _counts(seen: Array, chosen: Array, atoms: int) -> Array:
    """In each row, how many of the chosen subjects leave after 1, 2, ... atoms."""
    slot = seen + (atoms + 1) * np.arange(len(seen))[:, None]
    counts = np.bincount(slot[np.broadcast_to(chosen, slot.shape)], None, len(seen) * (atoms + 1))
    return counts.reshape(len(seen), -1)[:, 1:].astype(float)


def _derivatives(point: Array, x: Array, failures: Array, at_risk: Array) -> Derivatives:
    """`point` holds one intercept for each group, and then the slope."""
    logit = point[:, :-1, None] + point[:, -1:, None] * x
    chance = expit(logit)
    residual, weight = failures - at_risk * chance, at_risk * chance * expit(-logit)
    information = np.zeros((*point.shape, point.shape[-1]))
    each = np.arange(point.shape[-1] - 1)
    information[:, each, each] = weight.sum(axis=-1)
    information[:, -1, :-1] = information[:, :-1, -1] = dot(weight, x)
    information[:, -1, -1] = dot(weight, x * x).sum(axis=-1)
    gradient = np.column_stack([residual.sum(axis=-1), dot(residual, x).sum(axis=-1)])
    value = failures * logit - at_risk * np.logaddexp(0, logit)
    return value.sum(axis=(1, 2)), gradient, information


def _separation(x: Array, failed: Array, survived: Array) -> dict[str, Values]:
    """The likelihood has no maximum just when some line has failures and survivors on its sides."""

    def precede(early: Array, late: Array) -> Array:
        last, first = np.where(early, x, -1).max(axis=-1), np.where(late, x, np.inf).min(axis=-1)
        return (last <= first).all(axis=-1)

    cause = "no finite estimate exists: "
    return {
        "there are no failures to fit": ~failed.any(axis=(1, 2)),
        cause + "a group has no failures": ~failed.any(axis=-1).all(axis=-1),
        cause + "in a group, all at risk fail at once": ~survived.any(axis=-1).all(axis=-1),
        cause + "time separates those who fail from those who survive": (
            precede(failed, survived) | precede(survived, failed)
        ),
    }


def discrete_hazard(sample: Sample, width: float | None = None) -> DiscreteHazard:
    """Binomial-logit regression of the hazard on time, and on the group if there is one.

    Of the r subjects of a group at risk at time t, the number who fail is Binomial(r, h), with
    logit h = intercept + slope t + the group's log odds ratio.

    Parameters
    ----------
    width
        The length of a period, such as a week. Then t is the end of each period; a failure counts
        in the period that holds it, and a censored subject in those completed. Without `width`,
        t runs over the distinct failure times, as in the thesis. That leaves out the times when
        nobody failed, so h rises as the risk set shrinks, whatever the true hazard: **give a
        width before reading the slope as ageing**.

    Raises
    ------
    ValueError
        If the data are separated, so that no finite estimate exists. That row of a batch is NaN.

    Examples
    --------
    >>> from survbook.datasets import remission
    >>> discrete_hazard(remission(), width=1).groups
    {'placebo': Estimate(value=1.77337, standard_error=0.443346)}
    """
    members = (
        {None: np.array(True)}
        if as_sample(sample, "discrete_hazard").group is None
        else sample.members
    )
    x, seen = (
        _failure_times(sample) if width is None else _periods(sample, positive(width, "width"))
    )
    if (rows := x.size * len(members)) > MOST_ROWS:
        raise ValueError(f"the regression would have {rows:,} rows: give a larger width")
    leaving, failures = (
        np.stack([_counts(seen, mask & kind, x.shape[-1]) for mask in members.values()], axis=1)
        for kind in (True, sample.event)
    )
    at_risk, x = leaving[..., ::-1].cumsum(axis=-1)[..., ::-1], x[:, None]
    good = usable(_separation(x, failures > 0, at_risk > failures), sample.is_batch)
    x, failures, at_risk = x[good], failures[good], at_risk[good]
    survivors, unit = at_risk - failures, x.max(axis=-1, keepdims=True)
    start = np.column_stack([np.log(failures.sum(-1) / survivors.sum(-1)), np.zeros(len(x))])
    value, point, information = maximise(_derivatives, start, x / unit, failures, at_risk)
    usable({"the logistic regression did not converge": np.isnan(value)}, sample.is_batch)
    saturated = xlogy(failures, failures) + xlogy(survivors, survivors) - xlogy(at_risk, at_risk)

    def restore(values: Array) -> Values:
        full = np.full(len(good), np.nan)
        full[good] = values
        return full if sample.is_batch else full[0]

    def estimate(weights: Array, per: Values = 1) -> Estimate:
        error = np.sqrt(np.linalg.inv(information) @ weights @ weights)
        return Estimate(restore(point @ weights / per), restore(error / per))

    (first, *later, slope), (baseline, *labels) = np.eye(len(members) + 1), members
    return DiscreteHazard(
        estimate(first),
        estimate(slope, unit.ravel()),
        {label: estimate(own - first) for label, own in zip(labels, later, strict=True)},
        restore(2 * (saturated.sum(axis=(1, 2)) - value)),
        restore((at_risk > 0).sum(axis=(1, 2)) - len(first)),
        baseline,
    )
