import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose
from support import samples

import survbook as sb


def test_nelson_aalen_with_ties_by_hand():
    sample = sb.Sample.parse("1, 1, 1+, 4, 6+")
    binomial, poisson = sb.nelson_aalen(sample), sb.nelson_aalen(sample, "poisson")
    assert_allclose(binomial.cumulative_hazard([0.5, 1, 4, 9]), [0, 2 / 5, 9 / 10, 9 / 10])
    assert_allclose(binomial.sf(4), np.exp(-0.9))
    assert_allclose(binomial.standard_error(4) ** 2, 6 / 125 + 1 / 8)
    assert_allclose(poisson.standard_error(4) ** 2, 2 / 25 + 1 / 4)
    margin = 1.959963984540054 * np.sqrt(6 / 125)
    assert_allclose(binomial.confidence_interval(1), 0.4 * np.exp([-margin / 0.4, margin / 0.4]))
    assert_allclose(binomial.confidence_interval(1, "plain"), [0, 0.4 + margin])
    assert binomial.confidence_interval(0.5) == (0, 0)


def test_pexe_by_hand():
    curve = sb.pexe(sb.Sample.parse("2, 3+, 5, 6+, 9"))
    expected = [0.904837, 0.818731, 0.670320, 0.606531, 0.272532, 0.272532, 0.272532]
    assert_allclose(curve.sf([1, 2, 4, 5, 9, 12, np.inf]), expected, atol=5e-7)
    assert_allclose(curve.hazard([0, 2, 5, 5.5, 9, 9.5]), [0.1, 0.1, 0.1, 0.2, 0.2, 0])


def test_failures_at_zero_are_an_atom():
    curve = sb.pexe(sb.Sample.parse("0, 0+, 2, 4+"))
    assert_allclose(curve.sf([0, 2]), [3 / 4, 3 / 4 * np.exp(-1 / 2)])
    assert_allclose(curve.hazard(0), 1 / 4)
    assert sb.pexe(sb.Sample([0, 0])).sf(1) == 0


@given(samples())
def test_pexe_is_failures_over_exposure(sample):
    t = np.arange(0, 9.5, 0.5)
    expected = np.full(t.shape, 1 - np.mean(sample.event & (sample.time == 0)))
    ends = np.unique([0, *sample.time[sample.event]])
    for start, end in zip(ends[:-1], ends[1:], strict=True):
        exposure = (np.clip(sample.time, start, end) - start).sum()
        rate = np.sum(sample.event & (sample.time == end)) / exposure
        expected *= np.exp(-rate * (np.clip(t, start, end) - start))
    assert_allclose(sb.pexe(sample).sf(t), expected)
