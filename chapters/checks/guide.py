"""The guide quotes the chapters' snapshots, which their own checks guard.

For each of its questions, this file names every table that measures the call,
and claims the worst of their cells. See evidence.py.
"""

import runpy
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import survbook as sb

here = Path(__file__).parent
guide = runpy.run_path(str(here / "evidence.py"))["Evidence"](here.parent)
question, cells, set_aside = guide.question, guide.cells, guide.set_aside
says, lowest, highest = guide.says, guide.lowest, guide.highest
subjects = guide.subjects
bp, lr = "beta-product", "likelihood-ratio"
#: What the chapters' tables call the methods that the guide recommends.
METHODS = {bp, "adjusted", "auto", "calibrated", "conditional", "cvm"}
METHODS |= {"default", "gamma", "melded", "permutation", "Clopper-Pearson"}
TAILS = ["too high", "too low", "worst tail"]

# One group, with no model
question("What share survives beyond a given time?")
covers = cells("9/worst-coverage 9/middle-coverage 9/coverage-by-design", bp)
front = cells("index/coverage index/lowest-coverage", bp)
lowest("95.0%", covers, front, cells("9/exact-coverage", bp))
highest("2.6%", cells("9/hard-designs", "S(t)"))
subjects(5, 80, covers, front)

question("What is the median")
lowest("95.2%", covers := cells("9/median", bp, "lowest coverage"))
highest("82%", cells("9/median", bp, "no upper end"))
subjects(10, 50, covers)

question("How much time is lived")
one = "9/restricted-mean", "one group"
lowest("96.5%", covers := cells(*one, bp, unless=["width"]))
highest("2.3%", cells("9/hard-designs", "mean"))
lowest("72%", cells(*one, "wald", unless=["width"]))
subjects(10, 50, covers)

question("Where does the whole curve")
covers = cells("9/bands", "hall-wellner", "arcsine")
lowest("95.5%", cells("9/bands", "hall-wellner", "to median"))
lowest("91.5%", covers)
subjects(10, 50, covers)

question("Is the curve biased")
bias = cells("3/moments 3/smallest-sample", "Bias")
at_risk = cells("3/moments 3/smallest-sample", "Expected at risk")
early = bias[at_risk.to_numpy() >= 2]
highest("0.009", early, cells("3/largest-bias", "Two or more at risk"))
ten = cells("3/largest-bias", unless=["n = 2, β = 2"])
highest("0.45", ten, bias, cells("3/tail-rules", "Bias, carry"))
highest("0.51", cells("3/largest-bias"))

question("Is a smoother curve")
ratios = cells("4/mse-ratio 4/mse-extremes 4/weibull-ratios")
lowest("0.49", ratios)
highest("3.8", ratios)
subjects(10, 30, ratios)

# A life test
question("What is the B10 life?")
planned = cells("10/worst-tail 10/tails", "adjusted", "B10")
highest("3.1%", planned, cells("10/other-families", "B10"))
highest("29%", cells("10/worst-tail 10/tails", "wald", "B10"))
highest("9.6%", cells("10/failures-seen", "B10", "3 or more"))
others = cells("10/failures-seen", "B10", unless=["3 or more"])
highest("4.1%", others, cells("10/hard-cases", "B10"))
subjects(5, 30, planned)

question("What are the shape")
both = ["shape", "scale"]
highest("3.6%", planned := cells("10/worst-tail 10/tails", "adjusted", both))
highest("39%", cells("10/worst-tail 10/tails", "wald", both))
few = cells("10/failures-seen", both), cells("10/hard-cases", both, "late=0")
highest("4.9%", *few)
highest("12%", cells("10/hard-cases", both))
subjects(5, 30, planned)

question("What is the B1 life, if")
# The fitted family heads a column, and the true one labels a row.
highest("2.7%", wrong := cells("10/wrong-family", "column=weibull"))
highest("22%", cells("10/wrong-family", "column=lognormal"))
subjects(10, 100, wrong)

question("What can be said from one failure")
highest("3.4%", cells("10/wrong-shape", "shape=2"))
highest("99%", cells("10/wrong-shape"))

question("How many units must survive")

question("What is the mean of exponential")
covers = cells("5/coverage", lr)
given = cells("5/lowest-coverage", lr, "given a failure")
lowest("93.0%", covers, given, cells("5/simulated", lr, unless=["replicates"]))
lowest("84%", cells("5/lowest-coverage", lr))
assert cells("5/coverage 5/lowest-coverage", "exact-type1").min() > 0.95 - 1e-6
assert cells("5/weibull").min() < 0.01
subjects(5, 100, covers)

