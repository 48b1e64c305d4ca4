import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import hard_cases, sample_of

import survbook as sb

METHODS = ["wald", "beta-product"]


def interval(sample, upto, method="beta-product"):
    return sb.kaplan_meier(sample).restricted_mean(upto).confidence_interval(method=method)


def drawn_areas(sample, upto, size=200_000):
    """Areas under the two random curves, from uniforms dealt to the subjects at risk."""
    rng, order = np.random.default_rng(0), np.lexsort((~sample.event, sample.time))
    gaps = np.diff(np.minimum(sample.time[order], upto), prepend=0)
    height, uniforms = np.ones(size), rng.random((sample.n, size))
    lower, upper = np.zeros((2, size))
    for i, failed in enumerate(sample.event[order]):
        largest = uniforms[i:].max(axis=0)
        lower, upper = lower + gaps[i] * height * largest, upper + gaps[i] * height
        if failed:
            height, uniforms = height * largest, rng.random((sample.n, size))
    return lower, upper + (upto - gaps.sum()) * height


@hard_cases("restricted_mean")
def test_hard_cases(case):
    sample = sample_of(case)
    mean = sb.kaplan_meier(sample).restricted_mean(case["expect"]["upto"])
    for name, value in case["expect"].items():
        assert getattr(mean, name) == pytest.approx(value, rel=1e-9)


def test_difference_agrees_with_r():
    value, error = 28.89772727 - 21.93055556, np.hypot(3.467577679, 3.835641163)
    gain = sb.restricted_mean_difference(sb.datasets.aml(), 40, ["maintained", "control"])
    assert_allclose([gain.value, gain.standard_error], [value, error])
    assert_allclose(gain.confidence_interval(0.9), stats.norm.interval(0.9, value, error))


@pytest.mark.parametrize(("n", "alive"), [(1, 0), (1, 1), (10, 0), (10, 7), (10, 10), (500, 3)])
def test_lifetimes_of_all_or_nothing_give_clopper_pearson(n, alive):
    sample = sb.Sample([0] * (n - alive) + [5] * alive, [1] * (n - alive) + [0] * alive)
    assert_allclose(interval(sample, 5), 5 * np.array(stats.binomtest(alive, n).proportion_ci()))


def test_one_subject():
    assert_allclose(interval(sb.Sample([4]), 10), [4 * 0.025, 4 + 6 * 0.975])
    assert_allclose(interval(sb.Sample([4], [0]), 10), [4 * 0.025, 10])


@pytest.mark.parametrize("text", ["2 3+ 5 6+ 9", "1+ 2+ 2 2 4+ 5+ 7 7+", "1+ 3+ 6+ 9+"])
def test_limits_match_the_moments_of_simulated_curves(text):
    sample = sb.Sample.parse(text)
    spans = [(0, min(sample.time.max(), 8)), (min([*sample.time[sample.event], 8]), 8)]
    expected = []
    for areas, q, (a, b) in zip(drawn_areas(sample, 8), (0.025, 0.975), spans, strict=True):
        if a < b:
            above, below = areas.mean() - a, b - areas.mean()
            total = above * below / areas.var() - 1
            shapes = total * above / (b - a), total * below / (b - a), a, b - a
        expected.append(stats.beta.ppf(q, *shapes) if a < b else b)
    assert_allclose(interval(sample, 8), expected, atol=0.02)


def test_in_a_large_sample_the_methods_agree():
    arms = {g: sb.Design(50_000, stats.expon(scale=g), stats.expon()) for g in (1, 2)}
    trial = sb.Trial(arms).draw(rng=0)
    for mean in sb.kaplan_meier(trial).restricted_mean(1), sb.restricted_mean_difference(trial, 1):
        wald, beta = (mean.confidence_interval(method=method) for method in METHODS)
        assert_allclose(beta, wald, atol=0.05 * mean.standard_error)


