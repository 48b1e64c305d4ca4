"""Every public function and method allows for late entry, refuses it, or never meets it.

To show that a call allows for entry, cut each subject's stay in two: a part that is censored, and
a part that enters late. Nothing is learnt or lost, so the answer must be that of the whole stays.
A call that ignored entry would count the first parts twice, and the test shows that this differs.
"""

import inspect
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survbook as sb

pytestmark = pytest.mark.filterwarnings("ignore::survbook.SmallSampleWarning")

_ARM = sb.Design(12, stats.weibull_min(1.5, scale=9), stats.uniform(0, 25))
_DRAWN = sb.Trial({"a": _ARM, "b": _ARM}).draw(rng=1)
_X, _CAUSE = np.arange(24) % 3, np.arange(24) // 2 % 2 + 1
WHOLE = sb.Sample(
    np.ceil(2 * _DRAWN.time) / 2, _DRAWN.event, _DRAWN.group, covariates={"x": _X}, cause=_CAUSE
)
_CUT = 0.75 * WHOLE.time
_PARTS = np.append(_CUT, WHOLE.time), np.append(0 * _CUT, WHOLE.event), np.tile(WHOLE.group, 2)
_TWICE = {"covariates": {"x": np.tile(_X, 2)}, "cause": np.tile(_CAUSE, 2)}
IGNORED = sb.Sample(*_PARTS, **_TWICE)
LATE = sb.Sample(*_PARTS, **_TWICE, entry=np.append(0 * _CUT, _CUT))
DESIGN = sb.Design(8, stats.expon(), entry=stats.uniform(0, 1))
T, BP, LR = np.array([3, 6, 9]), "beta-product", "likelihood-ratio"
km, na = sb.kaplan_meier, sb.nelson_aalen


def weibull(s):
    return sb.fit(s, "weibull")


def heights(ax):
    """Each joined-up line of a plot, read at a few times."""
    lines = [line.get_data() for line in ax.lines if line.get_linestyle() != "None"]
    return [np.asarray(y)[np.searchsorted(x, T + 0.1) - 1] for x, y in lines if len(x) > 2]


def outcome(result):
    return [result.value, result.pvalue]


def accelerated(s):
    model = sb.accelerated(s, "x")
    tests = [model.law_test(method=LR), model.shape_test(method=LR), model.test("x", method=LR)]
    limits = [*model.coefficient_interval("x", method=LR), *model.shape_interval(method=LR)]
    return [model.aic, *limits, *(test.statistic for test in tests)]


def factor(s):
    return sb.accelerated(s, "x").acceleration_factor({"x": 0}, {"x": 2})


def incidence(s):
    curve = sb.cumulative_incidence(s, 1)
    return [curve.cdf(T), curve.standard_error(T), *curve.cdf_interval(T, method="log-log")]


def drawn(ax):
    """The points of every line of a plot that has several."""
    lines = [line.get_xydata() for line in ax.lines if line.get_linestyle() == "None"]
    return np.concatenate([points for points in lines if len(points) > 1])


