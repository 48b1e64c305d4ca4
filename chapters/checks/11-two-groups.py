import warnings

import numpy as np
from scipy import optimize, stats

import survbook as sb
from survbook.book import claim

sides = ["too high", "too low"]


def within_error(table, least):
    """Whether no value is two Monte Carlo errors below `least`."""
    frame = table.to_frame()
    return (frame.value + 2 * frame.mcse >= least).all()


# Three against three, by hand
claim("0.248", by_hand.select(method="mid-p", quantity="estimate"))
psi = float(by_hand.select(method="mid-p", quantity="estimate"))
coins = [(3, 3), (2, 3), (2, 2), (1, 2)]
assert np.isclose(sum(b * psi / (a + b * psi) for a, b in coins), 1)
terms = np.prod([np.polynomial.Polynomial(coin) for coin in coins]).coef
assert (terms / 6).tolist() == [2, 11, 22, 19, 6]
claim("0.433", by_hand.select(method="conditional", quantity="p"))
claim("0.25", by_hand.select(method="mid-p", quantity="p"))
assert none_fail.wide().high.map(np.isfinite).tolist() == [True] * 3 + [False]
assert (none_fail.wide()[["estimate", "low"]] == 0).all(axis=None)
assert (none_fail.wide().high < 1).tolist() == [False, True, False, False]

# How often each limit is wrong
assert list(splits) == ["5 + 5", "10 + 10", "5 + 20"]
claim("30%", designs["5 + 5", "alike, 30%", 1].arms["control"].censored_share)
assert within_error(results.select(method="mid-p", quantity="covers"), 0.94)
assert within_error(errors.select(quantity="covers"), 0.95)
claim("3.1%", tails.select(method=["auto", "mid-p"]).max())
claim("5.2%", tails.select(method="wald").max())
claim(
    "5.2%", tails.select(method="wald", sizes="5 + 20", quantity=sides[0]).max()
)
assert float(tails.select(method="conditional").max()) < 0.025
found = power.wide()
claim("15%", found.loc["5 + 5", "mid-p"])
claim("10%", found.loc["5 + 5", "auto"])
assert found.loc["10 + 10", "auto"] == found.loc["10 + 10", "mid-p"]
claim("1%", found.loc["5 + 5", "wald"])
claim("37%", found.loc["10 + 10", "mid-p"])
claim("32%", found.loc["10 + 10", "wald"])
assert (
    0.45
    < found.loc["5 + 5", "conditional"] / found.loc["5 + 5", "mid-p"]
    < 0.55
)
assert (found.loc[["5 + 5", "10 + 10"]].idxmax(axis=1) == "log-rank").all()
claim("6.8%", size.select(method="log-rank").max())

# Two stronger rivals
found = contest.wide()
claim("18%", found.power["firth"])
claim("25%", found.power["likelihood-ratio"])
claim("5.6%", found["worst error of one limit"]["firth"])
claim("7.5%", found["worst error of one limit"]["likelihood-ratio"])
# The chapter's eight steps are enough: compare the library's test, and SciPy.
batch = designs["5 + 5", "alike, 30%", benefit].draw(200, rng=seed)
ours = profiles(batch, benefit)
theirs = sb.cox(batch, "group", method="likelihood-ratio").test("group")
assert (ours["likelihood-ratio"]["rejects"] == (theirs.pvalue < 0.05)).all()
for rejected, *one in zip(
    ours["firth"]["rejects"], *tosses(batch), strict=True
):

    def loss(b, one=one):
        return -log_likelihood(np.array([b]), *(a[None] for a in one), 0.5)[0][
            0
        ]

    least = optimize.minimize_scalar(loss, bounds=(-8, 8)).fun
    assert rejected == (2 * (loss(0.0) - least) > stats.chi2.isf(0.05, 1))

# Three other measures
claim("74%", np.exp(-early))
claim("37%", np.exp(-middle))
covered = measures.select(quantity="covers")
gaps = covered.where(lambda measure: "difference" in measure)
claim("67%", gaps.select(method="wald").min())
assert (
    0.98
    <= float(covered.select(method=["melded", "beta-product"]).min())
    < 0.99
)
wald_tails = measures.select(method="wald", quantity=sides).max(by="measure")
assert float(wald_tails.min()) > 0.1
poorest = gaps.select(method="wald", measure="difference at 1").to_frame()
poorest = poorest.loc[poorest.value.idxmin()]
batch = fewer[poorest.sizes, poorest.censored, poorest.ratio].draw(
    2000, rng=seed
)
ci = sb.survival_difference(batch, 1, arms, method="wald").confidence_interval()
missed = ~ci.covers(np.exp(-poorest.ratio) - np.exp(-1))
flat = [sb.kaplan_meier(arm).sf(1) % 1 == 0 for arm in batch.split().values()]
assert np.any(flat, axis=0)[missed].mean() > 0.75
claim("3.3%", measures.select(method="adjusted", quantity=sides).max())
claim("28%", measures.select(method="adjusted", quantity="no interval").max())
found = wrong_family.wide()
claim("12%", found["time ratio"]["lognormal"])
claim("15%", found["time ratio"]["log-logistic"])
others = [found["time ratio"]["Weibull"], *found["hazard ratio"]]
assert max(others) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / half)

