import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from survbook.checks import resampling
from survbook.checks.resampling import bootstrap_pvalues, censoring_distribution
from survbook.core.design import Design, ProportionalHazards
from survbook.core.sample import Sample


def exponential(generator, shape):
    return generator.standard_exponential(shape)


def failures(batch):
    return batch.failures


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1, 2, 3", {np.inf: 1}),
        ("1+, 2, 3+, 4", {1: 1 / 4, 3: 3 / 8, np.inf: 3 / 8}),
        ("1+, 1, 1+, 2+", {1: 2 / 3, 2: 1 / 3}),
        ("1, 5, 5+, 5+", {5: 1}),
        ("0+, 2", {0: 1 / 2, np.inf: 1 / 2}),
    ],
)
def test_reverse_kaplan_meier_by_hand(text, expected):
    times, masses = censoring_distribution(Sample.parse(text))
    assert {t: masses[times == t].sum() for t in times[masses > 0]} == pytest.approx(expected)


def test_the_number_of_failures_is_binomial_in_each_row():
    batch = Sample([[1, 2, 3, 4], [0.1, 0.2, 0.5, 0.5]], [[0, 1, 0, 1], [1, 1, 0, 0]])
    seen = np.array([1 - np.exp(-1) / 4 - 3 * np.exp(-3) / 8, 1 - np.exp(-0.5)])
    greater, less = bootstrap_pvalues(batch, np.array([3, 2]), exponential, failures, 40_000, 1)
    assert_allclose(greater, stats.binom.sf([2, 1], 4, seen), atol=0.01)
    assert_allclose(less, stats.binom.cdf([3, 2], 4, seen), atol=0.01)


def test_undefined_resamples_are_left_out():
    def defined_failures(batch):
        return np.where(batch.failures > 0, batch.failures, np.nan)

    sample = Sample.parse("0.1, 0.2+, 0.2+")
    greater, less = bootstrap_pvalues(sample, 1.0, exponential, defined_failures, 40_000, 1)
    law = stats.binom(3, 1 - np.exp(-0.2))
    assert greater == 1
    assert less == pytest.approx(law.pmf(1) / law.sf(0), abs=0.015)


def test_a_row_without_a_fit_is_nan_and_spares_the_others():
    def lifetimes(generator, shape):
        return exponential(generator, shape) * np.array([[1], [np.nan]])

    batch = Sample([[1, 2], [1, 2]])
    greater, less = bootstrap_pvalues(batch, np.array([3, np.nan]), lifetimes, failures, 9, 1)
    assert_allclose([greater, less], [[0.1, np.nan], [1, np.nan]])


def test_equal_rows_get_independent_resamples():
    batch = Sample(np.tile([1.0, 2, 3], (2000, 1)), np.tile([0, 1, 0], (2000, 1)))
    greater, _ = bootstrap_pvalues(batch, np.full(2000, 3), exponential, failures, 50, 1)
    chance = (1 - np.exp(-1) / 3 - 2 * np.exp(-3) / 3) ** 3
    assert (51 * greater - 1).var() == pytest.approx(50 * chance * (1 - chance), rel=0.15)


def test_chunks_are_bounded_and_add_up(monkeypatch):
    monkeypatch.setattr(resampling, "CHUNK", 100)
    sizes = []

    def record(batch):
        sizes.append(len(batch.time))
        return batch.failures

    sample = Design(10, stats.expon(), ProportionalHazards(1)).draw(3, rng=1)
    bootstrap_pvalues(sample, sample.failures, exponential, record, 7, 1)
    assert sizes == [9, 9, 3]


def test_n_resamples_must_be_positive():
    with pytest.raises(ValueError, match="n_resamples"):
        bootstrap_pvalues(Sample([1]), 1.0, exponential, failures, 0, 1)
