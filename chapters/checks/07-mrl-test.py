from functools import partial

import numpy as np

import survbook as sb
from survbook.book import claim
from survbook.checks.resampling import censoring_distribution

# The statistic
score = np.polynomial.Polynomial([-1 / 6, 1 / 2, 0, -1 / 3])
claim("0.707", score.deriv().roots().max())
claim("0.366", score.roots()[1])
claim("0.0627", score(4 / 5))
claim("0.0494", score(8 / 15))
claim("2.133", 4 * 8 / 15)
claim("6.533", five.mean)
claim("0.0392", five.statistic)
assert np.isclose(B(1), 1 / 720)
assert np.isclose((score**2).integ()(1), 1 / 210)

# What censoring costs in the limit
efficiency, seen = (table1.wide()[x] for x in table1.labels("quantity"))
claim("0.248", efficiency["1/2"])
claim("0.374", efficiency["1/2, 1/3 changing at 1"])
claim("0.290", efficiency["1/3, 1/2 changing at 1"])
claim("31%", 1 - seen["1/2, 1/3 changing at 1"])
claim("27%", 1 - seen["1/3, 1/2 changing at 1"])

# True size
steady, stopped = (wear.select(censoring=c) for c in ["exponential", "Type I"])
claim("36%", steady.select(share=0.57, n=20, method="asymptotic"))
claim("73%", steady.select(share=0.57, n=20, method="plug-in"))
claim("8%", steady.select(share=0.333, method="asymptotic").max())
claim("93%", stopped.select(share=0.333, n=50, method="asymptotic"))
claim("6.6%", stopped.select(share=0.57, n=50, method="default"))
assert float(size.select(method="default").max()) < 0.07
assert float(wear.select(share=0, method="asymptotic").max()) < 0.04
other_way = size.select(side="increasing", method="asymptotic", share=some)
assert float(other_way.max()) < 0.02
usual = wear.select(method="default", share=some).where(
    lambda censoring, share: (censoring, share) != ("Type I", 0.57)
)
assert 0.01 <= float(usual.min()) <= float(usual.max()) <= 0.04
claim("0.043", (1 / 3) * (2 / 3) * (7 / 3) / 12)

# Power
rising = power.select(lifetime="Weibull", shape=2)
claim("0.99", rising.select(share=0, n=100, method="default"))
claim("0.13", rising.select(share=0, n=100, method="asymptotic"))
claim("0.62", rising.select(share=0.333, n=100, method="default"))
assert float(rising.select(share=0.57, n=100, method="default")) < 0.2
heavy = {"share": 0.57, "method": "asymptotic"}
assert (
    rising.select(**heavy).wide() < steady.select(**heavy).wide()
).value.all()
assert float(rising.select(share=some, n=20, method="default").max()) < 0.07
default = power.select(method="default")
by_family = default.select(shape=2).pivot("lifetime").wide()
assert (by_family.gamma <= by_family.Weibull + 0.01).all()
by_shape = default.select(share=0).pivot("shape").wide()
assert (by_shape[0.5] > by_shape[2]).all()
assert float(default.select(shape=0.5, share=0.57).max()) < 0.05
assert (power.wide().trend >= power.wide().default).all()
assert wear.wide().trend.between(0.035, 0.07).all()

# Where it breaks
assert hump.wide().idxmax().between(2, 3).all()
assert float(hump.select(n=20).max()) < 0.3
claim("3.43", bearings.trend)
claim("0.287", bearings.pvalue)
misled = way.select(censoring="Type I", quantity="wrong")
claim("99%", misled.select(share=0.57, shape=0.5))
claim("91%", misled.select(share=0.333, shape=2))
assert float(way.select(quantity="unnoticed").max()) == 0
ignored, given = (rounding.select(resolution=r) for r in ["ignored", "given"])
claim("13%", ignored.select(rounded="nearest", side="decreasing"))
claim("14%", ignored.select(rounded="up", side="increasing"))
assert (given.wide() < 0.05 + 2 * given.wide("mcse")).all(axis=None)

# The prostate data
claim("211", prostate.n)
assert prostate.failures == 90
claim("57%", 1 - prostate.failures / prostate.n)
claim("0.064", tests["asymptotic"].pvalue)
claim("5.26", tests["plug-in"].z)
claim("0.027", tests["bootstrap"].statistic)
claim("0.7", tests["bootstrap"].pvalue)
assert (prostate.time % 1 == 0).all()
claim("0.8", sb.mrl_test(prostate, resolution=1, rng=seed).pvalue)
theta = prostate.exposure / prostate.failures
unseen = np.exp(-prostate.time.max() / theta)
claim("103", theta)
claim("164", prostate.time.max())
claim("20%", unseen)
claim("0.030", unseen * (1 - unseen) * (2 + unseen) / 12)
times, mass = censoring_distribution(prostate)
generator = np.random.default_rng(seed)
limit = generator.choice(times, (1000, prostate.n), p=mass)
lives = generator.exponential(theta, limit.shape)
alike = sb.Sample(np.minimum(lives, limit), lives <= limit)
assert (sb.mrl_test(alike, method="asymptotic").pvalue <= 0.05).mean() > 0.5
life = sb.kaplan_meier(prostate).mean_residual_life
assert life(0) > life(25) < life(69) > life(100)
band = ax.collections[0].get_paths()[0]
assert not any(band.contains_point((t, life(t))) for t in range(48, 85))
assert life(48) > np.interp(48, *ax.lines[1].get_data())
assert 1.8 < rates.rate.iloc[1] / rates.rate.iloc[0] < 2
assert round(rates.rate.iloc[1] / rates.rate.iloc[3]) == 5
assert ks.pvalue > 0.05
claim("0.006", cvm.pvalue)


# Try this
def with_unit(unit):
    measure = partial(rounded, unit=unit)
    study = sb.simulate(fifty, measure, 400, seed)
    return study.table("rounded", "resolution", "side")


slack = 3 * np.sqrt(0.05 * 0.95 / 400)
fine, coarse = with_unit(0.05), with_unit(1)
assert 0.05 - slack < float(fine.min()) <= float(fine.max()) < 0.05 + slack
naive = coarse.select(resolution="ignored", rounded="up")
assert 0.4 < float(naive.select(side="increasing")) < 0.6
assert float(coarse.select(resolution="given").max()) < 0.04

# Exercises
claim("0.2", pairs.pvalue[0])
claim("0.8", pairs.pvalue[1])
claim("2.41", best)
claim("0.021", greatest)
claim("1.44", limits[0][0])
claim("2.12", limits[1][0])
assert all(abs(limit - z) < 0.05 for limit, z in limits)
