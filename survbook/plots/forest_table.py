"""The rows of a forest plot, and the columns that are printed beside it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from survbook.core.sample import Sample
from survbook.groups.subgroups import Subgroups
from survbook.models.regression import Regression
from survbook.plots.style import BLACK, BLUE, colour

#: The columns that a forest plot can have, in order. That of the estimates takes their name.
COLUMNS = SUBJECTS, FAILURES, RATIO, P, INTERACTION = (
    "Subjects",
    "Failures",
    "estimate",
    "p",
    "p for\ninteraction",
)
INDENT = "    "


class Row(NamedTuple):
    """One line of a forest plot. A heading has no `point`, which is a value and its two limits."""

    label: Any
    point: Any = None
    #: What is printed beside it, by the name of the column.
    cells: Mapping[str, str] = {}
    shade: str = BLUE


def print_columns(ax: Axes, rows: list[Row], heading: str) -> float:
    """Print the table to the right of the plot. Return the points that it and the labels take."""

    def width(text: Any) -> float:
        return text.get_window_extent().width * 72 / ax.figure.dpi

    def cell(row: Row, name: str) -> str:
        if name == RATIO and row.point is not None and not np.isnan(row.point).all():
            return "{} ({} to {})".format(*map(_figure, row.point))
        return row.cells.get(name, "")

    edge = 0.0
    style: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "annotation_clip": False}
    for name in COLUMNS:
        if not any(texts := [cell(row, name) for row in rows]):
            continue
        title = heading if name == RATIO else name
        column = [
            ax.annotate(title, (1, 1), (0, 0), "axes fraction", weight="bold", va="bottom", **style)
        ]
        for y, text in enumerate(texts):
            column.append(
                ax.annotate(
                    text, (1, y), (0, 0), ("axes fraction", "data"), va="center_baseline", **style
                )
            )
        edge += 12 + max(map(width, column))
        for written in column:
            written.set_x(edge)
    labels = ax.get_yticklabels()
    margin = 8 + max(map(width, labels))
    ax.tick_params(axis="y", pad=margin)
    for label in labels:
        label.set_horizontalalignment("left")
    return margin + edge


def _figure(value: float) -> str:
    """Two decimals, or as many more as two significant figures need."""
    if not np.isfinite(value):
        return "unknown" if np.isnan(value) else "−∞" if value < 0 else "∞"
    plain = 0.1 <= abs(value) < 1e5
    return (f"{value:.{2 * (abs(value) < 100)}f}" if plain else f"{value:.2g}").replace("-", "−")


def _cells(subjects: int, failures: int) -> dict[str, str]:
    return {SUBJECTS: f"{subjects:,.0f}", FAILURES: f"{failures:,.0f}"}


def _pvalue(p: float) -> str:
    return "" if np.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.{2 if p >= 0.1 else 3}f}"


def term_rows(model: Regression, level: float) -> list[Row]:
    """A row for each coefficient. A covariate with levels has a heading and its reference too."""
    frame, data, matrix = model.to_frame(confidence_level=level), model.data, model.matrix
    failed = data.event if isinstance(data, Sample) else np.isfinite(data.high)

    def row(label: Any, place: int | None, inside: Any) -> Row:
        counts = _cells(len(failed[inside]), failed[inside].sum())
        if place is None:
            return Row(label, None, counts | {RATIO: "reference"})
        found = frame.iloc[place]
        return Row(
            label, tuple(found[[model.ratio, "low", "high"]]), counts | {P: _pvalue(found.pvalue)}
        )

    rows = []
    for term, places in matrix.terms.items():
        columns, levels = matrix.x[0, list(places)] != 0, matrix.levels.get(term)
        if levels:
            rows += [Row(term), row(f"{INDENT}{levels[0]}", None, ~columns.any(axis=0))]
        for order, place in enumerate(places):
            name = matrix.names[place]
            label = f"{INDENT}{levels[order + 1]}" if levels else name
            rows.append(row(label, place, columns[order] if "[T." in name else slice(None)))
    return rows


def subgroup_rows(found: Subgroups, level: float) -> list[Row]:
    """A heading for each covariate, a row for each of its levels, and a last row for everyone."""
    frame, rows = found.to_frame(confidence_level=level), []
    for name, part in frame.groupby(level="covariate", sort=False):
        rows.append(Row(name, None, {INTERACTION: _pvalue(part.interaction_pvalue.iloc[0])}))
        for one in part.itertuples():
            point = one.hazard_ratio, one.low, one.high
            rows.append(Row(f"{INDENT}{one.Index[1]}", point, _cells(one.subjects, one.failures)))
    point = found.overall.value, *found.overall.confidence_interval(level)
    rows.append(Row("All", point, _cells(part.subjects.sum(), part.failures.sum()), BLACK))
    return rows


def result_rows(label: Any, result: Any, level: float) -> list[Row]:
    """The label, colour, value and limits of each estimate in one result."""
    try:
        known = hasattr(result, "confidence_interval")
        value, (low, high) = (result.value, (0, 0)) if known else result
    except (AttributeError, TypeError, ValueError):
        raise ValueError(
            "forest takes results with .value and .confidence_interval(), or (value, (low, high))"
        ) from None
    if known:
        low, high = result.confidence_interval(level)
    points = np.reshape(np.broadcast_arrays(value, low, high), (3, -1)).T.astype(float)
    times = getattr(result, "t", getattr(result, "upto", 0))
    if not np.ndim(value):
        names = [label]
    elif np.shape(times) == np.shape(value):
        names = [f"{label} at {t:g}".strip() for t in np.ravel(times)]
    else:
        names = [f"{label} {i + 1}".strip() for i in range(len(points))]
    shade = colour(getattr(result, "method", label)) or BLUE
    return [Row(name, point, shade=shade) for name, point in zip(names, points, strict=True)]
