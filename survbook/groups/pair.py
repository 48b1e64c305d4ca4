"""Which two groups a comparison is of, and in what order."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from survbook.core.sample import Sample


def two_groups(sample: Sample, groups: Sequence[Hashable] | None) -> dict[Hashable, Sample]:
    """``{first: Sample, second: Sample}``. By default the labels are in sorted order."""
    arms = sample.split()
    if groups is None:
        groups = sorted(arms, key=lambda g: (0, g) if isinstance(g, int | float) else (1, str(g)))
    pair = tuple(groups) if np.iterable(groups) and not isinstance(groups, str | set) else ()
    if len(pair) != 2 or pair[0] == pair[1] or any(label not in arms for label in pair):
        raise ValueError(
            f"a comparison needs two groups: pass groups= with two of {list(arms)!r:.200}, in order"
        )
    return {label: arms[label] for label in pair}
