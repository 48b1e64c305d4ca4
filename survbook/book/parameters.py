"""The chapters' parameters: what each may be, and how papermill's strings become values."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import yaml

from survbook.core.arguments import positive, probability, whole

Rule = Callable[[Any, str], Any]


class ParameterError(ValueError):
    """A chapter was given a setting that it cannot use."""


def _several(rule: Rule) -> Rule:
    def check(value: Any, name: str) -> list[Any]:
        if isinstance(value, str):
            value = [part for part in re.split(r"[\s,]+", value.strip(" []()")) if part]
        items = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
        if not items:
            raise ValueError(f"{name} must have at least one value")
        return sorted({rule(_number(item), f"each of {name}") for item in items})

    return check


def _number(value: Any) -> Any:
    """Text as the number it spells. YAML leaves 1e4 as text, and papermill a quoted number."""
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return kind(value)
    return value


def _share(value: Any, name: str) -> float:
    return 0.0 if value == 0 and value is not False else probability(value, name)


#: A name means the same in every chapter.
RULES: dict[str, Rule] = {
    "seed": partial(whole, least=0),
    "replicates": partial(whole, least=2),
    "n_resamples": partial(whole, least=19),
    "sample_sizes": _several(partial(whole, least=2)),
    "times": _several(positive),
    "betas": _several(positive),
    "shapes": _several(positive),
    "censored_shares": _several(_share),
    "confidence_level": probability,
    "target_power": probability,
    "rate_ratio": positive,
    "acceleration": positive,
}


def settings(**given: Any) -> tuple[Any, ...]:
    """Check a chapter's parameters, and return them in the order given.

    Where a list is wanted, a scalar or a list written as text will do; it comes back sorted,
    without repeats.

    >>> settings(seed=1, sample_sizes="[12, 7]", betas=3)
    (1, [7, 12], [3.0])
    """
    try:
        return tuple(RULES[name](_number(value), name) for name, value in given.items())
    except ValueError as error:
        raise ParameterError(str(error)) from None


def declared(notebook: Any) -> dict[str, tuple[Any, str]]:
    """The default and the comment of each parameter in a notebook's ``parameters`` cell."""
    found = {}
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            lines = cell.source.splitlines()
            for node in ast.parse(cell.source).body:
                if isinstance(node, ast.Assign) and node.end_lineno:
                    comment = lines[node.end_lineno - 1].partition("  # ")[2]
                    found[ast.unparse(node.targets[0])] = (ast.literal_eval(node.value), comment)
    return found


def from_command_line(notebook: Any, pairs: list[tuple[str, str]]) -> dict[str, Any]:
    """``-p NAME VALUE`` pairs as checked values for this notebook."""
    known, values = declared(notebook), {}
    for name, text in pairs:
        if name not in known:
            raise ParameterError(f"unknown parameter {name!r}; this chapter has {', '.join(known)}")
        if name in values:
            raise ParameterError(f"the parameter {name} is given twice")
        try:
            value = yaml.safe_load(text)
        except yaml.YAMLError:
            raise ParameterError(f"the value of {name} is not valid YAML: {text!r}") from None
        values[name] = settings(**{name: value})[0] if name in RULES else value
    return values
