import pickle
import warnings
from fractions import Fraction
from itertools import product
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.stats.contingency import odds_ratio

import survbook as sb

METHODS = ["mid-p", "conditional", "wald"]


def arms(first, second):
    """Two groups from text, in which ``2:11`` enters at 2 and fails at 11."""

    def arm(text):
        parts = [item.rpartition(":") for item in text.split()]
        plain = sb.Sample.parse(" ".join(part[2] for part in parts))
        entry = [float(part[0]) for part in parts] if ":" in text else None
        return sb.Sample(plain.time, plain.event, entry=entry)

    return sb.Sample.combine({"a": arm(first), "b": arm(second)})


NONE_FAIL = arms("2 3 5 8 10+", "4+ 7+ 10+ 10+ 10+")
LATE = arms("0:3 1:5 2:4+ 3:7 4:8 6:10", "0:6 0:9+ 2:11 3:8 5:14+ 7:12")
AML, REMISSION = ((sb.datasets.aml(), None), (sb.datasets.remission(), ["placebo", "6-MP"]))


@pytest.mark.parametrize(
    ("data", "method", "expected"),
    [
        (AML, "mid-p", [2.5137, 0.91526, 7.4690, 0.074382]),
        (AML, "conditional", [2.5137, 0.83365, 8.4354, 0.1121]),
        (AML, "wald", [2.4981, 0.91591, 6.8135]),
        (REMISSION, "mid-p", [5.0949, 2.2193, 12.641, 7.2623e-5]),
        (REMISSION, "conditional", [5.0949, 2.0794, 13.837]),
        (REMISSION, "wald", [4.8169, 2.1465, 10.809]),
        ((NONE_FAIL, None), "mid-p", [np.inf, 1.1338, np.inf, 0.038095]),
        ((NONE_FAIL, None), "conditional", [np.inf, 0.83368, np.inf, 0.07619]),
        ((NONE_FAIL, None), "wald", [np.inf, 0, np.inf, 1]),
        ((LATE, None), "mid-p", [5.4867, 0.97039, 45.639, 0.054387]),
        ((LATE, None), "conditional", [5.4867, 0.79336, 65.226]),
        ((LATE, None), "wald", [5.0159, 0.94727, 26.559]),
    ],
)
def test_values_computed_separately(data, method, expected):
    ratio = sb.hazard_ratio(*data, method=method)
    found = [ratio.value, *ratio.confidence_interval(), ratio.pvalue]
    assert_allclose(found[: len(expected)], expected, rtol=5e-5)
    assert ratio.method == method


def law(sample, h):
    """In fractions, a table at a time: the chances of fewer, as many and more failures in "a"."""
    entry = -1 if sample.entry is None else sample.entry
    first, chances = sample.group == "a", np.array([Fraction(1)])
    for t in np.unique(sample.time[sample.event]):
        at_risk = (entry < t) & (t <= sample.time)
        r1, r0 = int((at_risk & first).sum()), int((at_risk & ~first).sum())
        d = int((sample.event & (sample.time == t)).sum())
        terms = [comb(r1, i) * comb(r0, d - i) * Fraction(h) ** i for i in range(d + 1)]
        chances = np.convolve(chances, np.array(terms) / sum(terms))
    k = (sample.event & first).sum()
    return [float(sum(part)) for part in np.split(chances, [k, k + 1])]


ROWS = st.tuples(st.integers(0, 3), st.integers(1, 5), st.booleans())


@given(st.lists(ROWS, min_size=2, max_size=14), st.booleans(), st.sampled_from([0.5, 1]))
def test_limits_and_pvalues_are_tails_of_the_law(rows, late, weight):
    entry, life, event = np.array(rows).T
    group = np.resize(["a", "b"], len(rows))
    sample = sb.Sample(entry + life, event, group, entry=entry if late else None)
    method = "mid-p" if weight == 0.5 else "conditional"
    fewer, same, more = law(sample, 1)
    if same == 1:
        with pytest.raises(ValueError, match="say nothing"):
            sb.hazard_ratio(sample, method=method)
        return
    for alternative, tail in [("less", fewer), ("greater", more)]:
        test = sb.hazard_ratio(sample, method=method, alternative=alternative)
        assert test.pvalue == pytest.approx(tail + weight * same)
    low, high = sb.hazard_ratio(sample, method=method).confidence_interval(0.9)
    assert (low == 0, high == np.inf) == (fewer == 0, more == 0)
    if fewer:
        assert np.dot(law(sample, low), [0, weight, 1]) == pytest.approx(0.05)
    if more:
        assert np.dot(law(sample, high), [1, weight, 0]) == pytest.approx(0.05)


