import numpy as np
from scipy import stats

import survbook as sb
from survbook.book import claim

ll, wald = "log-log", ["plain", "log", "log-log", "logit"]
slack = 2 * np.sqrt(0.05 * 0.95 / replicates)

# Five subjects, by hand
claim("0.478", example.low[1])
claim("0.995", example.high[4])
claim("0.221", example.low[4])
x = np.roots([-1.5, 0, 2.5, 0, 0, -0.025])
claim("0.218", x.real[(x.imag == 0) & (x.real > 0)].min())

# Coverage over time
claim("40%", share)
claim("27%", worst.select(n=10, method=ll))
claim("19%", worst.select(n=10, method="log"))
claim("95.2%", coverage.select(method=bp).min())
claim("95.2%", curves.select(quantity="covers", method=bp).min())
claim("94%", coverage.select(n=10, S=0.5, method=ll).min())
claim("75%", middle.select(n=10, method=ll))
claim("92%", middle.select(n=50, method=ll))
ordinary_case = coverage.select(**typical)
assert (
    float(ordinary_case.select(n=10, S=[0.95, 0.05], method=wald).max()) < 0.5
)
assert float(ordinary_case.select(n=50, S=0.05, method=ll)) < 0.5
assert float(worst.select(n=50, method=wald).max()) < 0.5

# Where the misses come from
claim("69%", causes.select(S=0.95, quantity="all misses"))
claim("61%", causes.select(S=0.95, quantity="(1, 1)"))
claim("69%", causes.select(S=0.05, quantity="all misses"))
claim("57%", causes.select(S=0.05, quantity="undefined"))
claim("10%", causes.select(S=0.05, quantity="carried"))
claim("2%", causes.select(S=0.05, quantity="ordinary"))
claim("9%", ordinary.select(n=10, method=ll).max())
claim("13%", ordinary.select(n=10, method="log").max())
assert np.allclose(layers.sum(axis=1), causes.wide()["all misses"])

# What it costs in width
extra = cost.wide() - 1
claim("14%", extra.loc[10, "S = 0.5"])
claim("9%", extra.loc[50, "S = 0.5"])
claim("34%", extra.most.max())
claim("95.6%", ordinary_case.select(n=10, S=0.5, method=ll))
claim("98.6%", ordinary_case.select(n=10, S=0.5, method=bp))
assert ratio.max(by="S").wide().value.idxmax() <= 0.25
assert extra["S = 0.95"].max() < 0
assert round(4 * (1 - (1 + extra.loc[10, "S = 0.5"]) ** -2)) == 1

# The median
least = medians.select(quantity="lowest coverage").wide()
claim("94.0%", least[ll].min())
claim("87.5%", least.loc[10, "plain"])
claim("82%", medians.select(n=10, method=bp, quantity="no upper end"))
assert least[bp].min() > level - slack
assert medians.wide().width[10, bp] < medians.wide().width[10, ll]

# The restricted mean
one, two = (table.wide() for table in restricted.values())
dearer = [t["width, beta-product"] / t["width, wald"] - 1 for t in (one, two)]
claim("87%", one.wald[0.5, 10])
claim("72%", one.wald[0.8, 10])
claim("24%", dearer[0][0.5, 10])
claim("11%", dearer[0][0.5, 50])
assert min(one[bp].min(), two[bp].min()) > 0.96
assert one.wald.max() < level - slack
assert (dearer[1] > dearer[0]).all()
assert (dearer[0][0.8] > dearer[0][0.5]).all()

# Bands
scales = whole.select(scale=["plain", ll, "arcsine"])
claim("1.36", stats.kstwobign.isf(0.05))
claim("0.8", whole.select(n=10, scale="width").min())
nair = scales.select(band="equal-precision", scale=["plain", ll])
assert float(nair.max()) < 0.88
assert float(scales.select(scale="arcsine").min()) > 0.91
assert float(scales.select(band="hall-wellner").min()) > 0.9
assert float(scales.max()) < level - slack
assert float(scales.select(n=50).mean()) < float(scales.select(n=10).mean())
assert float(whole.select(scale="arcsine, to median").min()) > level - slack

