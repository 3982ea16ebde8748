"""Sparse rows. scipy.sparse is slow to import, so this is imported only when some turn up."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array


class SparseRows(csr_array):
    """A sparse array that knows its ``len``, as a table does."""

    def __len__(self) -> int:
        return int(self.shape[0])


def sparse_rows(values: Any) -> SparseRows:
    """A float64 copy with sorted columns, and no stored zeros or repeats."""
    rows = SparseRows(csr_array(values).astype(np.float64))
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows
