import numpy as np
from scipy import stats

import survbook as sb
from survbook import book
from survbook.book import claim, ledger

lr = "likelihood-ratio"
covered, length, missed = coverage.wide(), lengths.wide(), misses.wide()

# One test by hand
claim("51.3", ten.exposure / ten.failures)
claim("21.0", ten.exposure / ten.failures**1.5)
claim("10.3", sb.exponential_interval(ten, "wald").low)
claim("92.4", sb.exponential_interval(ten, "wald").high)

# How often they cover
claim("90.7%", covered.loc[(0.2, 10), "wald"])
claim("94.5%", covered.loc[(0.2, 10), lr])
claim("87.2%", covered.loc[(0.2, 5), "wald"])
claim("94.2%", covered.loc[(0.2, 50), "wald"])
assert covered.loc[(0.2, 10), "cox"] > covered.loc[(0.2, 50), "wald"]
none = results.select(quantity="no_failure", interval="cox").pivot([]).wide()
assert np.allclose(covered["exact-type1"], 0.95 / (1 - none.value))

# Which side they miss on
claim("9.3%", missed.loc[("too low", 10), "wald"])
claim("4.4%", missed.loc[("too low", 100), "wald"])
claim("1.0%", missed.loc[("too high", 100), "wald"])
claim("3.1%", missed.loc[("too low", 10), lr])
claim("2.5%", missed.loc[("too high", 10), lr])
assert missed.loc[("too high", 10), "wald"] == 0

# What coverage costs
claim("0.0064", stats.binom.pmf(1, 5, 0.8))
claim("10.1", results.select(share=0.2, n=5, interval=lr, quantity="length_sd"))
claim("4.50", length.loc[(0.2, 5), lr])
claim("3.21", length.loc[(0.2, 5), "exact-type2"])
walds = ["wald-expected", "wald"]
assert (
    length[walds].max(axis=1) < length.drop(columns=walds).min(axis=1)
).all()
assert (length[["cox", lr, "exact-type1"]].idxmin(axis=1) == "cox").all()
fifty = length.xs(50, level="n")
assert (fifty.max(axis=1) / fifty.min(axis=1) < 1.07).all()
lone = [stats.truncexpon(np.log(5)).mean()] + [np.log(5)] * 4
low, high = sb.exponential_interval(sb.Sample(lone, [1, 0, 0, 0, 0]))
assert round(high - low, -1) == 120

# An exact interval for Type I censoring
claim("84%", lowest["over all samples"].select(interval=lr))
assert float(overall.select(method="cox").min()) < 0.9
claim("1.90", length.loc[(0.2, 10), "exact-type1"])
claim("1.87", length.loc[(0.2, 10), lr])
sure = overall.select(method="exact-type1")
assert float(sure.min()) > 0.95 - 1e-9
assert float(sure.where(lambda share: share**10 > 0.025).min()) > 0.975 - 1e-9
gap = abs(expected.wide() - simulated.wide())
assert (gap < 4 * simulated.wide("mcse")).all(axis=None)

# When lifetimes are not exponential
claim("64%", held.select(share=0, shape=0.5, n=10))
claim("90%", held.select(share=0.4, shape=2, n=10))
claim("23%", held.select(share=0.4, shape=2, n=100))
wearing = stats.weibull_min(2)
stop = wearing.isf(0.4)
assert wearing.expect(lambda t: min(t, stop)) / 0.6 > wearing.mean()

# How much of Table 1 is noise
table1 = book.printed("roy", "table-1").wide()
gaps = table1 - true
claim("0.0069", np.sqrt(0.95 * 0.05 / 1000))
claim("0.0088", np.sqrt((gaps**2).to_numpy().mean()))
claim("60", table1[APPROXIMATE].size)
claim("14", (table1[APPROXIMATE] > 0.95).sum().sum())
assert (true[APPROXIMATE] < 0.95).all(axis=None)
large = true.index.get_level_values("n") >= 25
assert np.median(abs(gaps[large])) > (0.95 - true[lr][large]).max()

# The lengths that differ
type_two = ledger.read("roy", "table-2").xs("exact-type2", level="interval")
claim("15", (type_two.note.fillna("") != "").sum())
claim("0.430", printed.select(share=0.1, n=100, interval="exact-type2"))
claim("0.422", correct.select(share=0.1, n=100, interval="exact-type2"))
claim("93%", np.ptp(stats.chi2.cdf(stats.chi2.ppf([0.025, 0.975], 6), 8)))
shortfall = (1 - printed.wide() / correct.wide()).xs(5, level="n").wald
claim("5%", shortfall.min())
claim("11%", shortfall.max())
relative = correct.wide()["exact-type2"] / correct.wide()[lr]
claim("6", (relative < 1).sum())
claim("3%", relative[large].max() - 1)
assert (abs(slips["printed"] / slips["with the slips"] - 1) < 0.07).all()

# Try this
gamma = {(0.0, 0.5, 10): design(0, 10, stats.gamma(0.5))}
claim("83%", sb.simulate(gamma, covers_mean, replicates, seed).table())
claim("5.3%", 1 - performance(0.2, 10, "wald", 0.99)["coverage"])
claim("1.2%", 1 - performance(0.2, 10, lr, 0.99)["coverage"])

# Exercises
claim("6,676", sb.exponential_interval(survivors, "exact-type1", 1000, 0.9).low)
claim("14,784", sb.exponential_interval(survivors, lr, 1000, 0.9).low)
logged = sb.simulate({"n = 10": fifth_censored}, log_wald, replicates, seed)
claim("94%", logged.table())
claim("33", needed)
claim("4.09", waits[33])
claim("0.69", waits[66])
