"""Cox's regression: by hand, against its definition, on hard cases, and on the classic trials."""

import json
import pickle
import warnings
from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import ROOT

import survbook as sb
from survbook.core.risk import latest_first
from survbook.models.partial import PartialLikelihood
from survbook.models.risk_sets import Places

HARD = {c["id"][4:]: c for c in json.loads((ROOT / "tests/models/hard_cox.json").read_text())}
PLAIN = ["wald", "likelihood-ratio"]


def hard(name):
    case = HARD[name]
    data = dict(case["data"])
    time, event, entry = (data.pop(key, None) for key in ("time", "event", "entry"))
    sample = sb.Sample(time, event, entry=entry, covariates=data)
    return sb.cox(sample, case["covariates"], strata=case["strata"])


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=sb.SurvbookWarning):
        return sb.cox(*arguments, **options)


def awkward(shape, seed, late=False):
    """Coarse times, two strata, and a covariate that few have."""
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 4, shape) * late
    columns = {"x": rng.normal(size=shape), "z": 1.0 * (rng.random(shape) < 0.3)}
    columns["site"] = rng.integers(0, 2, shape)
    time, event = entry + rng.integers(1, 8, shape), rng.random(shape) < 0.6
    return sb.Sample(time, event, entry=entry if late else None, covariates=columns)


def by_definition(sample, beta):
    """Efron's log partial likelihood, one failure at a time."""
    x, z, site = sample.covariates.values()
    score, entry = beta[0] * x + beta[1] * z, -1 if sample.entry is None else sample.entry
    total = score[sample.event].sum()
    for t, s in set(zip(sample.time[sample.event], site[sample.event], strict=True)):
        at_risk = (entry < t) & (t <= sample.time) & (site == s)
        tie = (sample.event & (sample.time == t))[at_risk]
        for gone in np.arange(tie.sum()) / tie.sum():
            total -= special.logsumexp(score[at_risk], b=1 - gone * tie)
    return total


def test_six_subjects_by_hand():
    # The likelihood is r/(3r + 3) r/(r + 3) 1/(r/2 + 5/2) once Efron's rule has halved the tie.
    sample = sb.Sample([1, 1, 6, 6, 8, 9], [1, 0, 1, 1, 0, 1], covariates={"x": [1] * 3 + [0] * 3})
    model = sb.cox(sample, "x")
    r = np.exp(model.coefficients["x"])
    assert r**3 - 23 * r - 30 == pytest.approx(0, abs=1e-7)
    assert model.null_log_likelihood == pytest.approx(np.log(1 / 72))
    steps = [1 / (3 * r + 3), 1 / (r + 3) + 2 / (r + 5), 1]
    assert model.at(x=0).cumulative_hazard([0, 1, 6, 20]) == pytest.approx(np.cumsum([0, *steps]))


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("size", [0.5, 30, 3000])
def test_the_likelihood_and_its_derivatives_however_far_out(late, size):
    for seed in range(4):
        sample = awkward(14, seed, late)
        x, z, site = sample.covariates.values()
        places, who, _ = Places.of(sample, site)
        likelihood = PartialLikelihood(np.array([[x[who[0]], z[who[0]]]]), places, np.zeros((1, 1)))
        beta = size * np.random.default_rng(seed).normal(size=2)
        value, gradient, information, _ = likelihood.derivatives(beta[None])
        assert value[0] == pytest.approx(by_definition(sample, beta), rel=1e-10)
        for j, step in enumerate(1e-4 * np.eye(2)):
            rise = by_definition(sample, beta + step) - by_definition(sample, beta - step)
            assert gradient[0, j] == pytest.approx(rise / 2e-4, abs=1e-5)
            below, above = (likelihood.derivatives(b[None])[1] for b in (beta - step, beta + step))
            assert information[0, j] == pytest.approx((below - above)[0] / 2e-4, abs=1e-5)


def test_the_ovarian_trial():
    model = sb.cox(sb.datasets.ovarian(), "rx + age")
    assert model.coefficients == pytest.approx({"rx": -0.803973, "age": 0.147327}, abs=1e-6)
    assert model.standard_errors == pytest.approx({"rx": 0.632049, "age": 0.046147}, abs=1e-6)
    heights = model.log_likelihood, model.null_log_likelihood
    assert heights == pytest.approx((-27.041899, -34.984940), abs=1e-6)
    for name, limits in {"rx": (-2.088026, 0.463017), "age": (0.066928, 0.252167)}.items():
        found = model.coefficient_interval(name, method="likelihood-ratio")
        assert found == pytest.approx(limits, abs=1e-6)
    assert model.at(rx=2, age=60).sf(500) == pytest.approx(0.604188, abs=1e-6)
    test = model.proportional_hazards_test(method="chi-squared")
    assert [*test.to_frame().statistic, test.statistic] == pytest.approx(
        [0.7796, 0.2243, 0.9187], abs=5e-5
    )
    assert test.pvalue == pytest.approx(np.exp(-0.9187 / 2), abs=1e-4)


