import threading
import time

import numpy as np
import pytest
from joblib import Parallel, delayed, parallel_config
from scipy.spatial.distance import pdist

from ldexplorer._base.pool import run_interleaved, run_parts
from ldexplorer._base.sample import Sample
from ldexplorer._base.sorting import sort_runs
from ldexplorer._common.budget import BudgetError
from tests.literal import awkward_table


@pytest.mark.parametrize("size", [0, 1, 24, 25, 500, 40_000])
@pytest.mark.parametrize("levels", [3, 1000, 2**62])
def test_radix_sort_is_a_stable_sort(size, levels):
    generator = np.random.default_rng(size)
    keys = generator.integers(levels, size=size) >> generator.integers(0, 2, size) * 40
    expected = np.argsort(keys, kind="stable")
    values = np.arange(size)
    sort_runs(keys.view(float), values, np.array([0, size]), np.arange(1))
    assert np.array_equal(values, expected)


@pytest.mark.parametrize("seed", range(10))
def test_the_pair_list_grows_into_all_pairs_in_order(seed):
    sample = Sample(awkward_table(seed, n=600), 1e9)
    lengths = np.sort(pdist(sample.space.points))
    for q in (0.001, 0.02, 0.3, 1.0):
        assert sample.pairs.quantile(q) == pytest.approx(np.quantile(lengths, q), rel=1e-12)
    pairs = sample.pairs.shortest(len(lengths))
    first, second = sample.space.points[pairs.ends >> 32], sample.space.points[pairs.ends % 2**32]
    assert len(set(pairs.ends)) == len(lengths)
    assert np.allclose(np.linalg.norm(first - second, axis=1), lengths, rtol=1e-12, atol=0)


@pytest.mark.parametrize("q", [0.4, 0.9, 1.0])
def test_a_quantile_is_exact_where_its_pairs_do_not_fit(q):
    sample = Sample(np.random.default_rng(0).normal(size=(900, 2)), 1.5e6)
    expected = np.quantile(pdist(sample.space.points), q)
    assert sample.pairs.quantile(q) == pytest.approx(expected, rel=1e-12)
    with pytest.raises(BudgetError, match="memory budget"):
        sample.pairs.up_to(expected)


@pytest.mark.parametrize("items", [range(0), range(1), range(5, 1000, 7)])
@pytest.mark.parametrize("seconds", [0, 0.1, 3, 1e6])
def test_interleaved_work_takes_every_item_once(items, seconds):
    shares = run_interleaved(items, seconds, "Testing", lambda _, some: some.tolist())
    assert sorted(item for share in shares for item in share) == list(items)


def test_the_pool_may_be_entered_from_its_own_threads():
    def nested(k):
        return sum(run_parts(abs, range(-k, 0)))

    assert run_parts(nested, range(20)) == [k * (k + 1) // 2 for k in range(20)]


def test_the_pool_keeps_to_joblibs_limit_on_threads():
    def threads_used():  # each part takes long enough for another thread to start the next
        return len(set(run_parts(lambda _: (time.sleep(0.01), threading.get_ident()), range(8))))

    with parallel_config("loky", inner_max_num_threads=1):
        assert Parallel(2)([delayed(threads_used)()]) == [1]
