import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from survbook.core.design import Design
from survbook.core.sample import Sample
from survbook.datasets import remission
from survbook.models.families import FAMILIES
from survbook.models.graphical import graphical_fit, plotting_positions

TIED = Sample.parse("1, 2, 2, 2+, 4, 5+")


def test_positions_by_hand():
    times, heights = plotting_positions(TIED)
    assert times.tolist() == [1, 2, 4]
    assert_allclose(heights, [11 / 12, 2 / 3, 3 / 8])
    hazards = -np.log(plotting_positions(TIED, "nelson-aalen")[1])
    assert_allclose(hazards, [1 / 12, 1 / 6 + 1 / 5, 1 / 6 + 2 / 5 + 1 / 4])


@pytest.mark.parametrize(
    ("family", "law", "params"),
    [
        ("exponential", stats.expon(scale=3e9), {"scale": 3e9}),
        ("weibull", stats.weibull_min(0.7, scale=3e-9), {"shape": 0.7, "scale": 3e-9}),
        ("lognormal", stats.lognorm(2, scale=np.exp(-4)), {"mu": -4, "sigma": 2}),
        ("log-logistic", stats.fisk(5, scale=3), {"shape": 5, "scale": 3}),
    ],
)
def test_points_on_a_line_give_its_parameters(family, law, params):
    line = graphical_fit(Sample(law.isf((np.arange(9) + 0.5) / 9)), family)
    assert line.params == pytest.approx(params, rel=1e-10, abs=0)
    assert line.correlation == pytest.approx(1)


def test_the_line_is_least_squares():
    s = remission().split()["6-MP"]
    t, heights = plotting_positions(s)
    expected = stats.linregress(np.log(t), np.log(-np.log(heights)))
    line = graphical_fit(s)
    assert line.params["shape"] == pytest.approx(expected.slope)
    assert line.location == pytest.approx(-expected.intercept / expected.slope)
    assert line.correlation == pytest.approx(expected.rvalue)
    rate = np.linalg.lstsq(t[:, None], -np.log(heights), rcond=None)[0][0]
    assert graphical_fit(s, "exponential").params["scale"] == pytest.approx(1 / rate)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("estimator", ["kaplan-meier", "nelson-aalen"])
def test_a_batch_equals_its_rows(family, estimator):
    drawn = Design(5, stats.expon(scale=4), stats.expon(scale=6)).draw(60, rng=1)
    batch = Sample(drawn.time.round(), drawn.event)
    lines = graphical_fit(batch, family, estimator)
    assert 0 < np.isnan(lines.location).sum() < 50
    for i, location in enumerate(lines.location):
        if np.isnan(location):
            with pytest.raises(ValueError, match="two or more|must be positive"):
                graphical_fit(batch.replicate(i), family, estimator)
        else:
            assert_allclose(graphical_fit(batch.replicate(i), family, estimator).location, location)
