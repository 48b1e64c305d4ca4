"""A fit for each mode of failure, and the life of the whole from their product."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.arguments import Array, Values, as_shares
from survbook.core.labels import find_label
from survbook.core.results import Interval, Result
from survbook.core.roots import edge, root
from survbook.core.sample import Sample, as_sample, single
from survbook.models.likelihood import Fit, fit

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class ModeFits(Result):
    """The result of `fit_modes`: the life of a unit that fails by the first of its modes.

    The intervals take `method`, `confidence_level` and `alternative`, as those of a `Fit` do.
    """

    #: ``{mode: Fit}``. If the modes are independent, each is the life with that mode alone.
    fits: Mapping[Hashable, Fit]
    #: The modes that `without` has taken away.
    removed: tuple[Hashable, ...] = ()

    @property
    def assumption(self) -> str:
        """What every interval takes for granted."""
        kinds = dict.fromkeys(one.assumption for one in self.fits.values())
        families = " or ".join(kinds) + " for each mode"
        return f"{families}, and independent modes" if self.removed else families

    def without(self, mode: Any) -> ModeFits:
        """The life if a mode were removed. It needs independent modes, which data cannot show."""
        gone = find_label(mode, self.fits, "mode")
        if len(self.fits) == 1:
            raise ValueError(f"{gone!r} is the only mode: without it nothing would fail")
        kept = {label: one for label, one in self.fits.items() if label != gone}
        return ModeFits(kept, (*self.removed, gone))

    def cumulative_hazard(self, t: Any) -> Values:
        """-log S(t): the sum over the modes."""
        return sum(one.cumulative_hazard(t) for one in self.fits.values())

    def sf(self, t: Any) -> Values:
        """The chance of surviving every mode to `t`."""
        return np.exp(-self.cumulative_hazard(t))

    def quantile(self, p: Any) -> Values:
        """The time by which a share `p` has failed, by any mode."""
        p, fits = as_shares(p), self.fits.values()
        latest = np.min([one.quantile(p) for one in fits], axis=0)
        with np.errstate(all="ignore"):
            hazard = -np.log1p(-p)
            _, time = edge(
                lambda t: sum(one.hazard_to(t, p.ndim) for one in fits) < hazard,
                np.zeros(latest.shape),
                np.nan_to_num(latest),
            )
        return np.where(np.isfinite(latest), time, latest)[()]

    def sf_interval(self, t: Any, **options: Any) -> Interval:
        """A pointwise interval for the reliability of the whole.

        Each mode's own interval gives its cumulative hazard a margin on either side, and the
        margins are added in squares. Those below the estimates are measured on a logarithmic scale,
        without which the upper limit errs too often. The level is simulated, in Chapter 15.
        """
        hazards = np.array([one.cumulative_hazard(t) for one in self.fits.values()])
        intervals = _each(self.fits, lambda _, one: one.sf_interval(t, **options)).values()
        with np.errstate(all="ignore"):
            most, least = -np.log(np.stack(list(intervals), axis=1))
            total = hazards.sum(axis=0)
            above = np.hypot.reduce(np.where(most == hazards, 0, most - hazards))
            below = np.hypot.reduce(
                np.where(least == hazards, 0, hazards * np.log(hazards / least))
            )
            lowest = np.fmax(total * np.exp(-np.abs(below) / total), least.sum(axis=0))
        return self._interval(np.exp(-total - np.abs(above)), np.exp(-lowest), intervals)

    def _interval(self, low: Array, high: Array, parts: Iterable[Interval]) -> Interval:
        method = " and ".join(dict.fromkeys(str(part.method) for part in parts))
        return Interval(low, high, method, self.assumption)

    def quantile_interval(self, p: Any, **options: Any) -> Interval:
        """An interval for `quantile`, of one sample: `sf_interval` read the other way."""
        p = as_shares(p)
        single(next(iter(self.fits.values())).data, "quantile_interval", entry=True)
        intervals = _each(self.fits, lambda _, one: one.quantile_interval(p, **options)).values()
        # The whole fails no later than any of its modes, which gives each search its start.
        ends = np.min(list(intervals), axis=0).reshape(2, -1)
        side, place = np.nonzero((ends > 0) & np.isfinite(ends))
        start, wanted = ends[side, place], -np.log1p(-p.ravel()[place])

        def excess(x: Array, rows: Array) -> Array:
            limits = np.array(self.sf_interval(start[rows] * np.exp(x), **options))
            return np.log(-np.log(limits[side[rows], np.arange(len(rows))]) / wanted[rows])

        found = root(excess, np.zeros(len(start)), stride=30, reach=(-600, 0))
        ends[side, place] = start * np.exp(np.minimum(found, 0))
        low, high = ends.reshape(2, *p.shape)
        return self._interval(low, high, intervals)

    def to_frame(self, **options: Any) -> pd.DataFrame:
        """One row for each parameter of each mode, as in `Fit.to_frame`."""
        import pandas as pd

        frames = _each(self.fits, lambda _, one: one.to_frame(**options))
        return pd.concat(frames, names=["mode", "parameter"])

    def _summary(self) -> dict[str, Any]:
        params = {label: one.params for label, one in self.fits.items()}
        return {"params": params} | ({"removed": self.removed} if self.removed else {})


def _each(modes: Mapping[Hashable, Any], call: Any) -> dict[Hashable, Any]:
    """``call(label, value)`` for each mode. A refusal says which mode it is about."""
    results = {}
    for label, value in modes.items():
        try:
            results[label] = call(label, value)
        except ValueError as error:
            raise ValueError(f"for the mode {label!r}: {error}") from None
    return results


def fit_modes(
    sample: Sample,
    family: str | Mapping[Any, str] = "weibull",
    *,
    shape: float | Mapping[Any, float] | None = None,
) -> ModeFits:
    """Fit a distribution to each cause of failure, with the other causes counted as censored.

    The likelihood is a product over the modes, so these fits maximise it together, and the
    reliability of the whole is the product of theirs. That much needs only the right families.
    To read one fit as the life with the other modes removed, the modes must be independent.

    Parameters
    ----------
    family, shape
        As in `fit`: one for every mode, or a mapping from modes. A mode that a mapping leaves out
        is Weibull, with its shape estimated. One with fewer than two failures needs a known shape.

    Examples
    --------
    >>> from survbook.datasets import shock_absorbers
    >>> whole = fit_modes(shock_absorbers())
    >>> [round(float(life.quantile(0.1))) for life in (whole, whole.without("mode 1"))]
    [13615, 18410]
    """
    if not (modes := as_sample(sample, entry=True).causes):
        raise ValueError("no failure has a cause to fit: pass cause= to Sample")

    def by_mode(given: Any) -> dict[Hashable, Any]:
        if not isinstance(given, Mapping):
            return dict.fromkeys(modes, given)
        return {find_label(label, modes, "mode"): value for label, value in given.items()}

    families, shapes = dict.fromkeys(modes, "weibull") | by_mode(family), by_mode(shape)
    return ModeFits(
        _each(families, lambda mode, name: fit(sample.only([mode]), name, shape=shapes.get(mode)))
    )