# Which to quote
ten, thirty = (chances.select(n=n).wide() for n in (10, 30))
claim("86%", thirty.loc["proportional", "hazard ratio"])
claim("62%", thirty.loc["proportional", "restricted mean"])
claim("54%", thirty.loc["proportional", "difference"])
assert ten[["difference", "restricted mean"]].max(axis=None) < 0.12
assert not ten.idxmax(axis=1).isin(["difference", "restricted mean"]).any()
best = thirty.idxmax(axis=1)
assert (
    best.pop("early") == "restricted mean" and best.str.endswith("ratio").all()
)
assert float(chances.select(effect="crossing").max()) < 0.1
claim("1.7%", by_effect.select(quantity=sides).max())
assert (stopped_at(1).time == np.minimum(stopped_at(4).time, 1)).all()
assert abs(effects["crossing"].sf(middle) - np.exp(-middle)) < 0.03
assert effects["crossing"] == sb.PiecewiseExponential([0.4], [2.2, 0.1])
claim("2.2", by_end[0.4].value)
claim("0.66", by_end[4].value)
found = warned.wide()
assert (abs(found["none"] - 0.05) < 0.01).all()
assert (found["proportional"] < found["none"]).all()
claim("78%", found["crossing"][30])
claim("26%", found["crossing"][10])
claim("10%", sb.crossing_test(every_order((3, 3), 6)[-1]).curves_cross.mean())

# How many subjects
claim("0.84", stats.norm.ppf(target_power))
claim("65", needs.select(ratio="1/2", quantity="failures"))
claim("26", needs.select(ratio="1/3", quantity="failures"))
found, equal = achieved.wide(), "equal arms, drop-out"
claim("78%", found.Schoenfeld[equal, "1/2"])
claim("74%", found.Schoenfeld[equal, "1/5"])
claim("56%", found.Schoenfeld["1 to 2, short"].min())
claim("79%", found.corrected["1 to 5, no censoring", "1/2"])
assert (found.corrected < 0.8).sum() == 1
claim("90%", found.corrected.max())
claim("27", plans[equal, "1/3", "corrected"].n / 2)
control = plans[equal, "1/3", "corrected"].arms["control"]
assert abs(control.censored_share - 0.3) < 0.01

for ratio in hoped:
    each_arm = float(needs.select(ratio=ratio, quantity="each arm"))
    assert 0 <= plans[equal, ratio, "Schoenfeld"].n / 2 - each_arm <= 1

# Strata and pairs
found = stratified.select(analysis="within").wide()
pooled = stratified.select(analysis="pooled").wide()
claim("94.8%", found.covers.min())
claim("6.0%", found["log-rank rejects"].xs(1, level="ratio").max())
claim("48%", found.rejects["6 of 3 + 3", benefit])
claim("15%", pooled.rejects["6 of 3 + 3", benefit])
claim("81%", pooled.covers["30 pairs", benefit])
assert pooled["too low"]["30 pairs", benefit] == 0

# The two trials
found = trials.wide()
claim("0.20", found.estimate["6-MP", "hazard ratio"])
claim("0.08", found.low["6-MP", "hazard ratio"])
claim("0.45", found.high["6-MP", "hazard ratio"])
claim("3.6", found.estimate["6-MP", "time ratio"])
assert (found.low["6-MP"].iloc[1:] > [1, 0, 0]).all()
assert found.p["6-MP"].idxmax() == "difference at 10"
pairs = sb.datasets.remission_pairs()
claim("0.17", sb.hazard_ratio(pairs, ["6-MP", "placebo"], strata="pair").value)
test = sb.logrank(pairs, strata="pair")
claim("18", test.observed["placebo"] - test.expected["placebo"] + 21 / 2)
claim("0.40", found.estimate["AML", "hazard ratio"])
claim("0.13", found.low["AML", "hazard ratio"])
claim("1.09", found.high["AML", "hazard ratio"])
claim("0.074", found.p["AML", "hazard ratio"])
claim("0.048", found.p["AML", "time ratio"])
assert (found.estimate["AML"].iloc[1:] > [1, 0, 0]).all()
assert (found.p["AML"] < 0.05).sum() == 1
for sample in data.values():
    assert (
        sb.survival_difference(
            sample, np.arange(46), list(sample.split())
        ).value
        >= 0
    ).all()

