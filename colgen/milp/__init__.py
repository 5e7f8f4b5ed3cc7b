"""Sparse mixed-integer programs, and the solvers that minimise them."""
