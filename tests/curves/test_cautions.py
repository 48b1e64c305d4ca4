import warnings

import numpy as np
import pytest
from scipy import stats

import survbook as sb

CALLS = {
    "pointwise": lambda km, **m: km.confidence_interval(0.7, **m),
    "quantile": lambda km, **m: km.quantile_interval(0.5, **m),
    "life table": lambda km, **m: km.to_frame(**m),
    "restricted mean": lambda km, **m: km.restricted_mean(0.7).confidence_interval(**m),
}
each_call = pytest.mark.parametrize("name", CALLS)


def curve(n, replicates=None):
    return sb.kaplan_meier(sb.Design(n, stats.expon(), stats.expon(scale=3)).draw(replicates, 1))


@each_call
def test_an_unnamed_default_warns_the_caller_once_and_is_unchanged(name):
    with pytest.warns(sb.SmallSampleWarning, match='10 subjects.*"beta-product"') as caught:
        unnamed = CALLS[name](curve(10))
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        named = CALLS[name](curve(10), method="wald" if "mean" in name else "log-log")
    np.testing.assert_array_equal(unnamed, named)


@each_call
@pytest.mark.filterwarnings("error")
def test_a_large_sample_and_a_batch_are_quiet(name):
    assert len(CALLS[name](curve(200))) > 1
    assert name == "life table" or len(CALLS[name](curve(10, 3)).low) == 3


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda km: km.confidence_interval([3.5, 100]), "fewer than 5 failures"),
        (lambda km: km.confidence_interval([100, 198]), "fewer than 5 subjects at risk"),
        (lambda km: km.quantile_interval(0.01), "fewer than 5 failures"),
        (lambda km: km.restricted_mean(9).confidence_interval(), "fewer than 10 failures"),
    ],
)
def test_the_ends_of_a_large_sample_are_small_samples(call, reason):
    with pytest.warns(sb.SmallSampleWarning, match=reason):
        call(sb.kaplan_meier(sb.Sample(np.arange(1, 201))))


@pytest.mark.parametrize("plot", ["survival", "fitted_survival"])
def test_a_plot_warns_once_of_the_default_that_it_shades(plot):
    draw, sample = getattr(sb.plots, plot), sb.datasets.aml()
    with pytest.warns(sb.SmallSampleWarning, match='11 subjects.*"beta-product"') as caught:
        draw(sample)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        assert draw(sample, method="log-log").collections
        assert not draw(sample, method=None).collections
        assert draw(curve(200).sample).collections


@pytest.mark.filterwarnings("error")
def test_the_library_does_not_warn_itself():
    sample = sb.datasets.aml()
    assert "median" in repr(sb.kaplan_meier(sample))