@pytest.mark.parametrize("n", [2, 10])
@pytest.mark.parametrize("shape", [0.5, 4])
def test_beta_product_holds_its_level_where_wald_does_not(n, shape):
    life = stats.weibull_min(shape)
    design, truth = sb.Design(n, life, stats.uniform(0, 1.2)), integrate.quad(life.sf, 0, 1)[0]
    batch, noise = design.draw(4000, rng=1), 4 * np.sqrt(0.05 * 0.95 / 4000)
    assert interval(batch, 1).covers(truth).mean() > 0.95 - noise
    assert interval(batch, 1, "wald").covers(truth).mean() < 0.95 - noise
    trial = sb.Trial({"a": design, "b": sb.Design(40, life)}).draw(4000, rng=2)
    limits = sb.restricted_mean_difference(trial, 1).confidence_interval(method="beta-product")
    assert limits.covers(0).mean() > 0.95 - noise


@given(
    st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=1, max_size=12),
    st.sampled_from([0, 0.1 + 0.2, 0.3 - 1e-15, 0.3 + 1e-10, 0.45, 0.6, 50]),
    st.sampled_from([1e-9, 1e9]),
)
def test_limits_enclose_the_estimate_in_any_unit_and_order(rows, upto, unit):
    time, event = np.array(rows).T
    sample, other = sb.Sample(time / 10, event), sb.Sample(time[::-1] / 10 * unit, event[::-1])
    value = sb.kaplan_meier(sample).restricted_mean(upto).value
    for method in METHODS:
        low, high = interval(sample, upto, method)
        assert 0 <= low <= value + 1e-12 and value - 1e-12 <= high <= upto
        assert_allclose(np.divide(interval(other, upto * unit, method), unit), [low, high], 0, 1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_batch_equals_rows(method):
    arms = {g: sb.Design(4, stats.poisson(2), stats.poisson(2)) for g in "ab"}
    batch, upto = sb.Trial(arms).draw(15, rng=0), [0, 1.5, 3, 9]

    def both(sample, upto):
        gain = sb.restricted_mean_difference(sample, upto)
        return np.array([*interval(sample, upto, method), *gain.confidence_interval(0.9, method)])

    together = both(batch, upto)
    for row, column in np.ndindex(15, 4):
        assert_allclose(together[:, row, column], both(batch.replicate(row), upto[column]))


@pytest.mark.parametrize("method", METHODS)
def test_swapping_the_groups_changes_the_sign(method):
    aml = sb.datasets.aml()
    default = sb.restricted_mean_difference(aml, 40)
    swapped = sb.restricted_mean_difference(aml, 40, ("maintained", "control"))
    assert default.groups == ("control", "maintained")
    low, high = default.confidence_interval(method=method)
    assert_allclose(swapped.confidence_interval(method=method), [-high, -low])


def test_default_groups_do_not_follow_the_rows():
    assert sb.restricted_mean_difference(sb.Sample([1, 2], group=[10, 9]), 3).groups == (9, 10)
    assert sb.restricted_mean_difference(sb.Sample([1, 2], group=["a", 9]), 3).groups == (9, "a")


@pytest.mark.parametrize(
    ("labels", "groups"),
    [("aaa", None), ("abc", None), ("abb", ["a", "a"]), ("abb", ["a", "z"]), ("abb", "ab")],
)
def test_a_difference_needs_two_groups(labels, groups):
    with pytest.raises(ValueError, match="needs two groups"):
        sb.restricted_mean_difference(sb.Sample([1, 2, 3], group=list(labels)), 2, groups)


def test_a_set_of_groups_would_leave_the_sign_to_chance():
    with pytest.raises(ValueError, match="in order"):
        sb.restricted_mean_difference(sb.Sample([1, 2], group=list("ab")), 2, {"a", "b"})


def test_other_refusals():
    with pytest.raises(ValueError, match="no groups"):
        sb.restricted_mean_difference(sb.Sample([1, 2]), 2)
    with pytest.raises(ValueError, match="unknown method"):
        interval(sb.Sample([1, 2]), 2, "exact")
