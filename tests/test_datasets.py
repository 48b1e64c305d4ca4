import pytest

import survbook as sb


@pytest.mark.parametrize(
    ("sample", "n", "failures", "exposure"),
    [
        (sb.datasets.aml().split()["maintained"], 11, 7, 423),
        (sb.datasets.aml().split()["control"], 12, 11, 255),
        (sb.datasets.remission().split()["6-MP"], 21, 9, 359),
        (sb.datasets.remission().split()["placebo"], 21, 21, 182),
        (sb.datasets.ball_bearings(), 23, 23, 1661.08),
    ],
)
def test_totals(sample, n, failures, exposure):
    assert (sample.n, sample.failures, sample.exposure) == (n, failures, pytest.approx(exposure))


def test_prostate_mean():
    sample = sb.datasets.prostate()
    assert (sample.n, sample.failures) == (211, 90)
    assert sb.kaplan_meier(sample).restricted_mean(164).value == pytest.approx(83.3698, abs=5e-5)
