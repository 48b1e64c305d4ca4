import numpy as np
from scipy import integrate, optimize, stats

import survbook as sb
from survbook.book import claim

lr = "likelihood-ratio"

# The opening
three = tails.select(censoring="Type II", share=0.7, n=10, method="wald")
claim("344", weibull.quantile(0.1))
claim("69%", 1 - three.wide().loc["B10"].sum())
claim("61%", 1 - three.wide().loc["scale"].sum())
claim("4", weibull.quantile_interval(0.1).low)
assert designs["Type II", 0.7, 10].censoring == sb.TypeII(3)

# The exponential, by hand
claim("5,400", test.exposure)
claim("1,800", exponential.params["scale"])
exact = 2 * 5400 / stats.chi2.ppf([0.975, 0.025], 6)
claim("747", exact[0])
claim("8,728", exact[1])
u = 1800 / exact[0]
r, q = np.sqrt(6 * (u - 1 - np.log(u))), np.sqrt(3) * (u - 1)
claim("1.52", np.sqrt(3) * np.log(u))
claim("1.78", r)
claim("1.96", r + np.log(q / r) / r)
claim("747", by_hand.select(method="r-star", limit="low"))

# Two parameters
lower = b10.wide().low
claim("159", lower["wald"])
claim("56", lower[lr])
claim("4.0", lower["r-star"])
claim("2.4", lower["exact"])
claim("3.0%", chance_below(lower["r-star"], test))
assert np.isclose(weibull.sf_interval(lower["r-star"]).low, 0.9)
bound = timed.quantile_interval(0.1).low
assert np.isclose(timed.sf_interval(bound).low, 0.9)
# The theorem: under Type II stopping, the exact pivot is uniform.
batch = designs["Type II", 0.7, 10].draw(1000, rng=seed)
pivots = [chance_below(truth["B10"], batch.replicate(i)) for i in range(1000)]
assert stats.kstest(pivots, "uniform").pvalue > 0.001
# The shift: half a failure, for a heavily censored exponential.
rare = sb.fit(sb.Sample.parse("1 2 3" + " 4+" * 3000), "exponential")
shifted = rare.to_frame().loc["scale", ["low", "high"]]
u = rare.params["scale"] / np.array(shifted)
r = np.sign(u - 1) * np.sqrt(6 * (u - 1 - np.log(u)))
pivots = r + np.log(np.sqrt(3) * (u - 1) / r) / r - 1 / (2 * np.sqrt(3))
assert pivots.round(2).tolist() == [1.96, -1.96]

# The folded formulas, as printed, give 1.96 at the library's lower limit.
y, failed = np.log(timed.data.time), timed.data.event
a1, wp, y0 = timed.params["shape"], np.log(-np.log(0.9)), np.log(bound)


def height(a, w):
    return 3 * np.log(a) + np.sum(failed * w - np.exp(w))


a0 = optimize.minimize_scalar(
    lambda a: -height(a, wp + a * (y - y0)), bounds=(0.01, 9)
).x
w, w0 = a1 * (y - np.log(timed.params["scale"])), wp + a0 * (y - y0)
x, v, xi = np.array([w**0, w]), np.array([w**0, 1 + w]), np.array([1, wp])
inverse = np.linalg.inv(np.exp(w) * x @ x.T + np.diag([0, 3]))
eta = inverse @ xi / np.sqrt(xi @ inverse @ xi)
terms = np.diag(x.T @ inverse @ v) * (eta @ v) - (eta @ x) * (eta @ v) ** 2 / 2
slope, J = np.sum(np.exp(w0) - failed), 3 / a0**2 + np.exp(w0) @ (y - y0) ** 2
q = slope * a1 * np.sqrt(J * np.linalg.det(inverse)) * (a0 / a1) ** 2
r = np.sqrt(2 * (height(a1, w) - height(a0, w0)))
shift = (np.exp(w) * terms)[~failed].sum()
assert np.isclose(
    r + np.log(q / r) / r - shift, stats.norm.isf(0.025), atol=1e-4
)


