"""Probability paper: percent failed against time, on scales that make a family straight."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from survbook.core.arguments import Array, choose, probability
from survbook.core.inspections import Inspections
from survbook.core.sample import Sample
from survbook.core.subjects import refuse_batch
from survbook.curves.kaplan_meier import kaplan_meier
from survbook.curves.turnbull import turnbull
from survbook.models.accelerated import AcceleratedFit, as_condition
from survbook.models.families import FAMILIES, Model
from survbook.models.likelihood import fit
from survbook.models.terms import failed
from survbook.plots.layout import BOUND_POINTS, log_axis
from survbook.plots.probability import figures, fitted_by, shown
from survbook.plots.style import BLACK, GREY, PALETTE, literal

PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])
MARKERS = "os^vP<>X"
MOST_LINES = 24
#: For each alternative, what its bounds are called and which ends they are.
SIDES = {
    "two-sided": ("bounds", [0, 1]),
    "greater": ("lower bound", [0]),
    "less": ("upper bound", [1]),
}
#: How a lower and an upper bound are rounded, so that neither claims more than it should.
OUTWARDS = ("ROUND_FLOOR", "ROUND_CEILING")


def described(condition: Mapping[str, Any]) -> str:
    """A condition in words, as in temp = 130, volts = 12."""
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in condition.items()
    )


def in_use(model: AcceleratedFit, use: Any) -> dict[str, Any]:
    """The one condition in use, once the model has accepted it."""
    use = as_condition(use)
    if np.ndim(model.at(use).location):
        raise ValueError("use= is one condition: give one value of each covariate")
    return use


def life_axis(ax: Axes, name: str, times: Array, label: str) -> None:
    """A logarithmic axis of time with a grid, which holds all of `times` but 0 and infinity."""
    times = times[(times > 0) & (times < np.inf)]
    ends = np.array([times.min(), times.max()]) if len(times) else np.ones(2)
    margin = max((ends[1] / ends[0]) ** 0.04, 1.05)
    ax.set(**{f"{name}lim": ends * [1 / margin, margin], f"{name}label": literal(label)})
    log_axis(ax, name)
    getattr(ax, f"{name}axis").set_major_formatter(lambda t, _: figures(t))
    ax.grid(color="0.8", linewidth=0.6)
    ax.grid(which="minor", axis=name, color="0.92", linewidth=0.5)  # type: ignore[arg-type]
    ax.set_axisbelow(True)


def legend_below(ax: Axes, **options: Any) -> None:
    """A legend under the axes, where it hides nothing."""
    below = ax.transAxes + ScaledTranslation(0, -0.55, ax.figure.dpi_scale_trans)
    ax.legend(
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=below,
        fontsize=9,
        frameon=False,
        borderaxespad=0,
        **options,
    )


@dataclass(frozen=True)
class _Series:
    """Some units, a fitted line or both, and what the legend says of them."""

    label: str
    data: Sample | Inspections | None
    model: Any
    how: str = ""
    #: Whether the line gets bounds and a B life.
    marked: bool = True

    @property
    def heading(self) -> str:
        if self.data is None:
            return self.label
        counted = f"{failed(self.data).sum():,} of {self.data.n:,} failed"
        return f"{self.label}: {counted}" if self.label else counted

    def points(self) -> tuple[Array, Array]:
        """The times of failure, and the estimated shares failed, which assume no family."""
        if self.data is None or not failed(self.data).any():
            return np.empty(0), np.empty(0)
        if isinstance(self.data, Inspections):
            (masses,) = turnbull(self.data).masses
            t, steps, exact = masses.high, masses.steps, masses.low == masses.high
        else:
            t, exact = np.unique(self.data.time[self.data.event]), np.True_
            steps = np.append(1, kaplan_meier(self.data).sf(t))
            # With late entry, the fit supplies the share that failed before anybody was watched.
            steps *= 1 if self.model is None else self.model.sf(self.data.start)
        shares = 1 - np.where(exact, (steps[:-1] + steps[1:]) / 2, steps[1:])
        kept = np.flatnonzero((t > 0) & (shares < 1))
        kept = kept[shown(t[kept])] if len(kept) else kept
        return t[kept], shares[kept]


def _single(label: str, source: Any, family: str) -> _Series:
    """One fit or sample. Among several, a sample that cannot be fitted keeps its points."""
    if isinstance(source, Sample | Inspections):
        refuse_batch(source, "probability_paper")
        try:
            source = fit(source, family)
        except ValueError:
            if not label:
                raise
            return _Series(label, source, None, "no line, since no fit exists")
    if not (isinstance(source, Model) or hasattr(source, "assumption") and hasattr(source, "sf")):
        raise ValueError(f"expected a sample or a fit, not {type(source).__name__}")
    if np.ndim(source.quantile(0.5)):
        raise ValueError("probability_paper takes one sample, not a batch")
    if not isinstance(source, Model):
        return _Series(label, None, source, f"Maximum likelihood: {source.assumption}")
    estimates = ", ".join(f"{name} {figures(value)}" for name, value in source.params.items())
    how = f"{source.family.capitalize()}, {fitted_by(source)}: {estimates}"
    return _Series(label, getattr(source, "data", None), source, how)


def _series(source: Any, family: str, use: Mapping[str, Any] | None) -> list[_Series]:
    if isinstance(source, AcceleratedFit):
        refuse_batch(source.data, "probability_paper")
        if (count := len(source.data._strata(list(source.matrix.levels))[1])) > MOST_LINES:
            raise ValueError(f"{count} conditions are too many to draw: use plots.residuals")
        tested = [
            _Series(described(condition), units, source.at(condition), marked=False)
            for condition, units in source.conditions()
        ]
        if use is None:
            return tested
        use = in_use(source, use)
        return [*tested, _single(f"In use, {described(use)}", source.at(use), family)]
    if use is not None:
        raise ValueError("use= is a condition of a model from accelerated()")
    if isinstance(source, Sample | Inspections) and source.group is not None:
        source = source.split()
    if not isinstance(source, Mapping):
        return [_single("", source, family)]
    if not 0 < len(source) <= MOST_LINES:
        raise ValueError(f"the paper holds from 1 to {MOST_LINES} lines, not {len(source)}")
    return [_single(str(label), one, family) for label, one in source.items()]


def _rule(ax: Axes, family: str, shares: Array) -> Array:
    """Rule the percent axis to hold these shares, and return some that are evenly spaced on it."""
    law = FAMILIES[family]

    def height(percent: Array) -> Array:
        return law.inverse(-np.log1p(-np.clip(percent / 100, 1e-300, 1 - 1e-16)))

    def percent(w: Array) -> Array:
        return -100 * np.expm1(-law.cumulative_hazard(np.clip(w, -700, 700)))

    low, high = min(1, 70 * shares.min()), percent(height(100 * shares.max()) + 0.6)
    ax.set_yscale("function", functions=(height, percent))
    ticks = PERCENTS if low > 0.05 else PERCENTS[~np.isin(PERCENTS, [0.2, 0.5, 2, 5, 20, 30, 70])]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(ylim=(low, min(high, 100 - 30 * (1 - shares.max()) ** 2)), ylabel="Percent failed")
    bottom, top = height(np.array(ax.get_ylim()))
    return percent(np.linspace(bottom, top, BOUND_POINTS)) / 100


def probability_paper(
    source: Sample | Inspections | Model | AcceleratedFit | Mapping[Any, Any],
    family: str | None = None,
    ax: Axes | None = None,
    *,
    use: Mapping[str, Any] | None = None,
    b_life: float | None = 0.1,
    bounds: float | None = 0.95,
    bounds_method: str | None = None,
    alternative: str = "two-sided",
    xlabel: str = "Time",
) -> Axes:
    """Percent failed against time, with the fitted line, its bounds and the B10 life.

    A point is the middle of Kaplan-Meier's step at a failure, or Turnbull's estimate at an
    inspection, so failures at one time share a point. With late entry, the points take the share
    that failed before the first entry from the fit. The legend says how each line was fitted,
    and rounds a lower bound down and an upper bound up.

    Parameters
    ----------
    source
        A sample or `Inspections`, of which each group is fitted by maximum likelihood; a fit; or a
        mapping from labels to samples or fits. The result of `accelerated` gives parallel lines,
        one for each condition tested.
    family
        Whose paper to draw, and what to fit to a sample. By default it is that of the first fit, or
        the Weibull. A fit of another family is a curve.
    use
        For the result of `accelerated`, a condition such as ``{"temp": 130}``. Its line alone has
        bounds and a B life.
    b_life
        The share failed at which to mark the life, or None for no mark.
    bounds, bounds_method, alternative
        The level of the fit's pointwise `quantile_interval`, or None for no bounds; its method;
        and ``"greater"`` for a lower bound on life alone.
    """
    given = source.values() if isinstance(source, Mapping) else [source]
    families = [one.family for one in given if hasattr(one, "family")]
    family = family or next(iter(families), "weibull")
    choose(FAMILIES, family, "family")
    series = _series(source, family, use)
    mark = [] if b_life is None else [probability(b_life, "b_life")]
    options = None
    if bounds is not None:
        level = probability(bounds, "bounds")
        options = {"confidence_level": level, "method": bounds_method, "alternative": alternative}
    points = [one.points() for one in series]
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 4.6 + 0.3 * len(series)), layout="constrained")[1]
    p = _rule(ax, family, np.concatenate([mark or [0.1], *(shares for _, shares in points)]))
    in_view, legend = [t for t, _ in points], []
    for index, (one, (t, shares)) in enumerate(zip(series, points, strict=True)):
        shade = BLACK if one.data is None else PALETTE[index % (len(PALETTE) - 1)]
        style: dict[str, Any] = {"color": shade, "marker": MARKERS[index % 8] if len(t) else None}
        size, words = 5 if len(t) <= 50 else 2.5, [one.heading, one.how]
        ax.plot(t, 100 * shares, linestyle="", markersize=size, zorder=3, **style)
        if one.model is not None:
            in_view.append(one.model.quantile(p))
            ax.plot(in_view[-1], 100 * p, color=shade, linewidth=1.3)
        if one.model is not None and one.marked:
            said, limits = _mark(ax, one.model, p, mark, options, shade)
            words.append(said)
            in_view.append(limits)
        label = literal("\n".join(filter(None, words)))
        legend.append(Line2D([], [], label=label, linewidth=1.3 * (one.model is not None), **style))
    for share in mark:
        ax.axhline(100 * share, color=GREY, linestyle="--", linewidth=0.9)
    life_axis(ax, "x", np.concatenate(in_view), xlabel)
    ax.set_title(_title(source, family), loc="left")
    legend_below(ax, handles=legend)
    return ax


def _title(source: Any, family: str) -> str:
    title = f"{family.replace('exponential', 'weibull').capitalize()} paper"
    if not isinstance(source, AcceleratedFit):
        return title
    name = "sigma" if source.family == "lognormal" else "shape"
    shared = "assumed" if source.known_shape else "common"
    value = figures(source.spread if name == "sigma" else source.shape)
    how = f"{source.family.capitalize()} regression by maximum likelihood"
    return f"{title}\n{how}, {shared} {name} {value}"


def _mark(
    ax: Axes, model: Any, p: Array, mark: list[float], options: dict[str, Any] | None, shade: str
) -> tuple[str, Array]:
    """Draw a line's bounds and B life. Return the words for them, and the times to keep in view."""
    lives = model.quantile(mark)
    ax.plot(lives, 100 * np.array(mark), "D", color=shade, markerfacecolor="white", zorder=4)
    words = [f"B{100 * share:g} = {figures(life)}" for share, life in zip(mark, lives, strict=True)]
    if options is None or not hasattr(model, "quantile_interval"):
        return "".join(words), lives
    limits = model.quantile_interval(np.append(p, mark), **options)
    name, sides = SIDES[options["alternative"]]
    curves, marked = np.split(np.array(limits)[sides], [len(p)], axis=-1)
    ax.plot(curves.T.clip(1e-300, 1e300), 100 * p, "--", color=shade, linewidth=0.9)
    said = f"{100 * options['confidence_level']:g}% {name} ({limits.method}, dashed)"
    ends = " to ".join(map(figures, marked.flat, [OUTWARDS[side] for side in sides]))
    said = "; ".join([*words, f"{said} {ends}".strip()])
    if np.isinf(model.quantile(0.5)):  # With no failures, the bound is all that there is.
        return said, curves[0]
    # A limit may be many decades away, and would squeeze the data into a corner.
    return said, marked.ravel().clip(lives / 100, lives * 100)
