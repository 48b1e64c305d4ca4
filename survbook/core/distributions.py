"""The distributions that a design is made of: checking, describing and averaging over them."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from survbook.core.arguments import Array, Seed, Values

_TAILS = 10.0 ** -np.arange(1, 13)
#: Chances at which an integral is cut, so that no scale and no tail is stepped over.
LEVELS = np.concatenate([[0, 1], _TAILS, 1 - _TAILS, np.linspace(0.2, 0.8, 7)])

_NEWER_NAMES = {
    "sf": "ccdf",
    "logsf": "logccdf",
    "isf": "iccdf",
    "ppf": "icdf",
    "std": "standard_deviation",
    "var": "variance",
}


@dataclass(frozen=True, repr=False)
class RandomVariable:
    """One of SciPy's newer random variables, which also answers to a frozen one's methods."""

    variable: Any

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "variable":
            raise AttributeError(name)
        discrete = any(c.__name__ == "DiscreteDistribution" for c in type(self.variable).__mro__)
        # Every newer variable has a pmf, but among frozen ones it marks the discrete.
        if name == "pmf" and not discrete:
            raise AttributeError(name)
        method = getattr(self.variable, _NEWER_NAMES.get(name, name))
        if discrete and name in ("sf", "logsf", "cdf", "logcdf"):
            # SciPy interpolates some of these between the integers.
            return lambda t: method(np.floor(t))
        return method

    def rvs(self, size: Any = None, random_state: Seed = None) -> Values:
        """Random times."""
        rng = np.random.default_rng(random_state)
        return self.variable.sample(() if size is None else size, rng=rng)

    def __repr__(self) -> str:
        return describe(self.variable)


def as_distribution(given: Any, name: str) -> Any:
    """A distribution of times, with the methods of a frozen SciPy distribution."""
    if _is_newer(given) and not hasattr(given, "rvs"):
        given = RandomVariable(given)
    needed = ("rvs", "sf", "isf", "support")
    if not all(hasattr(given, method) for method in needed) or callable(given):
        raise ValueError(
            f"{name} must be a frozen SciPy distribution, such as stats.expon(scale=2), or a SciPy "
            f"random variable, not {type(given).__name__}"
        )
    start = given.support()[0]
    if np.ndim(start) or np.isnan(start):
        raise ValueError(f"{name} {describe(given)} has invalid parameters")
    if start < 0:
        raise ValueError(f"{name} {describe(given)} can be negative, and times cannot")
    return given


def _is_newer(given: Any) -> bool:
    return not isinstance(given, type) and hasattr(given, "iccdf") and hasattr(given, "sample")


def is_discrete(distribution: Any) -> bool:
    """Whether all of its mass lies at single times."""
    return hasattr(distribution, "pmf")


def at_least(distribution: Any, t: Any) -> Values:
    """P(X >= t)."""
    return distribution.sf(t) + (distribution.pmf(t) if is_discrete(distribution) else 0)


def exponential_rate(distribution: Any) -> float | None:
    """The rate of a distribution that is exponential, however it is spelt; otherwise None."""
    if len(set(getattr(distribution, "rates", ()))) == 1:
        return distribution.rates[0] or None
    if isinstance(distribution, RandomVariable):
        # A transformed variable names no family, so look at its quantiles.
        if is_discrete(distribution) or tuple(distribution.support()) != (0, np.inf):
            return None
        hazard = np.geomspace(1e-3, 30, 40)
        rates = hazard / distribution.isf(np.exp(-hazard))
        return float(rates[-1]) if np.ptp(rates) < 1e-9 * rates[-1] else None
    family = getattr(getattr(distribution, "dist", None), "name", None)
    if family not in ("expon", "weibull_min", "gamma", "erlang") or distribution.support()[0] != 0:
        return None
    mean = float(distribution.mean())
    return 1 / mean if abs(distribution.std() / mean - 1) < 1e-12 else None


def _quantile(distribution: Any, p: Any) -> Values:
    return distribution.ppf(p) if hasattr(distribution, "ppf") else distribution.isf(1 - p)


def _atoms(distribution: Any, marks: Array) -> tuple[Array, Array]:
    """The times and masses of a discrete distribution.

    SciPy's ``expect`` stops at the first stretch of small terms, wherever the mass lies. Here the
    first 20,000 steps are taken singly, and later ones in runs of a thousandth of the distance so
    far, cut at `marks`, each weighed at its middle.
    """
    first, last = distribution.support()
    if (listed := getattr(getattr(distribution, "dist", None), "xk", None)) is not None:
        return listed + (first - listed[0]), distribution.dist.pk
    first = max(first, _quantile(distribution, 1e-15))
    cuts = np.floor(np.append(marks, last) - first)
    edges = np.concatenate([np.arange(20_000), np.geomspace(2e4, 1e15, 25_000), cuts, cuts + 1])
    edges = np.unique(np.clip(np.floor(edges), 0, min(last - first + 1, 1e15)))
    middle, width = (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)
    times = first + np.concatenate([np.floor(middle), np.ceil(middle)])
    mass = distribution.pmf(times) * np.tile(width / 2, 2)
    return times[mass > 1e-20], mass[mass > 1e-20]


def landmarks(distribution: Any) -> Array:
    """Times between which the distribution function is smooth, or nearly flat."""
    if not is_discrete(distribution):
        return np.append(_quantile(distribution, LEVELS), getattr(distribution, "breaks", ()))
    times, mass = _atoms(distribution, np.empty(0))
    heaviest = times[np.argsort(-mass, kind="stable")[:4000]]
    return np.concatenate([heaviest, times[:: len(times) // 200 + 1], distribution.support()])


def expectation(distribution: Any, f: Callable[[Array], Values], marks: Array) -> float:
    """The mean of a bounded function `f`, which is smooth between `marks`."""
    if is_discrete(distribution):
        times, mass = _atoms(distribution, marks)
        # A heavy tail can leave mass beyond the last atom, where f has settled.
        values = f(times)
        return float(mass @ values + max(1 - mass.sum(), 0) * values[times.argmax()])
    # Integrate over u = S(t), cut where either side changes, whatever their scales.
    marks = np.append(getattr(distribution, "breaks", ()), marks)
    cuts = np.unique([*LEVELS, *distribution.sf(marks)])
    nodes, weights = np.polynomial.legendre.leggauss(40)
    half: Array = np.diff(cuts)[:, None] / 2
    return float((f(distribution.isf(cuts[:-1, None] + half * (1 + nodes))) * half * weights).sum())


def describe(part: Any, _inside: tuple[int, ...] = ()) -> str:
    """A part of a design as text, which checkpoints compare: it holds no memory address.

    An object without a repr of its own is shown by its class and its attributes.
    """
    if id(part) in _inside:
        return "..."
    inner = partial(describe, _inside=(*_inside, id(part)))
    if all(hasattr(part, name) for name in ("dist", "args", "kwds")):
        given = [repr(np.asarray(value).tolist()) for value in part.args]
        given += [f"{key}={np.asarray(item).tolist()!r}" for key, item in sorted(part.kwds.items())]
        return f"{part.dist.name}({', '.join(given)})"
    if _is_newer(part) and type(part).__module__.startswith("scipy."):
        if not hasattr(part, "components"):
            return str(part)
        return f"Mixture({inner(part.components)}, weights={part.weights.tolist()})"
    if isinstance(part, np.ndarray | np.generic):
        text = inner(part.tolist()) if part.dtype == object else repr(part.tolist())
        return text if len(text) <= 200 else f"array({_digest(text.encode())})"
    if isinstance(part, Mapping):
        return "{" + ", ".join(f"{inner(key)}: {inner(item)}" for key, item in part.items()) + "}"
    if type(part) in (list, tuple, set, frozenset):
        items = map(inner, part)
        return f"[{', '.join(items if isinstance(part, list | tuple) else sorted(items))}]"
    if isinstance(part, ModuleType | np.random.Generator | np.random.RandomState):
        return getattr(part, "__name__", type(part).__name__)
    if isinstance(part, str) or not re.search(r"0x[0-9a-fA-F]{6,}", repr(part)):
        return repr(part)
    fields = ", ".join(f"{name}={inner(value)}" for name, value in _attributes(part).items())
    return f"{getattr(part, '__qualname__', type(part).__name__)}({fields})"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _attributes(part: Any) -> dict[str, Any]:
    """What an object or function is made from, less anything that it has merely cached."""
    if isinstance(part, FunctionType):
        closure = [cell.cell_contents for cell in part.__closure__ or ()]
        return {"code": part.__code__, "given": [part.__defaults__, part.__kwdefaults__, closure]}
    if isinstance(part, CodeType):
        return {"steps": _digest(part.co_code), "uses": [part.co_consts, part.co_names]}
    if isinstance(part, MethodType):
        return {"of": part.__self__}
    if isinstance(part, partial):
        return {"of": [part.func, part.args, part.keywords]}
    declared = {k: v for kind in type(part).__mro__[::-1] for k, v in vars(kind).items()}
    # A class's own constants, and the slots of its instances.
    found = {
        name: getattr(part, name, None)
        for name, value in declared.items()
        if type(value).__name__ == "member_descriptor" or not hasattr(value, "__get__")
    } | getattr(part, "__dict__", {})
    return {
        name: value
        for name, value in sorted(found.items())
        if not name.startswith(("__", "_abc_"))
        and not isinstance(declared.get(name), cached_property)
    }
