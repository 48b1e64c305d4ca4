"""A paragraph for a paper: the methods that this report used, with their references."""

from __future__ import annotations

from collections.abc import Iterator

from survbook.report.lifetimes import curves_of
from survbook.report.models import fits_of, having
from survbook.report.parts import available
from survbook.report.query import CENSORED, INSPECTED
from survbook.report.studies import study_of
from survbook.report.wording import INTERVALS, Voice, family, permuted, series

#: By the citation that the paragraph makes.
REFERENCES = {
    "Aalen and Johansen, 1978": "Aalen, O. O. and Johansen, S. (1978). An empirical transition "
    "matrix for non-homogeneous Markov chains based on censored observations. Scandinavian Journal "
    "of Statistics 5, 141–150.",
    "Akaike, 1974": "Akaike, H. (1974). A new look at the statistical model identification. IEEE "
    "Transactions on Automatic Control 19, 716–723.",
    "Chen et al., 1980": "Chen, Y.-Y., Hollander, M. and Langberg, N. A. (1980). Tests for "
    "monotone mean residual life using randomly censored data. Florida State University "
    "Statistics Report M549.",
    "Clopper and Pearson, 1934": "Clopper, C. J. and Pearson, E. S. (1934). The use of confidence "
    "or fiducial limits illustrated in the case of the binomial. Biometrika 26, 404–413.",
    "Cox, 1972": "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal "
    "Statistical Society B 34, 187–220.",
    "DiCiccio and Martin, 1993": "DiCiccio, T. J. and Martin, M. A. (1993). Simple modifications "
    "for signed roots of likelihood ratio statistics. Journal of the Royal Statistical Society B "
    "55, doi:10.1111/j.2517-6161.1993.tb01485.x.",
    "Efron, 1977": "Efron, B. (1977). The efficiency of Cox's likelihood function for censored "
    "data. Journal of the American Statistical Association 72, 557–565.",
    "Fay et al., 2013": "Fay, M. P., Brittain, E. H. and Proschan, M. A. (2013). Pointwise "
    "confidence intervals for a survival distribution with small samples or heavy censoring. "
    "Biostatistics 14, 723–736.",
    "Fay et al., 2015": "Fay, M. P., Proschan, M. A. and Brittain, E. (2015). Combining one-sample "
    "confidence procedures for inference in the two-sample case. Biometrics 71, 146–156.",
    "Grambsch and Therneau, 1994": "Grambsch, P. and Therneau, T. (1994). Proportional hazards "
    "tests and diagnostics based on weighted residuals. Biometrika 81, 515–526.",
    "Gray, 1988": "Gray, R. J. (1988). A class of K-sample tests for comparing the cumulative "
    "incidence of a competing risk. Annals of Statistics 16, 1141–1154.",
    "Kaplan and Meier, 1958": "Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from "
    "incomplete observations. Journal of the American Statistical Association 53, 457–481.",
    "Koziol and Green, 1976": "Koziol, J. A. and Green, S. B. (1976). A Cramér-von Mises statistic "
    "for randomly censored data. Biometrika 63, 465–474.",
    "Lancaster, 1961": "Lancaster, H. O. (1961). Significance tests in discrete distributions. "
    "Journal of the American Statistical Association 56, 223–234.",
    "Mantel, 1966": "Mantel, N. (1966). Evaluation of survival data and two new rank order "
    "statistics arising in its consideration. Cancer Chemotherapy Reports 50, 163–170.",
    "Meeker and Escobar, 1998": "Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for "
    "Reliability Data. Wiley.",
    "Nelson, 1985": "Nelson, W. (1985). Weibull analysis of reliability data with few or no "
    "failures. Journal of Quality Technology 17, 140–146.",
    "Pierce and Bellio, 2015": "Pierce, D. A. and Bellio, R. (2015). Beyond first-order "
    "asymptotics for Cox regression. Bernoulli, doi:10.3150/13-BEJ572.",
    "Tsai et al., 1987": "Tsai, W.-Y., Jewell, N. P. and Wang, M.-C. (1987). A note on the "
    "product-limit estimator under right censoring and left truncation. Biometrika 74, 883–886.",
    "Turnbull, 1976": "Turnbull, B. W. (1976). The empirical distribution function with "
    "arbitrarily grouped, censored and truncated data. Journal of the Royal Statistical Society "
    "B 38, 290–295.",
}
CONDITIONAL = "by conditional likelihood given the risk sets (Cox, 1972), with a"
RATIOS = {
    "mid-p": f"{CONDITIONAL} mid-p interval and p-value (Lancaster, 1961)",
    "conditional": f"{CONDITIONAL}n interval and p-value from the full conditional tails",
    "wald": "by Cox regression (Cox, 1972) with Efron's rule for ties (Efron, 1977), with a Wald "
    "interval and p-value",
}