#: The name of a class stands for its methods, which rest on the same fit.
HANDLES = {
    "accelerated": lambda s: list(sb.accelerated(s, "x + group").coefficients.values()),
    "AcceleratedFit": accelerated,
    "AccelerationFactor": lambda s: factor(s).confidence_interval(method=LR),
    "FitAt": lambda s: sb.accelerated(s, "x").at(x=1).sf_interval(T, method=LR),
    "time_ratio": lambda s: outcome(sb.time_ratio(s, method=LR)),
    "cox": lambda s: sb.cox(s, "x", strata="group", method=LR).to_frame(),
    "CoxRegression": lambda s: sb.cox(s, "x").coefficient_interval("x", method=LR),
    "CoxCurve": lambda s: sb.cox(s, "x + group").at(x=1, group="a").sf(T),
    "ProportionalHazardsTest": lambda s: sb.cox(s, "x").proportional_hazards_test().statistic,
    "crossing_test": lambda s: sb.crossing_test(s).statistic,
    "subgroups": lambda s: sb.subgroups(s, ["x"]).overall.value,
    "logrank, in strata": lambda s: sb.logrank(s, strata="x").statistic,
    "hazard_ratio, in strata": lambda s: outcome(sb.hazard_ratio(s, strata="x", method="mid-p")),
    "cumulative_incidence": lambda s: sb.cumulative_incidence(s, 2).cdf(T),
    "CumulativeIncidence": incidence,
    "fit_modes": lambda s: sb.fit_modes(s).quantile(0.5),
    "ModeFits": lambda s: sb.fit_modes(s).sf_interval(T, method=LR),
    "plots.incidence": lambda s: heights(sb.plots.incidence(s, 1)),
    "plots.modes": lambda s: drawn(sb.plots.modes(s)),
    "plots.probability_paper": lambda s: drawn(sb.plots.probability_paper(s)),
    "KaplanMeier.sf_interval": lambda s: km(s).sf_interval(T, method="plain"),
    "NelsonAalen.sf_interval": lambda s: sb.nelson_aalen(s).sf_interval(T, method="log"),
    "Fit.to_frame": lambda s: weibull(s).to_frame(method="likelihood-ratio"),
    "Sample.combine": lambda s: sb.Sample.combine({"all": s}).exposure,
    "Sample.exposure": lambda s: s.exposure,
    "Sample.given": lambda s: s.given(4).exposure,
    "Sample.ordered": lambda s: s.ordered.at_risk[s.ordered.event],
    "Sample.split": lambda s: s.split()["b"].exposure,
    "Sample.to_frame": lambda s: sb.Sample(**s.to_frame().drop(columns="x")).exposure,
    "Sample.replicate": lambda s: (
        sb.Sample(**{k: [v] for k, v in s.to_frame().drop(columns=["group", "x"]).items()})
        .replicate(0)
        .exposure
    ),
    "kaplan_meier": lambda s: km(s, "zero").sf(T),
    "KaplanMeier.at_risk": lambda s: km(s).at_risk(T),
    "KaplanMeier.confidence_interval": lambda s: [
        km(s).confidence_interval(T, m) for m in ("plain", "log", "log-log", "logit", BP)
    ],
    "KaplanMeier.greenwood": lambda s: np.unique(km(s).greenwood)[:5],
    "KaplanMeier.quantile": lambda s: km(s).quantile([0.25, 0.5]),
    "KaplanMeier.quantile_interval": lambda s: km(s).quantile_interval(0.4, BP),
    "KaplanMeier.sf": lambda s: km(s).sf(T, "left"),
    "KaplanMeier.standard_error": lambda s: km(s).standard_error(T),
    "KaplanMeier.steps": lambda s: np.unique(km(s).steps),
    "KaplanMeier.to_frame": lambda s: km(s).to_frame(BP).query("failures > 0")[["at_risk", "low"]],
    "nelson_aalen": lambda s: na(s, "poisson").standard_error(T),
    "NelsonAalen.confidence_interval": lambda s: na(s).confidence_interval(T),
    "NelsonAalen.cumulative_hazard": lambda s: na(s).cumulative_hazard(T),
    "NelsonAalen.sf": lambda s: na(s).sf(T),
    "NelsonAalen.standard_error": lambda s: na(s).standard_error(T),
    "fit": lambda s: [
        sb.fit(s, family).sf(T) for family in ("exponential", "lognormal", "log-logistic")
    ],
    "fit, with a known shape": lambda s: sb.fit(s, "weibull", shape=2).sf_interval(T, method=LR),
    "Fit.aic": lambda s: weibull(s).aic,
    "Fit.confidence_interval": lambda s: [
        list(weibull(s).confidence_interval(method=m).values()) for m in ("wald", LR)
    ],
    "Fit.quantile_interval": lambda s: weibull(s).quantile_interval(0.1, method=LR),
    "Fit.sf_interval": lambda s: weibull(s).sf_interval(T, method=LR),
    "Fit.standard_errors": lambda s: list(weibull(s).standard_errors.values()),
    "logrank": lambda s: sb.logrank(s).statistic,
    "hazard_ratio": lambda s: [
        outcome(sb.hazard_ratio(s, method=m)) for m in ("mid-p", "conditional", "wald")
    ],
    "HazardRatio.confidence_interval": lambda s: sb.hazard_ratio(s).confidence_interval(),
    "plots.survival": lambda s: heights(sb.plots.survival(s)),
    "plots.fitted_survival": lambda s: heights(sb.plots.fitted_survival(s)),
    "plots.cumulative_hazard": lambda s: heights(sb.plots.cumulative_hazard(s, "weibull")),
}

REFUSES = {
    "KaplanMeier.band_covers": lambda: km(LATE).band_covers(stats.expon().sf),
    "KaplanMeier.confidence_band": lambda: km(LATE).confidence_band(T),
    "KaplanMeier.mean_residual_life": lambda: km(LATE).mean_residual_life(T),
    "KaplanMeier.restricted_mean": lambda: km(LATE).restricted_mean(5),
    "Pexe.cumulative_hazard": lambda: sb.Pexe(LATE).cumulative_hazard(T),
    "Pexe.hazard": lambda: sb.Pexe(LATE).hazard(T),
    "Pexe.sf_interval": lambda: sb.Pexe(LATE).sf_interval(T),
    "Pexe.sf": lambda: sb.Pexe(LATE).sf(T),
    "Design.causes": lambda: DESIGN.causes,
    "incidence_difference": lambda: sb.incidence_difference(LATE, 1, 5),
    "gray_test": lambda: sb.gray_test(LATE, 1),
    "calibration": lambda: sb.cox(LATE, "x", method="calibrated"),
    "survival_difference": lambda: sb.survival_difference(LATE, 5),
    "restricted_mean_difference": lambda: sb.restricted_mean_difference(LATE, 5),
    "the bootstrap": lambda: km(LATE).quantile_interval(0.5, "bootstrap"),
    "the permutation test": lambda: sb.logrank(LATE, "permutation"),
    "the adjusted interval": lambda: weibull(LATE).sf_interval(T, method="adjusted"),
    "a probability plot of a fit": lambda: sb.plots.pp(weibull(LATE)),
    "exact.critical_value": lambda: sb.exact.critical_value(DESIGN),
    "exact.interval_performance": lambda: sb.exact.interval_performance(DESIGN),
    "exact.kaplan_meier_moments": lambda: sb.exact.kaplan_meier_moments(DESIGN, 1),
    "exact.pexe_bounds": lambda: sb.exact.pexe_bounds(DESIGN, 1),
    "exact.pexe_moments": lambda: sb.exact.pexe_moments(DESIGN, 1),
    "exact.power": lambda: sb.exact.power(DESIGN),
}
#: These need only the sample, and their refusal gives their name.
REFUSES_BY_NAME = """
    discrete_hazard exponential_interval exponential_test failure_envelope goodness_of_fit
    graphical_fit mrl_test pexe plotting_positions proportional_censoring_test turnbull
    plots.linearised plots.mean_residual_life plots.pp plots.proportional_hazards plots.qq
""".split()  # noqa: SIM905

