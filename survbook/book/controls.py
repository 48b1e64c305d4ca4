"""A line plot with controls for the reader.

Matplotlib draws the still picture, and so settles the scales, ticks and colours. Every other view
is sent as points on those axes, and ``controls.js`` only joins them up.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from html import escape
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np

from survbook.book import show
from survbook.core.results import normal_critical
from survbook.studies.table import Table

#: Points are sent as whole numbers, from 0 to this along each axis.
SIDE = 1000


def explore(
    table: Table,
    x: str,
    lines: str,
    controls: Mapping[str, Any],
    caption: str,
    alt: str,
    *,
    names: Mapping[Any, str] | None = None,
    dot: Callable[..., float] | None = None,
    percent: bool = False,
    **options: Any,
) -> None:
    """Show a line plot in which the reader chooses a label on each of the table's other axes.

    All views share their scales, and Monte Carlo errors are bands. Where scripts do not run, the
    reader sees a still picture of the first view.

    Parameters
    ----------
    x, lines
        The axis that runs across, whose labels are numbers, and that whose labels are the lines.
    controls
        ``{axis: its label in the first view}``. Labels that start with a digit get a slider,
        and others a menu.
    caption, alt
        As in `figure`. The alt text describes the first view.
    names
        ``{label: text}``, for a legend that says more than the lines' labels.
    dot
        Where along `x` to mark a line. It is called with the line's label, then each control's.
    percent
        Whether to write the vertical scale in percentages.
    options
        As in `plots.lines`: `reference`, `xlabel`, `ylabel`, `ylim`, `yscale` and so on.

    Examples
    --------
    >>> from survbook import grid
    >>> chance = grid(lambda n, s, k: s ** (k * n), n=[5, 10], s=[0.8, 0.9], k=[1, 2]).table()
    >>> explore(chance, "n", "s", {"k": 2}, "Rarer with n.", "Two lines.")  # doctest: +ELLIPSIS
    {...Rarer with n...}
    """
    from IPython.display import display

    from survbook.plots import performance
    from survbook.plots.style import literal

    if sorted(roles := [x, lines, *controls]) != sorted(table.axes):
        raise ValueError(
            f"the table has the axes {table.axes}, and the figure uses {tuple(roles)}: "
            "give each axis one role, or select one of its labels"
        )
    if not controls:
        raise ValueError("there are no controls: draw with plots.lines, and show it with figure")
    if any(isinstance(label, str) for label in table.labels(x)):
        raise ValueError(f"the labels of {x}, which runs across, must be numbers")
    table.select(**controls)  # refuses a first view that the table lacks
    views, first = _views(table, x, lines, list(controls)), tuple(controls.values())
    across, labels = sorted(table.labels(x)), table.labels(lines)
    dots = {view: _dots(values, view, dot) for view, (values, _) in views.items()}

    options.setdefault("marker", "o" if len(across) <= 12 else "")
    ax = performance.lines(views[first][0], mcse=views[first][1], legend=False, **options)
    drawn = ax.get_lines()[: len(labels)]
    for line, point in zip(drawn, dots[first], strict=True):
        ax.plot(*point, "o", color=line.get_color())
    for values, _ in views.values():
        ax.update_datalim([(at, y) for at, row in values.iterrows() for y in row])
    ax.autoscale_view()
    if percent:
        ax.yaxis.set_major_formatter(lambda y, _: f"{100 * y:g}%")
    legend = [(names or {}).get(label) or performance.named(lines, label) for label in labels]
    columns = len(legend) if len(legend) <= 4 else 3
    ax.figure.legend(drawn, map(literal, legend), loc="outside upper center", ncols=columns)
    ax.set_title(literal(";  ".join(f"{axis}: {_text(at)}" for axis, at in controls.items())))

    data = {
        "alt": caption,
        "controls": [
            {
                "name": axis,
                "labels": list(map(_text, table.labels(axis))),
                "first": table.labels(axis).index(label),
            }
            for axis, label in controls.items()
        ],
        "lines": [
            {"name": name, "colour": line.get_color(), "marked": bool(options["marker"])}
            for name, line in zip(legend, drawn, strict=True)
        ],
        "x": _scale(ax.xaxis) | {"points": _placed(ax.xaxis, across)},
        "y": _scale(ax.yaxis) | {"reference": _placed(ax.yaxis, options.get("reference"))[0]},
        "views": [_curves(ax, y, errors, dots[view]) for view, (y, errors) in views.items()],
    }
    png, width = show.picture(ax)
    # No label can end the script, since JSON may spell "<" by its number.
    text = json.dumps(data, separators=(",", ":")).replace("<", r"\u003c")
    script = files("survbook.book").joinpath("controls.js").read_text(encoding="utf-8")
    html = f'<img alt="{escape(alt)}" width="{width}" src="data:image/png;base64,{png}">'
    html += f"<script>{{\n{script}explore(document.currentScript, {text});\n}}</script>"
    html = show.boxed(html + show.caption_html(caption), "Figure")
    display({"text/html": html, "text/plain": caption, "image/png": png}, raw=True)


def _text(label: Any) -> str:
    return f"{label:g}" if isinstance(label, float) else str(label)


def _views(table: Table, x: str, lines: str, controls: list[str]) -> dict[Any, list[Any]]:
    """For each setting of the controls, the values and their errors. All have the same layout."""
    whole = table.pivot([*controls, lines], x)
    frames = [whole.wide(part).sort_index() for part in ("value", "mcse")]
    labels = table.labels(lines)
    return {
        view: [
            frame.reindex(columns=[(*view, label) for label in labels]).set_axis(labels, axis=1)
            for frame in frames
        ]
        for view in product(*map(table.labels, controls))
    }


def _dots(values: Any, view: tuple[Any, ...], dot: Callable[..., float] | None) -> list[Any]:
    """The marked point of each line, which is NaN if it lies beyond the line's ends."""
    points = []
    for label, y in values.items():
        at = dot(label, *view) if dot else np.nan
        height = np.interp(at, y.index, y, left=np.nan, right=np.nan)
        points.append((np.nan if np.isnan(height) else at, height))
    return points


