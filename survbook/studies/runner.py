"""`simulate`: a statistic over many samples, in batches that can run anywhere in any order."""

from __future__ import annotations

import hashlib
import inspect
import os
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from survbook.core.arguments import Seed, whole
from survbook.core.design import Design, Trial
from survbook.studies.checkpoint import Progress, load, save
from survbook.studies.grid import Grid
from survbook.studies.naming import Along, flatten
from survbook.studies.study import Study
from survbook.studies.tally import Tally, plain

SAVE_EVERY = 1.0  # seconds


@dataclass(frozen=True)
class _Job:
    """All the batches of one design."""

    key: str
    label: Hashable
    design: Design | Trial
    statistic: Callable[..., Any]
    replicates: int
    batch_size: int
    entropy: Any
    place: dict[str, Any]
    along: Along

    @property
    def batches(self) -> int:
        return -(-self.replicates // self.batch_size)

    def size(self, batch: int) -> int:
        return min(self.batch_size, self.replicates - batch * self.batch_size)

    def run(self, batch: int) -> tuple[str, int, Tally]:
        # The stream depends on the seed, the label and the batch: never on the other designs,
        # or on which worker runs it.
        name = int.from_bytes(hashlib.sha256(self.key.encode()).digest()[:8], "big")
        rng = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(name, batch)))
        sample = self.design.draw(self.size(batch), rng)
        offered = self.place | {"rng": rng, "design": self.design, "label": self.label}
        wanted = list(inspect.signature(self.statistic).parameters.values())[1:]
        extra = {p.name: offered[p.name] for p in wanted if _unfilled(p) and p.name in offered}
        values = self.statistic(sample, **extra)
        nested = isinstance(values, Mapping) and any(
            isinstance(v, Mapping) for v in values.values()
        )
        if nested or self.along is not None:
            values = {k[0] if len(k) == 1 else k: v for k, v in flatten(values, self.along)}
        return self.key, batch, Tally.of(values, self.size(batch))


def _unfilled(parameter: inspect.Parameter) -> bool:
    return parameter.default is parameter.empty or parameter.default is None


