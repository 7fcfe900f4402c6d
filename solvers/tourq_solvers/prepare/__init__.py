"""What is done to a problem before a search. Nothing here needs Numba."""
