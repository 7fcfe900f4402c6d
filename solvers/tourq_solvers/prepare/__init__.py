"""Preprocessing of a problem before a search. Nothing here needs Numba."""
