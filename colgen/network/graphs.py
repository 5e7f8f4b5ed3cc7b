"""Graphs in the form that scipy.sparse.csgraph takes."""

import numpy as np
from scipy.sparse import csr_array


def for_csgraph(graph: csr_array) -> csr_array:
    """The same entries in the same order, with 32-bit indices: SciPy 1.13's shortest paths refuse wider ones."""
    return csr_array((graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)), shape=graph.shape)