def test_the_veterans_trial_crude_and_adjusted():
    sample = sb.datasets.veterans()
    crude, adjusted = sb.cox(sample, "trt"), sb.cox(sample, "trt + celltype + karno")
    assert np.exp([m.coefficients["trt"] for m in (crude, adjusted)]).round(2).tolist() == [
        1.02,
        1.3,
    ]
    assert (crude.method, adjusted.method) == ("likelihood-ratio", "calibrated")
    drop = adjusted.log_likelihood - sb.cox(sample, "trt + karno").log_likelihood
    test = adjusted.test("celltype", method="likelihood-ratio")
    assert (test.statistic, test.pvalue) == pytest.approx((2 * drop, stats.chi2.sf(2 * drop, 3)))


def test_pairs_are_the_sign_test():
    model = sb.cox(sb.datasets.remission_pairs(), "group", strata="pair")
    assert model.coefficients == pytest.approx({"group[T.placebo]": np.log(18 / 3)})
    assert model.test("group", method="wald").statistic == pytest.approx(
        np.log(6) / np.sqrt(1 / 18 + 1 / 3)
    )


@pytest.mark.parametrize("name", [name for name, case in HARD.items() if "expect" in case])
def test_hard_cases(name):
    model, case = hard(name), HARD[name]
    expect = case["expect"]
    for field in ("coefficients", "standard_errors"):
        assert [*getattr(model, field).values()] == pytest.approx([*expect[field].values()], 1e-6)
    for field in ("log_likelihood", "null_log_likelihood"):
        assert getattr(model, field) == pytest.approx(expect[field], 1e-9)
    if "new" in case:
        found = model.at(**case["new"]).sf(case["times"])
        assert found == pytest.approx(np.array(expect["survival"]), 1e-6)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("constant", "'gain' is constant"),
        ("all-dummies", "'a', 'b' and 'c' are collinear"),
        ("constant-within-strata", "'z' is constant within every stratum"),
        ("missing-covariate", "'x' has missing values"),
        ("predict-unseen-level", "no 'lot' level 'd'"),
    ],
)
def test_hard_cases_that_are_refused(name, cause):
    with pytest.raises(ValueError, match=cause):
        hard(name).at(**HARD[name].get("new", {}))


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("outlier", [1e4, 1e8])
def test_an_outlier_who_fails_at_once_adds_nothing(outlier, late):
    data = HARD["outlier"]["data"]
    time, entry = [12 if late else 2, *data["time"][1:]], [11.5 * late] + [0] * 13
    columns = {"x": [outlier, *data["x"][1:]]}
    model = sb.cox(sb.Sample(time, data["event"], entry=entry, covariates=columns), "x")
    assert model.coefficients == pytest.approx(HARD["outlier"]["expect"]["coefficients"], 1e-5)


def test_a_level_without_failures_has_one_finite_limit():
    with pytest.warns(sb.NoMaximumWarning, match="'z'") as caught:
        model = hard("level-without-events")
    assert caught[0].message.columns == ("z",)
    assert model.coefficients == pytest.approx({"x": 0.957966471634, "z": -np.inf})
    assert model.standard_errors == pytest.approx({"x": 0.445672902132, "z": np.inf})
    assert model.coefficient_interval("z", method="wald") == (-np.inf, np.inf)
    assert model.test("z", method="wald").pvalue == 1
    low, high = model.coefficient_interval("z", method="likelihood-ratio")
    data = model.data
    sample = sb.Sample(data.time, data.event, covariates={**data.covariates, "site": [0] * 14})
    best = optimize.minimize_scalar(lambda b: -by_definition(sample, (b, high))).fun
    assert low == -np.inf
    assert 2 * (model.log_likelihood + best) == pytest.approx(stats.chi2.ppf(0.95, 1))
    assert np.isfinite(model.coefficient_interval("z")).tolist() == [False, True]
    for refused in (lambda: model.at(x=0, z=0), model.proportional_hazards_test):
        with pytest.raises(ValueError, match="no maximum"):
            refused()


