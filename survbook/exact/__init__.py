"""Finite-sample theory. For a design that it does not cover, use ``simulate``."""

from survbook.exact.bounds import PexeBounds, pexe_bounds
from survbook.exact.coverage import IntervalPerformance, interval_performance
from survbook.exact.demonstration import units_to_demonstrate
from survbook.exact.efficiency import mrl_efficiency
from survbook.exact.laplace import pexe_moments
from survbook.exact.moments import Moments
from survbook.exact.product_limit import KaplanMeierMoments, kaplan_meier_moments
from survbook.exact.rejection import critical_value, power, sample_size

__all__ = [
    "IntervalPerformance",
    "KaplanMeierMoments",
    "Moments",
    "PexeBounds",
    "critical_value",
    "interval_performance",
    "kaplan_meier_moments",
    "mrl_efficiency",
    "pexe_bounds",
    "pexe_moments",
    "power",
    "sample_size",
    "units_to_demonstrate",
]
