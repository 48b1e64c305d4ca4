"""Figures. Each takes ``ax=`` and returns the axes."""

from survbook.plots.curves import survival
from survbook.plots.overlays import cumulative_hazard, fitted_survival
from survbook.plots.performance import coverage, length, lines, power
from survbook.plots.probability import linearised, pp, qq
from survbook.plots.residual import mean_residual_life

__all__ = [
    "coverage",
    "cumulative_hazard",
    "fitted_survival",
    "length",
    "linearised",
    "lines",
    "mean_residual_life",
    "power",
    "pp",
    "qq",
    "survival",
]
