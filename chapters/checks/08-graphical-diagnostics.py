import numpy as np
from scipy import stats

import survbook as sb
from survbook import book
from survbook.book import claim

fit_test, star = sb.goodness_of_fit, {"statistic": "kolmogorov"}

# By hand, and the plots
claim("0.340", (hand["Kaplan-Meier"] - hand.fitted).abs().max())
assert np.allclose(hand["Kaplan-Meier"], [4 / 5, 8 / 15, 0])
claim("231.4", fits["weibull"].aic)
claim("230.3", fits["lognormal"].aic)
claim("244.9", fits["exponential"].aic)
claim("0.983", estimates.correlation["exponential", "scale"])
claim("0.985", estimates.correlation["weibull", "scale"])
apart = estimates.graphical - estimates["maximum likelihood"]
assert (apart.abs() < estimates["standard error"]).all()
placebo = remission.split()["placebo"]
claim("2.53", sb.nelson_aalen(placebo).cumulative_hazard(22))
claim("3.04", -np.log(sb.kaplan_meier(placebo).sf(22)))
claim("12", remission.n - remission.failures)

# The gallery
quartiles = [0.25, 0.5, 0.75]
assert np.allclose(weibull.ppf(quartiles), lognormal.ppf(quartiles), 0.05)
true_model = outside.select(lifetimes="Weibull").wide()
assert true_model["share of points outside"].between(0.03, 0.07).all()
any_outside = outside.wide()["chance of any outside"]
claim("40%", any_outside[20, "Weibull"])
claim("48%", any_outside[20, "lognormal"])
claim("78%", any_outside[200, "Weibull"])

# Size and power
four, sizes, powers = thesis.wide(), size.wide(), power.wide()
assert four.tabulated.max() == 0
assert four.bootstrap[:2].between(0.04, 0.06).all()
assert four.bootstrap[2:].between(0.02, 0.05).all()
assert sizes.max().max() <= 0.07
assert (sizes.bootstrap.xs(0, level=1) - 0.05).abs().max() < 0.007
assert (sizes.bootstrap.drop(0, level=1) < 0.05).all()
assert powers.bootstrap[20, 0.3333] < 0.1
claim("42%", powers.bootstrap[50, 0])
assert (powers - sizes).bootstrap.xs(0.57, level=1).abs().max() < 0.015
assert (powers["bootstrap, cvm"] > powers.bootstrap).drop(0, level=1).all()
starred = rebuilt.map(lambda s: fit_test(s, method="table", **star))
assert max(np.mean(test.pvalue <= 0.05) for test in starred.values()) < 1 / 500

# The bearings, and the five subjects
claim("0.263", checks["D"]["exponential"])
claim("0.08", checks["p, tabulated"]["exponential"])
claim("0.307", checks["D*"]["exponential"])
claim("0.026", checks["p*, tabulated"]["exponential"])
usual = stats.kstest(
    bearings.time, fits["exponential"].distribution.cdf, method="asymp"
)
assert np.isclose(usual.statistic, checks["D*"]["exponential"])
assert np.isclose(usual.pvalue, checks["p*, tabulated"]["exponential"])
resampled = checks[["p, bootstrap", "p, cvm"]].assign(
    both=[fit_test(bearings, f, rng=seed, **star).pvalue for f in families]
)
assert resampled.iloc[0].max() < 0.01 < 0.05 < resampled.iloc[1:].min(axis=None)
claim("0.2", fit_test(five, "exponential", rng=seed).pvalue)
claim("0.4", fit_test(five, "exponential", rng=seed, **star).pvalue)
claim("0.340", fit_test(five, "exponential", method="table", **star).statistic)

# Rounded times
assert ties.wide()["ties ignored"].min() > 0.15
repaired = ties.wide()["resolution given"]
assert repaired[20] < 0.07 < repaired[200]

# The binomial-logit hazard
claim("5.9", np.exp(logit.wide().coefficient["weeks", "placebo"]))
claim("3.1", logit.wide().z["failure times", "time"])
claim("1.0", logit.wide().z["weeks", "time"])
false_trend = dice.wide()["failure times"]
assert 0.5 < false_trend["a six"] < false_trend["a double six"]
assert dice.wide()["every roll"].max() < 0.08

# Acceleration or proportional hazards?
assert ratios.wide()["ratio of H"][:3].is_monotonic_decreasing
assert ratios.wide()["ratio of quantiles"][3:].is_monotonic_increasing
treated, control = (sb.fit(s).params for s in remission.split().values())
claim("1.35", treated["shape"])
claim("1.37", control["shape"])
stretch = treated["scale"] / control["scale"]
claim("3.6", stretch)
assert 5 < stretch ** treated["shape"] < stretch ** control["shape"] < 6
assert np.isclose(seconds["Proportional hazards"].sf(2), first.sf(2) ** 2)

# Published beside recomputed
theirs = book.printed("thesis", "section-4-3").wide()
theirs = theirs.loc["Calculated maximum diff.", list(failures)]
ranks, star_ranks = (
    np.array(
        [
            np.mean(found[k].statistic < d)
            for k, d in zip(models, theirs, strict=True)
        ]
    )
    for found in (distances, starred)
)
assert 0.94 < ranks.max() < 0.95 and (ranks > 0.9).sum() == 3
assert (star_ranks > 0.9).sum() == 1
claim("0.0267", 2 / 75)


# Try this
def both_sides(batch, rng):
    return {"D*": rejects(batch, rng, **star)}


assert float(run(right, both_sides, 1 / 8).max()) < 0.07
tried = run(wrong, both_sides, 1 / 8).wide()["D*"]
assert (tried.to_numpy() < powers.bootstrap.to_numpy() + 0.01).all()
assert abs(tried[50, 0] - 1 / 3) < 0.05

# Exercises
assert quantiles.loc[0.5].max() < 1.1 * quantiles.loc[0.5].min()
claim("3.1", quantiles.weibull[0.001])
claim("12.7", quantiles.lognormal[0.001])
claim("17.88", bearings.time.min())
shapes = shape.wide()
dearer = shapes["MSE, graphical"] / shapes["MSE, likelihood"]
assert 0.85 < dearer[10] < 1.25
claim("18%", shapes["mean estimate of k"][10] / 2 - 1)
claim("1.7", dearer[50])
claim("90%", shapes.coverage[10])
claim("94%", shapes.coverage[50])
assert (p > 0.05).all(axis=None) and p.distance["placebo"] > 0.5
claim("0.09", p["likelihood ratio"]["placebo"])
for s in remission.split().values():
    assert (
        fit_test(s, "exponential", rng=seed, resolution=1, **star).pvalue > 0.3
    )
