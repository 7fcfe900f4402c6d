"""The search for plain tours: assignment, local search and edge assembly crossover."""
