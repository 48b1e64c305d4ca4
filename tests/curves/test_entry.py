"""Curves with late entry, against hand values and counts made one subject at a time."""

import re
import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survbook as sb
from survbook.curves.beta_product import beta_variables

pytestmark = pytest.mark.filterwarnings("ignore::survbook.SmallSampleWarning")


def late(text):
    """From pairs such as 2:11+, which enters at 2 and is censored at 11."""
    entry, ends = zip(*(pair.split(":") for pair in text.split()), strict=True)
    left = sb.Sample.parse(" ".join(ends))
    return sb.Sample(left.time, left.event, entry=np.array(entry, float))


TEN = late("0:3 0:5+ 0:6 1:8 2:6 3:9+ 3:4 6:10 7:12+ 8:11")
LATE = st.lists(
    st.tuples(st.sampled_from([0, 0, 0, 1, 2, 4]), st.integers(1, 5), st.booleans()),
    min_size=1,
    max_size=12,
).map(lambda r: sb.Sample([e + s for e, s, _ in r], [d for *_, d in r], entry=[e for e, *_ in r]))
TIMES = np.arange(0, 10, 0.5)


def test_ten_subjects():
    km, t = sb.kaplan_meier(TEN), [3, 4, 8]
    assert km.at_risk(t).tolist() == [5, 6, 4]
    assert_allclose(km.sf(t), [4 / 5, 2 / 3, 1 / 4])
    assert_allclose(km.standard_error(t), [0.17889, 0.19245, 0.16137], atol=5e-6)
    limits = [[0.22051, 0.17736, 0.02978], [0.99495, 0.95673, 0.68044]]
    assert_allclose(km.confidence_interval(t, "beta-product"), limits, atol=5e-6)
    assert_allclose(sb.nelson_aalen(TEN).cumulative_hazard(4), 1 / 5 + 1 / 6)
    later = sb.kaplan_meier(TEN.given(3.5))
    assert_allclose(
        later.confidence_interval(4, "beta-product"), stats.binomtest(5, 6).proportion_ci()
    )
    assert "given_survival_to=3.5" in repr(later)


@given(LATE, st.integers(1, 19))
def test_the_beta_product_variables_from_their_definition(sample, twice):
    entry, time, event, t = sample.entry, sample.time, sample.event, sample.start + twice / 2
    watched = [
        ((entry < s) & np.where(event, time > s, time >= s)).sum()
        for s in np.arange(t, sample.start, -0.5)
    ]
    shapes = [
        (int(((entry < u) & (time >= u)).sum()), int((time[event] == u).sum()))
        for u in set(time[event & (time <= t)])
    ]
    upper = [(r - d + 1, d) for r, d in shapes]
    found = beta_variables(sample.ordered, t)
    for variable, betas in zip(found, [[*upper, (int(min(watched)), 1)], upper], strict=True):
        mean = np.prod([Fraction(a, a + b) for a, b in betas])
        square = mean * np.prod([Fraction(a + 1, a + b + 1) for a, b in betas])
        assert_allclose(variable, [float(mean), float(square - mean**2)], atol=1e-13)


@given(LATE)
def test_the_numbers_at_risk_and_the_life_table_add_up(sample):
    km = sb.kaplan_meier(sample)
    counted = ((sample.entry[:, None] < TIMES) & (sample.time[:, None] >= TIMES)).sum(axis=0)
    assert_array_equal(km.at_risk(TIMES), counted)
    table = km.to_frame("beta-product")
    left = (table.failures + table.censored).cumsum().shift(fill_value=0)
    assert_array_equal(table.entered.cumsum() - left, table.at_risk)


def everything(sample, unit=1.0):
    km = sb.kaplan_meier(sample)
    values = [km.sf(TIMES * unit), sb.nelson_aalen(sample).standard_error(TIMES * unit)]
    for method in ("log", "beta-product"):
        values += km.confidence_interval(TIMES * unit, method)
        values += [end / unit for end in km.quantile_interval([0.25, 0.5], method)]
    return np.concatenate(values, axis=-1)


@given(LATE)
def test_cutting_a_stay_in_two_changes_nothing(sample):
    cut = (sample.entry + sample.time) / 2
    event = np.append(np.zeros(sample.n, bool), sample.event)
    halves = sb.Sample(np.append(cut, sample.time), event, entry=np.append(sample.entry, cut))
    assert_allclose(everything(halves), everything(sample))


