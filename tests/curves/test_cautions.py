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


OPEN_ENDED = sb.Sample.parse("2 3+ 5 9+")


def test_a_restricted_mean_past_the_follow_up_warns_once_with_its_facts():
    with pytest.warns(sb.HorizonWarning, match="ends at 9 .* still at 0.375") as heard:
        mean = sb.kaplan_meier(OPEN_ENDED).restricted_mean([4, 20, 50])
    (one,) = heard
    assert (one.message.upto, one.message.last, one.filename) == (50, 9, __file__)
    assert mean.value[-1] == pytest.approx(2 + 3 * 3 / 4 + 45 * 3 / 8)


def test_a_difference_warns_of_the_group_whose_follow_up_is_too_short():
    sample = sb.Sample([2, 9, 3, 30, 4], [1, 0, 1, 0, 1], group=list("aabbb"))
    with pytest.warns(sb.HorizonWarning) as heard:
        sb.restricted_mean_difference(sample, 20)
    assert [one.message.last for one in heard] == [9]


def test_a_survivor_tied_with_the_last_failure_keeps_the_curve_above_zero():
    with pytest.warns(sb.HorizonWarning):
        sb.kaplan_meier(sb.Sample.parse("2 9+ 9")).restricted_mean(10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("sample", "tail", "upto"),
    [
        (OPEN_ENDED, "carry", 9),
        (sb.Sample([0.1, 0.3], [1, 0]), "carry", 0.1 + 0.2),
        (sb.Sample.parse("2 3+ 5 9"), "carry", 50),
        (OPEN_ENDED, "zero", 50),
        (OPEN_ENDED, "undefined", 50),
        (sb.Sample([[2, 9]], [[1, 0]]), "carry", 50),
    ],
    ids=["at the end", "round-off", "reached 0", "dropped to 0", "undefined", "a batch"],
)
def test_a_restricted_mean_that_carries_no_curve_forward_is_silent(sample, tail, upto):
    sb.kaplan_meier(sample, tail).restricted_mean(upto)
