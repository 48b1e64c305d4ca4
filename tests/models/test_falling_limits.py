"""The limits for S(t) fall with time, for every family and kind of data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survbook as sb
from survbook.models.families import FAMILIES

ROWS, TIMES = 12, np.geomspace(0.02, 50, 10)


def observed(kind, n, shape, seed):
    """A batch of small samples, with a covariate that is 0 or 1."""
    rng, x = np.random.default_rng(seed), np.arange(n) % 2
    life, end = rng.weibull(shape, (ROWS, n)) * 0.7**x, rng.uniform(0.5, 3, (ROWS, n))
    time, event, columns = np.minimum(life, end), life <= end, {"covariates": {"x": x}}
    if kind == "inspected":
        low = np.floor(5 * time) / 5
        return sb.Inspections(low, np.where(event, low + 0.2, np.inf), **columns)
    entry = time * rng.uniform(0.2, 0.9, time.shape) if kind == "entry" else None
    return sb.Sample(time, event, entry=entry, **columns)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", ["right", "entry", "inspected"])
@pytest.mark.parametrize("regression", [False, True])
@settings(max_examples=3)
@given(n=st.integers(2, 8), shape=st.sampled_from([6, 2, 0.8]), seed=st.integers(0, 999))
def test_limits_fall_with_time(family, kind, regression, n, shape, seed):
    data = observed(kind, n + 3 * regression, shape, seed)
    model = sb.accelerated(data, "x", family=family).at(x=0) if regression else sb.fit(data, family)
    for limits in model.sf_interval(TIMES):
        assert not (np.diff(limits) > 1e-7).any()


def test_a_plane_with_two_peaks():
    # The limits are the largest S(t) on a fine grid of the parameters within 1.92 of the maximum.
    late, t = sb.Sample([100, 80], entry=[73, 32]), np.array([100, 150, 200, 300])
    shape, scale = np.meshgrid(np.geomspace(0.5, 50, 600), np.linspace(20, 160, 600))
    (own, before, asked) = (
        np.divide.outer(times, scale) ** shape for times in (late.time, late.entry, t)
    )
    height = np.log(shape * own / (1 + own) ** 2 * (1 + before)).sum(axis=0)
    expected = (1 / (1 + asked))[:, height > height.max() - 1.920729].max(axis=1)
    assert sb.fit(late, "log-logistic").sf_interval(t).high == pytest.approx(expected, rel=0.01)