def _placed(axis: Any, values: Any) -> list[int | None]:
    """How far along a Matplotlib axis each value lies; None if it has no place."""
    scale = axis.get_transform().transform
    low, high = scale(axis.get_view_interval())
    with np.errstate(all="ignore"):
        shares = (scale(np.array(values, dtype=float, ndmin=1)) - low) / (high - low)
    return [round(SIDE * share) if np.isfinite(share) else None for share in shares]


def _scale(axis: Any) -> dict[str, Any]:
    """The label of a Matplotlib axis, and the ticks that are in view."""
    ticks, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    texts = formatter.format_ticks(ticks)
    if formatter.get_offset():
        texts = [f"{tick:g}" for tick in ticks]
    pairs = zip(_placed(axis, ticks), texts, strict=True)
    shown = [(at, text) for at, text in pairs if at is not None and 0 <= at <= SIDE]
    return {"label": axis.get_label_text().replace(r"\$", "$"), "ticks": shown}


def _curves(ax: Any, values: Any, errors: Any, dots: list[Any]) -> list[dict[str, Any]]:
    """One view, as points on the axes: each line, its band and its dot."""
    curves = []
    for (label, y), (at, height) in zip(values.items(), dots, strict=True):
        margin = normal_critical(0.95) * errors[label]
        edges = [y - margin, y + margin] if margin.notna().any() else []
        curves.append(
            {
                "y": _placed(ax.yaxis, y),
                "band": [_placed(ax.yaxis, edge) for edge in edges],
                "dot": _placed(ax.xaxis, at) + _placed(ax.yaxis, height),
            }
        )
    return curves
