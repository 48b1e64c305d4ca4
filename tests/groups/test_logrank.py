import tracemalloc
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import hard_case, hard_cases, sample_of

import survbook as sb
from survbook.core import risk_by_group
from survbook.groups import logrank as groups


def textbook(time, event, group, entry=-1):
    """One table for each failure time, and a pseudo-inverse."""
    time, event, group = map(np.asarray, (time, event, group))
    member = group == np.unique(group)[:, None]
    score, covariance = np.zeros(len(member)), np.zeros((len(member), len(member)))
    for t in np.unique(time[event == 1]):
        at_risk = member[:, (entry < t) & (t <= time)].sum(1)
        failed = member[:, (time == t) & (event == 1)].sum(1)
        r, d = at_risk.sum(), failed.sum()
        share = at_risk / r
        score += failed - d * share
        covariance += d * (r - d) / max(r - 1, 1) * (np.diag(share) - np.outer(share, share))
    inverse = np.linalg.pinv(covariance, 1e-10)
    return score @ inverse @ score, np.linalg.matrix_rank(covariance, 1e-10)


def tied_trials(replicates, sizes, rng=0):
    arms = {g: sb.Design(n, stats.poisson(2), stats.poisson(2)) for g, n in enumerate(sizes)}
    return sb.Trial(arms).draw(replicates, rng)


@hard_cases("logrank")
def test_hard_cases(case):
    test = sb.logrank(sample_of(case))
    for name, value in case["expect"].items():
        assert getattr(test, name) == pytest.approx(value, rel=1e-9, abs=0)


def test_aml_agrees_with_r():
    test = sb.logrank(sb.datasets.aml())
    assert test.statistic == pytest.approx(3.396389, abs=1e-6)
    assert test.observed == {"maintained": 7, "control": 11}
    assert test.expected == pytest.approx({"maintained": 10.689336, "control": 7.310664})


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (sample_of(hard_case("logrank-one-group")), "at least two groups"),
        (sb.Sample([1, 2]), "at least two groups"),
        (sb.Sample([1, 2], [0, 0], ["a", "b"]), "no failures"),
        (sb.Sample([1, 2, 3], [0, 1, 1], list("abb")), "two groups at risk"),
        (sb.Sample([2, 2], [1, 1], ["a", "b"]), "survivors"),
        (sb.Sample(np.arange(257), group=np.arange(257)), "at most 256 groups"),
        ([1, 2], "expected Sample"),
    ],
)
@pytest.mark.parametrize("method", ["asymptotic", "permutation"])
def test_refusals(sample, cause, method):
    with pytest.raises(ValueError, match=cause):
        sb.logrank(sample, method)


def test_bad_options():
    with pytest.raises(ValueError, match="unknown method"):
        sb.logrank(sb.datasets.aml(), "exact")
    with pytest.raises(ValueError, match="n_resamples"):
        sb.logrank(sb.datasets.aml(), "permutation", n_resamples=0)


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans(), st.integers(0, 4)), min_size=2))
def test_equals_the_textbook_form(rows):
    columns = list(zip(*rows, strict=True))
    statistic, df = textbook(*columns)
    if df == 0:
        with pytest.raises(ValueError, match="log-rank"):
            sb.logrank(sb.Sample(*columns))
    else:
        test = sb.logrank(sb.Sample(*columns))
        assert (test.statistic, test.df) == (pytest.approx(statistic, abs=1e-9), df)


@pytest.mark.parametrize("k", [2, 50, 256])
def test_near_ties_tie_across_groups_and_blocks(k):
    rng = np.random.default_rng(k)
    time, event, group = rng.integers(0, 30, 2000), rng.random(2000) < 0.7, np.arange(2000) % k
    blurred = time * (1 + rng.uniform(0, 8e-13, 2000))
    statistic, df = textbook(time, event, group)
    test = sb.logrank(sb.Sample(blurred, event, group))
    assert (test.statistic, test.df) == (pytest.approx(statistic, rel=1e-9), df)


def test_times_just_beyond_round_off_stay_apart():
    close = sb.Sample(1 + 2e-12 * np.arange(6), group=list("aababb"))
    assert sb.logrank(close).statistic == pytest.approx(textbook(range(6), [1] * 6, close.group)[0])


def test_negative_zero_is_zero():
    signed, plain = (sb.Sample([zero, 0, 1, 2], group=list("abab")) for zero in (-0.0, 0.0))
    assert sb.logrank(signed).statistic == sb.logrank(plain).statistic


def test_large_sample_agrees_with_scipy():
    arms = {g: sb.Design(60_000, stats.expon(scale=1 + g / 100), stats.expon()) for g in (0, 1)}
    trial = sb.Trial(arms).draw(rng=1)
    data = [stats.CensoredData.right_censored(s.time, ~s.event) for s in trial.split().values()]
    assert sb.logrank(trial).pvalue == pytest.approx(stats.logrank(*data).pvalue, rel=1e-6)


def test_many_groups_need_no_table_of_groups_by_times():
    n = 100_000
    sample = sb.Sample(np.random.default_rng(0).random(n), group=np.arange(n) % 50)
    tracemalloc.start()
    assert sb.logrank(sample).df == 49
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * 50 * 8 / 3


