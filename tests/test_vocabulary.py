"""The same names mean the same things on every curve, fit and comparison."""

import ast
import inspect
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import ROOT

import survbook as sb

AML = sb.datasets.aml()
CLOSED = sb.Sample.parse("10 20 30" + " 60+" * 7)
CURVES = [sb.kaplan_meier, sb.nelson_aalen, sb.pexe, sb.turnbull]
COMPARISONS = {
    "hazard_ratio": sb.hazard_ratio,
    "time_ratio": sb.time_ratio,
    "survival_difference": lambda s, *a, **k: sb.survival_difference(s, 9, *a, **k),
    "restricted_mean_difference": lambda s, *a, **k: sb.restricted_mean_difference(s, 12, *a, **k),
}
each_comparison = pytest.mark.parametrize("compare", COMPARISONS.values(), ids=COMPARISONS)


def doses(labels):
    return sb.Sample([3, 5, 8, 9, 14, 6, 10, 12, 15, 20], [1, 1, 1, 0, 1, 1, 0, 1, 1, 1], labels)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("level", [0.95, 0.4])
@pytest.mark.parametrize("curve", CURVES)
def test_every_curve_gives_clopper_and_pearsons_interval_unasked(curve, level, alternative):
    expected = stats.binomtest(7, 10, alternative=alternative).proportion_ci(level)
    with warnings.catch_warnings(action="error"):
        found = curve(CLOSED).sf_interval(60, confidence_level=level, alternative=alternative)
    assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("make", [*CURVES, sb.fit, sb.graphical_fit])
def test_sf_interval_takes_a_time_and_then_only_names(make):
    result = make(CLOSED)
    interval = result.sf_interval([15, 60])
    assert type(interval) is sb.Interval and interval.covers(result.sf([15, 60])).all()
    assert interval.method == result.sf_interval(15, method=interval.method).method
    with pytest.raises(TypeError):
        result.sf_interval(15, 0.9)


def test_nelson_aalens_limits_for_survival_by_hand():
    hazard, error = 1 / 10 + 1 / 9, np.sqrt(1 / 100 + 1 / 81)
    factor = np.exp(stats.norm.ppf(0.975) * error / hazard)
    found = sb.nelson_aalen(CLOSED, "poisson").sf_interval(25, method="log-log")
    assert_allclose(found, np.exp([-hazard * factor, -hazard / factor]))


def test_a_fits_table_agrees_with_its_quantiles_and_the_chi_square_limits():
    fit = sb.fit(CLOSED)
    table = fit.to_frame()
    assert list(table) == ["estimate", "standard_error", "low", "high"]
    assert (list(table.index), table.attrs["method"]) == (["shape", "scale"], "adjusted")
    assert_allclose(table.loc["scale", ["low", "high"]], fit.quantile_interval(1 - np.exp(-1)))
    known = sb.fit(CLOSED, shape=1).to_frame(alternative="greater").loc["scale"]
    assert_allclose(known, [160, 160 / 3**0.5, 960 / stats.chi2.ppf(0.95, 8), np.inf])
    with pytest.raises(ValueError, match="not a batch"):
        sb.fit(sb.Sample([[1, 2, 3]])).to_frame()


@pytest.mark.filterwarnings("ignore::survbook.DefaultMethodWarning")
def test_every_interval_knows_its_method_and_keeps_it():
    km, fit = sb.kaplan_meier(AML), sb.fit(AML)
    intervals = {
        "log-log": [km.confidence_interval(20), km.quantile_interval(0.5)],
        "hall-wellner": [km.confidence_band(20)],
        "log": [sb.nelson_aalen(AML).confidence_interval(20)],
        "clopper-pearson": [sb.turnbull(AML).confidence_interval(20)],
        "adjusted": [fit.quantile_interval(0.1), sb.time_ratio(AML).confidence_interval()],
        "wald": [
            fit.confidence_interval()["shape"],
            km.restricted_mean(40).confidence_interval(),
            sb.discrete_hazard(AML, 1).slope.confidence_interval(),
        ],
        "mid-p": [sb.hazard_ratio(AML).confidence_interval()],
        "melded": [sb.survival_difference(AML, 20).confidence_interval()],
        "likelihood-ratio": [sb.exponential_interval(AML)],
        "bootstrap": [sb.failure_envelope(AML, n_resamples=39, rng=1)],
    }
    for method, found in intervals.items():
        for interval in pickle.loads(pickle.dumps(found)):
            assert (type(interval), len(interval), interval.method) == (sb.Interval, 2, method)
    assert sb.Interval(low=1, high=2) == (1, 2) and sb.Interval(1, 2).method is None


@pytest.mark.parametrize("ratio", [1, 3])
def test_the_restricted_means_pvalue_is_the_level_at_which_its_interval_reaches_0(ratio):
    arms = {k: sb.Design(12, stats.expon(scale=k), stats.uniform(0, 9)) for k in (1, ratio + 0.1)}
    batch = sb.Trial(arms).draw(30, rng=1)
    gains = sb.restricted_mean_difference(batch, [0.5, 2])
    for level in (0.3, 0.8, 0.95):
        interval = gains.confidence_interval(level, "beta-product")
        assert ((gains.pvalue < 1 - level) == ~interval.covers(0)).all()
    row = gains.pvalue[:, 1].argmin()
    one = sb.restricted_mean_difference(batch.replicate(row), 2)
    assert one.pvalue == pytest.approx(gains.pvalue[row, 1]) and one.pvalue < 0.8
    assert np.abs(one.confidence_interval(1 - one.pvalue, "beta-product")).min() < 1e-7


