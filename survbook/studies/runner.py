"""`simulate`: a statistic over many samples, in batches that can run anywhere in any order."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from survbook.core.arguments import Seed, whole
from survbook.core.design import Design, Trial
from survbook.core.warnings import SharedDrawsWarning, warn
from survbook.studies.checkpoint import Progress, Saved, load, save
from survbook.studies.grid import Grid
from survbook.studies.job import Along, Job
from survbook.studies.resuming import check_resumable
from survbook.studies.sharing import ENOUGH_BATCHES, Spread, other_streams, shares_draws
from survbook.studies.study import Study
from survbook.studies.tally import Tally, plain

SAVE_EVERY = 1.0  # seconds


def simulate(
    designs: Design | Trial | Mapping[Any, Design | Trial],
    statistic: Callable[..., Mapping[Any, Any]],
    replicates: int = 10_000,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    *,
    batch_size: int | None = None,
    along: Along = None,
) -> Study:
    """Estimate the mean of a statistic under each design, with its Monte Carlo error.

    The error allows for values that move together within a batch, as when the statistic draws one
    set of resamples for all its samples. A statistic that takes `rng` is first tried on a few
    samples, to see whether it does. If so, at least 25 batches are run, to measure their spread;
    those beyond `replicates` count only towards the error.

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
        joblib's number of workers; -1 is all of them. By default it is that of an enclosing
        ``joblib.parallel_config``, or else 1.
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
    from tqdm import tqdm

    labelled = _labelled(designs)
    if not callable(statistic):
        raise ValueError("statistic must be a function from a batch Sample to {name: array}")
    path, saved = (None, None) if checkpoint is None else _open(checkpoint)
    settings: dict[str, Any] = {
        "rng": saved.settings["rng"] if saved and rng is None else _entropy(rng),
        "replicates": whole(replicates, "replicates"),
        "batch_size": None if batch_size is None else whole(batch_size, "batch_size"),
        "designs": {key: repr(design) for key, (_, design) in labelled.items()},
    }
    jobs = {}
    for key, (label, design) in labelled.items():
        size = settings["batch_size"] or min(1000, max(1, 100_000 // design.n))
        place = designs.labels(label) if isinstance(designs, Grid) else {"design": label}
        how = settings["replicates"], size, settings["rng"], place if key else {}, along
        jobs[key] = Job(key, label, design, statistic, *how)
    if path and saved:
        check_resumable(path, saved, settings, jobs)
    done = saved.progress if saved else {}
    sharing = {key: shares_draws(job) for key, job in jobs.items()}
    left = {key: _batches_left(job, done.get(key), sharing[key]) for key, job in jobs.items()}
    tasks = ((job, batch) for key, job in jobs.items() for batch in left[key])
    streams = other_streams(statistic)
    with tqdm(
        total=sum(job.samples(left[key].stop) for key, job in jobs.items()),
        initial=sum(job.samples(left[key].start) for key, job in jobs.items()),
        unit=" samples",
        unit_scale=True,
        disable=progress is False,
        delay=0 if progress else 5,
        leave=bool(progress),
    ) as bar:
        for key, batch in _record(_results(tasks, n_jobs), jobs, done, path, settings):
            bar.update(jobs[key].size(batch))
    few = any(job.batches < ENOUGH_BATCHES and job.size(0) > 1 for job in jobs.values())
    if few and other_streams(statistic) != streams:
        message = (
            "random numbers were drawn from a generator other than the batch's. If a batch's "
            "samples share them, mcse is too small: give the statistic a parameter `rng` to use"
        )
        warn(SharedDrawsWarning(message, statistic=getattr(statistic, "__name__", "")))
    tallies = {
        job.label: done[key].spread.widen(done[key].tally, job, sharing[key])
        for key, job in jobs.items()
    }
    return Study(settings["replicates"], tallies, {j.label: j.place for j in jobs.values()}, along)


def _open(checkpoint: str | os.PathLike[str]) -> tuple[Path, Saved | None]:
    """Where to save, and what was saved before."""
    path = Path(os.path.expanduser(checkpoint))
    # A version 1 file may lie in a folder that is really named ~.
    found = [file for file in (path, Path(checkpoint)) if file.exists()]
    return path, load(found[0]) if found else None


def _batches_left(job: Job, done: Progress | None, shares: bool) -> range:
    start, compared = (done.batches, done.spread.batches) if done else (0, 0)
    return range(start, max(start, job.batches, shares * (start + ENOUGH_BATCHES - compared)))


def _results(tasks: Iterator[tuple[Job, int]], n_jobs: int | None) -> Iterator[Any]:
    """Each batch's result, in the order of the tasks, so that sums round alike for any n_jobs."""
    from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects

    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:
        # A backend such as "multiprocessing" returns only whole lists, and cannot pickle a lambda.
        calls = (delayed(wrap_non_picklable_objects(job.run))(batch) for job, batch in tasks)
        with Parallel(n_jobs=n_jobs) as parallel:
            while some := list(islice(calls, 4 * effective_n_jobs(n_jobs))):
                yield from parallel(some)
    else:
        yield from parallel(delayed(job.run)(batch) for job, batch in tasks)


def _record(
    results: Iterator[tuple[str, int, Tally]],
    jobs: dict[str, Job],
    done: dict[str, Progress],
    path: Path | None,
    settings: dict[str, Any],
) -> Iterator[tuple[str, int]]:
    """Add each batch to `done`, saving now and then, and once more however the run ends."""
    saved_at = -np.inf
    try:
        for key, batch, tally in results:
            if batch:
                # A batch beyond the last shows the spread, and is left out of the mean.
                first, both = done[key].first, done[key].tally + tally
                total = both if batch < jobs[key].batches else done[key].tally
                spread = done[key].spread + Spread.of(tally, first)
            else:
                first, total, spread = tally, tally, Spread.of(tally, tally)
            done[key] = Progress(batch + 1, first, total, spread)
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
