"""Line plots of a table of results: coverage, length, power, or anything else."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from survbook.core.results import normal_critical
from survbook.plots.layout import log_axis
from survbook.plots.style import GREY, PALETTE, axes, colour, literal
from survbook.studies.table import Table


def named(axis: Any, label: Any) -> str:
    """A label for a legend or a title. Text says what it is, and a number needs its axis."""
    return f"{axis} = {label:g}" if axis and isinstance(label, int | float) else str(label)


def lines(
    table: Table | pd.DataFrame,
    ax: Axes | None = None,
    *,
    mcse: pd.DataFrame | None = None,
    reference: float | None = None,
    legend: bool | str = True,
    marker: str | None = None,
    colours: Mapping[Any, str] | None = None,
    **labels: Any,
) -> Axes:
    """One line for each column against the index. A column named for a method has its colour.

    Parameters
    ----------
    mcse
        Monte Carlo errors, laid out as `table`; they are shaded as a 95% band. A `Table` has
        its own.
    reference
        The height of a dashed line, such as the nominal level.
    legend
        ``"above"`` puts it over the whole figure.
    marker
        By default, dots when there are at most 12 rows.
    colours
        ``{column: colour}``, for any lines whose colour you want to choose.
    labels
        Passed to ``ax.set``: `xlabel`, `ylabel`, `title`, `xscale`, `ylim` and so on.
    """
    if isinstance(table, Table):
        table, mcse = table.wide(), table.wide("mcse")
    if table.index.nlevels > 1:
        raise ValueError(f"x must be one axis, not {table.index.names}: select, or use panels")
    ax = axes(ax)
    x = table.index.map(lambda at: literal(at) if isinstance(at, str) else at).to_numpy()
    chosen = {name: (colours or {}).get(name) or colour(name) for name in table.columns}
    spare = [shade for shade in PALETTE if shade not in chosen.values()] or PALETTE
    used = 0
    for name, y in table.items():
        if (shade := chosen[name]) is None:
            shade, used = spare[used % len(spare)], used + 1
        dots = ("o" if len(table) <= 12 else "") if marker is None else marker
        text = named(table.columns.name, name) if legend == "above" else name
        ax.plot(x, y.to_numpy(), color=shade, marker=dots, label=literal(text))
        if mcse is not None and mcse[name].notna().any():
            margin = normal_critical(0.95) * mcse[name]
            ax.fill_between(x, y - margin, y + margin, color=shade, alpha=0.15, linewidth=0)
    if reference is not None:
        ax.axhline(reference, color=GREY, linestyle="--", linewidth=1, zorder=0)
    for side in "xy":
        if labels.get(f"{side}scale") == "log":
            del labels[f"{side}scale"]
            log_axis(ax, side)
    if len(x) <= 6 and np.issubdtype(x.dtype, np.integer):
        ax.set_xticks(x)
    ax.set(**{"xlabel": literal(table.index.name or "")} | labels)
    if legend == "above":
        across = len(table.columns) if len(table.columns) <= 4 else 3
        ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=across)
    elif legend:
        ax.legend(title=table.columns.name and literal(table.columns.name))
    return ax


def coverage(
    table: Table | pd.DataFrame,
    ax: Axes | None = None,
    *,
    confidence_level: float = 0.95,
    **options: Any,
) -> Axes:
    """Coverage of each method (columns), with the nominal level. Options are as in `lines`."""
    options.setdefault("ylabel", "Coverage")
    return lines(table, ax, reference=confidence_level, **options)


def length(table: Table | pd.DataFrame, ax: Axes | None = None, **options: Any) -> Axes:
    """Mean length of each method's interval (columns). Options are as in `lines`."""
    options.setdefault("ylabel", "Mean length")
    return lines(table, ax, **options)


def power(
    table: Table | pd.DataFrame, ax: Axes | None = None, *, level: float = 0.05, **options: Any
) -> Axes:
    """Size or power of each test (columns), with the nominal level. Options are as in `lines`."""
    options.setdefault("ylabel", "Chance of rejecting")
    return lines(table, ax, reference=level, **options)
