"""The stated error is the spread of the mean over seeds, whatever the statistic shares."""

import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import survbook as sb

DESIGN = sb.Design(6, stats.expon())


def sign_flips(sample, rng, shape=()):
    """A test that three lifetimes are like three others, by 19 random changes of sign."""
    gaps = sample.time[:, :3] - sample.time[:, 3:]
    resampled = (rng.choice([-1, 1], (*shape, 19, 3)) @ gaps[..., None])[..., 0]
    return (resampled >= gaps.sum(axis=-1, keepdims=True) - 1e-12).mean(axis=-1)


SHARING = {
    "resamples": lambda s, rng: {"x": sign_flips(s, rng)},
    "by a seed": lambda s, rng: {"x": sign_flips(s, np.random.default_rng(rng.integers(2**32)))},
    "by spawning": lambda s, rng: {"x": sign_flips(s, rng.spawn(1)[0])},
    "in part": lambda s, rng: {"x": rng.normal() / 5 + rng.normal(size=len(s.time))},
    "nothing else": lambda s, rng: {"x": np.full(len(s.time), rng.normal())},
}

INDEPENDENT = {
    "resamples": lambda s, rng: sign_flips(s, rng, [len(s.time)]),
    "by a seed": lambda s, rng: np.random.default_rng(rng.integers(2**32)).random(len(s.time)),
    "by seeds": lambda s, rng: rng.integers(2**32, size=len(s.time)) % 2,
    "in a loop": lambda s, rng: np.array([rng.permutation(row)[0] for row in s.time]),
    "bootstrap": lambda s, rng: sb.goodness_of_fit(s, "exponential", 9, rng).pvalue,
    "no draws": lambda s, rng: s.exposure,
}


def stated_over_true(statistic, replicates, batch_size):
    studies = (
        sb.simulate(DESIGN, statistic, replicates, k, batch_size=batch_size) for k in range(80)
    )
    tallies = [tally for study in studies for tally in study.tallies.values()]
    return np.sqrt(
        np.mean([t.mcse**2 for t in tallies]) / np.var([t.mean for t in tallies], ddof=1)
    )


@pytest.mark.parametrize(
    ("name", "replicates"),
    [*((name, 200) for name in SHARING), ("resamples", 500), ("resamples", 6000)],
)
def test_the_error_of_shared_draws_is_the_spread_over_seeds(name, replicates):
    # Eighty seeds give the true error to within 8%. The usual formula gives about half, or less.
    assert stated_over_true(SHARING[name], replicates, 200) == pytest.approx(1, abs=0.25)


def test_many_batches_show_dependence_that_comes_from_no_draw():
    def centred(sample):
        return {"x": sample.exposure - sample.exposure[0]}

    assert stated_over_true(centred, 1000, 50) == pytest.approx(1, abs=0.25)


def test_extra_batches_leave_the_mean_and_the_other_names_alone():
    def both(sample, rng):
        return {"shared": sample.exposure + rng.normal(), "own": sample.exposure}

    mixed = sb.simulate(DESIGN, both, 1500, 1).to_frame()
    alone = sb.simulate(DESIGN, lambda s: {"own": s.exposure}, 1500, 1).to_frame()
    assert_frame_equal(mixed[1:].reset_index(drop=True), alone, check_exact=True)
    # Two shared normals, with weights 2/3 and 1/3.
    assert mixed.mcse[0] == pytest.approx(np.sqrt(5 / 9 + 6 / 1500), rel=0.4)


@pytest.mark.parametrize("name", INDEPENDENT)
def test_independent_values_keep_the_usual_error_and_run_no_extra_batches(name):
    calls = []

    def statistic(sample, rng):
        calls.append(INDEPENDENT[name](sample, rng))
        return {"x": calls[-1]}

    row = sb.simulate(DESIGN, statistic, 600, 1, batch_size=200).to_frame().iloc[0]
    values = np.concatenate(calls[-3:])
    assert (row["mean"], row.mcse) == pytest.approx((values.mean(), stats.sem(values)), rel=1e-12)
    assert sum(map(len, calls)) == 600 + 4 + 8 + (400 if "seed" in name else 0)


def test_rare_events_and_constants_raise_no_false_alarm():
    def statistic(sample):
        rare = {k: sample.time[:, k % 6] * 1e4 % 1 // 1e-3 == k for k in range(600)}
        return rare | {"constant": np.full(len(sample.time), 0.1)}

    (tally,) = sb.simulate(DESIGN, statistic, 2003, 1, batch_size=20).tallies.values()
    share = tally.mean[:-1]
    assert tally.mcse == pytest.approx([*np.sqrt(share * (1 - share) / 2002), 0], abs=1e-15)


def test_a_generator_of_the_statistics_own_warns_if_batches_are_few():
    own = np.random.default_rng(1)
    for statistic in (
        lambda s: {"x": s.exposure + own.normal()},
        lambda s: {"x": s.exposure + stats.norm.rvs()},
    ):
        with pytest.warns(UserWarning, match="give the statistic a parameter `rng`"):
            sb.simulate(DESIGN, statistic, 1000, 1)
    with warnings.catch_warnings(action="error"):
        study = sb.simulate(DESIGN, lambda s: {"x": s.exposure + own.normal()}, 50_000, 1)
    assert study.to_frame().mcse[0] == pytest.approx(np.sqrt(1 / 50), rel=0.3)