@pytest.mark.parametrize(
    "table", [[[7, 3], [2, 8]], [[0, 9], [5, 1]], [[3, 2000], [900, 1100]], [[400, 90], [300, 250]]]
)
@pytest.mark.parametrize("level", [0.95, 1 - 1e-9])
def test_one_failure_time_is_fishers_table(table, level):
    counts = np.ravel(table)
    sample = sb.Sample(*(np.repeat(column, counts) for column in ([1] * 4, [1, 0] * 2, [*"aabb"])))
    for side in ["less", "greater"]:
        ratio = sb.hazard_ratio(sample, method="conditional", alternative=side)
        assert_allclose(ratio.pvalue, stats.fisher_exact(table, side).pvalue, rtol=1e-9)
        assert_allclose(ratio.value, odds_ratio(table).statistic, rtol=1e-6)
        theirs = odds_ratio(table).confidence_interval(level, side)
        assert_allclose(ratio.confidence_interval(level), theirs, rtol=1e-5, atol=1e-12)


def test_coefficients_too_small_for_a_float():
    # The first 600 of 1,200 to fail are one group, which has the chance 1/C(1200, 600) = 1e-360.
    sample = sb.Sample(np.arange(1200), group=np.repeat([*"ab"], 600))
    low = sb.hazard_ratio(sample, method="mid-p").confidence_interval().low
    r = np.arange(1, 601)
    assert np.prod(low * r / (low * r + 600)) / 2 == pytest.approx(0.025)


def trial(sizes, ratio=1, lifetime=stats.expon):
    scales = {"a": 1 / ratio, "b": 1}
    pairs = zip(scales.items(), sizes, strict=True)
    return sb.Trial(
        {g: sb.Design(n, lifetime(scale=s), stats.expon(scale=3)) for (g, s), n in pairs}
    )


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("sizes", [(1, 2), (6, 7), (140, 140)])
@pytest.mark.filterwarnings("ignore::survbook.SmallSampleWarning")
def test_batch_equals_rows(method, sizes):
    drawn = trial(sizes).draw(12, rng=1)
    time = np.ceil(drawn.time * 8)
    batch = sb.Sample(time, drawn.event, drawn.group, entry=np.maximum(time - 25, 0))
    together = sb.hazard_ratio(batch, method=method)
    found = np.array([together.value, together.pvalue, *together.confidence_interval()]).T
    assert np.isnan(found).any() == (sizes == (1, 2))
    assert np.ndim(together.method) == (method == "auto" and sizes == (140, 140))
    for row, values in enumerate(found):
        if np.isnan(values).all():
            with pytest.raises(ValueError, match="say nothing"):
                sb.hazard_ratio(batch.replicate(row), method=method)
        else:
            alone = sb.hazard_ratio(batch.replicate(row), method=method)
            assert_allclose(values, [alone.value, alone.pvalue, *alone.confidence_interval()])


def test_a_batch_with_no_information_is_nan():
    ratio = sb.hazard_ratio(sb.Sample(np.ones((3, 2)), np.zeros((3, 2)), [*"ab"]))
    bound = ratio.confidence_interval(alternative="less")
    assert np.isnan([ratio.value, ratio.pvalue, *bound]).all()


@pytest.mark.parametrize("method", METHODS)
def test_order_of_groups_and_agreement_with_the_test(method):
    batch = trial((5, 8), 3).draw(300, rng=2)
    ratio, mirror = (sb.hazard_ratio(batch, list(pair), method=method) for pair in ("ab", "ba"))
    interval = ratio.confidence_interval()
    with np.errstate(divide="ignore"):
        assert_allclose(1 / np.array(mirror.confidence_interval())[::-1], interval)
    assert_allclose(mirror.pvalue, ratio.pvalue)
    assert ((ratio.pvalue < 0.05) == ~interval.covers(1)).all()
    assert_allclose(ratio.confidence_interval(0.975, alternative="greater").low, interval.low)
    assert (ratio.confidence_interval(alternative="greater").high == np.inf).all()
    assert (ratio.confidence_interval(alternative="less").low == 0).all()


