from itertools import product

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb


def test_without_censoring_it_is_the_binomial_bootstrap_t():
    n, alive = 40, 24
    s, again = alive / n, stats.binom(n, alive / n).ppf([0.95, 0.05]) / n
    pivots = (again - s) / np.sqrt(again * (1 - again) / n)
    km = sb.kaplan_meier(sb.Sample(np.arange(1, n + 1)))
    found = km.confidence_interval(n - alive, "bootstrap", 0.9, n_resamples=50_000, rng=1)
    assert_allclose(found, s - pivots * np.sqrt(s * (1 - s) / n))


def test_with_censoring_it_matches_all_resamples():
    sample = sb.Sample.parse("1+, 2, 2, 3+, 4, 5")
    every = np.array(list(product(range(6), repeat=6)))
    again = sb.kaplan_meier(sb.Sample(sample.time[every], sample.event[every]))
    km = sb.kaplan_meier(sample)
    with np.errstate(divide="ignore"):
        pivots = (again.sf(3) - km.sf(3)) / np.nan_to_num(again.standard_error(3))
    ends = km.sf(3) - np.quantile(pivots, [0.8, 0.2], method="inverted_cdf") * km.standard_error(3)
    assert_allclose(km.confidence_interval(3, "bootstrap", 0.6, n_resamples=100_000, rng=1), ends)


def test_one_samples_seeded_answer_is_the_released_one():
    km = sb.kaplan_meier(sb.datasets.remission())
    found = km.confidence_interval([5, 12], "bootstrap", rng=3)
    assert_allclose(found, [[0.6193, 0.2941], [0.8893, 0.6153]], atol=5e-5)


def test_each_sample_of_a_batch_has_its_own_resamples():
    # With one resample both limits are S less one pivot, whose law is binomial.
    n, alive, rows = 40, 24, 4000
    km = sb.kaplan_meier(sb.Sample(np.tile(np.arange(1, n + 1), (rows, 1))))
    low, _ = km.confidence_interval(n - alive, "bootstrap", n_resamples=1, rng=1)
    chance = stats.binom.sf(alive, n, alive / n)
    assert abs((low < alive / n - 1e-9).mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / rows)