def test_the_restricted_means_pvalue_at_its_extremes():
    apart = sb.Sample([*range(1, 201), *range(1001, 1201)], group=[0] * 200 + [1] * 200)
    assert 0 < sb.restricted_mean_difference(apart, 1000).pvalue < 1e-14
    assert sb.restricted_mean_difference(apart, [0, 0.5]).pvalue.tolist() == [1, 1]
    assert not hasattr(sb.kaplan_meier(AML).restricted_mean(40), "pvalue")


@each_comparison
def test_groups_are_found_by_number_or_text_and_may_come_second(compare):
    expected = compare(doses([5] * 5 + [10] * 5)).value
    assert compare(doses(["5"] * 5 + ["10"] * 5), [5, 10.0]).value == expected
    assert compare(doses([5.0] * 5 + [10.0] * 5), groups=["5", "10"]).value == expected
    with pytest.raises(ValueError, match=r"groups= with two of \[5, 10\].*not \[5, 7\]"):
        compare(doses([5] * 5 + [10] * 5), groups=[5, 7])


def test_an_exact_label_wins_over_one_that_reads_the_same():
    assert sb.hazard_ratio(doses(["5"] * 5 + [5] * 5), [5, "5"]).groups == (5, "5")


@each_comparison
@pytest.mark.parametrize(
    "labels",
    [
        ["5"] * 5 + ["10"] * 5,
        ["dose 2.5"] * 5 + ["dose 10"] * 5,
        ["-1"] * 5 + ["-0.5"] * 5,
        pd.Categorical(["low"] * 5 + ["high"] * 5, ["low", "medium", "high"]),
    ],
    ids=lambda labels: labels[0],
)
def test_an_unnatural_default_order_is_kept_with_a_warning(compare, labels):
    natural = (labels[0], labels[-1])
    with pytest.warns(sb.GroupOrderWarning, match="groups=") as caught:
        default = compare(doses(labels))
    (warning,) = caught
    assert warning.filename == __file__
    assert (warning.message.natural, warning.message.groups) == (natural, natural[::-1])
    with warnings.catch_warnings(action="error"):
        assert default.value == compare(doses(labels), groups=natural[::-1]).value


@pytest.mark.parametrize("pair", [("a", "b"), (5, 10), ("0.25", "0.5"), (False, True), (1, "x")])
def test_a_natural_order_draws_no_warning(pair):
    with warnings.catch_warnings(action="error"):
        assert sb.hazard_ratio(doses([pair[1]] * 5 + [pair[0]] * 5)).groups == pair


@pytest.mark.parametrize("method", ["asymptotic", "permutation"])
def test_logrank_compares_the_groups_that_are_named(method):
    arms = doses(["5"] * 5 + ["10"] * 5).split()
    three = sb.Sample.combine({"other": CLOSED, **arms})
    test = sb.logrank(three, method, groups=[10, 5])
    alone = sb.logrank(sb.Sample.combine(arms), method)
    assert list(test.observed.items()) == [("10", 4), ("5", 4)]
    assert_allclose([test.statistic, test.pvalue], [alone.statistic, alone.pvalue])
    assert sb.logrank(three, [10, 5]).statistic == test.statistic


def test_no_private_argument_shows_in_a_signature():
    public = [getattr(room, name) for room in (sb, sb.exact, sb.plots) for name in room.__all__]
    members = [
        v for c in filter(inspect.isclass, public) for k, v in vars(c).items() if k[0] != "_"
    ]
    calls = [f for f in public + members if inspect.isfunction(f) or inspect.isclass(f)]
    assert len(calls) > 100
    private = {f for f in calls for name in inspect.signature(f).parameters if name[0] == "_"}
    assert not private


def test_every_warning_goes_through_one_function_and_has_a_public_class():
    senders = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "survbook").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) == "warnings.warn"
        and "Warning(" not in ast.unparse(node)
    }
    assert senders == {"survbook/core/warnings.py"}
    for name, kind in vars(inspect.getmodule(sb.SurvbookWarning)).items():
        if name.endswith("Warning"):
            assert getattr(sb, name) is kind and issubclass(kind, sb.SurvbookWarning)
    assert issubclass(sb.SurvbookWarning, UserWarning)


LATE = sb.Sample([3, 9, 9, 9, 9, 9], entry=[1, 4, 4, 4, 4, 4])


@pytest.mark.parametrize(
    ("call", "kind", "facts"),
    [
        (
            lambda: sb.kaplan_meier(CLOSED).confidence_interval(20),
            sb.DefaultMethodWarning,
            {"method": "log-log", "better": "beta-product"},
        ),
        (
            lambda: sb.fit(CLOSED).confidence_interval(),
            sb.SmallSampleWarning,
            {"better": "adjusted"},
        ),
        (lambda: sb.kaplan_meier(LATE), sb.ThinStartWarning, {"start": 4}),
        (lambda: LATE.given(3.5), sb.EmptyStartWarning, {"asked": 3.5, "start": 4}),
        (
            lambda: sb.mrl_test(CLOSED, method="asymptotic"),
            sb.HeavyCensoringWarning,
            {"share": 0.7},
        ),
        (lambda: sb.Sample.parse("6,5; 7"), sb.ReadingWarning, {"values": ("6,5",)}),
    ],
)
def test_a_warning_carries_its_facts_and_points_at_the_caller(call, kind, facts):
    with pytest.warns(kind) as caught:
        call()
    assert caught[0].filename == __file__
    assert vars(pickle.loads(pickle.dumps(caught[0].message))).items() >= facts.items()
