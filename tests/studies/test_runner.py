import threading
import tracemalloc

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import survbook as sb

DESIGN = sb.Design(5, stats.expon(), sb.ProportionalHazards(1))


def totals(sample):
    return {"exposure": sample.exposure, "rate": np.where(sample.failures > 0, 1.0, np.nan)}


def test_mean_error_and_undefined_against_theory():
    frame = sb.simulate(DESIGN, totals, replicates=40_500, rng=1).to_frame()
    assert list(frame) == ["design", "name", "mean", "mcse", "undefined"]
    exposure, rate = frame.itertuples()
    assert exposure.mcse == pytest.approx(np.sqrt(5 / 4 / 40_500), rel=0.03)
    assert exposure.mean == pytest.approx(5 / 2, abs=4 * exposure.mcse)
    assert rate.undefined == pytest.approx(40_500 / 32, abs=4 * np.sqrt(40_500 / 32))
    assert (rate.mean, exposure.undefined) == (1, 0)


def test_batches_add_up_to_the_whole_even_far_from_zero():
    seen = []

    def keep(sample):
        seen.extend(1e9 + sample.exposure)
        return {"x": 1e9 + sample.exposure}

    row = sb.simulate(DESIGN, keep, replicates=103, rng=1, batch_size=10).to_frame().iloc[0]
    assert len(set(seen)) == 103
    assert (row["mean"], row.mcse) == pytest.approx((np.mean(seen), stats.sem(seen)), rel=1e-6)


def test_infinite_and_wholly_undefined_values():
    def odd(sample):
        return {"inf": np.where(sample.failures, 1, np.inf), "nan": sample.exposure * np.nan}

    frame = sb.simulate(DESIGN, odd, replicates=2500, rng=1).to_frame()
    np.testing.assert_array_equal(frame[["mean", "undefined"]], [[np.inf, 0], [np.nan, 2500]])


def test_masked_values_are_undefined():
    study = sb.simulate(DESIGN, lambda s: {"x": np.ma.masked_less(np.arange(10), 4)}, 10, rng=1)
    assert study.to_frame()[["mean", "undefined"]].values.tolist() == [[6.5, 4]]


def test_same_numbers_under_a_backend_that_returns_only_lists():
    def run():
        return sb.simulate(DESIGN, lambda s: {"V": s.exposure}, 200, rng=1, batch_size=10)

    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        apart = run()
    assert_frame_equal(apart.to_frame(), run().to_frame(), check_exact=True)


def test_same_numbers_for_any_n_jobs_and_any_other_designs():
    def noisy(sample, rng):
        return {"x": sample.exposure + rng.random(len(sample.time))}

    alone = sb.simulate({"b": DESIGN}, noisy, replicates=3500, rng=7).to_frame()
    both = sb.simulate({"a": DESIGN, "b": DESIGN}, noisy, 3500, rng=7, n_jobs=2).to_frame()
    assert_frame_equal(both[1:].reset_index(drop=True), alone, check_exact=True)
    assert both["mean"][0] != both["mean"][1]
    assert sb.simulate({"b": DESIGN}, noisy, 3500, rng=8).to_frame()["mean"][0] != alone["mean"][0]


def test_the_statistic_can_ask_for_its_design_and_label():
    def echo(sample, design, label):
        return {("n", "times"): np.full(len(sample.time), design.n * label[1])}

    wide = sb.simulate({("k", 2): DESIGN, ("k", 3): DESIGN}, echo, 10, rng=1).wide()
    assert wide["n", "times"]["k"].to_dict() == {2: 10, 3: 15}


def test_batches_are_let_go():
    def peak(replicates):
        tracemalloc.start()
        sb.simulate(DESIGN, totals, replicates, rng=1, progress=False)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(200_000) < 200_000 * 8, "less than one float for each replicate"


def test_progress_bar(capsys):
    sb.simulate(DESIGN, totals, 10, rng=1)
    assert capsys.readouterr().err == ""
    sb.simulate(DESIGN, totals, 10, rng=1, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([DESIGN], totals), "designs must be"),
        (({}, totals), "at least one"),
        ((DESIGN, "mean"), "must be a function"),
        ((DESIGN, totals, 0), "replicates"),
        ((DESIGN, lambda s: s.exposure), "must return {name: array}"),
        ((DESIGN, lambda s: {"x": s.time.mean()}), "one number for each"),
        ((DESIGN, lambda s: {len(s.time): s.exposure}, 1500), "names changed"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        sb.simulate(*arguments)


@pytest.mark.parametrize(("n_jobs", "elsewhere"), [({}, 1), ({"n_jobs": 1}, 0)])
def test_joblibs_configuration_is_honoured_unless_n_jobs_is_given(n_jobs, elsewhere):
    here = threading.get_ident()

    def where(sample):
        return {"elsewhere": np.full(len(sample.time), threading.get_ident() != here)}

    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert sb.simulate(DESIGN, where, 2000, 1, **n_jobs).to_frame()["mean"][0] == elsewhere
    assert sb.simulate(DESIGN, where, 2000, 1).to_frame()["mean"][0] == 0
