"""A simulation's progress on disk: versioned JSON, replaced atomically (docs/formats.md)."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from survbook.studies.sharing import SUMS, Spread
from survbook.studies.tally import Tally, plain

FORMAT = "survbook-checkpoint"
FORMAT_VERSION = 2
_SUMS = ("count", "total", "squares")


@dataclass(frozen=True)
class Progress:
    """One design's finished batches. The first is kept apart, to recognise the statistic by."""

    batches: int
    first: Tally
    tally: Tally
    spread: Spread


@dataclass(frozen=True)
class Saved:
    """What a file holds. Version 1 has no checksum, so its sums are yet to be checked."""

    settings: dict[str, Any]
    progress: dict[str, Progress]
    has_checksum: bool


def altered(path: Path) -> ValueError:
    """The error for a file whose contents are not those that were saved."""
    return ValueError(
        f"the checkpoint {path} was edited or damaged after it was saved, and was left as it is. "
        "Restore it, or give another checkpoint file."
    )


def _checksum(saved: dict[str, Any]) -> str:
    content = json.dumps([saved["settings"], saved["progress"]], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def _encode(tally: Tally) -> dict[str, Any]:
    # As text, because JSON has no infinity or NaN; repr keeps every bit.
    return {"names": tally.names} | {s: list(map(repr, getattr(tally, s).tolist())) for s in _SUMS}


def _decode(entry: dict[str, Any]) -> Tally:
    names = plain(entry["names"])
    return Tally(names, *(np.array(entry[s], float).reshape(len(names)) for s in _SUMS))


def _entry(done: Progress) -> dict[str, Any]:
    sums = [list(map(repr, row)) for row in done.spread.sums.tolist()]
    tallies = {"first": _encode(done.first), "tally": _encode(done.tally)}
    return {
        "batches": done.batches,
        **tallies,
        "spread": {"batches": done.spread.batches, "sums": sums},
    }


def _progress(entry: dict[str, Any], version: int) -> Progress:
    first = _decode(entry["first"])
    if version == 1:
        # Of the batches that it has added up, only the first can still be told apart.
        spread = Spread.of(first, first)
    else:
        sums = np.array(entry["spread"]["sums"], float).reshape(SUMS, len(first.names))
        spread = Spread(int(entry["spread"]["batches"]), sums)
    return Progress(int(entry["batches"]), first, _decode(entry["tally"]), spread)


def save(path: Path, settings: dict[str, Any], progress: dict[str, Progress]) -> None:
    """Write beside `path` and rename, so that a kill leaves the old file or the new one."""
    body = {"settings": settings, "progress": {key: _entry(done) for key, done in progress.items()}}
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "checksum": _checksum(body)}
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".partial")
    with partial.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head | body))
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def load(path: Path) -> Saved:
    """The settings and progress that were saved, in this version of the format or an earlier."""
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
        if saved["format"] != FORMAT:
            raise KeyError("format")
        if known := (version := saved["format_version"]) in range(1, FORMAT_VERSION + 1):
            intact = version == 1 or saved["checksum"] == _checksum(saved)
            names = ("rng", "replicates", "batch_size", "designs")
            settings = {name: saved["settings"][name] for name in names}
            progress = {key: _progress(done, version) for key, done in saved["progress"].items()}
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, IsADirectoryError):
        raise ValueError(
            f"{path} is not a survbook checkpoint, or is damaged; it was left as it is"
        ) from None
    if not known:
        raise ValueError(
            f"the checkpoint {path} has format version {version!r}, and this survbook reads "
            f"versions up to {FORMAT_VERSION}: upgrade survbook"
        )
    if not intact:
        raise altered(path)
    return Saved(settings, progress, has_checksum=version > 1)