def test_other_groups_are_not_used():
    three = sb.Sample.combine(LATE.split() | {"c": sb.Sample([1, 4, 8])})
    assert sb.hazard_ratio(three, ["a", "b"]).value == sb.hazard_ratio(LATE).value


@pytest.mark.parametrize(
    ("sizes", "method"),
    [((3, 30), "conditional"), ((4, 4), "mid-p"), ((8, 3000), "mid-p"), ((200, 200), "wald")],
)
def test_auto(sizes, method):
    assert sb.hazard_ratio(trial(sizes).draw(rng=0)).method == method


def test_where_auto_turns_to_wald_the_limits_barely_move():
    batch = trial((135, 135), 2).draw(20, rng=0)
    wald, mid = (sb.hazard_ratio(batch, method=m).confidence_interval() for m in ("wald", "mid-p"))
    assert_allclose(wald, mid, rtol=0.01)


def test_the_default_covers():
    interval = sb.hazard_ratio(trial((10, 10), 3).draw(4000, rng=0)).confidence_interval()
    assert interval.covers(3).mean() == pytest.approx(0.955, abs=0.015)


@pytest.mark.parametrize("groups", [["a", "b"], ["b", "a"]])
def test_an_estimate_of_zero_or_infinity_gets_full_p_and_no_warning(groups):
    apart = arms("1 2 3 4 5", "6 7 8 9+ 10")
    with warnings.catch_warnings(action="error"):
        found = sb.hazard_ratio(apart, groups)
    # Each failure is a toss at odds of r to 5, for r = 5, ..., 1.
    assert found.method == "conditional" and found.pvalue == pytest.approx(240 / 30240)
    assert sb.hazard_ratio(NONE_FAIL, groups).method == "conditional"


@pytest.mark.parametrize(
    ("first", "second", "method"),
    [
        ("1 3 4 5+ 5+", "2 5 5+ 5+", "conditional"),  # stopped at a failure
        ("1 3 4 6+ 6+", "2 5 6+ 6+", "mid-p"),  # stopped at a time
        ("1 3 4 5 5+", "2 5 5+ 5+", "mid-p"),  # a last visit
        ("1 3 4 4+ 5+", "2 5 5+ 5+", "mid-p"),
        ("1 3 4 7 9", "2 5 6 8", "mid-p"),
        ("1.5 4.5 7.5 9.5", " ".join(map(str, range(17))), "conditional"),  # lopsided
    ],
)
def test_a_trial_stopped_at_a_failure_gets_full_p(first, second, method):
    others = sb.Sample.combine(arms(first, second).split() | {"c": sb.Sample([20])})
    assert sb.hazard_ratio(others, ["a", "b"]).method == method


@pytest.mark.parametrize(
    ("sizes", "stop"), [((20, 20), 8), ((20, 20), 12), ((50, 50), 9), ((10, 30), 7), ((5, 5), 10)]
)
def test_exact_coverage_of_the_default_at_every_ratio_in_a_stopped_trial(sizes, stop):
    first = np.array([p for p in product([0, 1], repeat=stop) if sum(p) <= sizes[0]])
    first = first[stop - first.sum(axis=1) <= sizes[1]]
    r1 = sizes[0] - first.cumsum(axis=1) + first
    r0 = sum(sizes) - np.arange(stop) - r1
    life = np.full((len(first), sum(sizes)), np.inf)
    np.put_along_axis(life, np.where(first, r1 - 1, sizes[0] + r0 - 1), np.arange(stop), axis=1)
    trials = sb.Sample(np.minimum(life, stop - 1), life < stop, np.repeat([*"ab"], sizes))
    interval = sb.hazard_ratio(trials).confidence_interval()
    for h in np.geomspace(0.02, 50, 400):
        chance = (np.where(first, h * r1, r0) / (h * r1 + r0)).prod(axis=1)
        assert chance.sum() == pytest.approx(1) and chance @ interval.covers(h) >= 0.939


def test_heavy_ties_warn_of_an_odds_ratio_unless_that_is_asked_for():
    coarse = arms("1 " * 16 + "2 2 2 3", "1 " * 5 + "2 2 2 2 3 3 3" + " 3+" * 8)
    with pytest.warns(sb.SmallSampleWarning, match='odds of failing.*method="wald"'):
        sb.hazard_ratio(coarse)
    with warnings.catch_warnings(action="error"):
        sb.hazard_ratio(coarse, method="mid-p")
        sb.hazard_ratio(sb.Sample([coarse.time], [coarse.event], coarse.group))
        for data in (AML, REMISSION, (NONE_FAIL, None)):
            sb.hazard_ratio(*data)
        for data in (AML, REMISSION, (sb.datasets.veterans(), None)):
            sb.hazard_ratio(*data, method="wald")


