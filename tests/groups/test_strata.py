import warnings
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb

PAIRS = sb.datasets.remission_pairs()
pytestmark = pytest.mark.filterwarnings("ignore::survbook.TiesWarning")


def answers(sample, **options):
    ratios = [sb.hazard_ratio(sample, ["a", "b"], method=m, **options) for m in ("mid-p", "wald")]
    found = [x for r in ratios for x in (r.value, r.pvalue, *r.confidence_interval())]
    return np.array([sb.logrank(sample, **options).statistic, *found])


def test_pairs_give_the_sign_test():
    # The placebo patient relapses first in 18 of the 21 pairs.
    assert sb.logrank(PAIRS, strata="pair").statistic == pytest.approx((18 - 3) ** 2 / 21)
    ratio = sb.hazard_ratio(PAIRS, ["6-MP", "placebo"], strata="pair", method="conditional")
    signs = stats.binomtest(3, 21)
    share = np.array(signs.proportion_ci())
    assert_allclose([ratio.value, ratio.pvalue], [3 / 18, signs.pvalue])
    assert_allclose(ratio.confidence_interval(), share / (1 - share))
    assert "stratum" in ratio.assumption
    every = sb.logrank(PAIRS._part(PAIRS.covariates["pair"] <= 12), "permutation", strata="pair")
    wins = round(abs(every.observed["placebo"] - every.expected["placebo"]) + 6)
    assert (every.exact, every.relabellings) == (True, 2**12)
    assert every.pvalue == pytest.approx(stats.binomtest(wins, 12).pvalue)


def test_pairs_with_nobody_censored_get_full_p():
    complete = sb.Sample(PAIRS.time, group=PAIRS.group, covariates=PAIRS.covariates)
    methods = [sb.hazard_ratio(s, strata="pair").method for s in (complete, PAIRS)]
    assert methods == ["conditional", "mid-p"]


ROWS = st.tuples(st.integers(0, 3), st.booleans(), st.sampled_from("abc"), st.sampled_from("xyz"))


def by_hand(time, event, group, site):
    """The stratified statistic, one table at a time."""
    score, variance = np.zeros(3), np.zeros((3, 3))
    for t, where in set(zip(time[event], site[event], strict=True)):
        member = (group == np.array([*"abc"])[:, None]) & (site == where)
        r, d = (member & (time >= t)).sum(axis=1), (member & event & (time == t)).sum(axis=1)
        p = r / r.sum()
        score += d - d.sum() * p
        variance += (np.diag(p) - np.outer(p, p)) * d.sum() * (r - d).sum() / max(r.sum() - 1, 1)
    return score @ np.linalg.pinv(variance, 1e-9) @ score, variance.any()


@given(st.lists(ROWS, min_size=4, max_size=7))
def test_every_dealing_within_strata_by_brute_force(rows):
    time, event, group, site = map(np.array, zip(*sorted(rows, key=lambda r: r[3]), strict=True))
    sample = sb.Sample(time, event, group, covariates={"site": site})
    statistic, informed = by_hand(time, event, group, site)
    if not informed:
        with pytest.raises(ValueError, match="two groups|no failures"):
            sb.logrank(sample, strata="site")
        return
    ways = product(*(set(permutations(group[site == where])) for where in "xyz"))
    again = np.array([by_hand(time, event, np.array(sum(way, ())), site)[0] for way in ways])
    test = sb.logrank(sample, "permutation", strata="site")
    assert test.exact and test.relabellings == len(again)
    assert_allclose(test.statistic, statistic, atol=1e-9)
    assert_allclose(test.pvalue, np.mean(again >= statistic - 1e-9))


def test_drawn_dealings_agree_with_all_of_them_in_any_order_of_the_rows():
    sample = PAIRS._part((PAIRS.covariates["pair"] - 1) % 21 < 13)
    every = sb.logrank(sample, "permutation", strata="pair")
    drawn, turned = (
        sb.logrank(s, "permutation", strata="pair", n_resamples=8000, rng=1)
        for s in (sample, sample._part(slice(None, None, -1)))
    )
    assert every.exact and not drawn.exact and drawn.pvalue == turned.pvalue
    assert abs(drawn.pvalue - every.pvalue) < 3 * np.sqrt(every.pvalue / 8000)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("shape", [(14,), (6, 14)])
def test_a_batch_is_its_rows_and_one_stratum_is_none(late, shape):
    rng = np.random.default_rng(0)
    time, event = rng.integers(late, 9, (6, 14)), rng.random((6, 14)) < 0.8
    columns = {"site": rng.choice([*"xy"], shape), "all": np.ones(14)}
    entry = time // 3 if late else None
    batch = sb.Sample(time, event, [*"ab"] * 7, entry=entry, covariates=columns)
    assert_allclose(answers(batch, strata="all"), answers(batch))
    rows = [batch.replicate(row) for row in range(6)]
    assert_allclose(
        answers(batch, strata=["site", "all"]).T, [answers(s, strata="site") for s in rows]
    )
    if not late:
        together, *alone = (sb.logrank(s, "permutation", strata="site") for s in [batch, *rows])
        assert_allclose(together.pvalue, [test.pvalue for test in alone])
        assert np.all(together.relabellings == np.array([test.relabellings for test in alone]))


def test_ten_thousand_pairs():
    rng = np.random.default_rng(1)
    life = rng.exponential(size=(10_000, 2)) * [1, 2] * rng.lognormal(0, 2, (10_000, 1))
    pair = {"pair": np.arange(20_000) // 2}
    sample = sb.Sample(life.ravel(), group=[*"ab"] * 10_000, covariates=pair)
    wins = np.sum(life[:, 0] < life[:, 1])
    with warnings.catch_warnings(action="error"):
        assert sb.hazard_ratio(sample, strata="pair").value == pytest.approx(wins / (1e4 - wins))
    test = sb.logrank(sample, "permutation", strata="pair", n_resamples=19, rng=0)
    assert test.statistic == pytest.approx((2 * wins - 1e4) ** 2 / 1e4) and test.pvalue == 0.05


@pytest.mark.parametrize("compare", [sb.logrank, sb.hazard_ratio])
@pytest.mark.parametrize(
    ("strata", "cause"),
    [("site", "no covariate 'site'"), ("group", "in its stratum"), (np.arange(42), "the name of")],
)
def test_refusals(compare, strata, cause):
    with pytest.raises(ValueError, match=cause):
        compare(PAIRS, strata=strata)