def simulate(
    designs: Design | Trial | Mapping[Any, Design | Trial],
    statistic: Callable[..., Mapping[Any, Any]],
    replicates: int = 10_000,
    rng: Seed = None,
    n_jobs: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    *,
    batch_size: int | None = None,
    along: Along = None,
) -> Study:
    """Estimate the mean of a statistic under each design, with its Monte Carlo error.

    Parameters
    ----------
    designs
        One design, a `grid` of them, or ``{label: design}``. A design's numbers depend on `rng`
        and its own label, and not on `n_jobs` or the other designs.
    statistic
        Takes a batch `Sample` and returns ``{name: array}``, with one value for each sample and
        NaN where it is undefined. Such mappings may be nested. If it has parameters named ``rng``,
        ``design`` or ``label``, they receive the batch's generator, its design and that design's
        label. One named for an axis of the grid receives the label on that axis.
    n_jobs
        joblib's number of workers; -1 is all of them.
    checkpoint
        A file in which progress is saved about once a second. Calling again with the same
        arguments resumes, to the same numbers.
    progress
        Whether to show a bar. By default, one appears after five seconds.
    batch_size
        Samples in a batch: by default 1,000, or fewer if n > 100. It bounds the memory, and the
        work that a kill loses; lower it for a slow statistic. It changes the random numbers.
    along
        ``{axis: labels}``, if each array has a column for each label, as for several times.

    Examples
    --------
    >>> from scipy import stats
    >>> study = simulate(Design(10, stats.expon()), lambda s: {"V": s.exposure}, 10_000, rng=1)
    >>> study.to_frame()[["mean", "mcse"]].round(1).values.tolist()
    [[10.0, 0.0]]
    """
    from joblib import Parallel, delayed
    from tqdm import tqdm

    labelled = _labelled(designs)
    if not callable(statistic):
        raise ValueError("statistic must be a function from a batch Sample to {name: array}")
    path = None if checkpoint is None else Path(checkpoint)
    saved, done = load(path) if path and path.exists() else ({}, {})
    settings: dict[str, Any] = {
        "rng": saved["rng"] if saved and rng is None else _entropy(rng),
        "replicates": whole(replicates, "replicates"),
        "batch_size": None if batch_size is None else whole(batch_size, "batch_size"),
        "designs": {key: repr(design) for key, (_, design) in labelled.items()},
    }
    jobs = {}
    for key, (label, design) in labelled.items():
        size = settings["batch_size"] or min(1000, max(1, 100_000 // design.n))
        place = designs.labels(label) if isinstance(designs, Grid) else {"design": label}
        how = settings["replicates"], size, settings["rng"], place if key else {}, along
        jobs[key] = _Job(key, label, design, statistic, *how)
    if saved:
        _check_resumable(path, saved, settings, jobs, done)
    starts = {key: done[key].batches if key in done else 0 for key in jobs}
    tasks = (
        delayed(job.run)(batch)
        for job in jobs.values()
        for batch in range(starts[job.key], job.batches)
    )
    finished = sum(min(starts[key] * job.batch_size, job.replicates) for key, job in jobs.items())
    with tqdm(
        total=settings["replicates"] * len(jobs),
        initial=finished,
        unit=" samples",
        unit_scale=True,
        disable=progress is False,
        delay=0 if progress else 5,
        leave=bool(progress),
    ) as bar:
        # Results come back in the order of the tasks, so the sums round alike for any n_jobs.
        results = Parallel(n_jobs=n_jobs, return_as="generator")(tasks)
        for key, batch in _record(results, done, path, settings):
            bar.update(jobs[key].size(batch))
    tallies = {job.label: done[key].tally for key, job in jobs.items()}
    return Study(settings["replicates"], tallies, {j.label: j.place for j in jobs.values()}, along)


def _record(
    results: Iterator[tuple[str, int, Tally]],
    done: dict[str, Progress],
    path: Path | None,
    settings: dict[str, Any],
) -> Iterator[tuple[str, int]]:
    """Add each batch to `done`, saving now and then, and once more however the run ends."""
    saved_at = -np.inf
    try:
        for key, batch, tally in results:
            first, total = (done[key].first, done[key].tally + tally) if batch else (tally, tally)
            done[key] = Progress(batch + 1, first, total)
            if path and time.monotonic() - saved_at > SAVE_EVERY:
                save(path, settings, done)
                saved_at = time.monotonic()
            yield key, batch
    finally:
        if path and done:
            save(path, settings, done)


def _labelled(designs: Any) -> dict[str, tuple[Hashable, Design | Trial]]:
    """Each design with its label, under the text that names its random stream."""
    if isinstance(designs, Design | Trial):
        return {"": (repr(designs), designs)}
    given = dict(designs) if isinstance(designs, Mapping) else {}
    if not given or not all(isinstance(design, Design | Trial) for design in given.values()):
        raise ValueError("designs must be a Design, or {label: Design} with at least one entry")
    labelled = {repr(plain(label)): (label, design) for label, design in given.items()}
    if len(labelled) < len(given):
        raise ValueError("two designs have labels that print alike; use text, numbers or tuples")
    return labelled


def _entropy(rng: Seed) -> Any:
    if isinstance(rng, int | np.integer):
        return whole(rng, "rng", least=0)
    return np.random.default_rng(rng).integers(2**63, size=2).tolist()


def _check_resumable(
    path: Path | None,
    saved: dict[str, Any],
    settings: dict[str, Any],
    jobs: dict[str, _Job],
    done: dict[str, Progress],
) -> None:
    advice = "Restore the setting, or give another checkpoint file."
    for name, value in settings.items():
        if saved[name] != value:
            raise ValueError(
                f"the checkpoint {path} was made with other settings: {name} was "
                f"{saved[name]!r:.300} and is now {value!r:.300}. {advice}"
            )
    # A function's text says nothing of the globals it reads, so test what it does instead.
    for key, progress in done.items():
        if not jobs[key].run(0)[2].matches(progress.first):
            raise ValueError(
                f"the checkpoint {path} was made with another statistic: its first batch now "
                f"gives other values. (A statistic that resamples must take `rng`.) {advice}"
            )
