import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import expit

from survbook.core.design import Design, Trial
from survbook.core.sample import Sample
from survbook.datasets import remission
from survbook.models.discrete import discrete_hazard

#: R's glm(cbind(d, r - d) ~ t + group, binomial): coefficients, their errors, deviance and df.
GLM = {
    (None, 2): [-4.3634378, 0.1058341, 1.7004682, 0.5258183, 0.03366332, 0.4367232, 36.348343, 31],
    (1, 2): [-4.016266, 0.02767795, 1.7733693, 0.5097152, 0.0274488, 0.443346, 56.260066, 55],
    (None, 1): [-2.446139, 0.0222661, 0.803671, 0.06006539, 1.2550884, 5],
    (1, 1): [-3.7066945, 0.003842462, 0.5798538, 0.03895011, 27.198944, 33],
}


def numbers(f):
    terms = [f.intercept, f.slope, *f.groups.values()]
    return np.array(
        [t.value for t in terms] + [t.standard_error for t in terms] + [f.deviance, f.df]
    )


@pytest.mark.parametrize(("width", "groups"), GLM)
def test_matches_glm(width, groups):
    s = remission() if groups == 2 else remission().split()["6-MP"]
    assert_allclose(numbers(discrete_hazard(s, width)), GLM[width, groups], rtol=3e-7)


@pytest.mark.parametrize("unit", [1e-9, 0.1, 1e9])
@pytest.mark.parametrize("width", [None, 1])
def test_unit_order_and_times_censored_at_zero_do_not_matter(unit, width):
    s = remission().split()["6-MP"]
    f = discrete_hazard(Sample([0, *s.time[::-1] * unit], [0, *s.event[::-1]]), width and unit)
    assert_allclose(numbers(f) * [1, unit, 1, unit, 1, 1], GLM[width, 1], rtol=3e-7)


def test_two_periods_are_fitted_exactly():
    # 2 of 6 fail in the first period, and 2 of 3 in the second. Part of a period does not count.
    f = discrete_hazard(Sample.parse("0, 0.4, 0.7+, 1.5+, 1.2, 2, 2+"), width=1)
    assert_allclose(f.hazard([1, 2]), [1 / 3, 2 / 3])


def test_hazard_of_a_group():
    f, (intercept, slope, placebo, *_) = discrete_hazard(remission(), 1), GLM[1, 2]
    assert f.hazard(5, "placebo") == pytest.approx(expit(intercept + 5 * slope + placebo))
    assert f.hazard(5, "6-MP") == f.hazard(5) == pytest.approx(expit(intercept + 5 * slope))
    with pytest.raises(ValueError, match="no group 'other'"):
        f.hazard(5, "other")


@pytest.mark.parametrize(
    ("sample", "cause"),
    [
        (Sample.parse("1+, 2+"), "no failures to fit"),
        (Sample.parse("3"), "fail at once"),
        (Sample.parse("1, 2"), "time separates"),
        (Sample.parse("1, 5+, 5+"), "time separates"),
        (Sample([1, 2, 3, 4], [1, 1, 1, 0], list("aaab")), "a group has no failures"),
    ],
)
def test_refusals(sample, cause):
    with pytest.raises(ValueError, match=cause):
        discrete_hazard(sample)


@pytest.mark.parametrize(("width", "cause"), [(0, "above 0"), (1e-9, "more than 100,000")])
def test_bad_widths(width, cause):
    with pytest.raises(ValueError, match=cause):
        discrete_hazard(remission(), width)


def test_too_many_rows_are_refused_before_they_are_made():
    with pytest.raises(ValueError, match="100,000,000 rows"):
        discrete_hazard(Sample(np.tile([1, 1e5], (1000, 1))), width=1)


def separated(s, width):
    """By linear programming: is there a line with failures above it and survivors below?"""
    atoms = np.arange(1, s.time.max() + 1) if width else np.unique(s.time[s.event])
    rows = [
        np.array([1, atom, group == "b"]) * (1 if failed and time == atom else -1)
        for time, failed, group in zip(s.time, s.event, s.group, strict=True)
        for atom in atoms[atoms <= time]
    ]
    if len(rows) < 3 or np.linalg.matrix_rank(rows) < 3:
        return True
    rows = np.array(rows)
    return optimize.linprog(-rows.sum(axis=0), -rows, 0 * rows[:, 0], bounds=(-1, 1)).fun < -1e-7


@pytest.mark.parametrize("width", [None, 1])
def test_a_batch_equals_its_rows_and_is_nan_just_where_they_are_separated(width):
    arm = Design(3, stats.geom(0.4), stats.geom(0.2))
    batch = Trial({"a": arm, "b": arm}).draw(80, rng=1)
    table = numbers(discrete_hazard(batch, width))
    assert 5 < np.isnan(table[0]).sum() < 75
    for i in range(80):
        if separated(batch.replicate(i), width):
            assert np.isnan(table[:, i]).all()
        else:
            one = numbers(discrete_hazard(batch.replicate(i), width))
            assert_allclose(table[:, i], one, rtol=1e-6, atol=1e-9)


def test_a_batch_with_no_estimate_at_all():
    assert np.isnan(numbers(discrete_hazard(Sample(np.ones((2, 3)), np.zeros((2, 3)))))).all()
