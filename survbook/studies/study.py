"""What a simulation found."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from survbook.core.results import PublicSignature
from survbook.studies.job import Along, name_axes
from survbook.studies.tally import Tally

if TYPE_CHECKING:
    import pandas as pd

    from survbook.studies.table import Table


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """The result of `simulate`."""

    replicates: int
    tallies: dict[Hashable, Tally]
    #: For each design, ``{axis: label}``.
    _places: dict[Hashable, dict[str, Any]] | None = None
    _along: Along = None

    __signature__ = PublicSignature()

    def table(self, *names: str) -> Table:
        """Each mean with its Monte Carlo error, on named axes.

        The axes are those of the `grid` of designs (``"design"`` for a plain mapping), then one
        for each level of the statistic's names, then the axis of ``along=``. A mean leaves out
        the replicates whose value is undefined; `to_frame` counts them.

        Parameters
        ----------
        names
            What the statistic's names stand for: ``"quantity"`` unless given. One that returns
            ``{method: {quantity: array}}`` has two levels, and needs two.
        """
        from survbook.studies.table import Table

        cells: dict[tuple[Any, ...], Any] = {}
        place: dict[str, Any] = {}
        for label, tally in self.tallies.items():
            place = self._places[label] if self._places else {"design": label}
            for name, *cell in zip(tally.names, tally.mean, tally.mcse, strict=True):
                key = name if isinstance(name, tuple) else (name,)
                cells[*place.values(), *key] = tuple(cell)
        return Table(name_axes(list(place), names, self._along, cells), cells, frozenset(place))

    def to_frame(self) -> pd.DataFrame:
        """One row for each design and name: the mean over the replicates where the value is
        defined, its Monte Carlo standard error, and the number where it is undefined (NaN)."""
        import pandas as pd

        rows = [
            (label, name, mean, mcse, self.replicates - int(count))
            for label, tally in self.tallies.items()
            for name, mean, mcse, count in zip(
                tally.names, tally.mean, tally.mcse, tally.count, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["design", "name", "mean", "mcse", "undefined"])

    def wide(self, column: str = "mean") -> pd.DataFrame:
        """One column of `to_frame`, with a row for each design and a column for each name.

        Labels or names that are tuples become the levels of a MultiIndex.
        """
        import pandas as pd

        frame = self.to_frame()
        cells = dict(zip(zip(frame.design, frame.name, strict=True), frame[column], strict=True))
        labels, names = list(dict.fromkeys(frame.design)), list(dict.fromkeys(frame.name))
        rows = [[cells.get((label, name), np.nan) for name in names] for label in labels]
        return pd.DataFrame(rows, index=pd.Index(labels), columns=pd.Index(names))

    def __repr__(self) -> str:
        return f"Study of {self.replicates:,} replicates\n{self.to_frame().to_string(index=False)}"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False, classes="tex2jax_ignore mathjax_ignore")
