import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import survbook as sb

ORDER = ["maintained", "control"]


def binomial(alive, sizes):
    """Groups with this many alive at time 2."""
    arms = [sb.Sample([3] * x + [1] * (n - x)) for x, n in zip(alive, sizes, strict=True)]
    return sb.Sample.combine(dict(enumerate(arms)))


def test_aml_agrees_with_bpcp2samp():
    gain = sb.survival_difference(sb.datasets.aml(), [20, 30], ORDER)
    expected = [[-0.33985, -0.20974], [0.55833, 0.71291]]
    assert_allclose(gain.confidence_interval(), expected, atol=5e-6)
    assert gain.pvalue[0] == pytest.approx(0.85733, abs=5e-6)
    assert gain.value[0] == pytest.approx(63 / 88 - 7 / 12)


@pytest.mark.parametrize("sizes", [(1, 1), (3, 8), (10, 10), (5, 300), (100, 1000), (3000, 2000)])
def test_without_censoring_each_tail_is_fishers(sizes):
    shares = [0, 0.1, 0.45, 0.5, 0.9, 1]
    for alive in {(round(p * sizes[0]), round(q * sizes[1])) for p in shares for q in shares}:
        table = [[x, n - x] for x, n in zip(alive, sizes, strict=True)]
        for side in ["less", "greater"]:
            found = sb.survival_difference(binomial(alive, sizes), 2, alternative=side).pvalue
            expected = stats.fisher_exact(table, side).pvalue
            assert_allclose(found, expected, rtol=1e-7, atol=1e-200, err_msg=f"{table} {side}")


@pytest.mark.parametrize(
    ("alive", "sizes"),
    [((1, 0), (1, 1)), ((9, 2), (10, 10)), ((1, 290), (4, 300)), ((900, 1), (2000, 5000))],
)
@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_the_lower_limit_is_a_quantile(alive, sizes, level):
    (x, y), (m, n) = alive, sizes
    lower, upper = stats.beta(x, m - x + 1), stats.beta(y + 1, n - y)
    low = sb.survival_difference(binomial(alive, sizes), 2).confidence_interval(level).low
    kinks = upper.sf([-low, 1 - low])
    chance = integrate.quad(lambda u: lower.cdf(upper.isf(u) + low), 0, 1, points=kinks)[0]
    assert chance == pytest.approx((1 - level) / 2, rel=1e-5)


def test_constant_variables():
    # Before any failure, the limits are Clopper and Pearson's for all of 4 and all of 6 surviving.
    gain = sb.survival_difference(binomial((4, 6), (4, 6)), [2, 5])
    low, high = gain.confidence_interval()
    assert_allclose([low[0], high[0]], [0.025 ** (1 / 4) - 1, 1 - 0.025 ** (1 / 6)])
    assert_allclose([low[1], high[1]], [0.025 ** (1 / 6) - 1, 1 - 0.025 ** (1 / 4)])
    assert gain.pvalue.tolist() == [1, 1]
    unseen = sb.survival_difference(sb.Sample([1, 2], [0, 0], [0, 1]), 3)
    assert (*unseen.confidence_interval(), unseen.pvalue) == (-1, 1, 1)


def test_wald_without_censoring_is_the_binomial_interval():
    gain = sb.survival_difference(binomial((7, 0), (10, 5)), 2, method="wald")
    error = np.sqrt(0.7 * 0.3 / 10)
    assert_allclose(gain.confidence_interval(), stats.norm(0.7, error).interval(0.95))
    assert gain.pvalue == pytest.approx(2 * stats.norm.sf(0.7 / error))
    assert sb.survival_difference(binomial((7, 0), (10, 5)), 0.5, method="wald").pvalue == 1


@pytest.mark.parametrize("method", ["melded", "wald"])
def test_batch_equals_rows_and_the_test_agrees(method):
    arms = {g: sb.Design(8, stats.expon(scale=4 / g), stats.expon(scale=4)) for g in (1, 6)}
    batch, t = sb.Trial(arms).draw(400, rng=0), [0.5, 1.5]
    gain = sb.survival_difference(batch, t, method=method)
    interval = gain.confidence_interval()
    assert ((gain.pvalue < 0.05) == ~interval.covers(0)).all() and (gain.pvalue < 0.05).any()
    for row in range(10):
        alone = sb.survival_difference(batch.replicate(row), t, [6, 1], method=method)
        assert_allclose(alone.pvalue, gain.pvalue[row], rtol=1e-7)
        low, high = alone.confidence_interval()
        assert_allclose([-high, -low], np.array(interval)[:, row], atol=1e-7)
    bound = gain.confidence_interval(0.975, alternative="less")
    assert (bound.low == -1).all()
    assert_allclose(bound.high, interval.high)


@pytest.mark.parametrize(
    ("sample", "t", "options", "cause"),
    [
        (sb.datasets.aml(), -1, {}, "negative"),
        (sb.datasets.aml(), 1, {"method": "exact"}, "unknown method"),
        (sb.datasets.aml(), 1, {"alternative": "up"}, "unknown alternative"),
        (sb.datasets.aml(), 1, {"groups": ["control"]}, "needs two groups"),
        (sb.Sample([2, 3], group=[0, 1], entry=[1, 0]), 1, {}, "survival_difference.*late entry"),
    ],
)
def test_refusals(sample, t, options, cause):
    with pytest.raises(ValueError, match=cause):
        sb.survival_difference(sample, t, **options)