@pytest.mark.parametrize("n", [8, 3000])
def test_a_covariate_that_orders_the_failures_leaves_nothing_for_another(n):
    rng = np.random.default_rng(n)
    time = rng.exponential(size=n) + np.arange(n)
    sample = sb.Sample(time, covariates={"x": time, "z": rng.normal(size=n)})
    model = quietly(sample, "x + z")
    assert model.coefficients["x"] == -np.inf and np.isnan(model.coefficients["z"])
    assert model.coefficient_interval("z") == (-np.inf, np.inf)
    assert model.test("z").pvalue > 0.99


@pytest.mark.parametrize("late", [False, True])
def test_no_maximum_is_found_exactly_when_a_programme_on_every_pair_finds_none(late):
    batch = awkward((60, 9), 1, late)
    model = sb.cox(batch, ["x", "z"], strata="site")
    lost = ~np.isfinite([*model.coefficients.values()]).all(axis=0)
    fitted = np.flatnonzero(np.isfinite(model.log_likelihood))
    assert 10 < lost[fitted].sum() < len(fitted) - 10
    for row in fitted:
        s = batch.replicate(row)
        x, site = np.transpose([s.covariates["x"], s.covariates["z"]]), s.covariates["site"]
        pairs = s.event[:, None] & (s.time[:, None] <= s.time) & (site[:, None] == site)
        leads = (x[:, None] - x)[pairs & (s.time[:, None] > (s.entry if late else -1))]
        rise = -optimize.linprog(-leads.sum(axis=0), -leads, 0 * leads[:, 0], bounds=(-1, 1)).fun
        assert lost[row] == (rise > 1e-7)


@pytest.mark.parametrize("late", [False, True])
def test_a_batch_answers_as_its_samples_do(late):
    def answers(sample):
        model = quietly(sample, ["x", "z"], strata="site")
        options = {} if late else {"n_resamples": 40}
        found = [
            model.log_likelihood,
            *model.coefficients.values(),
            model.test("z", **options).pvalue,
        ]
        found += [*model.coefficient_interval("z", **options)]
        for more in (
            lambda: model.at(x=1, z=0, site=1).sf_interval(3).low,
            lambda: model.proportional_hazards_test(**options).pvalue,
        ):
            try:
                found.append(more())
            except ValueError:
                found.append(np.nan)
        return np.array(found)

    drawn = awkward((6, 14), 4, late)
    event = drawn.event * (np.arange(6) != 2)[:, None]
    batch = sb.Sample(drawn.time, event, entry=drawn.entry, covariates=drawn.covariates)
    together = answers(batch)
    assert np.isnan(together[:, 2]).all() and np.isfinite(together).all(axis=0).sum() > 2
    for row in (0, 1, 3, 4, 5):
        alone = answers(batch.replicate(row))
        assert together[:, row] == pytest.approx(alone, rel=1e-3, nan_ok=True)


def test_a_batch_in_which_nothing_can_be_fitted():
    batch = sb.Sample([[1, 2, 3]] * 2, [[0, 0, 0]] * 2, covariates={"x": [1, 0, 2]})
    model = sb.cox(batch, "x")
    found = [model.coefficients["x"], *model.coefficient_interval("x"), model.test("x").pvalue]
    found += [model.at(x=1).sf(2), model.proportional_hazards_test().pvalue]
    assert np.shape(found) == (6, 2) and np.isnan(found).all()


def test_two_groups_agree_with_the_hazard_ratio():
    sample = sb.datasets.aml()
    ratio = sb.hazard_ratio(sample, ["maintained", "control"], method="wald")
    limits = sb.cox(sample, "group").coefficient_interval("group", method="wald")
    assert np.exp(limits) == pytest.approx(np.array(ratio.confidence_interval()))


def test_times_that_differ_by_round_off_tie():
    columns = {"x": [0.3, 1.2, -1, 0.5, 2]}
    models = [
        sb.cox(sb.Sample([0.3, t, t, 0.4, 0.5], [0, 1, 1, 1, 1], covariates=columns), "x")
        for t in (0.3, 0.1 + 0.2)
    ]
    assert models[0].log_likelihood == pytest.approx(models[1].log_likelihood)


def test_times_that_differ_in_their_last_bits_are_put_in_order():
    time = 1 + np.random.default_rng(1).permutation(5000) * 2.0**-52
    order, ordered = latest_first(np.array([time, time - 1, time[::-1]]))
    assert (np.diff(ordered) < 0).all() and (time[order[0]] == ordered[0]).all()


