"""Numba's loops over simulated people. They are imported only when a simulation needs them."""
