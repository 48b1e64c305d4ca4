"""Times that were recorded to a unit, such as whole weeks."""

from __future__ import annotations

import numpy as np

from survbook.checks.resampling import Lifetimes
from survbook.core.arguments import Array, positive, refuse
from survbook.core.sample import Sample
from survbook.core.warnings import RoundingWarning, warn


def checked_resolution(sample: Sample, resolution: float) -> float:
    """The resolution itself, once every failure time is known to be a multiple of it."""
    units = sample.time / positive(resolution, "resolution")
    off_grid = sample.event & ~np.isclose(units, units.round(), rtol=1e-9, atol=0)
    refuse(off_grid, f"failure times must be multiples of the resolution, {resolution:g}")
    return float(resolution)


def apparent_resolution(sample: Sample) -> float | None:
    """The unit to which one sample's failure times were rounded, if ties show that they were.

    >>> apparent_resolution(Sample.parse("1, 1, 2.5, 3.2+, 4"))
    0.5
    """
    ordered = sample.ordered
    times = np.unique(ordered.time[ordered.event])
    if 1 < len(times) < sample.failures:
        for unit in np.diff(times).min() / np.arange(1, 11):
            steps = times / unit
            if steps[-1] < 1e6 and np.allclose(steps, steps.round(), rtol=1e-9):
                return float(times[-1] / steps[-1].round())
    return None


def warn_if_coarser(sample: Sample, harmless: float, consequence: str) -> None:
    """Warn a public function's caller if the times seem rounded to a unit above `harmless`."""
    if (unit := apparent_resolution(sample)) and unit > harmless:
        message = (
            f"the failure times are tied, and all are multiples of {unit:g}. Rounding so coarse "
            f"{consequence}: pass resolution={unit:.15g}"
        )
        warn(RoundingWarning(message, resolution=unit))


def rounded_exponential(sample: Sample, resolution: float) -> Lifetimes:
    """Draws of exponential lifetimes as they would be recorded, however they were rounded.

    Rounding up, down or to the nearest multiple, with or without writing 0 as one unit, changes
    only the chance of the first value, 0 or one unit. Beyond it the law is geometric, since the
    exponential has no memory. So every draw keeps the sample's own number of failures at the first
    value, and the others take the geometric law that has the greatest likelihood.
    """
    units = np.floor(sample.time / resolution * (1 + 2e-9))
    first = np.where((sample.event & (units == 0)).any(axis=-1, keepdims=True), 0, 1)
    kept = (sample.event & (units == first)).sum(axis=-1, keepdims=True)
    # A study that stops part of the way through its last unit sees too few failures in it.
    last = units.max(axis=-1, keepdims=True)
    last -= (~sample.event & (units == last)).any(axis=-1, keepdims=True)
    trials = (np.minimum(units, last) - first).clip(0).sum(axis=-1, keepdims=True)
    failures = (sample.event & (units > first) & (units <= last)).sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore"):
        mean = 1 / np.abs(np.log1p(-failures / trials.clip(1)))

    def draw(generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
        beyond = 1 + np.floor(generator.standard_exponential(shape) * mean)
        beyond = np.where(np.arange(sample.n) < kept, 0, beyond)
        # The censoring times come in order, so the lifetimes must not.
        return (first + generator.permuted(beyond, axis=-1)) * resolution

    return draw
