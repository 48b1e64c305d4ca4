import numpy as np
from scipy import stats

import survbook as sb
from survbook.book import claim

high, ratio = "lower limit too high", "lower ÷ upper limit"
in_use = model.at(use)

# The opening
assert (motors.n, motors.failures) == (40, 17)
assert motors.covariates["temp"][motors.event].min() == 170
claim("22,800", round(in_use.quantile(0.1), -2))
claim("12,096", in_use.quantile_interval(0.1).low)

# Six units by hand
claim("72,408", at_130.quantile(0.5))
claim("9.5", np.log2(at_130.quantile(0.5) / 100))
assert np.isclose(6 * (at_130.spread / np.log(2)) ** 2, 1.5)
claim("0.95", error)
claim("2.78", stats.t(4).ppf(0.975))
claim("82%", 1 - 2 * stats.t(4).sf(stats.norm.ppf(0.975) * np.sqrt(4 / 6)))
assert np.allclose(limits["adjusted"], limits["exact"], rtol=0.1)


# The theorem, for two Weibull stresses that each stop at their second failure
# of three. Given the shape k, the posterior of the hazard ratio is an F law.
def chance_below_the_true_ratio(rng):
    first, second = np.sort(rng.weibull(2, (2, 3)))[:, [0, 1, 1], None]
    k, unit = np.geomspace(1e-3, 60, 600), max(first.max(), second.max())
    powers = [(arm / unit) ** k for arm in (first, second)]
    one, other = (arm.sum(axis=0) for arm in powers)
    weights = k**2 * np.prod(
        [arm[:2].prod(0) / arm.sum(0) ** 2 for arm in powers], axis=0
    )
    return np.average(stats.f(4, 4).sf(one / other), weights=weights)


rng = np.random.default_rng(seed)
with np.errstate(all="ignore"):
    chances = [chance_below_the_true_ratio(rng) for _ in range(500)]
assert stats.kstest(chances, "uniform").pvalue > 0.001

# The error in each tail
eight, twenty = tails.select(n=12), tails.select(n=30)
claim("16%", eight.select(method="wald").max())
claim("12%", eight.select(method="likelihood-ratio").max())
assert float(eight.max()) == float(
    eight.select(target="shape", miss=high).max()
)
claim("8%", twenty.select(method="wald").max())
enough = tails.select(method="adjusted", n=[12, 18, 30])
claim("3.1%", enough.max())
claim("54", len(enough.to_frame()))
claim("0.4%", enough.to_frame().mcse.max())
claim("4.8%", tails.select(method="adjusted", n=6).max())
for stop in stops:
    assert (
        abs(designs[stop, 12].draw(2000, rng=seed).failures.mean() - 8) < 0.15
    )

# How far can you extrapolate?
widths = distance.select(method="adjusted", quantity=ratio)
claim("0.16", widths.select(n=12, temp=190))
claim("0.026", widths.select(n=12, temp=130))
claim("0.004", widths.select(n=12, temp=90))
claim("0.11", widths.select(n=30, temp=130))
claim("15%", distance.select(method="wald", quantity=high, n=12, temp=190))
missed = distance.select(method="adjusted").where(
    lambda quantity: " too " in quantity
)
assert float(missed.max()) < 0.035

# A wrong law
claim("10%", wrong_law.select(share=0.3, n=30, quantity=high))
claim("31%", wrong_law.select(share=0.3, n=120, quantity=high))
claim("6%", wrong_law.select(share=0.3, n=120, quantity="law rejected"))

# A wrong family
claim("5%", wrong_family.select(life="B10").max())
claim(
    "8%",
    wrong_family.select(life="B1", truth="weibull", fitted="lognormal", n=12),
)
claim(
    "29%",
    wrong_family.select(life="B1", truth="weibull", fitted="lognormal", n=60),
)
assert float(wrong_family.select(fitted="weibull").max()) < 0.03

