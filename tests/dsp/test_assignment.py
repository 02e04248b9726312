import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from bss_cli.dsp.assignment import best_orders


@pytest.mark.parametrize("size", [1, 2, 3, 5, 16])
@pytest.mark.parametrize("levels", [3, 1000], ids=["with ties", "distinct"])
def test_orders_are_permutations_that_reach_the_optimum(size, levels):
    tables = np.random.default_rng(size).integers(-levels, levels, (50, size, size))
    for table, order in zip(tables, best_orders(tables), strict=True):
        assert sorted(order) == list(range(size))
        assert table[range(size), order].sum() == table[linear_sum_assignment(table, maximize=True)].sum()


@pytest.mark.parametrize("size", [2, 4])
def test_a_flat_table_changes_nothing(size):
    assert best_orders(np.zeros((size, size))).tolist() == list(range(size))
