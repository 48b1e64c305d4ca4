"""What the results of Cox's regression and of accelerated life regression share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from survbook.core.arguments import Values, choose
from survbook.core.results import HypothesisTest, Interval, Result, tails
from survbook.core.subjects import refuse_batch
from survbook.models.design_matrix import DesignMatrix

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Regression(Result):
    """Coefficients by name, in the formula's order, with their intervals and tests.

    `method` is the one that they use unless they are given another.
    """

    coefficients: dict[str, Values]
    standard_errors: dict[str, Values]
    log_likelihood: Values
    method: str
    data: Any = field(repr=False)
    matrix: DesignMatrix = field(repr=False)

    #: What the exponential of a coefficient is, "time_ratio" or "hazard_ratio".
    ratio: ClassVar[str]

    @property
    def assumption(self) -> str:
        """What every interval and test takes for granted."""
        raise NotImplementedError

    def _method(self, method: str | None) -> str:
        """The method that will be used, from the one asked for."""
        raise NotImplementedError

    def _limits(
        self, name: str, tails: tuple[float, float], method: str, **options: Any
    ) -> tuple[Values, Values]:
        """A coefficient's lower and upper limit, which err with these chances. 0 is no limit."""
        raise NotImplementedError

    def _test(self, names: list[str], null: float, method: str, **options: Any) -> HypothesisTest:
        """The test that each of these coefficients is `null`."""
        raise NotImplementedError

    def _names(self, term: str) -> list[str]:
        """The coefficients of a term, or the one coefficient of this name."""
        terms = {t: [self.matrix.names[i] for i in at] for t, at in self.matrix.terms.items()}
        known = {name: [name] for name in self.coefficients} | terms
        unspaced = {name.replace(" ", ""): names for name, names in known.items()}
        if isinstance(term, str) and term not in known and term.replace(" ", "") in unspaced:
            return unspaced[term.replace(" ", "")]
        return choose(known, term, "term")

    def coefficient_interval(
        self,
        name: str,
        *,
        method: str | None = None,
        confidence_level: float = 0.95,
        alternative: str = "two-sided",
        **options: Any,
    ) -> Interval:
        """An interval for one coefficient. The exponentials of its ends bound the ratio.

        A covariate with two levels may be named without its level. ``alternative="greater"`` gives
        a one-sided lower bound, and ``"less"`` an upper one.
        """
        if len(names := self._names(name)) > 1:
            raise ValueError(f"{name!r} has several coefficients: name one of {names}")
        errors, method = tails(confidence_level, alternative), self._method(method)
        low, high = self._limits(names[0], errors, method, **options)
        return Interval(low, high, method, self.assumption)

    def test(
        self, term: str, *, null: float = 0.0, method: str | None = None, **options: Any
    ) -> HypothesisTest:
        """The two-sided test that every coefficient of a term, or one coefficient, is `null`.

        With one coefficient, the p-value is below 1 - level exactly when the interval leaves out
        that value.
        """
        return self._test(self._names(term), null, self._method(method), **options)

    def to_frame(
        self, *, method: str | None = None, confidence_level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """One row for each coefficient, with its ratio, the ratio's limits and a p-value.

        The method heads the table, and is its ``attrs["method"]``. The intercept is no ratio, and
        has no row.
        """
        import pandas as pd

        refuse_batch(self.data, "to_frame")
        options["method"] = method = self._method(method)
        rows = []
        for name in self.matrix.names:
            limits = self.coefficient_interval(name, confidence_level=confidence_level, **options)
            with np.errstate(over="ignore"):
                ratios = np.exp([self.coefficients[name], *limits])
            pvalue = self.test(name, **options).pvalue
            rows.append([self.coefficients[name], self.standard_errors[name], *ratios, pvalue])
        columns = ["coefficient", "standard_error", self.ratio, "low", "high", "pvalue"]
        frame = pd.DataFrame(rows, list(self.matrix.names), pd.Index(columns, name=method), float)
        frame.attrs = {"method": method, "assumption": self.assumption}
        return frame
