"""Plain tours are found by assignment, local search and edge assembly crossover."""
