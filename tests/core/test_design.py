import numpy as np
import pytest
from scipy import stats

import survbook as sb
from survbook.core.design import exponential_rate

EXP = stats.expon()
SHARES = [
    (EXP, None, 0),
    (EXP, sb.TypeI(1), np.exp(-1)),
    (EXP, sb.TypeII(7), 0.3),
    (stats.weibull_min(0.5), sb.ProportionalHazards(3), 0.75),
    (EXP, stats.expon(scale=0.5), 2 / 3),
    (stats.expon(scale=1e9), stats.expon(scale=1e9 / 4), 0.8),
    (EXP, stats.expon(scale=1e4), 1 / 10001),
    (EXP, stats.uniform(0, 3), (1 - np.exp(-3)) / 3),
    (stats.uniform(0, 1), stats.uniform(0, 2), 0.25),
    (EXP, sb.PiecewiseExponential([1], [1, 0]), (1 - np.exp(-2)) / 2),
    (EXP, sb.Earliest(EXP, sb.TypeI(1)), (1 + np.exp(-2)) / 2),
    (stats.geom(1 / 6), sb.TypeI(3), (5 / 6) ** 3),
    (stats.geom(0.5), stats.geom(0.5), 1 / 3),
    (EXP, stats.randint(1, 3), (np.exp(-1) + np.exp(-2)) / 2),
]


@pytest.mark.parametrize(("lifetime", "censoring", "share"), SHARES)
def test_censored_share_in_theory_and_in_draws(lifetime, censoring, share):
    design = sb.Design(10, lifetime, censoring)
    assert design.censored_share == pytest.approx(share, rel=1e-8)
    seen = 1 - design.draw(20_000, rng=1).event.mean()
    assert seen == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 200_000) + 1e-12)


def test_type_two_stops_at_the_failure():
    batch = sb.Design(8, EXP, sb.TypeII(3)).draw(50, rng=2)
    assert (batch.failures == 3).all()
    assert (batch.ordered.time[:, 2:] == batch.ordered.time[:, [2]]).all()


def test_proportional_hazards_gives_the_stated_observed_times():
    batch = sb.Design(2000, stats.weibull_min(2), sb.ProportionalHazards(3)).draw(rng=3)
    assert stats.kstest(batch.time, stats.weibull_min(2, scale=0.5).cdf).pvalue > 0.001


def test_a_trial_labels_its_arms():
    trial = sb.Trial({"a": sb.Design(2, EXP), "b": sb.Design(3, EXP, sb.TypeI(1e-9))})
    batch = trial.draw(4, rng=1)
    assert batch.group.tolist() == ["a", "a", "b", "b", "b"]
    assert batch.event.tolist() == [[True, True, False, False, False]] * 4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.Design(0, EXP), "n must be a whole number"),
        (lambda: sb.Design(2.5, EXP), "n must be a whole number"),
        (lambda: sb.Design(5, stats.expon), "frozen"),
        (lambda: sb.Design(5, EXP, 0.3), "censoring must be a frozen"),
        (lambda: sb.Design(5, stats.norm()), "negative"),
        (lambda: sb.Design(5, stats.expon(scale=-1)), "invalid parameters"),
        (lambda: sb.Design(5, EXP, sb.TypeII(6)), "cannot give 6 failures"),
        (lambda: sb.Design(5, stats.geom(0.5), sb.ProportionalHazards(1)), "continuous"),
        (lambda: sb.Design(5, stats.geom(0.5), sb.TypeII(2)), "continuous"),
        (lambda: sb.Design(5, EXP).draw(0), "replicates"),
        (lambda: sb.TypeI(0), "end must be"),
        (lambda: sb.ProportionalHazards(-1), "beta must be"),
        (lambda: sb.Earliest(sb.TypeII(2)), "cause of censoring"),
        (lambda: sb.PiecewiseExponential([1], [1]), "need 2 rates"),
        (lambda: sb.PiecewiseExponential([2, 1], [1, 1, 1]), "increasing"),
        (lambda: sb.censoring_parameter(1, stats.expon), "share"),
        (lambda: sb.censoring_parameter(0.2, stats.gamma), "without shapes"),
        (lambda: sb.censoring_parameter(0.9, lambda w: stats.uniform(1, w)), "no positive"),
    ],
)
def test_bad_designs_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("share", "uniform", "weibull"),
    [(0.05, 20.0, 0.170226), (0.2, 4.96511, 0.425454), (0.4, 2.23161, 0.843446)],
)
def test_censoring_parameter(share, uniform, weibull):
    def by_rate(rate):
        return stats.weibull_min(2, scale=1 / rate)

    assert sb.censoring_parameter(share, stats.uniform) == pytest.approx(uniform, abs=5e-6)
    assert sb.censoring_parameter(share, by_rate) == pytest.approx(weibull, abs=5e-7)
    assert sb.censoring_parameter(share, sb.TypeI) == pytest.approx(-np.log(share))
    in_seconds = sb.censoring_parameter(share, stats.expon, stats.expon(scale=1e8))
    assert in_seconds == pytest.approx(1e8 * (1 - share) / share)


