"""The search for plain TSPs and ATSPs: assignment, local search and edge assembly crossover."""
