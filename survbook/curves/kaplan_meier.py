"""`kaplan_meier`: the product-limit curve together with its intervals and bands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.arguments import (
    Array,
    Seed,
    Values,
    as_times,
    choose,
    numbers,
    positive,
    probability,
)
from survbook.core.results import Interval
from survbook.core.risk import TIE, pick
from survbook.core.sample import Sample, as_sample, single
from survbook.curves.areas import RestrictedMean
from survbook.curves.bands import band, band_holds
from survbook.curves.cautions import few_behind, warn_of_default, warn_of_thin_start
from survbook.curves.curve import Curve
from survbook.curves.pointwise import METHODS
from survbook.curves.product_limit import ProductLimit

if TYPE_CHECKING:
    import pandas as pd


def _at_times(
    method: str, curve: KaplanMeier, t: Any, tail: float, **resampling: Any
) -> list[Values]:
    """The limits of a method that rests on the estimate, and so is undefined where that is."""
    limits = METHODS[method](curve, curve.sample.ordered.rank(t), tail, **resampling)
    return [curve._blank_tail(end, t) for end in limits]


@dataclass(frozen=True, repr=False, eq=False)
class KaplanMeier(ProductLimit):
    """The result of `kaplan_meier`. For a batch, every value gains a leading axis."""

    _LIMITS = {**{method: partial(_at_times, method) for method in METHODS}, **Curve._LIMITS}

    def sf_interval(
        self,
        t: Any,
        *,
        method: str = "beta-product",
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
        n_resamples: int = 1999,
        rng: Seed = 0,
    ) -> Interval:
        """A pointwise interval for S(t).

        Parameters
        ----------
        method
            ``"beta-product"`` (Fay, Brittain and Proschan 2013) holds its level at small n. It
            is defined at every time, whatever the tail rule. Its lower limit rests on those known
            to be alive at `t`, and a subject censored at `t` is one of them: so do not round
            censored times up. With late entry it rests on the least number under observation at
            any time up to `t`. Where nobody is censored before `t` and nobody enters late, it is
            the Clopper-Pearson interval and its level is proved; elsewhere it is simulated.

            ``"log-log"``, ``"plain"``, ``"log"`` and ``"logit"`` are symmetric on that scale, with
            Greenwood's variance. ``"bootstrap"`` is the bootstrap-t. All five are (1, 1) before
            the first failure and NaN where S = 0, and all can fall far short of their level.
        alternative
            ``"greater"`` gives a one-sided lower bound, and ``"less"`` an upper one.
        n_resamples, rng
            For the bootstrap, which refuses late entry. Each sample of a batch has its own
            resamples.

        Examples
        --------
        >>> closed = kaplan_meier(Sample.parse("10 20 30" + " 60+" * 7))
        >>> closed.sf_interval(60)
        Interval(low=0.347547, high=0.93326, method='beta-product')
        """
        resampling = {"n_resamples": n_resamples, "rng": rng}
        return self._sf_interval(t, method, confidence_level, alternative, **resampling)

    def confidence_interval(
        self,
        t: Any,
        method: str | None = None,
        confidence_level: float = 0.95,
        *,
        n_resamples: int = 1999,
        rng: Seed = None,
    ) -> Interval:
        """The older name of `sf_interval`, whose default is ``"log-log"``.

        Leaving the method unnamed gives a `DefaultMethodWarning` with at most 50 subjects, or at a
        time with fewer than five failures before it or five at risk.
        """
        if method is None:
            warn_of_default(method := "log-log", few_behind(self.sample.ordered, t))
        resampling = {"n_resamples": n_resamples, "rng": rng}
        return self._sf_interval(t, method, confidence_level, "two-sided", **resampling)

    def quantile_interval(
        self,
        p: Any,
        method: str | None = None,
        confidence_level: float = 0.95,
        *,
        n_resamples: int = 1999,
        rng: Seed = None,
    ) -> Interval:
        """An interval for the `p` quantile, by inverting `sf_interval`.

        Its ends are the first times at which, or just after which, the lower and the upper limit
        fall to 1 - p. An end that is never reached is inf, and one that is reached at once is
        `start`. Only ``"beta-product"`` has an upper limit where the curve is 0, so the others can
        be open even though every subject has failed. Pass that method in a small sample. The
        default is ``"log-log"``, and it warns if `confidence_interval` would at the estimate.
        """
        if method is None:
            method = "log-log"
            if not self.sample.is_batch:
                estimate = np.nan_to_num(self.quantile(p), nan=np.inf)
                warn_of_default(method, few_behind(self.sample.ordered, estimate))
        limits = choose(METHODS, method)
        ranks = np.broadcast_to(np.arange(self.sample.n + 1), self.steps.shape)
        options = {"n_resamples": n_resamples, "rng": rng, "near": 1 - numbers(p, "p")}
        low, high = limits(self, ranks, (1 - probability(confidence_level)) / 2, **options)
        # No lower limit can lie above the curve, so it has reached 0 when the curve has.
        low = np.where(self.steps > 0, low, 0.0)
        return Interval(
            self._each_level(p, lambda level: self._first_time(low <= level)),
            self._each_level(p, lambda level: self._first_time(high <= level)),
            method,
        )

    def confidence_band(
        self,
        t: Any,
        method: str = "hall-wellner",
        confidence_level: float = 0.95,
        *,
        scale: str = "arcsine",
        upto: float | None = None,
    ) -> Interval:
        """A band that holds S(t) at all times at once, in large samples.

        It is fitted from the first failure to the last observation or `upto`, whichever is
        earlier, and only while the curve is above 0. Outside that range it says just what follows
        because S cannot rise: before it the upper limit is 1, after it the lower limit is 0, and
        the other limit is carried over. With no such range it is (0, 1). The tail rule is ignored.

        Parameters
        ----------
        method
            With Greenwood's sum Q, the margin for log S is c(1 + nQ)/√n for ``"hall-wellner"``,
            and c√Q for ``"equal-precision"`` (Nair's). The critical value c is computed for each
            sample's range, from the Brownian bridge.
        scale
            The band is symmetric on this scale: ``"arcsine"`` (of √S), ``"plain"``, ``"log"``,
            ``"log-log"`` or ``"logit"``. Only on the first does the equal-precision band come
            near its level.
        upto
            The last time of interest. Under heavy censoring, a band that runs on to where few
            are at risk falls short of its level however large the sample.

        Examples
        --------
        >>> from survbook.datasets import ball_bearings
        >>> kaplan_meier(ball_bearings()).confidence_band([10, 70, 200])
        Interval(low=[0.4955, 0.1072, 0.    ], high=[1.    , 0.6407, 0.5045],
                 method='hall-wellner')
        """
        end = np.inf if upto is None else positive(upto, "upto")
        rank = self.sample.ordered.rank(t)
        low, high = (pick(side, rank) for side in band(self, method, scale, confidence_level, end))
        beyond = self._past_end(t) | (as_times(t) * (1 - TIE) > end)
        return Interval(np.where(beyond, 0.0, low), high, method)

    def band_covers(
        self,
        sf: Callable[[Array], Array],
        method: str = "hall-wellner",
        confidence_level: float = 0.95,
        *,
        scale: str = "arcsine",
        upto: float | None = None,
    ) -> Values:
        """Whether `confidence_band` holds the continuous survivor function `sf` at every time.

        The band is flat between observations and `sf` falls, so the ends of each step decide, and
        no grid of times is needed. The mean over a batch is the band's coverage.

        Examples
        --------
        >>> from survbook.datasets import ball_bearings
        >>> km = kaplan_meier(ball_bearings())
        >>> [bool(km.band_covers(lambda t: np.exp(-((t / 82) ** k)))) for k in (2, 0.5)]
        [True, False]
        """
        as_sample(self.sample, "band_covers")
        if not callable(sf):
            raise ValueError("sf must be a function of time, such as stats.expon(scale=2).sf")
        end = np.inf if upto is None else positive(upto, "upto")
        return band_holds(self, sf, method, scale, confidence_level, end)

    def restricted_mean(self, upto: Any) -> RestrictedMean:
        """The area under the curve from 0 to `upto`: the mean of min(T, upto).

        The variance is the sum over failures of A² d/(r(r - d)), where A is the area from that
        failure to `upto`. Past a censored last time, the tail rule decides the area. The default
        rule carries the curve forward, as if nobody failed again, so one sample then gives a
        `HorizonWarning`. With ``tail="zero"`` the area stops growing, and with ``"undefined"`` it
        is NaN; neither warns.

        Examples
        --------
        >>> mean = kaplan_meier(Sample.parse("2, 3+, 5, 6+, 9")).restricted_mean(8)
        >>> mean
        RestrictedMean(value=6, standard_error=1.10755, upto=8)
        >>> mean.confidence_interval(method="beta-product")
        Interval(low=2.2836, high=7.7272, method='beta-product')
        """
        area = super().restricted_mean(upto)
        samples = (self.sample.ordered,)
        return RestrictedMean(area.value, area.standard_error, as_times(upto)[()], samples)

    def to_frame(
        self, method: str | None = None, confidence_level: float = 0.95, **resampling: Any
    ) -> pd.DataFrame:
        """The life table: one row for each distinct time, with a pointwise interval.

        The default is ``"log-log"``, which warns with at most 50 subjects or fewer than five
        failures. In a larger table, too, the first and last few rows need ``"beta-product"``.
        With late entry, ``entered`` counts those who have joined since the row before.
        """
        import pandas as pd

        ordered = single(self.sample, "to_frame", entry=True).ordered
        if method is None:
            warn_of_default(method := "log-log", few_behind(ordered, np.inf, left=0))
        time = ordered.time[ordered.closes]
        failures = ordered.failures[ordered.closes].astype(int)
        joined = {}
        if ordered.entry is not None:
            joined["entered"] = np.diff(ordered.entered[ordered.closes], prepend=0).astype(int)
        low, high = self.confidence_interval(time, method, confidence_level, **resampling)
        return pd.DataFrame(
            {
                "time": time,
                **joined,
                "at_risk": ordered.at_risk[ordered.closes].astype(int),
                "failures": failures,
                "censored": np.diff(np.flatnonzero(ordered.closes), prepend=-1) - failures,
                "sf": self.sf(time),
                "standard_error": self.standard_error(time),
                "low": low,
                "high": high,
            }
        )


def kaplan_meier(sample: Sample, tail: str = "carry") -> KaplanMeier:
    """The Kaplan-Meier (1958) estimate of the survivor function.

    S(t) is the product of 1 - d/r over failure times up to t, with d failures among r at risk.
    Groups are pooled: use ``sample.split()`` for one curve each.

    With late entry, r counts those with entry < t <= time, and the curve estimates survival given
    survival to the first entry. If fewer than five are at risk at first, or the risk set empties
    before someone enters, a `ThinStartWarning` suggests a later start for `Sample.given`.
    Bands, the bootstrap, the restricted mean and the mean residual life refuse late entry.

    Parameters
    ----------
    tail
        The curve past a last time that is censored: ``"carry"`` keeps its last value, ``"zero"``
        drops it to 0, and ``"undefined"`` makes it NaN.

    Examples
    --------
    >>> km = kaplan_meier(Sample.parse("2, 3+, 5, 6+, 9"))
    >>> km.sf([1, 2, 5]).round(4).tolist()
    [1.0, 0.8, 0.5333]
    >>> km.sf_interval(1)
    Interval(low=0.478176, high=1, method='beta-product')
    """
    curve = KaplanMeier(sample, tail)
    warn_of_thin_start(sample)
    return curve
