"""When a curve, or a default method, rests on too few subjects to be taken on trust."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbook.core.arguments import as_times
from survbook.core.risk import TIE, Ordered
from survbook.core.sample import Sample
from survbook.core.warnings import DefaultMethodWarning, ThinStartWarning, warn
from survbook.curves.beta_product import least_watched, rank_seen_alive

#: The largest sample of Chapter 9, at which Wald intervals still fall short.
SMALL = 50
#: With fewer failures or survivors than this, a larger sample fares no better.
FEW = 5


def few_behind(ordered: Ordered, t: Any, failures: int = FEW, left: int = FEW) -> str | None:
    """Why a Wald interval at these times is in doubt; None if it is not, or for a batch."""
    if ordered.time.ndim > 1:
        return None
    if ordered.n <= SMALL:
        return f"only {ordered.n} subject{'s' * (ordered.n > 1)}"
    t = as_times(t)
    rank = rank_seen_alive(ordered, t[t > (0 if ordered.entry is None else ordered.entry[0])])
    if not rank.size:
        return None
    if ordered.event[: rank.min()].sum() < failures:
        return f"fewer than {failures} failures so far"
    if least_watched(ordered)[rank.max()] < left:
        return f"fewer than {left} subjects at risk on the way"
    return None


def warn_of_default(method: str, reason: str | None) -> None:
    """Warn the caller of a public method, if there is a `reason` to doubt its default."""
    if reason:
        message = (
            f"with {reason}, the default {method} interval can fall far short of its level: pass "
            f'method="beta-product", or method="{method}" to keep it'
        )
        warn(DefaultMethodWarning(message, method=method, reason=reason, better="beta-product"))


def thin_start(sample: Sample) -> tuple[str, float | None] | None:
    """What is wrong with the risk set of one sample with late entry, and a better start if any.

    The start is the first time with five at risk, after any later fall to two or fewer that comes
    before the risk set is at its largest.
    """
    if sample.entry is None or sample.is_batch:
        return None
    ordered, entry = sample.ordered, np.sort(sample.entry)
    starts = entry[np.append(entry[:-1] < entry[1:] * (1 - TIE), True)]
    if len(starts) == 1:
        return None
    entered = np.searchsorted(entry, starts, side="right")
    after = entered - ordered.rank(starts)
    before = np.append(0, entered[:-1]) - rank_seen_alive(ordered, starts)
    # Nobody is at risk before the first entry, so there is always one such dip.
    dip = int(np.flatnonzero(before[: after.argmax() + 1] <= 2)[-1])
    gaps = np.flatnonzero(before[1:] == 0) + 1
    sound_at_first = after[0] >= FEW and not dip
    if gaps.size and (gaps[0] <= dip or sound_at_first or after.max() < FEW):
        last, dip = ordered.time[entered[gaps[0] - 1] - 1], max(dip, int(gaps[0]))
        fault = f"nobody is left at risk between {last:g} and the entry at {starts[gaps[0]]:g}"
    elif after[0] < FEW:
        fault = f"only {after[0]} at risk after the first entry, at {starts[0]:g}"
    elif dip:
        fault = f"only {before[dip]} at risk before the entry at {starts[dip]:g}"
    else:
        return None
    enough = dip + np.flatnonzero(after[dip:] >= FEW)
    return fault, float(starts[enough[0]]) if enough.size else None


def warn_of_thin_start(sample: Sample, name: Any = None) -> None:
    """Warn the caller of a public function, if `thin_start` finds a fault."""
    if found := thin_start(sample):
        fault, start = found
        where = "" if name is None else f"in group {name!r}, "
        advice = f"No later start has {FEW} at risk"
        if start is not None:
            advice = f"For survival given a later start, with {FEW} or more at risk, use "
            advice += f"sample.given({start:.15g})"
        message = f"{where}{fault}, so the curve from there on is unreliable. {advice}."
        warn(ThinStartWarning(message, fault=fault, start=start, group=name))
