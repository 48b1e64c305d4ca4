import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import survbook as sb
from survbook.models.exponential_tests import TESTS

FIVE = sb.Sample.parse("2, 3+, 5, 6+, 9")  # d = 3, V = 25
NONE = sb.Sample([1, 2], [0, 0])


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize(
    ("method", "value"),
    [("wald", 4 / 3), ("score", 4), ("wald-null", 12), ("likelihood-ratio", 6 * np.log(3) - 4)],
)
def test_by_hand(method, value, unit):
    result = sb.exponential_test(sb.Sample(FIVE.time * unit, FIVE.event), 0.04 / unit, method)
    assert result.statistic == pytest.approx(value)
    assert result.pvalue == pytest.approx(stats.chi2.sf(value, 1))
    assert result.method == method


@pytest.mark.parametrize("method", TESTS)
def test_the_estimate_is_never_rejected(method):
    assert sb.exponential_test(FIVE, 3 / 25, method).pvalue == pytest.approx(1)


def test_no_failure():
    assert sb.exponential_test(NONE, 2).statistic == 12
    assert sb.exponential_test(NONE, 2, "score").statistic == 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((NONE, 1, "wald"), "no failure"),
        ((NONE, 1, "wald-null"), "no failure"),
        ((sb.Sample([0]),), "every time is 0"),
        ((FIVE, 0), "rate must be"),
        ((FIVE, 1, "rao"), "unknown method"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        sb.exponential_test(*arguments)


@pytest.mark.parametrize("method", TESTS)
def test_batch_equals_rows(method):
    batch = sb.Sample([[1, 2], [3, 1], [1, 2], [0, 0]], [[1, 1], [0, 1], [0, 0], [1, 0]])
    found = sb.exponential_test(batch, 0.3, method).pvalue
    defined = 2 if method.startswith("wald") else 3
    rows = [sb.exponential_test(batch.replicate(i), 0.3, method).pvalue for i in range(defined)]
    np.testing.assert_array_equal(found, rows + [np.nan] * (4 - defined))


@pytest.mark.parametrize(("interval", "test"), [("likelihood-ratio",) * 2, ("wald", "wald-null")])
def test_intervals_invert_tests(interval, test):
    sample = sb.datasets.prostate()
    for mean in sb.exponential_interval(sample, interval, confidence_level=0.9):
        assert sb.exponential_test(sample, 1 / mean, test).pvalue == pytest.approx(0.1)


@given(st.sampled_from(list(TESTS)), st.integers(1, 10**6), st.floats(0.01, 500))
def test_acceptance_region_ends_at_the_critical_value(method, d, critical):
    for end in TESTS[method].accepts(np.float64(d), critical):
        if 0 < end < np.inf:
            assert TESTS[method].statistic(d, end) == pytest.approx(critical, rel=1e-6)
