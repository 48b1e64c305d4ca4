import pytest
from scipy import stats

from survbook.exact import units_to_demonstrate


def test_the_success_run_by_hand():
    assert units_to_demonstrate(0.9) == 22
    assert units_to_demonstrate(0.95, confidence_level=0.95) == 59
    assert units_to_demonstrate(0.5, confidence_level=0.75) == 2
    assert units_to_demonstrate(0.999999) == 2_302_584
    assert units_to_demonstrate(0.9, failures=2, duration=1e200, shape=2) == 3


@pytest.mark.parametrize("failures", [0, 1, 5])
@pytest.mark.parametrize("duration", [0.5, 1, 2])
def test_it_is_the_least_that_a_marginal_product_seldom_passes(failures, duration):
    n = units_to_demonstrate(
        0.9, confidence_level=0.8, failures=failures, duration=duration, shape=3
    )
    life = stats.weibull_min(3)
    fails = life.cdf(duration * life.isf(0.9))
    assert stats.binom.cdf(failures, n, fails) <= 0.2 < stats.binom.cdf(failures, n - 1, fails)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"duration": 2}, "needs shape"),
        ({"failures": -1}, "whole number"),
        ({"confidence_level": 90}, "between 0 and 1"),
        ({"duration": 1e-9, "shape": 3}, "more than"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        units_to_demonstrate(0.9, **options)
