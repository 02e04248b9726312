"""Linear assignment, compiled so that kernels can call it once per bin. SciPy's takes 0.4 s to import."""

import numpy as np

from bss_cli.arrays import Indices, Real
from bss_cli.runtime.jit import kernel


def best_orders(scores: Real) -> Indices:
    """For each square table in (..., rows, columns), the column of each row that gives the greatest sum."""
    size = scores.shape[-1]
    tables = np.ascontiguousarray(scores, np.float32).reshape(-1, size, size)
    return _assign_all(tables).reshape(scores.shape[:-1])


@kernel
def _assign_all(tables: Real) -> Indices:
    orders = np.empty((tables.shape[0], tables.shape[1]), np.int64)
    for index in range(len(tables)):
        assign(tables[index], orders[index])
    return orders


@kernel
def assign(score: Real, order: Indices) -> None:
    """Write the permutation with the greatest sum of `score[k, order[k]]`. Ties favour the identity."""
    if len(order) == 2:
        order[0] = score[0, 1] + score[1, 0] > score[0, 0] + score[1, 1]
        order[1] = 1 - order[0]
    elif not _take_favourites(score, order):
        _hungarian(score, order)


@kernel
def _take_favourites(score: Real, order: Indices) -> bool:
    """Give each row its best column, and say whether they all differ. Mostly they do."""
    for row in range(len(order)):
        order[row] = row
        for column in range(len(order)):
            if score[row, column] > score[row, order[row]]:
                order[row] = column
        for earlier in range(row):
            if order[earlier] == order[row]:
                return False
    return True


@kernel
def _hungarian(score: Real, order: Indices) -> None:
    """Add one row at a time along the shortest augmenting path, which starts at a spare last column."""
    size = len(order)
    prices = np.zeros((3, size + 1))
    row_price, column_price, slack = prices[0], prices[1], prices[2]
    links = np.empty((3, size + 1), np.int64)
    owner, previous, reached = links[0], links[1], links[2]
    for column in range(size):
        owner[column] = -1

    for row in range(size):
        for column in range(size + 1):
            slack[column], previous[column], reached[column] = np.inf, size, 0
        owner[size], tip = row, size
        while owner[tip] >= 0:
            reached[tip], nearest = 1, -1
            for column in range(size):
                if not reached[column]:
                    cost = -score[owner[tip], column] - row_price[owner[tip]] - column_price[column]
                    if cost < slack[column]:
                        slack[column], previous[column] = cost, tip
                    if nearest < 0 or slack[column] < slack[nearest]:
                        nearest = column
            step = slack[nearest]
            for column in range(size + 1):
                if reached[column]:
                    row_price[owner[column]] += step
                    column_price[column] -= step
                else:
                    slack[column] -= step
            tip = nearest
        while tip != size:
            owner[tip] = owner[previous[tip]]
            tip = previous[tip]

    for column in range(size):
        order[owner[column]] = column