# Steps 2 to 5: the expected sum over the censored units is the divergence of η,
# here for a Weibull test of one unit that stops at the log time 0.3.
def information(mu, sigma):
    def integrand(w):
        return np.outer([1, 1 + w], [1, 1 + w]) * np.exp(w - np.exp(w))

    return integrate.quad_vec(integrand, -40, (0.3 - mu) / sigma)[0]


def direction(mu, sigma):
    toward = np.linalg.solve(information(mu, sigma), xi)
    return toward / np.sqrt(xi @ toward)


by_mu = direction(1e-4, 0.5) - direction(-1e-4, 0.5)
by_sigma = direction(0, 0.5 + 1e-4) - direction(0, 0.5 - 1e-4)
w, eta = 0.3 / 0.5, direction(0, 0.5)
x, v = np.array([1, w]), np.array([1, 1 + w])
first = x @ np.linalg.solve(information(0, 0.5), v) * (v @ eta)
expected = np.exp(w - np.exp(w)) * (first - (x @ eta) * (v @ eta) ** 2 / 2)
assert np.isclose(0.5 * (by_mu[0] + by_sigma[1]) / 2e-4, expected, rtol=1e-5)

# The main experiment reuses r* where the adjusted interval has no shift.
for unshifted in [("none", 0, 5), ("Type II", 0.7, 10)]:
    fit = sb.fit(designs[unshifted].draw(100, seed))
    both = [list(intervals(fit, m).values()) for m in ["r-star", "adjusted"]]
    assert np.allclose(*both)

# The error in each tail
wald = tails.select(method="wald", target="B10").select(
    quantity="lower limit too high"
)
claim("29%", wald.max())
assert float(wald.select(n=30).min()) > 0.05
claim("17%", tails.select(method=lr).max())
claim(
    "6.8%", tails.select(method="r-star", censoring=["Type I", "uniform"]).max()
)
adjusted = tails.select(method="adjusted").to_frame()
claim("3.6%", adjusted.value.max())
assert (adjusted.value < 0.035 + adjusted.mcse).all()
assert len(adjusted) > 100
top = adjusted.nlargest(3, "value")
assert np.allclose(top.n * (1 - top.share), 3)
assert float(tails.select(method="r-star", target="B10").max()) < 0.035
claim("15%", stats.binom.cdf(1, 10, 0.3))
lost = [(d.draw(2000, seed).failures < 2).mean() for d in designs.values()]
assert 0.13 < max(lost) < 0.17

# The other families
claim("3.4%", own.max())

# What it costs
widths = cost.select(quantity="width").wide()
assert (widths.adjusted < widths.wald).all()
claim("0.41", heavy.select(censoring="Type II", n=10, method="adjusted"))
claim("0.28", heavy.select(censoring="Type II", n=10, method="wald"))
widths = heavy.select(n=[10, 20]).wide()
assert (widths.adjusted > widths.wald).all()
claimed = cost.select(
    censoring="Type II", quantity="lower limit ÷ truth"
).wide()
claim("66%", claimed.wald[10])
claim("29%", claimed.adjusted[10])
claim("56%", claimed.adjusted[30])

