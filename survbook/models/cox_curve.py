"""The survival curve that a Cox regression gives for chosen values of the covariates."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import gammaincinv, ndtri

from survbook.core.arguments import Array, Values, as_times, choose
from survbook.core.results import Interval, Result, sided
from survbook.core.risk import Ordered, pad, running_sum
from survbook.core.warnings import FewFailuresWarning, warn
from survbook.models.risk_sets import sums

if TYPE_CHECKING:
    from survbook.models.cox import Fitted

#: With fewer failures in the subject's own group, the limits for its curve are too low too often.
FEWEST = 3


def _log_log(now: Array, _: Array, tail: float) -> tuple[Array, Array]:
    hazard, counting, fitting = now
    factor = np.exp(-ndtri(tail) * np.sqrt(counting + fitting) / (hazard + (hazard == 0)))
    return hazard / factor, hazard * factor


def _gamma(now: Array, one_more: Array, tail: float) -> tuple[Array, Array]:
    def limit(moments: Array, chance: float) -> Array:
        hazard, counting, fitting = moments
        # On the log scale, the margins for the count and for the coefficients add as squares.
        shape = hazard**2 / counting
        margin = np.log(gammaincinv(shape, chance) / shape)
        margin = np.hypot(margin, ndtri(chance) * np.sqrt(fitting) / hazard)
        return np.where((hazard > 0) & (hazard < np.inf), np.exp(np.sign(chance - 0.5) * margin), 1)

    return now[0] * limit(now, tail), one_more[0] * limit(one_more, 1 - tail)


#: From the hazard with its two variances, now and after one more failure, to its two limits.
LIMITS = {"gamma": _gamma, "log-log": _log_log}


@dataclass(frozen=True, repr=False, eq=False)
class CoxCurve(Result):
    """The result of `CoxRegression.at`: survival for a subject with the covariates `condition`.

    Each failure adds exp(x·β) over the total of its risk set to the cumulative hazard H (Breslow,
    1972, with Efron's rule at ties), and survival is exp(-H), as in R's ``survfit``. The curve
    stays level after the last failure. With late entry it is survival given survival to the first
    entry, and it takes the hazard to be 0 while nobody is at risk.
    """

    condition: dict[str, Any]
    _fit: Fitted = field(repr=False)
    #: For each subject that is asked about, its columns and its stratum; and their own shape.
    _subjects: list[tuple[Array, int]] = field(repr=False)
    _shape: tuple[int, ...] = field(repr=False)

    def _hazards(self, t: Any) -> Array:
        """H and its variances from counting and from fitting β: now, and after one more failure."""
        fit, t = self._fit, as_times(t)
        maximum, places = fit.maximum, fit.maximum.likelihood.places
        watched = np.where(places.joins, 1, -1).cumsum(axis=-1) > 0
        score = maximum.likelihood.score(maximum.point)
        risk_sets = sums(score, places, watched)
        log_total, mean = risk_sets.log_total, risk_sets.means(maximum.likelihood.x)
        found = []
        for columns, stratum in self._subjects:
            x, inside = (columns - fit.centre) / fit.scale, places.stratum == stratum
            step = np.exp(np.sum(x * maximum.point, axis=-1, keepdims=True) - log_total)
            slope = step * (x[..., None] - mean).swapaxes(0, 1)
            steps = np.stack([step, step**2, *slope])[..., ::-1]
            # Backwards, the places run forward in time. Other strata come before 0, or never.
            time = np.where(inside, fit.time, np.where(places.stratum > stratum, -1, np.inf))
            ordered = Ordered(time[:, ::-1], (inside & places.event)[:, ::-1])
            passed, coming = ordered.rank(t.ravel()), ordered.rank(t.ravel(), "left")
            now = running_sum(np.where(ordered.event, steps, 0))
            now = np.take_along_axis(now, passed[None], axis=-1)
            more = now + np.take_along_axis(pad(steps, after=0), coming[None], axis=-1)
            anyone = pad((inside & watched)[:, ::-1], after=False)
            more[0, ~np.take_along_axis(anyone, coming, axis=-1)] = np.inf
            for total in (now, more):
                total[2] = np.einsum("jrt,rjk,krt->rt", total[2:], maximum.covariance, total[2:])
            both = np.stack([now[:3], more[:3]]).transpose(2, 0, 1, 3)
            both[~(fit.finite() & inside.any(axis=-1))] = np.nan
            found.append(fit.spread(both))
        return np.moveaxis(
            np.reshape(found, (*self._shape, 2, 3, t.size)), (-3, -2), (0, 1)
        ).reshape(2, 3, *self._shape, *t.shape)

    def _least_failures(self) -> int:
        """The fewest failures among those who share a subject's value of a two-valued column."""
        fit, likelihood = self._fit, self._fit.maximum.likelihood
        x, failed = likelihood.x[0], np.atleast_2d(likelihood.places.event)[0]
        two = ((x == x.min(axis=1, keepdims=True)) | (x == x.max(axis=1, keepdims=True))).all(
            axis=1
        )
        own = np.array([(columns - fit.centre[0]) / fit.scale[0] for columns, _ in self._subjects])
        shared = np.isclose(x[two][:, failed], own[:, two, None]).sum(axis=-1)
        # A value between the two, such as a mean, is no group's.
        return int(shared.min(where=shared > 0, initial=FEWEST))

    @np.errstate(all="ignore")
    def cumulative_hazard(self, t: Any) -> Values:
        """The estimate of H(t)."""
        return self._hazards(t)[0, 0]

    def sf(self, t: Any) -> Values:
        """The estimate of P(T > t)."""
        return np.exp(-self.cumulative_hazard(t))

    def sf_interval(
        self,
        t: Any,
        *,
        method: str = "gamma",
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
    ) -> Interval:
        """A pointwise interval for S(t).

        Parameters
        ----------
        method
            ``"log-log"`` is the large-sample interval, symmetric in log H, which R gives with
            ``conf.type="log-log"``. It has no width until the first failure.

            ``"gamma"`` treats H as a weighted count of failures. Its limits come from gamma laws,
            the upper one with one more failure at t, and each is widened for the error in β. The
            lower limit for S is 0 when nobody is at risk. Its level is only simulated (Chapter 14),
            and it is too often too low for a group that has only one or two failures. For one
            sample, that gives a `FewFailuresWarning`.
        """
        if not self._fit.is_batch and (failures := self._least_failures()) < FEWEST:
            message = (
                f"a group to which this subject belongs has only {failures} of the failures, so "
                "the limits for its survival can be too low"
            )
            warn(FewFailuresWarning(message, failures=failures))
        with np.errstate(all="ignore"):
            limits, (now, one_more) = choose(LIMITS, method), self._hazards(t)
            low, high = sided(
                lambda tail: tuple(np.exp(-h) for h in limits(now, one_more, tail)[::-1]),
                confidence_level,
                alternative,
                (0.0, 1.0),
            )
        return Interval(low, high, method, "proportional hazards")
