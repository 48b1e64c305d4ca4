import numpy as np
from scipy import stats

import survbook as sb
from survbook.book import claim

lr = "likelihood-ratio"

# The opening
three = tails.select(censoring="Type II", share=0.7, n=10, method="wald")
claim("344", weibull.quantile(0.1))
claim("69%", 1 - three.wide().loc["B10"].sum())
claim("61%", 1 - three.wide().loc["scale"].sum())
claim("4", weibull.quantile_interval(0.1).low)
assert designs["Type II", 0.7, 10].censoring == sb.TypeII(3)

# The exponential, by hand
claim("5,400", test.exposure)
claim("1,800", exponential.params["scale"])
exact = 2 * 5400 / stats.chi2.ppf([0.975, 0.025], 6)
claim("747", exact[0])
claim("8,728", exact[1])
u = 1800 / exact[0]
r, q = np.sqrt(6 * (u - 1 - np.log(u))), np.sqrt(3) * (u - 1)
claim("1.52", np.sqrt(3) * np.log(u))
claim("1.78", r)
claim("1.96", r + np.log(q / r) / r)
claim("747", by_hand.select(method="r-star", limit="low"))

# Two parameters
lower = b10.wide().low
claim("159", lower["wald"])
claim("56", lower[lr])
claim("4.0", lower["r-star"])
claim("2.4", lower["exact"])
claim("3.0%", chance_below(lower["r-star"], test))
assert np.isclose(weibull.sf_interval(lower["r-star"]).low, 0.9)
# The theorem: under Type II stopping, the exact pivot is uniform.
batch = designs["Type II", 0.7, 10].draw(1000, rng=seed)
pivots = [chance_below(truth["B10"], batch.replicate(i)) for i in range(1000)]
assert stats.kstest(pivots, "uniform").pvalue > 0.001
# The shift: half a failure, for a heavily censored exponential.
rare = sb.fit(sb.Sample.parse("1 2 3" + " 4+" * 3000), "exponential")
shifted = rare.confidence_interval(method="adjusted")["scale"]
u = rare.params["scale"] / np.array(shifted)
r = np.sign(u - 1) * np.sqrt(6 * (u - 1 - np.log(u)))
pivots = r + np.log(np.sqrt(3) * (u - 1) / r) / r - 1 / (2 * np.sqrt(3))
assert pivots.round(2).tolist() == [1.96, -1.96]

# The error in each tail
wald = tails.select(method="wald", target="B10").select(
    quantity="lower limit too high"
)
claim("29%", wald.max())
assert float(wald.select(n=30).min()) > 0.05
claim("17%", tails.select(method=lr).max())
claim(
    "6.8%", tails.select(method="r-star", censoring=["Type I", "uniform"]).max()
)
adjusted = tails.select(method="adjusted").to_frame()
claim("3.6%", adjusted.value.max())
assert (adjusted.value < 0.035 + adjusted.mcse).all()
assert len(adjusted) > 100

# What it costs
widths = cost.select(censoring="none", quantity="width").wide()
assert (widths.adjusted < widths.wald).all()
claimed = cost.select(
    censoring="Type II", quantity="lower limit ÷ truth"
).wide()
claim("66%", claimed.wald[10])
claim("29%", claimed.adjusted[10])
claim("56%", claimed.adjusted[30])

# A wrong family
early = families.select(life="B1", lifetime="weibull", fitted="lognormal")
claim("6%", early.select(n=10))
claim("22%", early.select(n=100))
slack = 2 * np.sqrt(0.025 * 0.975 / (replicates // 4))
assert float(families.select(life="B10").max()) < 0.025 + slack
assert float(families.select(fitted="weibull").max()) < 0.025 + slack
right = families.where(lambda lifetime, fitted: lifetime == fitted)
assert float(right.max()) < 0.025 + slack
assert float(right.select(n=10).mean()) < 0.02

# A known shape
claim("22", sb.exact.units_to_demonstrate(0.9))
assert 0.9**22 < 0.1 < 0.9**21
claim("6", units)
claim("28%", risk.select(k=1, duration=2))
claim("3%", over.select(shape=2).max())
claim("14%", over.select(shape=1.5, n=10))
claim("70%", over.select(shape=1, n=10))

# The ball bearings
fitted = bearings.select(family="weibull").wide()
claim("28.1", fitted.B10["all failed"])
claim("15.2", fitted["adjusted, low"]["all failed"])
claim("11.2", fitted["adjusted, low"]["at 45"])
claim("10.8", fitted["adjusted, low"]["third"])
claim("23.3", fitted["wald, low"]["third"])
claim("21.8", bearings.wide()["adjusted, low"]["all failed", "lognormal"])
assert fitted.failures.tolist() == [23, 5, 3]
assert fitted["wald, low"]["third"] > fitted["wald, low"]["all failed"]
assert round(stops["all failed"].time.max() / 33) == 5
steepness = {name: sb.fit(s).params["shape"] for name, s in stops.items()}
assert round(steepness["third"] / steepness["all failed"]) == 2

# Where it breaks
claim("7.6%", broken.select(failures=3, late=0.01, target="shape"))
claim("4.4%", broken.select(failures=2, late=0).max())
assert float(broken.select(failures=3, late=0.01, target="B10")) < 0.035

# Try this
for kind in ["Type I", "Type II"]:
    draws = {
        k: sb.censored_design(10, stats.weibull_min(k), kind, 0.4)
        for k in (0.5, 2)
    }
    low = {
        k: sb.fit(d.draw(50, 1)).quantile_interval(0.1).low ** k
        for k, d in draws.items()
    }
    assert np.allclose(low[0.5], low[2], rtol=1e-4, equal_nan=True)

# Exercises
claim("5.0", timed.quantile_interval(0.1).low)
claim("872", weibull.quantile_interval(0.1).high)
claim("913", timed.quantile_interval(0.1).high)
claim("51%", plans.select(failures=0, quantity="passes"))
claim("68%", plans.select(failures=1, quantity="passes"))
claim("80%", plans.select(failures=2, quantity="passes"))
claim("38", plans.select(failures=1, quantity="units"))
claim("52", plans.select(failures=2, quantity="units"))
claim("0.55", free.low)
claim("0.65", weibull.sf_interval(300).low)