@pytest.mark.parametrize("sizes", [(3, 4), (1, 5), (2, 2, 3), (1, 2, 1, 2)])
def test_enumeration_equals_brute_force(sizes):
    sample = tied_trials(None, sizes, rng=3)
    observed = textbook(sample.time, sample.event, sample.group)[0]
    every = [textbook(sample.time, sample.event, g)[0] for g in set(permutations(sample.group))]
    test = sb.logrank(sample, "permutation")
    assert (test.exact, test.relabellings) == (True, len(every))
    assert test.pvalue == pytest.approx(np.mean(np.array(every) >= observed - 1e-9))


def test_random_relabellings_approach_the_complete_set():
    sample = tied_trials(None, (8, 9))
    complete = sb.logrank(sample, "permutation", n_resamples=24_310)
    drawn = sb.logrank(sample, "permutation", n_resamples=24_309, rng=1)
    assert complete.exact and not drawn.exact
    assert drawn.pvalue == pytest.approx(complete.pvalue, abs=4 * 0.5 / np.sqrt(24_309))


def test_a_drawn_pvalue_is_never_zero():
    test = sb.logrank(sb.datasets.remission(), "permutation", n_resamples=99, rng=0)
    assert test.pvalue == 1 / 100


@pytest.mark.parametrize("method", ["asymptotic", "permutation"])
@pytest.mark.parametrize("sizes", [(1, 2), (4, 5), (2, 2, 2)])
def test_batch_equals_rows(method, sizes, monkeypatch):
    monkeypatch.setattr(groups, "BLOCK", 2**9)
    batch = tied_trials(30, sizes)
    together = sb.logrank(batch, method, n_resamples=199, rng=1)
    assert np.isnan(together.pvalue).any() or sizes != (1, 2)
    for row in range(30):
        if np.isnan(together.pvalue[row]):
            with pytest.raises(ValueError, match="nothing to compare"):
                sb.logrank(batch.replicate(row), method)
            continue
        alone = sb.logrank(batch.replicate(row), method, n_resamples=199, rng=1)
        assert together.pvalue[row] == pytest.approx(alone.pvalue)
        assert together.expected[1][row] == pytest.approx(alone.expected[1])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_row_order_and_unit_do_not_matter(unit):
    aml = sb.datasets.aml()
    other = sb.Sample(aml.time[::-1] * unit, aml.event[::-1], aml.group[::-1])
    tests = [sb.logrank(s, "permutation", n_resamples=999, rng=1) for s in (aml, other)]
    assert tests[0].pvalue == tests[1].pvalue


def test_permutation_holds_its_level_where_chi_squared_does_not():
    arms = {n: sb.Design(n, stats.expon(), stats.expon(scale=2)) for n in (3, 17)}
    batch = sb.Trial(arms).draw(10_000, rng=1)
    noise = 4 * np.sqrt(0.05 * 0.95 / 10_000)
    assert np.mean(sb.logrank(batch, "permutation").pvalue <= 0.05) == pytest.approx(
        0.05, abs=noise
    )
    assert np.mean(sb.logrank(batch).pvalue <= 0.05) > 0.05 + noise


@pytest.mark.parametrize("k", [2, 3, 256])
def test_late_entry_equals_the_textbook_form(k, monkeypatch):
    monkeypatch.setattr(risk_by_group, "BLOCK", 2**9)
    rng = np.random.default_rng(k)
    entry, life = rng.integers(0, 20, (2, 2, 600))
    time, event, group = entry + life + 1, rng.random((2, 600)) < 0.7, np.arange(600) % k
    # An entry that differs from a failure time by round-off is still too late for it.
    test = sb.logrank(sb.Sample(time, event, group, entry=entry * (1 - 1e-13)))
    expected = [textbook(time[row], event[row], group, entry[row]) for row in range(2)]
    assert pytest.approx(np.array(expected)) == np.array([test.statistic, test.df]).T


def test_permutation_refuses_late_entry():
    with pytest.raises(ValueError, match="permutation log-rank test does not allow for late entry"):
        sb.logrank(sb.Sample([2, 3], group=[0, 1], entry=[1, 0]), "permutation")


@pytest.mark.parametrize(("sizes", "block"), [((6, 7), 2**16), ((2, 3, 4), 2**16), ((3, 12), 2**7)])
def test_each_sample_of_a_batch_has_its_own_draws(sizes, block, monkeypatch):
    sample = tied_trials(None, sizes, rng=2)
    chance = sb.logrank(sample, "permutation").pvalue
    monkeypatch.setattr(groups, "BLOCK", block)
    copies = sb.Sample(
        np.tile(sample.time, (600, 1)), np.tile(sample.event, (600, 1)), sample.group
    )
    counts = 100 * sb.logrank(copies, "permutation", n_resamples=99, rng=0).pvalue - 1
    law = stats.binom(99, chance)
    assert counts.mean() == pytest.approx(law.mean(), abs=4 * law.std() / np.sqrt(600))
    assert counts.std() == pytest.approx(law.std(), rel=4 / np.sqrt(2 * 600))


def test_a_batch_of_large_samples_approaches_chi_squared():
    batch = tied_trials(3, (300, 400))
    drawn = sb.logrank(batch, "permutation", n_resamples=1999, rng=0)
    assert drawn.pvalue == pytest.approx(sb.logrank(batch).pvalue, abs=4 * 0.5 / np.sqrt(1999))


def test_a_seeded_pvalue_is_as_released():
    assert sb.logrank(sb.datasets.aml(), "permutation", rng=1).pvalue == 0.0755
