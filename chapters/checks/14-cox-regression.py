import numpy as np
import pandas as pd
from scipy import optimize

import survbook as sb
from survbook import book
from survbook.book import claim


def within(table, aim, errors):
    """Whether no value is above `aim` by so many Monte Carlo errors."""
    frame = table.to_frame()
    return (frame.value <= aim + errors * frame.mcse).all()


# Six subjects, by hand
def product_by_hand(logs):
    psi, phi = np.exp(logs)
    totals = [1 + 2 * phi + 2 * psi + psi * phi, 1 + phi + 2 * psi + psi * phi]
    totals += [1 + phi + 2 * psi, phi + 2 * psi]
    return psi * phi**3 / np.prod(totals)


best = optimize.minimize(lambda b: -np.log(product_by_hand(b)), [0, 0])
assert np.allclose(best.x, [*by_hand.coefficients.values()], atol=1e-4)
claim("0.486", np.exp(best.x[0]))
claim("3.68", np.exp(best.x[1]))
claim("0.248", np.exp(sb.cox(six, "treated").coefficients["treated"]))

# Calibrating by redrawing
claim("8%", spread - 1)
# Each tail has a Monte Carlo error of 0.01 or less.
assert abs(tail - model.test("rx").pvalue / 2) < 0.025


# Firth's root, against the definition and a general optimiser
def penalised_by_definition(b, sample):
    x = np.transpose([*sample.covariates.values()])
    value, information = 0, 0
    for i in np.flatnonzero(sample.event):
        rivals = x[sample.time >= sample.time[i]]
        w = np.exp(rivals @ b)
        value += x[i] @ b - np.log(w.sum())
        information += np.cov(rivals.T, aweights=w, bias=True)
    return value + np.linalg.slogdet(information)[1] / 2


def root_by_definition(sample):
    top = optimize.minimize(
        lambda b: -penalised_by_definition(b, sample), np.zeros(5)
    )
    held = optimize.minimize(
        lambda b: -penalised_by_definition(np.append(truth, b), sample),
        np.zeros(4),
    )
    return np.sign(top.x[0] - truth) * np.sqrt(2 * (held.fun - top.fun))


few = designs[12, 5].draw(3, rng=seed)
defined = [root_by_definition(few.replicate(i)) for i in range(3)]
assert np.allclose(firth_root(few, truth), defined, atol=0.02)

# How often each limit is wrong
assert all(0.6 < d / n < 0.7 for (n, _), d in facts.wide()["failures"].items())
assert float(missed.select(k=1).max()) < 0.035
low = missed.select(method="likelihood-ratio", quantity="too low", k=5)
claim("8.9%", low.select(n=20))
claim("20%", low.select(n=12))
claim("20%", missed.select(method="likelihood-ratio").max())
claim("34%", facts.select(n=12, k=5, quantity="no maximum"))
claim("4.5%", missed.select(method="wald").max())
assert (
    float(missed.select(method="wald", n=12, quantity="too low").max()) < 0.01
)
claim("5.4%", missed.select(method="firth").max())
assert len(missed.select(method="calibrated").to_frame()) == 18
claim("3.5%", missed.select(method="calibrated").max())
assert within(missed.select(method="calibrated"), 0.025, 2)
claim("26", len(accepts))
assert agreement == 1 and noise < 0.01

# Ten failures for each covariate
equal = rule.select(kind=["1 covariate", "5 covariates"])
claim("3.7%", equal.select(each=10).max())
assert within(equal.select(each=40), 0.025, 1)
rare = rule.select(kind="1, with a tenth treated", each=40, method="wald")
claim("4.3%", rare.select(side="too high"))
assert float(rare.select(side="too low")) < 0.005
assert (
    ruled["1, with a tenth treated", 5].draw().covariates["treated"].sum() == 1
)
lopsided = ruled["1, with a tenth treated", 40].draw(500, rng=seed)
assert 2 < lopsided.event[:, lopsided.covariates["treated"]].sum(1).mean() < 4

# Why adjusting moves the ratio
strong = adjusting.select(effect=4).wide()
claim("0.43", -strong.loc["crude", "coefficient"])
claim("0.69", -truth)
claim("38%", strong.loc["crude", "power"])
claim("76%", strong.loc["adjusted", "power"])
assert strong["standard error"].idxmax() == "adjusted"

# Choosing covariates by their p-values
after = chosen.wide().iloc[0]
claim("94%", after["covers, with all"])
claim("76%", after["covers, with those kept"])
claim("1.43", after["its ratio, if kept"])
usual, keep_below = keep_below, 0.5
assert (
    choosing(cohort.draw(1000, rng=seed))["covers, with those kept"].mean()
    > 0.9
)
keep_below = usual

# Are the hazards proportional?
claim("23%", size.select(n=20, k=5, method="chi-squared"))
assert within(size.select(method="calibrated"), 0.05, 2)
assert np.isclose(check.to_frame().pvalue["karno"], 1 / 501)
claim("137", veterans.n)
assert (check.to_frame().pvalue < 0.05).tolist() == [False, True, True]

# The two trials
assert (ovarian.n, ovarian.failures) == (26, 12)
assert abs(age[rx == 1].mean() - age[rx == 2].mean()) < 1
assert set(rx[age.argsort()[[0, 1, 2, -3, -2, -1]]]) == {1}
claim("4.4", np.exp(10 * model.coefficients["age"]))
claim("0.55", effect.loc[("crude", "calibrated"), "hazard_ratio"])
claim("0.45", effect.loc[("adjusted", "calibrated"), "hazard_ratio"])
claim("0.13", effect.loc[("adjusted", "calibrated"), "low"])
claim("1.64", effect.loc[("adjusted", "calibrated"), "high"])
claim("0.32", model.at(rx=1, age=60).sf(500))
claim("0.60", model.at(rx=2, age=60).sf(500))
claim("23%", curves.select(method="log-log", survival=0.95).max())
claim("3.2%", curves.select(method="gamma").max())
claim("18", np.sum(pairs.time[21:] < pairs.time[:21]))
assert np.isclose(paired.loc["in pairs", "hazard_ratio"], 18 / 3)
assert (paired.high / paired.low).idxmax() == "in pairs"

# Where it breaks
claim("6.7%", stress.select(method="wald").max())
claim("6.9%", stress.select(method="likelihood-ratio").max())
claim("3.2%", stress.select(method="calibrated").max())
upper = stress.select(
    method="calibrated", design="10 pairs", quantity="too low"
)
assert float(upper) == 0
assert all(np.isclose(chances(0.7).sum(), 1) for _, chances in lumpy.values())
claim("2.8%", exact["calibrated"].max())
claim("15%", exact["likelihood-ratio"].max())
claim("72%", has_curve.mean())
claim("6.6%", curve_low)
# For the guide, which takes each method's worst from the snapshots.
rare = sb.Table.of(
    pd.Series({"too low": curve_low}).rename_axis("tail"),
    pd.Series(
        {"too low": np.sqrt(curve_low * (1 - curve_low) / has_curve.sum())}
    ),
)
book.table(rare, "rare-group-curve")

# Exercises
limit = np.exp(apart.coefficient_interval("treated").high)
claim("1.306", limit)
assert np.isclose((1 + limit) * (1 + 1.5 * limit), np.exp(z**2 / 2))
claim("1.02", lung_ratios.hazard_ratio["crude"])
claim("1.30", lung_ratios.hazard_ratio["adjusted"])
claim("1.26", lung_ratios.hazard_ratio["stratified"])
assert ((lung_ratios.low < 1) & (lung_ratios.high > 1)).all()
claim("0.31", interaction.test("rx:age").pvalue)
