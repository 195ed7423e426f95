import numpy as np
import pytest
from scipy import stats

from detdfo.native import random
from detdfo.native.arrays import Vector, sort_by
from detdfo.native.jit import kernel
from detdfo.native.random import Random
from detdfo.native.struct import Struct


def test_uniform_is_numpys_sfc64_stream():
    ours, uniform = Random.seeded(np.random.default_rng(3)), kernel(random.uniform)
    numpys = np.random.Generator(np.random.SFC64(np.random.default_rng(3).integers(2**63)))
    assert [uniform(ours) for _ in range(1000)] == list(numpys.random(1000))


def test_partners_are_uniform_over_the_others():
    rng, distinct = Random.seeded(np.random.default_rng(0)), kernel(random.distinct)
    counts = np.bincount([distinct(rng, 7, 2, 0, 6, 6) for _ in range(4000)], minlength=7)
    assert not counts[[0, 2, 6]].any()
    assert stats.chisquare(counts[[1, 3, 4, 5]]).pvalue > 0.001


@pytest.mark.parametrize("seed", range(5))
def test_sort_is_stable(seed):
    values, order = np.random.default_rng(seed).integers(0, 4, 20).astype(float), np.arange(20)
    sort_by(order, values)
    assert np.array_equal(order, np.argsort(values, kind="stable"))


def test_a_struct_has_exactly_its_fields():
    class Pair(Struct):
        x: Vector
        weight: float = 0.5

    pair = Pair(x=[1, 2])
    assert pair.weight == 0.5 and pair.x.dtype == float
    with pytest.raises(TypeError, match="wieght"):
        Pair(x=[1], wieght=1)
