import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import CASES, sample_of

from survbook.core.design import Design
from survbook.core.sample import Sample
from survbook.datasets import ball_bearings, remission
from survbook.models.likelihood import fit
from survbook.models.weibull import BLOCK

FITTED = ("weibull", "lognormal")

#: R's survreg on the 6-MP group: intercept, scale, log-likelihood, the standard errors of the
#: intercept and of log(scale), and AIC.
SURVREG = {
    "exponential": (3.686097811, 1.0, -42.1748803, 0.333333333, 0.0, 86.3497606),
    "weibull": (3.519429234, 0.738697272, -41.6586785, 0.273368922, 0.278397884, 87.3173570),
    "lognormal": (3.203067652, 0.978724793, -40.6801559, 0.286132042, 0.256038665, 85.3603117),
    "log-logistic": (3.189074242, 0.593838044, -41.1441038, 0.281752673, 0.273728273, 86.2882076),
}
TREATED = remission().split()["6-MP"]
each_family = pytest.mark.parametrize("family", SURVREG)


def numbers(f):
    return np.array(
        [f.location, f.spread, f.log_likelihood, f.location_error, f.log_spread_error, f.aic]
    )


def log_likelihood(distribution, s):
    return distribution.logpdf(s.time[s.event]).sum() + distribution.logsf(s.time[~s.event]).sum()


@pytest.mark.parametrize("case", [c for c in CASES if c["kind"] in FITTED], ids=lambda c: c["id"])
def test_hard_cases(case):
    assert fit(sample_of(case), case["kind"]).params == pytest.approx(case["expect"], rel=1e-9)


@pytest.mark.parametrize(
    "case", [c for c in CASES if c["expect"].get("call") in FITTED], ids=lambda c: c["id"]
)
def test_hard_refusals(case):
    with pytest.raises(ValueError, match=case["expect"]["cause"].split(": ")[-1]):
        fit(sample_of(case), case["expect"]["call"])


@each_family
def test_matches_survreg(family):
    assert_allclose(numbers(fit(TREATED, family)), SURVREG[family], rtol=1e-8)


def test_uncensored_lognormal_has_a_closed_form():
    logs = np.log(ball_bearings().time)
    f, sigma = fit(ball_bearings(), "lognormal"), logs.std()
    assert f.params == pytest.approx({"mu": logs.mean(), "sigma": sigma}, rel=1e-12)
    assert f.standard_errors == pytest.approx({"mu": sigma / 23**0.5, "sigma": sigma / 46**0.5})
    ends = f.confidence_interval(0.9, method="wald")
    assert_allclose(ends["mu"], stats.norm.interval(0.9, logs.mean(), sigma / 23**0.5))
    assert_allclose(np.log(ends["sigma"]), stats.norm.interval(0.9, np.log(sigma), 46**-0.5))


def test_errors_and_intervals_of_shape_and_scale():
    location, spread, _, of_location, of_log_spread, _ = SURVREG["weibull"]
    f = fit(TREATED)
    expected = {"shape": of_log_spread / spread, "scale": of_location * np.exp(location)}
    assert f.standard_errors == pytest.approx(expected)
    ends = np.log(f.confidence_interval(method="wald")["shape"])
    assert_allclose(ends, stats.norm.interval(0.95, -np.log(spread), of_log_spread))


@each_family
def test_curves_are_those_of_the_scipy_distribution(family):
    f, t, p = fit(TREATED, family), [[0, 1], [30, np.inf]], [0, 0.01, 0.5, 0.99, 1]
    with np.errstate(divide="ignore"):
        assert_allclose(f.sf(t), f.distribution.sf(t))
    assert_allclose(f.quantile(p), f.distribution.ppf(p))
    assert f.log_likelihood == pytest.approx(log_likelihood(f.distribution, TREATED))
    assert isinstance(f.sf(3), float)
    assert family in repr(f)


@each_family
@pytest.mark.parametrize("unit", [1e-9, 1e9, 1e250])
def test_unit_order_and_times_censored_at_zero_do_not_matter(family, unit):
    f = fit(Sample([0, 0, *TREATED.time[::-1] * unit], [0, 0, *TREATED.event[::-1]]), family)
    shift = np.log(unit) * np.array([1, 0, -9, 0, 0, 18])
    assert_allclose(numbers(f) - shift, SURVREG[family], rtol=1e-8)


@each_family
def test_a_batch_equals_its_rows_and_is_nan_where_they_raise(family):
    drawn = Design(4, stats.expon(scale=3), stats.expon(scale=3)).draw(150, rng=1)
    batch = Sample(np.round(drawn.time), drawn.event)
    f, refused = fit(batch, family), 0
    for i in range(150):
        try:
            one = fit(batch.replicate(i), family)
        except ValueError:
            refused += 1
            assert np.isnan(numbers(f)[:, i]).all()
        else:
            assert_allclose(numbers(f)[:, i], numbers(one), rtol=1e-8, atol=1e-12)
            assert_allclose(f.sf([1, 2])[i], one.sf([1, 2]), rtol=1e-8)
    assert 0 < refused < 120


@each_family
def test_a_batch_with_no_estimate_at_all(family):
    f = fit(Sample(np.ones((2, 3)), np.zeros((2, 3))), family)
    assert np.isnan([f.sf(1), *f.confidence_interval().popitem()[1]]).all()


@each_family
def test_copies_of_a_sample_give_its_estimate(family):
    copies = BLOCK // 10
    f = fit(Sample(np.repeat(TREATED.time, copies), np.repeat(TREATED.event, copies)), family)
    factors = [1, 1, copies, copies**-0.5, copies**-0.5]
    assert_allclose(numbers(f)[:5] / factors, SURVREG[family][:5], rtol=1e-8)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "log-logistic"])
@given(rows=st.lists(st.tuples(st.integers(1, 12), st.booleans()), max_size=12))
def test_no_nearby_point_is_more_likely(family, rows):
    s = Sample(*zip((3, True), (4, False), *rows, strict=True))
    f = fit(s, family)
    laws = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "log-logistic": stats.logistic}
    moves = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[..., None] * 1e-5
    where = np.log(s.time), f.location + moves[0] * f.spread, f.spread * (1 + moves[1])
    heights = np.where(s.event, laws[family].logpdf(*where), laws[family].logsf(*where)).sum(axis=1)
    assert heights.argmax() == 0


def test_the_exponential_takes_what_the_others_refuse():
    assert fit(Sample([0, 6]), "exponential").params == pytest.approx({"scale": 3})
    assert fit(Sample([5]), "exponential").params == pytest.approx({"scale": 5})
    with pytest.raises(ValueError, match="every time is 0"):
        fit(Sample([0, 0]), "exponential")


def test_refusals():
    for time in ([5], [0.3, 0.1 + 0.2]):
        with pytest.raises(ValueError, match="largest time"):
            fit(Sample(time), "log-logistic")
    with pytest.raises(ValueError, match="must be positive"):
        fit(Sample([0, 0]))
    with pytest.raises(ValueError, match="unknown family 'gamma'"):
        fit(TREATED, "gamma")
    with pytest.raises(ValueError, match="expected Sample"):
        fit([1, 2])
    with pytest.raises(ValueError, match="between 0 and 1"):
        fit(TREATED).quantile(2)
