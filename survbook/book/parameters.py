"""The chapters' parameters: what each may be, and how papermill's strings become values."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from numbers import Real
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
    without repeats. A name that the book does not know is left as it is.

    >>> settings(seed=1, sample_sizes="[12, 7]", betas=3)
    (1, [7, 12], [3.0])
    """
    try:
        return tuple(RULES[k](_number(v), k) if k in RULES else v for k, v in given.items())
    except ValueError as error:
        raise ParameterError(str(error)) from None


def _within(value: Any, name: str, least: float, most: float) -> Any:
    value = _read(value, name) if isinstance(value, str) else value
    for item in value if isinstance(value, list | tuple | range | np.ndarray) else [value]:
        if not isinstance(item, Real) or not least <= float(item) <= most:
            raise ParameterError(f"this chapter takes {name} from {least} to {most}, not {item!r}")
    return value


def _among(value: Any, name: str, choices: set[str]) -> Any:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, sorted(choices)))
        raise ParameterError(f"this chapter takes one of {listed} for {name}, not {value!r}")
    return value


def setup(
    parameters: dict[str, Any] | None = None, /, **limits: tuple[float, float] | set[str]
) -> None:
    """Set a chapter up: check its parameters in place, and give its figures the book's look.

    Parameters
    ----------
    parameters
        The notebook's ``globals()``. The book's own names, such as `seed` and `sample_sizes`, are
        checked as in `settings`.
    limits
        ``name=(least, most)``: this chapter's range for a number, or for each number of a list.
        It serves for a parameter of your own too, and turns it into numbers if it came as text:
        ``book.setup(globals(), sample_sizes=(2, 200), doses=(0, 10))``. For a parameter that is a
        word, give the set of its choices: ``family={"weibull", "lognormal"}``.
    """
    from survbook.plots.style import use_style

    parameters = {} if parameters is None else parameters
    known = {name: parameters[name] for name in RULES if name in parameters}
    parameters.update(zip(known, settings(**known), strict=True))
    for name, allowed in limits.items():
        if name not in parameters:
            raise ParameterError(f"{name} has limits, but no value: set it in the parameters cell")
        if isinstance(allowed, set):
            parameters[name] = _among(parameters[name], name, allowed)
        else:
            parameters[name] = _within(parameters[name], name, *allowed)
    use_style()
    # A number shown in a notebook then reads 0.5, and not np.float64(0.5).
    if np.lib.NumpyVersion(np.__version__) >= "2.0.0":
        np.set_printoptions(legacy="1.25")


class _Decimal(yaml.SafeLoader):
    """YAML whose numbers are all decimal. Its version 1.1 reads 010 as 8, and 1:30 as 90."""


for _tag in ("int", "float"):
    _Decimal.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: _number(node.value))
_Decimal.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?$"), "-+0123456789"
)


def _read(text: str, name: str) -> Any:
    try:
        return yaml.load(text, _Decimal)
    except yaml.YAMLError:
        raise ParameterError(f"the value of {name} is not valid YAML: {text!r}") from None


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
        (values[name],) = settings(**{name: _read(text, name)})
    return values
