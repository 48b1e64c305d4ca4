"""Small multiples from a table of results."""

from __future__ import annotations

from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from survbook.core.arguments import Array
from survbook.plots import performance
from survbook.plots.style import literal
from survbook.studies.table import Table


def panels(
    table: Table,
    x: str,
    lines: str | None = None,
    *,
    rows: str | None = None,
    columns: str | None = None,
    title: str | None = None,
    sharey: Any = True,
    height: float | None = None,
    **options: Any,
) -> Array:
    """A grid of line plots under one legend, with Monte Carlo errors as bands.

    Each of the table's axes takes one of four roles. The result is a 2-D array of axes.

    Parameters
    ----------
    x, lines, rows, columns
        The axis that runs across each panel, the one whose labels are the lines, and those whose
        labels are the panels. With no `rows`, more than three columns wrap.
    title
        A format for each panel's title, such as ``"{share:.0%} censored"``.
    sharey, height
        As in ``plt.subplots``, and the height in inches.
    options
        As in `lines`: `reference`, `marker`, `xlabel`, `ylim`, `xscale` and so on.

    Examples
    --------
    >>> from survbook import grid
    >>> chance = grid(lambda n, s, k: s ** (k * n), n=[5, 10], s=[0.8, 0.9], k=[1, 2]).table()
    >>> [ax.get_title() for ax in panels(chance, "n", "s", columns="k").flat]
    ['k = 1', 'k = 2']
    """
    if not isinstance(table, Table) or not table.cells:
        raise ValueError("panels takes a Table with at least one value: see Table.of for pandas")
    facets = [axis for axis in (rows, columns) if axis]
    if sorted(roles := [x, *facets, *filter(None, [lines])]) != sorted(table.axes):
        raise ValueError(
            f"the table has the axes {table.axes}, and the plot uses {tuple(roles)}: "
            "give each axis one role, or select one of its labels"
        )
    places = list(product(*map(table.labels, facets)))
    across = len(table.labels(columns)) if columns else 1
    across = across if rows or across <= 3 else 2 if across == 4 else 3
    down = -(-len(places) // across)
    size = (6.4 if across == 1 else 7.4, height or (3.6 if down == 1 else 1.1 + 2.1 * down))
    figure, axes = plt.subplots(
        down, across, figsize=size, sharex=True, sharey=sharey, squeeze=False, layout="constrained"
    )
    figure.get_layout_engine().set(h_pad=0.08)  # type: ignore[union-attr, call-arg]
    # One frame for all the panels, so that a line keeps its colour where another is absent.
    whole = table.pivot([lines] if lines else [], [*facets, x])
    values, errors = whole.wide(), whole.wide("mcse")
    options.setdefault("marker", "o" if len(table.labels(x)) <= 12 else "")
    for i, (ax, place) in enumerate(zip(axes.flat, places, strict=False)):
        labels = dict(zip(facets, place, strict=True))
        text = ", ".join(map(performance.named, facets, place))
        here = np.array([key[:-1] == place for key in values.index]) if facets else slice(None)
        shown, unsure = (part[here].droplevel(facets) for part in (values, errors))
        heading = literal(text if title is None else title.format(**labels))
        legend = "above" if lines and i == 0 else False
        performance.lines(shown, ax, mcse=unsure, legend=legend, title=heading, **options)
        if i % across and sharey:
            ax.set_ylabel("")
        if i + across < len(places):
            ax.set_xlabel("")
        else:
            ax.xaxis.set_tick_params(labelbottom=True)
    for ax in axes.flat[len(places) :]:
        ax.set_visible(False)
    return axes