def test_many_strata_add_up():
    one = awkward(12, 5)
    columns = {name: np.tile(one.covariates[name], 2000) for name in "xz"}
    columns["copy"] = np.arange(2000).repeat(12)
    many = sb.Sample(np.tile(one.time, 2000), np.tile(one.event, 2000), covariates=columns)
    alone, together = sb.cox(one, "x + z"), quietly(many, "x + z", strata="copy")
    assert together.coefficients == pytest.approx(alone.coefficients)
    assert together.log_likelihood == pytest.approx(2000 * alone.log_likelihood)
    assert together.at(x=1, z=0, copy=77).sf(4) == pytest.approx(alone.at(x=1, z=0).sf(4))


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("odd", [None, "unseen", "outlier"])
def test_a_long_sample_has_the_maximum_of_the_definition(late, odd):
    # The climb starts from a fit to some of the subjects, who may lack a level, or an outlier.
    drawn = awkward(40_003, 6, late)
    x, z, site = (column.copy() for column in drawn.covariates.values())
    if odd == "unseen":
        z[np.arange(40_003) // 100 != 10] = 0
    if odd == "outlier":
        x[1000] = 300
    time, columns = drawn.time + (x < 0), {"x": x, "z": z, "site": site * late}
    sample = sb.Sample(time, drawn.event, entry=drawn.entry, covariates=columns)
    model = quietly(sample, "x + z", strata="site")
    beta, errors = (np.array([*d.values()]) for d in (model.coefficients, model.standard_errors))

    def height(b):  # As `by_definition`, with each tie's terms at once.
        score, entry = b[0] * x + b[1] * z, sample.entry if late else -1
        total, weight = score[sample.event].sum(), np.exp(score)
        for t, s in product(np.unique(time), [0, 1]):
            at_risk = (entry < t) & (t <= time) & (site * late == s)
            tie = weight[at_risk & sample.event & (time == t)]
            gone = np.linspace(0, tie.sum(), len(tie), endpoint=False)
            total -= np.log(weight[at_risk].sum() - gone).sum()
        return total

    assert model.null_log_likelihood == pytest.approx(height([0, 0]), rel=1e-12)
    assert model.log_likelihood == pytest.approx(top := height(beta), rel=1e-12)
    for step in np.diag(errors) / 200:
        above, below = height(beta + step), height(beta - step)
        assert above == pytest.approx(below, abs=1e-7)
        # The two covariates are all but independent, so each curvature is one over a variance.
        assert 2 * top - above - below == pytest.approx(1 / 200**2, rel=0.01)


@pytest.mark.parametrize("method", PLAIN)
def test_a_limit_is_where_the_test_turns(method):
    model = sb.cox(sb.datasets.ovarian(), "rx + age", method=method)
    low, high = model.coefficient_interval("age", confidence_level=0.8)
    assert [model.test("age", null=b).statistic for b in (low, high)] == pytest.approx(
        stats.norm.ppf([0.9, 0.1])
    )
    bound = model.coefficient_interval("age", confidence_level=0.9, alternative="greater")
    assert bound == pytest.approx((low, np.inf)) and bound.method == method


def test_the_default_method_and_the_warning_of_ties():
    rng = np.random.default_rng(3)

    def method(n, exposed, gap=1e-9, **options):
        x = 1.0 * (np.arange(n) < exposed)
        time = np.ceil(rng.exponential(size=n) / (1 + x) / gap)
        return sb.cox(sb.Sample(time, covariates={"x": x}, **options), "x").method

    with warnings.catch_warnings(action="error"):
        assert {method(40, 20), method(300, 4), method(300, 150, gap=1)} == {"calibrated"}
        late = method(40, 20, entry=np.arange(40) * 0.01)
        assert late == "calibrated"  # Everyone enters before the first failure.
        assert {method(300, 150), method(3000, 1500, gap=0.05)} == {"likelihood-ratio"}
    with pytest.warns(sb.TiesWarning, match="calibrated"):
        assert method(3000, 1500, gap=1) == "likelihood-ratio"


def test_late_entry_is_not_calibrated():
    model = hard("entry-ties")
    assert model.method == model.coefficient_interval("x").method == "likelihood-ratio"
    for call in (lambda **m: model.test("x", **m), model.proportional_hazards_test):
        with pytest.raises(ValueError, match="late entry"):
            call(method="calibrated")


def test_the_gamma_interval_is_the_poisson_one_when_the_count_is_all():
    # Four fail early among 4,000, two in each arm, so survival between the arms rests on the count.
    time, event = np.minimum(np.arange(1, 4001), 5), np.arange(4000) < 4
    sample = sb.Sample(time, event, covariates={"x": np.tile([1, -1, -1, 1], 1000)})
    low, high = sb.cox(sample, "x").at(x=0).sf_interval([0.5, 5, 6])
    assert -4000 * np.log(low[:2]) == pytest.approx(stats.gamma.ppf(0.975, [1, 5]), rel=1e-3)
    assert -4000 * np.log(high[1]) == pytest.approx(stats.gamma.ppf(0.025, 4), rel=1e-3)
    assert (high[0], low[2]) == (1, 0)


def test_the_residual_plot_shows_a_fading_effect():
    model = sb.cox(sb.datasets.veterans(), "trt + karno")
    points, trend, estimate = sb.plots.schoenfeld(model, "karno").lines
    assert points.get_ydata().mean() == pytest.approx(estimate.get_ydata()[0])
    assert trend.get_ydata()[0] < model.coefficients["karno"] < trend.get_ydata()[70]


def test_a_model_can_be_pickled():
    model = sb.cox(sb.datasets.ovarian(), "rx * log(age)")
    again = pickle.loads(pickle.dumps(model))
    assert again.at(rx=1, age=50).sf(400) == model.at(rx=1, age=50).sf(400)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: sb.cox(s, []), "at least one covariate"),
        (lambda s: sb.cox(s, "rx", method="exact"), "unknown method"),
        (lambda s: sb.cox(s, "rx", strata="site"), "no covariate 'site'"),
        (lambda s: sb.cox(sb.Sample(s.time, 0 * s.event, s.group), "group"), "no failures"),
        (lambda s: sb.cox(s, "rx").test("rx", null=np.inf), "finite"),
        (lambda s: sb.cox(s, "rx").test("rx", n_resamples=3), "n_resamples"),
        (lambda s: sb.cox(s, "age", strata="rx").at(age=50), "'age', 'rx'"),
        (lambda s: sb.cox(s, "age", strata="rx").at(age=50, rx=3), "no 'rx' level 3"),
        (lambda s: sb.cox(s, "rx").at(rx=1).sf(-1), "negative"),
        (
            lambda s: sb.cox(
                sb.Sample(np.ones(26), s.event, s.group), "group"
            ).proportional_hazards_test(),
            "too few distinct",
        ),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(sb.datasets.ovarian())


