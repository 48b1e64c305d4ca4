"""The book's look: one colour-blind-safe palette, in which each method keeps its colour."""

from __future__ import annotations

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# Okabe and Ito's colours, with the yellow darkened to show on white.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, OLIVE, BLACK, GREY = "#E69F00", "#56B4E9", "#8C8200", "#222222", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, OLIVE, BLACK)

#: Methods that meet in one figure differ in colour. Exact methods are green.
COLOURS = {
    name: colour
    for colour, names in {
        BLUE: "kaplan-meier log-log likelihood-ratio weibull hall-wellner",
        VERMILION: "pexe plain wald lognormal asymptotic published",
        GREEN: "beta-product exact exact-type1 permutation sharp log-logistic "
        "adjusted mid-p melded calibrated",
        PURPLE: "nelson-aalen bootstrap cox score equal-precision r-star conditional firth",
        ORANGE: "log wald-expected wald-null exponential plug-in",
        SKY: "logit exact-type2",
        BLACK: "truth",
        GREY: "nominal",
    }.items()
    for name in names.split()
}

STYLE: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.8),
    "figure.constrained_layout.use": True,
    # White, not transparent, so that a figure is legible in a dark theme.
    "figure.facecolor": "white",
    "savefig.facecolor": "white",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=PALETTE),
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": 10,
}


def use_style() -> None:
    """Give Matplotlib the book's look from here on."""
    mpl.rcParams.update(STYLE)


def colour(method: str) -> str | None:
    """The colour that a method keeps through the book; None lets Matplotlib choose."""
    return COLOURS.get(str(method).lower())


def axes(ax: Axes | None) -> Axes:
    """The axes given, or those of a new figure."""
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def literal(label: object) -> str:
    """A user's label, escaped so that Matplotlib neither typesets nor hides it."""
    text = str(label).replace("$", r"\$")
    return "\u200b" + text if text.startswith("_") else text
