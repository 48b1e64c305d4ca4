import numpy as np
import pytest

import survbook as sb


def test_schoenfelds_numbers_and_the_correction_fading_with_the_effect():
    # 4 (1.959964 + 1.281552)² / log²(1.5), and 4.5 (1.644854 + 0.841621)² / log²(2).
    assert sb.trial_size(1.5, power=0.9).schoenfeld == pytest.approx(255.6520, abs=1e-3)
    one_sided = sb.trial_size(0.5, alternative="less", allocation=2)
    assert one_sided.schoenfeld == pytest.approx(57.9069, abs=1e-3)
    assert one_sided.failures == sb.trial_size(0.5, confidence_level=0.9, allocation=2).failures
    slight = sb.trial_size(0.95)
    assert slight.failures / slight.schoenfeld == pytest.approx(1, abs=0.002)
    assert slight.subjects - slight.failures in (0, 1)


def test_subjects_follow_from_the_closed_form_for_even_accrual():
    plan = sb.trial_size(0.7, allocation=2, median=12, accrual=24, follow_up=6, drop_out=0.02)
    hazard = np.log(2) / 12 * np.array([0.7, 1])
    leaving = hazard - np.log(0.98)
    fails = hazard / leaving * (1 - (np.exp(-6 * leaving) - np.exp(-30 * leaving)) / (24 * leaving))
    each = plan.failures / (fails @ [2, 1])
    assert (plan.treated, plan.controls) == (np.ceil(2 * each), np.ceil(each))
    assert 1 - plan.design.arms["control"].censored_share == pytest.approx(fails[1])


def test_a_plan_that_will_be_tested_by_full_p_has_more_failures():
    # The least chance of dropping out changes nothing else.
    plans = [sb.trial_size(0.45, allocation=0.2, median=1, drop_out=lost) for lost in (0, 1e-9)]
    assert sb.hazard_ratio(plans[0].design.draw(rng=0)).method == "conditional"
    assert plans[0].failures > plans[1].failures + 5


def test_the_arms_can_change_names_and_time_its_unit():
    plan = sb.trial_size(0.4, allocation=3, median=1, follow_up=2)
    mirror = sb.trial_size(2.5, allocation=1 / 3, median=2.5e6, follow_up=2e6)
    assert (plan.failures, plan.treated) == (mirror.failures, mirror.controls)


@pytest.mark.parametrize(
    "options",
    [
        {"hazard_ratio": 0.5},
        {"hazard_ratio": 0.2, "allocation": 0.5, "median": 5, "follow_up": 1},
        {
            "hazard_ratio": 3,
            "power": 0.9,
            "median": 2,
            "accrual": 2,
            "follow_up": 0,
            "drop_out": 0.2,
        },
    ],
)
def test_a_planned_trial_has_its_power(options):
    trials = sb.trial_size(**options).design.draw(2000, rng=0)
    surplus = np.mean(sb.hazard_ratio(trials).pvalue < 0.05) - options.get("power", 0.8)
    assert -0.02 < surplus < 0.08


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"hazard_ratio": 1}, "no trial can"),
        ({"alternative": "greater"}, "no trial can"),
        ({"hazard_ratio": -2}, "hazard_ratio must"),
        ({"power": 80}, "power must"),
        ({"power": 0.01}, "below both the power"),
        ({"follow_up": 3}, "median"),
        ({"accrual": 3, "median": 1}, "give the follow_up"),
        ({"follow_up": 0, "median": 1}, "follow_up must"),
        ({"accrual": -1, "follow_up": 2, "median": 1}, "accrual must"),
        ({"drop_out": 1, "median": 1}, "drop_out must"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        sb.trial_size(**{"hazard_ratio": 0.5} | options)