@given(LATE)
def test_entry_at_zero_is_no_late_entry(sample):
    prompt = sb.Sample(sample.time, sample.event, entry=0 * sample.time)
    assert_allclose(everything(prompt), everything(sb.Sample(sample.time, sample.event)))


@given(LATE, st.sampled_from([1e-9, 0.1, 3e9]))
def test_units_and_round_off_do_not_matter(sample, unit):
    jitter = unit * (1 + 2e-16 * (np.arange(sample.n) % 3))
    scaled = sb.Sample(sample.time * jitter, sample.event, entry=sample.entry * jitter[::-1])
    assert_allclose(everything(scaled, unit), everything(sample), atol=1e-12)


def test_a_batch_equals_its_rows():
    batch = sb.Design(9, stats.poisson(4), stats.poisson(5), entry=stats.poisson(1)).draw(20, 0)
    assert_allclose(everything(batch), [everything(batch.replicate(i)) for i in range(20)])


def test_a_quantile_is_never_before_the_start():
    assert sb.kaplan_meier(late("5:7 5:9")).quantile_interval(0.5, "beta-product").low == 5


def test_the_limits_hold_their_level_where_greenwood_does_not():
    life, t = stats.expon(), np.array([0.5, 1, 2])
    km = sb.kaplan_meier(sb.Design(15, life, entry=stats.randint(0, 3)).draw(3000, rng=1))
    truth = life.sf(np.maximum(t - km.start[:, None], 0))
    assert km.confidence_interval(t, "beta-product").covers(truth).mean(axis=0).min() > 0.95
    assert km.confidence_interval(t, "log").covers(truth).mean(axis=0).min() < 0.95 - 4 * 0.004


@pytest.mark.parametrize("estimator", [sb.kaplan_meier, sb.nelson_aalen, sb.plots.survival])
def test_a_thin_start_warns_the_caller_once(estimator):
    with pytest.warns(sb.SmallSampleWarning, match=r"only 3 at risk.*given\(2\)") as caught:
        estimator(TEN)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1:2 4:9 4:9 4:9 4:9 4:9", r"nobody is left at risk between 2 and the entry at 4.*\(4\)"),
        ("0:1 0:1 0:1 0:1 0:9" + " 2:9" * 6, r"only 1 at risk before the entry at 2.*given\(2\)"),
        ("0:1 0:2 0:3 0:4 0:5+ 7:8", "nobody is left at risk between 5 and the entry at 7"),
        ("0:1 " * 6 + "3:9 " * 5, r"between 1 and the entry at 3.*given\(3\)"),
        ("0:5 1:5 1:5 1:5 1:5 7:8", r"only 1 at risk after the first entry.*given\(1\)"),
        ("0:5 1:6", "only 1 at risk after the first entry, at 0.*No later start has 5"),
    ],
)
def test_the_warning_names_the_fault(text, message):
    with pytest.warns(sb.SmallSampleWarning, match=message):
        sb.kaplan_meier(late(text))


@pytest.mark.parametrize("seed", range(10))
def test_following_the_advice_ends_the_warning(seed):
    sample = sb.Design(60, stats.expon(scale=3), entry=stats.uniform(0, 1)).draw(rng=seed)
    with pytest.warns(sb.SmallSampleWarning) as caught:
        sb.kaplan_meier(sample)
    start = float(re.search(r"given\((.*)\)", str(caught[0].message))[1])
    with warnings.catch_warnings(action="error"):
        assert sb.kaplan_meier(sample.given(start)).at_risk(start + 1e-9) == 5


def test_entry_must_come_before_the_time():
    with pytest.raises(ValueError, match=r"entry must come before.*index 1, 2"):
        sb.Sample([3, 0.1 + 0.2, 2], entry=[0, 0.3, 5])


def test_derived_samples_keep_entry_and_groups():
    sample = sb.Sample([3, 5, 8, 9], [1, 0, 1, 1], list("abab"), entry=[0, 1, 6, 2])
    rows = [[3, 5, False, "b"], [6, 8, True, "a"], [3, 9, True, "b"]]
    assert sample.given(3).to_frame().values.tolist() == rows
    assert sb.Sample.combine(sample.split()).entry.tolist() == [0, 6, 1, 2]
    assert sample.exposure == 16


def test_a_start_at_which_nobody_is_watched():
    with pytest.warns(sb.SmallSampleWarning, match="next entry, at 4"):
        assert late("0:1 4:9").given(2).start == 4
    with pytest.raises(ValueError, match="nobody is known to outlive 9"):
        late("0:1 4:9").given(9)
