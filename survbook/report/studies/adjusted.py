"""An adjusted trial: Cox's regression beside the crude ratios, and the stratified log-rank test."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from survbook.report.comparison import crude_ratio, log_rank
from survbook.report.models import MANY_FAILURES, coefficients
from survbook.report.parts import Part, attempt, available
from survbook.report.query import Query
from survbook.report.sheets import Cell, Row, Sheet, ratio_cell
from survbook.report.studies.study import Study, Topics
from survbook.report.wording import permuted, plural, quoted, ratio_of, series, visible

#: Wald's limits are as good as any once a log hazard ratio is known this closely, over the whole
#: range of its column. With two groups, that takes about 100 failures in each.
CLOSELY = 0.15
#: The usual rule of thumb asks for this many failures for each coefficient.
ENOUGH = 10
#: The most that calibration may cost, as subjects times coefficients times intervals. It is some
#: ten seconds' work.
AFFORDABLE = 20_000
LIMITS = {
    "calibrated": "from the signed root of the partial likelihood ratio, calibrated by a bootstrap "
    "(Pierce and Bellio, 2015) as in Chapter 14 of survbook",
    "likelihood-ratio": "from the partial likelihood ratio",
    "wald": "by Wald's method",
}


def _how(query: Query, intervals: int) -> Part:
    """The method for so many intervals: the model's own, unless it is needless or too slow."""
    model = query.cox
    if model.method == "calibrated":
        if query.data.n * len(model.coefficients) * intervals > AFFORDABLE:
            return {"method": "likelihood-ratio"}
        return {"method": "calibrated", "rng": query.settings.seed}
    errors = np.ptp(model.matrix.x[0], axis=-1) * list(model.standard_errors.values())
    precise = query.data.failures >= MANY_FAILURES and (errors < CLOSELY).all()
    return {"method": "wald" if precise else model.method}


def _proportional(query: Query) -> Part:
    """The test for the whole model and for each column, with the p-value that R gives as well."""
    model = query.cox
    seeded: Part = {"rng": query.settings.seed} if model.method == "calibrated" else {}
    test, terms = model.proportional_hazards_test(**seeded), []
    for column, row in test.to_frame().iterrows():
        terms.append(
            {"column": column, "statistic": row.statistic, "df": int(row.df), "pvalue": row.pvalue}
        )
    whole = {"statistic": test.statistic, "df": test.df, "pvalue": test.pvalue}
    for one in (whole, *terms):
        one["asymptotic_pvalue"] = chdtrc(one["df"], one["statistic"])
    return whole | {"method": test.method, "terms": terms}


