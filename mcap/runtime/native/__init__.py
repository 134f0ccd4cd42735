"""The `compiled` engine: a cursor in numba, over a flat copy of the decision graphs."""
