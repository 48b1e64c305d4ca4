"""Hazard ratios and log-rank tests against coxph's answers, recorded by record_groups.R."""

import json
from pathlib import Path

import numpy as np
import pytest

import survbook as sb


def case(r):
    strata = {name: r[name] for name in ("site", "sex") if name in r}
    return sb.Sample(r["time"], r["event"], r["group"], entry=r.get("entry"), covariates=strata), r


LINES = Path(__file__).with_name("groups.jsonl").read_text().splitlines()[1:]
ANSWERS = [{key: np.array(v, float) for key, v in json.loads(line).items()} for line in LINES]
CASES = [case(r) for r in ANSWERS if "score" in r]


def test_the_samples_are_hard():
    late = [s for s, _ in CASES if s.entry is not None]
    assert len(late) > 90 and len(CASES) - len(late) > 90
    assert sum(s.ordered.failures.max() > 1 for s, _ in CASES) > 130
    assert sum(np.isin(s.entry, s.time[s.event]).any() for s in late) > 30
    assert sum(len(s.covariates) == 1 for s, _ in CASES) > 60
    assert sum(len(s.covariates) == 2 for s, _ in CASES) > 60


@pytest.mark.parametrize(("method", "ties"), [("mid-p", "exact"), ("wald", "efron")])
@pytest.mark.filterwarnings("ignore::survbook.TiesWarning")
def test_hazard_ratios(method, ties):
    finite = infinite = 0
    for sample, r in CASES:
        theirs = r[ties]
        try:
            ratio = sb.hazard_ratio(
                sample, [1, 2], strata=[*sample.covariates] or None, method=method
            )
        except ValueError:
            # The exact likelihood is flat, so R gives NA or stays at its start.
            assert not abs(r["exact"][0]) > 1e-6
            continue
        if 0 < ratio.value < np.inf:
            assert np.log(ratio.value) == pytest.approx(theirs[0], abs=1e-7)
            finite += 1
            if method == "wald":
                limits = theirs[0] + 1.959963984540054 * theirs[1] * np.array([-1, 1])
                assert np.log(ratio.confidence_interval()) == pytest.approx(limits, abs=1e-7)
        else:
            # R stops somewhere on the way to infinity.
            assert theirs[0] * np.sign(ratio.value - 1) > 15
            infinite += 1
    assert finite > 260 and infinite > 20


def test_logrank_is_the_score_test():
    for sample, r in CASES:
        try:
            statistic = sb.logrank(sample, strata=[*sample.covariates] or None).statistic
        except ValueError:
            statistic = 0
        assert statistic == pytest.approx(r["score"][0], rel=1e-9, abs=1e-11)
