import numpy as np
from scipy import stats

import survbook as sb
from survbook.book import claim

# The published bounds
claim("0.532", sb.pexe(sample).sf(9))
claim("0.6", np.prod(m / (m + 1)))
claim("0.4", np.prod(r / (r + 1)))
excess = counter.wide().sub(counter.wide()["Published upper bound"], axis=0)
assert (excess / counter.wide("mcse"))["Simulated mean"].gt(10).all()
claim("0.014", excess["Exact mean"][10])

# Bounds that hold
wide_span = np.append(0, np.geomspace(0.001, 20, 60))
for n in (2, 3, 5, 10, 30, 100, 1000):
    for β in np.geomspace(0.01, 100, 13):
        proved = bounds(proportional(n, β), wide_span)
        paper = bounds(proportional(n, β), wide_span, "published")
        assert (paper.variance_high > proved.variance_high).all()
        assert (paper.low <= proved.low).all()
g = np.linspace(0, 1, 1001)
claim("0.58", min(g * np.exp(-0.5) + (1 - g) * (1 - g + g / np.e)))

# The exact moments
found, noise = check.wide(), check.wide("mcse").filter(like="Simulated")
gaps = found.filter(like="Simulated") - found.filter(like="Exact").to_numpy()
claim("90", gaps.size)
assert (abs(gaps) < 4 * noise).all(axis=None)
mean, variance = found["Exact mean"], found["Exact variance"]
inside = mean.between(limits["Sharp: low"], limits["Sharp: high"])
assert inside.all()
claim("45", len(inside))
width = limits["Sharp: high"] - limits["Sharp: low"]
width /= limits["Published: high"] - limits["Published: low"]
claim("16%", width.min())
claim("57%", width.max())
holds = mean <= limits["Published: high"]
claim("40", holds.sum())
assert not holds.loc[2, :, 2].any()
assert (limits["Published: high"] < limits["Sharp: high"])[holds].any()
claim("4.6", (limits["Published: variance"] / variance).min())
claim("3.3", (limits["Sharp: variance"] / variance).min())

# The PEXE against Kaplan-Meier
relative = ratios.pivot([]).wide().value
claim("35%", 1 - relative[1, 10, 1])
claim("35", (relative < 1).sum())
claim("28%", 1 - relative[1, 10, 0.5])
claim("9%", 1 - relative[1, 30, 0.5])
claim("52%", relative.max() - 1)
claim("2.3", maps.max())
for n in ends:
    ratio = maps.select(n=n).wide().to_numpy()
    left = n * np.exp(-np.outer(1 + map_beta, map_t))
    assert (ratio[(left >= 1) & (-n * np.expm1(-map_t) >= 2)] < 1).all()
    assert (ratio[:, 0] > 1).any()
    best = left[np.arange(len(map_beta)), ratio.argmin(axis=1)]
    assert ((best > 0.5) & (best < 2.5)).all()
bias = both.select(quantity="Bias").wide().T
spread = both.select(quantity="Standard deviation").wide().T
assert bias["PEXE"].iloc[10] < 0 < bias["PEXE"].iloc[-1]
assert (spread["PEXE"] < spread["Kaplan-Meier"]).iloc[2:].all()

# Where it breaks
claim("0.67", by_shape.wide().loc[0.5].min())
claim("0.69", by_shape.wide().loc[0.5].max())
claim("3.8", by_shape.wide().loc[0.01, "Shape 4"])
for _, values in shaped.select(quantity="mean").wide().items():
    assert values.between(sharp.low, sharp.high).all()
gap = by_shape.wide()["Shape 1"] - mse_ratio(proportional(10, 1), same_times)
assert (abs(gap) < 4 * by_shape.wide("mcse")["Shape 1"]).all()

# Published beside recomputed
claim("0.50", ours.select(beta=2, t=2, n=10, quantity="upper bound"))
claim("0.14", np.exp(-2))

# Try this
assert len(holds.loc[1, :, 2]) == 5 and holds.loc[1, :, 2].all()
steep = {8: proportional(10, 1, stats.weibull_min(8))}
steep = sb.simulate(steep, accuracy, replicates, seed, along={"F": ended})
claim("0.7", steep.table().select(design=8, quantity="ratio", F=0.5))
claim("5", steep.table().select(design=8, quantity="ratio", F=0.01))

# Exercises
assert abs(np.mean(finals) - moments(pair, np.inf).mean) < 1e-8
claim("0.577", np.mean(finals))
claim("0.549", bounds(pair, np.inf).low)
claim("0.609", bounds(pair, np.inf).high)
assert alleged < least[10] < moments(corner[10], np.inf).mean
claim("0.508", least[10])
claim("0.493", bounds(corner[10], np.inf, "published").high)
claim("0.493", alleged)
claim("17%", gain)
