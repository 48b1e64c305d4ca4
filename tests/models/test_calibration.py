"""The redrawn orderings against exact enumeration, and the calibrated interval's promises."""

from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

import survbook as sb
from survbook.models.calibration import redrawn_order
from survbook.models.risk_sets import Places


def test_each_ordering_is_drawn_with_its_chance():
    # The places run backwards in time: three in one stratum, and two in another.
    places, _, _ = Places.of(sb.Sample([3, 2, 1, 2, 1], [1, 1, 0, 0, 1]), np.array([0, 0, 0, 1, 1]))
    w, count = np.array([1.0, 2, 5, 1, 3]), 20_000
    clocks = np.random.default_rng(1).standard_exponential((count, 2, 5))
    drawn = redrawn_order(np.log([w] * count), places[np.zeros(count, int)], clocks)
    chances = {
        (a, b, c, d, e): 1 / 3 * w[b] / (w[a] + w[b]) * w[e] / (w[d] + w[e])
        for a, b, c in permutations(range(3))
        for d, e in permutations([3, 4])
    }
    seen = Counter(map(tuple, drawn.tolist()))
    assert seen.keys() == chances.keys()
    expected = count * np.array([*chances.values()])
    assert stats.chisquare([seen[order] for order in chances], expected).pvalue > 0.01


def test_the_pivot_is_that_of_every_ordering_of_six():
    x, event, null = np.array([0.3, 1.5, -0.2, 0.8, -1.1, -0.6]), np.array([1, 1, 0, 1, 1, 1]), 0.2
    every = x[list(permutations(range(6)))]
    w = np.exp(null * every)
    chance = np.where(event, w / w[:, ::-1].cumsum(axis=1)[:, ::-1], 1 / np.arange(6, 0, -1)).prod(
        1
    )
    batch = sb.Sample([range(6)] * 720, [event] * 720, covariates={"x": every})
    r = sb.cox(batch, "x").test("x", null=null, method="likelihood-ratio").statistic
    found = sb.cox(batch.replicate(0), "x").test("x", null=null, n_resamples=20_000)
    exact = chance @ (r >= r[0] - 1e-9)
    assert abs(exact - stats.norm.sf(r[0])) > 0.02
    assert stats.norm.sf(found.statistic) == pytest.approx(exact, abs=0.004)


def test_the_ovarian_trial():
    # From a separate program with 20,000 orderings. Allow three Monte Carlo errors, of 1% each.
    frame = sb.cox(sb.datasets.ovarian(), "rx + age").to_frame()
    for name, limits in {"rx": (-2.04, 0.52), "age": (0.059, 0.240)}.items():
        found = np.log(frame.loc[name, ["low", "high"]].to_numpy(float))
        assert found == pytest.approx(limits, abs=0.03 * np.ptp(limits))
    assert stats.norm.isf(frame.pvalue / 2) == pytest.approx(
        stats.norm.isf([0.23 / 2, 0.0003 / 2]), rel=0.04
    )


def test_the_answer_does_not_depend_on_the_order_of_the_rows():
    rng = np.random.default_rng(2)
    columns = {
        "x": rng.normal(size=20),
        "z": rng.integers(0, 2, 20),
        "site": rng.integers(0, 2, 20),
    }
    time, event = rng.integers(1, 6, 20), rng.random(20) < 0.7

    def answers(order, **options):
        shuffled = {name: column[order] for name, column in columns.items()}
        sample = sb.Sample(time[order], event[order], covariates=shuffled)
        model, options["n_resamples"] = sb.cox(sample, "x + z", strata="site"), 100
        check = model.proportional_hazards_test(**options)
        return [*model.coefficient_interval("z", **options), check.pvalue]

    first = answers(np.arange(20))
    assert answers(rng.permutation(20)) == pytest.approx(first, rel=1e-6)
    assert answers(np.arange(20), rng=1) != pytest.approx(first, rel=1e-6)


def test_the_interval_leaves_out_0_exactly_when_the_test_rejects():
    model = sb.cox(sb.datasets.ovarian(), "rx + age")
    p = model.test("rx", n_resamples=100).pvalue
    for nudge in (-1e-4, 1e-4):
        limits = model.coefficient_interval("rx", confidence_level=1 - p + nudge, n_resamples=100)
        assert limits.covers(0) == (nudge > 0)


def test_a_rare_exposure_is_not_judged_by_a_normal_tail():
    # One of 40 is exposed, and is among the four who fail. Under no effect that has the chance
    # 1/10, and failing first or second has 1/20. A normal tail makes it 0.002.
    sample = sb.Sample(np.minimum(range(40), 4), np.arange(40) < 4, covariates={"x": np.eye(40)[1]})
    assert sb.cox(sample, "x").test("x", n_resamples=4000).pvalue / 2 == pytest.approx(
        0.05, abs=0.01
    )


def test_ties_can_leave_no_upper_limit():
    # Every exposed subject fails by the first visit, which any large ratio would bring about.
    sample = sb.Sample([1] * 10 + [2] * 3 + [3] * 3, covariates={"x": [1] * 8 + [0] * 8})
    model = sb.cox(sample, "x")
    assert np.isfinite(model.coefficient_interval("x", method="likelihood-ratio").high)
    assert model.coefficient_interval("x", n_resamples=100).high == np.inf


