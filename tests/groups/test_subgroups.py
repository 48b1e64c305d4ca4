import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survbook as sb

VETERANS = sb.datasets.veterans()


def test_ratios_and_the_interaction_are_those_of_r(monkeypatch):
    # coxph(ties="exact") in each cell type, and the likelihood ratio of trt * strata(prior).
    found = sb.subgroups(VETERANS, ["celltype", "prior"])
    cells = found.to_frame().loc["celltype"]
    assert_allclose(cells.hazard_ratio, [0.811751, 0.651201, 0.606375, 1.843080], rtol=1e-5)
    assert cells.subjects.tolist() == [27, 27, 48, 35] and cells.failures.sum() == 128
    test = found.interactions["prior"]
    turned = sb.subgroups(VETERANS, "prior", groups=[2, 1])
    assert turned.interactions["prior"].pvalue == pytest.approx(test.pvalue)
    assert turned.ratios["prior", 0].value == pytest.approx(1 / found.ratios["prior", 0].value)
    # R has no calibrated test, so check the model that is tested by its likelihood ratio.
    plain = partial(sb.cox, method="likelihood-ratio")
    monkeypatch.setattr("survbook.groups.subgroups.cox", plain)
    statistic = sb.subgroups(VETERANS, "prior").interactions["prior"].statistic
    assert statistic**2 == pytest.approx(2.3501607)  # One coefficient has a signed root.


def test_other_groups_late_entry_and_subgroups_that_say_nothing():
    time = np.array([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11.0])
    columns = {"site": [*"xxxxyyyyzzx"], "all": np.ones(11)}
    sample = sb.Sample(time, group=[*"aabbbbaaaac"], entry=time / 9, covariates=columns)
    with warnings.catch_warnings(action="error"):
        found = sb.subgroups(sample, ["site", "all"], groups=["a", "b"])
    assert found.counts["site", "x"] == (4, 4) and found.interactions["all"] is None
    assert_allclose(found.to_frame().hazard_ratio["site"], [np.inf, 0, np.nan])
    # Each site has six orders, so two opposite extremes have a chance of 2/36.
    assert found.interactions["site"].pvalue == pytest.approx(2 / 36, abs=0.02)


@pytest.mark.parametrize(
    ("by", "cause"), [("age", "a few classes"), ([], "at least one"), ("sex", "no covariate")]
)
def test_refusals(by, cause):
    with pytest.raises(ValueError, match=cause):
        sb.subgroups(VETERANS, by)


def test_a_column_in_place_of_its_name_is_refused():
    trial = sb.datasets.ovarian()
    with pytest.raises(ValueError, match=r"subgroups needs .* its name"):
        sb.subgroups(trial, trial.covariates["resid_ds"])
