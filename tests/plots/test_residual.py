import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from survbook.core.design import Design, TypeI
from survbook.core.sample import Sample
from survbook.plots.residual import mean_residual_life


def test_the_saw_tooth_by_hand():
    points = mean_residual_life(Sample.parse("2, 3+, 5, 6+, 9")).lines[0].get_xydata()
    expected = [(0, 98 / 15), (2, 68 / 15), (2, 17 / 3), (5, 8 / 3), (5, 4), (9, 0), (9, 0)]
    assert_allclose(points[1:], expected, atol=1e-7)


def test_the_envelope_follows_the_truncated_exponential():
    sample = Design(2000, stats.expon(), TypeI(1.5)).draw(rng=1)
    ax = mean_residual_life(sample, envelope=0.95, n_resamples=99, rng=1)
    t, median = ax.lines[1].get_data()
    assert_allclose(median, 1 - np.exp(t - 1.5), atol=0.03)
    band = ax.collections[0].get_paths()[0]
    assert band.contains_point((t[30], median[30]))
    assert not band.contains_point((t[30], median[30] + 0.1))


def test_a_large_sample_is_thinned():
    ax = mean_residual_life(Design(50_000, stats.expon()).draw(rng=1))
    assert len(ax.lines[0].get_xdata()) <= 3000


@pytest.mark.parametrize("text", ["1+, 2+", "0, 0"])
def test_a_degenerate_sample_has_a_curve_but_no_envelope(text):
    sample = Sample.parse(text)
    assert mean_residual_life(sample).lines[0].get_ydata()[0] == sample.time.max()
    with pytest.raises(ValueError, match="an envelope needs"):
        mean_residual_life(sample, envelope=0.95)


def test_a_batch_is_refused():
    with pytest.raises(ValueError, match="not a batch"):
        mean_residual_life(Sample([[1, 2], [3, 4]]))