def test_calibration_mends_the_size_of_a_whole_term_and_of_the_check():
    rng = np.random.default_rng(14)
    columns = {name: rng.normal(size=(600, 16)) for name in "xz"} | {"lot": list("abcd") * 4}
    time = rng.exponential(size=(600, 16)) / np.exp(columns["x"])
    model = sb.cox(sb.Sample(time, covariates=columns), "x + z + lot")
    options, error = {"n_resamples": 39, "rng": 1}, np.sqrt(0.05 * 0.95 / 600)
    plain = model.test("lot", method="likelihood-ratio")
    for test in (plain, model.proportional_hazards_test(method="chi-squared")):
        assert np.mean(test.pvalue <= 0.05) > 0.05 + 4 * error
    for test in (model.test("lot", **options), model.proportional_hazards_test(**options)):
        assert np.mean(test.pvalue <= 0.05) == pytest.approx(0.05, abs=2.5 * error)


def worst_tails(model, chances):
    """Each limit errs most often at a ratio that lies just beyond one of its values."""
    low, high = model.coefficient_interval("x")
    too_high = max(chances(b) @ (low >= b) for b in low[np.isfinite(low)])
    return too_high, max(chances(b) @ (high <= b) for b in high[np.isfinite(high)])


def test_each_limit_from_pairs_holds_its_level_at_every_ratio():
    # With no censoring the treated subject fails first in a binomial number of the pairs.
    first = np.arange(12) < np.arange(13)[:, None]
    columns = {"x": np.repeat([1, 0], 12), "pair": np.tile(range(12), 2)}
    batch = sb.Sample(np.hstack([2 - first, 1 + first]), covariates=columns)
    model = sb.cox(batch, "x", strata="pair")
    found = worst_tails(model, lambda b: stats.binom.pmf(range(13), 12, stats.logistic.cdf(b)))
    assert found == pytest.approx([0.025, 0.025], abs=0.006)


def test_each_limit_from_a_stopped_trial_holds_its_level_at_every_ratio():
    # The roots lie in clusters, so their mean and spread alone would give a tail of 3.9%.
    four = np.array(list(product([0, 1], repeat=4)))
    x = np.hstack([four, np.arange(8) < 6 - four.sum(axis=1, keepdims=True)])
    place, ones = np.tile(np.arange(12), (16, 1)), 6 - four.cumsum(axis=1) + four

    def chances(b):
        weights = np.exp(b) * ones, np.arange(12, 8, -1) - ones
        return np.prod(np.where(four, *weights) / sum(weights), axis=1)

    model = sb.cox(sb.Sample(place, place < 4, covariates={"x": x}), "x")
    assert worst_tails(model, chances) == pytest.approx([0.025, 0.025], abs=0.006)


def test_those_who_leave_before_any_failure_are_not_redrawn():
    # Among the four who stay, the exposed subject fails first with the chance 1/4.
    x = [1] * 6 + [1, 0, 0, 0]
    sample = sb.Sample(range(10), np.arange(10) >= 6, covariates={"x": x})
    with pytest.warns(sb.NoMaximumWarning):
        assert sb.cox(sample, "x").test("x").pvalue / 2 == pytest.approx(1 / 4, abs=0.02)


def test_coarse_times_do_not_weaken_the_other_effects_in_the_redrawing():
    # Redrawing from Efron's own fit of the others leaves the pivot with a mean of about -0.5.
    rng = np.random.default_rng(5)
    x = rng.normal(size=(3, 100, 40))
    life = rng.exponential(size=(100, 40)) / np.exp(x[0] + 0.7 * (x[1] + x[2]))
    batch = sb.Sample(
        np.ceil(life.clip(max=3)), life < 3, covariates=dict(zip("xyz", x, strict=True))
    )
    pivot = sb.cox(batch, "x + y + z").test("x", null=1, n_resamples=40, rng=1).statistic
    assert abs(pivot.mean()) < 0.25


def test_a_far_tail_is_found():
    # In all but one of 30 pairs the treated subject fails first.
    first = np.arange(30) < 29
    columns = {"x": np.repeat([1, 0], 30), "pair": np.tile(range(30), 2)}
    model = sb.cox(sb.Sample(np.r_[2 - first, 1 + first], covariates=columns), "x", strata="pair")
    assert model.test("x").pvalue == pytest.approx(2 * 31 / 2**30, rel=0.3)


def test_two_who_fail_together_rule_out_no_ratio():
    model = sb.cox(sb.Sample([1, 1], covariates={"x": [0, 1]}), "x")
    assert model.coefficient_interval("x", n_resamples=50) == (-np.inf, np.inf)


def test_a_bound_at_one_half_is_where_the_pivot_is_0():
    model = sb.cox(sb.datasets.ovarian(), "rx + age")
    bound = model.coefficient_interval("age", confidence_level=0.5, alternative="less").high
    assert model.test("age", null=bound).statistic == pytest.approx(0, abs=0.03)
    assert bound < model.coefficients["age"]


def test_every_tiny_tied_sample_that_can_be_fitted_has_limits():
    rng, shape = np.random.default_rng(1), (30, 3)
    time, event = rng.integers(2, size=shape), rng.random(shape) < 0.8
    columns = {"x": rng.integers(2, size=shape), "z": rng.integers(3, size=shape)}
    model = sb.cox(sb.Sample(time, event, covariates=columns), "x + z")
    low, high = model.coefficient_interval("x", n_resamples=20)
    fitted = np.isfinite(model.log_likelihood)
    assert fitted.sum() > 5 and (low < high)[fitted].all()
