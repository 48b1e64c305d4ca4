"""Roy's 312 cells to every printed digit, from the random numbers that R drew.

Roy's script (github.com/subroy13/mstat-assignments, Survival Analysis/Assignment1/code.R) draws
1,000 seeds from the seed 1911, one for each sample. Replaying them checks the transcription of the
tables, and the account of the script that Chapters 5 and 6 give, with no allowance for noise.
"""

import math
from bisect import bisect_left
from functools import cache

import numpy as np
import pytest
from scipy import optimize, special, stats

import survbook as sb
from survbook.book import ledger

LOG2 = math.log(2)
# Partial sums of the series for exp(log 2) - 1, which Ahrens and Dieter's method compares with.
THRESHOLDS = np.cumsum([LOG2**k / math.factorial(k) for k in range(1, 17)]).tolist()


@cache
def uniforms(seed, count):
    """R's runif(count) after set.seed(seed): a Mersenne Twister filled by a linear generator."""
    words = []
    for _ in range(675):
        seed = (69069 * seed + 1) % 2**32
        words.append(seed)
    twister = np.random.MT19937(0)
    twister.state = {"bit_generator": "MT19937", "state": {"key": words[51:], "pos": 624}}
    return (twister.random_raw(count) / 2**32).tolist()


def exponential(stream):
    u, halvings = 2 * next(stream), 0
    while u <= 1:
        u, halvings = 2 * u, halvings + 1
    if u - 1 <= LOG2:
        return halvings * LOG2 + u - 1
    draws = bisect_left(THRESHOLDS, u - 1) + 1
    return (halvings + min(next(stream) for _ in range(draws))) * LOG2


@cache
def seeds():
    """R's sample(1:1e6, 1000): rejection from 20 bits, without replacement."""
    stream, left, moved, chosen = iter(uniforms(1911, 4000)), 10**6, {}, []
    while len(chosen) < 1000:
        index = (int(next(stream) * 2**16) * 2**16 + int(next(stream) * 2**16)) % 2**20
        if index < left:
            left -= 1
            chosen.append(moved.get(index, index) + 1)
            moved[index] = moved.get(left, left)
    return chosen


@cache
def draws(n):
    """For each seed, n exponentials and the n uniforms that follow."""
    streams = [iter(uniforms(seed, 400)) for seed in seeds()]
    lives = [[exponential(stream) for _ in range(n)] for stream in streams]
    return np.array(lives), np.array([[next(stream) for _ in range(n)] for stream in streams])


def cells(table):
    printed = ledger.read("roy", table).printed
    return [((*key[:-3], float(key[-3]), int(key[-2]), key[-1]), float(text))
            for key, text in printed.items()]  # fmt: skip


def interval(share, n, method):
    lives, end = draws(100)[0][:, :n], -np.log(share)
    if method == "exact-type2":
        last = np.sort(lives)[:, [round(n * (1 - share)) - 1]]
        counted = (lives < last).sum(axis=1)
        quantiles = stats.chi2.ppf([[0.975], [0.025]], 2 * counted)
        return 2 * np.minimum(lives, last).sum(axis=1) / quantiles
    sample = sb.Sample(np.minimum(lives, end), lives < end)
    low, high = sb.exponential_interval(sample, method, end)
    if method == "likelihood-ratio":
        high = np.where(sample.failures <= 3, sample.exposure / sample.failures, high)
    return low, high


def test_tables_1_and_2():
    assert len(cells("table-1")) == len(cells("table-2")) == 75
    for (key, coverage), (_, length) in zip(cells("table-1"), cells("table-2"), strict=True):
        low, high = interval(*key)
        assert np.mean((low <= 1) & (high >= 1)) == pytest.approx(coverage, abs=1e-9), key
        assert np.mean(high - low) == pytest.approx(length, abs=0.0005), key


def test_every_type_ii_length_is_a_known_difference_pinned_to_its_closed_form():
    # The interval is 2V over two quantiles of chi-squared on 2d degrees of freedom, and E V = d.
    table = ledger.read("roy", "table-2").xs("exact-type2", level="interval")
    assert table.status.tolist() == ["known-difference"] * 15
    for (share, n), pinned in table.pinned.items():
        d = math.floor(int(n) * (1 - float(share)) + 1e-9)
        low, high = 2 * d / stats.chi2.ppf([0.975, 0.025], 2 * d)
        assert float(pinned) == pytest.approx(high - low, abs=5e-6)


@cache
def weibull_scale(share, rate):
    def uncensored(x):
        return np.sqrt(np.pi) / x * np.exp(rate**2 / (2 * x**2)) * special.ndtr(-rate / (2 * x))

    return optimize.brentq(lambda x: 1 - uncensored(x) - share, 0.5, 100)


CENSORING = {
    "table-3": lambda p, n, rate: draws(100)[0][:, n : 2 * n] * (1 - p) / (p * rate),
    "table-4": lambda p, n, rate: draws(n)[1] * 2 * (rate - p) / rate**2,
    "table-5": lambda p, n, rate: weibull_scale(p, rate) * np.sqrt(-np.log(draws(n)[1])),
}


@pytest.mark.parametrize("table", CENSORING)
def test_tables_3_to_5(table):
    @cache
    def sample(share, n, rate):
        lives, limit = draws(n)[0] / rate, CENSORING[table](share, n, rate)
        return sb.Sample(np.minimum(lives, limit), lives < limit)

    def rejected(share, n, method, rate):
        pvalue = sb.exponential_test(sample(share, n, rate), 1, method).pvalue
        return np.mean(np.where(np.isnan(pvalue), method == "wald", pvalue < 0.05))

    assert len(cells(table)) == 54
    for (quantity, *key), printed in cells(table):
        if quantity == "size":
            value = rejected(*key, 1)
        else:
            curve = [rejected(*key, rate) for rate in range(2, 16)]
            value = (sum(curve) - (curve[0] + curve[-1]) / 2) / 15
        assert value == pytest.approx(printed, abs=0.0005 + 1e-9), (quantity, key)
