"""Plain Python that any layer may use. Nothing here is compiled, or imports numba."""
