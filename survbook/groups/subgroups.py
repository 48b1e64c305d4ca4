"""The hazard ratio within subgroups, and whether it differs between them."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.arguments import Array
from survbook.core.labels import in_sorted_order
from survbook.core.results import HypothesisTest, Result
from survbook.core.sample import Sample, single
from survbook.core.warnings import NoMaximumWarning
from survbook.groups.comparison import two_labels
from survbook.groups.hazard_ratio import HazardRatio, hazard_ratio
from survbook.models.cox import cox

if TYPE_CHECKING:
    import pandas as pd

#: A covariate with more values than this is a measurement, and no division into subgroups.
MOST_LEVELS = 20


@dataclass(frozen=True, repr=False, eq=False)
class Subgroups(Result):
    """The result of `subgroups`: the first of `groups` over the second.

    `ratios` is keyed by (covariate, level), and so is `counts`, which holds the numbers of subjects
    and of failures. A ratio is None if its subgroup says nothing about it. `interactions` holds
    each covariate's test, or None if it has fewer than two ratios.
    """

    groups: tuple[Hashable, Hashable]
    overall: HazardRatio
    ratios: dict[tuple[str, Hashable], HazardRatio | None]
    counts: dict[tuple[str, Hashable], tuple[int, int]]
    interactions: dict[str, HypothesisTest | None]

    def to_frame(self, *, confidence_level: float = 0.95) -> pd.DataFrame:
        """One row for each subgroup. The p-value is that of its covariate's interaction."""
        import pandas as pd

        rows = []
        for (name, level), ratio in self.ratios.items():
            found: list[Any] = [np.nan, np.nan, np.nan, None]
            if ratio:
                found = [ratio.value, *ratio.confidence_interval(confidence_level), ratio.method]
            pvalue = getattr(self.interactions[name], "pvalue", np.nan)
            rows.append([name, level, *self.counts[name, level], *found, pvalue])
        names = "covariate level subjects failures hazard_ratio low high method interaction_pvalue"
        return pd.DataFrame(rows, columns=names.split()).set_index(["covariate", "level"])


def subgroups(
    sample: Sample, by: str | Sequence[str], *, groups: Sequence[Hashable] | None = None
) -> Subgroups:
    """The default `hazard_ratio` at each level of each covariate in `by`, for ``plots.forest``.

    An effect that is clear in one subgroup and unclear in another is no evidence that they differ.
    So each covariate has a test of interaction: the default test of `cox` that the ratio is the
    same at all its levels, each of which has its own hazard. The tests are not corrected for their
    number. Late entry is allowed for.

    Examples
    --------
    >>> from survbook.datasets import ovarian
    >>> subgroups(ovarian(), "resid_ds").counts
    {('resid_ds', 1): (11, 3), ('resid_ds', 2): (15, 9)}
    """
    labels = two_labels(single(sample, "subgroups", entry=True), groups)
    sample = sample._part(sample.members[labels[0]] | sample.members[labels[1]])
    names = [by] if isinstance(by, str) or not np.iterable(by) else list(by)
    if not (names and all(isinstance(name, str) for name in names)):
        raise ValueError("subgroups needs at least one covariate, given by its name")
    found = Subgroups(labels, hazard_ratio(sample, labels), {}, {}, {})
    for name in names:
        codes, levels = sample._strata(name)
        if len(levels) > MOST_LEVELS:
            raise ValueError(f"{name!r} has {len(levels):,} values: divide it into a few classes")
        for code, (level,) in enumerate(levels):
            part = sample._part(codes == code)
            found.counts[name, level] = part.n, int(part.failures)
            found.ratios[name, level] = None
            with suppress(ValueError):  # It lacks a group, or has no failure to compare.
                found.ratios[name, level] = hazard_ratio(part, labels)
        used = np.flatnonzero([found.ratios[name, level] is not None for (level,) in levels])
        # In sorted order, a calibrated test's draws do not depend on which group is named first.
        found.interactions[name] = _interaction(sample, in_sorted_order(labels)[0], codes, used)
    return found


def _interaction(
    sample: Sample, label: Hashable, codes: Array, used: Array
) -> HypothesisTest | None:
    """The test that the group with this label has the same ratio at each of the levels `used`."""
    if len(used) < 2:
        return None
    first = sample.members[label]
    # As text, this has a coefficient for the first group at each level but one.
    interaction = np.where(first, codes, used[0]).astype(str)
    columns = {"level": codes, "first": first, "interaction": interaction}
    kept = sample._part(covariates=columns, _levels={})._part(np.isin(codes, used))
    # A ratio of 0 or infinity is plain from its own row, and the test allows for it.
    with warnings.catch_warnings(action="ignore", category=NoMaximumWarning):
        return cox(kept, ["first", "interaction"], strata="level").test("interaction")
