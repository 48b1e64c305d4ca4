import numpy as np
from scipy import stats

import survbook as sb
from survbook.book import claim

slack = 2 * np.sqrt(0.05 * 0.95 / fewer)
first, later = "first entry", "five at risk"

# Five subjects, by hand
assert table.at_risk[:3].tolist() == [3, 4, 3]
assert np.allclose(table.sf[:3], [2 / 3, 1 / 2, 1 / 3])
unaware = sb.kaplan_meier(sb.Sample(five.time, five.event))
assert np.allclose(unaware.sf([3, 5, 6]), [4 / 5, 3 / 5, 2 / 5])

# What ignoring entry costs
claim("79%", means.select(k=0.7, t=3, curve="entry ignored"))
claim("54%", means.select(k=0.7, t=3, curve="truth"))
shown = means.select(t=list(range(1, 11))).pivot("curve").wide()
error = shown.sub(shown.truth, axis=0)
assert error["entry allowed for"].abs().max() < 0.01
assert (error["entry ignored"] > 0).all()
assert (error["clock restarted"][0.7] > 0).all()
assert (error["clock restarted"][2] < 0).all()
assert (yearly[2].draw(2000, seed).start == 0).mean() > 0.99

# A thin start
claim("96", men.n)
claim("777", np.sort(men.time)[0])
claim("781", np.sort(men.time)[1])
claim("782", np.sort(men.entry)[2])
claim("94", (men.entry > 781).sum())
assert from_first.at_risk(781) == 1 and from_first.sf(781) == 0
claim("12", from_seventy.at_risk(840.5))
claim("1,009", median)
claim("84", median / 12)
claim("927", from_seventy.quantile_interval(0.5, bp).low)
claim("1,036", from_seventy.quantile_interval(0.5, bp).high)
unaware = sb.kaplan_meier(sb.Sample(seventy.time, seventy.event))
claim("44", unaware.quantile(0.5) - median)

# An interval that remembers
lowest = float(coverage.select(method=bp).min())
claim("96%", np.floor(100 * lowest) / 100)
claim("37%", weibull[2].sf(6))
claim("76%", sixth.select(start=first, method="log").min())
claim("86%", sixth.select(start=first, method="log-log").min())
claim("88%", sixth.select(start=later, method="log").min())
claim("94%", sixth.select(start=later, method="log-log").min())
thin = {"n": 15, "k": 0.7, "entry": "late", "start": first, "method": "log"}
assert float(coverage.select(**thin).max()) < 0.85
cells = coverage.select(method="log", start=first).to_frame()
cell = cells.loc[cells.value.idxmin()]
early = designs[cell.n, cell.entry, cell.k].draw(2000, seed)
unbroken = sb.kaplan_meier(early).sf(cell.t) == 1
assert unbroken[early.start < cell.t].mean() > 0.9
claim("0.478", 0.025 ** (1 / 5))
assert 0.025 ** (1 / 5) < 0.5 < 0.025 ** (1 / 6)
claim("0.61", width.select(n=30, entry="steady", start=first))
claim("0.48", width.select(n=30, entry="steady", start=later))
drawn = designs[15, "steady", 2].draw(5, seed)
moved = sb.kaplan_meier(start_with(5, drawn))
alone = [
    sb.kaplan_meier(drawn.replicate(i).given(a))
    for i, a in enumerate(moved.start)
]
assert [km.at_risk(km.start + 1e-9) for km in alone] == [5] * 5
assert np.allclose(
    np.swapaxes(moved.sf_interval(years), 0, 1),
    [km.sf_interval(years) for km in alone],
)

# Fits and comparisons
by_ratio = fits.select(method=lr)
lowest = float(by_ratio.select(quantity="covers").min())
claim("92%", np.floor(100 * lowest) / 100)
claim("96%", by_ratio.select(quantity="covers").max())
claim("77%", fits.select(method="wald", quantity="covers").min())
too_high = by_ratio.select(quantity="lower too high")
claim("5.5%", too_high.select(k=0.7, n=15).max())
claim("5.7%", too_high.select(k=2, n=15).max())
assert (too_high.wide() > by_ratio.select(quantity="upper too low").wide()).all(
    axis=None
)
hardest = by_ratio.select(n=15, k=0.7, entry="late")
claim("7%", hardest.select(quantity="no interval"))
claim("58%", hardest.select(quantity="lower limit 0"))
lowest = float(fits.select(method=bp, quantity="covers").min())
claim("97%", np.floor(100 * lowest) / 100)
assert float(fits.select(method=bp, quantity="no interval").max()) == 0
rightly = compared.select(entry="allowed for")
claim("95%", rightly.select(quantity="hazard ratio covers 1").min())
claim("6%", rightly.select(quantity="log-rank rejects").max())
false = compared.select(entry="ignored", quantity="log-rank rejects")
claim("19%", false.max())
assert (false.wide().loc[30] > false.wide().loc[15]).all()