# The log-rank test
three = sb.Sample(range(6), group=list("aaabbb"))
claim("0.025", sb.logrank(three).pvalue)
claim("0.1", sb.logrank(three, "permutation").pvalue)
chi_squared = size.select(method="asymptotic").wide()
claim("6.3%", chi_squared.alike["5 + 5"])
claim("9.1%", chi_squared.alike["2 + 18"])
claim("6.7%", chi_squared.alike["5 + 45"])
assert (chi_squared.loc["25 + 25"] - 0.05).abs().max() < slack
assert float(size.select(method="permutation").max()) < 0.05 + slack
assert float(size.select(method="permutation", groups="1 + 9").max()) == 0

# Two trials
tested, gained = tests.wide(), gains.wide()
every = sb.logrank(data["AML"], "permutation", n_resamples=2_000_000)
claim("1,352,078", every.relabellings)
assert every.exact and every.pvalue == tested.loc["AML", "p, permutation"]
claim("0.077", tested.loc["AML", "p, permutation"])
claim("0.065", tested.loc["AML", "p, asymptotic"])
claim("0.0001", tested.loc["6-MP", "p, permutation"])
claim("10.7", tested.expected["AML"])
claim("19.3", tested.expected["6-MP"])
claim("7.0", gained.gain["AML"])
claim("7.7", -gained.low["AML"])
claim("19.1", gained.high["AML"])
claim("7.7", gained.gain["6-MP"])
claim("2.4", gained.low["6-MP"])
claim("11.4", gained.high["6-MP"])
claim("23", arms.loc[("6-MP", "median"), "estimate"])
assert tested.relapses.tolist() == [7, 9]
assert tested.loc["6-MP", ["p, asymptotic", "p, permutation"]].max() < 0.001
assert placebo.event.all()
assert np.isinf(arms.loc[("6-MP", "median"), "beta high"])

# Where it breaks
exodus = sb.kaplan_meier(sb.Sample.parse("1 " * 100 + "2+ " * 99 + "3"))
claim("0.571", exodus.sf_interval(2).high)
claim("0.585", exodus.sf_interval(3).high)
assert float(stress.max()) < 0.025 + slack / 3
assert float(unequal.table().min()) > 0.05 + slack

# Try this
measure, axes = partial(pointwise, methods=[ll]), ("method", "quantity")
for scheme, law in [
    ("uniform", stats.weibull_min(2, scale=100)),
    ("Type I", stats.lognorm(1 / 2)),
]:
    again = {(10, scheme, 2.0, 0.4): sb.censored_design(10, law, scheme, 0.4)}
    again = sb.simulate(again, measure, replicates, seed, along=each_time)
    before = curves.select(n=10, censoring=scheme, k=2, method=ll)
    after = again.table(*axes).select(quantity="covers").wide()
    # The lognormal draws other random numbers, so it agrees only within noise.
    noise = 0 if scheme == "uniform" else 4 * np.sqrt(0.5 / replicates)
    assert np.allclose(after, before.select(quantity="covers").wide(), 0, noise)
heavier = sb.grid(design, n=10, censoring=schemes, k=1, share=0.7)
measure = partial(pointwise, methods=[bp])
held = sb.simulate(heavier, measure, replicates, seed, along=each_time)
assert float(held.table(*axes).select(quantity="covers").min()) > level - slack

# Exercises
claim("58.1%", exact[ll])
claim("98.7%", exact[bp])
claim("34.9%", 0.9**10)
claim("7.0%", 1 - exact[ll] - 0.9**10)
survivors = [sb.Sample([1000] * n, [0] * n) for n in (35, 36)]
low = [sb.kaplan_meier(s).sf_interval(1000).low for s in survivors]
assert low[0] < 0.9 < low[1]
complete = [sb.kaplan_meier(sb.Sample(range(1, n + 1))) for n in (5, 6)]
assert [km.quantile_interval(0.5, bp).high for km in complete] == [np.inf, 6]
assert inside == {8: True, 30: False}
claim("83%", own.select(n=10))
claim("88%", own.select(n=50))
