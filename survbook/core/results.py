"""What results have in common: a readable repr, and a table in notebooks."""

from __future__ import annotations

from dataclasses import dataclass, fields
from html import escape
from typing import Any, NamedTuple

import numpy as np

from survbook.core.arguments import Values, probability


def _short(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_short(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray | np.generic):
        if value.ndim:
            return np.array2string(np.asarray(value), precision=4, threshold=12, separator=", ")
        value = value.item()
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


class SmallSampleWarning(UserWarning):
    """A default method was used on a sample for which the book shows it to be poor.

    The message names a better one. Naming any method silences it, and a batch never warns.
    """


class Result:
    """Base of the result classes. Declare each as ``@dataclass(frozen=True, repr=False)``."""

    def _summary(self) -> dict[str, Any]:
        declared = fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in declared if field.repr}

    def __repr__(self) -> str:
        items = ", ".join(f"{name}={_short(value)}" for name, value in self._summary().items())
        return f"{type(self).__name__}({items})"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(_short(value))}</td></tr>"
            for name, value in self._summary().items()
        )
        head = f'<thead><tr><th colspan="2">{type(self).__name__}</th></tr></thead>'
        # The two classes keep MathJax from reading a label such as $x$ as mathematics.
        classes = "dataframe tex2jax_ignore mathjax_ignore"
        return f'<table class="{classes}">{head}<tbody>{rows}</tbody></table>'


class Interval(NamedTuple):
    """The two ends of a confidence interval or band."""

    low: Values
    high: Values

    def __repr__(self) -> str:
        return f"Interval(low={_short(self.low)}, high={_short(self.high)})"

    def covers(self, truth: Values) -> Values:
        """Whether the interval holds `truth`. An undefined interval is a miss."""
        return (self.low <= truth) & (truth <= self.high)


@dataclass(frozen=True, repr=False)
class HypothesisTest(Result):
    """The outcome of a test; a batch gives one statistic and p-value for each sample."""

    statistic: Values
    pvalue: Values
    method: str


@dataclass(frozen=True, repr=False)
class Estimate(Result):
    """An estimate with its standard error."""

    value: Values
    standard_error: Values

    def confidence_interval(self, confidence_level: float = 0.95) -> Interval:
        """The large-sample interval, value ± z standard errors."""
        margin = normal_critical(confidence_level) * self.standard_error
        return Interval(self.value - margin, self.value + margin)


def normal_critical(confidence_level: float) -> float:
    """The z of a two-sided normal interval: 1.96 at 0.95."""
    from scipy.special import ndtri

    return -float(ndtri((1 - probability(confidence_level)) / 2))
