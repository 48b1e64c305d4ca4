from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import survbook as sb
from survbook.book import claim

# Four tests, four answers
assert np.allclose(by_hand.statistic, [4 / 3, 6 * np.log(3) - 4, 4, 12])
claim("3.84", stats.chi2.isf(0.05, 1))

# Size
sizes = size.table().wide()
claim("5.5%", sizes.loc[(0.2, 5), LR])
claim("13.3%", sizes.loc[(0.2, 5), "wald-null"])
claim("5.1%", sizes[LR].min())
claim("5.5%", sizes[LR].max())
claim("7%", sizes.xs(25, level="n")["wald-null"].min())
claim("7%", sizes.xs(25, level="n")["wald-null"].max())
assert (sizes.xs(5, level="n")["wald-null"] > 0.1).all()
assert ((sizes["score"] - 0.05) / (sizes["wald-null"] - 0.05) < 1 / 3).all()
claim("2.9%", power(0.8, 10)[LR])
claim("8.0%", over_all_samples(0.8, 10, LR)[0])
claim("8.0%", rare.select(share=0.8, quantity="over all samples"))
folder = Path(__file__).parents[1] / "snapshots" / "05-ci-comparison"
stopped = pd.read_csv(folder / "lowest-coverage.csv", index_col="interval")
claim("16%", 1 - stopped["over all samples"][LR])

# Power in both directions
claim("0.702", raw.select(rate=2, n=10, quantity="wald-null"))
claim("0.441", raw.select(rate=2, n=10, quantity=LR))
claim("0.554", fair.select(rate=2, n=10, quantity="wald-null"))
claim("0.431", fair.select(rate=2, n=10, quantity=LR))
claim("0.542", fair.select(rate=0.5, n=10, quantity=LR))
claim("0.001", fair.select(rate=0.5, n=10, quantity="wald-null"))
claim("0.003", fair.select(rate=2, n=5, quantity="wald"))
lowest = curves.select(kind="Size corrected").wide().min()
assert lowest[LR] > 0.0499
assert (lowest.drop(LR) < 0.045).all()

# Other kinds of censoring
b, kappa = as_intended("uniform", 0.2), 1 / as_intended("Weibull", 0.2)
tail = stats.norm.cdf(-1 / (kappa * np.sqrt(2)))
seen = np.sqrt(np.pi) / kappa * np.exp(1 / (4 * kappa**2)) * tail
assert np.allclose([(1 - np.exp(-b)) / b, 1 - seen], 0.2)
exactly = schemes.wide()["exponential, exact"]
gaps = schemes.wide()[list(FAMILIES)].sub(exactly, axis=0).abs()
assert (gaps.exponential < 4 * schemes.wide("mcse").exponential).all()
assert gaps.to_numpy().max() < 0.02

# How many subjects?
claim("23", plan.select(share=0.2, quantity="subjects"))
claim("21", plan.select(share=0.2, quantity="subjects by formula"))
claim("20", subjects(0.5, 0.2)["exact"])
claim("204", subjects(1.25, 0.2)["exact"])
assert plan.wide()["expected failures"].between(18, 20).all()
higher = counts.select(sign="A higher rate").wide()
assert (higher.exact > higher.formula).all()

# Published beside recomputed
claim("0.867", summarise(np.ones(15))["area"])
worked = table3.pivot("test", rows="quantity").wide()
noise = simulated.wide("mcse")
assert (abs(simulated.wide() - worked) <= 4 * noise + 1e-4).all(axis=None)
claim("45%", obtained["uniform", 1, 0.05])
claim("50%", obtained["uniform", 1, 0.2])
claim("58%", obtained["uniform", 1, 0.4])
uniform = obtained.table().select(censoring="uniform").wide()
assert np.ptp(uniform.loc[2]) < np.ptp(uniform.loc[1])
script = obtained.table().select(censoring="Weibull, as in the script")
claim("47%", script.select(rate=1, aim=0.05))
claim("35%", script.select(rate=1, aim=0.4))
assert float(script.select(rate=15).max()) < 0.001
intended = areas.select(study="As meant").wide()
claim("0.79", intended.uniform[0.05])
claim("0.62", intended.uniform[0.4])
assert all(intended[family].is_monotonic_decreasing for family in FAMILIES)

# Try this
fixed = sb.grid(design, **cases, censoring={"Type I": sb.TypeI})
added = sb.simulate(fixed, rejects, replicates, seed).table().wide().power
assert abs(added.to_numpy() - exactly.to_numpy()).max() < 0.02
claim("64", subjects(1.5, 0.2)["exact"])

# Exercises
claim("0.738", ceiling)
claim("0.738", huge)
guessed = critical(0.2, 10)
assert all(abs(guessed[m] - 3.84) < 0.1 for m in [LR, "wald"])
claim("5.1%", sb.exact.power(design(0.5, 10), LR, critical=guessed[LR]))
claim("6.7%", sb.exact.power(design(0.5, 10), "wald", critical=guessed["wald"]))
claim("70%", lost)
claim("44", patients)
claim("0.81", sb.simulate(real, detects, replicates, seed).table())
historical = sb.Design(1, stats.expon(scale=2), entry).censored_share
claim("52%", historical)
claim("29", sb.exact.sample_size(0.5, historical))
