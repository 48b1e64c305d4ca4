"""Fits with late entry and to inspections. R's answers for them are in reference/."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import survbook as sb
from survbook.models.families import FAMILIES
from survbook.models.terms import LogLikelihood

INF = np.inf
RIGHT = sb.Sample.parse("6 6+ 7 9+ 10 13 16+ 22 23 25+")
LATE = sb.Sample(
    [3, 5, 6, 8, 6, 9, 4, 10, 12, 11],
    [1, 0, 1, 1, 1, 0, 1, 1, 0, 1],
    entry=[0, 0, 0, 1, 2, 3, 3, 6, 7, 8],
)
SEEN = sb.Inspections([0, 0, 2, 2, 3, 4, 6, 6], [2, 4, 4, 4, 3, 6, INF, INF])
LAWS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "log-logistic": stats.logistic}
each_family = pytest.mark.parametrize("family", FAMILIES)


def numbers(f):
    ends = f.quantile_interval(0.1, method="likelihood-ratio")
    return np.array(
        [f.location, f.spread, f.log_likelihood, f.location_error, f.log_spread_error, *ends]
    )


@each_family
def test_right_censored_data_in_each_form(family):
    expected, high = numbers(sb.fit(RIGHT, family)), np.where(RIGHT.event, RIGHT.time, INF)
    assert_allclose(numbers(sb.fit(sb.Inspections(RIGHT.time, high), family)), expected, 1e-7)
    # Each subject is censored half way, and enters again there.
    half = RIGHT.time / 2
    split = sb.Sample([*half, *RIGHT.time], [*0 * half, *RIGHT.event], entry=[*0 * half, *half])
    assert_allclose(numbers(sb.fit(split, family)), expected, 1e-7)


@pytest.mark.parametrize("width", [1e-5, 2e-6, 5e-7, 1e-9])
def test_narrow_intervals_tend_to_exact_times(width):
    low = RIGHT.time
    high = np.where(RIGHT.event, low * (1 + width), INF)
    found = numbers(sb.fit(sb.Inspections(low, high)))
    found[2] -= np.log(high - low)[RIGHT.event].sum()
    assert_allclose(found, numbers(sb.fit(RIGHT)), rtol=1e-5)


def test_by_hand():
    assert sb.fit(LATE, "exponential").params == pytest.approx({"scale": 44 / 7})
    assert sb.fit(LATE, shape=2).params["scale"] == pytest.approx(((632 - 172) / 7) ** 0.5)
    # A quarter have failed by time 1, and half by time 3: two parameters fit both shares.
    x = sb.Inspections([0, 1, 3, 3], [1, 3, INF, INF])
    for family in LAWS:
        assert_allclose(sb.fit(x, family).sf([1, 3]), [0.75, 0.5])
    assert sb.fit(sb.Inspections([0, 2, 2], [2, INF, INF]), shape=3).sf(2) == pytest.approx(2 / 3)


def test_many_units_are_few_terms():
    many = sb.Inspections(np.tile(SEEN.low, 10_000), np.tile(SEEN.high, 10_000))
    assert LogLikelihood.of(many, "weibull").y.shape == (1, 6)
    factors = [1, 1, 1e4, 0.01, 0.01]
    assert_allclose(numbers(sb.fit(many))[:5] / factors, numbers(sb.fit(SEEN))[:5])


@pytest.mark.parametrize(
    ("low", "high", "cause"),
    [
        ([1, 2], [INF, INF], "no failures"),
        ([0, 0], [1, 2], "ever seen sound"),
        ([0, 1, 2], [0, 2, INF], "must be positive"),
        ([0, 2, 1], [3, 4, INF], "one instant"),
        ([0, 2], [2, INF], "one instant"),
        ([0, 0, 2, 4], [1, 3, INF, INF], "no older"),
    ],
)
def test_inspections_without_a_maximum(low, high, cause):
    for family in LAWS:
        with pytest.raises(ValueError, match=cause):
            sb.fit(sb.Inspections(low, high), family)


def test_every_three_inspected_units_fit_or_have_a_named_fault():
    kinds = [(a, b) for a in (0, 1, 2, 4) for b in (1, 2, 4, INF) if a <= b]
    units = np.array(list(itertools.combinations_with_replacement(kinds, 3)))
    f = sb.fit(sb.Inspections(units[..., 0], units[..., 1]), "lognormal")
    fitted = np.isfinite(f.location)
    assert 100 < fitted.sum() < 400
    assert (f.location_error[fitted] < 100).all()
    for rows in units[~fitted]:
        with pytest.raises(ValueError, match="no finite estimate|no failures"):
            sb.fit(sb.Inspections(*rows.T), "lognormal")


@pytest.mark.parametrize("family", LAWS)
def test_late_entry_without_a_maximum(family):
    # The hazard falls faster than 1/t, which no member of these families does.
    with pytest.raises(ValueError, match="no maximum exists"):
        sb.fit(sb.Sample([1.1, 1.2, 50, 60], [1, 1, 0, 0], entry=[1, 1, 1, 1]), family)


@each_family
def test_a_batch_equals_its_rows(family):
    s = sb.Design(5, stats.expon(), sb.TypeI(3), entry=stats.uniform(0.5, 0.5)).draw(8, rng=2)
    x = sb.Inspections(np.floor(s.time), np.where(s.event, np.ceil(s.time), INF))
    rows = [(s.replicate(i), sb.Inspections(x.low[i], x.high[i])) for i in range(8)]
    for batch, singles in zip((s, x), zip(*rows, strict=True), strict=True):
        found = numbers(sb.fit(batch, family)).T
        assert np.isfinite(found[:, 0]).sum() >= 3
        for row, one in zip(found, singles, strict=True):
            try:
                assert_allclose(row, numbers(sb.fit(one, family)), rtol=1e-6, equal_nan=False)
            except ValueError:
                assert np.isnan(row[-2:]).all()


@pytest.mark.parametrize("family", LAWS)
def test_no_point_of_a_grid_beats_the_profile_under_late_entry(family):
    s = sb.Design(5, stats.fisk(2), sb.TypeI(5), entry=stats.uniform(0.1, 1.9)).draw(150, rng=1)
    f, law = sb.fit(s, family), LAWS[family]
    y, entry = np.log(s.time), np.log(s.entry)

    def height(a, b):
        w = a * y - b
        with np.errstate(all="ignore"):
            own = np.where(s.event, law.logpdf(w) + np.log(a) - y, law.logsf(w))
            total = (own - law.logsf(a * entry - b)).sum(axis=-1)
        return np.where(np.isfinite(total), total, -INF)

    cut = f.log_likelihood - stats.chi2.ppf(0.95, 1) / 2 + 1e-6
    assert np.isfinite(cut).sum() > 100
    for end in f.sf_interval(1.5):
        b = np.log(1.5), law.isf(end)[:, None]
        assert not any((height(a, a * b[0] - b[1]) > cut).any() for a in np.geomspace(0.1, 20, 25))
    ends = f.confidence_interval()
    with np.errstate(divide="ignore"):
        shapes = ends["shape"] if "shape" in ends else 1 / np.array(ends["sigma"])
    for a in shapes:
        assert not any((height(a[:, None], b) > cut).any() for b in np.linspace(-8, 8, 25))


def test_a_limit_is_zero_when_pareto_fits_well_enough():
    s = sb.Sample([2, 3, 5, 9], entry=[1, 1, 1, 1])
    best = optimize.minimize_scalar(
        lambda k: -stats.pareto(k).logpdf(s.time).sum(), bounds=(0.1, 9)
    )
    f = sb.fit(s)
    level = stats.chi2.cdf(2 * (f.log_likelihood + best.fun), 1)
    assert f.quantile_interval(0.5, confidence_level=level + 0.01).low == 0
    assert f.quantile_interval(0.5, confidence_level=level - 0.1).low > 0


@pytest.mark.parametrize(("data", "kind"), [(LATE, "late entry"), (SEEN, "inspections")])
def test_the_default_is_the_likelihood_ratio(data, kind):
    f = sb.fit(data)
    used = f.confidence_interval()["shape"], f.quantile_interval(0.1), f.sf_interval(1)
    assert {ends.method for ends in used} == {"likelihood-ratio"}
    for method in "adjusted", "r-star":
        with pytest.raises(ValueError, match=f"'{method}' has not been studied for {kind}"):
            f.sf_interval(1, method=method)


@pytest.mark.parametrize(
    "name",
    [
        "discrete_hazard",
        "exponential_interval",
        "exponential_test",
        "graphical_fit",
        "plotting_positions",
    ],
)
def test_the_other_models_refuse_both(name):
    more = {"discrete_hazard": [1], "exponential_test": [1]}.get(name, [])
    with pytest.raises(ValueError, match=f"{name} does not allow for late entry"):
        getattr(sb, name)(LATE, *more)
    with pytest.raises(ValueError, match="Inspections"):
        getattr(sb, name)(SEEN, *more)


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("outlier", [(0, 1), (1, 2)])
def test_an_interval_whose_chance_underflows(family, outlier):
    law, counts = LAWS[family], [5000, 10_000, 5000, 1]
    low, high = np.array([(990, 999), (999, 1001), (1001, 1010), outlier], float).T
    f = sb.fit(sb.Inspections(low.repeat(counts), high.repeat(counts)), family)

    def height(location, spread):
        with np.errstate(divide="ignore"):
            w = (np.log([low, high]) - location) / spread
            # So far out, the Weibull's log F is w, which SciPy rounds to -inf.
            below, above = np.where((w < -40) & (family == "weibull"), w, law.logcdf(w))
        return counts @ (above + np.log1p(-np.exp(below - above)))

    assert f.log_likelihood == pytest.approx(height(f.location, f.spread), rel=1e-9)
    for move, factor in [(1e-5, 1), (-1e-5, 1), (0, 1.001), (0, 0.999)]:
        assert height(f.location + move, f.spread * factor) < f.log_likelihood
    assert f.quantile_interval(0.1).covers(f.quantile(0.1))


@each_family
def test_round_off_in_narrow_intervals_does_not_stop_the_climb(family):
    t = np.random.default_rng(1).weibull(0.1, (100, 6))
    found = numbers(sb.fit(sb.Inspections(t, t * (1 + 1.1e-6)), family))
    expected = numbers(sb.fit(sb.Sample(t), family))
    assert_allclose(found[[1, 5, 6]], expected[[1, 5, 6]], rtol=1e-3, equal_nan=False)


@pytest.mark.parametrize(
    ("family", "text", "entry"),
    [
        # The profile has a second peak, at a small shape.
        ("weibull", "809+ 712 524+ 476 422+ 634+", [47, 277, 95, 262, 34, 29]),
        # The likelihood has a plateau, so that the standard errors are enormous.
        ("log-logistic", "0.47646+ 500.82 4181.9+ 263.46", [0, 489, 3964, 258]),
    ],
)
@pytest.mark.parametrize("p", [0.1, 0.9])
def test_limits_under_late_entry_lie_where_the_profile_crosses(family, text, entry, p):
    law, s = LAWS[family], sb.Sample.parse(text)
    f, a = sb.fit(sb.Sample(s.time, s.event, entry=entry), family), np.geomspace(0.01, 200, 9999)
    ends = f.quantile_interval(p)
    assert ends.covers(f.quantile(p))
    for end in ends:
        with np.errstate(all="ignore"):
            w, before = (law.ppf(p) + np.outer(a, np.log(t / end)) for t in (s.time, entry))
            own = np.where(s.event, law.logpdf(w) + np.log(a[:, None] / s.time), law.logsf(w))
            height = (own - law.logsf(before)).sum(axis=-1)
        top = height[np.isfinite(height)].max()
        assert 2 * (f.log_likelihood - top) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_limits_either_side_of_a_plateau():
    # Each limit lies where one end of the interval holds the whole drop in the likelihood.
    kept = np.exp(-stats.chi2.ppf(0.95, 1) / 2)
    ends = sb.fit(sb.Inspections([1], [10]), shape=20).confidence_interval()["scale"]
    assert_allclose(ends, [(-np.log(kept)) ** -0.05, 10 * (-np.log1p(-kept)) ** -0.05], 1e-4)