# Five units, inspected
assert np.allclose(sb.turnbull(units).to_frame().mass, [1 / 3, 2 / 3])
claim("167", plant["parts"].n)
claim("432", plant["wheels"].n)
b10 = models["parts"].quantile_interval(0.1, method=lr)
claim("479", models["parts"].quantile(0.1))
claim("350", b10.low)
claim("614", b10.high)
missed = []
for name, data in plant.items():
    boxes, sf = (
        sb.turnbull(data).to_frame().query("high < inf"),
        models[name].sf,
    )
    above = sf(boxes.high) - boxes.sf - boxes.mass
    missed += [
        gap for gap in np.maximum(boxes.sf - sf(boxes.low), above) if gap > 0
    ]
assert len(missed) == 1
claim("0.02", missed[0])

# What the date of discovery costs
fair = bias.select(plan=plans[:3])
claim("0.14", fair.select(method="discovery").min())
claim("0.40", fair.select(method="discovery").max())
claim("0.1%", covered.select(plan="shared", n=30, method="discovery").min())
claim("0.06", fair.select(method="midpoints", k=0.7).min())
claim("0.20", fair.select(method="midpoints", k=0.7).max())
level_density = bias.select(plan=plans[:2], method="midpoints", k=2)
assert level_density.wide().abs().max().max() < 0.01
assert fair.select(method="intervals").wide().abs().max().max() < 0.03
claim("93%", covered.select(plan=plans[:2], method="intervals").min())
lowest = float(covered.select(plan="once", method="intervals").min())
claim("91%", np.floor(100 * lowest) / 100)
too_high = errors.select(plan=plans[:3], quantity="lower too high")
claim("3.7%", too_high.select(k=0.7).max())
claim("5.8%", too_high.select(k=2).max())
claim("17%", errors.select(plan="once", n=15, quantity="no interval").max())
assert float(covered.select(method="Clopper-Pearson").min()) > 0.95 - slack
wide = widths.wide()
price = wide["Clopper-Pearson"] / wide.intervals
assert price["shared"].max() < 1.2 and 1.9 < price["staggered", 30] < 2.2
assert wide["Clopper-Pearson"]["once"].min() > 0.85

# Where it breaks
ill = sb.Design(20_000, stats.expon(scale=2))
well = sb.Design(16_375, stats.expon(scale=10), entry=stats.randint(2, 3))
referred = sb.Trial({"ill": ill, "well": well}).draw(rng=seed)
claim("0.37", sb.kaplan_meier(referred).sf(2))
claim("0.59", (ill.lifetime.sf(2) + well.lifetime.sf(2)) / 2)
claim("55%", 1 / (1 + well.lifetime.sf(2)))
mixed = dependent.select(disease="two kinds")
claim("66%", mixed.select(n=30, quantity="covers"))
claim("73%", mixed.select(n=30, quantity="rejects"))
claim("44%", mixed.select(n=15, quantity="rejects"))
claim("6%", dependent.select(disease="one kind", quantity="rejects").mean())
prompted = bias.select(plan="on complaint")
claim("0.13", -float(prompted.select(method="intervals").min()))
claim("62%", covered.select(plan="on complaint", method="intervals").min())
assert float(prompted.select(method="discovery").max()) < 0.04

# Try this
prompt = design(30, stats.randint(0, 1), 2)
same = list(three_ways(prompt.draw(20, seed), prompt).values())
assert np.allclose(same[0], same[1]) and np.allclose(same[0], same[2])
lives, span = plants[30, "shared", 2].draw(50, seed).time, []
for visits in ([0, 3, 6, np.inf], [0, 2, 6, np.inf]):
    after = np.searchsorted(visits, lives)
    seen = sb.Inspections(np.take(visits, after - 1), np.take(visits, after))
    span.append(np.diff(sb.turnbull(seen).sf_interval(3), axis=0).mean())
assert span[1] > 1.5 * span[0]

# Exercises
claim("23", five.exposure)
claim("31", five.time.sum())
claim("5.75", exponential_means[0])
claim("7.75", exponential_means[1])
claim("0.025", limits[0].low)
claim("0.996", limits[1].low)
claim("0.930", pooled[0])
assert np.allclose(pooled, 1 - 6 / 86)
claim("648", dated.quantile(0.1))
assert dated.quantile(0.1) > b10.high
