"""Whether a checkpoint belongs to the simulation that is about to go on from it."""

from __future__ import annotations

import re
import time
from pathlib import Path
from typing import Any

import numpy as np

from survbook.studies.checkpoint import Progress, Saved, altered
from survbook.studies.job import Job

#: The seconds that may go on recomputing the sums of a file that has no checksum.
REPLAY_FOR = 10.0

CORRECTED = (
    "It is from survbook 0.1, so the cause may be a correction: the samples of a batch no longer "
    "share resamples, and the beta product limit at a censored time has changed. "
)


def check_resumable(
    path: Path, saved: Saved, settings: dict[str, Any], jobs: dict[str, Job]
) -> None:
    """Raise unless the saved progress is what these jobs would have made."""
    advice = "Restore the setting, or give another checkpoint file."
    for name, value in settings.items():
        was = saved.settings[name]
        if not (_same_designs(was, value) if name == "designs" else was == value):
            raise ValueError(
                f"the checkpoint {path} was made with other settings: {name} was "
                f"{was!r:.300} and is now {value!r:.300}. {advice}"
            )
    if not saved.progress.keys() <= jobs.keys():
        raise altered(path)
    spare = REPLAY_FOR
    for key, progress in saved.progress.items():
        # A function's text says nothing of the globals it reads, so test what it does instead.
        started = time.monotonic()
        total = jobs[key].run(0)[2]
        if not total.matches(progress.first):
            raise ValueError(
                f"the checkpoint {path} was made with another statistic or distribution: its first "
                f"batch now gives other values. (A statistic that resamples must take `rng`.) "
                f"{'' if saved.has_checksum else CORRECTED}{advice}"
            )
        if saved.has_checksum:
            continue
        if not _possible(progress, jobs[key]):
            raise altered(path)
        if (cost := (time.monotonic() - started) * (progress.batches - 1)) <= spare:
            spare -= cost
            rest = (jobs[key].run(batch)[2] for batch in range(1, progress.batches))
            if not sum(rest, total).matches(progress.tally):
                raise altered(path)


def _same_designs(saved: Any, now: dict[str, str]) -> bool:
    """A text that holds a memory address says nothing beyond n: the first batch must decide."""

    def same(old: str, new: str) -> bool:
        vague = re.search(r" at 0x[\da-fA-F]+", f"{old} {new}")
        return old == new or bool(vague) and str(old).split(",")[0] == new.split(",")[0]

    keys = isinstance(saved, dict) and saved.keys() == now.keys()
    return keys and all(same(saved[key], now[key]) for key in now)


def _possible(progress: Progress, job: Job) -> bool:
    """Whether any values in the later batches could have led from the first tally to this one."""
    first, tally = progress.first, progress.tally
    if tally.names != first.names or not 1 <= progress.batches <= job.batches:
        return False
    later = tally.count - first.count
    room = job.samples(progress.batches) - job.size(0)
    with np.errstate(all="ignore"):
        # However alike the later values are, moving the mean so far takes this many squares.
        least = first.squares + (tally.mean - first.mean) ** 2 * first.count * tally.count / later
        short = (later > 0) & (tally.squares * (1 + 1e-6) + first.round_off < least)
    return not ((later < 0) | (later > room) | (later % 1 != 0) | short).any()
