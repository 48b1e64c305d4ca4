"""What results have in common: a readable repr, and a table in notebooks."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from html import escape
from typing import Any, NamedTuple

import numpy as np

from survbook.core.arguments import Values, choose, probability
from survbook.core.warnings import SmallSampleWarning as SmallSampleWarning

#: The shares of the error that each alternative gives to the lower and the upper limit.
SHARES = {"two-sided": (0.5, 0.5), "greater": (1.0, 0.0), "less": (0.0, 1.0)}


def _short(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_short(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray | np.generic):
        if value.ndim:
            return np.array2string(np.asarray(value), precision=4, threshold=12, separator=", ")
        value = value.item()
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


class PublicSignature:
    """A result's signature, less the private fields in which it keeps its working."""

    def __get__(self, instance: Any, owner: type[Any]) -> inspect.Signature:
        _self, *given = inspect.signature(owner.__init__).parameters.values()
        return inspect.Signature([one for one in given if not one.name.startswith("_")])


class Result:
    """Base of the result classes. Declare each as ``@dataclass(frozen=True, repr=False)``."""

    __signature__ = PublicSignature()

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


class _Ends(NamedTuple):
    low: Values
    high: Values


class Interval(_Ends):
    """The two ends of a confidence interval or band. It unpacks as ``low, high``.

    `method` names the method that gave it. `assumption` says what it takes for granted beyond
    censoring that is independent of the lifetimes, or is None if it takes nothing more.
    """

    method: str | None = None
    assumption: str | None = None

    def __new__(
        cls, low: Values, high: Values, method: Any = None, assumption: Any = None
    ) -> Interval:
        ends = (end[()] if isinstance(end, np.ndarray) else end for end in (low, high))
        interval = super().__new__(cls, *ends)
        interval.method, interval.assumption = method, assumption
        return interval

    def __repr__(self) -> str:
        shown = self._asdict() | {name: v for name, v in vars(self).items() if v is not None}
        return f"Interval({', '.join(f'{name}={_short(v)}' for name, v in shown.items())})"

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
        return Interval(self.value - margin, self.value + margin, "wald")


def tails(confidence_level: float, alternative: str) -> tuple[float, float]:
    """The chances with which the lower and the upper limit may err. An open end has 0.

    >>> tails(0.75, "two-sided"), tails(0.75, "greater")
    ((0.125, 0.125), (0.25, 0.0))
    """
    below, above = choose(SHARES, alternative, "alternative")
    error = min(1 - probability(confidence_level), 1 - 1e-12)
    return error * below, error * above


def sided(
    limits: Callable[[float], tuple[Values, Values]],
    confidence_level: float,
    alternative: str,
    edges: tuple[Values, Values],
) -> tuple[Values, Values]:
    """The ends of an interval, from ``limits(tail)``, which each err with chance `tail`.

    A one-sided interval runs to one of the `edges` of the quantity's range.
    """
    errors = tails(confidence_level, alternative)
    low, high = (
        end if tail else np.where(np.isnan(end), np.nan, edge)
        for end, tail, edge in zip(limits(max(errors)), errors, edges, strict=True)
    )
    return low, high


def normal_critical(confidence_level: float) -> float:
    """The z of a two-sided normal interval: 1.96 at 0.95."""
    from scipy.special import ndtri

    return -float(ndtri((1 - probability(confidence_level)) / 2))
