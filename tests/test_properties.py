"""What must hold for any sample, tried on small ones full of ties and zeros."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import batches, samples

import survbook as sb

TIMES = np.array([3, 0, 0.5, 1, 2, 4.5, 3, 8, 9])
METHODS = ("plain", "log", "log-log", "logit", "beta-product")


def summary(sample, unit=1.0):
    """Everything that the curves offer, free of the unit of time, along the last axis."""
    km, hazard, t = sb.kaplan_meier(sample), sb.nelson_aalen(sample), TIMES * unit
    mean = km.restricted_mean(t[-3:])
    free = [km.sf(t), km.sf(t, "left"), km.standard_error(t), sb.pexe(sample).sf(t)]
    free += [
        hazard.cumulative_hazard(t),
        hazard.standard_error(t),
        sb.pexe(sample).hazard(t) * unit,
    ]
    free += [sb.kaplan_meier(sample, "zero").sf(t)]
    timed = [km.quantile([0.25, 0.5], rule) for rule in ("first", "midpoint")]
    timed += [mean.value, mean.standard_error, km.mean_residual_life(t)]
    for method in METHODS:
        free += km.confidence_interval(t, method)
        timed += km.quantile_interval([0.25, 0.5], method)
    return np.concatenate(free + [values / unit for values in timed], axis=-1)


@given(samples(), st.randoms(use_true_random=False))
def test_row_order_does_not_matter(sample, random):
    order = random.sample(range(sample.n), sample.n)
    assert_allclose(summary(sb.Sample(sample.time[order], sample.event[order])), summary(sample))


@given(samples(), st.sampled_from([1e-9, 0.1, 1 / 7, 3e9]))
def test_the_unit_of_time_does_not_matter(sample, unit):
    scaled = sb.Sample(sample.time * unit, sample.event)
    assert_allclose(summary(scaled, unit), summary(sample), atol=1e-12)


@given(samples())
def test_round_off_does_not_break_ties(sample):
    jitter = 1 + 2e-16 * (np.arange(sample.n) % 3)
    assert_allclose(
        summary(sb.Sample(sample.time * jitter, sample.event)), summary(sample), atol=1e-12
    )


@given(batches())
def test_a_batch_equals_its_rows(batch):
    rows = [batch.replicate(row) for row in range(3)]
    assert_allclose(summary(batch), [summary(row) for row in rows])


@given(samples())
def test_curves_fall_and_stay_in_the_unit_interval(sample):
    t = np.linspace(0, 9, 37)
    km, breslow, pexe = (f(sample).sf(t) for f in (sb.kaplan_meier, sb.nelson_aalen, sb.pexe))
    for curve in (km, breslow, pexe):
        assert (np.diff([1, *curve, 0]) <= 1e-15).all()
    assert (breslow >= km).all()