# Sharing out the units
planning = plans.wide()
claim("18", planning.failures["0, 0, 14, 7"])
claim("26%", planning["lower limit ÷ truth"]["0, 0, 14, 7"])
claim("10", planning.failures["0, 14, 0, 7"])
claim("34%", planning["lower limit ÷ truth"]["0, 14, 0, 7"])
assert set(planning.failures.nlargest(2).index) == set(
    planning["lower limit ÷ truth"].nsmallest(2).index
)
assert planning[ratio]["12, 0, 6, 3"] < 1.05 * planning[ratio].min()
assert planning[ratio]["0, 7, 7, 7"] > 0.9 * planning[ratio].max()

# The motorettes
analysed = compared.wide()
claim("0.84", model.coefficients[slope])
claim("0.07", analysed["p, shape"]["weibull"])
assert (analysed["p, shape"].drop("weibull") < 0.05).all() and (
    analysed["p, law"] > 0.05
).all()
alone = {condition["temp"]: units for condition, units in model.conditions()}
claim("1.7", sb.fit(alone[190]).params["shape"])
claim("9.0", sb.fit(alone[220]).params["shape"])
claim("408", alone[220].time.min())
assert (alone[190].time == 408).sum() == 2
claim("23", factor.value)
claim("76%", in_use.sf_interval(20_000, alternative="greater").low)
straight, quadratic = (
    sb.accelerated(motors, formulas[k]) for k in ["straight in °C", "quadratic"]
)
claim("2.2", straight.aic - model.aic)
claim("8,800", round(straight.at(use).quantile_interval(0.1).low, -2))
claim("70,000", round(quadratic.at(use).quantile(0.1), -3))
assert model.aic - 2 < quadratic.aic < model.aic

# Where it breaks
default = hard.select(method="default")
claim("45%", hard.select(kind="four covariates, 12", method="wald").max())
claim("2.2%", default.select(kind="four covariates, 12").max())
claim("2.8%", default.select(kind="four covariates, 18").max())
claim("1.6%", default.select(kind="four covariates, 12", target="B10"))
claim("3.2%", default.where(lambda kind: "one stop" in kind).max())
assert float(default.select(kind="one stop, four covariates").max()) < 0.031
two_ovens = each_tail.select(kind="two ovens", method="default", target="B10")
claim("9.4%", too_low := two_ovens.select(miss="upper limit too low"))
assert float(two_ovens.select(miss=high)) < 0.005
# A share and its Monte Carlo error tell how many tests were counted.
share, mcse = too_low.to_frame().loc[0, ["value", "mcse"]]
fitted = (share * (1 - share) / mcse**2 + 1) / replicates
claim("33%", fitted)
claim("3.1%", fitted * float(too_low))
claim("48%", hard.select(method="wald").max())
stopped_once = kinds["one stop"].draw(4000, rng=1)
claim("63%", np.mean(~stopped_once.event[:, apart == 160].any(axis=1)))
claim("5.9%", late_b10 := default.select(kind="late entry", target="B10"))
claim("9.8%", default.select(kind="late entry", target="shape"))
assert float(late_b10) > float(
    hard.select(kind="late entry", method="wald", target="B10")
)
assert float(hard.select(kind="mixed stops", method="default").max()) < 0.035
claim("4.4%", hard.select(kind="inspected", method="default", target="B10"))
claim("7.3%", hard.select(kind="inspected", method="default", target="shape"))
middle = motors.event & (motors.covariates["temp"] == 190)
assert (
    sb.accelerated(
        sb.Sample(motors.time, middle, covariates=motors.covariates), slope
    ).shape
    > 0
)
claim("12%", sizes.select(method="likelihood-ratio").max())
claim("2%", sizes.select(method="adjusted").min())
claim("6%", sizes.select(method="adjusted").max())

# Exercises
claim("0.78", pooled.params["shape"])
claim("3.07", model.shape)
claim(
    "5,500",
    round(
        sb.accelerated(without, slope).at(use).quantile_interval(0.1).low, -2
    ),
)
claim("8,064", alone[150].time.min())
assert hottest.failures == 5
