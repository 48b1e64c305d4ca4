import numpy as np
from scipy import stats

import survbook as sb
from survbook.book import claim

# Seeing it, and seeing it fail
shares = [twenty[name].censored_share for name in schemes]
claim("37%", min(shares))
claim("45%", max(shares))
claim("14%", by_rank.select(scheme="drop-out", rank=1))
claim("83%", by_rank.select(scheme="drop-out", rank=20))
flat = by_rank.select(scheme=betas)
off = (flat.wide() - [1 / (1 + b) for b in betas]) / flat.wide("mcse")
assert (off.abs() < 4).all(axis=None)

# Every such model is exponential, on the right clock
t = np.linspace(0, 1.1 * sample.time.max(), 800)
moved = {
    name: np.abs(fit(sample).sf(t) - fit(on_new_clock).sf(t**2)).max()
    for name, fit in estimators.items()
}
assert moved["Kaplan-Meier"] == 0 and moved["PEXE"] > 0.01

# Testing the assumption
five = sb.proportional_censoring_test(sb.Sample.parse("1, 2, 3, 4+, 5+"))
assert np.allclose([five.statistic, five.pvalue], [1, 2 / 10])
valid = size.select(quantity=["exact", "large-sample", "rounded"])
assert (valid.wide() < 0.05 + 2 * valid.wide("mcse")).all(axis=None)
claim("3%", size.select(quantity="exact", n=10).mean())
assert (size.wide()["large-sample"] <= size.wide().exact).all()
assert float(size.select(quantity="ties broken", n=100).min()) > 2 / 3
claim("24%", power.select(n=20, scheme="drop-out"))
assert float(power.select(n=100, scheme="drop-out")) > 0.9
gradual = ["staggered entry", "early and late"]
assert power.wide().loc[100, gradual].between(0.4, 0.6).all()
assert float(power.select(n=20, scheme=["drop-out", *gradual]).max()) < 0.5

# Two real samples
claim("0.007", real.select(sample="prostate", quantity="p-value"))
claim("0.21", real.select(sample="6-MP", quantity="p-value"))
assert round(real.wide().D["6-MP"] / real.wide().D["prostate"]) == 2
assert (treated.time > treated.time[treated.event].max()).sum() >= 5
men = data["prostate"]
period = np.digitize(men.time, [10, 70], right=True)
claim("27%", men.event[period == 0].mean())
claim("58%", men.event[period == 1].mean())
claim("15%", men.event[period == 2].mean())
rank_sum = stats.mannwhitneyu(men.time[men.event], men.time[~men.event])
claim("0.51", rank_sum.pvalue)
claim("211", men.n)
claim("121", men.n - men.failures)

# Where it breaks
mean, error = frailty.wide(), frailty.wide("mcse")
claim("0.447", (1 + 2 * 2) ** -0.5)
claim("0.333", stats.expon.expect(lambda w: np.exp(-2 * w)))
assert (mean < 0.05 + 2 * error)["test rejects"].all()
assert (mean["mean Ŝ(2)"] > 0.44).all()
assert (abs(mean - 5**-0.5) < 3 * error).loc[100, "mean Ŝ(2)"]

# Try this
steady = sb.Design(100, stats.weibull_min(1), schemes["drop-out"])
claim("0.6", 1 - steady.censored_share)
tried = sb.simulate(
    {("drop-out", 100): steady},
    lambda s: {"power": rejects(s)},
    replicates,
    seed,
)
claim("5%", tried.table())

# Exercises
claim("20%", sb.Design(30, life, censoring).censored_share)
assert np.allclose(censoring.sf([3, 12]), life.sf([3, 12]) ** 0.25)
claim("0.037", rmse.select(censoring="β = 1", quantity="model-based"))
claim("0.044", rmse.select(censoring="β = 1", quantity="Kaplan-Meier"))
claim("0.075", rmse.select(censoring="drop-out", quantity="model-based"))
claim("0.048", rmse.select(censoring="drop-out", quantity="Kaplan-Meier"))
claim("76%", rivals.select(scheme="drop-out", quantity="Wilcoxon"))
claim("66%", rivals.select(scheme="drop-out", quantity="Smirnov"))
claim("14%", rivals.select(scheme="early and late", quantity="Wilcoxon"))
claim("23%", rivals.select(scheme="early and late", quantity="Smirnov"))
