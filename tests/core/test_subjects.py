"""Covariates and causes: what is refused, and that they follow their subjects everywhere."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survbook as sb

FRAME = pd.DataFrame(
    {
        "time": [3.0, 5, 8, 9],
        "age": [61, 72, 55, 48],
        "size": pd.Categorical(["S", "L", "L", "S"], ["S", "M", "L"]),
    }
)
CAUSES = ["seal", "ignored", "bearing", "seal"]
SAMPLE = sb.Sample(FRAME.time, [1, 0, 1, 1], list("abab"), covariates=FRAME, cause=CAUSES)


def test_they_follow_their_subjects():
    for part, rows in [(SAMPLE.split()["b"], [1, 3]), (SAMPLE.given(4), [1, 2, 3])]:
        part = pickle.loads(pickle.dumps(part))
        assert_array_equal(part.covariates["age"], FRAME.age[rows])
        assert part.cause.tolist() == [["seal", None, "bearing", "seal"][i] for i in rows]
        assert part.causes == ("bearing", "seal")
        assert list(part.to_frame()["size"].cat.categories) == ["S", "M", "L"]
    whole = sb.Sample.combine(SAMPLE.split()).to_frame().sort_values("time", ignore_index=True)
    pd.testing.assert_frame_equal(whole, SAMPLE.to_frame())
    assert list(whole) == ["time", "event", "group", "cause", "time (covariate)", "age", "size"]


def test_only_censors_the_other_causes():
    assert SAMPLE.only("seal").event.tolist() == [True, False, False, True]
    assert SAMPLE.only(["seal", "bearing"]).failures == 3
    assert SAMPLE.split()["b"].only("bearing").failures == 0
    assert sb.fit(SAMPLE.only("bearing"), "exponential").params["scale"] == pytest.approx(25)
    assert sb.Sample([1, 2, 3], [1, 1, 0], cause=[1, 2, np.nan]).only("2").failures == 1
    with pytest.raises(ValueError, match=r"no cause 'ignored'; the causes are \['bearing', 'seal'"):
        SAMPLE.only("ignored")
    with pytest.raises(ValueError, match="no causes"):
        sb.Sample([1]).only("seal")


def test_causes_as_they_come_from_a_frame():
    causes = pd.Series([1, 2, None], dtype="Int64")
    sample = sb.Sample([1, 2, 3], [1, 1, 0], cause=causes)
    assert repr(sample.causes) == "(1, 2)"
    assert sample.only(causes.dropna().unique()).failures == 2
    with pytest.raises(ValueError, match="at least one cause"):
        sample.only([])


def test_a_category_is_a_cause_unless_only_survivors_have_it():
    cause = pd.Categorical(["z", "alive"], ["alive", "z", "unseen"])
    assert sb.Sample([1, 2], [1, 0], cause=cause).causes == ("z", "unseen")


def test_an_estimator_that_ignores_them_is_unchanged():
    bare = sb.Sample(SAMPLE.time, SAMPLE.event, SAMPLE.group)
    assert sb.kaplan_meier(SAMPLE).sf(8) == 3 / 8
    assert sb.hazard_ratio(SAMPLE).value == sb.hazard_ratio(bare).value


@pytest.mark.parametrize("make", [sb.Sample, lambda time, **k: sb.Inspections(time, time, **k)])
def test_a_batch_has_shared_columns_and_its_own(make):
    own = np.arange(6).reshape(2, 3)
    batch = make(own + 1, group=list("aab"), covariates={"own": own, "shared": list("xyz")})
    part = batch.split()["a"].replicate(1)
    assert {k: v.tolist() for k, v in part.covariates.items()} == {"own": [3, 4], "shared": [*"xy"]}
    assert not part.covariates["own"].flags.writeable and own.flags.writeable


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"covariates": {"x": [1, np.nan, 3]}}, r"'x' has missing values \(at index 1\)"),
        ({"covariates": {"x": ["a", "b", None]}}, r"'x' has missing values \(at index 2\)"),
        ({"covariates": {"x": pd.array([1, None, 3], "Int64")}}, "'x' has missing values"),
        ({"covariates": {"x": pd.Categorical(["a", None, "a"])}}, "'x' has missing values"),
        ({"covariates": {"x": np.ma.array([1, 2, 3], mask=[0, 1, 0])}}, "'x' has missing values"),
        ({"covariates": {"x": [1, np.inf, 3]}}, "'x' has infinite"),
        ({"covariates": {"x": [1, "n/a", 3]}}, "'x' must be numbers, not text such as 'n/a'"),
        ({"covariates": {"x": np.array(["2020-01-01"] * 3, "M8[D]")}}, "'x' must be numbers"),
        ({"covariates": {"x": [1, 2]}}, "covariate 'x' differ in length"),
        ({"covariates": {"x": pd.Series([1, 2, 3], [2, 1, 0])}}, "'x' have different indexes"),
        ({"covariates": pd.DataFrame([[1, 2]] * 3, columns=["x", "x"])}, "two covariates"),
        ({"covariates": [1, 2, 3]}, "data frame or a mapping"),
        ({"covariates": {"group": [1, 2, 3]}, "group": [1, 1, 2]}, "named 'group'"),
        ({"cause": ["a", None, "b"]}, r"failure has no cause.*index 1"),
        ({"cause": ["a", "b", " "]}, r"failure has no cause.*index 2"),
        ({"cause": ["a", "b"]}, "cause differ in length"),
        ({"cause": pd.Series(list("abc"), [2, 1, 0])}, "cause have different indexes"),
        ({"cause": [1, 0, 2]}, "event="),
    ],
)
def test_refused_by_name(given, cause):
    with pytest.raises(ValueError, match=cause):
        sb.Sample(pd.Series([1, 2, 3]), **given)


def test_short_floats_are_the_decimals_that_they_show():
    times = np.array([0.1, 0.2, 0.3, 0.7, 1.1], "float32")
    for given in (times, list(times), pd.Series(times)):
        assert_allclose(sb.kaplan_meier(sb.Sample(given)).sf([0.1, 0.3, 0.7]), [0.8, 0.4, 0.2])


def test_competing_lifetimes_against_the_closed_form():
    life = sb.Competing({"a": stats.expon(scale=1), "b": stats.expon(scale=1 / 3)})
    assert_allclose(life.incidence("a", [0, 0.5]), [0, (1 - np.exp(-2)) / 4], atol=1e-12)
    assert_allclose(life.isf([1, 0.5, 0]), [0, np.log(2) / 4, np.inf], atol=1e-15)
    assert sb.Design(1, life, sb.TypeI(0.5)).censored_share == pytest.approx(np.exp(-2))
    assert sb.censored_design(4, life, "uniform", 0.3).censored_share == pytest.approx(0.3)
    for entry in (None, stats.uniform(0, 0.1)):
        batch = sb.Design(4, life, sb.ProportionalHazards(1), entry=entry).draw(2000, rng=1)
        assert stats.binomtest(int(batch.only("a").failures.sum()), 8000, 1 / 8).pvalue > 0.001
    assert sb.Design(1, life, sb.TypeI(1e-9)).draw(rng=1).only("a").failures == 0


@pytest.mark.parametrize("entry", [None, stats.uniform(0, 0.5)])
@pytest.mark.parametrize("effect", [{"hazard_ratio": {"x": 4}}, {"time_ratio": lambda x: 4.0**-x}])
def test_a_designs_covariates_have_their_effect(effect, entry):
    covariates = sb.Covariates({"x": [0, 1], "idle": stats.norm()}, **effect)
    batch = sb.Design(2, stats.expon(), entry=entry, covariates=covariates).draw(1500, rng=1)
    left = batch.time - (0 if entry is None else batch.entry)
    assert stats.kstest((left * 4.0 ** batch.covariates["x"]).ravel(), "expon").pvalue > 0.001
    assert batch.covariates["idle"].shape == (1500, 2)


def test_a_design_with_covariates_is_simulated_and_has_no_exact_theory(tmp_path):
    def design(ratio):
        covariates = sb.Covariates({"x": stats.bernoulli(1)}, time_ratio={"x": ratio})
        return sb.Design(3, stats.uniform(1, 1e-9), covariates=covariates)

    def mean(s):
        return {"time": s.time.mean(axis=-1)}

    options = {"replicates": 4, "rng": 1, "checkpoint": tmp_path / "saved.json"}
    assert float(sb.simulate(design(2), mean, **options).table()) == pytest.approx(2)
    with pytest.raises(ValueError, match="other settings"):
        sb.simulate(design(3), mean, **options)
    with pytest.raises(ValueError, match="covariates"):
        sb.exact.kaplan_meier_moments(design(2), 1)
    for call in (sb.exact.power, sb.exact.interval_performance):
        with pytest.raises(ValueError, match="covariates"):
            call(sb.Design(3, stats.expon(), sb.TypeII(2), covariates={"x": [1, 2, 3]}))
