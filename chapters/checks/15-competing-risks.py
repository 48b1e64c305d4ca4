import numpy as np

from survbook.book import claim


def rounded_down(share):
    return np.floor(100 * float(share)) / 100


# Ten subjects, by hand
claim("0.329", relapse.cdf(10))
assert np.isclose(relapse.cdf(10), 1 / 10 + 8 / 35)
assert np.allclose(by_hand[["free of both", "relapse", "death"]].sum(axis=1), 1)
claim("0.679", by_hand["1 − KM, relapse"][15])
claim("0.543", by_hand.relapse[15])
claim("1.012", by_hand.filter(like="KM").loc[15].sum())

# An interval for the incidence
claim("0.308", relapse.cdf_interval(1).high)
claim("0.073", relapse.cdf_interval(10).low)
claim("0.727", relapse.cdf_interval(10).high)
claim("8%", coverage.select(n=5, method="log-log").min())
claim("14%", coverage.select(n=10, method="log-log").min())
claim("40%", coverage.select(n=30, method="log-log").min())
claim("96%", rounded_down(coverage.select(method=bp).min()))
assert float(curves.select(method=bp, quantity=["low", "high"]).max()) <= 0.025
wide, narrow = (widths.select(n=30, method=m).mean() for m in [bp, "log-log"])
claim("15%", float(wide) / float(narrow) - 1)

# Hazard or incidence?
claim("80%", arms["treated"].incidence("ours", np.inf))
claim("5%", rejects.select(test="log-rank, for the hazard"))
claim("49%", rejects.select(test="Gray, for the incidence"))

# Comparing small groups
claim("6.2%", sized.select(sizes=["10 + 10", "30 + 30"]).max())
claim("7.0%", sized.select(sizes="10 + 30").max())
claim("8.3%", sized.select(sizes=uneven).max())
assert float(sized.max()) == float(sized.select(sizes=uneven).max())
redealt = permuted.select(method="permutation")
claim("5.6%", most := float(redealt.select(design=list(hard)[:5]).max()))
claim("6.3%", redealt.select(design="rare cause, lopsided"))
assert np.isclose(hard["rare cause, lopsided"].arms["a"].censored_share, 2 / 3)
assert most < 0.05 + np.sqrt(0.05 * 0.95 / fewer)
assert float(redealt.max()) < 0.05 + 2 * np.sqrt(0.05 * 0.95 / fewer)
width = gaps.select(sizes="5 + 5", method="melded", quantity="width").mean()
assert abs(float(width) / 2 - 2 / 3) < 0.02
claim("69%", gaps.select(method="wald", quantity="covers").min())
melded = gaps.select(method="melded", quantity="covers")
claim("96%", rounded_down(melded.min()))
claim("36", len(melded.to_frame()))

# The melanoma patients
claim("205", patients.n)
claim("57", patients.only("melanoma").failures)
claim("14", patients.only("other").failures)
claim("53%", risks.incidence["melanoma", "ulcer"])
claim("18%", risks.incidence["melanoma", "no ulcer"])
claim("57%", risks["1 − KM"]["melanoma", "ulcer"])
claim("0.35", excess.value)
claim("0.13", excess.confidence_interval().low)
claim("0.54", excess.confidence_interval().high)
claim("26.1", gray["melanoma"].statistic)
claim("0.69", gray["other"].pvalue)
thickness = patients.to_frame().groupby("group").thickness.mean()
assert thickness["ulcer"] > 2 * thickness["no ulcer"]

# Failure modes
claim("3.4", whole.fits["mode 1"].params["shape"])
claim("2.8", whole.fits["mode 2"].params["shape"])
claim("0.9", whole.to_frame().low["mode 2", "shape"])
claim("13,615", b10.B10["as built"])
claim("18,410", b10.B10["without mode 1"])
claim("16,048", b10.B10["without mode 2"])
assert b10.low.max() < b10.B10.min() and b10.high.min() > b10.B10.median()
claim("95%", rounded_down(wholes.select(quantity="covers").min()))
wrong = wholes.select(quantity=["lower limit wrong", "upper limit wrong"])
claim("2.9%", wrong.max())
claim("31%", 1 - float(wholes.select(quantity="has an interval").min()))
claim("0.20", survival["as built"])
claim("0.33", survival["no seal failures, in truth"])
claim("0.45", survival["no seal failures, if independent"])
assert np.allclose(survival, [1 / 5, 1 / 3, 5**-0.5, 3 / 5], atol=0.005)

# Where it breaks
claim("48%", lowest.select(method="log-log").min())
assert float(lowest.select(method="log-log", n=30).min()) < 0.5
claim("98%", rounded_down(entered.select(method=bp).min()))
claim("15%", coarse.select(quantity="rejects").max())
claim("15%", coarse.select(quantity="refused", sizes="5 + 30"))
claim("7%", coarse.select(quantity="rejects", sizes="30 + 30"))

# Try this
harmed = pair((100, 100), race(0.5, 0.5), race(0.5, 2), [light, light])
hazards, incidences = map(np.mean, two_tests(harmed.draw(500, seed)).values())
assert abs(hazards - 0.05) < 0.03 and abs(incidences - 0.75) < 0.06

# Exercises
claim("0.199", race(0.1, 0.4).incidence("ours", 10))
claim("0.632", 1 - np.exp(-1))
claim("0.168", seals.high)
assert np.isclose(seals.high, 1 - 0.025 ** (1 / 20))
claim("0.875", hoped)
claim("0.784", worst)
claim("0.933", best)
