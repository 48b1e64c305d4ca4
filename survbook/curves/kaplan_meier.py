"""`kaplan_meier`: the product-limit curve together with its intervals and bands."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.arguments import Seed, as_times, choose, numbers, positive
from survbook.core.results import Interval
from survbook.core.risk import TIE, pick
from survbook.core.sample import Sample, single
from survbook.curves.areas import RestrictedMean
from survbook.curves.bands import band
from survbook.curves.pointwise import METHODS
from survbook.curves.product_limit import ProductLimit

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class KaplanMeier(ProductLimit):
    """The result of `kaplan_meier`. For a batch, every value gains a leading axis."""

    def confidence_interval(
        self,
        t: Any,
        method: str = "log-log",
        confidence_level: float = 0.95,
        *,
        n_resamples: int = 1999,
        rng: Seed = None,
    ) -> Interval:
        """A pointwise interval for S(t).

        Parameters
        ----------
        method
            ``"plain"``, ``"log"``, ``"log-log"`` and ``"logit"`` are symmetric on that scale,
            with Greenwood's variance. ``"bootstrap"`` is the bootstrap-t. All five are (1, 1)
            before the first failure and NaN where S = 0, and all can fall far short of their
            level in a small sample. ``"beta-product"`` is defined at every time, whatever the
            tail rule, and is the one to use at small n. Its lower limit rests on those still at
            risk after `t`, so it is 0 at the last time: where a study stops, ask just before.
        n_resamples, rng
            For the bootstrap. The samples of a batch share their resamples, so each gets the
            interval it would get alone. Their results are then correlated, and `simulate`
            understates the Monte Carlo error: judge it from the spread of separate runs.
        """
        limits = choose(METHODS, method)
        rank = self.sample.ordered.rank(t)
        low, high = limits(self, rank, confidence_level, n_resamples=n_resamples, rng=rng)
        if method == "beta-product":
            return Interval(low[()], high[()])
        return Interval(self._blank_tail(low, t), self._blank_tail(high, t))

    def quantile_interval(
        self,
        p: Any,
        method: str = "log-log",
        confidence_level: float = 0.95,
        *,
        n_resamples: int = 1999,
        rng: Seed = None,
    ) -> Interval:
        """An interval for the `p` quantile, by inverting `confidence_interval`.

        Its ends are the first times at which the lower and the upper limit fall to 1 - p.
        An end that is never reached is inf, and one that is reached from the start is 0. Only
        ``"beta-product"`` has an upper limit where the curve is 0, so the others can be open
        even though every subject has failed.
        """
        limits = choose(METHODS, method)
        ranks = np.broadcast_to(np.arange(self.sample.n + 1), self.steps.shape)
        options = {"n_resamples": n_resamples, "rng": rng, "near": 1 - numbers(p, "p")}
        low, high = limits(self, ranks, confidence_level, **options)
        # No lower limit can lie above the curve, so it has reached 0 when the curve has.
        low = np.where(self.steps > 0, low, 0.0)
        return Interval(
            self._each_level(p, lambda level: self._first_time(low <= level))[()],
            self._each_level(p, lambda level: self._first_time(high <= level))[()],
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
        Interval(low=[0.4955, 0.1072, 0.    ], high=[1.    , 0.6407, 0.5045])
        """
        end = np.inf if upto is None else positive(upto, "upto")
        rank = self.sample.ordered.rank(t)
        low, high = (pick(side, rank) for side in band(self, method, scale, confidence_level, end))
        beyond = self._past_end(t) | (as_times(t) * (1 - TIE) > end)
        return Interval(np.where(beyond, 0.0, low)[()], high[()])

    def restricted_mean(self, upto: Any) -> RestrictedMean:
        """The area under the curve from 0 to `upto`: the mean of min(T, upto).

        The variance is the sum over failures of A² d/(r(r - d)), where A is the area from that
        failure to `upto`. Past a censored last time, the tail rule decides the area.

        Examples
        --------
        >>> mean = kaplan_meier(Sample.parse("2, 3+, 5, 6+, 9")).restricted_mean(8)
        >>> mean
        RestrictedMean(value=6, standard_error=1.10755, upto=8)
        >>> mean.confidence_interval(method="beta-product")
        Interval(low=2.2836, high=7.7272)
        """
        area = super().restricted_mean(upto)
        samples = (self.sample.ordered,)
        return RestrictedMean(area.value, area.standard_error, as_times(upto)[()], samples)

    def to_frame(
        self, method: str = "log-log", confidence_level: float = 0.95, **resampling: Any
    ) -> pd.DataFrame:
        """The life table: one row for each distinct time, with a pointwise interval."""
        import pandas as pd

        ordered = single(self.sample, "to_frame").ordered
        time = ordered.time[ordered.closes]
        at_risk = ordered.at_risk[ordered.closes].astype(int)
        failures = ordered.failures[ordered.closes].astype(int)
        low, high = self.confidence_interval(time, method, confidence_level, **resampling)
        return pd.DataFrame(
            {
                "time": time,
                "at_risk": at_risk,
                "failures": failures,
                "censored": -np.diff(at_risk, append=0) - failures,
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
    >>> km.confidence_interval(1, method="beta-product")
    Interval(low=0.478176, high=1)
    """
    return KaplanMeier(sample, tail)
