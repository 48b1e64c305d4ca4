"""A simulation's progress on disk: versioned JSON, replaced atomically (docs/formats.md)."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from survbook.studies.tally import Tally, plain

FORMAT = "survbook-checkpoint"
FORMAT_VERSION = 1
_SUMS = ("count", "total", "squares")


@dataclass(frozen=True)
class Progress:
    """One design's finished batches. The first is kept apart, to recognise the statistic by."""

    batches: int
    first: Tally
    tally: Tally


def _encode(tally: Tally) -> dict[str, Any]:
    # As text, because JSON has no infinity or NaN; repr keeps every bit.
    return {"names": tally.names} | {s: list(map(repr, getattr(tally, s).tolist())) for s in _SUMS}


def _decode(entry: dict[str, Any]) -> Tally:
    names = plain(entry["names"])
    return Tally(names, *(np.array(entry[s], float).reshape(len(names)) for s in _SUMS))


def save(path: Path, settings: dict[str, Any], progress: dict[str, Progress]) -> None:
    """Write beside `path` and rename, so that a kill leaves the old file or the new one."""
    entries = {
        key: {"batches": done.batches, "first": _encode(done.first), "tally": _encode(done.tally)}
        for key, done in progress.items()
    }
    head = {"format": FORMAT, "format_version": FORMAT_VERSION}
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".partial")
    with partial.open("w", encoding="utf-8") as file:
        json.dump(head | {"settings": settings, "progress": entries}, file)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def load(path: Path) -> tuple[dict[str, Any], dict[str, Progress]]:
    """The settings and progress that were saved."""
    try:
        saved = json.loads(path.read_text(encoding="utf-8"))
        if saved["format"] != FORMAT:
            raise KeyError("format")
        if (version := saved["format_version"]) == FORMAT_VERSION:
            names = ("rng", "replicates", "batch_size", "designs")
            return {name: saved["settings"][name] for name in names}, {
                key: Progress(int(done["batches"]), _decode(done["first"]), _decode(done["tally"]))
                for key, done in saved["progress"].items()
            }
    except (ValueError, KeyError, TypeError, AttributeError, IsADirectoryError):
        raise ValueError(
            f"{path} is not a survbook checkpoint, or is damaged; it was left as it is"
        ) from None
    raise ValueError(
        f"the checkpoint {path} has format version {version!r}, and this survbook reads "
        f"version {FORMAT_VERSION}: upgrade survbook"
    )