# Tied times
claim("0.23", np.expm1(1 / 3) / np.expm1(1))
coarsely = tied.select(ratio=benefit, quantity="covers")
claim("87.2%", coarsely.select(sizes="40 + 40", gap=1, method="mid-p"))
claim("94.5%", coarsely.select(sizes="40 + 40", gap=1, method="wald"))
assert float(coarsely.select(gap=0.1).min()) > 0.95
false = tied.select(ratio=1, method="mid-p", quantity=sides).wide().sum(axis=1)
assert false.max() < 0.05 + 2 * np.sqrt(0.05 * 0.95 / half)
batch = at_visits(coarse["40 + 40", benefit].draw(200, rng=seed), 1)
assert np.mean(sb.hazard_ratio(batch).method == "mid-p") > 0.95
found = heavy.wide()
claim("85%", found.covers["100 + 100", "wald"])
claim("77%", found.covers["200 + 200", "wald"])
claim("94%", found.covers["100 + 100", "calibrated"])
assert found["too low"].max() < 0.002
batch = at_visits(big["100 + 100"].draw(100, rng=seed), 1.5)
with warnings.catch_warnings(record=True, action="always") as said:
    for index in range(100):
        sb.hazard_ratio(batch.replicate(index), method="wald")
assert 85 <= len(said) <= 96

# Where it breaks
mid = stress.select(method="mid-p")
assert float(stress.select(method="conditional").min()) > 0.954
claim("92%", mid.select(design="5 + 20", ratio=0.2))
assert float(stress.select(method="auto", design="5 + 20", ratio=0.2)) > 0.95
assert 1 - float(mid.select(design="5 + 20", ratio=0.2)) < 2 / 21
claim("4.8%", np.prod([r / (r + 5 * 0.2) for r in range(1, 21)]))
first = sb.Sample(np.arange(25), group=np.repeat(arms[::-1], [20, 5]))
limits = sb.hazard_ratio(first, arms, method="mid-p").confidence_interval()
assert 0.19 < limits.high < 0.2
*orders, trials = every_order((5, 5), 10)
claim("252", len(np.unique(orders[0], axis=0)))
assert np.isclose(chances_of(*orders, 0.3).sum(), 1)
assert np.allclose(every[1:] / every[:-1], 1.01, atol=1e-4)
limits = sb.hazard_ratio(trials, arms, method="mid-p").confidence_interval()
claim("97.5%", chances_of(*orders, 1 / 3) @ limits.covers(1 / 3))
curve = teeth.select(design="5 + 5", method="mid-p").to_frame()
curve = curve.set_index("ratio").value.loc[:1]
claim("92.5%", curve.min())
claim("0.39", dip := curve.idxmin())
assert 0.049 < np.prod([r / (r + 5 * dip) for r in range(1, 6)]) < 0.05
drawn = trial((5, 5), [None, None], dip).draw(20_000, rng=seed)
limits = sb.hazard_ratio(drawn, arms, method="mid-p").confidence_interval()
held = limits.covers(dip).mean()
assert abs(held - curve.min()) < 3 * np.sqrt(held * (1 - held) / 2e4)
found, partly = lowest.wide(), "full p at 0 or ∞"
claim("91.7%", found["mid-p"]["20 + 20, stopped at 8"])
assert found[partly][["5 + 5", "20 + 20, stopped at 8"]].min() > 0.94
claim("92.6%", found[partly]["50 + 50, stopped at 9"])
claim("94.1%", found.auto.min())
claim("95.4%", found.conditional.min())
assert (found.auto.idxmin(), found.conditional.idxmin()) == ("4 + 16", "2 + 20")
loss = price["mid-p"] - price.auto
assert (loss == 0).sum() == 3 and loss.idxmax() == "2 + 20"
claim("70%", price["mid-p"]["2 + 20"])
claim("47%", price.auto["2 + 20"])
assert (stopped := loss.filter(like="stopped").idxmax()).startswith("10 + 30")
claim("50%", price["mid-p"][stopped])
claim("37%", price.auto[stopped])

# The opening: the default's lowest coverage anywhere, apart from tied times.
everywhere = [
    errors.select(method="auto", quantity="covers"),
    stratified.select(analysis="within", quantity="covers").min(),
    stress.select(method="auto").min(),
    found.auto.min(),
]
claim("94%", least := min(map(float, everywhere)))
assert least >= 0.94

# Try this
for effect, least, most in [
    ("late", 0.45, 0.6),
    ("early", 0, thirty.difference["early"] / 2),
]:
    batch = shaped[effect, 30].draw(quarter, rng=seed)
    later = sb.survival_difference(batch, 2, arms).pvalue < alpha
    assert least < later.mean() < most

# Exercises
claim("0.1", extreme.select(method="conditional", quantity="p"))
claim("0.1", sb.logrank(apart, "permutation").pvalue)
claim("0.05", extreme.select(method="mid-p", quantity="p"))
claim("0.025", sb.logrank(apart).pvalue)
claim("0.0099", melded.pvalue)
claim("0.0099", fisher.pvalue)
claim("0.08", gained.low)
claim("0.89", gained.high)
claim("29%", searched.select(quantity="best of ten"))
claim("6%", searched.select(quantity="at time 1"))
