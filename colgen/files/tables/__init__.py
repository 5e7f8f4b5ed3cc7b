"""Tables of nodes: which column holds what, and what its cells mean."""
