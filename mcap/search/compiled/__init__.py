"""The compiled engine: playouts in numba, over a flat copy of the decision graphs."""
