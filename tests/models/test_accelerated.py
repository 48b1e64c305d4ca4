"""Accelerated life regression. R's answers on random data are in reference/."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import ROOT

import survbook as sb
from survbook.models.accelerated import accelerated
from survbook.models.families import FAMILIES

INF = np.inf
SLOPE = "arrhenius(temp)"
MOTORS = sb.datasets.motorettes()
METHODS = ["wald", "likelihood-ratio", "r-star", "adjusted"]
HARD = json.loads((ROOT / "tests/models/hard_regressions.json").read_text())
each_family = pytest.mark.parametrize("family", FAMILIES)
pytestmark = pytest.mark.filterwarnings("ignore::survbook.SmallSampleWarning")


def sample(text, **covariates):
    s = sb.Sample.parse(text)
    return sb.Sample(s.time, s.event, covariates=covariates)


def life_test(units, end, **more):
    """Life halves at each of three stresses."""
    stress = sb.Covariates({"x": np.repeat([0, 1, 2], units // 3), **more}, time_ratio={"x": 0.5})
    return sb.Design(units, stats.weibull_min(2), end, covariates=stress)


def test_the_motorettes():
    model = accelerated(MOTORS, SLOPE)
    assert list(model.coefficients) == ["Intercept", SLOPE]
    found = [*model.coefficients.values(), model.standard_errors[SLOPE], model.shape]
    assert_allclose(found, [-13.353003, 0.837939, 0.059998, 3.072723], atol=6e-7)
    assert model.log_likelihood == pytest.approx(-146.25430, abs=6e-6)
    assert model.aic == model.at(temp=130).aic == pytest.approx(6 + 2 * 146.25430)
    assert model.at(temp=130).quantile(0.1) == pytest.approx(22796.95, abs=0.006)
    assert_allclose(model.shape_interval(), [1.822815, 4.350355], atol=6e-7)
    assert model.at(temp=130).confidence_interval()["shape"] == model.shape_interval()


@pytest.mark.parametrize(
    ("family", "method", "slope", "b10"),
    [  # Wald's are R's. The others are from a separate program, written from the formulas.
        ("weibull", "wald", [0.720345, 0.955533], [14063.70, 36953.36]),
        ("weibull", "likelihood-ratio", [0.718968, 0.975456], [13317.18, 37636.58]),
        ("weibull", None, [0.705199, 0.992140], [12096.00, 38802.41]),
        ("lognormal", None, [0.676402, 1.076250], [10380.32, 45371.38]),
    ],
)
def test_the_motorettes_limits(family, method, slope, b10):
    model = accelerated(MOTORS, SLOPE, family=family)
    ends = model.coefficient_interval(SLOPE, method=method)
    assert ends.method == (method or "adjusted") and SLOPE in ends.assumption
    assert_allclose(ends, slope, atol=6e-7)
    assert_allclose(model.at(temp=130).quantile_interval(0.1, method=method), b10, atol=0.006)


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["id"])
def test_hard_cases(case):
    data = pd.DataFrame(case["data"])
    for name, levels in case.get("categories", {}).items():
        data[name] = pd.Categorical(data[name], levels)
    names, columns = case["covariates"], {"covariates": data[case["covariates"]]}
    if "low" in data:
        s = sb.Inspections(data.low, data.high.fillna(INF), **columns)
    else:
        s = sb.Sample(data.time, data.event, **columns)
    if "refuse" in case:
        with pytest.raises(ValueError, match=case["refuse"]):
            accelerated(s, names, family=case["family"])
        return
    model, r = accelerated(s, names, family=case["family"]), case["expect"]
    found = [*model.coefficients.values(), *model.standard_errors.values()]
    assert_allclose(found, r["coefficients"] + r["standard_errors"], 1e-6)
    assert_allclose([model.spread, model.log_likelihood], [r["scale"], r["log_likelihood"]], 1e-6)
    if "new" in case:
        ends = model.at(case["new"]).quantile_interval(0.1, method="wald")
        assert_allclose(np.ravel(ends), r["b10_wald_95"], 1e-6)


@each_family
@pytest.mark.parametrize("method", METHODS)
def test_fit_and_time_ratio_are_special_cases(family, method):
    aml, how = sb.datasets.aml(), {"method": method}
    alone, plain = accelerated(aml, [], family=family).at(), sb.fit(aml, family)
    assert_allclose(alone.sf_interval([9, 40], **how), plain.sf_interval([9, 40], **how), 1e-7)
    model = accelerated(aml, "group", family=family)
    ratio = sb.time_ratio(aml, family, ["maintained", "control"], **how)
    factor = model.acceleration_factor({"group": "maintained"}, {"group": "control"})
    assert factor.value == pytest.approx(ratio.value)
    assert_allclose(factor.confidence_interval(**how), ratio.confidence_interval(), 1e-7)
    assert model.test("group", **how).pvalue == pytest.approx(ratio.pvalue)


@each_family
@pytest.mark.parametrize("method", METHODS[1:])
def test_the_limits_and_tests_agree_with_each_other(family, method):
    model, how = accelerated(MOTORS, SLOPE, family=family), {"method": method}
    for name in model.coefficients:
        low, high = model.coefficient_interval(name, confidence_level=0.9, **how)
        assert model.test(name, null=high, **how).pvalue == pytest.approx(0.1)
        assert_allclose(model.coefficient_interval(name, alternative="greater", **how), [low, INF])
    in_use = model.at(temp=130)
    early, late = in_use.quantile_interval(0.1, **how)
    assert_allclose(np.diag(in_use.sf_interval([early, late], **how)), 0.9)
    gap = 11604.518 / 493.15 - 11604.518 / 403.15
    factor = model.acceleration_factor({"temp": 220}, {"temp": 130})
    assert_allclose(factor.confidence_interval(0.9, **how), np.exp([gap * high, gap * low]))


def test_complete_lognormal_data_nearly_reach_the_exact_answers():
    x = np.repeat([0, 1, 2, 4], 5)
    y = np.random.default_rng(1).normal(x**2 / 8, 0.4 + x / 8)
    groups, line = y.reshape(4, 5), stats.linregress(x, y)
    s = sb.Sample(np.exp(y), group=x.astype(str), covariates={"x": x})
    model = accelerated(s, "x", family="lognormal")
    tails = stats.t(18).cdf((model.coefficient_interval("x") - line.slope) / line.stderr)
    assert_allclose(tails, [0.025, 0.975], atol=6e-4)
    assert_allclose(model.shape_test().statistic, stats.bartlett(*groups).statistic)
    assert_allclose(model.shape_test().pvalue, stats.bartlett(*groups).pvalue)
    within, about = 5 * groups.var(axis=1).sum(), np.sum((y - line.intercept - line.slope * x) ** 2)
    plain = model.law_test(method="likelihood-ratio").statistic
    assert plain == pytest.approx(20 * np.log(about / within))
    exact = stats.f(2, 16).sf((about / within - 1) * 8)
    assert model.law_test().pvalue == pytest.approx(exact, rel=0.01)
    levels, anova = accelerated(s, "group", family="lognormal"), stats.f_oneway(*groups)
    assert levels.test("group").statistic == pytest.approx(stats.chi2(3).isf(anova.pvalue), 0.01)
    wald = levels.test("group", method="wald").statistic
    assert wald == pytest.approx(3 * anova.statistic * 20 / 16)


def test_the_model_tests_leave_out_what_a_stress_without_failures_cannot_show():
    model, how = accelerated(MOTORS, SLOPE), {"method": "likelihood-ratio"}
    hot = [part for _, part in model.conditions()[1:]]
    scales = accelerated(sb.Sample.combine(dict(zip("abc", hot, strict=True))), "group")
    law = 2 * (scales.log_likelihood - model.log_likelihood)
    shape = 2 * (sum(sb.fit(part).log_likelihood for part in hot) - scales.log_likelihood)
    for test, statistic in (model.law_test(**how), law), (model.shape_test(**how), shape):
        assert_allclose([test.statistic, test.pvalue], [statistic, stats.chi2(2).sf(statistic)])


def test_a_known_shape_is_the_exponential_of_a_power():
    model = accelerated(MOTORS, SLOPE, shape=3)
    cubed = sb.Sample(MOTORS.time**3, MOTORS.event, covariates=MOTORS.covariates)
    other = accelerated(cubed, SLOPE, family="exponential")
    b10 = (m.at(temp=130).quantile_interval(0.1) for m in (model, other))
    assert_allclose(np.power(next(b10), 3), next(b10))
    assert model.shape_interval() == (3, 3) and "shape 3" in model.assumption
    assert model.law_test().pvalue == pytest.approx(other.law_test().pvalue)


@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (0, 1e-12), (5e15, -1e9)])
def test_the_origin_and_unit_of_a_covariate_do_not_matter(offset, unit):
    temp = MOTORS.covariates["temp"]
    moved = sb.Sample(MOTORS.time, MOTORS.event, covariates={"temp": offset + unit * temp})
    model, other = accelerated(MOTORS, "temp"), accelerated(moved, "temp")
    ends = np.sort(np.multiply(other.coefficient_interval("temp"), unit))
    assert_allclose(ends, model.coefficient_interval("temp"), 1e-7)
    b10 = other.at(temp=offset + unit * 130).quantile_interval(0.1)
    assert_allclose(b10, model.at(temp=130).quantile_interval(0.1), 1e-6)


@each_family
@pytest.mark.parametrize("far", [1e3, 1e6, 1e9])
def test_a_survivor_at_a_wild_covariate_changes_nothing(family, far):
    text, x = "9 7+ 6 5 5+ 3 2 1", [0, 0, 1, 1, 2, 2, 3, 3]
    model = accelerated(sample(text, x=x), "x", family=family)
    other = accelerated(sample(text + " 4+", x=[*x, -far]), "x", family=family)
    assert other.coefficients == pytest.approx(model.coefficients)
    assert other.coefficient_interval("x").low == pytest.approx(model.coefficient_interval("x").low)


@each_family
@pytest.mark.parametrize("kind", ["right", "entry", "inspected"])
def test_a_batch_equals_its_rows(family, kind):
    s = life_test(9, sb.TypeI(0.5), z=stats.norm()).draw(6, rng=2)
    if kind == "entry":
        s = sb.Sample(
            s.time, s.event, entry=s.time * np.resize([0, 0.6], (6, 9)), covariates=s.covariates
        )
    if kind == "inspected":
        low = np.floor(10 * s.time)
        s = sb.Inspections(low, np.where(s.event, low + 1, INF), covariates=s.covariates)

    def numbers(data):
        model = accelerated(data, ["x", "z"], family=family)
        return np.array([*model.at(x=-1, z=0).sf_interval(1), model.test("x").pvalue])

    found = numbers(s).T
    assert np.isfinite(found).all(axis=1).sum() >= 2
    for i, row in enumerate(found):
        if np.isnan(row).all():
            with pytest.raises(ValueError, match="no finite estimate|no maximum|need at least"):
                numbers(s.replicate(i))
        else:
            assert_allclose(row, numbers(s.replicate(i)), 1e-6, equal_nan=False)


@pytest.mark.parametrize("name", ["law_test", "shape_test"])
def test_a_batch_of_model_tests_equals_its_rows(name):
    batch = life_test(9, sb.TypeI(0.4)).draw(12, rng=1)
    found = getattr(accelerated(batch, "x"), name)().pvalue
    assert 0 < np.isnan(found).sum() < len(found)
    for i, pvalue in enumerate(found):
        if np.isnan(pvalue):
            with pytest.raises(ValueError, match="two conditions|no finite|no maximum|at least"):
                getattr(accelerated(batch.replicate(i), "x"), name)()
        else:
            assert getattr(accelerated(batch.replicate(i), "x"), name)().pvalue == pytest.approx(
                pvalue
            )


def test_several_conditions_at_once():
    model, temps = accelerated(MOTORS, "temp"), [130, 180, 200]  # 180 is the columns' centre.
    together = np.array(model.at(temp=temps).quantile_interval([0.01, 0.1, 0.5]))
    for i, temp in enumerate(temps):
        assert_allclose(together[:, i], model.at(temp=temp).quantile_interval([0.01, 0.1, 0.5]))
    lots = accelerated(sample("1 3 2 5 4 9", lot=list("aabbcc")), "lot")
    ends = lots.acceleration_factor({"lot": list("abc")}, {"lot": "a"}).confidence_interval()
    each = [lots.coefficient_interval(f"lot[T.{level}]") for level in "bc"]
    assert_allclose(np.log(ends).T, [(0, 0), *each])


@pytest.mark.parametrize(("units", "end"), [(12, sb.TypeI(0.8)), (24, sb.TypeII(9))])
def test_each_tail_holds_with_about_nine_failures(units, end):
    model = accelerated(life_test(units, end).draw(3000, rng=1), "x")
    b10 = model.at(x=-1).quantile_interval(0.1), 2 * stats.weibull_min(2).ppf(0.1)
    for (low, high), truth in b10, (model.coefficient_interval("x"), np.log(0.5)):
        assert_allclose([np.mean(low > truth), np.mean(high < truth)], 0.025, atol=0.009)


@pytest.mark.parametrize("stop", ["failure", "time"])
def test_each_tail_holds_with_several_covariates_and_few_cool_failures(stop):
    rng, x = np.random.default_rng(1), np.repeat([0, 1, 2], 4)
    columns = {"x": x} | {name: rng.normal(size=len(x)) for name in "abc"}
    lives = rng.exponential(size=(6000, len(x))) * np.exp(-3.2 * x)
    end = np.sort(lives)[:, 7:8] if stop == "failure" else 0.14
    model = accelerated(
        sb.Sample(np.minimum(lives, end), lives <= end, covariates=columns), "x+a+b+c"
    )
    for name, truth in ("x", -3.2), ("Intercept", 0):
        z = model.test(name, null=truth).statistic
        assert 0.005 < np.mean(z > 1.96) < 0.032 and 0.005 < np.mean(z < -1.96) < 0.032


def test_the_shift_of_one_stop_is_the_slope_of_the_standard_error():
    # One failure stops two groups of exponential lives, of which 3 and 1 have failed.
    s = sample("1 2 4 4+ 4+ 3 4+ 4+", x=[0, 0, 0, 0, 0, 1, 1, 1])
    model = accelerated(s, "x", family="exponential")
    adjusted, plain = (model.test("x", method=m).statistic for m in ("adjusted", "r-star"))
    first, second = 3 * 4 * 3 / 15, 2 * 4 * 1 / 11  # The hazards at the stop, the failure's too.
    moved = (
        first * second / (first + second)
    )  # Failures that change group, for a unit of the slope.
    # The standard error is √(1/d₀ + 1/d₁), where a greater slope raises d₀ and lowers d₁.
    assert plain - adjusted == pytest.approx(moved * (1 - 1 / 9) / (2 * np.sqrt(1 / 3 + 1)))


def test_stopping_each_stress_at_its_own_failure_needs_no_shift():
    s = sample("5 8 9 9+ 9+ 2 3 4 4+ 4+ 1 1.5 1.5+", x=np.repeat([0, 1, 2], [5, 5, 3]))
    in_use = accelerated(s, "x").at(x=-1)
    assert_allclose(in_use.quantile_interval(0.1), in_use.quantile_interval(0.1, method="r-star"))


def test_stops_are_still_seen_if_a_cooler_unit_runs_on():
    text, x, z = "5 8 9 9+ 9+ 2 3 4 4+ 4+", [0] * 5 + [1] * 5, [3, 1, 4, 1, 5, 9, 2, 6, 5, 3]
    stopped = accelerated(sample(text, x=x, z=z), "x + z")
    mixed = accelerated(sample(text + " 20+", x=[*x, -1000], z=[*z, 4]), "x + z")
    assert_allclose(mixed.shape_interval(), stopped.shape_interval(), 1e-3)


def test_the_shape_holds_when_only_the_hot_stresses_stop_at_a_failure():
    lives = life_test(24, None).draw(3000, rng=1)
    ends = np.sort(lives.time.reshape(-1, 3, 8))[..., 2]
    ends[:, 0] = 0.7
    end = ends.repeat(8, axis=-1)
    s = sb.Sample(np.minimum(lives.time, end), lives.time <= end, covariates=lives.covariates)
    low, high = accelerated(s, "x").shape_interval()
    assert_allclose([np.mean(low > 2), np.mean(high < 2)], 0.025, atol=0.009)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "log-logistic"])
def test_limits_under_late_entry_lie_where_the_profile_crosses(family):
    law = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "log-logistic": stats.logistic}[
        family
    ]
    entry, x = np.resize([0, 100, 300], 40), MOTORS.covariates["temp"] / 100 - 2
    s = sb.Sample(MOTORS.time, MOTORS.event, entry=entry, covariates={"x": x})
    model = accelerated(s, "x", family=family)

    def cost(p, slope):
        with np.errstate(divide="ignore"):
            w, before = (np.log([s.time, entry]) - p[0] - slope * x) * p[1]
        own = np.where(s.event, law.logpdf(w) + np.log(p[1] / s.time), law.logsf(w))
        return law.logsf(before).sum() - own.sum()

    ends = model.coefficient_interval("x")
    assert ends.method == "likelihood-ratio"
    for slope in ends:
        least = optimize.minimize(cost, [7, 2], (slope,), bounds=[(5, 9), (0.1, 9)]).fun
        assert 2 * (model.log_likelihood + least) == pytest.approx(stats.chi2.ppf(0.95, 1), 1e-5)


def test_residuals_have_the_fitted_shape_and_a_scale_of_one():
    model = accelerated(MOTORS, SLOPE)
    assert sb.fit(model.residuals()).params == pytest.approx({"shape": model.shape, "scale": 1})
    temps = [condition["temp"] for condition, _ in model.conditions()]
    assert temps == [150, 170, 190, 220]


@pytest.mark.parametrize(
    ("data", "formula", "cause"),
    [
        (sample("1 2 3 4", x=[5] * 4), "x", "'x' is constant"),
        (sample("1 2 3 4 0+", x=[5, 5, 5, 5, 6]), "x", "'x' is constant"),
        (sample("1 2 3 5", x=[1, 2, 4, 3], z=[3, 5, 9, 7]), "x + z", "'x' and 'z' are collinear"),
        (sample("1 2 3 5", temp=[-300, 0, 1, 2]), SLOPE, "absolute zero"),
        (sample("1+ 2+ 3+", x=[0, 1, 2]), "x", "no failures"),
        (sample("0 2 3 4", x=[0, 1, 0, 1]), "x", "must be positive"),
        (sample("9+ 9+ 9+ 9+ 1 2 3", x=[0, 0, 1, 1, 2, 2, 2]), "x", "no finite estimate.*'x'"),
        (sample("1 3 2 4 5+", lot=list("aabbc")), "lot", r"exists for 'lot\[T.c\]':"),
        (sample("1 2 4 8 3+", x=[0, 1, 2, 3, 2]), "x", "spread goes to 0"),
        (sample("1 2 3 4", Intercept=[0, 1, 0, 1]), ["Intercept"], "rename it"),
        ([1, 2, 3], "x", "expected Sample"),
        (sb.Inspections([1, 2, 3, 0, 0], [2, 3, 4, 1, 2], [0, 0, 0, 1, 1]), "group", "for 'group'"),
        (sb.Inspections([1, 2, 4, 5], [3, 4, 6, 7], [0, 0, 1, 1]), "group", "spread goes to 0"),
        (
            sb.Inspections([0, 0, 2, 4] * 2, [1, 3, INF, INF] * 2, [0] * 4 + [1] * 4),
            "group",
            "no older",
        ),
        (
            sb.Sample([1.1, 1.2, 50, 60] * 2, [1, 1, 0, 0] * 2, [0] * 4 + [1] * 4, entry=[1] * 8),
            "group",
            "no maximum exists",
        ),
    ],
)
def test_data_that_are_refused(data, formula, cause):
    for family in ["weibull", "lognormal", "log-logistic"]:
        with pytest.raises(ValueError, match=cause):
            accelerated(data, formula, family=family)


def test_questions_that_are_refused():
    lots = accelerated(sample("1 3 2 5 4 9", lot=list("aabbcc")), "lot")
    few = accelerated(sample("1 9+ 3 9+", x=[0, 0, 1, 1]), "x")
    assert few.coefficient_interval("x", method="wald").covers(few.coefficients["x"])
    for ask, cause in [
        (lambda: lots.at(lot="d"), "'d'"),
        (lambda: lots.at(), "a value for each of"),
        (lambda: lots.acceleration_factor("a", "b"), "a condition is a mapping"),
        (lambda: lots.test("lot", null=1), "against 0"),
        (lots.law_test, "cannot be tested"),
        (lambda: few.coefficient_interval("x"), "at least 3 failures"),
        (lambda: accelerated(MOTORS, SLOPE).at(temp=-274), "absolute zero"),
        (accelerated(MOTORS, SLOPE, family="exponential").shape_test, "shape was assumed"),
        (lambda: accelerated(sample("0 0 1 2", x=[0, 0, 1, 1]), "x", family="exponential"), "is 0"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ask()


def test_a_model_can_be_saved():
    in_use = pickle.loads(pickle.dumps(accelerated(MOTORS, SLOPE).at(temp=130)))
    assert in_use.quantile_interval(0.1).low == pytest.approx(12096.00, abs=0.006)


def test_results_saved_by_version_0_2_still_give_intervals():
    pytest.importorskip("numpy._core", reason="the file holds arrays from NumPy 2")
    saved = pickle.loads((ROOT / "tests/models/fits-version-0.2.pickle").read_bytes())
    assert "_profile" in vars(saved["fit"])
    assert_allclose(saved["fit"].quantile_interval(0.1), saved["b10"])
    assert_allclose(saved["ratio"].confidence_interval(), [0.16656, 0.99008], atol=5e-6)
    assert_allclose(saved["batch"].confidence_interval(), saved["limits"])


def test_many_coefficients_cost_no_more_than_a_mean_with_their_degrees_of_freedom():
    # For complete lognormal data, Student's t and χ² give the exact chance beyond each limit.
    rng, tails = np.random.default_rng(1), []
    for columns in 0, 4:
        n = columns + 4
        x, y = np.c_[np.ones(n), rng.normal(size=(n, columns))], rng.normal(size=n)
        s = sb.Sample(np.exp(y), covariates=dict(zip("abcd", x.T[1:], strict=False)))
        model = accelerated(s, list(s.covariates), family="lognormal")
        b, (squares,), *_ = np.linalg.lstsq(x, y)
        error = np.sqrt(squares / 3 * np.linalg.inv(x.T @ x)[0, 0])
        ends = model.coefficient_interval("Intercept", method="adjusted")
        shape = np.array(model.shape_interval(method="adjusted"))
        tails.append([*stats.t(3, b[0], error).cdf(ends), *stats.chi2(3).cdf(squares * shape**2)])
        assert model.test("Intercept", null=ends.low).pvalue == pytest.approx(0.05)
    assert_allclose(*tails, atol=1e-5)


@pytest.mark.parametrize("family", ["weibull", "exponential"])
def test_the_default_warns_unless_four_failures_are_spare(family):
    few, enough = (
        accelerated(sample(f"9 12 {last} 3 5 6", x=[0, 0, 0, 1, 1, 1]), "x", family=family)
        for last in ["20+", "20"]
    )
    for ask in few.to_frame, lambda **how: few.at(x=0).quantile_interval(0.1, **how):
        with pytest.warns(sb.SmallSampleWarning) as heard:
            ask()
        assert len(heard) == 1
        with warnings.catch_warnings(action="error"):
            ask(method="adjusted")
            enough.to_frame()


@pytest.mark.parametrize(
    ("failures", "lone"), [((0, 1, 8), 1), ((2, 0, 8), 2), ((0, 3, 8), 0), ((1, 1, 8), 0)]
)
def test_a_slope_that_rests_on_one_or_two_failures_warns(recwarn, failures, lone):
    event = np.arange(8) < np.array(failures)[:, None]
    time = np.where(event, np.arange(1, 9) * np.array([[9], [5], [1]]), 80)
    s = sb.Sample(time.ravel(), event.ravel(), covariates={"x": np.repeat([0, 1, 2], 8)})
    accelerated(s, "x").coefficient_interval("x")
    assert [w.message.failures for w in recwarn] == ([lone] if lone else [])


def test_the_likelihood_ratio_warns_below_ten_failures_for_each_coefficient():
    time, columns = np.arange(1, 21), {"covariates": {"x": np.arange(20) % 2}}
    for data in (
        sb.Sample(time, entry=time // 4, **columns),
        sb.Inspections(time, time + 1, **columns),
    ):
        with pytest.warns(sb.FewFailuresWarning) as heard:
            accelerated(data._part(time > 1), "x").shape_interval()
        assert heard[0].message.failures == 19
        with warnings.catch_warnings(action="error"):
            accelerated(data, "x").shape_interval()


def late_height(s, shape, first, second):
    """The Weibull log-likelihood of late entrants, for scales at x = 0 and x = 1 as logarithms."""
    location = np.where(s.covariates["x"], second[..., None], first[..., None])
    own, before = (np.exp(shape[..., None] * (np.log(t) - location)) for t in (s.time, s.entry))
    return (s.event * np.log(shape[..., None] * own / s.time) - own + before).sum(axis=-1)


def test_a_weibull_limit_under_late_entry_rests_on_the_higher_of_two_peaks():
    time, entry = [0.64, 0.77, 1.45, 0.65, 0.53, 0.9], [0.38, 0.58, 0.63, 0.23, 0.46, 0.31]
    s = sb.Sample(time, entry=entry, covariates={"x": [0, 1] * 3})
    model = accelerated(s, "x")
    hazard = -np.log(model.at(x=0).sf_interval(1.54).low)
    shape, other = np.meshgrid(np.geomspace(0.02, 9, 300), np.linspace(-6, 2, 300))
    heights = late_height(s, shape, np.log(1.54) - np.log(hazard) / shape, other / shape)
    assert model.log_likelihood - heights.max() == pytest.approx(1.920729, abs=0.002)


def test_a_ratio_has_no_limits_if_late_entrants_allow_paretos_law():
    time = [1.21, 0.78, 0.64, 0.32, 0.77, 0.21, 0.72, 0.59, 0.25]
    entry = [0.68, 0.2, 0.53, 0.19, 0.49, 0.13, 0.45, 0.32, 0.09]
    s = sb.Sample(
        time, [0, 1, 1, 1, 0, 1, 0, 1, 1], entry=entry, covariates={"x": np.arange(9) % 2}
    )
    model, first = accelerated(s, "x"), np.linspace(-1.1e5, -9e4, 99)
    for slope in -100, 100:
        heights = late_height(s, np.array(1e-4), first, first + slope)
        assert model.log_likelihood - heights.max() < 1.92
    assert model.coefficient_interval("x") == (-INF, INF)


def test_a_log_logistic_fit_to_late_entrants_finds_the_higher_of_two_peaks():
    t, entry = np.array([[2, 2.3, 2.3, 0.9, 0.3, 3.8], [1.4, 1.8, 0.8, 0.2, 0.2, 0.2]])
    x = np.resize([-1, 0, 1], 6)
    with pytest.warns(sb.SmallSampleWarning):
        s = sb.Sample(t, entry=entry, covariates={"x": x})
        model = accelerated(s, "x", family="log-logistic")
    grid = np.meshgrid(np.linspace(0.5, 5, 46), *[np.linspace(-3, 3, 61)] * 2, sparse=True)
    shape, intercept, slope = (axis[..., None] for axis in grid)
    own, before = ((times / np.exp(intercept + slope * x)) ** shape for times in (t, entry))
    height = np.log(shape / t * own / (1 + own) ** 2 * (1 + before)).sum(axis=-1).max()
    assert height <= model.log_likelihood < height + 0.02


def test_a_condition_may_be_a_row_or_a_frame_and_faults_in_it_are_named():
    model = accelerated(sample("9 12 20 3 5 6", x=[0, 0, 0, 1, 1, 1], z=[1, 2, 4] * 2), "x + z")
    frame = pd.DataFrame({"x": [0, 2], "z": [1, 3]})
    each = [model.at(x=0, z=1).location, model.at(frame.iloc[1]).location]
    assert_allclose(model.at(frame).location, each)
    for cause, ask in {
        "a condition is a mapping": lambda: model.at(130),
        "differ in length": lambda: model.at(x=[0, 1], z=[1, 2, 3]),
        "one condition": lambda: model.at(frame).to_frame(),
        "null": lambda: model.test("x", null=np.nan, method="wald"),
    }.items():
        with pytest.raises(ValueError, match=cause):
            ask()