question("Is an exponential failure rate")
size = cells("6/size", lr)
other = cells("6/uniform-as-meant 6/weibull-as-meant", lr, "size")
highest("6.4%", size, other, cells("6/schemes", "rate=1"))
highest("8.0%", cells("6/rare-failures"))
# The test rejects just when the interval misses.
highest("16%", 1 - cells("5/lowest-coverage", lr))
subjects(5, 25, size, other)

# Two groups
question("How many subjects does the trial")
lowest("79%", cells("11/planned-power", "corrected"))
lowest("56%", cells("11/planned-power", "Schoenfeld"))


def hazard_ratio_covers(method):
    return (
        cells("11/ratio-errors 11/ratio-by-design", method, "covers"),
        cells("11/hard-designs 11/exact-coverage", method),
        1 - cells("11/ratio-power", method, "size"),
    )


question("How much lower is one group's hazard")
covers = hazard_ratio_covers("auto")
lowest("94.0%", *covers, 1 - cells("11/wrong-family", "hazard ratio"))
tails = cells("11/ratio-errors 11/ratio-by-design", "auto", TAILS)
highest("3.1%", tails, cells("11/rivals", "auto", unless=["power"]))
# In the trials with ties, the default is mid-p.
lowest("83%", cells("11/ties", "mid-p", "covers"))
highest("0.6%", cells("11/ratio-errors", "auto", "no interval"))
subjects(10, 100, *covers)

question("What is the hazard ratio, when each limit")
lowest("95.4%", *(covers := hazard_ratio_covers("conditional")))
subjects(10, 100, *covers)

question("What is the hazard ratio, when many times")
lowest("94%", cells("11/heavy-ties", "calibrated", "covers"))
lowest("77%", cells("11/heavy-ties 11/ties", "wald", "covers"))

question("What is the hazard ratio within")
lowest("94.8%", cells("11/strata", "within", "covers"))
lowest("81%", cells("11/strata", "pooled", "covers"))
highest("6.0%", cells("11/strata", "within", "ratio=1", "log-rank rejects"))

question("How many more survive")
effects = cells("11/errors-by-effect", "difference", "covers")
lowest("96.9%", effects, cells("11/other-errors", "melded", "covers"))
others = ["restricted mean", "time ratio"]
lowest("67%", cells("11/other-errors", "wald", "covers", unless=others))

question("How much time is gained")
two, gain = ("9/restricted-mean", "difference"), ("restricted mean", "covers")
covers = cells(*two, bp, unless=["width"]), cells("11/other-errors", *gain, bp)
lowest("97.6%", *covers, cells("11/errors-by-effect", *gain))
wald = cells(*two, "wald", unless=["width"])
lowest("73%", wald, cells("11/other-errors", *gain, "wald"))

question("How many times longer")
adjusted = "11/other-errors", "time ratio", "adjusted"
highest("3.3%", cells(*adjusted, TAILS))
highest("28%", cells(*adjusted, "no interval"))
highest("15%", cells("11/wrong-family", "time ratio"))

question("Do two or more groups differ")
size = cells("9/logrank-size 9/unequal-censoring", "permutation")
highest("7.8%", size)
usual = cells("9/logrank-size 9/unequal-censoring", "asymptotic")
highest("12%", usual)
subjects(10, 50, size)

# An accelerated test
question("What is the B10 life at the stress")
sides = ["lower limit too high", "upper limit too low"]
tails = cells("13/tails", "B10", "adjusted")
near = cells("13/distance", "adjusted", sides), cells("13/plans", sides)
b10 = "13/hard-cases", "B10", "default"
hard = cells(*b10, unless=["inspected", "late entry", "two ovens"])
straight = cells("13/wrong-law", "share=0", sides)
highest("3.3%", tails, *near, hard, straight)
highest("5.9%", cells(*b10, unless=["two ovens"]))
highest("9.4%", cells(*b10))
wald = cells("13/tails 13/hard-cases", "B10", "wald")
highest("29%", wald, cells("13/distance", "wald", sides))
highest("40%", cells("13/wrong-law", sides))
subjects(6, 30, tails, *near)

question("What is the B1 life in use")
highest("2.4%", wrong := cells("13/wrong-family", "column=weibull"))
highest("29%", cells("13/wrong-family", "column=lognormal"))
subjects(12, 60, wrong)

