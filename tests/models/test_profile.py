"""The intervals of a fit. Wald's and the likelihood ratio's are also checked in reference/."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats

from survbook.core.design import Design, TypeI, TypeII
from survbook.core.results import Interval, SmallSampleWarning
from survbook.core.sample import Sample
from survbook.models.families import FAMILIES
from survbook.models.likelihood import Fit, fit

COMPLETE = Sample.parse("17 29 42 56 93")
STOPPED = Sample.parse("12 25 31 47" + " 47+" * 6)
RANDOM = Sample.parse("6 6+ 7 9+ 10 13 16+ 22 23 25+")
METHODS = ["wald", "likelihood-ratio", "r-star", "adjusted"]
each_family = pytest.mark.parametrize("family", FAMILIES)
each_method = pytest.mark.parametrize("method", METHODS)

#: From a separate program, written from the formulas: limits for 1/spread, B10, the median and
#: S(t). No outside package computes the adjusted ones.
WORKED = """
complete weibull wald 0.98069 3.8089 5.8681 47.964 26.008 76.021 0.39934 0.97643
complete weibull likelihood-ratio 0.85275 3.4949 2.8243 35.676 20.884 76.057 0.51551 0.98434
complete weibull adjusted 0.59595 3.0906 1.0012 33.693 16.756 87.328 0.45055 0.97631
stopped weibull adjusted 0.33720 3.3208 0.65461 40.102 32.757 595.50 0.62017 0.97964
random weibull likelihood-ratio 0.99748 3.6886 2.0535 11.937 10.498 27.161 0.52267 0.94271
random weibull adjusted 0.83040 3.4719 1.3772 11.846 9.5331 30.020 0.48093 0.93852
random lognormal adjusted 0.65566 2.4758 2.1839 10.856 9.3744 32.469 0.47016 0.92276
random log-logistic adjusted 1.0458 4.3769 1.8954 11.338 9.2900 31.864 0.46451 0.93149
"""


@pytest.mark.parametrize("line", WORKED.strip().splitlines())
def test_worked_values(line):
    name, family, method, *expected = line.split()
    sample, t = {"complete": (COMPLETE, 20), "stopped": (STOPPED, 20), "random": (RANDOM, 10)}[name]
    f = fit(sample, family)
    ends = f.confidence_interval(method=method)
    shape = ends["shape"] if "shape" in ends else 1 / np.array(ends["sigma"])[::-1]
    quantiles = np.transpose(f.quantile_interval([0.1, 0.5], method=method)).ravel()
    found = [*shape, *quantiles, *f.sf_interval(t, method=method)]
    assert [float(f"{x:.5g}") for x in found] == [float(x) for x in expected]


@pytest.mark.parametrize(
    ("method", "pivot"),
    [
        ("likelihood-ratio", 1.513126),
        ("r-star", 1.513126 + np.log(0.845906 / 1.513126) / 1.513126),
        ("adjusted", 1.203482),
    ],
)
def test_each_pivot_at_a_b10_of_three(method, pivot):
    one_sided = {"confidence_level": special.ndtr(pivot), "alternative": "greater"}
    assert fit(RANDOM).quantile_interval(0.1, method=method, **one_sided).low == pytest.approx(
        3, 1e-5
    )


def lawless(sample):
    """The exact conditional chances that the shape is below a, and that B10 is below t."""
    f, d = fit(sample), sample.failures
    e = (np.log(sample.time) - f.location) / f.spread

    def density(z):
        return z ** (d - 2) * np.exp(z * e[sample.event].sum() - d * special.logsumexp(z * e))

    def chance(weight, upto=40):
        parts = (lambda z: weight(z) * density(z), upto), (density, 40)
        part, whole = (integrate.quad(g, 0, end, epsabs=0)[0] for g, end in parts)
        return part / whole

    def b10_below(t):
        e0 = (np.log(t) - f.location) / f.spread
        return chance(lambda z: special.gammaincc(d, -np.log(0.9) * np.exp(z * (e - e0)).sum()))

    return lambda a: chance(lambda z: 1, a * f.spread), b10_below


@pytest.mark.parametrize(
    ("sample", "exact"),
    [
        (COMPLETE, [(0.57913, 3.0635), (0.90083, 33.658)]),
        (STOPPED, [(0.31876, 3.2666), (0.54383, 40.215)]),
    ],
)
def test_against_the_exact_conditional_interval(sample, exact):
    f = fit(sample)
    ours = f.confidence_interval(method="adjusted")["shape"], f.quantile_interval(0.1)
    for below, theirs, (low, high) in zip(lawless(sample), exact, ours, strict=True):
        assert_allclose([below(end) for end in theirs], [0.025, 0.975], atol=1e-5)
        assert_allclose([below(low), 1 - below(high)], 0.025, atol=0.005)


def test_the_exponential_by_hand():
    # With d failures and x = log(estimate / scale): r² = 2d(e^x - 1 - x) and q = √d (e^x - 1).
    # The shift is the censored units' share of the exposure, over 2√d.
    d, exposure, censored = 6, 137, 56

    def miss(x, target):
        r = np.sign(x) * np.sqrt(2 * d * (np.expm1(x) - x))
        shift = censored / exposure / (2 * d**0.5)
        return r + np.log(d**0.5 * np.expm1(x) / r) / r - shift - target

    z = special.ndtri(0.975)
    x = [optimize.brentq(miss, 0.1, 3, (z,)), optimize.brentq(miss, -3, -0.1, (-z,))]
    ends = fit(RANDOM, "exponential").confidence_interval(method="adjusted")["scale"]
    assert_allclose(ends, exposure / d / np.exp(x), rtol=1e-8)


def test_known_exact_intervals_are_nearly_reached():
    low, high = fit(STOPPED, "exponential").confidence_interval(method="adjusted")["scale"]
    assert_allclose(
        stats.gamma(4).sf(STOPPED.exposure / np.array([low, high])), [0.025, 0.975], atol=2e-4
    )
    logs = np.log(COMPLETE.time)
    ends = fit(COMPLETE, "lognormal").confidence_interval(method="adjusted")["mu"]
    assert_allclose(stats.t(4, logs.mean(), stats.sem(logs)).cdf(ends), [0.025, 0.975], atol=2e-3)


@each_family
def test_units_removed_at_failures_need_no_shift(family):
    f = fit(Sample([0, 0.1 + 0.2, 0.3, 2, 3, 3, 3], [0, 1, 0, 1, 1, 0, 0]), family)
    assert f.quantile_interval(0.1) == pytest.approx(f.quantile_interval(0.1, method="r-star"))


def with_drop_outs(law, replicates):
    """Fifteen units, some of which drop out, on a test that stops at the fourth failure."""
    s = Design(15, law, stats.expon(scale=law.median())).draw(replicates, rng=1)
    end = np.sort(np.where(s.event, s.time, np.inf))[:, 3:4]
    return Sample(np.minimum(s.time, end), s.event & (s.time <= end))


LAWS = {
    "weibull": stats.weibull_min(2),
    "lognormal": stats.lognorm(1),
    "log-logistic": stats.fisk(2),
}


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("weibull", lambda law, k: Design(10, law, TypeII(3)).draw(k, rng=1)),
        ("weibull", with_drop_outs),
        ("lognormal", lambda law, k: Design(12, law, TypeI(law.ppf(0.4))).draw(k, rng=1)),
        ("log-logistic", lambda law, k: Design(8, law, stats.uniform(0, 3)).draw(k, rng=1)),
    ],
)
def test_no_tail_misses_more_than_three_and_a_half_per_cent(family, draw):
    law, p, replicates = LAWS[family], [0.1, 0.9], 4000
    f = fit(draw(law, replicates), family)

    def worst(method):
        low, high = f.quantile_interval(p, method=method)
        return max((low > law.ppf(p)).mean(axis=0).max(), (high < law.ppf(p)).mean(axis=0).max())

    assert (
        0.015 < worst("adjusted") < 0.035 + 2 * np.sqrt(0.035 * 0.965 / replicates) < worst("wald")
    )


@each_family
@each_method
def test_one_side_and_the_other_reading(family, method):
    f = fit(RANDOM, family)
    low, high = f.quantile_interval(0.2, method=method, confidence_level=0.8)
    options = {"method": method, "confidence_level": 0.9}
    assert_allclose(f.quantile_interval(0.2, alternative="greater", **options), [low, np.inf])
    assert_allclose(f.quantile_interval(0.2, alternative="less", **options), [0, high])
    if method != "wald":
        assert_allclose(f.sf_interval(low, alternative="greater", **options), [0.8, 1])
        assert_allclose(f.sf_interval(high, alternative="less", **options), [0, 0.8])
    for name, ends in f.confidence_interval(0.8, method=method).items():
        assert_allclose(
            f.confidence_interval(alternative="greater", **options)[name], [ends.low, np.inf]
        )
        edge = -np.inf if name == "mu" else 0
        assert_allclose(
            f.confidence_interval(alternative="less", **options)[name], [edge, ends.high]
        )


def test_limits_pass_smoothly_through_the_estimate():
    f, pivots = fit(RANDOM), np.linspace(-0.6, 0.6, 41)
    lows = [
        f.quantile_interval(0.1, confidence_level=c, alternative="greater").low
        for c in special.ndtr(pivots)
    ]
    assert min(lows) < f.quantile(0.1) < max(lows)
    assert_allclose(np.polyval(np.polyfit(pivots, lows, 4), pivots), lows, rtol=1e-4)


@each_family
@each_method
def test_a_batch_equals_its_rows(family, method):
    batch = Design(4, stats.expon(), stats.expon()).draw(12, rng=3)
    ends, refused = np.array(fit(batch, family).sf_interval([[0.5, 1]], method=method)), 0
    assert ends.shape == (2, 12, 1, 2)
    for i in range(12):
        try:
            one = fit(batch.replicate(i), family).sf_interval([[0.5, 1]], method=method)
        except ValueError:
            refused += 1
            assert np.isnan(ends[:, i]).all()
        else:
            assert_allclose(ends[:, i], one, rtol=1e-7, equal_nan=False)
    assert 0 < refused < 10


@each_family
@each_method
def test_extreme_samples_have_limits_either_side_of_the_estimate(family, method):
    rng = np.random.default_rng(1)
    logs = rng.standard_t(2, (40, 5)).clip(-20, 20) * np.exp(rng.uniform(-12, 3, (40, 1)))
    f = fit(Sample(np.exp(logs + rng.uniform(-200, 200, (40, 1))), [[1, 1, 0, 0, 0]] * 40), family)
    p, t, options = (
        [0, 1e-9, 0.999, 1],
        [0, 1e-30, 1e30, np.inf],
        {"method": method, "confidence_level": 0.9999},
    )
    assert f.quantile_interval(p, **options).covers(f.quantile(p)).all()
    assert f.sf_interval(t, **options).covers(f.sf(t)).all()
    assert all(
        ends.covers(f.params[k]).all() for k, ends in f.confidence_interval(**options).items()
    )


def test_a_limit_that_overflows_is_open():
    assert fit(Sample([1, 100])).quantile_interval(0.5, confidence_level=0.9999) == (0, np.inf)


@each_family
def test_the_unit_and_times_censored_at_zero_do_not_matter(family):
    moved = fit(Sample([0, *RANDOM.time * 1e250], [0, *RANDOM.event]), family)
    assert_allclose(moved.sf_interval(1e251), fit(RANDOM, family).sf_interval(10), rtol=1e-8)


def test_the_exponential_allows_a_failure_at_zero():
    zero, even = (fit(Sample([t, 6 - t, 3], [1, 1, 0]), "exponential") for t in (0, 3.5))
    assert_allclose(zero.quantile_interval(0.5), even.quantile_interval(0.5), rtol=1e-8)


def test_an_interval_names_its_method_and_assumption():
    ends = pickle.loads(pickle.dumps(fit(RANDOM, "lognormal").quantile_interval(0.1)))
    assert isinstance(ends, Interval) and len(ends) == 2 and isinstance(ends.low, float)
    assert repr(ends).endswith("method='adjusted', assumption='lognormal lifetimes')")


def test_only_an_implicit_wald_on_one_small_sample_warns():
    with pytest.warns(SmallSampleWarning, match="method='adjusted'") as caught:
        ends = fit(RANDOM).confidence_interval()
    assert caught[0].filename == __file__
    with pytest.warns(SmallSampleWarning, match="assume a shape"):
        fit(Sample.parse("1 2+")).confidence_interval()
    with warnings.catch_warnings(action="error"):
        assert ends == fit(RANDOM).confidence_interval(method="wald")
        fit(Sample([[1, 2, 3]])).confidence_interval()
        fit(Sample(np.arange(1, 51))).confidence_interval()
        fit(Sample(np.arange(1, 11)), "exponential").confidence_interval()
        fit(RANDOM, shape=2).confidence_interval()


def test_refusals():
    f = fit(RANDOM)
    for call, cause in [
        (lambda: fit(Sample.parse("1 2+")).quantile_interval(0.1), "one failure.*shape=2"),
        (lambda: fit(Sample.parse("1+ 2+")), "no failures.*shape=2"),
        (lambda: f.sf_interval(1, method="exact"), "unknown method"),
        (lambda: f.sf_interval(1, method="chi-square"), "known shape"),
        (lambda: f.sf_interval(1, alternative="lower"), "unknown alternative"),
        (lambda: f.sf_interval(-1), "negative"),
        (lambda: f.quantile_interval(10), "between 0 and 1"),
        (lambda: f.quantile_interval(0.1, confidence_level=95), "between 0 and 1"),
        (lambda: Fit("weibull", 0.0, 1.0, 0.0, 1.0, 1.0).sf_interval(1), "no data"),
        (lambda: fit(RANDOM, "lognormal", shape=2), "weibull family only"),
        (lambda: fit(RANDOM, shape=0), "above 0"),
        (lambda: fit(Sample([0, 1]), shape=2), "must be positive"),
        (lambda: fit(Sample([1], [0]), shape=2).sf_interval(1, method="wald"), "chi-square"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_a_known_shape_by_hand():
    f, total = fit(STOPPED, shape=2), 12**2 + 25**2 + 31**2 + 7 * 47**2
    assert f.params == pytest.approx({"shape": 2, "scale": (total / 4) ** 0.5})
    law = f.distribution
    height = law.logpdf([12, 25, 31, 47]).sum() + 6 * law.logsf(47)
    assert (f.log_likelihood, f.aic) == pytest.approx((height, 2 - 2 * height))
    scales = np.sqrt(2 * total / stats.chi2.ppf([0.975, 0.025], [10, 8]))
    assert_allclose(f.confidence_interval()["scale"], scales)
    assert_allclose(f.quantile_interval(0.1), scales * (-np.log(0.9)) ** 0.5)
    ends = f.sf_interval(20, method="adjusted")
    assert_allclose(ends, np.exp(-((20 / scales) ** 2)))
    assert (ends.method, ends.assumption) == ("chi-square", "weibull lifetimes of shape 2")


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_known_shape_is_the_exponential_in_a_power_of_time(method):
    squares = fit(Sample(RANDOM.time**2, RANDOM.event), "exponential")
    ends = fit(RANDOM, shape=2).confidence_interval(method=method)["scale"]
    assert_allclose(np.square(ends), squares.confidence_interval(method=method)["scale"])


def test_no_failures_give_a_lower_bound():
    f = fit(Sample([[100] * 22] * 2, [[0] * 22, [1] + [0] * 21]), shape=3)
    low, high = f.sf_interval([0, 100, np.inf], confidence_level=0.9, alternative="greater")
    assert_allclose([low[0], high[0]], [[1, 0.1 ** (1 / 22), 0], [1, 1, 1]])
    assert_array_equal(
        [f.sf([0, 1, np.inf])[0], f.quantile([0, 0.1, 1])[0]], [[1, 1, 0], [0, np.inf, np.inf]]
    )
    assert np.isinf(f.quantile_interval(0.1).high).tolist() == [True, False]
    assert np.isnan(f.quantile_interval(0.1, method="likelihood-ratio").low).tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("end", [30, 40])
def test_repeated_units_are_one_term_with_the_same_limits(family, end):
    counts = [2, 4, 1, 500, 3000]
    time, event = np.repeat([10, 20, 30, 20, end], counts), np.repeat([1, 1, 1, 0, 0], counts)
    one, batch = fit(Sample(time, event), family), fit(Sample([time] * 2, [event] * 2), family)
    assert one._profile.terms.y.shape == (1, 5) and batch._profile.terms.y.shape == (2, 3507)
    assert_allclose(one.quantile_interval(0.1), np.array(batch.quantile_interval(0.1))[:, 0], 1e-6)
