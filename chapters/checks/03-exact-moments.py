import numpy as np

import survbook as sb
from survbook.book import claim

found = results.wide()

# The opening, and two subjects by hand
worst, typical = found.loc[2, 2, 10], found.loc[1, 1, 10]
claim("0.135", worst["Mean"] - worst["Bias"])
claim("0.343", worst["Mean"])
claim("2.9", worst["Large-sample variance"] / worst["Variance"])
by_hand = moments(proportional(2, 1), np.log(2))
assert abs(by_hand.mean - 71 / 128) < 1e-14
claim("0.555", by_hand.mean)

# The bias
slack = found["Efron's bound"] / found["Bias"]
claim("45", len(slack))
claim("4.1", slack.min())
claim("56", slack.median())
claim("0.163", typical["Efron's bound"])
claim("0.007", typical["Bias"])

# The large-sample variance
over = found["Large-sample variance"] / found["Variance"]
safe = found["Expected at risk"] >= 2
assert (over[safe] < 1).all()
claim("11%", 1 - over[safe].min())
claim("1.9", over[2, 2, 30])
assert (abs(over.drop((2, 2)) - 1) < 0.12).all()
shortfall = variances.wide()["Mean of Greenwood"] / variances.wide()["Variance"]
assert (shortfall < 0.97).all()
claim("46%", shortfall[2])
late = found.loc[1, 2, 10]
at_zero = (1 - np.exp(-4)) ** 10 / 2
assert at_zero * late["Mean"] ** 2 > (1 - shortfall[2]) * late["Variance"] / 2

# The tail rule
claim("12%", by_rule.loc[1, "Chance past the end"])
claim("−0.034", by_rule.loc[1, "Bias, zero"])
claim("26%", by_rule.loc[1, "MSE, zero"] / by_rule.loc[1, "MSE, carry"] - 1)
assert by_rule.loc[2, "MSE, zero"] < by_rule.loc[2, "MSE, carry"]
claim("0.010", by_rule.loc[1, "Bias, undefined"])
claim("−0.031", by_rule.loc[2, "Bias, undefined"])
ends = tails["carry"].past_end[-1]  # as likely as ending at 0, when β is 1
assert ends / (1 - ends) > 0.5

# Without proportional hazards
both, noise = check.wide(), check.wide("mcse").filter(like="Simulated")
gaps = both.filter(like="Simulated") - both.filter(like="Exact").to_numpy()
claim("30", gaps.size)
assert (abs(gaps) < 3 * noise).all(axis=None)
assert np.allclose([d.censored_share for d in designs.values()], 0.5)
claim("0.03", solved["Early drop-out"].bias[-1])
claim("0.14", solved["Uniform"].bias[-1])
assert max(designs, key=lambda k: solved[k].bias[-1]) == "Fixed stop"
assert min(designs, key=lambda k: solved[k].variance[-1]) == "Fixed stop"
assert abs(solved["Fixed stop"].bias[0]) < 1e-9

# Where it breaks
zero = sb.simulate(
    proportional(10, 1),
    lambda s: {"zero": sb.kaplan_meier(s).sf(2) == 0},
    replicates,
    seed,
).to_frame()
assert abs(zero["mean"][0] - at_zero) < 4 * zero["mcse"][0]
claim("42%", at_zero)
thinned = moments(sb.Design(10, life, at_once), np.log(3 / 2))
claim("0.009", thinned.bias)
claim("20%", 1 - thinned.asymptotic_variance / thinned.variance)
claim("0.009", largest.select(quantity="Two or more at risk").max())
claim("0.36", largest.select(Design="Fixed stop", quantity="Up to t = 2"))
claim("0.51", largest.max())
assert np.isclose(float(largest.max()), float(bias.max()))
for design in many.values():
    assert largest_bias(design)["Two or more at risk"] < 0.009

# What to do in practice
assert found["Bias"][safe].max() < 0.003
assert (found["Variance"] ** 0.5 > 50 * found["Bias"])[safe].all()

# Try this
claim("1.15", np.log(10) / 2)
claim("2.30", np.log(100) / 2)
assert np.isclose(summary(1, np.log(100) / 2, 100)["Expected at risk"], 1)
claim("2.5", -np.log(0.08))
longer = moments(sb.Design(10, life, sb.TypeI(-np.log(0.08))), times)
assert np.allclose(longer.bias, 0, atol=1e-8)
assert np.allclose(longer.variance, life.sf(times) * life.cdf(times) / 10)

# Exercises
assert abs(taylor - by_hand.mean) < 1e-14
needed = (by_size[["Bias", "Efron's bound"]] < 0.01).idxmax()
claim("45", needed["Bias"])
claim("244", needed["Efron's bound"])
claim("0.11", by_size.loc[needed["Bias"], "Variance"] ** 0.5)
assert by_size.loc[needed["Bias"], "Expected at risk"] < 1
claim("0.339", moments(proportional(10, 2), np.inf).mean)
claim("0.074", moments(proportional(1000, 2), np.inf).mean)
