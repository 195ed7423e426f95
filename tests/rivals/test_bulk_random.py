import numba
import numpy as np
import pytest
from scipy import stats

from detdfo.native.jit import OPTIONS
from detdfo.native.random import TAIL, Fractions, Random, fill_normal, fraction, redraw


@numba.njit(**OPTIONS)
def draw(rng, z, fractions, r):
    fill_normal(rng, z)
    redraw(rng, fractions)
    for j in range(len(r)):
        r[j] = fraction(fractions, j)


@pytest.fixture(scope="module")
def draws():
    z, r = np.zeros(4_000_000), np.zeros(100_001)
    draw(Random.seeded(np.random.default_rng(1)), z, Fractions.create(len(r)), r)
    return z, r


def test_normal_deviates_fill_equally_likely_bins_equally(draws):
    counts, _ = np.histogram(stats.norm.cdf(draws[0]), bins=2000, range=(0, 1))
    assert stats.chisquare(counts).pvalue > 0.001


def test_the_normal_tail_has_the_right_mass_and_shape(draws):
    z = draws[0]
    tail = z[abs(z) > TAIL]
    assert stats.binomtest(len(tail), len(z), 2 * stats.norm.sf(TAIL)).pvalue > 0.001
    assert stats.binomtest(int((tail > 0).sum()), len(tail)).pvalue > 0.001
    assert stats.kstest(abs(tail), stats.truncnorm(TAIL, np.inf).cdf).pvalue > 0.001


def test_fractions_are_uniform_open_and_uncorrelated(draws):
    r = draws[1]
    assert 0 < r.min() < r.max() < 1
    assert stats.kstest(r, "uniform").pvalue > 0.001
    for lag in range(1, 5):
        assert stats.pearsonr(r[:-lag], r[lag:]).pvalue > 0.001
