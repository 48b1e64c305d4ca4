"""The difference between two groups' restricted means."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from survbook.core.arguments import as_times
from survbook.core.sample import Sample, as_sample
from survbook.curves.areas import RestrictedMean
from survbook.curves.product_limit import ProductLimit
from survbook.groups.pair import two_groups


def restricted_mean_difference(
    sample: Sample, upto: Any, groups: Sequence[Hashable] | None = None
) -> RestrictedMean:
    """The area between two groups' Kaplan-Meier curves, from 0 to `upto`.

    It is the mean time that one group gains on the other by `upto`, and needs no assumption of
    proportional hazards or equal censoring. The groups' variances add. A curve that ends with a
    censored time is carried forward.

    Parameters
    ----------
    groups
        Two labels: the result is the first group's restricted mean less the second's. By default
        they are the sample's two labels in sorted order, so that the order of rows cannot matter.

    Examples
    --------
    >>> from survbook.datasets import aml
    >>> gain = restricted_mean_difference(aml(), 40, groups=["maintained", "control"])
    >>> print(f"{gain.value:.2f} {gain.standard_error:.2f}")
    6.97 5.17
    >>> gain.confidence_interval(method="beta-product")
    Interval(low=-7.74666, high=19.0664)
    """
    arms = two_groups(as_sample(sample, "restricted_mean_difference"), groups)
    first, second = (ProductLimit(arm).restricted_mean(upto) for arm in arms.values())
    error = np.hypot(first.standard_error, second.standard_error)
    samples, difference = tuple(arm.ordered for arm in arms.values()), first.value - second.value
    return RestrictedMean(difference, error, as_times(upto)[()], samples, tuple(arms))