class Methods(Voice):
    """Names what the report shows, and nothing that it leaves out."""

    def paragraph(self) -> str:
        """The text. It holds no group's label, so that it needs no editing."""
        parts = [self._curves(), self._comparison(), self._fits(), self._ageing()]
        if study := study_of(self.summary):
            parts = [*parts[:2], study.methods(), *parts[2:]] if study.pools else [study.methods()]
        parts.append(self._closing())
        return " ".join(sentence for part in parts for sentence in part)

    def references(self) -> list[str]:
        """The works that the paragraph cites."""
        paragraph = self.paragraph()
        return [text for key, text in sorted(REFERENCES.items()) if f"({key})" in paragraph]

    def _curves(self) -> Iterator[str]:
        failures = self.summary["failures"]
        if self.kind == INSPECTED:
            yield "Survival was estimated from the interval-censored data by nonparametric maximum"
            yield "likelihood (Turnbull, 1976), with binomial limits (Clopper and Pearson, 1934)"
            yield "from the numbers surely and possibly surviving."
            if failures:
                yield "The median's interval inverts those limits."
            return
        if given := self.summary["given"]:
            yield f"Only follow-up after {self.moment(given)} was analysed."
        yield "Survival was estimated by the product-limit method (Kaplan and Meier, 1958), with"
        yield "beta product intervals (Fay et al., 2013)."
        if self.entered_late:
            yield f"{self.words.subject.capitalize()}s were at risk only after their entry (Tsai"
            yield "et al., 1987), and the"
            yield "intervals were extended to late entry as in Chapter 12 of survbook."
        if starts := sorted({c["start"] for g in self.groups for c in curves_of(g)} - {0}):
            start = self.moment(starts[0]) if len(starts) == 1 else "the start of each"
            yield f"The curves are conditional on survival to {start}."
        if failures:
            yield "The median is the first time at which a curve reaches one half, and its interval"
            yield "inverts those for survival."
        if failures and self.summary["horizon"]:
            yield f"Means were restricted to {self.moment(self.summary['horizon'])}, with intervals"
            yield "from the same beta product variables."

    def _comparison(self) -> Iterator[str]:
        terms = (self.summary["adjusted"] or {}).get("terms", [])
        crude = [term.get("crude") for term in terms] + [self.pair and self.pair["hazard_ratio"]]
        if used := sorted({RATIOS[ratio["method"]] for ratio in crude if available(ratio)}):
            which = "Each crude" if terms else "The"
            yield f"{which} hazard ratio was estimated {', or '.join(used)}."
        if self.pair and available(ratio := self.pair["hazard_ratio"]):
            if ratio["efron"]:
                yield f"Because of heavy ties it was also estimated {RATIOS['wald']}."
            if self.kind == CENSORED:
                yield "Intervals for differences in survival and in restricted means were melded"
                yield "from those of the two groups (Fay et al., 2015)."
        if available(test := self.summary["comparison"]):
            yield f"The groups were compared by the log-rank test (Mantel, 1966){permuted(test)}."

    def _fits(self) -> Iterator[str]:
        if groups := having(self.summary, "fits"):
            fits = [one for group in groups for one in fits_of(group).values()]
            names = [family(name) for name in dict.fromkeys(one["family"] for one in fits)]
            methods = sorted({INTERVALS[one["interval_method"]] for one in fits})
            several = len(names) > 1
            yield f"The {series(names)} distribution{'s were' if several else ' was'} fitted by"
            yield f"maximum likelihood, with {' or, given many failures, '.join(methods[::-1])}."
            if several:
                yield "They were compared by AIC (Akaike, 1974)."
            if any(one["pvalue"] is not None for one in fits):
                yield "Fit was tested by a Cramér-von Mises statistic (Koziol and Green, 1976),"
                yield f"with {groups[0]['fits']['n_resamples']:,} parametric bootstrap samples."
        if groups := having(self.summary, "known_shape"):
            fits = [one for group in groups for one in group["known_shape"]["fits"]]
            shapes = [f"{shape:g}" for shape in sorted({one["shape"] for one in fits})]
            methods = sorted({INTERVALS[one["interval_method"]] for one in fits})
            yield "The Weibull distribution was fitted with its shape fixed at"
            yield f"{series(shapes)}{' in turn' * (len(shapes) > 1)}, with {series(methods)}."

    def _ageing(self) -> Iterator[str]:
        if groups := having(self.summary, "ageing"):
            resamples = max(group["ageing"]["n_resamples"] for group in groups)
            how = f", calibrated by {resamples:,} bootstrap samples" * bool(resamples)
            yield "A constant risk was tested against monotone mean residual life"
            yield f"(Chen et al., 1980){how}."
        shown = [(g, part) for part in ("fits", "ageing") for g in having(self.summary, part)]
        if any(g[part]["resolution"] and g[part]["n_resamples"] for g, part in shown):
            yield "The bootstraps allowed for the rounding of times."
        if sizes := [g[part]["n_tested"] for g, part in shown if 0 < g[part]["n_tested"] < g["n"]]:
            yield f"These tests used at most {sizes[0]:,} subjects of a group, drawn at random."

    def _closing(self) -> Iterator[str]:
        bounds = ", and lower bounds one-sided" * bool(
            having(self.summary, "known_shape") or self.summary["accelerated"]
        )
        yield f"Intervals are two-sided at {self.level}{bounds}."
        if len(self.groups) > 1:
            yield "No allowance was made for multiple comparisons."
        yield f"The analysis used survbook {self.summary['survbook_version']}."
