import numpy as np
from scipy import stats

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
assert none_fail.wide().high.map(np.isfinite).tolist() == [True, True, False]
assert (none_fail.wide()[["estimate", "low"]] == 0).all(axis=None)

# How often each limit is wrong
assert list(splits) == ["5 + 5", "10 + 10", "5 + 20"]
claim("30%", designs["5 + 5", "alike, 30%", 1].arms["control"].censored_share)
claim("94.9%", errors.select(method="mid-p", quantity="covers"))
assert within_error(results.select(method="mid-p", quantity="covers"), 0.94)
assert within_error(errors.select(quantity="covers"), 0.95)
claim("3.1%", tails.select(method="mid-p").max())
claim("5.2%", tails.select(method="wald").max())
claim(
    "5.2%", tails.select(method="wald", sizes="5 + 20", quantity=sides[0]).max()
)
assert float(tails.select(method="conditional").max()) < 0.025
found = power.wide()
claim("15%", found.loc["5 + 5", "mid-p"])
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
lowest = gaps.select(method="wald", measure="difference at 1").to_frame()
lowest = lowest.loc[lowest.value.idxmin()]
batch = fewer[lowest.sizes, lowest.censored, lowest.ratio].draw(2000, rng=seed)
ci = sb.survival_difference(batch, 1, arms, method="wald").confidence_interval()
missed = ~ci.covers(np.exp(-lowest.ratio) - np.exp(-1))
flat = [sb.kaplan_meier(arm).sf(1) % 1 == 0 for arm in batch.split().values()]
assert np.any(flat, axis=0)[missed].mean() > 0.75
claim("3.2%", measures.select(method="adjusted", quantity=sides).max())
adjusted = measures.select(measure="time ratio", method="adjusted").wide()
given = adjusted[sides].div(1 - adjusted["no interval"], axis=0)
claim("3.3%", given.max(axis=None))
claim("28%", measures.select(method="adjusted", quantity="no interval").max())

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

# How many subjects
claim("0.84", stats.norm.ppf(target_power))
claim("65", needs.select(ratio="1/2", quantity="failures"))
claim("26", needs.select(ratio="1/3", quantity="failures"))
claim("78%", achieved.select(ratio="1/2", factor=1))
claim("69%", achieved.select(ratio="1/5", factor=1))
assert float(achieved.select(factor=1).max()) < 0.8
assert float(achieved.select(factor=1.2).min()) >= 0.8
claim("80%", achieved.select(ratio="1/3", factor=1.1))
claim("26", plans["1/3", 1.1].n / 2)

# The two trials
found = trials.wide()
claim("0.20", found.estimate["6-MP", "hazard ratio"])
claim("0.08", found.low["6-MP", "hazard ratio"])
claim("0.45", found.high["6-MP", "hazard ratio"])
claim("3.6", found.estimate["6-MP", "time ratio"])
assert (found.low["6-MP"].iloc[1:] > [1, 0, 0]).all()
assert found.p["6-MP"].idxmax() == "difference at 10"
claim("0.40", found.estimate["AML", "hazard ratio"])
claim("0.13", found.low["AML", "hazard ratio"])
claim("1.09", found.high["AML", "hazard ratio"])
claim("0.074", found.p["AML", "hazard ratio"])
claim("0.048", found.p["AML", "time ratio"])
assert (found.estimate["AML"].iloc[1:] > [1, 0, 0]).all()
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

# Where it breaks
mid = stress.select(method="mid-p")
claim("90%", mid.select(design=["1 + 20", "3 + 20"]).min())
assert float(stress.select(method="conditional").min()) > 0.95
claim("92%", mid.select(design="5 + 20", ratio=0.2))
others_hold = mid.where(
    lambda design, ratio: (
        design[:2] in ("10", "20") or design[0] == "5" and ratio > 0.2
    )
)
assert within_error(others_hold, 0.94)
assert 1 - float(mid.select(design="5 + 20", ratio=0.2)) < 2 / 21
claim("4.8%", np.prod([r / (r + 5 * 0.2) for r in range(1, 21)]))
first = sb.Sample(np.arange(25), group=np.repeat(arms[::-1], [20, 5]))
limits = sb.hazard_ratio(first, arms, method="mid-p").confidence_interval()
assert 0.19 < limits.high < 0.2
claim("252", len(np.unique(treated, axis=0)))
curve = teeth.wide()
claim("97.5%", exact_coverage(1 / 3, "mid-p"))
claim("92.5%", curve["mid-p"].min())
claim("0.39", dip := curve["mid-p"].idxmin())
assert curve.conditional.min() > 0.95
assert 0.049 < np.prod([r / (r + 5 * dip) for r in range(1, 6)]) < 0.05
drawn = trial((5, 5), [None, None], dip).draw(20_000, rng=seed)
held = sb.hazard_ratio(drawn, arms).confidence_interval().covers(dip).mean()
assert abs(held - curve["mid-p"].min()) < 3 * np.sqrt(held * (1 - held) / 2e4)

# Try this
middle = 2
later = sb.simulate(shaped, detects, quarter, seed).table("measure", "quantity")
later = later.select(n=30, quantity="finds").wide()
assert 0.45 < later.difference["late"] < 0.6
assert later.difference["early"] < thirty.difference["early"] / 2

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