@pytest.mark.parametrize(("gap", "least", "most"), [(1.5, 34, 40), (0.25, 0, 1)])
def test_efrons_rule_warns_in_most_trials_whose_visits_are_too_far_apart(gap, least, most):
    drawn = trial((100, 100), 1 / 3).draw(40, rng=0)
    visits = np.where(drawn.event, np.ceil(drawn.time / gap), np.floor(drawn.time / gap))
    with warnings.catch_warnings(record=True, action="always") as said:
        for time, event in zip(visits, drawn.event, strict=True):
            sb.hazard_ratio(sb.Sample(time, event, drawn.group), method="wald")
    assert least <= len(said) <= most and all(w.category is sb.TiesWarning for w in said)


@pytest.mark.parametrize(
    ("ratio", "step", "harmed"),
    [(4, 0.5, True), (1 / 4, 2, True), (4, 0.02, False), (1, 1, False)],
)
def test_a_large_sample_warns_when_ties_take_the_true_ratio_out_of_its_interval(
    ratio, step, harmed
):
    life = stats.expon.ppf((np.arange(2000) + 0.5) / 2000)
    visits = np.ceil(np.append(life / ratio, life) / step) * step
    trial = sb.Sample(visits, group=np.repeat(["a", "b"], 2000))
    with warnings.catch_warnings(record=True, action="always") as said:
        found = sb.hazard_ratio(trial)
        sb.hazard_ratio(trial, method="wald")
    assert found.method == "wald" and found.confidence_interval().covers(ratio) != harmed
    assert ["too near 1" in str(warning.message) for warning in said] == [True] * 2 * harmed


@pytest.mark.parametrize(
    ("compare", "arguments", "assumed"),
    [
        (sb.hazard_ratio, (), "proportional hazards"),
        (sb.survival_difference, (20,), "censoring"),
        (sb.time_ratio, ("lognormal",), "lognormal lifetimes"),
    ],
)
def test_the_three_comparisons_are_called_and_read_alike(compare, arguments, assumed):
    data = sb.datasets.aml(), *arguments
    both = compare(*data, np.array(["maintained", "control"]))
    assert assumed in both.assumption and repr(both.groups) == "('maintained', 'control')"
    sides = [compare(*data, both.groups, alternative=side) for side in ("greater", "less")]
    assert 2 * min(side.pvalue for side in sides) == pytest.approx(both.pvalue)
    ends = sides[0].confidence_interval().low, sides[1].confidence_interval().high
    assert_allclose(ends, both.confidence_interval(0.9))
    assert sides[1].confidence_interval(1e-20).high < both.value
    with pytest.raises(ValueError, match="needs two groups"):
        compare(*data, [["maintained"], ["control"]])


@pytest.mark.parametrize(
    ("sample", "options", "cause"),
    [
        (arms("1+", "2+"), {}, "say nothing.*no failures"),
        (arms("1+", "2 3"), {"method": "wald"}, "say nothing.*both groups at risk"),
        (arms("0:1 0:2", "2:3 2:4"), {}, "say nothing.*both groups at risk"),
        (arms("2", "2"), {}, "say nothing.*survivors"),
        (sb.Sample([1, 2]), {}, "no groups"),
        (sb.Sample([1, 2, 3], group=[*"abc"]), {}, "needs two groups"),
        (LATE, {"method": "exact"}, "unknown method"),
        (LATE, {"alternative": "above"}, "unknown alternative"),
        (trial((8000, 8000)).draw(rng=0), {"method": "mid-p"}, "too slow"),
        ([1, 2], {}, "expected Sample"),
    ],
)
def test_refusals(sample, options, cause):
    with pytest.raises(ValueError, match=cause):
        sb.hazard_ratio(sample, **options)


def test_the_result_reads_well_and_pickles():
    ratio = pickle.loads(pickle.dumps(sb.hazard_ratio(NONE_FAIL)))
    expected = "HazardRatio(value=inf, pvalue=0.0761905, method='conditional', groups=('a', 'b'))"
    assert repr(ratio) == expected
    assert ratio.confidence_interval().high == np.inf
