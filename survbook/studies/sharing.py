"""The Monte Carlo error of a statistic whose values within a batch are not independent.

One set of resamples for all of a batch's samples moves their values together. Batches stay
independent, so a one-way analysis of variance with a random effect for the batch measures that.
"""

from __future__ import annotations

import inspect
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import fdtrc

from survbook.core.arguments import Array
from survbook.core.sample import Sample
from survbook.studies.job import Job
from survbook.studies.tally import Tally

#: The spread of this many batches gives an error to within about 15%.
ENOUGH_BATCHES = 25

#: The level at which the batches' spread replaces the usual error: for a statistic that was seen
#: to share its draws, and for any other. A study can have thousands of names.
LEVELS = {True: 1e-3, False: 1e-7}

SUMS = 7


@dataclass(frozen=True, eq=False)
class Spread:
    """Sums over batches, with a column for each name."""

    batches: int
    sums: Array

    @classmethod
    def of(cls, batch: Tally, first: Tally) -> Spread:
        # Measured from the first batch's mean, the squares keep their digits.
        with np.errstate(invalid="ignore", over="ignore"):
            n, within = batch.count, batch.squares
            gap = np.where(n > 0, batch.mean - np.where(first.count > 0, first.mean, 0), 0)
            return cls(1, np.array([n > 0, n, n**2, n * gap, n * gap**2, within, within**2]))

    def __add__(self, other: Spread) -> Spread:
        with np.errstate(invalid="ignore", over="ignore"):
            return Spread(self.batches + other.batches, self.sums + other.sums)

    def widen(self, tally: Tally, job: Job, suspected: bool) -> Tally:
        """The tally, with the variance that it lacks wherever batches differ beyond chance."""
        k, n, n2, gap, gap2, squares, squares2 = self.sums
        with np.errstate(all="ignore"):
            between, within = (gap2 - gap**2 / n) / (k - 1), squares / (n - k)
            # A rare event falls in few batches, and the others are no evidence.
            freedom = np.fmin(k - 1, squares**2 / squares2)
            beyond_chance = fdtrc(freedom, n - k, between / within) < LEVELS[suspected]
            effect = (between - within) * (k - 1) / (n - n2 / n)
            beyond_round_off = effect > (1e-12 * tally.mean) ** 2
            full, rest = divmod(job.replicates, job.batch_size)
            weight = (full * job.batch_size**2 + rest**2) / job.replicates**2
            lacking = effect * weight + within / tally.count - tally.mcse**2
        shared = np.where(beyond_chance & beyond_round_off & (lacking > 0), lacking, 0)
        return replace(tally, shared=shared)


def shares_draws(job: Job) -> bool:
    """Whether the statistic seems to use some draws from `rng` for more than one sample.

    If each sample has its own, the same few samples given twice over take twice as many draws.
    """
    if "rng" not in job.wanted or job.size(0) == 1:
        return False
    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        few = job.design.draw(min(4, job.size(0) // 2), job.stream(0))
        (once, unseen), (twice, _) = _draws(job, few), _draws(job, _doubled(few))
        return twice != 2 * once or (unseen and _twins_agree(job))
    # It takes only whole batches, or else the run itself is about to show what is wrong.
    return True


def _doubled(batch: Sample) -> Sample:
    return batch._part(rows=np.tile(np.arange(len(batch.time)), 2))


def _draws(job: Job, batch: Sample) -> tuple[int, bool]:
    """How many values the statistic draws from `rng`, and whether it may draw others unseen."""
    sizes, seeds = [], []

    def counted(name: str) -> Callable[..., Any]:
        def method(self: Any, *args: Any, **options: Any) -> Any:
            drawn = getattr(np.random.Generator(self.bit_generator), name)(*args, **options)
            # Large whole numbers are the seeds of other generators.
            seed = name == "integers" and np.max(drawn, initial=0) > 10_000
            seeds.append(seed)
            sizes.append(0 if seed else np.size(args[0] if drawn is None else drawn))
            return drawn

        return method

    names = {name for name in dir(np.random.Generator) if name[0] != "_"}
    methods = {name: counted(name) for name in names - {"bit_generator", "spawn"}}
    bits = job.stream(1).bit_generator
    before = bits.state, bits.seed_seq.state  # type: ignore[attr-defined]
    job.values(batch, type("Counting", (np.random.Generator,), methods)(bits))
    used = before != (bits.state, bits.seed_seq.state)  # type: ignore[attr-defined]
    return sum(sizes), any(seeds) or (used and not sizes)


def _twins_agree(job: Job) -> bool:
    """Whether some value depends on the draws, and yet is the same for two copies of a sample."""
    twins = _doubled(job.design.draw(job.size(0) // 2, job.stream(0)))
    one, other = (job.values(twins, job.stream(batch)) for batch in (1, 2))

    def same(a: Any, b: Any) -> bool:
        return np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True)

    return any(same(*np.split(np.asarray(v), 2)) and not same(v, other[k]) for k, v in one.items())


def other_streams(statistic: Callable[..., Any]) -> list[bytes]:
    """The states of NumPy's global generator, and of any that the statistic refers to by name."""
    named: list[Any] = []
    with suppress(TypeError, ValueError):
        found = inspect.getclosurevars(statistic)
        named = [*found.nonlocals.values(), *found.globals.values()]
    states: list[Any] = [np.random.get_state(legacy=False)]  # noqa: NPY002
    states += [v.get_state(legacy=False) for v in named if isinstance(v, np.random.RandomState)]
    states += [v.bit_generator.state for v in named if isinstance(v, np.random.Generator)]
    return list(map(pickle.dumps, states))