# A wrong family
early = families.select(life="B1", lifetime="weibull", fitted="lognormal")
claim("6%", early.select(n=10))
claim("22%", early.select(n=100))
slack = 2 * np.sqrt(0.025 * 0.975 / (replicates // 4))
assert float(families.select(life="B10").max()) < 0.025 + slack
assert float(families.select(fitted="weibull").max()) < 0.025 + slack
right = families.where(lambda lifetime, fitted: lifetime == fitted)
assert float(right.max()) < 0.025 + slack
assert float(right.select(n=10).mean()) < 0.02

# A known shape
claim("22", sb.exact.units_to_demonstrate(0.9))
assert 0.9**22 < 0.1 < 0.9**21
claim("6", units)
shown = assumed.sf_interval(1000, confidence_level=0.9, alternative="greater")
assert np.isclose(shown.low, 0.1 ** (1 / 24)) and shown.low > 0.9
claim("28%", risk.select(k=1, duration=2))
assert (
    float(risk.select(k=2).max()) < 0.1 < float(risk.select(k=3, duration=0.5))
)
claim("3%", over.select(shape=2).max())
claim("14%", over.select(shape=1.5, n=10))
claim("70%", over.select(shape=1, n=10))
claim("99%", over.select(shape=1, n=30))

# The ball bearings
fitted = compared.pivot("quantity").wide()
claim("28.1", fitted.estimate[23])
claim("15.2", fitted["adjusted, low"][23])
claim("10.8", fitted["adjusted, low"][3])
claim("23.3", fitted["wald, low"][3])
assert fitted["wald, low"][3] > fitted["wald, low"][23]
whole = bearings.select(failures=23, confidence=level, quantity="adjusted, low")
claim("21.8", whole.select(family="lognormal"))
assert stopped.failures.tolist() == list(range(3, 24))
assert round(lives[-1] / lives[2]) == 5
claim("2.1", sb.fit(stopped).params["shape"][-1])
claim("4.1", sb.fit(stopped).params["shape"][0])
inside = np.array(
    [
        fitted["adjusted, low"] / fitted["exact, low"],
        fitted["exact, high"] / fitted["adjusted, high"],
    ]
)
assert np.allclose(inside[:, :3], 1, atol=0.05) and (inside[:, 3] > 1.05).all()

# Where it breaks
claim("7.6%", broken.select(failures=3, late=0.01, target="shape"))
claim("4.4%", broken.select(failures=2, late=0).max())
claim("12%", broken.select(failures=2, late=0.01).max())
assert float(broken.select(failures=3, late=0.01, target="B10")) < 0.035

unlucky = lucky.select(n=20, seen="3 or more", target="B10")
claim("9.6%", unlucky.select(limit="upper"))
claim("9.6%", lucky.max())
claim("4.1%", lucky.select(seen="2 or more").max())
assert float(lucky.select(target="B10", limit="lower").max()) < 0.01

# Try this
for kind in ["Type I", "Type II"]:
    draws = {
        k: sb.censored_design(10, stats.weibull_min(k), kind, 0.4)
        for k in (0.5, 2)
    }
    low = {
        k: sb.fit(d.draw(50, 1)).quantile_interval(0.1).low ** k
        for k, d in draws.items()
    }
    assert np.allclose(low[0.5], low[2], rtol=1e-4, equal_nan=True)

falling = stats.weibull_min(0.5)
batch = sb.censored_design(10, falling, "uniform", 0.4).draw(2000, seed)
low, high = sb.fit(batch).quantile_interval(0.1)
assert (
    max(np.mean(low > falling.ppf(0.1)), np.mean(high < falling.ppf(0.1)))
    < 0.035
)

skewed = stats.lognorm(1 / 2)
batch = sb.censored_design(10, skewed, "Type II", 0.7).draw(2000, seed)
fit = sb.fit(batch, "lognormal")
usual, ours = (
    np.mean(fit.quantile_interval(0.1, method=m).low > skewed.ppf(0.1))
    for m in ["wald", "adjusted"]
)
assert usual > 3 * ours

# Exercises
claim("5.0", timed.quantile_interval(0.1).low)
claim("872", weibull.quantile_interval(0.1).high)
claim("913", timed.quantile_interval(0.1).high)
claim("51%", plans.select(failures=0, quantity="passes"))
claim("68%", plans.select(failures=1, quantity="passes"))
claim("80%", plans.select(failures=2, quantity="passes"))
claim("38", plans.select(failures=1, quantity="units"))
claim("52", plans.select(failures=2, quantity="units"))
claim("0.55", free.low)
claim("0.65", weibull.sf_interval(300).low)
