import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from colgen.network.graphs import for_csgraph


def test_indices_are_narrowed_and_free_links_keep_their_places():
    wide = csr_array((np.array([5.0, 0.0, 2.0]), np.array([2, 1, 2]), np.array([0, 2, 3, 3])), shape=(3, 3))
    graph = for_csgraph(wide)
    assert graph.indices.dtype == graph.indptr.dtype == np.int32
    assert graph.indices.tolist() == [2, 1, 2]
    assert dijkstra(graph, indices=0).tolist() == [0, 0, 2]
