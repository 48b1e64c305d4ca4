"""The guide quotes the chapters' snapshots, which their own checks guard."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import survbook as sb
from survbook import book

chapters, bp = Path(__file__).parents[1], "beta-product"
claimed = []


def claim(quoted, value):
    claimed.append(quoted)
    book.claim(quoted, value)


def read(chapter, name):
    (path,) = chapters.glob(f"snapshots/{chapter:02}-*/{name}.csv")
    table = pd.read_csv(path)
    return table.drop(columns=table.filter(like="(mcse)").columns)


# One group
worst = read(9, "worst-coverage")
claim("95.2%", worst[bp].min())
claim("27%", worst["log-log"].min())
median = read(9, "median").query("method == @bp").set_index("n")
claim("95.2%", median["lowest coverage"].min())
claim("82%", median["no upper end"][10])
means = read(9, "restricted-mean").groupby("quantity").min()
claim("96.5%", means[bp]["one group"])
claim("72%", means.wald["one group"])
bands = read(9, "bands").query("band == 'hall-wellner'")
claim("95.5%", bands["arcsine, to median"].min())
claim("91.5%", bands.arcsine.min())
moments = read(3, "moments")
claim("0.002", moments.Bias[moments["Expected at risk"] >= 2].max())
claim("0.21", moments.Bias.max())
ratios = read(4, "mse-ratio").filter(like="n =")
claim("0.64", ratios.min(axis=None))
claim("1.52", ratios.max(axis=None))

# A life test
tails = read(10, "worst-tail").groupby("target").max()
claim("3.1%", tails.adjusted["B10"])
claim("29%", tails.wald["B10"])
claim("3.6%", tails.adjusted[["shape", "scale"]].max())
claim("39%", tails.wald[["shape", "scale"]].max())
claim("2.7%", read(10, "wrong-family").weibull.max())
claim("22%", read(10, "wrong-family").lognormal.max())
claim("99%", read(10, "wrong-shape").set_index("shape").loc[1].max())
claim("93.8%", read(5, "coverage")["likelihood-ratio"].min())
claim("87%", read(5, "coverage").wald.min())
claim("5.5%", read(6, "size")["likelihood-ratio"].max())

# Two groups
main = read(11, "ratio-errors").set_index("method").covers
hard = read(11, "hard-designs").set_index(["method", "design"])
claim("94.9%", main["mid-p"])
claim("92%", hard["1/5"]["mid-p", "5 + 20"])
full_p = min(main["conditional"], hard.loc["conditional"].min(axis=None))
claim(
    "96%", full_p
)  # No decimal, as the exact curve at 5 + 5 is a little lower.
assert f"{full_p:.1%}" == "96.2%"
tied = read(11, "ties").groupby(["sizes", "method"]).covers.min()
claim("92.5%", tied["40 + 40", "wald"])
claim("83%", tied["40 + 40", "mid-p"])
others = read(11, "other-errors").set_index(["measure", "method"])
at_a_time = others.covers.filter(like="difference").groupby("method").min()
shaped = read(11, "errors-by-effect").groupby("measure").covers.min()
claim("96.9%", min(at_a_time["melded"], shaped["difference"]))
claim("67%", at_a_time["wald"])
gains = [others.covers["restricted mean", bp], shaped["restricted mean"]]
claim("97.6%", min(means[bp]["difference"], *gains))
longer = others.loc["time ratio", "adjusted"]
claim("3.2%", longer[["too high", "too low"]].max())
claim("28%", longer["no interval"])
claim("7.8%", read(9, "unequal-censoring").permutation.max())
claim("12%", read(9, "logrank-size").filter(like="asymptotic").max(axis=None))

# Late entry, and inspections
claim("96.8%", read(12, "worst-coverage")[bp].min())
claim("88%", read(12, "medians")["likelihood ratio"].min())
allowed = read(12, "groups").query("entry == 'allowed for'")
entering = hard.loc["mid-p", "10 + 10, late entry"]
claim("94.6%", min(*allowed["hazard ratio covers 1"], *entering))
fitted = read(12, "inspection-coverage").groupby("plan").intervals.min()
claim("92.9%", fitted[["shared", "staggered"]].min())
claim("79%", fitted["once"])

# Checking an assumption
claim("5.3%", read(8, "size")["bootstrap, cvm"].max())
claim("6.6%", read(7, "size").default.max())

# Every call in the tables runs.
n, lifetime, censoring = 10, stats.weibull_min(2, scale=30), sb.TypeI(40)
arm = sb.Design(20, lifetime, entry=stats.uniform(0, 10))
s, late = sb.datasets.aml(), sb.Trial({1: arm, 2: arm}).draw(rng=1)
km, t, u, start = sb.kaplan_meier(s), 20, 40, 10
x = sb.Inspections([0, 10, 10, 20, 30], [10, 20, 20, 30, np.inf])
page = json.loads((chapters / "guide.ipynb").read_text(encoding="utf-8"))
rows = [
    line for line in page["cells"][0]["source"] if re.match(r"\|.*\? \|", line)
]
assert len(rows) > 20
for row in rows:
    eval(row.split("`")[1])

# A percentage can stand in several rows, so match them one for one.
quoted = re.findall(r"[\d.]+%", "".join(rows))
assert sorted(quoted) == sorted(c for c in claimed if c.endswith("%"))