question("What is the activation energy")
highest("3.8%", tails := cells("13/tails", "energy", "adjusted"))
highest("22%", cells("13/tails", "energy", "wald"))
subjects(6, 30, tails)

question("What shape do the lifetimes")
shape = "13/tails 13/hard-cases", "shape"
tails = cells(
    *shape, ["adjusted", "default"], unless=["inspected", "late entry"]
)
highest("4.8%", tails)
highest("48%", cells(*shape, "wald"))
highest("9.8%", cells(*shape, ["adjusted", "default"]))
subjects(6, 30, tails)

question("Does the law fit")
true_law = cells("13/wrong-law", "share=0", "law rejected")
highest("6.0%", cells("13/test-sizes", "adjusted"), true_law)
highest("7.0%", rejected := cells("13/wrong-law", "law rejected"))
subjects(12, 120, rejected)

# Adjusting for covariates
question("What is the hazard ratio, adjusted")
tables = "14/errors 14/errors-by-design 14/hard-designs"
highest("3.5%", tails := cells(tables, "calibrated"))
highest("2.8%", cells("14/exact-errors", "calibrated"))
highest("6.7%", cells(f"{tables} 14/rule-of-ten", "wald"))
highest("20%", cells(f"{tables} 14/rule-of-ten 14/exact-errors", lr))
lowest("76%", cells("14/choosing", "covers"))
subjects(12, 40, tails)

question("What share of subjects like")
highest("3.2%", cells("14/curve-errors", "gamma"))
highest("6.6%", cells("14/rare-group-curve"))
highest("23%", cells("14/curve-errors", "log-log"))
highest("34%", cells("14/designs", "no maximum"))

question("Does each ratio stay")
highest("5.8%", size := cells("14/check-size", "calibrated"))
highest("23%", cells("14/check-size", "chi-squared"))
subjects(20, 40, size)

# Several causes of failure
question("What is the chance of failing from one")
covers = cells("15/coverage", bp, "lowest coverage"), cells("15/late-entry", bp)
lowest("96.6%", *covers)
usual = cells("15/coverage", "log-log", "lowest coverage")
lowest("7.9%", usual, cells("15/late-entry", "log-log"))
subjects(5, 30, *covers)

question("Do groups differ in that chance")
size = cells("15/gray-size"), cells("15/gray-permutation", "asymptotic")
highest("8.3%", *size)
highest("6.1%", cells("15/gray-size", "30 + 30"))
highest("15%", refused := cells("15/gray-ties", "refused"))
# That table counts a refusal as not rejecting.
highest("16%", cells("15/gray-ties", "rejects") / (1 - refused.to_numpy()))
subjects(10, 60, *size)

question("Do they differ, when")
highest("6.3%", cells("15/gray-permutation", "permutation"))

question("By how much do two groups")
lowest("96.4%", covers := cells("15/difference", "melded", "lowest coverage"))
lowest("69%", cells("15/difference", "wald", "lowest coverage"))
subjects(10, 60, covers)

question("Does a treatment act")

question("What is the B10 life of a product")
lowest("95.7%", covers := cells("15/modes", "covers"))
highest("31%", 1 - cells("15/modes", "has an interval"))
subjects(20, 40, covers)

question("How long would it last")
highest("0.45", cells("15/frailty", "no seal failures, if independent"))
lowest("0.33", cells("15/frailty", "no seal failures, in truth"))

# Late entry, and inspections
question("Of those alive at the start")
covers = cells("12/worst-coverage 12/year-six 12/medians", bp)
lowest("96.8%", covers, cells("12/dependent-entry", "one kind", "covers"))
lowest("66%", cells("12/dependent-entry", "covers"))
subjects(15, 30, covers)

question("What is the fitted median")
covers = cells("12/median-errors", "covers"), cells("12/medians", lr)
lowest("92.5%", *covers)
highest("5.7%", cells("12/median-errors", "lower too high"))
highest("7.1%", cells("12/median-errors", "no interval"))
subjects(15, 30, *covers)

question("What is the hazard ratio, with late entry")
allowed = cells("12/groups", "allowed for", "hazard ratio covers 1")
entering = cells("11/hard-designs", "auto", "10 + 10, late entry")
lowest("94.6%", allowed, entering)

question("What share survives beyond a given time, from")
lowest("94.9%", covers := cells("12/inspection-coverage", "Clopper-Pearson"))
subjects(15, 30, covers)

