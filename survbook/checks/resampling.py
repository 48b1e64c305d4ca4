"""A parametric bootstrap that keeps the censoring, for the tests that need one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from survbook.core.arguments import Array, Seed, Values, whole
from survbook.core.risk import TIE, pad
from survbook.core.sample import Sample
from survbook.curves.product_limit import survival_steps

Lifetimes: TypeAlias = Callable[[np.random.Generator, tuple[int, ...]], Array]

#: Observations resampled at once, or one resample of every sample if that is more.
CHUNK = 100_000

#: A resample within this relative distance of the observed statistic ties with it.
ROUND_OFF = 1e-10


def censoring_distribution(sample: Sample) -> tuple[Array, Array]:
    """The reverse Kaplan-Meier estimate of the censoring: n + 1 times, and the mass at each.

    A failure tied with a censoring comes first, and so is not at risk of it. The last time is
    infinite. It holds the mass that is left when the last observation is a failure, so that the
    resamples of an uncensored sample are uncensored.

    >>> times, masses = censoring_distribution(Sample.parse("1, 1+, 2"))
    >>> times.tolist(), masses.tolist()
    ([1.0, 1.0, 2.0, inf], [0.0, 0.5, 0.0, 0.5])
    """
    ordered = sample.ordered
    steps = survival_steps(~ordered.event, ordered.remaining)
    return pad(ordered.time, after=np.inf), steps - pad(steps[..., 1:], after=0.0)


def resampled(
    sample: Sample,
    lifetimes: Lifetimes,
    statistic: Callable[[Sample], Array],
    n_resamples: int,
    rng: Seed,
) -> Iterator[Array]:
    """The statistic of each resample, in chunks; the arguments are as in `bootstrap_pvalues`.

    A chunk's axes are the resamples, the batch (if any), and any that the statistic adds.
    """
    n_resamples = whole(n_resamples, "n_resamples")
    generator = np.random.default_rng(rng)
    times, masses = censoring_distribution(sample)
    chunk = max(1, CHUNK // sample.time.size)
    for start in range(0, n_resamples, chunk):
        shape = (min(chunk, n_resamples - start), *sample.time.shape)
        # The censoring times come out in order, which is harmless: the lifetimes do not.
        counts = generator.multinomial(sample.n, masses, size=shape[:-1])
        limit = np.repeat(np.broadcast_to(times, counts.shape), counts.ravel()).reshape(shape)
        life = lifetimes(generator, shape)
        time = np.minimum(life, limit).reshape(-1, sample.n)
        unusable = ~np.isfinite(time).all(axis=-1)
        time[unusable] = 1.0
        # A rounded lifetime can tie with its limit, and is then a failure whatever the round-off.
        event = (life * (1 - TIE) <= limit).reshape(time.shape)
        values = np.array(statistic(Sample(time, event)), float)
        values[unusable] = np.nan
        yield values.reshape(*shape[:-1], *values.shape[1:])


def bootstrap_pvalues(
    sample: Sample,
    observed: Values,
    lifetimes: Lifetimes,
    statistic: Callable[[Sample], Array],
    n_resamples: int,
    rng: Seed,
) -> tuple[Values, Values]:
    """The p-values ``(greater, less)`` of a statistic, under fitted lifetimes and censoring.

    Each is (1 + resamples at least as extreme)/(1 + resamples whose statistic is defined). The
    observed statistic is defined, so it is compared only with others that are. Every sample of a
    batch gets its own resamples: shared ones would understate a simulation's Monte Carlo error.

    Parameters
    ----------
    observed
        The statistic of each sample. Where it is NaN, so are the p-values.
    lifetimes
        ``lifetimes(generator, shape)`` draws from the fitted model, independently and alike for
        all subjects. `shape` is ``(resamples, *sample.time.shape)``, with which a parameter
        broadcasts as ``np.expand_dims(parameter, -1)``. It may give NaN for a sample with no fit.
    statistic
        Takes a batch, and returns one value for each sample, or NaN where there is none.
    """
    slack = ROUND_OFF * np.abs(observed)
    greater = less = defined = 1
    for values in resampled(sample, lifetimes, statistic, n_resamples, rng):
        greater += (values >= observed - slack).sum(axis=0)
        less += (values <= observed + slack).sum(axis=0)
        defined += (~np.isnan(values)).sum(axis=0)
    total = np.where(np.isnan(observed), np.nan, defined)
    return (greater / total)[()], (less / total)[()]
