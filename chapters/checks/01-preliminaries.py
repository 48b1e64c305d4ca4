import numpy as np
import pandas as pd
from scipy import stats

import survbook as sb
from survbook.book import claim, ledger

# From counting to Kaplan-Meier
assert np.isclose(km.sf(25), 35 / 72)
claim("0.486", km.sf(25))
claim("0.19", km.sf_interval(25, method="log-log").low)
claim("0.73", km.sf_interval(25, method="log-log").high)
claim("0.455", empirical.sf(25))
claim("0.417", sb.kaplan_meier(sb.Sample(control.time)).sf(25))
claim("0.583", km.sf(15))
claim("0.142", km.standard_error(15))
claim("0.0595", (km.standard_error(15) / km.sf(15)) ** 2)

# Two estimators built on the hazard
claim("0.492", aalen.cumulative_hazard(15))
claim("0.203", aalen.standard_error(15))
claim("0.223", sb.nelson_aalen(control, "poisson").standard_error(15))
assert np.allclose(pexe.hazard([3, 20]), [1 / 30, 1 / 70])
weeks = np.linspace(0, 50, 1001)
assert (aalen.sf(weeks) >= km.sf(weeks)).all()

# Confidence intervals
claim("0.304", intervals["plain"].low)
claim("0.862", intervals["plain"].high)
claim("0.279", homework.length["plain"] / 2)
claim("-0.618", worked["psi"])
claim("0.453", worked["SE of psi"])
claim("-1.505", worked["psi lower"])
claim("0.269", worked["psi upper"])
claim("0.270", intervals["log-log"].low)
claim("0.801", intervals["log-log"].high)
claim("0.253", intervals["bootstrap"].low)
claim("0.845", intervals["bootstrap"].high)
assert homework.length.idxmax() == "bootstrap"
assert sum(intervals["bootstrap"]) / 2 < km.sf(15)
# The upper end hops if 25 resamples in 1,000 have at most 3 survivors.
hop = stats.binom.sf(24, 1000, stats.binom.cdf(3, 12, 7 / 12))
assert round(1 / hop) == 5
uppers = [
    km.sf_interval(15, method="bootstrap", n_resamples=1000, rng=i).high
    for i in range(40)
]
claim("0.963", max(uppers))

# Quantiles
assert list(quartiles["placebo", 0.5].values()) == [8, 4, 11]
assert list(quartiles["6-MP", 0.5].values()) == [23, 13, np.inf]
assert np.isnan(quartiles["6-MP", 0.75]["estimate"])
assert np.isfinite(quartiles["6-MP", 0.75]["lower"])
assert quartiles["6-MP", 0.75]["upper"] == np.inf
claim("0.448", arms["6-MP"].sf(35))

# A game of dice
mean, error = dice.wide(), dice.wide("mcse")
naive = ["lost dice dropped", "lost dice as sixes"]
claim("0.335", six.sf(6))
claim("0.368", np.exp(-1))
claim("0.18", dice.select(quantity=naive).min())
claim("0.18", dice.select(quantity=naive).max())
assert (abs(mean - six.sf(6)) < 2 * error)["Kaplan-Meier"].all()
above = mean["Nelson-Aalen"] - np.exp(-1)
assert (above > 0).all() and above[100] < above[10] / 5

# Four censoring models
mean, error = four.wide(), four.wide("mcse")
claim("45%", mean.loc["entry and drop-out", "censored share"])
claim("0.055", mean.loc["no censoring", "mean SE of Ŝ(1)"])
claim("0.070", mean.loc["entry and drop-out", "mean SE of Ŝ(1)"])
claim("61%", mean.loc["entry and drop-out", "ends at 0"])
claim("13%", mean.loc["stop at 1.9", "ends at 0"])
assert (abs(mean - weibull.sf(1)) < 3 * error)["mean Ŝ(1)"].all()

# Where it breaks
claim("95%", coverage.select(n=10, method="log-log", time=0.5))
claim("30%", coverage.select(n=10, method="log-log", time=0.05))
claim("42%", coverage.select(n=10, method="log-log", time=2.5))
assert np.isclose(designs[10].censored_share, 1 / 3)
tens = sb.kaplan_meier(designs[10].draw(4000, seed))
assert (tens.sf(0.05) == 1).mean() > 0.5
assert (tens.sf(2.5) == 0).mean() > 0.4

# Published beside recomputed
assert np.allclose(last, [0, 2 / 75, 0, 0])
tables = ["complete-sample", "greenwood", "r-summary", "nelson-aalen"]
tables += ["worked-examples", *(f"table-{i}" for i in range(19, 23))]
status = pd.concat([ledger.read("biswas", name).status for name in tables])
claim("381", len(status))
claim("379", (status == "").sum())

# Try this
careless = {100: sb.Design(100, six, stats.geom(1 / 4))}
tried = sb.simulate(careless, estimates, replicates, seed).table()
claim("0.06", tried.select(quantity=naive).min())
claim("0.06", tried.select(quantity=naive).max())
assert abs(float(tried.select(quantity="Kaplan-Meier")) - six.sf(6)) < 0.005
mended = tens.sf_interval(times, method="beta-product").covers(life.sf(times))
assert mended.mean(axis=0).min() > 0.95

# Exercises
claim("0.636", empirical.sf(9, side="left"))
claim("0.818", empirical.sf(8, side="left"))
claim("0.381", placebo.sf(10, side="left"))
assert np.isclose(se**2, s * (1 - s) / 21)
assert np.isclose(beyond, km.sf(25))
assert [curve.quantile(0.5) for curve in aml.values()] == [31, 23]
assert tuple(aml["maintained"].quantile_interval(0.5, "log-log")) == (
    13,
    np.inf,
)
assert tuple(aml["control"].quantile_interval(0.5, "log-log")) == (5, 33)
weeks = np.arange(5, 162)
assert (aml["maintained"].sf(weeks) > aml["control"].sf(weeks)).all()