question("Can a fit to the inspections")
fitted = "12/inspection-errors 12/inspection-coverage", ["covers", "intervals"]
lowest("91.5%", covers := cells(*fitted, unless=["on complaint"]))
highest("17%", cells("12/inspection-errors", "no interval"))
lowest("62%", cells(*fitted))
subjects(15, 30, covers)

# Checking an assumption
question("Does a Weibull fit")
highest("5.3%", size := cells("8/size", "cvm"))
highest("11%", cells("8/rounding", "resolution given"))
subjects(20, 50, size)

question("Do subjects wear out")
size = cells("7/size 7/size-other-alternatives", "default")
highest("6.6%", size, cells("7/rounding", "given"))
highest("14%", cells("7/rounding", "ignored"))
highest("99%", cells("7/direction", "wrong"))
subjects(20, 100, size)

question("Do two groups' curves")
highest("5.5%", size := cells("11/crossing-warning", "none"))
subjects(5, 100, size)

question("Is the hazard of censoring")
highest("5.2%", size := cells("2/size", ["exact", "rounded"]))
subjects(10, 100, size)

# What else the book measures
set_aside(
    "the parts of an error that is counted above",
    "5/misses 9/ordinary-misses 9/causes-of-misses 3/any-censoring",
)
set_aside(
    "the two sides of a coverage that is counted above, or the reverse",
    "11/other-errors 11/heavy-ties 15/coverage 15/difference",
    [*TAILS, "covers"],
)
set_aside(
    "full p refuses the same trials as the default, and errs less on each side",
    "11/ratio-errors 11/ratio-by-design 11/rivals",
    "conditional",
)
set_aside("at a ratio of 1, these are misses", "11/ratio-by-design", "rejects")
set_aside("two models for one trial, and their power", "14/adjusting")
set_aside("a width", "13/distance", "lower ÷ upper limit")
set_aside("neither difference refuses", "11/other-errors", "no interval")
set_aside(
    "worked examples, and analyses of one data set",
    """7/prostate-rates 7/prostate-tests 8/bearing-estimates 8/bearing-tests
    8/logit-hazard 8/remission-tests 9/trial-tests 11/by-hand 11/no-failures
    11/three-before-three 12/by-hand 13/by-hand 14/by-hand 14/no-maximum
    14/ovarian 14/veterans""",
)
set_aside(
    "power and width, which are costs and not errors",
    """2/power 2/rank-sum 6/sample-size 7/power 8/power 9/width-by-design
    9/width-ratio 10/width 10/width-heavy 11/exact-power 11/power-by-effect
    12/width 12/inspection-width 15/two-tests""",
)
set_aside(
    "the means and variances of estimates",
    """1/dice 1/four-models 2/frailty 2/model-based 2/status-by-rank 3/greenwood
    4/counter-example 4/moments 4/smallest-sample 4/weibull-means 12/shortcuts
    12/inspection-bias""",
    unless=METHODS,
)
set_aside(
    "methods that the guide does not recommend",
    """1/coverage 8/envelopes 8/false-trend 8/four-models 8/shape-accuracy
    9/own-interval 11/chosen-time""",
    unless=METHODS,
)

guide.check_rows()
harmless = {"width", "mean width", "mean width at 0.75", "power"}
guide.check_tables(METHODS, harmless)

# Every call runs, and none of them warns.
n, lifetime, censoring = 10, stats.weibull_min(2, scale=30), sb.TypeI(40)
arm = sb.Design(30, lifetime, entry=stats.uniform(0, 10))
late, t, u, start = sb.Trial({1: arm, 2: arm}).draw(rng=1), 20, 30, 10
x = sb.Inspections([0, 10, 10, 20, 30], [10, 20, 20, 30, np.inf])
rng, cause, mode = np.random.default_rng(1), "seal", "seal"
s = sb.Sample(
    lifetime.rvs(48, rng),
    np.arange(48) % 7 > 0,
    np.arange(48) % 2,
    covariates={
        "pair": np.arange(48) // 2,
        "age": rng.normal(60, 8, 48),
        "temp": np.repeat([150, 170, 190], 16),
    },
    cause=rng.choice(["seal", "bearing"], 48),
)
km, fit = sb.kaplan_meier(s), sb.fit(s, "weibull")
model = sb.cox(s, "group + age")
life = sb.accelerated(s, "arrhenius(temp)")
for row in guide.rows.values():
    with warnings.catch_warnings(action="error", category=sb.SurvbookWarning):
        eval(row.split("`")[1])
