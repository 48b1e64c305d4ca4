"""The cumulative incidence, and the beta product interval that it shares with survival."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import batches

import survbook as sb
from survbook.curves.incidence import CumulativeIncidence

#: The answers are those of R's cmprsk 2.2-11.
CASES = json.loads(Path(__file__).with_name("incidence_cases.json").read_text("utf-8"))
TIMES = np.array([0, 0.5, 1, 3, 4.5, 8, 9, np.inf])


def coded(time, cause, **others):
    return sb.Sample(time, np.array(cause) > 0, cause=cause, **others)


TEN = coded([2, 3, 5, 6, 8, 9, 11, 12, 14, 15], [1, 2, 0, 1, 1, 0, 2, 0, 1, 0])


@st.composite
def with_causes(draw, late=False):
    """A batch full of ties, in which both causes occur."""
    batch = draw(batches())
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    cause = rng.integers(1, 3, batch.time.shape) * batch.event
    cause[:2, 0] = 1, 2
    entry = rng.integers(0, 4, cause.shape) if late else None
    return coded(batch.time + (entry + 1 if late else 0), cause, entry=entry)


def summary(sample):
    curve = CumulativeIncidence(sample, 1)
    limits = [*curve.cdf_interval(TIMES), *curve.cdf_interval(TIMES, method="log-log")]
    values = [curve.cdf(TIMES), curve.cdf(TIMES, "left"), curve.standard_error(TIMES), *limits]
    return np.concatenate(values, axis=-1)


def test_ten_subjects_by_hand():
    one, two = (sb.cumulative_incidence(TEN, cause) for cause in (1, 2))
    assert_allclose(one.cdf([1, 10, 15]), [0, 23 / 70, 38 / 70])
    assert_allclose(two.cdf([1, 10, 15]), [0, 7 / 70, 17 / 70])
    assert_allclose(one.cdf(2, "left"), 0)
    limits = [[0, 0.073032, 0.154968], [0.308497, 0.727382, 0.901700]]
    assert_allclose(one.cdf_interval([1, 10, 15]), limits, atol=5e-7)
    limits = [[0, 0.002529, 0.029589], [0.308497, 0.512526, 0.714964]]
    assert_allclose(two.cdf_interval([1, 10, 15]), limits, atol=5e-7)


@pytest.mark.parametrize(
    ("group", "values", "variance"),
    [
        ("no ulcer", [0.181654, 0.103943, 0.344938], 0.00191804),
        ("ulcer", [0.533070, 0.397374, 0.702055], 0.00463201),
    ],
)
def test_melanoma(group, values, variance):
    curve = sb.cumulative_incidence(sb.datasets.melanoma().split()[group], "melanoma")
    assert_allclose([curve.cdf(3652), *curve.cdf_interval(3652)], values, atol=5e-7)
    assert_allclose(curve.standard_error(3652) ** 2, variance, atol=5e-9)
    power = np.exp(1.959964 * np.sqrt(variance) / (values[0] * np.log(values[0])))
    usual = [values[0] ** (1 / power), values[0] ** power]
    assert_allclose(curve.cdf_interval(3652, method="log-log"), usual, atol=2e-6)


@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_hard_cases(case):
    sample, expect = coded(**case["data"]), case["expect"]
    for group, part in ({"all": sample} if sample.group is None else sample.split()).items():
        for cause, heights in expect["incidence"][group].items():
            curve = sb.cumulative_incidence(part, cause)
            assert_allclose(curve.cdf(case["times"]), heights, 1e-9)
            variances = expect["variance"][group][cause]
            assert_allclose(curve.standard_error(case["times"]) ** 2, variances, 1e-9)
    for cause, answer in expect.get("gray", {}).items():
        test = sb.gray_test(sample, cause, method="asymptotic")
        assert_allclose([getattr(test, name) for name in answer], list(answer.values()), 1e-8)


def test_a_cause_that_a_group_never_has_has_a_real_upper_limit():
    spared = coded([1, 2, 3, 4, 5], [2, 1, 1, 1, 1], group=list("abbbb")).split()["b"]
    curve = sb.cumulative_incidence(spared, 2)
    assert curve.cdf(9) == 0 == curve.cdf_interval(9).low
    assert_allclose(curve.cdf_interval(9).high, 1 - 0.025 ** (1 / 4))
    assert curve.cdf_interval(9, method="log-log") == (0, 0)


def clopper_pearson(count, n):
    low, high = (
        stats.beta.ppf(0.025, count, n - count + 1),
        stats.beta.isf(0.025, count + 1, n - count),
    )
    return np.nan_to_num(low, nan=0), np.nan_to_num(high, nan=1)


@given(with_causes())
def test_with_no_censoring_the_interval_is_clopper_and_pearsons(batch):
    own = batch.only(1).event
    count = (own[..., None] & (batch.time[..., None] <= TIMES)).sum(axis=1)
    found = sb.cumulative_incidence(coded(batch.time, 2 - own), 1).cdf_interval(TIMES)
    assert_allclose(found, clopper_pearson(count, batch.n), atol=1e-10)


@pytest.mark.parametrize("common", [1, 2])
def test_a_very_rare_cause_keeps_its_digits(common):
    cause = np.full(n := 200_000, common)
    cause[[10, n // 2, n - 10]] = 3 - common
    limits = sb.cumulative_incidence(coded(np.arange(n), cause), 1).cdf_interval(n)
    exact = clopper_pearson((cause == 1).sum(), n)
    assert_allclose(np.subtract(limits, 2 - common), np.subtract(exact, 2 - common), 1e-5)


@given(st.one_of(with_causes(), with_causes(late=True)))
def test_with_one_cause_it_is_one_less_survival(batch):
    km, curve = sb.kaplan_meier(batch), sb.cumulative_incidence(batch, [1, 2])
    assert_allclose(curve.cdf(TIMES), 1 - km.sf(TIMES), atol=1e-12)
    assert_allclose(1 - np.array(curve.cdf_interval(TIMES)), km.sf_interval(TIMES)[::-1], atol=1e-9)
    parts = [sb.cumulative_incidence(batch, cause).cdf(TIMES) for cause in (1, 2)]
    assert_allclose(sum(parts), curve.cdf(TIMES), atol=1e-12)


def limit_by_recursion(failures, q):
    """From the raw moments of S and F, carried over (number at risk, of the cause or not)."""
    s, ss, f, fs, ff = 1, 1, 0, 0, 0
    for k, own in failures:
        b, bb = k / (k + 1), k / (k + 2)
        ff += own * (2 * fs * (1 - b) + ss * (1 - 2 * b + bb))
        f, fs, s, ss = f + own * s * (1 - b), fs * b + own * ss * (b - bb), s * b, ss * bb
    total = f * (1 - f) / (ff - f * f) - 1
    return stats.beta.ppf(q, total * f, total * (1 - f))


def test_with_late_entry_each_limit_allows_for_a_failure_missed_at_the_thin_start():
    sample = coded([9, 9, 3, 4, 5, 9, 9], [0, 0, 1, 2, 1, 0, 0], entry=[0, 0, 2, 2, 2, 2, 2])
    seen = [(7, True), (6, False), (5, True)]
    wanted = [limit_by_recursion([(2, own), *seen], q) for own, q in [(0, 0.025), (1, 0.975)]]
    with pytest.warns(sb.ThinStartWarning):
        assert_allclose(sb.cumulative_incidence(sample, 1).cdf_interval(6), wanted)


@pytest.mark.parametrize("cause", ["early", "late"])
def test_two_subjects_do_not_vouch_for_sixty_who_enter_later(cause):
    """If the unseen failure were put at the end, a limit here would miss a third of the time."""
    life = sb.Competing({"early": stats.weibull_min(0.5, scale=2), "late": stats.weibull_min(4)})
    arms = {"first": sb.Design(2, life), "rest": sb.Design(60, life, entry=stats.uniform(0.5, 0.1))}
    low, high = sb.cumulative_incidence(sb.Trial(arms).draw(1000, 1), cause).cdf_interval(1.5)
    truth = life.incidence(cause, 1.5)
    assert max((low > truth).mean(), (high < truth).mean()) <= 0.025


def test_entry_at_one_time_changes_nothing():
    assert_allclose(summary(TEN.given(0.25))[9:], summary(TEN)[9:])


@given(st.one_of(with_causes(), with_causes(late=True)), st.randoms(use_true_random=False))
def test_a_batch_equals_its_rows_in_any_order_and_despite_round_off(batch, random):
    order = random.sample(range(batch.n), batch.n)
    moved = batch._part(order, time=batch.time[:, order] * (1 + 2e-16 * (np.arange(batch.n) % 3)))
    rows = [summary(moved.replicate(row)) for row in range(3)]
    assert np.isfinite(rows).all()
    assert_allclose(summary(batch), rows, atol=1e-7)


@given(st.one_of(with_causes(), with_causes(late=True)))
def test_the_limits_hold_the_estimate(batch):
    curve = sb.cumulative_incidence(batch, 1)
    low, high = curve.cdf_interval(TIMES)
    assert (low <= curve.cdf(TIMES) + 1e-12).all() and (curve.cdf(TIMES) <= high + 1e-12).all()


def test_one_sided_limits():
    curve = sb.cumulative_incidence(TEN, 1)
    low, high = curve.cdf_interval(10, confidence_level=0.9)
    assert_allclose(curve.cdf_interval(10, alternative="greater"), [low, 1])
    assert_allclose(curve.cdf_interval(10, alternative="less"), [0, high])


def test_the_table_and_a_saved_curve():
    curve = sb.cumulative_incidence(coded([2, 2, 2, 4, 4], [0, 2, 1, 1, 1]), 1)
    table = pickle.loads(pickle.dumps(curve)).to_frame()
    assert table.columns[:6].tolist() == [
        "time",
        "at_risk",
        "failures",
        "competing",
        "censored",
        "cdf",
    ]
    assert_allclose(table.iloc[:, :6], [[2, 5, 1, 1, 1, 0.2], [4, 2, 2, 0, 0, 0.8]])
    assert_allclose(table[["low", "high"]].T, curve.cdf_interval([2, 4]))
    assert "cause=1, from_cause=3" in repr(curve)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sb.cumulative_incidence(TEN, 3), r"the causes are \[1, 2\]"),
        (lambda: sb.cumulative_incidence(sb.datasets.aml(), 1), "no causes"),
        (lambda: sb.cumulative_incidence(sb.datasets.cracks(), 1), "not Inspections"),
        (lambda: sb.Sample([1, 2], [1, 1], cause=["seal", None]), "no cause"),
        (lambda: sb.cumulative_incidence(TEN, 1).cdf(-1), "negative"),
        (lambda: sb.cumulative_incidence(TEN, 1).cdf_interval(1, method="x"), "log-log"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