class Adjusted(Study):
    """What ``--adjust`` and ``--strata`` add."""

    key, heading, beside = "adjusted", "Adjusted hazard ratios", ", unadjusted"
    scope = "neither adjusted nor stratified"

    @staticmethod
    def analyse(query: Query, times: list[float]) -> Part | None:
        """The model's terms, with those of the groups first, and its tests."""
        settings = query.settings
        if not settings.adjust and not settings.strata:
            return None
        model, labels = query.cox, [arm.label for arm in query.arms]
        # The groups are what a trial is about, so they have the first call on calibration.
        how, terms = _how(query, len(labels) - 1), list[Part]()
        for column in model.matrix.levels:
            own = how if labels[1:] and not terms else _how(query, len(model.coefficients))
            terms += coefficients(model, column, settings.confidence_level, **own)
        for term in terms[: len(labels) - 1]:
            pair = labels.index(term["level"]), labels.index(term["reference"])
            term["crude"] = attempt(crude_ratio, query, pair)
        within = settings.strata and len(labels) > 1
        return {
            "covariates": settings.adjust or [],
            "strata": settings.strata or [],
            "method": terms[0]["method"],
            "log_likelihood": model.log_likelihood,
            "terms": terms,
            "groups_test": {"pvalue": model.test("group", **how).pvalue} if labels[2:] else None,
            "log_rank": attempt(log_rank, query, settings.strata) if within else None,
            "proportional_hazards": attempt(_proportional, query),
        }

    def column(self, name: str) -> str:
        """The file's name for a column of the model."""
        is_group = name == "group" and len(self.groups) > 1
        return str(self.summary["source"]["columns"]["group"]) if is_group else name

    def term(self, term: Part) -> str:
        """What a hazard ratio compares."""
        if "crude" in term:
            return f"{self.quoted(term['level'])} against {self.quoted(term['reference'])}"
        if term["level"] is None:
            return f"{quoted([term['column']])} higher by 1"
        level, reference = quoted([term["level"]]), quoted([term["reference"]])
        return f"{visible(term['column'])}: {level} against {reference}"

    def _allowing(self) -> str:
        ways = {"adjusted for": self.part["covariates"], "stratified by": self.part["strata"]}
        return series([f"{how} {quoted(names)}" for how, names in ways.items() if names])

    def findings(self) -> Topics:
        """The adjusted ratio of the groups, and then the covariates."""
        compared = [term for term in self.part["terms"] if "crude" in term]
        others = [term for term in self.part["terms"] if "crude" not in term]
        if self.pair or not self.few:
            compared = [t for t in compared if self.pair and t["level"] == self.pair["groups"][0]]
        return {
            "How the groups differ, adjusted": [*map(self._compared, compared), self._tests()],
            "The covariates": [self._covariates(others)],
            "Whether the ratios are constant": [self._constant()],
        }

    def _compared(self, term: Part) -> Iterator[str]:
        labels = term["level"], term["reference"]
        yield self.compared(labels, term["ratio"], term, f", {self._allowing()},")

    def _tests(self) -> Iterator[str]:
        if test := self.part["groups_test"]:
            yield f"The model's test that all {len(self.groups)} groups are alike gives"
            yield f"{self.tested(test)}."
        if available(test := self.part["log_rank"]):
            yield f"The log-rank test, stratified by {quoted(self.part['strata'])}, gives"
            yield f"{self.tested(test)}."

    def _covariates(self, terms: list[Part]) -> Iterator[str]:
        clear = [term for term in terms if term["pvalue"] <= self.alpha]
        for term in clear[:5]:
            yield f"The hazard ratio for {self.term(term)} is {ratio_of(term['ratio'])}"
            yield f"({self.interval(term['ratio'])})."
        if clear[5:]:
            yield f"The table has {len(clear) - 5} more whose intervals leave out 1."
        if rest := sorted({t["column"] for t in terms} - {t["column"] for t in clear}):
            yield f"For {quoted(rest)}, every interval holds 1, which is not to say that there is"
            yield "no effect."
        if len(self.part["terms"]) > 1 and terms:
            yield "These ratios hold the rest of the model fixed."

    def _constant(self) -> Iterator[str]:
        if available(test := self.part["proportional_hazards"]):
            found = "no clear sign" if test["pvalue"] > self.alpha else "a sign"
            yield f"The test of proportional hazards, for the whole model, finds {found} that they"
            yield f"change with time ({self.tested(test)})."
            crossing = self.pair and self.pair["crossing"]
            if test["pvalue"] > self.alpha and (crossing or self.departures()):
                yield "A narrower test does find a sign, so see the check below."
        else:
            yield self._unchecked()

    def _unchecked(self) -> str:
        why = self.part["proportional_hazards"].get("unavailable")
        return f"Proportional hazards are not checked: {why}." if why else ""

    def departures(self) -> list[str]:
        """The columns of the model whose hazard ratios seem to change with time."""
        tests = self.part["proportional_hazards"].get("terms", [])
        return [test["column"] for test in tests if test["pvalue"] <= self.alpha]

    def cautions(self) -> Iterator[str]:
        """Ratios that drift or have no estimate, and too many of them."""
        terms, failure = self.part["terms"], self.words.failure
        if drifting := self.departures():
            yield (
                f"the hazard ratio of {quoted(map(self.column, drifting))} seems to change with "
                "time, so the one given is an average, which depends on how long the study ran. "
                "See the plot of the residuals. A covariate with a few levels can go in --strata"
            )
        if lost := [term for term in terms if not term["ratio"]["value"]]:
            yield (
                f"there is no finite estimate for {series([self.term(term) for term in lost])}, as "
                f"happens when a level has no {failure}. Quote only a finite limit"
            )
        if len(terms) > 1 and self.summary["failures"] < ENOUGH * len(terms):
            plain = sum(term["method"] != "calibrated" for term in terms)
            narrow = f", though {plain} of those are not calibrated, and can be too narrow"
            yield (
                f"{plural(len(terms), 'hazard ratio')} rest on only "
                f"{plural(self.summary['failures'], failure)}, so their estimates tend to lie too "
                f"far from 1. Quote each with its interval{narrow if plain else ''}"
            )

    def tables(self) -> Iterator[Sheet]:
        """Every term with any crude ratio, and the check of each column."""
        rows: list[Row] = []
        for term in self.part["terms"]:
            rows.append({"Comparison": self.term(term)})
            if available(term.get("crude")):
                rows[-1]["Crude"] = ratio_cell(term["crude"])
            rows[-1] |= {"Adjusted": ratio_cell(term["ratio"]), "p, adjusted": self.p(term)}
        caption = f"Hazard ratios, {self.with_interval}. The model is {self._allowing()}."
        yield Sheet("hazard-ratios", caption, rows)
        if available(whole := self.part["proportional_hazards"]):
            tests = [(self.column(test["column"]), test) for test in whole["terms"]]
            rows = [
                {"Column": Cell(visible(name), name)} | self.statistic(test)
                for name, test in [*tests, ("All together", whole)]
            ]
            caption = "The test of proportional hazards. A small p means that a ratio changes."
            yield Sheet("proportional-hazards", caption, rows)

    def remarks(self) -> Iterator[str]:
        """The stratified test in full, and any test that is missing."""
        yield self._unchecked()
        if available(test := self.part["log_rank"]):
            yield self.chi_square("stratified log-rank", test)
        else:
            why = "--strata names no column" if len(self.groups) > 1 else "there are no groups"
            yield f"There is no stratified log-rank test: {test['unavailable'] if test else why}."

    def note(self) -> str:
        """What adjusting does and does not do."""
        return (
            f"An adjusted ratio compares {self.words.subject}s who are alike in the rest of the "
            "model. It can differ from the crude ratio even in a randomised trial, so choose the "
            "covariates before seeing the results. A column of numbers is taken as a measurement, "
            "and each step of 1 multiplies the risk by the same ratio. With few "
            f"{self.words.failure}s, the test of proportional hazards misses all but a large "
            "change (Chapter 14)."
        )

    def methods(self) -> Iterator[str]:
        """The model, its limits and its tests."""
        yield f"Hazard ratios {self._allowing()} were estimated by Cox regression (Cox, 1972) with"
        yield "Efron's rule for ties (Efron, 1977). Their intervals and p-values were found"
        first, last = self.part["method"], self.part["terms"][-1]["method"]
        yield (
            LIMITS[first] + f", and those of the covariates {LIMITS[last]}" * (last != first) + "."
        )
        if available(check := self.part["proportional_hazards"]):
            how = ", calibrated by a bootstrap" if check["method"] == "calibrated" else ""
            yield "Proportional hazards were checked by a score test against the Kaplan-Meier"
            yield f"transform of time (Grambsch and Therneau, 1994){how}."
        if available(test := self.part["log_rank"]):
            yield f"The log-rank test was repeated within the strata{permuted(test)}."