#: These make entry times or pass them on. tests/core and tests/files show that they do.
CARRIES = """
    Sample Sample.entry Sample.start KaplanMeier.start Design Design.censored_share Design.draw
    reading_plan Sample.only plots.life_stress plots.schoenfeld plots.residuals
    plots.stacked_incidence
    Design.entry Design.uncensored Trial Trial.draw simulate read_sample read_inspections
""".split()  # noqa: SIM905
#: These take no sample or design, or only count its subjects. A class stands for its methods.
NEVER_MEETS = """
    Design.censoring Trial.n Sample.failures Sample.is_batch Sample.members Sample.n Sample.parse
    Competing Covariates Design.covariates Sample.cause Sample.causes Sample.covariates
    KaplanMeier.tail Fit.assumption Fit.cumulative_hazard Fit.data Fit.distribution Fit.hazard_to
    Fit.known_shape Fit.params Fit.quantile Fit.sf Fit.time_to HazardRatio.assumption
    DiscreteHazard Earliest GoodnessOfFit GraphicalFit Grid HypothesisTest Inspections Interval
    LogRank MRLTest PiecewiseExponential ProportionalHazards RestrictedMean Study
    SurvivalDifference Table TimeRatio Turnbull TypeI TypeII
    Plan Crossing GrayTest IncidenceDifference Subgroups TrialSize arrhenius trial_size
    censored_design censoring_parameter grid
    exact.IntervalPerformance exact.KaplanMeierMoments exact.Moments exact.PexeBounds
    exact.mrl_efficiency exact.sample_size exact.units_to_demonstrate
    plots.colour plots.coverage plots.forest plots.length plots.lines plots.panels plots.power
""".split()  # noqa: SIM905


LISTED = {*HANDLES, *REFUSES, *REFUSES_BY_NAME, *CARRIES, *NEVER_MEETS}


def public():
    """Each public function, and each public member of a public class."""
    for prefix, package in {"": sb, "exact.": sb.exact, "plots.": sb.plots}.items():
        for name in package.__all__:
            item = getattr(package, name)
            if inspect.isclass(item) and issubclass(item, Warning):
                continue
            if inspect.isclass(item) and prefix + name not in {*NEVER_MEETS, *HANDLES}:
                members = (member for member in dir(item) if not member.startswith("_"))
                yield from ((f"{prefix}{name}.{member}", None) for member in members)
            elif callable(item):
                yield prefix + name, item


def test_every_public_name_is_accounted_for():
    assert {name for name, _ in public()} - LISTED == set()


def test_no_function_that_takes_data_is_excused():
    functions = {name: item for name, item in public() if inspect.isfunction(item)}
    excused = [functions[name] for name in NEVER_MEETS if name in functions]
    assert len(excused) > 10
    assert not [f for f in excused if {"sample", "design"} & set(inspect.signature(f).parameters)]


@pytest.mark.parametrize("name", HANDLES)
def test_it_allows_for_entry(name):
    late, whole, ignored = (np.asarray(HANDLES[name](s), float) for s in (LATE, WHOLE, IGNORED))
    assert_allclose(late, whole, rtol=1e-6)
    assert ignored.shape != whole.shape or not np.allclose(ignored, whole, 1e-3, equal_nan=True)


@pytest.mark.parametrize("name", REFUSES)
def test_it_refuses_entry(name):
    named = name.removeprefix("KaplanMeier.") if re.match("Kaplan|.*difference", name) else ""
    with pytest.raises(ValueError, match=f"{named}.*late entry"):
        REFUSES[name]()


@pytest.mark.parametrize("name", REFUSES_BY_NAME)
def test_it_refuses_entry_by_name(name):
    package, _, function = name.rpartition(".")
    with pytest.raises(ValueError, match=f"{function}.*late entry"):
        getattr(getattr(sb, package, sb), function)(LATE)
