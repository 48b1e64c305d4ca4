"""Which two groups a comparison is of, and in what order."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from survbook.core.sample import Sample


def two_labels(sample: Sample, groups: Sequence[Hashable] | None) -> tuple[Hashable, Hashable]:
    """The labels of the first and the second group. By default they are in sorted order."""
    arms = list(sample.members)
    if groups is None:
        groups = sorted(arms, key=lambda g: (0, g) if isinstance(g, int | float) else (1, str(g)))
    pair = list(groups) if np.iterable(groups) and not isinstance(groups, str | set) else []
    if len(pair) != 2 or pair[0] == pair[1] or any(label not in arms for label in pair):
        raise ValueError(
            f"a comparison needs two groups: pass groups= with two of {arms!r:.200}, in order"
        )
    return arms[arms.index(pair[0])], arms[arms.index(pair[1])]


def two_groups(sample: Sample, groups: Sequence[Hashable] | None) -> dict[Hashable, Sample]:
    """``{first: Sample, second: Sample}``, for the groups of `two_labels`."""
    labels, arms = two_labels(sample, groups), sample.split()
    return {label: arms[label] for label in labels}