def test_piecewise_exponential():
    law = sb.PiecewiseExponential([1, 2], [0.5, 0, 2])
    assert law.sf([-1, 0, 1, 1.5, 3]) == pytest.approx(np.exp([0, 0, -0.5, -0.5, -2.5]))
    assert law.pdf([0.5, 1.5]) == pytest.approx([0.5 * np.exp(-0.25), 0])
    assert law.ppf(law.cdf([0, 0.4, 2.5])) == pytest.approx([0, 0.4, 2.5])
    assert stats.kstest(law.rvs(2000, random_state=1), law.cdf).pvalue > 0.001


def test_an_exponential_is_known_however_it_is_spelt():
    same = [stats.expon(0, 2), stats.gamma(1, scale=2), sb.PiecewiseExponential([1], [0.5, 0.5])]
    assert [exponential_rate(law) for law in same] == [0.5] * 3
    others = [stats.expon(1), stats.weibull_min(2), sb.TypeI(1), None]
    assert [exponential_rate(law) for law in others] == [None] * 4


@pytest.mark.parametrize(
    ("lifetime", "censoring", "entry", "share"),
    [
        (EXP, stats.expon(scale=2), stats.uniform(0, 3), 1 / 3),
        (EXP, sb.TypeI(1), EXP, 2 / (np.e + 1)),
        (stats.geom(0.5), stats.geom(0.5), stats.poisson(1), 1 / 3),
        (EXP, sb.TypeI(1), stats.randint(0, 2), np.exp(-1)),
    ],
)
def test_censored_share_with_late_entry(lifetime, censoring, entry, share):
    design = sb.Design(10, lifetime, censoring, entry=entry)
    assert design.censored_share == pytest.approx(share, rel=1e-8)
    assert 1 - design.draw(4000, rng=1).event.mean() == pytest.approx(share, abs=0.01)


def test_late_entry_keeps_those_who_lived_to_enter():
    # Entry and lifetime race at rates 2 and 1. The loser's remainder is as good as new.
    sample = sb.Design(3000, EXP, entry=stats.expon(scale=0.5)).draw(rng=1)
    assert sample.n == 3000
    assert stats.kstest(sample.entry, stats.expon(scale=1 / 3).cdf).pvalue > 0.001
    assert stats.kstest(sample.time - sample.entry, EXP.cdf).pvalue > 0.001


def test_a_trial_and_simulate_carry_entry():
    trial = sb.Trial({"late": sb.Design(2, EXP, entry=EXP), "prompt": sb.Design(3, EXP)})
    study = sb.simulate(trial, lambda s: {"late": (s.entry > 0).sum(axis=1)}, 10, rng=1)
    assert study.to_frame()["mean"].tolist() == [2]
    assert "entry=expon()" in repr(trial)


@pytest.mark.parametrize(
    ("censoring", "entry", "message"),
    [
        (sb.TypeII(2), EXP, "TypeII censoring does not allow for late entry"),
        (sb.TypeI(1), stats.uniform(1, 1), "alive and uncensored at entry"),
        (None, stats.uniform(50, 1), "alive and uncensored at entry"),
        (None, 3, "entry must be a frozen"),
    ],
)
def test_bad_entry_is_refused(censoring, entry, message):
    with pytest.raises(ValueError, match=message):
        sb.Design(5, EXP, censoring, entry=entry)