def in_perfect_order(n, seed):
    """Times, a covariate that orders them with gaps as small as 1e-7, and one that is noise."""
    rng = np.random.default_rng(seed)
    return np.arange(1.0, n + 1), -np.sort(rng.normal(size=n)), rng.normal(size=n)


def test_a_long_perfect_order_reaches_its_supremum():
    time, x, _ = in_perfect_order(3000, 1)
    model = quietly(sb.Sample(time, covariates={"x": x}), "x")
    assert model.coefficients["x"] == np.inf
    assert model.log_likelihood == pytest.approx(0, abs=1e-6)
    score = model.coefficient_interval("x").low * x
    at_limit = np.sum(score - np.logaddexp.accumulate(score[::-1])[::-1])
    assert -2 * at_limit == pytest.approx(stats.chi2.isf(0.05, 1), abs=1e-3)


def test_a_long_perfect_order_says_nothing_of_another_covariate():
    time, x, z = in_perfect_order(400, 1)
    x[201] = x[200] - 1e-8
    model = quietly(sb.Sample(time, covariates={"x": x, "z": z}), "x + z")
    assert model.coefficients["x"] == np.inf and np.isnan(model.coefficients["z"])
    assert model.log_likelihood == pytest.approx(0, abs=1e-6)


def test_a_covariate_that_runs_off_leaves_the_fit_within_its_levels():
    time, x, z = in_perfect_order(3000, 1)
    sample = sb.Sample(time, covariates={"x": np.repeat(x[::2], 2), "z": z})
    model, within = quietly(sample, "x + z"), sb.cox(sample, "z", strata="x")
    assert model.coefficients["z"] == pytest.approx(within.coefficients["z"], abs=1e-6)
    assert model.log_likelihood == pytest.approx(within.log_likelihood, abs=1e-4)
    assert model.test("z").pvalue == pytest.approx(within.test("z").pvalue, abs=1e-4)


def test_the_curve_of_a_group_with_two_failures_warns():
    treated = [0, 1, 0, 0, 1, 0, 0, 1]
    model = sb.cox(sb.Sample(range(1, 9), [1] * 7 + [0], covariates={"rx": treated}), "rx")
    with pytest.warns(sb.FewFailuresWarning) as caught:
        model.at(rx=1).sf_interval(4)
        model.at(rx=0).sf_interval(4)
        model.at(rx=0.5).sf_interval(4)
    assert [(one.message.failures, one.filename) for one in caught] == [(2, __file__)]
