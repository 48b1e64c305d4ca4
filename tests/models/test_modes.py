"""A fit for each mode, and the life of the whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb

SHOCKS = sb.datasets.shock_absorbers()
WHOLE = sb.fit_modes(SHOCKS)


def scipy_fit(mode):
    data = stats.CensoredData.right_censored(SHOCKS.time / 1e4, SHOCKS.cause != mode)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    return stats.weibull_min(shape, scale=1e4 * scale)


def test_the_whole_is_the_product_of_scipys_fits():
    life = sb.Competing({mode: scipy_fit(mode) for mode in SHOCKS.causes})
    assert_allclose(WHOLE.sf([0, 1e4, 3e4]), life.sf([0, 1e4, 3e4]), 1e-3)
    assert_allclose(WHOLE.quantile([0.1, 0.5]), life.isf(np.array([0.9, 0.5])), 1e-4)
    assert_allclose(WHOLE.without("mode 1").quantile(0.1), life.lifetimes["mode 2"].ppf(0.1), 1e-4)
    assert WHOLE.quantile([0, 1]).tolist() == [0, np.inf]


def test_exponential_modes_add_their_rates():
    whole = sb.fit_modes(SHOCKS, "exponential")
    assert_allclose(whole.quantile(0.5), np.log(2) * SHOCKS.exposure / 11)


def test_one_mode_alone_has_its_fits_intervals():
    alone, model = WHOLE.without("mode 2"), WHOLE.fits["mode 1"]
    assert_allclose(alone.sf_interval([0, 1e4, np.inf]), model.sf_interval([0, 1e4, np.inf]))
    assert_allclose(
        alone.quantile_interval([0, 0.1, 1]), model.quantile_interval([0, 0.1, 1]), 1e-5
    )


def test_the_two_intervals_agree_and_have_one_sided_forms():
    low, high = WHOLE.quantile_interval(0.1, confidence_level=0.9)
    limits = WHOLE.sf_interval([low, high], confidence_level=0.9)
    assert_allclose([limits.low[0], limits.high[1]], 0.9, 1e-6)
    assert_allclose(WHOLE.quantile_interval(0.1, alternative="greater"), [low, np.inf], 1e-6)
    assert_allclose(WHOLE.quantile_interval(0.1, alternative="less"), [0, high], 1e-6)
    assert limits.method == "adjusted" and "independent" not in limits.assumption
    assert "independent" in WHOLE.without("mode 1").sf_interval(low).assumption


def test_four_modes_hold_both_limits_early_in_life():
    life = sb.Competing({mode: stats.weibull_min(1.5) for mode in "abcd"})
    whole = sb.fit_modes(sb.Design(60, life).draw(1000, 1))
    low, high = whole.sf_interval(life.isf(0.99))
    assert max((low > 0.99).mean(), (high < 0.99).mean()) < 0.025 + 3 * np.sqrt(0.025 / 1000)


def test_a_batch_equals_its_rows():
    life = sb.Competing({"a": stats.weibull_min(2), "b": stats.expon(scale=6)})
    batch = sb.Design(12, life).draw(12, 1)
    whole, failures = sb.fit_modes(batch), batch.only("b").failures
    limits = np.array(whole.sf_interval([0.5, 1]))
    assert 0 in failures and 1 in failures and np.isnan(limits[:, failures < 2]).all()
    assert np.isnan(whole.quantile(0.1)[failures == 0]).all()
    for row in np.flatnonzero(failures >= 2):
        one = sb.fit_modes(batch.replicate(row))
        assert_allclose(whole.quantile([0.1, 0.5])[row], one.quantile([0.1, 0.5]), 1e-6)
        assert_allclose(limits[:, row], one.sf_interval([0.5, 1]), 1e-5)


def test_a_mode_with_no_failure_needs_a_shape_and_then_lowers_only_the_lower_limit():
    units = sb.Sample([1, 2, 3, 4, 5], group=list("aaaab"), cause=[*"xxxx", "y"]).split()["a"]
    with pytest.raises(ValueError, match="for the mode 'y'"):
        sb.fit_modes(units)
    whole = sb.fit_modes(units, shape={"y": 2})
    both, alone = (life.quantile_interval(0.5) for life in (whole, whole.without("y")))
    assert_allclose(whole.quantile(0.5), whole.fits["x"].quantile(0.5))
    assert both.low < alone.low and both.high == pytest.approx(alone.high)


def test_each_mode_can_have_its_own_family():
    table = sb.fit_modes(SHOCKS, {"mode 2": "lognormal"}).to_frame()
    assert table.index.get_level_values("parameter").tolist() == ["shape", "scale", "mu", "sigma"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sb.fit_modes(sb.datasets.aml()), "cause="),
        (lambda: sb.fit_modes(SHOCKS, {"seal": "weibull"}), "the modes are"),
        (lambda: WHOLE.without("mode 1").without("mode 2"), "only mode"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
