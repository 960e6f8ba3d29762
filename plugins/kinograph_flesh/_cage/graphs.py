"""Grouping things that are linked or alike."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats, Ints


def linked_groups(count: int, first: Ints, second: Ints) -> Ints:
    """A group number for each of `count` things, where each of `first` is linked to its match in `second`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(first.size, bool), (first.ravel(), second.ravel())), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def group_sums(groups: Ints, rows: Floats) -> Floats:
    """The sum of the rows in each group."""
    return np.column_stack([np.bincount(groups, column) for column in rows.T]).astype(np.float64)


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """Where each distinct row first occurs, and which of those each row is. Several times faster than np.unique."""
    order = np.lexsort(rows.T)
    fresh = np.concatenate([[True], np.diff(rows[order], axis=0).any(axis=1)])
    kinds = np.empty(len(rows), np.int64)
    kinds[order] = np.cumsum(fresh) - 1
    return order[fresh], kinds
