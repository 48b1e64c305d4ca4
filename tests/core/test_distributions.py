import pickle
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from scipy import stats

import survbook as sb

newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
K = np.arange(1, 1000)


@pytest.mark.parametrize(
    ("lifetime", "censoring", "share"),
    [
        (stats.geom(0.002), stats.uniform(0, 100), (1 - 0.998**100) / 0.2),
        (stats.geom(0.002), sb.Earliest(sb.TypeI(30)), 0.998**30),
        (stats.geom(1e-9), stats.expon(scale=1e9), 0.5),
        (stats.geom(1e-7), sb.Earliest(sb.TypeI(1234567.5)), (1 - 1e-7) ** 1234567),
        (stats.expon(scale=5), stats.geom(0.002), 0.002 / (np.exp(0.2) - 0.998)),
        (stats.expon(scale=50), sb.Earliest(stats.geom(0.01)), 0.01 / (np.exp(0.02) - 0.99)),
        (stats.geom(0.001), stats.geom(0.1), 0.1 * 0.999 / (1 - 0.9 * 0.999)),
        (stats.poisson(1e6), stats.uniform(0, 4e6), 0.25),
        (stats.randint(0, 10**6, 0.5), stats.uniform(0, 1e6), 0.5),
        (
            stats.rv_discrete(values=([1, 2.5, 1e6], [0.5, 0.25, 0.25]))(),
            stats.uniform(0, 5),
            0.475,
        ),
        (stats.zipf(1.5), stats.expon(scale=9), 1 - stats.zipf.pmf(K, 1.5) @ np.exp(-K / 9)),
    ],
)
def test_the_censored_share_counts_all_of_a_discrete_law(lifetime, censoring, share):
    assert sb.Design(10, lifetime, censoring).censored_share == pytest.approx(share, abs=1e-6)


@newer
def test_newer_variables_serve_wherever_a_distribution_does():
    unit = stats.make_distribution(stats.expon)()
    new = sb.Design(8, 2 * unit, sb.Earliest(3 * unit, sb.ProportionalHazards(0.5)))
    old = sb.Design(
        8, stats.expon(scale=2), sb.Earliest(stats.expon(scale=3), sb.ProportionalHazards(0.5))
    )
    for result in [
        lambda d: d.censored_share,
        lambda d: d.lifetime.ppf(0.3),
        lambda d: sb.exact.kaplan_meier_moments(d, 1).variance,
        lambda d: sb.exact.pexe_moments(d, 1).mean,
        lambda d: sb.exact.power(d, rate=1),
    ]:
        assert result(new) == pytest.approx(result(old), rel=1e-9)
    assert new.lifetime.ccdf(2) == pytest.approx(np.exp(-1))
    assert new.draw(5000, 1).event.mean() == pytest.approx(1 - old.censored_share, abs=0.01)
    assert sb.exact.mrl_efficiency(2 * unit) == pytest.approx(0.248, abs=5e-4)
    assert sb.censoring_parameter(0.2, stats.Uniform(a=0, b=1), unit) == pytest.approx(4.965114)


@newer
def test_a_newer_variable_that_is_not_exponential_is_not_taken_for_one():
    weibull = stats.make_distribution(stats.weibull_min)
    design = sb.Design(5, weibull(c=1.001), stats.Uniform(a=0, b=3))
    with pytest.raises(ValueError, match="exponential lifetimes"):
        sb.exact.power(design, rate=1)
    frozen = sb.Design(5, stats.weibull_min(1.001), stats.uniform(0, 3))
    moments = (sb.exact.kaplan_meier_moments(d, 1).mean for d in (design, frozen))
    assert next(moments) == pytest.approx(next(moments))
    with pytest.raises(ValueError, match="negative"):
        sb.Design(5, stats.Normal())


@newer
def test_a_newer_discrete_variable_is_flat_between_its_steps():
    design = pickle.loads(pickle.dumps(sb.Design(5, stats.expon(), stats.Binomial(n=10, p=0.3))))
    assert design.uncensored([1, 1.5]) == pytest.approx(stats.binom.sf([0, 1], 10, 0.3))
    assert design.censored_share == pytest.approx((0.7 + 0.3 / np.e) ** 10)


@newer
def test_newer_variables_are_described_in_full():
    def mixture(weight):
        parts = [stats.Uniform(a=0, b=1), stats.Uniform(a=0, b=2)]
        return repr(sb.Design(3, stats.Mixture(parts, weights=[weight, 1 - weight])))

    assert mixture(0.25) != mixture(0.25 + 1e-12)
    assert repr(sb.Design(3, stats.Uniform(a=0, b=2))) == "Design(3, Uniform(a=0.0, b=2.0), None)"


class Own:
    def __init__(self, held):
        self.held, self.dist, self.itself = held, stats.expon(), self

    @cached_property
    def cached(self):
        return object()

    def rvs(self, size, random_state):
        return self.dist.rvs(size, random_state)

    def sf(self, t):
        return self.dist.sf(t)

    def isf(self, q):
        return self.dist.isf(q)

    def support(self):
        return 0, np.inf


class Slotted:
    __slots__ = ("x",)

    def __init__(self, x):
        self.x = x


@dataclass
class Holder:
    law: object


@pytest.mark.parametrize(
    "hold",
    [
        float,
        Own,
        Slotted,
        lambda x: Holder(stats.gamma(x)),
        lambda x: {"a": [{x, "b", "c"}]},
        lambda x: np.insert(np.zeros(5000), 2500, x),
        lambda x: lambda t: t * x,
        lambda x: Own(x).sf,
    ],
)
def test_a_users_distribution_is_described_by_its_parameters(hold):
    kept = [Own(hold(x)) for x in (2, 2, 2 + 1e-12)]
    assert kept[1].cached
    one, same, other = (repr(sb.Design(3, own, sb.Earliest(own), entry=own)) for own in kept)
    assert one == same != other
    assert " at 0x" not in one


def test_the_description_is_the_same_in_another_process():
    script = """
from survbook.core.distributions import describe
class Own:
    def __init__(self):
        self.names, self.rule = set("abcdef"), lambda t: t in {"x", "y", "z"}
print(describe(Own()))
"""
    first, second = (subprocess.check_output([sys.executable, "-c", script]) for _ in range(2))
    assert first == second


def test_released_descriptions_are_unchanged():
    causes = sb.Earliest(sb.TypeI(2), sb.PiecewiseExponential([1], [1, 2]), stats.uniform(0, 3))
    assert repr(sb.Design(3, stats.weibull_min(2, scale=np.float64(3)), causes)) == (
        "Design(3, weibull_min(2, scale=3.0), Earliest(TypeI(end=2.0), "
        "PiecewiseExponential(breaks=(1.0,), rates=(1.0, 2.0)), uniform(0, 3)))"
    )


def test_a_users_distribution_needs_only_the_four_methods():
    assert sb.Design(3, Own(1), Own(1)).censored_share == pytest.approx(0.5)
