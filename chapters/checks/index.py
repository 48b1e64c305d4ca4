import numpy as np
from scipy import stats

import survbook as sb
from survbook.book import claim

usual = ["log", "log-log"]

# The figure
assert float(opening.select(method="beta-product").min()) > 0.95
# Without censoring its true coverage comes close to 95%, so allow for noise.
noise = np.sqrt(0.95 * 0.05 / few)
assert float(coverage.select(method="beta-product").min()) > 0.95 - 3 * noise
assert float(opening.select(method=usual, S=truth[[0, -1]]).max()) < 0.3
worst = coverage.min(by=["n", "share", "method"]).select(method=usual)
assert float(worst.max()) < 0.9
held = (coverage.select(method="log-log").pivot("S").wide() > 0.9).mean(axis=1)
assert (held.unstack().diff().iloc[1:] > 0).all(axis=None)
# A table for the guide, which takes each method's worst from the snapshots.
lowest = coverage.select(method=["beta-product"])
book.table(lowest.min(by=["n", "share", "method"]), "lowest-coverage")

# Chapters 4 and 5
half = sb.Design(10, life, sb.ProportionalHazards(1))
pexe = sb.exact.pexe_moments(half, 1)
claim("35%", 1 - pexe.mse / sb.exact.kaplan_meier_moments(half, 1).mse)
fifth = sb.Design(10, life, sb.TypeI(np.log(5)))
for quoted, method in {"94.5%": "likelihood-ratio", "90.7%": "wald"}.items():
    claim(quoted, sb.exact.interval_performance(fifth, method).coverage)

# Chapter 10
three = sb.fit(sb.Design(10, life, sb.TypeII(3)).draw(4000, seed), "weibull")
b10 = life.ppf(0.1)
wald = three.quantile_interval(0.1, method="wald")
claim("70%", round(wald.covers(b10).mean(), 1))
low, high = three.quantile_interval(0.1, method="adjusted")
assert max((low > b10).mean(), (high < b10).mean()) < 0.04


# Chapter 11: a threefold benefit, with 30% of the controls censored
def power(n, method):
    loss = sb.censored_design(n, life, "exponential", 0.3).censoring
    lives = {"treated": stats.expon(scale=3), "control": life}
    trial = sb.Trial({arm: sb.Design(n, lives[arm], loss) for arm in lives})
    ratio = sb.hazard_ratio(
        trial.draw(2000, seed), groups=list(lives), method=method
    )
    return (ratio.pvalue < 0.05).mean()


claim("80%", round(power(27, "auto"), 1))
assert power(10, "auto") < 0.5
assert power(5, "auto") > 2 * power(5, "wald")

# Chapter 12: survival at year 3, under yearly entry
falling = stats.weibull_min(0.7, scale=6)
yearly = sb.Design(
    30, falling, stats.expon(scale=15), entry=stats.randint(0, 6)
)
late = yearly.draw(8000, seed)
claim("54%", falling.sf(3))
claim("79%", sb.kaplan_meier(sb.Sample(late.time, late.event)).sf(3).mean())
