import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb


def trial(sizes, life, **options):
    lives, lost = {"a": life, "b": stats.expon()}, stats.expon(scale=3)
    pairs = zip(lives.items(), sizes, strict=True)
    return sb.Trial({arm: sb.Design(n, one, lost, **options) for (arm, one), n in pairs})


def test_by_hand():
    # "a" fails at 0.1 and 0.7. Its expected less observed failures run -1/2, -1/6, 1/3.
    sample = sb.Sample([0.1, 0.7, 0.2, 0.3], group=[*"aabb"])
    test, turned = (sb.crossing_test(sample, groups=[*order]) for order in ("ab", "ba"))
    assert test.statistic == pytest.approx(0.5 / np.sqrt(1 / 4 + 2 / 9 + 1 / 4))
    assert (test.time, test.first_leads_early, test.curves_cross) == (0.2, False, False)
    assert (turned.time, turned.first_leads_early, turned.pvalue) == (0.2, True, test.pvalue)


def test_curves_that_keep_their_order_have_no_time():
    test = sb.crossing_test(sb.datasets.remission())
    assert np.isnan(test.time) and test.pvalue > 0.5 and not test.curves_cross


@pytest.mark.parametrize("sizes", [(5, 5), (5, 20), (30, 30), (200, 200)])
def test_one_trial_in_twenty_crosses_by_chance(sizes):
    found = sb.crossing_test(trial(sizes, stats.expon()).draw(3000, rng=0))
    assert found.curves_cross.mean() == pytest.approx(0.05, abs=0.015)


def test_a_steady_effect_seldom_crosses_and_a_reversal_mostly_does():
    lives = stats.expon(scale=2), sb.PiecewiseExponential([0.4], [2.2, 0.1])
    steady, reversal = (sb.crossing_test(trial((40, 40), life).draw(500, rng=0)) for life in lives)
    assert steady.curves_cross.mean() < 0.03 and reversal.curves_cross.mean() > 0.8
    assert not reversal.first_leads_early[reversal.curves_cross].any()


def test_a_batch_is_its_rows_with_late_entry():
    batch = trial((3, 4), stats.expon(scale=4), entry=stats.uniform(0, 3)).draw(40, rng=0)
    together = sb.crossing_test(batch)
    assert 0 < np.isnan(together.pvalue).sum() < 40
    for row, expected in enumerate(zip(together.pvalue, together.time, strict=True)):
        if np.isnan(expected[0]):
            with pytest.raises(ValueError, match="nothing to compare"):
                sb.crossing_test(batch.replicate(row))
        else:
            alone = sb.crossing_test(batch.replicate(row))
            assert_allclose([alone.pvalue, alone.time], expected)


def test_with_no_reversal_at_any_split_the_p_value_is_1():
    # Every split of these sums has parts of one sign, and no statistic can be below 0.
    for times in ([1, 2], [1, 2, 3, 4, 5, 6]):
        test = sb.crossing_test(sb.Sample(times, group=np.repeat(["a", "b"], len(times) // 2)))
        assert (test.statistic, test.pvalue) == (0, 1)
